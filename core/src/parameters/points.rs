//! Points of a box, with each position from −1 to 1.

use crate::Random;

/// The number of parameters whose corners are enumerated. The others take a random bound.
const MAX_ENUMERATED_PARAMETERS: usize = 7;
/// The number of probes that are drawn at random.
const RANDOM_PROBE_COUNT: usize = 160;
/// The initial step of the coordinate search, in half-widths of a range.
const INITIAL_STEP: f64 = 0.25;
/// The factor on a step that brought no improvement.
const STEP_REDUCTION: f64 = 0.35;

pub(crate) fn uniform(dimension: usize, random: &mut Random) -> Vec<f64> {
    (0..dimension).map(|_| 2.0 * random.uniform() - 1.0).collect()
}

/// A random point with about half of its parameters at an end of their range, since the worst
/// plants lie mostly on the box's edges and faces.
pub(crate) fn outer(dimension: usize, random: &mut Random) -> Vec<f64> {
    (0..dimension).map(|_| (4.0 * random.uniform() - 2.0).clamp(-1.0, 1.0)).collect()
}

/// A fixed spread: the centre, the corners or many of them, and others.
pub(crate) fn probes(dimension: usize) -> Vec<Vec<f64>> {
    let mut random = Random::new(0, "probes");
    let mut points = vec![vec![0.0; dimension]];
    for corner in 0..1_usize << dimension.min(MAX_ENUMERATED_PARAMETERS) {
        let position = |side: usize| {
            let is_counted = side < MAX_ENUMERATED_PARAMETERS;
            let is_high = if is_counted { corner >> side & 1 == 1 } else { random.uniform() < 0.5 };
            if is_high { 1.0 } else { -1.0 }
        };
        points.push((0..dimension).map(position).collect());
    }
    for _ in 0..RANDOM_PROBE_COUNT {
        let point = outer(dimension, &mut random);
        if !points.contains(&point) {
            points.push(point);
        }
    }
    points
}

/// The largest difference in a position.
pub(crate) fn distance(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

/// Raises a height from `best` by moving one position at a time, with so many `sweeps` over all.
/// `visit` is given the best so far and a point, and gives what it finds there if that is higher.
pub(crate) fn climb<T>(
    mut point: Vec<f64>,
    mut best: T,
    sweeps: usize,
    visit: impl Fn(&T, &[f64]) -> Option<T>,
) -> T {
    let mut steps = vec![INITIAL_STEP; point.len()];
    for side in (0..sweeps).flat_map(|_| 0..steps.len()).collect::<Vec<_>>() {
        let moved = [steps[side], -steps[side]].into_iter().find_map(|step| {
            let mut tried = point.clone();
            tried[side] = (point[side] + step).clamp(-1.0, 1.0);
            (tried != point).then(|| Some((visit(&best, &tried)?, tried, step)))?
        });
        match moved {
            Some(found) => (best, point, steps[side]) = found,
            None => steps[side] *= STEP_REDUCTION,
        }
    }
    best
}
