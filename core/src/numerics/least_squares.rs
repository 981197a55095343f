//! Linear least squares within a box, by an active set, or within a ball.

use nalgebra::DVector;

use super::dense::singular;
use super::interval::Interval;
use super::vector::dot;
use crate::Matrix;

/// The changes of the active set that are allowed for each unknown. Two are seldom needed.
const MAX_ACTIVE_SET_CHANGES: usize = 4;
/// The share of its diagonal that keeps a singular system of normal equations solvable.
const RIDGE: f64 = 1e-13;
/// The maximum number of Lawson's reweightings.
const MAX_REWEIGHTINGS: usize = 12;
/// The relative gap between the largest and the mean squared residual that ends them.
const BALANCE_TOLERANCE: f64 = 2e-3;
/// The minimum weight of a residual.
const MIN_WEIGHT: f64 = 1e-9;

/// Minimises ‖`residual` + `jacobian`·x‖² + `ridge`·‖x‖² within `bounds`, which contain zero.
pub(crate) fn solve_in_box(
    jacobian: &Matrix,
    residual: &DVector<f64>,
    ridge: f64,
    bounds: &[Interval],
) -> DVector<f64> {
    let solve = |held: DVector<f64>, free: &[usize]| {
        let (left, values, right) = singular(&jacobian.select_columns(free))?;
        let damped = values.map(|value| -value / (value * value + ridge));
        Some(right * left.tr_mul(&(residual + jacobian * held)).component_mul(&damped))
    };
    let gradient = |x: &DVector<f64>| jacobian.tr_mul(&(residual + jacobian * x)) + x * ridge;
    let free = (0..bounds.len()).filter(|&index| bounds[index].width() > 0.0).collect();
    run_active_set(DVector::zeros(bounds.len()), free, bounds, &solve, &gradient)
}

/// Minimises ‖`residual` + `jacobian`·x‖ subject to about ‖x‖ ≤ `radius`, by raising a damping.
pub(crate) fn solve_in_ball(
    jacobian: &Matrix,
    residual: &DVector<f64>,
    radius: f64,
) -> Option<DVector<f64>> {
    let (left, values, right) = singular(jacobian)?;
    let parts = left.tr_mul(residual);
    let damped = |damping: f64| parts.zip_map(&values, |part, s| -part * s / (s * s + damping));
    let mut damping = (f64::EPSILON * values.max()).powi(2).max(f64::MIN_POSITIVE);
    // The step shrinks no faster than the damping grows, so this never overshoots by much.
    while damped(damping).norm() > radius {
        damping *= (damped(damping).norm() / radius).max(1.5);
    }
    let step = right * damped(damping);
    step.sum().is_finite().then_some(step)
}

/// The minimiser of the largest of several residuals.
pub(crate) struct MinimaxSolution {
    pub point: DVector<f64>,
    /// The shares of the squared residuals in the sum that the point makes least.
    pub weights: Vec<f64>,
    /// The root of that sum.
    pub size: f64,
}

/// Approximately minimises the largest ‖residual + jacobian·x‖ of the `parts` within `bounds`, by
/// Lawson's reweighting. Unless it `balances`, all weights stay 1. It uses the normal equations for
/// speed, and so loses half the digits.
pub(crate) fn solve_minimax_in_box(
    parts: &[(DVector<f64>, Matrix)],
    bounds: &[Interval],
    balances: bool,
) -> MinimaxSolution {
    let normal: Vec<_> = parts
        .iter()
        .map(|(residual, jacobian)| (jacobian.tr_mul(residual), jacobian.tr_mul(jacobian)))
        .collect();
    let weighed = |weights: Vec<f64>, start: &DVector<f64>| {
        let (mut linear_term, mut curvature) = (start * 0.0, &normal[0].1 * 0.0);
        for ((own, square), &weight) in normal.iter().zip(&weights) {
            linear_term.axpy(weight, own, 1.0);
            curvature += square * weight;
        }
        let ridged = curvature.diagonal().map(|it| it * (1.0 + RIDGE) + f64::MIN_POSITIVE);
        curvature.set_diagonal(&ridged);
        let gradient = |x: &DVector<f64>| &linear_term + &curvature * x;
        let solve = |held: DVector<f64>, free: &[usize]| {
            let own = Matrix::from_fn(free.len(), free.len(), |i, j| curvature[(free[i], free[j])]);
            Some(-own.cholesky()?.solve(&gradient(&held).select_rows(free)))
        };
        let is_inside =
            |&index: &usize| bounds[index].low < start[index] && start[index] < bounds[index].high;
        let free = (0..bounds.len()).filter(is_inside).collect();
        let point = run_active_set(start.clone(), free, bounds, &solve, &gradient);
        let squares: Vec<_> = parts
            .iter()
            .map(|(residual, jacobian)| (residual + jacobian * &point).norm_squared())
            .collect();
        (MinimaxSolution { point, size: dot(&weights, &squares).sqrt(), weights }, squares)
    };
    let start = DVector::from_fn(bounds.len(), |index, _| {
        bounds[index].low.max(0.0).min(bounds[index].high)
    });
    let share = if balances { (parts.len() as f64).recip() } else { 1.0 };
    let (mut best, mut squares) = weighed(vec![share; parts.len()], &start);
    let mut power = 1.0;
    for _ in (0..MAX_REWEIGHTINGS).filter(|_| balances) {
        let mean = best.size * best.size;
        if !mean.is_normal() || squares.iter().all(|&it| it <= mean * (1.0 + BALANCE_TOLERANCE)) {
            break;
        }
        let each = best.weights.iter().zip(&squares);
        let raised = each.map(|(weight, it)| (weight * (it / mean).powf(power)).max(MIN_WEIGHT));
        let total: f64 = raised.clone().sum();
        let tried = weighed(raised.map(|it| it / total).collect(), &best.point);
        power *= if tried.0.size > best.size { 1.5 } else { 0.3 };
        if tried.0.size > best.size {
            (best, squares) = tried;
        }
    }
    best
}

