//! The continuous-time model that gives a sampled one behind a zero-order hold.

use crate::numerics::root::bisect;
use crate::output_error::TransferModel;
use crate::output_error::model::polynomial::{with_conjugate_roots, with_roots};
use crate::{Complex, Matrix};

/// A pole this close to 1 counts as lying just inside, so that its partial fraction is finite.
const INTEGRATOR_TOLERANCE: f64 = 1e-9;
/// The relative error of the step response that is accepted. Nearly coincident poles can exceed it.
const STEP_RESPONSE_TOLERANCE: f64 = 1e-5;
/// A coefficient whose term stays below this fraction up to the Nyquist frequency is rounding.
const COEFFICIENT_TOLERANCE: f64 = 1e-6;
/// The bisection steps for the time at which the response starts.
const BISECTION_STEPS: usize = 60;

/// G(s) = e^(−`delay`·s)·`numerator`(s)/Π(s − pole), from one input.
#[derive(Debug, Clone, PartialEq)]
pub struct ContinuousModel {
    /// With the highest power of s first.
    pub numerator: Vec<f64>,
    /// In radians per second, the slowest first.
    pub poles: Vec<Complex>,
    /// The dead time in seconds.
    pub delay: f64,
}

impl ContinuousModel {
    /// Π(s − pole), with the highest power of s first.
    pub fn denominator(&self) -> Vec<f64> {
        with_conjugate_roots(self.poles.iter().copied())
    }
}

impl TransferModel {
    /// The model from `input` whose step response, sampled every `sample_time` seconds, is this
    /// one's. There is none for a real pole at or below zero, or for more than na + 1 terms. Panics
    /// if there is no such input.
    pub fn continuous(&self, input: usize, sample_time: f64) -> Option<ContinuousModel> {
        let (b, nk, poles) = (self.b(input), self.orders().nk()[input], self.poles());
        if b.len() > poles.len() + 1 || poles.iter().any(|pole| pole.im == 0.0 && pole.re <= 0.0) {
            return None;
        }
        // k samples after nk, the step response is first + Σ weight·(pole^k − 1)/rate.
        let off_one = |pole: Complex| {
            if (pole - 1.0).norm() < INTEGRATOR_TOLERANCE {
                Complex::from(1.0 - INTEGRATOR_TOLERANCE)
            } else {
                pole
            }
        };
        let poles: Vec<Complex> = poles.into_iter().map(off_one).collect();
        let mode = |(at, &pole): (usize, &Complex)| {
            let others = poles.iter().enumerate().filter(|other| other.0 != at);
            let apart: Complex = others.map(|(_, other)| 1.0 - other / pole).product();
            let top = b.iter().rev().fold(Complex::ZERO, |sum, term| sum / pole + term);
            (pole.ln(), top / apart * pole.ln() * pole / (pole - 1.0))
        };
        let modes: Vec<(Complex, Complex)> = poles.iter().enumerate().map(mode).collect();
        let step = |time: f64| {
            let grown = modes.iter().map(|&(rate, weight)| {
                let half = 0.5 * rate * time;
                (weight * 2.0 * half.exp() * half.sinh() / rate).re
            });
            b[0] + grown.sum::<f64>()
        };
        // With one term more than poles, the response starts between two samples, or with a jump.
        let starts_smoothly = b.len() <= poles.len() || step(-1.0) * b[0] < 0.0;
        let step_count = if b.len() > poles.len() { BISECTION_STEPS } else { 0 };
        let start = bisect([-1.0, 0.0], step_count, f64::midpoint, |time| step(time) * b[0] <= 0.0);
        let (start, jump) = match nk {
            1.. if starts_smoothly => (start, 0.0),
            _ => (0.0, b[0]),
        };

        let rates: Vec<Complex> = modes.iter().map(|mode| mode.0).collect();
        let mut numerator: Vec<Complex> =
            with_roots(rates.iter().copied()).iter().map(|it| it * jump).collect();
        for (at, &(rate, weight)) in modes.iter().enumerate() {
            let others = with_roots(rates[..at].iter().chain(&rates[at + 1..]).copied());
            let residue = weight * (rate * start).exp();
            numerator[1..].iter_mut().zip(others).for_each(|(sum, term)| *sum += residue * term);
        }
        let size = numerator.iter().fold(0.0, |most: f64, term| most.max(term.re.abs()));
        let scaled = (0..)
            .zip(&numerator)
            .skip_while(|(_, term)| term.re.abs() < COEFFICIENT_TOLERANCE * size);
        let numerator: Vec<f64> =
            scaled.map(|(lower, term)| term.re / sample_time.powi(lower)).collect();

        let mut unit_step = Matrix::zeros(self.orders().inputs(), nk + 4 * poles.len() + 20);
        unit_step.row_mut(input).fill(1.0);
        let sampled = self.simulate(&unit_step).ok()?;
        let level = sampled.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
        let mut errors =
            sampled[nk..].iter().enumerate().map(|(k, value)| (step(k as f64) - value).abs());
        (errors.all(|error| error <= STEP_RESPONSE_TOLERANCE * level) && !numerator.is_empty())
            .then(|| ContinuousModel {
                numerator,
                poles: rates.iter().map(|rate| rate / sample_time).collect(),
                delay: (nk as f64 + start) * sample_time,
            })
    }
}

#[cfg(test)]
#[test]
fn known_plants_come_back_from_their_samples() {
    use approx::assert_relative_eq;
    let continuous = |a: &[f64], b: &[f64], nk| {
        TransferModel::new(a, &[b.to_vec()], &[nk]).unwrap().continuous(0, 2.0)
    };
    // 3·e^(−6.5s)/(10s + 1).
    let (pole, part) = ((-0.2f64).exp(), (-0.15f64).exp());
    let lag = continuous(&[1.0, -pole], &[3.0 * (1.0 - part), 3.0 * (part - pole)], 4).unwrap();
    assert_relative_eq!(
        &[lag.numerator[0], lag.poles[0].re, lag.delay][..],
        &[0.3, -0.1, 6.5][..],
        epsilon = 1e-9
    );
    assert_eq!(lag.numerator.len(), 1);
    // 1/(s·(10s + 1)).
    let b = [2.0 - 10.0 * (1.0 - pole), 10.0 * (1.0 - pole) - 2.0 * pole];
    let drive = continuous(&[1.0, -1.0 - pole, pole], &b, 1).unwrap();
    assert_relative_eq!(&drive.numerator[..], &[0.1][..], epsilon = 1e-7);
    assert!(drive.delay == 0.0 && drive.poles[0].norm() < 1e-8);
    // (5s + 1)/(10s + 1), which jumps.
    let lead = continuous(&[1.0, -pole], &[0.5, 0.5 - pole], 0).unwrap();
    assert_relative_eq!(&lead.numerator[..], &[0.5, 0.1][..], epsilon = 1e-9);
    assert_eq!(continuous(&[1.0, 0.4], &[1.0], 1), None);
}
