//! An impulse response, cut where it has decayed, with bounds on all that is left out or rounded.
//!
//! Let O = AᵀOA + Q, and let z⁺ = Az + Vd start at rest. Summing zᵀOz − z⁺ᵀOz⁺ over T steps gives
//!
//! Σ z_kᵀQz_k = Σ_{s,t} d_sᵀ·K(t − s)·d_t − z_TᵀOz_T,  K(l) = (AˡV)ᵀOV,  K(−l) = K(l)ᵀ.
//!
//! So a form in a response needs only the correlations of its drive d. The identity is exact for
//! any symmetric O, with the Q that it really solves for. The residual is therefore measured, and
//! nothing rests on how O was found, or on the plant being stable.

use crate::numerics::dense::{identity, norm, symmetric_part};
use crate::numerics::product::{add_product, product};
use crate::numerics::stein::Squares;
use crate::{Matrix, margins};

/// The norm of Aᵏ at which an impulse response is truncated.
const DECAY_TOLERANCE: f64 = 1e-13;
/// The maximum length of an impulse response, which takes 100 MB at the largest size.
const MAX_LAGS: usize = 4096;

pub(crate) struct Impulse {
    /// A column for each lag l, with the entries of (AˡV)ᵀ.
    pub lags: Matrix,
    /// O.
    pub value: Matrix,
    /// At least Σ‖AˡV‖ over the horizon, and so the gain from d to z.
    pub gain: f64,
    /// At least the sum of the errors of the `lags`, with those that were cut. It also covers the
    /// rounding of correlations, and of sums over the lags.
    pub error: f64,
    /// At least ‖O − AᵀOA − Q‖.
    pub residual: f64,
}

impl Impulse {
    /// For `a`, `weight` = Q and `directions` = V. `None` if the response is too slow to decay.
    pub fn of(a: &Matrix, weight: &Matrix, directions: &Matrix, steps: usize) -> Option<Self> {
        let a_transposed = a.transpose();
        let squares = Squares::of(a_transposed.clone(), DECAY_TOLERANCE)?;
        let length = squares.memory(0).min(steps);
        if length > MAX_LAGS {
            return None;
        }
        let mut response = directions.transpose();
        let mut lags = Matrix::zeros(response.len(), length);
        let mut power = identity(a.nrows());
        let (mut sum, mut reach) = (0.0, 0.0);
        for lag in lags.as_mut_slice().chunks_exact_mut(response.len()) {
            lag.copy_from_slice(response.as_slice());
            sum += norm(&response);
            reach += norm(&power);
            response = product(&response, a_transposed.as_slice());
            power = product(&power, a_transposed.as_slice());
        }
        // Each product's rounding is carried on by the later powers, whose norms add up to `reach`.
        // They also carry on the first lag that was cut.
        let rounding = margins::IMPULSE_ULPS * f64::EPSILON;
        let per_product = rounding * a.nrows() as f64 * (1.0 + norm(a));
        let cut =
            if length < steps { reach * norm(&response) / sum.max(f64::MIN_POSITIVE) } else { 0.0 };
        let share = cut + per_product * reach + rounding * (length as f64 + margins::FOURIER_TERMS);
        let has_decayed = length == steps || norm(&power) <= margins::LARGEST_IMPULSE_ERROR;
        if !has_decayed || share.is_nan() || share > margins::LARGEST_IMPULSE_ERROR {
            return None;
        }
        let gain = (1.0 + 2.0 * share) * sum;

        let value = symmetric_part(&squares.sum(weight.clone()));
        let residual = norm(&(&value - &a_transposed * &value * a - weight))
            + per_product * (1.0 + norm(a)) * norm(&value);
        Some(Self { lags, value, gain, error: 2.0 * share * gain, residual })
    }

    /// The columns (AˡV)ᵀ·`right`, in the form of `lags`.
    pub fn times(&self, right: &Matrix) -> Matrix {
        let rows = self.lags.nrows() / right.nrows();
        let mut products = Matrix::zeros(rows * right.ncols(), self.lags.ncols());
        let places = products.as_mut_slice().chunks_exact_mut(rows * right.ncols());
        for (lag, sum) in self.lags.as_slice().chunks_exact(self.lags.nrows()).zip(places) {
            add_product(sum, rows, lag, right.as_slice());
        }
        products
    }
}
