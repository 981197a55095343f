//! The ends of a prior's stable denominators, which the searches walk towards.

use crate::Complex;
use crate::numerics::root::bisect;
use crate::output_error::model::polynomial::roots;
use crate::output_error::proof::signal::region::Point;
use crate::output_error::proof::signal::setting::SensorSetting;

/// The tangent planes that find the furthest stable denominator of an ellipsoid.
const MAX_CUTTING_PLANES: usize = 10;
/// The bisections that find the boundary of the prior on a segment, to a millionth of its length.
const BISECTION_COUNT: usize = 20;

impl SensorSetting {
    /// A stable denominator of the prior that goes about furthest along `direction`.
    pub(super) fn furthest(&self, direction: &Point) -> Point {
        let region = &self.region;
        let on_sphere = direction.try_normalize(0.0).filter(|_| region.is_ball);
        if let Some(point) = on_sphere.filter(|point| region.holds(point)) {
            return point;
        }
        // Kelley's cutting planes.
        let mut cell = self.whole.clone();
        let mut best = cell.vertex(cell.heights(direction).imax());
        for _ in 0..MAX_CUTTING_PLANES {
            if region.spans(&best) {
                break;
            }
            let Some(smaller) = cell.below(&best.normalize(), 1.0) else { break };
            cell = smaller;
            best = cell.vertex(cell.heights(direction).imax());
        }
        self.drawn_in(best)
    }

    /// The denominators at which each coefficient in powers of Δ is least and largest: the slowest
    /// and the fastest, the least and the most damped.
    pub(super) fn extremes(&self) -> Vec<Point> {
        let edges = &self.region.edges;
        let along = |power: usize| Point::from_fn(edges.len(), |at, _| edges[at][power]);
        let directions = (0..self.region.na).flat_map(|power| [along(power), -along(power)]);
        directions.map(|direction| self.furthest(&direction)).collect()
    }

    /// Returns the poles of the slowest and the least damped models of the prior.
    pub(crate) fn find_extreme_poles(&self) -> Vec<Vec<Complex>> {
        // The last coefficient is the product of the poles, so it finds the least damped pair.
        let last = self.region.by_denominator.row(self.region.na - 1).transpose();
        let mut points = self.extremes();
        points.extend([self.home().clone(), self.furthest(&last), self.furthest(&-&last)]);
        points.iter().map(|x| roots(&self.region.denominator(x))).collect()
    }

    /// The nominal denominator if it is in the prior, or else another one.
    pub(super) fn home(&self) -> &Point {
        if self.region.holds(&self.nominal) { &self.nominal } else { &self.inner }
    }

    /// The last point of the prior on the way from its inside to `point`.
    fn drawn_in(&self, point: Point) -> Point {
        if self.region.holds(&point) {
            return point;
        }
        let get_point = |fraction: f64| self.inner.lerp(&point, fraction);
        let is_inside = |fraction| self.region.holds(&get_point(fraction));
        get_point(bisect([0.0, 1.0], BISECTION_COUNT, f64::midpoint, is_inside))
    }
}
