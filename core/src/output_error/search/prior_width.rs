//! How closely a prior pins down the frequency response before any experiment.

use std::f64::consts::TAU;

use crate::Complex;
use crate::numerics::polytope::Polytope;
use crate::output_error::model::polynomial::at_frequency;
use crate::output_error::proof::signal::prover::ResponseProver;
use crate::output_error::{Bands, Problem};

/// An upper bound on |G − Ĝ|/|Ĝ| over the prior of `output`, over the leeway of the goal.
pub(super) fn prior_response(prover: &ResponseProver, output: usize) -> f64 {
    let Problem { outputs, frequencies_hz, experiment, .. } = prover.problem;
    let prior = &outputs[output].prior;
    let of_input = |input: usize| match prior.ellipsoid() {
        Some(ellipsoid) => Bands::new(prior.nominal(), ellipsoid, experiment.sample_time)
            .and_then(|bands| bands.response_error(input, frequencies_hz))
            .unwrap_or(vec![f64::INFINITY]),
        // Under feedback, the proof has no cells of the prior.
        None if prover.problem.feedback.is_some() => vec![f64::INFINITY],
        None => {
            (0..frequencies_hz.len()).map(|at| over_ranges(prover, output, input, at)).collect()
        }
    };
    let weighed = |input: usize| {
        let errors = of_input(input).into_iter().enumerate();
        errors.map(move |(at, error)| error / prover.problem.paths.leeway(output, input, at))
    };
    (0..prior.orders().inputs()).flat_map(weighed).fold(0.0, f64::max)
}

/// |b − Ĝ·a| is convex in a, so its ratio to a floor of |a| is largest at a vertex.
fn over_ranges(prover: &ResponseProver, output: usize, input: usize, frequency: usize) -> f64 {
    let Problem { outputs, frequencies_hz, experiment, .. } = prover.problem;
    let nominal = outputs[output].prior.nominal();
    let region = &prover.settings[output].region;
    let damping = &prover.denominator_floors[output];
    let angle = TAU * frequencies_hz[frequency] * experiment.sample_time;
    let terms = nominal.orders().numerator(input);
    let spread = region.by_numerator.rows_range(terms.clone()).lp_norm(1);
    let undelayed: Complex =
        at_frequency(nominal.b(input), angle) / at_frequency(&nominal.a(), angle);
    let of_cell = |cell: &Polytope| {
        let floors = damping.values[frequency].floors(cell, &cell.centre());
        let at_vertex = |(at, floor): (usize, f64)| {
            let x = cell.vertex(at);
            let b = at_frequency(&region.parameters(&x).as_slice()[terms.clone()], angle);
            ((b - undelayed * at_frequency(&region.denominator(&x), angle)).norm() + spread) / floor
        };
        floors.into_iter().enumerate().map(at_vertex).fold(0.0, f64::max)
    };
    damping.cells.iter().map(of_cell).fold(0.0, f64::max) / undelayed.norm()
}
