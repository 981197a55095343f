//! The limits that a failure can be about.

use serde::{Serialize, Serializer};

/// What a limit bounds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LimitKind {
    /// An input.
    Input,
    /// An input's change from one step to the next.
    InputRate,
    /// A state.
    State,
    /// An output of an output-error model.
    Output,
}

impl LimitKind {
    /// The config key that labels it in messages.
    pub fn key(self) -> &'static str {
        match self {
            Self::Input => "limits.input",
            Self::InputRate => "limits.input_rate",
            Self::State => "limits.state",
            Self::Output => "limits.output",
        }
    }
}

impl Serialize for LimitKind {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.key())
    }
}

/// The first or the last sample of a signal.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Endpoint {
    /// The first.
    Start,
    /// The last.
    End,
}

impl Endpoint {
    /// The config key that asks for a zero there.
    pub fn key(self) -> &'static str {
        match self {
            Self::Start => "limits.start_at_zero",
            Self::End => "limits.end_at_zero",
        }
    }
}
