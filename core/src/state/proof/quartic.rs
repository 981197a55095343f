//! Upper bounds on sums of square roots of quartics, over an ellipsoid.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use crate::numerics::dense::{confirmed_top_eigenvalue, identity, times_symmetric};
use crate::numerics::lanczos::top_pair;
pub(super) use crate::numerics::taylor::{index, pairs};
use crate::progress::Monitor;
use crate::{Matrix, Random, Result};

/// The Lanczos steps for a term's share in the joint quartic, which need only be rough.
const SHARE_LANCZOS_STEPS: usize = 8;
/// The corners of the region of (s, t) that holds the best Gram matrix of a quartic.
const GRAM_REGION: [[f64; 2]; 4] = [[-0.5, -1.0], [2.0, -1.0], [2.0, 0.5], [-0.5, 0.5]];
/// The most cuts of that region. Each removes about half of it.
const MAX_CUTS: usize = 40;
/// The Lanczos steps for each cut, from the previous eigenvector.
const CUT_LANCZOS_STEPS: usize = 20;
/// The share of a random vector mixed into that start, in case another eigenvalue is on top.
const RANDOM_START_WEIGHT: f64 = 0.5;
/// The relative gain that a further cut has to promise.
const CUT_TOLERANCE: f64 = 5e-4;

/// An upper bound on Σ c_i·f_i(y) over yᵀMy = 1, for the M with this `diagonal`. Each term is c_i
/// and the Gram matrix of f_i².
pub(super) fn sum_bound(
    terms: &[(f64, &Matrix)],
    diagonal: &[f64],
    monitor: &Monitor,
) -> Result<f64> {
    let monomials: Vec<(usize, usize)> = pairs(diagonal.len()).collect();
    let stretch: Vec<f64> =
        monomials.iter().map(|&(a, b)| (diagonal[a] * diagonal[b]).sqrt().recip()).collect();
    let start = Random::new(0, "quartic").on_sphere(monomials.len(), 1);
    // (Σ f_i)² ≤ (Σ p_i)·Σ f_i²/p_i for any p_i > 0. One quartic is tighter than one for each term,
    // because the terms rarely peak in the same direction.
    let mut joint = Matrix::zeros(monomials.len(), monomials.len());
    let mut shares = 0.0;
    for (factor, gram) in terms {
        let on_sphere =
            gram.map_with_location(|i, j, entry| entry * factor * factor * stretch[i] * stretch[j]);
        let size = on_sphere.amax();
        if size != 0.0 {
            let share = (size
                * top_pair(
                    |v| times_symmetric(&on_sphere, v) / size,
                    &start,
                    SHARE_LANCZOS_STEPS,
                )?
                .0
                .max(1.0))
            .sqrt();
            joint += on_sphere / share;
            shares += share;
        }
    }
    if shares == 0.0 {
        return Ok(0.0);
    }
    Ok(shares * sphere_bound(&(joint / shares), &monomials, start, monitor)?.sqrt())
}

/// An upper bound on mᵀΩm for m = svec(zzᵀ) and unit z.
///
/// Let Ω₂ be Ω with the two middle indices of its tensor swapped, and ι = svec(I). Adding
/// s·(Ω₂ − Ω) + t·(I − ιιᵀ) leaves the quartic as it is, so λ_max bounds it for all s and t. That
/// bound is convex in (s, t), and central cutting planes minimise it to 0.05%.
fn sphere_bound(
    gram: &Matrix,
    monomials: &[(usize, usize)],
    start: Matrix,
    monitor: &Monitor,
) -> Result<f64> {
    let weight = |a: usize, b: usize| if a == b { 1.0 } else { SQRT_2 };
    let tensor = |a, b, c, d| gram[(index(a, b), index(c, d))] / (weight(a, b) * weight(c, d));
    let swap = Matrix::from_fn(gram.nrows(), gram.nrows(), |i, j| {
        let ((a, b), (c, d)) = (monomials[i], monomials[j]);
        (tensor(a, c, b, d) + tensor(a, d, b, c))
            * (weight(a, b) * FRAC_1_SQRT_2)
            * (weight(c, d) * FRAC_1_SQRT_2)
            - gram[(i, j)]
    });
    let trace =
        Matrix::from_iterator(gram.nrows(), 1, monomials.iter().map(|(a, b)| f64::from(a == b)));
    let shift = identity(gram.nrows()) - &trace * trace.transpose();
    let equivalent = |[s, t]: [f64; 2]| {
        let entries = gram.as_slice().iter().zip(swap.as_slice()).zip(shift.as_slice());
        let sums = entries.map(|((gram, swap), shift)| gram + swap * s + shift * t);
        Matrix::from_vec(gram.nrows(), gram.ncols(), sums.collect())
    };

    let mut region = GRAM_REGION.to_vec();
    let mut point = [0.0, 0.0];
    let mut best = (point, f64::INFINITY);
    let mut guess = start.clone();
    for _ in 0..MAX_CUTS {
        monitor.check()?;
        let matrix = equivalent(point);
        let (value, vector) = top_pair(|v| times_symmetric(&matrix, v), &guess, CUT_LANCZOS_STEPS)?;
        if value < best.1 {
            best = (point, value);
        }
        let slope = [&swap, &shift].map(|part| vector.dot(&times_symmetric(part, &vector)));
        let wanted = best.1 * (1.0 - CUT_TOLERANCE);
        region = clip(&region, |[s, t]| {
            value + slope[0] * (s - point[0]) + slope[1] * (t - point[1]) - wanted
        });
        if region.is_empty() {
            break;
        }
        point = [0, 1].map(|axis| {
            region.iter().map(|corner| corner[axis]).sum::<f64>() / region.len() as f64
        });
        guess = vector + &start * RANDOM_START_WEIGHT;
    }
    Ok(confirmed_top_eigenvalue(&equivalent(best.0), best.1))
}

/// The part of a convex polygon where the affine `height` is at most zero (Sutherland–Hodgman).
fn clip(polygon: &[[f64; 2]], height: impl Fn([f64; 2]) -> f64) -> Vec<[f64; 2]> {
    let mut kept = Vec::new();
    for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
        let (here, there) = (height(from), height(to));
        if here <= 0.0 {
            kept.push(from);
        }
        if (here <= 0.0) != (there <= 0.0) {
            kept.push(
                [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * here / (here - there)),
            );
        }
    }
    kept
}

#[cfg(test)]
#[test]
fn the_bound_is_above_every_sampled_direction_and_not_far_above() {
    for seed in 0..20 {
        let mut random = Random::new(seed, "test");
        let roots = [random.normal(6, 2), random.normal(6, 9)];
        let grams = roots.each_ref().map(|root| root * root.transpose());
        let diagonal = [0.3, 1.0, 0.7];
        let bound =
            sum_bound(&[(1.0, &grams[0]), (0.4, &grams[1])], &diagonal, &Monitor::default())
                .unwrap();
        let sample = |_| {
            let y = random.on_sphere(3, 1).map_with_location(|a, _, z| z / diagonal[a].sqrt());
            let m = Matrix::from_iterator(
                1,
                6,
                pairs(3).map(|(a, b)| y[a] * y[b] * if a == b { 1.0 } else { SQRT_2 }),
            );
            (&m * &roots[0]).norm() + 0.4 * (&m * &roots[1]).norm()
        };
        let reached = (0..5000).map(sample).fold(0.0, f64::max);
        assert!(reached <= bound && bound < 1.12 * reached, "{reached} {bound}");
    }
}
