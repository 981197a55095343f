//! Evidence against a model set withdraws every claim that rests on it.

use std::f64::consts::TAU;
use std::fmt::Write;

use serde_json::Value;
use tarex_core::{Complex, Random};

use crate::support::{Ran, Scratch, figure};
use crate::true_plant::{TruePlant, get_numbers};

const COLUMNS: &str = "--inputs u --outputs y";

fn copy_case(name: &str) -> Scratch {
    Scratch::copy_fault_case(&format!("defaults/{name}"))
}

fn run_command(scratch: &Scratch, command: &str) -> Ran {
    scratch.raw(&command.split(' ').chain(["--json"]).collect::<Vec<_>>())
}

#[track_caller]
fn assert_no_proof(ran: &Ran, cause: &str) {
    let result = ran.result(3);
    assert_eq!(result["guarantee"]["kind"], "none");
    assert!(!ran.stderr.contains("Proved") && !ran.stdout.contains("Proved"), "{}", ran.stderr);
    assert!(ran.stderr.contains(cause), "{}", ran.stderr);
}

/// Asserts that the band of the first output contains the response of `plant`.
#[track_caller]
fn assert_band_contains(result: &Value, plant: &TruePlant) {
    let estimate = &result["estimate"];
    let output = &estimate["outputs"][0];
    let [a, b] = [&output["a"], &output["b"][0]].map(get_numbers);
    for (index, hertz) in get_numbers(&estimate["frequencies_hz"]).into_iter().enumerate() {
        let angle = TAU * hertz * figure(estimate, "sample_time");
        let evaluate = |terms: &[f64]| {
            terms.iter().rfold(Complex::ZERO, |sum, term| sum * Complex::cis(-angle) + term)
        };
        let delay = Complex::cis(-angle * output["nk"][0].as_f64().unwrap());
        let error = (plant.get_response(angle) * evaluate(&a) / evaluate(&b) / delay - 1.0).norm();
        let half_width = figure(&output["bode"][0][index], "error");
        assert!(error <= half_width, "{error} at {hertz} Hz is above {half_width}");
    }
}

fn get_one_lag() -> TruePlant {
    TruePlant::new(&[0.6], &[125.0, 1.0], 10.0, 5.0)
}

fn get_two_lags() -> TruePlant {
    TruePlant::new(&[0.6], &[4200.0, 170.0, 1.0], 10.0, 5.0)
}

#[test]
fn a_clipped_sensor_or_an_offset_gives_a_true_band_or_none() {
    for name in ["16a_clipped_sensor", "16b_unmodelled_offset"] {
        let result = run_command(&copy_case(name), "identify fit.yaml log.csv").ok();
        assert_band_contains(&result, &get_one_lag());
    }
    let scratch = copy_case("16b_unmodelled_offset");
    let unfiltered = "identify fit.yaml log.csv --set disturbance.band_hz=all";
    assert_no_proof(&run_command(&scratch, unfiltered), "Set `data.offset: true`");
    // A stated bound that includes the offset of 3 is a true one.
    scratch
        .write("stated.yaml", scratch.read("fit.yaml").replace("times_residual: 1.2", "rms: 3.1"));
    assert!(
        run_command(&scratch, "identify stated.yaml log.csv").ok()["estimate"]["outputs"][0]["set"]
            .is_object()
    );
}

#[test]
fn logs_that_contradict_each_other_give_no_proof() {
    let scratch = copy_case("17_contradicting_logs");
    for (config, columns) in [("fit.yaml ", ""), ("", " --inputs u --outputs y")] {
        run_command(&scratch, &format!("identify {config}first.csv{columns} --out fit")).ok();
        let command = format!("tune {config}second.csv{columns} --set prior.from=fit/result.json");
        assert_no_proof(&run_command(&scratch, &command), "contradicts the one behind the prior");
    }
}

