//! The example FMU through the real binary. The plugins crate tests its dynamics and its faults.

use std::process::Command;

use serde_json::json;

use crate::support::{Scratch, figure, repository};

const CONFIG: &str = "\
plant: {type: fmu, path: mass.fmu, parameters: {mass: 1.5}}
prior: {around_plant: random, radius: 0.0005}
goal: {radius: 0.005}
disturbance: {type: energy, bound: 1.0e-8}
experiment: {steps: 60, sample_time: 0.05}
";

fn build(scratch: &Scratch, version: &str) {
    let mut script = Command::new("sh");
    script.arg(repository("examples/fmu/build.sh")).arg(scratch.path("rig/mass.fmu")).arg(version);
    assert!(script.status().unwrap().success());
}

fn scratch(version: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("rig/mass.yaml", CONFIG);
    build(&scratch, version);
    scratch
}

#[test]
fn a_rehearsal_on_an_fmu_meets_the_goal_and_leaves_no_folder() {
    let scratch = scratch("3");
    std::fs::create_dir(scratch.path("temporary")).unwrap();
    for interface in ["model_exchange", "co_simulation"] {
        let mut command = scratch.command();
        command.args(["run", "rig/mass.yaml", "--json", "--out", "out", "--set"]);
        command
            .arg(format!("plant.interface={interface}"))
            .env("TMPDIR", scratch.path("temporary"));
        let output = command.output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(result["estimate"]["goal_met"], true);
        assert_eq!(result["simulation"]["true_in_set"], true);
        assert!(result["notes"].to_string().contains("rests at position = 0.34698"));
        assert_eq!(std::fs::read_dir(scratch.path("temporary")).unwrap().count(), 0);
    }
    let run = |setting| scratch.tarex(&["run", "rig/mass.yaml"], &[setting]);
    run("plant.parameters.mass=0").says(2, &["the mass must be above zero"]);
    run("plant.outputs=[position]").says(2, &["plant.outputs", "output_error"]);
}

#[test]
fn an_output_error_model_measures_the_fmus_outputs() {
    let scratch = scratch("2");
    let settings = [
        "model={type: output_error, na: 2, nb: 2, nk: 1}",
        "prior=null",
        "goal=null",
        "disturbance={type: output, rms: 1.0e-5}",
        "input={type: prbs, amplitude: 0.01}",
        "experiment.steps=300",
    ];
    let result = scratch.tarex(&["run", "rig/mass.yaml"], &settings).ok();
    assert_eq!(result["simulation"]["true_in_set"], true);
    assert!(figure(&result, "config.plant.parameters.mass") == 1.5);

    let black_box = [
        "model={type: output_error}",
        "prior={parameters: {mass: [1.2, 1.9]}, plant: {type: fmu, path: mass.fmu}}",
        "goal={parameters: {mass: 0.02}}",
        settings[3],
    ];
    let result = scratch.tarex(&["run", "rig/mass.yaml"], &black_box).ok();
    assert_eq!(result["guarantee"]["kind"], "probabilistic");
    let found = &result["estimate"]["parameters"];
    let [low, high] = [0, 1].map(|end| found["intervals"]["mass"][end].as_f64().unwrap());
    assert!(found["kind"] == "searched" && low < 1.5 && 1.5 < high && high - low < 0.062);
}

#[test]
fn the_example_goes_from_an_fmu_to_its_parameters() {
    let scratch = scratch("3");
    let example = std::fs::read_to_string(repository("examples/fmu/hanging_mass.yaml")).unwrap();
    scratch.write("rig/example.yaml", example.replace("hanging_mass.fmu", "mass.fmu"));
    let result = scratch.tarex(&["run", "rig/example.yaml"], &[]).ok();
    assert_eq!(result["guarantee"]["kind"], "probabilistic");
    assert_eq!(result["estimate"]["goal_met"], true);
    let [low, high] =
        [0, 1].map(|end| result["estimate"]["parameters"]["intervals"]["mass"][end].as_f64());
    assert!(Some(1.05) < low && low < Some(1.1) && Some(1.1) < high && high < Some(1.15));
    let checked = scratch.tarex(&["check", "rig/example.yaml"], &[]).ok();
    assert!(checked["notes"].to_string().contains("`prior.plant` is an FMU"));
    let typo = ["prior.parameters.mas=[1, 2]"];
    scratch.tarex(&["design", "rig/example.yaml"], &typo).says(2, &["mean `mass`"]);
}

