//! An ellipsoid of coefficients around the models of a cover, for the bands and for a controller.

use nalgebra::DVector;

use super::pencil::Mixture;
use super::{Leaf, ParameterCover};
use crate::error::ParameterError;
use crate::numerics::ball::BallQuadratic;
use crate::numerics::dense::invert_lower;
use crate::numerics::interval::Interval;
use crate::numerics::parallel;
use crate::numerics::taylor::{Taylor, TaylorMatrix};
use crate::output_error::model::equations::Coefficients;
use crate::output_error::{Ellipsoid, Equations, Prior, TransferModel};
use crate::{Error, Matrix, Result};

/// The weights on a cell's sides that are tried for a band, beside 1 on each constraint.
const SIDE_WEIGHTS: [f64; 3] = [0.003, 0.05, 0.5];
/// The reweighting iterations towards the minimum-volume ellipsoid of coefficients.
const SHAPE_ITERATIONS: usize = 5;
/// The minimum width of that ellipsoid, relative to each coefficient.
const MIN_RELATIVE_WIDTH: f64 = 1e-9;

/// The fraction by which the ellipsoid is widened for the rounding of its factors.
const ELLIPSOID_ROUNDING: f64 = 1e-5;

/// The φ of one cell, measured from the best fit's.
struct Patch<'a> {
    own: &'a Coefficients,
    variables: usize,
    /// The affine part lies in each of these, as a centre and axes.
    ellipsoids: Vec<(DVector<f64>, Matrix)>,
}

impl<'a> Patch<'a> {
    fn new(leaf: &'a Leaf, output: usize, best: &DVector<f64>) -> Option<Self> {
        let (own, variables) = (&leaf.coefficients.as_ref()?[output], leaf.cell.variables());
        let (offset, slopes) = (own.terms.column(0) - best, own.terms.columns(1, variables));
        let mut ellipsoids = vec![(offset.clone(), slopes * (variables as f64).sqrt())];
        for on_sides in SIDE_WEIGHTS.into_iter().filter(|_| !leaf.constraints.is_empty()) {
            let weights = [vec![1.0; leaf.constraints.len()], vec![on_sides; variables]].concat();
            ellipsoids.extend(Mixture::new(&leaf.constraints, &weights).map(|it| {
                (&offset + slopes * it.centre, slopes * it.axes * it.level.max(0.0).sqrt())
            }));
        }
        Some(Self { own, variables, ellipsoids })
    }

    /// A bound on ‖`whitening`·φ‖, and the ellipsoid that gives it.
    fn reach(&self, whitening: &Matrix) -> (f64, usize) {
        let farthest = |(centre, axes): &(DVector<f64>, Matrix)| {
            let (centre, axes) = (whitening * centre, whitening * axes);
            let quadratic = (self.variables > 0).then(|| BallQuadratic::new(&axes.tr_mul(&axes)));
            quadratic.flatten().map_or(centre.norm() + axes.norm(), |it| {
                (centre.norm_squared() + it.maximum(&it.rotated(&axes.tr_mul(&centre)))).sqrt()
            })
        };
        let each = self.ellipsoids.iter().map(farthest).zip(0..);
        let least =
            each.fold((f64::INFINITY, 0), |least, it| if it.0 < least.0 { it } else { least });
        (least.0 + self.own.bend_under(whitening, self.variables), least.1)
    }

    fn moments(&self, ellipsoid: usize) -> Matrix {
        let (centre, axes) = &self.ellipsoids[ellipsoid];
        let bends = self.own.terms.columns_range(1 + self.variables..);
        let rest = Matrix::from_diagonal(&self.own.remainder.map(|it| it * it));
        centre * centre.transpose() + axes * axes.transpose() + bends * bends.transpose() + rest
    }
}

impl Equations {
    /// For each output, an ellipsoid that is proved to hold the model at every point of the box.
    /// There is none for a black box.
    pub fn priors(&self) -> Result<Vec<Prior>> {
        if self.is_black_box() {
            return ParameterError::BlackBoxNeedsSampling.fail();
        }
        ParameterCover::of_box(self).priors()
    }
}

