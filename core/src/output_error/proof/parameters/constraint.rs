//! What one output's records require of the points of a cell.
//!
//! As [for a box of denominators](super::super::set::certificate), every model that fits has
//! R·(−b, 1, a − c) = (a*·T)ᵀ·e. The left side is affine in φ, and the right side is at most
//! √γ·(1 + κ) in size, where κ bounds ‖(a − c)*·T‖ over the cell.

use nalgebra::DVector;

use crate::Matrix;
use crate::margins::ENCLOSURE_ROUNDING;
use crate::numerics::dense::{identity, is_finite, top_eigenvalue};
use crate::numerics::taylor::pairs;
use crate::numerics::vector::dot;
use crate::output_error::Equations;
use crate::output_error::model::basis::RegressionBasis;
use crate::output_error::model::equations::Coefficients;
use crate::output_error::model::polynomial::convolve_adjoint;
use crate::output_error::model::projection::equation_basis;
use crate::output_error::model::regression::Regression;
use crate::output_error::proof::set::certificate::allowance;

/// The share of a Gram matrix's root that its rounding can hide.
const ROOT_ROUNDING: f64 = 1e-6;

/// Every δ that fits has ‖`offset` + `slopes`·δ‖ ≤ 1.
pub(super) struct QuadraticConstraint {
    pub offset: DVector<f64>,
    pub slopes: Matrix,
    /// What the cell's size adds to the bound on the error, as a share of it.
    pub loss: f64,
    /// The part of that which each variable is known to cause.
    pub blame: Vec<f64>,
}

impl QuadraticConstraint {
    /// `bound` is γ.
    pub fn new(
        equations: &Equations,
        output: usize,
        (regression, bound): (&Regression, f64),
        of_cell: &Coefficients,
        variables: usize,
    ) -> Option<Self> {
        let centre = equations.model(output, of_cell).ok()?;
        let (c, poles, terms) = (centre.a(), regression.orders.na(), regression.numerator_terms());
        let basis = equation_basis(regression, &c);
        let (triangle, units) = (basis.triangle(), regression.units());
        let by_theta =
            Matrix::from_fn(triangle.nrows(), poles + terms, |row, at| match at < poles {
                true => triangle[(row, terms + 1 + at)],
                false => -triangle[(row, at - poles)] / units[at],
            });
        let numerators = DVector::from_column_slice(&centre.parameters()[poles..]);
        let by_numerators = by_theta.columns_range(poles..);
        let offset = triangle.column(terms) + by_numerators * &numerators;
        let by_phi = &by_theta * &equations.expansion;
        let moved = &by_phi * &of_cell.terms;

        let mut sizes = equations.expansion.abs()
            * (of_cell.terms.columns_range(1..).abs().column_sum() + &of_cell.remainder);
        sizes.rows_range_mut(poles..).axpy(1.0, &numerators.abs(), 1.0);
        let summed = (by_theta.abs() * sizes).norm() / regression.output_norm;
        let rounding = allowance(regression, &basis, bound) * (1.0 + summed);

        let gram = gram(regression, &basis, &equations.expansion);
        let count = triangle.nrows();
        let gain = |change: DVector<f64>| {
            let mixed = change.kronecker(&identity(count));
            top_eigenvalue(&mixed.tr_mul(&(&gram * &mixed))).max(0.0).sqrt()
        };
        let of_terms = DVector::from_fn(poles, |at, _| gain(identity(poles).column(at).into()));
        let mut blame: Vec<f64> = (1..=variables)
            .map(|at| of_cell.terms.column(at).rows(0, poles).into_owned())
            .map(|change| ROOT_ROUNDING * of_terms.dot(&change.abs()) + gain(change))
            .collect();
        let kappa =
            blame.iter().sum::<f64>() + of_terms.dot(&of_cell.bends(variables).rows(0, poles));
        let radius = bound.sqrt();
        let loss = kappa + of_cell.bend_under(&by_phi, variables) / radius;
        for ((a, b), term) in pairs(variables).zip(moved.column_iter().skip(1 + variables)) {
            [a, b].into_iter().for_each(|at| blame[at] += 0.5 * term.norm() / radius);
        }
        let reach = (radius + rounding) * (1.0 + loss) * (1.0 + ENCLOSURE_ROUNDING + ROOT_ROUNDING);
        (reach.is_finite() && is_finite(&gram) && is_finite(&moved) && offset.norm().is_finite())
            .then(|| Self {
                offset: offset / reach,
                slopes: moved.columns(1, variables) / reach,
                loss,
                blame,
            })
    }

    pub fn at(&self, point: &DVector<f64>) -> DVector<f64> {
        &self.offset + &self.slopes * point
    }
}

/// The inner products of m*·t, for each polynomial m that a term of φ multiplies in a, and each
/// column t of T.
fn gram(regression: &Regression, basis: &RegressionBasis, expansion: &Matrix) -> Matrix {
    let poles = regression.orders.na();
    let mut signals = basis.columns().to_vec();
    signals.iter_mut().for_each(|signal| basis.filter_adjoint(signal));
    let mut all = Vec::new();
    for term in 0..poles {
        let polynomial = [&[0.0], &expansion.column(term).as_slice()[..poles]].concat();
        for signal in &signals {
            let mut result = vec![0.0; signal.len()];
            for rows in regression.segments.iter().map(|segment| &segment.rows) {
                convolve_adjoint(&polynomial, &signal[rows.clone()], &mut result[rows.clone()]);
            }
            all.push(result);
        }
    }
    let lower = |i: usize, j: usize| if j <= i { dot(&all[i], &all[j]) } else { 0.0 };
    let mut gram = Matrix::from_fn(all.len(), all.len(), lower);
    gram.fill_upper_triangle_with_lower_triangle();
    gram
}
