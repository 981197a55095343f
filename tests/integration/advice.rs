//! Advice names the real cause, and only remedies that help and are not in use already.

use crate::support::{Ran, Scratch, case, figure, repository};

#[track_caller]
fn avoids(ran: &Ran, phrases: &[&str]) {
    for phrase in phrases {
        assert!(!ran.stderr.contains(phrase), "`{phrase}` in: {}", ran.stderr);
    }
}

#[test]
fn more_steps_are_advised_only_where_they_help() {
    let scratch = Scratch::new();
    let futile = scratch.tarex(&["design", &repository("tests/faults/add_steps.yaml")], &[]);
    futile.says(3, &["limits.input", "wider than the prior", "does not help"]);
    avoids(&futile, &["add steps", "objective: accuracy"]);

    let helped = scratch.tarex(&["design", "small.yaml"], &["limits.input=2.4"]);
    helped.says(3, &["add steps"]);
    let steps = format!("experiment.steps={}", helped.number_after("add steps: "));
    scratch.tarex(&["design", "small.yaml"], &["limits.input=2.4", &steps]).ok();
}

#[test]
fn a_set_with_unstable_plants_is_named_as_the_cause() {
    let scratch = Scratch::new();
    let config = "states: [T]\ninputs: [heater]\ndisturbance: {type: energy, bound: 12.3}\n\
                  goal: {radius: 0.001}\nexperiment: {steps: 600}\n";
    scratch.write("heater.yaml", config);
    let log = repository("tests/faults/noisy_heater.csv");
    scratch.tarex(&["identify", "heater.yaml", &log], &[]).result(3);
    scratch.write("first.json", scratch.read("out/result.json"));
    let [from, unlimited] = ["prior.from=first.json", "limits={input: none, state: none}"];

    let refused = scratch.tarex(&["design", "heater.yaml"], &[from, unlimited]);
    refused.says(3, &["unstable plants"]);
    avoids(&refused, &["pilot", "use `bounds"]);
    let sampled =
        scratch.tarex(&["design", "heater.yaml"], &[from, unlimited, "bounds.type=scenario"]);
    sampled.says(0, &["unstable plants", "times as large"]);
    avoids(&sampled, &["pilot", "type: scenario"]);
}

#[test]
fn no_key_is_advised_that_is_set_already() {
    let scratch = Scratch::new();
    let design = |settings: &[&str]| scratch.tarex(&["design", "small.yaml"], settings);
    design(&["prior.radius=0.9"]).says(3, &["experiment.rounds"]);
    avoids(&design(&["prior.radius=0.9", "experiment.rounds=2"]), &["experiment.rounds"]);
    design(&["prior.A=[[3, 1], [0, 1]]"]).says(3, &["prior.continuous"]);
    let continuous = design(&["prior.A=[[3, 1], [0, 1]]", "prior.continuous=true"]);
    continuous.says(3, &["unstable"]);
    avoids(&continuous, &["prior.continuous"]);
}

#[test]
fn an_energy_far_from_the_floor_is_explained() {
    let scratch = Scratch::new();
    let ran = scratch.raw(&["design", &case("two_mass_wide"), "--set", "bounds.type=nominal"]);
    assert!(ran.stdout.contains("below the lower bound") && !ran.stdout.contains("times that"));
    let far = scratch.tarex(&["design", &case("two_mass_loose")], &[]);
    assert!(figure(&far.ok(), "design.energy") > 10.0 * figure(&far.ok(), "design.floor"));
    far.says(0, &["times the lower bound"]);
}
