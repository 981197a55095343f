//! Real libraries, loaded by the real binary.

use std::assert_matches;
use std::process::Command;

use serde_json::json;
use tarex_core::{Error, GammaBoundEstimator, Matrix, Model, ParameterSet, Plant, Setting, Weight};
use tarex_plugins::{PluginSettings, library_file};

use crate::adversary::Arena;
use crate::artifacts::find_library;
use crate::support::{Scratch, figure, repository};

pub fn library(name: &str) -> String {
    find_library(name, std::env::consts::DLL_EXTENSION).to_str().unwrap().into()
}

fn faulty(section: &str, fault: &str) -> String {
    format!(
        "{section}={{type: plugin, path: '{}', params: {{fault: '{fault}'}}}}",
        library("faulty_plugin")
    )
}

/// Compiles with `cc`, which Rust needs for linking anyway.
pub fn compile(scratch: &Scratch, source: &str, name: &str) {
    let file = scratch.path(&format!(
        "{}{name}{}",
        std::env::consts::DLL_PREFIX,
        std::env::consts::DLL_SUFFIX
    ));
    let mut cc = Command::new("cc");
    cc.args(["-shared", "-fPIC", "-Wall", "-Werror", "-I", &repository("plugins/include")])
        .arg(scratch.path(source));
    assert!(cc.arg("-o").arg(file).arg("-lm").status().unwrap().success());
}

/// A library of these `definitions`, and a `TarexPlugin` of the fields in `table`.
fn compile_table(scratch: &Scratch, name: &str, definitions: &str, table: &str) {
    let source = format!(
        "#include <tarex_plugin.h>
        {definitions}
        static const TarexPlugin table = {{{table}}};
        const TarexPlugin *tarex_plugin(void) {{ return &table; }}"
    );
    scratch.write("table.c", source);
    compile(scratch, "table.c", name);
}

#[test]
fn a_c_plant_runs_and_rejects_bad_parameters() {
    let scratch = Scratch::new();
    compile(&scratch, &repository("examples/plugins/pendulum_c/pendulum.c"), "pendulum");
    let config = repository("examples/plugins/pendulum.yaml");
    let path = format!("plant.path={}", scratch.path("pendulum").display());
    let result = scratch.tarex(&["run", &config], &[&path, "simulation.disturbance=none"]).ok();
    assert_eq!(
        [&result["estimate"]["goal_met"], &result["simulation"]["true_in_set"]],
        [true, true]
    );
    assert!(figure(&result, "simulation.disturbance_energy") > 1e-12, "the sine should show");
    scratch
        .tarex(&["run", &config], &[&path, "plant.params.length=-1"])
        .says(2, &["plant.params", "`length` above zero"]);
}

#[test]
fn one_library_offers_several_plants() {
    let scratch = Scratch::new();
    let path = library("stribeck_motor");
    let listed = scratch.raw(&["plugins", &path]).stdout;
    assert!(listed.contains("stribeck_motor") && listed.contains("cogging_motor"), "{listed}");
    let run = |rest: &str| {
        let plant = format!("plant={{type: plugin, path: '{path}', {rest}}}");
        scratch.tarex(
            &["run", "small.yaml"],
            &[
                &plant,
                "prior={around_plant: random, radius: 0.002}",
                "disturbance={type: from_plant}",
            ],
        )
    };
    let ran = run("name: cogging_motor, params: {damping: 1, cogging_torque: 0.001, slots: 12}");
    assert_eq!(ran.ok()["estimate"]["goal_met"], true);
    run("name: cogging_motor, params: {dampin: 1}").says(2, &["plant.params", "dampin"]);
    run("").says(2, &["plant.name", "stribeck_motor, cogging_motor"]);
    scratch
        .tarex(&["design", "small.yaml"], &[&format!("bounds={{type: plugin, path: '{path}'}}")])
        .says(2, &["offers nothing for `bounds`"]);
}

