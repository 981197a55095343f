//! `tune`, and the goal on the controller, through the real binary.

use std::f64::consts::PI;
use std::process::Command;

use serde_json::{Value, json};
use tarex_core::output_error::polynomial::{at_frequency, convolve, filter};
use tarex_core::{Complex, Random};

use crate::support::{Scratch, figure, repository};

/// Three lags and a delay, which the chosen orders will not match.
const RIG: &str = "\
model: {type: output_error}
outputs: [{name: level, unit: m}]
inputs: [{name: valve, unit: '%'}]
input: {type: prbs, amplitude: 1, hold: 8}
disturbance: {type: output, rms: 0.03}
experiment: {steps: 800, sample_time: 0.5}
data: {offset: true}
plant:
  type: transfer_function
  continuous: true
  numerator: [-2]
  denominator: [4, 13.2, 8.4, 1]
  delay: 2
";

/// One lag with ranges.
const PRIOR: &str = "\
model: {type: output_error}
prior: {a: [1, [-0.91, -0.89]], b: [{range: [0.18, 0.22]}], nk: 4, sample_time: 2}
";

fn logged(settings: &[&str]) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("rig.yaml", RIG);
    scratch.write("prior.yaml", PRIOR);
    scratch.tarex(&["run", "rig.yaml"], settings).ok();
    scratch.write("log.csv", scratch.read("out/log.csv"));
    scratch
}

fn numbers(list: &Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).unwrap()
}

/// The higher peak of S and T on a grid, from the formula of the parallel form.
fn peak(result: &Value, plant: impl Fn(f64) -> Complex) -> f64 {
    let [kp, ki, kd, tf, h] =
        ["kp", "ki", "kd", "tf", "sample_time"].map(|it| figure(&result["controller"], it));
    let at = |angle: f64| {
        let s = (1.0 - Complex::cis(-angle)) / h;
        let open = (kp + ki / s + kd * s / (tf * s + 1.0)) * plant(angle);
        open.norm().max(1.0) / (1.0 + open).norm()
    };
    (0..2000).map(|step| at(PI / 1.005f64.powi(step))).fold(0.0, f64::max)
}

fn proved_peak(result: &Value) -> f64 {
    figure(result, "controller.sensitivity")
        .max(figure(result, "controller.complementary_sensitivity"))
}

fn verdict(result: &Value) -> &str {
    result["verdict"].as_str().unwrap()
}

#[test]
fn gains_from_a_log_hold_the_rig_and_every_rival_and_come_again_from_its_result() {
    let scratch = logged(&[]);
    let tuned = scratch.tarex(&["tune", "rig.yaml", "log.csv", "--mat"], &[]).ok();
    assert_eq!([&tuned["command"], &tuned["guarantee"]["kind"]], ["tune", "proved"]);
    assert!(figure(&tuned, "controller.kp") < 0.0 && (1.58..=1.6).contains(&proved_peak(&tuned)));
    assert!(
        figure(&tuned, "controller.crossover_hz") < numbers(&tuned["controller"]["excited_hz"])[1]
    );
    assert!((0.3..1.0).contains(&figure(&tuned, "controller.performance")));
    for rival in tuned["estimate"]["outputs"][0]["evidence"][0]["rivals"].as_array().unwrap() {
        let (a, b, nk) =
            (numbers(&rival["a"]), numbers(&rival["b"][0]), rival["nk"][0].as_f64().unwrap());
        let response =
            |it: f64| Complex::cis(-it * nk) * at_frequency(&b, it) / at_frequency(&a, it);
        assert!(peak(&tuned, response) <= proved_peak(&tuned));
    }
    let page = scratch.read("out/report.html");
    assert!(
        ["Nyquist curve", "setpoint step", "Control effort after a load"]
            .iter()
            .all(|it| page.contains(it))
    );

    scratch.write("tuned.json", scratch.read("out/result.json"));
    let again = scratch.tarex(&["tune", "rig.yaml"], &["prior.from=tuned.json"]).ok();
    assert_eq!(again["controller"], tuned["controller"]);

    let gains =
        ["kp", "ki", "kd", "tf"].map(|it| format!("controller.{it}={}", tuned["controller"][it]));
    let tried = scratch.tarex(&["run", "rig.yaml"], &gains.each_ref().map(String::as_str)).ok();
    assert!(figure(&tried, "controller.trial.sensitivity") <= proved_peak(&tuned));
    let ratio =
        figure(&tried, "controller.trial.load_error") / figure(&tuned, "controller.load_error");
    assert!((0.9..1.1).contains(&ratio), "{ratio}");

    let printed = scratch.raw(&["tune", "rig.yaml", "log.csv"]).stdout;
    for phrase in [
        "the gains are negative",
        "% per m per s",
        "standard",
        "series",
        "run every 0.5 s",
        "resonance",
        "as fast",
    ] {
        assert!(printed.contains(phrase), "{phrase}: {printed}");
    }
    assert!(printed.contains(&format!("kp {} ", tuned["controller"]["kp"])), "{printed}");
}

