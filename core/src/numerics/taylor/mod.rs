//! Taylor models of second order, for numbers and for matrices.
//!
//! A Taylor model encloses a function of δ ∈ [−1, 1]^d: it is a quadratic polynomial, and a bound
//! on how far the function is from it. That remainder also takes up every rounding error.

mod growth;
mod matrix;

pub(crate) use matrix::TaylorMatrix;

use super::interval::Interval;
use crate::margins::{REMAINDER_ROUNDING, TAYLOR_ROUNDING, TAYLOR_UNDERFLOW};

/// The pairs a ≤ b, in the order of svec and of the quadratic terms.
pub(crate) fn pairs(variables: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..variables).flat_map(|b| (0..=b).map(move |a| (a, b)))
}

/// The place of a pair among those, in either order.
pub(crate) fn index(a: usize, b: usize) -> usize {
    let (low, high) = (a.min(b), a.max(b));
    high * (high + 1) / 2 + low
}

/// A lower bound on the polynomial with these `terms`, but for rounding. A variable along which it
/// is monotone is put at its end, and the products of the others are bounded one by one.
pub(crate) fn least(terms: &[f64], variables: usize) -> f64 {
    let (mut sum, mut slopes) = (terms[0], terms[1..=variables].to_vec());
    let product = |a, b| terms[1 + variables + index(a, b)];
    let mut open: Vec<usize> = (0..variables).collect();
    loop {
        let bends = |a| open.iter().map(|&b| product(a, b).abs()).sum::<f64>();
        let is_monotone = |&a: &usize| slopes[a].abs() >= bends(a) + product(a, a).abs();
        let Some(place) = open.iter().position(is_monotone) else { break };
        let a = open.swap_remove(place);
        let end = -slopes[a].signum();
        sum += slopes[a] * end + product(a, a);
        open.iter().for_each(|&b| slopes[b] += product(a, b) * end);
    }
    for (place, &a) in open.iter().enumerate() {
        let (slope, square) = (slopes[a].abs(), product(a, a));
        sum += if slope < 2.0 * square { -slope * slope / (4.0 * square) } else { square - slope };
        sum -= open[..place].iter().map(|&b| product(a, b).abs()).sum::<f64>();
    }
    sum
}

/// Encloses a number that depends on δ.
#[derive(Debug, Clone)]
pub(crate) struct Taylor {
    variables: usize,
    /// The coefficients of 1, of each δ_a, and of each δ_a·δ_b in the order of [`pairs`].
    terms: Vec<f64>,
    remainder: f64,
    /// The slopes of a [factor](growth) that all of this is multiplied by. Empty if there is none.
    growth: Vec<f64>,
}

/// Bounds on the absolute values of a model's parts.
#[derive(Clone, Copy)]
struct Sizes {
    linear: f64,
    quadratic: f64,
    polynomial: f64,
    whole: f64,
}

impl Taylor {
    /// Any function with its values in `range`.
    pub fn constant(range: Interval, variables: usize) -> Self {
        let mut terms = vec![0.0; (variables + 1) * (variables + 2) / 2];
        terms[0] = range.middle();
        Self { variables, terms, remainder: range.radius(), growth: Vec::new() }
    }

    /// The middle of `range` plus its radius times δ_`variable`.
    pub fn variable(range: Interval, variable: usize, variables: usize) -> Self {
        let mut model = Self::constant(range, variables);
        model.terms[1 + variable] = std::mem::take(&mut model.remainder);
        model
    }

    pub fn variables(&self) -> usize {
        self.variables
    }

    /// The polynomial at δ = 0.
    pub fn centre(&self) -> f64 {
        self.terms[0]
    }

    /// The polynomial's coefficients.
    pub fn terms(&self) -> &[f64] {
        &self.terms
    }

    pub fn remainder(&self) -> f64 {
        self.remainder
    }

    /// The function minus [`centre`](Self::centre).
    pub fn centred(&self) -> Self {
        let mut model = self.clone();
        model.terms[0] = 0.0;
        model
    }

    pub fn range(&self) -> Interval {
        let Sizes { linear, quadratic, .. } = self.sizes();
        let radius = (linear + quadratic + self.remainder) * (1.0 + REMAINDER_ROUNDING);
        let own = Interval::around(self.centre(), radius);
        if self.growth.is_empty() { own } else { own * self.factor_range() }
    }

    fn sizes(&self) -> Sizes {
        let (linear, quadratic) = self.terms[1..].split_at(self.variables);
        let [linear, quadratic] =
            [linear, quadratic].map(|terms| terms.iter().map(|term| term.abs()).sum::<f64>());
        let polynomial = self.centre().abs() + linear + quadratic;
        Sizes { linear, quadratic, polynomial, whole: polynomial + self.remainder }
    }

    /// Adds `error` to the remainder, and the rounding of sums whose terms add up to `size`.
    fn allow(&mut self, error: f64, size: f64) {
        self.remainder = (self.remainder + error + TAYLOR_ROUNDING * size + TAYLOR_UNDERFLOW)
            * (1.0 + REMAINDER_ROUNDING);
    }

    /// Adds `factor` times `other`. The factor may itself be off by a few roundings.
    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        let size = other.sizes().whole;
        if size == 0.0 || factor == 0.0 {
            return;
        }
        if self.growth != other.growth {
            return self.add_with_other_growth(factor, other);
        }
        self.allow(factor.abs() * other.remainder, self.sizes().polynomial + factor.abs() * size);
        self.terms.iter_mut().zip(&other.terms).for_each(|(sum, term)| *sum += factor * term);
    }

    pub fn scaled(&self, factor: f64) -> Self {
        let mut scaled = Self::constant(Interval::point(0.0), self.variables);
        scaled.add_scaled(factor, self);
        scaled
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut product = Self::constant(Interval::point(0.0), self.variables);
        product.add_product((self, self.sizes()), (other, other.sizes()));
        product.grown_by(&self.growth, 1.0).grown_by(&other.growth, 1.0)
    }

    /// Its allowance for rounding holds for a sum of products that starts from zero.
    fn add_product(&mut self, (left, of_left): (&Self, Sizes), (right, of_right): (&Self, Sizes)) {
        if of_left.whole == 0.0 || of_right.whole == 0.0 {
            return;
        }
        let truncated = of_left.linear * of_right.quadratic
            + of_left.quadratic * (of_right.linear + of_right.quadratic);
        let carried = left.remainder * of_right.whole + right.remainder * of_left.polynomial;
        self.allow(truncated + carried, of_left.polynomial * of_right.polynomial);

        let (left_centre, right_centre) = (left.centre(), right.centre());
        let (left, right) = (&left.terms[1..], &right.terms[1..]);
        self.terms[0] += left_centre * right_centre;
        for ((sum, left), right) in self.terms[1..].iter_mut().zip(left).zip(right) {
            *sum += left_centre * right + right_centre * left;
        }
        let mut row = 1 + self.variables;
        for b in 0..self.variables {
            for ((sum, left_a), right_a) in self.terms[row..][..b].iter_mut().zip(left).zip(right) {
                *sum += left_a * right[b] + left[b] * right_a;
            }
            self.terms[row + b] += left[b] * right[b];
            row += b + 1;
        }
    }
}
