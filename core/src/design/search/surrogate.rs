//! The inexpensive approximation of a proof on which a signal is optimised.

use super::effort::scale_evaluation_count;
use super::scenario_set::ScenarioSet;
use super::smooth_limits::SmoothLimits;
use crate::design::proof::evaluator::Evaluator;
use crate::numerics::lbfgs::{MEMORY, SHORT_MEMORY, minimise};
use crate::{Matrix, Result};

/// The largest accepted usage of the limits. The rest is for the surplus of the final scaling.
pub(crate) const MAX_USAGE: f64 = 0.9995;
/// The number of samples from which a search omits its least productive work. Below it, all rounds
/// together take a fraction of a second.
pub(crate) const MIN_LONG_SIGNAL_SAMPLES: usize = 2000;

/// An evaluator for the optimiser. It may be the proof itself, or searches that approximate it.
pub(crate) trait Surrogate: Evaluator {
    type Scenarios: ScenarioSet;

    /// Returns the scenarios with which an optimisation starts.
    fn create_scenario_set(&self) -> Result<Self::Scenarios>;

    fn get_minimiser(&self) -> Minimiser;

    /// Returns whether the proof confirms that `signal` meets the goal within the limits. If not,
    /// the surrogate has raised its safety factors, and the optimisation should be repeated.
    fn confirm_signal(&self, signal: &Matrix) -> Result<bool>;

    /// Approximates the limits near `signal`, which has this `envelope`. `at_rest` is the envelope
    /// of the zero signal.
    fn smooth_limits(
        &self,
        signal: &Matrix,
        envelope: &Matrix,
        at_rest: &Matrix,
    ) -> Result<SmoothLimits>;

    /// Approximates the peak of the total input.
    fn smooth_peak(&self) -> Result<SmoothLimits>;
}

/// The settings of L-BFGS that suit a surrogate.
#[derive(Clone, Copy)]
pub(crate) struct Minimiser {
    /// Whether to keep a shorter history, and to spend fewer evaluations on the lower bound.
    pub is_long_signal: bool,
    /// The fraction of the default number of evaluations to spend.
    pub evaluation_fraction: f64,
    /// Whether each input is scaled by its norm, for inputs whose sizes differ by decades.
    pub scales_inputs: bool,
}

impl Minimiser {
    /// Minimises `cost` from `start`. `evaluation_count` is the default for a short record.
    pub fn minimise_cost(
        self,
        cost: &dyn Fn(&Matrix) -> Result<(f64, Matrix)>,
        start: Matrix,
        evaluation_count: usize,
    ) -> Result<Matrix> {
        let count = (evaluation_count as f64 * self.evaluation_fraction) as usize;
        let count = scale_evaluation_count(count, start.ncols());
        let memory = if self.is_long_signal { SHORT_MEMORY } else { MEMORY };
        if !self.scales_inputs || start.nrows() == 1 {
            return minimise(&mut |point| cost(point), start, count, memory);
        }
        let norms = Matrix::from_fn(start.nrows(), 1, |input, _| start.row(input).norm());
        let norms = norms * Matrix::repeat(1, start.ncols(), 1.0);
        let mut scaled_cost = |point: &Matrix| {
            let (value, gradient) = cost(&point.component_mul(&norms))?;
            Ok((value, gradient.component_mul(&norms)))
        };
        let minimum = minimise(&mut scaled_cost, start.component_div(&norms), count, memory)?;
        Ok(minimum.component_mul(&norms))
    }
}
