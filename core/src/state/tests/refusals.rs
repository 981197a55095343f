//! Priors for which there is no guarantee, and why.

use std::assert_matches;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use nalgebra::dmatrix;

use super::cases;
use super::cases::{design, entries, hidden, lag, oscillator, problem, ranges, with_radius};
use crate::design::proof::claim::GuaranteeKind;
use crate::error::ParameterError;
use crate::progress::{Monitor, Observer, Progress, Stage};
use crate::state::design::judge;
use crate::state::model::physical::PhysicalPrior;
use crate::state::proof::estimator::{Certifier, RobustLmi, Scenario};
use crate::state::search::flaws::prior_flaws;
use crate::{
    Error, GammaBoundEstimator, Infeasibility, Model, PriorDefect, Random, Result, Setting,
};

/// An estimator that knows nothing of boxes.
#[derive(Debug, serde::Serialize, serde::Deserialize)]
struct OnEllipsoids {
    samples: bool,
}

#[typetag::serde]
impl GammaBoundEstimator for OnEllipsoids {
    fn certifier(&self, setting: &Setting) -> Result<Box<dyn Certifier>> {
        assert!(setting.physical.is_none());
        if self.samples {
            Scenario::default().certifier(setting)
        } else {
            RobustLmi::default().certifier(setting)
        }
    }
}

fn refusal<T: std::fmt::Debug>(result: Result<T>) -> ParameterError {
    match result {
        Err(Error::Physical(refusal)) => refusal,
        other => panic!("{other:?}"),
    }
}

#[test]
fn other_estimators_prove_the_enclosing_ellipsoid_or_are_refused() {
    let signal = Random::new(0, "test").normal(1, 30) * 100.0;
    let open = problem(lag(5.0), 1e-3, 30);
    let by_box = judge(&open, &RobustLmi::default(), &signal).unwrap();
    let by_ellipsoid = judge(&open, &OnEllipsoids { samples: false }, &signal).unwrap();
    assert_eq!(by_ellipsoid.kind, GuaranteeKind::Proved);
    assert!(by_ellipsoid.required_gain > by_box.required_gain);
    let sampled = judge(&open, &OnEllipsoids { samples: true }, &signal);
    assert_matches!(refusal(sampled), ParameterError::SampledEllipsoid);

    let closed = problem(hidden(&lag(5.0)), 1e-3, 30);
    for estimator in
        [&RobustLmi::default() as &dyn GammaBoundEstimator, &OnEllipsoids { samples: false }]
    {
        assert_matches!(refusal(design(&closed, estimator)), ParameterError::BlackBoxNeedsSampling);
        assert_matches!(
            refusal(judge(&closed, estimator, &signal)),
            ParameterError::BlackBoxNeedsSampling
        );
    }
}

#[test]
fn a_spent_budget_says_how_far_it_got() {
    let problem = problem(oscillator(20.0), 1e-3, 100);
    let signal = Random::new(0, "test").normal(1, 100);
    let share = |budget| match judge(&problem, &RobustLmi::with_max_cells(budget), &signal)
        .unwrap()
        .cause
    {
        Some(Error::Physical(ParameterError::OutOfCells { cells, share })) if cells == budget => {
            share
        }
        None => 1.0,
        other => panic!("{other:?}"),
    };
    let shares = [1, 10, 20, 40, 80, 160, 2000].map(share);
    assert!(shares.is_sorted() && shares[0] == 0.0 && shares[6] == 1.0, "{shares:?}");
    assert!(shares.iter().any(|&share| share > 0.0 && share < 1.0), "{shares:?}");
    assert_matches!(design(&problem, &RobustLmi::with_max_cells(0)), Err(Error::Invalid { .. }));
}

#[test]
fn a_proof_counts_its_cells_and_can_be_cancelled() {
    struct Impatient(AtomicUsize);
    impl Observer for Impatient {
        fn progress(&self, progress: &Progress) {
            if progress.stage == Stage::Subdividing {
                assert!(self.0.swap(progress.done, Ordering::Relaxed) <= progress.done);
            }
        }

        fn is_cancelled(&self) -> bool {
            self.0.load(Ordering::Relaxed) > 20
        }
    }
    let mut problem = problem(oscillator(20.0), 1e-3, 100);
    problem.monitor = Monitor::new(Arc::new(Impatient(AtomicUsize::new(0))));
    let verdict = judge(&problem, &RobustLmi::default(), &Random::new(0, "test").normal(1, 100));
    assert_matches!(verdict, Err(Error::Cancelled));
}

#[test]
fn flaws_are_those_of_the_box_and_not_of_the_ball_around_it() {
    let flaws = |prior| prior_flaws(&problem(prior, 1e-3, 100).in_loop().unwrap().0, 2.0).unwrap();
    assert_eq!(flaws(oscillator(20.0)), []);
    let discrete = |a: (f64, f64), b: (f64, f64)| {
        let parameters = ranges(&[("a", a.0, a.1), ("b", b.0, b.1)]);
        PhysicalPrior::from_expressions(parameters, &entries("a"), &entries("b"), None).unwrap()
    };
    let unstable = flaws(discrete((0.5, 1.2), (1e-3, 1.0)));
    assert_matches!(unstable[..], [PriorDefect::Unstable { pole_modulus: 1.2, .. }]);

    let powerless = problem(discrete((0.5, 0.6), (-0.37, 1.63)), 1e-3, 30);
    let Err(Error::Infeasible(Infeasibility::FlawedPrior { flaws: found, .. })) =
        design(&powerless, &RobustLmi::default())
    else {
        panic!()
    };
    let [PriorDefect::Uncontrollable { distance }] = found[..] else { panic!("{found:?}") };
    assert!((distance - 0.63).abs() < 1e-3);

    let twins = cases::prior(&[("p", 1.0), ("q", 1.17)], 10.0, ["-p, 0; 0, -q", "1; 1"], Some(0.2));
    assert_matches!(flaws(twins)[..], [PriorDefect::Uncontrollable { .. }]);
}

#[test]
fn a_radius_that_is_too_wide_gets_a_factor_that_works() {
    let mut problem = problem(with_radius(&lag(10.0), 0.25), 1e-3, 30);
    let Err(Error::PriorTooWide { narrowing: Some(factor), .. }) =
        design(&problem, &RobustLmi::default())
    else {
        panic!()
    };
    problem.set_physical_prior(with_radius(&lag(10.0 / factor), 0.25 / factor)).unwrap();
    assert_eq!(
        design(&problem, &RobustLmi::default()).unwrap().guarantee.kind,
        GuaranteeKind::Proved
    );
}

#[test]
fn a_black_box_that_fails_is_named_with_its_values() {
    let model = |values: &[f64]| match values[0] {
        a if a < 0.85 => Model::new(&dmatrix![a], &dmatrix![1.0]),
        _ => Err(Error::Extension("it broke".into())),
    };
    let prior = PhysicalPrior::from_black_box(ranges(&[("pole.a", 0.5, 0.9)]), model).unwrap();
    assert_eq!(
        refusal(prior.enclosing_set()).to_string(),
        "there is no model at pole.a = 0.9: it broke"
    );
}

#[test]
fn an_ellipsoid_that_is_not_the_boxs_own_is_refused() {
    let mut problem = problem(lag(10.0), 1e-3, 30);
    problem.prior = problem.prior.widened(0.5);
    assert_matches!(problem.in_loop(), Err(Error::Invalid { key, .. }) if key == "prior");
}