#[test]
fn an_estimator_plugin_serves_both_methods_and_is_named_as_the_source() {
    let scratch = Scratch::new();
    let path = format!("bounds.path={}", library("small_gain"));
    for method in ["method.type=finite_time", "method.type=spectral"] {
        let result = scratch
            .tarex(&["run", &repository("examples/plugins/small_gain.yaml")], &[&path, method])
            .ok();
        assert_eq!(result["guarantee"]["kind"], "proved");
        assert!(result["guarantee"]["source"].as_str().unwrap().starts_with("plugin `small_gain`"));
        assert!(Arena::of(&result).least_margin(&scratch.record("out/input.csv")) >= 1.0);
    }
}

#[test]
fn an_estimator_may_give_just_one_part() {
    let design = |fault, method| {
        Scratch::new().tarex(
            &["design", "small.yaml"],
            &[&faulty("bounds", fault), &format!("method.type={method}")],
        )
    };
    assert_eq!(design("transfer_only", "spectral").ok()["guarantee"]["kind"], "asymptotic");
    assert_eq!(design("certificate_only", "finite_time").ok()["guarantee"]["kind"], "proved");
    design("transfer_only", "finite_time").says(2, &["does not give a finite-time certificate"]);
    design("certificate_only", "spectral").says(2, &["does not give transfer bounds"]);
}

#[test]
fn each_bad_answer_has_its_own_error() {
    let scratch = Scratch::new();
    for (fault, method, status, phrase) in [
        ("size", "spectral", 1, "wrong size"),
        ("nan", "spectral", 1, "not finite"),
        ("skew", "spectral", 1, "not Hermitian"),
        ("negative", "spectral", 1, "not positive semidefinite"),
        ("false", "spectral", 3, "false bound"),
        ("false", "finite_time", 3, "false bound"),
        ("nan", "finite_time", 1, "NaN as the gain"),
    ] {
        scratch
            .tarex(
                &["design", "small.yaml"],
                &[&faulty("bounds", fault), &format!("method.type={method}")],
            )
            .says(status, &[phrase, "plugin `faulty`"]);
    }
    for (fault, phrase) in
        [("panic", "panicked: the gearbox broke"), ("nan", "returned NaN for state 1")]
    {
        let settings = [&faulty("plant", fault), "prior={around_plant: random, radius: 0.01}"];
        scratch.tarex(&["run", "small.yaml"], &settings).says(1, &[phrase, "plugin `faulty`"]);
    }
    assert!(!scratch.path("out").exists());
}

#[test]
fn a_false_claim_ends_a_run_of_several_rounds() {
    let scratch = Scratch::new();
    // The limit puts the goal out of reach, so the second false claim is made while exploring.
    for (fault, limits) in [("false", "limits={}"), ("false_early", "limits={input: 1}")] {
        let settings = [&faulty("bounds", fault), limits, "experiment.rounds=3"];
        scratch
            .tarex(&["run", "small.yaml"], &settings)
            .says(3, &["false bound", "plugin `faulty`"]);
        assert!(!scratch.path("out").exists());
    }
}

#[test]
fn each_bad_library_has_its_own_error() {
    let scratch = Scratch::new();
    scratch.write("plain.c", "int other(void) { return 0; }");
    compile(&scratch, "plain.c", "plain");
    let forgetful = "void drag_force(void *); void destroy(void *object) { drag_force(object); }";
    for (name, definitions, table) in [
        ("future", "", "99"),
        ("unresolved", forgetful, "1"),
        ("null_list", "", "1, NULL, 1"),
        ("garbled", "TarexPlant plant;", "1, &plant, -1"),
        ("incomplete", "TarexPlant plant = {{\"lag\"}};", "1, &plant, 1"),
        ("nameless", "TarexEstimator estimator;", "1, NULL, 0, &estimator, 1"),
    ] {
        compile_table(&scratch, name, definitions, table);
    }
    let whole = std::fs::read(library_file(&scratch.path("future")).unwrap()).unwrap();
    scratch.write("half", &whole[..whole.len() / 2]);
    for (path, phrase) in [
        ("absent", "no library at"),
        ("plain.c", "cannot be loaded"),
        ("plain", "no tarex plugin"),
        ("future", "ABI version 99"),
        ("unresolved", "drag_force"),
        ("half", "cannot be loaded"),
        ("null_list", "list that is null"),
        ("garbled", "table is garbled"),
        ("incomplete", "lacks its function `describe`"),
        ("nameless", "lacks its name"),
    ] {
        scratch
            .tarex(&["run", "small.yaml"], &[&format!("plant={{type: plugin, path: {path}}}")])
            .says(2, &["plant.path", phrase]);
        scratch.raw(&["plugins", path]).says(2, &[phrase]);
    }
}

