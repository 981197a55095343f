//! Shows that a symmetric matrix that is quadratic in δ is positive definite all over [−1, 1]^d.
//!
//! Without its terms in δ_a², the matrix is affine along each axis. Its least eigenvalue is then
//! concave along each, and so is least at a corner.

use crate::Matrix;
use crate::margins::CHOLESKY_ROUNDING;
use crate::numerics::dense::{eigen, identity, outer};
use crate::numerics::ranking::highest_first;
use crate::state::proof::quartic::{index, pairs};

/// The number of variables whose corners are enumerated. The others are bounded term by term.
const MAX_CORNER_VARIABLES: usize = 8;

/// A lower bound on Σ δ_a·N_a + Σ δ_a·δ_b·N_ab that is affine along each axis.
pub(super) struct Corners {
    constant: Matrix,
    linear: Vec<Matrix>,
    /// In the order of `pairs`. Those of the squares are not used.
    mixed: Vec<Matrix>,
}

impl Corners {
    /// `terms` holds the N_a, then the N_ab. `None` if one is not finite.
    pub fn new(order: usize, variables: usize, terms: &[Matrix]) -> Option<Self> {
        let (linear, quadratic) = terms.split_at(variables);
        let size: f64 = terms.iter().map(Matrix::norm).sum();
        if !size.is_finite() {
            return None;
        }
        let mut constant = identity(order) * (-CHOLESKY_ROUNDING * (1.0 + size));
        let mut ranked: Vec<usize> = (0..variables).collect();
        highest_first(&mut ranked, |&at| linear[at].norm());
        let (kept, minor) = ranked.split_at(variables.min(MAX_CORNER_VARIABLES));
        for &variable in minor {
            constant -= spectral_bound(&linear[variable], f64::abs)?;
        }
        for ((a, b), term) in pairs(variables).zip(quadratic) {
            if a == b {
                constant -= spectral_bound(term, |value| (-value).max(0.0))?;
            } else if minor.contains(&a) || minor.contains(&b) {
                constant -= spectral_bound(term, f64::abs)?;
            }
        }
        let mixed = pairs(kept.len()).map(|(a, b)| quadratic[index(kept[a], kept[b])].clone());
        Some(Self {
            constant,
            linear: kept.iter().map(|&variable| linear[variable].clone()).collect(),
            mixed: mixed.collect(),
        })
    }

    /// Whether no eigenvalue falls to −`room` anywhere.
    pub fn stay_within(&self, room: f64) -> bool {
        self.are_positive(&self.constant + identity(self.constant.nrows()) * room, &self.linear)
    }

    /// Fixes the last of the `linear` terms' variables at either end.
    fn are_positive(&self, constant: Matrix, linear: &[Matrix]) -> bool {
        let Some((last, rest)) = linear.split_last() else { return constant.cholesky().is_some() };
        let mixed = &self.mixed[index(0, rest.len())..];
        [-1.0, 1.0].into_iter().all(|end: f64| {
            let at_end = |term: &Matrix, slope: &Matrix| term.zip_map(slope, |a, b| a + end * b);
            let rest: Vec<Matrix> = rest.iter().zip(mixed).map(|(a, b)| at_end(a, b)).collect();
            self.are_positive(at_end(&constant, last), &rest)
        })
    }
}

/// `function` of the symmetric `matrix`, plus the error of its eigendecomposition. For a function
/// with f(λ) ≥ −cλ the result is ⪰ −c·`matrix` if |c| ≤ 1, however poor the eigenvectors are.
fn spectral_bound(matrix: &Matrix, function: impl Fn(f64) -> f64) -> Option<Matrix> {
    let (values, vectors) = eigen(matrix.clone()).ok()?;
    let rebuilt = |function: &dyn Fn(f64) -> f64| {
        outer(&vectors.map_with_location(|_, at, entry| entry * function(values[at])), &vectors)
    };
    let error = (rebuilt(&|value| value) - matrix).norm();
    Some(rebuilt(&function) + identity(matrix.nrows()) * error)
}

#[cfg(test)]
#[test]
fn no_sampled_point_falls_below_what_the_corners_allow() {
    use crate::numerics::dense::{symmetric_part, top_eigenvalue};
    for (seed, variables) in [(0, 1), (1, 3), (2, 5), (3, MAX_CORNER_VARIABLES + 2)] {
        let mut random = crate::Random::new(seed, "test");
        let sizes = (0..variables).map(|_| 1.0).chain(pairs(variables).map(|_| 0.2));
        let terms: Vec<_> = sizes.map(|size| symmetric_part(&random.normal(3, 3)) * size).collect();
        let depth = |_| {
            let point = random.normal(variables, 1).map(|it| (3.0 * it).clamp(-1.0, 1.0));
            let monomials =
                point.iter().copied().chain(pairs(variables).map(|(a, b)| point[a] * point[b]));
            let parts = terms.iter().zip(monomials).map(|(term, monomial)| term * monomial);
            top_eigenvalue(&-parts.sum::<Matrix>())
        };
        let deepest = (0..3000).map(depth).fold(0.0, f64::max);
        let corners = Corners::new(3, variables, &terms).unwrap();
        assert!(!corners.stay_within(deepest) && corners.stay_within(1.7 * deepest));
    }
}
