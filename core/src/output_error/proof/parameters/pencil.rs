//! Bounds on the points of a cell that meet several constraints.
//!
//! Any weighted sum of the constraints and of δ² ≤ 1 is an ellipsoid that holds those points.

use nalgebra::DVector;

use super::constraint::QuadraticConstraint;
use crate::Matrix;
use crate::margins::ENCLOSURE_ROUNDING;

/// The maximum number of iterations on the weights of a mixture.
const MAX_REWEIGHTINGS: usize = 5;
/// The minimum weight of a constraint, as a fraction of the total.
const MIN_WEIGHT: f64 = 1e-8;

/// The share by which an ellipsoid's level is raised for the rounding of its factors.
const LEVEL_ROUNDING: f64 = 1e-7;

/// The points `centre` + `axes`·x with ‖x‖² ≤ `level`.
pub(super) struct Mixture {
    pub centre: DVector<f64>,
    pub axes: Matrix,
    pub level: f64,
}

impl Mixture {
    /// `weights` has one for each constraint, and then one for each variable.
    pub fn new(constraints: &[QuadraticConstraint], weights: &[f64]) -> Option<Self> {
        let variables = weights.len() - constraints.len();
        let rows: usize = constraints.iter().map(|it| it.offset.len()).sum();
        let mut system = Matrix::zeros(rows + variables, variables + 1);
        let mut start = 0;
        for (QuadraticConstraint { offset, slopes, .. }, weight) in constraints.iter().zip(weights)
        {
            system.view_mut((start, 0), slopes.shape()).copy_from(&(slopes * weight.sqrt()));
            system.column_mut(variables).rows_mut(start, offset.len()).axpy(
                weight.sqrt(),
                offset,
                0.0,
            );
            start += offset.len();
        }
        for (at, weight) in weights[constraints.len()..].iter().enumerate() {
            system[(rows + at, at)] = weight.sqrt();
        }
        let size = system.column(variables).norm();
        let triangle = system.qr().unpack_r();
        let square = triangle.view((0, 0), (variables, variables));
        let axes = square.solve_upper_triangular(&Matrix::identity(variables, variables))?;
        let least = (triangle[(variables, variables)].abs() - ENCLOSURE_ROUNDING * size).max(0.0);
        let level = weights.iter().sum::<f64>() * (1.0 + LEVEL_ROUNDING) - least * least;
        let centre = -&axes * triangle.column(variables).rows(0, variables);
        (level + centre.norm() + axes.norm()).is_finite().then_some(Self { centre, axes, level })
    }
}

/// An upper bound on ⟨`direction`, δ⟩ over the points that fit, or `None` if there are none. Each
/// mixture only proposes multipliers, and [`bound_by`] judges them.
pub(super) fn extreme(
    constraints: &[QuadraticConstraint],
    direction: &DVector<f64>,
) -> Option<f64> {
    let pull =
        constraints.iter().fold(direction * 0.0, |sum, it| sum + it.slopes.tr_mul(&it.offset));
    let of_sides = pull.iter().map(|it| it.abs().clamp(MIN_WEIGHT.sqrt(), 1.0));
    let mut weights: Vec<f64> = constraints.iter().map(|_| 1.0).chain(of_sides).collect();
    let mut best = f64::INFINITY;
    for _ in 0..MAX_REWEIGHTINGS {
        let Some(Mixture { mut centre, axes, level }) = Mixture::new(constraints, &weights) else {
            break;
        };
        let along = axes.tr_mul(direction);
        let is_void = level <= 0.0 || direction.amax() == 0.0;
        let scale = if is_void { 1.0 } else { along.norm() / level.sqrt() };
        if !is_void {
            centre += axes * along / scale;
        }
        let each = constraints.iter().zip(&weights);
        let duals: Vec<_> = each.map(|(it, weight)| it.at(&centre) * (scale * weight)).collect();
        if bound_by(constraints, &duals, &(direction * 0.0)) < 0.0 {
            return None;
        }
        best = best.min(bound_by(constraints, &duals, direction));
        let of_sides =
            centre.iter().zip(&weights[duals.len()..]).map(|(at, it)| scale * it * at.abs());
        weights = duals.iter().map(DVector::norm).chain(of_sides).collect();
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|it| *it = (*it / total).max(MIN_WEIGHT));
    }
    Some(best)
}

/// The bound that these multipliers prove, whatever they are.
fn bound_by(
    constraints: &[QuadraticConstraint],
    duals: &[DVector<f64>],
    direction: &DVector<f64>,
) -> f64 {
    let (mut rest, mut bound, mut summed) = (direction.clone(), 0.0, direction.lp_norm(1));
    for (QuadraticConstraint { offset, slopes, .. }, dual) in constraints.iter().zip(duals) {
        rest -= slopes.tr_mul(dual);
        bound += dual.norm() - dual.dot(offset);
        summed += dual.norm() * (1.0 + offset.norm() + slopes.lp_norm(1));
    }
    let bound = bound + rest.lp_norm(1) + ENCLOSURE_ROUNDING * summed;
    if bound.is_finite() { bound } else { f64::INFINITY }
}
