//! The branch and bound that all bounds on the peak of a limited output share.

use crate::numerics::branch_and_bound::{BoundedNode, Effort, Partition, bound_maximum};
use crate::progress::Monitor;
use crate::{Matrix, Result};

/// Bounds the peaks of all uncertain outputs of a problem.
pub(crate) trait PeakProver {
    /// Bounds each output's response to `signal`, from rest until it settles. `claims` has an entry
    /// for each output: a value that its proof has to decide, if any.
    fn bound_peaks(&self, signal: &Matrix, claims: &[Option<f64>]) -> Result<Vec<f64>>;
}

/// The bound on the peak of one output under one signal, over the cells of a prior.
pub(crate) trait CellPeak: Sync {
    type Cell: Send + Sync;
    /// How to divide a cell.
    type Split: Send + Sync;

    fn examine_cell(&self, cell: Self::Cell) -> PeakNode<Self>;

    /// Returns cells that cover all models of the prior in `cell`.
    fn split_cell(&self, cell: &Self::Cell, split: &Self::Split) -> Vec<Self::Cell>;
}

/// An examined cell.
pub(crate) struct PeakNode<P: CellPeak + ?Sized> {
    pub cell: P::Cell,
    pub split: P::Split,
    /// An upper bound on the peak in the cell. It is infinite or NaN if none was proved.
    pub bound: f64,
    /// A peak that a model of the prior attains, or zero.
    pub attained: f64,
}

impl<P: CellPeak> BoundedNode for PeakNode<P> {
    fn bound(&self) -> f64 {
        self.bound
    }

    fn attained(&self) -> f64 {
        self.attained
    }
}

/// Subdivides `root`, on which the peak is at most `root_bound` and at least `attained`.
pub(crate) fn bound_peak<P: CellPeak>(
    proof: &P,
    (root, root_bound): (P::Cell, f64),
    attained: f64,
    effort: Effort,
    monitor: &Monitor,
) -> Result<Partition<PeakNode<P>>> {
    let examine = |cell, parent_bound: f64| {
        let node = proof.examine_cell(cell);
        // `min` also replaces a NaN.
        PeakNode { bound: node.bound.min(parent_bound), ..node }
    };
    bound_maximum(examine(root, root_bound), attained, effort, monitor, |node| {
        let cells = proof.split_cell(&node.cell, &node.split);
        cells.into_iter().map(|cell| examine(cell, node.bound)).collect()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Interval bounds on x·(1 − x), whose maximum on [0, 1] is 1/4. A wide cell has none.
    struct Parabola;

    impl CellPeak for Parabola {
        type Cell = [f64; 2];
        type Split = f64;

        fn examine_cell(&self, cell @ [low, high]: [f64; 2]) -> PeakNode<Self> {
            let bound = if high - low > 0.3 { f64::NAN } else { high * (1.0 - low) };
            PeakNode { cell, split: low.midpoint(high), bound, attained: low * (1.0 - low) }
        }

        fn split_cell(&self, &[low, high]: &[f64; 2], &middle: &f64) -> Vec<[f64; 2]> {
            vec![[low, middle], [middle, high]]
        }
    }

    #[test]
    fn a_cell_without_a_bound_inherits_that_of_its_parent() {
        let bound = |cell_count| {
            let (root, effort) = (([0.0, 1.0], 7.0), Effort::new(cell_count, None));
            bound_peak(&Parabola, root, 0.0, effort, &Monitor::default()).unwrap().bound()
        };
        assert_eq!([bound(1), bound(3)], [7.0, 7.0]);
        assert!((0.25..0.251).contains(&bound(10_000)));
    }
}
