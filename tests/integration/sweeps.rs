//! `tarex sweep`.

use std::collections::HashMap;
use std::process::Stdio;

use crate::support::{Scratch, figure};

fn rows(scratch: &Scratch) -> Vec<HashMap<String, String>> {
    csv::Reader::from_path(scratch.path("out/sweep.csv"))
        .unwrap()
        .deserialize()
        .map(Result::unwrap)
        .collect()
}

#[test]
fn each_trial_is_a_row_that_a_single_run_reproduces() {
    let scratch = Scratch::new();
    let sweep = "sweep={grid: {prior.radius: [0.011, 0.9], bounds: [{type: robust_lmi}], \
                 goal.radius: [0.01, 0.001]}, trials: 2}";
    scratch.tarex(&["sweep", "small.yaml"], &[sweep, "seed=5"]).ok();
    let rows = rows(&scratch);
    assert_eq!(
        rows.iter().map(|row| row["status"].as_str()).collect::<Vec<_>>(),
        [["ok"; 4], ["infeasible"; 4]].concat()
    );
    assert!(rows[7]["reason"].contains("too wide") && rows[7]["design.energy"].is_empty());
    assert!(scratch.read("out/plot1.svg").contains("design.energy"));
    let single = scratch.tarex(&["run", "small.yaml"], &["seed=6"]).ok();
    assert_eq!(
        (rows[3]["seed"].as_str(), rows[3]["estimate.radius"].parse()),
        ("6", Ok(figure(&single, "estimate.radius")))
    );
}

#[test]
fn a_killed_sweep_resumes_without_losing_or_repeating_trials() {
    let (scratch, whole) = (Scratch::new(), Scratch::new());
    let sweep = "sweep={grid: {goal.radius: [0.01, 0.001]}, trials: 40}";
    let mut child = scratch
        .command()
        .args(["sweep", "small.yaml", "--out", "out", "--set", sweep])
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    let journal = || std::fs::read_to_string(scratch.path("out/trials.jsonl")).unwrap_or_default();
    while journal().lines().count() < 5 && child.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    child.kill().unwrap();
    child.wait().unwrap();
    // As if the kill had come in the middle of a write.
    let before = journal() + "{\"key\":\"tor";
    scratch.write("out/trials.jsonl", &before);

    scratch.tarex(&["sweep", "small.yaml"], &[sweep]).ok();
    assert!(journal().starts_with(&before));
    assert_eq!(journal().lines().count(), 80 + 1);
    whole.tarex(&["sweep", "small.yaml"], &[sweep]).ok();
    assert_eq!(scratch.read("out/sweep.csv"), whole.read("out/sweep.csv"));

    scratch
        .tarex(&["sweep", "small.yaml"], &[sweep, "sweep.trials=1", "disturbance.bound=4e-4"])
        .ok();
    assert_ne!(
        rows(&scratch)[0]["design.energy"],
        rows(&whole)[0]["design.energy"],
        "another config must not reuse trials"
    );
}

#[test]
fn mistakes_show_before_the_first_trial() {
    let scratch = Scratch::new();
    scratch
        .tarex(&["sweep", "small.yaml"], &["sweep={grid: {goal.radios: [1]}}"])
        .says(2, &["goal.radios"]);
    scratch
        .tarex(&["sweep", "small.yaml"], &["sweep={grid: {seed: [1, 2]}, trials: 1e15}"])
        .says(2, &["limit"]);
    assert!(!scratch.path("out").exists());
}
