//! The filter W that restricts the bound on the output error e to a frequency band: ‖W·e‖² ≤ γ.

use std::f64::consts::PI;

use super::polynomial::{filter, product};
use crate::{Error, Result};

/// A first-order high-pass times a first-order low-pass, with a gain of at most 1.
///
/// W commutes with a linear plant. A proof therefore runs on W·u and W·y, with the free responses
/// of W as further nuisance regressors.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ErrorFilter {
    /// The corner frequencies in radians per sample. 0 and π disable the respective stage.
    corners: [f64; 2],
}

impl Default for ErrorFilter {
    fn default() -> Self {
        Self { corners: [0.0, PI] }
    }
}

impl ErrorFilter {
    /// From the lower and the upper corner in radians per sample. A lower corner of 0 disables the
    /// high-pass, and an upper corner of π or more disables the low-pass.
    pub fn new([low, high]: [f64; 2]) -> Result<Self> {
        if !(0.0 <= low && low < high.min(PI)) {
            let message = "must be [low, high] with 0 ≤ low < high, and low below the Nyquist \
                           frequency; or `auto`, or `all`";
            return Err(Error::invalid("disturbance.band_hz", message));
        }
        Ok(Self { corners: [low, high.min(PI)] })
    }

    /// The lower and the upper corner in radians per sample.
    pub fn corners(&self) -> [f64; 2] {
        self.corners
    }

    /// Whether W is 1.
    pub fn is_identity(&self) -> bool {
        self.order() == 0
    }

    pub(crate) fn has_high_pass(&self) -> bool {
        self.corners[0] > 0.0
    }

    pub(crate) fn without_low_pass(self) -> Self {
        Self { corners: [self.corners[0], PI] }
    }

    /// The number of free responses of W.
    pub(crate) fn order(&self) -> usize {
        usize::from(self.has_high_pass()) + usize::from(self.corners[1] < PI)
    }

    /// The gain of the high-pass stage at the first sample of its impulse response.
    pub(crate) fn high_pass_gain(&self) -> f64 {
        0.5 * (1.0 + (-self.corners[0]).exp())
    }

    pub(crate) fn denominator(&self) -> Vec<f64> {
        let enabled = self.corners.into_iter().filter(|&corner| 0.0 < corner && corner < PI);
        enabled.fold(vec![1.0], |result, corner| product(&result, &[1.0, -(-corner).exp()]))
    }

    /// Replaces `signal` by W·`signal`, from rest.
    pub fn apply(&self, signal: &mut [f64]) {
        if self.is_identity() {
            return;
        }
        let [_, high] = self.corners;
        let gain = self.high_pass_gain() * if high < PI { -(-high).exp_m1() } else { 1.0 };
        if self.has_high_pass() {
            apply_difference(signal);
        }
        signal.iter_mut().for_each(|value| *value *= gain);
        filter(&self.denominator(), signal);
    }

    pub(crate) fn apply_adjoint(&self, signal: &mut [f64]) {
        signal.reverse();
        self.apply(signal);
        signal.reverse();
    }

    /// Applies W to a `signal` that had its first value at all earlier times.
    pub(crate) fn apply_from_steady_state(&self, signal: &mut [f64]) {
        let Some(&first) = signal.first().filter(|_| !self.is_identity()) else { return };
        signal.iter_mut().for_each(|value| *value -= first);
        self.apply(signal);
        if !self.has_high_pass() {
            signal.iter_mut().for_each(|value| *value += first);
        }
    }

    /// The signals that the state of W adds to the free responses of a system with this `impulse`
    /// response.
    pub(crate) fn get_free_responses(&self, impulse: &[f64]) -> Vec<Vec<f64>> {
        if self.is_identity() {
            return Vec::new();
        }
        let mut response = impulse.to_vec();
        filter(&self.denominator(), &mut response);
        (0..self.order()).map(|lag| delay_signal(&response, lag)).collect()
    }
}

/// Replaces `signal` by (1 − q⁻¹)·`signal`, from rest.
pub(crate) fn apply_difference(signal: &mut [f64]) {
    let mut previous = 0.0;
    for value in signal {
        (*value, previous) = (*value - previous, *value);
    }
}

/// Returns `signal` divided by 1 − q⁻¹, from rest.
pub(crate) fn running_sum(signal: &[f64]) -> Vec<f64> {
    let mut sum = 0.0;
    let add = |value: &f64| {
        sum += value;
        sum
    };
    signal.iter().map(add).collect()
}

/// Returns `signal` delayed by `lag` samples, at the same length.
pub(crate) fn delay_signal(signal: &[f64], lag: usize) -> Vec<f64> {
    let lag = lag.min(signal.len());
    [&vec![0.0; lag][..], &signal[..signal.len() - lag]].concat()
}

#[cfg(test)]
#[test]
fn gain_is_at_most_one_and_near_one_inside_the_band() {
    let mut impulse = super::polynomial::unit_impulse(20_000);
    ErrorFilter::new([0.002, 0.5]).unwrap().apply(&mut impulse);
    let gain = |angle: f64| super::polynomial::at_frequency(&impulse, angle).norm();
    assert!((0..=300).all(|index| gain(PI * f64::from(index) / 300.0) <= 1.0));
    approx::assert_relative_eq!(gain(0.03), 1.0, epsilon = 0.01);
    approx::assert_relative_eq!(gain(0.002), 0.5f64.sqrt(), epsilon = 0.01);
    approx::assert_relative_eq!(gain(0.5), 0.5f64.sqrt(), epsilon = 0.01);
}
