//! The one sentence for each error's cause.
//!
//! A remedy that depends on what the caller has configured is left to the caller.

use std::fmt;

use super::format::{at_least, digits, half_width, number};
use super::output_error::{Component, ModelError};
use super::{
    Endpoint, Error, Infeasibility, LimitKind, PriorDefect, Regressor, SpectralFailure,
    ViolationCause,
};

/// The channel names and the problem's settings that messages refer to.
///
/// An error's `Display` uses the default, which refers to channels by number.
#[derive(Debug, Clone, Default)]
pub struct MessageContext {
    /// The names of the states, or of an output-error model's outputs.
    pub measured_names: Vec<String>,
    /// The names of the inputs.
    pub input_names: Vec<String>,
    /// The index of the output that was being fitted.
    pub fitted_output: Option<usize>,
    /// Whether accuracy is the relative error of a frequency response, rather than a radius.
    pub is_output_error: bool,
    /// Whether the goal is on the controller, so that the accuracy differs by frequency.
    pub goal_is_control: bool,
    /// Whether the experiment runs under feedback.
    pub has_feedback: bool,
}

impl MessageContext {
    /// Describes the cause of `error`, after the config key that it concerns.
    pub fn describe_error(&self, error: &Error) -> String {
        match error {
            Error::Invalid { key, message } => format!("{key}: {message}"),
            Error::PriorTooWide { narrowing, flaws } => describe_wide_prior(*narrowing, flaws),
            Error::LimitsConflict {
                kind,
                channel,
                shortfall,
                radius,
                wider_than_prior,
                flaws,
                ..
            } => {
                let mut message = format!(
                    "limits: the goal cannot be guaranteed within them, and {} binds. The \
                     reachable accuracy is {}, which is {} times the goal's error",
                    self.name_limit(*kind, *channel),
                    self.format_accuracy(*radius),
                    at_least(*shortfall)
                );
                // An output-error guarantee is for a zero residual, which the prior did not have.
                if *wider_than_prior && !self.is_output_error {
                    message +=
                        ". That is wider than the prior, so the experiment would add nothing";
                }
                if let Some(plants) = describe_defects(flaws) {
                    message += &format!(". The prior contains {plants}");
                }
                message
            }
            Error::LimitBroken { kind, channel, breach, ratio } => format!(
                "{}: {} can reach {} times its limit{}",
                kind.key(),
                self.name_limited_channel(*kind, *channel),
                number(*ratio),
                match (breach, kind) {
                    (ViolationCause::FixedSignal, _) =>
                        ". Neither a fixed `amplitude` nor the `spectral` method adapts to limits",
                    (_, LimitKind::Output) =>
                        " with no signal, through the output error and any drift",
                    _ => " through the disturbance alone, so no accuracy is reachable",
                }
            ),
            Error::Unsupported(feature) => format!(
                "bounds: this estimator does not give {feature}; use one that does, such as \
                 `robust_lmi`"
            ),
            Error::Falsified { estimator, evidence } => format!(
                "bounds: {estimator} gave a false bound: {evidence}. Use another estimator, and \
                 tell its author"
            ),
            Error::BoundContradicted { bound, least } => format!(
                "disturbance.bound: the data contradict it. It allows an energy of {}, but the \
                 least that the data allow is {}",
                number(*bound),
                digits(*least, 7)
            ),
            Error::Unreachable(message)
            | Error::NotExcited(message)
            | Error::Numerical(message)
            | Error::Extension(message) => message.clone(),
            Error::Cancelled => "cancelled".into(),
            Error::Physical(cause) => cause.to_string(),
            Error::Infeasible(cause) => self.describe_infeasibility(cause),
            Error::OutputError(cause) => self.describe_model_error(cause),
        }
    }

    /// Formats a reachable accuracy, rounded up, in the terms of the goal.
    pub fn format_accuracy(&self, radius: f64) -> String {
        match (self.is_output_error, self.goal_is_control) {
            (true, true) => format!("{} where the controller needs it most", half_width(radius)),
            (true, false) => half_width(radius),
            (false, _) => format!("a radius of {}", at_least(radius)),
        }
    }

    /// Describes a nominal model whose largest pole has the modulus `pole_modulus`.
    pub fn describe_unstable_model(&self, pole_modulus: f64) -> String {
        let subject = if self.has_feedback { "the model under its feedback" } else { "the model" };
        format!("{subject} is unstable: it has a pole of modulus {}", digits(pole_modulus, 5))
    }

