//! Rigs that run under a PID: unstable models, and tests with the loop closed.

use serde_json::{Value, json};

use crate::open_orders::{holds, identify, output};
use crate::support::{Scratch, figure, repository};

/// A saddle, an unstable lag with a delay, and a double integrator. The bound is about 2.4% of the
/// pilot's output.
fn rigs() -> [Value; 3] {
    let rig = |denominator: Value,
               gain: f64,
               [step, rms]: [f64; 2],
               delay: usize,
               [kp, ki, kd, tf]: [f64; 4]| {
        json!({
            "model": {"type": "output_error"},
            "plant": {
                "type": "transfer_function", "continuous": true,
                "numerator": [gain], "denominator": denominator, "delay": delay,
            },
            "feedback": {"type": "pid", "kp": kp, "ki": ki, "kd": kd, "tf": tf},
            "input": {"type": "prbs", "amplitude": 1, "hold": 5},
            "experiment": {"steps": 1000, "sample_time": step},
            "disturbance": {"type": "output", "rms": rms},
            "goal": {"band_hz": [0.00477 / step, 0.0477 / step]},
            "data": {"offset": true},
        })
    };
    [
        rig(json!([1, 0, -1600]), 2000.0, [0.002, 0.005], 0, [3.0, 15.0, 0.05, 0.002]),
        rig(json!([20, -1]), 1.0, [1.0, 0.007], 2, [3.0, 0.08, 0.0, 0.0]),
        rig(json!([1, 0, 0]), 5.0, [0.05, 0.0105], 0, [0.8, 0.3, 0.7, 0.05]),
    ]
}

/// Runs the pilot, and keeps its result.
fn piloted(rig: &Value, settings: &[&str]) -> (Scratch, Value) {
    let scratch = Scratch::new();
    scratch.write("rig.yaml", rig.to_string());
    let pilot = scratch.tarex(&["run", "rig.yaml"], settings).ok();
    scratch.write("pilot.json", scratch.read("out/result.json"));
    (scratch, pilot)
}

const DESIGNED: [&str; 4] = [
    "prior.from=pilot.json",
    "input=null",
    "goal.response=0.02",
    "limits={input: none, output: none}",
];

fn assert_band_holds(result: &Value) {
    assert_eq!(output(result)["set"]["kind"], "proved");
    assert!(figure(result, "simulation.true_error") <= figure(result, "estimate.response"));
    assert_eq!(
        [&result["simulation"]["bound_kept"], &result["simulation"]["true_in_set"]],
        [true; 2]
    );
}

#[test]
fn each_rig_goes_from_a_pilot_to_a_proved_test_and_to_gains() {
    for rig in rigs() {
        let (scratch, pilot) = piloted(&rig, &[]);
        assert_band_holds(&pilot);
        assert!(figure(&pilot, "estimate.response") > 0.02);
        let settings = [&DESIGNED[..], &["controller.max_sensitivity=2"]].concat();
        let ran = scratch.tarex(&["run", "rig.yaml"], &settings).ok();
        assert_band_holds(&ran);
        assert_eq!([&ran["guarantee"]["kind"], &ran["guarantee"]["signal_kind"]], ["proved"; 2]);
        assert_eq!(ran["estimate"]["goal_met"], true);
        assert!(figure(&ran, "controller.trial.sensitivity") <= 2.0);
        assert!(figure(&ran, "controller.trial.load_error") > 0.0);

        scratch.write("signal.csv", scratch.read("out/input.csv"));
        let certified = scratch.tarex(&["certify", "rig.yaml", "signal.csv"], &DESIGNED).ok();
        assert!(figure(&certified, "guarantee.response") <= 0.02);
        assert!(figure(&certified, "feedback.sensitivity") > 1.0);
    }
}

#[test]
fn a_signal_on_the_setpoint_keeps_the_limits_against_an_adversary() {
    let rig = &rigs()[1];
    let (scratch, _) = piloted(rig, &["model.na=1", "model.nb=1", "model.nk=3"]);
    let more = [
        "feedback.added_to=setpoint",
        "limits={input: 3, output: 0.8}",
        "objective=accuracy",
        "goal.response=null",
    ];
    let settings = [&DESIGNED[..], &more, &["simulation.disturbance=adversarial"]].concat();
    let ran = scratch.tarex(&["run", "rig.yaml"], &settings).ok();
    assert_band_holds(&ran);
    assert!(figure(&ran, "simulation.true_error") > 0.5 * figure(&ran, "estimate.response"));
    assert!(scratch.read("out/input.csv").starts_with("time [s],excitation_y1\n"));
    let (log, limits) = (scratch.record("out/log.csv"), &ran["guarantee"]["limits"]);
    assert!(log.row(1).amax() <= figure(&limits[0], "worst") && figure(&limits[0], "worst") <= 3.0);
    assert!(log.row(1).amax() > 1.0 && figure(&limits[1], "worst") <= 0.8);
    scratch.write("signal.csv", scratch.read("out/input.csv"));
    let certified = scratch.tarex(&["certify", "rig.yaml", "signal.csv"], &settings).ok();
    assert!(figure(&certified, "guarantee.response") < 1.01 * figure(&ran, "guarantee.response"));
}

