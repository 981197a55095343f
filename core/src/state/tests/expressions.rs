//! The parser against known values and junk.

use std::assert_matches;

use approx::assert_relative_eq;

use super::cases::{entries, ranges};
use crate::error::ParameterError;
use crate::error::expression::{EntryIndex, ExpressionError};
use crate::parameters::Entry;
use crate::parameters::Parameter;
use crate::state::model::physical::PhysicalPrior;
use crate::{Error, Random, Result};

/// x⁺ = 0.5·x + `text`·u.
pub fn scalar(text: &str, box_: &[(&str, f64, f64)]) -> Result<PhysicalPrior> {
    PhysicalPrior::from_expressions(ranges(box_), &entries("0.5"), &[vec![text.into()]], None)
}

fn fault(text: &str) -> ExpressionError {
    match scalar(text, &[("x", -1.0, 2.0), ("y", 0.0, 3.0)]) {
        Err(Error::Physical(ParameterError::Entry { fault, place, .. })) => {
            assert_eq!(place, EntryIndex { matrix: 'B', row: 0, column: 0 });
            fault
        }
        other => panic!("{text}: {other:?}"),
    }
}

#[test]
fn expressions_have_their_known_values() {
    for (text, value) in [
        ("1 + 2*3", 7.0),
        ("8/2/2 - 1 - 1", 0.0),
        ("-x^2", -4.0),
        ("(-x)^3", -8.0),
        ("2^3^2", 512.0),
        ("x**-2 * 3", 0.75),
        ("--x + +ω_1", 5.0),
        ("−x*-ω_1", 6.0),
        ("x^ω_1", 8.0),
        ("1.5e+1 + .5 + 2E-1 + 1.", 16.7),
        ("sqrt(8*x) + log(exp (ω_1))", 7.0),
        ("sin(pi/6) + cos(pi) + tan(pi/4)", 0.5),
        ("27^(1/3)", 3.0),
    ] {
        let prior = scalar(text, &[("x", 2.0, 2.0), ("ω_1", 3.0, 3.0)]).unwrap();
        assert_relative_eq!(prior.centre().b()[0], value, epsilon = 1e-12);
    }
}

#[test]
fn faults_name_their_place_and_cause() {
    for (text, at) in [
        ("", 0),
        ("x +", 3),
        ("2x", 1),
        ("(x", 2),
        ("x)", 1),
        ("1.2.3", 0),
        ("x * * y", 4),
        ("sin x", 4),
    ] {
        assert_matches!(fault(text), ExpressionError::Syntax { position, .. } if position == at);
    }
    let known = vec!["x".into(), "y".into()];
    assert_eq!(fault("x/z"), ExpressionError::UnknownName { name: "z".into(), known });
    let error = fault("x(y + 1)");
    assert_matches!(error, ExpressionError::UnknownFunction { name, .. } if name == "x");
    for text in ["1/x", "1/y", "1/(x - y + 0.123)", "x^-2", "1/0", "1/sin(y + 1)"] {
        assert_eq!(fault(text), ExpressionError::DividesByZero, "{text}");
    }
    for (text, function) in
        [("sqrt(x)", "sqrt"), ("log(y)", "log"), ("tan(x)", "tan"), ("x^1.5", "^")]
    {
        assert_eq!(fault(text), ExpressionError::OutsideDomain { function });
    }
    for text in ["1e999", "exp(1000*x)", "x^(1/0)", "1e200"] {
        assert_eq!(fault(text), ExpressionError::Overflow, "{text}");
    }
    for text in ["(".repeat(500), "-".repeat(500), "x+".repeat(5000), "2^".repeat(400)] {
        assert_eq!(fault(&text), ExpressionError::TooLarge);
    }
}

#[test]
fn a_range_may_touch_the_edge_of_a_domain_and_a_divisor_may_only_look_unsafe() {
    for text in ["sqrt(1 - x^2)", "sqrt(x*y)", "sqrt(1 - y/3)", "1/(y*y - 2*y + 1.1)", "x^0.3"] {
        scalar(text, &[("x", 0.0, 1.0), ("y", 0.0, 3.0)]).unwrap().enclosing_set().unwrap();
    }
}

#[test]
fn junk_is_refused_or_has_a_finite_value() {
    let pieces =
        ["x", "y", "2", ".", "e", "-", "+", "*", "/", "^", "(", ")", "sqrt(", "é", " ", "\0"];
    let mut random = Random::new(0, "junk");
    let mut accepted = 0;
    for trial in 0..6000 {
        let text: String =
            (0..trial % 9).map(|_| pieces[(16.0 * random.uniform()) as usize]).collect();
        match scalar(&text, &[("x", 0.5, 2.0), ("y", 1.0, 3.0)]) {
            Ok(prior) => accepted += usize::from(prior.model(&[0.5, 3.0]).is_ok()),
            Err(error) => {
                assert!(matches!(error, Error::Physical(ParameterError::Entry { .. })), "{text}")
            }
        }
    }
    assert!(accepted > 100, "{accepted}");
}

#[test]
fn parameters_and_shapes_are_checked() {
    let refusal = |result: Result<PhysicalPrior>| match result {
        Err(Error::Physical(refusal)) => refusal,
        other => panic!("{other:?}"),
    };
    assert!(Parameter::new("x", 2.0, 1.0).is_err() && Parameter::new("x", f64::NAN, 1.0).is_err());
    assert!(Parameter::with_tolerance("x", 1.0, -5.0).is_err());
    assert_eq!(
        Parameter::with_tolerance("x", -2.0, 25.0).unwrap(),
        Parameter::new("x", -2.5, -1.5).unwrap()
    );
    let x = ("x", 1.0, 2.0);
    assert_matches!(refusal(scalar("1", &[])), ParameterError::ParameterCount { found: 0, .. });
    assert_matches!(refusal(scalar("1", &[x, x])), ParameterError::DuplicateName { .. });
    assert_matches!(refusal(scalar("1", &[("a.b", 1.0, 2.0)])), ParameterError::BadName { .. });
    let build = |a: &[Vec<Entry>], b: &[Vec<Entry>]| {
        PhysicalPrior::from_expressions(ranges(&[x]), a, b, None)
    };
    for (a, b, blamed) in
        [("1, 2; 3", "1; 1", "prior.A"), ("1, 2", "1", "prior.A"), ("1", "1; 1", "prior.B")]
    {
        let found = build(&entries(a), &entries(b));
        assert_matches!(found, Err(Error::Invalid { key, .. }) if key == blamed);
    }
    assert!(build(&[], &[]).is_err() && build(&entries("1"), &[vec![]]).is_err());
    let message = refusal(build(&entries("1, 2; x/q, 4"), &entries("1; 1"))).to_string();
    assert!(message.starts_with("entry (2, 1) of A, `x/q`, names `q`"), "{message}");
    let not_a_number = refusal(build(&entries("1"), &[vec![f64::NAN.into()]]));
    assert_matches!(not_a_number, ParameterError::Entry { fault: ExpressionError::Overflow, .. });
}
