//! The default design: optimise the normalised signal on a surrogate, and let the proof scale it.
//!
//! It is an exchange method for a semi-infinite program: each round searches the prior for worse
//! scenarios, then optimises the signal against all that are known.

mod exchange;
mod limited;

use exchange::Optimiser;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::surrogate::Surrogate;
use crate::design::proof::evaluator::ProblemContext;
use crate::input::Signals;
use crate::progress::Progress;
use crate::{Matrix, Result, capacity};

/// The least-energy design that is proved in finite time.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct FiniteTime {
    /// The most rounds of searching for plants and reshaping the signal, in each phase.
    pub max_iterations: usize,
}

/// A signal that is still to be scaled, and the history of its optimisation.
pub(crate) struct OptimisedSignal<S> {
    pub signal: Matrix,
    pub round_count: usize,
    /// The energy that each assessed iterate required, with its round.
    pub convergence: Vec<(usize, f64)>,
    /// The final scenario set, unless the input family left nothing to optimise.
    pub scenarios: Option<S>,
}

impl FiniteTime {
    pub(crate) const DEFAULT: Self = Self { max_iterations: 18 };

    /// At most `max_iterations` rounds in each phase.
    pub fn with_max_iterations(max_iterations: usize) -> Self {
        Self { max_iterations }
    }

    pub(crate) fn check_rounds(&self) -> Result<()> {
        let key = "method.max_iterations";
        capacity::check(key, "rounds", self.max_iterations, capacity::ITERATIONS).map(drop)
    }

    /// Returns the best of the `signals` for the objective. `report` is called in each round.
    pub(crate) fn optimise_signal<S: Surrogate>(
        &self,
        surrogate: &S,
        signals: &Signals,
        report: &dyn Fn(Progress) -> Result<()>,
    ) -> Result<OptimisedSignal<S::Scenarios>> {
        let ProblemContext { inputs, steps, seed, .. } = surrogate.get_context();
        let signal = signals.first(inputs, steps, seed);
        let Signals::Span(basis) = signals else {
            let convergence = Vec::new();
            return Ok(OptimisedSignal { signal, round_count: 0, convergence, scenarios: None });
        };
        let mut optimiser =
            Optimiser::new(surrogate, &**basis, signal, self.max_iterations, report)?;
        let unconstrained = optimiser.minimise_energy()?;
        let signal = optimiser.optimise_objective(unconstrained)?.signal;
        let Optimiser { round_count, convergence, scenarios, .. } = optimiser;
        Ok(OptimisedSignal { signal, round_count, convergence, scenarios: Some(scenarios) })
    }
}

impl Default for FiniteTime {
    fn default() -> Self {
        Self::DEFAULT
    }
}
