//! The frequency responses of the members within one cell.

use std::cell::LazyCell;
use std::f64::consts::PI;

use super::cell::ProcessCell;
use super::constraint::{GAIN, VARIABLE_COUNT, Variables};
use super::enclosure::ProcessEnclosure;
use super::feasible_region::CuttingPlane;
use crate::Complex;
use crate::output_error::model::log_polygon::{
    DIRECTION_COUNT, DIRECTIONS, LogPolygon, MAX_GAIN, UNBOUNDED, project,
};
use crate::output_error::model::process::{
    DELAY, ZERO, evaluate_difference, evaluate_log_delay, get_denominator_log, get_log,
};

/// Above this remainder of the linearisation, the bound from the cell's corners is computed too.
const MAX_REMAINDER: f64 = 0.05;
/// Covers the rounding of the logarithms and sums.
const ROUNDING: f64 = 1e-9;

/// A bound on |ln(1 + x) − x| for |x| ≤ `size`.
fn bound_log_remainder(size: f64) -> f64 {
    if size < 1.0 { size * size * (0.5 + size / (3.0 * (1.0 - size))) } else { f64::INFINITY }
}

/// The corners of a rectangle that contains the logarithm of the convex hull of `points`, on the
/// branch of `logarithm`. `None` if the hull may contain 0.
fn bound_log(points: &[Complex], logarithm: fn(Complex) -> Complex) -> Option<[Complex; 2]> {
    let nearest = *points.iter().min_by(|x, y| x.norm_sqr().total_cmp(&y.norm_sqr()))?;
    let get_height = |direction: Complex| {
        points.iter().map(|&point| project(point, direction)).fold(f64::INFINITY, f64::min)
            / direction.norm_sqr().sqrt()
    };
    let directions =
        [points.iter().sum(), nearest].map(|direction| (direction, get_height(direction)));
    let (direction, height) =
        directions.into_iter().filter(|it| it.1 > 0.0).max_by(|x, y| x.1.total_cmp(&y.1))?;
    let slopes =
        || points.iter().map(|point| point * direction.conj()).map(|ratio| ratio.im / ratio.re);
    let phases =
        [slopes().fold(f64::INFINITY, f64::min), slopes().fold(f64::NEG_INFINITY, f64::max)];
    let phases = phases.map(|slope| logarithm(direction).im + slope.atan());
    let max_square = points.iter().map(|point| point.norm_sqr()).fold(0.0, f64::max);
    Some([Complex::new(height.ln(), phases[0]), Complex::new(0.5 * max_square.ln(), phases[1])])
}

/// A rectangle that contains ln(G/sign K) for all of `cell` and the range `gain` of |K|.
fn bound_by_corners(cell: &ProcessCell, gain: [f64; 2], angle: f64) -> LogPolygon {
    let difference = evaluate_difference(angle);
    let corners: [Complex; 8] = std::array::from_fn(|corner| {
        let [rate, second, third] = [0, 1, 2].map(|index| cell.0[index][corner >> index & 1]);
        rate + difference * (1.0 + difference * (second + difference * third))
    });
    let max_size = corners.iter().map(|corner| corner.norm_sqr()).fold(0.0, f64::max).sqrt();
    let any_phase = [Complex::new(f64::NEG_INFINITY, 0.0), Complex::new(max_size.ln(), 1.5 * PI)];
    let [min_poles, max_poles] = match bound_log(&corners, get_denominator_log) {
        // A stable denominator has its phase in [0, 3π/2), which fixes the branch.
        Some(bounds @ [low, high]) if low.im > -0.5 * PI && high.im < 2.0 * PI => bounds,
        Some([low, _]) => [Complex::new(low.re, 0.0), any_phase[1]],
        None => any_phase,
    };
    let zeros = cell.0[ZERO].map(|zero| 1.0 + zero * difference);
    let max_zero_size = zeros[0].norm().max(zeros[1].norm()).ln();
    let any_phase = [Complex::new(f64::NEG_INFINITY, -PI), Complex::new(max_zero_size, PI)];
    let [min_zero, max_zero] = bound_log(&zeros, get_log).unwrap_or(any_phase);
    // The phase of the delay falls monotonically.
    let [max_delay, min_delay] = cell.0[DELAY].map(|delay| evaluate_log_delay(delay, angle).im);
    let low =
        Complex::new(gain[0].ln() + (0.5 * angle).cos().ln(), min_delay) + min_zero - max_poles;
    let high = Complex::new(gain[1].ln(), max_delay) + max_zero - min_poles;
    LogPolygon::from_rectangle(low, high)
}

/// ln(G/sign K) of the members within one cell at one frequency, to first order.
pub(super) struct LinearResponse {
    /// The derivatives by the scaled variables.
    gradient: [Complex; VARIABLE_COUNT],
    /// The value at 0 and the slope of a line below ln|K|, and of one above it.
    gain_lines: [[f64; 2]; 2],
    /// The value at the cell's center without K and the delay, and the delay's part.
    center: Complex,
    delay: Complex,
    /// Bounds on what the linearisation leaves out of both.
    remainder: f64,
    delay_remainder: f64,
}

