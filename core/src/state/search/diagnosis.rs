//! Finds out why a design failed, and what would help.

use crate::error::ParameterError;
use crate::numerics::root::{bisect, get_geometric_mean};
use crate::progress::Stage;
use crate::state::model::problem::MAX_STATE_GROWTH;
use crate::state::model::whitening::Whitening;
use crate::state::proof::estimator::robust_lmi::NARROWING_RESERVE;
use crate::state::proof::estimator::{GammaBoundEstimator, certifier_for};
use crate::state::search::flaws::prior_flaws;
use crate::{Error, FailureMode, Infeasibility, Matrix, PriorDefect, Result, Setting, Weight};

/// Growth from which an unstable plant is blamed for a failure. Any prior around an integrator
/// holds plants that grow a little, and those do no harm.
const MIN_HARMFUL_GROWTH: f64 = 2.0;
/// Growth from which a Gram matrix has no digit left, so that it explains a numerical failure.
const MIN_OVERFLOW_GROWTH: f64 = 1e8;
/// The factor between the priors that are tried for a provable one.
const NARROWING_FACTOR: f64 = 4.0;
/// The number of priors that are tried: up to 1e12 times narrower, where rounding dominates.
const MAX_NARROWING_STEPS: i32 = 20;
/// The bisections of the last narrowing step. They find the factor to 9%.
const NARROWING_BISECTION_COUNT: usize = 4;

/// The circumstances of a failure.
pub(crate) struct Diagnosis<'a> {
    pub setting: &'a Setting,
    pub goal: &'a Weight,
    pub estimator: &'a dyn GammaBoundEstimator,
    /// The signal that failed, or one that the design would try.
    pub signal: &'a Matrix,
}

impl Diagnosis<'_> {
    /// Adds to `error` what can be found out about its cause.
    pub fn explain(&self, error: Error) -> Error {
        let explained = self.try_explain(error);
        // What was found while the work was being cancelled cannot be trusted.
        self.setting.monitor.check().and(explained).unwrap_or_else(|cancelled| cancelled)
    }

    fn try_explain(&self, mut error: Error) -> Result<Error> {
        let may_be_instability = matches!(
            error,
            Error::PriorTooWide { .. }
                | Error::NotExcited(_)
                | Error::Numerical(_)
                | Error::Physical(ParameterError::OutOfCells { .. })
                | Error::Infeasible(
                    Infeasibility::SignalNotExciting | Infeasibility::FlawedPrior { .. }
                )
        );
        if may_be_instability && let Some(pole_modulus) = self.setting.runaway_pole() {
            return Ok(Infeasibility::UnstableModel { pole_modulus }.error());
        }
        match &mut error {
            Error::PriorTooWide { narrowing, flaws } => {
                *flaws = self.flaws(MIN_HARMFUL_GROWTH)?;
                *narrowing = narrowing.or_else(|| self.narrowing());
            }
            // A certificate exists, so only plants that grow a lot can be what fills the limits.
            Error::LimitsConflict { flaws, .. } => *flaws = self.flaws(MAX_STATE_GROWTH)?,
            Error::Infeasible(
                Infeasibility::FlawedPrior { flaws, .. }
                | Infeasibility::TransferUnbounded { flaws, .. }
                | Infeasibility::SpectralInfeasible { flaws, .. },
            ) if flaws.is_empty() => *flaws = self.flaws(MIN_HARMFUL_GROWTH)?,
            Error::Infeasible(Infeasibility::SignalNotExciting) if self.excites_centre() => {
                let flaws = self.flaws(MAX_STATE_GROWTH)?;
                if !flaws.is_empty() {
                    error = Infeasibility::FlawedPrior { flaws, symptom: FailureMode::Unexcited }
                        .error();
                }
            }
            Error::Numerical(_) if self.excites_centre() => {
                let flaws = self.flaws(MIN_OVERFLOW_GROWTH)?;
                if flaws.iter().any(|flaw| matches!(flaw, PriorDefect::Unstable { .. })) {
                    error = Infeasibility::FlawedPrior { flaws, symptom: FailureMode::Overflow }
                        .error();
                }
            }
            _ => {}
        }
        Ok(error)
    }

    fn flaws(&self, least_growth: f64) -> Result<Vec<PriorDefect>> {
        self.setting.monitor.report(Stage::Diagnosing, 0, None)?;
        prior_flaws(self.setting, least_growth)
    }

    fn excites_centre(&self) -> bool {
        let record = self.setting.prior.centre().respond(self.signal, None);
        Whitening::of(&self.setting.informative(record)).is_ok()
    }

    /// How many times narrower a prior is for which the signal can be certified.
    fn narrowing(&self) -> Option<f64> {
        let is_provable = |narrowing: f64| {
            let Ok(narrowed) = self.setting.shrunk(1.0 / narrowing) else { return false };
            !narrowed.monitor.is_cancelled()
                && certifier_for(self.estimator, &narrowed).is_ok_and(|certifier| {
                    let draft = certifier.draft().unwrap_or(&*certifier);
                    draft.required_gain(self.signal, self.goal).is_ok()
                })
        };
        let mut factors = (1..=MAX_NARROWING_STEPS).map(|power| NARROWING_FACTOR.powi(power));
        let enough = factors.find(|&factor| is_provable(factor))?;
        let bracket = [enough, enough / NARROWING_FACTOR];
        let enough = bisect(bracket, NARROWING_BISECTION_COUNT, get_geometric_mean, is_provable);
        Some(NARROWING_RESERVE * enough)
    }
}
