//! The verdict on one signal, exactly as it is written out.

use super::claim::{Claim, GuaranteeKind, Sampling};
use super::evaluator::CertifiedEvaluator;
use super::limits::compute_envelope;
use super::response::ResponseBound;
use crate::margins;
use crate::numerics::dense::is_finite;
use crate::{Error, Infeasibility, LimitKind, Limits, Matrix, Output, Result, ViolationCause};

/// What is promised for a signal.
#[derive(Debug, Clone)]
pub struct Guarantee {
    /// How firm the promise is. It is `None` if the signal needs more gain or breaks a limit.
    pub kind: GuaranteeKind,
    /// The estimator that judged the signal, or `branch_and_bound` for the proof on output-error
    /// models.
    pub source: String,
    /// The terms of a probabilistic certificate.
    pub sampling: Option<Sampling>,
    /// The factor by which the signal must be scaled for the certificate, if any is enough.
    pub required_gain: Option<f64>,
    /// Why no factor is enough.
    pub cause: Option<Error>,
    /// The error that the promise is about, as a multiple of the goal's. It is 1 except under
    /// [`Objective::Accuracy`](crate::Objective::Accuracy).
    pub goal_multiple: f64,
    /// The least λ_min(ΦΦᵀ, γD) that a search over the prior and the disturbances found. For
    /// output-error models, the square of the promised ε over the largest that a search found.
    pub searched_margin: f64,
    /// The worst case for each limit.
    pub limits: Vec<LimitUse>,
    /// For output-error models, what the signal proves as it stands, if it excites them.
    pub response: Option<ResponseBound>,
    /// For how many steps after the signal the limits hold too, with the signal at zero.
    pub settling_steps: usize,
    is_proportional: bool,
}

/// The worst case for one limited channel.
#[derive(Debug, Clone)]
pub struct LimitUse {
    /// Which limit.
    pub kind: LimitKind,
    /// Its config key.
    pub key: &'static str,
    /// Which state, input or output.
    pub channel: usize,
    /// The limit.
    pub limit: f64,
    /// The largest absolute value that the channel can take.
    pub worst: f64,
    /// The output error, drift included, that `worst` allows for at each sample.
    pub error_peak: f64,
    /// False if `worst` holds for the prior's centre only, because the estimator claims nothing.
    pub is_guaranteed: bool,
}

impl Guarantee {
    /// The first limit that the signal can exceed.
    pub(crate) fn broken_limit(&self) -> Option<&LimitUse> {
        self.limits.iter().find(|used| used.worst > used.limit)
    }

    /// What the same signal guarantees of a frequency response if the bound on the output error is
    /// `ratio` times as large. The error does not enter the regressors, so the half-width is
    /// proportional to it. `None` for a state model or a goal on parameters, where that is not so.
    pub fn for_larger_error(&self, ratio: f64) -> Option<Self> {
        let response = self
            .response
            .clone()
            .filter(|_| self.is_proportional && ratio >= 1.0)?
            .divided_by(1.0 / ratio);
        let is_fed_back = response.loop_peak.is_some();
        let mut wider = Self {
            response: Some(response),
            required_gain: self.required_gain.map(|gain| gain * ratio),
            goal_multiple: self.goal_multiple * ratio,
            ..self.clone()
        };
        // A loop takes the error to the limited quantities, of which it is at most all.
        wider.limits.iter_mut().filter(|_| is_fed_back).for_each(|used| used.worst *= ratio);
        if wider.broken_limit().is_some() {
            wider.kind = GuaranteeKind::None;
        }
        Some(wider)
    }

    /// For a signal that may not be scaled, only a broken limit is a failure.
    pub(crate) fn check_limits(self) -> Result<Self> {
        let Some(&LimitUse { kind, channel, worst, limit, .. }) = self.broken_limit() else {
            return Ok(self);
        };
        let (breach, ratio) = (ViolationCause::FixedSignal, worst / limit);
        Err(Error::LimitBroken { channel, kind, breach, ratio })
    }