/// Lowers a convex quadratic from `point`. `solve` gives the best `free` unknowns, and is handed
/// the point with those at zero.
fn run_active_set(
    mut point: DVector<f64>,
    mut free: Vec<usize>,
    bounds: &[Interval],
    solve: &impl Fn(DVector<f64>, &[usize]) -> Option<DVector<f64>>,
    gradient: &impl Fn(&DVector<f64>) -> DVector<f64>,
) -> DVector<f64> {
    for _ in 0..MAX_ACTIVE_SET_CHANGES * bounds.len() {
        if !free.is_empty() {
            let mut held = point.clone();
            free.iter().for_each(|&index| held[index] = 0.0);
            let Some(target) = solve(held, &free) else { break };
            if let Some(blocked) = advance(&mut point, &free, target.as_slice(), bounds) {
                free.remove(blocked);
                continue;
            }
        }
        let gradient = gradient(&point);
        let is_releasable = |&index: &usize| {
            let room = if gradient[index] > 0.0 { bounds[index].low } else { bounds[index].high };
            !free.contains(&index) && gradient[index] != 0.0 && point[index] != room
        };
        let by_gradient = |&a: &usize, &b: &usize| gradient[a].abs().total_cmp(&gradient[b].abs());
        let Some(released) = (0..bounds.len()).filter(is_releasable).max_by(by_gradient) else {
            break;
        };
        free.push(released);
    }
    point
}

/// Moves the `free` unknowns towards `target`. Gives the position in `free` of the first that meets
/// a bound, if any.
fn advance(
    point: &mut DVector<f64>,
    free: &[usize],
    target: &[f64],
    bounds: &[Interval],
) -> Option<usize> {
    let stop = |slot: usize| target[slot].max(bounds[free[slot]].low).min(bounds[free[slot]].high);
    let share = |slot: usize| (stop(slot) - point[free[slot]]) / (target[slot] - point[free[slot]]);
    let outside = (0..free.len()).filter(|&slot| stop(slot) != target[slot]);
    let blocked = outside.min_by(|&a, &b| share(a).total_cmp(&share(b)));
    let share = blocked.map_or(1.0, share);
    for (slot, &index) in free.iter().enumerate() {
        let moved = point[index] + share * (target[slot] - point[index]);
        point[index] = if blocked == Some(slot) { stop(slot) } else { moved };
    }
    blocked
}

#[cfg(test)]
#[test]
fn no_sampled_point_of_the_box_is_better() {
    for seed in 0..30 {
        let mut random = crate::Random::new(seed, "test");
        let jacobian = random.normal(2 + seed as usize % 4, 3);
        let residual = random.normal(jacobian.nrows(), 1).column(0) * 2.0;
        let bounds = [Interval { low: -0.3, high: 0.7 }; 3];
        let cost = |x: &DVector<f64>| (&residual + &jacobian * x).norm_squared() + 0.1 * x.dot(x);
        let found = solve_in_box(&jacobian, &residual, 0.1, &bounds);
        assert!(found.iter().all(|&x| bounds[0].contains(x)));
        for _ in 0..300 {
            let near = found.map(|x| (x + 0.2 * (random.uniform() - 0.5)).clamp(-0.3, 0.7));
            assert!(cost(&found) <= cost(&near) + 1e-12);
        }
    }
}

#[cfg(test)]
#[test]
fn the_largest_of_two_distances_is_least_between_their_centres() {
    let part = |centre: f64, slope: f64| {
        (DVector::from_vec(vec![-slope * centre, 1.0]), Matrix::from_vec(2, 1, vec![slope, 0.0]))
    };
    let found = |high| {
        solve_minimax_in_box(
            &[part(0.0, 1.0), part(3.0, 2.0)],
            &[Interval { low: 0.5, high }],
            true,
        )
    };
    approx::assert_relative_eq!(found(9.0).point[0], 2.0, epsilon = 0.01);
    approx::assert_relative_eq!(found(9.0).size, 5f64.sqrt(), epsilon = 1e-3);
    approx::assert_relative_eq!(found(1.0).size, 17f64.sqrt(), epsilon = 0.01);
}
