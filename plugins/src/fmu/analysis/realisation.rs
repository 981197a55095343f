//! A state model of the outputs of an FMU that hides its states, from its pulse responses. The
//! method is Ho and Kalman's, with the singular value decomposition.

use tarex_core::{Matrix, capacity};

use super::linear::{Linear, SVD_ITERATIONS};
use super::probe::PULSE_STEPS;
use super::response::{Response, TARGET_MISFIT};
use crate::fmu::vector::{Vector, is_finite};

/// The last `outputs` rows of `matrix`.
fn last(outputs: usize, matrix: &Matrix) -> Matrix {
    matrix.rows(matrix.nrows() - outputs, outputs).into()
}

/// The most by which a realisation misses a `response`, as a share of the outputs' motion in
/// `test`.
pub(super) fn misfit(linear: &Linear, response: &Response, test: &Response) -> f64 {
    let outputs = linear.observed.nrows();
    let errors =
        last(outputs, &linear.respond(&response.inputs)) - last(outputs, &response.after());
    let motions = test.motions();
    let shares = errors.map_with_location(|i, _, it| it / motions[motions.len() - outputs + i]);
    if is_finite(&shares) { shares.amax() } else { f64::INFINITY }
}

/// The model of the fewest states that reproduces the `pulses` and another `test`, or else the
/// best one: its misfit, and the model.
pub(super) fn realise(
    outputs: usize,
    pulses: &[Response],
    test: &Response,
) -> Option<(f64, Linear)> {
    let inputs = pulses.len();
    let motions = test.motions();
    let sizes = motions.rows(motions.len() - outputs, outputs);
    let amplitudes = Vector::from_fn(inputs, |input, _| pulses[input].amplitudes()[input]);
    let responses: Vec<Matrix> = pulses.iter().map(|it| last(outputs, &it.after())).collect();
    let rows = (PULSE_STEPS / 2).div_ceil(outputs) * outputs;
    let columns = (PULSE_STEPS / 2).div_ceil(inputs) * inputs;
    let hankel = |shift: usize| {
        Matrix::from_fn(rows, columns, |i, j| {
            responses[j % inputs][(i % outputs, i / outputs + j / inputs + shift)]
                / sizes[i % outputs]
        })
    };
    let svd = hankel(0).try_svd(true, true, f64::EPSILON, SVD_ITERATIONS)?;
    let (left, right) = (svd.u?, svd.v_t?);
    let shifted = left.tr_mul(&hankel(1)) * right.transpose();
    let roots = svd.singular_values.map(f64::sqrt);

    let of_order = |order: usize| {
        let dynamics = Matrix::from_fn(order, order + inputs, |i, j| match j.checked_sub(order) {
            None => shifted[(i, j)] / (roots[i] * roots[j]),
            Some(input) => roots[i] * right[(i, input)] / amplitudes[input],
        });
        let sensors = Matrix::from_fn(outputs, order, |i, j| sizes[i] * left[(i, j)] * roots[j]);
        let observed = sensors.resize_horizontally(order + inputs, 0.0);
        let linear = Linear { dynamics, observed };
        let misfits = pulses.iter().chain([test]).map(|response| misfit(&linear, response, test));
        let worst = misfits.fold(0.0, f64::max);
        linear.model().is_ok().then_some((worst, linear))
    };
    let mut best: Option<(f64, Linear)> = None;
    for found in (1..=capacity::STATES).filter_map(of_order) {
        if found.0 <= TARGET_MISFIT {
            return Some(found);
        }
        // Any further state fits the noise a little better.
        if best.as_ref().is_none_or(|best| found.0 < 0.5 * best.0) {
            best = Some(found);
        }
    }
    best
}
