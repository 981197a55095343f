//! The points of a box of physical parameters that fit records: cells are cut and halved until
//! their size costs little.

mod band;
mod constraint;
mod pencil;

use constraint::QuadraticConstraint;
use nalgebra::DVector;
use pencil::extreme;

use crate::Result;
use crate::numerics::interval::Interval;
use crate::numerics::parallel;
use crate::numerics::ranking::highest_first;
use crate::numerics::subdivision::run_subdivision;
use crate::output_error::model::equations::Coefficients;
use crate::output_error::model::regression::Regression;
use crate::output_error::{Coverage, Equations};
use crate::parameters::{Cell, IntervalKind};
use crate::progress::Monitor;

/// A cell is not split if its size widens the set by less than about this fraction.
const LOSS_TOLERANCE: f64 = 0.1;
/// The budget of cells, times the rows and the squared number of coefficients.
const WORK_BUDGET: usize = 1_500_000_000;
/// The lower limit on the budget of cells.
const MIN_CELLS: usize = 1500;
/// The upper limit on the budget of cells.
const MAX_CELLS: usize = 40_000;
/// The maximum number of cells that are split in one round.
const BATCH_SIZE: usize = 256;
/// The number of cells into which the box is divided for a prior's ellipsoid.
const PRIOR_CELL_COUNT: usize = 1024;

/// One output's records and bound.
pub(crate) struct Evidence<'a> {
    pub regression: &'a Regression<'a>,
    /// γ.
    pub bound: f64,
    /// The share of it that the best fit leaves. It only sets how fine the cells get.
    pub spare: f64,
}

/// A cell that could not be ruled out.
struct Leaf {
    /// Its part that may fit.
    cell: Cell,
    /// Both are in the variables of the whole cell.
    coefficients: Option<Vec<Coefficients>>,
    constraints: Vec<QuadraticConstraint>,
    /// About the share by which its size widens the set.
    loss: f64,
    efforts: Vec<f64>,
}

/// Cells that hold every point that fits. A smaller budget gives wider ones, never false ones.
pub(crate) struct ParameterCover<'a> {
    equations: &'a Equations,
    leaves: Vec<Leaf>,
    pub examined: usize,
}

impl<'a> ParameterCover<'a> {
    pub const KIND: IntervalKind = IntervalKind::Guaranteed;
    pub const COVERAGE: Coverage = Coverage::ProvedWithinPrior;

    pub fn new(equations: &'a Equations, evidence: &[Evidence], monitor: &Monitor) -> Result<Self> {
        let size = |it: &Evidence| it.regression.rows() * it.regression.orders.parameters().pow(2);
        let affordable = WORK_BUDGET / evidence.iter().map(size).sum::<usize>().max(1);
        let budget = affordable.clamp(MIN_CELLS, MAX_CELLS);
        let select_batch = |leaves: &mut Vec<Leaf>, outcomes: Vec<_>, examined_count| {
            leaves.extend(outcomes.into_iter().flatten());
            highest_first(leaves, |leaf| leaf.loss);
            let split_count = BATCH_SIZE.min(budget.saturating_sub(examined_count) / 2);
            let mut batch = Vec::new();
            leaves.retain(|leaf| {
                let is_due = leaf.loss > LOSS_TOLERANCE && batch.len() < 2 * split_count;
                let halves = is_due.then(|| leaf.cell.halves(Some(&leaf.efforts))).flatten();
                halves.map(|halves| batch.extend(halves)).is_none()
            });
            batch
        };
        let (mut leaves, root) = (Vec::new(), vec![equations.cell()]);
        let examine = |_: &_, cell| Leaf::new(equations, evidence, cell);
        let examined =
            run_subdivision(&mut leaves, root, Some(budget), monitor, examine, select_batch)?;
        Ok(Self { equations, leaves, examined })
    }

    /// The whole box, in cells that are small enough for an ellipsoid around their models.
    pub fn of_box(equations: &'a Equations) -> Self {
        let mut cells = vec![equations.cell()];
        for _ in 0..PRIOR_CELL_COUNT.ilog2() {
            let halves = |cell: Cell| {
                cell.halves(Some(&cell.relative_widths())).map_or(vec![cell], Vec::from)
            };
            cells = cells.into_iter().flat_map(halves).collect();
        }
        let leaves = parallel::map(true, cells, |cell| Leaf::new(equations, &[], cell));
        Self { equations, examined: leaves.len(), leaves: leaves.into_iter().flatten().collect() }
    }

    /// The points with these `values` alone. It proves nothing of any other.
    pub fn of_points(equations: &'a Equations, found: Vec<(Vec<f64>, Vec<Coefficients>)>) -> Self {
        let leaf = |(values, coefficients): (Vec<f64>, _)| Leaf {
            cell: Cell::point(&values),
            coefficients: Some(coefficients),
            constraints: Vec::new(),
            loss: 0.0,
            efforts: Vec::new(),
        };
        Self { equations, examined: 0, leaves: found.into_iter().map(leaf).collect() }
    }

    /// A range for each parameter, and for the sample time's factor. `None` if no point fits.
    pub fn ranges(&self) -> Option<Vec<Interval>> {
        let each = self.leaves.iter().map(|leaf| leaf.cell.ranges().to_vec());
        each.reduce(|hull, more| hull.into_iter().zip(more).map(|(a, b)| a.hull(b)).collect())
    }

    /// The values in the middle of each cell.
    pub fn middles(&self) -> impl ExactSizeIterator<Item = Vec<f64>> {
        self.leaves.iter().map(|leaf| leaf.cell.middle())
    }
}

impl Leaf {
    /// `None` if no point of the `cell` fits.
    fn new(equations: &Equations, evidence: &[Evidence], mut cell: Cell) -> Option<Self> {
        let (variables, coefficients) = (cell.variables(), equations.over(&cell));
        let widths = cell.relative_widths();
        let cubes: f64 = widths.iter().map(|it| it.powi(3)).sum();
        let (mut constraints, mut loss, mut efforts) = (Vec::new(), 0.0, vec![0.0; variables]);
        for (output, Evidence { regression, bound, spare }) in evidence.iter().enumerate() {
            let own = coefficients.as_ref().and_then(|all| {
                QuadraticConstraint::new(
                    equations,
                    output,
                    (regression, *bound),
                    &all[output],
                    variables,
                )
            });
            let Some(own) = own else {
                loss = f64::INFINITY;
                continue;
            };
            // The remainder is of third order, and does not tell which variable it comes from.
            let rest = (own.loss - own.blame.iter().sum::<f64>()).max(0.0);
            for ((effort, blame), width) in efforts.iter_mut().zip(&own.blame).zip(&widths) {
                *effort += (blame + rest * width.powi(3) / cubes) / spare;
            }
            loss = f64::max(loss, own.loss / spare);
            constraints.push(own);
        }
        if !constraints.is_empty() {
            extreme(&constraints, &DVector::zeros(variables))?;
            for variable in 0..variables {
                let towards = |sign: f64| {
                    let direction =
                        DVector::from_fn(variables, |at, _| sign * f64::from(at == variable));
                    Some(sign * extreme(&constraints, &direction)?.min(1.0))
                };
                cell.restrict(variable, Interval { low: towards(-1.0)?, high: towards(1.0)? })?;
            }
        }
        // A side that was cut has less to give.
        let left = cell.relative_widths();
        for ((effort, left), before) in efforts.iter_mut().zip(&left).zip(&widths) {
            *effort *= left / before;
        }
        let efforts = if loss.is_finite() { efforts } else { left };
        Some(Self { cell, coefficients, constraints, loss, efforts })
    }
}
