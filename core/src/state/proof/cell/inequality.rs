//! The certified condition on one cell.
//!
//! As for an ellipsoid, the real regressors are projected on the centre's whitened ones, Ψ = WΦ̂.
//! They are measured by L = HW with a diagonal H, so that LΦ̂Ψᵀ = H. For every z the proof needs
//!
//! −zᵀN(δ)z + f₁(z) + f₃(z)·√γ/α + f_S(z)·‖Sr‖ ≤ zᵀMz,
//!
//! where N is the symmetric part of L(Φ₁ + Φ₂)Ψᵀ, f₁ is the radius's first-order effect, f₃ and f_S
//! are the effects of a disturbance with ‖w‖ = 1 and with ‖Sw‖ = 1, and M is what the goal spares.

use super::CellModel;
use super::corners::Corners;
use super::expansion::{Remainder, add_scaled, expand};
use super::small_gain::LoopGains;
use crate::margins::QUICK_BOUND_DEFECTS;
use crate::numerics::dense::{
    add_outer, confirmed_top_eigenvalue, is_finite, symmetric_part, top_eigenvalue,
};
use crate::progress::Monitor;
use crate::state::model::dynamics::transform;
use crate::state::proof::moments::adjoints;
use crate::state::proof::quartic;
use crate::state::proof::quartic::pairs;
use crate::state::proof::{Demand, least_gain};
use crate::{Error, Matrix, Result, Weight};

/// The maximum weight of a well excited direction, relative to the weakest.
const MAX_WEIGHT_RATIO: f64 = 2.0;
/// The estimated maximum factor by which the joint quartic bound improves on the sum.
const MAX_QUARTIC_IMPROVEMENT: f64 = 1.5;

pub(crate) struct CellInequality<'a> {
    demand: Demand,
    /// The diagonal of H, from 1 upwards.
    heights: Vec<f64>,
    variables: usize,
    /// The coefficients of N.
    terms: Vec<Matrix>,
    /// The Gram matrices of f₃², of f_S² and, with a radius, of f₁².
    quartics: Vec<Matrix>,
    remainder: Remainder,
    amplitude: f64,
    monitor: &'a Monitor,
    /// How much of the excitation each term of the enclosure moves.
    pub sizes: Vec<f64>,
}

impl<'a> CellInequality<'a> {
    pub(super) fn new(
        model: &CellModel<'a>,
        gains: &LoopGains,
        signal: &Matrix,
        goal: &Weight,
    ) -> Result<Self> {
        let CellModel { setting, enclosure, errors, .. } = model;
        let monitor = &setting.monitor;
        let amplitude = setting.disturbance_energy.sqrt();
        let (states, width) = enclosure.centre.parameters().shape();
        let record = enclosure.centre.respond(signal, None);
        let seen = setting.informative(record.clone());
        let (demand, whitening) = Demand::of(&seen, goal, amplitude)?;
        let height = |asked: &f64| (demand.largest / asked.sqrt()).clamp(1.0, MAX_WEIGHT_RATIO);
        let heights: Vec<f64> = demand.diagonal.iter().map(height).collect();
        let measure = whitening.map_with_location(|row, _, entry| entry * heights[row]);
        let whitened = transform(&whitening, seen);
        let driven = model.driven(&record);

        // Column b holds, for each state and term, its coefficient's product with row b of Ψ.
        let count = enclosure.terms.len();
        let mut products = vec![0.0; count * states * width];
        let project = |step: usize, now: &Matrix| {
            let along = &whitened.as_slice()[step * width..][..width];
            for (sum, &factor) in products.chunks_exact_mut(count * states).zip(along) {
                add_scaled(sum, factor, now.as_slice());
            }
        };
        let remainder =
            expand(enclosure, (errors, gains), &record, driven.as_ref(), monitor, project)?;
        let moved = |term: usize| {
            let own = |state, column| products[term + count * (state + states * column)];
            measure.columns(0, states) * Matrix::from_fn(states, width, own)
        };
        let moved: Vec<Matrix> = (0..count).map(moved).collect();
        Ok(Self {
            quartics: quartics(model, &whitened, &measure, driven.as_ref())?,
            demand,
            heights,
            variables: enclosure.variables,
            terms: moved.iter().map(symmetric_part).collect(),
            remainder,
            amplitude,
            monitor,
            sizes: moved.iter().map(Matrix::norm).collect(),
        })
    }

    /// The diagonal of M. The goal asks for ‖z‖·‖√γ·D^(1/2)Lᵀz‖/α, and the arithmetic mean of the
    /// two factors' squares, weighted by μ, bounds their product.
    fn spared(&self, inverse_gain: f64) -> Vec<f64> {
        let Demand { diagonal, largest, defect } = &self.demand;
        let rounding =
            QUICK_BOUND_DEFECTS * defect * self.heights.iter().fold(1.0, |a, &b| b.max(a));
        let spare = |(asked, height): (&f64, &f64)| {
            let asked = 0.5 * (asked * height * height / largest + largest);
            height - rounding - (1.0 + defect) * inverse_gain * asked
        };
        diagonal.iter().zip(&self.heights).map(spare).collect()
    }

