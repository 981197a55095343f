//! Plugins written for an earlier release still load, and files saved with one still open.

use std::process::Command;

use serde_json::Value;

use crate::dependability::assert_extends;
use crate::plugins::{compile, library};
use crate::support::{Scratch, figure, repository};

/// A folder with the C plugin, compiled against the released header that lies beside its source.
fn with_c_plugin() -> Scratch {
    let scratch = Scratch::new();
    compile(&scratch, &repository("tests/fixtures/release_0_1/c_plugin/plugin.c"), "released");
    scratch.write(
        "lag.yaml",
        "prior: {around_plant: random, radius: 0.01}\n\
         goal: {radius: 0.001}\n\
         disturbance: {type: from_plant}\n\
         experiment: {steps: 20, sample_time: 1}\n",
    );
    scratch
}

#[track_caller]
fn assert_proved_and_met(result: &Value, source: &str) {
    assert_eq!(result["guarantee"]["kind"], "proved");
    assert!(result["guarantee"]["source"].as_str().unwrap().starts_with(source), "{result}");
    assert_eq!(result["estimate"]["goal_met"], true);
    assert_eq!(result["simulation"]["true_in_set"], true);
}

#[test]
fn released_plugins_serve_the_command_line() {
    let scratch = with_c_plugin();
    let rust = format!("type: plugin, path: '{}'", library("released_plugin"));
    let bounds = format!("bounds={{{rust}, params: {{margin: 1.5}}}}");
    let rust_plant = format!("plant={{{rust}, params: {{drain: 0.2}}}}");
    let c_plant = "plant={type: plugin, path: released, params: {value: 0.5}}";
    for settings in [[&*rust_plant, "method.type=finite_time"], [c_plant, "method.type=spectral"]] {
        let result = scratch.tarex(&["run", "lag.yaml"], &[settings[0], settings[1], &bounds]).ok();
        assert_proved_and_met(&result, "plugin `cautious`");
    }
}

fn saved(name: &str) -> String {
    repository(&format!("tests/fixtures/release_d0e5ed3/saved/{name}"))
}

#[test]
fn the_files_of_d0e5ed3_still_open() {
    let scratch = Scratch::new();
    let mut script = Command::new("sh");
    script.arg(repository("examples/fmu/build.sh")).arg(scratch.path("hanging_mass.fmu"));
    assert!(script.status().unwrap().success());
    for (name, set) in [
        ("heater", "estimate.response"),
        ("motor", "estimate.radius"),
        ("hanging_mass", "estimate.radius"),
    ] {
        let file = |file: &str| saved(&format!("{name}/{file}"));
        let old: Value =
            serde_json::from_slice(&std::fs::read(file("result.json")).unwrap()).unwrap();
        let is_near =
            |new: &Value, path: &str| (figure(new, path) / figure(&old, path) - 1.0).abs() < 0.02;
        scratch.write("rig.yaml", std::fs::read(saved(&format!("{name}.yaml"))).unwrap());

        // That release left the error out of an output limit, and proved a band at 20 frequencies.
        let as_released: &[&str] =
            if name == "heater" { &["limits.output=15.46", "goal.response=0.0505"] } else { &[] };
        let again = scratch.tarex(&["run", "rig.yaml"], as_released).ok();
        assert_extends(&again, &old, name);
        assert!(is_near(&again, "design.energy"), "{name}");
        assert!(is_near(
            &scratch.tarex(&["identify", "rig.yaml", &file("log.csv")], &[]).ok(),
            set
        ));
        let judged = scratch.tarex(&["certify", "rig.yaml", &file("input.csv")], as_released).ok();
        assert_eq!(judged["guarantee"]["kind"], old["guarantee"]["kind"]);
        let prior = format!("prior={{from: '{}'}}", file("result.json"));
        assert_eq!(
            scratch.tarex(&["design", "rig.yaml"], &[&prior]).ok()["guarantee"]["kind"],
            "proved"
        );
        scratch.write("resolved.yaml", old["config"].to_string());
        scratch.tarex(&["check", "resolved.yaml"], &[]).ok();
    }
    let prior = format!("prior={{from: '{}'}}", saved("open_orders/result.json"));
    let next = scratch.tarex(&["design", &saved("heater.yaml")], &[&prior]).ok();
    assert_eq!(next["guarantee"]["kind"], "proved");
    assert!(next["notes"].to_string().contains("no record of their alternative models"));
}
