//! Names what a record fails to excite.

use crate::numerics::dense::{eigen, invert_lower};
use crate::{Error, Infeasibility, Matrix, Regressor, Result};

/// The relative variation below which a regressor is constant up to rounding.
const CONSTANT_TOLERANCE: f64 = 1e-12;
/// The sine of the angle to the other regressors below which one depends on them.
const MAX_DEPENDENT_SINE: f64 = 1e-11;
/// The sine above which a regressor is independent. Below, a log's rounding may be the cause.
const MIN_INDEPENDENT_SINE: f64 = 1e-4;
/// Between those sines, the residual must be below this fraction of the independent effect.
const MAX_RESIDUAL_RATIO: f64 = 0.1;
/// The error in A, hidden by a disturbance the size of the residual, that makes A meaningless.
const MAX_HIDDEN_ERROR: f64 = 0.5;
/// The weight in a linear dependence from which a regressor is reported.
const MIN_REPORTED_WEIGHT: f64 = 0.02;

/// The QR factor of the rows (1, x, u, x⁺).
pub(super) struct Factor<'a> {
    pub upper: &'a Matrix,
    /// The column of the first state: 1 with an offset, else 0.
    pub first: usize,
    pub states: usize,
    pub regressors: usize,
}

impl Factor<'_> {
    /// The size of regressor `j`, about its mean if there is an offset.
    fn variation(&self, j: usize) -> f64 {
        self.upper.column(self.first + j).rows_range(self.first..).norm()
    }

    /// The regressors that make up most of a combination.
    fn involved(&self, coefficients: &[f64]) -> Vec<Regressor> {
        let shares: Vec<f64> =
            coefficients.iter().enumerate().map(|(j, c)| c.abs() * self.variation(j)).collect();
        let most = shares.iter().copied().fold(0.0, f64::max);
        let large = (0..shares.len()).filter(|&j| shares[j] > MIN_REPORTED_WEIGHT * most);
        large.map(|j| Regressor::at(j, self.states)).collect()
    }

    /// Fails if some regressor cannot be told from the others, and returns those of a weakly
    /// excited combination, if there is one.
    pub fn diagnose(&self) -> Result<Vec<Regressor>> {
        let Self { first, regressors: count, .. } = *self;
        // Inputs first: an idle input is the cause, and idle states are its effect.
        for j in (self.states..count).chain(0..self.states) {
            let regressor = Regressor::at(j, self.states);
            let size = self.upper.column(first + j).norm();
            if size == 0.0 {
                return Err(Infeasibility::ZeroRegressor { regressor }.error());
            }
            if self.variation(j) <= CONSTANT_TOLERANCE * size {
                return Err(Infeasibility::ConstantRegressor { regressor }.error());
            }
        }

        let centred = self.upper.view((first, first), (count, count));
        let residual = self.upper.view_range(first + count.., first + count..).norm();
        let response = self.upper.view_range(first.., first + count..).norm();
        for j in 1..count {
            // The sine of the angle between this regressor and the span of the earlier ones.
            let sine = centred[(j, j)].abs() / self.variation(j);
            let is_resolved = residual < MAX_RESIDUAL_RATIO * sine * response;
            if sine > MAX_DEPENDENT_SINE && (sine > MIN_INDEPENDENT_SINE || is_resolved) {
                continue;
            }
            let coefficients = centred
                .view((0, 0), (j, j))
                .solve_upper_triangular_unchecked(&centred.view((0, j), (j, 1)));
            let others = self.involved(coefficients.as_slice());
            let regressor = Regressor::at(j, self.states);
            return Err(Infeasibility::DependentRegressor { regressor, others }.error());
        }

        // The errors in A that a disturbance the size of the residual can hide.
        let inverse =
            invert_lower(&centred.transpose()).ok_or_else(|| Error::overflow("the estimate"))?;
        let on_states = inverse.columns(0, self.states);
        let (values, vectors) = eigen(on_states * on_states.transpose())?;
        if residual * values.max().sqrt() < MAX_HIDDEN_ERROR {
            return Ok(Vec::new());
        }
        let weakest = inverse.tr_mul(&vectors.column(count - 1));
        Ok(self.involved(weakest.as_slice()))
    }
}
