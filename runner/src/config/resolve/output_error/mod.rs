//! The jobs of the output-error model, y = (b/a)·u + offset + a free response + e.

mod controller;
mod fitting;
mod jobs;

mod options;
mod parts;
mod physical;
mod prior;

pub use controller::{PidJob, signal_channels};
pub use jobs::{DesignJob, IdentifyJob, RunJob};
pub use parts::{channels, channels_of_config, refuse_state_settings};

pub(super) use jobs::review;
pub use physical::PhysicalJob;
