//! The requirements on a loop.

use super::forms::Pid;
use crate::progress::Monitor;
use crate::{Error, Result, positive};

/// The largest accepted bound on the sensitivity peaks. A loop with higher ones is of no use.
pub(super) const MAX_PEAK: f64 = 20.0;

/// The requirements on a controller for one loop.
#[derive(Debug, Clone)]
pub struct Specification {
    /// The bound on the peaks of both S and T.
    pub max_sensitivity: f64,
    /// False for a PI.
    pub has_derivative: bool,
    /// The bound on |C| at the Nyquist frequency.
    pub max_noise_gain: Option<f64>,
    /// The frequency from which the loop gain of the nominal model must be below 1.
    pub(crate) max_crossover_hz: Option<f64>,
    /// The gains to verify. With `None`, gains are tuned.
    pub stated: Option<Pid>,
    /// The length of the simulated step responses; by default, until they have settled.
    pub response_steps: Option<usize>,
    /// In seconds.
    pub sample_time: f64,
    /// The relative uncertainty of `sample_time`.
    pub sample_time_uncertainty: Option<f64>,
    /// Receives the progress, and may cancel.
    pub monitor: Monitor,
}

impl Specification {
    /// Specifies a PID with no further limits.
    pub fn new(max_sensitivity: f64, sample_time: f64) -> Result<Self> {
        if !(1.01..=MAX_PEAK).contains(&max_sensitivity) {
            let message = format!(
                "must lie from 1.01 to {MAX_PEAK}; 1.2 is cautious, 1.6 usual and 2 aggressive"
            );
            return Err(Error::invalid("controller.max_sensitivity", message));
        }
        Ok(Self {
            max_sensitivity,
            has_derivative: true,
            max_noise_gain: None,
            max_crossover_hz: None,
            stated: None,
            response_steps: None,
            sample_time: positive("sample_time", sample_time)?,
            sample_time_uncertainty: None,
            monitor: Monitor::default(),
        })
    }
}
