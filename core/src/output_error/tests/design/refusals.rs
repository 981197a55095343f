//! Problems and signals that get no guarantee, and how that is said.

use std::assert_matches;

use super::rigs;
use super::rigs::{binary, designer, judge, plan_with};
use crate::design::proof::claim::GuaranteeKind;
use crate::design::{Designer, Spectral, judge_output_error};
use crate::input::{Multisine, Prbs};
use crate::output_error::{Component, ModelError, Prior, Problem, TransferModel, band_frequencies};
use crate::state::proof::estimator::{Nominal, RobustLmi};
use crate::{Error, Infeasibility, Matrix, Objective};

fn refusal(designer: Designer, problem: &Problem) -> ModelError {
    match designer.expected_seconds_output_error(problem) {
        Err(Error::OutputError(refusal)) => refusal,
        other => panic!("{other:?}"),
    }
}

#[test]
fn what_serves_state_models_only_is_refused() {
    let mut problem = rigs::lag();
    let family = Multisine::default();
    let spectral = Designer { method: &Spectral::default(), ..designer(&family) };
    assert_eq!(refusal(spectral, &problem), ModelError::Unsuited { part: Component::Method });
    let nominal = Designer { estimator: &Nominal {}, ..designer(&family) };
    assert_eq!(refusal(nominal, &problem), ModelError::Unsuited { part: Component::Estimator });
    assert!(judge_output_error(&problem, &Nominal {}, &binary(&problem, 0)).is_err());
    problem.limits.state = Some(vec![1.0]);
    assert_eq!(
        refusal(designer(&Multisine::default()), &problem),
        ModelError::Unsuited { part: Component::StateLimit }
    );
}

#[test]
fn priors_that_allow_no_guarantee_are_named() {
    let refused = |prior: Prior, frequency_hz: f64| {
        let problem = rigs::problem(vec![rigs::lag().outputs.remove(0).prior, prior], 40);
        refusal(
            designer(&Multisine::default()),
            &Problem { frequencies_hz: vec![0.3, frequency_hz], ..problem },
        )
    };
    let exact = |a: &[f64], b: &[f64], delay| {
        rigs::ranges(TransferModel::new(a, &[b.to_vec()], &[delay]).unwrap(), 0.0, 0.0)
    };
    let zero = ModelError::ZeroResponse { output: 1, input: 0, frequency_hz: 1.0 };
    assert_eq!(refused(exact(&[1.0, -0.5], &[1.0, 1.0], 1), 1.0), zero);
    let unstable = refused(exact(&[1.0, -1.01], &[1.0], 1), 0.1);
    assert_matches!(unstable, ModelError::UnstableNominal { output: 1, .. });
    let late = ModelError::TooFewSteps { output: 1, steps: 40, needed: 42 };
    assert_eq!(refused(exact(&[1.0, -0.5], &[1.0], 38), 0.1), late);

    let undamped = |frequency_hz| ModelError::UndampedPole { output: 1, frequency_hz };
    let lag = rigs::ranges(rigs::model(&[(0.97, 0.0)], &[1.0], 1), 0.05, 0.1);
    assert_eq!(refused(lag, 0.0), undamped(0.0));
    let resonance = rigs::model(&[(0.98, 0.4), (0.5, 0.0)], &[1.0], 1);
    assert_eq!(refused(rigs::ellipsoid(resonance, 0.1, 0.1), 0.127), undamped(0.127));
}

#[test]
fn an_integrator_is_served_above_zero_frequency() {
    for a in [&[1.0, -1.0][..], &[1.0, -1.9, 0.9], &[1.0, -2.0, 1.0]] {
        let model = TransferModel::new(a, &[vec![0.1]], &[1]).unwrap();
        for width in [0.0, 0.001] {
            let mut problem = rigs::problem(vec![rigs::ranges(model.clone(), width, 0.2)], 60);
            problem.frequencies_hz = vec![0.03, 0.1];
            let guarantee = plan_with(&Multisine::default(), 1, &problem).unwrap().guarantee;
            assert!(guarantee.kind == GuaranteeKind::Proved && guarantee.searched_margin < 1.05);
        }
    }
}

#[test]
fn a_signal_that_does_not_excite_proves_nothing() {
    let problem = rigs::two_by_two();
    let signs = binary(&problem, 0);
    let signals = [
        &signs * 0.0,
        signs.map(|_| 1.0),
        signs.map_with_location(|input, step, _| (0.3 * step as f64 + input as f64).sin()),
        signs.map_with_location(|input, _, sign| sign * input as f64),
    ];
    for signal in signals {
        let guarantee = judge(&problem, &signal);
        assert!(guarantee.kind == GuaranteeKind::None && guarantee.response.is_none());
        assert_matches!(guarantee.cause, Some(Error::Infeasible(Infeasibility::SignalNotExciting)));
    }
    let constant = plan_with(&Prbs { hold: 70, amplitude: None }, 1, &problem);
    assert_matches!(constant, Err(Error::Infeasible(Infeasibility::SignalNotExciting)));
}

#[test]
fn wrong_settings_are_blamed() {
    let blamed = |change: fn(&mut Problem)| {
        let mut problem = rigs::lag();
        change(&mut problem);
        match designer(&Multisine::default()).expected_seconds_output_error(&problem) {
            Err(Error::Invalid { key, .. }) => key,
            other => panic!("{other:?}"),
        }
    };
    assert_eq!(blamed(|it| it.outputs.clear()), "outputs");
    assert_eq!(blamed(|it| it.outputs[0].rms = f64::NAN), "disturbance.rms");
    assert_eq!(blamed(|it| it.response = 0.0), "goal.response");
    assert_eq!(blamed(|it| it.frequencies_hz.clear()), "goal.frequencies_hz");
    assert_eq!(blamed(|it| it.frequencies_hz.push(1.1)), "goal.frequencies_hz");
    assert_eq!(blamed(|it| it.objective = Objective::Accuracy), "objective");
    assert_eq!(blamed(|it| it.limits.output = Some(vec![1.0, 1.0])), "limits.output");
    assert!(
        judge_output_error(&rigs::lag(), &RobustLmi { max_cells: None }, &Matrix::zeros(1, 3))
            .is_err()
    );

    assert!(band_frequencies([0.0, 1.0]).is_err() && band_frequencies([2.0, 1.0]).is_err());
    let band = band_frequencies([1.0, 2f64.powi(19)]).unwrap();
    assert!((0..20).all(|at| (band[at] / 2f64.powi(at as i32) - 1.0).abs() < 1e-12));
}
