//! Bounds that hold for every model of a [`ResponseEnvelope`], at every frequency of a range.

use std::f64::consts::{PI, TAU};

use super::peak::Peak;
use crate::Complex;
use crate::numerics::root::bisect;
use crate::output_error::model::envelope::ResponseEnvelope;
use crate::output_error::model::log_polygon::{DIRECTION_COUNT, DIRECTIONS, LogPolygon, MAX_GAIN};
use crate::output_error::model::polynomial::{at_frequency, roots};
use crate::output_error::{Controller, TransferModel};

/// Each interval of the envelope's grid is bounded in this many parts.
const PART_COUNT: usize = 4;
/// Bisection steps for the distance of the loop from −1.
const BISECTION_STEPS: usize = 16;
/// Below the grid, the zero and the controller each turn the phase by at most this.
const MAX_LOW_PHASE: f64 = 0.1;
/// A polygon that spans more turns than this is treated as having any phase.
const MAX_TURNS: f64 = 3.0;

/// The filter F = q^`advance`·`numerator`/`denominator`, by which the envelope is multiplied.
struct Multiplier {
    numerator: Vec<f64>,
    denominator: Vec<f64>,
    advance: usize,
    roots: Vec<Complex>,
}

impl Multiplier {
    fn new(numerator: Vec<f64>, denominator: Vec<f64>, advance: usize) -> Self {
        let roots = [roots(&numerator), roots(&denominator)].concat();
        Self { numerator, denominator, advance, roots }
    }

    /// ln(`sign`·F) at both `angles`, on one branch, and a bound on its distance from the straight
    /// line between them.
    fn evaluate_log(&self, sign: f64, angles @ [low, high]: [f64; 2]) -> ([Complex; 2], f64) {
        let [first, last] = angles.map(|angle| {
            sign * at_frequency(&self.numerator, angle) / at_frequency(&self.denominator, angle)
        });
        let start = first.ln() + Complex::I * low * self.advance as f64;
        let change = (last / first).ln() + Complex::I * (high - low) * self.advance as f64;
        let middle = Complex::cis(low.midpoint(high));
        let distance = |root: &Complex| ((middle - root).norm() - 0.5 * (high - low)).max(0.0);
        let curvature: f64 =
            self.roots.iter().map(|root| root.norm() / distance(root).powi(2)).sum();
        let margin = (high - low).powi(2) / 8.0 * curvature;
        // Beyond a small margin, the phase may have changed by a whole turn more.
        ([start, start + change], if margin < 0.1 { margin } else { f64::INFINITY })
    }
}

/// The peaks of |S| and |T| of one loop, and the frequency above which its gain is below 1.
pub(crate) struct LoopBounds {
    pub peaks: [Peak; 2],
    pub crossover: f64,
}

impl ResponseEnvelope {
    /// Covers the positive part of the range `[low, high]` by intervals, each with a polygon that
    /// contains ln(F·G) on all of it.
    fn sweep(&self, multiplier: &Multiplier, [low, high]: [f64; 2]) -> Vec<([f64; 2], LogPolygon)> {
        let mut parts = Vec::new();
        for interval in self.find_interval(low)..=self.find_interval(high) {
            let (start, end) =
                (self.angles[interval].max(low), self.angles[interval + 1].min(high));
            let get_angle = |part: usize| start + (end - start) * part as f64 / PART_COUNT as f64;
            parts.extend((0..PART_COUNT).map(|part| {
                let angles = [get_angle(part), get_angle(part + 1)];
                let (logs, margin) = multiplier.evaluate_log(self.sign(), angles);
                let [first, last] = [0, 1].map(|end| {
                    self.interpolate(interval, angles[end]).translate(logs[end], margin)
                });
                (angles, first.hull(&last))
            }));
        }
        parts
    }

    /// An upper bound on |G − Ĝ|/|Ĝ| between the `angles`, for the `nominal` Ĝ of one input.
    pub(crate) fn bound_relative_error(&self, nominal: &TransferModel, angles: [f64; 2]) -> f64 {
        let inverse = Multiplier::new(nominal.a(), nominal.b(0).into(), nominal.orders().nk()[0]);
        let parts = self.sweep(&inverse, angles).into_iter();
        parts.map(|(_, polygon)| center_phase(polygon).bound_relative_error()).fold(0.0, f64::max)
    }

