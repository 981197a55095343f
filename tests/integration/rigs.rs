//! Output-error models through the commands: from a noisy log to a proved signal, and back.

use approx::assert_relative_eq;
use serde_json::{Value, json};
use tarex_core::{Complex, Matrix, Random};

use crate::support::{Scratch, figure, matrix, repository};

/// y(k) = 0.9·y(k−1) + 0.2·u(k−2), whose steady-state gain is 2.
pub const RIG: &str = "\
model: {type: output_error}
outputs: [y]
inputs: [u]
plant: {type: transfer_function, numerator: [0.2], denominator: [1, -0.9], delay: 1}
prior: {a: [1, [-0.93, -0.86]], b: [{value: 0.21, percent: 20}], nk: 2}
disturbance: {type: output, rms: 0.05}
goal: {band_hz: [0.01, 0.2], response: 0.05}
experiment: {steps: 150, sample_time: 0.5}
data: {offset: true}
";

fn rig() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("rig.yaml", RIG);
    scratch
}

/// Rows of time, y and u for that plant about y = 20, starting off rest, with noise of rms 0.04.
fn noisy_log(seed: u64, rows: usize) -> String {
    let mut random = Random::new(seed, "log");
    let levels = random.normal(1, rows / 10 + 1).map(f64::signum);
    let noise = random.on_sphere(1, rows) * (0.04 * (rows as f64).sqrt());
    let input = |k: usize| levels[k / 10];
    let mut output = 3.0;
    let row = |k: usize| {
        output = 0.9 * output + 0.2 * k.checked_sub(2).map_or(0.0, input);
        format!("{},{},{}\n", 0.5 * k as f64, 20.0 + output + noise[k], input(k))
    };
    format!("time,y,u\n{}", (0..rows).map(row).collect::<String>())
}

fn holds(range: &Value, truth: f64) -> bool {
    (figure(range, "low")..=figure(range, "high")).contains(&truth)
}

/// Lifts the default limits, which are the range of the pilot.
const UNLIMITED: &str = "limits={input: none, output: none}";

#[test]
fn a_noisy_log_gives_the_orders_and_bands_that_hold_the_true_plant() {
    let scratch = rig();
    let log = noisy_log(1, 400);
    let with_gap: Vec<&str> =
        log.lines().enumerate().filter(|it| !(200..210).contains(&it.0)).map(|it| it.1).collect();
    scratch.write("a.csv", with_gap.join("\n"));
    scratch.write("b.csv", noisy_log(2, 200));
    scratch.write("c.csv", noisy_log(3, 200));
    let arguments = ["identify", "rig.yaml", "a.csv", "b.csv", "--validate", "c.csv"];
    let result = scratch.tarex(&arguments, &["prior=null", "goal.response=0.25"]).ok();

    let output = &result["estimate"]["outputs"][0];
    assert_eq!([&output["nk"], &output["set"]["kind"]], [&json!([2]), &json!("proved")]);
    assert!(output["candidates"].as_array().unwrap().len() > 1);
    assert_eq!(
        [&result["guarantee"]["kind"], &result["data"]["time_gaps"]],
        [&json!("proved"), &json!(1)]
    );
    let error = matrix(&json!([-0.9, 0.2])) - matrix(&output["set"]["centre"]);
    assert!(error.dot(&(matrix(&output["set"]["weight"]) * &error)) <= 1.0);
    assert_relative_eq!(figure(output, "offset"), 20.0, epsilon = 0.02);
    assert!(holds(&output["steady_gain"][0], 2.0));
    assert!(holds(&output["modes"][0]["time_constant"], -0.5 / 0.9_f64.ln()));
    for point in output["bode"][0].as_array().unwrap() {
        let delay = Complex::cis(-std::f64::consts::PI * figure(point, "frequency_hz"));
        let truth = 0.2 * delay * delay / (1.0 - 0.9 * delay);
        assert!(holds(&point["gain"], truth.norm()), "{point}");
        assert!(holds(&point["phase_degrees"], truth.arg().to_degrees()), "{point}");
    }
    assert_relative_eq!(figure(&result["validation"][0], "residual_rms"), 0.04, epsilon = 0.002);
    let page = scratch.read("out/report.html");
    for title in ["Validation: fit", "Gain, u → y", "Phase, u → y", "Poles", "Residual against u"]
    {
        assert!(page.contains(title), "{title}");
    }
}