#[test]
fn stated_orders_give_gains_and_bands_for_a_lag_that_they_lack() {
    let plant = TruePlant::new(&[0.6], &[1680.0, 152.0, 1.0], 0.0, 5.0);
    let scratch = copy_case("18a_saved_stated_orders");
    assert_band_contains(
        &run_command(&scratch, "identify fit.yaml log.csv --out fit").ok(),
        &plant,
    );
    let with_log = run_command(&scratch, "tune fit.yaml log.csv").ok();
    assert!(plant.compute_peak(&with_log) <= 1.6);
    for command in ["tune saved.yaml", "tune fit.yaml --set prior.from=fit/result.json"] {
        let saved = run_command(&scratch, command).ok();
        assert_eq!(saved["controller"]["kp"], with_log["controller"]["kp"]);
    }
    let ran = run_command(&copy_case("18b_proved_with_exit_3"), "tune fit.yaml log.csv");
    assert_no_proof(&ran, "your gains");
}

#[test]
fn a_saved_result_has_the_alternative_models_of_its_log() {
    let scratch = copy_case("17_contradicting_logs");
    let with_log = run_command(&scratch, "tune fit.yaml first.csv --out fit").ok();
    let saved = "tune fit.yaml --set prior.from=fit/result.json";
    assert_eq!(run_command(&scratch, saved).ok()["controller"]["kp"], with_log["controller"]["kp"]);

    let mut old = with_log;
    old["estimate"]["outputs"][0].as_object_mut().unwrap().remove("alternatives").unwrap();
    scratch.write("old.json", old.to_string());
    run_command(&scratch, "tune fit.yaml --set prior.from=old.json").says(2, &["give the log"]);
}

#[test]
fn a_validation_log_that_no_model_fits_gives_no_proof() {
    let scratch = copy_case("19_validation_log");
    for command in ["identify", "tune"] {
        for setting in ["", " --set model.na=1 --set model.nb=1 --set model.nk=3"] {
            let command = format!("{command} log.csv {COLUMNS} --validate validation.csv{setting}");
            assert_no_proof(&run_command(&scratch, &command), "validation log refutes");
        }
    }
}

/// A log of two states whose input acts `delay` samples late, with this `gain`.
fn make_state_log(seed: u64, gain: f64, delay: usize) -> String {
    let draws = Random::new(seed, "states").normal(3, 200);
    let (mut text, mut state) = ("time [s],u,x1,x2\n".to_owned(), [0.0; 2]);
    for row in 0..200_usize {
        writeln!(text, "{row},{},{},{}", draws[(0, row)], state[0], state[1]).unwrap();
        let input = row.checked_sub(delay).map_or(0.0, |row| draws[(0, row)]);
        state = [
            0.9 * state[0] + 0.1 * state[1] + 1e-3 * draws[(1, row)],
            0.8 * state[1] + gain * input + 1e-3 * draws[(2, row)],
        ];
    }
    text
}

#[test]
fn a_state_feedback_is_never_guaranteed_for_a_rig_with_a_delay() {
    let scratch = copy_case("20_state_feedback_delay");
    run_command(&scratch, "identify fit.yaml log.csv").says(2, &["data.delay", "a loop has"]);
    run_command(&scratch, "identify fit.yaml log.csv --set controller=null").ok();

    scratch.write("late.csv", make_state_log(1, 0.5, 2));
    let command = "identify fit.yaml late.csv --set data=null --set disturbance.bound=1";
    let ran = run_command(&scratch, command);
    assert_no_proof(&ran, "`data.delay: ");
    assert!(ran.result(3)["controller"].is_null());
}

#[test]
fn a_validation_log_refutes_a_state_model_of_another_rig() {
    let scratch = copy_case("20_state_feedback_delay");
    for (name, seed, gain) in [("first.csv", 1, 0.5), ("same.csv", 2, 0.5), ("other.csv", 3, 0.52)]
    {
        scratch.write(name, make_state_log(seed, gain, 0));
    }
    let validate = |log: &str| {
        run_command(
            &scratch,
            &format!("identify fit.yaml first.csv --set data=null --validate {log}"),
        )
    };
    assert_eq!(validate("same.csv").ok()["guarantee"]["kind"], "proved");
    assert_no_proof(&validate("other.csv"), "validation log refutes");
}

#[test]
fn the_inverse_of_a_controller_is_never_certified() {
    for name in
        ["21a_feedback_with_delay", "21b_feedback_with_filter", "21c_feedback_with_rounding"]
    {
        let scratch = copy_case(name);
        for setting in ["", " --set model.form=general", " --set model.na=1 --set model.nb=2"] {
            let command = format!("identify log.csv {COLUMNS}{setting}");
            assert_no_proof(&run_command(&scratch, &command), "only feedback");
        }
    }
}