    /// Bounds the loop with `controller`.
    ///
    /// Finite peaks mean that no polygon contains −1. The polygons are convex, so all models' loops
    /// then encircle −1 equally often, and all are stable if one is.
    pub(crate) fn bound_loop(&self, controller: &Controller) -> LoopBounds {
        let [numerator, denominator] = controller.to_polynomials();
        let parts = self.sweep(&Multiplier::new(numerator, denominator, 0), [self.angles[1], PI]);
        let above_one = parts.iter().rfind(|(_, polygon)| polygon.0[MAX_GAIN] >= 0.0);
        let crossover = above_one.map_or(self.angles[1], |(angles, _)| angles[1]);
        let lowest = self.bound_lowest_frequencies(controller);
        let peaks = [false, true].map(|is_complementary| {
            let mut peak =
                Peak { bound: lowest[usize::from(is_complementary)], angle: self.angles[1] };
            for ([low, high], mut polygon) in parts.iter().copied() {
                // |T| = 1/|1 + 1/L|.
                polygon.0.rotate_left(if is_complementary { DIRECTION_COUNT / 2 } else { 0 });
                if peak.bound.is_finite() && !is_clear_of_disc(&polygon, peak.bound.recip()) {
                    peak =
                        Peak { bound: bound_distance(&polygon).recip(), angle: low.midpoint(high) };
                }
            }
            if crossover >= PI { Peak { bound: f64::INFINITY, angle: PI } } else { peak }
        });
        LoopBounds { peaks, crossover }
    }

    /// Bounds on |S| and |T| below the lowest positive frequency of the grid. With integral action,
    /// |C·G| is large there. Without, its phase is known.
    fn bound_lowest_frequencies(&self, controller: &Controller) -> [f64; 2] {
        // |δ| ≤ the angle, so n and d stay in discs around their constant terms.
        let [(n, n_radius), (d, d_radius)] = controller.get_difference_terms().map(|terms| {
            let add_term = |sum: f64, term: &f64| (sum + term.abs()) * self.angles[1];
            (terms[0], terms[1..].iter().rfold(0.0, add_term))
        });
        if n * d * self.sign() > 0.0
            && n_radius / n.abs() + d_radius / d.abs() < MAX_LOW_PHASE
            && self.has_fast_zero()
        {
            // The lag of the poles and of the delay grows with the frequency.
            let lag = (self.polygons[1].phase_range()[0] - 4.0 * MAX_LOW_PHASE).abs();
            return [if lag < PI { lag.max(0.5 * PI).sin().recip() } else { f64::INFINITY }; 2];
        }
        let min_controller_gain = (n.abs() - n_radius) / (d.abs() + d_radius);
        match min_controller_gain * self.bound_low_frequency_gain() {
            gain @ 2.0.. => [1.0, gain / (gain - 1.0)],
            _ => [f64::INFINITY; 2],
        }
    }

    /// An upper bound on |C·S| from the frequency `min_angle` upwards.
    pub(crate) fn bound_control_effort(&self, controller: &Controller, min_angle: f64) -> f64 {
        let [numerator, denominator] = controller.to_polynomials();
        let controller = Multiplier::new(numerator, denominator, 0);
        let parts = self.sweep(&controller, [min_angle.max(self.angles[1]), PI]).into_iter();
        let efforts = parts.map(|(angles, polygon)| {
            let ([first, last], margin) = controller.evaluate_log(1.0, angles);
            (first.re.max(last.re) + margin).exp() / bound_distance(&polygon)
        });
        efforts.fold(0.0, f64::max)
    }
}

/// Moves `polygon` by whole turns, so that its phases are closest to 0.
pub(crate) fn center_phase(polygon: LogPolygon) -> LogPolygon {
    let [low, high] = polygon.phase_range();
    polygon.translate(Complex::I * -TAU * (low.midpoint(high) / TAU).round(), 0.0)
}

/// Whether |1 + L| > `radius` for all ln L in `polygon`, for a `radius` of at most 1.
fn is_clear_of_disc(polygon: &LogPolygon, radius: f64) -> bool {
    let ([min_gain, max_gain], [min_phase, max_phase]) =
        (polygon.gain_range(), polygon.phase_range());
    if max_gain < 1.0 - radius || min_gain > 1.0 + radius {
        return true;
    }
    if max_phase - min_phase > MAX_TURNS * TAU {
        return false;
    }
    // The logarithm of the disc is convex, and has this point farthest along `unit`.
    let get_support = |unit: Complex| {
        let phase = (radius * unit.im).asin();
        unit.re * (phase.cos() + radius * unit.re).ln() + unit.im * phase
    };
    let turns = ((min_phase - 1.5 * PI) / TAU).ceil() as i64
        ..=((max_phase - 0.5 * PI) / TAU).floor() as i64;
    turns.into_iter().all(|turn| {
        let center = PI + TAU * turn as f64;
        let mut sides = DIRECTIONS.iter().zip(polygon.0);
        sides.any(|(unit, support)| support < unit.im * center - get_support(-unit))
    })
}

/// A lower bound on |1 + L| for all ln L in `polygon`, up to 1.
fn bound_distance(polygon: &LogPolygon) -> f64 {
    bisect([0.0, 1.0], BISECTION_STEPS, f64::midpoint, |radius| is_clear_of_disc(polygon, radius))
}
