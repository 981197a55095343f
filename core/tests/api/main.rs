//! The public interface: typed causes, advice, cancelling, size limits and wrong shapes.
#![cfg(feature = "clarabel")]

mod advice;
mod cancelling;
mod causes;
mod physical;
mod shapes;
mod size_limits;

use tarex_core::nalgebra::{self, dmatrix};
use tarex_core::{Experiment, Matrix, Model, ParameterSet, Problem, Weight};

/// A problem for x⁺ = ax + bu, with a goal of 0.001 and γ = 1e-4.
fn scalar(a: f64, b: f64, radius: f64, steps: usize) -> Problem {
    around(Model::new(&dmatrix![a], &dmatrix![b]).unwrap(), radius, steps)
}

fn around(centre: Model, radius: f64, steps: usize) -> Problem {
    let goal = Weight::from_radius(1e-3, centre.regressors()).unwrap();
    let prior = ParameterSet::ball(centre, radius).unwrap();
    Problem::new(prior, goal, 1e-4, Experiment::new(steps, 1.0).unwrap())
}

/// A chain of delays with a gain of 0.9, whose inputs are spread along it.
fn delays(states: usize, inputs: usize) -> Model {
    let a = Matrix::from_fn(states, states, |i, j| 0.9 * f64::from(i == j + 1));
    let b = Matrix::from_fn(states, inputs, |i, j| f64::from(i == j * states / inputs));
    Model::new(&a, &b).unwrap()
}
