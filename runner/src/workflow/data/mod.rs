//! Logs and signals as the models need them: the config's columns, in scaled deviations.

mod delay;
pub mod facts;
mod headings;
mod measurements;
mod sample_time;
mod signal;
mod sources;
mod survey;

pub use delay::DelayProbe;
pub use measurements::{Measurements, NOTABLE_UNCERTAINTY, Segment, Transition, find_columns};
pub use sample_time::{Purpose, require_sample_time};
pub use signal::read_signal;
pub use sources::Data;
pub use survey::Survey;
