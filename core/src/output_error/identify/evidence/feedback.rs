//! An input that is nothing but a controller's answer to the output.

use nalgebra::DVector;

use crate::Matrix;
use crate::output_error::model::regression::ScaledRecords;
use crate::output_error::{Record, Records, Symptom};

/// The highest order of a controller, which is a PID with two filters, and its longest delay.
const MAX_ORDER: usize = 3;
const MAX_DELAY: usize = 12;
/// The lags of an input that predict it alone. They outnumber the terms of any controller.
const OWN_LAG_COUNT: usize = 16;
/// An input whose own past leaves less than this fraction of its rms is a sum of a few sinusoids.
const MIN_INNOVATION: f64 = 1e-4;
/// A controller explains an input if it leaves at most the first fraction of the rms that the
/// input's own past leaves; or the second, if the log's rounding accounts for that remainder.
const MAX_UNEXPLAINED: f64 = 0.1;
const MAX_UNEXPLAINED_BY_ROUNDING: f64 = 0.8;
/// Rounding accounts for a residual whose rms and peak are at most these multiples of its own rms.
/// A setpoint step exceeds the second.
const ROUNDING_RMS_FACTOR: f64 = 1.5;
const ROUNDING_PEAK_FACTOR: f64 = 5.0;
/// That needs more innovation than this many steps of the input. A rounded sinusoid has less, and
/// the output tells its phase.
const MIN_INNOVATION_STEPS: f64 = 0.75;
/// A law integrates if the weights on the input's own past sum to within this of 1.
const INTEGRATOR_TOLERANCE: f64 = 0.01;
/// The inverse of a lag has less steady gain than instant gain. A law with this multiple of its
/// instant gain is a controller's.
const MIN_STEADY_GAIN_RATIO: f64 = 2.0;
/// Feedback with no linear law counts if the output's past leaves at most this fraction of that
/// rms, on so many rows, and the best model explains less than this fraction of the output. With
/// more, a setpoint or an added signal excites the loop.
const MAX_UNEXPLAINED_BY_WEAK_FEEDBACK: f64 = 0.93;
const MIN_ROWS_FOR_WEAK_FEEDBACK: usize = 150;
const MAX_FIT_UNDER_FEEDBACK: f64 = 0.7;
/// An input with fewer moves is a test by hand.
const MIN_MOVE_COUNT: usize = 30;
const MAX_ROW_COUNT: usize = 20_000;

/// Whether `input` changes in most rows, as the output of a controller at the log's rate does.
pub(crate) fn may_be_fed_back(records: &Records, input: usize) -> bool {
    2 * records.count_moves(input) >= records.row_count()
}

/// A least-squares prediction of the input from its own past, the output and a constant.
struct Law {
    input_weights: DVector<f64>,
    output_weights: DVector<f64>,
    residual_rms: f64,
    /// Whether the rounding of the logged values accounts for the residual.
    is_exact: bool,
}

/// The least difference between two distinct `values`.
pub(super) fn find_resolution(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut sorted: Vec<f64> = values.collect();
    sorted.sort_by(f64::total_cmp);
    let steps = sorted.array_windows().map(|[low, high]| high - low);
    steps.filter(|&step| step > 0.0).reduce(f64::min)
}

/// Tests whether `input` is only feedback. A controller may run at every row, or more slowly than
/// the logger, at the rows in which the input changes. The best model explains the fraction `fit`
/// of the output.
pub(crate) fn symptom(records: &Records, input: usize, fit: f64) -> Option<Symptom> {
    let move_count = records.count_moves(input);
    if move_count < MIN_MOVE_COUNT {
        return None;
    }
    let signals = ScaledRecords::unfiltered(records);
    let (u, y) = (&signals.inputs[input].values, &signals.output.values);
    let all_rows: Vec<Vec<usize>> = u.iter().map(|values| (0..values.len()).collect()).collect();
    let is_instant =
        find_controller(u, y, &all_rows, fit < MAX_FIT_UNDER_FEEDBACK).or_else(|| {
            let list_moves = |record: &Record| record.list_moves(input..input + 1, 0.0).collect();
            let moves: Vec<_> = records.records().iter().map(list_moves).collect();
            (4 * move_count < 3 * records.row_count())
                .then(|| find_controller(u, y, &moves, false))?
        })?;
    Some(Symptom::OnlyFeedback { input, is_instant })
}

