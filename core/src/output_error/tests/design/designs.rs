//! Designs for each objective, family and limit.

use std::assert_matches;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use approx::assert_relative_eq;

use super::adversary::{Adversary, literal_responses};
use super::rigs;
use super::rigs::{binary, bound, judge, plan_with};
use crate::design::proof::claim::GuaranteeKind;
use crate::design::search::remarks::Remark;
use crate::input::{Chirp, InputFamily, Multisine, PiecewiseConstant, Prbs};
use crate::output_error::{Goal, Nuisance, Problem};
use crate::progress::{Monitor, Observer};
use crate::state::design::Design;
use crate::{Error, LimitKind, Limits, Numbers, Objective, Random};

/// A design whose promise holds up when its signal is judged afresh.
fn proved(family: &dyn InputFamily, rounds: usize, problem: &Problem) -> Design {
    let design = plan_with(family, rounds, problem).unwrap();
    assert_eq!(design.guarantee.kind, GuaranteeKind::Proved);
    let response = problem.response * design.guarantee.goal_multiple;
    assert!(design.guarantee.response.as_ref().unwrap().proved <= response);
    assert_eq!(
        judge(&Problem { response, ..problem.clone() }, &design.signal).kind,
        GuaranteeKind::Proved
    );
    assert!(0.0 < design.floor && design.floor <= design.energy());
    design
}

fn accuracy(problem: Problem, peak: f64) -> Problem {
    let limits = Limits { input: Some(vec![peak; problem.inputs()]), ..Limits::default() };
    Problem { objective: Objective::Accuracy, limits, response: 1.0, ..problem }
}

#[test]
fn the_least_energy_is_near_a_floor_that_no_signal_beats() {
    for problem in [rigs::lag(), rigs::resonant(), rigs::two_by_two()] {
        let design = proved(&Multisine::default(), 9, &problem);
        assert!(design.energy() < 1.25 * design.floor, "{} {}", design.energy(), design.floor);
        let guarantee = judge(&problem, &binary(&problem, 0));
        let random = binary(&problem, 0).norm_squared() * guarantee.required_gain.unwrap().powi(2);
        assert!(design.energy() < 0.9 * random);
    }

    // With one denominator, the literal formula is all there is to a signal's ε.
    let known = rigs::model(&[(0.8, 0.0)], &[1.0], 1);
    let problem = rigs::problem(vec![rigs::ranges(known.clone(), 0.0, 0.2)], 24);
    let design = proved(&Multisine::default(), 9, &problem);
    let energy = |signal: &crate::Matrix| {
        let needed = literal_responses(&problem, 0, [&known.a(), &known.a()], signal).concat();
        signal.norm_squared() * (needed.into_iter().fold(0.0, f64::max) / problem.response).powi(2)
    };
    let mut random = Random::new(0, "floor");
    let mut best = (energy(&design.signal), design.signal.clone());
    for trial in 0..1500 {
        let other = &best.1 + random.normal(1, 24) * (design.peak() * 0.5f64.powi(trial % 10));
        if energy(&other) < best.0 {
            best = (energy(&other), other);
        }
    }
    assert!(design.floor <= best.0 && best.0 <= design.energy());
}

#[test]
fn inputs_in_very_different_units_are_served_as_well() {
    let problem = rigs::two_by_two();
    let mut scaled = problem.clone();
    for sensor in &mut scaled.outputs {
        sensor.prior = sensor.prior.scaled(1.0, &[1.0, 1e3]).unwrap();
    }
    let gentlest = proved(&Multisine::default(), 9, &scaled);
    assert!(gentlest.energy() < 1.3 * gentlest.floor, "{}", gentlest.energy() / gentlest.floor);

    let mut scaled = accuracy(scaled, 1.0);
    scaled.limits.input = Some(vec![1.0, 1e-3]);
    let [plain, scaled] = [accuracy(problem, 1.0), scaled]
        .map(|problem| proved(&Multisine::default(), 9, &problem).guarantee.goal_multiple);
    assert_relative_eq!(scaled, plain, max_relative = 0.15);
}

