//! The examples and the helper commands. Other modules run the rest of `examples/`.

use crate::support::{Scratch, repository};

#[test]
fn the_motor_example_proves_its_signal_and_names_what_the_data_leave_open() {
    let result = Scratch::new().tarex(&["run", &repository("examples/motor.yaml")], &[]).ok();
    assert_eq!(result["guarantee"]["kind"], "proved");
    assert_eq!(result["estimate"]["goal_met"], true);
    // The back EMF is weak, so the data give only b/J and K/J.
    assert_eq!(
        result["estimate"]["parameters"]["confounded"],
        serde_json::json!([["J", "b", "K"]])
    );
}

#[test]
fn the_summary_says_what_matters() {
    let ran = Scratch::new().raw(&["run", &repository("examples/two_mass.yaml")]);
    ran.says(0, &[]);
    for phrase in
        ["Goal met", "energy", "peak", "lower bound", "proved", "goal 5e-4", "certified", "true"]
    {
        assert!(ran.stdout.contains(phrase), "{}", ran.stdout);
    }
}

#[test]
fn the_rig_example_is_proved_and_meets_its_goal() {
    let result = Scratch::new().tarex(&["run", &repository("examples/heater.yaml")], &[]).ok();
    assert_eq!(result["guarantee"]["kind"], "proved");
    assert_eq!([&result["estimate"]["goal_met"], &result["simulation"]["true_in_set"]], [true; 2]);
}

#[test]
fn the_starter_config_runs_with_or_without_its_commented_lines() {
    let scratch = Scratch::new();
    scratch.raw(&["init"]).says(0, &[]);
    assert_eq!(scratch.tarex(&["run", "tarex.yaml"], &[]).ok()["estimate"]["goal_met"], true);
    let starter = scratch.read("tarex.yaml");
    let (active, optional) = starter.split_once("# More that you may want:").unwrap();
    scratch.write("all.yaml", format!("{active}{}", optional.replace("\n# ", "\n")));
    assert_eq!(scratch.tarex(&["run", "all.yaml"], &[]).ok()["estimate"]["goal_met"], true);
}

#[test]
fn each_other_starter_does_its_job() {
    let scratch = Scratch::new();
    for kind in ["pilot", "log", "parameters"] {
        scratch.raw(&["init", "--kind", kind, &format!("{kind}.yaml")]).says(0, &[]);
    }
    let found = scratch.tarex(&["run", "parameters.yaml"], &[]).ok();
    assert_eq!(found["estimate"]["goal_met"], true);
    assert_eq!(scratch.tarex(&["run", "pilot.yaml"], &[]).ok()["simulation"]["true_in_set"], true);
    let starter = scratch.read("log.yaml");
    let (active, optional) = starter.split_once("# More that you may want:").unwrap();
    scratch.write("all.yaml", format!("{active}{}", optional.replace("\n# ", "\n")));
    for (config, controller) in [("log.yaml", "pid"), ("all.yaml", "pi")] {
        let tuned = scratch.tarex(&["tune", config, "out/log.csv"], &[]).ok();
        assert_eq!(tuned["controller"]["type"], controller);
    }
}

#[test]
fn rounds_take_a_prior_that_is_too_wide_to_a_proved_design() {
    let (scratch, config) = (Scratch::new(), repository("examples/wide_prior.yaml"));
    scratch.tarex(&["run", &config], &["experiment.rounds=1"]).says(3, &["too wide"]);
    let result = scratch.tarex(&["run", &config], &[]).ok();
    assert_eq!(
        [&result["earlier_rounds"][0]["guarantee"]["kind"], &result["guarantee"]["kind"]],
        ["none", "proved"]
    );
    assert_eq!(
        [&result["estimate"]["goal_met"], &result["simulation"]["true_in_set"]],
        [true, true]
    );
    assert!(scratch.path("out/log_round1.csv").exists());
}

#[test]
fn the_papers_studies_run_at_a_small_size() {
    for name in ["1_disturbance", "2_targeted_and_naive", "3_initial_estimate", "4_accuracy"] {
        let (scratch, config) =
            (Scratch::new(), repository(&format!("examples/paper/{name}.yaml")));
        scratch.tarex(&["check", &config], &[]).ok();
        let small = [
            "sweep.grid={prior.weight: [1e6], method.type: [spectral, finite_time]}",
            "sweep.trials=1",
            "bounds.delta=0.2",
        ];
        assert_eq!(scratch.tarex(&["sweep", &config], &small).ok()["sweep"]["ok"], 2, "{name}");
    }
}

#[test]
fn the_schema_and_the_reference_name_the_same_keys() {
    fn keys<'a>(schema: &'a serde_json::Value, found: &mut Vec<&'a str>) {
        found.extend(
            schema["properties"].as_object().into_iter().flatten().map(|entry| entry.0.as_str()),
        );
        found.extend(schema["const"].as_str());
        schema
            .as_object()
            .into_iter()
            .flatten()
            .map(|entry| entry.1)
            .chain(schema.as_array().into_iter().flatten())
            .for_each(|inner| keys(inner, found));
    }
    let (schema, mut found) = (Scratch::new().raw(&["schema"]).ok(), Vec::new());
    keys(&schema, &mut found);
    let reference = std::fs::read_to_string(repository("docs/reference/config.md")).unwrap();
    assert!(found.contains(&"friction_sharpness"));
    found.retain(|key| !reference.contains(&format!("`{key}`")));
    assert!(found.is_empty(), "docs/reference/config.md lacks {found:?}");
}

#[test]
fn help_has_examples_and_shells_have_completions() {
    assert!(Scratch::new().raw(&["--help"]).stdout.contains("tarex identify rig.yaml"));
    assert!(Scratch::new().raw(&["completions", "bash"]).stdout.contains("certify"));
}
