//! Stamps that are rounded too coarsely to show each step.

use std::collections::BTreeMap;

use super::{mean, median};
use crate::Result;
use crate::spool::Spool;

/// Stamps with more significant digits than this are not taken to be rounded.
const MOST_DIGITS: i32 = 9;
/// The sample time is taken from so many of the steps nearest to zero, which are rounded least.
const FINE_STEPS: usize = 32;
/// The share of a tick by which floating-point error may move a stamp.
const SLACK: f64 = 0.01;
/// The share of a tick within which a stamp counts as a multiple of it.
const ROUND_OFF: f64 = 1e-5;

/// What stamps are rounded to.
#[derive(Debug, Clone, Copy)]
pub enum Resolution {
    /// The tick of a clock, or the last decimal.
    Fixed(f64),
    /// So many significant digits, so that the tick grows with the time.
    Digits(i32),
}

fn decade(time: f64) -> i32 {
    time.abs().max(f64::MIN_POSITIVE).log10().floor() as i32
}

impl Resolution {
    pub fn tick_at(self, time: f64) -> f64 {
        match self {
            Self::Fixed(tick) => tick,
            Self::Digits(digits) => 10f64.powi(decade(time) + 1 - digits),
        }
    }

    /// Whether rounding can turn a true step of `usual` into that from `before` to `after`.
    pub fn explains(self, usual: f64, before: f64, after: f64) -> bool {
        let tick = self.tick_at(before.abs().max(after.abs()));
        let fewest = (usual / tick + SLACK).floor();
        let most = (usual / tick - SLACK).ceil().max(1.0);
        (fewest - SLACK..=most + SLACK).contains(&((after - before) / tick))
    }
}

/// The tick and the mean step, if `steps` come in two sizes and keep every stamp near a straight
/// line, as rounding does.
pub fn two_sizes(steps: &[f64]) -> Option<(f64, f64)> {
    let shortest = steps.iter().copied().fold(f64::INFINITY, f64::min);
    let longest = steps.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let tick = longest - shortest;
    let usual = mean(steps);
    let mut drifts = steps.iter().scan(0.0, |drift, step| {
        *drift += step - usual;
        Some(*drift)
    });
    let is_rounded = (shortest == 0.0 || longest < 2.0 * (1.0 + SLACK) * shortest)
        && usual > 0.0
        && steps.iter().all(|step| (step - shortest).min(longest - step) < SLACK * tick)
        && drifts.all(|drift| drift.abs() <= (1.0 + SLACK) * tick);
    is_rounded.then_some((tick, usual))
}

/// The tick and the mean step, if about as many rows share each stamp. A few gaps may lie between.
pub fn shared_stamps(steps: &[f64]) -> Option<(f64, f64)> {
    let rising: Vec<f64> = steps.iter().copied().filter(|&step| step > 0.0).collect();
    let tick = median(&rising);
    let runs: Vec<f64> =
        steps.split(|&step| step != 0.0).map(|run| run.len() as f64 + 1.0).collect();
    // The log starts and ends within a tick.
    let runs = runs.get(1..runs.len() - 1).filter(|runs| runs.len() >= 2)?;
    let rows = median(runs);
    let regular: Vec<f64> =
        runs.iter().copied().filter(|run| (run - rows).abs() <= 1.0 + 0.05 * rows).collect();
    let ticks = rising.iter().filter(|&&step| (step / tick - 1.0).abs() < SLACK).count();
    let is_regular = 5 * regular.len() >= 4 * runs.len() && 5 * ticks >= 4 * rising.len();
    (rows >= 2.0 && is_regular).then(|| (tick, tick / mean(&regular)))
}

/// The significant digits of all stamps, and the usual step among those nearest to zero, if the
/// digits are too few to show that step throughout.
pub fn few_digits(rows: &Spool) -> Result<Option<(Resolution, f64)>> {
    let mut digits = 1;
    let mut largest: f64 = 0.0;
    let mut steps_by_decade: BTreeMap<i32, Vec<f64>> = BTreeMap::new();
    let mut previous = f64::NAN;
    // The power of ten below the stamp, and whether its decade has enough steps.
    let mut power = f64::NAN;
    let mut is_full = false;
    let mut cursor = rows.rows();
    while let Some(row) = cursor.next()? {
        if !(power..10.0 * power).contains(&row.time.abs()) {
            power = 10f64.powi(decade(row.time));
            is_full = false;
        }
        let is_off_tick = |digits: i32| {
            let ticks = row.time / power * 10f64.powi(digits - 1);
            (ticks - ticks.round()).abs() > ROUND_OFF
        };
        while is_off_tick(digits) {
            digits += 1;
            if digits > MOST_DIGITS {
                return Ok(None);
            }
        }
        let step = row.time - previous;
        let size = row.time.abs().max(previous.abs());
        if row.follows && !step.is_nan() && !is_full {
            let steps = steps_by_decade.entry(decade(size)).or_default();
            is_full = steps.len() == FINE_STEPS && size < 10.0 * power;
            steps.extend((steps.len() < FINE_STEPS).then_some(step));
        }
        largest = largest.max(size);
        previous = row.time;
    }
    let fine: Vec<f64> = steps_by_decade.into_values().flatten().take(FINE_STEPS).collect();
    let usual = median(&fine);
    let even: Vec<f64> =
        fine.iter().copied().filter(|step| (step / usual - 1.0).abs() < 0.25).collect();
    let resolution = Resolution::Digits(digits);
    // A step of many ticks, or of a whole number of them, is never rounded into a gap.
    let ticks = usual / resolution.tick_at(largest);
    let is_coarse = usual > 0.0 && ticks < 3.0 && (ticks / ticks.round() - 1.0).abs() > ROUND_OFF;
    Ok((is_coarse && 10 * even.len() >= 9 * fine.len()).then(|| (resolution, mean(&even))))
}
