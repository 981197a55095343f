//! The states over a cell, to second order in its variables δ, and a bound on what is left.
//!
//! With θ = θ̂ + θ₁ + θ₂ + R by order in δ, the plant is its centre under the disturbance
//! w₁ + w₂ + ΔJΦ̂ + w + r, where w₁ = θ₁Φ̂, Φ₁ = 𝒢w₁, w₂ = θ₁Φ₁ + θ₂Φ̂, Φ₂ = 𝒢w₂, and
//!
//! r = RΦ̂ + (E − θ₁)Φ₁ + EΦ₂ + E𝒢(ΔJΦ̂) + E𝒢w + E𝒢r.

use multiversion::multiversion;
use nalgebra::DVector;

use super::small_gain::{Errors, LoopGains};
use crate::margins::ENCLOSURE_ROUNDING;
use crate::numerics::dense::add_outer;
use crate::progress::Monitor;
use crate::state::model::physical::Enclosure;
use crate::state::proof::sensitivity::BLOCK_STEPS;
use crate::state::proof::sensitivity::second_order_gain;
use crate::{Matrix, Result};

/// ‖Sr‖ is at most `of_signal` + `of_disturbance`·‖w‖.
pub(super) struct Remainder {
    pub of_signal: f64,
    pub of_disturbance: f64,
}

/// Simulates the coefficients of Φ₁ and Φ₂ along the centre's `record`. `visit` sees each step with
/// a row for each term of the enclosure, and a column for each state. `driven` is JΦ̂.
pub(super) fn expand(
    enclosure: &Enclosure,
    (errors, gains): (&Errors, &LoopGains),
    record: &Matrix,
    driven: Option<&Matrix>,
    monitor: &Monitor,
    mut visit: impl FnMut(usize, &Matrix),
) -> Result<Remainder> {
    let sizes = DVector::from_iterator(record.nrows(), record.row_iter().map(|row| row.norm()));
    let mut left = (errors.metric.abs() * &enclosure.remainder * sizes).norm();
    if let Some(driven) = driven {
        left += second_order_gain(&enclosure.centre, &errors.whole, driven, monitor)?;
    }
    let Enclosure { variables, centre, terms, .. } = enclosure;
    if *variables > 0 {
        let (states, width) = centre.parameters().shape();
        let a = centre.a();
        let by_entry = Matrix::from_fn(terms.len(), states * width, |term, at| terms[term][at]);
        let mut now = Matrix::zeros(terms.len(), states);
        let mut next = now.clone();
        let mut orders = [
            Order::new(&errors.nonlinear, 0, *variables),
            Order::new(&errors.whole, *variables, terms.len() - variables),
        ];
        for (step, regressors) in record.as_slice().chunks_exact(width).enumerate() {
            visit(step, &now);
            orders.iter_mut().for_each(|order| order.push(&now));
            if (step + 1) % BLOCK_STEPS == 0 || step + 1 == record.ncols() {
                monitor.check()?;
                orders.iter_mut().for_each(Order::flush);
            }
            advance(*variables, &a, &by_entry, regressors, &now, &mut next);
            std::mem::swap(&mut now, &mut next);
        }
        left += orders.iter().map(Order::bound).sum::<f64>();
    }
    let amplification = (1.0 + ENCLOSURE_ROUNDING) / (1.0 - gains.around);
    Ok(Remainder {
        of_signal: left * amplification,
        of_disturbance: gains.from_disturbance * amplification,
    })
}

/// sum += factor·terms.
#[inline(always)]
pub(super) fn add_scaled(sum: &mut [f64], factor: f64, terms: &[f64]) {
    sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

/// One step of every term's coefficient. `by_entry` has a column for each entry of θ.
#[multiversion(targets("x86_64+avx2"))]
fn advance(
    variables: usize,
    a: &Matrix,
    by_entry: &Matrix,
    regressors: &[f64],
    now: &Matrix,
    next: &mut Matrix,
) {
    let (terms, states) = now.shape();
    let entry = |row: usize, column: usize| {
        &by_entry.as_slice()[(row + states * column) * terms..][..terms]
    };
    for (row, sum) in next.as_mut_slice().chunks_exact_mut(terms).enumerate() {
        sum.fill(0.0);
        for (column, &regressor) in regressors.iter().enumerate() {
            add_scaled(sum, regressor, entry(row, column));
        }
        for (column, state) in now.as_slice().chunks_exact(terms).enumerate() {
            add_scaled(sum, a[(row, column)], state);
            let slopes = entry(row, column);
            let mut start = variables;
            for b in 0..variables {
                for ((sum, slope), moved) in sum[start..][..b].iter_mut().zip(slopes).zip(state) {
                    *sum += slope * state[b] + slopes[b] * moved;
                }
                sum[start + b] += slopes[b] * state[b];
                start += b + 1;
            }
        }
    }
}

/// Bounds ‖J·Σ m(δ)·X_m‖ over the cell, for the monomials m of one order.
struct Order<'a> {
    /// J, upper triangular.
    factor: &'a Matrix,
    first_term: usize,
    block: Vec<f64>,
    /// The inner products of the J·X_m.
    gram: Matrix,
}

impl<'a> Order<'a> {
    fn new(factor: &'a Matrix, first_term: usize, terms: usize) -> Self {
        Self { factor, first_term, block: Vec::new(), gram: Matrix::zeros(terms, terms) }
    }

    fn push(&mut self, now: &Matrix) {
        for row in 0..now.ncols() {
            let start = self.block.len();
            self.block.resize(start + self.gram.nrows(), 0.0);
            for (column, state) in now.as_slice().chunks_exact(now.nrows()).enumerate().skip(row) {
                let factor = self.factor[(row, column)];
                add_scaled(&mut self.block[start..], factor, &state[self.first_term..]);
            }
        }
    }

    fn flush(&mut self) {
        add_outer(&mut self.gram, &self.block, &self.block);
        self.block.clear();
    }

    fn bound(&self) -> f64 {
        self.gram.abs().sum().sqrt()
    }
}
