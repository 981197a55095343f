//! The estimators that a config chooses: their proofs, with the searches that suggest plants to
//! them.

use crate::progress::Monitor;
use crate::state::model::physical::{Member, PhysicalPrior};
use crate::state::proof::Proof;
use crate::state::proof::candidates::Candidates;
use crate::state::proof::estimator::scenario::{self, Sampled};
use crate::state::proof::estimator::subdivided::Subdivided;
use crate::state::proof::estimator::{
    BoxStrategy, Certifier, GammaBoundEstimator, Request, RobustLmi, Scenario, TransferBounds,
    check_cell_budget, check_prior, robust_lmi,
};
use crate::state::search::Adversary;
use crate::state::search::flaws::uncontrollable_distance;
use crate::state::search::peaks::{find_peak_members, find_peak_plants};
use crate::{Matrix, Model, ParameterSet, Result, Setting, Weight};

/// The seconds for each multiplication of a sampled plant's quick test.
const SECONDS_PER_MULTIPLICATION: f64 = 5e-11;

#[typetag::serde(name = "robust_lmi")]
impl GammaBoundEstimator for RobustLmi {
    fn transfer_bounds(
        &self,
        prior: &ParameterSet,
        frequencies: &[f64],
        _: u64,
    ) -> Result<TransferBounds> {
        robust_lmi::bounds(prior, frequencies, &Monitor::default())
    }

    fn bound_transfers(&self, setting: &Setting, frequencies: &[f64]) -> Result<TransferBounds> {
        check_prior(self, setting)?;
        robust_lmi::bounds(&setting.prior, frequencies, &setting.monitor)
    }

    fn get_box_strategy(&self, _: Request) -> Result<Option<BoxStrategy>> {
        Ok(Some(BoxStrategy::Subdivision { max_cells: self.max_cells }))
    }

    fn check(&self, _: Request) -> Result<()> {
        check_cell_budget(self.max_cells).map(drop)
    }

    fn expected_seconds(&self, setting: &Setting) -> f64 {
        let seconds = |prior| Subdivided::expected_seconds(prior, setting.steps, self.max_cells);
        setting.physical.as_ref().map_or(0.0, seconds)
    }

    fn covers_box(&self, prior: &PhysicalPrior) -> bool {
        !prior.is_black_box()
    }

    fn certifier(&self, setting: &Setting) -> Result<Box<dyn Certifier>> {
        if let Some(prior) = &setting.physical {
            let budget = check_cell_budget(self.max_cells)?;
            return Ok(Box::new(Subdivided::new(setting, prior, budget, &PlantSearch)?));
        }
        Ok(Box::new(Proof::for_prior(setting)?))
    }
}

#[typetag::serde(name = "scenario")]
impl GammaBoundEstimator for Scenario {
    fn get_box_strategy(&self, request: Request) -> Result<Option<BoxStrategy>> {
        Ok(Some(BoxStrategy::Sampling(self.sampling_for(request)?)))
    }

    fn transfer_bounds(
        &self,
        prior: &ParameterSet,
        frequencies: &[f64],
        seed: u64,
    ) -> Result<TransferBounds> {
        let sampling = self.sampling_for(Request::TransferBounds { lines: frequencies.len() })?;
        // Neither the disturbance nor the steps enter a frequency response.
        scenario::bounds(&Setting::new(prior.clone(), 0.0, 0, seed), frequencies, sampling)
    }

    fn bound_transfers(&self, setting: &Setting, frequencies: &[f64]) -> Result<TransferBounds> {
        let sampling = self.sampling_for(Request::TransferBounds { lines: frequencies.len() })?;
        scenario::bounds(setting, frequencies, sampling)
    }

    fn expected_seconds(&self, setting: &Setting) -> f64 {
        let request = Request::Certifier { limits_states: setting.has_uncertain_outputs() };
        let samples = self.sampling_for(request).map_or(0, |sampling| sampling.samples);
        let (states, width) = setting.prior.centre().parameters().shape();
        // The searched plants take as long as a hundred samples for each regressor.
        let plants = (samples + 100 * width) as f64;
        SECONDS_PER_MULTIPLICATION
            * plants
            * (states.pow(3) + 20 * width * width) as f64
            * setting.steps as f64
    }

    fn covers_box(&self, _: &PhysicalPrior) -> bool {
        true
    }

    fn certifier(&self, setting: &Setting) -> Result<Box<dyn Certifier>> {
        let request = Request::Certifier { limits_states: setting.has_uncertain_outputs() };
        Ok(Box::new(Sampled::new(setting, self.sampling_for(request)?, &PlantSearch)))
    }

    fn check(&self, request: Request) -> Result<()> {
        self.sampling_for(request).map(drop)
    }
}

struct PlantSearch;

impl Candidates for PlantSearch {
    fn hardest(&self, setting: &Setting, goal: &Weight, signal: &Matrix) -> Result<Vec<Member>> {
        let cases = Adversary::thorough(setting, goal).search(signal, &[], setting.seed)?;
        Ok(cases.into_iter().map(|case| case.member).collect())
    }

    fn hardest_near(
        &self,
        setting: &Setting,
        prior: &PhysicalPrior,
        goal: &Weight,
        signal: &Matrix,
        start: Member,
    ) -> Result<Member> {
        Ok(Adversary::thorough(setting, goal).descend_in_box(prior, signal, start)?.member)
    }

    fn peaking(&self, setting: &Setting, signal: &Matrix) -> Result<Vec<Model>> {
        find_peak_plants(setting, signal)
    }

    fn peaking_in(
        &self,
        setting: &Setting,
        prior: &PhysicalPrior,
        signal: &Matrix,
    ) -> Result<Vec<Member>> {
        find_peak_members(setting, prior, signal)
    }

    fn uncontrollable(&self, setting: &Setting, prior: &PhysicalPrior) -> Result<Option<f64>> {
        uncontrollable_distance(prior, setting.prior.weight(), &setting.monitor)
    }
}
