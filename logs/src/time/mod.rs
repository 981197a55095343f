//! What stamps mean: which column holds them, their unit, and which steps are one sample.

mod clock;
mod columns;
mod names;
mod rounding;
mod spacing;
mod timing;
mod unit;
mod unit_inference;

pub use clock::{Clock, ClockError, Date};
pub use names::{counts_samples, find_unknown_unit, is_timestamp_heading, likely_columns, unit_in};
pub use spacing::Spacing;
pub use timing::Timing;
pub use unit::TimeUnit;
pub use unit_inference::infer_unit;

/// The first so many steps of a log fix its usual step.
pub const STEPS_FOR_MEDIAN: usize = 4096;

/// `number` to so many significant `digits`.
pub fn rounded(number: f64, digits: usize) -> f64 {
    format!("{number:.*e}", digits - 1).parse().unwrap_or(number)
}

/// The number with the fewest digits that is within `tolerance` of `number`.
pub fn simplest(number: f64, tolerance: f64) -> f64 {
    let mut candidates = (1..=15).map(|digits| rounded(number, digits));
    candidates.find(|candidate| (candidate - number).abs() <= tolerance).unwrap_or(number)
}

/// The upper median, or NaN of no numbers.
pub fn median(numbers: &[f64]) -> f64 {
    let mut sorted = numbers.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted.get(sorted.len() / 2).copied().unwrap_or(f64::NAN)
}

/// NaN of no numbers.
pub fn mean(numbers: &[f64]) -> f64 {
    numbers.iter().sum::<f64>() / numbers.len() as f64
}
