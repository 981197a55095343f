//! The frequency responses of a set of process models, enclosed at every frequency.

use std::f64::consts::PI;

use super::log_polygon::{DIRECTION_COUNT, LogPolygon, MAX_GAIN, UNBOUNDED};
use super::process::{ProcessClass, evaluate_difference};
use crate::{Complex, Error, Result};

/// The relative step of the frequency grid for a damping of 0.5, and below the records' resolution.
const FINE_STEP: f64 = 0.05;
const COARSE_STEP: f64 = 0.25;
/// The grid ends this factor below the records' resolution.
const BELOW_RESOLUTION: f64 = 1000.0;

/// For each frequency of a grid, a convex polygon that contains ln G of every model in a set.
///
/// ln G of a process model has a bounded second derivative, so the polygons also bound it between
/// the grid's frequencies.
#[derive(Debug, Clone, PartialEq)]
pub struct ResponseEnvelope {
    pub(crate) class: ProcessClass,
    /// The range of K, which has one sign. The polygons are those of G divided by that sign.
    pub(crate) gain: [f64; 2],
    /// In radians per sample, ascending from 0 to π.
    pub(crate) angles: Vec<f64>,
    /// The support along [`MAX_GAIN`] ignores the attenuation by a fractional delay, so that it can
    /// be interpolated up to the Nyquist frequency.
    pub(crate) polygons: Vec<LogPolygon>,
}

/// The frequency grid for records of up to `row_count` rows.
pub(crate) fn build_grid(row_count: usize, min_damping: f64) -> Vec<f64> {
    let resolution = 0.5 / row_count as f64;
    let next = |&angle: &f64| {
        let step = if angle > resolution { FINE_STEP } else { COARSE_STEP };
        Some(angle / (1.0 + step * (2.0 * min_damping).sqrt()))
    };
    let angles = std::iter::successors(Some(PI), next);
    let mut grid: Vec<f64> =
        angles.take_while(|&angle| angle * BELOW_RESOLUTION > resolution).collect();
    grid.push(0.0);
    grid.reverse();
    grid
}

impl ResponseEnvelope {
    /// Restores an envelope from its [`class`](Self::class) as `[min delay, max delay, min zero,
    /// max zero, min damping]`, its [`gain`](Self::gain) and its [`rows`](Self::to_rows).
    pub fn from_rows(class: [f64; 5], gain: [f64; 2], rows: &[Vec<f64>]) -> Result<Self> {
        let [min_delay, max_delay, min_zero, max_zero, min_damping] = class;
        let parse_row = |row: &Vec<f64>| {
            let (&angle, supports) = row.split_first()?;
            let supports: [f64; DIRECTION_COUNT] = supports.try_into().ok()?;
            let is_valid = supports.iter().all(|support| support.abs() <= UNBOUNDED);
            is_valid.then_some((angle, LogPolygon(supports)))
        };
        let parsed: Option<(Vec<f64>, _)> = rows.iter().map(parse_row).collect();
        let is_grid = |angles: &[f64]| {
            matches!(angles, [0.0, _, .., PI]) && angles.is_sorted_by(|x, y| x < y)
        };
        let is_class = 0.0 < min_damping && min_damping <= 1.0 && gain[0] * gain[1] > 0.0;
        let Some((angles, polygons)) = parsed.filter(|(angles, _)| is_grid(angles) && is_class)
        else {
            return Err(Error::invalid(
                "process",
                "is not as `identify` wrote it; identify the log again",
            ));
        };
        let class =
            ProcessClass { delay: [min_delay, max_delay], zero: [min_zero, max_zero], min_damping };
        Ok(Self { class, gain, angles, polygons })
    }

    /// For each frequency: radians per sample, and then the supports of ln G along 24 directions.
    pub fn to_rows(&self) -> Vec<Vec<f64>> {
        let rows = self.angles.iter().zip(&self.polygons);
        rows.map(|(&angle, polygon)| [&[angle], &polygon.0[..]].concat()).collect()
    }