#[test]
fn each_log_has_its_own_offset() {
    let scratch = copy_case("22_offset_per_log");
    let result = run_command(&scratch, &format!("identify first.csv second.csv {COLUMNS}")).ok();
    assert_band_contains(&result, &get_two_lags());
    let gain = figure(&result["estimate"]["outputs"][0]["steady_gain"][0], "value");
    assert!((gain / 0.6 - 1.0).abs() < 0.02);
}

#[test]
fn a_set_of_a_smaller_class_is_not_intersected() {
    let scratch = Scratch::copy_fault_case("claims");
    for (name, second, path) in [
        ("low_order_pilot", "tune", "/controller/status"),
        ("stable_pilot", "identify --set model.stable=false", "/guarantee/response"),
    ] {
        run_command(&scratch, &format!("identify {name}.yaml {name}_1.csv --out {name}")).ok();
        let command = format!("{second} {name}.yaml {name}_2.csv");
        let alone = run_command(&scratch, &command);
        let joined =
            run_command(&scratch, &format!("{command} --set prior.from={name}/result.json"));
        let [expected, actual] =
            [&alone, &joined].map(|ran| ran.result(alone.status).pointer(path).unwrap().clone());
        let is_close =
            expected.as_f64().zip(actual.as_f64()).is_some_and(|(x, y)| (x - y).abs() < 1e-6);
        assert!(is_close || actual == expected, "{name}: {actual}, expected {expected}");
    }
}

#[test]
fn unmodelled_dynamics_are_bounded_at_all_frequencies() {
    let scratch = Scratch::copy_fault_case("claims");
    let ran = scratch.raw(&["tune", "unseen_resonance.yaml", "unseen_resonance.csv"]);
    // Adding −3/(s² + 0.1s + 1) makes the loop unstable. It peaks at 29, but has a steady gain of
    // 3.
    assert!(
        ran.stdout
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
            .contains("less than 99.9% of the model's gain below"),
        "{}",
        ran.stdout
    );
}

#[test]
fn a_loop_is_delayed_if_any_model_has_feedthrough() {
    let scratch = Scratch::copy_fault_case("claims");
    let result = run_command(&scratch, "tune feedthrough.yaml").ok();
    assert!((figure(&result, "controller.kp") / 2.28 - 1.0).abs() < 0.01);
}

#[test]
fn a_state_feedback_is_not_guaranteed_if_the_residual_is_correlated() {
    let scratch = copy_case("20_state_feedback_delay");
    let draws = Random::new(3, "input").normal(1, 300);
    let (mut text, mut state, mut hidden) = ("time [s],u,x\n".to_owned(), 0.0, 0.0);
    for (row, input) in draws.iter().enumerate() {
        writeln!(text, "{row},{input},{state}").unwrap();
        (state, hidden) = (0.5 * state + input + hidden, 0.98 * hidden + 0.002 * input);
    }
    scratch.write("log.csv", text);
    let config = "{states: [x], inputs: [u], disturbance: {type: pointwise, bound: 0.05}, \
                  controller: {Q: 1, R: 1}}";
    scratch.write("one.yaml", config);
    let ran = run_command(&scratch, "identify one.yaml log.csv");
    ran.says(3, &["No controller is guaranteed"]);
    assert!(ran.result(3)["controller"].is_null());
}

/// Writes `log.csv` with the response of `plant` to `input`, passed through `read`.
fn write_response(scratch: &Scratch, plant: &TruePlant, input: &[f64], read: impl Fn(f64) -> f64) {
    let noise = Random::new(1, "noise").normal(1, input.len());
    let mut text = "time [s],u,y\n".to_owned();
    for (row, output) in plant.respond(input).into_iter().enumerate() {
        writeln!(text, "{row},{},{}", input[row], read(output + 1e-3 * noise[row])).unwrap();
    }
    scratch.write("log.csv", text);
}

