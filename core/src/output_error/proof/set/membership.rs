//! Which models fit, and how to walk among them to the edge of the set.

use nalgebra::DVector;

use crate::Matrix;
use crate::numerics::ball::BallQuadratic;
use crate::numerics::dense::identity;
use crate::output_error::model::parametrisation::Coordinates;
use crate::output_error::model::projection::ProjectedFit;
use crate::output_error::model::regression::Regression;
use crate::output_error::{Ellipsoid, Prior};

/// The maximum number of steps in one search for an extreme model.
const MAX_ITERATIONS: usize = 12;
/// The fractions of a step that the line search tries, in order.
const STEP_FRACTIONS: [f64; 5] = [0.97, 0.6, 0.3, 0.1, 0.03];
/// The search ends when a step gains less than this fraction of the set's half-width.
const GAIN_TOLERANCE: f64 = 2e-3;
/// About the longest step in the coordinates, which limits it where the data do not.
const MAX_STEP_LENGTH: f64 = 1.5;

/// The members: the models that leave at most the energy `bound`, with a denominator of the prior.
#[derive(Clone, Copy)]
pub(crate) struct Membership<'a> {
    pub(crate) regression: &'a Regression<'a>,
    /// γ.
    pub(crate) bound: f64,
    pub(crate) prior: Option<&'a Prior>,
}

impl Membership<'_> {
    pub(crate) fn admits(&self, a: &[f64]) -> bool {
        self.prior.is_none_or(|prior| prior.holds_denominator(a))
    }

    /// The section at `coordinates`, if it holds members.
    pub(crate) fn section(&self, coordinates: Coordinates) -> Option<ProjectedFit> {
        if !self.admits(&coordinates.denominator()) {
            return None;
        }
        ProjectedFit::new(self.regression, coordinates)
            .filter(|section| section.energy <= self.bound)
    }

    /// The members of `section` have its best numerators plus this times the unit ball.
    fn axes(&self, section: &ProjectedFit) -> Option<Matrix> {
        let radius = (self.bound - section.energy).max(0.0).sqrt();
        section.triangle.solve_upper_triangular(&(identity(section.numerators.len()) * radius))
    }

    /// The member of `section` that is farthest from the centre of `ellipsoid`.
    pub(crate) fn farthest(
        &self,
        section: &ProjectedFit,
        ellipsoid: &Ellipsoid,
    ) -> Option<Vec<f64>> {
        let axes = self.axes(section)?;
        let spread = ellipsoid.factor().rows(section.a.len() - 1, axes.nrows()).tr_mul(&axes);
        let quadratic = BallQuadratic::new(&spread.tr_mul(&spread))?;
        let slope = spread.tr_mul(&ellipsoid.whitened(&section.parameters()));
        let point = quadratic.maximiser(&quadratic.rotated(&slope));
        Some(section.with_numerators(&(&section.numerators + axes * point)))
    }

    /// How far that member is.
    pub(crate) fn reach(&self, section: &ProjectedFit, ellipsoid: &Ellipsoid) -> f64 {
        self.farthest(section, ellipsoid).map_or(0.0, |member| ellipsoid.distance(&member))
    }

    /// The member of `section` that is farthest along `direction`.
    pub(crate) fn extreme(&self, section: &ProjectedFit, direction: &DVector<f64>) -> Vec<f64> {
        let along = direction.rows(section.a.len() - 1, section.numerators.len());
        let step = self.axes(section).and_then(|axes| {
            axes.tr_mul(&along).try_normalize(f64::MIN_POSITIVE).map(|point| axes * point)
        });
        step.map_or(section.parameters(), |step| {
            section.with_numerators(&(&section.numerators + step))
        })
    }

    /// Walks from `at` along `direction`, scaled so that the set's half-width is about 1. Each step
    /// aims at the extreme of the ellipsoid that the linearised residual gives. `slack` is γ less
    /// the least energy.
    pub(crate) fn walk(
        &self,
        mut at: ProjectedFit,
        direction: &DVector<f64>,
        slack: f64,
    ) -> ProjectedFit {
        let origin = DVector::from_vec(at.parameters());
        let height = |section: &ProjectedFit| {
            (DVector::from_vec(self.extreme(section, direction)) - &origin).dot(direction)
        };
        for _ in 0..MAX_ITERATIONS {
            let Some(step) = self.aim(&at, direction, slack) else { break };
            let before = height(&at);
            let trials =
                STEP_FRACTIONS.iter().map(|&share| at.coordinates.moved(step.as_slice(), share));
            let mut members = trials.filter_map(|trial| self.section(trial));
            let Some(higher) = members.find(|member| height(member) > before) else { break };
            at = higher;
            if height(&at) < before + GAIN_TOLERANCE {
                break;
            }
        }
        at
    }

    /// The step in the coordinates, followed by that of the numerators.
    fn aim(&self, at: &ProjectedFit, direction: &DVector<f64>, slack: f64) -> Option<DVector<f64>> {
        let jacobian = at.coordinates.jacobian();
        let (centre, axes) = self.local(at, &jacobian, slack.sqrt() / MAX_STEP_LENGTH)?;
        let mut slope = direction.clone();
        let na = jacobian.nrows();
        slope.rows_mut(0, na).copy_from(&jacobian.tr_mul(&direction.rows(0, na)));
        Some(centre + &axes * axes.tr_mul(&slope).try_normalize(f64::MIN_POSITIVE)?)
    }

    /// The centre and the axes of the steps (x, δb) from `at` that fit to first order, where
    /// δa = `jacobian`·x. The step x counts as `stiffness`·‖x‖ more residual.
    pub(crate) fn local(
        &self,
        at: &ProjectedFit,
        jacobian: &Matrix,
        stiffness: f64,
    ) -> Option<(DVector<f64>, Matrix)> {
        let whole = at.linearised(self.regression);
        let na = jacobian.nrows();
        let terms = at.numerators.len();
        let size = na + terms;
        let mut system = Matrix::zeros(size + 1 + na, size + 1);
        system
            .view_mut((0, 0), (size + 1, na))
            .copy_from(&(whole.columns(terms + 1, na) * jacobian));
        system.view_mut((0, na), (size + 1, terms)).copy_from(&-whole.columns(0, terms));
        system[(terms, size)] = whole[(terms, terms)];
        system.view_mut((size + 1, 0), (na, na)).fill_diagonal(stiffness);
        let triangle = system.qr().unpack_r();
        let inverse =
            triangle.view((0, 0), (size, size)).solve_upper_triangular(&identity(size))?;
        let radius = (self.bound - triangle[(size, size)].powi(2)).max(0.0).sqrt();
        let centre = -&inverse * triangle.column(size).rows(0, size);
        (centre.sum() + inverse.sum()).is_finite().then(|| (centre, inverse * radius))
    }
}
