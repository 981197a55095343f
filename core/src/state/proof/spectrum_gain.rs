//! A bound on an energy form from its largest value over frequency.
//!
//! By the identity of [`Impulse`], uᵀHu is a Toeplitz form less a term for the final state. The
//! peak of that form's spectrum bounds it, and closely so if the plants forget their state in a
//! small part of the record.

use std::f64::consts::TAU;

use super::impulse::Impulse;
use crate::numerics::correlation::{Fourier, kernel};
use crate::numerics::dense::{
    confirmed_top_eigenvalue, identity, is_positive_definite, norm, top_eigenvalue,
};
use crate::numerics::parallel::map;
use crate::numerics::taylor::pairs;
use crate::numerics::vector::add_multiple;
use crate::{Matrix, Model, margins};

/// The share of the peak that is allowed for what lies between the lines of its grid.
const GRID_TOLERANCE: f64 = 2e-4;
/// The maximum number of values on the frequency grid.
const MAX_GRID_ENTRIES: usize = 1 << 22;

/// An upper bound on the form Σ tr(Λ_s Φ_sΦ_sᵀ) at unit energy.
pub(crate) struct SpectrumBound {
    pub value: f64,
    /// About how far it can be above the form's largest value, as a share.
    pub slack: f64,
}

/// `None` if a plant's response does not decay.
pub(crate) fn spectrum_bound(terms: &[(Model, Matrix)], steps: usize) -> Option<SpectrumBound> {
    let inputs = terms[0].0.inputs();
    let mut coefficients = Matrix::zeros(inputs * inputs, 1);
    let mut allowance = 0.0;
    for part in map(true, terms.iter().collect(), |(plant, dual)| toeplitz(plant, dual, steps)) {
        let (own, error) = part?;
        coefficients.resize_horizontally_mut(coefficients.ncols().max(own.ncols()), 0.0);
        add_multiple(coefficients.as_mut_slice(), 1.0, own.as_slice());
        allowance += error;
    }
    let moment = |order: i32| -> f64 {
        let lags = coefficients.column_iter().enumerate();
        lags.map(|(lag, column)| 2.0 * (lag as f64).powi(order) * column.norm()).sum()
    };

    // λ_max is convex, and between two lines the spectrum is within h²/8·max‖S''‖ of their chord.
    let bend = TAU * TAU / 8.0 * moment(2);
    let mean = 2.0 * coefficients.column(0).amax();
    let wanted = (bend / (GRID_TOLERANCE * mean)).sqrt() as usize;
    let lines = wanted.min(MAX_GRID_ENTRIES / (inputs * inputs)).max(coefficients.ncols());
    let fourier = Fourier::new(lines);
    allowance += bend / (fourier.length() as f64).powi(2) + margins::SPECTRUM_ROUNDING * moment(0);

    let entries =
        map(true, pairs(inputs).collect(), |at| kernel(&fourier, &coefficients, inputs, at));
    let mut peak = mean;
    // A Hermitian matrix has the eigenvalues of its real form [Re −Im; Im Re].
    let mut real = Matrix::zeros(2 * inputs, 2 * inputs);
    for line in 0..entries[0].len() {
        for ((a, b), entry) in pairs(inputs).zip(entries.iter().map(|lines| lines[line])) {
            let twist = if a == b { 0.0 } else { entry.im };
            let (c, d) = (a + inputs, b + inputs);
            for (i, j, value) in [(a, b, entry.re), (c, d, entry.re), (c, b, twist), (a, d, -twist)]
            {
                (real[(i, j)], real[(j, i)]) = (value, value);
            }
        }
        if !is_positive_definite(identity(2 * inputs) * peak - &real) {
            peak = peak.max(confirmed_top_eigenvalue(&real, top_eigenvalue(&real)));
        }
    }
    let value = peak * (1.0 + margins::SPECTRUM_ROUNDING) + allowance;
    // A sinusoid under half a sine wave spreads over π/T, and so misses the peak by this much.
    let slack = (allowance + bend / (steps as f64).powi(2)) / peak;
    value.is_finite().then_some(SpectrumBound { value, slack })
}

/// The t(l) with tr(`dual`·ΦΦᵀ) ≤ 2·Σ⟨t(l), r(l)⟩ + e·Σ‖u‖² for the signal's correlations r, and e.
fn toeplitz(plant: &Model, dual: &Matrix, steps: usize) -> Option<(Matrix, f64)> {
    let (a, b) = (plant.a(), plant.b());
    let (states, inputs) = b.shape();
    let impulse = Impulse::of(&a, &dual.view((0, 0), (states, states)).into(), &b, steps)?;
    let Impulse { value, gain, error, residual, .. } = &impulse;
    let through_b = value * &b;
    let crossed = a.tr_mul(&through_b) + dual.view((0, states), (states, inputs));
    let direct = b.tr_mul(&through_b) + dual.view((states, states), (inputs, inputs));
    let mut coefficients = impulse.times(&crossed).insert_column(0, 0.0);
    coefficients.column_mut(0).copy_from_slice((direct * 0.5).as_slice());

    let negative_part = confirmed_top_eigenvalue(&-value, 0.0).max(0.0);
    let size = (1.0 + norm(&a)) * norm(value) * norm(&b) + norm(dual);
    Some((coefficients, 2.0 * error * size + gain * gain * (residual + negative_part)))
}
