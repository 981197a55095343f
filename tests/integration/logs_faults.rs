//! Logs that release 0.1.0 got wrong, and the `data` keys that mend them.

use approx::assert_relative_eq;
use serde_json::{Value, json};
use tarex_core::Random;
use tarex_core::nalgebra::{self, dmatrix};

use crate::support::{Ran, Scratch, figure, parameters, repository};

fn identify(log: &str, settings: &[&str]) -> Ran {
    let [config, log] = ["log.yaml", log].map(|name| repository(&format!("tests/faults/{name}")));
    Scratch::new().tarex(&["identify", &config, &log], settings)
}

/// The result of a run that found the plant behind the logs.
#[track_caller]
fn finds_plant(ran: &Ran) -> Value {
    let result = ran.ok();
    let plant = dmatrix![0.9, 0.1, 0.05; -0.2, 0.8, 0.5];
    assert_relative_eq!(parameters(&result["estimate"]), plant, epsilon = 2e-3);
    result
}

#[track_caller]
fn assert_timing(result: &Value, sample_time: f64, gaps: usize) {
    assert_relative_eq!(figure(result, "estimate.sample_time"), sample_time, max_relative = 1e-4);
    assert_eq!(result["data"]["time_gaps"], gaps);
}

#[test]
fn segment_headers_labelled_lines_and_mat_files_are_read() {
    let segments = finds_plant(&identify("segments.lvm", &[]));
    assert_eq!([&segments["data"]["rows"], &segments["estimate"]["transitions"]], [200, 199]);
    assert_timing(&segments, 0.01, 0);
    finds_plant(&identify("labelled.txt", &[]));
    assert_eq!(finds_plant(&identify("log.mat", &[]))["data"]["rows"], 200);
}

#[test]
fn the_unit_of_time_is_named_or_settled() {
    assert_timing(&finds_plant(&identify("time_heading.csv", &[])), 0.01, 2);
    for (log, unit) in [("microseconds.csv", "us"), ("nanoseconds.csv", "ns")] {
        identify(log, &[]).says(2, &["has no unit", "`data.time_unit`"]);
        assert_timing(&identify(log, &["experiment.sample_time=0.01"]).ok(), 0.01, 0);
        assert_timing(&finds_plant(&identify(log, &[&format!("data.time_unit={unit}")])), 0.01, 0);
    }
    assert_timing(&identify("microseconds.csv", &["experiment.sample_time=10"]).ok(), 10.0, 0);
}

#[test]
fn stamps_of_three_digits_give_the_sample_time() {
    for settings in [&[][..], &["experiment.sample_time=25e-6"]] {
        assert_timing(&finds_plant(&identify("three_digits.csv", settings)), 25e-6, 0);
    }
}

/// Sets what the message offers, as a user would.
fn follow_advice(log: &str, status: i32, findings: &[&str], key: &str, value: &str) -> Ran {
    let first = identify(log, &[]);
    first.says(status, findings);
    first.says(status, &[&format!("`{key}: {value}`")]);
    for wrong in ["hardly excited", "spike"] {
        assert!(!first.stderr.contains(wrong), "{}", first.stderr);
    }
    let second = identify(log, &[&format!("{key}={value}")]);
    assert!(!second.stderr.contains(key), "{}", second.stderr);
    second
}

#[test]
fn each_refusal_offers_the_key_that_reads_the_log() {
    let positions = "{time: 1, states: [2, 3], inputs: [4]}";
    let by_position = follow_advice("no_header.dat", 2, &["no header"], "data", positions);
    assert_timing(&finds_plant(&by_position), 0.01, 0);

    let skipped =
        follow_advice("status_word.csv", 2, &["line 79"], "data.missing", "[I/O Timeout]");
    assert_eq!(finds_plant(&skipped)["data"]["rows_with_missing_values"], 1);

    let joined =
        follow_advice("sparse_rows.csv", 2, &["never share a row"], "data.resample", "true");
    joined.says(0, &["was resampled"]);
    assert_timing(&finds_plant(&joined), 0.01, 0);
}

#[test]
fn each_diagnosis_offers_the_key_that_mends_the_fit() {
    let held = ["`x2` changes at every fourth row only"];
    assert_timing(
        &follow_advice("held_state.csv", 0, &held, "data.resample", "0.04").ok(),
        0.04,
        0,
    );

    let unwrapped = follow_advice("wrapped_angle.csv", 0, &["jumps by 2π"], "data.unwrap", "[x1]");
    assert_relative_eq!(parameters(&unwrapped.ok()["estimate"])[(0, 0)], 1.0, epsilon = 1e-3);

    let shifted = follow_advice("long_delay.csv", 0, &["20 samples"], "data.delay", "20");
    shifted.says(0, &["leaves out the delay"]);
    finds_plant(&shifted);
    identify("long_delay.csv", &["data.delay=12"]).says(0, &["Add `8`"]);
}

