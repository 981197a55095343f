//! Unstable models, and signals under feedback, against an adversary that only simulates.

use std::f64::consts::TAU;

use nalgebra::DVector;

use super::design::rigs::{binary, ellipsoid, judge, model, plan_with, ranges};
use crate::control::Pid;
use crate::design::proof::claim::GuaranteeKind;
use crate::input::Multisine;
use crate::output_error::model::parametrisation::Parametrisation;
use crate::output_error::model::reflection::DenominatorBox;
use crate::output_error::{
    Bands, Comparison, Coverage, Feedback, Fit, ModelError, ModelSet, Nuisance, Prior, Problem,
    Record, Records, Sensor, SetOptions, Spectrum, TransferModel,
};
use crate::progress::Monitor;
use crate::{Error, Experiment, LimitKind, Limits, Matrix, Random};

/// A saddle, an unstable lag with a delay, a double integrator, a growing swing and a stable lag.
fn loops() -> Vec<(Prior, Pid)> {
    let plant = |a: &[f64], b: &[f64], nk| TransferModel::new(a, &[b.into()], &[nk]).unwrap();
    let pid = |gains| Pid::new(gains, 1.0).unwrap();
    vec![
        (
            ellipsoid(plant(&[1.0, -2.0064, 1.0], &[0.004, 0.004], 1), 2e-4, 0.04),
            pid([3.0, 0.03, 25.0, 1.0]),
        ),
        (ranges(plant(&[1.0, -1.05], &[0.05], 3), 0.004, 0.1), pid([3.0, 0.08, 0.0, 0.0])),
        (
            ellipsoid(plant(&[1.0, -2.0, 1.0], &[0.006, 0.006], 1), 1e-4, 0.05),
            pid([0.8, 0.015, 14.0, 1.0]),
        ),
        (ellipsoid(plant(&[1.0, -2.0, 1.04], &[0.05], 1), 0.001, 0.05), pid([0.5, 0.0, 7.0, 0.2])),
        (ranges(model(&[(0.9, 0.0)], &[1.0], 4), 0.01, 0.15), pid([1.0, 0.1, 0.0, 0.0])),
    ]
}

/// The plant's output and input, step by step, while the controller reads the output with `error`.
fn play(
    plant: &TransferModel,
    feedback: &Feedback,
    signal: &[f64],
    error: &[f64],
) -> [Vec<f64>; 2] {
    let (a, b, delay) = (plant.a(), plant.b(0), plant.orders().nk()[0]);
    let (mut y, mut u, mut controller) = (Vec::new(), Vec::new(), feedback.controller.start());
    for k in 0..error.len() {
        let past = |of: &[f64], lag: usize| k.checked_sub(lag).map_or(0.0, |at| of[at]);
        let driven: f64 = (delay..).zip(b).map(|(lag, it)| it * past(&u, lag)).sum();
        y.push(driven - (1..).zip(&a[1..]).map(|(lag, it)| it * past(&y, lag)).sum::<f64>());
        let given = signal.get(k).copied().unwrap_or(0.0);
        let [setpoint, added] =
            if feedback.setpoint.is_some() { [given, 0.0] } else { [0.0, given] };
        u.push(controller(setpoint - y[k] - error[k]) + added);
    }
    [y, u]
}

fn logged(plant: &TransferModel, feedback: &Feedback, signal: &[f64], error: &[f64]) -> Records {
    let [y, u] = play(plant, feedback, signal, error);
    let measured = y.iter().zip(error).map(|(y, error)| y + error).collect();
    let record = Record::new(Matrix::from_vec(1, u.len(), u), measured).unwrap();
    Records::new(vec![record], true).unwrap().with_unstable(true)
}

/// The error of `plant` that makes its log that of `other` without an error.
fn disguise(
    plant: &TransferModel,
    other: &TransferModel,
    feedback: &Feedback,
    signal: &[f64],
) -> Vec<f64> {
    let records = logged(other, feedback, signal, &vec![0.0; signal.len()]);
    let own = &Comparison::new(plant, &records).unwrap().simulated[0];
    let errors = records.records()[0].output()[own.first_row..].iter().zip(&own.output);
    std::iter::repeat_n(0.0, own.first_row).chain(errors.map(|(y, own)| y - own)).collect()
}

