//! A signal, and what is promised for it.

use schemars::JsonSchema;
use serde::Serialize;
use tarex_core::bounds::{GuaranteeKind, Sampling};
use tarex_core::{LimitKind, Limits, Matrix};

use super::rows::Rows;
use crate::config::Named;

/// Where a signal comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// A fixed waveform, with no prior to judge it by.
    Pilot,
    /// The user's own.
    Given,
    /// A design.
    Designed,
}

/// A test signal.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct Design {
    /// The sum of its squares, in scaled units.
    pub energy: f64,
    /// Its largest absolute value.
    pub peak: f64,
    /// The same for each input.
    pub peaks: Vec<f64>,
    /// No signal that tarex's proof accepts for the whole prior has less energy.
    pub floor: Option<f64>,
    /// The rounds or iterations that the design took.
    pub iterations: usize,
    /// Its length.
    pub steps: usize,
    /// The seconds between its steps.
    pub sample_time: f64,
    /// The published method's own figures.
    #[serde(flatten)]
    pub spectral: Option<SpectralFigures>,
    /// Inputs × steps, as deviations. It is written to `input.csv`.
    #[serde(skip)]
    pub signal: Matrix,
    /// Where it comes from.
    #[serde(skip)]
    pub origin: Origin,
    /// The energy that each assessed iterate needed, with its iteration.
    #[serde(skip)]
    pub convergence: Vec<(usize, f64)>,
    /// In scaled units.
    #[serde(skip)]
    pub(crate) limits: Limits,
}

/// The published method's own figures.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct SpectralFigures {
    /// γ_e², the energy over the steps.
    pub gamma_e_squared: f64,
    /// The ε of Young's inequality that was used.
    pub epsilon: f64,
    /// Whether the iteration settled.
    pub converged: bool,
    /// The lines, in cycles per sample.
    pub frequencies: Vec<f64>,
    /// The two-sided amplitude of each input at each line.
    pub amplitudes: Rows,
    /// The bounds on the frequency response.
    pub transfer_bounds: TransferFigures,
}

/// The sizes of the published method's transfer bounds.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct TransferFigures {
    /// How firm they are.
    pub kind: GuaranteeKind,
    /// The estimator that gave them.
    pub source: String,
    /// tr Γ̃_φ.
    pub input_error_trace: f64,
    /// ‖Γ̃_x‖.
    pub input_error_norm: f64,
    /// tr Γ_φ.
    pub disturbance_trace: f64,
    /// ‖Γ_x‖.
    pub disturbance_norm: f64,
    /// The terms, if they come from samples.
    #[serde(flatten)]
    pub sampling: Option<Sampling>,
}

/// What is promised.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct Guarantee {
    /// How firm the promise is.
    pub kind: GuaranteeKind,
    /// With a PID, `kind` is about that. Then this is how firm the signal's promise is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub signal_kind: Option<GuaranteeKind>,
    /// The estimator that judged the signal, `branch_and_bound` for output errors, or `data`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source: Option<String>,
    /// For a state model, the error in [A B] that the promise is about.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub radius: Option<f64>,
    /// For an output-error model, the half-width of the response as a share of the gain. A signal
    /// has it even if that is too wide for the goal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub response: Option<f64>,
    /// For a goal on physical parameters, the half-width that the signal guarantees of each, as a
    /// share of the middle of its range.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parameters: Option<Named<f64>>,
    /// The figures of a judged signal.
    #[serde(flatten)]
    pub signal: Option<Judgement>,
    /// The terms of a probabilistic promise.
    #[serde(flatten)]
    pub sampling: Option<Sampling>,
}

impl Guarantee {
    pub(crate) fn none() -> Self {
        Self {
            kind: GuaranteeKind::None,
            signal_kind: None,
            source: None,
            radius: None,
            response: None,
            parameters: None,
            signal: None,
            sampling: None,
        }
    }

    /// That of a set which is proved to hold every model that fits the data.
    pub(crate) fn of_data() -> Self {
        Self { kind: GuaranteeKind::Proved, source: Some("data".into()), ..Self::none() }
    }
}

/// How a signal stands against the goal and the limits.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct Judgement {
    /// The factor by which the signal must be scaled for the promise, if any is enough.
    pub required_gain: Option<f64>,
    /// The promised error over the goal's.
    pub goal_multiple: f64,
    /// The excitation in the worst case that a search found, over what the promise needs.
    pub searched_margin: f64,
    /// The worst case for each limit.
    pub limits: Vec<LimitUse>,
    /// For an output-error model, the half-width for the worst models that a search found.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub searched_response: Option<f64>,
    /// For an output-error model, the boxes of denominators that the proof examined.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub boxes: Option<usize>,
    /// For how many steps after the signal the limits hold too, with the signal at zero.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub settling_steps: Option<usize>,
}

/// The worst case for one limited channel.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct LimitUse {
    /// The limit's config key.
    pub key: &'static str,
    /// The channel's name.
    pub name: String,
    /// The limit.
    pub limit: f64,
    /// The largest absolute value that the channel can take.
    pub worst: f64,
    /// For an output: the error, drift included, that `worst` allows for at each sample.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error_peak: Option<f64>,
    /// False if `worst` holds for the prior's centre only.
    pub guaranteed: bool,
    /// What is limited.
    #[serde(skip)]
    pub kind: LimitKind,
    /// The channel's unit.
    #[serde(skip)]
    pub unit: Option<String>,
}

/// An experiment over time, as deviations with one column for each step.
#[derive(Debug, Clone)]
pub struct Recording {
    /// The states, or the outputs of an output-error model.
    pub measured: Matrix,
    /// The total inputs, feedback included.
    pub inputs: Matrix,
}

/// Under feedback, the signal's column is called this followed by its input's name.
pub(crate) const EXCITATION: &str = "excitation_";
