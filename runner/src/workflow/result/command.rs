//! The names of the commands.

use schemars::JsonSchema;
use serde::Serialize;

/// A command of the workflow.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Command {
    /// Design a signal.
    Design,
    /// Judge a given signal.
    Certify,
    /// Design, simulate and identify.
    Run,
    /// Fit logs.
    Identify,
    /// Study a grid of configs.
    Sweep,
    /// Look for mistakes in a config.
    Check,
    /// Tune a PID, or judge one.
    Tune,
}
