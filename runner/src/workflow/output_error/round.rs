//! The results of one experiment's steps.

use tarex_core::bounds::GuaranteeKind;
use tarex_core::disturbance::ErrorBound;
use tarex_core::output_error::{Coverage, OutputModel};

use super::estimate::{Estimate, get_coverage};
use super::plan::Plan;
use crate::config::resolve::output_error::IdentifyJob;
use crate::workflow::result::{Excursion, Note, OutputErrorSimulation, PidController, Recording};

/// A simulated experiment.
pub struct Simulation {
    pub log: Recording,
    pub exceeded_limit: Option<Excursion>,
    /// The comparison of the estimate with the true plant.
    pub truth: OutputErrorSimulation,
}

/// The result of each step that a command has.
pub struct Round<'a> {
    pub job: IdentifyJob<'a>,
    pub plan: Option<Plan>,
    pub simulation: Option<Simulation>,
    pub estimate: Option<Estimate>,
    pub controller: Option<PidController>,
    /// The notes that follow those of the steps.
    pub notes: Vec<Note>,
}

impl<'a> Round<'a> {
    pub fn new(job: &IdentifyJob<'a>) -> Self {
        let (job, notes) = (job.clone(), Vec::new());
        Self { job, plan: None, simulation: None, estimate: None, controller: None, notes }
    }

    /// Returns the identified model of each output; none without an estimate.
    pub fn get_models(&self) -> &[OutputModel] {
        self.estimate.as_ref().map_or(&[], |estimate| &estimate.models)
    }

    /// Returns the bound on each output's rms, as fitted or else as planned.
    pub fn get_bounds(&self) -> Option<Vec<f64>> {
        match &self.estimate {
            Some(estimate) => estimate.models.iter().map(|model| model.rms).collect(),
            None => self.plan.as_ref().and(self.job.planned_rms()),
        }
    }

    /// Returns the band within which the error of `output` is bounded, as fitted or as planned.
    pub fn get_error_band(&self, output: usize) -> Option<[f64; 2]> {
        let model = self.get_models().get(output);
        model.map_or(self.job.get_planned_band(output), OutputModel::get_error_band_hz)
    }

    /// Returns the multiple of the residual that the bounds were assumed to be, if they were.
    pub fn get_residual_multiple(&self) -> Option<f64> {
        match self.job.bound {
            Some(ErrorBound::TimesResidual(factor)) => self.get_bounds().and(Some(factor)),
            _ => None,
        }
    }

    /// Returns the plan, if its signal has a guarantee.
    pub fn get_guaranteed_plan(&self) -> Option<&Plan> {
        self.plan.as_ref().filter(|plan| plan.guarantee.kind != GuaranteeKind::None)
    }

    /// Whether earlier logs narrow a band.
    pub fn uses_earlier_logs(&self) -> bool {
        let mut sets = self.get_models().iter().flat_map(|model| &model.posterior);
        sets.any(|set| set.keeps_prior || set.known.logs.len() > 1)
    }

    pub fn depends_on_prior(&self) -> bool {
        self.get_guaranteed_plan().is_some()
            || self.controller.as_ref().is_some_and(|controller| controller.is_of_prior)
            || get_coverage(self.get_models()) == Some(Coverage::ProvedWithinPrior)
            || self.uses_earlier_logs()
    }
}
