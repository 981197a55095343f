//! One-dimensional searches.

use std::convert::Infallible;

/// The most evaluations of a root search: as many as bisection needs for every digit.
const MAX_EVALUATIONS: usize = 60;
/// The share of the tolerance by which a trial keeps clear of both ends of the bracket.
const BRACKET_MARGIN: f64 = 0.45;

/// Bisects the bracket `step_count` times at `get_midpoint`, such as [`f64::midpoint`] or
/// [`get_geometric_mean`]. Its ends may be in either order. Returns the last point that passed
/// `is_feasible`, or else `feasible`, so the result is feasible even without monotonicity.
pub(crate) fn bisect<T: Copy>(
    [feasible, infeasible]: [T; 2],
    step_count: usize,
    get_midpoint: impl Fn(T, T) -> T,
    mut is_feasible: impl FnMut(T) -> bool,
) -> T {
    let is_feasible = |point| Ok::<_, Infallible>(is_feasible(point));
    let Ok(point) = try_bisect([feasible, infeasible], step_count, get_midpoint, is_feasible);
    point
}

/// Bisects the bracket `step_count` times at `get_midpoint`, with a predicate that can fail.
/// Returns the last point that passed `is_feasible`, or else `feasible`.
pub fn try_bisect<T: Copy, E>(
    [mut feasible, mut infeasible]: [T; 2],
    step_count: usize,
    get_midpoint: impl Fn(T, T) -> T,
    mut is_feasible: impl FnMut(T) -> Result<bool, E>,
) -> Result<T, E> {
    for _ in 0..step_count {
        let midpoint = get_midpoint(feasible, infeasible);
        if is_feasible(midpoint)? { feasible = midpoint } else { infeasible = midpoint }
    }
    Ok(feasible)
}

pub(crate) fn get_geometric_mean(first: f64, second: f64) -> f64 {
    (first * second).sqrt()
}

/// The largest point found between `low` and `high` at which the rising function `excess` is at
/// most zero. Each end comes with its value, and `low` must be feasible. The answer is always a
/// point that was tested, so it is feasible however rough the function is.
///
/// This is regula falsi with the Illinois rule.
pub fn largest_feasible<E>(
    mut excess: impl FnMut(f64) -> Result<f64, E>,
    (mut low, mut at_low): (f64, f64),
    (mut high, mut at_high): (f64, f64),
    tolerance: f64,
) -> Result<f64, E> {
    if at_high <= 0.0 {
        return Ok(high);
    }
    let mut last_was_feasible = None;
    for _ in 0..MAX_EVALUATIONS {
        let secant = low - at_low * (high - low) / (at_high - at_low);
        let guess =
            if secant.is_finite() && at_high.is_finite() { secant } else { 0.5 * (low + high) };
        if high - low <= tolerance * low {
            break;
        }
        // Keeping clear of both ends closes the bracket as soon as one end has converged.
        let clearance = (BRACKET_MARGIN * tolerance * guess).min(0.5 * (high - low));
        let point = guess.max(low + clearance).min(high - clearance);
        let value = excess(point)?;
        let feasible = value <= 0.0;
        // The Illinois rule: halve the value of an end that stays twice.
        let damping = if last_was_feasible == Some(feasible) { 0.5 } else { 1.0 };
        if feasible {
            (low, at_low, at_high) = (point, value, at_high * damping);
        } else {
            (high, at_high, at_low) = (point, value, at_low * damping);
        }
        last_was_feasible = Some(feasible);
    }
    Ok(low)
}

/// The minimiser of a unimodal function, by golden sections. Each of the `steps`
/// narrows the interval by a factor of 0.618.
pub(crate) fn golden_minimum(
    mut function: impl FnMut(f64) -> f64,
    (mut low, mut high): (f64, f64),
    steps: usize,
) -> f64 {
    const SHORT: f64 = 0.381_966_011_250_105;
    let mut best = low + SHORT * (high - low);
    let mut least = function(best);
    for _ in 0..steps {
        let far = if high - best > best - low { high } else { low };
        let mut other = best + SHORT * (far - best);
        let value = function(other);
        if value < least {
            (best, other, least) = (other, best, value);
        }
        if other < best { low = other } else { high = other }
    }
    best
}

#[cfg(test)]
#[test]
fn searches_find_known_points() {
    let root =
        largest_feasible(|x| Ok::<_, ()>(x * x - 2.0), (0.0, -2.0), (9.0, 79.0), 1e-9).unwrap();
    assert!(root * root <= 2.0 && root > 2f64.sqrt() - 1e-8);
    assert!((golden_minimum(|x| (x - 0.3).abs(), (-4.0, 2.0), 50) - 0.3).abs() < 1e-8);
}

#[cfg(test)]
#[test]
fn bisection_returns_the_feasible_end_next_to_a_known_root() {
    let root = std::f64::consts::SQRT_2;
    let below = bisect([0.0, 2.0], 30, f64::midpoint, |x| x * x < 2.0);
    let above = bisect([1e6, 1e-6], 35, get_geometric_mean, |x| x * x > 2.0);
    assert!(root - 2e-9 < below && below < root && root < above && above < root + 2e-9);
    assert_eq!(bisect([100, 0], 7, usize::midpoint, |count| count * count >= 50), 8);
    assert_eq!(bisect([3.0, 1.0], 9, f64::midpoint, |_| false), 3.0);
    assert_eq!(try_bisect([0.0, 1.0], 9, f64::midpoint, Err::<bool, f64>), Err(0.5));
}
