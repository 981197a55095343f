//! Gains from logs with drift, loads, feedback and cheap tests, checked on the true plant.

use std::f64::consts::TAU;
use std::fmt::Write;

use serde_json::Value;
use tarex_core::Random;
use tarex_core::output_error::polynomial::roots;

use crate::support::{Ran, Scratch, figure, repository};
use crate::true_plant::{TruePlant, get_numbers};

/// Writes `log.csv` with a time in seconds and the named `columns`.
fn write_log(scratch: &Scratch, columns: &[(&str, &[f64])]) {
    let mut text = columns.iter().fold("time [s]".to_owned(), |text, (name, _)| text + "," + name);
    for row in 0..columns[0].1.len() {
        write!(text, "\n{row}").unwrap();
        columns.iter().for_each(|(_, values)| write!(text, ",{}", values[row]).unwrap());
    }
    scratch.write("log.csv", text);
}

fn run_tune(scratch: &Scratch, settings: &[&str]) -> Ran {
    scratch.tarex(&["tune", "log.csv", "--inputs", "u", "--outputs", "y"], settings)
}

/// Seven moves by hand, each held for 100 to 200 samples.
fn make_bumps(random: &mut Random) -> Vec<f64> {
    let moves = [1.0, 0.0, -1.0, 0.0, 1.0, -1.0, 0.0].into_iter();
    let held = moves.flat_map(|level| vec![level; 100 + (100.0 * random.uniform()) as usize]);
    [0.0; 60].into_iter().chain(held).collect()
}

/// Adds white noise and a random walk, whose steps have these standard deviations.
fn add_error(values: &mut [f64], noise: f64, drift: f64, random: &mut Random) {
    let (draws, mut walk) = (random.normal(2, values.len()), 0.0);
    for (row, value) in values.iter_mut().enumerate() {
        walk += drift * draws[(0, row)];
        *value += walk + noise * draws[(1, row)];
    }
}

fn get_three_lags() -> TruePlant {
    TruePlant::new(&[-2.0], &[600.0, 340.0, 39.0, 1.0], 4.0, 1.0)
}

#[test]
fn every_cheap_test_gives_gains_that_are_safe_and_not_sluggish() {
    let directory = repository("tests/faults/cheap_tests");
    let cases: Vec<Value> =
        serde_json::from_slice(&std::fs::read(format!("{directory}/cases.json")).unwrap()).unwrap();
    for case in &cases {
        let (name, file) =
            (&case["name"], format!("{directory}/{}", case["file"].as_str().unwrap()));
        let arguments =
            case["arguments"].as_array().unwrap().iter().map(|argument| argument.as_str().unwrap());
        let command: Vec<&str> =
            [case["command"].as_str().unwrap(), &file].into_iter().chain(arguments).collect();
        let result = Scratch::new().tarex(&command, &[]).ok();
        assert_eq!(result["guarantee"]["kind"], "proved", "{name}");
        if case["command"] == "identify" {
            let gain = &result["estimate"]["outputs"][0]["steady_gain"][0];
            assert!(
                figure(&result, "estimate.response") < 0.01
                    && figure(gain, "low") > 1.98
                    && figure(gain, "high") < 2.02
            );
            continue;
        }
        let [numerator, mut denominator] =
            ["numerator", "denominator"].map(|key| get_numbers(&case["plant"][key]));
        let (dead_time, step) = (figure(case, "plant.dead_time"), figure(case, "sample_time"));
        if denominator.len() == 1 {
            // A static gain is read one sample after its input is set.
            denominator.insert(0, 0.01 * step);
        }
        let peak = TruePlant::new(&numerator, &denominator, dead_time, step).compute_peak(&result);
        assert!(peak <= 1.65, "{name}: {peak}");

        if case["check"] == "stable_or_refused" {
            continue;
        }

        // The integral gain of the SIMC rule, with the half rule.
        let mut lags: Vec<f64> =
            roots(&denominator).iter().map(|root| root.norm().recip()).collect();
        lags.sort_by(|x, y| y.total_cmp(x));
        let (half, gain) = (0.5 * lags.get(1).unwrap_or(&0.0), numerator[numerator.len() - 1]);
        let (lag, delay) = (lags[0] + half, dead_time + half + 0.5 * step);
        let simc = lag / (2.0 * gain * delay * lag.min(8.0 * delay));
        assert!(figure(&result, "controller.ki") >= 0.25 * simc, "{name}");
    }
}

