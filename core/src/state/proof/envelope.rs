//! Bounds on limited outputs that hold for every admissible plant and disturbance.

use nalgebra::DVector;

use super::sensitivity::StateSensitivity;
use crate::numerics::dense::{identity, is_finite};
use crate::progress::Monitor;
use crate::{Error, Matrix, Model, Output, Result, margins};

/// Bounds that are being added up, with a row for each output and a column for each step.
pub(super) struct Envelope<'a> {
    pub bounds: Matrix,
    centre: &'a Model,
    /// The outputs' coefficients of this step's states, as columns.
    now: Matrix,
    /// Those of the previous step's.
    before: Matrix,
    monitor: &'a Monitor,
}

impl<'a> Envelope<'a> {
    /// The absolute values along the centre's `record`.
    pub fn nominal(
        centre: &'a Model,
        outputs: &[Output],
        record: &Matrix,
        monitor: &'a Monitor,
    ) -> Self {
        let on_states = |pick: fn(&Output) -> &DVector<f64>| {
            Matrix::from_fn(centre.states(), outputs.len(), |i, j| pick(&outputs[j])[i])
        };
        let mut bounds = Matrix::zeros(outputs.len(), record.ncols());
        for (output, mut row) in outputs.iter().zip(bounds.row_iter_mut()) {
            row.iter_mut()
                .zip(output.along(record))
                .for_each(|(bound, value)| *bound = value.abs());
        }
        let (now, before) = (on_states(|output| &output.now), on_states(|output| &output.before));
        Self { bounds, centre, now, before, monitor }
    }

    /// Adds the effect of ΔJΦ̂, given `driven` = JΦ̂.
    pub fn add_first_order(&mut self, driven: &Matrix) -> Result<()> {
        let mut sensitivity = StateSensitivity::new(self.centre);
        for (step, drive) in driven.as_slice().chunks(self.centre.regressors()).enumerate() {
            self.monitor.check()?;
            sensitivity.advance(drive);
            let slopes = &sensitivity.now * &self.now + &sensitivity.before * &self.before;
            for (j, slope) in slopes.column_iter().enumerate() {
                self.bounds[(j, step + 1)] += slope.norm();
            }
        }
        Ok(())
    }

    /// Adds the effect of a disturbance whose norm is at most `amplitude` over any `window`
    /// consecutive steps. Returns the bound on its norm over all steps.
    pub fn add_admissible_disturbance(&mut self, amplitude: f64, window: usize) -> Result<f64> {
        let window = window.max(1);
        self.add_disturbance(&identity(self.centre.states()), amplitude, window)?;
        Ok(amplitude * ((self.bounds.ncols() - 1).div_ceil(window) as f64).sqrt())
    }

    /// Adds the effect of the disturbances `shape`·w with ‖w‖ ≤ `size` over any `window`
    /// consecutive steps.
    pub fn add_disturbance(&mut self, shape: &Matrix, size: f64, window: usize) -> Result<()> {
        // At step k the output is nowᵀw_{k−1} + carriedᵀx_{k−1}, and `gramian` is that of x_{k−1}.
        let a = self.centre.a();
        let a_transposed = a.transpose();
        let mut gramian = Matrix::zeros(a.nrows(), a.nrows());
        let carried = &a_transposed * &self.now + &self.before;
        let direct = shape.tr_mul(&self.now);
        let covariance = shape * shape.transpose();
        // For each output: the summed gains of the complete windows, and their squared ‖g‖.
        let mut complete_windows = vec![(0.0, 0.0); self.bounds.nrows()];
        for step in 1..self.bounds.ncols() {
            self.monitor.check()?;
            let weighted = &gramian * &carried;
            for (j, (gain_sum, earlier)) in complete_windows.iter_mut().enumerate() {
                let squared = weighted.column(j).dot(&carried.column(j)).abs()
                    + direct.column(j).norm_squared();
                let gain =
                    *gain_sum + f64::sqrt(f64::abs(squared - *earlier) + f64::EPSILON * *earlier);
                self.bounds[(j, step)] += gain * size;
                if step % window == 0 {
                    (*gain_sum, *earlier) = (gain, squared);
                }
            }
            gramian = &a * gramian * &a_transposed + &covariance;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Matrix> {
        Some(self.bounds * (1.0 + margins::ENVELOPE_ROUNDING))
            .filter(is_finite)
            .ok_or_else(|| Error::overflow("the bound on the states"))
    }
}
