//! The findings of an output-error model, all in physical units.

use schemars::JsonSchema;
use serde::Serialize;
use tarex_core::output_error::{Candidate, Coverage, Mode, ModelForm, Range};

use super::controller::{LoopFeedback, PidController};
use super::parameters::ParameterIntervals;
use super::path::Path;
use super::rows::Rows;
use super::views::Response;
use crate::config::{Channel, Evidence, Transfer};

/// The findings for y = (b/a)·u + offset + a free response + e.
#[derive(Debug, Clone, Default, Serialize, JsonSchema)]
pub struct OutputErrorFindings {
    /// The identified model.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub estimate: Option<OutputErrorEstimate>,
    /// The truth behind a simulated experiment.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub simulation: Option<OutputErrorSimulation>,
    /// The prior that was used.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub prior: Option<OutputErrorPrior>,
    /// The goal that was used.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub goal: Option<ResponseGoal>,
    /// The bound on the output error that was used.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub disturbance: Option<OutputErrorBound>,
    /// The signal beside the log that its prior came from.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pilot: Option<PilotComparison>,
    /// The controller that runs during the experiment.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub feedback: Option<LoopFeedback>,
    /// The PID.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub controller: Option<PidController>,
    /// The outputs.
    pub outputs: Vec<Channel>,
}

/// What is known before the experiment.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct OutputErrorPrior {
    /// The nominal model of each output.
    pub outputs: Vec<Transfer>,
}

/// The accuracy that is wanted of the frequency response.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct ResponseGoal {
    /// Where.
    pub frequencies_hz: Vec<f64>,
    /// The half-width of the band, as a share of the gain. With `control`, where it is tightest.
    pub response: Option<f64>,
    /// The share of the ideal PID's performance that is wanted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub control: Option<f64>,
    /// The half-width that this needs at each frequency.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub half_widths: Vec<f64>,
}

/// The bound on the output error.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct OutputErrorBound {
    /// The largest rms, for each output.
    pub rms: Vec<f64>,
    /// The multiple of a fit's residual that it was assumed to be, if it was.
    pub times_residual: Option<f64>,
}

/// A signal beside the log that its prior came from.
#[derive(Debug, Clone, Copy, Serialize, JsonSchema)]
pub struct PilotComparison {
    /// The relative error of the response that the pilot's set leaves, at the goal's frequencies.
    pub response: Option<f64>,
    /// About what the signal will leave, if its residual is as large as the pilot's. No guarantee.
    pub expected_response: Option<f64>,
}

/// The best fit, and the set of models that the data leave.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct OutputErrorEstimate {
    /// One for each output.
    pub outputs: Vec<OutputEstimate>,
    /// The largest |G − Ĝ|/|Ĝ| on the goal's paths, at `frequencies_hz` and, unless the goal lists
    /// them, between them. `None` if it has no bound.
    pub response: Option<f64>,
    /// The goal's frequencies or, without a goal, a band around the slowest pole.
    pub frequencies_hz: Vec<f64>,
    /// Whether the goal is guaranteed to be met.
    pub goal_met: Option<bool>,
    /// `response`, or the half-width of a parameter, over the goal's: whichever is most.
    pub goal_multiple: Option<f64>,
    /// The seconds between steps.
    pub sample_time: Option<f64>,
    /// The share by which that is open, if only rounded or jittered stamps give it. The ranges in
    /// seconds or hertz allow for it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sample_time_uncertainty: Option<f64>,
    /// The rms of each input about its mean.
    pub input_rms: Vec<f64>,
    /// The same for each output.
    pub output_rms: Vec<f64>,
    /// Half the range of each input.
    pub input_peak: Vec<f64>,
    /// The middle of that range.
    pub input_middle: Vec<f64>,
    /// Half the range of each output.
    pub output_peak: Vec<f64>,
    /// The middle of that range.
    pub output_middle: Vec<f64>,
    /// Whether a straight line in time was fitted too.
    pub trend: bool,
    /// The rows of a long, oversampled log that were averaged into each sample; otherwise 1.
    pub decimation: usize,
    /// Whether the model was fitted to the part of the input that `data.setpoint` explains.
    pub uses_setpoint: bool,
    /// For a prior on physical parameters, the values that fit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub parameters: Option<ParameterIntervals>,
}

