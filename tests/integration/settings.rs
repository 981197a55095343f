//! No setting is lost or read as another, and `check` finds what a command would.

use serde_json::json;

use crate::support::{Scratch, figure, repository};

#[test]
fn overrides_on_both_sides_of_the_command_all_apply_in_order() {
    let scratch = Scratch::new();
    let line = "--set limits.input=4.3 --set seed=7 design small.yaml --set seed=1 --json";
    let result = scratch.raw(&line.split(' ').collect::<Vec<_>>()).ok();
    assert!(figure(&result, "design.peak") <= 4.3);
    assert_eq!(result["config"]["seed"], 1);
    assert!(
        figure(&scratch.tarex(&["design", "small.yaml"], &["seed=1"]).ok(), "design.peak") > 4.3
    );
}

#[test]
fn a_list_never_stands_for_a_section() {
    let scratch = Scratch::new();
    for (setting, phrase) in [
        ("limits=[45, 10]", "`input_rate`"),
        ("limits=45", "`input`"),
        ("goal=[0.001]", "`radius`"),
        ("experiment=[60, 0.5]", "`steps`"),
        ("controller=[1, 1]", "`Q`"),
        ("sweep={plots: [[seed, [design.energy]]]}", "`x`"),
        ("objective={peak: }", "objective"),
    ] {
        scratch.tarex(&["design", "small.yaml"], &[setting]).says(2, &[phrase]);
    }
}

#[test]
fn a_limit_is_removed_only_by_an_explicit_null() {
    let scratch = Scratch::copy_fault_case("defaults/10_set_drops_limit");
    let check = |setting| scratch.tarex(&["check", "small.yaml"], &["limits.input=5.0", setting]);
    let designed = scratch.tarex(&["design", "design.yaml"], &["limits={output: 8}"]).ok();
    assert!(figure(&designed, "design.peak") <= 5.0);
    for (setting, expected) in [
        ("limits={state: 8}", json!(5.0)),
        ("limits={}", json!(5.0)),
        ("limits={input: 8}", json!(8.0)),
        ("limits.input=null", json!(null)),
        ("limits=null", json!(null)),
    ] {
        assert_eq!(check(setting).ok()["config"]["limits"]["input"], expected, "{setting}");
    }
    for setting in ["limits.input=# 30", "limits={input: }"] {
        check(setting).says(2, &["no value"]);
    }
    let settings = ["controller.max_sensitivity=1.3", "controller={kp: 1}"];
    let checked = scratch.tarex(&["check", "design.yaml"], &settings).ok();
    assert_eq!(figure(&checked, "config.controller.max_sensitivity"), 1.3);
    scratch.raw(&["init", "--set", "limits.input=9"]).says(2, &["would be lost"]);
}

#[test]
fn check_refuses_what_a_run_would() {
    let scratch = Scratch::new();
    for (setting, key) in [
        ("bounds={type: scenario, delta: 1e-9}", "bounds.delta"),
        ("bounds={type: scenario, beta: 2}", "bounds.beta"),
        ("controller.initial_state=[1, 2, 3]", "controller.initial_state"),
        ("controller.steps=0", "controller.steps"),
        ("controller.steps=200001", "controller.steps"),
        ("solver.max_iterations=10001", "solver.max_iterations"),
        ("solver.tolerance=-1", "solver.tolerance"),
        ("states=[{name: a, operating_point: 1e300}, b]", "states[0].operating_point"),
        ("feedback={type: robust, R: 0}", "feedback.R"),
        ("experiment.rounds=21", "experiment.rounds"),
    ] {
        for command in ["check", "run"] {
            scratch.tarex(&[command, "small.yaml"], &[setting]).says(2, &[key]);
        }
    }
    scratch
        .tarex(&["design", "small.yaml"], &["solver.tolerance=-1"])
        .says(2, &["solver.tolerance"]);
    scratch.tarex(&["check", "small.yaml"], &["data.time_unit=weeks"]).says(2, &["data.time_unit"]);
    scratch
        .tarex(&["check", &repository("tests/faults/nilpotent.yaml")], &[])
        .says(2, &["overflow"]);
}

#[test]
fn the_runners_size_limits_hold_at_their_edge() {
    let scratch = Scratch::new();
    let check = |setting: &str| scratch.tarex(&["check", "small.yaml"], &[setting]);
    for (key, most, past) in [
        ("experiment.rounds", "20", "21"),
        ("sweep.trials", "100000", "100001"),
        ("controller.steps", "200000", "200001"),
        ("solver.max_iterations", "10000", "10001"),
        ("method.max_iterations", "10000", "10001"),
        ("inputs", "[{name: u, operating_point: -1e100}]", "[{name: u, operating_point: -2e100}]"),
    ] {
        check(&format!("{key}={most}")).says(0, &[]);
        check(&format!("{key}={past}")).says(2, &["limit"]);
    }
    let padded = |bytes: usize| format!("seed: 1\n#{}", " ".repeat(bytes - 9));
    scratch.write("full.yaml", padded(4 << 20));
    scratch.tarex(&["check", "full.yaml"], &[]).says(0, &[]);
    scratch.write("full.yaml", padded((4 << 20) + 1));
    scratch.tarex(&["check", "full.yaml"], &[]).says(2, &["limit"]);
}

#[test]
fn a_continuous_prior_is_sampled_at_the_rate_of_the_signal_that_is_judged() {
    let scratch = Scratch::new();
    let prior = "prior={A: [[-1, 1], [0, -1]], B: [0, 1], continuous: true, radius: 0.001}";
    let designed = scratch.tarex(&["design", "small.yaml"], &[prior]).ok();
    scratch.write("signal.csv", scratch.read("out/input.csv"));
    let unstated = [prior, "experiment.sample_time=null"];
    let judged = scratch.tarex(&["certify", "small.yaml", "signal.csv"], &unstated).ok();
    assert_eq!(judged["prior"]["A"], designed["prior"]["A"]);
}
