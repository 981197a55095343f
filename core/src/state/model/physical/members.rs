//! Single plants of a prior: for searches to start from, and for sampling.

use super::{Member, PhysicalPrior};
use crate::numerics::parallel;
use crate::parameters::{point_of, points, values_at};
use crate::{Matrix, Model, Random, Result};

/// The step of a finite difference: its errors from rounding and from curvature are both small.
pub(crate) const DIFFERENCE_STEP: f64 = 1e-4;
/// The step for a black box, whose models may have only six good digits.
pub(crate) const BLACK_BOX_DIFFERENCE_STEP: f64 = 1e-2;
/// The spacing of the points at which a search takes a black box's derivatives.
const LATTICE_SPACING: f64 = 0.5;

impl PhysicalPrior {
    /// How many parameters vary.
    pub(crate) fn dimension(&self) -> usize {
        self.varying.len()
    }

    /// The value of every parameter at `point`.
    pub(crate) fn values(&self, point: &[f64]) -> Vec<f64> {
        values_at(self.parameters(), &self.varying, point)
    }

    /// The inverse of [`values`](Self::values).
    pub(crate) fn point(&self, values: &[f64]) -> Vec<f64> {
        point_of(self.parameters(), &self.varying, values)
    }

    pub(crate) fn plant_at(&self, point: &[f64]) -> Result<Model> {
        self.model(&self.values(point))
    }

    /// θ(p) + ΔJ, or θ(p) without a `delta`.
    pub(crate) fn member(&self, point: Vec<f64>, delta: Option<Matrix>) -> Result<Member> {
        let plant = self.plant_at(&point)?;
        let (Some(radius), Some(delta)) = (self.radius(), delta) else {
            let delta = Matrix::zeros(plant.states(), plant.regressors());
            return Ok(Member { point, delta, plant });
        };
        let plant = Model::from_parameters(plant.parameters() + &delta * radius.inverse_factor());
        Ok(Member { point, delta, plant })
    }

    /// A plant whose parameters, and whose Δ, are drawn uniformly.
    pub(crate) fn sample(&self, random: &mut Random) -> Result<Model> {
        let point = points::uniform(self.dimension(), random);
        let (states, width) = self.centre().parameters().shape();
        let delta = self.radius().map(|_| random.in_ball(states, width));
        Ok(self.member(point, delta)?.plant)
    }

    /// A fixed spread of plants: the centre, the corners or many of them, and others.
    pub(crate) fn probes(&self) -> Result<&[Member]> {
        if let Some(probes) = self.derived.probes.get() {
            return Ok(probes);
        }
        let points = points::probes(self.dimension());
        let probes = parallel::map(self.is_black_box(), points, |point| self.member(point, None));
        let probes = probes.into_iter().collect::<Result<_>>()?;
        Ok(self.derived.probes.get_or_init(|| probes))
    }

    /// Rough derivatives of θ with respect to the position of each varying parameter.
    pub(crate) fn rough_slopes(&self, point: &[f64]) -> Result<Vec<Matrix>> {
        let mut point = point.to_vec();
        let mut step = DIFFERENCE_STEP;
        if self.is_black_box() {
            // On a lattice, a search soon finds every model that it needs remembered.
            let spacing = LATTICE_SPACING;
            point.iter_mut().for_each(|it| *it = (*it / spacing).round() * spacing);
            step = BLACK_BOX_DIFFERENCE_STEP;
        }
        let here = self.plant_at(&point)?;
        let slope = |side: usize| {
            let step = step.copysign(-point[side]);
            Ok((self.beside(&point, side, step)? - here.parameters()) / step)
        };
        (0..point.len()).map(slope).collect()
    }

    /// The same derivatives, to second order in the step.
    pub(crate) fn slopes(&self, point: &[f64]) -> Result<Vec<Matrix>> {
        let step = if self.is_black_box() { BLACK_BOX_DIFFERENCE_STEP } else { DIFFERENCE_STEP };
        let here = self.plant_at(point)?;
        let slope = |side: usize| {
            // Towards the middle, since there may be no model outside the box.
            let step = step.copysign(-point[side]);
            let near = self.beside(point, side, step)? - here.parameters();
            let far = self.beside(point, side, 2.0 * step)? - here.parameters();
            Ok((near * 4.0 - far) / (2.0 * step))
        };
        (0..point.len()).map(slope).collect()
    }

    fn beside(&self, point: &[f64], side: usize, step: f64) -> Result<Matrix> {
        let mut moved = point.to_vec();
        moved[side] += step;
        Ok(self.plant_at(&moved)?.parameters().clone())
    }
}