#[test]
fn drift_loads_and_nonlinearity_leave_proved_gains_that_hold_the_plant() {
    let integrator = TruePlant::new(&[0.05], &[7.0, 1.0, 0.0], 3.0, 1.0);
    let inverse_response = TruePlant::new(&[-6.0, 1.0], &[216.0, 108.0, 18.0, 1.0], 0.0, 1.0);
    for (seed, plant) in (0..).zip([get_three_lags(), integrator, inverse_response]) {
        for scenario in ["drift", "load", "curve", "backlash"] {
            let mut random = Random::new(seed, scenario);
            let (input, mut position) = (make_bumps(&mut random), 0.0_f64);
            let get_effective = |(row, &value): (usize, &f64)| match scenario {
                "load" => value + 0.3 * f64::from(row > 590),
                "curve" => value + 0.1 * value * value,
                "backlash" => {
                    position = position.clamp(value - 0.1, value + 0.1);
                    position
                }
                _ => value,
            };
            let mut output =
                plant.respond(&input.iter().enumerate().map(get_effective).collect::<Vec<_>>());
            add_error(&mut output, 0.02, if scenario == "drift" { 0.01 } else { 0.0 }, &mut random);
            let scratch = Scratch::new();
            write_log(&scratch, &[("u", &input), ("y", &output)]);
            let result = run_tune(&scratch, &[]).ok();
            let peak = plant.compute_peak(&result);
            assert!(
                result["guarantee"]["kind"] == "proved" && (1.15..1.68).contains(&peak),
                "{scenario} {seed}: {peak}"
            );
            if seed == 1 && scenario == "load" {
                let output = &result["estimate"]["outputs"][0];
                let slope = &output["paths"][0]["slope"];
                assert!(
                    output["integrators"] == 1
                        && (figure(slope, "low")..figure(slope, "high")).contains(&0.05)
                );
            }
        }
    }
}

#[test]
fn the_next_test_after_drifting_bumps_gives_faster_gains_and_the_saved_set_the_same() {
    let (scratch, plant, mut random) = (Scratch::new(), get_three_lags(), Random::new(1, "test"));
    let mut record_log = |input: &[f64]| {
        let mut output = plant.respond(input);
        add_error(&mut output, 0.03, 0.02, &mut random);
        write_log(&scratch, &[("u", input), ("y", &output)]);
    };
    record_log(&make_bumps(&mut Random::new(2, "test")));
    let first = scratch
        .raw(&["tune", "log.csv", "--inputs", "u", "--outputs", "y", "--json", "--out", "first"])
        .ok();
    let band = get_numbers(&first["estimate"]["outputs"][0]["error_band_hz"]);
    assert!(0.0 < band[0] && band[0] < band[1]);
    let proportional = "controller={kp: -0.3}";
    let judged = scratch.tarex(&["tune", "first/next.yaml"], &[proportional]).ok();
    assert_eq!(judged["guarantee"]["kind"], "proved");
    let peak = figure(&judged, "controller.sensitivity");
    // On the true plant, this gain has a peak of 1.149.
    assert!((1.149..1.6).contains(&peak), "{peak}");
    let again = scratch.tarex(&["tune", "first/next.yaml"], &[]).ok();
    assert_eq!(again["controller"]["ki"], first["controller"]["ki"]);

    assert_eq!(
        scratch.tarex(&["design", "first/next.yaml"], &[]).ok()["guarantee"]["kind"],
        "proved"
    );
    record_log(scratch.record("out/input.csv").as_slice());
    let second = scratch.tarex(&["tune", "first/next.yaml", "log.csv"], &[]).ok();
    assert!(
        figure(&second, "controller.ki") / figure(&first, "controller.ki") > 1.1
            && plant.compute_peak(&second) <= 1.6
    );

    let rig = "plant={type: transfer_function, continuous: true, numerator: [-2], denominator: \
               [600, 340, 39, 1], delay: 4}";
    let settings = [
        rig,
        "simulation={disturbance: drift, load_steps: [[500, 0.5]]}",
        "controller={type: pid}",
        // The load moves the output beyond the first log's range.
        "limits.output=10",
    ];
    let rehearsal = scratch.tarex(&["run", "first/next.yaml"], &settings).ok();
    assert!(rehearsal["simulation"]["bound_kept"] == true && plant.compute_peak(&rehearsal) <= 1.6);
    assert!(figure(&rehearsal, "simulation.true_error") <= figure(&rehearsal, "estimate.response"));
}

#[test]
fn a_setpoint_serves_as_an_instrument_and_feedback_alone_gives_no_gains() {
    let (scratch, plant, mut random) = (Scratch::new(), get_three_lags(), Random::new(3, "test"));
    let bumps = make_bumps(&mut random);
    for amplitude in [1.0, 0.0] {
        let setpoint: Vec<f64> = bumps.iter().map(|level| amplitude * level).collect();
        let (mut error, mut input, mut integral) = (vec![0.0; bumps.len()], Vec::new(), 0.0);
        add_error(&mut error, 0.02, 0.01, &mut random);
        let clean = plant.simulate(bumps.len(), |row, output| {
            let deviation = setpoint[row] - output - error[row];
            integral -= 0.015 * deviation;
            input.push(integral - 0.6 * deviation);
            input[row]
        });
        let output: Vec<f64> =
            clean.iter().zip(&error).map(|(clean, error)| clean + error).collect();
        write_log(&scratch, &[("u", &input), ("y", &output), ("r", &setpoint)]);
        let ran = scratch
            .tarex(&["tune", "log.csv", "--inputs", "u", "--outputs", "y", "--setpoint", "r"], &[]);
        if amplitude > 0.0 {
            let result = ran.ok();
            assert!(
                result["estimate"]["uses_setpoint"] == true && plant.compute_peak(&result) <= 1.6
            );
        } else {
            ran.says(3, &["is only feedback", "The setpoint explains too little"]);
        }
    }
}

