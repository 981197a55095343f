//! The band within which the error is bounded.

use std::f64::consts::PI;

use super::ProcessChoice;
use super::search::ProcessSearch;
use crate::numerics::dense::identity;
use crate::numerics::parallel;
use crate::numerics::vector::dot;
use crate::output_error::ErrorFilter;
use crate::output_error::identify::descent::find_lowest;
use crate::output_error::identify::evidence::feedback;
use crate::output_error::identify::nuisance_choice::choose_high_pass;
use crate::output_error::model::process::{DELAY, RATE, SECOND_ORDER, evaluate_difference};
use crate::{Complex, Result};

/// A high-pass is likely if it leaves at most this fraction of the energy.
const HIGH_PASS_FRACTION: f64 = 0.97;
/// The corners that are compared: multiples of the most likely high-pass, and of the crossover.
const LOWER_CORNERS: [f64; 3] = [0.5, 1.0, 2.0];
const UPPER_CORNERS: [f64; 4] = [0.5, 1.0, 2.0, f64::INFINITY];
/// The low-pass corner times the rows is at least this. With fewer independent values in the band,
/// the fit would absorb too much of the error for the residual to stand for it.
const MIN_BANDWIDTH: f64 = 120.0;
/// For the same reason, after a single step, a filter that leaves fewer independent values in the
/// residual counts as giving a set that is wider in proportion. In richer logs a correlated
/// residual is mostly the rig's nonlinearity, which no filter whitens.
const MIN_INDEPENDENT_VALUES: f64 = 120.0;
/// The lags of the residual's autocorrelation that count, as a fraction of the rows.
const MAX_LAG_FRACTION: f64 = 0.05;
/// Without a goal, the set's width is compared at these multiples of the crossover.
const LOOP_FREQUENCIES: [f64; 2] = [0.25, 0.6];
/// The energy that a bound of 1.2 times the residual leaves, as a fraction of the residual's.
const TYPICAL_SLACK: f64 = 0.44;

impl ProcessChoice {
    fn build_filter(&self, low: f64, high: f64) -> Result<ErrorFilter> {
        // A low-pass would correlate the error with an input that follows it, and so favour the
        // controller's inverse.
        let high = if feedback::may_be_fed_back(&self.records, 0) { PI } else { high };
        ErrorFilter::new([low, high.max(2.0 * low).max(MIN_BANDWIDTH / self.row_count as f64)])
    }

    /// The most likely high-pass, and a low-pass at the crossover.
    pub(super) fn find_likely_filter(&self) -> Result<ErrorFilter> {
        let get_rms =
            |filter| Some(self.refit(self.records.clone().with_filter(filter), true)?.rms);
        let corner = choose_high_pass(self.crossover, HIGH_PASS_FRACTION, get_rms)?;
        self.build_filter(corner, self.crossover)
    }

    /// Of the filters around the likely one, that with the narrowest set at the `angles` or, if
    /// there are none, where a loop needs the model.
    pub(super) fn find_best_filter(&self, angles: &[f64]) -> Result<ErrorFilter> {
        let likely = self.find_likely_filter()?;
        let of_loop = LOOP_FREQUENCIES.map(|factor| factor * self.crossover);
        let angles = if angles.is_empty() { &of_loop } else { angles };
        let corners = LOWER_CORNERS.iter().flat_map(|low| {
            UPPER_CORNERS.map(|high| (low * likely.corners()[0], high * self.crossover))
        });
        let mut filters = corners
            .map(|(low, high)| self.build_filter(low, high.min(PI)))
            .collect::<Result<Vec<_>>>()?;
        filters.dedup();
        let widths = parallel::map(true, filters, |filter| {
            let width = self.evaluate(&self.records.clone().with_filter(filter), |search| {
                self.estimate_width(search, angles)
            });
            (width.unwrap_or(f64::INFINITY), filter)
        });
        Ok(find_lowest(widths, |(width, _)| *width).map_or(likely, |(_, filter)| filter))
    }

    /// The sum over `angles` of the half-width of ln G, to first order in K, r, m and d.
    fn estimate_width(&self, search: &ProcessSearch, angles: &[f64]) -> Option<f64> {
        let fit = search
            .refine(self.fit.model.dynamics, search.get_constraints(&self.fit.model.dynamics))?;
        let get_gradient = |angle: f64| {
            let difference = evaluate_difference(angle);
            let inverse = -fit.model.dynamics.evaluate_denominator(difference).inv();
            // The linearisation has the residual's derivatives, but the output's for K.
            [
                Complex::from(-fit.model.gain.recip()),
                inverse,
                difference * difference * inverse,
                Complex::new(0.0, -angle),
            ]
        };
        let jacobian =
            search.linearise(&fit, &[RATE, SECOND_ORDER, DELAY]).view((0, 0), (4, 4)).into_owned();
        // No parameter changes the response at the crossover by more than its whole size.
        let limits = get_gradient(self.crossover).map(|slope| slope.norm_sqr());
        let prior = identity(4).map_with_location(|row, _, entry| entry * limits[row]);
        let covariance = (jacobian.tr_mul(&jacobian)
            / (TYPICAL_SLACK * (fit.energy + search.min_energy))
            + prior)
            .try_inverse()?;
        let get_width = |&angle: &f64| {
            let gradient = get_gradient(angle);
            covariance
                .map_with_location(|i, j, entry| entry * (gradient[i].conj() * gradient[j]).re)
                .sum()
                .sqrt()
        };
        let mut penalty = 1.0;
        if self.records.has_single_move() {
            let basis = search.data.build_basis(&fit.model.dynamics);
            let residual = basis.get_residual(search.data.regression.output.clone());
            penalty = (MIN_INDEPENDENT_VALUES / count_independent_values(&residual)).max(1.0);
        }
        Some(penalty * angles.iter().map(get_width).sum::<f64>()).filter(|width| width.is_finite())
    }
}

/// The degrees of freedom of the energy of a `residual`, from its autocorrelation.
fn count_independent_values(residual: &[f64]) -> f64 {
    let (row_count, energy) = (residual.len(), dot(residual, residual));
    let lags = 1..((MAX_LAG_FRACTION * row_count as f64) as usize).min(100);
    let correlations = lags.map(|lag| dot(&residual[lag..], &residual[..row_count - lag]) / energy);
    row_count as f64 / (1.0 + 2.0 * correlations.map(|value| value * value).sum::<f64>())
}