    fn describe_infeasibility(&self, cause: &Infeasibility) -> String {
        use Infeasibility::*;
        match cause {
            UnstableModel { pole_modulus } => format!(
                "feedback: nothing can be proved, because {}",
                self.describe_unstable_model(*pole_modulus)
            ),
            FlawedPrior { flaws, .. } => format!(
                "prior: no signal is enough, because it contains {}",
                describe_defects(flaws).unwrap_or("plants that are very hard to excite".into())
            ),
            TransferUnbounded { narrowing, flaws } => describe_wide_prior(*narrowing, flaws),
            SignalNotExciting => "input: the signal does not excite every direction of the model, \
                so no gain is enough"
                .into(),
            NotZeroAt { endpoint } => format!(
                "{}: the signal's {} sample is not zero",
                endpoint.key(),
                if *endpoint == Endpoint::Start { "first" } else { "last" }
            ),
            StatesUnbounded => {
                "limits: without a finite-time proof, nothing bounds the states over the prior"
                    .into()
            }
            NotSettling => format!(
                "{}: cannot be proved after the signal, because the prior contains a model that \
                 does not settle: an unstable one, or one with two integrating or very slow modes",
                match (self.has_feedback, self.is_output_error) {
                    (true, _) => "limits",
                    (false, true) => LimitKind::Output.key(),
                    (false, false) => LimitKind::State.key(),
                }
            ),
            LoopRounding => "feedback: rounding errors prevent a proof, because a pole of the \
                nominal loop is too close to the unit circle"
                .into(),
            DisturbanceBreaksLimits => {
                "limits: the disturbance alone can break them, so no accuracy is reachable".into()
            }
            DisturbanceCancelsExcitation { kind, channel, .. } => format!(
                "limits: within {}, the disturbance can cancel the excitation, so no accuracy is \
                 reachable",
                self.name_limit(*kind, *channel)
            ),
            PoleOnLine { frequency } => {
                format!("input: the model has a pole on the line at {frequency} cycles per sample")
            }
            SpectralNeedsStability { pole_modulus } => format!(
                "feedback: the `spectral` method needs a stable model, but a pole has modulus {}",
                digits(*pole_modulus, 7)
            ),
            FewStablePlants => {
                "prior: almost none of its plants is stable, as `spectral` assumes".into()
            }
            SpectralInfeasible { reason, flaws } => format!(
                "method: the published SDP has no feasible design, because {}",
                match (describe_defects(flaws), reason) {
                    (Some(plants), _) => format!("the prior contains {plants}"),
                    (_, SpectralFailure::UncertainResponse) =>
                        "in some direction the frequency response is smaller than its uncertainty"
                            .into(),
                    _ => "the frequency response is too uncertain".into(),
                }
            ),
            TooFewTransitions { transitions, unknowns } => format!(
                "data: {transitions} usable transitions cannot fix the {unknowns} unknowns of each \
                 state"
            ),
            ZeroRegressor { regressor } | ConstantRegressor { regressor } => format!(
                "data.{}: {} {}",
                if regressor.is_state() { "states" } else { "inputs" },
                self.name_regressor(*regressor),
                match cause {
                    ZeroRegressor { .. } => "is never excited: it is zero throughout",
                    _ => "is constant, so its effect cannot be told from the offset",
                }
            ),
            DependentRegressor { regressor, others } => format!(
                "data: {} is not excited on its own: it is a fixed combination of {}, {}",
                self.name_regressor(*regressor),
                Vec::from_iter(others.iter().map(|other| self.name_regressor(*other))).join(", "),
                match (regressor.is_state(), others.iter().all(Regressor::is_state)) {
                    (true, _) => "as under a single sinusoid or a constant input",
                    (false, true) => "as under pure feedback or a single sinusoid",
                    (false, false) => "so their effects cannot be told apart",
                }
            ),
        }
    }