fn member(prior: &Prior, x: &DVector<f64>) -> TransferModel {
    let (middle, axes) = prior.in_unit_coordinates();
    let size = if prior.ranges().is_some() { x.amax() } else { x.norm() };
    let parameters = middle + axes * x / size.max(1.0);
    TransferModel::from_parameters(prior.orders().clone(), parameters.data.into()).unwrap()
}

fn problem(prior: &Prior, feedback: Feedback) -> Problem {
    let (sensors, experiment) =
        (vec![Sensor::new(prior.clone(), 0.002)], Experiment::new(240, 1.0).unwrap());
    let problem = Problem::new(sensors, vec![0.008, 0.02, 0.05], 0.02, experiment);
    Problem { nuisances: vec![Nuisance::Offset], feedback: Some(feedback), ..problem }
}

#[test]
fn the_residual_of_an_unstable_model_is_the_least_error_that_solves_its_equation() {
    let mut random = Random::new(1, "least error");
    for a in [&[1.0, -1.3][..], &[1.0, -2.0064, 1.0], &[1.0, -1.0, 1.5], &[1.0, 2.5, -0.4, 0.1]] {
        let (na, rows) = (a.len() - 1, 60);
        let (u, y) = (random.normal(1, rows), random.normal(rows, 1));
        let plant = TransferModel::new(a, &[vec![0.7]], &[1]).unwrap();
        let term =
            |k: usize, at: usize| (k + na).checked_sub(at).and_then(|lag| a.get(lag).copied());
        let convolution = Matrix::from_fn(rows - na, rows, |k, at| term(k, at).unwrap_or(0.0));
        let side = &convolution * &y - u.columns(na - 1, rows - na).transpose() * 0.7;
        let least = convolution
            .tr_mul(&(&convolution * convolution.transpose()).lu().solve(&side).unwrap());
        let records =
            Records::new(vec![Record::new(u, y.as_slice().into()).unwrap()], false).unwrap();
        let found = Comparison::new(&plant, &records.with_unstable(true)).unwrap();
        approx::assert_abs_diff_eq!(
            &found.simulated[0].output[..],
            (y - least).as_slice(),
            epsilon = 1e-7
        );
    }
}

#[test]
fn the_boxes_cover_every_denominator_up_to_the_most_growth() {
    let mut random = Random::new(2, "cover");
    for order in [1, 2, 3].into_iter().cycle().take(30) {
        let a = [&[1.0], (random.normal(order, 1) * 1.5).as_slice()].concat();
        let alone = TransferModel::new(&a, &[vec![1.0]], &[1]).unwrap();
        let point = ranges(alone, 1e-9, 0.0);
        let mut cells = Parametrisation::Free.cover(order);
        for level in 0..8 * order {
            cells = cells.iter().flat_map(|cell| cell.halves(level % order)).collect();
            cells.retain(|cell| !point.misses(cell));
        }
        let is_near =
            |cell: &DenominatorBox| cell.centre().iter().zip(&a).all(|(x, y)| (x - y).abs() < 0.2);
        assert!(cells.iter().any(is_near), "{a:?}");
    }
}

#[test]
fn no_error_that_drives_the_loop_takes_the_rig_out_of_its_set() {
    let mut random = Random::new(3, "sets in loops");
    for (prior, pid) in loops() {
        let (plant, feedback) = (prior.nominal(), Feedback::at_input(pid.to_controller()));
        let signal = binary(&problem(&prior, feedback), 1);
        let other = member(&prior, &random.on_sphere(plant.parameters().len(), 1).column(0).into());
        let error = disguise(plant, &other, &feedback, signal.as_slice());
        let records = logged(plant, &feedback, signal.as_slice(), &error);
        let rms = 1.001 * Comparison::new(plant, &records).unwrap().residual_rms;
        let fit = Fit::new(&records, plant.orders(), &Monitor::default()).unwrap();
        let set = ModelSet::new(&records, &fit, rms, &SetOptions::default()).unwrap();
        assert_eq!(set.coverage, Coverage::Proved);
        let distance = set.ellipsoid.distance(plant.parameters());
        assert!((0.6..=1.0).contains(&distance), "{distance}");
        let bands = Bands::new(&set.fit.model, &set.ellipsoid, 1.0).unwrap().with_unstable(true);
        let fastest = plant.poles()[0].norm().ln();
        let mode = bands.modes()[0];
        assert!(
            fastest < 1e-3 || mode.grows && mode.time_constant.contains(fastest.recip()),
            "{mode:?}"
        );
    }
}

