//! Limits, objectives, input families and `certify`.

use approx::assert_relative_eq;
use tarex_core::Matrix;
use tarex_core::input::amplitude_spectrum;

use crate::adversary::Arena;
use crate::support::{Scratch, case, figure, repository};

fn designed(config: &str, settings: &[&str]) -> (serde_json::Value, Matrix) {
    let scratch = Scratch::new();
    let (result, signal) =
        (scratch.tarex(&["design", config], settings).ok(), scratch.record("out/input.csv"));
    assert_eq!(result["guarantee"]["kind"], "proved");
    assert!(Arena::of(&result).least_margin(&signal) >= 1.0);
    (result, signal)
}

#[test]
fn a_peak_limit_costs_little_energy_and_the_least_peak_is_lower_still() {
    let (_, signal) = designed(&case("two_mass_tight"), &["limits.input=45"]);
    assert!(signal.amax() <= 45.0 && signal.norm_squared() <= 1.75e5);
    assert!(designed(&case("two_mass_tight"), &["objective=peak"]).1.amax() <= 40.8);
}

#[test]
fn limits_on_rate_and_states_hold_under_attack() {
    let (result, signal) = designed(&repository("examples/limits.yaml"), &[]);
    let arena = Arena::of(&result);
    assert!(signal.amax() <= 22.0 && arena.largest(&signal, 4, 1.0) <= 25.0);
    assert_eq!([signal[0], signal[119]], [0.0, 0.0]);
    let shares: Vec<f64> = [25.0, 25.0, 30.0, 25.0]
        .iter()
        .enumerate()
        .map(|(row, limit)| arena.largest(&signal, row, 0.0) / limit)
        .collect();
    assert!((0.95..=1.0).contains(&shares.iter().copied().fold(0.0, f64::max)), "{shares:?}");
}

#[test]
fn under_feedback_the_limit_is_on_the_total_input_too() {
    let settings = ["feedback.K=[[-0.5, -1]]", "limits={input: 5.6, input_rate: 9.5}"];
    let (result, signal) = designed("small.yaml", &settings);
    let arena = Arena::of(&result);
    assert!(
        signal.amax() <= 5.6
            && arena.largest(&signal, 2, 0.0) <= 5.6
            && arena.largest(&signal, 2, 1.0) <= 9.5
    );
    assert!(
        arena.largest(&designed("small.yaml", &settings[..1]).1, 2, 0.0) > 5.6,
        "the limit should bind"
    );
}

#[test]
fn under_feedback_the_least_peak_is_that_of_the_total_input() {
    let total = |objective| {
        let (result, signal) = designed("small.yaml", &["feedback.K=[[0.3, 0.5]]", objective]);
        Arena::of(&result).largest(&signal, 2, 0.0)
    };
    assert!(total("objective=peak") < 0.6 * total("objective=energy"));
}

#[test]
fn state_limits_are_never_taken_on_trust() {
    let wide = |settings: &[&str]| {
        Scratch::new().tarex(&["run", &repository("examples/wide_prior.yaml")], settings)
    };
    let result = wide(&["limits.state=30", "prior.radius=0.03"]).ok();
    let first_round = result["earlier_rounds"].get(0).unwrap_or(&result);
    assert_eq!(first_round["guarantee"]["kind"], "probabilistic");
    wide(&["limits.state=0.1"]).says(3, &["no exploring round"]);

    let settings =
        ["bounds.type=nominal", "plant.B=[0, 0.8]", "prior.radius=0.1", "limits.state=2.4"];
    let ran = Scratch::new().tarex(&["run", "small.yaml"], &settings);
    ran.says(3, &["simulation broke `limits.state`"]);
    assert_eq!(ran.result(3)["guarantee"]["limits"][0]["guaranteed"], false);
}

#[test]
fn scenario_keeps_state_limits_with_more_samples() {
    let scratch = Scratch::new();
    let result = scratch
        .tarex(&["design", "small.yaml"], &["bounds.type=scenario", "limits.state=2.4"])
        .ok();
    assert!(figure(&result, "guarantee.samples") > 2292.0);
    let reached = (0..2)
        .map(|row| Arena::of(&result).largest(&scratch.record("out/input.csv"), row, 0.0))
        .fold(0.0, f64::max);
    assert!((2.35..=2.405).contains(&reached), "{reached}");
}

#[test]
fn a_conflict_gives_the_accuracy_that_is_really_reachable() {
    let scratch = Scratch::new();
    let refused = scratch.tarex(&["design", "small.yaml"], &["limits.input=1"]);
    refused.says(3, &["limits.input", "reachable"]);
    let radius = refused.number_after("a radius of ");
    assert!(
        designed("small.yaml", &["limits.input=1", &format!("goal.radius={}", 1.02 * radius)])
            .1
            .amax()
            <= 1.0
    );

    let best = scratch
        .tarex(&["design", "small.yaml"], &["limits.input=1", "objective=accuracy"])
        .result(3);
    assert_relative_eq!(figure(&best, "guarantee.radius"), radius, max_relative = 0.01);
    assert!(Arena::of(&best).least_margin(&scratch.record("out/input.csv")) >= 1.0);
    scratch
        .tarex(&["design", "small.yaml"], &["limits.input=1", "objective=accuracy", "goal=null"])
        .ok();
    scratch
        .tarex(&["design", "small.yaml"], &["limits.state=0.001", "states=[level, flow]"])
        .says(3, &["`level`", "disturbance alone"]);
    scratch
        .tarex(&["design", "small.yaml"], &["limits.input=1", "method.type=spectral"])
        .says(3, &["limits.input", "finite_time"]);
}