/// Tests whether a controller that runs at the rows `updates` of each record predicts the input `u`
/// much better than its own past does. An output `y` that only follows the input adds nothing to
/// that past. With `is_poor_fit`, any clear feedback counts, as through a relay or a dead band.
///
/// Returns whether that controller answers within the sample.
fn find_controller(
    u: &[Vec<f64>],
    y: &[Vec<f64>],
    updates: &[Vec<usize>],
    is_poor_fit: bool,
) -> Option<bool> {
    let of_record = |(record, rows): (usize, &Vec<usize>)| {
        (OWN_LAG_COUNT..rows.len()).map(move |index| (record, index))
    };
    let rows: Vec<_> = updates.iter().enumerate().flat_map(of_record).take(MAX_ROW_COUNT).collect();
    if rows.len() < 3 * OWN_LAG_COUNT {
        return None;
    }
    let [input_step, output_step] = [u, y].map(|values| {
        find_resolution(rows.iter().map(|&(record, index)| values[record][updates[record][index]]))
            .unwrap_or(0.0)
    });
    // The output counts `delay` rows ahead of each of the last `output_count` updates.
    let fit_law = |order: usize, output_count: usize, delay: usize| {
        let count = order + output_count + 1;
        let get_entry = |row: usize, column: usize| {
            let (record, index) = rows[row];
            let get_row = |lag: usize| updates[record][index - lag];
            match column {
                _ if column < order => u[record][get_row(column + 1)],
                _ if column + 1 < count => y[record][get_row(column - order) - delay],
                _ if column < count => 1.0,
                _ => u[record][get_row(0)],
            }
        };
        let triangle = Matrix::from_fn(rows.len(), count + 1, get_entry).qr().unpack_r();
        let square = triangle.view((0, 0), (count, count));
        let weights = square.solve_upper_triangular(&triangle.column(count).rows(0, count));
        let weights = weights.unwrap_or(DVector::zeros(count));
        let residual_rms = triangle[(count, count)].abs() / ((rows.len() - count) as f64).sqrt();
        let get_residual = |row| {
            let terms = (0..count).map(|column| weights[column] * get_entry(row, column));
            terms.sum::<f64>() - get_entry(row, count)
        };
        let input_weights = weights.rows(0, order).into_owned();
        let output_weights = weights.rows(order, output_count).into_owned();
        let rounding_rms = (input_step * input_weights.norm().hypot(1.0))
            .hypot(output_step * output_weights.norm())
            / 12.0_f64.sqrt();
        let is_exact = residual_rms <= ROUNDING_RMS_FACTOR * rounding_rms
            && (0..rows.len())
                .all(|row| get_residual(row).abs() <= ROUNDING_PEAK_FACTOR * rounding_rms);
        Law { input_weights, output_weights, residual_rms, is_exact }
    };
    let innovation =
        Some(fit_law(OWN_LAG_COUNT, 0, 0).residual_rms).filter(|&rms| rms > MIN_INNOVATION)?;
    let explains = |law: &Law| {
        let is_rounded = law.is_exact && innovation > MIN_INNOVATION_STEPS * input_step;
        let fraction = if is_rounded { MAX_UNEXPLAINED_BY_ROUNDING } else { MAX_UNEXPLAINED };
        law.residual_rms < fraction * innovation
    };
    if (1..=MAX_DELAY).any(|delay| explains(&fit_law(MAX_ORDER, MAX_ORDER + 1, delay))) {
        return Some(false);
    }
    // Within one sample, cause and effect look alike, so the law's form has to mark a controller.
    let is_controller = |law: Law| {
        let (leak, instant_gain) = (1.0 - law.input_weights.sum(), law.output_weights[0]);
        let steady_gain = law.output_weights.sum() / leak;
        leak.abs() < INTEGRATOR_TOLERANCE
            || steady_gain / instant_gain > MIN_STEADY_GAIN_RATIO
            || law.input_weights.is_empty() && (instant_gain < 0.0 || law.is_exact)
    };
    let laws = (0..=MAX_ORDER).map(|order| fit_law(order, order + 1, 0));
    let follows_output = || {
        rows.len() >= MIN_ROWS_FOR_WEAK_FEEDBACK
            && fit_law(OWN_LAG_COUNT, MAX_DELAY, 0).residual_rms
                < MAX_UNEXPLAINED_BY_WEAK_FEEDBACK * innovation
    };
    (laws.filter(explains).any(is_controller) || is_poor_fit && follows_output()).then_some(true)
}
