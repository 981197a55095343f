//! A problem with its certifier, as the pipeline judges it.

use super::estimator::{Certifier, GammaBoundEstimator};
use crate::design::proof::claim::Claim;
use crate::design::proof::evaluator::{CertifiedEvaluator, Evaluator, ProblemContext};
use crate::design::proof::limits::search_multiple;
use crate::margins::GAIN_RESERVE;
use crate::{Error, Infeasibility, Matrix, Problem, Result, Setting, Weight};

/// What a draft adds to the factors that it has learnt, for the next signal.
pub(crate) const DRAFT_RESERVE: f64 = 1.002;
/// The proofs that may be spent on the accuracy that a signal reaches.
const MAX_ACCURACY_PROOFS: usize = 6;

/// A problem in its loop.
pub(crate) struct Certified<'a> {
    pub problem: &'a Problem,
    pub setting: &'a Setting,
    pub goal: &'a Weight,
    pub estimator: &'a dyn GammaBoundEstimator,
    /// Or why there is none.
    pub certifier: Result<&'a dyn Certifier>,
}

impl Evaluator for Certified<'_> {
    fn get_context(&self) -> ProblemContext<'_> {
        let Setting { prior, steps, outputs, seed, monitor, .. } = self.setting;
        let inputs = prior.centre().inputs();
        let Problem { limits, objective, .. } = self.problem;
        ProblemContext {
            inputs,
            steps: *steps,
            outputs,
            limits,
            objective: *objective,
            seed: *seed,
            monitor,
        }
    }

    fn get_goal_radius(&self) -> f64 {
        self.problem.goal.radius()
    }

    fn compute_gain(&self, signal: &Matrix, multiple: f64) -> Result<f64> {
        self.certifier.clone()?.required_gain(signal, &self.goal.widened(multiple))
    }

    /// Over a box each gain is costly, so the draft finds the multiple and the certifier checks it.
    fn find_multiple(&self, signal: &Matrix) -> Result<Option<f64>> {
        let draft = self.certifier.clone()?.draft().filter(|_| self.setting.physical.is_some());
        let Some(draft) = draft else {
            return search_multiple(|multiple| self.compute_gain(signal, multiple));
        };
        let drafted = |multiple: f64| draft.required_gain(signal, &self.goal.widened(multiple));
        let mut excess = 1.0;
        for _ in 0..MAX_ACCURACY_PROOFS {
            let found = search_multiple(|multiple| Ok(excess * drafted(multiple)?))?;
            let Some(multiple) = found else { return Ok(None) };
            let gain = self.compute_gain(signal, multiple)?;
            if gain <= 1.0 - GAIN_RESERVE {
                return Ok(Some(multiple));
            }
            excess = DRAFT_RESERVE * excess.max(gain / drafted(multiple)?);
        }
        search_multiple(|multiple| self.compute_gain(signal, multiple))
    }

    fn bound_outputs(&self, signal: &Matrix) -> Result<Matrix> {
        self.setting.settling_steps.ok_or_else(|| Infeasibility::NotSettling.error())?;
        let certifier =
            self.certifier.as_ref().map_err(|_| Infeasibility::StatesUnbounded.error())?;
        let envelope = certifier.envelope(signal)?;
        if envelope.shape() != (self.setting.outputs.len(), self.setting.get_horizon() + 1) {
            return Err(Error::Unsupported("bounds on the states up to `Setting::get_horizon`"));
        }
        Ok(envelope)
    }
}

impl CertifiedEvaluator for Certified<'_> {
    fn get_claim(&self) -> Claim {
        self.certifier.as_ref().map_or_else(|_| Claim::none("none"), |it| it.claim())
    }

    fn get_settling_steps(&self) -> usize {
        self.setting.settling_steps.unwrap_or(0)
    }
}
