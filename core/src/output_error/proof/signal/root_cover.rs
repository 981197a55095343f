//! Discs that cover the roots of all denominators of a prior, by a quadtree in the z-plane.

use super::region::Region;
use crate::Complex;
use crate::margins::{COEFFICIENT_ROUNDING, MAX_STABLE_MODULUS};
use crate::output_error::model::gain::absolute_sum;
use crate::output_error::model::polynomial::shift;

/// The largest number of discs that one cover examines.
const MAX_DISC_COUNT: usize = 400_000;
/// A disc of this radius is not subdivided.
pub(super) const MIN_RADIUS: f64 = 1e-10;

#[derive(Clone, Copy)]
pub(super) struct Disc {
    pub centre: Complex,
    pub radius: f64,
}

impl Region {
    /// Returns discs that contain every root with Im z ≥ 0, except for those in discs that fail
    /// `is_relevant`. Each passes `is_small`. The error is the disc at which the subdivision ended.
    pub(super) fn cover_roots(
        &self,
        is_relevant: impl Fn(Disc) -> bool,
        is_small: impl Fn(Disc) -> bool,
    ) -> Result<Vec<Disc>, Disc> {
        let polynomials = [vec![self.in_differences(&[])], self.edges.clone()].concat();
        // Cauchy's bound on |z − 1|, plus 1.
        let max_modulus = 1.0 + absolute_sum(&polynomials.concat());
        let mut squares: Vec<(Complex, f64)> = [-0.5, 0.5]
            .map(|real| (Complex::new(real, 0.5) * max_modulus, 0.5 * max_modulus))
            .into();
        let (mut discs, mut disc_count) = (Vec::new(), 0);
        while let Some((centre, half_side)) = squares.pop() {
            let disc = Disc { centre, radius: half_side * std::f64::consts::SQRT_2 };
            disc_count += 1;
            if !is_relevant(disc) || self.excludes_roots(&polynomials, disc) {
                continue;
            }
            if is_small(disc) {
                discs.push(disc);
            } else if disc.radius < MIN_RADIUS || disc_count > MAX_DISC_COUNT {
                return Err(disc);
            } else {
                let corners = [(-0.5, -0.5), (-0.5, 0.5), (0.5, -0.5), (0.5, 0.5)];
                let get_quadrant =
                    |(x, y)| (centre + Complex::new(x, y) * half_side, 0.5 * half_side);
                squares.extend(corners.map(get_quadrant));
            }
        }
        Ok(discs)
    }

    /// Whether it is proved that no denominator has a root outside the unit circle.
    pub(super) fn excludes_unstable_roots(&self) -> bool {
        self.cover_roots(|disc| disc.centre.norm() + disc.radius > MAX_STABLE_MODULUS, |_| false)
            .is_ok()
    }

    /// Whether no denominator has a root in `disc`: along some direction, its values at the centre
    /// are further from 0 than the rest of its Taylor series reaches.
    fn excludes_roots(&self, polynomials: &[Vec<f64>], disc: Disc) -> bool {
        let difference = disc.centre - 1.0;
        let mut rounding = 0.0;
        let expand = |polynomial: &Vec<f64>| {
            let distance = difference.norm() + disc.radius;
            let size = polynomial.iter().rfold(0.0, |sum, term| sum * distance + term.abs());
            rounding += 2.0 * COEFFICIENT_ROUNDING * size;
            let mut series: Vec<Complex> = polynomial.iter().rev().map(Complex::from).collect();
            shift(&mut series, difference);
            series.reverse();
            series
        };
        let series: Vec<Vec<Complex>> = polynomials.iter().map(expand).collect();
        let (middle, axes) = (&series[0], &series[1..]);
        let get_support = |get_slope: &dyn Fn(&Vec<Complex>) -> f64| match self.is_ball {
            true => axes.iter().map(|axis| get_slope(axis).powi(2)).sum::<f64>().sqrt(),
            false => axes.iter().map(|axis| get_slope(axis).abs()).sum(),
        };
        let remainder = (1..middle.len()).rfold(0.0, |sum, power| {
            (sum + middle[power].norm() + get_support(&|axis| axis[power].norm())) * disc.radius
        });
        let separates = |direction: Complex| {
            let project = |series: &Vec<Complex>| (series[0] * direction.conj()).re;
            project(middle).abs() - get_support(&project)
                > (remainder + rounding) * direction.norm()
        };
        // The normals of a polygon's sides, and the best direction for an ellipse.
        let normals = || axes.iter().map(|axis| axis[0] * Complex::I);
        let weighted = normals().map(|normal| normal * (normal.conj() * middle[0]).re).sum();
        [middle[0], weighted].into_iter().chain(normals()).any(separates)
    }
}
