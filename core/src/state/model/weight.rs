//! Positive definite weights, which give parameter errors their size.

use crate::error::positive;
use crate::numerics::dense::{
    identity, invert_lower, is_finite, outer, spectral_norm, symmetric_part, triangular_factor,
};
use crate::{Error, Matrix, Result, margins};

/// A weight D, standing for the errors E with ‖E·D^(1/2)‖_F ≤ 1.
///
/// It is kept as a triangular factor, so that very different units cost no accuracy.
#[derive(Debug, Clone, PartialEq)]
pub struct Weight {
    factor: Matrix,
    inverse_factor: Matrix,
}

impl Weight {
    /// Checks that `matrix` is symmetric and positive definite. Errors blame `key`.
    pub fn checked(key: &str, matrix: &Matrix) -> Result<Self> {
        if !matrix.is_square() || matrix.is_empty() || !is_finite(matrix) {
            return Err(Error::invalid(key, "must be a square matrix of finite numbers"));
        }
        for (i, j) in (0..matrix.nrows()).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let size = matrix[(i, i)].abs().sqrt() * matrix[(j, j)].abs().sqrt();
            if (matrix[(i, j)] - matrix[(j, i)]).abs() > margins::WEIGHT_ASYMMETRY * size {
                let (row, column) = (i + 1, j + 1);
                let message = format!(
                    "is not symmetric; make the entries ({row}, {column}) and ({column}, {row}) \
                     equal"
                );
                return Err(Error::invalid(key, message));
            }
        }
        let factor = symmetric_part(matrix).cholesky().map(|found| found.unpack());
        let weight = factor.and_then(Self::from_lower).ok_or_else(|| {
            let message = "is not positive definite; every direction needs a weight above zero, \
                           however small";
            Error::invalid(key, message)
        })?;
        // The condition number at unit diagonal tells how far the last digits can move the set.
        let condition: f64 = weight
            .half_widths()
            .iter()
            .zip(&matrix.diagonal())
            .map(|(width, entry)| width * width * entry)
            .sum();
        if condition > margins::WEIGHT_CONDITION {
            let message = "is too close to singular for its digits to define a set; raise its \
                           smallest eigenvalues or, if it comes from a log, excite every direction";
            return Err(Error::invalid(key, message));
        }
        Ok(weight)
    }

    /// The weight `matrix`.
    pub fn new(matrix: &Matrix) -> Result<Self> {
        Self::checked("weight", matrix)
    }

    /// The weight I/r² on `regressors` columns: a ball of radius r.
    pub fn from_radius(radius: f64, regressors: usize) -> Result<Self> {
        Self::checked("radius", &(identity(regressors) / positive("radius", radius)?.powi(2)))
    }

    fn from_lower(factor: Matrix) -> Option<Self> {
        let inverse_factor = invert_lower(&factor).filter(|_| is_finite(&factor))?;
        Some(Self { factor, inverse_factor })
    }

    /// The weight FFᵀ.
    pub(crate) fn from_factor(factor: &Matrix) -> Result<Self> {
        Self::from_lower(triangular_factor(factor)).ok_or_else(|| Error::overflow("a weight"))
    }

    /// D.
    pub fn matrix(&self) -> Matrix {
        symmetric_part(&outer(&self.factor, &self.factor))
    }

    /// The order of D.
    pub fn order(&self) -> usize {
        self.factor.nrows()
    }

    /// The lower-triangular C with D = CCᵀ.
    pub fn factor(&self) -> &Matrix {
        &self.factor
    }

    /// C⁻¹. The admitted errors are Δ·C⁻¹ with ‖Δ‖_F ≤ 1, so up to a rotation this is J.
    pub fn inverse_factor(&self) -> &Matrix {
        &self.inverse_factor
    }

    /// The largest Frobenius norm of an admitted error.
    pub fn radius(&self) -> f64 {
        spectral_norm(&self.inverse_factor)
    }

    /// The largest admitted error of a single entry, for each column of θ.
    pub fn half_widths(&self) -> Vec<f64> {
        self.inverse_factor.column_iter().map(|column| column.norm()).collect()
    }

    /// ‖E·D^(1/2)‖_F, which is at most 1 for an admitted error.
    ///
    /// # Panics
    /// If `error` has a wrong number of columns.
    pub fn norm(&self, error: &Matrix) -> f64 {
        (error * &self.factor).norm()
    }

    /// The largest error that this weight admits, measured by `other`: at most 1 if it is as tight.
    ///
    /// # Panics
    /// If their orders differ.
    pub fn relative_to(&self, other: &Self) -> f64 {
        spectral_norm(&(&self.inverse_factor * &other.factor))
    }

    /// The weight that admits errors `factor` times as large.
    pub fn widened(&self, factor: f64) -> Self {
        Self { factor: &self.factor / factor, inverse_factor: &self.inverse_factor * factor }
    }

    /// The same errors, for the regressors (x, v) of u = Kx + v.
    pub fn under_feedback(&self, gain: &Matrix) -> Result<Self> {
        if gain.nrows() + gain.ncols() != self.order() {
            let message = format!("must be inputs × states, which add up to {}", self.order());
            return Err(Error::invalid("feedback.K", message));
        }
        Self::from_factor(&(loop_change(&-gain) * &self.factor))
    }
}

/// S = [I 0; K I], which maps (x, v) to (x, u).
pub(crate) fn loop_change(gain: &Matrix) -> Matrix {
    let (inputs, states) = gain.shape();
    let mut change = identity(states + inputs);
    change.view_mut((states, 0), (inputs, states)).copy_from(gain);
    change
}
