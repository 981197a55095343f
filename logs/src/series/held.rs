//! Readings that a slow sensor repeats until it has a new one.

use crate::Result;
use crate::spool::Spool;
use crate::time::{mean, median};

/// So many changes are looked at.
const MOST_CHANGES: usize = 512;
/// With fewer changes, a pattern may be chance.
const LEAST_CHANGES: usize = 12;
/// If the usual change is this many times the least, repeats are not due to a coarse converter.
const FINE_RESOLUTION: f64 = 6.0;
/// Values that last fewer rows than this on average are fresh.
const LEAST_ROWS: f64 = 1.2;
/// Runs whose mean is within this share of the usual one have only slipped now and then.
const SLIP: f64 = 0.01;

#[derive(Debug, Clone, Copy)]
pub struct Hold {
    /// How many rows a reading lasts, on average.
    pub rows: f64,
    /// How many of the column's values come before its first fresh one.
    pub stale_at_start: usize,
}

fn common_divisor(a: usize, b: usize) -> usize {
    if b == 0 { a } else { common_divisor(b, a % b) }
}

/// How the `column` of `rows` is held, if it changes at regular intervals only.
pub fn find(rows: &Spool, column: usize) -> Result<Option<Hold>> {
    // The rows between changes, and the sizes of the changes.
    let mut runs: Vec<usize> = Vec::new();
    let mut sizes = Vec::new();
    let mut first_change = None;
    let mut last_change = None;
    let mut previous = f64::NAN;
    let mut values = 0;
    let mut cursor = rows.rows();
    while let Some(row) = cursor.next()?.filter(|_| runs.len() < MOST_CHANGES) {
        let value = row.values[column];
        if value.is_nan() {
            continue;
        }
        if value != previous && values > 0 {
            runs.extend(last_change.map(|last| values - last));
            sizes.push((value - previous).abs());
            first_change.get_or_insert(values);
            last_change = Some(values);
        }
        previous = value;
        values += 1;
    }
    let Some(first_change) = first_change.filter(|_| runs.len() >= LEAST_CHANGES) else {
        return Ok(None);
    };
    let least_size = sizes.iter().copied().fold(f64::INFINITY, f64::min);
    let lengths: Vec<f64> = runs.iter().map(|&run| run as f64).collect();
    let hold = |rows: f64| Hold { rows, stale_at_start: first_change % rows.ceil() as usize };

    // A steady ramp through a coarse converter is regular too, but changes by one count each time.
    let divisor = runs.iter().fold(0, |divisor, &run| common_divisor(run, divisor));
    if divisor > 1 && sizes.iter().any(|&size| size >= 1.5 * least_size) {
        return Ok(Some(hold(divisor as f64)));
    }
    // Two clocks that are not locked give runs of two lengths, and lost rows a few others.
    let usual = median(&lengths);
    let regular: Vec<f64> =
        lengths.iter().copied().filter(|run| (run - usual).abs() <= 1.0).collect();
    let is_held = 10 * regular.len() >= 9 * runs.len()
        && mean(&regular) >= LEAST_ROWS
        && median(&sizes) >= FINE_RESOLUTION * least_size;
    let rows = mean(&regular);
    Ok(is_held.then(|| hold(if (rows / usual - 1.0).abs() < SLIP { usual } else { rows })))
}
