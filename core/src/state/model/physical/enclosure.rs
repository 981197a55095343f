//! A model over a cell of its parameters.

use crate::numerics::taylor::pairs;
use crate::{Matrix, Model};

/// The remainder, relative to a Taylor model's terms, above which those cannot guide a split.
const MAX_REMAINDER_RATIO: f64 = 0.25;

/// A Taylor model of θ = [A B] over a cell.
pub(crate) struct Enclosure {
    pub variables: usize,
    /// The polynomial at δ = 0.
    pub centre: Model,
    /// The coefficients of each δ_a, then of each δ_a·δ_b in the order of `pairs`.
    pub terms: Vec<Matrix>,
    /// For each entry of θ, how far it can be from the polynomial.
    pub remainder: Matrix,
}

impl Enclosure {
    /// For each entry of θ, how far it can be from the polynomial's linear part.
    pub fn nonlinear_spread(&self) -> Matrix {
        let quadratic = self.terms[self.variables..].iter();
        quadratic.fold(self.remainder.clone(), |sum, term| sum + term.abs())
    }

    /// Adds up the `sizes` of the terms that each variable is in. `None` if the remainder is so
    /// large that the terms do not tell which variable matters.
    pub fn efforts(&self, sizes: &[f64]) -> Option<Vec<f64>> {
        let polynomial: f64 = self.terms.iter().map(Matrix::norm).sum();
        if self.remainder.norm() > MAX_REMAINDER_RATIO * polynomial {
            return None;
        }
        let (linear, quadratic) = sizes.split_at(self.variables);
        let mut efforts = linear.to_vec();
        for ((a, b), size) in pairs(self.variables).zip(quadratic) {
            efforts[a] += size;
            efforts[b] += size;
        }
        Some(efforts)
    }
}