#[test]
fn stated_gains_are_judged_to_within_two_percent() {
    let scratch = Scratch::new();
    scratch.write("prior.yaml", PRIOR);
    let judge =
        |gains: Value| scratch.tarex(&["tune", "prior.yaml"], &[&format!("controller={gains}")]);
    let safe = judge(json!({"kp": 0.4, "ki": 0.03})).ok();
    let corners = [(-0.91, 0.18), (-0.91, 0.22), (-0.89, 0.18), (-0.89, 0.22)]
        .map(|(a, b)| peak(&safe, |it| b * Complex::cis(-4.0 * it) / at_frequency(&[1.0, a], it)));
    let worst = corners.into_iter().fold(0.0, f64::max);
    assert!((worst..1.001 * worst).contains(&proved_peak(&safe)));
    assert!(verdict(&safe).contains("No other delay or further lag is covered"));
    judge(json!({"kp": 0.4, "ki": 0.03, "max_sensitivity": 1.002 * worst})).ok();
    for (gains, status) in [
        (json!({"kp": 0.4, "ki": 0.03, "max_sensitivity": 0.98 * worst}), "peak_too_high"),
        (json!({"kp": 0.4, "ki": 0.03, "max_noise_gain": 0.4}), "too_noisy"),
        (json!({"kp": 2.3, "ki": 0.03}), "may_be_unstable"),
        (json!({"kp": 4, "ki": 0.03}), "unstable"),
        (json!({"kp": -0.4, "ki": -0.03}), "unstable"),
    ] {
        let result = judge(gains).result(3);
        assert_eq!(
            [&result["controller"]["status"], &result["guarantee"]["kind"]],
            [status, "none"]
        );
        assert!(!verdict(&result).contains("Proved"));
    }
    assert!(judge(json!({"kp": 0.4})).ok()["controller"]["load_error"].is_null());
}

#[test]
fn each_bound_on_the_controller_is_kept_and_costs_speed() {
    let scratch = Scratch::new();
    scratch.write("prior.yaml", PRIOR);
    let tune = |setting: &str| scratch.tarex(&["tune", "prior.yaml"], &[setting]).ok();
    let free = tune("controller.type=pid");
    let limit = 0.5 * figure(&free, "controller.noise_gain");
    let [pi, quiet, cautious] =
        ["type=pi", &format!("max_noise_gain={limit}"), "max_sensitivity=1.25"]
            .map(|it| tune(&format!("controller.{it}")));
    assert!(figure(&pi, "controller.kd") == 0.0 && figure(&free, "controller.kd") > 0.0);
    assert!(figure(&quiet, "controller.noise_gain") <= limit && proved_peak(&cautious) <= 1.25);
    let errors = [&free, &quiet, &pi, &cautious].map(|it| figure(it, "controller.load_error"));
    assert!(errors.is_sorted(), "{errors:?}");
}

