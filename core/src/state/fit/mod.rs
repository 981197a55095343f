//! Least squares, and the set of models that the data do not falsify.

mod excitation;
pub(crate) mod parameters;
mod residuals;

use nalgebra::DVector;
pub use residuals::Residuals;

use crate::numerics::dense::{invert_lower, is_finite};
use crate::{
    Error, Infeasibility, Matrix, Model, ParameterSet, Regressor, Result, Weight, capacity, margins,
};

/// Rows gathered before they are folded into the triangular factor.
const BLOCK: usize = 256;

/// Gathers transitions in constant memory, as the QR factor of the rows (1, x, u, x⁺).
#[derive(Debug, Clone)]
pub struct LeastSquares {
    states: usize,
    inputs: usize,
    offset: bool,
    /// The triangular factor, with the waiting rows below it.
    rows: Matrix,
    transitions: usize,
}

impl LeastSquares {
    /// For x⁺ = Ax + Bu, plus a constant if `offset` is set.
    pub fn new(states: usize, inputs: usize, offset: bool) -> Result<Self> {
        capacity::check("data.states", "states", states, capacity::STATES)?;
        capacity::check("data.inputs", "inputs", inputs, capacity::INPUTS)?;
        let width = usize::from(offset) + 2 * states + inputs;
        Ok(Self {
            states,
            inputs,
            offset,
            rows: Matrix::zeros(width + BLOCK, width),
            transitions: 0,
        })
    }

    /// All transitions of one record: `states` has a column more than `inputs`.
    pub fn of_record(states: &Matrix, inputs: &Matrix, offset: bool) -> Result<Self> {
        if states.ncols() != inputs.ncols() + 1 {
            return Err(Error::invalid(
                "data",
                "a record needs the states x₀ … x_T and the inputs u₀ … u_{T−1}",
            ));
        }
        let mut gathered = Self::new(states.nrows(), inputs.nrows(), offset)?;
        for k in 0..inputs.ncols() {
            gathered.push(
                states.column(k).as_slice(),
                inputs.column(k).as_slice(),
                states.column(k + 1).as_slice(),
            );
        }
        Ok(gathered)
    }

    /// Adds one transition.
    ///
    /// # Panics
    /// If a slice has the wrong length.
    pub fn push(&mut self, state: &[f64], input: &[f64], next: &[f64]) {
        assert_eq!([state.len(), input.len(), next.len()], [self.states, self.inputs, self.states]);
        let width = self.rows.ncols();
        let constant = self.offset.then_some(&1.0);
        for (column, &value) in
            constant.into_iter().chain(state).chain(input).chain(next).enumerate()
        {
            self.rows[(width + self.transitions % BLOCK, column)] = value;
        }
        self.transitions += 1;
        if self.transitions.is_multiple_of(BLOCK) {
            self.rows = self.factor().resize_vertically(width + BLOCK, 0.0);
        }
    }

    fn factor(&self) -> Matrix {
        self.rows.clone().qr().unpack_r()
    }

    /// Solves for the model. Poor excitation is reported as an [`Infeasibility`].
    pub fn solve(&self) -> Result<Fit> {
        let states = self.states;
        let regressors = states + self.inputs;
        let first = usize::from(self.offset);
        let factor = self.factor();
        let unknowns = first + regressors;
        if self.transitions < unknowns {
            let transitions = self.transitions;
            return Err(Infeasibility::TooFewTransitions { transitions, unknowns }.error());
        }
        if !factor.norm().is_finite() {
            return Err(Error::overflow("the data"));
        }
        let weakly_excited =
            excitation::Factor { upper: &factor, first, states, regressors }.diagnose()?;

        let upper = factor.view((0, 0), (unknowns, unknowns));
        let solution = upper
            .solve_upper_triangular(&factor.view((0, unknowns), (unknowns, states)))
            .filter(is_finite);
        let solution = solution.ok_or_else(|| Error::overflow("the estimate"))?.transpose();
        let inverse =
            invert_lower(&upper.transpose()).ok_or_else(|| Error::overflow("the estimate"))?;
        let magnitude = factor.columns(unknowns, states).norm()
            + (upper.abs() * solution.abs().transpose()).norm();
        Ok(Fit {
            model: Model::from_parameters(solution.columns(first, regressors).into()),
            offset: self.offset.then(|| solution.column(0).into()),
            residual_energy: factor.view((unknowns, unknowns), (states, states)).norm_squared(),
            transitions: self.transitions,
            weakly_excited,
            // With the constant first, the trailing block is the factor of the centred Gram matrix.
            information: Weight::from_factor(
                &factor.view((first, first), (regressors, regressors)).transpose(),
            )?,
            offset_spread: inverse.column(0).norm(),
            rounding: margins::RESIDUAL_ULPS * f64::EPSILON * magnitude,
        })
    }
}

