//! The searches that approximate the proofs over a prior of coefficients.

use std::cell::Cell;

use super::candidates::CaseSearch;
use super::goal::{DEFAULT_SAFETY_FACTOR, GoalSurrogate, raise_safety_factor};
use super::peak_models::{PeakModel, PeakSearch};
use super::prior_width::prior_response;
use super::response_scenarios::ResponseScenarios;
use super::worst_peaks::PeakAscent;
use crate::design::search::scenario_set::ScenarioSet;
use crate::output_error::proof::signal::goal::GoalEvaluator;
use crate::output_error::proof::signal::memo::Memo;
use crate::output_error::proof::signal::prover::ResponseProver;
use crate::{Matrix, Result};

pub(crate) struct ResponseSurrogate<'a> {
    prover: &'a ResponseProver<'a>,
    search: CaseSearch<'a>,
    peak_models: Memo<Vec<Vec<PeakModel>>>,
    safety_factor: Cell<f64>,
    /// Whether the problem has a box of parameters too.
    is_joint: bool,
}

impl<'a> ResponseSurrogate<'a> {
    pub fn new(prover: &'a ResponseProver<'a>, is_joint: bool) -> Self {
        let (search, safety_factor) = (CaseSearch::new(prover), Cell::new(DEFAULT_SAFETY_FACTOR));
        Self { prover, search, peak_models: Memo::default(), safety_factor, is_joint }
    }

    /// Estimates the ε that the proof will give.
    fn estimate_response(&self, signal: &Matrix) -> Result<f64> {
        let cases = self.search.find_cases(signal)?;
        let worst = cases.iter().map(|cases| cases[0].worst()).fold(0.0, f64::max);
        Ok(worst * self.safety_factor.get())
    }
}

impl GoalEvaluator for ResponseSurrogate<'_> {
    fn compute_gain(&self, signal: &Matrix, multiple: f64) -> Result<Option<f64>> {
        Ok(Some(self.estimate_response(signal)? / self.prover.problem.response / multiple))
    }
}

impl GoalSurrogate for ResponseSurrogate<'_> {
    fn is_met_by_prior(&self, multiple: f64) -> bool {
        let max_response = multiple * self.prover.problem.response;
        (0..self.prover.settings.len()).all(|it| prior_response(self.prover, it) <= max_response)
    }

    fn search_gain(&self, signal: &Matrix, multiple: f64) -> Result<Option<f64>> {
        let searched = self.prover.bound_response(signal)?.searched;
        Ok(Some(searched / self.prover.problem.response / multiple))
    }

    fn calibrate_to_proof(&self, signal: &Matrix) -> Result<()> {
        let ratio = self.prover.bound_response(signal)?.proved / self.estimate_response(signal)?;
        raise_safety_factor(&self.safety_factor, ratio);
        Ok(())
    }

    fn create_scenario_set(&self) -> Result<Option<Box<dyn ScenarioSet + '_>>> {
        Ok(Some(Box::new(ResponseScenarios::new(&self.search, self.is_joint)?)))
    }
}

impl PeakSearch for ResponseSurrogate<'_> {
    fn find_peak_models(&self, signal: &Matrix) -> Result<Vec<Vec<PeakModel>>> {
        let ResponseProver { settings, problem, .. } = self.prover;
        self.peak_models.get(signal, |signal| {
            let mut previous = self.peak_models.get_latest().into_iter().flatten();
            let ascents = settings.iter().map(|setting| PeakAscent { setting, signal });
            ascents
                .map(|it| it.find_models(previous.next().unwrap_or_default(), &problem.monitor))
                .collect()
        })
    }
}
