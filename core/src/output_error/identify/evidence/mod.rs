//! What a log shows besides the best fit, and what speaks against a model's assumptions.
//!
//! Nothing here is part of a proof. It can withdraw a guarantee, but never give one.

pub(super) mod feedback;
pub(super) mod level;
pub(crate) mod resonance;
pub(super) mod sensor;
mod spectrum;
mod validation;

pub use spectrum::{Spectrum, SpectrumLine};
pub use validation::{is_only_noise, least_rms_within};

use std::ops::Range;

/// A sign that the model's form does not suit the log, so that its best fit misleads.
#[derive(Debug, Clone, PartialEq)]
pub enum Symptom {
    /// An input follows from the output, with nothing added. The log shows the controller.
    OnlyFeedback {
        /// Which input.
        input: usize,
        /// Whether it follows within the same sample, as it also would from a plant without lag.
        is_instant: bool,
    },
    /// The output stays at exactly one value while the model moves.
    Stuck {
        /// Where: each with its record.
        rows: Vec<(usize, Range<usize>)>,
        /// The value, if it is always the log's largest or always its least: the sensor clips.
        clips_at: Option<f64>,
    },
    /// With an offset, a model that is no larger explains the log as well or better.
    Offset {
        /// The rms that it leaves.
        rms: f64,
    },
    /// The same with a straight line in the output.
    Drift {
        /// The rms that it leaves.
        rms: f64,
    },
}
