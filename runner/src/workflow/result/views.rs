//! How a model is looked at, whatever its structure: against its log, and over frequency.

use schemars::JsonSchema;
use serde::Serialize;
use tarex_core::output_error::{BodePoint, Correlation, Range};

/// The number, unless JSON could not hold it.
pub(crate) fn finite(value: f64) -> Option<f64> {
    Some(value).filter(|value| value.is_finite())
}

/// The response from one input to one output at one frequency, with its band.
#[derive(Debug, Clone, Copy, Serialize, JsonSchema)]
pub struct Response {
    /// The frequency.
    pub frequency_hz: f64,
    /// |G|, in the output's unit per the input's.
    pub gain: Range,
    /// The phase, unwrapped.
    pub phase_degrees: Range,
    /// The largest |G − Ĝ|/|Ĝ|.
    pub error: Option<f64>,
}

impl From<BodePoint> for Response {
    fn from(point: BodePoint) -> Self {
        Self {
            frequency_hz: point.frequency_hz,
            gain: point.gain.into(),
            phase_degrees: point.phase_degrees.into(),
            error: finite(point.response_error),
        }
    }
}

/// The curves of the Bode plot for one output and one input. One that does not apply is empty.
#[derive(Debug, Clone, Default)]
pub struct Bode {
    /// Which output or state.
    pub output: usize,
    /// Which input.
    pub input: usize,
    /// The identified model and its set.
    pub estimate: Vec<Response>,
    /// The prior.
    pub prior: Vec<Response>,
    /// The error that the goal admits, about the estimate or else the prior's centre.
    pub goal: Vec<Response>,
    /// The simulated plant's linear part.
    pub truth: Vec<Response>,
    /// The half-width that the signal guarantees, at each of the goal's frequencies.
    pub guaranteed: Vec<(f64, f64)>,
    /// The response that the log shows without a model, where its coherence is above a half.
    pub measured: Vec<Response>,
    /// At each frequency, the share of the output's power that the inputs explain.
    pub coherence: Vec<(f64, f64)>,
}

/// One measured output against what the model simulates from the inputs alone.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct Comparison {
    /// The output or state.
    pub name: String,
    /// 1 − rms(measured − simulated)/std(measured); `None` if the simulation diverges.
    pub fit: Option<f64>,
    /// The rms of measured less simulated.
    pub residual_rms: Option<f64>,
    /// The points (row, measured, simulated), with the records end to end. A state model's log is
    /// not kept in memory, so a long one is thinned to a few thousand.
    #[serde(skip)]
    pub trace: Vec<[f64; 3]>,
    /// The residual's correlation with its own past.
    #[serde(skip)]
    pub autocorrelation: Option<Correlation>,
    /// The residual's correlation with each input. At a positive lag the input comes first.
    #[serde(skip)]
    pub input_correlation: Vec<Correlation>,
}

/// The most points of a state model's trace.
pub(crate) const TRACE_POINTS: usize = 4000;
