//! Why the mathematics gave no answer.

use tarex_core::{LimitKind, MessageContext, Regressor};

use crate::config::{Channel, Channels, Circumstances};

/// An error of the mathematics, with what is needed to advise on it.
///
/// It displays as the cause and the remedies; with `{:#}`, as the cause alone.
#[derive(Debug, Clone)]
pub struct Refusal {
    /// The cause, with its facts: the narrowing needed, the reachable accuracy, the limit that
    /// binds.
    pub cause: tarex_core::Error,
    /// What the config has chosen already.
    pub circumstances: Circumstances,
    /// The output that was being fitted, if one was.
    pub output: Option<usize>,
    pub(crate) channels: Channels,
    /// The limits that the config does not specify, with the source of their default.
    pub(crate) default_limits: Vec<(LimitKind, &'static str)>,
}

impl Refusal {
    /// With no names and no circumstances yet.
    pub(crate) fn bare(cause: tarex_core::Error) -> Self {
        let channels = Channels { measured: Vec::new(), inputs: Vec::new() };
        Self {
            cause,
            circumstances: Circumstances::default(),
            output: None,
            channels,
            default_limits: Vec::new(),
        }
    }

    /// Returns the channel names and the settings with which core words the cause.
    pub(crate) fn build_message_context(&self) -> MessageContext {
        let get_names = |channels: &[Channel]| channels.iter().map(|it| it.name.clone()).collect();
        MessageContext {
            measured_names: get_names(&self.channels.measured),
            input_names: get_names(&self.channels.inputs),
            fitted_output: self.output,
            is_output_error: self.circumstances.is_output_error,
            goal_is_control: self.circumstances.goal_is_control,
            has_feedback: self.circumstances.has_feedback,
        }
    }

    /// The channel that a limit in the cause is about.
    pub fn limited(&self, kind: LimitKind, index: usize) -> Option<&Channel> {
        self.channels.limited_by(kind).get(index)
    }

    /// The channel of a regressor in the cause.
    pub fn channel(&self, regressor: Regressor) -> Option<&Channel> {
        self.channels.of_regressor(regressor)
    }

    /// Whether the problem has no answer as it stands, rather than that something went wrong.
    pub(crate) fn is_infeasible(&self) -> bool {
        use tarex_core::{Error, physical};
        if let Error::Physical(refusal) = &self.cause {
            return matches!(
                refusal,
                physical::ParameterError::OutOfCells { .. }
                    | physical::ParameterError::Unidentifiable { .. }
            );
        }
        !matches!(
            self.cause,
            Error::Invalid { .. }
                | Error::Unsupported(_)
                | Error::Numerical(_)
                | Error::Extension(_)
                | Error::Falsified { .. }
                | Error::Cancelled
        )
    }
}
