//! Logs that speak against a guarantee: each cause is named, and its remedy works.

use serde_json::{Value, json};
use tarex_core::Random;

use crate::open_orders::{holds, identify, output, with_prior};
use crate::support::{Scratch, figure, repository};

fn says(result: &Value, phrase: &str) {
    assert!(result["verdict"].as_str().unwrap().contains(phrase), "{}", result["verdict"]);
}

fn is_withdrawn(result: &Value) -> bool {
    let output = output(result);
    result["guarantee"]["kind"] == "none"
        && [&output["set"], &output["evidence"], &output["steady_gain"][0]["low"]]
            .iter()
            .all(|it| it.is_null())
        && output["paths"][0]["within_30_percent_hz"] == json!([])
}

#[test]
fn an_offset_and_a_drift_are_named_and_their_keys_bring_the_true_plant() {
    let scratch = Scratch::new();
    for (name, key) in [("offset", "data.offset"), ("drift", "data.trend")] {
        let misled = identify(&scratch, name, &[]).result(3);
        says(&misled, &format!("Set `{key}: true`"));
        assert!(is_withdrawn(&misled));
        let mended = identify(&scratch, name, &[&format!("{key}=true")]).ok();
        assert!(holds(&output(&mended)["steady_gain"][0], 1.0));
        assert!(holds(&output(&mended)["modes"][0]["time_constant"], 10.0));
    }
    let designed =
        with_prior(&scratch, "drift", &["goal.band_hz=[0.002, 0.05]", "limits.input=pilot"]);
    assert_eq!(designed["config"]["data"]["trend"], true);
}

#[test]
fn the_rows_of_a_stuck_sensor_are_left_out_and_named() {
    let scratch = Scratch::new();
    let stated = "model={type: output_error, na: 1, nb: 1, nk: 1}";
    for (name, settings, value, phrases) in [
        ("frozen", &[][..], "4.65971", ["60 rows are left out", "line 165 to 224"]),
        ("clipped", &[], "0.5", ["stays at 0.5", "clips"]),
        ("clipped", &[stated], "0.5", ["stays at 0.5", "clips"]),
    ] {
        let ran = identify(&scratch, name, settings);
        ran.says(0, &phrases);
        let missing = format!("data.missing=[{value}]");
        let by_hand = identify(&scratch, name, &[settings, &[&missing]].concat()).ok();
        let expected = figure(&output(&by_hand)["steady_gain"][0], "value");
        assert!(holds(&output(&ran.ok())["steady_gain"][0], expected), "{name}");
        assert!(
            figure(output(&ran.ok()), "residual_rms")
                < 1.2 * figure(output(&by_hand), "residual_rms")
        );
    }
    // With too few rows left, the set is withdrawn.
    let mut level = 0.0;
    let rows = (0..300).map(|row| {
        let input = f64::from(2 * (row / 50 % 2) - 1);
        let reading = (level + 0.01 * f64::from(row * row).sin()).clamp(-0.5, 0.5);
        level = 0.9 * level + 0.1 * input;
        format!("{row},{input},{reading}\n")
    });
    scratch.write("mostly.csv", rows.fold("time [s],u,y\n".to_owned(), |text, row| text + &row));
    let ran = scratch.tarex(&["identify", "mostly.csv", "--inputs", "u", "--outputs", "y"], &[]);
    ran.says(3, &["clips at"]);
    assert!(is_withdrawn(&ran.result(3)));
}

#[test]
fn an_input_that_is_only_feedback_gives_no_guarantee() {
    let scratch = Scratch::new();
    for settings in
        [&[][..], &["disturbance=null"], &["model={type: output_error, na: 1, nb: 1, nk: 1}"]]
    {
        let result = identify(&scratch, "inverse_controller", settings).result(3);
        says(&result, "Move the setpoint");
        assert!(is_withdrawn(&result));
    }
}

/// 0.1/(z − 0.9) times `gain` under a PI controller with a moving setpoint.
fn loop_log(seed: u64, gain: f64, noise: f64) -> String {
    let mut random = Random::new(seed, "loop");
    let (setpoints, errors) = (random.normal(1, 20), random.normal(1, 400) * noise);
    let (mut level, mut integral) = (0.0, 0.0);
    let row = |k: usize| {
        let measured = level + errors[k];
        integral += 0.1 * (setpoints[k / 20] - measured);
        let input = integral + setpoints[k / 20] - measured;
        level = 0.9 * level + 0.1 * gain * input;
        format!("{k},{input},{measured}\n")
    };
    format!("time,u,y\n{}", (0..400).map(row).collect::<String>())
}

