//! Priors and problems for the tests.

use crate::design::search::optimiser::FiniteTime;
use crate::input::Multisine;
use crate::parameters::Entry;
use crate::parameters::Parameter;
use crate::sdp::{Outcome, Program, SdpBackend};
use crate::state::design::{Design, Designer};
use crate::state::model::physical::PhysicalPrior;
use crate::{Experiment, GammaBoundEstimator, Problem, Random, Result, Weight};

/// A matrix written as `a, b; c, d`.
pub fn entries(text: &str) -> Vec<Vec<Entry>> {
    text.split(';').map(|row| row.split(',').map(|entry| entry.trim().into()).collect()).collect()
}

pub fn ranges(ranges: &[(&str, f64, f64)]) -> Vec<Parameter> {
    ranges.iter().map(|&(name, low, high)| Parameter::new(name, low, high).unwrap()).collect()
}

pub fn prior(
    values: &[(&str, f64)],
    percent: f64,
    [a, b]: [&str; 2],
    sample_time: Option<f64>,
) -> PhysicalPrior {
    let within = |&(name, value): &(&str, f64)| Parameter::with_tolerance(name, value, percent);
    let parameters = values.iter().map(within).collect::<Result<_>>().unwrap();
    PhysicalPrior::from_expressions(parameters, &entries(a), &entries(b), sample_time).unwrap()
}

pub fn lag(percent: f64) -> PhysicalPrior {
    prior(&[("tau", 1.0), ("K", 2.0)], percent, ["-1/tau", "K/tau"], Some(0.2))
}

pub fn oscillator(percent: f64) -> PhysicalPrior {
    let values = [("m", 1.0), ("k", 4.0), ("d", 0.2)];
    prior(&values, percent, ["0, 1; -k/m, -d/m", "0; 1/m"], Some(0.2))
}

pub fn motor(percent: f64) -> PhysicalPrior {
    let values = [("J", 0.01), ("b", 0.1), ("K", 0.01), ("R", 1.0), ("L", 0.5)];
    prior(&values, percent, ["-b/J, K/J; -K/L, -R/L", "0; 1/L"], Some(0.05))
}

pub fn two_masses(percent: f64) -> PhysicalPrior {
    let values = [("m1", 1.0), ("m2", 2.0), ("k1", 1.0), ("k2", 1.5), ("d1", 0.5), ("d2", 1.1)];
    let a = "0, 1, 0, 0; -(k1 + k2)/m1, -(d1 + d2)/m1, k2/m1, d2/m1; \
             0, 0, 0, 1; k2/m2, d2/m2, -k2/m2, -d2/m2";
    prior(&values, percent, [a, "0; 0; 0; 1/m2"], Some(0.5))
}

/// The same plants, from a function that refuses to leave the box.
pub fn hidden(prior: &PhysicalPrior) -> PhysicalPrior {
    let inner = prior.clone();
    let model = move |values: &[f64]| {
        assert!(inner.parameters().iter().zip(values).all(|(it, &value)| it.range.contains(value)));
        inner.model(values)
    };
    PhysicalPrior::from_black_box(prior.parameters().to_vec(), model).unwrap()
}

pub fn with_radius(prior: &PhysicalPrior, radius: f64) -> PhysicalPrior {
    prior.with_radius(Weight::from_radius(radius, prior.centre().regressors()).unwrap()).unwrap()
}

/// Values within the ranges, many of them at an end.
pub fn draw(prior: &PhysicalPrior, random: &mut Random) -> Vec<f64> {
    prior.values(&crate::parameters::points::outer(prior.dimension(), random))
}

/// With γ = 1e-4.
pub fn problem(prior: PhysicalPrior, goal: f64, steps: usize) -> Problem {
    let goal = Weight::from_radius(goal, prior.centre().regressors()).unwrap();
    Problem::with_physical_prior(prior, goal, 1e-4, Experiment::new(steps, 0.2).unwrap()).unwrap()
}

#[derive(Debug, serde::Serialize, serde::Deserialize)]
struct UnusedSolver;

#[typetag::serde]
impl SdpBackend for UnusedSolver {
    fn solve(&self, _: &Program) -> Result<Outcome> {
        unreachable!()
    }
}

pub fn design_in(
    rounds: usize,
    problem: &Problem,
    estimator: &dyn GammaBoundEstimator,
) -> Result<Design> {
    let method = FiniteTime::with_max_iterations(rounds);
    Designer::new(&method, &Multisine::default(), estimator, &UnusedSolver).plan(problem)
}

pub fn design(problem: &Problem, estimator: &dyn GammaBoundEstimator) -> Result<Design> {
    design_in(6, problem, estimator)
}
