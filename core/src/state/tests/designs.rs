//! Designs over a box, attacked by an independent search.

use nalgebra::dmatrix;

use super::adversary::{highest, least_margin};
use super::cases;
use super::cases::{design, hidden, lag, motor, oscillator, problem, with_radius};
use crate::design::proof::claim::GuaranteeKind;
use crate::state::design::{Design, judge};
use crate::state::proof::estimator::{RobustLmi, Scenario};
use crate::{Objective, Problem};

/// A proved design that the attack does not break, with at most `loss` to spare on a real case.
fn proved(problem: &Problem, loss: f64) -> Design {
    let design = design(problem, &RobustLmi::default()).unwrap();
    assert_eq!(design.guarantee.kind, GuaranteeKind::Proved);
    let margin = least_margin(problem, &design.signal) * design.guarantee.goal_multiple.powi(2);
    let searched = design.guarantee.searched_margin;
    assert!(margin >= 1.0 && (1.0..loss).contains(&searched), "{margin} {searched}");
    assert!(searched < 1.01 * margin, "the built-in search missed a plant");
    assert!(0.0 < design.floor && design.floor < design.energy());
    design
}

#[test]
fn designs_are_proved_near_the_floor() {
    for prior in [lag(30.0), oscillator(15.0), motor(10.0)] {
        let design = proved(&problem(prior, 2e-4, 40), 1.12);
        assert!(design.energy() < 1.25 * design.floor, "{} {}", design.energy(), design.floor);
    }
}

#[test]
fn ranges_of_no_width_give_the_design_for_one_plant() {
    let design = proved(&problem(oscillator(0.0), 1e-3, 40), 1.02);
    assert!(design.energy() < 1.1 * design.floor);
}

#[test]
fn a_radius_an_offset_and_a_loose_goal_are_covered() {
    let plain = proved(&problem(lag(20.0), 1e-3, 30), 1.1);
    let wider = proved(&problem(with_radius(&lag(20.0), 0.03), 1e-3, 30), 1.35);
    assert!(wider.floor > 1.05 * plain.floor);
    proved(&Problem { offset: true, ..problem(lag(20.0), 1e-3, 30) }, 1.1);
    proved(&problem(lag(20.0), 0.5, 30), 2.0);
}

#[test]
fn the_states_units_do_not_matter_to_the_proof() {
    proved(&problem(oscillator(10.0).in_scaled_units(&[100.0, 1.0, 1.0]).unwrap(), 1e-5, 40), 1.2);
}

#[test]
fn an_unstable_plant_is_explored_under_feedback_within_its_limits() {
    let pendulum = cases::prior(
        &[("l", 1.0), ("m", 1.0)],
        10.0,
        ["0, 1; 9.81/l, 0", "0; 1/(m*l^2)"],
        Some(0.05),
    );
    let mut problem = problem(pendulum, 1e-3, 40);
    problem.feedback = Some(dmatrix![-25.0, -6.0]);
    problem.limits.input = Some(vec![1e4]);
    let design = proved(&problem, 1.2);
    let reached = highest(&problem, &design.signal, 2).max(design.peak());
    let worst = design.guarantee.limits[0].worst;
    assert!(reached <= worst && worst < 1.3 * reached, "{reached} {worst}");
}

#[test]
fn every_objective_keeps_a_state_limit_that_binds() {
    let mut problem = problem(lag(20.0), 1e-3, 30);
    let free = proved(&problem, 1.1);
    let limit = 0.85 * highest(&problem, &free.signal, 0);
    problem.limits.state = Some(vec![limit]);
    for objective in [Objective::Energy, Objective::Peak, Objective::Accuracy] {
        problem.objective = objective;
        let design = proved(&problem, 1.1);
        let reached = highest(&problem, &design.signal, 0);
        let worst = design.guarantee.limits[0].worst;
        assert!(reached <= worst && worst <= limit.min(1.03 * reached), "{reached} {worst}");
        assert_eq!(design.guarantee.goal_multiple < 1.0, objective == Objective::Accuracy);
    }
}

#[test]
fn a_signal_is_proved_again_as_written_and_refused_when_too_weak() {
    let problem = problem(oscillator(10.0), 1e-3, 40);
    let signal = proved(&problem, 1.12).signal;
    let rounded = signal.map(|sample| format!("{sample:.9e}").parse().unwrap());
    let verdict = |signal| judge(&problem, &RobustLmi::default(), &signal).unwrap();
    assert_eq!(verdict(rounded).kind, GuaranteeKind::Proved);

    let weak = &signal * (0.995 / least_margin(&problem, &signal).sqrt());
    assert!(least_margin(&problem, &weak) < 1.0);
    let refused = verdict(weak);
    assert!(refused.kind == GuaranteeKind::None && refused.required_gain.unwrap() > 1.0);
}

#[test]
fn scenario_covers_the_worst_plant_of_expressions_and_of_a_black_box() {
    let estimator = Scenario::new(0.05, 1e-3);
    for prior in
        [oscillator(15.0), hidden(&oscillator(15.0)), with_radius(&hidden(&lag(20.0)), 0.03)]
    {
        let mut problem = problem(prior, 2e-4, 40);
        problem.limits.state = Some(vec![1e3; problem.prior.centre().states()]);
        let design = design(&problem, &estimator).unwrap();
        assert_eq!(design.guarantee.kind, GuaranteeKind::Probabilistic);
        assert!((0.999..1.05).contains(&least_margin(&problem, &design.signal)));
        assert!(design.floor < design.energy() && design.energy() < 1.15 * design.floor);
        assert!(highest(&problem, &design.signal, 0) < 1.005 * design.guarantee.limits[0].worst);
    }
}

#[test]
fn the_result_does_not_depend_on_the_threads() {
    let mut problem = problem(oscillator(10.0), 1e-3, 20);
    problem.limits.state = Some(vec![1e3; 2]);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let design = pool.install(|| cases::design_in(2, &problem, &RobustLmi::default())).unwrap();
        (design.signal, design.floor, design.guarantee.limits[1].worst)
    });
    assert_eq!(one, three);
}
