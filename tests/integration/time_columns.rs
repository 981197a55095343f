//! Units of time, and the timestamps of each column.

use approx::assert_relative_eq;
use serde_json::Value;

use crate::support::{Ran, Scratch, figure, repository};
use crate::true_plant::TruePlant;

const COLUMNS: [&str; 4] = ["--inputs", "u", "--outputs", "y"];

fn run_on_log(scratch: &Scratch, command: &str, log: &str, flags: &[&str]) -> Ran {
    scratch.tarex(&[&[command, log], &COLUMNS[..], flags].concat(), &[])
}

/// Asserts that the gains keep their bound on the heater of the fault cases, whose time scale
/// is given by its `sample_time`.
#[track_caller]
fn assert_safe_gains(result: &Value, sample_time: f64) {
    let scale = sample_time / 5.0;
    let denominator = [4200.0 * scale * scale, 170.0 * scale, 1.0];
    let plant = TruePlant::new(&[0.6], &denominator, 10.0 * scale, sample_time);
    assert_relative_eq!(figure(result, "controller.sample_time"), sample_time, max_relative = 1e-6);
    assert_eq!(result["guarantee"]["kind"], "proved");
    assert!(plant.compute_peak(result) <= 1.6, "{}", plant.compute_peak(result));
}

#[test]
fn an_unknown_unit_is_refused_and_the_flag_gives_safe_gains() {
    for (case, unit, sample_time) in [
        ("01a_large_ms_step", "ms", 5.0),
        ("01b_medium_ms_step", "ms", 0.1),
        ("01c_small_ms_step", "ms", 0.005),
        ("02_unknown_time_unit", "h", 180.0),
    ] {
        let scratch = Scratch::copy_fault_case(&format!("defaults/{case}"));
        run_on_log(&scratch, "tune", "log.csv", &[])
            .says(2, &["`data.time_unit`", "`--time-unit`"]);
        let result = run_on_log(&scratch, "tune", "log.csv", &["--time-unit", unit]).ok();
        assert_safe_gains(&result, sample_time);
    }
}

#[test]
fn the_next_signal_has_the_stated_unit_and_its_file_is_read_back() {
    let scratch = Scratch::copy_fault_case("defaults/01d_design_ms_step");
    run_on_log(&scratch, "identify", "log.csv", &[]).says(2, &["`data.time_unit`"]);
    assert!(!scratch.path("out/next.yaml").exists());
    run_on_log(&scratch, "identify", "log.csv", &["--time-unit", "ms"]).ok();
    let design = scratch.raw(&["design", "out/next.yaml", "--json", "--out", "signal"]).ok();
    assert_relative_eq!(figure(&design, "design.sample_time"), 5.0, max_relative = 1e-9);
    assert!(scratch.read("signal/input.csv").starts_with("time [s],"));
    scratch.raw(&["certify", "out/next.yaml", "signal/input.csv", "--json"]).ok();
}

#[test]
fn a_log_of_an_earlier_release_needs_no_unit() {
    let log = repository("tests/fixtures/release_d0e5ed3/saved/heater/log.csv");
    let arguments = ["identify", &log, "--inputs", "power", "--outputs", "temperature"];
    assert_eq!(figure(&Scratch::new().tarex(&arguments, &[]).ok(), "estimate.sample_time"), 5.0);
}

#[test]
fn gains_for_a_prior_need_its_sample_time() {
    let scratch = Scratch::copy_fault_case("defaults/03_prior_without_sample_time");
    scratch.tarex(&["tune", "prior.yaml"], &[]).says(2, &["--set experiment.sample_time="]);
    let result = scratch.tarex(&["tune", "prior.yaml"], &["experiment.sample_time=5"]).ok();
    assert!(TruePlant::new(&[0.6], &[125.0, 1.0], 10.0, 5.0).compute_peak(&result) <= 1.6);
}