impl LinearResponse {
    /// The sign of K must be known.
    pub fn new(enclosure: &ProcessEnclosure, angle: f64) -> Self {
        let (center, half_widths) = (enclosure.cell.center(), enclosure.cell.half_widths());
        let difference = evaluate_difference(angle);
        let (poles, zero) =
            (center.evaluate_denominator(difference), 1.0 + center.0[ZERO] * difference);

        let (inverse, square) = (-poles.inv(), difference * difference);
        let gradient = [
            half_widths[0] * inverse,
            half_widths[1] * square * inverse,
            half_widths[2] * square * difference * inverse,
            Complex::new(0.0, -angle * half_widths[DELAY]),
            half_widths[ZERO] * difference / zero,
            Complex::ZERO,
        ];
        let get_change =
            |index: usize, end: usize| gradient[index] * enclosure.extents[index][end & 1];
        let mut squares = [0.0_f64; 2];
        for corner in 0..8 {
            let of_poles =
                get_change(0, corner) + get_change(1, corner >> 1) + get_change(2, corner >> 2);
            squares[0] = squares[0].max(of_poles.norm_sqr());
            squares[1] = squares[1].max(get_change(ZERO, corner).norm_sqr());
        }
        let log_poles = get_denominator_log(poles);
        let is_on_branch = (0.0..1.5 * PI).contains(&log_poles.im);
        let remainders = squares.iter().map(|square| bound_log_remainder(square.sqrt()));
        let remainder =
            if is_on_branch { remainders.sum::<f64>() + ROUNDING } else { f64::INFINITY };

        // ln D(d) + jωd has a bounded slope in d, and a bounded size.
        let cosine = (0.5 * angle).cos();
        let by_slope = half_widths[DELAY] * angle * angle / (2.0 * cosine);
        let by_size = difference.re / (4.0 * cosine * cosine);
        let (delay, delay_remainder) = match by_slope < by_size {
            true => (evaluate_log_delay(center.0[DELAY], angle), by_slope),
            false => (Complex::new(0.0, -angle * center.0[DELAY]), by_size),
        };
        Self {
            gain_lines: enclosure.bound_log_gain(),
            gradient,
            center: get_log(zero) - log_poles,
            delay,
            remainder,
            delay_remainder,
        }
    }

    /// The component along a direction, as a constant with all remainders and a linear objective.
    pub fn project(&self, direction: usize) -> (f64, Variables) {
        let unit = DIRECTIONS[direction];
        let of_delay = if direction == MAX_GAIN {
            0.0
        } else {
            project(self.delay, unit) + self.delay_remainder
        };
        let mut objective = [0.0; VARIABLE_COUNT];
        for (weight, &slope) in objective.iter_mut().zip(&self.gradient) {
            *weight = project(slope, unit);
        }
        let [log_gain, slope] = self.gain_lines[usize::from(unit.re > 0.0)];
        objective[GAIN] = unit.re * slope;
        (
            (project(self.center + log_gain, unit) + of_delay + self.remainder).min(UNBOUNDED),
            objective,
        )
    }
}

impl ProcessEnclosure {
    /// ln|K| is concave in its scaled variable. Returns its chord over the members' extent, and a
    /// tangent near their largest |K|, each as its value at 0 and its slope.
    fn bound_log_gain(&self) -> [[f64; 2]; 2] {
        let (center, radius) =
            (self.gain[0].midpoint(self.gain[1]), 0.5 * (self.gain[1] - self.gain[0]));
        let get_gain = |position: f64| center + radius * position;
        let [low, high] = self.extents[GAIN];
        let chord =
            if high > low { (get_gain(high) / get_gain(low)).ln() / (high - low) } else { 0.0 };
        let contact = low.midpoint(high) + 0.25 * (high - low).copysign(center);
        [(low, chord), (contact, radius / get_gain(contact))]
            .map(|(position, slope)| [get_gain(position).abs().ln() - slope * position, slope])
    }

    /// Raises `hull` along the `directions`, until it contains ln(G/sign K) at `angle` for every
    /// member. `cuts` has a cut for each direction, which is tried first and replaced if it fails.
    pub fn extend_hull(
        &self,
        hull: &mut LogPolygon,
        angle: f64,
        directions: impl Iterator<Item = usize>,
        cuts: &mut [CuttingPlane; DIRECTION_COUNT],
    ) {
        let response = LinearResponse::new(self, angle);
        let by_corners = LazyCell::new(|| {
            let (cell, [low, high]) = self.get_bounding_box();
            bound_by_corners(&cell, if low > 0.0 { [low, high] } else { [-high, -low] }, angle)
        });
        let has_large_remainder = response.remainder + response.delay_remainder > MAX_REMAINDER;
        for direction in directions {
            let (constant, objective) = response.project(direction);
            let mut support = constant + cuts[direction].bound(&objective);
            if support > hull.0[direction] && has_large_remainder {
                support = support.min(by_corners.0[direction] + ROUNDING);
            }
            if support > hull.0[direction] && constant < UNBOUNDED {
                cuts[direction] = self.region.find_cut(&objective);
                support = support.min(constant + cuts[direction].bound(&objective));
            }
            hull.0[direction] = hull.0[direction].max(support.min(UNBOUNDED));
        }
    }
}
