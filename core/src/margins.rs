//! The margins that guarantees rest on: what is allowed for rounding, and where double precision is
//! no longer trusted. Loosening one can make a guarantee false. Constants that cannot are
//! defined beside their algorithms.

use std::ops::Range;

/// The sizes of a regressor whose fourth power, which the proof takes, stays a normal number.
pub const REGRESSOR_RANGE: Range<f64> = 1e-60..1e60;
/// The least error assumed in ΨΨᵀ = I. It also covers the rounding of the proof's own sums.
pub const LEAST_DEFECT: f64 = 1e-9;
/// The relative rounding error assumed in a simulated regressor, in units of √T·ε.
pub const SIMULATION_ULPS: f64 = 4.0;
/// The largest error in ΨΨᵀ = I that the proof accepts. It allows for it to first order only.
pub const LARGEST_DEFECT: f64 = 1e-3;
/// The multiple of that error which covers all its effects on the quick bound for one plant.
pub const QUICK_BOUND_DEFECTS: f64 = 4.0;

/// The error of a Cholesky test of an eigenvalue, relative to the matrix: above n·ε at any order.
pub const CHOLESKY_ROUNDING: f64 = 1e-12;
/// The relative error of the Riccati recursion that confirms a finite-horizon gain.
pub const RICCATI_ROUNDING: f64 = 1e-9;
/// The roundings allowed for each term of a sum in an impulse response, twice the worst case.
pub const IMPULSE_ULPS: f64 = 1.0;
/// The terms of a sum that rounds as much as a correlation by FFT of up to 2¹⁸ samples can.
pub const FOURIER_TERMS: f64 = 256.0;
/// The largest relative error of an impulse response. Its bounds allow for it to first order only.
pub const LARGEST_IMPULSE_ERROR: f64 = 1e-3;
/// The error of a spectrum, relative to the sum of its coefficients' norms, from FFT and Cholesky.
pub const SPECTRUM_ROUNDING: f64 = 1e-11;
/// The relative error of a bound on a limited output.
pub const ENVELOPE_ROUNDING: f64 = 1e-9;
/// The relative error of a robust transfer bound, whose multiplier may lie close to a pole.
pub const TRANSFER_ROUNDING: f64 = 1e-8;
/// The relative amount by which a transfer bound may miss a response before it counts as false.
pub const TRANSFER_COVER: f64 = 1e-9;

/// The error of a Taylor model's coefficients, relative to the sum of their terms' sizes. It is
/// above 130 roundings, the most that a product of matrices with 32 states makes in one.
pub const TAYLOR_ROUNDING: f64 = 2e-14;
/// The relative error of a remainder, which adds up the sizes of at most 561 coefficients.
pub const REMAINDER_ROUNDING: f64 = 1e-12;
/// What all underflows in one operation on Taylor models can lose, with much to spare.
pub const TAYLOR_UNDERFLOW: f64 = 1e-140;
/// The relative error assumed in exp, log, sin, cos, tan and a power: a few roundings of the
/// library, and one of the exponent times the largest logarithm.
pub const FUNCTION_ROUNDING: f64 = 2e-13;
/// The relative error of a bound that is summed from the terms of a Taylor model.
pub const ENCLOSURE_ROUNDING: f64 = 1e-9;
/// The relative error of the Riccati recursion when it is run by doubling.
pub const DOUBLING_ROUNDING: f64 = 1e-6;
/// The relative difference in a sample that a few scalings leave. `LEAST_DEFECT` covers far more.
pub const SAME_SHAPE: f64 = 16.0 * f64::EPSILON;

/// How far below 1 the required gain of a scaled signal must be, so that the signal is still
/// certified after a trip through a file.
pub const GAIN_RESERVE: f64 = 1e-5;
/// The share of a limit that a signal scaled up to it leaves free, for the same reason.
pub const LIMIT_RESERVE: f64 = 1e-9;
/// How far below 1 a searched margin must be to contradict a proof, rather than show rounding.
pub const COUNTEREXAMPLE: f64 = 1e-7;
/// The largest modulus of a pole that counts as not growing: rounding splits a double pole at 1.
pub const MAX_STABLE_MODULUS: f64 = 1.0 + 1e-6;
/// The time constants for which a limit holds after the signal, plus one for each pole. A chain of
/// equal lags has passed its peak by then, and a resonance is down to 0.3%.
pub const SETTLING_TIME_CONSTANTS: usize = 4;
/// The peak of the output error that a limit on the output includes, over the bound on its rms.
pub const ERROR_CREST_FACTOR: f64 = 3.0;
/// With an error band, the largest factor by which the whole error is taken to exceed that bound.
pub const MAX_UNFILTERED_RATIO: f64 = 3.0;
/// The share of a signal's peak up to which a sample counts as zero.
pub const ZERO_SAMPLE: f64 = 1e-12;
/// The relative difference up to which a prior counts as exactly as tight as a goal.
pub const EQUAL_SETS: f64 = 1e-12;

/// The rounding error assumed in the norm of a least-squares residual, in ε times the data's size.
pub const RESIDUAL_ULPS: f64 = 16.0;
/// The relative error of the Lyapunov decrease that a controller's cost rests on.
pub const LYAPUNOV_ROUNDING: f64 = 1e-12;
/// The relative asymmetry or negative eigenvalue that a cost weight may have from rounding.
pub const COST_ROUNDING: f64 = 1e-12;
/// The relative asymmetry that a weight may have from being written with eight digits.
pub const WEIGHT_ASYMMETRY: f64 = 1e-8;
/// The condition number, at unit diagonal, past which a weight's last digits move its set visibly.
pub const WEIGHT_CONDITION: f64 = 1e11;

/// The multiple of one filter's worst rounding that the proof of an output-error set allows for.
/// The output, the inputs and the free responses are each filtered, and then filtered back.
pub const FILTER_ROUNDINGS: f64 = 4.0;
/// The relative error of a transfer function's coefficient, from a box's corner or a solve.
pub const COEFFICIENT_ROUNDING: f64 = 16.0 * f64::EPSILON;
/// The relative error of a quadratic form in a frequency response, from its reduction by QR.
pub const PEAK_ROUNDING: f64 = 1e-13;
