//! The values of the size limits.

/// The most states of a model.
pub const STATES: usize = 32;
/// The most inputs of a model.
pub const INPUTS: usize = 16;
/// The most steps of an experiment.
pub const STEPS: usize = 200_000;
/// The most entries of a record: steps times states plus inputs, or steps times lines off the grid.
pub const RECORD_ENTRIES: usize = 3_200_000;
/// The most numbers in the published method's SDP: its coefficients, and the solver's factors.
pub const SDP_ENTRIES: usize = 100_000_000;
/// The most plants that the scenario estimator samples.
pub const SAMPLES: usize = 1_000_000;
/// The most iterations that a setting may ask for.
pub const ITERATIONS: usize = 10_000;
/// The most spectral lines of the published method, and the most lines off the harmonic grid.
pub const LINES: usize = 200;
/// The most physical parameters of a prior.
pub const PARAMETERS: usize = 32;
/// The most characters of an expression in them.
pub const EXPRESSION_LENGTH: usize = 1000;
/// The most levels of parentheses, signs and powers within one another.
pub const EXPRESSION_DEPTH: usize = 40;
/// The most cells that a proof over their box may be allowed.
pub const CELLS: usize = 10_000_000;

/// The largest magnitude of a setting or a measurement.
pub const LARGEST: f64 = 1e100;
