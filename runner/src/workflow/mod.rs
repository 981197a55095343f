//! Each command as a function: from a [`Config`](crate::config::Config) and data to a typed result.
//!
//! Nothing here writes a file or prints. A [`Monitor`] passes progress to an [`Observer`], which
//! can also cancel the work. `docs/reference/library.md` has examples.

mod bode;
mod check;
mod commands;
mod context;
pub(crate) mod data;
mod declared_ranges;
mod error;
pub(crate) mod first_log;
mod output_error;
pub mod result;
mod signal;
mod state;
mod sweep;

pub use check::{Checked, check};
pub use commands::{certify, design, identify, run, tune};
pub use data::Data;
pub use data::facts::{DataError, DataNote, UnitMismatch};
pub use error::{Error, ErrorKind, Result};
pub use first_log::config_for_log;
pub use result::{Outcome, result_schema};
pub use sweep::{Journal, Sweep, sweep};
pub use tarex_core::progress::{Monitor, Observer, Progress, Stage};
pub use tarex_logs::{Column, Source};
