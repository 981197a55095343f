//! What each output shows of the difference between two points.
//!
//! With B = QR [for the middle of a cell](super::super::signal::information) and t = (1/p₀)*·Q·y,
//! two models whose outputs differ by d have yᵀ·R·N = (p*·t)ᵀ·d. If both fit, that is at most
//! 2√γ·‖p*·t‖. Both N = b·a′ − b′·a and p = a·a′ have Taylor models.

use nalgebra::DVector;

use super::BoxSetting;
use crate::Matrix;
use crate::numerics::interval::Interval;
use crate::numerics::taylor::{Taylor, TaylorMatrix, pairs};
use crate::numerics::vector::combination;
use crate::output_error::proof::signal::differences::gram_of_powers;
use crate::output_error::proof::signal::information::Pair;
use crate::output_error::proof::signal::pairs::{
    MOST_ROUNDING, ROUNDINGS, SMALL_ROUNDINGS, mirrored,
};
use crate::parameters::Cell;
use crate::parameters::pairs::{Contrast, DifferenceBound};

/// The product of two polynomials with their highest power first, with its lowest power first.
fn product(left: &[Taylor], right: &[Taylor]) -> Vec<Taylor> {
    let zero = Taylor::constant(Interval::point(0.0), left[0].variables());
    let mut sums = vec![zero; left.len() + right.len() - 1];
    for (i, x) in left.iter().rev().enumerate() {
        right.iter().rev().enumerate().for_each(|(j, y)| sums[i + j].add_scaled(1.0, &x.times(y)));
    }
    sums
}

impl BoxSetting<'_> {
    /// The filter of an `output` for two models' φ. Nothing, if rounding leaves it no basis.
    pub fn anchor(&self, output: usize, both: [DVector<f64>; 2]) -> Option<Pair> {
        let [first, second] = both.map(|phi| {
            let own = phi.as_slice()[..self.layouts[output].orders.na()].iter().rev();
            let own: Vec<f64> = own.copied().chain([1.0]).collect();
            Some(mirrored(&self.equations.model_with(output, phi).ok()?.a()).unwrap_or(own))
        });
        Pair::new(&self.layouts[output], [&first?, &second?])
    }

    pub(super) fn contrasts(
        &self,
        cells: &[Cell; 2],
        signal: &Matrix,
    ) -> Option<Vec<Contrast<'static>>> {
        let [first, second] = cells.each_ref().map(|cell| self.equations.enclosed(cell).ok());
        let (first, second, variables) = (first?, second?, cells[0].variables());
        let poles = self.layouts[0].orders.na();
        let one = [Taylor::constant(Interval::point(1.0), variables)];
        let [a, other_a] = [&first, &second].map(|all| [&one, &all[0][..poles]].concat());
        let denominator = product(&a, &other_a);
        let of_output = |(output, (own, other)): (usize, (&Vec<Taylor>, &Vec<Taylor>))| {
            let mut difference = Vec::new();
            for (b, other_b) in own.chunks(poles).zip(other.chunks(poles)).skip(1) {
                for (mut term, less) in product(b, &other_a).into_iter().zip(product(other_b, &a)) {
                    term.add_scaled(-1.0, &less);
                    difference.push(term);
                }
            }
            let centre =
                |phi: &Vec<Taylor>| DVector::from_vec(phi.iter().map(Taylor::centre).collect());
            let pair = self.anchor(output, [own, other].map(centre))?;
            let layout = &self.layouts[output];
            let (columns, triangle, lengths) = pair.factors(layout, signal);
            let rounding = Some(ROUNDINGS * pair.rounding).filter(|&it| it < MOST_ROUNDING)?;
            // Both sides may be divided by any positive factor, and this one leaves N flattest.
            let growth = Taylor::mean_growth(
                difference.iter().zip(&lengths).map(|(it, length)| (it, it.size() * length)),
            );
            let (denominator, unit) =
                (TaylorMatrix::column_over(&denominator, &growth), 0.5 / layout.error);
            let reach = move |y: &DVector<f64>| {
                let sum = combination(&columns, y);
                let share = f64::EPSILON * (sum.len() / 16 + 64) as f64;
                let moments: Vec<f64> = pair.moments(&[sum]).iter().map(|it| it[0]).collect();
                reach(&denominator, variables, &moments, share, 1.0 + SMALL_ROUNDINGS + rounding)
            };
            Some(Contrast {
                difference: TaylorMatrix::column_over(&difference, &growth),
                factor: triangle * unit,
                rounding: DVector::from_vec(lengths) * (rounding * unit),
                reach: Box::new(reach),
            })
        };
        first.iter().zip(&second).enumerate().map(of_output).collect()
    }
}

/// Bounds `allowance`·‖p*·t‖, given the `moments` of t to a relative error of `share`. The curved
/// bound is (s² + ‖p*·t‖²)/2s, where s is the value in the middle.
fn reach(
    p: &TaylorMatrix,
    variables: usize,
    moments: &[f64],
    share: f64,
    allowance: f64,
) -> DifferenceBound {
    if moments.iter().all(|&it| it == 0.0) {
        return DifferenceBound::constant(0.0, variables);
    }
    let (terms, remainders) = (p.term_columns(), p.remainders().column(0).into_owned());
    let [mut gram, summed] = gram_of_powers(moments);
    // The diagonal takes up the rounding of the other entries, so that this is an upper bound.
    let roots = gram.diagonal().map(f64::sqrt);
    let raise = (&summed * roots.map(f64::recip)).component_mul(&roots) * (2.0 * share);
    gram.set_diagonal(&(gram.diagonal() + raise));
    let sizes = terms.abs().column_sum() + &remainders;
    let slack = share * sizes.dot(&(summed * &sizes));

    let weighed = &gram * &terms;
    let inner = |i: usize, j: usize| terms.column(i).dot(&weighed.column(j));
    let lengths = DVector::from_fn(terms.ncols(), |at, _| inner(at, at).max(0.0).sqrt());
    let (middle, slopes) = (lengths[0], lengths.rows(1, variables));
    let bend =
        lengths.rows_range(1 + variables..).sum() + gram.diagonal().map(f64::sqrt).dot(&remainders);
    let rest =
        weighed.column(0).abs().dot(&remainders) + bend * (slopes.sum() + 0.5 * bend) + slack;

    let explained = lengths.rows_range(1 + variables..).sum() / bend.max(f64::MIN_POSITIVE);
    let mut curved = terms.tr_mul(&weighed.column(0));
    curved[0] += rest;
    for (at, (a, b)) in (1 + variables..).zip(pairs(variables)) {
        curved[at] += inner(1 + a, 1 + b) * if a == b { 0.5 } else { 1.0 };
    }
    DifferenceBound {
        unexplained: (1.0 - explained) * rest / middle,
        curved: curved * (allowance / middle),
        flat: (middle + slopes.sum() + bend) * allowance,
        blame: slopes * (explained * rest / middle / slopes.sum().max(f64::MIN_POSITIVE)),
    }
}
