//! Intervals whose ends are rounded outwards.
//!
//! An end moves only if the operation was inexact, so that 1 − x still ends at zero for x ≤ 1.

use std::ops::{Add, Mul, Neg, Sub};

/// Below this size a product or a quotient may have underflowed, and so may its rounding error.
const UNDERFLOW: f64 = 1e-290;

/// The numbers from `low` to `high`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub fn point(value: f64) -> Self {
        Self { low: value, high: value }
    }

    /// The numbers within `radius` of `middle`.
    pub fn around(middle: f64, radius: f64) -> Self {
        Self::point(middle) + Self { low: -radius, high: radius }
    }

    pub fn middle(self) -> f64 {
        self.low.midpoint(self.high)
    }

    /// At least the distance from [`middle`](Self::middle) to either end.
    pub fn radius(self) -> f64 {
        (self - Self::point(self.middle())).magnitude()
    }

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    /// The largest absolute value.
    pub fn magnitude(self) -> f64 {
        if self.is_finite() { self.low.abs().max(self.high.abs()) } else { f64::INFINITY }
    }

    pub fn is_finite(self) -> bool {
        self.low.is_finite() && self.high.is_finite()
    }

    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    pub fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// The common part. Its ends cross if there is none.
    pub fn intersection(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.min(other.high) }
    }

    pub fn squared(self) -> Self {
        let product = self * self;
        Self { low: product.low.max(0.0), ..product }
    }

    /// The quotient, unless the `divisor` holds zero.
    pub fn over(self, divisor: Self) -> Option<Self> {
        (!divisor.contains(0.0)).then(|| self.at_ends(divisor, quotient))
    }

    fn at_ends(self, other: Self, operation: fn(f64, f64) -> Self) -> Self {
        let with = |end| operation(end, other.low).hull(operation(end, other.high));
        with(self.low).hull(with(self.high))
    }

    /// Holds a `rounded` result whose error has the sign of `error`, or any sign if that is NaN.
    fn rounded(rounded: f64, error: f64) -> Self {
        Self {
            low: if error >= 0.0 { rounded } else { rounded.next_down() },
            high: if error <= 0.0 { rounded } else { rounded.next_up() },
        }
    }
}

/// Knuth's two-sum gives the rounding error exactly.
fn sum(left: f64, right: f64) -> Interval {
    let sum = left + right;
    let from_right = sum - left;
    Interval::rounded(sum, (left - (sum - from_right)) + (right - from_right))
}

fn product(left: f64, right: f64) -> Interval {
    if left == 0.0 || right == 0.0 {
        return Interval::point(0.0);
    }
    let product = left * right;
    let error = if product.abs() < UNDERFLOW { f64::NAN } else { left.mul_add(right, -product) };
    Interval::rounded(product, error)
}

fn quotient(left: f64, right: f64) -> Interval {
    if left == 0.0 {
        return Interval::point(0.0);
    }
    let quotient = left / right;
    let is_tiny = quotient.abs().min(left.abs()) < UNDERFLOW;
    let error = if is_tiny { f64::NAN } else { (-quotient).mul_add(right, left) * right.signum() };
    Interval::rounded(quotient, error)
}

impl Add for Interval {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { low: sum(self.low, other.low).low, high: sum(self.high, other.high).high }
    }
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

impl Sub for Interval {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        self.at_ends(other, product)
    }
}

#[cfg(test)]
#[test]
fn ends_move_outwards_exactly_when_they_are_rounded() {
    let point = Interval::point;
    assert_eq!(point(1.0) - point(0.25) * point(4.0), point(0.0));
    assert_eq!(point(3.0).over(point(-4.0)), Some(point(-0.75)));
    assert_eq!(point(1.0) + point(1e-30), Interval { low: 1.0, high: 1.0_f64.next_up() });
    assert_eq!(point(1.0) - point(1e-30), Interval { low: 1.0_f64.next_down(), high: 1.0 });
    // The double nearest to 1/3 lies below it.
    let third = Interval { low: 1.0 / 3.0, high: (1.0_f64 / 3.0).next_up() };
    assert_eq!(point(1.0).over(point(3.0)), Some(third));
    assert_eq!(point(1.0).over(point(-3.0)), Some(-third));
    assert!((point(1e-200) * point(1e-200)).high > 0.0);
    assert!(!(point(1e200) * point(1e200)).is_finite());
    assert!(point(1.0).over(Interval { low: 0.0, high: 1.0 }).is_none());
}