#[test]
fn the_objectives_trade_energy_for_peak_and_accuracy() {
    let family = Multisine::default();
    let problem = rigs::resonant();
    let gentlest = proved(&family, 12, &problem);
    let lowest = proved(&family, 12, &Problem { objective: Objective::Peak, ..problem.clone() });
    assert!(lowest.peak() < 0.8 * gentlest.peak() && lowest.energy() > gentlest.energy());

    let best = proved(&family, 12, &accuracy(problem.clone(), lowest.peak()));
    assert!(best.peak() <= lowest.peak());
    assert_relative_eq!(best.guarantee.goal_multiple, problem.response, max_relative = 0.06);
    assert!(
        best.guarantee.goal_multiple
            < bound(&problem, &(binary(&problem, 0) * best.peak())).searched
    );
}

#[test]
fn limits_on_inputs_rates_outputs_and_ends_are_kept() {
    let family = Multisine::default();
    let mut problem = rigs::resonant();
    problem.limits = Limits {
        input: Some(vec![1e9]),
        input_rate: Some(vec![1e9]),
        output: Some(vec![1e9]),
        ..Limits::default()
    };
    let free = proved(&family, 6, &problem);
    let tighter = |at: usize| Some(vec![0.85 * free.guarantee.limits[at].worst]);
    let (start_at_zero, end_at_zero) = (true, true);
    problem.limits = Limits {
        input: tighter(0),
        input_rate: tighter(1),
        output: tighter(2),
        start_at_zero,
        end_at_zero,
        state: None,
    };
    for objective in [Objective::Energy, Objective::Accuracy] {
        let problem = Problem { objective, ..problem.clone() };
        let Design { signal, guarantee, .. } = proved(&family, 12, &problem);
        assert!(signal[0] == 0.0 && signal[signal.len() - 1] == 0.0);
        let changes = signal.as_slice().windows(2).map(|pair| (pair[1] - pair[0]).abs());
        let adversary = Adversary { problem: &problem, output: 0, inputs: &signal };
        let reached = [
            signal.amax(),
            changes.fold(0.0, f64::max),
            adversary.peak(&mut Random::new(0, "limits")),
        ];
        for (used, reached) in guarantee.limits.iter().zip(reached) {
            assert!(reached <= used.worst && used.worst <= used.limit, "{used:?}");
        }
        assert!(guarantee.limits.iter().any(|used| used.worst > 0.97 * used.limit));
    }
}

#[test]
fn an_output_keeps_its_limit_after_the_signal() {
    let sluggish = rigs::model(&[(0.9, 0.0); 3], &[1.0], 3);
    let mut problem = accuracy(rigs::problem(vec![rigs::ranges(sluggish, 0.0, 0.05)], 60), 20.0);
    problem.limits.output = Some(vec![1.0]);
    let Design { signal, guarantee, .. } = proved(&Multisine::default(), 6, &problem);
    assert!((70..80).contains(&guarantee.response.unwrap().settling_steps));
    let adversary = Adversary { problem: &problem, output: 0, inputs: &signal };
    assert!((0.97..=1.0).contains(&adversary.peak(&mut Random::new(0, "settling"))));
}

#[test]
fn every_family_ends_in_a_guarantee() {
    let problem = accuracy(rigs::lag(), 2.0);
    let lines = Multisine::with_frequencies(vec![0.013, 0.04, 0.07]);
    let fixed = Prbs { hold: 3, amplitude: Some(Numbers::One(1.5)) };
    let families: [&dyn InputFamily; 5] =
        [&lines, &PiecewiseConstant { hold: 4 }, &Prbs::default(), &Chirp::default(), &fixed];
    let peaks = families.map(|family| proved(family, 3, &problem).peak());
    assert_relative_eq!(&peaks[..], &[2.0, 2.0, 2.0, 2.0, 1.5][..], max_relative = 1e-4);

    let mut problem = Problem { response: 1e-4, input_scales: vec![3.0], ..rigs::lag() };
    let weak = plan_with(&fixed, 3, &problem).unwrap();
    assert!(weak.peak() == 0.5 && weak.guarantee.kind == GuaranteeKind::None);
    assert_matches!(weak.remarks[..], [Remark::BelowFloor { .. }]);
    let scaled = proved(&Prbs { amplitude: None, ..fixed.clone() }, 3, &problem);
    let needed = 0.5 * weak.guarantee.required_gain.unwrap();
    assert_relative_eq!(scaled.peak(), needed, max_relative = 1e-3);
    problem.limits.input = Some(vec![0.4]);
    assert_matches!(plan_with(&fixed, 3, &problem), Err(Error::LimitBroken { .. }));
}

