//! The searches for a signal and for the lower bound on its energy. They guarantee nothing.

pub(crate) mod effort;
pub(crate) mod lower_bound;
pub(crate) mod optimiser;
pub(crate) mod remarks;
pub(crate) mod scenario_set;
pub(crate) mod smooth_limits;
pub(crate) mod steps_trial;
pub(crate) mod surrogate;
