//! A signal takes its operating point and its limits from the pilot.

use serde_json::Value;
use tarex_core::Random;

use crate::signal_limits::get_peak;
use crate::support::{Scratch, figure};
use crate::true_plant::TruePlant;

/// Fits `log.csv` into the directory `fit`.
fn fit_log(scratch: &Scratch, command: &str, settings: &[&str]) {
    let mut arguments = vec![command, "log.csv", "--inputs", "u", "--outputs", "y", "--out", "fit"];
    arguments.extend(settings.iter().flat_map(|setting| ["--set", setting]));
    let ran = scratch.raw(&arguments);
    assert_eq!(ran.status, 0, "{}", ran.stderr);
}

/// Returns the designed signal plus the operating point of the `result`.
fn get_absolute_signal(scratch: &Scratch, result: &Value) -> Vec<f64> {
    let operating_point = figure(&result["inputs"][0], "operating_point");
    scratch.record("out/input.csv").iter().map(|value| value + operating_point).collect()
}

/// Checks `fit/next.yaml` on an integrator with a balance of 30, until the end of the claim.
#[track_caller]
fn check_next_signal(scratch: &Scratch, plant: &TruePlant) {
    let result = scratch.tarex(&["design", "fit/next.yaml"], &[]).ok();
    let operating_point = figure(&result["inputs"][0], "operating_point");
    assert!((operating_point - 30.0).abs() < 1.0, "{operating_point}");
    let mut signal = get_absolute_signal(scratch, &result);
    signal.extend(vec![operating_point; figure(&result, "guarantee.settling_steps") as usize]);
    assert!(signal.iter().all(|input| (25.0..=70.0).contains(input)));
    let deviations: Vec<f64> = signal.iter().map(|input| input - 30.0).collect();
    let claimed = figure(&result["guarantee"]["limits"][1], "worst");
    let peak = get_peak(&plant.respond(&deviations));
    assert!(peak <= claimed, "{peak} > {claimed}");
}

#[test]
fn the_operating_point_of_an_integrator_is_its_balance() {
    let plant = TruePlant::new(&[0.003], &[20.0, 1.0, 0.0], 5.0, 5.0);
    for settings in [
        &[][..],
        &["model={type: output_error, na: 2, nb: 2, nk: 2}", "disturbance.band_hz=all"],
        &["inputs.0.operating_point=50"],
    ] {
        let scratch = Scratch::copy_fault_case("defaults/08_integrator_operating_point");
        fit_log(&scratch, "identify", settings);
        check_next_signal(&scratch, &plant);
    }
}

#[test]
fn the_balance_of_an_integrator_is_not_the_mean_of_a_log_whose_level_rises() {
    let plant = TruePlant::new(&[0.003], &[20.0, 1.0, 0.0], 5.0, 5.0);
    let inputs: Vec<f64> = (0..400).map(|row| if row % 37 < 12 { 40.0 } else { -5.0 }).collect();
    let noise = Random::new(0, "level").normal(1, 400) * 0.1;
    let rows = plant.respond(&inputs).into_iter().enumerate().map(|(row, level)| {
        format!("{},{},{}\n", 5 * row, 30.0 + inputs[row], 50.0 + level + noise[row])
    });
    let scratch = Scratch::new();
    scratch.write("log.csv", format!("time [s],u,y\n{}", rows.collect::<String>()));
    fit_log(&scratch, "identify", &[]);
    check_next_signal(&scratch, &plant);
}

#[test]
fn an_output_limit_is_refused_off_the_balance_or_if_that_is_unknown() {
    let scratch = Scratch::copy_fault_case("defaults/08_integrator_operating_point");
    fit_log(&scratch, "tune", &[]);
    let design = |settings: &[&str]| scratch.tarex(&["design", "fit/next.yaml"], settings);
    design(&["inputs.0.operating_point=47.5"]).says(3, &["limits.output", "its balance"]);

    let mut result: Value = serde_json::from_str(&scratch.read("fit/result.json")).unwrap();
    let path = &mut result["estimate"]["outputs"][0]["paths"][0];
    path.as_object_mut().unwrap().remove("drift").unwrap();
    scratch.write("fit/older.json", result.to_string());
    let older = "prior.from=older.json";
    design(&[older]).says(2, &["limits.output", "does not bound its drift"]);
    design(&[older, "inputs=[u]"]).says(2, &["operating_point", "identify the pilot again"]);
    design(&[older, "limits.output_drift=1e-5"]).ok();
    design(&[older, "limits.output=none"]).ok();
}

#[test]
fn limits_default_to_the_range_of_the_pilot() {
    let scratch = Scratch::copy_fault_case("defaults/09a_goal_beyond_pilot");
    fit_log(&scratch, "identify", &[]);
    let design = |settings: &[&str]| scratch.tarex(&["design", "design.yaml"], settings);
    design(&[]).says(3, &["defaults to the pilot's range"]);
    design(&["limits.input=5000"]).says(3, &["`limits.output`, which defaults"]);
    let unlimited = design(&["limits={input: none, output: none}"]).ok();
    assert!(figure(&unlimited, "design.peak") > 100.0);
    scratch.write("large.csv", scratch.read("out/input.csv"));
    scratch
        .tarex(&["certify", "design.yaml", "large.csv"], &[])
        .says(3, &["breaks `limits.input`"]);
}

