//! The section on the controller: a PID for an output-error model, or a state feedback.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tarex_core::Numbers;
use tarex_core::control::PidKind;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ControllerSection {
    /// For an output-error model, the terms that are tuned; `pid` if left out.
    #[serde(rename = "type")]
    pub kind: Option<PidKind>,
    /// The bound on the peaks of both S and T; 1.6 if left out.
    pub max_sensitivity: Option<f64>,
    /// The bound on the controller's gain at the Nyquist frequency, in input units per output unit.
    pub max_noise_gain: Option<f64>,
    /// The input that the loop sets, if there are several.
    pub input: Option<String>,
    /// The output that it holds, if there are several.
    pub output: Option<String>,
    /// To judge gains instead of tuning them: the proportional gain of the parallel form.
    pub kp: Option<f64>,
    /// The integral gain, per second.
    pub ki: Option<f64>,
    /// The derivative gain, in seconds.
    pub kd: Option<f64>,
    /// The time constant of the derivative's filter, in seconds.
    pub tf: Option<f64>,
    /// The state weight: a number, a diagonal or a matrix. 1 if left out.
    #[serde(rename = "Q")]
    pub q: Option<Numbers>,
    /// The input weight: a number, a diagonal or a matrix. 1 if left out.
    #[serde(rename = "R")]
    pub r: Option<Numbers>,
    /// The length of the closed-loop simulation; that of the experiment if left out.
    pub steps: Option<usize>,
    /// Where that simulation starts; the experiment's largest state if left out.
    pub initial_state: Option<Numbers>,
}

impl ControllerSection {
    /// Whether it has a key that only a PID has.
    pub fn is_pid(&self) -> bool {
        let Self { q, r, steps, initial_state, .. } = self.clone();
        *self != Self { q, r, steps, initial_state, ..Self::default() }
    }

    /// Whether it asks for a state feedback, as one without any key does.
    pub fn is_state_feedback(&self) -> bool {
        !self.is_pid() || self.q.is_some() || self.r.is_some() || self.initial_state.is_some()
    }
}
