//! Seeded property tests: whatever a config or a log holds, the answer is a result or an error.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::config::Config;
use crate::present::Present;
use crate::workflow::{self, Monitor, Source};

const CONFIG: &str = "\
plant: {type: mass_spring_damper, masses: [1], springs: 1, dampers: 1, friction: 0.001}
prior: {A: [[0.9, 0.38], [-0.38, 0.52]], B: [0.1, 0.38], radius: 0.02}
goal: {radius: 0.01}
disturbance: {type: energy, bound: 1.0e-4}
experiment: {steps: 12, sample_time: 0.5}
method: {max_iterations: 2}
";

const KEYS: &str = "\
    plant plant.masses plant.springs plant.friction plant.friction_sharpness plant.driven \
    plant.masses.0 prior.A prior.A.0.0 prior.A.1.0 prior.B prior.B.1 prior.radius prior.weight \
    prior.continuous prior.from prior.sample_time goal goal.radius goal.weight disturbance.bound \
    experiment.steps experiment.sample_time experiment.rounds feedback.K feedback.R \
    input.frequencies input.frequencies_hz input.band_hz input.hold input.amplitude limits.input \
    limits.input_rate limits.state states inputs states.0.scale inputs.0.operating_point \
    controller.Q controller.R controller.steps controller.initial_state method.epsilon seed \
    data.states sweep";
const VALUES: &str = "\
    0 -1 1 2 3 0.5 0.999 1e-6 1e6 1e-30 1e30 1e-99 1e99 1e-160 1e160 1e-320 1e308 null true x [] \
    {} [[]] [0] [1,2] [0,0.25] [0,0] [1e200,1] [[1,0],[0,1]] [[0,0],[0,0]] [[1,2]] [1,1,1e-300] \
    [[1],[2,3]]";
const MODES: [&str; 17] = [
    "seed=1",
    "method.type=spectral",
    "bounds={type: scenario, delta: 0.3, beta: 0.1}",
    "bounds.type=nominal",
    "feedback.type=robust",
    "input.type=prbs",
    "input={type: chirp, amplitude: 1}",
    "input.type=piecewise_constant",
    "objective=peak",
    "objective=accuracy",
    "limits={input: 2, state: 3, end_at_zero: true}",
    "disturbance={type: from_plant}",
    "simulation={disturbance: adversarial, baselines: true}",
    "prior={around_plant: boundary, radius: 0.01}",
    "states=[{name: x1}, x2]",
    "data.offset=true",
    "controller={}",
];
const RIG: &str = "\
model: {type: output_error}
data: {outputs: [x1], inputs: [u1]}
plant: {type: transfer_function, numerator: [0.2], denominator: [1, -0.6]}
prior: {a: [1, [-0.7, -0.5]], b: [0.2], nk: 1}
goal: {band_hz: [0.05, 0.5], response: 0.1}
disturbance: {type: output, rms: 0.9}
experiment: {steps: 16, sample_time: 0.5}
method: {max_iterations: 2}
";

const RIG_KEYS: &str = "model.na model.nb model.nk plant.numerator plant.denominator plant.delay \
    prior prior.a prior.a.1 prior.b prior.b.0 prior.nk prior.outputs goal goal.band_hz \
    goal.frequencies_hz goal.response disturbance disturbance.rms disturbance.times_residual \
    experiment.steps experiment.sample_time experiment.rounds limits.input limits.input_rate \
    limits.output simulation.rms outputs inputs data.validation data.window input.hold";

const RIG_MODES: [&str; 10] = [
    "objective=peak",
    "objective=accuracy",
    "limits={input: 20, output: 9, end_at_zero: true}",
    "input={type: prbs, amplitude: 1}",
    "input.type=chirp",
    "simulation.disturbance=adversarial",
    "simulation.disturbance=quantisation",
    "data.offset=true",
    "plant.continuous=true",
    "prior=null",
];

/// A few of `modes`, then a few of `keys` set to any of the values.
fn overrides(modes: &'static [&str], keys: &'static str) -> impl Strategy<Value = Vec<String>> {
    let words = |text: &'static str| select(text.split_whitespace().collect::<Vec<_>>());
    let modes = prop::collection::vec(select(modes).prop_map(String::from), 0..4);
    let setting = (words(keys), words(VALUES)).prop_map(|(key, value)| format!("{key}={value}"));
    (modes, prop::collection::vec(setting, 0..3)).prop_map(|(modes, rest)| [modes, rest].concat())
}