#[test]
fn a_config_needs_a_sample_time_only_for_settings_in_seconds() {
    let scratch = Scratch::new();
    let run = |command: &str, setting: &str| {
        scratch.tarex(&[command, "small.yaml"], &["experiment.sample_time=null", setting])
    };
    run("design", "prior.continuous=true").says(2, &["sample_time", "`prior.continuous`"]);
    run("design", "input={type: multisine, band_hz: [0, 0.2]}").says(2, &["`input.band_hz`"]);
    run("run", "plant.continuous=true").says(2, &["sample_time", "`plant`"]);
    let commands = run("check", "plant.continuous=true").ok()["commands"].clone();
    assert_eq!(commands, serde_json::json!(["design", "certify", "identify"]));

    run("run", "seed=1").ok();
    assert!(scratch.read("out/log.csv").starts_with("time [samples],"));
    let arguments = ["identify", "small.yaml", "out/log.csv", "--json", "--out", "fit"];
    let fit = scratch.raw(&[&arguments[..], &["--set", "experiment.sample_time=null"]].concat());
    assert_eq!(fit.ok()["estimate"]["sample_time"], Value::Null);
}

#[test]
fn a_result_without_a_sample_time_gives_no_gains() {
    let scratch = Scratch::copy_fault_case("defaults/01c_small_ms_step");
    scratch.write("log.csv", scratch.read("log.csv").replacen("time", "row", 1));
    run_on_log(&scratch, "identify", "log.csv", &["--set", "goal.band_hz=[0.001, 0.01]"])
        .says(2, &["experiment.sample_time", "`goal.band_hz`"]);
    run_on_log(&scratch, "identify", "log.csv", &[]).ok();
    scratch.write("saved.yaml", "prior: {from: out/result.json}");
    for setting in ["seed=1", "experiment.sample_time=0.005"] {
        let ran = scratch.raw(&["tune", "saved.yaml", "--set", setting]);
        ran.says(2, &["identify its log again with `experiment.sample_time`"]);
    }
}

#[test]
fn columns_with_their_own_timestamps_give_safe_gains() {
    let scratch = Scratch::copy_fault_case("defaults/04a_timestamp_per_tag");
    let columns = ["--inputs", "power Value", "--outputs", "temperature Value"];
    assert_safe_gains(
        &scratch.tarex(&[&["tune", "log.csv"], &columns[..]].concat(), &[]).ok(),
        5.0,
    );

    let scratch = Scratch::copy_fault_case("defaults/04b_second_time_column");
    let arguments = ["tune", "log.csv", "--inputs", "power", "--outputs", "temperature"];
    scratch.tarex(&arguments, &[]).says(2, &["`--time-unit`"]);
    assert_safe_gains(&scratch.tarex(&arguments, &["data.time_unit=s"]).ok(), 5.0);
}

#[test]
fn descending_rows_and_a_long_table_give_safe_gains() {
    for (case, flags) in [
        ("05_descending_time", &["--set", "experiment.sample_time=5"][..]),
        ("07_long_format_value", &[]),
    ] {
        let scratch = Scratch::copy_fault_case(&format!("defaults/{case}"));
        assert_safe_gains(&run_on_log(&scratch, "tune", "log.csv", flags).ok(), 5.0);
    }
}

#[test]
fn repeated_keys_are_ambiguous_until_they_are_qualified() {
    let scratch = Scratch::copy_fault_case("defaults/06_repeated_keys");
    let run = |input: &str, output: &str| {
        let arguments = ["tune", "log.txt", "--inputs", input, "--outputs", output];
        scratch.tarex(&arguments, &["data.time_unit=s"])
    };
    run("pwm", "temp").says(2, &["ambiguous", "`bed.temp`", "`extruder.temp`"]);
    assert_safe_gains(&run("bed.pwm", "bed.temp").ok(), 5.0);
}

#[test]
fn a_heading_that_is_no_word_for_time_needs_a_unit() {
    let scratch = Scratch::new();
    for (heading, step) in [("Stunden", 0.05), ("sample", 1.0)] {
        let rows =
            (0..50).map(|row| format!("{},{},{}\n", step * f64::from(row), row / 5 % 2, row % 7));
        scratch.write("log.csv", format!("{heading},u,y\n{}", rows.collect::<String>()));
        let setting = format!("data.time={heading}");
        run_on_log(&scratch, "tune", "log.csv", &["--set", &setting]).says(2, &["--time-unit"]);
    }
}
