//! Searches for the models that a signal serves worst, and the surrogate that they make up. They
//! guarantee nothing.

pub(crate) mod box_signal;
pub(crate) mod candidates;
mod channels;
mod extremes;
mod goal;
mod peak_models;
mod prior_width;
mod response_scenarios;
pub(crate) mod response_surrogate;
pub(crate) mod surrogate;
mod worst_pairs;
mod worst_peaks;
