//! How the data choose the high-pass, the offsets and the initial state.

use std::f64::consts::PI;

use super::comparison::Residual;
use crate::numerics::vector::dot;
use crate::output_error::model::regression::{Regression, ScaledRecords};
use crate::output_error::{ErrorFilter, IdentifyOptions, Nuisance, Record, Records, TransferModel};
use crate::{Complex, Result};

/// The most likely high-pass is looked for up to this fraction of the phase crossover. Whitening
/// the residual further would widen the set.
const MAX_CORNER_FRACTION: f64 = 0.2;
/// The number of corners that are tried, each half the one before.
const CORNER_COUNT: i32 = 5;
/// A further term, such as a load step, has to leave at most this fraction of the energy.
pub(super) const MAX_TERM_ENERGY: f64 = 0.75;
/// An input with this many moves determines a model without a start at rest.
const MIN_TEST_MOVES: usize = 4;
/// An input that changes in most rows may repeat a rounded value on fewer rows than this.
const MIN_RICH_REST_ROWS: usize = 30;
/// The rows that stand for the rest before a log: this fraction of its own, and at least so many.
const REST_FRACTION: f64 = 0.1;
const MIN_REST_ROWS: usize = 20;
/// A warm-up holds its input for at least this many rows.
const MIN_WARM_UP_ROWS: usize = 3;
/// The output has clearly responded when it has moved by this fraction of its range.
const RESPONSE_FRACTION: f64 = 0.1;
/// The output is flat if it stays within this many times its noise, or this fraction of its range.
const FLAT_NOISE_MULTIPLE: f64 = 4.0;
const FLAT_RANGE_FRACTION: f64 = 0.02;

/// About the frequency, in radians per sample, at which a loop around this `response` has a phase
/// lag of 180°. It is read at 225°, which a double integrator passes too.
pub(super) fn find_phase_crossover(response: impl Fn(f64) -> Complex, row_count: usize) -> f64 {
    let mut angle = 0.01 / row_count as f64;
    let mut previous = response(angle);
    // Each integrator lowers the gain in proportion to the frequency, and lags by 90°.
    let mut phase = 0.5 * PI * (response(2.0 * angle).norm() / previous.norm()).log2().round();
    while phase > -1.25 * PI && angle < PI {
        angle *= 1.03;
        let current = response(angle);
        phase += (current / std::mem::replace(&mut previous, current)).arg();
    }
    angle.min(PI) / 1.5
}

/// The high-pass corner with the highest likelihood, for an error that is white noise plus a random
/// walk; 0 for none. `get_rms` gives the rms of the residual after a filter. A high-pass has to
/// leave at most `max_fraction` of the energy.
pub(super) fn choose_high_pass(
    crossover: f64,
    max_fraction: f64,
    get_rms: impl Fn(ErrorFilter) -> Option<f64>,
) -> Result<f64> {
    let mut best = (max_fraction.sqrt() * get_rms(ErrorFilter::default()).unwrap_or(0.0), 0.0);
    for corner in (0..CORNER_COUNT).map(|step| MAX_CORNER_FRACTION * crossover / 2f64.powi(step)) {
        let filter = ErrorFilter::new([corner, PI])?;
        // The likelihood is that of the innovations, for a filter that starts with 1.
        if let Some(rms) =
            get_rms(filter).map(|rms| rms / filter.high_pass_gain()).filter(|&rms| rms < best.0)
        {
            best = (rms, corner);
        }
    }
    Ok(best.1)
}

/// Returns `records` with an offset for each, if `options` leave that open and it lowers the
/// residual significantly. `get_rms` fits a model.
pub(super) fn choose_offsets(
    records: Records,
    options: &IdentifyOptions,
    get_rms: impl Fn(Records) -> Option<f64>,
) -> Records {
    if !options.has_open_offsets(&records) {
        return records;
    }
    let separate = records.clone().with_nuisances([Nuisance::RecordOffsets]);
    match [&records, &separate].map(|candidate| get_rms(candidate.clone())) {
        [Some(shared_rms), Some(rms)] if rms < MAX_TERM_ENERGY.sqrt() * shared_rms => separate,
        _ => records,
    }
}

impl Records {
    /// The rms of the output error that `model` leaves after the filter, at the best initial state.
    pub(crate) fn get_residual_rms(&self, model: &TransferModel) -> Result<f64> {
        let signals = ScaledRecords::new(self);
        let regression = Regression::for_known_model(&signals, model.orders())?;
        let residual = Residual::new(&regression, model).values;
        Ok(regression.rms(dot(&residual, &residual)).min(f64::INFINITY))
    }