#[test]
fn clipped_rows_are_left_out_and_an_input_without_effect_is_named() {
    let (scratch, plant, mut random) = (Scratch::new(), get_three_lags(), Random::new(4, "test"));
    let input = make_bumps(&mut random);
    let mut output = plant.respond(&input);
    add_error(&mut output, 0.01, 0.0, &mut random);
    let clipped: Vec<f64> = output.iter().map(|value| value.min(1.5)).collect();
    write_log(&scratch, &[("u", &input), ("y", &clipped)]);
    let ran = run_tune(&scratch, &[]);
    let first_line = 2 + output.iter().position(|&value| value > 1.5).unwrap();
    assert!(
        ran.stderr.contains("rows are left out")
            && ran.stderr.contains(&format!("line {first_line}")),
        "{}",
        ran.stderr
    );
    let result = ran.ok();
    let gain = &result["estimate"]["outputs"][0]["steady_gain"][0];
    assert!(
        plant.compute_peak(&result) <= 1.6
            && (figure(gain, "low")..figure(gain, "high")).contains(&-2.0)
    );

    let mut unrelated: Vec<f64> =
        (0..input.len()).map(|row| (TAU * row as f64 / 3000.0).sin()).collect();
    add_error(&mut unrelated, 0.02, 0.01, &mut random);
    write_log(&scratch, &[("u", &input), ("y", &unrelated)]);
    run_tune(&scratch, &[]).says(3, &["no effect of `u` on `y`"]);
}

#[test]
fn each_choice_of_the_fit_has_a_key() {
    let (scratch, plant, mut random) = (Scratch::new(), get_three_lags(), Random::new(5, "test"));
    let input = make_bumps(&mut random);
    let mut output = plant.respond(&input);
    add_error(&mut output, 0.02, 0.005, &mut random);
    write_log(&scratch, &[("u", &input), ("y", &output)]);
    let settings = [
        "disturbance.band_hz=[0.002, 0.05]",
        "data.load_steps=[500]",
        "data.at_rest=false",
        "model.form=process",
    ];
    let result = run_tune(&scratch, &settings).ok();
    let estimate = &result["estimate"]["outputs"][0];
    approx::assert_relative_eq!(&get_numbers(&estimate["error_band_hz"])[..], &[0.002, 0.05][..]);
    let times = get_numbers(&estimate["load_steps"]);
    assert!(estimate["at_rest"] == false && times.len() == 1 && (times[0] - 500.0).abs() < 30.0);
    let result = run_tune(&scratch, &["disturbance.band_hz=all", "data.load_steps=[]"]).ok();
    assert!(result["estimate"]["outputs"][0]["error_band_hz"].is_null());

    for (setting, key) in [
        ("disturbance.band_hz=[0.1, 0.01]", "disturbance.band_hz"),
        ("disturbance={type: output, rms: 1, band_hz: auto}", "disturbance.band_hz"),
        ("data.load_steps=[-1]", "data.load_steps"),
        ("data.at_rest=maybe", "data.at_rest"),
        ("model={type: output_error, form: process, na: 2}", "model.form"),
        ("data.setpoint=missing", "data.setpoint"),
    ] {
        run_tune(&scratch, &[setting]).says(2, &[key]);
    }
}

#[test]
fn a_damped_mode_behind_a_slow_lag_is_not_taken_for_a_delay() {
    let mut tuned_count = 0;
    // (80s + 1)(25s² + 10ζs + 1), with ζ = 0.15 and 0.2.
    for denominator in [[2000.0, 145.0, 81.5, 1.0], [2000.0, 185.0, 82.0, 1.0]] {
        for seed in 0..2 {
            let (scratch, plant) = (Scratch::new(), TruePlant::new(&[1.0], &denominator, 1.0, 1.0));
            let input: Vec<f64> = (0..600).map(|row| if row < 60 { 0.0 } else { 5.0 }).collect();
            let mut output = plant.respond(&input);
            add_error(&mut output, 0.08, 0.0, &mut Random::new(seed, "test"));
            write_log(&scratch, &[("u", &input), ("y", &output)]);
            run_tune(&scratch, &[]);
            let result: Value = serde_json::from_str(&scratch.read("out/result.json")).unwrap();
            if result["controller"]["kp"].is_number() {
                let peak = plant.compute_peak(&result);
                assert!(peak <= 1.68, "{denominator:?}, seed {seed}: {peak}");
                assert!(result["verdict"].as_str().unwrap().contains("only if no load changed"));
                tuned_count += 1;
            }
        }
    }
    assert!(tuned_count >= 2);
}
