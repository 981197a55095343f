//! A filter with the gain of 1/a that does not diverge, even if a is unstable.
//!
//! The least ‖e‖ with a·e = r depends on |a| alone. So mirroring a's unstable roots in the unit
//! circle, with its gain kept, changes no residual's size.

use crate::output_error::model::polynomial::{
    convolve, convolve_adjoint, filter, filter_adjoint, roots, with_conjugate_roots,
};
use crate::output_error::model::reflection::to_reflection;

/// Up to this growth over a record, 1/a itself loses too few digits to matter.
const MAX_PLAIN_GROWTH: f64 = 10.0;

/// The filter `gain`/`stable` for a denominator a. It is 1/a, unless that would diverge.
#[derive(Debug, Clone)]
pub struct Inverse {
    a: Vec<f64>,
    pub(crate) stable: Vec<f64>,
    /// 1 over the product of the moduli of the roots that were mirrored.
    pub(crate) gain: f64,
}

impl Inverse {
    /// For `a` = (1, a₁, …), on records of so many `rows`.
    pub fn new(a: &[f64], rows: usize) -> Self {
        let roots = if to_reflection(a).is_some() { Vec::new() } else { roots(a) };
        if !roots.first().is_some_and(|root| root.norm().powf(rows as f64) > MAX_PLAIN_GROWTH) {
            return Self::plain(a);
        }
        Self {
            a: a.into(),
            gain: roots.iter().map(|root| root.norm().max(1.0).recip()).product(),
            stable: with_conjugate_roots(roots.iter().map(|root| root / root.norm_sqr().max(1.0))),
        }
    }

    pub(crate) fn plain(a: &[f64]) -> Self {
        Self { a: Vec::new(), stable: a.into(), gain: 1.0 }
    }

    /// Filters `signal`, from rest.
    pub fn apply(&self, signal: &mut [f64]) {
        filter(&self.stable, signal);
        self.scale(signal);
    }

    pub(crate) fn apply_adjoint(&self, signal: &mut [f64]) {
        filter_adjoint(&self.stable, signal);
        self.scale(signal);
    }

    /// Takes an output to what the filter makes of a times it.
    pub(crate) fn pass(&self, signal: &mut [f64]) {
        if !self.a.is_empty() {
            let given = signal.to_vec();
            convolve(&self.a, &given, signal);
            self.apply(signal);
        }
    }

    /// Takes the filtered error of the difference equation back to the output error. The part of an
    /// unstable pole runs backwards in time.
    pub fn to_output_error(&self, signal: &mut [f64]) {
        if !self.a.is_empty() {
            self.apply_adjoint(signal);
            let given = signal.to_vec();
            convolve_adjoint(&self.a, &given, signal);
        }
    }

    fn scale(&self, signal: &mut [f64]) {
        if self.gain != 1.0 {
            signal.iter_mut().for_each(|value| *value *= self.gain);
        }
    }
}
