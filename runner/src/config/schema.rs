//! The JSON Schema of configs. It accepts exactly the configs that can be read as sections.

use serde_json::{Value, json};

use super::references::{MATRIX_KEYS, MATRIX_SECTIONS};
use super::sections::{FORMAT_VERSION, Sections};

/// The sections that `type:` chooses, each with the type that holds if it is left out.
pub(super) const TYPED_SECTIONS: [(&str, Option<&str>); 6] = [
    ("plant", None),
    ("disturbance", None),
    ("input", Some("multisine")),
    ("bounds", Some("robust_lmi")),
    ("method", Some("finite_time")),
    ("solver", Some("clarabel")),
];

/// The JSON Schema of configs, for editors. It covers keys and types; `check` finds the rest.
pub fn schema() -> Value {
    let mut schema = schemars::schema_for!(Sections).to_value();
    schema["title"] = "tarex config".into();
    schema["patternProperties"] =
        json!({"^x-": {"description": "Ignored; a place for YAML anchors"}});
    schema["properties"]["version"] =
        json!({"description": "The version of the format.", "const": FORMAT_VERSION});
    if let Some(forms) = schema["$defs"]["Numbers"]["anyOf"].as_array_mut() {
        forms.retain(|form| form["type"] != "string");
    }
    for (section, _) in TYPED_SECTIONS.iter().filter(|section| section.1.is_some()) {
        if let Some(default) = schema["$defs"][capitalised(section)]["oneOf"][0].as_object_mut() {
            default.remove("required");
        }
    }
    let names = schema["properties"].as_object().into_iter().flatten();
    for name in names.map(|entry| entry.0.clone()).collect::<Vec<_>>() {
        // An empty section counts as left out, but an empty value inside one is a mistake.
        let section = &mut schema["properties"][&name];
        *section = widened(section.take(), json!({"type": "null"}));
        for typename in [capitalised(&name), format!("{}Section", capitalised(&name))] {
            if let Some(definition) = schema["$defs"].get_mut(typename) {
                adjust_keys(definition, MATRIX_SECTIONS.contains(&name.as_str()));
            }
        }
    }
    schema
}

/// Refuses null for each key of a section, and lets a file name stand for a matrix.
fn adjust_keys(section: &mut Value, has_matrices: bool) {
    for choice in section.get_mut("oneOf").and_then(Value::as_array_mut).into_iter().flatten() {
        adjust_keys(choice, has_matrices);
    }
    let keys = section.get_mut("properties").and_then(Value::as_object_mut);
    for (key, schema) in keys.into_iter().flatten() {
        if has_matrices && MATRIX_KEYS.contains(&key.as_str()) {
            let file = json!({"type": "string", "description": "A file that holds the matrix"});
            *schema = widened(schema.take(), file);
        }
        if let Some(schema) = schema.as_object_mut() {
            schema.insert("not".into(), json!({"type": "null"}));
            schema.retain(|keyword, value| keyword != "default" || !value.is_null());
        }
    }
}

fn widened(schema: Value, other: Value) -> Value {
    let description = schema["description"].as_str().unwrap_or_default();
    json!({"description": description, "anyOf": [schema, other]})
}

fn capitalised(section: &str) -> String {
    section[..1].to_uppercase() + &section[1..]
}

/// The built-in values of a section's `type`, for messages.
pub(super) fn types_of(section: &str) -> String {
    let schema = schema();
    let choices = schema["$defs"][capitalised(section)]["oneOf"].as_array().into_iter().flatten();
    let names = choices.filter_map(|choice| choice["properties"]["type"]["const"].as_str());
    names.map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}