#[test]
fn no_two_models_that_fit_a_loop_s_record_break_the_claim() {
    let mut random = Random::new(4, "pairs in loops");
    for (at, (prior, pid)) in loops().into_iter().enumerate() {
        let feedback = if at % 2 == 0 {
            Feedback::at_input(pid.to_controller())
        } else {
            Feedback::at_setpoint(pid.to_controller())
        };
        let problem = problem(&prior, feedback);
        let design = plan_with(&Multisine::default(), 6, &problem).unwrap();
        assert_eq!(design.guarantee.kind, GuaranteeKind::Proved);
        assert!(0.0 < design.floor && design.floor <= design.energy());
        // How far apart a pair is, for each bound's worth of the error that it needs.
        let reach = |x: &Matrix| {
            let [first, second] = [0, 1].map(|side| member(&prior, &x.column(side).into()));
            let error = disguise(&first, &second, &feedback, design.signal.as_slice());
            let half: Vec<f64> = error.iter().map(|it| 0.5 * it).collect();
            let records = logged(&first, &feedback, design.signal.as_slice(), &half);
            let rms =
                [&first, &second].map(|it| Comparison::new(it, &records).unwrap().residual_rms);
            let apart = problem.frequencies_hz.iter().map(|hertz| {
                let [own, theirs, nominal] =
                    [&first, &second, prior.nominal()].map(|it| it.response(0, TAU * hertz));
                0.5 * ((own - theirs) / nominal).norm()
            });
            apart.fold(0.0, f64::max) * 0.002 / rms[0].max(rms[1]) / problem.response
        };
        let size = prior.orders().parameters();
        let mut best = (0.0, Matrix::zeros(size, 2));
        for trial in 0..250 {
            let x = &best.1 + random.normal(size, 2) * 0.5f64.powi(trial % 5);
            best = Some((reach(&x), x)).filter(|it| it.0 > best.0).unwrap_or(best);
        }
        assert!((0.7..=1.0).contains(&best.0), "{at}: {}", best.0);
    }
}

#[test]
fn no_model_and_no_error_breaks_a_loop_s_limits() {
    let mut random = Random::new(5, "limits in loops");
    for (at, (prior, pid)) in loops().into_iter().enumerate() {
        let feedback = if at % 2 == 1 {
            Feedback::at_input(pid.to_controller())
        } else {
            Feedback::at_setpoint(pid.to_controller())
        };
        let wide = || Some(vec![1e3]);
        let limits =
            Limits { input: wide(), input_rate: wide(), output: wide(), ..Limits::default() };
        let problem = Problem { limits, ..problem(&prior, feedback) };
        let signal = binary(&problem, 2) * 0.3;
        let guarantee = judge(&problem, &signal);
        let rows = 241 + guarantee.response.as_ref().unwrap().settling_steps;
        for used in &guarantee.limits {
            let watched = |[y, u]: [Vec<f64>; 2]| match used.kind {
                LimitKind::Input => u,
                LimitKind::InputRate => {
                    (0..rows).map(|k| u[k] - if k > 0 { u[k - 1] } else { 0.0 }).collect()
                }
                _ => y,
            };
            let mut reached = 0.0_f64;
            for _ in 0..40 {
                let plant = member(
                    &prior,
                    &(random.normal(prior.orders().parameters(), 1) * 9.0).column(0).into(),
                );
                let quiet = DVector::from_vec(watched(play(
                    &plant,
                    &feedback,
                    signal.as_slice(),
                    &vec![0.0; rows],
                )));
                // The worst error is the pulse response to it, backwards from the peak.
                let (step, pulse) =
                    (quiet.iamax(), DVector::from_fn(rows, |k, _| f64::from(k == 0)));
                let answer = watched(play(&plant, &feedback, &[], pulse.as_slice()));
                let error = DVector::from_fn(rows, |k, _| {
                    step.checked_sub(k).map_or(0.0, |lag| answer[lag])
                });
                let error =
                    error.normalize() * (0.002 * (rows as f64).sqrt()).copysign(quiet[step]);
                reached = reached.max(
                    watched(play(&plant, &feedback, signal.as_slice(), error.as_slice()))[step]
                        .abs(),
                );
            }
            assert!((0.8 * used.worst..=used.worst).contains(&reached), "{at} {used:?} {reached}");
        }
    }
}

