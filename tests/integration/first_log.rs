//! `identify` and `tune` on a log alone.

use serde_json::{Value, json};
use tarex_core::Random;

use crate::support::{Scratch, figure};

/// A lag with a gain of 2 and a delay of 3, a pump that idles, and a sensor that shows only noise.
fn logged(header: &str) -> Scratch {
    let noise = Random::new(1, "log").normal(3, 400);
    let drive = |k: usize| if noise[(2, k / 15)] > 0.0 { 7.0 } else { 3.0 };
    let (mut level, mut text) = (10.0, header.to_owned());
    for k in 0..400 {
        let (measured, room) = (level + 0.03 * noise[(0, k)], 20.0 + noise[(1, k)]);
        text += &format!("{},{room},{measured},0,{}\n", 0.5 * k as f64, drive(k));
        level = 0.9 * level + 0.2 * drive(k.saturating_sub(2));
    }
    let scratch = Scratch::new();
    scratch.write("my log.csv", text);
    scratch
}

const HEADER: &str = "time,room,level [cm],idle,\"valve, left [V]\"\n";
const COLUMNS: [&str; 5] = ["my log.csv", "--inputs", "valve, left", "--outputs", "level"];

fn fit(scratch: &Scratch, command: &str, settings: &[&str]) -> Value {
    scratch.tarex(&[&[command], &COLUMNS[..]].concat(), settings).ok()
}

#[test]
fn the_written_config_gives_the_same_result() {
    let scratch = logged(HEADER);
    let first = fit(&scratch, "tune", &["controller.type=pi"]);
    assert_eq!([&first["guarantee"]["kind"], &first["outputs"][0]["unit"]], ["proved", "cm"]);
    assert_eq!(first["disturbance"]["times_residual"], 1.2);
    let gain = &first["estimate"]["outputs"][0]["steady_gain"][0];
    assert!(figure(gain, "low") < 2.0 && 2.0 < figure(gain, "high"));
    assert_eq!(scratch.tarex(&["tune", "out/config.yaml", "my log.csv"], &[]).ok(), first);
}

#[test]
fn the_next_step_designs_a_test_within_the_log_whose_own_log_can_be_fitted() {
    let scratch = logged(HEADER);
    let ran = scratch.raw(&[&["identify"], &COLUMNS[..]].concat());
    let next = "tarex-out/my log-identify/next.yaml";
    assert!(ran.stdout.ends_with(&format!("tarex design '{next}'\n")), "{}", ran.stdout);
    let plant =
        "plant={type: transfer_function, numerator: [0.2], denominator: [1, -0.9], delay: 2}";
    let played = scratch.tarex(&["run", next], &[plant]).ok();
    assert_eq!(played["guarantee"]["kind"], "proved");
    assert!(scratch.record("out/log.csv").row(1).iter().all(|it| (3.0..=7.0).contains(it)));
    let refined = scratch.tarex(&["identify", next, "out/log.csv"], &[]).ok();
    assert_eq!(refined["guarantee"]["kind"], "proved");
}

#[test]
fn without_the_flags_the_columns_are_listed_and_the_pair_is_guessed() {
    let guess = "'my log.csv' --inputs 'valve, left' --outputs level";
    for command in ["identify", "tune"] {
        let ran = logged(HEADER).raw(&[command, "my log.csv"]);
        ran.says(2, &["  room ", "always 0", "3 to 7", guess]);
        assert!(!ran.stderr.contains("  time "));
    }
}

#[test]
fn a_log_without_headings_goes_by_position() {
    let scratch = logged("");
    scratch.raw(&["identify", "my log.csv"]).says(2, &["--inputs 5 --outputs 3"]);
    let arguments = ["identify", "my log.csv", "--inputs", "5", "--outputs", "3,2"];
    let result = scratch.tarex(&arguments, &["data.time=1", "model.na=1"]).ok();
    assert_eq!(result["config"]["data"]["outputs"], json!([3, 2]));
    assert_eq!(result["estimate"]["sample_time"], 0.5);
}

#[test]
fn mistakes_name_their_remedy() {
    let scratch = logged(HEADER);
    let says = |line: &[&str], phrase| scratch.raw(line).says(2, &[phrase]);
    says(&["tune", "my log.csv", "--inputs", "idle"], "--outputs");
    let misnamed = ["tune", "my log.csv", "--inputs", "pump", "--outputs", "level"];
    scratch.raw(&misnamed).says(2, &["no column `pump`", "room", "--inputs and --outputs name"]);
    says(&["tune", "small.yaml", "my log.csv", "--inputs", "u", "--outputs", "y"], "is a config");
    says(&["identify", "small.yaml"], "<LOGS>");
    scratch.write("rig.txt", "prior: [unclosed\n");
    says(&["identify", "rig.txt", "my log.csv"], "rig.txt");
    assert!(!scratch.path("tarex-out").exists());
}

#[test]
fn the_next_test_keeps_what_was_stated() {
    let scratch = logged(HEADER);
    fit(&scratch, "identify", &["limits.input=0.5", "inputs.0.operating_point=4"]);
    let designed = scratch.raw(&["design", "out/next.yaml", "--json"]).ok();
    assert_eq!(designed["inputs"][0]["operating_point"], 4.0);
    assert!((0.49..=0.5).contains(&figure(&designed, "design.peak")));
}

#[test]
fn a_log_that_leaves_too_much_open_leads_to_a_pilot() {
    let scratch = logged(HEADER);
    let loose = ["model.na=1", "disturbance.times_residual=200"];
    let sets = loose.iter().flat_map(|it| ["--set", it]);
    let line: Vec<_> =
        ["identify", "--out", "out"].into_iter().chain(COLUMNS).chain(sets).collect();
    let ran = scratch.raw(&line);
    assert!(ran.stdout.contains("a binary pilot") && ran.stdout.contains("= 5 V"), "{ran:?}");
    let pilot = scratch.raw(&["design", "out/next.yaml", "--json"]).ok();
    assert_eq!([figure(&pilot, "design.peak"), figure(&pilot, "design.sample_time")], [1.0, 0.5]);
}

#[test]
fn no_gains_are_proved_without_the_delay_or_the_sample_time() {
    let scratch = logged(HEADER);
    let tune = [&["tune"], &COLUMNS[..]].concat();
    scratch.tarex(&tune, &["data.delay=2"]).says(2, &["data.delay", "model.nk"]);
    fit(&scratch, "identify", &["data.delay=2"]);
    scratch.write("later.yaml", "prior: {from: out/result.json}");
    scratch.raw(&["tune", "later.yaml"]).says(2, &["prior.from", "data.delay"]);
    let untimed = ["tune", "my log.csv", "--inputs", "5", "--outputs", "3"];
    logged("").raw(&untimed).says(2, &["experiment.sample_time"]);
}
