//! The serialised names of core's errors, which are the reasons and facts of Python's exceptions.

use serde_json::json;
use tarex_core::Error::{self, Infeasible, OutputError};
use tarex_core::output_error::{Component, ModelError, Quantity};
use tarex_core::{Endpoint, FailureMode, Infeasibility, Regressor, SpectralFailure};

/// `python/tests/test_error_reasons.py` has the causes that a small config can provoke.
#[test]
fn rare_causes_keep_their_reasons_and_facts() {
    use {Infeasibility::*, ModelError::*};
    let (quantity, symptom, reason) =
        (Quantity::Poles, FailureMode::NoGain, SpectralFailure::EveryBound);
    let cases = [
        (Error::Unsupported("a certifier"), "unsupported"),
        (
            Error::Falsified { estimator: "a".into(), evidence: "b".into() },
            "falsified estimator evidence",
        ),
        (Error::Unreachable("text".into()), "unreachable"),
        (Error::NotExcited("text".into()), "not_excited"),
        (Error::Numerical("text".into()), "numerical"),
        (Error::Extension("text".into()), "extension"),
        (Infeasible(FlawedPrior { flaws: Vec::new(), symptom }), "flawed_prior flaws"),
        (Infeasible(SignalNotExciting), "signal_not_exciting"),
        (Infeasible(NotZeroAt { endpoint: Endpoint::End }), "not_zero_at"),
        (Infeasible(StatesUnbounded), "states_unbounded"),
        (Infeasible(LoopRounding), "loop_rounding"),
        (Infeasible(DisturbanceBreaksLimits), "disturbance_breaks_limits"),
        (Infeasible(PoleOnLine { frequency: 0.0 }), "pole_on_line frequency"),
        (Infeasible(FewStablePlants), "few_stable_plants"),
        (Infeasible(SpectralInfeasible { reason, flaws: Vec::new() }), "spectral_infeasible flaws"),
        (Infeasible(ConstantRegressor { regressor: Regressor::Input(0) }), "constant_regressor"),
        (
            OutputError(OutOfRange { quantity, found: 9, least: 0, most: 8 }),
            "out_of_range found least most",
        ),
        (OutputError(Mismatch { quantity, found: 1, expected: 2 }), "mismatch found expected"),
        (OutputError(NotFinite { quantity, value: f64::NAN }), "not_finite value"),
        (OutputError(NoEllipsoid), "no_ellipsoid"),
        (OutputError(NominalOutsideRange { parameter: 0 }), "nominal_outside_range parameter"),
        (OutputError(BoundTooSmall { rms: 1.0, least_rms: 2.0 }), "bound_too_small rms least_rms"),
        (OutputError(Unstable { modulus: 2.0 }), "unstable modulus"),
        (
            OutputError(UndampedPole { output: 0, frequency_hz: 1.0 }),
            "undamped_pole output frequency_hz",
        ),
        (OutputError(UnstablePrior { output: 0 }), "unstable_prior output"),
        (OutputError(UnresolvedBand { frequency_hz: 1.0 }), "unresolved_band frequency_hz"),
        (OutputError(NoStableModel { output: 0 }), "no_stable_model output"),
        (OutputError(Unsuited { part: Component::Method }), "unsuited"),
    ];
    for (error, expected) in cases {
        let serialised = json!(error);
        let mut names = vec![serialised["reason"].as_str().unwrap()];
        names.extend(serialised.as_object().unwrap().keys().skip(1).map(String::as_str));
        assert_eq!(names.join(" "), expected);
    }
}
