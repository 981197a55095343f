//! The Clarabel interior-point solver as a back end.

use std::f64::consts::SQRT_2;
use std::panic::{AssertUnwindSafe, catch_unwind};

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Constraint, Outcome, Program, SdpBackend};
use crate::error::fraction;
use crate::{Error, Matrix, Result, capacity};

/// The tightest tolerance of a second try.
const CAUTIOUS_TOLERANCE: f64 = 1e-5;
/// The share of the way to a cone's boundary that a step may go: Clarabel's own default.
const STEP_FRACTION: f64 = 0.99;
/// The same in a second try, which stays better centred.
const CAUTIOUS_STEP_FRACTION: f64 = 0.9;
/// The size of a cone from which the supernodal factorisation pays.
const LARGE_CONE: usize = 80;

/// The Clarabel interior-point solver.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Clarabel {
    /// The tolerance on feasibility and on the duality gap.
    pub tolerance: f64,
    /// The most interior-point iterations.
    pub max_iterations: usize,
}

impl Clarabel {
    pub(crate) const DEFAULT: Self = Self { tolerance: 1e-7, max_iterations: 200 };

    /// A solver that stops at `tolerance`, or after `max_iterations`.
    pub fn new(tolerance: f64, max_iterations: usize) -> Self {
        Self { tolerance, max_iterations }
    }

    /// The `cautious` settings are for a second try: a degenerate program often loses accuracy in
    /// the last steps towards a tight tolerance.
    fn settings(&self, largest_cone: usize, cautious: bool) -> Result<DefaultSettings<f64>> {
        let tolerance = fraction("solver.tolerance", self.tolerance)?.max(if cautious {
            CAUTIOUS_TOLERANCE
        } else {
            0.0
        });
        let is_supernodal = cfg!(feature = "large-sdp") && largest_cone > LARGE_CONE;
        Ok(DefaultSettings {
            verbose: false,
            max_iter: capacity::check(
                "solver.max_iterations",
                "iterations",
                self.max_iterations,
                capacity::ITERATIONS,
            )? as u32,
            tol_feas: tolerance,
            tol_gap_abs: tolerance,
            tol_gap_rel: tolerance,

            direct_solve_method: if is_supernodal { "faer" } else { "qdldl" }.into(),
            // One thread keeps the result the same on every machine.
            max_threads: 1,
            equilibrate_enable: cautious,
            max_step_fraction: if cautious { CAUTIOUS_STEP_FRACTION } else { STEP_FRACTION },
            chordal_decomposition_enable: false,
            ..DefaultSettings::default()
        })
    }
}

impl Default for Clarabel {
    fn default() -> Self {
        Self::DEFAULT
    }
}

/// The upper triangle by columns, scaled so that inner products are kept.
fn svec(matrix: &Matrix) -> Vec<f64> {
    let entry =
        |i, j| if i == j { matrix[(i, i)] } else { (matrix[(i, j)] + matrix[(j, i)]) / SQRT_2 };
    (0..matrix.ncols()).flat_map(|j| (0..=j).map(move |i| entry(i, j))).collect()
}

#[typetag::serde(name = "clarabel")]
impl SdpBackend for Clarabel {
    fn check(&self) -> Result<()> {
        self.settings(0, false).map(drop)
    }

