//! The proof of a bound on an output's response from rest, for all points of the box.
//!
//! It is [that for a prior of coefficients](super::super::signal::peaks), with a Taylor model of
//! them in place of a cell's vertices.

use super::BoxSetting;
use crate::error::ParameterError;
use crate::numerics::branch_and_bound::Effort;
use crate::numerics::vector::dot;
use crate::output_error::model::gain::absolute_sum;
use crate::output_error::proof::signal::pairs::{ROUNDINGS, SMALL_ROUNDINGS};
use crate::output_error::proof::signal::peak_driver::{CellPeak, PeakNode, bound_peak};
use crate::output_error::proof::signal::peaks::{ModelResponse, loops};
use crate::parameters::Cell;
use crate::{Matrix, Result};

/// The proof for one output under one signal.
pub(super) struct TaylorPeak<'a> {
    pub setting: &'a BoxSetting<'a>,
    pub output: usize,
    pub signal: &'a Matrix,
}

impl CellPeak for TaylorPeak<'_> {
    type Cell = Cell;
    /// The expected gain from bisecting each axis, if it is known.
    type Split = Option<Vec<f64>>;

    fn split_cell(&self, cell: &Cell, gains: &Self::Split) -> Vec<Cell> {
        cell.halves(gains.as_deref()).map_or_else(|| vec![cell.clone()], Vec::from)
    }

    fn examine_cell(&self, cell: Cell) -> PeakNode<Self> {
        let (bound, attained, split) = self.bound_cell(&cell).unwrap_or((f64::INFINITY, 0.0, None));
        PeakNode { cell, split, bound, attained }
    }
}

impl TaylorPeak<'_> {
    /// Bounds the peak. `attained` is a peak that some point is known to reach.
    pub fn prove(&self, attained: f64, effort: Effort) -> Result<f64> {
        let root = (self.setting.equations.cell(), f64::INFINITY);
        let found = bound_peak(self, root, attained, effort, &self.setting.problem.monitor)?;
        let bound = found.finite_bound(|node| node.cell.share());
        bound.or_else(|share| ParameterError::OutOfCells { cells: found.examined, share }.fail())
    }

    /// Returns a bound, the peak at the centre, and the expected gain from bisecting each axis.
    fn bound_cell(&self, cell: &Cell) -> Option<(f64, f64, Option<Vec<f64>>)> {
        let Self { setting, output, signal } = *self;
        let (layout, variables) = (&setting.layouts[output], cell.variables());
        let own = setting.equations.over(cell)?.swap_remove(output);
        let centre = setting.equations.model(output, &own).ok()?;
        let mut changes =
            Matrix::from_diagonal(&own.remainder).insert_columns(0, own.terms.ncols() - 1, 0.0);
        changes.columns_mut(0, own.terms.ncols() - 1).copy_from(&own.terms.columns_range(1..));
        let axes = &setting.equations.expansion * changes;

        let response = ModelResponse::new(layout, centre.parameters(), signal);
        let (loops, rounding) = loops(layout, &centre.a(), &axes);
        let highest = |values: &[f64]| values.iter().fold(0.0, |most, it| it.abs().max(most));
        let (mut spread, mut sizes) = (vec![0.0; response.values.len()], Vec::new());
        for axis in axes.as_slice().chunks(axes.nrows()) {
            let change = response.change(axis);
            spread.iter_mut().zip(&change).for_each(|(sum, it)| *sum += it.abs());
            sizes.push(highest(&change));
        }
        let gains: Vec<f64> = loops.iter().map(|it| absolute_sum(it)).collect();
        let allowance = 1.0 + SMALL_ROUNDINGS + ROUNDINGS * rounding;
        let (gain, deviation) = (gains.iter().sum::<f64>() * allowance, highest(&spread));
        let moved = response.values.iter().zip(&spread).map(|(it, by)| it.abs() + by);
        let bound = (moved.fold(0.0, f64::max) + deviation * gain / (1.0 - gain)) * allowance;

        let widths = cell.relative_widths();
        let bent = |all: &[f64], at: usize| {
            let cubes: f64 = widths.iter().map(|it| it.powi(3)).sum();
            all[variables..].iter().sum::<f64>() * widths[at].powi(3) / cubes
        };
        let effort = |at: usize| {
            deviation * (gains[at] + bent(&gains, at))
                + sizes[at] * gain.min(1.0)
                + 2.0 * bent(&sizes, at)
        };
        // An unstable centre can overflow, and a maximum overlooks NaN.
        let sum = gain + dot(&spread, &spread) + dot(&response.values, &response.values);
        let bound = if gain < 1.0 && rounding < 1.0 { bound } else { f64::INFINITY };
        let split = Some((0..variables).map(effort).collect());
        sum.is_finite().then_some((bound, highest(&response.values), split))
    }
}
