//! The findings of a sweep.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::config::Grid;

/// The trials of a sweep.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct Study {
    /// How they ended.
    #[serde(rename = "sweep")]
    pub counts: Counts,
    /// Each of them, with the last key of the grid varying fastest. They go to `sweep.csv`.
    #[serde(skip)]
    pub trials: Vec<Trial>,
    #[serde(skip)]
    pub(crate) grid: Grid,
}

impl Study {
    /// Each key of the grid with its value in the trial at `index`.
    pub fn settings(&self, index: usize) -> impl Iterator<Item = (&str, &Value)> {
        self.grid.axes.iter().map(|axis| axis.0.as_str()).zip(self.grid.values(index))
    }
}

/// How many trials ended in each way.
#[derive(Debug, Clone, Copy, Serialize, JsonSchema)]
pub struct Counts {
    /// All of them.
    pub trials: usize,
    /// Those that succeeded.
    pub ok: usize,
    /// Those with results that miss the goal.
    pub not_met: usize,
    /// Those with no design.
    pub infeasible: usize,
    /// Those with a wrong setting or another error.
    pub failed: usize,
}

/// How a trial ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TrialStatus {
    /// It succeeded.
    Ok,
    /// There are results, but the goal is not met.
    NotMet,
    /// There is no design.
    Infeasible,
    /// A setting is wrong at this point.
    Invalid,
    /// Something else went wrong.
    Error,
}

impl TrialStatus {
    /// Whether the trial finished. Others are tried again when the sweep is resumed.
    pub(crate) fn is_final(self) -> bool {
        !matches!(self, Self::Invalid | Self::Error)
    }
}

/// One trial, reduced to a row.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Trial {
    /// Its seed.
    pub seed: u64,
    /// How it ended.
    pub status: TrialStatus,
    /// Why it did not succeed, with the remedy; else empty.
    pub reason: String,
    /// The same without the remedy.
    #[serde(default)]
    pub cause: String,
    /// The main fields of its result, by their dotted names.
    pub metrics: Map<String, Value>,
}
