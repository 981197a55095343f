//! Smooth, scale-free approximations of peaks and limits, with their gradients.

use crate::Matrix;
use crate::numerics::dense::{inner, norm};
use crate::numerics::vector::add_multiple;

/// The logarithm of the smallest relative term of a p-norm that adds more than rounding.
pub(crate) const MIN_LOG_TERM: f64 = -36.0;

/// The logarithm of the p-norm of `values`, which are not negative. They become its gradient.
/// `exponent` is a power of two.
fn log_peak(values: &mut [f64], exponent: i32) -> f64 {
    debug_assert_eq!(exponent.count_ones(), 1);
    let peak = values.iter().fold(0.0, |peak, &value| if value > peak { value } else { peak });
    let negligible = peak * (MIN_LOG_TERM / f64::from(exponent)).exp();
    let mut powers: Vec<f64> =
        values.iter().map(|&value| if value > negligible { value / peak } else { 0.0 }).collect();
    for _ in 0..exponent.ilog2() {
        powers.iter_mut().for_each(|power| *power *= *power);
    }
    let total: f64 = powers.iter().sum();
    for (value, power) in values.iter_mut().zip(powers) {
        *value = if power > 0.0 { power / (total * *value) } else { 0.0 };
    }
    peak.ln() + total.ln() / f64::from(exponent)
}

/// Limited quantities that are linear in the signal.
pub(crate) trait Channels {
    /// A row for each, with a column for each step at which one may be limited.
    fn values(&self, signal: &Matrix) -> Matrix;

    /// The adjoint of [`values`](Self::values).
    fn pull_back(&self, slopes: &Matrix) -> Matrix;
}

/// The usage of the limits near one signal.
pub(crate) struct SmoothLimits {
    channels: Box<dyn Channels>,
    /// For each channel and step, the reciprocal of the headroom that the disturbance leaves.
    inverse_headroom: Matrix,
    /// For each channel and step, what the prior can add under a signal of unit norm.
    allowance: Matrix,
}

impl SmoothLimits {
    pub fn new(channels: Box<dyn Channels>, inverse_headroom: Matrix) -> Self {
        Self { channels, allowance: &inverse_headroom * 0.0, inverse_headroom }
    }

    /// With an allowance that takes the channels up to `bounds` under `signal`, and grows with the
    /// signal's norm.
    pub fn allowing_for(self, signal: &Matrix, bounds: Matrix) -> Self {
        let size = signal.norm();
        let allowance = (bounds - self.channels.values(signal).abs())
            .map(|extra| if extra > 0.0 { extra / size } else { 0.0 });
        Self { allowance, ..self }
    }

    /// The largest usage without the allowance, not smoothed.
    pub fn nominal_usage(&self, signal: &Matrix) -> f64 {
        self.channels.values(signal).component_mul(&self.inverse_headroom).amax()
    }

    /// The logarithm of the smoothed usage, and its gradient.
    pub fn log_usage(&self, signal: &Matrix, exponent: i32) -> (f64, Matrix) {
        let size = norm(signal);
        let mut values = self.channels.values(signal);
        let weights = self.inverse_headroom.as_slice();
        let terms = values.as_slice().iter().zip(self.allowance.as_slice()).zip(weights);
        let usages = terms.map(|((value, extra), weight)| (value.abs() + extra * size) * weight);
        let mut slopes = Matrix::from_vec(values.nrows(), values.ncols(), usages.collect());
        let log_usage = log_peak(slopes.as_mut_slice(), exponent);
        let terms = slopes.as_mut_slice().iter_mut().zip(values.as_mut_slice()).zip(weights);
        for ((slope, value), weight) in terms {
            *slope *= weight;
            *value = *slope * value.signum();
        }
        let mut gradient = self.channels.pull_back(&values);
        let on_size = inner(&slopes, &self.allowance) / size;
        add_multiple(gradient.as_mut_slice(), on_size, signal.as_slice());
        (log_usage, gradient)
    }
}