impl ParameterCover<'_> {
    /// For each output, an ellipsoid around the middle of the cover's models.
    pub fn priors(&self) -> Result<Vec<Prior>> {
        let of_output = |(output, nominal): (usize, TransferModel)| {
            let all = self.leaves.iter().flat_map(|leaf| &leaf.coefficients);
            let centres: Vec<_> = all.map(|all| all[output].terms.column(0)).collect();
            if centres.is_empty() {
                return ParameterError::NoEnclosure.fail();
            }
            let centres = Matrix::from_columns(&centres);
            let middle = |at| centres.row(at).min().midpoint(centres.row(at).max());
            let point = |at| Taylor::constant(Interval::point(middle(at)), 0);
            let column =
                TaylorMatrix::new(centres.nrows(), (0..centres.nrows()).map(point).collect());
            let centre = self
                .equations
                .coefficients(&column)
                .ok_or(Error::Physical(ParameterError::NoEnclosure))?;
            Prior::from_ellipsoid(nominal, self.ellipsoid(output, &centre)?)
        };
        self.equations.nominal()?.into_iter().enumerate().map(of_output).collect()
    }

    /// It holds the θ of every point that fits, and is centred on the `best` one. Its shape is only
    /// a guess, and its size is proved.
    pub fn ellipsoid(&self, output: usize, best: &Coefficients) -> Result<Ellipsoid> {
        let unbounded = || Error::Physical(ParameterError::NoEnclosure);
        let centre: DVector<f64> = best.terms.column(0).into();
        let patches =
            parallel::map(true, self.leaves.iter().collect(), |it| Patch::new(it, output, &centre));
        let patches = patches.into_iter().collect::<Option<Vec<_>>>().ok_or_else(unbounded)?;
        let mut weights: Vec<_> = patches.iter().map(|it| (1.0, it.ellipsoids.len() / 2)).collect();
        let mut found: Option<(f64, Matrix)> = None;
        // A coefficient that the equations fix still needs a width.
        let of_numerators = centre.rows_range(self.equations.orders()[output].na()..).amax();
        let of_numerators = if of_numerators > 0.0 { of_numerators } else { 1.0 };
        let least = centre.map(|it| {
            (MIN_RELATIVE_WIDTH * it.abs().max(MIN_RELATIVE_WIDTH * of_numerators)).powi(2)
        });
        for _ in 0..SHAPE_ITERATIONS {
            let total: f64 = weights.iter().map(|it| it.0).sum();
            let each = patches.iter().zip(&weights);
            let mut shape = each
                .fold(Matrix::from_diagonal(&least), |sum, (patch, (weight, at))| {
                    sum + patch.moments(*at) * (weight / total)
                });
            shape.set_diagonal(&(shape.diagonal() * (1.0 + MIN_RELATIVE_WIDTH)));
            let Some(factor) = shape.cholesky().map(|it| it.unpack()) else { break };
            let Some(whitening) = invert_lower(&factor) else { break };
            let reaches = parallel::map(true, patches.iter().collect(), |it| it.reach(&whitening));
            let farthest = reaches.iter().map(|it| it.0.min(f64::INFINITY)).fold(0.0, f64::max);
            let size =
                (farthest + best.bend_under(&whitening, 0)).max(1.0) * (1.0 + ELLIPSOID_ROUNDING);
            let axes = factor * size;
            let volume = axes.diagonal().map(f64::ln).sum();
            if volume.is_finite() && found.as_ref().is_none_or(|it| volume < it.0) {
                found = Some((volume, axes));
            }
            for (weight, (reach, at)) in weights.iter_mut().zip(reaches) {
                *weight = (weight.0 * (reach / farthest).powi(4), at);
            }
        }
        let axes = &self.equations.expansion * found.ok_or_else(unbounded)?.1;
        Ellipsoid::from_axes(self.equations.model(output, best)?.parameters(), &axes)
    }
}