    /// The models that the envelope was proved for.
    pub fn class(&self) -> ProcessClass {
        self.class
    }

    /// The range of K. For an integrator it is the output's slope per sample and unit of input.
    pub fn gain(&self) -> [f64; 2] {
        self.gain
    }

    /// Delays every model by one sample.
    pub(crate) fn add_delay(&mut self) {
        for (polygon, angle) in self.polygons.iter_mut().zip(&self.angles) {
            *polygon = polygon.translate(Complex::new(0.0, -angle), 0.0);
        }
    }

    pub(crate) fn sign(&self) -> f64 {
        self.gain[0].signum()
    }

    /// A bound on the second derivative of ln G by the frequency, from `angle` upwards, without the
    /// part of the fractional delay.
    fn bound_curvature(&self, angle: f64) -> f64 {
        // A root at a distance x from Δ contributes 1/x + 1/x². Of a pair of poles, only one can be
        // closer than |Δ|.
        let size = evaluate_difference(angle).norm();
        let zero = match self.class.zero {
            [0.0, 0.0] => f64::INFINITY,
            [0.0, _] => 1.0,
            _ => 0.5,
        };
        let distances = [1.0, 1.0, self.class.min_damping, zero].map(|fraction| fraction * size);
        distances.iter().map(|distance| distance.recip() + distance.powi(-2)).sum()
    }

    /// A polygon that contains ln G at `angle` for every model. Within one `interval` of the grid,
    /// its supports are linear in `angle`.
    pub(crate) fn interpolate(&self, interval: usize, angle: f64) -> LogPolygon {
        let (low, high) = (self.angles[interval], self.angles[interval + 1]);
        if low == 0.0 {
            return if angle == 0.0 { self.polygons[0] } else { LogPolygon::PLANE };
        }
        let fraction = (angle - low) / (high - low);
        let blend =
            |x: f64, y: f64| if x.max(y) >= UNBOUNDED { UNBOUNDED } else { x + fraction * (y - x) };
        let mut polygon = self.polygons[interval].combine(&self.polygons[interval + 1], blend);
        let (weight, curvature) = ((high - low).powi(2) / 8.0, self.bound_curvature(low));
        let of_delay = (2.0 * (0.5 * high).cos()).powi(-2);
        for (index, support) in polygon.0.iter_mut().enumerate() {
            let total = curvature + if index == MAX_GAIN { 0.0 } else { of_delay };
            *support = (*support + weight * total).min(UNBOUNDED);
        }
        polygon
    }

    /// The index of the grid interval that contains `angle`.
    pub(crate) fn find_interval(&self, angle: f64) -> usize {
        self.angles.partition_point(|&low| low <= angle).clamp(1, self.angles.len() - 1) - 1
    }

    /// A polygon that contains ln G at `angle` for every model.
    pub(crate) fn get_polygon(&self, angle: f64) -> LogPolygon {
        if angle > PI * (1.0 + 1e-9) {
            return LogPolygon::PLANE;
        }
        self.interpolate(self.find_interval(angle), angle.min(PI))
    }

    /// Whether any zero changes G by less than 10% below the grid's lowest positive frequency.
    pub(crate) fn has_fast_zero(&self) -> bool {
        self.class.zero.iter().all(|zero| zero.abs() * self.angles[1] < 0.1)
    }

    /// A lower bound on |G| at all frequencies below the grid's lowest positive one.
    pub(crate) fn bound_low_frequency_gain(&self) -> f64 {
        // Against its size at that frequency, a real factor changes by at most 2, and the factor of
        // a pair that is nearer to Δ by at most 1 + 1/damping more.

        let change = 16.0 * (1.0 + self.class.min_damping.recip());
        if self.has_fast_zero() { self.polygons[1].gain_range()[0] / change } else { 0.0 }
    }
}
