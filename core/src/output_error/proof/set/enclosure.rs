//! The test that all members with a denominator in a box lie inside an ellipsoid.
//!
//! The [`Certificate`] gives θ as an affine function of a and of ζ = (a*·T)ᵀ·e. Along directions in
//! which the data fix a more tightly than the box does, a itself is taken from ζ. With θ in the
//! ellipsoid's whitened coordinates x, the test is that at every corner and for every ‖e‖² ≤ γ,
//!
//! ‖x‖² + 2μ·wᵀ(ζ − left side) ≤ 1,
//!
//! for one multiplier μ. The second term is zero for a member, and the sum is convex in a.

use nalgebra::DVector;

use crate::Matrix;
use crate::numerics::ball::BallQuadratic;
use crate::numerics::dense::{identity, singular};
use crate::numerics::root::golden_minimum;
use crate::output_error::Ellipsoid;
use crate::output_error::proof::set::certificate::{Certificate, Separation, change};

/// The range of ln(μ·√γ). The multiplier grows without bound as the box leaves the set.
const LOG_MULTIPLIER_RANGE: (f64, f64) = (-5.0, 9.0);
/// Golden sections that find ln μ to about 0.01.
const GOLDEN_SECTION_STEPS: usize = 15;
/// A direction is never taken from ζ if the box spans less than this share of the set along it.
const MIN_SPAN_RATIO: f64 = 0.2;
/// A direction is always taken from ζ if the box spans more than this multiple of the set.
const MAX_SPAN_RATIO: f64 = 2.0;

/// Whether every member in the certificate's box is proved to lie in `ellipsoid`.
pub(crate) fn is_enclosed(
    certificate: &Certificate,
    separation: &Separation,
    ellipsoid: &Ellipsoid,
) -> bool {
    let level = (1.0 - ellipsoid.rounding()).max(0.0).powi(2);
    // The corners' own reaches cost passes over the records, so the centre's stands in for them
    // until the box looks as if it will pass.
    let best = best_map(certificate, separation, ellipsoid);
    let Some((map, _)) = best.filter(|&(_, forecast)| forecast <= level) else { return false };
    let corner = |(at, reach): (usize, Option<Matrix>)| {
        let reach = reach?;
        let spread = &map.by_error * &reach;
        let quadratic = BallQuadratic::new(&spread.tr_mul(&spread))?;
        Some(map.corner(at, &reach, &spread, quadratic))
    };
    let corners: Option<Vec<_>> = certificate.reaches().enumerate().map(corner).collect();
    corners.is_some_and(|corners| least_bound(&corners, certificate.radius, level) <= level)
}

/// The map with the least forecast of the bound, over how many directions of a are taken from ζ.
fn best_map(
    certificate: &Certificate,
    separation: &Separation,
    ellipsoid: &Ellipsoid,
) -> Option<(Map, f64)> {
    let edges = &certificate.half_edges;
    let (left, values, right) = singular(&(&certificate.by_denominator * edges))?;
    let slack = (certificate.radius.powi(2) - separation.least_error.max(0.0).powi(2)).sqrt();
    let mut gain = Matrix::zeros(edges.nrows(), left.nrows());
    let mut best: Option<(Map, f64)> = None;
    for taken in 0..=values.len() {
        if taken > 0 {
            let last = taken - 1;
            if values[last] < MIN_SPAN_RATIO * slack {
                break;
            }
            gain += edges * right.column(last) * left.column(last).transpose() / values[last];
        }
        if taken < values.len() && values[taken] > MAX_SPAN_RATIO * slack {
            continue;
        }
        let map = Map::new(certificate, separation, ellipsoid, &gain)?;
        let forecast = map.forecast(certificate, separation)?;
        if best.as_ref().is_none_or(|(_, least)| forecast < *least) {
            best = Some((map, forecast));
        }
    }
    best
}

/// x = `at_corners` + `by_error`·ζ, and the constraint `normal`ᵀ·ζ = `heights`.
struct Map {
    at_corners: Vec<DVector<f64>>,
    by_error: Matrix,
    normal: DVector<f64>,
    heights: DVector<f64>,
}

