//! Finds out by trial whether a longer experiment would reach more within the limits.
//!
//! It cannot be told beforehand. More steps excite more, but a bound on each step's disturbance
//! allows more energy too, and the prior's errors have longer to build up.

use crate::design::proof::evaluator::Evaluator;
use crate::design::proof::limits::LimitChecker;
use crate::{Error, Infeasibility, Matrix, Result, StepsTrial};

/// The factors on a trial's steps: it takes the first that the size limits allow. Four times the
/// steps can halve the error, which shows even in a rough design.
const LENGTH_FACTORS: [usize; 2] = [4, 2];
/// The trial's error over the present one, below which the longer experiment helps.
const MAX_RADIUS_RATIO: f64 = 0.9;
/// The rounds in each phase of a trial, a third of the default.
pub(crate) const TRIAL_ROUNDS: usize = 6;

/// Adds a trial to an `error` in which the limits bind an experiment of `steps` steps.
///
/// `lengthen` returns the problem with its steps multiplied by a factor, if that is valid, and
/// `find_radius` the radius that a rough design for it reaches.
pub(crate) fn add_steps_trial<P>(
    mut error: Error,
    steps: usize,
    lengthen: impl Fn(usize) -> Option<P>,
    find_radius: impl Fn(&P) -> Result<Option<f64>>,
) -> Error {
    let run_trial = |present_radius: f64| {
        let mut factors = LENGTH_FACTORS.into_iter();
        let (factor, longer) = factors.find_map(|factor| Some((factor, lengthen(factor)?)))?;
        let radius = match find_radius(&longer) {
            Ok(radius) => radius,
            Err(error)
                if error.is_uncertifiable() || matches!(error, Error::LimitBroken { .. }) =>
            {
                None
            }
            Err(_) => return None,
        };
        let helps = radius.is_some_and(|radius| radius < MAX_RADIUS_RATIO * present_radius);
        Some(StepsTrial { steps: steps * factor, radius, helps })
    };
    match &mut error {
        Error::LimitsConflict { more_steps, radius, .. } => *more_steps = run_trial(*radius),
        Error::Infeasible(Infeasibility::DisturbanceCancelsExcitation { more_steps, .. }) => {
            *more_steps = run_trial(f64::INFINITY);
        }
        _ => {}
    }
    error
}

/// Returns the radius that `signal` reaches within the limits by the `surrogate`, with no proof.
pub(crate) fn find_reached_radius(
    surrogate: &dyn Evaluator,
    signal: &Matrix,
) -> Result<Option<f64>> {
    let signal = LimitChecker::new(surrogate)?.scale_to_limits(signal)?;
    Ok(surrogate.find_multiple(&signal)?.map(|multiple| multiple * surrogate.get_goal_radius()))
}
