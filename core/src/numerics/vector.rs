//! Loops over long vectors.

use nalgebra::DVector;

/// Adds `factor`·`signal` to `sum`, as far as both reach.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(crate) fn add_multiple(sum: &mut [f64], factor: f64, signal: &[f64]) {
    sum.iter_mut().zip(signal).for_each(|(sum, value)| *sum += factor * value);
}

/// The sum of some `signals` of one length, each times its share.
pub(crate) fn combination(signals: &[Vec<f64>], shares: &DVector<f64>) -> Vec<f64> {
    let mut sum = vec![0.0; signals[0].len()];
    signals.iter().zip(shares).for_each(|(signal, &share)| add_multiple(&mut sum, share, signal));
    sum
}

/// The inner product of two signals of one length. The order of the sum is fixed, so that wider
/// vector registers change no result.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    const LANES: usize = 16;
    let (left, left_rest) = left.as_chunks::<LANES>();
    let (right, right_rest) = right.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for (left, right) in left.iter().zip(right) {
        for lane in 0..LANES {
            sums[lane] += left[lane] * right[lane];
        }
    }
    let rest: f64 = left_rest.iter().zip(right_rest).map(|(x, y)| x * y).sum();
    sums.iter().sum::<f64>() + rest
}

/// Returns `count` values from `low` to `high`, evenly spaced in the logarithm.
pub fn log_space([low, high]: [f64; 2], count: usize) -> Vec<f64> {
    let interpolate = |index: usize| low * (high / low).powf(index as f64 / (count - 1) as f64);
    (0..count - 1).map(interpolate).chain([high]).collect()
}
