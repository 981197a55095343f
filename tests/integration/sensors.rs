//! Physical parameters from noisy sensors.

use serde_json::{Value, json};

use crate::support::{Scratch, figure, repository};

const EXAMPLE: &str = "examples/rig/physics.yaml";
const TRUTH: [(&str, f64); 3] = [("m", 1.1), ("k", 3.8), ("d", 0.21)];

const PILOT: &str = "input={type: prbs, amplitude: 1, hold: 5}";

/// Plays a pilot on the example's rig, and keeps its log.
fn logged(settings: &[&str]) -> (Scratch, Value) {
    let scratch = Scratch::new();
    scratch.write("rig.yaml", std::fs::read(repository(EXAMPLE)).unwrap());
    let result =
        scratch.tarex(&["run", "rig.yaml"], &[&[PILOT, "goal=null"], settings].concat()).ok();
    scratch.write("log.csv", scratch.read("out/log.csv"));
    (scratch, result)
}

const IDENTIFY: [&str; 3] = ["identify", "rig.yaml", "log.csv"];

fn interval(result: &Value, name: &str) -> [f64; 2] {
    serde_json::from_value(result["estimate"]["parameters"]["intervals"][name].clone()).unwrap()
}

fn assert_holds_truth(result: &Value) {
    assert_eq!(result["estimate"]["parameters"]["kind"], "guaranteed");
    for (name, value) in TRUTH {
        let [low, high] = interval(result, name);
        assert!(low <= value && value <= high, "{name}: {low} to {high}");
    }
}

#[test]
fn the_intervals_and_the_band_hold_the_rig_whatever_the_error_is() {
    for settings in [
        &["seed=1"][..],
        &["simulation.disturbance=adversarial"],
        &["plant.delay=3", "model.nk=4", "data.trend=true"],
        &["disturbance={times_residual: 1.2}", "simulation.rms=0.005"],
    ] {
        let (scratch, result) = logged(settings);
        assert_holds_truth(&result);
        assert_eq!(result["simulation"]["true_in_set"], true, "{settings:?}");
        assert!(figure(&result, "simulation.true_error") <= figure(&result, "estimate.response"));
        assert!(scratch.read("out/report.html").contains("Parameters that trade off"));
    }
}

#[test]
fn the_goal_is_judged_on_the_intervals() {
    let (scratch, _) = logged(&[]);
    let met = scratch.tarex(&IDENTIFY, &[]).ok();
    assert_eq!(met["estimate"]["parameters"]["trade_offs"][0]["parameters"], json!(["m", "k"]));
    let missed = scratch.tarex(&IDENTIFY, &["goal.parameters.d=0.001"]).result(3);
    let [low, high] = interval(&missed, "d");
    let multiple = figure(&missed, "estimate.goal_multiple");
    approx::assert_relative_eq!(multiple, 0.5 * (high - low) / 0.2 / 0.001, max_relative = 1e-9);
    assert_eq!([&met["estimate"]["goal_met"], &missed["estimate"]["goal_met"]], [true, false]);
}

#[test]
fn without_a_bound_there_are_only_best_values() {
    let result = logged(&[]).0.tarex(&IDENTIFY, &["disturbance=null"]).ok();
    assert_eq!(result["estimate"]["parameters"]["intervals"], json!({}));
    assert!((figure(&result, "estimate.parameters.best.k") - 3.8).abs() < 0.02);
    assert_eq!(result["guarantee"]["kind"], "none");
}

#[test]
fn uneven_stamps_widen_the_intervals() {
    let (scratch, even) = logged(&[]);
    let log = scratch.read("log.csv");
    let late = |(at, line): (usize, &str)| match line.split_once(',').filter(|_| at > 0) {
        Some((time, rest)) => {
            format!("{},{rest}\n", time.parse::<f64>().unwrap() + 0.04 * (at % 2) as f64)
        }
        None => format!("{line}\n"),
    };
    scratch.write("log.csv", log.lines().enumerate().map(late).collect::<String>());
    let uneven = scratch.tarex(&IDENTIFY, &["experiment.sample_time=null"]).ok();
    assert_holds_truth(&uneven);
    let width = |result: &Value| interval(result, "m")[1] - interval(result, "m")[0];
    assert!(width(&uneven) > 1.02 * width(&even));
}

