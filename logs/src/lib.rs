//! Measured logs as named, timed and aligned columns.
//!
//! This crate reads delimited text in its many dialects, MATLAB and NumPy files, Excel workbooks
//! and tables in memory. It finds the time, leaves out what is no sample, and marks where the
//! record breaks. It knows no model and no config.
//!
//! ```
//! use tarex_logs::{Logs, Options, Source, Wanted};
//!
//! let table = Source::table("step test", vec![
//!     ("time [ms]".into(), vec![0.0, 10.0, 20.0, 50.0, 60.0]),
//!     ("speed".into(), vec![0.0, 0.5, 0.7, 0.9, 1.0]),
//!     ("voltage".into(), vec![1.0; 5]),
//! ]);
//! let wanted = [Wanted::measured("speed"), Wanted::input("voltage")];
//! let logs = Logs::read(&[table], &wanted, &Options::default())?;
//!
//! assert!(logs.timing().unwrap().agrees_with(0.01));
//! let records = logs.records(1000)?;
//! assert_eq!(records[0].columns[0], [0.0, 0.5, 0.7]);
//! assert_eq!(records[1].columns[0], [0.9, 1.0]);
//! # Ok::<(), tarex_logs::Error>(())
//! ```
//!
//! A source passes three stages: `table` picks its columns and parses its rows, `time` works out
//! what its stamps mean, and `series` turns its rows into samples.

mod arrays;
pub mod capacity;
mod error;
mod file;
mod format;
mod heading;
mod inspection;
mod logs;
mod matrix;
mod note;
mod options;
mod selection;
mod series;
mod signal;
mod source;
mod spool;
mod summary;
mod table;
mod text;
mod time;
mod workbook;

pub use error::{Error, ErrorKind, Place, Result};
pub use file::read_text;
pub use format::Format;
pub use heading::{Heading, Reference};
pub use logs::{Logs, Record, Sample};
pub use matrix::read_matrix;
pub use note::{Note, NoteKind};
pub use options::{Column, DecimalMark, Options, Resample, Role, Sheet, Unwrap, Wanted, Window};
pub use signal::Signal;
pub use source::{Source, Values};
pub use summary::Summary;
pub use time::{TimeUnit, Timing};
