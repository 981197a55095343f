//! A function that returns a `Result` rejects a matrix of the wrong shape with `Error::Invalid`.

use std::fmt::Debug;

use tarex_core::bounds::RobustLmi;
use tarex_core::progress::Monitor;
use tarex_core::search::harmful_disturbance;
use tarex_core::{Budget, Error, GammaBoundEstimator, Matrix, Random, Result, Weight, Whitening};

use crate::{around, delays};

/// `attempt` takes one dimension, which has to be `right`.
#[track_caller]
fn needs<T: Debug>(right: usize, attempt: impl Fn(usize) -> Result<T>) -> T {
    for wrong in [right - 1, right + 1] {
        let outcome = attempt(wrong);
        assert!(matches!(outcome, Err(Error::Invalid { .. })), "{wrong}: {outcome:?}");
    }
    attempt(right).unwrap()
}

fn matrix(rows: usize, columns: usize) -> Matrix {
    Random::new(0, "test").normal(rows, columns)
}

fn weight(order: usize) -> Weight {
    Weight::from_radius(0.1, order).unwrap()
}

#[test]
fn weights_and_whitening() {
    needs(3, |states| weight(5).under_feedback(&matrix(2, states)));
    assert!(Whitening::of(&matrix(0, 9)).is_err() && Whitening::of(&matrix(70, 99)).is_err());
}

#[test]
fn certifiers_and_searches() {
    let (setting, goal) = around(delays(3, 2), 1e-3, 20).in_loop().unwrap();
    let certifier = RobustLmi::default().certifier(&setting).unwrap();
    needs(2, |rows| certifier.required_gain(&matrix(rows, 20), &goal));
    needs(5, |order| certifier.required_gain(&matrix(2, 20), &weight(order)));
    needs(2, |rows| certifier.envelope(&matrix(rows, 20)));
    // The loop gain holds for the setting's horizon, so a longer signal has no proof.
    assert!(certifier.required_gain(&matrix(2, 21), &goal).is_err());
    assert!(certifier.envelope(&matrix(2, 21)).is_err());

    let budget = Budget::energy(1e-4).unwrap();
    needs(2, |rows| {
        harmful_disturbance(
            setting.prior.centre(),
            &matrix(rows, 20),
            &goal,
            &budget,
            &Monitor::default(),
        )
    });
}
