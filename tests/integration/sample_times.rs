//! Uneven time stamps: the truth stays in every range that is guaranteed.

use std::f64::consts::TAU;

use serde_json::{Value, json};
use tarex_core::{Complex, Random};

use crate::open_orders::{holds, output};
use crate::support::{Scratch, figure, repository};

const ROWS: usize = 200;
const ERROR: f64 = 1e-5;

fn identify(name: &str, settings: &[&str]) -> Value {
    let path = |extension: &str| repository(&format!("tests/faults/claims/{name}.{extension}"));
    Scratch::new().tarex(&["identify", &path("yaml"), &path("csv")], settings).ok()
}

fn interval(result: &Value, name: &str) -> [f64; 2] {
    serde_json::from_value(result["estimate"]["parameters"]["intervals"][name].clone()).unwrap()
}

#[test]
fn a_stated_sample_time_outlasts_a_late_stamp() {
    let stated = identify("late_stamp", &[]);
    assert_eq!(stated["estimate"]["sample_time"], 0.137);
    assert!(stated["estimate"]["sample_time_uncertainty"].is_null());
    let [low, high] = interval(&stated, "T");
    assert!(low < 1.0 && 1.0 < high && high - low < 1e-3);

    let open = identify("late_stamp", &["experiment=null"]);
    let [low, high] = interval(&open, "T");
    assert!(low < 1.0 && 1.0 < high && high - low < 1e-2);
    // The gain does not depend on the time.
    let [low, high] = interval(&open, "g");
    assert!(low < 1.0 && 1.0 < high && high - low < 1e-3);
}

#[test]
fn whole_seconds_widen_a_time_constant_until_the_sample_time_is_stated() {
    let open = identify("whole_seconds", &[]);
    assert!(holds(&output(&open)["modes"][0]["time_constant"], 1.0));
    assert!(open["notes"].to_string().contains("leave the sample time open"));
    let stated = identify("whole_seconds", &["experiment.sample_time=0.137"]);
    let range = &output(&stated)["modes"][0]["time_constant"];
    assert!(holds(range, 1.0) && figure(range, "high") < 1.001);

    let scratch = Scratch::new();
    scratch.write("pilot.json", open.to_string());
    let config = repository("tests/faults/claims/whole_seconds.yaml");
    let next = ["prior.from=pilot.json", "goal={band_hz: [0.1, 1], response: 0.01}"];
    scratch.write("next.yaml", std::fs::read(config).unwrap());
    let unlimited = "limits={input: none, output: none}";
    let design = |experiment| {
        scratch.tarex(&["design", "next.yaml"], &[next[0], next[1], unlimited, experiment]).ok()
    };
    assert!(
        design("experiment.steps=50")["notes"].to_string().contains("left the sample time open")
    );
    assert_eq!(
        design("experiment={steps: 50, sample_time: 0.137}")["design"]["sample_time"],
        0.137
    );
}

/// The log of x' = u − x, with one kind of damage to its stamps, or with several.
fn damaged_log(step: f64, kinds: usize, random: &mut Random) -> String {
    let [late_ends, jitter, rounded, lost] = [0, 1, 2, 3].map(|bit| kinds >> bit & 1 == 1);
    let pole = (-step).exp();
    let tick = if random.uniform() < 0.5 || kinds != 4 { 0.01 } else { 1.0 };
    let (mut log, mut state, mut follows) = (String::from("time,x1,u1\n"), 0.0, false);
    for row in 0..ROWS {
        let input = if random.uniform() < 0.5 { -1.0 } else { 1.0 };
        let mut time = row as f64 * step;
        if late_ends && !follows {
            time += 0.2 * step;
        } else if late_ends && row + 1 == ROWS {
            time -= 0.1 * step;
        }
        if jitter {
            time += 0.15 * step * random.uniform();
        }
        if rounded {
            time = tick * (time / tick).floor();
        }
        follows = !lost || random.uniform() > 0.04;
        if follows {
            log += &format!("{time},{},{input}\n", state + ERROR * (random.uniform() - 0.5));
        }
        state = pole * state + (1.0 - pole) * input;
    }
    log
}

#[test]
fn the_truth_stays_in_every_range_whatever_damages_the_stamps() {
    let scratch = Scratch::new();
    let of_parameters = json!({
        "prior": {"parameters": {"T": [0.7, 1.3], "g": [0.7, 1.3]},
                  "A": [["-1/T"]], "B": [["g/T"]], "continuous": true},
        "disturbance": {"type": "energy", "bound": ROWS as f64 * ERROR * ERROR},
    });
    let of_response = json!({
        "model": {"type": "output_error", "na": 1, "nb": 1, "nk": 1},
        "data": {"outputs": ["x1"]},
        "disturbance": {"rms": ERROR},
        "goal": {"band_hz": [0.05, 2]},
    });
    scratch.write("parameters.yaml", of_parameters.to_string());
    scratch.write("response.yaml", of_response.to_string());
    let mut random = Random::new(1, "stamps");
    for trial in 0..30 {
        let step = 0.1 + 0.1 * random.uniform();
        scratch.write("log.csv", damaged_log(step, 1 + trial % 15, &mut random));
        let stated = format!("experiment.sample_time={step}");
        let settings: &[&str] = if trial % 4 == 3 { &[&stated] } else { &[] };
        let identify = |config| scratch.tarex(&["identify", config, "log.csv"], settings).ok();

        let found = identify("parameters.yaml");
        let open = found["estimate"]["sample_time_uncertainty"].as_f64().unwrap_or(0.0);
        for [low, high] in ["T", "g"].map(|name| interval(&found, name)) {
            assert!(
                low < 1.0 && 1.0 < high && high - low < 2.2 * open + 0.002,
                "{trial}: {low} to {high}, {open}"
            );
        }
        let found = identify("response.yaml");
        assert!(holds(&output(&found)["modes"][0]["time_constant"], 1.0), "{trial}");
        for point in output(&found)["bode"][0].as_array().unwrap() {
            let z = Complex::cis(TAU * figure(point, "frequency_hz") * step);
            let truth = (1.0 - (-step).exp()) / (z - (-step).exp());
            let phase = -(-truth.arg()).rem_euclid(TAU).to_degrees();
            assert!(holds(&point["gain"], truth.norm()), "{trial}: {point}");
            assert!(holds(&point["phase_degrees"], phase), "{trial}: {point}");
        }
    }
}
