//! The facts behind advice, against closed forms and against following that advice.

use std::assert_matches;

use approx::assert_relative_eq;
use tarex_core::bounds::{Nominal, Scenario};
use tarex_core::design::{Deficit, Design, Designer, Excess, Remark};
use tarex_core::input::Prbs;
use tarex_core::nalgebra::{self, dmatrix};
use tarex_core::{
    Error, GammaBoundEstimator, Infeasibility, LimitKind, Model, Numbers, Objective, PriorDefect,
    Problem, Result, Weight,
};

use crate::{around, scalar};

fn plan_with(estimator: &dyn GammaBoundEstimator, problem: &Problem) -> Result<Design> {
    let mut designer = Designer::default();
    designer.estimator = estimator;
    designer.plan(problem)
}

fn flaws(outcome: Result<Design>) -> Vec<PriorDefect> {
    let flaw = |remark| match remark {
        Remark::FlawedPrior { flaw, .. } => Some(flaw),
        _ => None,
    };
    match outcome {
        Ok(design) => design.remarks.into_iter().filter_map(flaw).collect(),
        Err(Error::PriorTooWide { flaws, .. }) => flaws,
        Err(Error::Infeasible(Infeasibility::FlawedPrior { flaws, .. })) => flaws,
        Err(other) => panic!("{other:?}"),
    }
}

#[test]
fn unstable_plants_are_blamed_by_every_estimator() {
    let scenario = Scenario::new(0.2, 0.01);
    for steps in [100, 1000] {
        let problem = scalar(0.98, 1.0, 0.06, steps);
        let outcomes = [
            Designer::default().plan(&problem),
            plan_with(&scenario, &problem),
            plan_with(&Nominal::default(), &problem),
        ];
        for outcome in outcomes {
            let found = flaws(outcome);
            let [PriorDefect::Unstable { pole_modulus, growth, .. }] = found[..] else {
                panic!("{found:?}")
            };
            assert_relative_eq!(pole_modulus, 1.04, epsilon = 1e-9);
            assert_relative_eq!(growth, 1.04_f64.powi(steps as i32), max_relative = 1e-5);
        }
    }
}

#[test]
fn complex_poles_are_pushed_outwards_too() {
    // The best change is along A, and raises the modulus by the radius over √2.
    let turning = Model::new(&dmatrix![0.0, 0.98; -0.98, 0.0], &dmatrix![0.0; 1.0]).unwrap();
    let found = flaws(Designer::default().plan(&around(turning, 0.1, 100)));
    let [PriorDefect::Unstable { pole_modulus, .. }] = found[..] else { panic!("{found:?}") };
    assert_relative_eq!(pole_modulus, 0.98 + 0.1 / 2f64.sqrt(), epsilon = 1e-5);
}

#[test]
fn uncontrollable_plants_are_found_exactly_when_the_prior_holds_them() {
    // The inputs reach a real mode, or a complex pair, only through an entry of 0.01.
    let real = Model::new(&dmatrix![0.5], &dmatrix![0.01]).unwrap();
    let a = dmatrix![0.0, 0.7, 0.0; -0.7, 0.0, 0.0; 0.0, 0.0, 0.1];
    let pair = Model::new(&a, &dmatrix![0.01; 0.0; 1.0]).unwrap();
    for (centre, nearest) in [(real, 0.0099..0.0101), (pair, 0.005..0.0101)] {
        let found =
            |radius| flaws(plan_with(&Nominal::default(), &around(centre.clone(), radius, 30)));
        let [PriorDefect::Uncontrollable { distance, .. }] = found(0.02)[..] else { panic!() };
        assert!(nearest.contains(&(0.02 * distance)), "{distance}");
        assert_eq!(found(0.004), []);
    }
}

/// The radius that a full design reaches within the limits.
fn reached(problem: &Problem) -> f64 {
    let mut problem = problem.clone();
    problem.objective = Objective::Accuracy;
    let multiple = Designer::default().plan(&problem).unwrap().guarantee.goal_multiple;
    multiple * problem.goal.radius()
}

#[test]
fn more_steps_are_advised_only_where_a_longer_design_does_better() {
    let mut fast = scalar(0.5, 1.0, 0.01, 40);
    fast.limits.input = Some(vec![1.0]);

    let lag = Model::new(&dmatrix![-0.05], &dmatrix![2.0]).unwrap().sampled(0.01).unwrap();
    let mut slow = around(lag, 5e-4, 200);
    slow.goal = Weight::from_radius(1e-4, 2).unwrap();
    slow.step_bound = Some(1e-3);
    slow.disturbance_energy = 200.0 * 1e-6;
    slow.limits = fast.limits.clone();

    for (mut problem, should_help) in [(fast, true), (slow, false)] {
        let error = Designer::default().plan(&problem).unwrap_err();

        let Error::LimitsConflict { kind, radius, wider_than_prior, more_steps, .. } = error else {
            panic!("{error:?}")
        };
        let trial = more_steps.unwrap();
        assert_eq!(kind, LimitKind::Input);
        assert_eq!(wider_than_prior, radius > problem.prior.weight().radius());
        assert_eq!(wider_than_prior, !should_help);
        assert_eq!(trial.helps, should_help);

        problem.experiment.steps = trial.steps;
        if let Some(bound) = problem.step_bound {
            problem.disturbance_energy = trial.steps as f64 * bound * bound;
        }
        assert_eq!(reached(&problem) < 0.9 * radius, should_help);
    }
}

#[test]
fn an_energy_far_from_the_floor_is_explained() {
    let last_remark = |design: Result<Design>| design.unwrap().remarks.pop();
    let problem = scalar(0.5, 0.3, 0.05, 40);
    assert_eq!(last_remark(Designer::default().plan(&problem)), None);
    assert_matches!(
        last_remark(plan_with(&Nominal::default(), &problem)),
        Some(Remark::BelowFloor { cause: Deficit::NoClaim, .. })
    );

    let played_at = |amplitude| {
        let family = Prbs { amplitude: Some(Numbers::One(amplitude)), ..Prbs::default() };
        let mut designer = Designer::default();
        designer.family = &family;
        last_remark(designer.plan(&problem))
    };
    assert_matches!(played_at(0.1), Some(Remark::BelowFloor { cause: Deficit::TooWeak, .. }));
    assert_matches!(
        played_at(999.0),
        Some(Remark::FarAboveFloor { cause: Excess::FixedScale, .. })
    );

    let mut loose = problem.clone();
    loose.goal = Weight::from_radius(10.0, 2).unwrap();
    assert_matches!(
        last_remark(Designer::default().plan(&loose)),
        Some(Remark::FarAboveFloor { cause: Excess::Disturbance, .. })
    );
}
