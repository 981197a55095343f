//! Outputs, units, hostile names, and the files of format version 1.

use approx::assert_relative_eq;
use serde_json::Value;

use crate::support::{SMALL, Scratch, figure, matrix, parameters, repository};

const OUTPUTS: [&str; 4] = ["out/input.csv", "out/log.csv", "out/result.json", "out/report.html"];

#[test]
fn a_seed_fixes_every_file_whatever_the_threads() {
    let (scratch, config) = (Scratch::new(), repository("benchmarks/cases/batch_reactor.yaml"));
    let files = || OUTPUTS.map(|name| scratch.read(name));
    let printed = scratch.tarex(&["run", &config], &[]).stdout;
    let first = files();
    assert_eq!(printed, first[2]);
    assert!(
        scratch
            .command()
            .args(["run", &config, "--out", "out"])
            .env("RAYON_NUM_THREADS", "1")
            .output()
            .unwrap()
            .status
            .success()
    );
    assert!(files() == first);
    // The outputs and the manifest.
    assert_eq!(scratch.path("out").read_dir().unwrap().count(), 5);
    scratch.tarex(&["run", &config], &["seed=1"]).ok();
    assert_ne!(files()[1], first[1]);
}

#[test]
fn no_command_overwrites_its_inputs() {
    let scratch = Scratch::new();
    scratch.tarex(&["run", "small.yaml"], &[]).ok();
    let before = scratch.read("out/result.json");
    scratch
        .tarex(&["design", "small.yaml"], &["prior={from: out/../out/result.json}"])
        .says(2, &["overwritten", "--out"]);
    scratch.raw(&["init", "small.yaml"]).says(2, &["exists"]);
    assert_eq!(
        [scratch.read("out/result.json"), scratch.read("small.yaml")],
        [before, SMALL.into()]
    );
}

#[test]
fn the_resolved_config_reproduces_its_result() {
    let scratch = Scratch::new();
    let first =
        scratch.tarex(&["run", &repository("examples/limits.yaml")], &["controller={}"]).ok();
    scratch.write("resolved.yaml", first["config"].to_string());
    assert_eq!(scratch.tarex(&["run", "resolved.yaml"], &[]).ok(), first);
}

#[test]
fn other_units_give_the_correspondingly_scaled_answer() {
    // In the new units the states are `x` times, and the input `u` times, as large.
    let run = |x: f64, u: f64| {
        let (b, columns) = (x / u, (u / x).powi(2));
        let settings = [
            format!("plant.B=[0, {:e}]", 0.49 * b),
            format!("prior.B=[0, {:e}]", 0.495 * b),
            format!("prior.weight=[8e3, 8e3, {:e}]", 8e3 * columns),
            format!("goal.weight=[1e6, 1e6, {:e}]", 1e6 * columns),
            format!("disturbance.bound={:e}", 1e-4 * x * x),
            format!("limits={{input: {:e}, state: {:e}}}", 5.0 * u, 4.5 * x),
            format!("controller={{Q: 1, R: {:e}}}", b * b),
        ];
        let result = Scratch::new()
            .tarex(&["run", "small.yaml"], &settings.each_ref().map(String::as_str))
            .ok();
        assert_eq!(
            [&result["guarantee"]["kind"], &result["simulation"]["true_in_set"]],
            [&Value::from("proved"), &true.into()]
        );
        let [energy, floor, cost] = ["design.energy", "design.floor", "controller.guaranteed_cost"]
            .map(|key| figure(&result, key));
        [energy / (u * u), floor / (u * u), cost, matrix(&result["estimate"]["B"])[1] / b]
    };
    let expected = run(1.0, 1.0);
    for (x, u) in [(1e6, 1e6), (1e-6, 1e-6), (1e6, 1.0), (1.0, 1e6), (1e-6, 1e6), (1e6, 1e-6)] {
        assert_relative_eq!(run(x, u)[..], expected[..], max_relative = 5e-3);
    }
}

#[test]
fn a_stall_or_an_overflow_is_an_error_and_no_guarantee() {
    let scratch = Scratch::new();
    scratch
        .tarex(&["design", "small.yaml"], &["method.type=spectral", "solver.max_iterations=2"])
        .says(1, &["stalled"]);
    scratch.tarex(&["run", "small.yaml"], &["plant.A=[[1e9, 1], [0, 1]]"]).says(1, &["overflowed"]);
    scratch
        .tarex(&["design", "small.yaml"], &["prior.A=[[1e9, 1], [0, 1]]"])
        .says(3, &["unstable"]);
    assert!(!scratch.path("out").exists());
}

