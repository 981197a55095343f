//! The worst cases of the prior that a signal is optimised against.
//!
//! A scenario is a plant, or a pair of models that a signal has to distinguish. The gain that a set
//! requires is the maximum over its scenarios, smoothed to a p-norm. Each `exponent` is that p, and
//! is a power of two.

use crate::numerics::chebyshev::top_eigenvalue_bound;
use crate::numerics::lanczos::{GAIN_LANCZOS_STEPS, top_pair};
use crate::numerics::parallel;
use crate::{Matrix, Random, Result};

/// The weight in the p-norm below which a scenario is omitted from the gradient.
pub(crate) const MIN_GRADIENT_WEIGHT: f64 = 1e-10;
/// The weight below which a scenario is omitted from the lower bound, whose cost grows with each.
pub(crate) const MIN_DUAL_WEIGHT: f64 = 1e-5;
/// The fraction of the worst known scenario's value from which a new scenario is added.
pub(crate) const MIN_ADDED_FRACTION: f64 = 0.99;
/// The factor on the clustering tolerance while too many representatives remain.
const TOLERANCE_GROWTH: f64 = 1.3;

pub(crate) trait ScenarioSet {
    /// Sets the goal to `multiple` times the problem's, for signals near the normalised `signal`.
    fn set_goal(&mut self, signal: &Matrix, multiple: f64) -> Result<()>;

    /// Sets the goal to the relaxed condition on which the lower bound rests. Fails if the set
    /// cannot give a bound for this `multiple`.
    fn set_relaxed_goal(&mut self, multiple: f64) -> Result<()>;

    /// Drops inactive scenarios, and adds the worst that a search finds. Returns the fraction by
    /// which the worst one found requires more energy than the worst one known.
    fn update_scenarios(&mut self, signal: &Matrix, exponent: i32, seed: u64) -> Result<f64>;

    /// Returns the logarithm of the required gain, up to a constant, and its gradient.
    fn compute_log_gain(&self, signal: &Matrix, exponent: i32) -> Result<(f64, Matrix)>;

    /// Returns the lower bound from the dual variables of the normalised `signal`.
    fn compute_dual_bound<'s>(&self, signal: &Matrix, exponent: i32) -> Result<DualBound<'s>>
    where
        Self: 's;

    /// Returns the penalty for a proof whose conservatism depends on the signal.
    fn get_prior_penalty(&self) -> Option<&dyn PriorPenalty> {
        None
    }
}

/// A measure of the prior's effect, which a proof bounds even where no scenario suffers from it.
pub(crate) trait PriorPenalty {
    /// Returns the energy that the scenarios alone require of the normalised `signal`.
    fn compute_required_energy(&self, signal: &Matrix) -> Result<f64>;

    /// Returns the log gain and the logarithm of the prior's effect, each with its gradient.
    fn compute_log_terms(&self, signal: &Matrix, exponent: i32) -> Result<[(f64, Matrix); 2]>;
}

/// The inequality uᵀHu ≥ `demand`, which every signal u that meets the goal satisfies.
pub(crate) struct DualBound<'a> {
    pub demand: f64,
    /// An estimate of λ_max(H).
    pub eigenvalue: f64,
    /// The energy that the signal itself requires, in the units of `demand`/`eigenvalue`.
    pub required_energy: f64,
    /// Computes the lower bound on the energy, with a verified upper bound on λ_max(H).
    pub verify: Box<dyn FnOnce() -> f64 + 'a>,
}

impl DualBound<'_> {
    pub fn estimate_energy(&self) -> f64 {
        self.demand / self.eigenvalue
    }
}

/// A positive semidefinite operator H on signals, with an estimate of λ_max(H) from below.
pub(crate) struct EnergyOperator<'a> {
    apply: Box<dyn Fn(&Matrix) -> Matrix + 'a>,
    shape: (usize, usize),
    pub eigenvalue: f64,
}

