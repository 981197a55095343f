//! The rows that are fitted: without clipped readings, and few enough for a long log.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use super::evidence::resonance::ResidualSpectrum;
use super::process::ProcessChoice;
use crate::Result;
use crate::numerics::vector::dot;
use crate::output_error::model::error_filter::running_sum;
use crate::output_error::model::process::DELAY;
use crate::output_error::{ErrorFilter, Record, Records, Symptom};

/// Records with more rows than this are decimated, or fitted in windows.
const MAX_ROWS: usize = 6000;
/// The windows of a long log: their number, and their rows.
const WINDOW_COUNT: usize = 3;
const WINDOW_ROWS: usize = 1400;
/// A window needs this fraction of the most informative one's input energy.
const MIN_WINDOW_ENERGY: f64 = 0.25;
/// After decimation, a period of the phase crossover has at least this many samples.
const MIN_PERIOD_SAMPLES: f64 = 30.0;
/// A decimated fit has to leave at most this fraction of the filtered output's rms to be trusted.
const MAX_RELATIVE_RMS: f64 = 0.7;
/// A segment between excluded rows needs this many rows, and all together this fraction of the log.
const MIN_SEGMENT_ROWS: usize = 20;
const MIN_REMAINING_FRACTION: f64 = 0.4;

/// Rows that were left out, because the output stays at one value while the rig must have moved.
#[derive(Debug, Clone, PartialEq)]
pub struct ExcludedRows {
    /// Each range of rows, with the index of its record among the given ones.
    pub rows: Vec<(usize, Range<usize>)>,
    /// Whether the value is an end of the output's range, as if the sensor clips or the rig stops.
    pub is_at_limit: bool,
}

/// `records` without the rows of the `symptoms`, and those rows; `None` if too few are left.
pub(super) fn exclude_stuck_rows(
    records: &Records,
    symptoms: &[Symptom],
) -> Option<(Records, Vec<ExcludedRows>)> {
    let stuck = symptoms.iter().filter_map(|symptom| match symptom {
        Symptom::Stuck { rows, clips_at } => {
            Some(ExcludedRows { rows: rows.clone(), is_at_limit: clips_at.is_some() })
        }
        _ => None,
    });
    let excluded: Vec<ExcludedRows> = stuck.collect();
    let mut segments = Vec::new();
    for (index, record) in records.records.iter().enumerate() {
        let own = excluded.iter().flat_map(|it| &it.rows).filter(|(record, _)| *record == index);
        let mut gaps: Vec<Range<usize>> = own.map(|(_, rows)| rows.clone()).collect();
        gaps.sort_by_key(|rows| rows.start);
        let mut start = 0;
        for gap in gaps.into_iter().chain(std::iter::once(record.output().len()..0)) {
            if gap.start >= start + MIN_SEGMENT_ROWS {
                segments.push(record.select_rows(start..gap.start));
            }
            start = gap.end;
        }
    }
    let remaining = records.with_records(segments);
    let is_enough =
        remaining.row_count() as f64 >= MIN_REMAINING_FRACTION * records.row_count() as f64;
    (is_enough && !excluded.is_empty()).then_some((remaining, excluded))
}

/// Up to three windows of long `records` of one input: in each third, the one in which the input
/// varies most. The bound is on the worst case, so further rows would not narrow the set.
pub(super) fn select_windows(records: &Records) -> Result<Records> {
    let total = records.row_count();
    if total <= MAX_ROWS {
        return Ok(records.clone());
    }
    let mut best: [Option<(f64, &Record, Range<usize>)>; WINDOW_COUNT] = Default::default();
    let mut rows_before = 0;
    for record in &records.records {
        let mut input = record.inputs().as_slice().to_vec();
        ErrorFilter::new([TAU / WINDOW_ROWS as f64, PI])?.apply_from_steady_state(&mut input);
        let energies = running_sum(&input.iter().map(|value| value * value).collect::<Vec<_>>());
        let length = WINDOW_ROWS.min(input.len());
        // A window starts a little before the rows that count, so that it shows the first move.
        for start in (0..=input.len() - length).step_by(WINDOW_ROWS / 20).filter(|_| length > 0) {
            let energy = energies[start + length - 1] - energies[start + length / 20];
            let slot = &mut best[(rows_before + start) * WINDOW_COUNT / total];
            if slot.as_ref().is_none_or(|(highest, ..)| energy > *highest) {
                *slot = Some((energy, record, start..start + length));
            }
        }
        rows_before += input.len();
    }
    let highest = best.iter().flatten().map(|(energy, ..)| *energy).fold(0.0, f64::max);
    let windows =
        best.into_iter().flatten().filter(|(energy, ..)| *energy >= MIN_WINDOW_ENERGY * highest);
    let selected =
        records.with_records(windows.map(|(_, record, rows)| record.select_rows(rows)).collect());
    // Many short records have no window that is worth the others.
    Ok(if selected.row_count() >= WINDOW_ROWS { selected } else { records.clone() })
}

/// The factor by which long, oversampled `records` of one input can be
/// [decimated](Record::decimate) without losing dynamics that they show; otherwise 1.
pub fn choose_decimation(records: &Records) -> Result<usize> {
    let mut factor =
        if records.row_count() > MAX_ROWS { records.max_row_count() / WINDOW_ROWS } else { 1 };
    while factor > 1 {
        let choice = ProcessChoice::fit_roughly(select_windows(&records.decimate(factor)?)?, None);
        let Some(choice) = choice.ok().filter(is_trusted) else {
            factor /= 5;
            continue;
        };
        let period = TAU / choice.crossover;
        if period < 0.8 * MIN_PERIOD_SAMPLES {
            factor = (factor as f64 * (period / MIN_PERIOD_SAMPLES).powf(1.2)) as usize;
            continue;
        }
        // No resonance may be averaged away.
        let (dynamics, scale) = (choice.model.dynamics, factor as f64);
        let response = |angle: f64| match angle * scale {
            angle @ ..1.0 => choice.model.gain * dynamics.evaluate_log_response(angle).exp(),
            _ => 0.0.into(),
        };
        let resonances =
            ResidualSpectrum::new(records, response, (dynamics.0[DELAY] - 1.0) * scale)
                .find_resonances();
        let limits = resonances.iter().map(|resonance| resonance.angle.recip() as usize);
        return Ok(limits.fold(factor, usize::min).max(1));
    }
    Ok(1)
}

fn is_trusted(choice: &ProcessChoice) -> bool {
    let get_energy = |record: &Record| {
        let mut output = record.output().to_vec();
        choice.records.filter().apply_from_steady_state(&mut output);
        dot(&output, &output)
    };
    let mean_square =
        choice.records.records.iter().map(get_energy).sum::<f64>() / choice.row_count as f64;
    choice.rms < MAX_RELATIVE_RMS * mean_square.sqrt()
}