#[test]
fn the_operating_point_defaults_to_that_of_the_pilot() {
    let scratch = Scratch::copy_fault_case("defaults/09b_pilot_operating_point");
    fit_log(&scratch, "identify", &[]);
    let design = |settings: &[&str]| scratch.tarex(&["design", "design.yaml"], settings);
    let off_centre =
        ["inputs=[{name: u, operating_point: 43}]", "objective=accuracy", "goal.response=null"];
    for (settings, expected) in [(&[][..], 50.0), (&["inputs=[u]"], 50.0), (&off_centre, 43.0)] {
        let result = design(settings).ok();
        assert_eq!(result["inputs"][0]["operating_point"], expected);
        let signal = get_absolute_signal(&scratch, &result);
        assert!(signal.iter().all(|input| (40.0..=60.0).contains(input)));
        assert_eq!(result["config"]["limits"]["input"][0], 10.0 - (50.0 - expected));
    }
    assert!(scratch.raw(&["design", "design.yaml"]).stdout.contains("added to     u = 50"));
    design(&["inputs=[{name: u, operating_point: 0}]"]).says(2, &["was from 40 to 60"]);
}

#[test]
fn a_state_model_and_every_round_keep_the_range_of_the_pilot() {
    let scratch = Scratch::new();
    let pilot = ["goal=null", "input={type: prbs, amplitude: 0.5}"];
    scratch.write("pilot.json", scratch.tarex(&["run", "small.yaml"], &pilot).stdout);
    let settings = ["prior={from: pilot.json}", "goal.radius=1e-5"];
    scratch.tarex(&["design", "small.yaml"], &settings).says(3, &["defaults to the pilot's range"]);
    let in_rounds = [&settings[..], &["experiment.rounds=2", "objective=accuracy"]].concat();
    let result = scratch.tarex(&["run", "small.yaml"], &in_rounds).result(3);
    for round in [&result["earlier_rounds"][0], &result] {
        assert!(figure(round, "design.peak") <= 0.5);
        assert_eq!(round["guarantee"]["limits"][1]["key"], "limits.state");
    }
}

/// Writes `log.csv` with the response of `plant` to `input` from rest at 0, and slight noise.
fn write_response(scratch: &Scratch, plant: &TruePlant, input: &[f64]) {
    let (output, noise) = (plant.respond(input), Random::new(1, "noise").normal(1, input.len()));
    let rows = (0..input.len())
        .map(|row| format!("{row},{},{}\n", input[row], output[row] + 0.02 * noise[row]));
    scratch.write("log.csv", format!("time [s],u,y\n{}", rows.collect::<String>()));
}

#[test]
fn the_output_rests_within_the_range_of_a_pilot_that_never_settled() {
    let (scratch, plant) = (Scratch::new(), TruePlant::new(&[1.0], &[600.0, 1.0], 2.0, 1.0));
    let levels = Random::new(2, "levels").normal(1, 20);
    scratch.write(
        "design.yaml",
        "{prior: {from: fit/result.json}, goal: {band_hz: [0.002, 0.02]}, objective: accuracy, \
         disturbance: {times_residual: 1.2}, experiment: {steps: 300}}",
    );
    for (low, is_possible) in [(0.0, true), (80.0, false)] {
        let get_level = |row: usize| if levels[row / 20] > -0.5 { 100.0 } else { low };
        write_response(&scratch, &plant, &(0..300).map(get_level).collect::<Vec<_>>());
        fit_log(&scratch, "identify", &["data.load_steps=[]"]);
        let ran = scratch.tarex(&["design", "design.yaml"], &[]);
        // The gain is 1, and the output stayed below 40.
        match is_possible {
            true => assert!(figure(&ran.ok()["inputs"][0], "operating_point") < 40.0),
            false => ran.says(2, &["limits.output", "rests outside"]),
        }
    }
}

#[test]
fn a_stated_output_limit_is_refused_above_the_frequencies_of_the_pilot() {
    let (scratch, plant) = (Scratch::new(), TruePlant::new(&[1.0], &[20.0, 1.0], 2.0, 1.0));
    let smoothing = TruePlant::new(&[10.0], &[3375.0, 675.0, 45.0, 1.0], 0.0, 1.0);
    let levels = Random::new(3, "levels").normal(1, 20);
    let steps: Vec<f64> = (0..600).map(|row| levels[row / 30].signum()).collect();
    write_response(&scratch, &plant, &smoothing.respond(&steps));
    fit_log(&scratch, "identify", &[]);
    let design = |limit: &str| {
        scratch.tarex(&["design", "fit/next.yaml"], &["goal.band_hz=[0.05, 0.2]", limit])
    };
    // A limit counts as stated even if it equals the default, the range of the pilot.
    let pilot: Value = serde_json::from_str(&scratch.read("fit/result.json")).unwrap();
    for limit in [&Value::from(1), &pilot["estimate"]["output_peak"]] {
        design(&format!("limits.output={limit}"))
            .says(2, &["limits.output", "where the pilot shows nothing"]);
    }
    design("limits.output=none").ok();
}
