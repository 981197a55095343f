//! Frequency responses, and bounds on them over a prior.

use std::f64::consts::TAU;

use crate::design::proof::claim::Claim;
use crate::numerics::dense::{eigen, is_finite, top_eigenvalue};
use crate::{Complex, ComplexMatrix, Error, Infeasibility, Matrix, Model, Result, margins};

/// A model's steady-state response at one frequency.
#[derive(Debug, Clone)]
pub struct FrequencyResponse {
    /// V = (e^{j2πω}I − A)⁻¹B, from the input to the state.
    pub input: ComplexMatrix,
    /// Y = (e^{j2πω}I − A)⁻¹, from the disturbance to the state.
    pub disturbance: ComplexMatrix,
}

impl FrequencyResponse {
    /// The response of `model` at `frequency`, in cycles per sample.
    pub fn of(model: &Model, frequency: f64) -> Result<Self> {
        // sin(π) is not quite zero in floating point, and the response at ½ must be real.
        let point =
            if frequency == 0.5 { Complex::from(-1.0) } else { Complex::cis(TAU * frequency) };
        let shifted = ComplexMatrix::from_diagonal_element(model.states(), model.states(), point)
            - model.a().map(Complex::from);
        let inverse = shifted.lu().try_inverse().filter(is_finite);
        let disturbance = inverse.ok_or(Infeasibility::PoleOnLine { frequency }.error())?;
        Ok(Self { input: &disturbance * model.b().map(Complex::from), disturbance })
    }

    /// The response of `model` at each of the `frequencies`.
    pub fn at_each(model: &Model, frequencies: &[f64]) -> Result<Vec<Self>> {
        frequencies.iter().map(|&frequency| Self::of(model, frequency)).collect()
    }

    /// V_φ = [V; I], from the input to the regressors.
    pub fn input_to_regressors(&self) -> ComplexMatrix {
        let (states, inputs) = self.input.shape();
        let mut stacked = self.input.clone().resize_vertically(states + inputs, Complex::ZERO);
        stacked.rows_mut(states, inputs).fill_with_identity();
        stacked
    }

    /// Y_φ = [Y; 0], from the disturbance to the regressors.
    pub fn disturbance_to_regressors(&self) -> ComplexMatrix {
        let (states, inputs) = self.input.shape();
        self.disturbance.clone().resize_vertically(states + inputs, Complex::ZERO)
    }

    /// The least bounds that cover this response, given that of the prior's centre, `nominal`.
    pub fn least_bounds(&self, nominal: &Self) -> LineBounds {
        let error = &self.input - &nominal.input;
        LineBounds::new(&error * error.adjoint(), &self.disturbance * self.disturbance.adjoint())
    }
}

/// The bounds at one frequency. Those at its mirror are their conjugates.
#[derive(Debug, Clone, PartialEq)]
pub struct LineBounds {
    /// A block of Γ̃_x: it bounds (V − V̂)(V − V̂)ᴴ.
    pub input_error: ComplexMatrix,
    /// A block of Γ_x: it bounds YYᴴ.
    pub disturbance: ComplexMatrix,
}

impl LineBounds {
    /// Both are Hermitian, positive semidefinite and of order nx.
    pub fn new(input_error: ComplexMatrix, disturbance: ComplexMatrix) -> Self {
        Self { input_error, disturbance }
    }

    /// The two bounds.
    pub fn parts(&self) -> [&ComplexMatrix; 2] {
        [&self.input_error, &self.disturbance]
    }

    /// Whether these bounds are at least `other`, up to rounding.
    pub fn covers(&self, other: &Self) -> bool {
        self.parts().into_iter().zip(other.parts()).all(|(own, other)| {
            eigen(own - other)
                .is_ok_and(|(values, _)| values[0] >= -margins::TRANSFER_COVER * own.norm())
        })
    }
}

/// The paper's four transfer bounds, for lines and their mirrors.
#[derive(Debug, Clone, PartialEq)]
pub struct TransferBounds {
    /// The frequencies, from 0 to ½ cycle per sample.
    pub frequencies: Vec<f64>,
    /// The diagonal blocks of Γ̃_x and Γ_x, one pair for each frequency.
    pub lines: Vec<LineBounds>,
    /// What they are worth.
    pub claim: Claim,
}

impl TransferBounds {
    /// Collects the bounds at `frequencies`.
    pub fn new(frequencies: &[f64], lines: Vec<LineBounds>, claim: Claim) -> Self {
        Self { frequencies: frequencies.to_vec(), lines, claim }
    }

    /// Checks that there is a pair of bounds of order `states` for each of at least one frequency.
    pub(crate) fn check_shapes(&self, states: usize) -> Result<()> {
        let mut parts = self.lines.iter().flat_map(LineBounds::parts);
        let is_complete = !self.lines.is_empty() && self.lines.len() == self.frequencies.len();
        if is_complete && parts.all(|part| part.shape() == (states, states)) {
            return Ok(());
        }
        let message = format!("must give two {states} × {states} bounds for each frequency");
        Err(Error::invalid("bounds", message))
    }

    /// Γ̃_φ, of order `regressors`.
    pub fn summed_input_error(&self, regressors: usize) -> Matrix {
        self.summed(regressors, |line| &line.input_error)
    }

    /// Γ_φ, of order `regressors`.
    pub fn summed_disturbance(&self, regressors: usize) -> Matrix {
        self.summed(regressors, |line| &line.disturbance)
    }

    /// ‖Γ̃_x‖.
    pub fn input_error_norm(&self) -> f64 {
        self.lines.iter().map(|line| top_eigenvalue(&line.input_error)).fold(0.0, f64::max)
    }

    /// ‖Γ_x‖.
    pub fn disturbance_norm(&self) -> f64 {
        self.lines.iter().map(|line| top_eigenvalue(&line.disturbance)).fold(0.0, f64::max)
    }

    fn summed(&self, order: usize, part: impl Fn(&LineBounds) -> &ComplexMatrix) -> Matrix {
        self.frequencies.iter().zip(&self.lines).fold(
            Matrix::zeros(order, order),
            |sum, (&frequency, line)| {
                sum + part(line).map(|entry| entry.re * sides(frequency)).resize(order, order, 0.0)
            },
        )
    }
}

/// How many two-sided lines a frequency stands for: 0 and ½ are their own mirrors.
pub(crate) fn sides(frequency: f64) -> f64 {
    if frequency == 0.0 || frequency == 0.5 { 1.0 } else { 2.0 }
}
