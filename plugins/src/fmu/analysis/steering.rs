//! Feedback that takes an FMU to rest when its states cannot be set, also if it is undamped.
//!
//! It acts on the last change of the state, Δx, and on the inputs' deviation, v. Both are zero only
//! at rest with the operating inputs, so a rough model is enough and the rest point need not be
//! known: Δx⁺ = AΔx + Bδ and v⁺ = v + δ, with δ from a linear-quadratic regulator.

use tarex_core::{Matrix, Result};

use super::linear::Linear;
use super::response::{Response, TEST_AMPLITUDES};
use crate::fmu::vector::{Vector, is_finite, stack_vectors};

/// The time constant that the regulator aims at, in steps.
const PACE: f64 = 4.0;
/// The horizon of its Riccati recursion: many time constants.
const HORIZON: usize = 100;

#[derive(Debug, Clone)]
pub(in crate::fmu) struct Steering {
    /// The length of its steps.
    pub(super) stride: f64,
    gain: Matrix,
    /// For each input, the deviation that moves the FMU by its whole size.
    units: Vector,
}

impl Steering {
    /// Designs the regulator for the `linear` part, with variables scaled by a test's `response`.
    pub(super) fn new(linear: &Linear, response: &Response, stride: f64) -> Result<Option<Self>> {
        let states = linear.states();
        let amplitudes = response.amplitudes();
        let inputs = amplitudes.len();
        let scales = stack_vectors(&response.motions().rows(0, states).into(), &amplitudes);
        let model = linear.model()?.in_scaled_units(scales.as_slice());

        let mut a = Matrix::identity(states + inputs, states + inputs);
        a.view_mut((0, 0), (states, states)).copy_from(&model.a());
        let mut b = model.b().resize_vertically(states + inputs, 0.0);
        b.rows_mut(states, inputs).fill_with_identity();
        let weights =
            Vector::from_fn(states + inputs, |i, _| if i < states { 1.0 } else { PACE.powi(-2) });
        let weights = Matrix::from_diagonal(&weights);
        let mut cost = weights.clone();
        let mut gain = Matrix::zeros(inputs, states + inputs);
        for _ in 0..HORIZON {
            let curvature = b.tr_mul(&cost) * &b + Matrix::identity(inputs, inputs);
            let Some(factor) = curvature.cholesky() else { return Ok(None) };
            gain = -factor.solve(&(b.tr_mul(&cost) * &a));
            let closed = &a + &b * &gain;
            cost = &weights + gain.tr_mul(&gain) + closed.tr_mul(&cost) * closed;
        }
        let gain = gain.map_with_location(|i, j, entry| entry * amplitudes[i] / scales[j]);
        Ok(is_finite(&gain).then(|| Self { stride, gain, units: amplitudes / TEST_AMPLITUDES[0] }))
    }

    /// The inputs' deviation for the next step.
    pub(super) fn next_inputs(&self, change: &Vector, inputs: Vector) -> Vector {
        &self.gain * stack_vectors(change, &inputs) + inputs
    }

    /// How far these deviations would move the FMU, as a share of its size.
    pub(super) fn effect(&self, inputs: &Vector) -> f64 {
        inputs.component_div(&self.units).amax()
    }
}
