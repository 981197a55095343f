//! Semidefinite programs in a form that belongs to no solver.

mod affine;
#[cfg(feature = "clarabel")]
mod clarabel;
mod restriction;

use std::fmt::Debug;

pub use affine::Affine;
pub(crate) use restriction::Restriction;

#[cfg(feature = "clarabel")]
pub use self::clarabel::Clarabel;
use crate::progress::Monitor;
use crate::{Matrix, Result};

/// A solver of semidefinite programs, chosen in YAML by `solver.type`.
#[typetag::serde(tag = "type")]
pub trait SdpBackend: Debug + Send + Sync {
    /// An infeasible program is an outcome; a stall is an error.
    fn solve(&self, program: &Program) -> Result<Outcome>;

    /// Checks the solver's settings, without solving.
    fn check(&self) -> Result<()> {
        Ok(())
    }
}

/// How a solve ended.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Outcome {
    /// The optimal value of each variable, to the solver's tolerance.
    Solved(Vec<f64>),
    /// No point meets the constraints.
    Infeasible,
    /// The objective has no lower bound.
    Unbounded,
}

/// A constraint of a [`Program`].
#[derive(Debug, Clone)]
pub enum Constraint {
    /// The symmetric matrix is positive semidefinite.
    Semidefinite(Affine),
    /// The column's first entry is at least the norm of the others.
    SecondOrder(Affine),
}

/// A linear objective under conic constraints, and the builder of both.
#[derive(Debug, Clone, Default)]
pub struct Program {
    costs: Vec<f64>,
    constraints: Vec<Constraint>,
    monitor: Monitor,
}

impl Program {
    /// An empty program whose solve `monitor` may cancel.
    pub fn monitored(monitor: &Monitor) -> Self {
        Self { monitor: monitor.clone(), ..Self::default() }
    }

    /// What a solver should check at each iteration.
    pub fn monitor(&self) -> &Monitor {
        &self.monitor
    }

    /// The objective's coefficient for each variable.
    pub fn costs(&self) -> &[f64] {
        &self.costs
    }

    /// The constraints.
    pub fn constraints(&self) -> &[Constraint] {
        &self.constraints
    }

    fn variable(&mut self, coefficient: Matrix) -> Affine {
        self.costs.push(0.0);
        Affine::variable(self.costs.len() - 1, coefficient)
    }

    /// A new free scalar.
    pub fn scalar(&mut self) -> Affine {
        self.matrix(1, 1)
    }

    /// A new free matrix.
    pub fn matrix(&mut self, rows: usize, columns: usize) -> Affine {
        let unit = |at| Matrix::from_fn(rows, columns, |i, j| f64::from(i + rows * j == at));
        (0..rows * columns)
            .fold(Affine::zeros(rows, columns), |sum, at| sum + self.variable(unit(at)))
    }

    /// A new symmetric matrix.
    pub fn symmetric(&mut self, order: usize) -> Affine {
        let unit =
            |at| Matrix::from_fn(order, order, |i, j| f64::from((i, j) == at || (j, i) == at));
        let places = (0..order).flat_map(|j| (0..=j).map(move |i| (i, j)));
        places.fold(Affine::zeros(order, order), |sum, at| sum + self.variable(unit(at)))
    }

    /// Requires `matrix` ⪰ 0.
    pub fn semidefinite(&mut self, matrix: Affine) {
        self.constraints.push(Constraint::Semidefinite(matrix));
    }

    /// Requires ‖`column`‖ ≤ `bound`.
    pub(crate) fn norm_at_most(&mut self, column: &Affine, bound: &Affine) {
        self.constraints.push(Constraint::SecondOrder(Affine::stack([bound, column])));
    }

    /// Requires `first`·`second` ≥ ‖`column`‖², with both factors at least zero.
    pub(crate) fn product_at_least(&mut self, first: &Affine, second: &Affine, column: &Affine) {
        self.norm_at_most(
            &Affine::stack([&(first.clone() - second), &(column.clone() * 2.0)]),
            &(first.clone() + second),
        );
    }

    /// Sets the scalar to minimise.
    pub fn minimise(&mut self, objective: &Affine) {
        self.costs.fill(0.0);
        objective.terms().for_each(|(index, cost)| self.costs[index] = cost[0]);
    }
}
