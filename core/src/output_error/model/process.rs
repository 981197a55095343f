//! Process models: a gain, up to three poles, a dead time and an optional zero.
//!
//! With the backward difference Δ = 1 − q⁻¹, and all times in samples,
//!
//! G = K·(1 + z·Δ)·D(d) / (r + Δ + m·Δ² + n·Δ³).
//!
//! D(d) delays by d samples, and interpolates linearly between whole samples. The denominator is
//! linear in r, m and n, and r = 0 is an integrator. No zero can cancel the steady gain.

use std::f64::consts::{PI, TAU};

use super::polynomial::{product, roots};
use crate::output_error::{ContinuousModel, Orders, TransferModel};
use crate::{Complex, Result};

/// The indices of r, m, n, d and z in a [`Dynamics`].
pub(crate) const RATE: usize = 0;
pub(crate) const SECOND_ORDER: usize = 1;
pub(crate) const THIRD_ORDER: usize = 2;
pub(crate) const DELAY: usize = 3;
pub(crate) const ZERO: usize = 4;
pub(crate) const PARAMETER_COUNT: usize = 5;
/// The powers of Δ that r, m and n multiply.
pub(crate) const POWERS: [usize; 3] = [0, 2, 3];

/// The largest r: a lag of a thousandth of a sample, which stands for a static gain.
pub(crate) const MAX_RATE: f64 = 1000.0;
/// The largest m, in record lengths. With r = 0 it stands for a double integrator.
pub(crate) const MAX_SECOND_ORDER: f64 = 10.0;

/// The parameters on which the response depends nonlinearly: r, m, n, d and z.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Dynamics(pub [f64; PARAMETER_COUNT]);

/// Δ at `angle` radians per sample, without the cancellation of 1 − cos.
pub(crate) fn evaluate_difference(angle: f64) -> Complex {
    Complex::new(2.0 * (0.5 * angle).sin().powi(2), angle.sin())
}

/// The principal logarithm of a `value` whose square neither overflows nor underflows.
pub(crate) fn get_log(value: Complex) -> Complex {
    Complex::new(0.5 * value.norm_sqr().ln(), value.arg())
}

/// ln D(`delay`) at `angle`, with a phase that is continuous from 0.
pub(crate) fn evaluate_log_delay(delay: f64, angle: f64) -> Complex {
    get_log(1.0 - delay.fract() * evaluate_difference(angle)) - Complex::I * angle * delay.floor()
}

/// The logarithm of a stable denominator's `value`, whose phase lies in [0, 3π/2).
pub(crate) fn get_denominator_log(value: Complex) -> Complex {
    let principal = get_log(value);
    principal + Complex::I * if principal.im < -0.25 * PI { TAU } else { 0.0 }
}

impl Dynamics {
    /// One lag with this `time_constant`, and this `delay`.
    pub fn from_lag(time_constant: f64, delay: f64) -> Self {
        Self([time_constant.recip().min(MAX_RATE), 0.0, 0.0, delay, 0.0])
    }

    /// Multiplies a denominator of at most second order by 1 + `time_constant`·Δ.
    pub fn with_lag(self, time_constant: f64) -> Self {
        let [rate, second, _, delay, zero] = self.0;
        let scale = 1.0 + rate * time_constant;
        let higher = [second + time_constant, second * time_constant].map(|term| term / scale);
        Self([rate / scale, higher[0], higher[1], delay, zero])
    }

    pub fn with_value(mut self, index: usize, value: f64) -> Self {
        self.0[index] = value;
        self
    }

    pub fn pole_count(&self) -> usize {
        if self.0[THIRD_ORDER] > 0.0 { 3 } else { 1 + usize::from(self.0[SECOND_ORDER] > 0.0) }
    }

    /// The four coefficients of the denominator in q⁻¹.
    pub fn denominator(&self) -> [f64; 4] {
        let [rate, second, third, ..] = self.0;
        let sum = rate + 1.0 + second + third;
        [sum, -1.0 - 2.0 * second - 3.0 * third, second + 3.0 * third, -third]
    }

    pub fn evaluate_denominator(&self, difference: Complex) -> Complex {
        let [rate, second, third, ..] = self.0;
        rate + difference * (1.0 + difference * (second + difference * third))
    }