    /// The terms c·f of the left side, each as c with the Gram matrix of f².
    fn unstructured(&self, inverse_gain: f64) -> Vec<(f64, &Matrix)> {
        let disturbance = self.amplitude * inverse_gain;
        let remainder = self.remainder.of_signal + self.remainder.of_disturbance * disturbance;
        [disturbance, remainder, 1.0].into_iter().zip(&self.quartics).collect()
    }

    /// Whether `gain` times the signal, and every larger multiple, meets the goal all over the
    /// cell.
    pub fn holds(&self, gain: f64) -> Result<bool> {
        let spared = self.spared(gain.recip());
        if !spared.iter().all(|&entry| entry > 0.0) {
            return Ok(false);
        }
        let stretch: Vec<f64> = spared.iter().map(|entry| entry.sqrt().recip()).collect();
        let stretched = |matrix: &Matrix, by: &[f64]| {
            matrix.map_with_location(|row, column, entry| entry * by[row] * by[column])
        };
        let terms: Vec<Matrix> = self.terms.iter().map(|term| stretched(term, &stretch)).collect();
        let Some(corners) = Corners::new(spared.len(), self.variables, &terms) else {
            return Ok(false);
        };
        let unstructured = self.unstructured(gain.recip());
        let by_pair: Vec<f64> = pairs(spared.len()).map(|(a, b)| stretch[a] * stretch[b]).collect();
        let plain = |&(factor, gram): &(f64, &Matrix)| {
            let gram = stretched(gram, &by_pair);
            factor * confirmed_top_eigenvalue(&gram, top_eigenvalue(&gram)).sqrt()
        };
        let plain: f64 = unstructured.iter().map(plain).sum();
        if !plain.is_finite() {
            return Ok(false);
        }
        if corners.stay_within(1.0 - plain) {
            return Ok(true);
        }
        let may_hold =
            self.variables == 0 || corners.stay_within(1.0 - plain / MAX_QUARTIC_IMPROVEMENT);
        Ok(may_hold
            && corners.stay_within(1.0 - quartic::sum_bound(&unstructured, &spared, self.monitor)?))
    }

    /// For a cell that is a point: the least gain for which the inequality holds.
    pub fn least_gain(&self) -> Result<f64> {
        debug_assert_eq!(self.variables, 0);
        let excess = |inverse_gain: f64| {
            let spared = self.spared(inverse_gain);
            let least = spared.iter().copied().fold(f64::INFINITY, f64::min);
            if least <= 0.0 {
                return Ok(1.0 - least);
            }
            let lost = quartic::sum_bound(&self.unstructured(inverse_gain), &spared, self.monitor)?;
            Ok(least * (lost - 1.0))
        };
        least_gain(excess, &self.demand)
    }
}

/// The Gram matrices of f₃², of f_S² and, if the radius is `driven`, of f₁².
fn quartics(
    model: &CellModel,
    whitened: &Matrix,
    measure: &Matrix,
    driven: Option<&Matrix>,
) -> Result<Vec<Matrix>> {
    let centre = &model.enclosure.centre;
    let (states, width) = centre.parameters().shape();
    let monomials = pairs(width).count();
    let mut grams = vec![Matrix::zeros(monomials, monomials); 2 + usize::from(driven.is_some())];
    let mut slopes = Matrix::zeros(monomials * states, width);
    let mut dual = Vec::new();
    adjoints(centre, whitened, measure, &model.setting.monitor, |start, block| {
        add_outer(&mut grams[0], block, block);
        dual.clear();
        dual.resize(block.len(), 0.0);
        let per_step = monomials * states;
        for (dual, costate) in dual.chunks_exact_mut(per_step).zip(block.chunks_exact(per_step)) {
            for (column, sum) in dual.chunks_exact_mut(monomials).enumerate() {
                for (row, part) in costate.chunks_exact(monomials).enumerate().skip(column) {
                    add_scaled(sum, model.errors.inverse_metric[(row, column)], part);
                }
            }
        }
        add_outer(&mut grams[1], &dual, &dual);
        if let Some(driven) = driven {
            let driven = &driven.as_slice()[start * width..][..block.len() / per_step * width];
            add_outer(&mut slopes, block, driven);
        }
    })?;
    if let Some(first_order) = grams.get_mut(2) {
        add_outer(first_order, slopes.as_slice(), slopes.as_slice());
    }
    let is_usable = grams.iter().all(is_finite);
    is_usable.then_some(grams).ok_or_else(|| Error::overflow("the disturbance's effect"))
}
