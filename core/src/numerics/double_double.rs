//! Signals in double-double arithmetic, for filters whose terms cancel in `f64`.

/// Bounds the error of one multiply-add, relative to the sum of its terms' magnitudes.
pub(crate) const DOUBLE_DOUBLE_EPSILON: f64 = 4.0 * f64::EPSILON * f64::EPSILON;
/// A filter's output is flushed to zero below this magnitude, since subnormal numbers are slow.
const FLUSH_THRESHOLD: f64 = 1e-140;

/// Sample k is the unevaluated sum `high[k] + low[k]`, and `high[k]` is the nearest `f64` to it.
#[derive(Debug, Clone)]
pub(crate) struct DoubleDoubleSignal {
    pub high: Vec<f64>,
    low: Vec<f64>,
}

impl DoubleDoubleSignal {
    pub fn new(samples: Vec<f64>) -> Self {
        Self { low: vec![0.0; samples.len()], high: samples }
    }

    /// Adds `factor` times `other`, delayed by `lag` samples.
    pub fn add_multiple(&mut self, factor: f64, other: &Self, lag: usize) {
        let lag = lag.min(self.high.len());
        add_products(&mut self.high[lag..], &mut self.low[lag..], factor, other);
    }

    /// Returns `polynomial`·`self`, delayed by `lag` samples, at the same length.
    pub fn convolve(&self, polynomial: &[f64], lag: usize) -> Self {
        let mut result = Self::new(vec![0.0; self.high.len()]);
        for (power, &coefficient) in polynomial.iter().enumerate() {
            result.add_multiple(coefficient, self, lag + power);
        }
        result
    }

    /// Returns (1/`denominator`)·`self`, from rest. `denominator` must start with 1.
    pub fn filter(mut self, denominator: &[f64]) -> Self {
        // A dead time leaves most coefficients zero.
        let terms = denominator.iter().copied().enumerate().skip(1);
        let terms: Vec<_> = terms.filter(|&(_, coefficient)| coefficient != 0.0).collect();
        run_recursion(&mut self.high, &mut self.low, &terms);
        self
    }
}

/// Returns the rounded sum and its exact error, by Knuth's TwoSum.
#[inline(always)]
fn add_exactly(left: f64, right: f64) -> [f64; 2] {
    let sum = left + right;
    let right_part = sum - left;
    [sum, (left - (sum - right_part)) + (right - right_part)]
}

/// Returns `sum` + `factor`·`value`.
#[inline(always)]
fn multiply_add(sum: [f64; 2], factor: f64, value: [f64; 2]) -> [f64; 2] {
    let product = factor * value[0];
    let product_error = factor.mul_add(value[0], -product) + factor * value[1];
    let [high, sum_error] = add_exactly(sum[0], product);
    add_exactly(high, sum_error + (sum[1] + product_error))
}

#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn add_products(high: &mut [f64], low: &mut [f64], factor: f64, other: &DoubleDoubleSignal) {
    let values = other.high.iter().zip(&other.low);
    for ((high, low), (&value_high, &value_low)) in high.iter_mut().zip(low).zip(values) {
        [*high, *low] = multiply_add([*high, *low], factor, [value_high, value_low]);
    }
}

/// `terms` are the lags and coefficients of the denominator, by increasing lag.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn run_recursion(high: &mut [f64], low: &mut [f64], terms: &[(usize, f64)]) {
    for index in 0..high.len() {
        let mut sum = [high[index], low[index]];
        // The latest output comes last, so that consecutive samples overlap in the pipeline.
        for &(lag, coefficient) in terms.iter().rev().filter(|&&(lag, _)| lag <= index) {
            sum = multiply_add(sum, -coefficient, [high[index - lag], low[index - lag]]);
        }
        [high[index], low[index]] = if sum[0].abs() < FLUSH_THRESHOLD { [0.0; 2] } else { sum };
    }
}

#[cfg(test)]
#[test]
fn a_filter_with_a_fourfold_slow_pole_inverts_its_convolution() {
    // The coefficients of (1 − p·q⁻¹)⁴ are exact, and the filter's gain is 2⁴⁸.
    let pole = 1.0 - 0.5f64.powi(12);
    let denominator = [1.0, -4.0 * pole, 6.0 * pole.powi(2), -4.0 * pole.powi(3), pole.powi(4)];
    let samples: Vec<f64> = crate::Random::new(3, "double-double").normal(20_000, 1).data.into();
    let signal = DoubleDoubleSignal::new(samples.clone());
    let restored = signal.convolve(&denominator, 0).filter(&denominator).high;
    approx::assert_abs_diff_eq!(&restored[..], &samples[..], epsilon = 1e-15);
}
