//! Frequencies in cycles per sample, from the ways in which a config gives them.

use crate::numerics::ranking::lowest_first;
use crate::{Error, Experiment, Result};

/// The difference, in cycles per sample, that converting from hertz may leave in a frequency.
pub(super) const ROUNDING: f64 = 1e-12;
/// The share of a cycle by which a line may miss a whole number of periods and still be a harmonic.
const OFF_GRID: f64 = 1e-7;

/// The band in cycles per sample; the whole range if none is given.
pub(super) fn band(band_hz: Option<[f64; 2]>, experiment: &Experiment) -> Result<[f64; 2]> {
    let Some(hertz) = band_hz else { return Ok([0.0, 0.5]) };
    let [low, high] = hertz.map(|edge| edge * experiment.sample_time);
    if low >= 0.0 && low < high && high <= 0.5 + ROUNDING {
        return Ok([low, high]);
    }
    let nyquist = 0.5 / experiment.sample_time;
    Err(Error::invalid(
        "input.band_hz",
        format!("must be [low, high] with 0 ≤ low < high ≤ {nyquist} Hz, the Nyquist frequency"),
    ))
}

/// Sorted and without repeats, with each ω above ½ replaced by its mirror 1 − ω.
pub(super) fn folded(lines: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut lines: Vec<f64> = lines.map(|line| line.min(1.0 - line)).collect();
    lowest_first(&mut lines, |&line| line);
    lines.dedup_by(|a, b| (*a - *b).abs() < ROUNDING);
    lines
}

/// The k with `line` = k/T, if there is one.
pub(super) fn harmonic(line: f64, steps: usize) -> Option<usize> {
    let cycles = line * steps as f64;
    ((cycles - cycles.round()).abs() < OFF_GRID).then_some(cycles.round() as usize)
}