#[test]
fn rounds_go_from_a_slow_controller_to_a_better_one() {
    let mut rig = rigs()[1].clone();
    rig["prior"] =
        json!({"a": [1, [-1.06, -1.04]], "b": [{"value": 0.05, "percent": 20}], "nk": 3});
    rig["feedback"] = json!({"type": "pid", "kp": 2.5, "ki": 0.01});
    rig["goal"] = json!({"control": 0.995});
    rig["controller"] = json!({"max_sensitivity": 2});
    let scratch = Scratch::new();
    scratch.write("rig.yaml", rig.to_string());
    let settings = ["input=null", "limits.output=0.5", "experiment.rounds=2"];
    let ran = scratch
        .tarex(&["run", "rig.yaml"], &[&settings[..], &["objective=accuracy"]].concat())
        .result(3);
    let first = &ran["earlier_rounds"][0];
    assert_eq!(first["feedback"]["ki"], 0.01);
    assert_eq!(ran["feedback"]["ki"], first["controller"]["ki"]);
    assert!(figure(&ran, "feedback.ki") > 0.1 && ran["guarantee"]["signal_kind"] == "proved");
}

#[test]
fn the_data_decide_whether_a_rig_is_unstable() {
    let scratch = Scratch::new();
    let saddle = identify(&scratch, "levitator", &[]).ok();
    let modes = &output(&saddle)["modes"];
    assert_eq!([&modes[0]["grows"], &modes[1]["grows"]], [true, false]);
    assert!([0, 1].iter().all(|&at| holds(&modes[at]["time_constant"], 1.0 / 30.0)));
    assert!(
        saddle["notes"].to_string().contains("is unstable")
            && figure(&saddle["comparison"][0], "fit") > 0.9
    );
    scratch.write("saddle.json", scratch.read("out/result.json"));
    let prior = format!("prior.from={}", scratch.path("saddle.json").display());
    let config = repository("tests/faults/orders/levitator.yaml");
    scratch
        .tarex(&["design", &config], &[&prior, "goal.response=0.05", "experiment.steps=500"])
        .says(3, &["unstable", "feedback: {type: pid"]);

    for settings in [&[][..], &["model={type: output_error, na: 1, nb: 1, nk: 1}"]] {
        let lag = identify(&scratch, "unstable", settings).ok();
        assert!((output(&lag)["poles"][0][0].as_f64().unwrap() - 1.03).abs() < 1e-3);
    }
    identify(&scratch, "unstable", &["model.stable=true"]).says(3, &["bound"]);
    let general = ["model.form=general", "disturbance.band_hz=all"];
    assert_eq!(output(&identify(&scratch, "nested_fits", &general).ok())["integrators"], 2);

    // A delay that is stated too long is no sign of an unstable rig.
    for settings in [&[][..], &["model={type: output_error, na: 2, nb: 2, nk: 9}"]] {
        let stable =
            identify(&scratch, "band_order", &[settings, &["disturbance=null"]].concat()).ok();
        assert_eq!(output(&stable)["assumed_stable"], true);
    }
}

#[test]
fn tune_gives_the_least_peak_that_an_unstable_rig_allows() {
    let (scratch, _) = piloted(&rigs()[0], &[]);
    let tune = |peak: f64| {
        scratch.tarex(
            &["tune", "rig.yaml"],
            &["prior.from=pilot.json", &format!("controller.max_sensitivity={peak}")],
        )
    };
    let least = figure(&tune(1.2).result(3), "controller.least_sensitivity");
    tune(least).ok();
    tune(0.93 * least).result(3);
}

#[test]
fn wrong_feedback_is_named() {
    let (scratch, _) = piloted(&rigs()[1], &[]);
    for (setting, status, phrase) in [
        ("feedback.kp=0.5", 3, "unstable even with the prior's nominal model"),
        ("feedback={kp: 1.01}", 3, "not proved to stabilise every model"),
        ("feedback={type: pid, kp: 3, kd: 1}", 2, "feedback.tf"),
        ("feedback={type: pid}", 2, "feedback.kp"),
        ("feedback={from: pilot.json}", 2, "holds no PID"),
        ("feedback={from: rig.json}", 2, "feedback.from"),
        ("feedback.from=pilot.json", 2, "remove the others"),
    ] {
        scratch
            .tarex(&["design", "rig.yaml"], &[&DESIGNED[..], &[setting]].concat())
            .says(status, &[phrase]);
    }
    scratch.tarex(&["design", "rig.yaml"], &["inputs=[a, b]"]).says(2, &["one loop"]);
    scratch
        .tarex(&["design", "small.yaml"], &["feedback={type: pid, kp: 1}"])
        .says(2, &["output_error"]);
}
