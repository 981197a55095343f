//! The values of `data` that have more than one form.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tarex_logs::{Column, Window};

/// A setting, or `auto` to leave it to the data.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "must be `auto`, `true` or `false`")]
pub enum AutoSwitch {
    Auto(Auto),
    Stated(bool),
}

/// The times of load steps, or `auto` to leave them to the data.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(
    untagged,
    expecting = "must be `auto`, or a list of times in seconds, such as `[120]` or `[]`"
)]
pub enum LoadSteps {
    Auto(Auto),
    Times(Vec<f64>),
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Auto {
    Auto,
}

impl AutoSwitch {
    pub fn stated(&self) -> Option<bool> {
        match self {
            Self::Auto(_) => None,
            Self::Stated(value) => Some(*value),
        }
    }
}

/// What a logger writes in place of a value.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "must be a word or a number, as in `[I/O Timeout, -999]`")]
pub enum MissingMark {
    Word(String),
    Number(f64),
}

/// Whether to resample, or to which sample time.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "must be a sample time in seconds, or true")]
pub enum Resampling {
    Switch(bool),
    Seconds(f64),
}

/// Known delays, in samples.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "must be a whole number of samples, or some by name: `{x2: 3}`")]
pub enum Delays {
    /// The dead time of every input.
    Inputs(i64),
    /// How late each input acts, or each measurement is logged.
    ByName(BTreeMap<String, i64>),
}

/// The part of each log to use, in seconds from its first stamp.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, deny_unknown_fields)]
#[serde(expecting = "must be `[start, end]` in seconds, or `{start: …}` or `{end: …}`")]
pub enum Span {
    Both([f64; 2]),
    Either { start: Option<f64>, end: Option<f64> },
}

impl From<Span> for Window {
    fn from(span: Span) -> Self {
        match span {
            Span::Both([start, end]) => Self { start: Some(start), end: Some(end) },
            Span::Either { start, end } => Self { start, end },
        }
    }
}

/// What to unwrap.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "must list angles, as `[x1]`, or give full turns, as `{x1: 4096}`")]
pub enum Unwrapping {
    /// Angles, in radians or degrees.
    Angles(Vec<Column>),
    /// The full turn of each.
    Periods(BTreeMap<String, f64>),
}