#[test]
fn a_wrong_range_and_parameters_that_no_sensor_separates_are_named() {
    let (scratch, _) = logged(&[]);
    let ran = scratch.tarex(&IDENTIFY, &["prior.parameters.d=[0.1, 0.15]"]);
    ran.says(3, &["no value in the ranges", "d = 0.15"]);

    let with_gain = ["prior.parameters.g=[0.9, 1.1]", "prior.C=[g, 0]"];
    let result = scratch.tarex(&IDENTIFY, &with_gain).result(3);
    assert_holds_truth(&result);
    assert_eq!(result["estimate"]["parameters"]["confounded"], json!([["m", "k", "d", "g"]]));
    let check = |sets: &[&str]| {
        let sets = sets.iter().flat_map(|it| ["--set", it]);
        scratch.raw(&["check", "rig.yaml"].into_iter().chain(sets).collect::<Vec<_>>()).stdout
    };
    assert!(check(&with_gain).contains("the data cannot meet `goal.parameters`"));
    assert!(!check(&[]).contains("cannot meet"));
}

#[test]
fn bad_equations_name_their_key() {
    let (scratch, _) = logged(&[]);
    for (setting, phrase) in [
        ("prior.C=null", "a row of `C` for each sensor"),
        ("prior.C=[1, 0, 0]", "prior.C: is 1 by 3"),
        ("prior.C=[[mm, 0]]", "prior.C[0][0]"),
        ("prior.B=[0, 1/(m - 1)]", "prior.B[1]"),
        ("prior.radius=0.1", "takes only"),
        ("model.na=3", "leave `na` and `nb` out"),
        ("model.nk=0", "model.nk"),
        ("goal.parameters.mass=0.1", "goal.parameters.mass"),
        ("goal.parameters.m=0", "goal.parameters.m"),
        ("prior=null", "goal.parameters: needs `prior.parameters`"),
    ] {
        scratch.tarex(&IDENTIFY, &[setting]).says(2, &[phrase]);
    }
    let design = |settings: &[&str]| scratch.tarex(&["design", "rig.yaml"], settings);
    design(&["goal.parameters={m: 0.3, k: 0.3, d: 0.3}"]).says(2, &["no experiment is needed"]);
    design(&["feedback={kp: 0.1}"]).says(2, &["test in open loop"]);
    design(&["prior.parameters.g=[0.9, 1.1]", "prior.C=[g, 0]"]).says(3, &["no signal can narrow"]);
    // Its range meets the goal, but not the fraction of it that the best signal would claim.
    let unused = ["prior.parameters.q=[0.9, 1.1]", "goal.parameters.q=0.2", "limits.input=10"];
    design(&[&unused[..], &["objective=accuracy"]].concat()).says(3, &["`q`"]);
    design(&["bounds={type: robust_lmi, max_cells: 30}"])
        .says(3, &["% of the parameters' box", "scenario"]);
}

#[test]
fn a_bound_just_below_the_residual_meets_no_goal() {
    let (scratch, result) = logged(&[]);
    let residual = result["estimate"]["outputs"][0]["residual_rms"].as_f64().unwrap();
    let bound = format!("disturbance.rms={}", 0.999 * residual);
    scratch.tarex(&IDENTIFY, &[&bound]).says(3, &["no value in the ranges"]);
}

const LAG: &str = "version: 1
model: {type: output_error}
prior: {continuous: true, parameters: {T: [0.5, 2], K: [1, 3]}, A: [[-1/T]], B: [K/T], C: [1]}
goal: {parameters: {T: 0.05, K: 0.02}}
disturbance: {type: output, rms: 0.05}
experiment: {steps: 150, sample_time: 0.1}
plant: {type: transfer_function, continuous: true, numerator: [1.2], denominator: [1.8, 1]}
";

