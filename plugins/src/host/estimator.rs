//! A plugin as a [`GammaBoundEstimator`]. Its answers are checked for form, then put to the test.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use tarex_core::bounds::{Certifier, Claim, LineBounds, RobustLmi, Sampling, TransferBounds};
use tarex_core::{
    Complex, ComplexMatrix, Error, GammaBoundEstimator, Matrix, ParameterSet, Result, Setting,
    Weight,
};

use super::{ExportKind, Object, PluginSettings, falsify};
use crate::abi;

/// The share of a bound's norm by which rounding may keep it from being Hermitian or semidefinite.
const ROUNDING: f64 = 1e-9;

fn imported(object: &Object, claim: &abi::Claim) -> Result<Claim> {
    let is_share = |value: f64| value > 0.0 && value < 1.0;
    match claim.kind {
        abi::CLAIM_NONE => Ok(Claim::none(&object.label)),
        abi::CLAIM_PROVED => Ok(Claim::proved(&object.label)),
        abi::CLAIM_PROBABILISTIC if is_share(claim.delta) && is_share(claim.beta) => {
            Ok(Claim::probabilistic(
                &object.label,
                Sampling::new(claim.delta, claim.beta, claim.samples as usize),
            ))
        }
        _ => Err(object.fault("made a claim of an unknown kind, or with δ or β outside (0, 1)")),
    }
}

fn naming(part: &'static str) -> impl Fn(Error) -> Error {
    move |error| {
        if matches!(error, Error::Unsupported(_)) { Error::Unsupported(part) } else { error }
    }
}

#[typetag::serde(name = "plugin")]
impl GammaBoundEstimator for PluginSettings {
    fn transfer_bounds(
        &self,
        prior: &ParameterSet,
        frequencies: &[f64],
        seed: u64,
    ) -> Result<TransferBounds> {
        let object = self.object(ExportKind::Estimator)?;
        let states = prior.centre().states();
        let (entries, claim) = object
            .transfer_bounds(prior, frequencies, seed)
            .map_err(naming("transfer bounds, which the `spectral` method needs"))?;
        let line = |(entries, frequency): (&[f64], &f64)| {
            let checked = |entries: &[f64]| {
                let bound = ComplexMatrix::from_row_iterator(
                    states,
                    states,
                    entries.chunks(2).map(|z| Complex::new(z[0], z[1])),
                );
                let flaw = if !bound.norm().is_finite() {
                    "finite"
                } else if (&bound - bound.adjoint()).norm() > ROUNDING * bound.norm() {
                    "Hermitian"
                } else if bound.symmetric_eigenvalues().min() < -ROUNDING * bound.norm() {
                    "positive semidefinite"
                } else {
                    return Ok(bound.hermitian_part());
                };
                Err(object
                    .fault(format!("returned a bound at frequency {frequency} that is not {flaw}")))
            };
            let (input_error, disturbance) = entries.split_at(entries.len() / 2);
            Ok(LineBounds::new(checked(input_error)?, checked(disturbance)?))
        };
        let lines = entries
            .chunks(4 * states * states)
            .zip(frequencies)
            .map(line)
            .collect::<Result<_>>()?;
        let bounds = TransferBounds::new(frequencies, lines, imported(object, &claim)?);
        falsify::transfer_bounds(&bounds, prior, seed)?;
        Ok(bounds)
    }

    fn certifier(&self, setting: &Setting) -> Result<Box<dyn Certifier>> {
        let object = self.object(ExportKind::Estimator)?;
        let with_seed = |seed, untested| {
            let mut setting = setting.clone();
            setting.seed = seed;
            let claim = Mutex::new(Claim::none(&object.label));
            PluginCertifier {
                object: object.clone(),
                setting,
                claim,
                built_in: OnceLock::new(),
                untested,
            }
        };
        // The draft has another seed, so that a sampling plugin's final samples are fresh.
        Ok(Box::new(with_seed(setting.seed, Some(Box::new(with_seed(!setting.seed, None))))))
    }
}

struct PluginCertifier {
    object: Arc<Object>,
    setting: Setting,
    /// The claim that came with the latest answer.
    claim: Mutex<Claim>,
    /// Limits on states are bounded by tarex's own proof; the interface has no call for them.
    built_in: OnceLock<Result<Box<dyn Certifier>>>,
    /// The same without falsification, to steer a design. `None` in that draft itself.
    untested: Option<Box<PluginCertifier>>,
}

impl Certifier for PluginCertifier {
    fn claim(&self) -> Claim {
        self.claim.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn required_gain(&self, signal: &Matrix, goal: &Weight) -> Result<f64> {
        let (gain, claim) = self
            .object
            .required_gain(&self.setting, signal, goal)
            .map_err(naming("a finite-time certificate"))?;
        if !(gain.is_normal() && gain > 0.0) {
            return Err(self.object.fault(format!(
                "returned {gain} as the gain, which is not a finite number above zero"
            )));
        }
        let claim = imported(&self.object, &claim)?;
        if self.untested.is_some() {
            falsify::certificate(&claim, &self.setting, goal, &(signal * gain))?;
        }
        *self.claim.lock().unwrap_or_else(PoisonError::into_inner) = claim;
        Ok(gain)
    }

    fn envelope(&self, signal: &Matrix) -> Result<Matrix> {
        self.built_in
            .get_or_init(|| RobustLmi::default().certifier(&self.setting))
            .as_ref()
            .map_err(Clone::clone)?
            .envelope(signal)
    }

    fn draft(&self) -> Option<&dyn Certifier> {
        self.untested.as_deref().map(|draft| draft as &dyn Certifier)
    }
}
