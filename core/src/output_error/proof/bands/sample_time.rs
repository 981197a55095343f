//! A sample time that is only known to within a fraction: a frequency is then a range of angles.

use std::f64::consts::TAU;

use super::{Bands, BodePoint, Ranged};
use crate::{Complex, Result};

/// Over a range of angles, each pole and zero is resolved by so many points to its half-width.
const POINTS_PER_WIDTH: f64 = 8.0;
const MAX_POINTS: f64 = 64.0;

impl Ranged {
    /// Widened for a factor from 1 − `fraction` to 1 + `fraction` on it, to the `power` 1 or −1.
    pub(crate) fn widen_by_fraction(self, fraction: f64, power: i32) -> Self {
        let factors =
            [(1.0 - fraction).max(f64::MIN_POSITIVE), 1.0 + fraction].map(|it| it.powi(power));
        factors.into_iter().fold(self, |all, it| all.holding(self.low * it).holding(self.high * it))
    }
}

impl BodePoint {
    /// Widened to all that `other` allows.
    fn hull(self, other: Self) -> Self {
        let turn = (other.phase_degrees.value - self.phase_degrees.value).to_radians();
        let multiple = Complex::from_polar(other.gain.value / self.gain.value, turn);
        let radius = (multiple - 1.0).norm() + multiple.norm() * other.response_error;
        let response_error = self.response_error.max(radius);
        let both = |own: Ranged, theirs: Ranged| own.holding(theirs.low).holding(theirs.high);
        let phase_degrees = match response_error {
            ..1.0 => both(self.phase_degrees, other.phase_degrees),
            _ => Ranged::unbounded(self.phase_degrees.value),
        };
        Self { gain: both(self.gain, other.gain), phase_degrees, response_error, ..self }
    }
}

impl Bands {
    /// Widens the `points` from `input` to what they would be at the other possible sample times.
    pub(crate) fn widen_for_sample_time(
        &self,
        input: usize,
        points: &mut [BodePoint],
    ) -> Result<()> {
        let fraction = self.sample_time_uncertainty;
        if fraction == 0.0 {
            return Ok(());
        }
        let roots: Vec<_> = self.model.poles().into_iter().chain(self.model.zeros(input)).collect();
        for point in points {
            let angle = TAU * point.frequency_hz * self.sample_time;
            let distances = roots.iter().map(|root| (root - Complex::cis(angle)).norm());
            let width = distances.fold(1.0, f64::min);
            let count = (POINTS_PER_WIDTH * fraction * angle / width).ceil().clamp(1.0, MAX_POINTS);
            let shifts = (1..=count as usize).map(|at| fraction * at as f64 / count);
            let factors = shifts.flat_map(|shift| [(1.0 - shift).max(0.0), 1.0 + shift]);
            let others: Vec<f64> = factors.map(|factor| factor * point.frequency_hz).collect();
            *point = self
                .compute_bode_at_nominal_sample_time(input, &others)?
                .into_iter()
                .fold(*point, BodePoint::hull);
        }
        Ok(())
    }
}