    /// Without a certificate, the published argument remains, if its bounds `claim` anything.
    pub(crate) fn fall_back(&mut self, claim: &Claim) {
        if self.kind == GuaranteeKind::None {
            self.source.clone_from(&claim.source);
            if claim.kind != GuaranteeKind::None {
                self.kind = GuaranteeKind::Asymptotic;
            }
        }
    }

    /// Verifies `signal`, which needs this `gain` for `goal_multiple` times the goal's error.
    /// `search_margin` returns the smallest margin found, which can only refute the proof.
    pub(crate) fn verify_signal(
        proof: &dyn CertifiedEvaluator,
        signal: &Matrix,
        goal_multiple: f64,
        gain: Result<f64>,
        search_margin: impl FnOnce() -> Result<f64>,
    ) -> Result<Self> {
        let (required_gain, cause) = match gain {
            Ok(gain) if gain.is_normal() && gain > 0.0 => (Some(gain), None),
            Ok(gain) => {
                return Err(Error::Extension(format!(
                    "bounds: the estimator gave {gain} as the gain, not a number above zero"
                )));
            }
            Err(error) if error.is_uncertifiable() => (None, Some(error)),
            Err(error) => return Err(error),
        };
        let context = proof.get_context();
        let claim = proof.get_claim();
        let mut limits: Vec<LimitUse> = Vec::new();
        for (output, row) in context.outputs.iter().zip(compute_envelope(proof, signal)?.row_iter())
        {
            let Output { kind, channel, limit, error_peak, .. } = *output;
            // Under feedback an input has two outputs, the signal and then the total.
            let signal = limits
                .pop_if(|last| (last.kind, last.channel) == (kind, channel))
                .map_or(0.0, |last| last.worst);
            let is_guaranteed = !output.uncertain || claim.kind != GuaranteeKind::None;
            limits.push(LimitUse {
                kind,
                key: kind.key(),
                channel,
                limit,
                worst: row.max().max(signal),
                error_peak,
                is_guaranteed,
            });
        }
        let searched_margin = search_margin()?;
        context.monitor.check()?;
        let accepted = required_gain.is_some_and(|gain| gain <= 1.0);
        if accepted
            && claim.kind == GuaranteeKind::Proved
            && searched_margin < 1.0 - margins::COUNTEREXAMPLE
        {
            let evidence = format!(
                "a search found a plant and a disturbance with margin {searched_margin:.6} < 1"
            );
            return Err(Error::Falsified { estimator: claim.source, evidence });
        }
        let mut verdict = Self {
            kind: claim.kind,
            source: claim.source,
            sampling: claim.sampling,
            required_gain,
            cause,
            goal_multiple,
            searched_margin,
            limits,
            response: proof.bound_response(signal),
            settling_steps: proof.get_settling_steps(),
            is_proportional: proof.is_proportional(),
        };
        if !accepted || verdict.broken_limit().is_some() {
            verdict.kind = GuaranteeKind::None;
        }
        Ok(verdict)
    }
}

/// Checks that a given signal has this `shape`, and is zero where the `limits` ask for it.
pub(crate) fn check_signal(signal: &Matrix, shape: (usize, usize), limits: &Limits) -> Result<()> {
    if signal.shape() != shape || !is_finite(signal) {
        return Err(Error::invalid(
            "signal",
            format!("must hold finite values for {} inputs and {} steps", shape.0, shape.1),
        ));
    }
    check_ends(signal, limits)
}

/// Checks that `signal` is zero where the `limits` ask for it.
pub(crate) fn check_ends(signal: &Matrix, limits: &Limits) -> Result<()> {
    let is_moving = |step| signal.column(step).amax() > margins::ZERO_SAMPLE * signal.amax();
    match limits.pinned_steps(signal.ncols()).find(|&(_, step)| is_moving(step)) {
        Some((endpoint, _)) => Err(Infeasibility::NotZeroAt { endpoint }.error()),
        None => Ok(()),
    }
}
