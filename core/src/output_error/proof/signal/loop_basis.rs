//! The nuisance regressors of a test under feedback.
//!
//! At a short sample time the roots of χ̂ cluster near 1. Its delayed impulse responses are then
//! nearly dependent, and its recursion cancels by a factor of 10⁹ or more. They are therefore
//! computed and orthonormalised in double-double arithmetic, and rounded afterwards.

use std::sync::Arc;

use super::under_feedback::ClosedLoop;
use crate::Matrix;
use crate::margins::COEFFICIENT_ROUNDING;
use crate::numerics::dense::invert_lower;
use crate::numerics::double_double::{DOUBLE_DOUBLE_EPSILON, DoubleDoubleSignal};
use crate::numerics::vector::dot;
use crate::output_error::ErrorFilter;
use crate::output_error::model::gain::absolute_sum;
use crate::output_error::model::polynomial::unit_impulse;

/// A Gram–Schmidt pass is repeated if it leaves less than this fraction of a column's norm.
const MIN_NORM_FRACTION: f64 = 0.1;
/// Each pass cancels up to 16 digits, so after three a column consists of rounding errors.
const MAX_PASS_COUNT: usize = 3;
/// The limit on the basis's relative error. The proof multiplies it by the signal's condition
/// number, so beyond this it would fail for signals that are not at fault.
const MAX_ROUNDING: f64 = 1e-4;

/// An orthonormal basis of what the initial rows, the offset and the trend add after the filter.
#[derive(Debug, Clone)]
pub(crate) struct LoopBasis {
    pub columns: Arc<[Vec<f64>]>,
    /// The relative error that rounding can leave in `columns` and in [`ClosedLoop::filtered`].
    pub rounding: f64,
}

impl LoopBasis {
    /// `level_count` is 1 for an offset and 2 for a trend. Returns `None` if the rounding errors
    /// are too large for a proof.
    pub fn new(
        closed: &ClosedLoop,
        row_count: usize,
        level_count: usize,
        error_filter: ErrorFilter,
    ) -> Option<Self> {
        let (nominal, anchor) = (&closed.nominal[..], &closed.anchor[..]);
        let (filter_denominator, integrator) = (error_filter.denominator(), &[1.0, -1.0][..]);
        // Over χ̂·ã, each numerator starts one lag later, so no root of ã makes them dependent.
        let loop_order = nominal.len() - 1;
        let mut cascades = vec![
            (vec![nominal], 0..loop_order),
            (vec![nominal, anchor], loop_order..closed.order()),
            (vec![nominal, anchor, &filter_denominator], 0..error_filter.order()),
        ];
        for integrator_count in 1..=level_count {
            cascades
                .push(([vec![nominal, anchor], vec![integrator; integrator_count]].concat(), 0..1));
        }
        let (mut columns, mut max_amplification) = (Vec::new(), 1.0_f64);
        for (denominators, lags) in cascades.into_iter().filter(|(_, lags)| !lags.is_empty()) {
            let (response, amplification) = compute_impulse_response(&denominators, row_count);
            columns.extend(lags.map(|lag| response.convolve(&[1.0], lag)));
            max_amplification = max_amplification.max(amplification);
        }
        let condition = orthonormalise_columns(&mut columns)?;
        let column_count = columns.len() as f64;
        let basis_error = DOUBLE_DOUBLE_EPSILON * column_count * condition * max_amplification;

        // The coefficients of the controller's m are themselves rounded to `f64`.
        let [.., source] = &closed.feedback.polynomials();
        let response = compute_impulse_response(&[nominal], row_count).0.convolve(anchor, 0);
        let source_error =
            COEFFICIENT_ROUNDING * absolute_sum(source) * absolute_sum(&response.high)
                / absolute_sum(&response.convolve(source, 0).high);

        let rounding = basis_error + source_error;
        (rounding <= MAX_ROUNDING).then(|| Self {
            columns: columns.into_iter().map(|column| column.high).collect(),
            rounding,
        })
    }
}

/// Returns the impulse response of 1 over the product of `denominators`, and the factor by which
/// the cascade amplifies the relative error of one operation, in the ℓ₁ norm.
fn compute_impulse_response(
    denominators: &[&[f64]],
    row_count: usize,
) -> (DoubleDoubleSignal, f64) {
    let impulse = DoubleDoubleSignal::new(unit_impulse(row_count));
    let (mut response, mut error) = (impulse.clone(), 0.0);
    for denominator in denominators {
        let gain = absolute_sum(&impulse.clone().filter(denominator).high);
        response = response.filter(denominator);
        // Each stage filters the errors of the previous ones, and those of its own terms.
        error = gain * (error + absolute_sum(denominator) * absolute_sum(&response.high));
    }
    let amplification = error / absolute_sum(&response.high);
    (response, amplification)
}

/// Orthonormalises `columns` by modified Gram–Schmidt, and returns their condition number. The
/// coefficients are only `f64`, which is enough: any coefficients preserve the span.
fn orthonormalise_columns(columns: &mut [DoubleDoubleSignal]) -> Option<f64> {
    let compute_norm = |column: &DoubleDoubleSignal| dot(&column.high, &column.high).sqrt();
    let initial_norms: Vec<f64> = columns.iter().map(compute_norm).collect();
    let mut lower = Matrix::zeros(columns.len(), columns.len());
    for index in 0..columns.len() {
        let (directions, [column, ..]) = columns.split_at_mut(index) else { break };
        let norm = (0..MAX_PASS_COUNT).find_map(|_| {
            let previous_norm = compute_norm(column);
            for (direction_index, direction) in directions.iter().enumerate() {
                let coefficient = dot(&column.high, &direction.high);
                column.add_multiple(-coefficient, direction, 0);
                lower[(index, direction_index)] += coefficient;
            }
            Some(compute_norm(column)).filter(|&norm| norm > MIN_NORM_FRACTION * previous_norm)
        })?;
        *column = column.convolve(&[norm.recip()], 0);
        lower[(index, index)] = norm;
    }
    invert_factor(&lower, &initial_norms).map(|(_, condition)| condition)
}

/// Returns R⁻ᵀ for `lower` = Rᵀ, and the condition number of columns that had these `lengths`.
pub(super) fn invert_factor(lower: &Matrix, lengths: &[f64]) -> Option<(Matrix, f64)> {
    let whitening = invert_lower(lower)?;
    let condition = whitening.map_with_location(|_, j, entry| entry * lengths[j]).norm();
    Some((whitening, condition))
}
