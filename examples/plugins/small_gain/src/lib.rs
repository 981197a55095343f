//! An estimator from the small-gain theorem. It uses norms only, so it is simple and conservative.

use serde::{Deserialize, Serialize};
use tarex_core::bounds::{Certifier, Claim, FrequencyResponse, LineBounds, TransferBounds};
use tarex_core::{
    Complex, ComplexMatrix, Error, GammaBoundEstimator, Matrix, ParameterSet, Result, Setting,
    Weight, Whitening, disturbance_gain, typetag,
};

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SmallGain {}

#[typetag::serde]
impl GammaBoundEstimator for SmallGain {
    /// V − V̂ = Ŷ(I − ΔJŶ_φ)⁻¹ΔJV̂_φ and Y = Ŷ(I − ΔJŶ_φ)⁻¹, so both are Ŷ times a bounded factor.
    fn transfer_bounds(
        &self,
        prior: &ParameterSet,
        frequencies: &[f64],
        _: u64,
    ) -> Result<TransferBounds> {
        let spread = prior.weight().inverse_factor().map(Complex::from);
        let gain = |response: ComplexMatrix| (&spread * response).singular_values().max();
        let line = |&frequency: &f64| {
            let at = FrequencyResponse::of(prior.centre(), frequency)?;
            let margin = 1.0 - gain(at.disturbance_to_regressors());
            if margin <= 0.0 {
                return Err(Error::prior_too_wide());
            }
            let disturbance = (&at.disturbance * at.disturbance.adjoint()).unscale(margin * margin);
            Ok(LineBounds::new(
                disturbance.scale(gain(at.input_to_regressors()).powi(2)),
                disturbance,
            ))
        };
        Ok(TransferBounds::new(
            frequencies,
            frequencies.iter().map(line).collect::<Result<_>>()?,
            Claim::proved("small_gain"),
        ))
    }

    fn certifier(&self, setting: &Setting) -> Result<Box<dyn Certifier>> {
        Ok(Box::new(NormBound(setting.clone())))
    }
}

struct NormBound(Setting);

impl NormBound {
    /// The gain from the disturbance to `weighting`·φ.
    fn gain(&self, weighting: &Matrix) -> f64 {
        let centre = self.0.prior.centre();
        disturbance_gain(centre, &weighting.columns(0, centre.states()).into(), self.0.steps)
    }
}

impl Certifier for NormBound {
    fn claim(&self) -> Claim {
        Claim::proved("small_gain")
    }

    /// The real regressors are αΦ̂ + 𝒢d with ‖d‖ ≤ (α‖JΦ̂‖ + √γ)/(1 − κ). So the least singular
    /// value of WΦ is at least α − ‖W𝒢‖·‖d‖, and it has to reach √γ·‖W·D^(1/2)‖.
    fn required_gain(&self, signal: &Matrix, goal: &Weight) -> Result<f64> {
        let amplitude = self.0.disturbance_energy.sqrt();
        let record = self.0.prior.centre().respond(signal, None);
        let spread = self.0.prior.weight().inverse_factor();
        let whitening = Whitening::of(&self.0.informative(record.clone()))?;
        let margin = 1.0 - self.gain(spread);
        let reach = self.gain(whitening.matrix()) / margin;
        let kept = 1.0 - whitening.defect() - reach * (spread * record).singular_values().max();
        if margin <= 0.0 || kept <= 0.0 {
            return Err(Error::prior_too_wide());
        }
        Ok(amplitude * (whitening.goal_norm(goal) + reach) / kept)
    }
}

tarex_plugins::export!(estimators: [
    ("small_gain", SmallGain, "Norm bounds from the small-gain theorem"),
]);
