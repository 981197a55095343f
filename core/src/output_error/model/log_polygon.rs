//! Convex regions of ln G, in the plane of ln(gain) and phase.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use crate::Complex;

pub(crate) const DIRECTION_COUNT: usize = 24;
/// The indices of the directions along the axes.
pub(crate) const MAX_GAIN: usize = 0;
pub(crate) const MAX_PHASE: usize = DIRECTION_COUNT / 4;
pub(crate) const MIN_GAIN: usize = DIRECTION_COUNT / 2;
pub(crate) const MIN_PHASE: usize = 3 * DIRECTION_COUNT / 4;
/// The support that stands for no bound. It is finite, so that sums and JSON need no special case.
pub(crate) const UNBOUNDED: f64 = 1e9;

/// Unit vectors at equal angles. Those along the axes are exact.
pub(crate) static DIRECTIONS: LazyLock<[Complex; DIRECTION_COUNT]> = LazyLock::new(|| {
    std::array::from_fn(|index| {
        let within_quadrant =
            Complex::cis(TAU * (index % MAX_PHASE) as f64 / DIRECTION_COUNT as f64);
        within_quadrant * Complex::I.powu((index / MAX_PHASE) as u32)
    })
});

/// The component of `point` along `direction`.
pub(crate) fn project(point: Complex, direction: Complex) -> f64 {
    point.re * direction.re + point.im * direction.im
}

/// The points whose component along each of the [`DIRECTIONS`] is at most its support.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct LogPolygon(pub [f64; DIRECTION_COUNT]);

impl LogPolygon {
    pub const EMPTY: Self = Self([-UNBOUNDED; DIRECTION_COUNT]);
    pub const PLANE: Self = Self([UNBOUNDED; DIRECTION_COUNT]);

    /// From the support function. NaN counts as unbounded.
    pub fn from_support(support: impl Fn(Complex) -> f64) -> Self {
        let supports = DIRECTIONS.map(support).map(|value| value.min(UNBOUNDED));
        Self(supports.map(|value| value.max(-UNBOUNDED)))
    }

    /// The rectangle between the corners `low` and `high`, which may be infinite.
    pub fn from_rectangle(low: Complex, high: Complex) -> Self {
        let along = |weight: f64, low: f64, high: f64| match weight {
            0.0 => 0.0,
            ..0.0 => weight * low,
            _ => weight * high,
        };
        Self::from_support(|unit| along(unit.re, low.re, high.re) + along(unit.im, low.im, high.im))
    }

    pub fn combine(self, other: &Self, operation: impl Fn(f64, f64) -> f64) -> Self {
        Self(std::array::from_fn(|index| operation(self.0[index], other.0[index])))
    }

    pub fn hull(self, other: &Self) -> Self {
        self.combine(other, f64::max)
    }

    /// The polygon moved by `offset`, and widened by `margin` in every direction.
    pub fn translate(self, offset: Complex, margin: f64) -> Self {
        self.combine(&Self::from_support(|unit| project(offset, unit) + margin), |x, y| x + y)
    }

    pub fn gain_range(&self) -> [f64; 2] {
        [(-self.0[MIN_GAIN]).exp(), self.0[MAX_GAIN].exp()]
    }

    pub fn phase_range(&self) -> [f64; 2] {
        [-self.0[MIN_PHASE], self.0[MAX_PHASE]]
    }

    /// The vertices of the polygon's part within the rectangle from `low` to `high`.
    pub fn clip_vertices(&self, low: Complex, high: Complex) -> Vec<Complex> {
        let mut vertices =
            vec![low, Complex::new(high.re, low.im), high, Complex::new(low.re, high.im)];
        for (&unit, support) in DIRECTIONS.iter().zip(self.0) {
            let mut kept = Vec::with_capacity(vertices.len() + 1);
            for (&start, &end) in vertices.iter().zip(vertices.iter().cycle().skip(1)) {
                let [before, after] = [start, end].map(|point| project(point, unit) - support);
                kept.extend((before <= 0.0).then_some(start));
                if (before <= 0.0) != (after <= 0.0) {
                    kept.push(start + (end - start) * (before / (before - after)));
                }
            }
            vertices = kept;
        }
        vertices
    }

    /// An upper bound on |exp(point) − 1|.
    pub fn bound_relative_error(&self) -> f64 {
        let ([_, max_gain], [min_phase, max_phase]) = (self.gain_range(), self.phase_range());
        let phase = max_phase.max(-min_phase).min(0.5 * TAU);
        let at_corner = |gain: f64| (Complex::from_polar(gain, phase) - 1.0).norm();
        let of_rectangle = at_corner(self.gain_range()[0]).max(at_corner(max_gain));
        if max_gain.is_infinite() {
            return f64::INFINITY;
        }
        if self.0.iter().any(|&support| support > 2.0) {
            return of_rectangle;
        }
        // Below 1, the sublevel sets of the error are convex, so a vertex attains the maximum.
        let corner = Complex::new(3.0, 3.0);
        let errors =
            self.clip_vertices(-corner, corner).into_iter().map(|it| (it.exp() - 1.0).norm());
        errors.reduce(f64::max).filter(|&error| error < 1.0).unwrap_or(of_rectangle)
    }
}
