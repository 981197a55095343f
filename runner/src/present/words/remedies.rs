//! The remedies for core's errors, given what the config has chosen. Core words the causes.

use std::fmt;

use tarex_core::output_error::ModelError;
use tarex_core::physical::ParameterError;
use tarex_core::{
    Error, Infeasibility, LimitKind, PriorDefect, Regressor, StepsTrial, ViolationCause,
};

use super::advice::Advice;
use crate::config::Circumstances;
use crate::workflow::result::Refusal;

const USE_SCENARIO: &str = "use `bounds: {type: scenario}` for a probabilistic guarantee";
const USE_TUNED_GAINS: &str = "take the gains that `tarex tune` finds for that prior";

impl std::error::Error for Refusal {}

impl fmt::Display for Refusal {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let cause = self.build_message_context().describe_error(&self.cause);
        self.add_remedies(cause).fmt(out)
    }
}

impl Refusal {
    fn add_remedies(&self, cause: String) -> Advice {
        let (advice, setup) = (Advice::new(&cause), &self.circumstances);
        match &self.cause {
            Error::PriorTooWide { flaws, .. } => advice.suggest_narrower_prior(flaws, setup),
            Error::LimitsConflict { kind, wider_than_prior, more_steps, .. } => {
                let is_informative = !wider_than_prior || setup.is_output_error;
                let advice = advice
                    .or(self.describe_limit_increase(*kind))
                    .or_if(is_informative, "relax the goal")
                    .or_if(!is_informative, "lower the bound if the real disturbance is smaller")
                    .or_if(
                        is_informative && !setup.seeks_accuracy,
                        "set `objective: accuracy` for the best signal within the limits",
                    );
                self.suggest_more_steps(advice, *more_steps)
            }
            Error::LimitBroken { breach: ViolationCause::FixedSignal, .. } => {
                advice.or("lower the amplitude").or("let `finite_time` design the signal")
            }
            Error::LimitBroken { kind, .. } => advice
                .or(self.describe_limit_increase(*kind))
                .or("lower the disturbance bound")
                .or_if(
                    *kind == LimitKind::Output && setup.prior_is_identified && !setup.has_feedback,
                    "for an integrator, remove any `operating_point` to use its balance, or add \
                     `feedback`",
                ),
            Error::BoundContradicted { .. } => advice.or("raise the bound above that"),
            Error::Physical(error) => advise_on_parameters(&cause, error),
            Error::OutputError(error) => advise_on_model(advice, error, setup),
            Error::Infeasible(error) => self.advise_on_infeasibility(advice, error),
            _ => advice,
        }
    }

    fn advise_on_infeasibility(&self, advice: Advice, cause: &Infeasibility) -> Advice {
        use Infeasibility::*;
        let setup = &self.circumstances;
        match cause {
            UnstableModel { .. } | SpectralNeedsStability { .. } => advice.suggest_feedback(setup),
            FlawedPrior { flaws, .. } | TransferUnbounded { flaws, .. } => {
                advice.suggest_narrower_prior(flaws, setup)
            }
            StatesUnbounded => advice.suggest_narrower_prior(&[], setup),
            SignalNotExciting => advice.or("use more frequencies, a wider band or a shorter hold"),
            NotZeroAt { .. } => advice.or("change that sample").or("drop the limit"),
            LoopRounding => advice
                .or("if the loop is much slower than its sampling, give the prior and the \
                     experiment a longer `sample_time`")
                .or(USE_TUNED_GAINS),
            NotSettling if setup.has_feedback => {
                advice.or("change the gains in `feedback`").or("narrow the prior")
            }
            NotSettling => {
                let (key, feedback) = match setup.is_output_error {
                    true => ("limits.output", "a PID in `feedback`"),
                    false => ("limits.state", "`feedback: {type: robust}`"),
                };
                advice
                    .or(format!("stabilise the plant with {feedback}"))
                    .or("narrow the prior")
                    .or(format!("set `{key}: none` and monitor the rig"))
            }
            DisturbanceBreaksLimits => {
                advice.or("raise the limit").or("lower the disturbance bound")
            }
            DisturbanceCancelsExcitation { more_steps, .. } => self.suggest_more_steps(
                advice.or("raise the limit").or("lower the disturbance bound"),
                *more_steps,
            ),
            PoleOnLine { .. } => {
                advice.or("drop that line").or_if(!setup.has_feedback, "add `feedback`")
            }
            FewStablePlants => advice
                .or("narrow it")
                .or_if(!setup.feedback_is_robust, "use `feedback: {type: robust}`"),
            SpectralInfeasible { .. } => advice
                .or("narrow the prior")
                .or("change `input.frequencies`")
                .or("use `finite_time`"),
            TooFewTransitions { .. } => advice.or("record a longer log"),
            ZeroRegressor { regressor } | ConstantRegressor { regressor } => {
                let verb = if regressor.is_state() { "excite" } else { "vary" };
                advice.or(format!("{verb} it during the experiment")).or("leave it out")
            }
            DependentRegressor { regressor: Regressor::State(_), .. } => {
                advice.or("use a signal with more frequencies").or("leave a redundant state out")
            }
            DependentRegressor { others, .. } if others.iter().all(Regressor::is_state) => {
                advice.or("add an independent signal with several frequencies")
            }
            DependentRegressor { .. } => advice.or("give each input its own signal"),
        }
    }

    /// Advises to raise a limit, and names the source of one that the config does not specify.
    fn describe_limit_increase(&self, kind: LimitKind) -> String {
        match self.default_limits.iter().find(|(default, _)| *default == kind) {
            Some((_, source)) => {
                format!(
                    "set `{}`, which defaults to {source}, as far as the rig allows",
                    kind.key()
                )
            }
            None => "raise that limit".into(),
        }
    }