#[test]
fn a_bound_that_is_missing_assumed_or_too_small_is_said_to_be() {
    let scratch = rig();
    scratch.write("log.csv", noisy_log(1, 300));
    let identify = |setting: &str| scratch.tarex(&["identify", "rig.yaml", "log.csv"], &[setting]);
    let bare = identify("disturbance=null").ok();
    assert_eq!(
        [&bare["guarantee"]["kind"], &bare["estimate"]["response"]],
        [&json!("none"), &Value::Null]
    );
    let advised =
        bare["verdict"].as_str().unwrap().split('`').nth(1).unwrap().replacen(": ", "=", 1);
    assert_eq!(identify(&advised).ok()["guarantee"]["kind"], "proved");

    identify("disturbance.rms=0.03").says(3, &["too small", "0.039"]);
    identify("disturbance.times_residual=1").says(2, &["more than 1"]);

    let assumed = identify("disturbance.times_residual=1.25").ok();
    let least = figure(&assumed["estimate"]["outputs"][0], "residual_rms");
    assert_relative_eq!(
        assumed["disturbance"]["rms"][0].as_f64().unwrap(),
        1.25 * least,
        max_relative = 1e-6
    );
    assert!(assumed["verdict"].as_str().unwrap().contains("assumes"));
    assert!(scratch.read("out/report.html").contains("only assumed"));
    scratch.write("pilot.json", scratch.read("out/result.json"));
    scratch
        .tarex(&["design", "rig.yaml"], &["prior={from: pilot.json}", UNLIMITED])
        .says(0, &["The prior assumes"]);
}

#[test]
fn too_high_an_order_is_named() {
    let scratch = rig();
    scratch.write("log.csv", noisy_log(1, 200));
    let settings = ["prior=null", "model={type: output_error, na: 2, nb: 2, nk: 2}"];
    let ran = scratch.tarex(&["identify", "rig.yaml", "log.csv"], &settings);
    assert!(ran.stderr.contains("order is too high") && ran.stderr.contains("na: 1"), "{ran:?}");
}

#[test]
fn a_pilots_result_gives_a_playable_signal_that_certify_confirms() {
    let scratch = rig();
    scratch.write("log.csv", noisy_log(1, 150));
    let settings = ["prior=null", "goal.response=null"];
    let pilot = scratch.tarex(&["identify", "rig.yaml", "log.csv"], &settings).ok();
    scratch.write("pilot.json", scratch.read("out/result.json"));
    let settings =
        ["prior={from: pilot.json}", "goal.response=null", "objective=accuracy", "limits.input=1"];
    let design = scratch.tarex(&["design", "rig.yaml"], &settings).ok();
    assert_eq!(design["guarantee"]["kind"], "proved");
    assert!(scratch.record("out/input.csv").amax() <= 1.0);
    assert_relative_eq!(
        figure(&design, "pilot.response"),
        figure(&pilot, "estimate.response"),
        max_relative = 1e-6
    );
    assert!(figure(&design, "pilot.expected_response") < figure(&design, "pilot.response"));

    scratch.write("signal.csv", scratch.read("out/input.csv"));
    let promised = figure(&design, "guarantee.response");
    let certify = |response: &str| {
        let wanted = format!("goal.response={response}");
        scratch.tarex(&["certify", "rig.yaml", "signal.csv"], &[settings[0], &wanted])
    };
    assert_relative_eq!(
        figure(&certify("null").ok(), "guarantee.response"),
        promised,
        max_relative = 1e-3
    );
    certify(&(0.95 * promised).to_string()).says(3, &["needs a gain"]);

    scratch.write("resolved.yaml", design["config"].to_string());
    assert_eq!(
        scratch.tarex(&["design", "resolved.yaml"], &[]).ok()["guarantee"],
        design["guarantee"]
    );
}

#[test]
fn no_kind_of_output_error_within_the_bound_breaks_a_run() {
    let scratch = rig();
    for kind in ["none", "noise", "sinusoidal", "quantisation", "drift", "adversarial"] {
        let ran = scratch.tarex(&["run", "rig.yaml"], &[&format!("simulation.disturbance={kind}")]);
        // With no residual the set is at its widest, and its figure is stricter than the promise.
        let is_explained =
            ["none", "adversarial"].contains(&kind) && ran.stderr.contains("kept its promise");
        let result = ran.result(if is_explained { 3 } else { 0 });
        let simulation = &result["simulation"];
        let facts =
            ["bound_kept", "true_in_prior", "true_in_set"].map(|key| simulation[key].clone());
        assert_eq!(facts, [true; 3], "{kind}");
        assert_eq!(result["estimate"]["goal_met"], !is_explained, "{kind}");
        assert!(figure(simulation, "true_error") <= figure(&result, "estimate.response"), "{kind}");

        // The error in the log, against the plant's own recursion.
        let log = scratch.record("out/log.csv");
        let mut clean = Matrix::zeros(1, log.ncols());
        (2..log.ncols()).for_each(|k| clean[k] = 0.9 * clean[k - 1] + 0.2 * log[(1, k - 2)]);
        let rms = (log.row(0) - clean).columns(1, 150).norm() / 150_f64.sqrt();
        let expected = match kind {
            "none" => 0.0,
            "adversarial" => 0.05,
            _ => 0.04,
        };
        assert!(rms <= 0.05 && (rms - expected).abs() < 0.004, "{kind}: {rms}");
        if kind == "adversarial" {
            let share = figure(simulation, "true_error") / figure(&result, "guarantee.response");
            assert!(share > 0.5, "the adversary reaches only {share}");
        }
    }
    scratch
        .tarex(&["run", "rig.yaml"], &["simulation.rms=0.0502"])
        .says(3, &["broke the assumption"]);
}

