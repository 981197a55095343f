//! Fixed waveforms, which a design only scales.

use std::f64::consts::TAU;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::frequencies::band;
use super::{InputFamily, Signals};
use crate::error::positive;
use crate::{Experiment, Matrix, Numbers, Result, capacity};

/// A pseudo-random binary sequence of maximal length.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Prbs {
    /// The steps for which each bit is held.
    pub hold: usize,
    /// The amplitude, or one for each input. With it, the signal is played as it is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub amplitude: Option<Numbers>,
}

impl Prbs {
    /// Each bit is held for `hold` steps, and a design chooses the amplitude.
    pub fn new(hold: usize) -> Self {
        Self { hold, amplitude: None }
    }

    /// Played as it is, at this amplitude or at one for each input.
    pub fn with_amplitude(self, amplitude: Numbers) -> Self {
        Self { amplitude: Some(amplitude), ..self }
    }
}

impl Default for Prbs {
    fn default() -> Self {
        Self { hold: 1, amplitude: None }
    }
}

/// Feedback masks of maximal-length Galois shift registers of 2, 3, … 22 bits.
const MASKS: [u32; 21] = [
    0x3, 0x6, 0xC, 0x14, 0x30, 0x60, 0xB8, 0x110, 0x240, 0x500, 0xE08, 0x1C80, 0x3802, 0x6000,
    0xD008, 0x12000, 0x20400, 0x72000, 0x90000, 0x14_0000, 0x30_0000,
];

/// One period of the shortest maximal-length sequence with at least `length` bits.
fn maximal_sequence(length: usize) -> Vec<f64> {
    let index = (0..MASKS.len()).find(|index| (4 << index) > length).unwrap_or(MASKS.len() - 1);
    let period = (4_u32 << index) - 1;
    // An irregular first state avoids the long runs that follow a sparse one.
    let mut register = 0x002D_9E35 & period;
    let shift = |_| {
        let bit = register & 1;
        register = (register >> 1) ^ (MASKS[index] * bit);
        2.0 * f64::from(bit) - 1.0
    };
    (0..period).map(shift).collect()
}

#[typetag::serde(name = "prbs")]
impl InputFamily for Prbs {
    fn signals(&self, experiment: &Experiment, inputs: usize) -> Result<Signals> {
        let hold = capacity::check("input.hold", "steps", self.hold, experiment.steps)?;
        let bits = experiment.steps.div_ceil(hold);
        // Each input takes its own stretch of the period, so the inputs are nearly uncorrelated.
        let sequence = maximal_sequence(bits * inputs);
        let waveform = Matrix::from_fn(inputs, experiment.steps, |i, k| {
            sequence[(i * bits + k / hold) % sequence.len()]
        });
        with_amplitude(waveform, self.amplitude.as_ref())
    }
}

/// A sinusoid whose frequency rises linearly.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Chirp {
    /// The first and the last frequency in hertz; from zero to the Nyquist frequency if left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub band_hz: Option<[f64; 2]>,
    /// The amplitude, or one for each input. With it, the signal is played as it is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub amplitude: Option<Numbers>,
}

impl Chirp {
    /// A sweep from `low` to `high` hertz, whose amplitude a design chooses.
    pub fn with_band_hz(low: f64, high: f64) -> Self {
        Self { band_hz: Some([low, high]), amplitude: None }
    }

    /// Played as it is, at this amplitude or at one for each input.
    pub fn with_amplitude(self, amplitude: Numbers) -> Self {
        Self { amplitude: Some(amplitude), ..self }
    }
}

#[typetag::serde(name = "chirp")]
impl InputFamily for Chirp {
    fn signals(&self, experiment: &Experiment, inputs: usize) -> Result<Signals> {
        let [low, high] = band(self.band_hz, experiment)?;
        let steps = experiment.steps;
        // The inputs start at different points of the sweep, so they never share a frequency.
        let waveform = Matrix::from_fn(inputs, steps, |i, k| {
            let time = ((k + i * steps / inputs) % steps) as f64;
            (TAU * time * (low + 0.5 * (high - low) * time / steps as f64)).sin()
        });
        with_amplitude(waveform, self.amplitude.as_ref())
    }
}

fn with_amplitude(mut waveform: Matrix, amplitude: Option<&Numbers>) -> Result<Signals> {
    let Some(amplitude) = amplitude else { return Ok(Signals::Multiples(waveform)) };
    let amplitudes = amplitude.each("input.amplitude", waveform.nrows(), "input")?;
    for (mut row, amplitude) in waveform.row_iter_mut().zip(amplitudes) {
        row *= positive("input.amplitude", amplitude)?;
    }
    Ok(Signals::Fixed(waveform))
}

#[cfg(test)]
#[test]
fn every_register_gives_a_maximal_sequence() {
    for bits in 2..=22 {
        let sequence = maximal_sequence((1 << bits) - 1);
        let shifted = sequence.iter().cycle().skip(1);
        // Only a full period has one more +1 than −1, and an autocorrelation of −1.
        assert_eq!(sequence.iter().sum::<f64>(), 1.0, "{bits} bits");
        assert_eq!(sequence.iter().zip(shifted).map(|(a, b)| a * b).sum::<f64>(), -1.0);
    }
}