#[test]
fn an_angle_that_wraps_around_gives_no_proof() {
    let (scratch, plant) = (Scratch::new(), TruePlant::new(&[0.1], &[4.0, 1.0, 0.0], 0.0, 1.0));
    let levels = Random::new(2, "levels").normal(1, 20);
    let input: Vec<f64> = (0..600).map(|row| levels[row / 30].signum()).collect();
    write_response(&scratch, &plant, &input, |angle| (angle + 1.0).rem_euclid(TAU));
    let command = format!("tune log.csv {COLUMNS}");
    assert_no_proof(&run_command(&scratch, &command), "wraps around");
    let unwrapped = run_command(&scratch, &format!("{command} --set data.unwrap=[y]")).ok();
    assert!(plant.compute_peak(&unwrapped) <= 1.6);
}

#[test]
fn a_goal_far_above_the_frequencies_of_the_log_is_not_met() {
    let (scratch, plant) = (Scratch::new(), TruePlant::new(&[1.0], &[5.0, 1.0], 0.0, 1.0));
    let get_level =
        |row: i32| [0.013, 0.05, 0.11].map(|rate| (rate * f64::from(row)).sin()).iter().sum();
    write_response(&scratch, &plant, &(0..600).map(get_level).collect::<Vec<_>>(), |output| output);
    let identify = |top_hz: f64| {
        let goal = format!("--set goal.band_hz=[0.003,{top_hz}] --set goal.response=0.5");
        run_command(&scratch, &format!("identify log.csv {COLUMNS} {goal}"))
    };
    assert_eq!(identify(0.015).ok()["estimate"]["goal_met"], true);
    identify(0.3).says(3, &["Goal not met: its band reaches"]);
}

#[test]
fn a_dead_time_is_not_taken_for_a_rest() {
    let (scratch, plant) = (Scratch::new(), TruePlant::new(&[0.6], &[40.0, 1.0], 40.0, 1.0));
    let levels = Random::new(4, "levels").normal(1, 400);
    let input: Vec<f64> = (0..1200).map(|row| levels[row / 3].signum()).collect();
    write_response(&scratch, &plant, &input, |output| output);
    for orders in ["", " --set model.na=1 --set model.nb=1 --set model.nk=41"] {
        let result = run_command(&scratch, &format!("identify log.csv {COLUMNS}{orders}")).ok();
        let gain = figure(&result["estimate"]["outputs"][0]["steady_gain"][0], "value");
        assert!((gain / 0.6 - 1.0).abs() < 0.02, "{gain}");
    }
}

#[test]
fn feedback_is_recognised_from_a_slow_controller_or_a_coarse_actuator() {
    let (scratch, plant) = (Scratch::new(), TruePlant::new(&[0.6], &[168.0, 34.0, 1.0], 2.0, 1.0));
    for (period, resolution) in [(2, 1e-3), (5, 1e-3), (1, 1.0)] {
        let draws = Random::new(period as u64, "regulation").normal(2, 800);
        let (mut load, mut integral, mut command) = (0.0, 0.0, 0.0);
        let mut text = "time [s],u,y\n".to_owned();
        plant.simulate(800, |row, output| {
            let measured = output + 0.1 * draws[(0, row)];
            if row % period == 0 {
                integral += 0.04 * period as f64 * measured;
                command = (-4.0 * (measured + integral) / resolution).round() * resolution;
            }
            writeln!(text, "{row},{:.3},{:.3}", 50.0 + command, 20.0 + measured).unwrap();
            load = 0.98 * load + 0.1 * draws[(1, row)];
            command + load
        });
        scratch.write("log.csv", text);
        assert_no_proof(
            &run_command(&scratch, &format!("tune log.csv {COLUMNS}")),
            "only feedback",
        );
    }
}

#[test]
fn a_rounded_sinusoid_is_not_taken_for_feedback() {
    let (scratch, plant) =
        (Scratch::new(), TruePlant::new(&[0.7], &[2400.0, 158.0, 1.0], 0.0, 1.0));
    let get_level = |row: i32| (50.0 + 50.0 * (TAU * f64::from(row) / 300.0).sin()).round();
    let input: Vec<f64> = (0..900).map(get_level).collect();
    write_response(&scratch, &plant, &input, |output| (output / 0.32).round() * 0.32);
    let result = run_command(&scratch, &format!("identify log.csv {COLUMNS}")).ok();
    assert_band_contains(&result, &plant);
}
