//! Gives a physical prior to an estimator that knows only ellipsoids.

use super::{Certifier, GammaBoundEstimator};
use crate::design::proof::claim::{Claim, GuaranteeKind};
use crate::error::ParameterError;
use crate::{Matrix, Result, Setting, Weight};

/// Checks that `estimator` can answer for the prior, by its box or by its enclosing ellipsoid.
pub(crate) fn check_prior(estimator: &dyn GammaBoundEstimator, setting: &Setting) -> Result<()> {
    match &setting.physical {
        Some(prior) if prior.is_black_box() && !estimator.covers_box(prior) => {
            ParameterError::BlackBoxNeedsSampling.fail()
        }
        _ => Ok(()),
    }
}

/// The estimator's certifier. It is not shown a box that it does not know how to cover.
pub(crate) fn certifier_for(
    estimator: &dyn GammaBoundEstimator,
    setting: &Setting,
) -> Result<Box<dyn Certifier>> {
    if setting.physical.as_ref().is_none_or(|prior| estimator.covers_box(prior)) {
        return estimator.certifier(setting);
    }
    check_prior(estimator, setting)?;
    Ok(Box::new(Enclosed(estimator.certifier(&Setting { physical: None, ..setting.clone() })?)))
}

/// A certifier for the enclosing ellipsoid. The box's plants fill none of its volume, so a claim
/// for all but a share of it says nothing about them.
struct Enclosed(Box<dyn Certifier>);

impl Enclosed {
    /// A plugin states its claim with its answer, so the check comes after it.
    fn checked<T>(&self, answer: Result<T>) -> Result<T> {
        if self.claim().kind == GuaranteeKind::Probabilistic {
            return ParameterError::SampledEllipsoid.fail();
        }
        answer
    }
}

impl Certifier for Enclosed {
    fn claim(&self) -> Claim {
        self.0.claim()
    }

    fn required_gain(&self, signal: &Matrix, goal: &Weight) -> Result<f64> {
        self.checked(self.0.required_gain(signal, goal))
    }

    fn envelope(&self, signal: &Matrix) -> Result<Matrix> {
        self.checked(self.0.envelope(signal))
    }

    fn draft(&self) -> Option<&dyn Certifier> {
        self.0.draft()
    }
}