/// The least-squares estimate.
#[derive(Debug, Clone)]
pub struct Fit {
    /// θ̂_T.
    pub model: Model,
    /// The constant term, if one was fitted.
    pub offset: Option<DVector<f64>>,
    /// The residual sum of squares: the least energy bound that the data allow.
    pub residual_energy: f64,
    /// The number of transitions used.
    pub transitions: usize,
    /// The states and inputs of a combination that the disturbance alone moves as much as the data
    /// do. It is empty if there is none.
    pub weakly_excited: Vec<Regressor>,
    /// ΦΦᵀ.
    information: Weight,
    offset_spread: f64,
    /// How far rounding may have moved the residual's norm.
    rounding: f64,
}

impl Fit {
    /// √G, with G = γ − (residual energy).
    fn slack(&self, disturbance_energy: f64) -> Result<f64> {
        let slack = (disturbance_energy.sqrt() + self.rounding).powi(2) - self.residual_energy;
        if slack > 0.0 {
            return Ok(slack.sqrt());
        }
        Err(Error::BoundContradicted { bound: disturbance_energy, least: self.residual_energy })
    }

    /// Every model that explains the data with Σ‖w_k‖² ≤ `disturbance_energy`.
    pub fn set(&self, disturbance_energy: f64) -> Result<ParameterSet> {
        ParameterSet::new(
            self.model.clone(),
            self.information.widened(self.slack(disturbance_energy)?),
        )
    }

    /// The largest error of an entry of the offset, if one was fitted.
    pub fn offset_half_width(&self, disturbance_energy: f64) -> Result<Option<f64>> {
        let width = self.offset_spread * self.slack(disturbance_energy)?;
        Ok(self.offset.as_ref().map(|_| width))
    }

    /// Writes x⁺ − θ̂_T·φ − offset to `out`.
    ///
    /// # Panics
    /// If `next` and `out` differ in length.
    pub fn residual(&self, state: &[f64], input: &[f64], next: &[f64], out: &mut [f64]) {
        out.copy_from_slice(next);
        let columns = self.model.parameters().as_slice().chunks_exact(out.len());
        let constant = self.offset.iter().map(|offset| (offset.as_slice(), &1.0));
        for (column, value) in columns.zip(state.iter().chain(input)).chain(constant) {
            out.iter_mut().zip(column).for_each(|(rest, entry)| *rest -= entry * value);
        }
    }
}

#[cfg(test)]
#[test]
fn the_set_is_exactly_the_models_that_keep_the_bound() {
    let mut random = crate::Random::new(0, "test");
    let (regressors, next) = (random.normal(3, 700).add_scalar(5.0), random.normal(2, 700));
    let mut gathered = LeastSquares::new(2, 1, true).unwrap();
    for (phi, x) in regressors.column_iter().zip(next.column_iter()) {
        gathered.push(&phi.as_slice()[..2], &phi.as_slice()[2..], x.as_slice());
    }
    let fit = gathered.solve().unwrap();
    // The least disturbance energy of a model, over all offsets.
    let energy =
        |model: &Model| (&next - model.parameters() * &regressors).column_variance().sum() * 700.0;
    approx::assert_relative_eq!(energy(&fit.model), fit.residual_energy, max_relative = 1e-10);
    let bound = 1.5 * fit.residual_energy;
    let on_boundary = fit.set(bound).unwrap().member(&random.on_sphere(2, 3));
    approx::assert_relative_eq!(energy(&on_boundary), bound, max_relative = 1e-9);
    std::assert_matches!(fit.set(0.99 * fit.residual_energy), Err(Error::BoundContradicted { .. }));
}