#[test]
fn a_second_log_refutes_a_set_only_if_it_shows_another_rig() {
    let scratch = Scratch::new();
    let config = repository("tests/faults/orders/drift.yaml");
    for (name, seed, gain, noise) in [
        ("first", 1, 1.0, 0.02),
        ("same", 2, 1.0, 0.02),
        ("noisier", 3, 1.0, 0.03),
        ("other", 4, 1.4, 0.02),
    ] {
        scratch.write(name, loop_log(seed, gain, noise));
    }
    let validated = |log| scratch.tarex(&["identify", &config, "first", "--validate", log], &[]);
    let refuted = validated("other").result(3);
    says(&refuted, "The validation log refutes the model set");
    assert!(is_withdrawn(&refuted));
    says(&validated("noisier").ok(), "noisier than the bound allows");
    assert!(holds(&output(&validated("same").ok())["steady_gain"][0], 1.0));

    scratch.write("pilot.json", scratch.read("out/result.json"));
    let prior = format!("prior.from={}", scratch.path("pilot.json").display());
    scratch.tarex(&["identify", &config, "same"], &[&prior]).ok();
    let contradicted = scratch.tarex(&["identify", &config, "other"], &[&prior]).result(3);
    says(&contradicted, "contradicts the one behind the prior");
    assert!(is_withdrawn(&contradicted));

    let path = |name: &str| repository(&format!("tests/faults/orders/{name}"));
    let pulse = [
        "identify",
        &path("pulse.yaml"),
        &path("pulse.csv"),
        "--validate",
        &path("pulse_validation.csv"),
    ];
    let agreeing = scratch.tarex(&pulse, &[]).ok();
    assert!(figure(&agreeing["validation"][0], "fit") > 0.99);
    assert!(!agreeing["notes"].to_string().contains("not quite"));
}

#[test]
fn nothing_is_forecast_far_beyond_the_pilot() {
    let scratch = Scratch::new();
    let pilot = identify(&scratch, "spring", &[]).ok();
    let far = with_prior(&scratch, "spring", &["limits={input: 1, output: none}"]);
    says(&far, "times as much as the pilot did");
    assert!(far["pilot"]["response"].is_number() && far["pilot"]["expected_response"].is_null());

    // This pilot seldom reached its peaks, and a design stays near them.
    identify(&scratch, "spring", &[]).ok();
    let within = with_prior(&scratch, "spring", &["limits={input: pilot, output: pilot}"]);
    says(&within, "in rms");
    assert_eq!(within["config"]["limits"]["output"], pilot["estimate"]["output_peak"]);
    assert!(figure(&within, "design.peak") <= pilot["estimate"]["input_peak"][0].as_f64().unwrap());

    identify(&scratch, "spring", &[]).ok();
    let near = with_prior(&scratch, "spring", &["limits={input: 0.4, output: 0.8}"]);
    assert!(near["pilot"]["expected_response"].is_number());

    let config = repository("examples/rig/pilot.yaml");
    scratch
        .tarex(&["design", &config], &["limits.input=pilot"])
        .says(2, &["limits.input", "prior.from"]);
}

/// Rows of time, u and y for y(k) = `pole`·y(k−1) + (1 − `pole`)·u(k − `delay`) from rest.
fn lag_log(input: &[f64], pole: f64, delay: usize, error: impl Fn(usize) -> f64) -> String {
    let mut level = 0.0;
    let row = |k: usize| {
        level = pole * level + (1.0 - pole) * k.checked_sub(delay).map_or(0.0, |at| input[at]);
        format!("{k},{},{}\n", input[k], level + error(k))
    };
    format!("time,u,y\n{}", (0..input.len()).map(row).collect::<String>())
}

#[test]
fn a_contradiction_outside_the_goal_withdraws_the_set() {
    let scratch = Scratch::new();
    let config = repository("tests/faults/orders/drift.yaml");
    let draws = Random::new(5, "changed").normal(3, 400);
    let input =
        |size: f64| (0..400).map(|k| size * (1.0 + draws[(0, k / 3)].signum())).collect::<Vec<_>>();
    scratch.write("a.csv", lag_log(&input(1.0), 0.8, 2, |k| 0.02 * draws[(1, k)]));
    scratch.write("b.csv", lag_log(&input(0.3), 0.7, 4, |k| 0.02 * draws[(2, k)]));
    scratch.tarex(&["identify", &config, "a.csv"], &[]).ok();
    let outside = [
        "goal.band_hz=[0.01, 0.1]",
        "limits={input: 1, output: none}",
        "inputs=[{name: u, operating_point: 3}]",
    ];
    let designed = with_prior(&scratch, "drift", &outside);
    assert!(designed["notes"].to_string().contains("from 0 to 2, but the signal swings about"));

    let prior = format!("prior.from={}", scratch.path("pilot.json").display());
    let result = scratch
        .tarex(&["identify", &config, "b.csv"], &[&prior, "goal.frequencies_hz=[0.0002]"])
        .result(3);
    says(&result, "contradicts the one behind the prior");
    assert!(is_withdrawn(&result));
}

#[test]
fn neither_a_settled_output_nor_a_poor_first_reading_misleads() {
    let scratch = Scratch::new();
    let config = repository("tests/faults/orders/drift.yaml");
    let pulse: Vec<f64> = (0..900).map(|k| f64::from((20..450).contains(&k))).collect();
    scratch.write("clean.csv", lag_log(&pulse, 0.8, 1, |_| 0.0));
    scratch.tarex(&["identify", &config, "clean.csv"], &[]).ok();

    let noise = Random::new(6, "step").on_sphere(1, 300) * (0.02 * 300f64.sqrt());
    scratch
        .write("step.csv", lag_log(&[1.0; 300], 0.8, 1, |k| if k == 0 { 0.07 } else { noise[k] }));
    let identify =
        |more| scratch.tarex(&["identify", &config, "step.csv"], &["data.input_before=0", more]);
    assert!(holds(&output(&identify("disturbance.rms=0.024").ok())["steady_gain"][0], 1.0));
    identify("data.window=[30, 200]").says(2, &["data.input_before", "cuts its start off"]);
}
