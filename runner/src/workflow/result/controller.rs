//! A PID for one loop of an output-error model, and what is proved of it.

use std::ops::Deref;

use schemars::JsonSchema;
use serde::Serialize;
use tarex_core::control::{Gains, LoopDesign, LoopStatus};

use crate::config::Entry;

/// The controller u = C·(reference − y) of one loop, in physical units.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct PidController {
    /// The input that it sets.
    pub input: String,
    /// The output that it holds.
    pub output: String,
    /// The gains and their margins. Its fields can be read directly.
    #[serde(flatten)]
    pub design: LoopDesign,
    /// Whether the gains are proved, and reach `goal.control`.
    pub goal_met: Option<bool>,
    /// The loop around the simulated plant.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trial: Option<LoopTrial>,
    /// Whether the set has alternative models.
    #[serde(skip)]
    pub(crate) has_alternatives: bool,
    /// Whether the set is one of process models.
    #[serde(skip)]
    pub(crate) is_process: bool,
    /// Whether the log starts with a warm-up, before which the input is unknown.
    #[serde(skip)]
    pub(crate) is_warm_up: bool,
    /// Whether the set is the prior, and no log of this command's.
    #[serde(skip)]
    pub(crate) is_of_prior: bool,
}

/// The PID that runs during an experiment.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct LoopFeedback {
    /// Its gains.
    #[serde(flatten)]
    pub gains: Gains,
    /// Where the signal enters.
    pub added_to: Entry,
    /// A bound on the peaks of S and T with every model of the prior, if a signal was judged.
    pub sensitivity: Option<f64>,
}

/// The loop around the simulated plant.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct LoopTrial {
    /// The higher peak of S and T with the plant's linear part, on a fine grid.
    pub sensitivity: f64,
    /// The step that was added to the input.
    pub load: f64,
    /// ∫|y|·dt for each unit of that step; `None` if the loop did not settle.
    pub load_error: Option<f64>,
    /// The output and the controller's output at each step, for each unit of `load`.
    #[serde(skip)]
    pub curve: Vec<[f64; 2]>,
}

impl Deref for PidController {
    type Target = LoopDesign;

    fn deref(&self) -> &LoopDesign {
        &self.design
    }
}

impl PidController {
    /// Whether the loop keeps its bounds with a set that is proved, and no trial says otherwise.
    pub fn is_proved(&self) -> bool {
        self.design.is_proved() && !self.failed_trial()
    }

    pub(crate) fn failed_trial(&self) -> bool {
        let is_kept =
            |it: &LoopTrial| it.load_error.is_some() && it.sensitivity <= self.max_sensitivity;
        self.trial.as_ref().is_some_and(|trial| !is_kept(trial))
    }

    pub(crate) fn succeeded(&self) -> bool {
        self.status == LoopStatus::WithinBounds
            && self.goal_met != Some(false)
            && !self.failed_trial()
    }
}
