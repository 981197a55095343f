//! Taylor models with a factor exp(ℓᵀδ) that is kept apart.
//!
//! Physical coefficients are mostly products of powers of the parameters. A product of models adds
//! their slopes ℓ and truncates nothing, and a sum expands only the difference of theirs. So what
//! two long products have in common cancels exactly.

use super::{Taylor, pairs};
use crate::margins::FUNCTION_ROUNDING;
use crate::numerics::interval::Interval;

/// The share of a sum below which a term takes the other's growth.
const MINOR: f64 = 0.1;

fn reach(slopes: &[f64]) -> f64 {
    slopes.iter().map(|it| it.abs()).sum()
}

impl Taylor {
    pub fn growth(&self) -> &[f64] {
        &self.growth
    }

    /// A bound on its size without the factor.
    pub fn size(&self) -> f64 {
        self.sizes().whole
    }

    /// The exponential of a model with no factor. Its first order becomes the factor.
    pub fn exp(&self) -> Self {
        let mut rest = self.centred();
        let growth = rest.terms[1..=self.variables].to_vec();
        rest.terms[1..=self.variables].fill(0.0);
        let size = rest.size();
        rest.terms[0] = 1.0;
        rest.allow((0.5 * size * size + FUNCTION_ROUNDING) * size.exp(), 1.0 + size);
        Self { growth, ..rest.scaled(self.centre().exp()) }
    }

    /// The function divided by its factor.
    pub fn without_factor(self) -> Self {
        Self { growth: Vec::new(), ..self }
    }

    /// The function times the factor with these `slopes`, to a `power`.
    pub fn grown_by(mut self, slopes: &[f64], power: f64) -> Self {
        if !slopes.is_empty() {
            self.allow(0.0, self.size() * (reach(&self.growth) + power.abs() * reach(slopes)));
            self.growth.resize(slopes.len(), 0.0);
            self.growth.iter_mut().zip(slopes).for_each(|(own, it)| *own += power * it);
        }
        self
    }

    /// The same function with the factor of these `slopes`, or with none if they are empty.
    pub fn with_growth(&self, slopes: &[f64]) -> Self {
        if self.growth == slopes || self.size() == 0.0 {
            return Self { growth: slopes.into(), ..self.clone() };
        }
        let slope = |all: &[f64], at: usize| all.get(at).copied().unwrap_or(0.0);
        let mut ratio = Self::constant(Interval::point(1.0), self.variables);
        let (linear, quadratic) = ratio.terms[1..].split_at_mut(self.variables);
        (0..)
            .zip(&mut *linear)
            .for_each(|(at, it)| *it = slope(&self.growth, at) - slope(slopes, at));
        for (term, (a, b)) in quadratic.iter_mut().zip(pairs(self.variables)) {
            *term = linear[a] * linear[b] * if a == b { 0.5 } else { 1.0 };
        }
        let size = reach(linear);
        let most = size.exp() * (1.0 + FUNCTION_ROUNDING);
        // The series from its cubic term on is at most that term times the rest of one in size/4.
        ratio.allow(
            size.powi(3) / 6.0 * most.min((1.0 - 0.25 * size.min(4.0)).recip()),
            most * (1.0 + size),
        );
        let mut product = Self::constant(Interval::point(0.0), self.variables);
        product.add_product((self, self.sizes()), (&ratio, ratio.sizes()));
        Self { growth: slopes.into(), ..product }
    }

    pub(super) fn factor_range(&self) -> Interval {
        let most =
            (reach(&self.growth) * (1.0 + FUNCTION_ROUNDING)).exp() * (1.0 + FUNCTION_ROUNDING);
        Interval { low: most.recip(), high: most }
    }

    /// The sum's growth lies between those of its terms, by their sizes.
    pub(super) fn add_with_other_growth(&mut self, factor: f64, other: &Self) {
        let added = factor.abs() * other.size();
        let slopes = match added / (added + self.size()) {
            ..MINOR => self.growth.clone(),
            share if share > 1.0 - MINOR => other.growth.clone(),
            share => Self::mean_growth([(&*self, 1.0 - share), (other, share)]),
        };
        if self.growth != slopes {
            *self = self.with_growth(&slopes);
        }
        self.add_scaled(factor, &other.with_growth(&slopes));
    }

    /// The mean of some models' slopes, each with a weight. It is empty if there is none.
    pub fn mean_growth<'a>(models: impl IntoIterator<Item = (&'a Self, f64)>) -> Vec<f64> {
        let (mut sum, mut total) = (Vec::new(), 0.0);
        for (model, weight) in models {
            sum.resize(model.variables, 0.0);
            sum.iter_mut().zip(&model.growth).for_each(|(sum, it)| *sum += weight * it);
            total += weight;
        }
        let mean: Option<_> =
            sum.into_iter().map(|it| Some(it / total).filter(|it| it.is_finite())).collect();
        mean.unwrap_or_default()
    }
}

#[cfg(test)]
#[test]
fn sums_of_products_are_enclosed_and_what_they_share_cancels() {
    let variable = |at, middle| Taylor::variable(Interval::around(middle, 0.1), at, 3);
    let [x, y, z] = [variable(0, 0.3), variable(1, -0.2), variable(2, 1.0)];
    let mut bent = z.clone();
    bent.add_scaled(0.2, &x.times(&y));
    let shared = x.scaled(3.0).exp().times(&bent.exp());
    let mut sum = shared.times(&y.exp());
    sum.add_scaled(-0.8, &shared);
    sum.add_scaled(0.01, &z);
    assert!(sum.remainder() < 0.005 * shared.centre());
    let (flat, mut random) = (sum.with_growth(&[]), crate::Random::new(0, "growth"));
    for _ in 0..500 {
        let point = crate::parameters::points::outer(3, &mut random);
        let [x, y, z] = [0.3 + 0.1 * point[0], -0.2 + 0.1 * point[1], 1.0 + 0.1 * point[2]];
        let truth = (3.0 * x + z + 0.2 * x * y).exp() * (y.exp() - 0.8) + 0.01 * z;
        let products = pairs(3).map(|(a, b)| point[a] * point[b]);
        let monomials: Vec<f64> = [1.0].into_iter().chain(point.clone()).chain(products).collect();
        for model in [&sum, &flat] {
            let dot = |left: &[f64], right: &[f64]| {
                left.iter().zip(right).map(|(a, b)| a * b).sum::<f64>()
            };
            let own = truth / dot(model.growth(), &point).exp();
            assert!((own - dot(model.terms(), &monomials)).abs() <= model.remainder());
            assert!(
                model.range().contains(truth)
                    && super::least(model.terms(), 3) <= dot(model.terms(), &monomials) + 1e-12
            );
        }
    }
}