#[test]
fn oversized_files_are_refused_at_once() {
    let scratch = Scratch::new();
    std::fs::File::create(scratch.path("huge.yaml")).unwrap().set_len(5 << 20).unwrap();
    scratch.tarex(&["check", "huge.yaml"], &[]).says(2, &["limit"]);
    scratch
        .tarex(&["check", "small.yaml"], &[&format!("prior.A={:?}", [[0; 33]; 33])])
        .says(2, &["prior.A", "limit"]);
}

#[test]
fn hostile_names_stay_text() {
    let (scratch, names) = (
        Scratch::new(),
        [
            "states=['<script>alert(1)</script>', '=1+1']",
            "inputs=[{name: '@a,\"b', unit: '<img src=x>'}]",
        ],
    );
    let ran = scratch.tarex(&["run", "small.yaml"], &names).ok();
    let page = scratch.read("out/report.html");
    assert!(page.contains("&lt;script&gt;") && !page.contains("<script") && !page.contains("<img"));
    assert!(
        !page.replace("http://www.w3.org/2000/svg", "").contains("http"),
        "the page must need no network"
    );
    let header =
        csv::Reader::from_path(scratch.path("out/log.csv")).unwrap().headers().unwrap().clone();
    assert_eq!([&header[2], &header[3]], ["'=1+1", "'@a,\"b [<img src=x>]"]);
    assert_eq!(
        scratch.tarex(&["identify", "small.yaml", "out/log.csv"], &names).ok()["estimate"]["A"],
        ran["estimate"]["A"]
    );

    scratch
        .tarex(
            &["sweep", "small.yaml"],
            &[names[0], "sweep={grid: {states.1: ['=1+1', '<script>']}}"],
        )
        .ok();
    assert!(scratch.read("out/sweep.csv").contains("\n'=1+1,"));
    assert!(
        ["out/plot1.svg", "out/report.html"]
            .iter()
            .all(|name| !scratch.read(name).contains("<script"))
    );
}

/// Every field of `old` is in `new`, with the same type.
pub fn assert_extends(new: &Value, old: &Value, path: &str) {
    assert_eq!(std::mem::discriminant(new), std::mem::discriminant(old), "{path}");
    old.as_object()
        .into_iter()
        .flatten()
        .for_each(|(key, old)| assert_extends(&new[key], old, &format!("{path}.{key}")));
}

#[test]
fn the_files_of_version_1_still_open() {
    let (scratch, fixture) =
        (Scratch::new(), |name: &str| repository(&format!("tests/fixtures/v1/{name}")));
    let (config, saved) =
        (fixture("config.yaml"), std::fs::read_to_string(fixture("result.json")).unwrap());
    let saved: Value = serde_json::from_str(&saved).unwrap();
    assert_extends(&scratch.tarex(&["run", &config], &[]).ok(), &saved, "");

    let read = scratch.tarex(&["identify", &config, &fixture("log.csv")], &[]).ok();
    assert_relative_eq!(
        parameters(&read["estimate"]),
        parameters(&saved["estimate"]),
        epsilon = 1e-10
    );
    assert_eq!(
        scratch.tarex(&["certify", &config, &fixture("input.csv")], &[]).ok()["guarantee"]["kind"],
        "proved"
    );
    let next = scratch
        .tarex(&["design", &config], &[&format!("prior={{from: '{}'}}", fixture("result.json"))])
        .ok();
    assert_relative_eq!(
        matrix(&next["prior"]["weight"]),
        matrix(&saved["estimate"]["weight"]),
        max_relative = 1e-10
    );
    assert_relative_eq!(
        parameters(&next["prior"]),
        parameters(&saved["estimate"]),
        epsilon = 1e-14
    );
    scratch.write("resolved.yaml", saved["config"].to_string());
    scratch.tarex(&["check", "resolved.yaml"], &[]).ok();
}

#[test]
fn a_result_is_no_prior_for_other_conventions() {
    let (config, from) = (repository("tests/fixtures/v1/config.yaml"), "prior={from: result.json}");
    Scratch::new()
        .tarex(&["design", &config], &[from, "states.0.scale=7"])
        .says(2, &["prior.from", "scale"]);
    Scratch::new()
        .tarex(&["design", &config], &[from, "states.0.name=flow", "states.1.name=level"])
        .says(2, &["prior.from", "position"]);
    Scratch::new()
        .tarex(&["design", &config], &[from, "experiment.sample_time=2"])
        .says(2, &["sample time"]);
}
