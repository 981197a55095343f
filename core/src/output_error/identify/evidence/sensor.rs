//! A sensor that clips or freezes.

use std::ops::Range;

use super::feedback::find_resolution;
use crate::Result;
use crate::output_error::{Comparison, Records, Symptom, TransferModel};

/// The smallest number of consecutive equal values that counts.
const MIN_RUN_LENGTH: usize = 8;
/// The probability of so long a run anywhere in the log must be below this.
const MAX_RUN_PROBABILITY: f64 = 1e-6;
/// The model must move by this many median errors, or steps of the sensor, during the run.
const MIN_MODEL_MOVEMENT: f64 = 4.0;
/// No step of the sensor counts as finer than this fraction of the output's range.
const MIN_RELATIVE_RESOLUTION: f64 = 1e-4;
/// A step of this fraction of the range into the output's extreme is a sign of clipping.
const MIN_CLIPPING_STEP: f64 = 0.005;

/// Rows with one value. A coarse or a quiet sensor repeats itself too, so a run counts only if it
/// is too long for how often the other rows repeat, and the model moves meanwhile.
struct Run {
    record: usize,
    rows: Range<usize>,
    value: f64,
}

pub(crate) fn symptoms(records: &Records, model: &TransferModel) -> Result<Vec<Symptom>> {
    let mut runs = Vec::new();
    for (record, data) in records.records().iter().enumerate() {
        let mut start = 0;
        for same in data.output().chunk_by(|x, y| x == y) {
            runs.push(Run { record, rows: start..start + same.len(), value: same[0] });
            start += same.len();
        }
    }
    let values = || runs.iter().map(|run| run.value);
    let ends = [values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max)];
    // The median run stands for the sensor's habit, whatever a few long ones do.
    let mut lengths: Vec<usize> = runs.iter().map(|run| run.rows.len()).collect();
    lengths.sort_unstable();
    let usual = &lengths[..(lengths.len() * 9).div_ceil(10)];
    let repeats = 1.0 - usual.len() as f64 / usual.iter().sum::<usize>() as f64;
    let is_long = |run: &Run| {
        run.rows.len() >= MIN_RUN_LENGTH
            && repeats.powf(run.rows.len() as f64) * (runs.len() as f64) < MAX_RUN_PROBABILITY
    };
    if !runs.iter().any(is_long) {
        return Ok(Vec::new());
    }

    let compared = Comparison::new(model, records)?;
    let simulated = |run: &Run| {
        let found = &compared.simulated[run.record];
        run.rows
            .clone()
            .filter_map(|row| found.output.get(row.checked_sub(found.first_row)?).copied())
    };
    let errors = runs
        .iter()
        .filter(|run| !is_long(run))
        .flat_map(|run| simulated(run).map(|it| (it - run.value).abs()));
    let mut errors: Vec<f64> = errors.collect();
    errors.sort_by(f64::total_cmp);
    // A log that is mostly clipped has few rows between its limits, and no small step among
    // them.
    // Values that are written with so many digits are rounded most where they are largest.
    let resolution = find_resolution(values()).unwrap_or(f64::INFINITY);
    let finest = resolution.max(MIN_RELATIVE_RESOLUTION * (ends[1] - ends[0]));
    let typical = errors.get(errors.len() / 2).map_or(finest, |error| error.max(finest));
    let has_moved = |run: &Run| {
        simulated(run).fold(f64::MIN, f64::max) - simulated(run).fold(f64::MAX, f64::min)
            > MIN_MODEL_MOVEMENT * typical
    };
    // A large model may follow a clipped output. But a rig that settles does so in ever finer
    // steps.
    let stops_short = |run: &Run| {
        let before =
            run.rows.start.checked_sub(1).map(|row| records.records()[run.record].output()[row]);
        ends.contains(&run.value)
            && typical > MIN_MODEL_MOVEMENT * finest
            && before.is_some_and(|before| {
                (before - run.value).abs()
                    > (MIN_CLIPPING_STEP * (ends[1] - ends[0])).max(MIN_MODEL_MOVEMENT * finest)
            })
    };
    let between = runs.iter().filter(|run| is_long(run) && !ends.contains(&run.value));
    let stuck = |runs: Vec<&Run>, clips_at| {
        let rows: Vec<_> = runs.iter().map(|run| (run.record, run.rows.clone())).collect();
        runs.into_iter()
            .any(|run| is_long(run) && (has_moved(run) || stops_short(run)))
            .then_some(Symptom::Stuck { rows, clips_at })
    };
    // A rig that rests before the test does so at an end of its range, and with no noise if
    // simulated.
    let is_tested = |run: &&Run| run.rows.start > 0;
    let clipped = ends.map(|end| {
        // Once a long run shows the limit, the short ones at it are clipped too.
        stuck(runs.iter().filter(|run| is_tested(run) && run.value == end).collect(), Some(end))
    });
    let frozen = stuck(between.filter(is_tested).filter(|run| has_moved(run)).collect(), None);
    Ok(clipped.into_iter().chain([frozen]).flatten().collect())
}
