//! `--set path.to.key=VALUE`, and the values of a sweep.

use serde_json::{Map, Value};

use super::capacity::YAML_DEPTH;
use super::error::{Error, Result};
use super::yaml;

/// Keys that say the same thing in different ways: setting one drops the others.
const ALTERNATIVES: [&[&str]; 3] = [
    &["radius", "weight"],
    &["frequencies", "frequencies_hz", "band_hz"],
    &["rms", "times_residual"],
];

/// The bounds in `controller`. Like every key of `limits`, only an explicit null removes them.
const CONTROLLER_LIMITS: [&str; 2] = ["max_sensitivity", "max_noise_gain"];

pub fn parse(assignment: &str) -> Result<(&str, Value)> {
    let fail = |why: &str| Error::at_key(format!("--set {assignment}"), why);
    let (key, text) =
        assignment.split_once('=').ok_or_else(|| fail("has no `=`; write `path.to.key=VALUE`"))?;
    let (value, _) = yaml::parse(text).map_err(|error| fail(&error.message))?;
    // A comment or a stray `---` is null too, and must not remove a key.
    if value.is_null() && !["null", "~"].contains(&text.trim().to_lowercase().as_str()) {
        return Err(fail("has no value; give one, or `null` to remove the key"));
    }
    Ok((key.trim(), value))
}

/// Creates missing sections on the way. Null removes the key. A replaced section keeps the limits
/// that `value` does not name.
pub fn set(tree: &mut Value, key: &str, mut value: Value) -> Result<()> {
    let dotted = key.replace('[', ".").replace(']', "");
    let parts: Vec<&str> = dotted.split('.').collect();
    if parts.contains(&"") || parts.len() > YAML_DEPTH {
        return Err(Error::at_key(key, "is no key; write a path such as `goal.radius`"));
    }
    match (&parts[..], &mut value) {
        ([section], Value::Object(entries)) => keep_limits(section, &tree[section], entries),
        // The fingerprint identifies the result that is being replaced.
        (["prior", "from"], _) => set(tree, "prior.fingerprint", Value::Null)?,
        _ => {}
    }
    let mut node = tree;
    for (at, &part) in parts.iter().enumerate() {
        if node.is_null() {
            *node = Map::new().into();
        }
        let outer = parts[..at].join(".");
        node = match node {
            Value::Object(entries) => {
                if value.is_null() && (at + 1 == parts.len() || !entries.contains_key(part)) {
                    entries.shift_remove(part);
                    return Ok(());
                }
                if let Some(group) = ALTERNATIVES.iter().find(|it| at == 1 && it.contains(&part)) {
                    entries.retain(|name, _| name == part || !group.contains(&name.as_str()));
                }
                entries.entry(part).or_insert(Value::Null)
            }
            Value::Array(items) => {
                let length = items.len();
                let item = part.parse().ok().and_then(|index: usize| items.get_mut(index));
                item.ok_or_else(|| {
                    let message =
                        format!("`{outer}` is a list of {length}; give an index, counted from 0");
                    Error::at_key(key, message)
                })?
            }
            _ => {
                let message =
                    format!("`{outer}` is a single value, with no keys inside; set it as a whole");
                return Err(Error::at_key(key, message));
            }
        };
    }
    *node = value;
    Ok(())
}

/// Copies the limits that `replacement` does not name from the `previous` value of `section`.
fn keep_limits(section: &str, previous: &Value, replacement: &mut Map<String, Value>) {
    for (key, value) in previous.as_object().into_iter().flatten() {
        if section == "limits" || (section == "controller" && CONTROLLER_LIMITS.contains(&&**key)) {
            replacement.entry(key).or_insert_with(|| value.clone());
        }
    }
}
