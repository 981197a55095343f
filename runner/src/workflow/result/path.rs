//! What is known of the way from one input to one output.

use schemars::JsonSchema;
use serde::Serialize;
use tarex_core::Complex;
use tarex_core::output_error::Range;

/// The way from one input to one output.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct Path {
    /// The input.
    pub input: String,
    /// The output.
    pub output: String,
    /// Whether the goal is about it.
    pub in_goal: bool,
    /// The largest |G − Ĝ|/|Ĝ| at the estimate's frequencies; `None` if there is no bound.
    pub response: Option<f64>,
    /// Whether that is guaranteed to meet the goal, if the goal asks something of this path.
    pub goal_met: Option<bool>,
    /// The stretches [low, high] of `excited_hz` where the band is within 10% of the gain.
    pub within_10_percent_hz: Vec<[f64; 2]>,
    /// Those where it is within 30%.
    pub within_30_percent_hz: Vec<[f64; 2]>,
    /// The lowest and the highest frequency at which the input's effect shows in the logs; `None`
    /// if it shows nowhere. Beyond them a band rests on the model's form alone.
    pub excited_hz: Option<[f64; 2]>,
    /// The best fit in continuous time, if it has such a form.
    pub continuous: Option<ContinuousTransfer>,
    /// For a process model, the form with a dead time in place of the fast zeros of `continuous`.
    #[serde(skip)]
    pub(crate) process: Option<ContinuousTransfer>,
    /// If the path integrates as far as the log shows: the output's slope for a unit of input, per
    /// second.
    pub slope: Option<Range>,
    /// If the output integrates, and the fit has an offset or a load: where it rests.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub drift: Option<Drift>,
    /// With open orders, the least and the greatest `nk` of the rivals, whole or not.
    pub rival_delays: Option<[f64; 2]>,
}

/// The change per second of an integrating output under constant inputs u: `rate`, plus
/// `slope`·(u − `input_mean`) for each of its paths. It is zero at the plant's balance.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct Drift {
    /// A weighted mean of this path's input in the log, as a deviation.
    pub input_mean: f64,
    /// The change per second with every input at its mean. All paths to one output share it.
    pub rate: Range,
    /// The derivative of that change with respect to this path's input.
    pub slope: Range,
}

/// G(s) = e^(−`delay`·s)·`numerator`(s)/`denominator`(s), which a hold turns into the sampled
/// model.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct ContinuousTransfer {
    /// With the highest power of s first.
    pub numerator: Vec<f64>,
    /// The same.
    pub denominator: Vec<f64>,
    /// The dead time, in seconds.
    pub delay: f64,
    /// The slowest first.
    #[serde(skip)]
    pub(crate) poles: Vec<Complex>,
}
