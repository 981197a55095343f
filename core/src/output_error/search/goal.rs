//! The surrogate of one goal, and the union of several goals' scenario sets.

use std::cell::Cell;

use crate::design::search::scenario_set::{DualBound, ScenarioSet, compute_log_sum_exp};
use crate::error::ParameterError;
use crate::output_error::proof::signal::goal::GoalEvaluator;
use crate::{Error, Matrix, Result};

/// The initial ratio of a proof's bound to a search's result, and the reserve of each correction.
pub(super) const DEFAULT_SAFETY_FACTOR: f64 = 1.005;

/// Searches that approximate the proof of one goal.
pub(super) trait GoalSurrogate: GoalEvaluator {
    /// Returns whether the prior is already as tight as `multiple` times the goal.
    fn is_met_by_prior(&self, multiple: f64) -> bool;

    /// As `compute_gain`, by a thorough search and without a safety factor.
    fn search_gain(&self, signal: &Matrix, multiple: f64) -> Result<Option<f64>>;

    /// Raises the safety factor to what the proof requires of `signal`.
    fn calibrate_to_proof(&self, signal: &Matrix) -> Result<()>;

    /// Returns the initial scenarios, unless the goal requires no signal.
    fn create_scenario_set(&self) -> Result<Option<Box<dyn ScenarioSet + '_>>>;
}

/// Raises a safety `factor` by the `ratio` of a proof's bound to its estimate, with a reserve.
pub(super) fn raise_safety_factor(factor: &Cell<f64>, ratio: f64) {
    factor.set(factor.get() * (ratio * DEFAULT_SAFETY_FACTOR).max(1.0));
}

/// The scenario sets of all goals. If there are several, their gains have to be in the same unit.
pub(crate) struct JointScenarios<'a>(pub(super) Vec<Box<dyn ScenarioSet + 'a>>);

impl ScenarioSet for JointScenarios<'_> {
    fn set_goal(&mut self, signal: &Matrix, multiple: f64) -> Result<()> {
        self.0.iter_mut().try_for_each(|set| set.set_goal(signal, multiple))
    }

    fn set_relaxed_goal(&mut self, multiple: f64) -> Result<()> {
        self.0.retain_mut(|set| set.set_relaxed_goal(multiple).is_ok());
        Ok(())
    }

    fn update_scenarios(&mut self, signal: &Matrix, exponent: i32, seed: u64) -> Result<f64> {
        self.0.iter_mut().try_fold(0.0, |violation, set| {
            Ok(set.update_scenarios(signal, exponent, seed)?.max(violation))
        })
    }

    fn compute_log_gain(&self, signal: &Matrix, exponent: i32) -> Result<(f64, Matrix)> {
        let terms = self.0.iter().map(|set| set.compute_log_gain(signal, exponent));
        let (terms, exponent) = (terms.collect::<Result<Vec<_>>>()?, f64::from(exponent));
        let (log_sum, weights) = compute_log_sum_exp(terms.iter().map(|term| exponent * term.0));
        let gradients = terms.into_iter().zip(weights).map(|(term, weight)| term.1 * weight);
        Ok((log_sum / exponent, gradients.fold(signal * 0.0, |sum, term| sum + term)))
    }

    /// Returns the highest of the goals' bounds.
    fn compute_dual_bound<'s>(&self, signal: &Matrix, exponent: i32) -> Result<DualBound<'s>>
    where
        Self: 's,
    {
        let bounds = self.0.iter().map(|set| set.compute_dual_bound(signal, exponent));
        let bounds = bounds.collect::<Result<Vec<_>>>()?;
        let required_energy = bounds.iter().map(|it| it.required_energy).fold(0.0, f64::max);
        let best =
            bounds.into_iter().max_by(|a, b| a.estimate_energy().total_cmp(&b.estimate_energy()));
        Ok(DualBound {
            required_energy,
            ..best.ok_or(Error::Physical(ParameterError::RangesMeetGoal))?
        })
    }
}