#[test]
fn listing_and_checking_unpack_nothing() {
    let scratch = scratch("2");
    // Without a temporary folder, the FMU cannot be unpacked, and so its code cannot run.
    let tarex = |arguments: &[&str]| {
        let output = scratch.command().args(arguments).env("TMPDIR", scratch.path("none")).output();
        let output = output.unwrap();
        (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
    };
    let says = |arguments: &[&str], status: i32, phrase: &str| {
        let (code, text) = tarex(arguments);
        assert!(code == Some(status) && text.contains(phrase), "{code:?}: {text}");
    };
    says(&["design", "rig/mass.yaml"], 2, "cannot be unpacked");
    says(&["check", "rig/mass.yaml"], 0, "is an FMU. Its names are right, but it was not loaded");
    says(&["check", "rig/mass.yaml", "--set", "plant.parameters.mas=1"], 2, "mean `mass`");
    says(&["check", "rig/mass.yaml", "--set", "plant.path=no.fmu"], 0, "an FMU that cannot be");
    says(&["plugins", "rig/mass.fmu"], 0, "output, state  position");
    let listed: serde_json::Value =
        serde_json::from_str(&tarex(&["plugins", "rig/mass.fmu", "--json"]).1).unwrap();
    assert_eq!(listed["interfaces"], json!(["model_exchange", "co_simulation"]));
    assert_eq!(listed["variables"][7]["unit"], "kg");
}

/// The FMUs of a tank with a time constant of 1 s, each with a habit of real ones.
#[cfg(target_os = "linux")]
fn tanks() -> Scratch {
    let scratch = Scratch::new();
    let mut script = Command::new("sh");
    assert!(
        script
            .arg(repository("tests/faults/fmu/build.sh"))
            .arg(scratch.path("."))
            .status()
            .unwrap()
            .success()
    );
    scratch
}

#[cfg(target_os = "linux")]
#[test]
fn an_fmus_own_solver_does_not_spoil_its_linear_part() {
    let scratch = tanks();
    let result = scratch.tarex(&["run", "wrong_linear_part.yaml"], &[]).ok();
    let range = &result["estimate"]["parameters"]["intervals"]["tau"];
    assert!(range[0].as_f64() < Some(1.0) && Some(1.0) < range[1].as_f64(), "{range}");

    let pole = |result: serde_json::Value| result["simulation"]["A"][0][0].as_f64().unwrap();
    let fixed = |setting| scratch.tarex(&["run", "fixed_step.yaml"], &[setting]);
    assert!((pole(fixed("seed=1").ok()) - (-0.1_f64).exp()).abs() < 1e-6);
    for setting in ["experiment.sample_time=0.025", "experiment.sample_time=0.004"] {
        fixed(setting).says(2, &["experiment.sample_time", "fixed steps of about 1.00e-2 s"]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_discarded_step_is_taken_again_in_shorter_ones() {
    let scratch = tanks();
    for interface in ["plant.interface=model_exchange", "plant.interface=co_simulation"] {
        scratch.tarex(&["run", "discard.yaml"], &[interface]).ok();
        // After ten time constants, the level is that of the input.
        let log = scratch.record("out/log.csv");
        assert!((1..50).all(|k| (log[(0, k)] - log[(1, k - 1)]).abs() < 1e-3), "{log}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn an_fmus_declared_range_is_the_default_limit_and_its_prints_stay_out_of_the_json() {
    let scratch = tanks();
    for command in ["design", "run"] {
        let tarex = |settings: &[&str]| scratch.tarex(&[command, "input_range.yaml"], settings);
        tarex(&[]).says(3, &["defaults to the range that the plant declares"]);
        let within_range = tarex(&["objective=accuracy", "goal.radius=0.01"]).ok();
        assert!((1.9..=2.0).contains(&figure(&within_range, "design.peak")));
        tarex(&["limits.input=none"]).says(0, &["takes `u` to -4", "its range as 0 to 100"]);
    }
    let chatty = scratch.tarex(&["run", "stdout.yaml"], &[]);
    chatty.says(0, &["licence ok"]);
    assert!(!chatty.ok()["notes"].to_string().contains("declares"));
}
