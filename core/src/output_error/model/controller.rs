//! A sampled controller as a transfer function, whatever form its settings have.

use std::f64::consts::PI;

use super::process::evaluate_difference;
use crate::Complex;
use crate::output_error::TransferModel;

/// The maximum number of coefficients of the numerator and of the denominator.
const MAX_TERM_COUNT: usize = 8;

type Terms = [f64; MAX_TERM_COUNT];

/// u = C·(reference − y), with C = n/d.
///
/// n and d are stored in ascending powers of the difference δ = 1 − q⁻¹. An integrator is then an
/// exact zero coefficient, and responses keep their digits at low frequencies.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Controller {
    terms: [Terms; 2],
    term_count: usize,
    /// The seconds between two runs of the controller.
    pub sample_time: f64,
}

impl Controller {
    /// Takes n and d in ascending powers of δ.
    pub(crate) fn new<const N: usize>(polynomials: [[f64; N]; 2], sample_time: f64) -> Self {
        const { assert!(N <= MAX_TERM_COUNT) };
        let pad = |terms: [f64; N]| std::array::from_fn(|power| *terms.get(power).unwrap_or(&0.0));
        Self { terms: polynomials.map(pad), term_count: N, sample_time }
    }

    /// Returns `factor`·C.
    pub(crate) fn scale(mut self, factor: f64) -> Self {
        self.terms[0] = self.terms[0].map(|term| factor * term);
        self
    }

    /// Returns n and d in ascending powers of δ.
    pub(crate) fn get_difference_terms(&self) -> [&[f64]; 2] {
        self.terms.each_ref().map(|terms| &terms[..self.term_count])
    }

    /// Returns n and d in ascending powers of the delay q⁻¹, scaled so that d starts with 1.
    pub(crate) fn to_polynomials(self) -> [Vec<f64>; 2] {
        self.to_delay_terms().map(|terms| terms[..self.term_count].into())
    }

    fn to_delay_terms(self) -> [Terms; 2] {
        let expanded = self.get_difference_terms().map(|terms| {
            let mut sum = [0.0; MAX_TERM_COUNT];
            for term in terms.iter().rev() {
                (1..terms.len()).rev().for_each(|power| sum[power] -= sum[power - 1]);
                sum[0] += term;
            }
            sum
        });
        expanded.map(|terms| terms.map(|term| term / expanded[1][0]))
    }

    /// Returns C at `angle` radians per sample.
    pub fn response(&self, angle: f64) -> Complex {
        self.evaluate(evaluate_difference(angle))
    }

    /// Returns C at δ = `difference`.
    pub(crate) fn evaluate(&self, difference: Complex) -> Complex {
        let [numerator, denominator] = self
            .get_difference_terms()
            .map(|terms| terms.iter().rfold(Complex::ZERO, |sum, term| sum * difference + term));
        numerator / denominator
    }

    /// Returns |C| at the Nyquist frequency, which multiplies the fastest noise of the sensor.
    pub(crate) fn get_noise_gain(&self) -> f64 {
        self.response(PI).norm()
    }

    /// Returns the limit of δ·C at δ = 0: the integral gain per sample, or 0 without an integrator.
    pub(crate) fn get_integral_gain(&self) -> f64 {
        let [numerator, denominator] = &self.terms;
        if denominator[0] == 0.0 { numerator[0] / denominator[1] } else { 0.0 }
    }

    /// Returns the controller at rest, as a function from each control error to the next input.
    pub fn start(&self) -> impl FnMut(f64) -> f64 + Clone + use<> {
        let ([numerator, denominator], term_count) = (self.to_delay_terms(), self.term_count);
        // The transposed direct form II. The last state stays zero.
        let mut state = [0.0; MAX_TERM_COUNT];
        move |error| {
            let effort = numerator[0] * error + state[0];
            for lag in 1..term_count {
                state[lag - 1] = state[lag] + numerator[lag] * error - denominator[lag] * effort;
            }
            effort
        }
    }

    /// Simulates the loop around the first input of `model`, and yields the output and the
    /// controller's output of each step. From rest, the reference steps to `setpoint` and `load` is
    /// added to the input.
    pub(crate) fn simulate_step<'a>(
        &self,
        model: &'a TransferModel,
        [setpoint, load]: [f64; 2],
    ) -> impl Iterator<Item = [f64; 2]> + use<'a> {
        let (a, b, delay) = (model.a(), model.b(0), model.orders().nk()[0]);
        let mut controller = self.start();
        let feedthrough = if delay == 0 { b[0] } else { 0.0 };
        let return_difference = 1.0 + feedthrough * controller.clone()(1.0);
        let (mut outputs, mut inputs) = (Vec::new(), Vec::new());
        std::iter::repeat_with(move || {
            let convolve = |terms: &[f64], history: &[f64], lag: usize| -> f64 {
                terms.iter().zip(history.iter().rev().skip(lag)).map(|(x, y)| x * y).sum()
            };
            inputs.push(0.0);
            let mut output = convolve(b, &inputs, delay) - convolve(&a[1..], &outputs, 0);
            if feedthrough != 0.0 {
                output += feedthrough * (controller.clone()(setpoint) + load);
                output /= return_difference;
            }
            let effort = controller(setpoint - output);
            inputs[outputs.len()] = effort + load;
            outputs.push(output);
            [output, effort]
        })
    }
}