    fn describe_model_error(&self, cause: &ModelError) -> String {
        use ModelError::*;
        let name_output = |index| name_channel(&self.measured_names, index, "output");
        let name_input = |index| name_channel(&self.input_names, index, "input");
        let fitted = self.fitted_output.map_or("the output".into(), name_output);
        // For the causes that name no config key.
        let prefix = self.fitted_output.map_or(String::new(), |_| format!("{fitted}: "));
        match *cause {
            OutOfRange { quantity, found, least, most } => {
                format!(
                    "{prefix}the number of {quantity} is {found}, but must be {least} to {most}"
                )
            }
            Mismatch { quantity, found, expected } => {
                format!("{prefix}the number of {quantity} is {found}, but must be {expected}")
            }
            NotFinite { quantity, value } => format!(
                "{prefix}the {quantity} contain {value:e}; each must be a number within ±1e100"
            ),
            NoEllipsoid => format!(
                "{prefix}the weight is not symmetric and positive definite within its digits, so \
                 it defines no ellipsoid; give its triangular factor instead"
            ),
            NominalOutsideRange { parameter } => format!(
                "{prefix}coefficient {} lies outside its own range; put it between the bounds",
                parameter + 1
            ),
            BoundTooSmall { rms, least_rms } => format!(
                "{prefix}the bound allows an rms of {rms:.5e}, but the best fit leaves \
                 {least_rms:.5e}; raise the bound above that, or the orders"
            ),
            Unstable { modulus } => format!(
                "{prefix}the model has a pole of modulus {modulus:.6}, so its output diverges; use \
                 a stable one"
            ),
            Unsuited { part } => String::from(match part {
                Component::Method => "this method is for state models; use `finite_time`",
                Component::Estimator => "this estimator is for state models; use `robust_lmi`",
                Component::StateLimit => {
                    "an output-error model has no states to limit; limit its outputs"
                }
            }),
            TooFewRows { rows, needed } => format!(
                "data: {rows} usable rows are too few for the model of {fitted}, which needs \
                 {needed}"
            ),
            ConstantOutput => format!("data.outputs: {fitted} never changes"),
            NotExcited { input, constant: true } => format!(
                "data.inputs: {} is never excited: it does not change in the log",
                name_input(input)
            ),
            NotExcited { input, constant: false } => format!(
                "data.inputs: {} is not excited enough for the model of {fitted}: its lags cannot \
                 be told from each other, or from another input",
                name_input(input)
            ),
            ZeroResponse { output, input, frequency_hz } => format!(
                "goal: the prior's response from {} to {} is zero at {} Hz, so a relative error is \
                 undefined there",
                name_input(input),
                name_output(output),
                number(frequency_hz)
            ),
            UndampedPole { output, frequency_hz } => format!(
                "prior: for {} it contains a pole on the unit circle at {} Hz, where the gain has \
                 no bound",
                name_output(output),
                number(frequency_hz)
            ),
            UnstableNominal { output, modulus } => format!(
                "prior: the nominal model of {} is unstable, with a pole of modulus {}",
                name_output(output),
                digits(modulus, 5)
            ),
            UnstablePrior { output } => format!(
                "feedback: is missing, but with `stable: false` the prior of {} may contain \
                 unstable models, which diverge in open loop",
                name_output(output)
            ),
            UnresolvedBand { frequency_hz } => format!(
                "goal.band_hz: it cannot be proved near {} Hz, where the poles or zeros of the \
                 prior are too close to the unit circle",
                number(frequency_hz)
            ),
            NoStableModel { output } => {
                format!("prior: it contains no stable model of {}", name_output(output))
            }
            NotHeld { holds_nominal: true } => "feedback: it stabilises the nominal model, but is \
                not proved to stabilise every model of the prior"
                .into(),
            NotHeld { holds_nominal: false } => {
                "feedback: its loop is unstable even with the prior's nominal model".into()
            }
            TooFewSteps { output, steps, needed } => format!(
                "experiment.steps: {steps} are too few for the model of {}, which needs at least \
                 {needed}",
                name_output(output)
            ),
        }
    }

    fn name_limit(&self, kind: LimitKind, index: usize) -> String {
        format!("`{}` on {}", kind.key(), self.name_limited_channel(kind, index))
    }

    fn name_limited_channel(&self, kind: LimitKind, index: usize) -> String {
        match kind {
            LimitKind::Input | LimitKind::InputRate => self.name_regressor(Regressor::Input(index)),
            LimitKind::State => self.name_regressor(Regressor::State(index)),
            LimitKind::Output => name_channel(&self.measured_names, index, "output"),
        }
    }

    fn name_regressor(&self, regressor: Regressor) -> String {
        match regressor {
            Regressor::State(index) => name_channel(&self.measured_names, index, "state"),
            Regressor::Input(index) => name_channel(&self.input_names, index, "input"),
        }
    }
}

/// Returns the quoted name at `index` or, without one, `noun` and the channel's number.
fn name_channel(names: &[String], index: usize, noun: &str) -> String {
    names.get(index).map_or_else(|| format!("{noun} {}", index + 1), |name| format!("`{name}`"))
}

fn describe_wide_prior(narrowing: Option<f64>, defects: &[PriorDefect]) -> String {
    let mut message = String::from("prior: it is too wide to prove a guarantee");
    if let Some(plants) = describe_defects(defects) {
        message += &format!(", because it contains {plants}");
    }
    if let Some(factor) = narrowing {
        message += &format!("; it has to be about {factor:.1} times narrower");
    }
    message
}

/// Describes the plants with these `defects` as a noun phrase; `None` if there are none.
fn describe_defects(defects: &[PriorDefect]) -> Option<String> {
    defects.iter().map(PriorDefect::to_string).reduce(|first, next| format!("{first} and {next}"))
}

impl fmt::Display for PriorDefect {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Unstable { pole_modulus, .. } => {
                write!(out, "unstable plants (with a pole of modulus {})", digits(*pole_modulus, 5))
            }
            Self::Uncontrollable { .. } => {
                out.write_str("uncontrollable plants, which no signal excites")
            }
        }
    }
}

impl std::error::Error for Error {}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&MessageContext::default().describe_error(self))
    }
}
