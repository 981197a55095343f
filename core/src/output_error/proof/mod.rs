//! What is proved of output-error models: of a set that a log leaves, of the bands over such a set,
//! and of a signal.

pub(crate) mod bands;
pub(crate) mod box_signal;
pub(crate) mod closed_loop;
pub(crate) mod drift;
pub(crate) mod envelope_bounds;
pub(crate) mod output_prior;
pub(crate) mod parameters;
pub(crate) mod peak;
pub(crate) mod posterior;
pub(crate) mod process;
pub(crate) mod set;
pub(crate) mod signal;
pub(crate) mod signal_prover;
