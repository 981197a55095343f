//! A variable of a binary file.

use super::packed::Packed;
use crate::{ErrorKind, TimeUnit};

/// The result of parsing bytes. The caller adds the location to an error.
pub type ParseResult<T> = Result<T, ErrorKind>;

pub struct Variable {
    /// As MATLAB would index it: `run.signals(2).values`, or `cells{3}`.
    pub name: String,
    pub content: VariableData,
}

pub enum VariableData {
    /// At least one number.
    Numbers(Packed),
    /// Dates or durations.
    Times(Packed, TimeUnit),
    /// What it is instead.
    Other(&'static str),
}

impl VariableData {
    /// Simulink logs a vector signal as n × 1 × steps, so sides of 1 do not count.
    pub fn shaped(sides: &[usize], numbers: impl FnOnce([usize; 2]) -> Self) -> Self {
        let long: Vec<usize> = sides.iter().copied().filter(|&side| side != 1).collect();
        match (sides, &long[..]) {
            _ if sides.contains(&0) => Self::Other("empty"),
            (&[rows, columns], _) | (_, &[rows, columns]) => numbers([rows, columns]),
            (_, &[rows]) => numbers([rows, 1]),
            (_, []) => numbers([1, 1]),
            _ => Self::Other("an array of more than two dimensions"),
        }
    }
}
