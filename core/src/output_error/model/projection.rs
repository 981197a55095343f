//! Variable projection: for a fixed denominator, the residual is linear in the numerators.

use nalgebra::DVector;

use super::basis::RegressionBasis;
use super::parametrisation::Coordinates;
use super::regression::Regression;
use crate::Matrix;

/// For one denominator, the residual energy is `energy` + ‖`triangle`·(b − `numerators`)‖².
#[derive(Debug, Clone)]
pub(crate) struct ProjectedFit {
    pub(crate) coordinates: Coordinates,
    pub(crate) a: Vec<f64>,
    pub(crate) numerators: DVector<f64>,
    pub(crate) triangle: Matrix,
    pub(crate) energy: f64,
}

impl ProjectedFit {
    /// Returns `None` if the numerators are undetermined, or the denominator grows too fast.
    pub(crate) fn new(regression: &Regression, coordinates: Coordinates) -> Option<Self> {
        let coordinates = regression.signals.parametrisation.adopt(coordinates)?;
        let a = coordinates.denominator();
        let triangle =
            Some(build_fit_basis(regression, &a)).filter(RegressionBasis::is_covered)?.triangle();
        Self::from_triangle(coordinates, a, &triangle, regression.numerator_terms())
    }

    /// From the R of a [`build_fit_basis`] for `a`, with this many numerator `term_count`.
    pub(crate) fn from_triangle(
        coordinates: Coordinates,
        a: Vec<f64>,
        factor: &Matrix,
        term_count: usize,
    ) -> Option<Self> {
        let triangle = factor.view((0, 0), (term_count, term_count)).into_owned();
        let numerators =
            triangle.solve_upper_triangular(&factor.column(term_count).rows(0, term_count))?;
        let energy = factor[(term_count, term_count)].powi(2);
        let fit = Self { coordinates, a, numerators, triangle, energy };
        (energy + fit.numerators.sum()).is_finite().then_some(fit)
    }

    /// The θ with the best numerators.
    pub(crate) fn parameters(&self) -> Vec<f64> {
        self.with_numerators(&self.numerators)
    }

    pub(crate) fn with_numerators(&self, numerators: &DVector<f64>) -> Vec<f64> {
        self.a[1..].iter().chain(numerators).copied().collect()
    }

    /// The residual to first order, in an orthonormal basis: R·(−b, 1, δa) for the returned R.
    pub(crate) fn linearised(&self, regression: &Regression) -> Matrix {
        let mut basis = build_fit_basis(regression, &self.a);
        basis.push_simulated_lags(self.numerators.len(), self.energy);
        basis.triangle()
    }
}

/// The basis for `c` with the inputs' lags, and then the output.
pub(crate) fn build_fit_basis<'a>(
    regression: &'a Regression<'a>,
    c: &'a [f64],
) -> RegressionBasis<'a> {
    let mut basis = RegressionBasis::new(regression, c);
    basis.push_inputs();
    basis.push(basis.output());
    basis
}

/// The [`build_fit_basis`] with the output's lags too. Then the equation error a·y − b·u, filtered
/// by 1/c, is exactly Q·R·(−b, 1, a − c).
pub(crate) fn equation_basis<'a>(
    regression: &'a Regression<'a>,
    c: &'a [f64],
) -> RegressionBasis<'a> {
    let mut basis = build_fit_basis(regression, c);
    basis.push_lags(regression.output.clone());
    basis
}

/// Splits such an R into the residual and its Jacobian by a, with the numerators projected out.
pub(crate) fn eliminate_numerators(factor: &Matrix, term_count: usize) -> (DVector<f64>, Matrix) {
    let rest = factor.nrows() - term_count;
    let residual = factor.column(term_count).rows(term_count, rest).into_owned();
    (residual, factor.view((term_count, term_count + 1), (rest, rest - 1)).into_owned())
}
