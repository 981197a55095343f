//! Sums of sinusoids with free amplitudes and phases.

use std::f64::consts::TAU;
use std::sync::Arc;

use rustfft::{Fft, FftPlanner};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::frequencies::{ROUNDING, band, folded, harmonic};
use super::{Basis, InputFamily, Signals, Unrestricted};
use crate::numerics::dense::without_parts_along;
use crate::{Complex, Error, Experiment, Matrix, Result, capacity};

/// A cosine and a sine for each line and input. With no setting, every harmonic of the record.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Multisine {
    /// The lines in cycles per sample, from 0 up to 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frequencies: Option<Vec<f64>>,
    /// The lines in hertz.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frequencies_hz: Option<Vec<f64>>,
    /// Use the harmonics from the first to the second frequency, in hertz.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub band_hz: Option<[f64; 2]>,
}

impl Multisine {
    /// Lines at `frequencies`, in cycles per sample.
    pub fn with_frequencies(frequencies: Vec<f64>) -> Self {
        Self { frequencies: Some(frequencies), ..Self::default() }
    }

    /// Lines at `frequencies`, in hertz.
    pub fn with_frequencies_hz(frequencies: Vec<f64>) -> Self {
        Self { frequencies_hz: Some(frequencies), ..Self::default() }
    }

    /// The record's harmonics from `low` to `high` hertz.
    pub fn with_band_hz(low: f64, high: f64) -> Self {
        Self { band_hz: Some([low, high]), ..Self::default() }
    }

    /// The lines between 0 and ½, and the key that chose them.
    fn lines(&self, experiment: &Experiment) -> Result<(Vec<f64>, &'static str)> {
        let Experiment { steps, sample_time } = *experiment;
        let (lines, key) = match (&self.frequencies, &self.frequencies_hz, self.band_hz) {
            (Some(lines), None, None) => {
                if let Some(line) = lines.iter().find(|line| !(0.0..1.0).contains(*line)) {
                    let message = format!(
                        "{line} is not from 0 up to 1 cycle per sample; for hertz use \
                         `frequencies_hz`"
                    );
                    return Err(Error::invalid("input.frequencies", message));
                }
                (folded(lines.iter().copied()), "input.frequencies")
            }
            (None, Some(hertz), None) => {
                if let Some(line) = hertz
                    .iter()
                    .find(|line| !(0.0..=0.5 + ROUNDING).contains(&(*line * sample_time)))
                {
                    let message = format!(
                        "{line} Hz must lie from 0 to {} Hz, the Nyquist frequency",
                        0.5 / sample_time
                    );
                    return Err(Error::invalid("input.frequencies_hz", message));
                }
                (folded(hertz.iter().map(|line| line * sample_time)), "input.frequencies_hz")
            }
            (None, None, band_hz) => {
                let [low, high] = band(band_hz, experiment)?;
                let all = (0..=steps / 2).map(|k| k as f64 / steps as f64);
                (
                    all.filter(|line| (low - ROUNDING..=high + ROUNDING).contains(line)).collect(),
                    "input.band_hz",
                )
            }
            _ => {
                return Err(Error::invalid(
                    "input",
                    "give only one of `frequencies`, `frequencies_hz` and `band_hz`",
                ));
            }
        };
        if lines.is_empty() {
            return Err(Error::invalid(key, "holds no line; add frequencies, or widen the band"));
        }
        Ok((lines, key))
    }
}

#[typetag::serde(name = "multisine")]
impl InputFamily for Multisine {
    fn signals(&self, experiment: &Experiment, _: usize) -> Result<Signals> {
        let (lines, key) = self.lines(experiment)?;
        let steps = experiment.steps;
        let harmonics: Option<Vec<usize>> =
            lines.iter().map(|&line| harmonic(line, steps)).collect();
        Ok(Signals::Span(match harmonics {
            Some(harmonics) if harmonics.len() > steps / 2 => Box::new(Unrestricted(steps)),
            Some(harmonics) => Box::new(Harmonics::new(&harmonics, steps)),
            None => {
                capacity::check(
                    key,
                    "lines off the harmonic grid",
                    lines.len(),
                    capacity::LINES.min(capacity::RECORD_ENTRIES / steps),
                )?;
                Box::new(FreeLines::new(&lines, steps))
            }
        }))
    }