#[test]
fn an_integrator_and_a_model_without_delay_get_stable_loops() {
    let scratch = Scratch::new();
    scratch.write("prior.yaml", PRIOR);
    let integrating =
        scratch.tarex(&["tune", "prior.yaml"], &["prior.a=[1, [-1.001, -0.999]]"]).ok();
    assert!(
        peak(&integrating, |it| 0.22 * Complex::cis(-4.0 * it) / at_frequency(&[1.0, -1.0], it))
            <= 1.6
    );
    let [instant, delayed] =
        ["prior.nk=0", "prior.nk=1"].map(|it| scratch.tarex(&["tune", "prior.yaml"], &[it]).ok());
    assert_eq!(instant["controller"], delayed["controller"]);
    assert!(instant["assumptions"].to_string().contains("one sample more of delay"));
}

#[test]
fn without_a_controller_the_verdict_says_why() {
    let scratch = logged(&[]);
    let refused = |arguments: &[&str], settings: &[&str], status: &str| {
        let result = scratch.tarex(arguments, settings).result(3);
        assert_eq!(
            [&result["controller"]["status"], &result["guarantee"]["kind"]],
            [status, "none"]
        );
        result
    };
    refused(&["tune", "rig.yaml", "log.csv"], &["disturbance=null"], "no_set");
    refused(&["tune", "prior.yaml"], &["prior.b=[{range: [-0.1, 0.3]}]"], "sign_open");
    refused(&["tune", "prior.yaml"], &["prior.a=[1, -1.2]"], "none_for_best_fit");
    let wide = "prior.a=[1, [-1.12, -0.8]]";
    let result = refused(&["tune", "prior.yaml"], &[wide], "set_too_wide");
    assert!(verdict(&result).contains("control: 0.9") && result["controller"]["kp"].is_null());
    let least = format!("controller.max_sensitivity={}", result["controller"]["least_sensitivity"]);
    scratch.tarex(&["tune", "prior.yaml"], &[wide, &least]).ok();

    let shown = |band: &str| {
        format!(
            "prior={{outputs: [{{a: [1, -0.9], b: [0.2], excited_hz: [{band}]}}], sample_time: 1}}"
        )
    };
    refused(&["tune", "prior.yaml"], &[&shown("null")], "no_effect");
    refused(
        &["tune", "prior.yaml"],
        &[&shown("[0.001, 0.01]"), "controller={kp: 2, ki: 0.2}"],
        "beyond_log",
    );
    let held = scratch.tarex(&["tune", "prior.yaml"], &[&shown("[0.001, 0.01]")]).ok();
    assert!((0.009..=0.01).contains(&figure(&held, "controller.crossover_hz")));
}

#[test]
fn the_bound_on_unmodelled_dynamics_is_the_small_gain_limit() {
    let scratch = Scratch::new();
    let prior = "prior: {outputs: [{a: [1, -0.9], b: [0.2], nk: 3, excited_hz: [[0.001, 0.05]]}], \
        sample_time: 1}";
    scratch.write("prior.yaml", format!("model: {{type: output_error}}\n{prior}"));
    let tuned = scratch.tarex(&["tune", "prior.yaml"], &[]).ok();
    let [n, d] = ["numerator", "denominator"].map(|it| numbers(&tuned["controller"][it]));
    let distances = (0..=2000).map(|step| {
        let angle = PI * (0.1 + 0.9 * f64::from(step) / 2000.0);
        let plant = 0.2 * Complex::cis(-3.0 * angle) / at_frequency(&[1.0, -0.9], angle);
        (plant + at_frequency(&d, angle) / at_frequency(&n, angle)).norm()
    });
    let nearest = distances.fold(f64::INFINITY, f64::min);
    assert!((0.999 * nearest..=nearest).contains(&figure(&tuned, "controller.unseen_gain")));
}

