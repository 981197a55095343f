//! The schemas against the parser, and against real results.

use serde_json::{Value, json};
use tarex::config::{self, Config};
use tarex::workflow::{self, Monitor, Source};

use crate::json_schema::accepts;
use crate::support::{SMALL, repository};

/// The place of every value in a tree.
fn pointers(value: &Value, at: String, found: &mut Vec<String>) {
    for (key, inner) in value.as_object().into_iter().flatten() {
        pointers(inner, format!("{at}/{key}"), found);
    }
    for (index, inner) in value.as_array().into_iter().flatten().enumerate().take(1) {
        pointers(inner, format!("{at}/{index}"), found);
    }
    found.extend(Some(at).filter(|at| !at.is_empty()));
}

#[test]
fn the_schema_and_the_parser_accept_the_same_configs() {
    let schema = config::schema();
    let values = json!([
        null, true, 0, 1, 3.0, -1, 0.5, "text", [], [1], [1, 2], [45, 10, 3], [[1, 2]], [1, [2]],
        ["a"], [{"name": "a"}], [["a", "V"]], {}, {"peak": null}, {"other": 1}, {"type": 0}
    ]);
    let others = [
        "input={type: chirp, band_hz: [0, 1], amplitude: 1}",
        "plant={type: linear, A: 1, B: 1, continuous: true}",
        "bounds={type: scenario}",
        "method={type: spectral}",
        "feedback={type: robust, Q: 1}",
        "disturbance={type: from_plant}",
        "prior={around_plant: random, weight: 1, sample_time: 1}",
        "sweep={command: run, grid: {seed: [1]}, trials: 2, plots: [{x: seed, y: [design.peak]}]}",
    ];
    let mut config = Config::from_file(repository("tests/fixtures/v1/config.yaml")).unwrap();
    let first = config.resolved().unwrap();
    for other in others {
        config.assign(other).unwrap();
    }
    let mut rig = Config::from_file(repository("examples/heater.yaml")).unwrap();
    rig.assign("model.nb=1").unwrap().assign("data.validation={outputs: [y]}").unwrap();
    rig.assign("data.window=[0, 9]").unwrap().assign("data.resample=true").unwrap();
    let (mut accepted, mut differences) = (0, Vec::new());
    for base in [first, config.resolved().unwrap(), rig.resolved().unwrap()] {
        let mut places = Vec::new();
        pointers(&base, String::new(), &mut places);
        for (place, value) in places.iter().flat_map(|at| (0..21).map(move |it| (at, it))) {
            let mut changed = base.clone();
            *changed.pointer_mut(place).unwrap() = values[value].clone();
            // A file that is named but absent is no matter of form.
            let parsed = match Config::from_value(changed.clone()).unwrap().resolved() {
                Ok(_) | Err(config::Error::File { .. }) => true,
                Err(_) => false,
            };
            accepted += usize::from(parsed);
            if parsed != accepts(&schema, &changed) {
                differences.push(format!("{place} = {}: parsed {parsed}", values[value]));
            }
        }
    }
    assert!(differences.is_empty(), "{differences:#?}");
    assert!(accepted > 500, "{accepted}");
}

#[test]
fn every_kind_of_result_fits_the_result_schema() {
    let schema = workflow::result_schema();
    let monitor = Monitor::default();
    let fixture = |name: &str| repository(&format!("tests/fixtures/v1/{name}"));
    let full = Config::from_file(fixture("config.yaml")).unwrap();
    let small =
        |assignment: &str| Config::from_yaml(SMALL).unwrap().assign(assignment).unwrap().clone();
    let mut results = [
        workflow::run(&full, &monitor),
        workflow::run(&Config::from_yaml(crate::rigs::RIG).unwrap(), &monitor),
        workflow::identify(&full, Source::file(fixture("log.csv")), &monitor),
        workflow::certify(&full, &Source::file(fixture("input.csv")), &monitor),
        workflow::design(&small("method.type=spectral"), &monitor),
        workflow::design(&small("bounds={type: scenario, delta: 0.3}"), &monitor),
    ]
    .map(|outcome| serde_json::to_value(outcome.unwrap()).unwrap())
    .to_vec();
    let study = workflow::sweep(&small("sweep={grid: {seed: [1]}}"), &monitor).unwrap();
    results.push(serde_json::to_value(study).unwrap());
    for result in &mut results {
        assert!(accepts(&schema, result), "{result:#}");
        result["notes"] = 3.into();
        assert!(!accepts(&schema, result));
    }
    results[0]["notes"] = json!([]);
    results[0]["estimate"]["A"] = json!([1, 2]);
    assert!(!accepts(&schema, &results[0]));
}