    fn solve(&self, program: &Program) -> Result<Outcome> {
        let count = program.costs().len();
        let (mut rows, mut columns, mut entries) = (Vec::new(), Vec::new(), Vec::new());
        let mut offsets = Vec::new();
        let mut cones = Vec::new();
        let mut largest_cone = 0;
        let mut sizes = vec![0.0_f64; count];
        for constraint in program.constraints() {
            let (affine, flatten): (_, fn(&Matrix) -> Vec<f64>) = match constraint {
                Constraint::Semidefinite(matrix) => (matrix, svec),
                Constraint::SecondOrder(column) => (column, |column| column.as_slice().to_vec()),
            };
            cones.push(match (constraint, affine.constant().nrows()) {
                (_, 1) => SupportedConeT::NonnegativeConeT(1),
                (Constraint::Semidefinite(_), order) => SupportedConeT::PSDTriangleConeT(order),
                (Constraint::SecondOrder(_), length) => SupportedConeT::SecondOrderConeT(length),
            });
            for (column, coefficient) in affine.terms() {
                for (row, entry) in
                    flatten(coefficient).into_iter().enumerate().filter(|entry| entry.1 != 0.0)
                {
                    rows.push(offsets.len() + row);
                    columns.push(column);
                    entries.push(-entry);
                    sizes[column] = sizes[column].max(entry.abs());
                }
            }
            let constant = flatten(affine.constant());
            largest_cone = largest_cone.max(constant.len());
            offsets.extend(constant);
        }
        // Clarabel's own equilibration spans only four decades, so scale every variable first.
        sizes.iter_mut().filter(|size| **size == 0.0).for_each(|size| *size = 1.0);
        entries.iter_mut().zip(&columns).for_each(|(entry, &column)| *entry /= sizes[column]);
        let mut costs: Vec<f64> =
            program.costs().iter().zip(&sizes).map(|(cost, size)| cost / size).collect();
        let largest_cost = costs.iter().fold(f64::MIN_POSITIVE, |most, cost| most.max(cost.abs()));
        costs.iter_mut().for_each(|cost| *cost /= largest_cost);
        if !entries.iter().chain(&offsets).chain(&costs).all(|value| value.is_finite()) {
            return Err(Error::overflow("a semidefinite program"));
        }

        let stalled = |why: String| {
            Error::Numerical(format!(
                "solver: Clarabel stalled ({why}); raise `solver.max_iterations` or \
                 `solver.tolerance`, or give the states and inputs a `scale`"
            ))
        };
        let matrix = CscMatrix::new_from_triplets(offsets.len(), count, rows, columns, entries);
        let attempt = |cautious: bool| {
            let settings = self.settings(largest_cone, cautious)?;
            let mut solver = DefaultSolver::new(
                &CscMatrix::zeros((count, count)),
                &costs,
                &matrix,
                &offsets,
                &cones,
                settings,
            )
            .map_err(|error| stalled(error.to_string()))?;
            let monitor = program.monitor().clone();
            solver.set_termination_callback(move |_: &_| monitor.is_cancelled());
            // Clarabel panics when a factorisation inside a cone fails.
            catch_unwind(AssertUnwindSafe(|| tarex_blas::with_built_in(|| solver.solve())))
                .map_err(|_| stalled("a factorisation failed".into()))?;
            program.monitor().check().map(|()| solver.solution)
        };
        let mut solution = attempt(false)?;
        if matches!(
            solution.status,
            SolverStatus::InsufficientProgress | SolverStatus::NumericalError
        ) {
            solution = attempt(true)?;
        }
        match solution.status {
            SolverStatus::Solved | SolverStatus::AlmostSolved => Ok(Outcome::Solved(
                solution.x.iter().zip(sizes).map(|(value, size)| value / size).collect(),
            )),
            SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => {
                Ok(Outcome::Infeasible)
            }
            SolverStatus::DualInfeasible | SolverStatus::AlmostDualInfeasible => {
                Ok(Outcome::Unbounded)
            }
            status => Err(stalled(status.to_string())),
        }
    }
}

#[cfg(test)]
#[test]
fn optimum_infeasibility_and_a_stall_are_told_apart() {
    let matrix =
        crate::numerics::dense::symmetric_part(&crate::Random::new(0, "test").normal(6, 6));
    let mut program = Program::default();
    let level = program.scalar();
    program.semidefinite(level.times(&Matrix::identity(6, 6)) - matrix.clone());
    program.minimise(&level);
    let largest = matrix.symmetric_eigenvalues().max();
    let solved = Clarabel::default().solve(&program);
    std::assert_matches!(solved, Ok(Outcome::Solved(x)) if (x[0] - largest).abs() < 1e-6);
    std::assert_matches!(
        Clarabel { max_iterations: 1, ..Clarabel::default() }.solve(&program),
        Err(Error::Numerical(_))
    );
    program.semidefinite(level * -1.0);
    std::assert_matches!(Clarabel::default().solve(&program), Ok(Outcome::Infeasible));
}