#[test]
fn a_controller_that_does_not_hold_the_prior_is_refused() {
    let (prior, pid) = loops().swap_remove(1);
    let wide = ranges(prior.nominal().clone(), 0.004, 0.8);
    for (prior, pid, holds_nominal) in [(wide, pid, true), (prior, Pid { kp: 0.5, ..pid }, false)] {
        let refused = plan_with(
            &Multisine::default(),
            1,
            &problem(&prior, Feedback::at_input(pid.to_controller())),
        );
        let Err(Error::OutputError(cause)) = refused else { panic!("{refused:?}") };
        assert_eq!(cause, ModelError::NotHeld { holds_nominal });
    }
}

#[test]
fn an_error_that_the_loop_feeds_back_does_not_count_as_excitation() {
    let (prior, pid) = loops().swap_remove(0);
    let (plant, feedback) = (prior.nominal(), Feedback::at_input(pid.to_controller()));
    let error = Random::new(5, "fed back").normal(4000, 1) * 0.002;
    let slow: Vec<f64> = (0..4000).map(|k| 0.05 * (0.03 * f64::from(k)).sin()).collect();
    let records = logged(plant, &feedback, &slow, error.as_slice());
    let highest = |records: &Records| Spectrum::new(records, plant).unwrap().excited[0].unwrap()[1];
    // The signal is at 0.005 cycles in a sample, and the loop passes the error up to about 0.05.
    assert!((0.004..0.015).contains(&highest(&records)), "{}", highest(&records));
}

#[test]
fn an_undamped_pole_inside_ranges_is_refused_though_no_edge_of_them_has_it() {
    let nominal = TransferModel::new(&[1.0, -1.9, 0.99], &[vec![0.05]], &[1]).unwrap();
    let prior = Prior::from_ranges(nominal, vec![-1.92, 0.96, 0.049], vec![-1.88, 1.02, 0.051]);
    let feedback = Feedback::at_input(Pid::new([0.5, 0.0, 7.0, 0.2], 1.0).unwrap().to_controller());
    let mut problem = problem(&prior.unwrap(), feedback);
    let refused = plan_with(&Multisine::default(), 1, &problem);
    let Err(Error::OutputError(cause)) = refused else { panic!("{refused:?}") };
    assert_eq!(cause, ModelError::UndampedPole { output: 0, frequency_hz: 0.05 });
    problem.frequencies_hz = vec![0.008, 0.02];
    plan_with(&Multisine::default(), 1, &problem).unwrap();
}

#[test]
fn a_fast_pole_with_a_long_delay_gets_a_signal() {
    for (a, delay) in [(&[1.0, -1.0, 0.09][..], 10), (&[1.0, -0.5], 40), (&[1.0, -0.9, 0.0], 1)] {
        let plant = TransferModel::new(a, &[vec![0.1]], &[delay]).unwrap();
        let feedback =
            Feedback::at_input(Pid::new([0.2, 0.02, 0.0, 0.0], 1.0).unwrap().to_controller());
        let problem = problem(&ranges(plant, 0.001, 0.05), feedback);
        plan_with(&Multisine::default(), 1, &problem).unwrap();
    }
}
