//! The finite-time proof for one plant at a time, over sampled and searched plants.

use crate::state::model::physical::Member;
use crate::state::proof::candidates::Candidates;
use rayon::prelude::*;

use super::Tally;
use crate::design::proof::claim::{Claim, Sampling};
use crate::numerics::parallel::map;
use crate::state::model::dynamics::is_heavy;
use crate::state::proof::Proof;
use crate::state::proof::estimator::Certifier;
use crate::{Error, FailureMode, Infeasibility, Matrix, Model, Random, Result, Setting, Weight};

pub(crate) struct Sampled {
    candidates: &'static dyn Candidates,
    setting: Setting,
    sampling: Sampling,
    /// The same without samples. The searched plants are nearly always the worst, so it is close.
    searched_only: Option<Box<Sampled>>,
}

impl Sampled {
    pub fn new(setting: &Setting, sampling: Sampling, candidates: &'static dyn Candidates) -> Self {
        let create = |sampling, searched_only| Self {
            candidates,
            setting: setting.clone(),
            sampling,
            searched_only,
        };
        let draft = create(Sampling { samples: 0, ..sampling }, None);
        create(sampling, Some(Box::new(draft)))
    }

    fn proof(&self, plant: Model) -> Proof {
        Proof::for_plant(plant, &self.setting, self.claim())
    }

    fn samples(&self) -> impl ParallelIterator<Item = Result<Proof>> {
        let Setting { seed, monitor, .. } = &self.setting;
        let tally = Tally::new(monitor, self.sampling.samples);
        (0..self.sampling.samples).into_par_iter().map(move |number| {
            tally.count()?;
            Ok(self.proof(self.setting.sample(&mut Random::numbered(*seed, "scenario", number))?))
        })
    }
}

impl Certifier for Sampled {
    fn claim(&self) -> Claim {
        super::claim(self.sampling)
    }

    fn required_gain(&self, signal: &Matrix, goal: &Weight) -> Result<f64> {
        let prior = &self.setting.prior;
        // Searching at the centre's own gain makes the result independent of the signal's scale.
        let mut gain = self.proof(prior.centre().clone()).required_gain(signal, goal)?;
        let mut cases = self.candidates.hardest(&self.setting, goal, &(signal * gain))?;
        // The worst goes first, so that most of the others pass the quick test.
        let others = cases.split_off(1);
        for cases in [cases, others] {
            let heavy = is_heavy(prior.centre(), signal.ncols(), cases.len());
            let raise = |case: Member| self.proof(case.plant).gain_at_least(signal, goal, gain);
            for raised in map(heavy, cases, raise) {
                gain = gain.max(raised.map_err(too_wide)?);
            }
        }
        let raise =
            |proof: Result<Proof>| proof?.gain_at_least(signal, goal, gain).map_err(too_wide);
        self.samples().map(raise).try_reduce(|| gain, |a, b| Ok(a.max(b)))
    }

    fn envelope(&self, signal: &Matrix) -> Result<Matrix> {
        let mut searched = self.proof(self.setting.prior.centre().clone()).envelope(signal)?;
        for plant in self.candidates.peaking(&self.setting, signal)? {
            searched = searched.sup(&self.proof(plant).envelope(signal)?);
        }
        self.samples()
            .map(|proof| proof?.envelope(signal))
            .try_reduce(|| searched.clone(), |a, b| Ok(a.sup(&b)))
    }

    fn draft(&self) -> Option<&dyn Certifier> {
        self.searched_only.as_deref().map(|draft| draft as &dyn Certifier)
    }
}

/// The centre has passed by now, so the fault lies with the prior's width.
pub(crate) fn too_wide(error: Error) -> Error {
    match error {
        Error::Cancelled => error,
        _ => Infeasibility::FlawedPrior { flaws: Vec::new(), symptom: FailureMode::NoGain }.error(),
    }
}
