//! From a proposal to a guaranteed signal: scaling, verification and the lower bound.

use super::proof::claim::Claim;
use super::proof::evaluator::CertifiedEvaluator;
use super::proof::limits::LimitChecker;
use super::proof::verdict::{Guarantee, check_ends};
use super::search::effort::{CERTIFIED_FRACTION, OPTIMISED_FRACTION};
use super::search::lower_bound::{LowerBound, compute_lower_bound};
use super::search::optimiser::OptimisedSignal;
use super::search::remarks::{Diagnostics, Remark, collect_remarks};
use super::search::surrogate::Surrogate;
use crate::margins::GAIN_RESERVE;
use crate::progress::{Progress, Stage};
use crate::{Error, Infeasibility, Matrix, Objective, Output, Result};

/// The first fraction added to the required gain: ten times the certifier's tolerance.
const INITIAL_SURPLUS: f64 = 1e-4;
/// The factor on the surplus after each attempt, for a certifier with a larger tolerance.
const SURPLUS_GROWTH: f64 = 3.0;
/// The maximum number of scaling attempts. The last one adds 2.4%.
const MAX_SCALING_ATTEMPTS: usize = 6;

/// The proof and the surrogate of one problem.
pub(crate) struct Pipeline<'a, S> {
    pub proof: &'a dyn CertifiedEvaluator,
    pub surrogate: &'a S,
}

/// A signal with its guarantee and the lower bound on its energy.
pub(crate) struct VerifiedSignal {
    pub signal: Matrix,
    pub guarantee: Guarantee,
    pub lower_bound: f64,
    pub round_count: usize,
    pub convergence: Vec<(usize, f64)>,
    pub remarks: Vec<Remark>,
}

impl<S: Surrogate + Diagnostics> Pipeline<'_, S> {
    /// Verifies `signal` without scaling it, for `multiple` times the goal's error.
    pub fn certify_signal(&self, signal: &Matrix, multiple: f64) -> Result<Guarantee> {
        let gain = self.proof.compute_gain(signal, multiple);
        let gain = gain.map_err(|error| self.surrogate.explain_error(error, signal));
        self.issue_guarantee(signal, multiple, gain)
    }

    /// Scales a proposal if it `is_scalable`, verifies the resulting signal, and adds the lower
    /// bound. `published` is the claim of the published method's bounds, if it was made with them.
    pub fn finish_design(
        &self,
        proposal: OptimisedSignal<S::Scenarios>,
        is_scalable: bool,
        published: Option<&Claim>,
        report: &dyn Fn(Progress) -> Result<()>,
    ) -> Result<VerifiedSignal> {
        let OptimisedSignal { signal, round_count, convergence, scenarios } = proposal;
        report(Progress::in_design(Stage::Certifying, 0, OPTIMISED_FRACTION))?;
        let (signal, guarantee) = if is_scalable {
            self.scale_signal(signal)?
        } else {
            let multiple = self.proof.find_unscaled_multiple(&signal)?;
            let mut guarantee = self.certify_signal(&signal, multiple)?.check_limits()?;
            published.into_iter().for_each(|claim| guarantee.fall_back(claim));
            (signal, guarantee)
        };
        // The families keep the ends at zero, but a method need not keep to its family.
        check_ends(&signal, self.proof.get_context().limits)?;

        report(Progress::in_design(Stage::Floor, 0, CERTIFIED_FRACTION))?;
        // The computation may fail for a defective prior.
        let bound =
            compute_lower_bound(self.surrogate, guarantee.goal_multiple, &signal, scenarios)
                .unwrap_or(LowerBound::ZERO);
        let remarks = collect_remarks(self.surrogate, &signal, &guarantee, &bound, is_scalable)?;
        let lower_bound = bound.energy;
        Ok(VerifiedSignal { signal, guarantee, lower_bound, round_count, convergence, remarks })
    }

    fn issue_guarantee(
        &self,
        signal: &Matrix,
        multiple: f64,
        gain: Result<f64>,
    ) -> Result<Guarantee> {
        let search_margin = || self.surrogate.search_margin(signal, multiple);
        Guarantee::verify_signal(self.proof, signal, multiple, gain, search_margin)
    }

    /// Scales `proposal` for the objective, and verifies the resulting signal.
    fn scale_signal(&self, proposal: Matrix) -> Result<(Matrix, Guarantee)> {
        let (proof, limits) = (self.proof, LimitChecker::new(self.proof)?);
        let find_conflict = || {
            let largest = limits.scale_to_limits(&proposal)?;
            let binding = limits.compute_usage(&limits.compute_envelope(&largest)?).1;
            let binding = binding.ok_or_else(|| Error::overflow("the signal within the limits"))?;
            Ok(self.describe_conflict(binding, proof.find_multiple(&largest)?))
        };
        if proof.get_context().objective == Objective::Accuracy {
            let signal = limits.scale_to_limits(&proposal)?;
            let Some(multiple) = proof.find_multiple(&signal)? else {
                return Err(find_conflict()?);
            };
            let gain = proof.compute_gain(&signal, multiple);
            return self.issue_guarantee(&signal, multiple, gain).map(|it| (signal, it));
        }
        // A proposal usually comes at its required gain, and then the first attempt succeeds.
        let mut surplus = INITIAL_SURPLUS;
        let mut signal = &proposal * (1.0 + surplus);
        for _ in 0..MAX_SCALING_ATTEMPTS {
            let gain = proof.compute_gain(&signal, 1.0)?;
            if (1.0 - SURPLUS_GROWTH * surplus..=1.0 - GAIN_RESERVE).contains(&gain) {
                let guarantee = self.issue_guarantee(&signal, 1.0, Ok(gain))?;
                return match guarantee.broken_limit() {
                    Some(_) => Err(find_conflict()?),
                    None => Ok((signal, guarantee)),
                };
            }
            signal *= gain * (1.0 + surplus);
            surplus *= SURPLUS_GROWTH;
        }
        Err(Error::Numerical(
            "bounds: the required gain does not settle when the signal is scaled by it; try \
             another seed or estimator"
                .into(),
        ))
    }

    /// Returns the error for limits within which the best signal reaches `shortfall` times the
    /// goal's error.
    fn describe_conflict(&self, binding: &Output, shortfall: Option<f64>) -> Error {
        let Output { kind, channel, .. } = *binding;
        let Some(shortfall) = shortfall else {
            return Infeasibility::DisturbanceCancelsExcitation { kind, channel, more_steps: None }
                .error();
        };
        Error::LimitsConflict {
            shortfall,
            radius: shortfall * self.proof.get_goal_radius(),
            kind,
            channel,
            wider_than_prior: self.surrogate.is_met_by_prior(shortfall),
            more_steps: None,
            flaws: Vec::new(),
        }
    }
}
