//! What can be wrong with an entry of a prior on physical parameters.

use std::fmt;

use crate::capacity::limits::{EXPRESSION_DEPTH, EXPRESSION_LENGTH};

/// An entry of A or B.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct EntryIndex {
    /// `'A'`, `'B'` or `'C'`.
    pub matrix: char,
    /// Counted from 0.
    pub row: usize,
    /// Counted from 0.
    pub column: usize,
}

/// What is wrong with an expression.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum ExpressionError {
    /// It breaks the grammar.
    #[error("needs {expected} at character {}", position + 1)]
    Syntax {
        /// Where, in characters from 0.
        position: usize,
        /// What has to stand there.
        expected: &'static str,
    },
    /// It holds a name that no parameter has.
    #[error("names `{name}`, which is not a parameter; use one of {}", known.join(", "))]
    UnknownName {
        /// That name.
        name: String,
        /// The parameters' names.
        known: Vec<String>,
    },
    /// It calls a function that there is not.
    #[error(
        "calls `{name}`, which is not a function; write `*` for a product, or use one of {}",
        known.join(", ")
    )]
    UnknownFunction {
        /// That name.
        name: String,
        /// The functions' names.
        known: Vec<String>,
    },
    /// It is too long, or nested too deeply.
    #[error(
        "is past the limit of {} characters or {} levels of nesting; simplify it",
        EXPRESSION_LENGTH,
        EXPRESSION_DEPTH
    )]
    TooLarge,
    /// A divisor is zero somewhere in the box, or too near zero to tell.
    #[error("can divide by zero within the parameters' ranges; keep the divisor away from zero")]
    DividesByZero,
    /// An argument is outside its function's domain somewhere in the box, or too near its edge to
    /// tell.
    #[error("can leave the domain of `{function}` within the parameters' ranges; narrow them")]
    OutsideDomain {
        /// The function, or `^`.
        function: &'static str,
    },
    /// Its value is not a number within ±1e100.
    #[error("does not stay within ±1e100; use finite numbers, or other units")]
    Overflow,
}

impl fmt::Display for EntryIndex {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "entry ({}, {}) of {}", self.row + 1, self.column + 1, self.matrix)
    }
}