#[test]
fn a_nonlinear_plant_is_measured_through_its_sensors_over_rounds() {
    let scratch = rig();
    let plant =
        "plant={type: mass_spring_damper, masses: [1], springs: 1, dampers: 1, friction: 0.01}";
    let pilot =
        [plant, "prior=null", "input={type: prbs, amplitude: 1, hold: 4}", "goal.response=null"];
    scratch.tarex(&["run", "rig.yaml"], &pilot).says(2, &["plant.C"]);
    let orders = "model={type: output_error, na: 2, nb: 2, nk: 1}";
    let measured = [&pilot[..], &["plant.C=[1, 0]", orders]].concat();
    assert_eq!(
        scratch.tarex(&["run", "rig.yaml"], &measured).ok()["simulation"]["true_in_set"],
        true
    );

    let settings =
        ["experiment.rounds=2", "limits.input=0.2", "goal.response=0.002", "objective=accuracy"];
    let result = scratch.tarex(&["run", "rig.yaml"], &settings).result(3);
    let first = &result["earlier_rounds"][0];
    assert_eq!(result["prior"]["outputs"][0]["a"], first["estimate"]["outputs"][0]["a"]);
    assert!(scratch.path("out/log_round1.csv").exists());
}

#[test]
fn two_inputs_and_two_outputs_keep_their_limits_in_their_own_units() {
    let scratch = rig();
    let settings = [
        "plant={type: linear, A: [[0.8, 0], [0, 0.6]], B: [[0.2, 0.01], [1, -0.4]], C: [[1, 0], \
         [0, 1]]}",
        "outputs=[{name: a, operating_point: 7}, {name: b, scale: 10}]",
        "inputs=[p, {name: q, scale: 5}]",
        "prior={outputs: [{a: [1, [-0.85, -0.75]], b: [[[0.18, 0.22]], [[0.008, 0.012]]]}, \
         {a: [1, [-0.65, -0.55]], b: [[[0.9, 1.1]], [[-0.5, -0.3]]]}]}",
        "disturbance.rms=[0.01, 0.1]",
        "limits={input: [1, 8], output: [1.2, 6]}",
        "objective=accuracy",
        "goal.response=null",
    ];
    let result = scratch.tarex(&["run", "rig.yaml"], &settings).ok();
    assert_eq!(
        [&result["guarantee"]["kind"], &result["simulation"]["true_in_set"]],
        [&json!("proved"), &json!(true)]
    );
    let signal = scratch.record("out/input.csv");
    assert!(signal.row(0).amax() <= 1.0 && (2.0..=8.0).contains(&signal.row(1).amax()));
    scratch.write("log.csv", scratch.read("out/log.csv"));
    let read = scratch.tarex(&["identify", "rig.yaml", "log.csv"], &settings).ok();
    assert_relative_eq!(
        figure(&read, "estimate.response"),
        figure(&result, "estimate.response"),
        max_relative = 0.05
    );
}

#[test]
fn no_verdict_says_more_than_was_shown() {
    let scratch = rig();
    let run = |settings: &[&str]| scratch.tarex(&["run", "rig.yaml"], settings);
    // The promise is a share of the prior's gain, which here is five times the true one.
    run(&["prior.b=[{range: [0.05, 1.95]}]"]).says(3, &["Goal not met", "nominal gain"]);

    let resonant = [
        "prior={a: [1, -1.9, 0.998], b: [0.1]}",
        "goal={frequencies_hz: [0.02, 0.3], response: 0.2}",
    ];
    scratch.tarex(&["design", "rig.yaml"], &resonant).says(0, &["resonance", "0.100"]);

    scratch.write("log.csv", noisy_log(1, 150));
    scratch.tarex(&["identify", "rig.yaml", "log.csv"], &["goal.response=null"]).ok();
    scratch.write("pilot.json", scratch.read("out/result.json"));
    let from = "prior={from: pilot.json}";
    let design = |setting| scratch.tarex(&["design", "rig.yaml"], &[from, UNLIMITED, setting]).ok();
    assert_eq!(design("data=null")["config"]["data"]["offset"], true);
    assert_eq!(design("data.offset=false")["config"]["data"]["offset"], false);

    let noisier = run(&[from, UNLIMITED, "disturbance.times_residual=1.25", "simulation.rms=0.4"]);
    assert!(figure(&noisier.result(3), "guarantee.response") > 8.0 * 0.05);
}