#[test]
fn each_family_keeps_its_form() {
    let (_, banded) = designed(
        "small.yaml",
        &["input.band_hz=[0.1, 0.4]", "limits={start_at_zero: true, end_at_zero: true}"],
    );
    assert!(
        amplitude_spectrum(&banded)
            .iter()
            .enumerate()
            .all(|(k, &size)| (3..=12).contains(&k) || size < 1e-10)
            && banded[0] == 0.0
    );
    let (_, held) =
        designed("small.yaml", &["input={type: piecewise_constant, hold: 4}", "limits.input=8"]);
    assert!((0..60).all(|k| held[k] == held[k / 4 * 4]) && held.amax() <= 8.0);
    let (_, binary) = designed("small.yaml", &["input.type=prbs"]);
    assert!(binary.iter().all(|sample| sample.abs() == binary.amax()));
    let (_, chirp) = designed("small.yaml", &["input={type: chirp, band_hz: [0, 0.6]}"]);
    assert_relative_eq!(
        chirp[7] / chirp[3],
        (std::f64::consts::TAU * 0.0025 * 49.0).sin()
            / (std::f64::consts::TAU * 0.0025 * 9.0).sin(),
        epsilon = 1e-9
    );
    designed("small.yaml", &["input.frequencies_hz=[0.013, 0.21, 0.47]"]);
}

#[test]
fn a_pilot_needs_no_prior_and_its_amplitude_is_physical() {
    let scratch = Scratch::new();
    scratch.write(
        "pilot.yaml",
        "input: {type: prbs, amplitude: [2, 3]}\nexperiment: {steps: 50, \
                                 sample_time: 1}\ninputs: [{name: a, scale: 10}, b]",
    );
    assert_eq!(scratch.tarex(&["design", "pilot.yaml"], &[]).ok()["guarantee"]["kind"], "none");
    assert_eq!(scratch.record("out/input.csv").abs().as_slice(), [2.0, 3.0].repeat(50));
    scratch
        .tarex(&["design", "pilot.yaml"], &["limits.input=2.5"])
        .says(3, &["`b`", "input.amplitude"]);
}

#[test]
fn certify_accepts_a_design_and_asks_twice_the_half() {
    for name in ["two_mass_loose", "two_mass_wide", "batch_reactor"] {
        let scratch = Scratch::new();
        scratch.tarex(&["design", &case(name)], &[]).ok();
        let judged = scratch.tarex(&["certify", &case(name), "out/input.csv"], &[]).ok();
        assert_eq!(judged["guarantee"]["kind"], "proved");
        let line = |step: Vec<f64>| {
            step.iter().map(|sample| (sample / 2.0).to_string()).collect::<Vec<_>>().join(",")
                + "\n"
        };
        scratch.write(
            "half.csv",
            scratch
                .record("out/input.csv")
                .column_iter()
                .map(|step| line(step.as_slice().into()))
                .collect::<String>(),
        );
        let result = scratch.tarex(&["certify", &case(name), "half.csv"], &[]).result(3);
        assert_eq!(result["guarantee"]["kind"], "none");
        assert_relative_eq!(figure(&result, "guarantee.required_gain"), 2.0, max_relative = 0.01);
    }
}

#[test]
fn certify_refuses_what_it_cannot_vouch_for() {
    let scratch = Scratch::new();
    scratch.tarex(&["design", "small.yaml"], &[]).ok();
    let certify =
        |file, settings: &[&str]| scratch.tarex(&["certify", "small.yaml", file], settings);
    assert_eq!(
        certify("out/input.csv", &["limits.input=1"]).result(3)["guarantee"]["kind"],
        "none"
    );
    certify("out/input.csv", &["experiment.sample_time=1"]).says(2, &["sample time"]);
    certify("out/input.csv", &["inputs=[{name: u1, operating_point: 5}]"])
        .says(2, &["data.values"]);
    certify("out/input.csv", &["experiment.sample_time=0.501"]).says(2, &["sample time"]);
    certify("out/input.csv", &["limits.end_at_zero=true", "limits.start_at_zero=true"])
        .says(3, &["start_at_zero"]);
    certify("out/input.csv", &["goal=null", "objective=accuracy", "limits.input=1"])
        .says(2, &["goal"]);
    scratch.write("milli.csv", scratch.read("out/input.csv").replace("u1", "u1 [mA]"));
    certify("milli.csv", &["inputs=[{name: u1, unit: A}]"]).says(2, &["in mA"]);
    scratch.write("swapped.csv", "u2,other\n1,2\n3,4\n");
    certify("swapped.csv", &["prior.B=[[1, 0], [0, 1]]"]).says(2, &["`u2` out of order"]);
    scratch.write("zero.csv", "0\n".repeat(60));
    certify("zero.csv", &[]).says(3, &["No gain is enough"]);
    for first in ["0,NaN", "0,1O"] {
        scratch.write("damaged.csv", format!("{first}\n0.5,2\n1,1\n1.5,3\n2,0\n"));
        certify("damaged.csv", &[]).says(2, &["line 1"]);
    }
    scratch.write("gap.csv", "time,u1\n0,1\n0.5,2\n1,1\n2,3\n2.5,0\n");
    certify("gap.csv", &[]).says(2, &["line 5", "jumps"]);
}