#[test]
fn stated_orders_that_are_too_low_do_not_give_reckless_gains() {
    let scratch = logged(&[]);
    let low = [
        "model={type: output_error, na: 1, nb: 1, nk: 4}",
        "disturbance={type: output, times_residual: 1.2}",
    ];
    let tuned = scratch.tarex(&["tune", "rig.yaml", "log.csv"], &low).ok();
    assert!(verdict(&tuned).contains("each alternative model"), "{}", verdict(&tuned));
    let gains =
        ["kp", "ki", "kd", "tf"].map(|it| format!("controller.{it}={}", tuned["controller"][it]));
    let tried = scratch.tarex(&["run", "rig.yaml"], &gains.each_ref().map(String::as_str));
    let tried: Value = serde_json::from_str(&tried.stdout).unwrap();
    assert!(figure(&tried, "controller.trial.sensitivity") < 1.7);
}

#[test]
fn the_loop_is_named_among_several_channels() {
    let scratch = Scratch::new();
    let outputs = "[{a: [1, -0.9], b: [[0.2], [0.1]], nk: [2, 3]}, {a: [1, -0.5], b: [[1], [-3]], \
        nk: [1, 5]}]";
    scratch.write(
        "two.yaml",
        format!("model: {{type: output_error}}\nprior: {{sample_time: 1, outputs: {outputs}}}"),
    );
    scratch.tarex(&["tune", "two.yaml"], &[]).says(2, &["controller.output", "[y1, y2]"]);
    scratch
        .tarex(&["tune", "two.yaml"], &["controller={output: y2, input: u3}"])
        .says(2, &["`u3` is no input"]);
    let tuned = scratch.tarex(&["tune", "two.yaml"], &["controller={output: y2, input: u2}"]).ok();
    let own = peak(&tuned, |it| -3.0 * Complex::cis(-5.0 * it) / at_frequency(&[1.0, -0.5], it));
    assert!(
        (1.58..=1.6).contains(&own) && tuned["assumptions"].to_string().contains("taken as open")
    );
}

#[test]
fn wrong_settings_are_named() {
    let scratch = Scratch::new();
    scratch.write("prior.yaml", PRIOR);
    for (setting, phrase) in [
        ("controller.max_sensitivity=1", "from 1.01"),
        ("controller={kp: 1, kd: 2}", "controller.tf"),
        ("controller={kp: 1, kd: 2, tf: -1}", "controller.tf"),
        ("controller={type: pi, kd: 2, tf: 1}", "controller.kd"),
        ("controller={kp: 0}", "give a gain"),
        ("controller={Q: 1}", "state feedback"),
        ("controller.max_noise_gain=0", "controller.max_noise_gain"),
        ("goal.control=90", "between 0 and 1"),
        ("goal={control: 0.9, band_hz: [0.01, 0.1], response: 0.1}", "remove `goal.response`"),
    ] {
        for command in ["tune", "check"] {
            scratch.tarex(&[command, "prior.yaml"], &[setting]).says(2, &[phrase]);
        }
    }
    scratch.tarex(&["tune", "prior.yaml"], &["prior=null"]).says(2, &["give a log"]);
    scratch.tarex(&["tune", "small.yaml"], &[]).says(2, &["output_error"]);
    scratch.tarex(&["run", "small.yaml"], &["controller.type=pid"]).says(2, &["output_error"]);
}

