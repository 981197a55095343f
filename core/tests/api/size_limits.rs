//! Each size limit, from both sides of its edge.

use std::assert_matches;

use tarex_core::bounds::{GuaranteeKind, Request, RobustLmi, Scenario};
use tarex_core::design::{Designer, FiniteTime, Spectral, judge};
use tarex_core::identify::LeastSquares;
use tarex_core::input::Multisine;
use tarex_core::nalgebra::{self, dmatrix};
use tarex_core::sdp::Clarabel;
use tarex_core::{
    DesignMethod, Error, Experiment, GammaBoundEstimator, InputFamily, Matrix, Model, Numbers,
    Problem, Random, Result, disturbance_gain, positive,
};

use crate::{around, delays, scalar};

#[track_caller]
fn ends_at<T>(most: usize, attempt: impl Fn(usize) -> Result<T>) {
    attempt(most).map(drop).unwrap();
    let refused = attempt(most + 1).map(drop).unwrap_err();
    assert_matches!(refused, Error::Invalid { .. });
    assert!(refused.to_string().contains("limit"), "{refused}");
}

fn check(problem: &Problem, method: &dyn DesignMethod, family: &dyn InputFamily) -> Result<()> {
    Designer::new(method, family, &RobustLmi::default(), &Clarabel::default()).check(problem)
}

fn harmonics(lines: usize, steps: usize) -> Multisine {
    Multisine::with_frequencies((1..=lines).map(|k| k as f64 / steps as f64).collect())
}

#[test]
fn states_and_inputs() {
    let model =
        |states, inputs| Model::new(&Matrix::zeros(states, states), &Matrix::zeros(states, inputs));
    ends_at(32, |states| model(states, 1));
    ends_at(16, |inputs| model(1, inputs));
    ends_at(32, |states| LeastSquares::new(states, 1, true));
    ends_at(16, |inputs| LeastSquares::new(1, inputs, true));
}

#[test]
fn the_largest_models_can_be_computed_with() {
    for states in [24, 25, 32] {
        // Two steps pass the disturbance on just once.
        let gain = disturbance_gain(&delays(states, 16), &Matrix::identity(states, states), 2);
        assert!((1.0..1.001).contains(&gain), "{gain}");
    }
    let largest = around(delays(32, 16), 1e-6, 100);
    RobustLmi::default().certifier(&largest.in_loop().unwrap().0).unwrap();
    let signal = Random::new(0, "test").normal(1, 80) * 1e3;
    let problem = around(delays(25, 1), 1e-6, 80);
    let guarantee = judge(&problem, &RobustLmi::default(), &signal).unwrap();
    assert_eq!(guarantee.kind, GuaranteeKind::Proved);
}

#[test]
fn magnitudes() {
    for (inside, outside) in [(1e100, 1e100_f64.next_up()), (1e-100, 1e-100_f64.next_down())] {
        assert!(positive("key", inside).is_ok() && positive("key", outside).is_err());
    }
    assert!(Numbers::One(-1e100).matrix("key").is_ok());
    assert!(Numbers::One(-1e100_f64.next_up()).matrix("key").is_err());
}

#[test]
fn steps_and_lines() {
    let method = FiniteTime::default();
    ends_at(200_000, |steps| Experiment::new(steps, 1.0));
    ends_at(3_200_000 / 20, |steps| around(delays(16, 4), 1e-3, steps).in_loop());

    let off_grid = |lines: usize, steps| {
        let family = Multisine::with_frequencies(
            (0..lines).map(|k| (k as f64 + 0.123_456_7) / 401.0).collect(),
        );
        check(&scalar(0.5, 1.0, 1e-3, steps), &method, &family)
    };
    ends_at(200, |lines| off_grid(lines, 50));
    ends_at(3_200_000 / 200_000, |lines| off_grid(lines, 200_000));
    let problem = scalar(0.5, 1.0, 1e-3, 500);
    ends_at(200, |lines| check(&problem, &Spectral::default(), &harmonics(lines, 500)));
}

#[test]
fn iterations_and_tolerances() {
    let problem = scalar(0.5, 1.0, 1e-3, 40);
    let family = Multisine::default();
    ends_at(10_000, |most| check(&problem, &FiniteTime::with_max_iterations(most), &family));
    ends_at(10_000, |most| {
        let method = Spectral { max_iterations: most, ..Spectral::default() };
        check(&problem, &method, &family)
    });
    let with_solver = |solver: Clarabel| {
        let mut designer = Designer::default();
        designer.solver = &solver;
        designer.check(&problem)
    };
    ends_at(10_000, |most| with_solver(Clarabel::new(1e-7, most)));
    for tolerance in [-1e-7, 0.0, 1.0, f64::NAN] {
        assert!(with_solver(Clarabel::new(tolerance, 200)).is_err());
    }
}

#[test]
fn scenario_samples_for_the_method_in_use() {
    // With one decision, N samples are enough for β = (1 − δ)^N.
    let delta = 1e-5_f64;
    let needing =
        |samples: usize| Scenario::new(delta, ((samples as f64 - 0.5) * (-delta).ln_1p()).exp());
    ends_at(1_000_000, |samples| {
        needing(samples).check(Request::Certifier { limits_states: false })
    });

    let (estimator, spectral) = (needing(1_000_000), Spectral::default());
    let mut problem = scalar(0.5, 1.0, 1e-3, 40);
    let mut designer = Designer::default();
    designer.estimator = &estimator;
    designer.check(&problem).unwrap();
    let mut published = designer;
    published.method = &spectral;
    assert!(published.check(&problem).is_err());
    problem.limits.state = Some(vec![1.0]);
    assert!(designer.check(&problem).is_err());
}

#[test]
fn the_published_sdp_is_sized_before_any_work() {
    let fits = |states, inputs, family: &Multisine| {
        check(&around(delays(states, inputs), 1e-6, 500), &Spectral::default(), family)
    };
    ends_at(22, |states| fits(states, 2, &harmonics(100, 500)));
    ends_at(83, |lines| fits(2, 16, &harmonics(lines, 500)));
    assert!(fits(2, 16, &harmonics(200, 500)).is_err());
}

#[test]
fn a_model_that_rounding_destroys_is_refused() {
    let nilpotent = dmatrix![4e11, 4e11; -4e11, -4e11];
    let sampled = Model::new(&nilpotent, &dmatrix![0.0; 1.0]).unwrap().sampled(1.0);
    assert_matches!(sampled, Err(Error::Invalid { .. }));
}