#[test]
fn loading_a_library_leaves_our_rounding_as_it_was() {
    let scratch = Scratch::new();
    let initialiser = "#include <fenv.h>
        __attribute__((constructor)) static void round_up(void) { fesetround(FE_UPWARD); }";
    compile_table(&scratch, "upward", initialiser, "1");
    assert!(tarex_plugins::offers(&scratch.path("upward")).unwrap().is_empty());
    assert_eq!(std::hint::black_box(1.0) + std::hint::black_box(1e-30), 1.0);
}

#[test]
fn a_bare_status_is_reported_as_the_plant_s_own_failure() {
    let scratch = Scratch::new();
    let plant = "
        static int32_t describe(void *o, double t, TarexPlantDescription *d, TarexMessage *m)
        { return TAREX_PRIOR_TOO_WIDE; }
        static int32_t evaluate(void *o, const double *x, size_t states, const double *u,
                                size_t inputs, double t, double *out, TarexMessage *m) { return 0; }
        TarexPlant plant = {{\"mute\"}, describe, evaluate};";
    compile_table(&scratch, "mute", plant, "1, &plant, 1");
    scratch
        .tarex(&["run", "small.yaml"], &["plant={type: plugin, path: mute}"])
        .says(1, &["plugin `mute`", "status 5, with no message"]);
}

#[test]
fn settings_built_in_rust_serve_as_both_kinds_and_check_shapes() {
    let absent = PluginSettings::new("absent").with_name("lag").with_param("rate", 2);
    assert_eq!(absent.path(), "absent");
    assert_eq!(
        serde_json::to_value(&absent as &dyn Plant).unwrap(),
        json!({"type": "plugin", "path": "absent", "name": "lag", "params": {"rate": 2}})
    );

    let both = PluginSettings::new(library("faulty_plugin")).with_param("fault", "");
    for (states, inputs, results) in [(2, 1, 2), (1, 0, 1), (1, 1, 0)] {
        let zeros = |length| vec![0.0; length];
        let evaluated = both.evaluate(&zeros(states), &zeros(inputs), 0.1, &mut zeros(results));
        assert_matches!(evaluated, Err(Error::Invalid { .. }));
    }
    let lag: Model = both.describe(0.1).unwrap().linear_part.sampled(1.0).unwrap();
    let prior = ParameterSet::ball(lag, 0.01).unwrap();
    assert_eq!(both.transfer_bounds(&prior, &[0.1], 0).unwrap().lines.len(), 1);
    let changed = both.with_param("fault", "nan").evaluate(&[0.0], &[0.0], 0.1, &mut [0.0]);
    assert_matches!(changed, Err(Error::Extension(_)));
}

#[test]
fn only_a_command_that_needs_a_plugin_loads_it() {
    let scratch = Scratch::new();
    scratch.write(
        "loud.c",
        "#include <stdio.h>
        __attribute__((constructor)) static void mark(void) { fclose(fopen(\"loaded\", \"w\")); }",
    );
    compile(&scratch, "loud.c", "loud");
    let plant = "plant={type: plugin, path: loud}";
    let bounds = "bounds={type: plugin, path: loud}";
    scratch
        .tarex(
            &["check", "small.yaml"],
            &[
                plant,
                bounds,
                "prior={around_plant: random, radius: 0.1}",
                "disturbance={type: from_plant}",
            ],
        )
        .ok();
    scratch.tarex(&["run", "small.yaml"], &[]).ok();
    scratch.write(
        "saved.json",
        scratch
            .tarex(&["identify", "small.yaml", "out/log.csv"], &[plant, bounds])
            .ok()
            .to_string(),
    );
    scratch.tarex(&["design", "small.yaml"], &["prior={from: saved.json}", plant]).ok();
    assert!(!scratch.path("loaded").exists());
    scratch.tarex(&["run", "small.yaml"], &[plant]).says(2, &["no tarex plugin"]);
    assert!(scratch.path("loaded").exists());
}

#[test]
fn calls_on_one_object_never_overlap() {
    let plant = PluginSettings::new(library("faulty_plugin")).with_param("fault", "");
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                (0..500).for_each(|_| plant.evaluate(&[1.0], &[3.0], 0.1, &mut [0.0]).unwrap())
            });
        }
    });
    let sweep = [
        &faulty("plant", ""),
        "prior={around_plant: random, radius: 0.01}",
        "experiment.steps=10",
        "sweep.trials=6",
    ];
    assert_eq!(Scratch::new().tarex(&["sweep", "small.yaml"], &sweep).ok()["sweep"]["ok"], 6);
}

