//! The jobs of the state model, x⁺ = Ax + Bu + w.

mod jobs;
mod parts;
mod physical;

pub use jobs::{StateDesignJob, StateIdentifyJob, StateRunJob};
pub use parts::{ControllerJob, FeedbackChoice, Prior, budget, channels, channels_of_model};

pub(super) use jobs::review;