impl<'a> EnergyOperator<'a> {
    /// `apply` returns Hu for a signal u of this `shape`.
    pub fn new(shape: (usize, usize), apply: impl Fn(&Matrix) -> Matrix + 'a) -> Result<Self> {
        let start = Random::new(0, "floor estimate").normal(shape.0, shape.1);
        let eigenvalue = top_pair(&apply, &start, GAIN_LANCZOS_STEPS)?.0;
        Ok(Self { apply: Box::new(apply), shape, eigenvalue })
    }

    /// Returns a lower bound on the energy of every u with uᵀHu ≥ `demand`.
    pub fn bound_energy(&self, demand: f64) -> f64 {
        demand / top_eigenvalue_bound(&self.apply, self.shape, self.eigenvalue)
    }
}

/// Sums the `term` of each scenario in a fixed order. The terms have the shape of `signal`.
pub(crate) fn sum_terms<T: Send>(
    signal: &Matrix,
    is_parallel: bool,
    scenarios: impl IntoIterator<Item = T>,
    term: impl Fn(T) -> Matrix + Send + Sync,
) -> Matrix {
    let terms = parallel::map(is_parallel, scenarios.into_iter().collect(), term);
    terms.into_iter().fold(signal * 0.0, |sum, term| sum + term)
}

/// Returns ln Σ exp(x) over `values`, and its gradient.
pub(crate) fn compute_log_sum_exp(values: impl Iterator<Item = f64> + Clone) -> (f64, Vec<f64>) {
    let max = values.clone().fold(f64::NEG_INFINITY, f64::max);
    let terms = values.map(|value| (value - max).exp());
    let total: f64 = terms.clone().sum();
    (max + total.ln(), terms.map(|term| term / total).collect())
}

/// Returns the first `max_count` of the `candidates` that are not similar to an earlier selection.
pub(crate) fn select_distinct<T>(
    candidates: impl IntoIterator<Item = T>,
    max_count: usize,
    are_similar: impl Fn(&T, &T) -> bool,
) -> Vec<T> {
    let mut selected = Vec::new();
    for candidate in candidates {
        if selected.len() < max_count && !selected.iter().any(|it| are_similar(it, &candidate)) {
            selected.push(candidate);
        }
    }
    selected
}

/// Clusters the `scenarios`, and returns the first of each cluster. `tolerance` grows until at most
/// `max_count` remain. No scenario is dropped for being inactive, since the next descent would make
/// it the worst again.
pub(crate) fn select_representatives<T: Clone>(
    scenarios: &[T],
    max_count: usize,
    mut tolerance: f64,
    are_similar: impl Fn(&T, &T, f64) -> bool,
) -> Vec<T> {
    loop {
        let selected =
            select_distinct(scenarios, max_count + 1, |a, b| are_similar(a, b, tolerance));
        if selected.len() <= max_count {
            return selected.into_iter().cloned().collect();
        }
        tolerance *= TOLERANCE_GROWTH;
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn log_sum_exp_matches_the_closed_form_where_exp_overflows() {
        let (value, gradient) = compute_log_sum_exp([900.0, 900.0 + 3f64.ln()].into_iter());
        assert_relative_eq!(value, 900.0 + 4f64.ln());
        assert_relative_eq!(gradient[..], [0.25, 0.75], epsilon = 1e-12);
    }

    #[test]
    fn selections_keep_the_first_element_of_each_cluster() {
        let points = [0.0, 0.05, 1.0, 1.2, 5.0];
        let are_similar = |a: &f64, b: &f64, tolerance| (a - b).abs() < tolerance;
        assert_eq!(select_distinct(points, 3, |a, b| are_similar(a, b, 0.1)), [0.0, 1.0, 1.2]);
        assert_eq!(select_representatives(&points, 3, 0.1, are_similar), [0.0, 1.0, 5.0]);
    }

    #[test]
    fn the_energy_bound_of_a_diagonal_operator_is_valid_and_tight() {
        let diagonal = Matrix::from_fn(2, 100, |row, column| (1 + row * column) as f64);
        let operator = EnergyOperator::new((2, 100), |signal| signal.component_mul(&diagonal));
        assert!((2.97..=3.0).contains(&operator.unwrap().bound_energy(300.0)));
    }
}
