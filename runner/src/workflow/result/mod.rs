//! What a command found, in physical units. `result.json` is an [`Outcome`], serialised.
//!
//! `docs/reference/outputs.md` describes every field; none may be renamed or dropped.

mod assumption;
mod command;
mod controller;
mod note;
mod objection;
mod outcome;
mod output_error;
mod parameters;
mod path;
mod refusal;
mod rows;
mod signal;
mod state;
mod study;
mod verdict;
mod views;

pub use assumption::Assumption;
pub use command::Command;
pub use controller::{LoopFeedback, LoopTrial, PidController};
pub use note::Note;
pub use objection::{Ground, Objection};
pub use outcome::{Findings, ModelFindings, Outcome, result_schema};
pub use output_error::{
    ModelEllipsoid, OrderSearch, OutputErrorBound, OutputErrorEstimate, OutputErrorFindings,
    OutputErrorPrior, OutputErrorSimulation, OutputEstimate, PilotComparison, Resonance,
    ResponseGoal,
};
pub use parameters::{ParameterIntervals, TradeOff};
pub use path::{ContinuousTransfer, Drift, Path};
pub use refusal::Refusal;
pub use rows::Rows;
pub use signal::{
    Design, Guarantee, Judgement, LimitUse, Origin, Recording, SpectralFigures, TransferFigures,
};
pub use state::{
    Baseline, Baselines, ClosedLoop, Controller, Feedback, Intervals, StateBound, StateEstimate,
    StateFindings, StateGoal, StateModel, StatePrior, StateSimulation,
};
pub use study::{Counts, Study, Trial, TrialStatus};
pub use verdict::{Accuracy, Conclusion, Excursion, Need, Verdict};
pub use views::{Bode, Comparison, Response};

pub use tarex_core::control::{Form, Gains, LoopCurves, LoopStatus, RivalLoop};
pub use tarex_core::output_error::{Candidate, Coverage, Margins, Mode, Range};

pub use crate::config::{Evidence, ProcessEvidence, Transfer};

pub(crate) use outcome::sentences;
pub(crate) use signal::EXCITATION;
pub(crate) use views::{TRACE_POINTS, finite};