    /// The records with rows of rest ahead of each log that starts at rest.
    ///
    /// `inputs_before` states the inputs of that rest. Otherwise they are those of the first row,
    /// and `is_at_rest` decides or, if it is `None`, the first rows do.
    pub fn with_rest(mut self, is_at_rest: Option<bool>, inputs_before: Option<&[f64]>) -> Self {
        for record in self.records.iter_mut().filter(|record| record.get_time(0) == 0.0) {
            let Some(&first_output) = record.output().first() else { continue };
            let flat_level = find_flat_level(record);
            let output = match (inputs_before, is_at_rest) {
                (Some(_), _) => Some(first_output),
                (None, Some(true)) => flat_level.or(Some(first_output)),
                (None, Some(false)) => None,
                (None, None) => flat_level,
            };
            if let Some(output) = output {
                let inputs =
                    inputs_before.map_or(record.inputs().column(0).as_slice().to_vec(), Vec::from);
                record.prepend_rest(count_rest_rows(record), &inputs, output);
            }
        }
        self
    }
}

fn count_rest_rows(record: &Record) -> usize {
    ((REST_FRACTION * record.output().len() as f64) as usize).max(MIN_REST_ROWS)
}

/// If the first of `records` of one input looks like a warm-up, the rows that pass before its
/// output clearly responds. No dead time is longer, and no second lag.
///
/// A warm-up holds the input at an end of its range, and the output leaves an end of its own.
pub(super) fn find_warm_up_response(records: &Records) -> Option<usize> {
    let record = records
        .records
        .first()
        .filter(|record| record.rest_row_count() == 0 && records.inputs() == 1)?;
    let (input, output) = (record.inputs().as_slice(), record.output());
    let get_range_from_end = |values: &[f64]| {
        let [low, high] =
            [f64::min, f64::max].map(|select| values.iter().copied().fold(values[0], select));
        ((values[0] - low).min(high - values[0]) <= FLAT_RANGE_FRACTION * (high - low))
            .then_some(high - low)
    };
    let range = get_range_from_end(input).and(get_range_from_end(output))?;
    let response =
        output.iter().position(|value| (value - output[0]).abs() > RESPONSE_FRACTION * range)?;
    input.iter().take(MIN_WARM_UP_ROWS).all(|&value| value == input[0]).then_some(response.max(2))
}

/// `records` with rows of rest ahead of a warm-up; `None` if they show none. The input before it is
/// unknown, so a fit needs a load step for it.
pub(super) fn prepend_cold_start(records: &Records) -> Option<Records> {
    let (mut result, record) = (records.clone(), &records.records[0]);
    result.max_delay = find_warm_up_response(records)?;
    let (input, output) = (record.inputs()[0], record.output()[0]);
    result.records[0].prepend_rest(count_rest_rows(record), &[input], output);
    Some(result)
}

/// The mean output before the inputs first move, if there are two such rows and they are flat.
fn find_flat_level(record: &Record) -> Option<f64> {
    let (mut moves, output) = (record.list_moves(0..record.inputs().nrows(), 0.0), record.output());
    let first_move = moves.next().filter(|&row| row >= 2)?;
    let before = &output[..first_move];
    let level = before.iter().sum::<f64>() / before.len() as f64;
    let curvatures = output.windows(3).map(|rows| (rows[0] - 2.0 * rows[1] + rows[2]).powi(2));
    let noise = (curvatures.sum::<f64>() / (6 * output.len()) as f64).sqrt();
    let get_deviation =
        |values: &[f64]| values.iter().map(|value| (value - level).abs()).fold(0.0, f64::max);
    let range = get_deviation(output);
    // A few rows are flat beside the range even on a slope, so their rate counts too.
    let time_fraction =
        (0.5 / FLAT_RANGE_FRACTION * before.len() as f64 / output.len() as f64).min(1.0);
    let tolerance = (FLAT_NOISE_MULTIPLE * noise).max(FLAT_RANGE_FRACTION * range * time_fraction);
    // Noise must not hide a slope that would cross the range within the record.
    let is_resolved = noise <= FLAT_RANGE_FRACTION * range * (before.len() as f64).sqrt();
    // Within a dead time the output is flat whatever the input was before the log. A test that
    // moves often may well have begun with the first row, and its fit does not need the rest.
    let move_count = 1 + moves.count();
    let may_be_dead_time =
        output.get(..2 * first_move).is_some_and(|rows| get_deviation(rows) <= tolerance);
    let is_misleading = may_be_dead_time && move_count >= MIN_TEST_MOVES
        || first_move < MIN_RICH_REST_ROWS && 2 * move_count >= output.len();
    (is_resolved && get_deviation(before) <= tolerance && !is_misleading).then_some(level)
}
