//! The logs that a caller brings.

use tarex_logs::Source;

/// The logs of `identify`: files, or tables in memory.
#[derive(Debug, Clone, Default)]
pub struct Data {
    /// The logs to fit.
    pub logs: Vec<Source>,
    /// The logs on which the model is only tried.
    pub validation: Vec<Source>,
}

impl From<Vec<Source>> for Data {
    fn from(logs: Vec<Source>) -> Self {
        Self { logs, validation: Vec::new() }
    }
}

impl From<Source> for Data {
    fn from(log: Source) -> Self {
        vec![log].into()
    }
}