/// The model of one output.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct OutputEstimate {
    /// The output.
    pub name: String,
    /// The best fit.
    #[serde(flatten)]
    pub model: Transfer,
    /// The output at rest when every input is at its operating point, if that was fitted.
    pub offset: Option<f64>,
    /// The least rms of the output error that the data allow.
    pub residual_rms: f64,
    /// 1 − `residual_rms`/std(y).
    pub fit: f64,
    /// The rows that were fitted.
    pub rows: usize,
    /// The models that fit. There is no set without a valid bound on the output error.
    pub set: Option<ModelEllipsoid>,
    /// With open orders, what the bands and ranges cover: the models that each log leaves.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub evidence: Vec<Evidence>,
    /// Without `evidence`: the models with other delays or one more lag that fit too. A controller
    /// covers them, and the bands do not.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alternatives: Option<Vec<Transfer>>,
    /// The largest |G − Ĝ|/|Ĝ| on the goal's paths, at the estimate's frequencies.
    pub response: Option<f64>,
    /// The path from each input.
    pub paths: Vec<Path>,
    /// The steady-state gain from each input.
    pub steady_gain: Vec<Range>,
    /// Whether only stable models counted.
    pub assumed_stable: bool,
    /// How many of the poles are integrators, as far as the log shows.
    pub integrators: usize,
    /// How many more are as slow, but are cancelled by zeros and only take up a drift.
    pub drift_poles: usize,
    /// The poles, each as [re, im].
    pub poles: Vec<[f64; 2]>,
    /// The poles in continuous time, one entry for each real pole or complex pair.
    pub modes: Vec<Mode>,
    /// For each input, gain and phase with their bands at the estimate's frequencies.
    pub bode: Vec<Vec<Response>>,
    /// The orders that were tried, if the config left some open.
    pub candidates: Vec<Candidate>,
    /// Where that search ended.
    pub search: Option<OrderSearch>,
    /// The class of the model.
    pub form: ModelForm,
    /// The band within which `residual_rms` is measured and bounded; `None` for all frequencies.
    pub error_band_hz: Option<[f64; 2]>,
    /// The times of the load steps that were fitted, in seconds from the first stamp.
    pub load_steps: Vec<f64>,
    /// Whether a log was taken to start at rest.
    pub at_rest: bool,
    /// Whether each log, and each part of one after a gap, has its own offset.
    pub offset_per_log: bool,
    /// The parts [start, end] of a long log that were fitted, in seconds; empty if all of it was.
    pub windows: Vec<[f64; 2]>,
    /// The resonances that the log shows and the model lacks.
    pub resonances: Vec<Resonance>,
}

/// A lightly damped mode in the residual.
#[derive(Debug, Clone, Copy, Serialize, JsonSchema)]
pub struct Resonance {
    /// Its natural frequency.
    pub frequency_hz: f64,
    /// Its damping ratio.
    pub damping: f64,
    /// The gain that it adds at that frequency.
    pub peak_gain: f64,
}

/// How far the search for orders and delays went.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, JsonSchema)]
pub struct OrderSearch {
    /// The most poles that were tried.
    pub most_poles: usize,
    /// The longest delay that was looked for, in samples; `None` if the delays were stated.
    pub longest_delay: Option<usize>,
    /// The rows on which all candidates were compared.
    pub rows: usize,
}

/// The models with (θ − centre)ᵀ·weight·(θ − centre) ≤ 1, for θ = (a₁, …, then each input's b).
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct ModelEllipsoid {
    /// What it is known to hold.
    pub kind: Coverage,
    /// Its centre.
    pub centre: Vec<f64>,
    /// Its weight.
    pub weight: Rows,
    /// The lower-triangular C with weight = CCᵀ, which keeps all the digits of a thin set.
    pub factor: Rows,
    /// The range [low, high] of each entry of θ.
    pub intervals: Vec<[f64; 2]>,
    /// The boxes of denominators that the proof examined.
    pub boxes: usize,
}

/// What only a simulation can tell.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct OutputErrorSimulation {
    /// For each output, the rms of all that the plant's linear part does not explain.
    pub error_rms: Vec<f64>,
    /// Whether that kept the bound, on which every statement rests.
    pub bound_kept: Option<bool>,
    /// The largest |G − Ĝ|/|Ĝ| of the true plant, at the estimate's frequencies.
    pub true_error: Option<f64>,
    /// Whether the prior holds the true plant; `None` if that has higher orders than the model.
    pub true_in_prior: Option<bool>,
    /// Whether the identified set holds it.
    pub true_in_set: Option<bool>,
}
