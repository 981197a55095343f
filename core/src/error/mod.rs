//! The errors of this crate: each cause as data, with one message.

mod checks;
pub(crate) mod expression;
pub mod format;
mod infeasibility;
mod limit;
mod message;
pub(crate) mod output_error;

use serde::Serialize;

pub(crate) use checks::{fraction, sized};
pub use checks::{positive, shaped};
use expression::{EntryIndex, ExpressionError};
pub use infeasibility::{
    FailureMode, Infeasibility, PriorDefect, Regressor, SpectralFailure, StepsTrial, ViolationCause,
};
pub use limit::{Endpoint, LimitKind};
pub use message::MessageContext;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why there is no result.
///
/// It serialises as a `reason` and the cause's fields. Python's exceptions expose those names.
#[derive(Debug, Clone, Serialize)]
#[serde(tag = "reason", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Error {
    /// A setting is wrong.
    Invalid {
        /// The setting, as a config path such as `prior.A`.
        key: String,
        /// What is wrong with it and what to change.
        #[serde(skip)]
        message: String,
    },
    /// No gain makes the signal provable, because the prior's plants differ too much.
    PriorTooWide {
        /// About how many times narrower a provable prior is, where that is known.
        narrowing: Option<f64>,
        /// The defects that a search found in the prior.
        flaws: Vec<PriorDefect>,
    },
    /// The goal cannot be guaranteed within the limits.
    #[non_exhaustive]
    LimitsConflict {
        /// The reachable error as a multiple of the goal's.
        shortfall: f64,
        /// The reachable error radius.
        #[serde(rename = "reachable")]
        radius: f64,
        /// The limit that binds.
        #[serde(rename = "limit")]
        kind: LimitKind,
        /// Its state or input, counted from 0.
        channel: usize,
        /// Whether the prior is already as tight as the reachable accuracy, in every direction.
        #[serde(skip)]
        wider_than_prior: bool,
        /// What a longer experiment gave, if one could be tried.
        more_steps: Option<StepsTrial>,
        /// The defects that a search found in the prior.
        flaws: Vec<PriorDefect>,
    },
    /// One channel cannot be kept within its limit.
    LimitBroken {
        /// Which state or input, counted from 0.
        channel: usize,

        /// The limit.
        #[serde(rename = "limit")]
        kind: LimitKind,
        /// What takes the channel past it.
        breach: ViolationCause,
        /// The channel's worst case, as a multiple of the limit.
        ratio: f64,
    },
    /// The chosen estimator lacks a part that is needed.
    Unsupported(#[serde(skip)] &'static str),
    /// An estimator's claim was contradicted by a plant of the prior.
    Falsified {
        /// Who made the claim.
        estimator: String,
        /// What contradicts it.
        evidence: String,
    },
    /// No design, guarantee or controller exists. For trait implementations outside this crate,
    /// which state the reason as text.
    Unreachable(#[serde(skip)] String),
    /// The regressors are linearly dependent: the status `NOT_EXCITED` of plugin ABI 1.
    NotExcited(#[serde(skip)] String),
    /// No linear model explains the data within the disturbance bound.
    BoundContradicted {
        /// The stated bound, γ.
        bound: f64,
        /// The least bound that the data allow.
        least: f64,
    },

    /// Something is wrong with a prior on physical parameters, or with its proof.
    Physical(#[serde(skip)] ParameterError),
    /// A solver stalled or a number overflowed. This says nothing about the problem's feasibility.
    Numerical(#[serde(skip)] String),
    /// An implementation from outside this crate failed.
    Extension(#[serde(skip)] String),

    /// The [`Observer`](crate::progress::Observer) asked to stop.
    Cancelled,
    /// No design, certificate or fit exists.
    #[serde(untagged)]
    Infeasible(Infeasibility),
    /// There is no output-error model, no model set, or no design for one.
    #[serde(untagged)]
    OutputError(output_error::ModelError),
}

impl Error {
    /// Returns the error for a wrong setting at `key`.
    pub fn invalid(key: impl Into<String>, message: impl Into<String>) -> Self {
        Self::Invalid { key: key.into(), message: message.into() }
    }

    /// What a certifier returns when no gain is enough.
    pub fn prior_too_wide() -> Self {
        Self::PriorTooWide { narrowing: None, flaws: Vec::new() }
    }

    /// Whether it says that a signal cannot be certified, rather than that something broke.
    pub(crate) fn is_uncertifiable(&self) -> bool {
        match self {
            Self::Infeasible(Infeasibility::FlawedPrior {
                symptom: FailureMode::Overflow, ..
            }) => false,
            Self::Infeasible(_)
            | Self::PriorTooWide { .. }
            | Self::NotExcited(_)
            | Self::Unreachable(_)
            | Self::Physical(ParameterError::OutOfCells { .. })
            | Self::Unsupported(_) => true,
            _ => false,
        }
    }

    pub(crate) fn overflow(what: &str) -> Self {
        Self::Numerical(format!(
            "{what} left the range of floating-point numbers; bring the model, the weights and \
             the disturbance bound nearer to 1 with other units or `scale`"
        ))
    }
}

impl Infeasibility {
    pub(crate) fn error(self) -> Error {
        Error::Infeasible(self)
    }
}

// A `From` for `Error` would leave the error type of callers' closures ambiguous under `?`.
impl output_error::ModelError {
    pub(crate) fn fail<T>(self) -> Result<T> {
        Err(Error::OutputError(self))
    }
}

/// Why there is no such prior, or no guarantee for it. It and [`Error`] contain each other.
#[derive(Debug, Clone, thiserror::Error)]
pub enum ParameterError {
    /// A range is reversed, or not made of numbers.
    #[error(
        "the range of `{parameter}` is [{low:?}, {high:?}]; give two numbers within ±1e100, the \
         lower one first"
    )]
    BadRange {
        /// Its name.
        parameter: String,
        /// The first end.
        low: f64,
        /// The second end.
        high: f64,
    },
    /// A tolerance is negative, or not a number.
    #[error("the tolerance of `{parameter}` is {percent:?}%, but must be zero or more")]
    BadTolerance {
        /// Its name.
        parameter: String,
        /// The tolerance.
        percent: f64,
    },
    /// A name cannot be written in an expression.
    #[error(
        "`{parameter}` cannot name a parameter; start with a letter, and use only letters, digits \
         and `_`"
    )]
    BadName {
        /// The name.
        parameter: String,
    },
    /// Two parameters have one name.
    #[error("two parameters are called `{parameter}`; rename one")]
    DuplicateName {
        /// The name.
        parameter: String,
    },
    /// There are no parameters, or too many.
    #[error("there are {found} parameters, but there must be 1 to {most}")]
    ParameterCount {
        /// How many there are.
        found: usize,
        /// How many are allowed.
        most: usize,
    },
    /// An entry of A or B cannot be read, or has no value somewhere in the box.
    #[error("{place}, `{text}`, {fault}")]
    Entry {
        /// Which entry.
        place: EntryIndex,
        /// What it says. A long one is cut short.
        text: String,
        /// What is wrong with it.
        fault: ExpressionError,
    },
    /// A point of the box has no model.
    #[error("there is no model at {}: {cause}", format_assignments(values))]
    ModelFailed {
        /// Each parameter's name and value.
        values: Vec<(String, f64)>,
        /// What went wrong there.
        cause: Box<Error>,
    },
    /// No bound on the sampled model is finite.
    #[error(
        "the ranges are so wide that the sampled model has no bound; narrow them, or shorten the \
         sample time"
    )]
    NoEnclosure,
    /// The prior is a black box, and the estimator does not sample it.
    #[error("this estimator cannot answer for a black-box plant, which can only be sampled")]
    BlackBoxNeedsSampling,
    /// The estimator knows only the ellipsoid around the box, and its claim leaves out a share of
    /// it.
    #[error(
        "the estimator samples an ellipsoid around the parameters' plants, and the share that it \
         leaves out may hold them all; use the `scenario` estimator"
    )]
    SampledEllipsoid,
    /// No experiment can reach the goal for a parameter.
    #[error(
        "no signal can narrow `{parameter}` to its goal, since values that are further apart give \
         the same measurements; add a sensor, fix another parameter, or leave it out of the goal"
    )]
    Unidentifiable {
        /// Its name.
        parameter: String,
    },
    /// The goal asks for nothing that the ranges leave open.
    #[error(
        "every range is already as narrow as the goal, so no experiment is needed; ask for less \
         than half a range's width"
    )]
    RangesMeetGoal,
    /// The proof has spent its budget.
    #[error(
        "the proof reached its limit of work. With {cells} cells it covered {:.1}% of the \
         parameters' box",
        (share * 1000.0).floor().min(999.0) / 10.0
    )]
    OutOfCells {
        /// The cells that it examined.
        cells: usize,
        /// The share of the box's volume that is proved, from 0 to 1.
        share: f64,
    },
}

fn format_assignments(values: &[(String, f64)]) -> String {
    let each: Vec<_> = values.iter().map(|(name, value)| format!("{name} = {value:?}")).collect();
    each.join(", ")
}

impl ParameterError {
    pub(crate) fn fail<T>(self) -> Result<T> {
        Err(Error::Physical(self))
    }
}
