//! The sentences for verdicts, notes, assumptions and errors.

mod advice;
mod assumptions;
pub(super) mod controller;
mod errors;
mod notes;
mod objections;
pub(super) mod paths;
mod remedies;
mod transfer;
mod verdicts;
