//! What is proved of a given signal.

use approx::assert_relative_eq;

use super::adversary::{Adversary, literal_responses};
use super::rigs;
use super::rigs::{binary, bound, judge};
use crate::design::proof::claim::GuaranteeKind;
use crate::output_error::model::polynomial::{monic, roots};
use crate::output_error::{Comparison, Problem, Record, Records, Sensor};
use crate::{Matrix, Random};

fn all_problems() -> Vec<Problem> {
    [rigs::single_inputs(), vec![rigs::two_by_two()]].concat()
}

#[test]
fn the_bound_holds_the_literal_formula_for_every_pair_on_any_budget() {
    let mut random = Random::new(0, "literal");
    for problem in all_problems() {
        let signal = binary(&problem, 1);
        let bounds = [1, 8, 60, 3000]
            .map(|boxes| bound(&Problem { boxes: Some(boxes), ..problem.clone() }, &signal));
        assert!(bounds.is_sorted_by(|few, more| few.proved >= more.proved * (1.0 - 1e-3)));
        assert!(bounds[3].proved < 1.03 * bounds[3].searched, "{:?}", bounds[3]);
        for (output, Sensor { prior, .. }) in problem.outputs.iter().enumerate() {
            let a = prior.nominal().a();
            let nominal = literal_responses(&problem, output, [&a, &a], &signal);
            for (curve, expected) in bounds[0].curves[output].iter().zip(nominal) {
                assert_relative_eq!(&curve.nominal[..], &expected[..], max_relative = 1e-6);
            }
            let draws = (0..40).map(|_| monic(&prior.sample(&mut random)[..a.len() - 1]));
            let stable: Vec<_> = draws.filter(|a| roots(a)[0].norm() <= 1.0).collect();
            for pair in stable.as_chunks::<2>().0 {
                let needed = literal_responses(&problem, output, [&pair[0], &pair[1]], &signal);
                for (curve, needed) in
                    bounds.iter().flat_map(|it| it.curves[output].iter().zip(&needed))
                {
                    assert!(curve.proved.iter().zip(needed).all(|(proved, need)| proved >= need));
                }
            }
            for curve in bounds.iter().flat_map(|bound| &bound.curves[output]) {
                assert!(curve.proved.iter().zip(&curve.searched).all(|(x, y)| x >= y));
            }
        }
    }
}

#[test]
fn no_two_models_that_fit_one_record_break_the_claim() {
    let mut random = Random::new(0, "twins");
    for (index, problem) in all_problems().iter().enumerate() {
        // A strong signal leaves twins so close that both can be near the prior's edge.
        let signal = binary(problem, 2) * 30.0;
        let bound = bound(problem, &signal);
        let steps = signal.ncols();
        let inputs = signal.resize_horizontally(steps + index % 2, 7.0);
        let mut highest: f64 = 0.0;
        for (output, curves) in bound.curves.iter().enumerate() {
            let adversary = Adversary { problem, output, inputs: &inputs };
            for (input, curve) in curves.iter().enumerate() {
                let frequency = nalgebra::DVector::from(curve.searched.clone()).imax();
                let twins = adversary.twins(input, frequency, &mut random);
                assert!(twins.response <= curve.proved[frequency], "problem {index}");
                highest = highest.max(twins.response);

                let record = Record::new(inputs.clone(), twins.record).unwrap();
                let records = Records::new(vec![record], false)
                    .unwrap()
                    .with_nuisances(problem.nuisances.clone());
                for model in &twins.models {
                    let left = Comparison::new(model, &records).unwrap().residual_rms;
                    assert!((0.99..1.0001).contains(&(left / problem.outputs[output].rms)));
                }
            }
        }
        // With several inputs the claim treats their N as independent, which they are not.
        let sharpness = if problem.inputs() == 1 { 0.9 } else { 0.4 };
        assert!(highest > sharpness * bound.proved, "problem {index}: {highest} of {bound:?}");
    }
}

#[test]
fn a_claim_that_is_five_percent_too_strong_is_refused() {
    for problem in [rigs::lag(), rigs::resonant()] {
        let signal = binary(&problem, 3) * 30.0;
        let found = bound(&problem, &signal);
        let claim = |response: f64| judge(&Problem { response, ..problem.clone() }, &signal);
        assert_eq!(claim(found.searched * 1.001).kind, GuaranteeKind::Proved);
        let refused = claim(found.proved / 1.05);
        assert_eq!(refused.kind, GuaranteeKind::None);
        assert_relative_eq!(refused.required_gain.unwrap(), 1.05, max_relative = 0.01);

        let adversary = Adversary { problem: &problem, output: 0, inputs: &signal };
        let twins = |at| adversary.twins(0, at, &mut Random::new(0, "too strong")).response;
        assert!((0..4).map(twins).any(|response| response > found.proved / 1.05));
    }
}

#[test]
fn no_model_of_the_prior_passes_the_bound_on_an_output() {
    let mut random = Random::new(0, "peaks");
    for (index, mut problem) in all_problems().into_iter().enumerate() {
        problem.limits.output = Some(vec![1e9; problem.outputs.len()]);
        let mut signal = binary(&problem, 4);
        if index.is_multiple_of(3) {
            // This shows only after the signal, once the delay has passed.
            signal.column_mut(problem.experiment.steps - 1).fill(60.0);
        }
        let [hasty, patient] = [3, 1500]
            .map(|boxes| judge(&Problem { boxes: Some(boxes), ..problem.clone() }, &signal).limits);
        for (output, (hasty, patient)) in hasty.iter().zip(patient).enumerate() {
            let found = Adversary { problem: &problem, output, inputs: &signal }.peak(&mut random);
            assert!(found <= patient.worst && patient.worst <= hasty.worst, "problem {index}");
            assert!(patient.worst < 1.06 * found, "problem {index}: {patient:?}, {found}");
        }
    }
}

#[test]
fn very_slow_poles_keep_their_digits() {
    // Only |p| counts, so a signal that is played backwards tells exactly as much.
    let slow = rigs::model(&[(0.999, 0.0), (0.997, 0.0), (0.99, 0.0)], &[1.0], 0);
    let mut problem = rigs::problem(vec![rigs::ranges(slow, 0.0, 0.1)], 3003);
    problem.frequencies_hz = vec![0.0, 2e-4, 1e-3, 4e-3];
    let signs = Random::new(5, "slow").normal(1, 3003).map(f64::signum);
    let forwards = Matrix::from_fn(1, 3003, |_, step| signs[step / 150]);
    let backwards = Matrix::from_fn(1, 3003, |_, step| signs[(3005 - step) / 150]);
    let [forwards, backwards] = [forwards, backwards].map(|signal| bound(&problem, &signal));
    assert_relative_eq!(forwards.searched, backwards.searched, max_relative = 1e-7);
    assert_relative_eq!(forwards.proved, forwards.searched, max_relative = 1e-5);
}

#[test]
fn units_change_nothing() {
    let problem = rigs::two_by_two();
    let signal = binary(&problem, 6);
    let scales = [1e-5, 300.0];
    let mut scaled = problem.clone();
    for (sensor, scale) in scaled.outputs.iter_mut().zip([1e7, 0.02]) {
        *sensor = Sensor::new(sensor.prior.scaled(scale, &scales).unwrap(), sensor.rms / scale);
    }
    let in_units = bound(&scaled, &signal.map_with_location(|input, _, it| it / scales[input]));
    let expected = bound(&problem, &signal);
    assert_relative_eq!(in_units.searched, expected.searched, max_relative = 1e-6);
    assert_relative_eq!(in_units.proved, expected.proved, max_relative = 5e-3);
}