#[test]
fn a_spent_budget_gives_a_weaker_guarantee() {
    let wide = rigs::ellipsoid(rigs::model(&[(0.9, 0.4), (0.8, 0.0)], &[1.0], 1), 0.02, 0.2);
    let mut problem = Problem { boxes: Some(1), ..accuracy(rigs::problem(vec![wide], 80), 1.0) };
    problem.limits.output = Some(vec![5.0]);
    let design = plan_with(&Multisine::default(), 2, &problem).unwrap();
    assert_eq!(design.guarantee.kind, GuaranteeKind::Proved);
    assert!(design.guarantee.goal_multiple.is_finite() && design.guarantee.searched_margin > 2.0);
    assert!(!design.remarks.is_empty());
}

#[test]
fn limits_that_bind_tell_what_is_reachable() {
    let reachable = proved(&Multisine::default(), 6, &accuracy(rigs::lag(), 0.1)).guarantee;
    let mut problem = rigs::lag();
    problem.limits.input = Some(vec![0.1]);
    let error = plan_with(&Multisine::default(), 6, &problem).unwrap_err();
    let Error::LimitsConflict { radius, kind, wider_than_prior, more_steps, .. } = error else {
        panic!("{error}")
    };
    assert_relative_eq!(radius, reachable.goal_multiple, max_relative = 0.05);
    assert!(kind == LimitKind::Input && !wider_than_prior);
    assert!(more_steps.is_some_and(|trial| trial.steps == 320 && trial.radius.unwrap() < radius));

    let remarks = |problem: &Problem| plan_with(&Prbs::default(), 1, problem).unwrap().remarks;
    assert!(remarks(&accuracy(rigs::resonant(), 1e-4)).contains(&Remark::WiderThanPrior));
    assert!(remarks(&Problem { response: 0.6, ..rigs::lag() }).contains(&Remark::PriorMeetsGoal));
    assert!(!remarks(&Problem { response: 0.4, ..rigs::lag() }).contains(&Remark::PriorMeetsGoal));
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let mut problem = accuracy(rigs::resonant(), 1.0);
    problem.experiment.steps = 2000;
    problem.limits.output = Some(vec![2.0]);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| plan_with(&Multisine::default(), 1, &problem).unwrap())
    });
    assert!(one.signal == three.signal && one.floor == three.floor);
    assert_eq!(one.guarantee.response, three.guarantee.response);
}

#[test]
fn a_design_that_is_cancelled_at_any_time_returns_nothing() {
    struct Patience(AtomicUsize, usize);
    impl Observer for Patience {
        fn is_cancelled(&self) -> bool {
            self.0.fetch_add(1, Ordering::Relaxed) >= self.1
        }
    }
    let run = |polls: usize| {
        let observer = Arc::new(Patience(AtomicUsize::new(0), polls));
        let mut problem = Problem { monitor: Monitor::new(observer.clone()), ..rigs::lag() };
        problem.limits.output = Some(vec![1e3]);
        (plan_with(&Multisine::default(), 1, &problem), observer.0.load(Ordering::Relaxed))
    };
    let (whole, polls) = run(usize::MAX);
    assert!(whole.is_ok());
    for share in 0..=20 {
        assert_matches!(run((polls - 1) * share / 20).0, Err(Error::Cancelled));
    }
}

#[test]
fn a_goal_with_a_half_width_for_each_frequency_is_met_at_each_with_less_energy() {
    let even = rigs::lag();
    let widths = [0.08, 0.01, 0.02, 0.3];
    let goal = Goal::of_path([0, 0], even.frequencies_hz.clone(), &widths).unwrap();
    let problem = Problem::with_goal(even.outputs.clone(), goal, even.experiment);
    let problem = Problem { nuisances: vec![Nuisance::Offset], ..problem };
    let design = proved(&Multisine::default(), 9, &problem);
    assert!(design.energy() < 0.7 * proved(&Multisine::default(), 9, &even).energy());
    let a = even.outputs[0].prior.nominal().a();
    let literal = literal_responses(&problem, 0, [&a, &a], &design.signal).concat();
    assert!(literal.iter().zip(widths).all(|(reached, wanted)| *reached <= wanted), "{literal:?}");
    assert!(literal[3] > 0.01, "{literal:?}");
}
