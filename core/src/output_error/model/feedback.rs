//! A controller that runs during a test, and where the signal enters its loop.

use crate::numerics::vector::add_multiple;
use crate::output_error::model::polynomial::{convolve, filter, product};
use crate::output_error::{Controller, TransferModel};

/// The loop u = C·(r − y) + v, in which the signal is either v or r.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Feedback {
    /// C.
    pub controller: Controller,
    /// The multiple of the signal that r is. With `None`, the signal is v.
    pub setpoint: Option<f64>,
}

impl Feedback {
    /// The signal is added to the controller's output.
    pub fn at_input(controller: Controller) -> Self {
        Self { controller, setpoint: None }
    }

    /// The signal is added to the setpoint.
    pub fn at_setpoint(controller: Controller) -> Self {
        Self { controller, setpoint: Some(1.0) }
    }

    /// The same loop for an output and an input that are each divided by their scale. The signal is
    /// divided by the input's.
    pub fn scaled(self, output_scale: f64, input_scale: f64) -> Self {
        let ratio = output_scale / input_scale;
        let controller = self.controller.scale(ratio);
        Self { controller, setpoint: self.setpoint.map(|multiple| multiple / ratio) }
    }

    /// n, d and m of d·u + n·y = m·signal.
    pub(crate) fn polynomials(&self) -> [Vec<f64>; 3] {
        let [n, d] = self.controller.to_polynomials();
        let m = self.setpoint.map_or(d.clone(), |multiple| product(&n, &[multiple]));
        [n, d, m]
    }

    /// The output and the total input from rest, in the loop around the first input of `model`.
    pub fn respond(&self, model: &TransferModel, signal: &[f64]) -> [Vec<f64>; 2] {
        let [n, d, m] = &self.polynomials();
        let (a, b, delay) = (&model.a(), model.b(0), model.orders().nk()[0]);
        let whole = combined([d, n], [a, b], delay);
        [[&[][..], m], [m, &[]]]
            .map(|factors| quotient(&combined(factors, [a, b], delay), &whole, signal))
    }
}

/// The first of the `factors` times a, plus the second times b with its `delay`.
pub(crate) fn combined(factors: [&[f64]; 2], [a, b]: [&[f64]; 2], delay: usize) -> Vec<f64> {
    let (own, delayed) = (product(factors[0], a), product(factors[1], b));
    let mut sum = vec![0.0; own.len().max(delay + delayed.len())];
    add_multiple(&mut sum, 1.0, &own);
    add_multiple(&mut sum[delay..], 1.0, &delayed);
    sum
}

/// (`above`/`below`)·`signal`, from rest.
pub(crate) fn quotient(above: &[f64], below: &[f64], signal: &[f64]) -> Vec<f64> {
    let [above, below] = [above, below].map(|it| product(it, &[below[0].recip()]));
    let mut result = vec![0.0; signal.len()];
    convolve(&above, signal, &mut result);
    filter(&below, &mut result);
    result
}
