//! Linear spaces of signals.

use crate::Matrix;

/// A linear space of sequences, given by its orthogonal projection so that no basis is stored.
pub trait Basis: Send + Sync {
    /// The number of free coefficients of one input.
    fn dimension(&self) -> usize;

    /// Replaces each row of `signal` by the nearest member.
    fn project(&self, signal: &mut Matrix);
}

/// Every sequence of a given length.
pub(crate) struct Unrestricted(pub usize);

impl Basis for Unrestricted {
    fn dimension(&self) -> usize {
        self.0
    }

    fn project(&self, _: &mut Matrix) {}
}