#[test]
fn a_designed_signal_is_certified_again_and_meets_the_goal_against_an_adversary() {
    let scratch = Scratch::new();
    scratch.write("rig.yaml", LAG);
    for settings in [
        &["simulation.disturbance=adversarial"][..],
        &["objective=peak", "inputs=[{name: u, scale: 7}]", "outputs=[{name: y, scale: 0.2}]"],
    ] {
        let run = scratch.tarex(&["run", "rig.yaml"], settings).ok();
        assert_eq!(run["guarantee"]["parameters"], json!({"T": 0.05, "K": 0.02}));
        assert!(interval(&run, "T")[0] <= 1.8 && 1.8 <= interval(&run, "T")[1]);
        scratch.write("signal.csv", scratch.read("out/input.csv"));
        let again = scratch.tarex(&["certify", "rig.yaml", "signal.csv"], &[]).ok();
        assert_eq!(again["guarantee"]["kind"], "proved");
        assert_eq!(again["guarantee"]["source"], "branch_and_bound");
        scratch
            .tarex(&["certify", "rig.yaml", "signal.csv"], &["disturbance.rms=0.06"])
            .says(3, &["needs a gain of 1.2"]);
    }
    scratch
        .tarex(&["sweep", "rig.yaml"], &["sweep={grid: {goal.parameters.T: [0.03, 0.06]}}"])
        .ok();
    assert_eq!(scratch.tarex(&["tune", "rig.yaml"], &[]).ok()["guarantee"]["kind"], "proved");
}

#[test]
fn rounds_narrow_the_ranges_until_the_goal_is_within_the_limits() {
    let scratch = Scratch::new();
    scratch.write("rig.yaml", LAG);
    let tight = ["limits={output: 2.6}", "experiment.rounds=3"];
    scratch.tarex(&["design", "rig.yaml"], &tight).says(3, &["`limits.output`", "binds"]);
    let run = scratch.tarex(&["run", "rig.yaml"], &tight).ok();
    assert_eq!(run["estimate"]["goal_met"], true);
}

#[test]
fn a_plant_with_ranges_gives_a_probabilistic_signal_and_searched_intervals() {
    let scratch = Scratch::new();
    scratch.write("rig.yaml", LAG);
    let plant = [
        "prior=null",
        "prior={parameters: {numerator.0: [1, 3], denominator.0: [0.5, 2]}, plant: {type: \
         transfer_function, continuous: true, numerator: [2], denominator: [1, 1]}}",
        "goal=null",
        "goal={parameters: {denominator.0: 0.05}}",
    ];
    let proved = [&plant[..], &["bounds={type: robust_lmi}"]].concat();
    scratch.tarex(&["run", "rig.yaml"], &proved).says(2, &["scenario"]);
    let run = scratch.tarex(&["run", "rig.yaml"], &plant).ok();
    assert_eq!(
        [&run["guarantee"]["kind"], &run["estimate"]["parameters"]["kind"]],
        ["probabilistic", "searched"]
    );
    let [low, high] = interval(&run, "denominator.0");
    assert!(
        low <= 1.8 && 1.8 <= high && run["verdict"].as_str().unwrap().starts_with("Not proved")
    );
}

#[test]
fn a_state_model_takes_a_goal_on_parameters_too() {
    let scratch = Scratch::new();
    scratch.write("rig.yaml", std::fs::read(repository("examples/motor.yaml")).unwrap());
    let goal = [
        "goal=null",
        "goal={parameters: {R: 0.02, L: 0.01}}",
        "limits=null",
        "simulation.disturbance=adversarial",
    ];
    let run = scratch.tarex(&["run", "rig.yaml"], &goal).ok();
    assert_eq!(run["guarantee"]["parameters"], json!({"R": 0.02, "L": 0.01}));
    assert!((0.15..=1.0).contains(&figure(&run, "estimate.goal_multiple")));
    scratch
        .tarex(&["design", "rig.yaml"], &["goal.parameters.J=0.02"])
        .says(2, &["exactly one of"]);
}
