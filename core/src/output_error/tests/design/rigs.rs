//! Synthetic priors and problems.

use crate::design::proof::verdict::Guarantee;
use crate::design::search::optimiser::FiniteTime;
use crate::design::{Design, Designer, judge_output_error};
use crate::input::InputFamily;
use crate::output_error::tests::rigs::Rig;
use crate::output_error::{
    Ellipsoid, Nuisance, Prior, Problem, ResponseBound, Sensor, TransferModel,
};
use crate::sdp::{Outcome, Program, SdpBackend};
use crate::state::proof::estimator::RobustLmi;
use crate::{Experiment, Matrix, Random, Result};

/// A steady-state gain of 1. A pole (r, ω) with ω > 0 stands for a pair.
pub(crate) fn model(poles: &[(f64, f64)], b: &[f64], delay: usize) -> TransferModel {
    Rig::new(poles, b, delay).plant
}

/// Each coefficient of a is known to `on_a`, and each of b to that share of itself.
pub(crate) fn ranges(nominal: TransferModel, on_a: f64, share: f64) -> Prior {
    let widths = widths(&nominal, on_a, share);
    let end =
        |sign: f64| nominal.parameters().iter().zip(&widths).map(move |(x, dx)| x + sign * dx);
    Prior::from_ranges(nominal.clone(), end(-1.0).collect(), end(1.0).collect()).unwrap()
}

/// A tilted ellipsoid with about the same widths.
pub(crate) fn ellipsoid(nominal: TransferModel, on_a: f64, share: f64) -> Prior {
    let widths = widths(&nominal, on_a, share);
    let size = widths.len();
    let mixed = Random::new(1, "tilt").normal(size, size + 2) / (size as f64 + 2.0).sqrt();
    let axes = mixed.map_with_location(|at, _, entry| entry * widths[at]);
    let ellipsoid = Ellipsoid::from_axes(nominal.parameters(), &axes).unwrap();
    Prior::from_ellipsoid(nominal, ellipsoid).unwrap()
}

fn widths(nominal: &TransferModel, on_a: f64, share: f64) -> Vec<f64> {
    let width = |(at, value): (usize, &f64)| {
        if at < nominal.orders().na() { on_a } else { share * value.abs() }
    };
    nominal.parameters().iter().enumerate().map(width).collect()
}

/// An ε of 0.01 at four frequencies, with an offset.
pub(crate) fn problem(priors: Vec<Prior>, steps: usize) -> Problem {
    let sensors = priors.into_iter().map(|prior| Sensor::new(prior, 0.002)).collect();
    let experiment = Experiment::new(steps, 0.5).unwrap();
    let problem = Problem::new(sensors, vec![0.01, 0.03, 0.08, 0.15], 0.01, experiment);
    Problem { nuisances: vec![Nuisance::Offset], ..problem }
}

pub(crate) fn lag() -> Problem {
    problem(vec![ranges(model(&[(0.85, 0.0)], &[1.0], 1), 0.03, 0.2)], 80)
}

pub(crate) fn resonant() -> Problem {
    problem(vec![ellipsoid(model(&[(0.88, 0.4)], &[1.0], 1), 0.02, 0.2)], 90)
}

/// The outputs differ in their orders, the inputs in their delays, and one numerator is long.
pub(crate) fn two_by_two() -> Problem {
    let first = TransferModel::new(&[1.0, -1.3, 0.5], &[vec![0.2], vec![0.1, 0.05]], &[0, 4]);
    let second =
        TransferModel::new(&[1.0, -0.7], &[vec![0.3, 0.1, 0.1, 0.05], vec![-0.2]], &[2, 1]);
    problem(vec![ellipsoid(first.unwrap(), 0.02, 0.2), ranges(second.unwrap(), 0.05, 0.1)], 70)
}

/// Orders 1 to 3, with resonances, an inverse response, a long delay and priors that are partly
/// unstable.
pub(crate) fn single_inputs() -> Vec<Problem> {
    let priors = [
        ellipsoid(model(&[(0.8, 0.0)], &[1.0], 25), 0.1, 0.3),
        ranges(model(&[(0.97, 0.0)], &[1.0], 0), 0.05, 0.2),
        ranges(model(&[(0.9, 0.0), (0.6, 0.0)], &[-1.0, 1.3], 1), 0.015, 0.05),
        ellipsoid(model(&[(0.95, 0.0), (0.7, 0.0)], &[1.0], 5), 0.02, 0.2),
        ellipsoid(model(&[(0.85, 0.6), (0.7, 0.0)], &[1.0], 2), 0.01, 0.2),
    ];
    let mut problems: Vec<_> = priors.into_iter().map(|prior| problem(vec![prior], 100)).collect();
    problems.extend([Problem { nuisances: Vec::new(), ..lag() }, resonant()]);
    problems
}

/// Random signs, each held for a few steps.
pub(crate) fn binary(problem: &Problem, seed: u64) -> Matrix {
    let steps = problem.experiment.steps;
    let signs = Random::new(seed, "binary").normal(problem.inputs(), steps);
    Matrix::from_fn(problem.inputs(), steps, |input, step| signs[(input, step / 3)].signum())
}

pub(crate) fn judge(problem: &Problem, signal: &Matrix) -> Guarantee {
    judge_output_error(problem, &RobustLmi { max_cells: None }, signal).unwrap()
}

pub(crate) fn bound(problem: &Problem, signal: &Matrix) -> ResponseBound {
    judge(problem, signal).response.unwrap()
}

/// These designs solve no semidefinite program.
#[derive(Debug, serde::Serialize, serde::Deserialize)]
struct NoSolver;

#[typetag::serde]
impl SdpBackend for NoSolver {
    fn solve(&self, _: &Program) -> Result<Outcome> {
        unreachable!()
    }
}

pub(crate) fn designer(family: &dyn InputFamily) -> Designer<'_> {
    Designer::new(
        &FiniteTime { max_iterations: 18 },
        family,
        &RobustLmi { max_cells: None },
        &NoSolver,
    )
}

pub(crate) fn plan_with(
    family: &dyn InputFamily,
    rounds: usize,
    problem: &Problem,
) -> Result<Design> {
    let method = FiniteTime::with_max_iterations(rounds);
    Designer { method: &method, ..designer(family) }.plan_output_error(problem)
}
