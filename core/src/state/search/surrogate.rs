//! The surrogate and the diagnostics for the state model x⁺ = Ax + Bu + w.

use super::diagnosis::Diagnosis;
use super::flaws::prior_flaws;
use super::nominal_outputs::NominalOutputs;
use super::scenarios::PlantScenarios;
use super::{Adversary, find_margin};
use crate::design::proof::claim::GuaranteeKind;
use crate::design::proof::evaluator::{CertifiedEvaluator, Evaluator};
use crate::design::proof::limits::LimitChecker;
use crate::design::search::remarks::{Diagnostics, Remark};
use crate::design::search::smooth_limits::SmoothLimits;
use crate::design::search::surrogate::{MAX_USAGE, MIN_LONG_SIGNAL_SAMPLES, Minimiser, Surrogate};
use crate::state::model::problem::MAX_STATE_GROWTH;
use crate::state::proof::certified::{Certified, DRAFT_RESERVE};
use crate::{Error, Limits, Matrix, Result, Setting};

impl Diagnostics for Certified<'_> {
    fn is_met_by_prior(&self, multiple: f64) -> bool {
        self.problem.prior_meets(multiple)
    }

    fn collect_prior_remarks(&self, is_proved: bool) -> Result<Vec<Remark>> {
        if let Some(pole_modulus) = self.setting.runaway_pole() {
            return Ok(vec![Remark::UnstableModel { pole_modulus }]);
        }
        let flaws =
            if is_proved { Vec::new() } else { prior_flaws(self.setting, MAX_STATE_GROWTH)? };
        Ok(flaws.into_iter().map(|flaw| Remark::FlawedPrior { flaw }).collect())
    }

    fn explain_error(&self, error: Error, signal: &Matrix) -> Error {
        let Self { setting, goal, estimator, .. } = *self;
        Diagnosis { setting, goal, estimator, signal }.explain(error)
    }

    fn search_margin(&self, signal: &Matrix, multiple: f64) -> Result<f64> {
        let goal = self.goal.widened(multiple);
        find_margin(&Adversary::thorough(self.setting, &goal), self.setting, signal)
    }

    fn search_undisturbed_margin(&self, signal: &Matrix, multiple: f64) -> Result<f64> {
        let goal = self.goal.widened(multiple);
        let adversary = Adversary { amplitude: 0.0, ..Adversary::thorough(self.setting, &goal) };
        find_margin(&adversary, self.setting, signal)
    }
}

impl Surrogate for Certified<'_> {
    type Scenarios = PlantScenarios;

    fn create_scenario_set(&self) -> Result<PlantScenarios> {
        let is_searched = self.get_claim().kind != GuaranteeKind::None;
        Ok(PlantScenarios::new(self.setting, self.goal, is_searched))
    }

    fn get_minimiser(&self) -> Minimiser {
        let sample_count = self.get_context().inputs * self.setting.steps;
        let is_long_signal = sample_count >= MIN_LONG_SIGNAL_SAMPLES;
        Minimiser { is_long_signal, evaluation_fraction: 1.0, scales_inputs: false }
    }

    fn confirm_signal(&self, signal: &Matrix) -> Result<bool> {
        if self.setting.outputs.is_empty()
            || !self.certifier.clone()?.calibrate(signal, self.goal)?
        {
            return Ok(true);
        }
        let limits = LimitChecker::new(self)?;
        // The draft now has its reserve on top of what the certifier asks of this very signal.
        let gain = self.compute_gain(signal, 1.0)? / DRAFT_RESERVE;
        Ok(limits.compute_usage(&limits.compute_envelope(&(signal * gain))?).0 <= MAX_USAGE)
    }

    /// The nominal outputs are exact, and the allowance for the prior is taken from the envelope.
    fn smooth_limits(
        &self,
        signal: &Matrix,
        envelope: &Matrix,
        at_rest: &Matrix,
    ) -> Result<SmoothLimits> {
        let limits = nominal_limits(self.setting, at_rest);
        Ok(limits.allowing_for(signal, envelope - at_rest))
    }

    fn smooth_peak(&self) -> Result<SmoothLimits> {
        // Under feedback, the actuator's peak is that of the total input.
        let inputs = self.get_context().inputs;
        let open_loop = || Matrix::zeros(inputs, self.setting.prior.centre().states());
        let limits = Limits { input: Some(vec![1.0; inputs]), ..Limits::default() };
        let outputs = limits.outputs(&self.problem.feedback.clone().unwrap_or_else(open_loop))?;
        let setting = Setting { outputs, settling_steps: Some(0), ..self.setting.clone() };
        let at_rest = Matrix::zeros(setting.outputs.len(), setting.steps + 1);
        Ok(nominal_limits(&setting, &at_rest))
    }
}

fn nominal_limits(setting: &Setting, at_rest: &Matrix) -> SmoothLimits {
    let inverse_headroom =
        at_rest.map_with_location(|j, _, rest| (setting.outputs[j].limit - rest).recip());
    SmoothLimits::new(Box::new(NominalOutputs::of(setting)), inverse_headroom)
}
