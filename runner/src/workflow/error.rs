//! Why a command has no result.

use std::sync::Arc;

use super::data::facts::DataError;
use super::result::{Excursion, Note, Refusal};
use crate::config::resolve::Resolver;
use crate::config::{self, Channel, Config};

/// The result of a command.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a command has no result.
///
/// It displays as the place, the cause and the remedy; with `{:#}`, without the remedy where the
/// two can be told apart.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Error {
    /// The config is wrong.
    Config(config::Error),
    /// A log or a signal cannot be used.
    Data(Box<DataError>),
    /// The mathematics gave no answer.
    Refused(Box<Refusal>),
    /// The goal is out of reach in this round, and so is an exploring round.
    CannotExplore {
        /// Why the goal is.
        goal: Box<Refusal>,
        /// Why exploring is.
        exploring: Box<Refusal>,
    },
    /// A pilot's waveform breaks a limit.
    PilotBreaksLimit(Box<Excursion>),
    /// No feedback gain was found that stabilises every plant of the prior.
    NoStabilisingGain,
    /// No model explains the data within the disturbance bound.
    BoundContradicted {
        /// The stated energy.
        bound: f64,
        /// The least that the data allow.
        least: f64,
        /// The least bound for each step, if the stated one is of that kind.
        least_per_step: Option<f64>,
        /// Whether an offset is fitted already.
        fits_offset: bool,
        /// What may explain it.
        notes: Vec<Note>,
    },
    /// No model explains one output within the bound on its error.
    RmsContradicted {
        /// The output.
        output: Box<Channel>,
        /// The stated rms.
        bound: f64,
        /// The least that the data allow.
        least: f64,
        /// Whether an offset is fitted already.
        fits_offset: bool,
        /// What may explain it.
        notes: Vec<Note>,
    },
    /// The simulation failed.
    Simulation(tarex_sim::Error),
    /// A sweep's journal could not record a trial.
    Journal(Arc<std::io::Error>),
    /// The observer cancelled the work.
    Cancelled,
}

/// The category of an error, which sets the command line's exit status.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A setting or a file is wrong.
    BadInput,
    /// The goal cannot be guaranteed, or the data support no estimate.
    Unmet,
    /// The observer cancelled the work.
    Cancelled,
    /// Anything else: a stalled solver, an overflow, a failing plugin, a full disk.
    Other,
}

impl Error {
    /// Its kind.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Config(_) => ErrorKind::BadInput,
            Self::Data(error) if error.is_bad_input() => ErrorKind::BadInput,
            Self::Refused(refusal) | Self::CannotExplore { exploring: refusal, .. } => {
                classify_cause(&refusal.cause)
            }
            Self::PilotBreaksLimit(_)
            | Self::NoStabilisingGain
            | Self::BoundContradicted { .. }
            | Self::RmsContradicted { .. } => ErrorKind::Unmet,
            Self::Data(_) | Self::Simulation(_) | Self::Journal(_) => ErrorKind::Other,
            Self::Cancelled => ErrorKind::Cancelled,
        }
    }

    /// Adds which output was being fitted.
    pub(super) fn about_output(mut self, output: usize) -> Self {
        if let Self::Refused(refusal) = &mut self {
            refusal.output = Some(output);
        }
        self
    }

    /// Adds what the config has chosen, to a refusal that came before there was a context.
    pub(super) fn knowing(mut self, resolver: &Resolver) -> Self {
        if let Self::Refused(refusal) | Self::CannotExplore { exploring: refusal, .. } = &mut self {
            if refusal.channels.inputs.is_empty() {
                let inputs = resolver.sections.inputs.iter().flatten();
                refusal.channels.inputs =
                    inputs.filter(|input| !input.measured_only).cloned().collect();
                refusal.channels.measured = resolver.sections.outputs.clone().unwrap_or_default();
            }
            let limits = resolver.sections.limits.iter();
            refusal.default_limits = limits.flat_map(|limits| limits.defaults.clone()).collect();
            refusal.circumstances = resolver.circumstances();
        }
        self
    }

    /// Adds where a setting was written in `config`.
    pub(super) fn located(self, config: &Config) -> Self {
        match self {
            Self::Config(error) => Self::Config(config.locate(error)),
            other => other,
        }
    }
}

fn classify_cause(cause: &tarex_core::Error) -> ErrorKind {
    use tarex_core::output_error::ModelError;
    use tarex_core::{Error, physical};
    match cause {
        Error::Invalid { .. } | Error::Unsupported(_) => ErrorKind::BadInput,
        Error::OutputError(
            ModelError::OutOfRange { .. }
            | ModelError::Mismatch { .. }
            | ModelError::NotFinite { .. }
            | ModelError::TooFewSteps { .. }
            | ModelError::Unsuited { .. },
        ) => ErrorKind::BadInput,
        Error::Physical(
            physical::ParameterError::OutOfCells { .. }
            | physical::ParameterError::Unidentifiable { .. },
        ) => ErrorKind::Unmet,
        Error::Physical(physical::ParameterError::ModelFailed { cause, .. }) => {
            classify_cause(cause)
        }
        Error::Physical(_) => ErrorKind::BadInput,
        Error::Numerical(_) | Error::Extension(_) => ErrorKind::Other,
        Error::Cancelled => ErrorKind::Cancelled,
        _ => ErrorKind::Unmet,
    }
}

impl From<config::Error> for Error {
    fn from(error: config::Error) -> Self {
        match error {
            config::Error::Core(cause) => cause.into(),
            other => Self::Config(other),
        }
    }
}

impl From<DataError> for Error {
    fn from(error: DataError) -> Self {
        Self::Data(Box::new(error))
    }
}

impl From<tarex_core::Error> for Error {
    fn from(cause: tarex_core::Error) -> Self {
        match cause {
            tarex_core::Error::Cancelled => Self::Cancelled,
            tarex_core::Error::Invalid { .. } => Self::Config(cause.into()),
            _ => Self::Refused(Box::new(Refusal::bare(cause))),
        }
    }
}

impl From<tarex_sim::Error> for Error {
    fn from(error: tarex_sim::Error) -> Self {
        match error {
            tarex_sim::Error::Core(cause) => cause.into(),
            other => Self::Simulation(other),
        }
    }
}
