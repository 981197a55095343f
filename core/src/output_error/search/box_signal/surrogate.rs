//! The searches that approximate the proof of a goal on physical parameters.

use std::cell::Cell;

use super::BoxSearch;
use super::scenarios::ParameterScenarios;
use crate::design::search::scenario_set::ScenarioSet;
use crate::output_error::proof::box_signal::prover::{PAIR_PROOF_OVERHEAD, ParameterProver};
use crate::output_error::proof::signal::goal::GoalEvaluator;
use crate::output_error::search::goal::{
    DEFAULT_SAFETY_FACTOR, GoalSurrogate, raise_safety_factor,
};
use crate::{Matrix, Result};

pub(crate) struct ParameterSurrogate<'a> {
    prover: &'a ParameterProver<'a>,
    pub search: &'a BoxSearch<'a>,
    safety_factor: Cell<f64>,
    /// The multiple of the goal that the latest signal reached.
    latest_multiple: Cell<f64>,
}

impl<'a> ParameterSurrogate<'a> {
    pub fn new(prover: &'a ParameterProver<'a>, search: &'a BoxSearch<'a>) -> Self {
        let is_sampled = prover.setting.sampling.is_some();
        let factor = if is_sampled { DEFAULT_SAFETY_FACTOR } else { PAIR_PROOF_OVERHEAD };
        Self { prover, search, safety_factor: Cell::new(factor), latest_multiple: Cell::new(1.0) }
    }

    /// Estimates the gain that the proof will require, for a goal with open targets.
    fn estimate_gain(&self, signal: &Matrix, multiple: f64) -> Result<f64> {
        Ok(self.search.find_worst_gain(signal, multiple, false)? * self.safety_factor.get())
    }
}

impl GoalEvaluator for ParameterSurrogate<'_> {
    fn compute_gain(&self, signal: &Matrix, multiple: f64) -> Result<Option<f64>> {
        (!self.is_met_by_prior(multiple)).then(|| self.estimate_gain(signal, multiple)).transpose()
    }

    fn find_multiple(&self, signal: &Matrix, min_multiple: f64) -> Result<f64> {
        let (setting, guess) = (self.prover.setting, self.latest_multiple.get());
        let multiple =
            setting.search_multiple(guess, min_multiple, |it| self.estimate_gain(signal, it))?;
        self.latest_multiple.set(multiple);
        Ok(multiple)
    }
}

impl GoalSurrogate for ParameterSurrogate<'_> {
    fn is_met_by_prior(&self, multiple: f64) -> bool {
        !self.prover.setting.has_open_targets(multiple)
    }

    fn search_gain(&self, signal: &Matrix, multiple: f64) -> Result<Option<f64>> {
        let search = || self.search.find_worst_gain(signal, multiple, true);
        (!self.is_met_by_prior(multiple)).then(search).transpose()
    }

    /// A sample is not consulted: its claim holds only for a signal that is independent of it.
    fn calibrate_to_proof(&self, signal: &Matrix) -> Result<()> {
        if self.prover.setting.sampling.is_none()
            && let Some(gain) = self.prover.compute_gain(signal, 1.0)?
        {
            raise_safety_factor(&self.safety_factor, gain / self.estimate_gain(signal, 1.0)?);
        }
        Ok(())
    }

    fn create_scenario_set(&self) -> Result<Option<Box<dyn ScenarioSet + '_>>> {
        if self.is_met_by_prior(1.0) {
            return Ok(None);
        }
        Ok(Some(Box::new(ParameterScenarios::new(self.search, &self.safety_factor)?)))
    }
}
