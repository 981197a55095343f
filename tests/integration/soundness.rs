//! Random problems: the attacker must fail against the proof, and succeed below the floor.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tarex_core::bounds::{GuaranteeKind, RobustLmi};
use tarex_core::design::{Designer, judge};
use tarex_core::{
    Error, Experiment, Infeasibility, Matrix, Model, ParameterSet, Problem, Random, Weight,
    disturbance_gain,
};

use crate::adversary::Arena;

/// Up to 4 states and 2 inputs, full weights, poles up to just outside the unit circle, κ up to
/// 0.45, and goals from far looser than the prior to far tighter.
fn random_problem(seed: u64) -> (Problem, Arena) {
    let mut random = Random::new(seed, "problem");
    let mut pick = |low: f64, high: f64| low + (high - low) * random.uniform();
    let (states, inputs, steps) =
        (pick(1.0, 5.0) as usize, pick(1.0, 3.0) as usize, pick(15.0, 60.0) as usize);
    let (radius, loop_gain, tightness) =
        (pick(0.3, 1.03), pick(0.01, 0.45), 10f64.powf(pick(-2.5, 2.0)));
    let (gamma, has_feedback, offset) =
        (10f64.powf(pick(-6.0, 1.0)), pick(0.0, 1.0) < 0.4, pick(0.0, 1.0) < 0.3);

    let (a, b) = (random.normal(states, states), random.normal(states, inputs));
    let closed =
        Model::new(&(&a * radius / Model::new(&a, &b).unwrap().spectral_radius().unwrap()), &b)
            .unwrap();
    let gain = random.normal(inputs, states) * f64::from(has_feedback);
    let mut weight = || {
        let root = random.normal(states + inputs, states + inputs + 2);
        Weight::new(&(&root * root.transpose())).unwrap()
    };
    let (shape, goal) = (weight(), weight());
    let on_states = shape.under_feedback(&gain).unwrap().inverse_factor().columns(0, states).into();
    let prior = shape.widened(loop_gain / disturbance_gain(&closed, &on_states, steps));
    let goal = goal.widened(prior.radius() / goal.radius() / tightness);

    let centre = closed.under_feedback(&-&gain);
    let arena = Arena {
        centre: centre.parameters().clone(),
        prior: prior.matrix(),
        goal: goal.matrix(),
        gamma,
        gain: gain.clone(),
        offset,
    };
    let mut problem = Problem::new(
        ParameterSet::new(centre, prior).unwrap(),
        goal,
        gamma,
        Experiment::new(steps, 1.0).unwrap(),
    );
    (problem.feedback, problem.offset, problem.seed) = (has_feedback.then_some(gain), offset, seed);
    (problem, arena)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 100,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_global_rejects: 60,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_design_is_broken_and_every_signal_below_the_floor_is(seed: u64) {
        let (problem, arena) = random_problem(seed);
        let design = Designer::default().plan(&problem);
        prop_assume!(!matches!(design, Err(Error::PriorTooWide { .. })));
        let design = design.unwrap();
        prop_assert_eq!(design.guarantee.kind, GuaranteeKind::Proved);
        prop_assert!(arena.least_margin(&design.signal) >= 1.0);
        prop_assert!(design.floor > 0.0 && design.floor <= design.energy());
        let below_floor = &design.signal * (0.8 * design.floor / design.energy()).sqrt();
        prop_assert!(arena.least_margin(&below_floor) < 1.0);
    }

    #[test]
    fn any_signal_at_its_required_gain_is_safe(seed: u64) {
        let (problem, arena) = random_problem(seed);
        let noise = Random::new(seed, "signal")
            .normal(problem.prior.centre().inputs(), problem.experiment.steps);
        let signal: Matrix =
            noise.map_with_location(|_, k, value| value * (1.0 + (k % 7) as f64) + 2.0);
        let gain = judge(&problem, &RobustLmi::default(), &signal).unwrap().required_gain;
        prop_assume!(gain.is_some());
        prop_assert!(arena.least_margin(&(signal * gain.unwrap())) >= 1.0);
    }

    #[test]
    fn the_envelope_covers_states_and_total_inputs(seed: u64) {
        let (mut problem, arena) = random_problem(seed);
        let (states, inputs) = (problem.prior.centre().states(), problem.prior.centre().inputs());
        let limits = &mut problem.limits;
        limits.state = Some(vec![1.0; states]);
        limits.input = Some(vec![1.0; inputs]);
        limits.input_rate = Some(vec![1.0; inputs]);
        let signal = Random::new(seed, "signal").normal(inputs, problem.experiment.steps);
        let judged = judge(&problem, &RobustLmi::default(), &signal);
        prop_assume!(!matches!(judged, Err(Error::Infeasible(Infeasibility::NotSettling))));
        for used in judged.unwrap().limits {
            let row = used.channel + if used.key == "limits.state" { 0 } else { states };
            let reached = arena.largest(&signal, row, f64::from(used.key == "limits.input_rate"));
            prop_assert!(reached <= used.worst * (1.0 + 1e-12), "{used:?} but {reached}");
        }
    }
}
