//! Solves a program with large LMIs as a series of programs with small ones.
//!
//! An interior-point step costs the sixth power of a cone's order, while at the optimum only a few
//! directions of the cone bind. Each large LMI is therefore imposed on a subspace, which grows by
//! the violated eigenvectors until the full LMI holds. That point is optimal for the full program.

use super::{Constraint, Outcome, Program, SdpBackend};
use crate::numerics::dense::eigen;
use crate::{Matrix, Result};

/// LMIs up to this order are imposed in full.
const SMALL: usize = 14;
/// The violation that is accepted, for LMIs scaled to order one.
const TOLERANCE: f64 = 1e-6;

/// The dimension of a first subspace, and the least that is remembered.
const LEAST_DIMENSION: usize = 2;
/// The violated directions added to a subspace at once. More would make the cones large for little.
const ADDED: usize = 3;
/// The eigenvalue below which a direction is likely to bind in the next program too.
const NEARLY_BINDING: f64 = 1e-3;
/// The share of a violated direction that must lie outside the subspace for it to be added.
const NEW_DIRECTION: f64 = 1e-4;

/// Remembers the binding directions from one program to the next of the same layout.
#[derive(Debug, Default)]
pub(crate) struct Restriction {
    /// Orthonormal rows for each constraint; `None` where it is imposed in full.
    subspaces: Vec<Option<Matrix>>,
}

impl Restriction {
    pub fn solve(&mut self, solver: &dyn SdpBackend, program: &Program) -> Result<Outcome> {
        if self.subspaces.len() != program.constraints.len() {
            let first_rows = |constraint: &Constraint| match constraint {
                Constraint::Semidefinite(lmi) if lmi.constant().nrows() > SMALL => {
                    Some(Matrix::identity(LEAST_DIMENSION, lmi.constant().nrows()))
                }
                _ => None,
            };
            self.subspaces = program.constraints.iter().map(first_rows).collect();
        }
        loop {
            program.monitor.check()?;
            let restrict =
                |(constraint, rows): (&Constraint, &Option<Matrix>)| match (constraint, rows) {
                    (Constraint::Semidefinite(lmi), Some(rows)) => {
                        Constraint::Semidefinite(lmi.between(rows))
                    }
                    _ => constraint.clone(),
                };
            let constraints =
                program.constraints.iter().zip(&self.subspaces).map(restrict).collect();
            let point = match solver.solve(&Program {
                costs: program.costs.clone(),
                constraints,
                monitor: program.monitor.clone(),
            })? {
                Outcome::Solved(point) => point,
                Outcome::Unbounded => return solver.solve(program),
                infeasible => return Ok(infeasible),
            };
            let mut grown = false;
            let mut binding = Vec::new();
            for (constraint, subspace) in program.constraints.iter().zip(&mut self.subspaces) {
                let (Constraint::Semidefinite(lmi), Some(rows)) = (constraint, subspace) else {
                    binding.push(None);
                    continue;
                };
                let (values, vectors) = eigen(lmi.at(&point))?;
                for (_, vector) in values
                    .iter()
                    .zip(vectors.column_iter())
                    .take(ADDED)
                    .filter(|pair| *pair.0 < -TOLERANCE)
                {
                    grown |= extend(
                        rows,
                        Matrix::from_iterator(1, vector.len(), vector.iter().copied()),
                    );
                }
                let tight = values.iter().filter(|&&value| value < NEARLY_BINDING).count();
                binding.push(Some(
                    vectors.columns(0, tight.clamp(LEAST_DIMENSION, SMALL)).transpose(),
                ));
            }
            if !grown {
                self.subspaces = binding;
                return Ok(Outcome::Solved(point));
            }
        }
    }
}

/// Adds what is new in `row`. A violation inside the subspace is the solver's own tolerance.
fn extend(rows: &mut Matrix, mut row: Matrix) -> bool {
    for _ in 0..2 {
        row -= &row * rows.transpose() * &*rows;
    }
    let Some(row) = row.try_normalize(NEW_DIRECTION) else { return false };
    let last = rows.nrows();
    rows.resize_vertically_mut(last + 1, 0.0);
    rows.rows_mut(last, 1).copy_from(&row);
    true
}

#[cfg(all(test, feature = "clarabel"))]
#[test]
fn a_large_eigenvalue_problem_reaches_the_optimum_of_the_full_program() {
    let mut random = crate::Random::new(0, "test");
    let mut symmetric = || crate::numerics::dense::symmetric_part(&random.normal(18, 18));
    let mut program = Program::default();
    let (level, first, second) = (program.scalar(), program.scalar(), program.scalar());
    program.semidefinite(
        level.times(&Matrix::identity(18, 18))
            - symmetric()
            - first.times(&symmetric())
            - second.times(&symmetric()),
    );
    program.norm_at_most(&super::Affine::stack([&first, &second]), &1.0.into());
    program.minimise(&level);
    let solver = super::Clarabel::default();
    let (Ok(Outcome::Solved(full)), Ok(Outcome::Solved(found))) =
        (solver.solve(&program), Restriction::default().solve(&solver, &program))
    else {
        panic!("both solves should succeed")
    };
    assert!((full[0] - found[0]).abs() < 1e-5, "{full:?} {found:?}");
}