#[test]
fn the_header_and_the_rust_types_have_one_layout() {
    use std::mem::offset_of;

    use tarex_plugins::abi::*;
    let facts = [
        ("sizeof(TarexMessage)", size_of::<Message>()),
        ("sizeof(TarexPlantDescription)", size_of::<PlantDescription>()),
        ("offsetof(TarexPlantDescription, step_bound)", offset_of!(PlantDescription, step_bound)),
        ("offsetof(TarexPlant, evaluate)", offset_of!(Plant, evaluate)),
        ("offsetof(TarexPrior, seed)", offset_of!(Prior, seed)),
        ("offsetof(TarexExperiment, offset)", offset_of!(Experiment, offset)),
        ("offsetof(TarexExperiment, signal)", offset_of!(Experiment, signal)),
        ("offsetof(TarexClaim, samples)", offset_of!(Claim, samples)),
        ("offsetof(TarexEstimator, required_gain)", offset_of!(Estimator, required_gain)),
        ("offsetof(TarexPlugin, estimator_count)", offset_of!(Plugin, estimator_count)),
        ("TAREX_MAX_STATES", tarex_core::capacity::STATES),
        ("TAREX_MAX_INPUTS", tarex_core::capacity::INPUTS),
        ("TAREX_NOT_EXCITED", NOT_EXCITED as usize),
    ];
    let scratch = Scratch::new();
    let assertions: String = facts
        .iter()
        .map(|(fact, value)| format!("_Static_assert({fact} == {value}, \"{fact}\");\n"))
        .collect();
    scratch.write("layout.c", scratch.raw(&["plugins", "--header"]).stdout + &assertions);
    compile(&scratch, "layout.c", "layout");
}

#[test]
fn a_plugin_does_not_depend_on_the_solver() {
    let tree = Command::new(env!("CARGO"))
        .args(["tree", "-p", "small_gain", "-e", "normal"])
        .current_dir(repository(""))
        .output()
        .unwrap();
    let tree = String::from_utf8(tree.stdout).unwrap();
    assert!(tree.contains("tarex-core") && !tree.contains("clarabel"), "{tree}");
}

#[test]
fn an_excitation_obstacle_crosses_the_abi_as_not_excited() {
    let model = Model::new(&Matrix::repeat(1, 1, 0.5), &Matrix::repeat(1, 1, 1.0)).unwrap();
    let setting = Setting::new(ParameterSet::ball(model, 0.01).unwrap(), 1e-4, 20, 0);
    let goal = Weight::from_radius(1e-3, 2).unwrap();
    let estimator = PluginSettings::new(library("faulty_plugin")).with_param("fault", "");
    let result = estimator.certifier(&setting).unwrap().required_gain(&Matrix::zeros(1, 20), &goal);
    assert_matches!(result, Err(Error::NotExcited(_)));
}
