//! Gains and phases from the envelope of a set of process models.

use super::{BodePoint, Ranged};
use crate::output_error::proof::envelope_bounds::center_phase;
use crate::output_error::{ResponseEnvelope, TransferModel};

impl ResponseEnvelope {
    /// The ranges at `angle` around the `nominal` model, whose continuous `phase` is in radians.
    pub(super) fn get_bode_point(
        &self,
        nominal: &TransferModel,
        angle: f64,
        frequency_hz: f64,
        phase: f64,
    ) -> BodePoint {
        let (response, polygon) = (nominal.response(0, angle), self.get_polygon(angle));
        let relative = center_phase(polygon.translate(-(self.sign() * response).ln(), 0.0));
        let response_error = relative.bound_relative_error();
        let [low, high] = polygon.gain_range();
        let gain = Ranged { value: response.norm(), low, high };
        let [low, high] = relative.phase_range().map(|change| (phase + change).to_degrees());
        let phase_degrees = match response_error {
            ..1.0 => Ranged { value: phase.to_degrees(), low, high },
            _ => Ranged::unbounded(phase.to_degrees()),
        };
        BodePoint { frequency_hz, gain, phase_degrees, response_error }
    }

    /// The range of the steady gain, whose nominal `value` is given.
    pub(super) fn get_steady_gain(&self, value: f64) -> Ranged {
        let [first, second] = self.get_polygon(0.0).gain_range().map(|gain| self.sign() * gain);
        Ranged { value, low: first.min(second), high: first.max(second) }
    }
}
