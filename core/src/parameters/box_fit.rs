//! Nonlinear least squares over the points of a parameter box. It proves nothing.

use nalgebra::DVector;

use crate::numerics::interval::Interval;
use crate::numerics::least_squares::solve_in_box;
use crate::{Matrix, Result};

/// The number of best-ranked points that a fit starts from.
pub(crate) const START_COUNT: usize = 6;
/// The steps without improvement after which the search returns to its best point.
const MAX_UPHILL_STEPS: usize = 3;
/// The factors on the trust radius after such a return, and after an improvement.
const RADIUS_REDUCTION: f64 = 0.25;
const RADIUS_GROWTH: f64 = 2.0;

/// A point of the box, with positions from −1 to 1, and its cost.
#[derive(Clone)]
pub(crate) struct Trial {
    pub point: Vec<f64>,
    pub cost: f64,
}

/// The cost at a point, and a local model in which a smaller residual means a lower cost.
pub(crate) struct Linearisation {
    pub cost: f64,
    pub residual: DVector<f64>,
    pub jacobian: Matrix,
}

/// The settings of a Gauss–Newton search.
pub(crate) struct BoxFit {
    /// The weight of the squared step, which keeps it short in directions that the data do not see.
    pub damping: f64,
    /// The predicted reduction of the residual's norm, relative to that norm or to 1, that ends it.
    pub tolerance: f64,
    pub max_iterations: usize,
}

impl BoxFit {
    /// Minimises the cost from `point`, with the position at `fixed_index` held. `linearise` gives
    /// `None` where the cost is not finite.
    ///
    /// The cost may rise for a few steps, since only full steps follow a narrow, curved valley
    /// quickly. If it does not recover, the search restarts in a smaller trust region.
    pub fn minimise(
        &self,
        mut point: Vec<f64>,
        fixed_index: Option<usize>,
        linearise: impl Fn(&[f64]) -> Result<Option<Linearisation>>,
    ) -> Result<Trial> {
        let mut best = Trial { point: point.clone(), cost: f64::INFINITY };
        let (mut radius, mut first_step_size, mut uphill_count) = (f64::INFINITY, 0.0, 0);
        for _ in 0..self.max_iterations {
            let local = linearise(&point)?;
            if let Some(local) = local.as_ref().filter(|local| local.cost < best.cost) {
                best = Trial { point: point.clone(), cost: local.cost };
                (radius, uphill_count) = (RADIUS_GROWTH * radius, 0);
            }
            let get_bounds = |(index, position): (usize, &f64)| {
                let radius = if fixed_index == Some(index) { 0.0 } else { radius };
                Interval { low: (-1.0 - position).max(-radius), high: (1.0 - position).min(radius) }
            };
            let bounds: Vec<Interval> = point.iter().enumerate().map(get_bounds).collect();
            let local = local.filter(|_| uphill_count <= MAX_UPHILL_STEPS);
            match local.and_then(|local| self.find_step(&local, &bounds)) {
                Some(step) => {
                    first_step_size = if uphill_count == 0 { step.amax() } else { first_step_size };
                    uphill_count += 1;
                    for (position, change) in point.iter_mut().zip(&step) {
                        *position = (*position + change).clamp(-1.0, 1.0);
                    }
                }
                None if uphill_count == 0 => break,
                None => {
                    point.clone_from(&best.point);
                    (radius, uphill_count) = (RADIUS_REDUCTION * first_step_size, 0);
                }
            }
        }
        Ok(best)
    }

    /// Returns the Gauss–Newton step within `bounds`, unless it gains less than the tolerance.
    fn find_step(&self, local: &Linearisation, bounds: &[Interval]) -> Option<DVector<f64>> {
        let Linearisation { residual, jacobian, .. } = local;
        let step = solve_in_box(jacobian, residual, self.damping, bounds);
        let reduction = residual.norm() - (residual + jacobian * &step).norm();
        (reduction >= self.tolerance * residual.norm().max(1.0)).then_some(step)
    }
}

#[cfg(test)]
#[test]
fn known_minima_are_found_where_full_steps_diverge_or_leave_the_domain() {
    use nalgebra::{dmatrix, dvector};
    let fit = BoxFit { damping: 1e-9, tolerance: 1e-12, max_iterations: 100 };
    // Newton's method diverges on the arctangent, and the second residual is a curved valley.
    let linearise = |point: &[f64]| {
        let (offset, x, y) = (50.0 * (point[0] - 0.3), point[0], point[1]);
        let residual = dvector![offset.atan(), 10.0 * (y - x * x)];
        let jacobian = dmatrix![50.0 / (1.0 + offset * offset), 0.0; -20.0 * x, 10.0];
        Ok((x < 0.9).then(|| Linearisation { cost: residual.norm(), residual, jacobian }))
    };
    for start in [[-1.0, 1.0], [0.0, -1.0], [0.8, 0.0]] {
        let point = fit.minimise(start.into(), None, linearise).unwrap().point;
        approx::assert_relative_eq!(point[..], [0.3, 0.09], epsilon = 1e-8);
    }
    let point = fit.minimise(vec![0.5, 0.0], Some(0), linearise).unwrap().point;
    approx::assert_relative_eq!(point[..], [0.5, 0.25], epsilon = 1e-8);
}
