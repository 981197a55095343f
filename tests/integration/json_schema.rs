//! A validator for the part of JSON Schema that tarex's schemas use. Any other keyword panics.

use serde_json::Value;

pub fn accepts(root: &Value, value: &Value) -> bool {
    is_valid(root, root, value)
}

fn is_valid(root: &Value, schema: &Value, value: &Value) -> bool {
    let Some(keywords) = schema.as_object() else { return *schema == true };
    let list = |rule: &Value| rule.as_array().cloned().unwrap_or_else(|| vec![rule.clone()]);
    let matching = |rule: &Value| list(rule).iter().filter(|it| is_valid(root, it, value)).count();
    let entries = || value.as_object().into_iter().flatten();
    let items = || value.as_array().into_iter().flatten();
    let same =
        |other: &Value| other == value || (other.is_number() && other.as_f64() == value.as_f64());
    keywords.iter().all(|(keyword, rule)| match keyword.as_str() {
        "$ref" => is_valid(root, root.pointer(&rule.as_str().unwrap()[1..]).unwrap(), value),
        "type" => list(rule).iter().any(|name| has_type(value, name.as_str().unwrap())),
        "const" => same(rule),
        "enum" => list(rule).iter().any(same),
        "anyOf" => matching(rule) > 0,
        "oneOf" => matching(rule) == 1,
        "allOf" => matching(rule) == list(rule).len(),
        "not" => matching(rule) == 0,
        "required" => {
            !value.is_object()
                || list(rule).iter().all(|key| value.get(key.as_str().unwrap()).is_some())
        }
        "properties" => {
            entries().all(|(key, it)| rule.get(key).is_none_or(|own| is_valid(root, own, it)))
        }
        "additionalProperties" => entries().all(|(key, it)| {
            let is_pattern =
                schema["patternProperties"].get("^x-").is_some() && key.starts_with("x-");
            is_pattern || schema["properties"].get(key).is_some() || is_valid(root, rule, it)
        }),
        "items" => items().all(|item| is_valid(root, rule, item)),
        "prefixItems" => items().zip(list(rule)).all(|(item, own)| is_valid(root, &own, item)),
        "minItems" => !value.is_array() || Some(items().count() as u64) >= rule.as_u64(),
        "maxItems" => Some(items().count() as u64) <= rule.as_u64(),
        "minimum" => !value.is_number() || value.as_f64() >= rule.as_f64(),
        "$schema" | "$defs" | "title" | "description" | "default" | "format"
        | "patternProperties" => true,
        other => panic!("the validator does not know `{other}`"),
    })
}

fn has_type(value: &Value, name: &str) -> bool {
    match name {
        "null" => value.is_null(),
        "boolean" => value.is_boolean(),
        "number" => value.is_number(),
        "integer" => value.as_f64().is_some_and(|number| number.fract() == 0.0),
        "string" => value.is_string(),
        "array" => value.is_array(),
        "object" => value.is_object(),
        other => panic!("`{other}` is no type"),
    }
}
