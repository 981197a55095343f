//! The counts and the timing of what was read.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What was read, and what was left out.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Summary {
    /// Files, or tables in memory.
    pub files: usize,
    /// Complete rows; after resampling, the new samples.
    pub rows: usize,
    /// Rows that lack a value, and were left out.
    pub rows_with_missing_values: usize,
    /// Comments, unit rows, segment headers, summary rows and the like.
    pub text_rows: usize,
    /// Steps that are too long, too short or backwards.
    pub time_gaps: usize,
    /// The mean of the other steps, in seconds.
    pub sample_time: Option<f64>,
    /// Their standard deviation, as a share of it.
    pub jitter: Option<f64>,
    /// The share of it by which rounded or jittered stamps leave the sample time open.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sample_time_uncertainty: Option<f64>,
    /// Rows that were written twice, and are used once.
    #[serde(skip_serializing_if = "is_zero")]
    pub repeated_rows: usize,
    /// The rows that the samples were made from, if the logs were resampled.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resampled_from_rows: Option<usize>,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}
