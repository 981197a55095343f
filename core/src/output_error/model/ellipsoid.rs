//! Ellipsoids of parameters.

use nalgebra::DVector;

use crate::margins::COEFFICIENT_ROUNDING;
use crate::numerics::dense::{invert_lower, is_finite, outer, symmetric_part, triangular_factor};
use crate::output_error::{ModelError, Quantity};
use crate::{Error, Matrix, Random, Result};

pub(super) const NO_ELLIPSOID: Error = Error::OutputError(ModelError::NoEllipsoid);

/// The parameters θ with (θ − centre)ᵀ·weight·(θ − centre) ≤ 1.
///
/// It is kept as a triangular factor of the weight. Poles near 1 make the ellipsoid so thin that
/// the weight's own digits may not define it, while the factor's still do.
#[derive(Debug, Clone, PartialEq)]
pub struct Ellipsoid {
    centre: DVector<f64>,
    factor: Matrix,
    axes: Matrix,
}

impl Ellipsoid {
    /// From the lower-triangular C with weight = CCᵀ. A saved [`factor`](Self::factor) gives the
    /// very same ellipsoid back.
    pub fn from_factor(centre: &[f64], factor: &Matrix) -> Result<Self> {
        Quantity::Parameters.finite(centre)?;
        Quantity::WeightRows.exactly(factor.nrows(), centre.len())?;
        if !factor.is_square() || factor.is_empty() || !is_finite(factor) {
            return Err(NO_ELLIPSOID);
        }
        let inverse = invert_lower(factor)
            .filter(|_| *factor == factor.lower_triangle())
            .ok_or(NO_ELLIPSOID)?;
        Ok(Self {
            centre: DVector::from_column_slice(centre),
            factor: factor.clone(),
            axes: inverse.transpose(),
        })
    }

    /// The points `centre` + `axes`·x with ‖x‖ ≤ 1. `axes` must be square or wide.
    pub(crate) fn from_axes(centre: &[f64], axes: &Matrix) -> Result<Self> {
        // A lower factor of the rows in reverse order is an upper factor of the rows themselves.
        let last = centre.len() - 1;
        let reversed = axes.select_rows(&(0..=last).rev().collect::<Vec<_>>());
        let lower = triangular_factor(&reversed);
        let transposed = Matrix::from_fn(last + 1, last + 1, |i, j| lower[(last - j, last - i)]);
        Self::from_factor(centre, &invert_lower(&transposed).ok_or(NO_ELLIPSOID)?)
    }

    /// The centre.
    pub fn centre(&self) -> &[f64] {
        self.centre.as_slice()
    }

    /// The weight.
    pub fn weight(&self) -> Matrix {
        symmetric_part(&outer(&self.factor, &self.factor))
    }

    /// The lower-triangular C with weight = CCᵀ.
    pub fn factor(&self) -> &Matrix {
        &self.factor
    }

    /// J = C⁻ᵀ. The members are centre + J·x with ‖x‖ ≤ 1.
    pub fn axes(&self) -> &Matrix {
        &self.axes
    }

    /// How far each parameter can be from the centre.
    pub fn half_widths(&self) -> Vec<f64> {
        self.axes.row_iter().map(|row| row.norm()).collect()
    }

    /// How far `parameters` are from the centre: at most 1 inside. Panics on another length.
    pub fn distance(&self, parameters: &[f64]) -> f64 {
        self.whitened(parameters).norm()
    }

    /// The x with `parameters` = centre + J·x.
    pub(crate) fn whitened(&self, parameters: &[f64]) -> DVector<f64> {
        self.factor.tr_mul(&(DVector::from_column_slice(parameters) - &self.centre))
    }

    /// centre + J·`x`, which is inside if ‖x‖ ≤ 1. Panics on another length.
    pub fn member(&self, x: &[f64]) -> Vec<f64> {
        (&self.centre + &self.axes * DVector::from_column_slice(x)).data.into()
    }

    /// Parameters drawn uniformly from the ellipsoid.
    pub fn sample(&self, random: &mut Random) -> Vec<f64> {
        self.member(random.in_ball(self.centre.len(), 1).as_slice())
    }

    /// The ellipsoid with the same centre, `factor` times as wide.
    pub fn widened(&self, factor: f64) -> Self {
        Self {
            centre: self.centre.clone(),
            factor: &self.factor / factor,
            axes: &self.axes * factor,
        }
    }

    /// How far the rounding of parameters can move them, as a share of the ellipsoid's width.
    pub(crate) fn rounding(&self) -> f64 {
        COEFFICIENT_ROUNDING * self.factor.abs().tr_mul(&self.centre.abs()).norm()
    }

    /// Its members that are zero but for the entries `kept`, as an ellipsoid of those entries.
    pub(crate) fn slice(&self, kept: &[usize]) -> Result<Self> {
        let centre = self.centre.select_rows(kept);
        let mut nearby = vec![0.0; self.centre.len()];
        kept.iter().zip(&centre).for_each(|(&at, &value)| nearby[at] = value);
        let size = kept.len();
        let mut system = self.factor.select_rows(kept).transpose().insert_column(size, 0.0);
        system.set_column(size, &self.whitened(&nearby));
        let triangle = system.resize_vertically(self.centre.len() + 1, 0.0).qr().unpack_r();
        let square = triangle.view((0, 0), (size, size));
        let shift = square.solve_upper_triangular(&triangle.column(size).rows(0, size));
        let level = (1.0 + self.rounding()).powi(2) - triangle[(size, size)].powi(2);
        let signs = Matrix::from_diagonal(&square.diagonal().map(f64::signum));
        let factor = square.tr_mul(&signs) / level.sqrt();
        Self::from_factor((centre - shift.ok_or(NO_ELLIPSOID)?).as_slice(), &factor)
    }

    /// The values that its members have in the entries `kept`.
    pub(crate) fn shadow(&self, kept: &[usize]) -> Result<Self> {
        let axes = self.axes.select_rows(kept) * (1.0 + self.rounding());
        Self::from_axes(self.centre.select_rows(kept).as_slice(), &axes)
    }

    /// The same set for parameters that are each multiplied by their entry of `units`.
    pub(crate) fn rescaled(&self, units: &[f64]) -> Result<Self> {
        let centre: Vec<f64> = self.centre.iter().zip(units).map(|(x, unit)| x * unit).collect();
        let factor = self.factor.map_with_location(|row, _, entry| entry / units[row]);
        Self::from_factor(&centre, &factor)
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::dmatrix;

    use super::*;
    use crate::numerics::dense::spectral_norm;

    #[test]
    fn a_saved_factor_gives_the_same_thin_ellipsoid() {
        let mut random = Random::new(1, "thin ellipsoids");

        for digits in (0..100).map(|trial| trial % 10) {
            let widths = dmatrix![1.0, 0.0, 0.0; 0.0, 1e-2, 0.0; 0.0, 0.0, 0.1f64.powi(digits)];
            let axes = random.normal(3, 3) * widths;
            let saved = Ellipsoid::from_axes(&[0.0; 3], &axes).unwrap();
            assert!((spectral_norm(&saved.factor().tr_mul(&axes)) - 1.0).abs() < 1e-4);
            assert_eq!(Ellipsoid::from_factor(saved.centre(), saved.factor()).unwrap(), saved);
        }
    }
}
