//! Each failure carries its cause as data.

use std::assert_matches;

use tarex_core::bounds::{FrequencyResponse, RobustLmi};
use tarex_core::design::{DesignMethod, Designer, Proposal, Spectral, Task, judge};
use tarex_core::identify::LeastSquares;
use tarex_core::{
    Endpoint, Error, GammaBoundEstimator, Infeasibility, LimitKind, Matrix, MessageContext, Random,
    Regressor, ViolationCause, Whitening,
};

use crate::scalar;

fn get_infeasibility(error: Error) -> Infeasibility {
    match error {
        Error::Infeasible(cause) => cause,
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_design_that_is_out_of_reach_says_why() {
    let spectral = Spectral::default();
    let mut published = Designer::default();
    published.method = &spectral;
    let mut cancelled_out = scalar(0.5, 1.0, 0.01, 20);
    cancelled_out.limits.input = Some(vec![1e-4]);

    let cause =
        |designer: Designer, problem| get_infeasibility(designer.plan(&problem).unwrap_err());
    assert_matches!(
        cause(Designer::default(), scalar(1.5, 1.0, 0.01, 40)),
        Infeasibility::UnstableModel { pole_modulus: 1.5, .. }
    );
    assert_matches!(
        cause(Designer::default(), cancelled_out),
        Infeasibility::DisturbanceCancelsExcitation { kind: LimitKind::Input, channel: 0, .. }
    );
    assert_matches!(
        cause(published, scalar(1.0, 1.0, 0.001, 20)),
        Infeasibility::SpectralNeedsStability { pole_modulus: 1.0, .. }
    );
    assert_matches!(
        cause(published, scalar(0.9, 1.0, 0.2, 20)),
        Infeasibility::TransferUnbounded { narrowing: Some(2.0..3.0), flaws, .. }
            if flaws.len() == 1
    );
}

#[test]
fn a_broken_limit_is_named() {
    let mut problem = scalar(0.5, 1.0, 0.01, 20);
    problem.limits.state = Some(vec![0.001]);
    let error = Designer::default().plan(&problem).unwrap_err();
    let Error::LimitBroken { kind, breach, ratio, .. } = error else { panic!("{error:?}") };
    assert_eq!((kind.key(), breach), ("limits.state", ViolationCause::DisturbanceAlone));
    // The disturbance alone reaches √(γ/(1 − a²)).
    assert!((1.0..1.03).contains(&(ratio * 0.001 / (1e-4_f64 / 0.75).sqrt())), "{ratio}");
}

#[test]
fn a_signal_that_cannot_be_certified_says_why() {
    let estimator = RobustLmi::default();
    let mut problem = scalar(0.5, 1.0, 0.01, 20);
    let idle = judge(&problem, &estimator, &Matrix::zeros(1, 20)).unwrap();
    assert_eq!(get_infeasibility(idle.cause.unwrap()), Infeasibility::SignalNotExciting);

    problem.limits.end_at_zero = true;
    let ones = Matrix::repeat(1, 20, 1.0);
    assert_matches!(
        get_infeasibility(judge(&problem, &estimator, &ones).unwrap_err()),
        Infeasibility::NotZeroAt { endpoint: Endpoint::End, .. }
    );
}

/// Proposes noise, whatever the family and the limits say.
#[derive(Debug, serde::Serialize, serde::Deserialize)]
struct Careless {}

#[typetag::serde(name = "careless")]
impl DesignMethod for Careless {
    fn propose(&self, task: &Task) -> tarex_core::Result<Proposal> {
        Ok(Proposal::shape(Random::new(0, "careless").normal(1, task.setting.steps)))
    }
}

#[test]
fn a_method_that_ignores_a_zero_end_is_refused() {
    let mut designer = Designer::default();
    designer.method = &Careless {};
    let mut problem = scalar(0.5, 1.0, 0.01, 20);
    designer.plan(&problem).unwrap();
    problem.limits.start_at_zero = true;
    assert_matches!(
        get_infeasibility(designer.plan(&problem).unwrap_err()),
        Infeasibility::NotZeroAt { endpoint: Endpoint::Start, .. }
    );
}

#[test]
fn functions_that_plugins_call_return_typed_causes() {
    let (setting, goal) = scalar(1.0, 1.0, 0.001, 20).in_loop().unwrap();
    let certifier = RobustLmi::default().certifier(&setting).unwrap();
    let idle = Matrix::zeros(1, 20);
    let error = certifier.required_gain(&idle, &goal).unwrap_err();
    assert_eq!(get_infeasibility(error), Infeasibility::SignalNotExciting);
    assert_eq!(
        get_infeasibility(Whitening::of(&idle).unwrap_err()),
        Infeasibility::SignalNotExciting
    );
    let error = FrequencyResponse::of(setting.prior.centre(), 0.0).unwrap_err();
    assert_matches!(get_infeasibility(error), Infeasibility::PoleOnLine { .. });
    let error = RobustLmi::default().transfer_bounds(&setting.prior, &[0.0], 0).unwrap_err();
    assert_matches!(get_infeasibility(error), Infeasibility::PoleOnLine { .. });
}

#[test]
fn poor_data_name_their_regressors() {
    let states = Random::new(0, "test").normal(2, 51);
    let cause = |inputs: Matrix| {
        let gathered = LeastSquares::of_record(&states, &inputs, true).unwrap();
        get_infeasibility(gathered.solve().unwrap_err())
    };
    assert_matches!(
        cause(Matrix::zeros(1, 50)),
        Infeasibility::ZeroRegressor { regressor: Regressor::Input(0), .. }
    );
    assert_matches!(cause(Matrix::repeat(1, 50, 2.0)), Infeasibility::ConstantRegressor { .. });
    assert_matches!(
        cause(states.view((1, 0), (1, 50)) * 3.0),
        Infeasibility::DependentRegressor { others, .. } if others == [Regressor::State(1)]
    );

    // These states are nothing but disturbance.
    let inputs = Random::new(1, "test").normal(1, 50);
    let fit = LeastSquares::of_record(&states, &inputs, false).unwrap().solve().unwrap();
    assert!(!fit.weakly_excited.is_empty());
}

#[test]
fn a_message_names_channels_or_numbers_them() {
    let others = vec![Regressor::State(1), Regressor::State(0)];
    let cause = Infeasibility::DependentRegressor { regressor: Regressor::Input(0), others };
    let error = Error::Infeasible(cause);
    let context = MessageContext {
        measured_names: vec!["angle".into(), "speed".into()],
        input_names: vec!["torque".into()],
        ..MessageContext::default()
    };
    let expected = "data: `torque` is not excited on its own: it is a fixed combination of \
        `speed`, `angle`, as under pure feedback or a single sinusoid";
    assert_eq!(context.describe_error(&error), expected);
    let numbered = [("`torque`", "input 1"), ("`speed`", "state 2"), ("`angle`", "state 1")]
        .iter()
        .fold(expected.to_owned(), |text, (name, number)| text.replace(name, number));
    assert_eq!(error.to_string(), numbered);
}
