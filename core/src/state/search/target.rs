//! The weight D̃ that a signal is shaped for: the goal, plus an allowance for the disturbance.

use crate::numerics::dense::{eigen, outer};
use crate::state::model::whitening::Whitening;
use crate::state::proof::disturbance_model;
use crate::{Error, Matrix, Result, Setting, Weight};

/// The smallest eigenvalue of a term of the target, over its largest.
const MIN_RELATIVE_EIGENVALUE: f64 = 1e-14;

/// D̃ for signals near `signal`. In whitened coordinates, √D̃ = √D + √F: the excitation that the
/// goal asks for, plus what a unit disturbance can cancel. No guarantee depends on it.
pub(crate) fn target(setting: &Setting, goal: &Weight, signal: &Matrix) -> Result<Weight> {
    let centre = setting.prior.centre();
    let record = setting.informative(centre.respond(signal, None));
    let whitening = Whitening::of(&record)?;
    let asked = whitening.matrix() * goal.factor();
    let root = square_root(outer(&asked, &asked))?
        + square_root(disturbance_model(centre, &record, whitening.matrix(), &setting.monitor)?)?;
    let factor = whitening
        .matrix()
        .solve_lower_triangular(&root)
        .ok_or_else(|| Error::overflow("the design's target"))?;
    Weight::from_factor(&factor)
}

fn square_root(matrix: Matrix) -> Result<Matrix> {
    let (values, vectors) = eigen(matrix)?;
    let least = MIN_RELATIVE_EIGENVALUE * values.max();
    Ok(&vectors
        * Matrix::from_diagonal(&values.map(|value| value.max(least).sqrt()))
        * vectors.transpose())
}
