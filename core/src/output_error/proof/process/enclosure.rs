//! The members within one cell, enclosed in the feasible region of its linear constraint.

use super::cell::ProcessCell;
use super::constraint::{GAIN, ResidualConstraint, VARIABLE_COUNT, Variables};
use super::feasible_region::FeasibleRegion;
use crate::output_error::model::process::Dynamics;

/// The scaled variables of every member lie in `region`, and within `extents`.
pub(super) struct ProcessEnclosure {
    pub cell: ProcessCell,
    pub gain: [f64; 2],
    pub region: FeasibleRegion,
    pub extents: [[f64; 2]; VARIABLE_COUNT],
}

impl ProcessEnclosure {
    /// `None` if the `constraint` proves that `cell` has no member for the energy `bound`.
    pub fn new(cell: ProcessCell, constraint: ResidualConstraint, bound: f64) -> Option<Self> {
        let region = FeasibleRegion::new(constraint.rows, bound.sqrt())?;
        let get_extent = |index: usize| {
            [-1.0, 1.0].map(|sign: f64| {
                let objective =
                    std::array::from_fn(|other| if other == index { sign } else { 0.0 });
                sign * region.find_cut(&objective).bound(&objective)
            })
        };
        let extents: [[f64; 2]; VARIABLE_COUNT] = std::array::from_fn(get_extent);
        extents.iter().all(|[low, high]| low <= high).then_some(Self {
            cell,
            gain: constraint.gain,
            region,
            extents,
        })
    }

    fn unscale(&self, index: usize, position: f64) -> f64 {
        let [low, high] = if index == GAIN { self.gain } else { self.cell.0[index] };
        (low + 0.5 * (1.0 + position) * (high - low)).clamp(low, high)
    }

    /// The smallest cell that contains the enclosure, and its range of K.
    pub fn get_bounding_box(&self) -> (ProcessCell, [f64; 2]) {
        let get_range =
            |index: usize| self.extents[index].map(|position| self.unscale(index, position));
        (ProcessCell(std::array::from_fn(get_range)), get_range(GAIN))
    }

    /// The dynamics at a `point` of the scaled variables.
    pub fn get_dynamics(&self, point: &Variables) -> Dynamics {
        Dynamics(std::array::from_fn(|index| self.unscale(index, point[index])))
    }
}
