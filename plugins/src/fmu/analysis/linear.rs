//! A linear part in the setup's states.

use tarex_core::{Matrix, Model, Result};

use super::response::{MAX_MISFIT, Response};
use crate::fmu::setup::Setup;
use crate::fmu::vector::{Vector, is_finite, stack_vectors};

/// The least singular value of a test's scaled regressors, below which noise would be fitted.
const INDEPENDENT: f64 = 1e-6;
/// A state that moves less than this share of the liveliest variable does not move.
const MOVED: f64 = 1e-9;
/// The iterations after which a singular value decomposition has failed.
pub(super) const SVD_ITERATIONS: usize = 10_000;

#[derive(Debug, Clone)]
pub(super) struct Linear {
    /// The sampled [A B].
    pub dynamics: Matrix,
    /// [C D] of the observed variables.
    pub observed: Matrix,
}

/// Singular values up to `least` count as zero.
pub(super) fn pseudo_inverse(matrix: Matrix, least: f64) -> Option<Matrix> {
    let matrix = Some(matrix).filter(is_finite)?;
    matrix.try_svd(true, true, f64::EPSILON, SVD_ITERATIONS)?.pseudo_inverse(least).ok()
}

/// The pseudo-inverse of a matrix whose rows are independent, whatever their sizes.
pub(super) fn right_inverse(matrix: &Matrix) -> Option<Matrix> {
    let rows = matrix.nrows();
    let balance = Matrix::from_diagonal(&Vector::from_fn(rows, |i, _| 1.0 / matrix.row(i).norm()));
    let balanced = &balance * matrix;
    let inverse = pseudo_inverse(balanced.clone(), INDEPENDENT)?;
    let rank = (balanced * &inverse).trace().round();
    (rank == rows as f64).then(|| inverse * balance)
}

impl Linear {
    /// From [A B; C D].
    pub fn new(system: &Matrix, states: usize) -> Self {
        Self {
            dynamics: system.rows(0, states).into(),
            observed: system.rows_range(states..).into(),
        }
    }

    /// From [A B; C D] in continuous time.
    pub fn sampled(system: &Matrix, states: usize, sample_time: f64) -> Result<Self> {
        let continuous = Self::new(system, states);
        let dynamics = continuous.model()?.sampled(sample_time)?.parameters().clone();
        Ok(Self { dynamics, ..continuous })
    }

    pub fn states(&self) -> usize {
        self.dynamics.nrows()
    }

    pub fn model(&self) -> Result<Model> {
        let a = self.dynamics.columns_range(..self.states()).into();
        Model::checked("plant", &a, &self.dynamics.columns_range(self.states()..).into())
    }

    /// The least-squares fit to a test. `None` if the test does not determine it.
    pub fn fit(setup: &Setup, response: &Response) -> Option<Self> {
        let states = setup.states.len();
        let motions = response.relative_motions();
        if motions.rows(0, states).min() <= MOVED * motions.max() {
            return None;
        }
        let after = response.after();
        let next: Matrix = after.rows(0, states).into();
        let dynamics = &next * right_inverse(&response.with_inputs(response.before(states)))?;
        // A very fast state looks like the held input, so feedthrough is the last explanation.
        let seen = after.rows_range(states..);
        let columns = dynamics.ncols();
        let observed = (seen * right_inverse(&next)?).resize_horizontally(columns, 0.0);
        let mut linear = Self { dynamics, observed };
        if let Some(inverse) = right_inverse(&response.with_inputs(next)) {
            let misfits = linear.misfits(response);
            for row in (0..seen.nrows()).filter(|row| misfits[states + row] > MAX_MISFIT) {
                linear.observed.set_row(row, &(seen.row(row) * &inverse));
            }
        }
        Some(linear)
    }

    /// The readings from rest, one after each step of `inputs`.
    pub fn respond(&self, inputs: &Matrix) -> Matrix {
        let mut state = Vector::zeros(self.states());
        let readings = inputs.column_iter().map(|input| {
            state = &self.dynamics * stack_vectors(&state, &input.into());
            stack_vectors(&state, &(&self.observed * stack_vectors(&state, &input.into())))
        });
        Matrix::from_columns(&readings.collect::<Vec<_>>())
    }

    /// For each variable, the largest error of a step as a share of its largest change in one.
    fn misfits(&self, response: &Response) -> Vector {
        let states = self.states();
        let mut errors = response.after();
        let seen = &self.observed * response.with_inputs(errors.rows(0, states).into());
        let next = &self.dynamics * response.with_inputs(response.before(states));
        errors.rows_mut(0, states).zip_apply(&next, |error, next| *error -= next);
        errors.rows_range_mut(states..).zip_apply(&seen, |error, seen| *error -= seen);
        let changes = response.changes();
        let misfit = |row: usize, _| errors.row(row).amax() / changes[row];
        let checked = |misfit: f64| if is_finite(&errors) { misfit } else { f64::INFINITY };
        Vector::from_fn(errors.nrows(), misfit).map(checked)
    }

    /// The variable that is missed most, and its misfit.
    pub fn misfit(&self, response: &Response) -> (usize, f64) {
        self.misfits(response).argmax()
    }
}
