//! Vectors of an FMU's variables.

use tarex_core::Matrix;

pub(super) type Vector = tarex_core::nalgebra::DVector<f64>;

pub(super) fn stack_vectors(top: &Vector, bottom: &Vector) -> Vector {
    Vector::from_iterator(top.len() + bottom.len(), top.iter().chain(bottom).copied())
}

pub(super) fn is_finite(matrix: &Matrix) -> bool {
    matrix.iter().all(|entry| entry.is_finite())
}
