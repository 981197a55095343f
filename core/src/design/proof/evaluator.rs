//! The interface through which a design evaluates signals, whatever the model structure.

use super::claim::Claim;
use super::response::ResponseBound;
use crate::progress::Monitor;
use crate::{Limits, Matrix, Objective, Output, Result};

/// The part of a problem that does not depend on its model structure.
#[derive(Clone, Copy)]
pub(crate) struct ProblemContext<'a> {
    pub inputs: usize,
    pub steps: usize,
    /// The limited quantities.
    pub outputs: &'a [Output],
    pub limits: &'a Limits,
    pub objective: Objective,
    pub seed: u64,
    pub monitor: &'a Monitor,
}

impl ProblemContext<'_> {
    /// Returns whether there are limits, or another objective than the energy.
    pub fn is_limited(&self) -> bool {
        !self.outputs.is_empty() || self.objective != Objective::Energy
    }
}

/// Evaluates signals against the goal and the limits of a problem.
///
/// A `multiple` widens the goal: the allowed error is that many times the problem's.
pub(crate) trait Evaluator {
    fn get_context(&self) -> ProblemContext<'_>;

    /// Returns the goal's error as one number.
    fn get_goal_radius(&self) -> f64;

    /// Returns the smallest factor on `signal` with which it meets the widened goal.
    fn compute_gain(&self, signal: &Matrix, multiple: f64) -> Result<f64>;

    /// Returns the smallest multiple that `signal` meets without scaling, if there is any.
    fn find_multiple(&self, signal: &Matrix) -> Result<Option<f64>>;

    /// Bounds the limited quantities at the steps 0 … T and any settling steps, without the output
    /// error. Only the rows of the uncertain quantities are used.
    fn bound_outputs(&self, signal: &Matrix) -> Result<Matrix>;
}

/// An evaluator whose bounds are certified.
pub(crate) trait CertifiedEvaluator: Evaluator {
    /// Returns the kind of guarantee that its bounds give.
    fn get_claim(&self) -> Claim;

    /// Returns the number of steps after the signal for which `bound_outputs` holds too.
    fn get_settling_steps(&self) -> usize;

    /// Returns the multiple for which a designed signal is verified if it may not be scaled.
    fn find_unscaled_multiple(&self, _signal: &Matrix) -> Result<f64> {
        Ok(1.0)
    }

    /// Returns whether the guaranteed error is proportional to the bound on the disturbance.
    fn is_proportional(&self) -> bool {
        true
    }

    /// Returns the signal's bound on the error of the frequency response, if that is a goal.
    fn bound_response(&self, _signal: &Matrix) -> Option<ResponseBound> {
        None
    }
}