const JUNK: [&str; 24] = [
    ",",
    ";",
    "\n",
    "\r",
    "\"",
    "'",
    " ",
    "\t",
    "#",
    ":",
    "[",
    "{",
    "]",
    "&a ",
    "*a",
    "-",
    "e308",
    "e-308",
    "NaN",
    "é",
    "\u{FEFF}",
    "\0",
    "12:30:00+",
    "2026-13-45T",
];

fn log() -> String {
    let row = |k: i32| {
        format!(
            "{},{:.4},{:.4},{}\n",
            0.5 * f64::from(k),
            f64::from(k * k).sin(),
            f64::from(3 * k).cos(),
            k * k % 5
        )
    };
    format!("time,x1,x2,u1\n{}", (0..40).map(row).collect::<String>())
}

/// Inserts junk, or overwrites a byte.
fn damaged(text: &str, edits: &[(Index, &str, Option<u8>)]) -> Vec<u8> {
    let mut bytes = text.as_bytes().to_vec();
    for (place, junk, byte) in edits {
        let at = place.index(bytes.len());
        match byte {
            Some(byte) => bytes[at] = *byte,
            None => drop(bytes.splice(at..at, junk.bytes())),
        }
    }
    bytes
}

fn edits() -> impl Strategy<Value = Vec<(Index, &'static str, Option<u8>)>> {
    prop::collection::vec(
        (any::<Index>(), select(&JUNK[..]), prop::option::weighted(0.3, any::<u8>())),
        1..4,
    )
}

/// Every command, through to its files. A result must hold no NaN, which JSON would show as null.
fn exercise(text: &[u8], overrides: &[String], log: &[u8], simulate: bool) {
    let folder = tempfile::tempdir().unwrap();
    let [config_path, log_path] = ["config.yaml", "log.csv"].map(|name| folder.path().join(name));
    std::fs::write(&config_path, text).unwrap();
    std::fs::write(&log_path, log).unwrap();
    let Ok(mut config) = Config::from_file(&config_path) else { return };
    if overrides.iter().any(|assignment| config.assign(assignment).is_err()) {
        return;
    }
    let checked = workflow::check(&config);
    let Ok(resolved) = config.resolved() else { return };
    let monitor = Monitor::default();
    let is_short = resolved["experiment"]["steps"].as_u64().is_none_or(|steps| steps < 200);
    let run = (simulate && is_short).then(|| workflow::run(&config, &monitor));
    if let (Ok(checked), Some(Err(workflow::Error::Config(error)))) = (&checked, &run) {
        let vouched = checked.commands.contains(&workflow::result::Command::Run);
        assert!(!vouched, "`check` missed: {error}");
    }
    let log = Source::file(log_path);
    let read =
        [workflow::certify(&config, &log, &monitor), workflow::identify(&config, log, &monitor)];
    for outcome in read.into_iter().chain(run) {
        let words = match outcome.map(|outcome| outcome.present()) {
            Ok(shown) => format!("{} {}", shown.summary, shown.json),
            Err(error) => {
                assert!(!error.to_string().is_empty());
                continue;
            }
        };
        let words = words.replace(" infini", "").replace(" infor", "").replace("holds NaN", "");
        let signs = ["NaN,", "NaN ", "NaN.", " inf", "\"energy\": null", "residual_energy\": null"];
        let is_users = text.windows(3).any(|bytes| bytes == b"NaN");
        assert!(is_users || !signs.iter().any(|sign| words.contains(sign)), "{words}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_setting_causes_a_panic(overrides in overrides(&MODES, KEYS)) {
        exercise(CONFIG.as_bytes(), &overrides, log().as_bytes(), true);
    }

    #[test]
    fn no_setting_of_a_rig_causes_a_panic(overrides in overrides(&RIG_MODES, RIG_KEYS)) {
        exercise(RIG.as_bytes(), &overrides, log().as_bytes(), true);
    }

    #[test]
    fn no_damaged_config_causes_a_panic(edits in edits()) {
        exercise(&damaged(CONFIG, &edits), &[], log().as_bytes(), true);
    }

    #[test]
    fn no_damaged_log_causes_a_panic(edits in edits(), length in 0..900_usize, bounded: bool) {
        let mut bytes = damaged(&log(), &edits);
        bytes.truncate(length);
        let bound = if bounded { "disturbance.bound=100" } else { "disturbance=null" };
        exercise(CONFIG.as_bytes(), &[bound.into()], &bytes, false);
    }
}
