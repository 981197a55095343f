//! The criterion that selects one of the fits of rising orders, and ends the sweep.

use std::f64::consts::PI;

use super::penalty::{EXACT_FIT_TOLERANCE, get_size_penalty};
use super::sweep::{OrderFit, OrderSweep};
use crate::Complex;
use crate::numerics::dense::identity;
use crate::output_error::identify::descent::find_lowest;
use crate::output_error::model::polynomial::{at_frequency, roots};
use crate::output_error::model::projection::{ProjectedFit, eliminate_numerators};
use crate::output_error::model::regression::Regression;
use crate::output_error::{Comparison, Correlation, Orders, Records};

/// The number of poles that is always tried.
const MIN_TRIED_POLES: usize = 4;
/// The sweep ends when two more poles lower the rms by less than this factor.
const MIN_RMS_IMPROVEMENT: f64 = 1.04;
/// Dynamics are unmodelled if the residual correlates with an input beyond this many 95% bands.
const MAX_CORRELATION_RATIO: f64 = 1.8;
/// Dynamics are unmodelled if the model explains less than this fraction of the output.
const MIN_ADEQUATE_FIT: f64 = 0.8;
/// The factor on the rms for a resonance that rings for longer than the log lasts. Its free
/// response is a sinusoid, which absorbs slow noise and nonlinearity.
const RINGING_PENALTY: f64 = 1.3;
/// The ratio of two neighbouring frequencies at which a candidate's poles are checked.
const FREQUENCY_RATIO: f64 = 1.3;
/// Without a stated bound, a candidate's set is evaluated at this multiple of its rms.
const DEFAULT_BOUND_RATIO: f64 = 1.2;

/// Ranks the fits of an [`OrderSweep`].
pub(super) struct OrderCriterion<'a> {
    /// The rows that they share.
    pub(super) common: Regression<'a>,
    pub(super) bound: Option<f64>,
    pub(super) earlier: Option<&'a Orders>,
}

impl OrderCriterion<'_> {
    pub(super) fn get_score(&self, fit: &OrderFit) -> f64 {
        let rows = self.common.signals.longest_record() as f64;
        let rings = |pole: &&Complex| {
            pole.im > 0.0 && pole.arg() * rows > PI && pole.norm().ln().abs() * rows < 1.0
        };
        let ringing = roots(&fit.best.a).iter().filter(rings).count();
        self.common.rms(fit.cost)
            * get_size_penalty(&fit.orders, self.common.rows())
            * RINGING_PENALTY.powi(ringing as i32)
    }

    /// The fit with the lowest score, preferring the `earlier` orders or higher, and then the
    /// `bound`.
    pub(super) fn select_best<'r>(&self, fits: &[&'r OrderFit]) -> Option<&'r OrderFit> {
        let rank = |fit: &&OrderFit| {
            let is_smaller = |earlier: &Orders| {
                fit.orders.na() < earlier.na() || fit.orders.parameters() < earlier.parameters()
            };
            let is_over = |bound| self.common.rms(fit.best.energy) > bound;
            (
                self.earlier.is_some_and(is_smaller),
                self.bound.is_some_and(is_over),
                self.get_score(fit).to_bits(),
            )
        };
        fits.iter().copied().min_by_key(rank)
    }

    /// Whether the last two poles, enough for a resonance, hardly lowered the cost.
    pub(super) fn has_converged(&self, levels: &[Vec<OrderFit>]) -> bool {
        let get_min_cost =
            |level: &[OrderFit]| level.iter().map(|fit| fit.cost).fold(f64::INFINITY, f64::min);
        let [.., before, _, last] = levels else { return false };
        let min_count = self.earlier.map_or(0, |orders| orders.na() + 1).max(MIN_TRIED_POLES);
        levels.len() >= min_count
            && MIN_RMS_IMPROVEMENT.powi(2) * get_min_cost(last) >= get_min_cost(before)
    }

    pub(super) fn is_bounded(&self, sweep: &OrderSweep, fit: &OrderFit, all: &[OrderFit]) -> bool {
        let resolved =
            self.common.rms(fit.best.energy).max(EXACT_FIT_TOLERANCE * sweep.signals.output.unit);
        let bound =
            self.bound.filter(|&bound| bound >= resolved).unwrap_or(DEFAULT_BOUND_RATIO * resolved);
        let bound = self.common.energy(bound);
        let cancelled = fit.orders.after_cancellation();
        let lower = cancelled.and_then(|lower| {
            all.iter().find(|it| it.orders.na() == lower.na() && it.orders.nb() == lower.nb())
        });
        lower.is_none_or(|lower| lower.best.energy > bound)
            && sweep
                .build_regression(&fit.orders)
                .is_some_and(|it| has_pole_margin(&it, &fit.best, bound))
    }
}

/// Whether the residual of the best fit of a `level` is large, or still follows an input.
pub(super) fn has_unmodelled_dynamics(
    sweep: &OrderSweep,
    level: &[OrderFit],
    records: &Records,
) -> bool {
    let comparison = find_lowest(level, |fit| fit.cost).and_then(|fit| {
        let model = sweep.build_regression(&fit.orders)?.model(&fit.best.parameters()).ok()?;
        Comparison::new(&model, records).ok()
    });
    let is_correlated = |correlation: &Correlation| {
        let mut after_input = correlation.values.iter().skip(correlation.first_lag.unsigned_abs());
        after_input.any(|value| value.abs() > MAX_CORRELATION_RATIO * correlation.band)
    };
    comparison.is_some_and(|Comparison { fit, cross_correlation, .. }| {
        fit < MIN_ADEQUATE_FIT
            || fit < 1.0 - 100.0 * EXACT_FIT_TOLERANCE
                && cross_correlation.iter().any(is_correlated)
    })
}

/// Whether, to first order, no model within the energy `bound` has a pole on the unit circle. A
/// pole that is slower than the records are long is let pass, as the plant may be an integrator.
fn has_pole_margin(regression: &Regression, best: &ProjectedFit, bound: f64) -> bool {
    let factor = best.linearised(regression);
    let triangle = eliminate_numerators(&factor, best.numerators.len()).1.qr().unpack_r();
    let radius = (bound - best.energy).max(0.0).sqrt();
    let Some(axes) = triangle.solve_upper_triangular(&(identity(triangle.nrows()) * radius)) else {
        return false;
    };
    let slowest = (regression.rows() as f64).recip();
    let grid =
        (0..).map(|step| slowest * FREQUENCY_RATIO.powi(step)).take_while(|&angle| angle < PI);
    let of_poles = roots(&best.a).into_iter().map(|pole| pole.arg().abs().max(slowest));
    grid.chain(of_poles).all(|angle| {
        let changes = axes.as_slice().chunks(axes.nrows()).map(|axis| at_frequency(axis, angle));
        changes.map(|change| change.norm_sqr()).sum::<f64>()
            < at_frequency(&best.a, angle).norm_sqr()
    })
}
