//! Local minimisation of the residual energy.

use crate::numerics::least_squares::solve_in_ball;

use crate::output_error::model::projection::{ProjectedFit, eliminate_numerators};
use crate::output_error::model::regression::Regression;

/// The longest step in the coordinates, which changes a time constant about fifty times.
const MAX_STEP_LENGTH: f64 = 2.0;
/// A step is shortened this many times before the point counts as a minimum.
const MAX_BACKTRACKS: usize = 8;

/// The stopping criteria of [`descend`].
#[derive(Debug, Clone, Copy)]
pub(crate) struct Precision {
    max_iterations: usize,
    /// It ends when a step removes less than this fraction of the energy.
    tolerance: f64,
}

impl Precision {
    /// Enough to see whether a start near a minimum is promising.
    pub(crate) const SCREENING: Self = Self { max_iterations: 2, tolerance: 1e-3 };
    /// Enough to screen a start that is farther from a minimum.
    pub(crate) const BRIEF: Self = Self { max_iterations: 6, tolerance: 1e-3 };
    /// Enough to tell minima apart.
    pub(crate) const ROUGH: Self = Self { max_iterations: 25, tolerance: 1e-4 };
    /// For the final fit.
    pub(crate) const FINE: Self = Self { max_iterations: 200, tolerance: 1e-11 };
}

/// Levenberg–Marquardt over the denominator, with the numerators projected out (Kaufman's variable
/// projection).
pub(crate) fn descend(
    regression: &Regression,
    mut fit: ProjectedFit,
    precision: Precision,
) -> ProjectedFit {
    let mut radius = 0.5 * MAX_STEP_LENGTH;
    for _ in 0..precision.max_iterations {
        let (residual, by_denominator) =
            eliminate_numerators(&fit.linearised(regression), fit.numerators.len());
        let jacobian = by_denominator * fit.coordinates.jacobian();
        let mut lower = None;
        for _ in 0..MAX_BACKTRACKS {
            let Some(step) = solve_in_ball(&jacobian, &residual, radius) else { break };
            let predicted = fit.energy - (&residual + &jacobian * &step).norm_squared();
            if predicted <= 0.1 * precision.tolerance * fit.energy {
                break;
            }
            let trial = ProjectedFit::new(regression, fit.coordinates.moved(step.as_slice(), 1.0));
            lower = trial.filter(|trial| trial.energy < fit.energy);
            let gained = lower.as_ref().map_or(0.0, |lower| fit.energy - lower.energy);
            radius = match gained / predicted {
                ..0.25 => 0.3 * step.norm(),
                0.75.. => radius.max(2.5 * step.norm()).min(MAX_STEP_LENGTH),
                _ => radius,
            };
            if lower.is_some() {
                break;
            }
        }
        let Some(lower) = lower else { break };
        let has_converged = fit.energy - lower.energy < precision.tolerance * fit.energy;
        fit = lower;
        if has_converged {
            break;
        }
    }
    fit
}

/// The first of `items` with the lowest `score`.
pub(super) fn find_lowest<T>(
    items: impl IntoIterator<Item = T>,
    score: impl Fn(&T) -> f64,
) -> Option<T> {
    items.into_iter().min_by(|first, second| score(first).total_cmp(&score(second)))
}
