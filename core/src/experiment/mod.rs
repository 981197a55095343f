//! What is asked of an experiment, whatever the model: its length, its limits, its objective and
//! the bound on its errors.

pub mod disturbance;
pub(crate) mod limits;
pub(crate) mod numbers;
pub(crate) mod settling;

use limits::Output;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Error, Result, capacity, positive};

/// The length and the sample time of an experiment.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Experiment {
    /// T.
    pub steps: usize,
    /// Seconds between steps.
    pub sample_time: f64,
}

impl Experiment {
    /// Checks both values.
    pub fn new(steps: usize, sample_time: f64) -> Result<Self> {
        capacity::check("experiment.steps", "steps", steps, capacity::STEPS)?;
        positive("experiment.sample_time", sample_time * steps as f64)
            .and(positive("experiment.sample_time", sample_time))?;
        Ok(Self { steps, sample_time })
    }
}

/// What makes one signal better than another.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Objective {
    /// The least energy that guarantees the goal.
    #[default]
    Energy,
    /// The least peak that guarantees the goal.
    Peak,
    /// The best guaranteed accuracy within the limits; the goal gives its shape.
    Accuracy,
}

impl Objective {
    /// Checks that it has an optimum with these `limited` quantities.
    pub(crate) fn check(self, limited: &[Output]) -> Result<()> {
        if self == Self::Accuracy && limited.is_empty() {
            let message = "`accuracy` has no optimum without limits; add `limits.input`";
            return Err(Error::invalid("objective", message));
        }
        Ok(())
    }
}
