//! FMUs that fail while they run.

use std::assert_matches;

use tarex_core::{Error, Plant};
use tarex_plugins::fmu::Fmu;
use tarex_sim::Rig;

use crate::support::*;

fn play(fmu: &Fmu) -> tarex_sim::Result<tarex_sim::Record> {
    let signal = signal(1.0).resize_horizontally(80, 1.0);
    Rig::new(fmu, SAMPLE_TIME).unwrap().simulate(&[0.0; 2], None, &signal, None)
}

#[test]
fn a_failure_carries_the_time_and_the_fmus_own_words() {
    for version in [2, 3] {
        let file = Parts::awkward(version).pack();
        for (interface, symptom) in INTERFACES.into_iter().zip(["tarex's solver", "gave NaN"]) {
            let fmu = || file.fmu().with_interface(interface);
            let call = format!("failed in fmi{version}");
            let broken = play(&fmu().with_parameter("break_time", 3.01));
            says(broken, &[&call, "at t = 3", "It says: the spring broke"]);
            says(play(&fmu().with_parameter("nan_time", 3.01)), &["at t = 3", symptom]);
            refused(fmu().with_parameter("dead_zone", 0.5), &["dry friction", "plant.start"]);
        }
    }
}

#[test]
fn a_value_that_the_fmu_rejects_is_a_wrong_setting() {
    let file = Parts::example(3).pack();
    let outcome = file.fmu().with_parameter("mass", 0).describe(SAMPLE_TIME);
    assert_matches!(outcome, Err(Error::Invalid { .. }));
    says(outcome, &["fmi3ExitInitializationMode", "the mass must be above zero"]);
}

#[test]
fn after_a_fatal_error_the_fmu_is_not_called_again() {
    let file = Parts::awkward(2).parameter("word", 100, ["String"; 2]).pack();
    let message = match cfg!(target_os = "linux") {
        true => "stiffness is 5% off: -5000000000, 7, 0.25, x, 1.5, 7% short",
        false => "stiffness is 5%",
    };
    refused(file.fmu().with_parameter("word", "fatal"), &["fatal error in fmi2SetString", message]);
    refused(file.fmu(), &["cannot be used again"]);
}

#[test]
fn a_library_that_does_not_fit_its_description_is_refused() {
    for version in [2, 3] {
        let file = Parts::example(version).replace("hanging-mass-1", "other").pack();
        refused(file.fmu(), &["could not be instantiated", "of another model"]);
    }
    let file = Parts::example(3).parameter("count", 100, ["", "Int16"]).pack();
    refused(file.fmu().with_parameter("count", 1), &["lacks the function fmi3SetInt16"]);
}

/// The FMU aborts under a force at which a real solver would take for ever.
#[test]
fn steering_that_diverges_is_given_up() {
    let library = compile(std::path::Path::new("tests/fmu/runaway.c"));
    let parts = Parts { library, ..Parts::example(2).without_derivatives().unsettable() };
    let file = parts.pack();
    let found = file.fmu().with_interface(INTERFACES[1]).describe(SAMPLE_TIME).unwrap();
    assert!((found.rest_point[0].1 - 3.0).abs() < 1e-6, "{:?}", found.rest_point);
}