#[test]
fn a_goal_on_the_controller_works_in_every_command() {
    let scratch = logged(&["input.amplitude=0.3"]);
    let pilot = scratch.tarex(&["tune", "rig.yaml", "log.csv"], &["goal.control=0.9"]).result(3);
    assert_eq!(pilot["controller"]["goal_met"], false);
    scratch.write("pilot.json", scratch.read("out/result.json"));
    let settings = [
        "prior.from=pilot.json",
        "goal.control=0.9",
        "input=null",
        "limits={input: none, output: none}",
    ];
    let ran = scratch.tarex(&["run", "rig.yaml"], &settings).ok();
    assert_eq!([&ran["guarantee"]["kind"], &ran["guarantee"]["signal_kind"]], ["proved"; 2]);
    assert!(figure(&ran, "controller.performance") >= 0.9);
    assert!(figure(&ran, "controller.trial.sensitivity") <= 1.6);
    assert!(
        figure(&ran, "controller.trial.load_error") < 0.9 * figure(&pilot, "controller.load_error")
    );
    scratch.write("signal.csv", scratch.read("out/input.csv"));
    scratch.write("second.csv", scratch.read("out/log.csv"));

    let certified = scratch.tarex(&["certify", "rig.yaml", "signal.csv"], &settings).ok();
    assert!(
        verdict(&certified).contains("proved after the test") && certified["controller"].is_null()
    );
    assert_eq!(certified["goal"]["half_widths"], ran["goal"]["half_widths"]);
    let identified = scratch.tarex(&["identify", "rig.yaml", "second.csv"], &settings).ok();
    assert!(identified["notes"].to_string().contains("tarex tune"));
    let tuned = scratch.tarex(&["tune", "rig.yaml", "second.csv"], &settings).ok();
    assert_eq!(tuned["controller"]["goal_met"], true);

    let grid = ["goal={control: 0.9}", "limits=null", "sweep={grid: {goal.control: [0.6, 0.8]}}"];
    scratch.tarex(&["sweep", &repository("examples/heater.yaml")], &grid).ok();
    assert!(scratch.read("out/sweep.csv").contains("controller.performance"));
}

#[test]
fn the_manuals_c_is_the_controller_and_does_not_wind_up() {
    let scratch = Scratch::new();
    scratch.write("prior.yaml", PRIOR);
    let tuned = scratch.tarex(&["tune", "prior.yaml"], &[]).ok();
    let manual = std::fs::read_to_string(repository("docs/guides/tuning.md")).unwrap();
    let code = manual.split_once("```c\n").unwrap().1.split_once("```").unwrap().0;
    let run = |limit: f64, errors: &[f64]| -> Vec<f64> {
        let defined =
            [("KP", "kp"), ("KI", "ki"), ("KD", "kd"), ("TF", "tf"), ("H", "sample_time")]
                .map(|(name, key)| format!("#define {name} {}\n", tuned["controller"][key]));
        let calls = errors
            .iter()
            .map(|it| format!("printf(\"%.17g\\n\", pid_step(&pid, 0, {:e}));\n", -it));
        let main =
            format!("int main(void) {{ pid_state pid = {{0}};\n{} }}", calls.collect::<String>());
        let limits = format!("#define U_MAX {limit}\n#define U_MIN (-U_MAX)\n");
        scratch.write(
            "pid.c",
            format!("#include <stdio.h>\n{}{limits}{code}{main}", defined.concat()),
        );
        let built = Command::new("cc")
            .args(["-Wall", "-Werror", "pid.c", "-o", "pid"])
            .current_dir(scratch.path(""))
            .status();
        assert!(built.unwrap().success());
        let printed = Command::new(scratch.path("pid")).output().unwrap().stdout;
        String::from_utf8(printed).unwrap().lines().map(|it| it.parse().unwrap()).collect()
    };
    let errors = Random::new(1, "errors").normal(200, 1);
    let mut expected = vec![0.0; 200];
    convolve(&numbers(&tuned["controller"]["numerator"]), errors.as_slice(), &mut expected);
    filter(&numbers(&tuned["controller"]["denominator"]), &mut expected);
    approx::assert_abs_diff_eq!(&run(1e9, errors.as_slice())[..], &expected[..], epsilon = 1e-9);

    let inputs = run(2.0, &[vec![1.0; 500], vec![-0.1; 10]].concat());
    assert!(inputs.iter().all(|it| it.abs() <= 2.0) && inputs[499] == 2.0 && inputs[509] < 1.5);
}