#[test]
fn a_sweep_has_the_response_among_its_columns() {
    let scratch = rig();
    let sweep = "sweep={grid: {goal.response: [0.1, 0.05]}}";
    assert_eq!(scratch.tarex(&["sweep", "rig.yaml"], &[sweep]).ok()["sweep"]["ok"], 2);
    let rows = csv::Reader::from_path(scratch.path("out/sweep.csv")).unwrap().into_deserialize();
    let rows: Vec<std::collections::HashMap<String, String>> = rows.map(Result::unwrap).collect();
    let column = |name: &str| [0, 1].map(|row| rows[row][name].parse::<f64>().unwrap());
    assert_relative_eq!(column("guarantee.response")[..], [0.1, 0.05][..], max_relative = 0.01);
    let [loose, tight] = column("design.energy");
    assert_relative_eq!(tight / loose, 4.0, max_relative = 0.02);
}

#[test]
fn what_does_not_apply_is_refused_with_what_to_do() {
    let scratch = rig();
    for (setting, phrases) in [
        ("method.type=spectral", &["method.type", "input.frequencies_hz"][..]),
        ("feedback.K=[1]", &["feedback", "type: pid"]),
        ("controller={}", &["controller", "{type: pid}"]),
        ("bounds.type=scenario", &["bounds.type"]),
        ("limits.state=1", &["limits.output"]),
        ("goal={radius: 0.1}", &["band_hz"]),
        ("goal.band_hz=[0.1, 3]", &["Nyquist"]),
        ("goal.response=null", &["objective: accuracy"]),
        ("disturbance={type: energy, bound: 1}", &["type: output"]),
        ("model.na=2", &["model", "na = 1"]),
        ("model.nk=1.5", &["model.nk", "whole number"]),
        ("prior.a=[2, -1.8]", &["prior.a", "start with 1"]),
        ("prior.a=[1, [-0.8, -0.9]]", &["prior.a[1]", "low to high"]),
        ("prior.b=[[0.1, 0.3]]", &["prior.b", "two coefficients or one range"]),
        ("prior.radius=0.1", &["prior", "exactly one"]),
        ("model=null", &["model: {type: output_error}"]),
    ] {
        for command in ["design", "check"] {
            scratch.tarex(&[command, "rig.yaml"], &[setting]).says(2, phrases);
        }
    }
    scratch.tarex(&["design", "small.yaml"], &["limits.output=1"]).says(2, &["limits.output"]);
}

#[test]
fn a_state_fit_to_a_noisy_sensor_points_to_the_output_error_model() {
    let scratch = Scratch::new();
    let log = repository("tests/faults/noisy_heater.csv");
    scratch.write("state.yaml", "states: [T]\ninputs: [heater]\n");
    scratch
        .tarex(&["identify", "state.yaml", &log], &[])
        .says(0, &["sensor noise", "output_error"]);

    let config = "model: {type: output_error}\noutputs: [T]\ninputs: [heater]\n\
                  disturbance: {type: output, rms: 0.12}\n";
    scratch.write("output.yaml", config);
    let result = scratch.tarex(&["identify", "output.yaml", &log], &[]).ok();
    assert!(holds(&result["estimate"]["outputs"][0]["steady_gain"][0], 0.003 / 0.005));
}

#[test]
fn a_state_model_is_compared_with_its_log_and_validated() {
    let scratch = Scratch::new();
    scratch.tarex(&["run", "small.yaml"], &["seed=1"]).ok();
    scratch.write("other.csv", scratch.read("out/log.csv"));
    scratch.tarex(&["run", "small.yaml"], &[]).ok();
    let result = scratch
        .tarex(&["identify", "small.yaml", "out/log.csv", "--validate", "other.csv"], &[])
        .ok();

    let log = scratch.record("other.csv");
    let (a, b) = (matrix(&result["estimate"]["A"]), matrix(&result["estimate"]["B"]));
    let mut simulated = log.rows(0, 2).into_owned();
    for k in 1..log.ncols() {
        simulated.set_column(k, &(&a * simulated.column(k - 1) + b.column(0) * log[(2, k - 1)]));
    }
    let measured = log.view((0, 1), (1, 60));
    let fit = 1.0
        - (measured - simulated.view((0, 1), (1, 60))).norm() / (60.0 * measured.variance()).sqrt();
    assert_relative_eq!(figure(&result["validation"][0], "fit"), fit, max_relative = 1e-9);
    let page = scratch.read("out/report.html");
    for title in ["Validation: fit", "Gain, u1 → x2", "Poles", "Residual against u1"] {
        assert!(page.contains(title), "{title}");
    }
}
