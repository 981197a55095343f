//! An ellipsoid around all plants of a prior, for what knows nothing of parameters.

use super::PhysicalPrior;
use crate::error::ParameterError;
use crate::margins::ENCLOSURE_ROUNDING;
use crate::numerics::branch_and_bound::{BoundedNode, Effort, bound_maximum};
use crate::numerics::dense::{invert_lower, triangular_factor};
use crate::parameters::Cell;
use crate::progress::Monitor;
use crate::{Error, Matrix, ParameterSet, Result, Weight};

/// The budgets for the size of the enclosing ellipsoid. The second is for very wide ranges.
const CELL_BUDGETS: [usize; 2] = [128, 4096];
/// The multiple of the probes' radius up to which the first budget's bound is accepted.
const MAX_ENCLOSURE_RATIO: f64 = 3.0;
/// The ellipsoid's minimum width, as a fraction of a column's spread, to hold remainders.
const MIN_SPREAD_FRACTION: f64 = 0.05;
/// The minimum width as a fraction of a column's size, for a column that is known exactly.
pub(crate) const MIN_RELATIVE_WIDTH: f64 = 1e-9;

impl PhysicalPrior {
    /// An ellipsoid around the [`centre`](Self::centre) that holds every plant of the prior. For a
    /// black box it is only known to hold the plants that were tried.
    pub fn enclosing_set(&self) -> Result<ParameterSet> {
        if let Some(known) = self.derived.enclosing_set.get() {
            return Ok(known.clone());
        }
        let centre = self.centre().parameters();
        let errors: Vec<Matrix> =
            self.probes()?.iter().map(|probe| probe.plant.parameters() - centre).collect();
        let shape = shape(centre, &errors)?;
        let reached = errors.iter().map(|error| shape.norm(error)).fold(1.0, f64::max);
        let reach = if self.is_black_box() { reached } else { self.reach(&shape, reached)? };
        let mut weight = shape.widened(reach * (1.0 + ENCLOSURE_ROUNDING));
        if let Some(radius) = self.radius() {
            weight = sum(&weight, radius)?;
        }
        let set = ParameterSet::new(self.centre().clone(), weight)?;
        Ok(self.derived.enclosing_set.get_or_init(|| set).clone())
    }

    /// An upper bound on the distance of θ(p) from the centre, measured by `shape`.
    fn reach(&self, shape: &Weight, reached: f64) -> Result<f64> {
        let examine = |cell: Cell| {
            let Some(enclosure) = self.enclose(&cell) else {
                return Reach { cell, attained: 0.0, bound: f64::INFINITY, efforts: None };
            };
            let attained =
                shape.norm(&(enclosure.centre.parameters() - self.centre().parameters()));
            let sizes: Vec<f64> = enclosure.terms.iter().map(|term| shape.norm(term)).collect();
            let rest = (&enclosure.remainder * shape.factor().abs()).norm();
            let bound = attained + sizes.iter().sum::<f64>() + rest;
            let bound = if bound.is_nan() { f64::INFINITY } else { bound };
            // The centre of a rough enclosure may be far from any plant.
            let attained = (attained - rest).max(0.0);
            Reach { cell, attained, bound, efforts: enclosure.efforts(&sizes) }
        };
        let split = |piece: &Reach| match piece.cell.halves(piece.efforts.as_deref()) {
            Some(halves) => halves.map(examine).into(),
            None => vec![examine(piece.cell.clone())],
        };
        let mut bound = f64::INFINITY;
        for boxes in CELL_BUDGETS {
            let effort = Effort::new(boxes, None);
            let whole = examine(self.cell());
            bound = bound_maximum(whole, reached, effort, &Monitor::default(), split)?.bound();
            if bound <= MAX_ENCLOSURE_RATIO * reached {
                break;
            }
        }
        if bound <= crate::capacity::LARGEST {
            Ok(bound.max(reached))
        } else {
            ParameterError::NoEnclosure.fail()
        }
    }
}

struct Reach {
    cell: Cell,
    attained: f64,
    bound: f64,
    efforts: Option<Vec<f64>>,
}

impl BoundedNode for Reach {
    fn bound(&self) -> f64 {
        self.bound
    }

    fn attained(&self) -> f64 {
        self.attained
    }
}

/// The weight whose inverse is the mean square of the `errors`, made thick enough to invert.
fn shape(centre: &Matrix, errors: &[Matrix]) -> Result<Weight> {
    let share = (errors.len() as f64).sqrt().recip();
    let mut blocks: Vec<Matrix> = errors.iter().map(|error| error * share).collect();
    let spreads = stacked(&blocks).map(|entry| entry * entry).row_sum().map(f64::sqrt);
    let thickness = spreads.map_with_location(|_, column, spread| {
        let size = centre.column(column).norm();
        let size = if size > 0.0 { size } else { 1.0 };
        MIN_SPREAD_FRACTION * spread + MIN_RELATIVE_WIDTH * size
    });
    blocks.push(Matrix::from_diagonal(&thickness.transpose()));
    admitting(&blocks)
}

/// A weight that admits the sum of an error of each: for any a + b = 1, Δ₁J₁ + Δ₂J₂ is
/// [√a·Δ₁, √b·Δ₂]·[J₁/√a; J₂/√b], and the first factor is in the unit ball.
fn sum(first: &Weight, second: &Weight) -> Result<Weight> {
    let total = first.inverse_factor().norm() + second.inverse_factor().norm();
    let stretched = |weight: &Weight| {
        let factor = weight.inverse_factor();
        factor * (total / factor.norm()).sqrt()
    };
    Ok(admitting(&[stretched(first), stretched(second)])?.widened(1.0 + ENCLOSURE_ROUNDING))
}

/// The weight whose errors are Δ·J, for the J that is these `blocks` one above the other.
pub(crate) fn admitting(blocks: &[Matrix]) -> Result<Weight> {
    let inverse = invert_lower(&triangular_factor(&stacked(blocks).transpose()));
    Weight::from_factor(&inverse.ok_or_else(|| Error::overflow("the prior"))?.transpose())
}

fn stacked(blocks: &[Matrix]) -> Matrix {
    let rows: Vec<_> = blocks.iter().flat_map(Matrix::row_iter).collect();
    Matrix::from_rows(&rows.into_iter().map(|row| row.into_owned()).collect::<Vec<_>>())
}