    /// Advises more steps only where a trial design has shown that they help.
    fn suggest_more_steps(&self, advice: Advice, trial: Option<StepsTrial>) -> Advice {
        match trial {
            Some(StepsTrial { helps: true, steps, radius: Some(radius) }) => {
                let accuracy = self.build_message_context().format_accuracy(radius);
                advice.or(format!("add steps: {steps} reach {accuracy}"))
            }
            Some(StepsTrial { helps: false, steps, .. }) => advice
                .then(Some(format!("A longer experiment does not help; {steps} steps were tried"))),
            _ => advice,
        }
    }
}

/// Puts the config key before `cause`, since core cannot tell where a parameter was specified.
fn advise_on_parameters(cause: &str, error: &ParameterError) -> Advice {
    use ParameterError::*;
    let at_key = |key| Advice::new(format!("{key}: {cause}"));
    match error {
        OutOfCells { .. } => {
            at_key("bounds").or(USE_SCENARIO).or("raise `bounds.max_cells`").or("narrow the ranges")
        }
        BlackBoxNeedsSampling => at_key("bounds")
            .or(USE_SCENARIO)
            .or("write the matrices as expressions in place of `prior.plant`, for a proof"),
        NoEnclosure => at_key("prior.parameters"),
        Unidentifiable { .. } | RangesMeetGoal => at_key("goal.parameters"),
        _ => at_key("prior"),
    }
}

fn advise_on_model(advice: Advice, error: &ModelError, setup: &Circumstances) -> Advice {
    use ModelError::*;
    let (narrow_prior, correct_prior) = match setup.prior_is_identified {
        true => (
            "identify the prior again from a longer log or a larger signal",
            "identify the prior again from a longer log",
        ),
        false => (
            "narrow the ranges of `prior.a`",
            "check the signs in `prior.a`: a pole at 0.9 is [1, -0.9]",
        ),
    };
    match error {
        TooFewRows { .. } => advice.or("record a longer log").or("lower the orders in `model`"),
        ConstantOutput => advice.or("check the sensor and the column").or("use a larger signal"),
        NotExcited { constant: true, .. } => advice
            .or("vary it during the experiment")
            .or("give its earlier value in `data.input_before` if it stepped as the log began")
            .or("leave it out"),
        NotExcited { .. } => {
            advice.or("give each input its own signal with more frequencies").or("lower `model.nb`")
        }
        ZeroResponse { .. } => advice.or("leave that frequency out of the goal").or_if(
            !setup.prior_is_identified,
            "give that numerator a nominal value other than zero",
        ),
        UndampedPole { .. } => advice.or("leave that frequency out of the goal").or(narrow_prior),
        UnresolvedBand { .. } => advice.or("leave that frequency out of the band").or(narrow_prior),
        UnstableNominal { .. } => advice.or(correct_prior).or(
            "give the PID that stabilises it during the test, as `feedback: {type: pid, kp: 2, \
             ki: 0.1}`",
        ),
        UnstablePrior { .. } => advice
            .or("give the PID that runs during the test, as `feedback: {kp: 2, ki: 0.1}`")
            .or("set `model.stable: true` if the rig is known to be stable")
            .or(narrow_prior),
        NotHeld { holds_nominal: true } => advice.or(USE_TUNED_GAINS).or(narrow_prior),
        NotHeld { holds_nominal: false } => advice
            .or("check that the gains are for the parallel form in seconds, with u = \
                 C·(reference − y)")
            .or(USE_TUNED_GAINS),
        NoStableModel { .. } => advice.or(correct_prior),
        TooFewSteps { .. } => advice.or("add steps"),
        _ => advice,
    }
}

impl Advice {
    /// Adds the remedies for a prior that is too wide, or that has `defects`.
    pub fn suggest_narrower_prior(self, defects: &[PriorDefect], setup: &Circumstances) -> Self {
        let advice = if setup.prior_is_identified {
            self.or("identify the prior again from a log with a larger signal")
                .or("lower that log's bound if the real disturbance is smaller")
                .or_if(
                    !setup.is_output_error,
                    "fit that log with `model: {type: output_error}` if its sensors are noisy",
                )
        } else if setup.has_rounds {
            self.or("narrow the prior with a pilot experiment")
        } else {
            self.or("narrow the prior with a pilot experiment (`experiment.rounds` simulates that)")
        };
        let is_unstable = defects.iter().any(|it| matches!(it, PriorDefect::Unstable { .. }));
        let advice = advice.or_if(
            is_unstable && !setup.feedback_is_robust,
            "stabilise it with `feedback: {type: robust}`",
        );
        match (setup.samples_prior, defects.is_empty()) {
            (true, _) => advice,
            (false, true) => advice.or(USE_SCENARIO),
            (false, false) => advice.then(Some(
                "`scenario` does not help, since it has to cover those plants too".into(),
            )),
        }
    }

    /// Adds the remedies for an unstable nominal state model.
    pub fn suggest_feedback(self, setup: &Circumstances) -> Self {
        let may_be_continuous = !setup.prior_is_continuous && !setup.prior_is_identified;
        let hint = "If A and B are continuous, set `prior.continuous: true`";
        self.or_if(!setup.feedback_is_robust, "use `feedback: {type: robust}`")
            .or(match setup.has_feedback {
                true => "check the sign of `K`: tarex uses u = Kx + v, so negate an LQR gain",
                false => "give a stabilising `K` for u = Kx + v, which is a negated LQR gain",
            })
            .then(may_be_continuous.then(|| hint.into()))
    }
}
