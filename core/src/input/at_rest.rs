//! Signals that are zero at chosen steps.

use super::Basis;
use crate::Matrix;
use crate::numerics::dense::without_parts_along;

/// How far a unit signal of the space must move a sample for that to be more than rounding.
const MOVABLE: f64 = 1e-8;

/// The members of a space that vanish at the pinned steps.
pub(super) struct AtRest {
    space: Box<dyn Basis>,
    pinned: Vec<usize>,
    /// Orthonormal rows: the directions of the space that move the pinned samples.
    excluded: Vec<Matrix>,
}

impl AtRest {
    pub fn new(space: Box<dyn Basis>, pinned: Vec<usize>, steps: usize) -> Self {
        let mut excluded: Vec<Matrix> = Vec::new();
        for &step in &pinned {
            let mut direction = Matrix::from_fn(1, steps, |_, k| f64::from(k == step));
            space.project(&mut direction);
            excluded.extend(without_parts_along(direction, &excluded).try_normalize(MOVABLE));
        }
        Self { space, pinned, excluded }
    }
}

impl Basis for AtRest {
    fn dimension(&self) -> usize {
        self.space.dimension().saturating_sub(self.excluded.len())
    }

    fn project(&self, signal: &mut Matrix) {
        self.space.project(signal);
        for direction in &self.excluded {
            *signal -= &*signal * direction.transpose() * direction;
        }
        *signal = zeroed(std::mem::take(signal), &self.pinned);
    }
}

pub(super) fn zeroed(mut signal: Matrix, steps: &[usize]) -> Matrix {
    steps.iter().for_each(|&step| signal.column_mut(step).fill(0.0));
    signal
}
