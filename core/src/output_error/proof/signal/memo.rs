//! Caches a result for the multiples of one signal, since all bounds here are homogeneous in it.

use std::cell::RefCell;

use crate::margins::SAME_SHAPE;
use crate::{Matrix, Result};

/// The latest signal, at a peak of 1, with the goal's multiple and the result.
pub(crate) struct Memo<T>(RefCell<Option<(Matrix, f64, T)>>);

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self(RefCell::new(None))
    }
}

impl<T: Clone> Memo<T> {
    pub(crate) fn get_latest(&self) -> Option<T> {
        self.0.borrow().as_ref().map(|(.., result)| result.clone())
    }

    /// Returns the result for `signal` divided by its peak, which must not be zero. It is reused
    /// only if every sample agrees with the signal that it was computed for.
    pub(crate) fn get(
        &self,
        signal: &Matrix,
        compute: impl FnOnce(&Matrix) -> Result<T>,
    ) -> Result<T> {
        self.get_for_multiple(signal, 1.0, compute)
    }

    /// As [`get`](Self::get), for a result that also depends on the `multiple` of the goal.
    pub(crate) fn get_for_multiple(
        &self,
        signal: &Matrix,
        multiple: f64,
        compute: impl FnOnce(&Matrix) -> Result<T>,
    ) -> Result<T> {
        let unit = signal / signal.amax();
        let agrees = |(new, old): (&f64, &f64)| (new - old).abs() <= SAME_SHAPE * new.abs();
        if let Some((cached_unit, cached_multiple, result)) = &*self.0.borrow()
            && *cached_multiple == multiple
            && unit.iter().zip(cached_unit).all(agrees)
        {
            return Ok(result.clone());
        }
        let result = compute(&unit)?;
        self.0.replace(Some((unit, multiple, result.clone())));
        Ok(result)
    }
}
