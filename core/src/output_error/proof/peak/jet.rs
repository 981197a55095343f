//! A polynomial in the delay over a stretch of frequencies: its value and its first derivatives in
//! the middle, and bounds on them throughout.

use std::ops::{Add, Mul};

use crate::Complex;
use crate::margins::COEFFICIENT_ROUNDING;
use crate::output_error::model::gain::absolute_sum;
use crate::output_error::model::polynomial::shift;

/// A polynomial is split at a run of this many zero coefficients.
const MIN_GAP_LENGTH: usize = 8;

/// The frequencies within `reach` of `middle`, in radians per sample.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Stretch {
    pub middle: f64,
    pub reach: f64,
    /// q⁻¹ in the middle.
    delay: Complex,
}

impl Stretch {
    pub fn new([low, high]: [f64; 2]) -> Self {
        let middle = 0.5 * (low + high);
        let reach = (high - middle).max(middle - low);
        Self { middle, reach, delay: Complex::cis(-middle) }
    }
}

/// Each array has the function, and then its derivatives by the frequency.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Jet {
    middle: [Complex; 3],
    /// Bounds over the whole stretch.
    most: [f64; 4],
    /// What rounding can have done to a value, anywhere in the stretch.
    error: [f64; 3],
}

/// As `norm`, which guards against an overflow that costs time and cannot matter here.
pub(crate) fn size(value: Complex) -> f64 {
    value.norm_sqr().sqrt()
}

impl Jet {
    /// Of q^(−`lag`)·`p`. Powers of the distance from the middle keep the bounds in proportion to
    /// the polynomial, also where roots near the circle make it tiny.
    pub fn of(p: &[f64], lag: usize, stretch: Stretch) -> Self {
        // A dead time leaves a gap of zeros, and the cost below is quadratic in the degree.
        let is_gap = |terms: &[f64]| terms.iter().all(|&term| term == 0.0);
        if let Some(gap_start) = p.windows(MIN_GAP_LENGTH).position(is_gap)
            && let Some(gap_length) = p[gap_start..].iter().position(|&term| term != 0.0)
        {
            let gap_end = gap_start + gap_length;
            return Self::of(&p[..gap_start], lag, stretch)
                + Self::of(&p[gap_end..], lag + gap_end, stretch);
        }
        let w = stretch.delay;
        let mut terms: Vec<Complex> = p.iter().rev().map(Complex::from).collect();
        shift(&mut terms, w);
        let term = |power: usize| terms.iter().rev().nth(power).copied().unwrap_or_default();
        // The derivatives by q⁻¹ of a majorant, each over its factorial.
        let mut majorant = [0.0; 4];
        for &value in &terms {
            for order in (1..4).rev() {
                majorant[order] = majorant[order] * stretch.reach + majorant[order - 1];
            }
            majorant[0] = majorant[0] * stretch.reach + size(value);
        }
        let [value, first, second, third] = majorant;
        let degree = p.len() as f64;
        let rounding =
            COEFFICIENT_ROUNDING * absolute_sum(p) * (1.0 + stretch.reach).powi(p.len() as i32);
        let error = [1, 2, 3, 4].map(|power| rounding * degree.powi(power));
        let most = [value, first, first + 2.0 * second, first + 6.0 * (second + third)];
        let own = Self {
            middle: [term(0), -Complex::I * w * term(1), -w * (term(1) + 2.0 * w * term(2))],
            most: std::array::from_fn(|order| most[order] + error[order]),
            error: [error[0], error[1], error[2]],
        };
        if lag == 0 { own } else { own * Self::of_lag(lag as f64, stretch) }
    }

    fn of_lag(lag: f64, stretch: Stretch) -> Self {
        let value = Complex::cis(-lag * stretch.middle);
        let most = [1.0, lag, lag * lag, lag.powi(3)];
        Self {
            middle: [value, -Complex::I * lag * value, -lag * lag * value],
            error: [0, 1, 2].map(|order| COEFFICIENT_ROUNDING * lag * most[order]),
            most,
        }
    }

