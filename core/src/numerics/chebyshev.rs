//! An upper bound on the top eigenvalue of an operator that can only be applied.

use crate::{Matrix, Random};

/// The products taken. With a good estimate they leave a bound that is about 0.8% too high.
const DEGREE: usize = 160;
/// A standard normal number is smaller than this in size with less than this probability.
const UNLIKELY: f64 = 1e-10;

/// An upper bound on λ_max of a positive semidefinite operator on matrices of this `shape`. It is
/// tight if `estimate` is, and true whatever that is, but for a chance of 1e-10.
///
/// A Chebyshev polynomial stays within ±1 on [0, `estimate`] and grows fast beyond. An eigenvalue
/// there would blow up a random vector, unless that has next to no part along its eigenvector.
pub(crate) fn top_eigenvalue_bound(
    apply: impl Fn(&Matrix) -> Matrix,
    shape: (usize, usize),
    estimate: f64,
) -> f64 {
    let shifted = |vector: &Matrix| apply(vector) * (2.0 / estimate) - vector;
    let mut before = Random::new(0, "eigenvalue bound").normal(shape.0, shape.1);
    let mut latest = shifted(&before);
    for _ in 1..DEGREE {
        let next = shifted(&latest) * 2.0 - before;
        before = std::mem::replace(&mut latest, next);
    }
    let growth = latest.norm() / UNLIKELY + 1.0;
    let bound = 0.5 * estimate * (1.0 + (growth.acosh() / DEGREE as f64).cosh());
    if bound > 0.0 { bound } else { f64::INFINITY }
}

#[cfg(test)]
#[test]
fn the_bound_is_true_even_from_a_poor_estimate() {
    let values = Matrix::from_fn(2, 400, |i, k| ((2 * k + i + 1) as f64 / 800.0).sqrt());
    let bound = |estimate| top_eigenvalue_bound(|x| x.component_mul(&values), (2, 400), estimate);
    assert!((1.0..1.01).contains(&bound(0.999)), "{}", bound(0.999));
    assert!([0.0, 1e-9, 0.5, 0.97, 3.0].into_iter().all(|estimate| bound(estimate) >= 1.0));
}
