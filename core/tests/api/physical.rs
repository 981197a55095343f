//! Physical priors with the parts that need a solver.

use std::assert_matches;

use tarex_core::bounds::{GuaranteeKind, Scenario};
use tarex_core::control::exploration_feedback_physical;
use tarex_core::design::{Designer, Spectral};
use tarex_core::physical::{Entry, Parameter, PhysicalPrior};
use tarex_core::progress::Monitor;
use tarex_core::sdp::Clarabel;
use tarex_core::{Error, Experiment, Infeasibility, Problem, Weight};

fn problem(ranges: [(&str, f64, f64); 2], a: &[Vec<Entry>], b: &[Vec<Entry>]) -> Problem {
    let parameters = ranges.map(|(name, low, high)| Parameter::new(name, low, high).unwrap());
    let prior = PhysicalPrior::from_expressions(parameters.into(), a, b, Some(0.1)).unwrap();
    let goal = Weight::from_radius(1e-3, prior.centre().regressors()).unwrap();
    Problem::with_physical_prior(prior, goal, 1e-4, Experiment::new(40, 0.1).unwrap()).unwrap()
}

#[test]
fn a_robust_feedback_stabilises_the_whole_box_or_there_is_none() {
    let a = [vec![0.0.into(), 1.0.into()], vec!["9.81/l".into(), 0.0.into()]];
    let b = [vec![0.0.into()], vec!["g/l^2".into()]];
    let gain = |problem: &Problem| {
        let prior = problem.physical.as_ref().unwrap();
        exploration_feedback_physical(prior, &Clarabel::default(), &Monitor::default()).unwrap()
    };
    assert_eq!(gain(&problem([("l", 0.8, 1.2), ("g", -0.5, 1.2)], &a, &b)), None);

    let mut pendulum = problem([("l", 0.8, 1.2), ("g", 0.8, 1.2)], &a, &b);
    let unstable = Designer::default().plan(&pendulum);
    assert_matches!(unstable, Err(Error::Infeasible(Infeasibility::UnstableModel { .. })));
    let found = gain(&pendulum).unwrap();
    for at in 0..81 {
        let values = [at / 9, at % 9].map(|step| 0.8 + 0.05 * f64::from(step));
        let plant = pendulum.physical.as_ref().unwrap().model(&values).unwrap();
        assert!(plant.under_feedback(&found).spectral_radius().unwrap() < 1.0);
    }
    pendulum.feedback = Some(found);
    assert_eq!(Designer::default().plan(&pendulum).unwrap().guarantee.kind, GuaranteeKind::Proved);
}

#[test]
fn the_published_method_samples_the_box() {
    let lag =
        problem([("a", 4.5, 5.5), ("b", 4.5, 5.5)], &[vec!["-a".into()]], &[vec!["b".into()]]);
    let (method, estimator) = (Spectral::default(), Scenario::new(0.05, 1e-3));
    let mut designer = Designer::default();
    designer.method = &method;
    assert_eq!(designer.plan(&lag).unwrap().guarantee.kind, GuaranteeKind::Proved);
    designer.estimator = &estimator;
    let design = designer.plan(&lag).unwrap();
    assert_eq!(design.guarantee.kind, GuaranteeKind::Probabilistic);
    assert!(design.guarantee.searched_margin > 1.0);
}
