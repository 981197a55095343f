//! The ℓ₁ norm of a sequence, and the bound that it gives on a filter's rounding error.

/// The relative error that rounding can leave in a signal filtered by 1/`c`, whose impulse response
/// has the ℓ₁ norm `amplification`.
pub(crate) fn filter_rounding(c: &[f64], amplification: f64) -> f64 {
    c.len() as f64 * f64::EPSILON * absolute_sum(c) * amplification
}

pub(crate) fn absolute_sum(values: &[f64]) -> f64 {
    values.iter().map(|value| value.abs()).sum()
}
