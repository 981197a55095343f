//! The top eigenpair of a symmetric operator, approached from below.
//!
//! The Lanczos iteration, with full reorthogonalisation unless the vectors are long.

use super::dense::{eigen, inner, norm};
use super::vector::add_multiple;
use crate::{Matrix, Result};

/// The share of a product that must be new. Below it, the Krylov space is invariant.
const BREAKDOWN: f64 = 1e-8;
/// The entries from which that costs more than the products. The top value is right without it.
const LONG: usize = 4096;
/// The number of steps that estimate an operator's gain to about 0.04%.
pub(crate) const GAIN_LANCZOS_STEPS: usize = 48;

/// The top Ritz value after at most `steps` products, and its unit vector, shaped like `start`.
pub(crate) fn top_pair(
    apply: impl Fn(&Matrix) -> Matrix,
    start: &Matrix,
    steps: usize,
) -> Result<(f64, Matrix)> {
    let steps = steps.min(start.len());
    let mut basis = vec![start.normalize()];
    let mut projected = Matrix::zeros(steps, steps);
    for k in 0..steps {
        let mut next = apply(&basis[k]);
        let size = norm(&next);
        projected[(k, k)] = inner(&next, &basis[k]);
        for earlier in basis.iter().rev().take(if start.len() > LONG { 2 } else { steps }) {
            let share = inner(&next, earlier);
            add_multiple(next.as_mut_slice(), -share, earlier.as_slice());
        }
        let remainder = norm(&next);
        if k + 1 == steps || remainder <= BREAKDOWN * size {
            break;
        }
        projected[(k + 1, k)] = remainder;
        projected[(k, k + 1)] = remainder;
        basis.push(next / remainder);
    }
    let order = basis.len();
    let (values, vectors) = eigen(projected.resize(order, order, 0.0))?;
    let mut vector = start * 0.0;
    for (direction, share) in basis.iter().zip(vectors.column(order - 1).iter()) {
        add_multiple(vector.as_mut_slice(), *share, direction.as_slice());
    }
    Ok((values[order - 1], vector.normalize()))
}
