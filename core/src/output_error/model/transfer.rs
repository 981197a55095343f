//! One output as transfer functions of the inputs, over a common denominator.

use crate::output_error::model::polynomial::{at_frequency, filter, monic, roots};
use crate::output_error::{Orders, Quantity};
use crate::{Complex, Matrix, Result};

/// The model y = Σ (b/a)·u, summed over the inputs. [`Orders`] defines a, b and θ.
#[derive(Debug, Clone, PartialEq)]
pub struct TransferModel {
    orders: Orders,
    parameters: Vec<f64>,
}

impl TransferModel {
    /// From the denominator `a`, and a numerator and a delay for each input. All coefficients are
    /// divided by the first of `a`, which is usually 1.
    pub fn new(a: &[f64], b: &[Vec<f64>], nk: &[usize]) -> Result<Self> {
        let nb = b.iter().map(Vec::len).collect();
        let orders = Orders::new(a.len().saturating_sub(1), nb, nk.to_vec())?;
        let parameters = a[1..].iter().chain(b.iter().flatten()).map(|value| value / a[0]);
        Self::from_parameters(orders, parameters.collect())
    }

    /// From θ.
    pub fn from_parameters(orders: Orders, parameters: Vec<f64>) -> Result<Self> {
        Quantity::Parameters.exactly(parameters.len(), orders.parameters())?;
        Quantity::Parameters.finite(&parameters)?;
        Ok(Self { orders, parameters })
    }

    /// The same model in `wider` orders, with zeros for the terms that it lacks.
    pub(crate) fn padded_to(&self, wider: &Orders) -> Result<Self> {
        let mut parameters = vec![0.0; wider.parameters()];
        for (place, &value) in self.orders.places_in(wider)?.into_iter().zip(&self.parameters) {
            parameters[place] = value;
        }
        Self::from_parameters(wider.clone(), parameters)
    }

    /// The model from these of its `inputs` alone.
    pub fn of_inputs(&self, inputs: &[usize]) -> Result<Self> {
        inputs.iter().try_for_each(|&input| self.orders.check_input(input))?;
        let b: Vec<_> = inputs.iter().map(|&input| self.b(input).to_vec()).collect();
        let nk: Vec<_> = inputs.iter().map(|&input| self.orders.nk()[input]).collect();
        Self::new(&self.a(), &b, &nk)
    }

    /// The same model for an output and inputs that are each divided by their scale.
    pub fn scaled(&self, output_scale: f64, input_scales: &[f64]) -> Result<Self> {
        let units = self.orders.units(output_scale, input_scales)?;
        let parameters = self.parameters.iter().zip(units).map(|(value, unit)| value * unit);
        Self::from_parameters(self.orders.clone(), parameters.collect())
    }

    /// The orders and delays.
    pub fn orders(&self) -> &Orders {
        &self.orders
    }

    /// θ.
    pub fn parameters(&self) -> &[f64] {
        &self.parameters
    }

    /// The denominator (1, a₁, …, a_na).
    pub fn a(&self) -> Vec<f64> {
        monic(&self.parameters[..self.orders.na()])
    }

    /// The numerator of `input`, without its delay. Panics if there is no such input.
    pub fn b(&self, input: usize) -> &[f64] {
        &self.parameters[self.orders.numerator(input)]
    }

    /// The output from rest. `inputs` has a row for each input and a column for each step.
    pub fn simulate(&self, inputs: &Matrix) -> Result<Vec<f64>> {
        Quantity::Inputs.exactly(inputs.nrows(), self.orders.inputs())?;
        let mut output = vec![0.0; inputs.ncols()];
        let numerators = &self.parameters[self.orders.na()..];
        for ((input, lag), coefficient) in self.orders.input_lags().zip(numerators) {
            for (sum, value) in output.iter_mut().skip(lag).zip(&inputs.row(input)) {
                *sum += coefficient * value;
            }
        }
        filter(&self.a(), &mut output);
        Ok(output)
    }

    /// The frequency response from `input`, delay included, at `angle` radians per sample. Panics
    /// if there is no such input.
    pub fn response(&self, input: usize, angle: f64) -> Complex {
        let delay = Complex::cis(-angle * self.orders.nk()[input] as f64);
        delay * at_frequency(self.b(input), angle) / at_frequency(&self.a(), angle)
    }

    /// The poles in the z-plane, the slowest first.
    pub fn poles(&self) -> Vec<Complex> {
        roots(&self.a())
    }

    /// Whether a pole is farther outside the unit circle than rounding can move a multiple pole.
    pub fn is_unstable(&self) -> bool {
        const POLE_ROUNDING_TOLERANCE: f64 = 3e-4;
        self.poles()[0].norm() > 1.0 + POLE_ROUNDING_TOLERANCE
    }

    /// The zeros of `input` in the z-plane. Panics if there is no such input.
    pub fn zeros(&self, input: usize) -> Vec<Complex> {
        roots(self.b(input))
    }
}