    fn harmonics(&self, experiment: &Experiment, wanted: usize) -> Result<Vec<usize>> {
        let (lines, key) = self.lines(experiment)?;
        let steps = experiment.steps;
        let on_grid = |&line: &f64| {
            harmonic(line, steps).ok_or_else(|| {
                let message = format!(
                    "{line} cycles per sample is no multiple of 1/{steps}; the `spectral` method \
                     needs whole periods"
                );
                Error::invalid(key, message)
            })
        };
        let all: Vec<usize> = lines.iter().map(on_grid).collect::<Result<_>>()?;
        if self.frequencies.is_some() || self.frequencies_hz.is_some() || all.len() <= wanted {
            capacity::check(key, "lines", all.len(), capacity::LINES)?;
            return Ok(all);
        }
        Ok((0..wanted).map(|i| all[i * (all.len() - 1) / (wanted - 1).max(1)]).collect())
    }
}

/// Some of the record's harmonics: a mask on the Fourier transform.
struct Harmonics {
    kept: Vec<bool>,
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
}

impl Harmonics {
    fn new(harmonics: &[usize], steps: usize) -> Self {
        let mut kept = vec![false; steps];
        for &k in harmonics {
            (kept[k % steps], kept[(steps - k) % steps]) = (true, true);
        }
        let mut planner = FftPlanner::new();
        Self {
            kept,
            forward: planner.plan_fft_forward(steps),
            inverse: planner.plan_fft_inverse(steps),
        }
    }
}

impl Basis for Harmonics {
    fn dimension(&self) -> usize {
        self.kept.iter().filter(|&&kept| kept).count()
    }

    fn project(&self, signal: &mut Matrix) {
        let share = 1.0 / self.kept.len() as f64;
        for mut row in signal.row_iter_mut() {
            let mut lines: Vec<Complex> = row.iter().map(Complex::from).collect();
            self.forward.process(&mut lines);
            lines
                .iter_mut()
                .zip(&self.kept)
                .for_each(|(line, &kept)| *line *= if kept { share } else { 0.0 });
            self.inverse.process(&mut lines);
            row.iter_mut().zip(lines).for_each(|(sample, value)| *sample = value.re);
        }
    }
}

/// The RMS value that a sinusoid must keep, beside the earlier ones, to be more than rounding.
const DISTINCT: f64 = 1e-6;

/// Lines at any frequencies, as orthonormal rows.
struct FreeLines(Vec<Matrix>);

impl FreeLines {
    fn new(lines: &[f64], steps: usize) -> Self {
        let mut rows: Vec<Matrix> = Vec::new();
        for (line, wave) in
            lines.iter().flat_map(|line| [f64::cos, f64::sin].map(|wave| (line, wave)))
        {
            let samples = Matrix::from_fn(1, steps, |_, k| wave(TAU * line * k as f64));
            let row = without_parts_along(samples, rows.iter().chain(&rows));
            rows.extend(row.try_normalize(DISTINCT * (steps as f64).sqrt()));
        }
        Self(rows)
    }
}

impl Basis for FreeLines {
    fn dimension(&self) -> usize {
        self.0.len()
    }

    fn project(&self, signal: &mut Matrix) {
        *signal =
            self.0.iter().fold(&*signal * 0.0, |sum, row| sum + &*signal * row.transpose() * row);
    }
}

/// The amplitude of the sinusoid at each harmonic k/T ≤ ½, with a row for each input.
pub fn amplitude_spectrum(signal: &Matrix) -> Matrix {
    let steps = signal.ncols();
    let transform = FftPlanner::new().plan_fft_forward(steps);
    let mut spectrum = Matrix::zeros(signal.nrows(), steps / 2 + 1);
    for (row, mut amplitudes) in signal.row_iter().zip(spectrum.row_iter_mut()) {
        let mut lines: Vec<Complex> = row.iter().map(Complex::from).collect();
        transform.process(&mut lines);
        for (k, (amplitude, line)) in amplitudes.iter_mut().zip(lines).enumerate() {
            let sides = if k == 0 || 2 * k == steps { 1.0 } else { 2.0 };
            *amplitude = sides * line.norm() / steps as f64;
        }
    }
    spectrum
}
