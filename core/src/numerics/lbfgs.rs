//! Limited-memory BFGS with a weak Wolfe search, which copes with nearly non-smooth objectives.

use std::collections::VecDeque;

use super::dense::{energy, inner, norm};
use super::vector::add_multiple;
use crate::{Error, Matrix, Result};

/// The pairs kept. A near-maximum of many terms needs more than the usual five to ten.
pub(crate) const MEMORY: usize = 20;
/// Those for long vectors, of which twenty pairs leave the cache.
pub(crate) const SHORT_MEMORY: usize = 10;
/// The most trials of one line search, which can shorten a step by 1e-11.
const TRIALS: usize = 24;
/// c₁ of the sufficient-decrease condition.
const DECREASE: f64 = 1e-4;
/// c₂ of the curvature condition.
const CURVATURE: f64 = 0.9;
/// The predicted decrease below which an objective of order one has only rounding left.
const FLAT: f64 = 1e-11;
/// Where a bracket is split: short of its middle, since a step that fails is often far too long.
const SPLIT: f64 = 0.35;
/// The factor on a step that is too short, while there is no bracket.
const EXPANSION: f64 = 3.0;
/// The first step as a share of the point's norm, with no curvature to go by.
const FIRST_STEP: f64 = 0.01;

/// Minimises `objective`, which gives a value and a gradient, with at most `evaluations` calls.
/// Meant for objectives of order one, such as logarithms; a point that fails counts as too far.
/// It keeps `memory` curvature pairs, and is not generic, so that it is compiled once.
pub(crate) fn minimise(
    objective: &mut dyn FnMut(&Matrix) -> Result<(f64, Matrix)>,
    mut point: Matrix,
    mut evaluations: usize,
    memory: usize,
) -> Result<Matrix> {
    let (mut value, mut gradient) = objective(&point)?;
    let mut history: VecDeque<Curvature> = VecDeque::new();
    while evaluations > 0 {
        let direction = descent(&history, &gradient, norm(&point));
        let slope = inner(&direction, &gradient);
        if slope > -FLAT || slope.is_nan() {
            break;
        }
        let (mut short, mut long) = (0.0, f64::INFINITY);
        let mut step = 1.0;
        let mut accepted = None;
        for _ in 0..TRIALS {
            evaluations = evaluations.saturating_sub(1);
            let trial = &point + &direction * step;
            match objective(&trial) {
                Ok((lower, next)) if lower <= value + DECREASE * step * slope => {
                    let flattened = inner(&next, &direction) >= CURVATURE * slope;
                    accepted = Some((trial, lower, next));
                    if flattened {
                        break;
                    }
                    short = step;
                }
                Err(Error::Cancelled) => return Err(Error::Cancelled),
                _ => long = step,
            }
            step = if long.is_finite() { short + SPLIT * (long - short) } else { EXPANSION * step };
        }
        let Some((trial, lower, next)) = accepted else { break };
        let (step, change) = (&trial - &point, &next - &gradient);
        let product = inner(&step, &change);
        if product > 0.0 {
            history.push_front(Curvature { step, change, product });
            history.truncate(memory);
        }
        (point, value, gradient) = (trial, lower, next);
    }
    Ok(point)
}

struct Curvature {
    step: Matrix,
    change: Matrix,
    product: f64,
}

/// The two-loop recursion; `history` has the newest pair first.
fn descent(history: &VecDeque<Curvature>, gradient: &Matrix, size: f64) -> Matrix {
    let mut direction = -gradient;
    let mut shares = Vec::with_capacity(history.len());
    for pair in history {
        let share = inner(&pair.step, &direction) / pair.product;
        add_multiple(direction.as_mut_slice(), -share, pair.change.as_slice());
        shares.push(share);
    }
    direction *= match history.front() {
        Some(newest) => newest.product / energy(&newest.change),
        None => FIRST_STEP * size / norm(gradient),
    };
    for (pair, share) in history.iter().zip(shares).rev() {
        let correction = share - inner(&pair.change, &direction) / pair.product;
        add_multiple(direction.as_mut_slice(), correction, pair.step.as_slice());
    }
    direction
}

#[cfg(test)]
#[test]
fn finds_the_bottom_of_rosenbrocks_valley() {
    let valley = |p: &Matrix| {
        let (across, along) = (p[1] - p[0] * p[0], 1.0 - p[0]);
        let gradient = vec![-400.0 * p[0] * across - 2.0 * along, 200.0 * across];
        Ok((100.0 * across * across + along * along, Matrix::from_vec(2, 1, gradient)))
    };
    let found =
        minimise(&mut &valley, Matrix::from_vec(2, 1, vec![-1.2, 1.0]), 200, MEMORY).unwrap();
    assert!(found.add_scalar(-1.0).norm() < 1e-4, "{found}");
}