    /// The value in the middle.
    pub fn value(&self) -> Complex {
        self.middle[0]
    }

    pub fn error(&self) -> f64 {
        self.error[0]
    }

    /// Bounds over the stretch on the function and two derivatives. Those from the middle see what
    /// cancels in a sum.
    pub fn bounds(&self, reach: f64) -> [f64; 3] {
        let mut most = self.most;
        for order in (0..3).rev() {
            let from_middle =
                size(self.middle[order]) + self.error[order] + reach * most[order + 1];
            most[order] = most[order].min(from_middle);
        }
        [most[0], most[1], most[2]]
    }

    /// A bound below the modulus, which is positive only if the function stays in a disc about its
    /// middle value that leaves out zero.
    pub fn least(&self, reach: f64) -> f64 {
        size(self.value()) - 2.0 * self.error() - reach * self.bounds(reach)[1]
    }
}

/// The derivatives of a product.
fn leibniz<T, const N: usize>(left: &[T], right: &[T]) -> [T; N]
where
    T: Copy + Default + Add<Output = T> + Mul<Output = T> + Mul<f64, Output = T>,
{
    const BINOMIALS: [&[f64]; 4] = [&[1.0], &[1.0, 1.0], &[1.0, 2.0, 1.0], &[1.0, 3.0, 3.0, 1.0]];
    std::array::from_fn(|order| {
        let terms = (0..=order).map(|at| left[at] * right[order - at] * BINOMIALS[order][at]);
        terms.fold(T::default(), T::add)
    })
}

impl Mul for Jet {
    type Output = Self;

    /// Each factor's error is several roundings of its size, which covers that of the product.
    fn mul(self, other: Self) -> Self {
        let [own, theirs]: [[f64; 3]; 2] =
            [leibniz(&self.error, &other.most), leibniz(&self.most, &other.error)];
        Self {
            middle: leibniz(&self.middle, &other.middle),
            most: leibniz(&self.most, &other.most),
            error: std::array::from_fn(|order| own[order] + theirs[order]),
        }
    }
}

impl Add for Jet {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            middle: std::array::from_fn(|order| self.middle[order] + other.middle[order]),
            most: std::array::from_fn(|order| self.most[order] + other.most[order]),
            error: std::array::from_fn(|order| self.error[order] + other.error[order]),
        }
    }
}

#[cfg(test)]
#[test]
fn the_bounds_hold_the_literal_derivatives() {
    use crate::output_error::model::polynomial::product;
    let mut random = crate::Random::new(5, "jets");
    for trial in 0..300 {
        let [p, other, added] = [4, 3, 2].map(|terms| random.normal(terms, 1).as_slice().to_vec());
        let p = [&p[..2], &vec![0.0; 5 * (trial % 3)], &p[2..]].concat();
        let (lag, low) = (trial % 7, 3.0 * random.uniform());
        let ends = [low, low + 0.5f64.powi(trial as i32 % 9)];
        let stretch = Stretch::new(ends);
        let jet =
            Jet::of(&p, lag, stretch) * Jet::of(&other, 0, stretch) + Jet::of(&added, 0, stretch);
        let whole = [vec![0.0; lag], product(&p, &other)].concat();
        let derivative = |order: u32, angle: f64| -> Complex {
            let terms = (0..).zip(&whole).chain((0..).zip(&added));
            let of_lag =
                |lag: f64| Complex::new(0.0, -lag).powu(order) * Complex::cis(-lag * angle);
            terms.map(|(lag, value)| value * of_lag(f64::from(lag))).sum()
        };
        for (order, bound) in (0..).zip(jet.bounds(stretch.reach)) {
            assert!((derivative(order, stretch.middle) - jet.middle[order as usize]).norm() < 1e-9);
            for angle in (0..=20).map(|at| low + (ends[1] - low) * f64::from(at) / 20.0) {
                assert!(derivative(order, angle).norm() <= bound);
                assert!(derivative(0, angle).norm() >= jet.least(stretch.reach));
            }
        }
    }
}
