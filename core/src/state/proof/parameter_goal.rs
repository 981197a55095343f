//! The proof that a set of models is small enough for a goal on physical parameters.
//!
//! Two models of a set with the weight CCᵀ differ by an E with ‖E·C‖_F ≤ 2.

use nalgebra::DVector;

use crate::numerics::branch_and_bound::Effort;
use crate::numerics::dense::identity;
use crate::parameters::Cell;
use crate::parameters::goal::Target;
use crate::parameters::pairs::{Contrast, DifferenceBound, ParameterPairProof};
use crate::progress::Monitor;
use crate::state::model::physical::PhysicalPrior;
use crate::{Matrix, Result, Weight};

/// The work of one proof, in about nanoseconds.
const WORK_BUDGET: f64 = 1.6e10;
/// The lower limit on the default budget of cells.
const MIN_CELLS: usize = 4000;
/// The upper limit for a state model, which leaves time for the design that follows.
const MAX_CELLS: usize = 60_000;

/// From E, column after column, to E·C/2.
pub(crate) fn halved_factor(weight: &Weight, states: usize) -> Matrix {
    weight.factor().transpose().kronecker(&identity(states)) * 0.5
}

/// The factor on C from which any two points of the box that miss a target are further apart than
/// that. `attained` is one that some pair is known to need.
pub(crate) fn tightening(
    prior: &PhysicalPrior,
    weight: &Weight,
    targets: Vec<Target>,
    attained: f64,
    cells: Option<usize>,
    monitor: &Monitor,
) -> Result<f64> {
    let (states, variables) = (prior.centre().states(), 2 * prior.dimension());
    let factor = halved_factor(weight, states);
    let contrasts = |[first, second]: &[Cell; 2]| {
        Some(vec![Contrast {
            difference: prior.taylor(first)?.less(&prior.taylor(second)?),
            rounding: DVector::zeros(factor.ncols()),
            factor: factor.clone(),
            reach: Box::new(move |y: &DVector<f64>| DifferenceBound::constant(y.norm(), variables)),
        }])
    };
    let work = (120 * states.pow(3) + factor.len()) * (variables + 2).pow(2);
    let boxes = ((WORK_BUDGET / work as f64) as usize).clamp(MIN_CELLS, MAX_CELLS);
    let proof = ParameterPairProof {
        whole: prior.cell(),
        varying: &prior.varying,
        targets,
        contrasts: &contrasts,
    };
    proof.gain(attained, Effort::new(cells.unwrap_or(boxes), None), monitor)
}