    /// ln(G/K) at `angle`, with a phase that is continuous from 0.
    pub fn evaluate_log_response(&self, angle: f64) -> Complex {
        let difference = evaluate_difference(angle);
        (1.0 + self.0[ZERO] * difference).ln() + evaluate_log_delay(self.0[DELAY], angle)
            - get_denominator_log(self.evaluate_denominator(difference))
    }

    /// Lowers m and n until the damping is at least `min_damping`.
    pub fn with_min_damping(mut self, min_damping: f64) -> Self {
        let [rate, second, third, ..] = self.0;
        let pair = 4.0 * min_damping.powi(2);
        self.0[SECOND_ORDER] = second.min(0.999 / (pair * rate));
        let third = third.min(self.0[SECOND_ORDER].powi(2) / pair);
        let mut candidates =
            (0..40).map(|step| self.with_value(THIRD_ORDER, third * 0.93f64.powi(step)));
        let damped = candidates.find(|it| third == 0.0 || it.get_damping() >= min_damping);
        damped.unwrap_or(self.with_value(THIRD_ORDER, 0.0))
    }

    /// The least damping ratio of the denominator's roots in Δ; 1 if all are real.
    pub fn get_damping(&self) -> f64 {
        let [rate, second, third, ..] = self.0;
        let pairs = roots(&[third, second, 1.0, rate]).into_iter().filter(|root| root.im != 0.0);
        pairs.map(|root| -root.re / root.norm()).fold(1.0, f64::min)
    }
}

/// A process model with its gain K.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct ProcessModel {
    pub dynamics: Dynamics,
    pub gain: f64,
}

impl ProcessModel {
    /// θ of the transfer function with `pole_count` poles and `term_count` numerator terms after a
    /// delay of `whole_delay` samples. The model's own delay may be up to one sample longer.
    pub fn get_coefficients(
        &self,
        pole_count: usize,
        term_count: usize,
        whole_delay: usize,
    ) -> Vec<f64> {
        let [.., delay, zero] = self.dynamics.0;
        let fraction = delay - whole_delay as f64;
        let numerator = product(&[1.0 - fraction, fraction], &[1.0 + zero, -zero]);
        let denominator = self.dynamics.denominator();
        let numerator = numerator[..term_count].iter().map(|term| self.gain * term);
        let terms = denominator[1..=pole_count].iter().copied().chain(numerator);
        terms.map(|term| term / denominator[0]).collect()
    }

    /// The continuous model with the same poles, gain and mean delay behind a hold. It has a dead
    /// time where the exact equivalent has fast zeros.
    pub fn to_continuous(self, sample_time: f64) -> ContinuousModel {
        let [rate, second, third, delay, zero] = self.dynamics.0;
        let terms = &[third, second, 1.0, rate][3 - self.dynamics.pole_count()..];
        let (mut poles, mut gain, mut dead_time) =
            (Vec::new(), Complex::from(self.gain / terms[0]), delay - 0.5);
        for root in roots(terms) {
            let pole = -(1.0 - root).ln();
            let is_slow = root.norm() < 1e-6;
            gain *= if is_slow { Complex::ONE } else { pole / root } / sample_time;
            dead_time += if is_slow { -0.5 } else { (pole.inv() - root.inv()).re };
            poles.push(pole / sample_time);
        }
        let numerator =
            [gain.re * zero * sample_time, gain.re][usize::from(zero == 0.0)..].to_vec();
        ContinuousModel {
            numerator,
            poles,
            delay: (dead_time * 100.0).round().max(0.0) / 100.0 * sample_time,
        }
    }

    pub fn to_transfer_model(self) -> Result<TransferModel> {
        let (pole_count, whole_delay) =
            (self.dynamics.pole_count(), self.dynamics.0[DELAY] as usize);
        let term_count = 2 + usize::from(self.dynamics.0[ZERO] != 0.0);
        let orders = Orders::new(pole_count, vec![term_count], vec![whole_delay])?;
        TransferModel::from_parameters(
            orders,
            self.get_coefficients(pole_count, term_count, whole_delay),
        )
    }
}

/// The process models that a set is proved for. Each has up to three poles, of which one may be an
/// integrator. Times are in samples.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ProcessClass {
    /// The range of the delay, which includes the hold's own sample.
    pub delay: [f64; 2],
    /// The range of the zero's time constant: [0, 0] without a zero, negative for an inverse
    /// response. It never includes values between −1 and 0.
    pub zero: [f64; 2],
    /// The least damping ratio of a pair of poles.
    pub min_damping: f64,
}
