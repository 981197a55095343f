//! Results and errors as sentences, files and plots.
//!
//! The types of [`workflow`](crate::workflow) carry facts. Their `Display` is implemented here.

mod csv_files;
pub(crate) mod first_log;
mod fmu;
mod logs;
pub(crate) mod manifest;
mod mat;
mod numbers;
pub(crate) mod output_directory;
mod output_error;
mod parameters;
mod presentation;
mod progress;
mod report;
mod state;
mod summary;
mod sweep;
mod words;

pub use mat::mat_file;
pub use output_directory::{Folder, WriteError};
pub use presentation::{Present, Presentation};
pub use summary::Summary;

pub(crate) use fmu::listing as fmu_listing;
pub(crate) use mat::FILE as MAT_FILE;
pub(crate) use presentation::{REPORT, RESULT};
pub(crate) use progress::Course;
pub(crate) use sweep::TABLE as SWEEP_TABLE;
