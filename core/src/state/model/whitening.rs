//! Coordinates in which a record's regressors are orthonormal.

use crate::numerics::dense::{identity, invert_lower, is_finite, spectral_norm, triangular_factor};
use crate::state::model::dynamics::{gram, transform};
use crate::{Error, Infeasibility, Matrix, Result, Weight, capacity, margins};

/// A matrix W such that Ψ = WΦ has orthonormal rows.
#[derive(Debug, Clone)]
pub struct Whitening {
    matrix: Matrix,
    defect: f64,
}

impl Whitening {
    /// Fails if the regressors in `record` are linearly dependent to working precision.
    pub fn of(record: &Matrix) -> Result<Self> {
        capacity::check("record", "rows", record.nrows(), capacity::STATES + capacity::INPUTS)?;
        if !is_finite(record)
            || record
                .row_iter()
                .any(|row| row.amax() != 0.0 && !margins::REGRESSOR_RANGE.contains(&row.amax()))
        {
            return Err(Error::overflow("the model's response"));
        }
        let dependent = || Infeasibility::SignalNotExciting.error();
        if record.ncols() < record.nrows() {
            return Err(dependent());
        }
        let matrix = invert_lower(&triangular_factor(record)).ok_or_else(dependent)?;
        // Each regressor carries rounding errors in proportion to its size, and W magnifies them.
        let magnification: f64 =
            matrix.column_iter().zip(record.row_iter()).map(|(w, row)| w.norm() * row.norm()).sum();
        let rounding = margins::LEAST_DEFECT
            + margins::SIMULATION_ULPS
                * f64::EPSILON
                * (record.ncols() as f64).sqrt()
                * magnification;
        let defect = rounding
            + (gram(&transform(&matrix, record.clone())) - identity(record.nrows())).norm();
        if defect < margins::LARGEST_DEFECT {
            Ok(Self { matrix, defect })
        } else {
            Err(dependent())
        }
    }

    /// W.
    pub fn matrix(&self) -> &Matrix {
        &self.matrix
    }

    /// A bound on ‖ΨΨᵀ − I‖, with an allowance for rounding in Φ. It is below 0.001.
    pub fn defect(&self) -> f64 {
        self.defect
    }

    /// ‖W·D^(1/2)‖: the record meets ΦΦᵀ ⪰ γD exactly when √γ times this is at most 1.
    ///
    /// # Panics
    /// If the goal has another order.
    pub fn goal_norm(&self, goal: &Weight) -> f64 {
        spectral_norm(&(&self.matrix * goal.factor()))
    }
}
