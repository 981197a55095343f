//! The goals of a problem: on the frequency response, on physical parameters, or both.

use crate::margins::GAIN_RESERVE;
use crate::{Matrix, Result};

/// Evaluates signals against one goal, by a proof or by a search.
pub(crate) trait GoalEvaluator {
    /// Returns the smallest factor on `signal` with which it meets `multiple` times the goal, or
    /// `None` if that goal requires no signal.
    fn compute_gain(&self, signal: &Matrix, multiple: f64) -> Result<Option<f64>>;

    /// Returns the smallest multiple of the goal from `min_multiple` up that `signal` meets. The
    /// default is for a gain that is inversely proportional to the multiple.
    fn find_multiple(&self, signal: &Matrix, min_multiple: f64) -> Result<f64> {
        let gain = self.compute_gain(signal, 1.0)?;
        Ok(gain.map_or(min_multiple, |gain| min_multiple.max(gain / (1.0 - GAIN_RESERVE))))
    }
}

/// Returns the largest of the goals' `gains`. If no goal requires one, the signal is sufficient.
pub(crate) fn join_gains(gains: impl Iterator<Item = Result<Option<f64>>>) -> Result<f64> {
    let gains = gains.collect::<Result<Vec<_>>>()?;
    Ok(gains.into_iter().flatten().reduce(f64::max).unwrap_or(1.0 - GAIN_RESERVE))
}

/// Returns the smallest multiple that `signal` meets of all `goals`. It starts with the last goal,
/// on the response, whose closed form narrows the bracket for a goal on parameters.
pub(crate) fn find_joint_multiple(
    goals: &[&(impl GoalEvaluator + ?Sized)],
    signal: &Matrix,
) -> Result<f64> {
    goals.iter().try_rfold(0.0, |min_multiple, goal| goal.find_multiple(signal, min_multiple))
}