/// A plant with two slow inputs, whose columns are logged so many samples `late`.
fn delayed_log(late: [usize; 4]) -> String {
    let mut random = Random::new(3, "delays");
    let mut rows = vec![[0.0; 4]];
    for k in 0..1200 {
        let [a, b, u, v] = rows[k];
        let noise = random.normal(2, 1) * 1e-3;
        let mut input =
            |held: f64| if random.uniform() < 0.2 { random.uniform() - 0.5 } else { held };
        let next =
            [0.9 * a + 0.1 * b + 0.3 * v + noise[0], -0.2 * a + 0.8 * b + 0.5 * u + noise[1]];
        rows.push([next[0], next[1], input(u), input(v)]);
    }
    let line = |k: usize| {
        let cells = [0, 1, 2, 3].map(|at| rows[k - late[at]][at].to_string());
        format!("{k},{}\n", cells.join(","))
    };
    format!("time,x1,x2,u1,u2\n{}", (200..1200).map(line).collect::<String>())
}

#[test]
fn a_long_delay_is_found_in_any_column_and_none_in_a_clean_log() {
    let scratch = Scratch::new();
    scratch.write("log.yaml", "version: 1");
    let run = |settings: &[&str]| scratch.tarex(&["identify", "log.yaml", "log.csv"], settings);
    scratch.write("log.csv", delayed_log([0; 4]));
    assert_eq!(run(&[]).ok()["notes"], json!([]));
    for (late, delay) in [
        ([150, 150, 0, 0], "150"),
        ([0, 0, 30, 30], "-30"),
        ([0, 45, 0, 0], "{x2: 45}"),
        ([33, 33, 0, 33], "{u1: 33}"),
    ] {
        scratch.write("log.csv", delayed_log(late));
        run(&[]).says(0, &[&format!("`data.delay: {delay}`")]);
        let mended = run(&[&format!("data.delay={delay}")]).ok();
        let plant = dmatrix![0.9, 0.1, 0.0, 0.3; -0.2, 0.8, 0.5, 0.0];
        assert_relative_eq!(parameters(&mended["estimate"]), plant, epsilon = 2e-3);
    }
}

#[test]
fn a_window_keeps_its_part_of_the_log() {
    for (window, rows) in [("[0.5, 1]", 51), ("{start: 1.5}", 50), ("{end: 0.3}", 31)] {
        let result = finds_plant(&identify("segments.lvm", &[&format!("data.window={window}")]));
        assert_eq!(result["data"]["rows"], rows);
    }
    identify("segments.lvm", &["data.window=[5, 6]"]).says(2, &["lasts 1.99 s", "data.window"]);
}

#[test]
fn the_files_of_one_experiment_are_joined() {
    let scratch = Scratch::new();
    let log = std::fs::read_to_string(repository("tests/faults/microseconds.csv")).unwrap();
    for (name, columns) in [("states.csv", &[0, 1, 2][..]), ("inputs.csv", &[0, 3])] {
        let part = |line: &str| {
            let cells: Vec<&str> = line.split(',').collect();
            columns.iter().map(|&at| cells[at]).collect::<Vec<_>>().join(",") + "\n"
        };
        scratch.write(name, log.lines().map(part).collect::<String>());
    }
    scratch.write("log.yaml", "data: {time_unit: us}");
    let run = |settings: &[&str]| {
        scratch.tarex(&["identify", "log.yaml", "inputs.csv", "states.csv"], settings)
    };
    run(&[]).says(2, &["one experiment", "data.resample"]);
    assert_timing(&finds_plant(&run(&["data.resample=true"])), 0.01, 0);
    run(&["data.resample=0.001"]).says(2, &["would invent readings", "0.01 or more"]);
}

#[test]
fn wrong_values_of_the_keys_are_refused_before_any_log_is_read() {
    let scratch = Scratch::new();
    for (setting, cause) in [
        ("data.resample=0", "above zero"),
        ("data.resample=2", "stated as 0.5 s"),
        ("data.resample=often", "seconds, or true"),
        ("data.window=[3, 1]", "end after its start"),
        ("data.window={begin: 1}", "[start, end]"),
        ("data.delay=0.5", "whole number of samples"),
        ("data.delay=100001", "limit"),
        ("data.unwrap={x1: -1}", "positive"),
        ("data.sheet=0", "counted from 1"),
    ] {
        let key = setting.split_once('=').unwrap().0;
        scratch.raw(&["check", "small.yaml", "--set", setting]).says(2, &[key, cause]);
    }
    assert_eq!(scratch.raw(&["check", "small.yaml", "--set", "data.delay=100000"]).status, 0);
    let config = repository("tests/faults/log.yaml");
    scratch.raw(&["check", &config, "--set", "data.unwrap=[x3]"]).says(2, &["`x3` is no channel"]);
    identify("log.mat", &["data.delay={x3: 1}"]).says(2, &["data.delay", "`x3` is no channel"]);
}