impl Map {
    /// a is replaced by a + `gain`·(ζ − left side), over the constraints. For a member that changes
    /// nothing, so any gain is sound.
    fn new(
        certificate: &Certificate,
        separation: &Separation,
        ellipsoid: &Ellipsoid,
        gain: &Matrix,
    ) -> Option<Self> {
        let Certificate { triangle, centre, constraints, .. } = certificate;
        let na = centre.len() - 1;
        let terms = triangle.nrows() - na - 1;
        let inverse =
            triangle.view((0, 0), (terms, terms)).solve_upper_triangular(&identity(terms))?;
        let numerators = &inverse * triangle.column(terms).rows(0, terms);
        let at_centre: Vec<_> = centre[1..].iter().chain(&numerators).copied().collect();
        let at_centre = ellipsoid.whitened(&at_centre);

        let of_denominator = ellipsoid.factor().rows(0, na).transpose();
        let of_numerators = ellipsoid.factor().rows(na, terms).tr_mul(&inverse);
        let by_denominator =
            of_denominator + &of_numerators * triangle.view((0, terms + 1), (terms, na));
        let mut by_error = (-of_numerators).resize_horizontally(triangle.ncols(), 0.0);
        by_error.columns_mut(terms, na + 1).copy_from(&(&by_denominator * gain));

        let at_corner = |(at, a): (usize, &Vec<f64>)| {
            &at_centre + &by_denominator * (change(centre, a) - gain * constraints.column(at))
        };
        Some(Self {
            at_corners: certificate.corners.iter().enumerate().map(at_corner).collect(),
            by_error,
            normal: separation.direction.clone().insert_rows(0, terms, 0.0),
            heights: constraints.tr_mul(&separation.direction),
        })
    }

    /// The bound if each corner's reach were a ball, at the size that the separation found.
    fn forecast(&self, certificate: &Certificate, separation: &Separation) -> Option<f64> {
        let reach = identity(self.normal.len()) * certificate.radius;
        let spread = &self.by_error * certificate.radius;
        let quadratic = BallQuadratic::new(&spread.tr_mul(&spread))?;
        let corner = |(at, size): (usize, &f64)| {
            let corner = self.corner(at, &reach, &spread, quadratic.clone());
            BoxCorner { height: corner.height / size, ..corner }
        };
        let corners: Vec<_> = separation.sizes.iter().enumerate().map(corner).collect();
        Some(least_bound(&corners, certificate.radius, f64::NEG_INFINITY))
    }

    /// The corner `at`, for ζ = `reach`·ξ, which moves x by `spread`·ξ.
    fn corner(
        &self,
        at: usize,
        reach: &Matrix,
        spread: &Matrix,
        quadratic: BallQuadratic,
    ) -> BoxCorner {
        BoxCorner {
            constant: self.at_corners[at].norm_squared(),
            slope: quadratic.rotated(&spread.tr_mul(&self.at_corners[at])),
            normal: quadratic.rotated(&reach.tr_mul(&self.normal)),
            height: self.heights[at],
            quadratic,
        }
    }
}

/// The test's left side at one corner, as a quadratic in ξ on the unit ball.
struct BoxCorner {
    quadratic: BallQuadratic,
    constant: f64,
    slope: DVector<f64>,
    normal: DVector<f64>,
    height: f64,
}

/// The largest left side over the corners, for the best multiplier or the first that meets `level`.
fn least_bound(corners: &[BoxCorner], radius: f64, level: f64) -> f64 {
    let mut least = f64::INFINITY;
    let mut slope = corners[0].slope.clone();
    let bound = |logarithm: f64| {
        if least <= level {
            return least;
        }
        let multiplier = logarithm.exp() / radius;
        let mut worst = f64::NEG_INFINITY;
        for corner in corners {
            slope.copy_from(&corner.slope);
            slope.axpy(multiplier, &corner.normal, 1.0);
            let constant = corner.constant - 2.0 * multiplier * corner.height;
            let value = constant + corner.quadratic.maximum(&slope);
            worst = worst.max(if value.is_nan() { f64::INFINITY } else { value });
        }
        least = least.min(worst);
        worst
    };
    golden_minimum(bound, LOG_MULTIPLIER_RANGE, GOLDEN_SECTION_STEPS);
    least
}
