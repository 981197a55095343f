//! What a refactoring must not change: the fields of both schemas, and the results of the examples.

use std::collections::BTreeSet;

use approx::assert_relative_eq;
use serde_json::Value;

use crate::support::{Scratch, figure, repository};

/// Collects "path type" and "path constant" for each field below `node`, through references.
fn collect_fields(root: &Value, node: &Value, path: &str, fields: &mut BTreeSet<String>) {
    let list = |key: &str| match &node[key] {
        Value::Null => &[][..],
        Value::Array(values) => values,
        value => std::slice::from_ref(value),
    };
    let types = list("type").iter().map(|name| name.as_str().unwrap().to_owned());
    let constants = list("const").iter().chain(list("enum")).map(Value::to_string);
    fields.extend(types.chain(constants).map(|value| format!("{path} {value}")));
    let referenced = node["$ref"].as_str().map(|target| root.pointer(&target[1..]).unwrap());
    let branches = ["anyOf", "oneOf", "allOf", "then", "else"].into_iter().flat_map(list);
    for branch in branches.chain(referenced) {
        collect_fields(root, branch, path, fields);
    }
    // Some definitions are recursive.
    if path.matches(['.', '[']).count() < 10 {
        for item in list("items").iter().chain(list("additionalProperties")) {
            collect_fields(root, item, &format!("{path}[]"), fields);
        }
        for (key, property) in node["properties"].as_object().into_iter().flatten() {
            collect_fields(root, property, &format!("{path}.{key}"), fields);
        }
    }
}

#[test]
fn no_schema_loses_a_field_a_type_or_a_constant() {
    let schemas =
        [("config", tarex::config::schema()), ("result", tarex::workflow::result_schema())];
    for (name, schema) in schemas {
        let mut fields = BTreeSet::new();
        collect_fields(&schema, &schema, "$", &mut fields);
        let pinned =
            std::fs::read_to_string(repository(&format!("tests/pinned/{name}_fields.txt")));
        for line in pinned.unwrap().lines() {
            let (path, values) = line.split_once(' ').unwrap();
            for value in values.split(' ') {
                assert!(fields.contains(&format!("{path} {value}")), "{name} lacks {path} {value}");
            }
        }
    }
}

/// Another processor rounds differently, and the searches then stop at slightly different points.
const TOLERANCE: f64 = 0.01;

#[test]
fn the_examples_keep_their_energies_and_lower_bounds() {
    for (name, energy, lower_bound) in [
        ("heater", 156404.0, 153490.9),
        ("limits", 19666.6, 19120.9),
        ("motor", 54509.2, 52212.0),
        ("two_mass", 92432.7, 86286.5),
        ("unstable_reactor", 3357.9, 3068.1),
        ("wide_prior", 17508.2, 17295.3),
    ] {
        let config = repository(&format!("examples/{name}.yaml"));
        let result = Scratch::new().tarex(&["run", &config], &[]).ok();
        assert_relative_eq!(figure(&result, "design.energy"), energy, max_relative = TOLERANCE);
        assert_relative_eq!(figure(&result, "design.floor"), lower_bound, max_relative = TOLERANCE);
    }
}

#[test]
fn the_rig_example_keeps_its_band_and_its_gains() {
    let (directory, config) = (Scratch::new(), repository("examples/rig/pilot.yaml"));
    directory.tarex(&["run", &config], &[]).ok();
    let result = directory.tarex(&["tune", &config, "out/log.csv"], &[]).ok();
    for (path, expected) in [
        ("estimate.response", 0.13557),
        ("controller.kp", 6.024),
        ("controller.ki", 0.08607),
        ("controller.kd", 105.6),
        ("controller.sensitivity", 1.598),
    ] {
        assert_relative_eq!(figure(&result, path), expected, max_relative = TOLERANCE);
    }
}
