//! An error as its message and its facts, from which Python makes the exception.
//!
//! A `reason` is a variant's name and a fact is a field's. `test_error_reasons.py` pins them.

use std::fmt::Debug;

use pyo3::exceptions::PyException;
use pyo3::{PyErr, create_exception};
use serde_json::{Value, json};
use tarex::config;
use tarex::present::WriteError;
use tarex::workflow::result::{Note, Refusal};
use tarex::workflow::{DataError, Error};

create_exception!(_native, Failure, PyException, "Its arguments are a message, and facts as JSON.");

pub fn raised(error: impl Into<Error>) -> PyErr {
    let error = error.into();
    let general =
        json!({"kind": get_variant_name(&error.kind()), "origin": get_variant_name(&error)});
    Failure::new_err((error.to_string(), merge_objects(general, collect_facts(&error)).to_string()))
}

pub fn unwritten(error: WriteError) -> PyErr {
    let details = match &error {
        WriteError::NotAFolder(path) | WriteError::WouldOverwrite(path) => {
            json!({"path": path.to_string_lossy()})
        }
        WriteError::Conflict { directory, names, .. } => {
            json!({"path": directory.to_string_lossy(), "detail": names.join(", ")})
        }
        WriteError::Unwritable(path, cause) => {
            json!({"path": path.to_string_lossy(), "detail": cause.to_string()})
        }
    };
    let facts =
        merge_objects(json!({"kind": "other", "origin": "write"}), add_reason(&error, details));
    Failure::new_err((error.to_string(), facts.to_string()))
}

/// The name of an enum's variant in snake case, which also covers variants that are added later.
fn get_variant_name(value: &impl Debug) -> String {
    let mut name = String::new();
    for letter in format!("{value:?}").chars().take_while(char::is_ascii_alphanumeric) {
        name.extend((letter.is_ascii_uppercase() && !name.is_empty()).then_some('_'));
        name.push(letter.to_ascii_lowercase());
    }
    name
}

/// Merges two JSON objects. `specific` overrides `general`.
fn merge_objects(mut general: Value, specific: Value) -> Value {
    if let (Value::Object(all), Value::Object(more)) = (&mut general, specific) {
        all.extend(more);
    }
    general
}

fn add_reason(cause: &impl Debug, facts: Value) -> Value {
    merge_objects(json!({"reason": get_variant_name(cause)}), facts)
}

/// The listed fields of whichever of the variants `$value` is.
macro_rules! fields {
    ($value:expr, $enum:ident: $($variant:ident { $($field:ident),+ }),+ $(,)?) => {
        match $value {
            $($enum::$variant { $($field,)+ .. } => json!({ $((stringify!($field)): $field),+ }),)+
            _ => json!({}),
        }
    };
}

fn collect_facts(error: &Error) -> Value {
    let format_notes = |notes: &[Note]| notes.iter().map(Note::to_string).collect::<Vec<_>>();
    let facts = match error {
        Error::Config(error) => collect_config_facts(error),
        Error::Data(error) => collect_data_facts(error),
        Error::Refused(refusal) => collect_refusal_facts(refusal),
        Error::CannotExplore { goal, exploring, .. } => merge_objects(
            collect_refusal_facts(exploring),
            json!({"goal": collect_refusal_facts(goal)}),
        ),
        Error::PilotBreaksLimit(it) => {
            json!({"limit": it.kind.key(), "channel": it.channel.name, "reached": it.reached})
        }
        Error::BoundContradicted { bound, least, least_per_step, notes, .. } => json!({
            "bound": bound,
            "least": least,
            "least_per_step": least_per_step,
            "notes": format_notes(notes),
        }),
        Error::RmsContradicted { output, bound, least, notes, .. } => {
            let notes = format_notes(notes);
            json!({"channel": output.name, "bound": bound, "least": least, "notes": notes})
        }
        Error::Simulation(cause) => add_reason(cause, json!({})),
        _ => json!({}),
    };
    add_reason(error, facts)
}

fn collect_config_facts(error: &config::Error) -> Value {
    match error {
        config::Error::Setting(setting) => json!({
            "reason": "invalid",
            "key": setting.key,
            "file": setting.file.as_ref().map(|file| file.to_string_lossy()),
            "line": setting.line,
        }),
        config::Error::File { key, error, .. } => {
            let file = error.place.as_ref().map(|place| &place.source);
            merge_objects(collect_log_facts(error), json!({"key": key, "file": file}))
        }
        other => add_reason(other, json!({})),
    }
}

fn collect_data_facts(error: &DataError) -> Value {
    let facts = match error {
        DataError::Unreadable { error, .. } => collect_log_facts(error),
        DataError::UnitDiffers(it) => json!({
            "source": it.source,
            "channel": it.channel,
            "found": it.found,
            "stated": it.stated,
        }),
        other => fields!(other, DataError:
            ColumnsUnknown { key, source },
            ReferenceUnknown { source, channel },
            LogsAtOtherRate { measured, stated },
            SignalAtOtherRate { source, measured, stated },
            SignalTooShort { source, steps, least },
        ),
    };
    add_reason(error, facts)
}

fn collect_log_facts(error: &tarex_logs::Error) -> Value {
    use tarex_logs::ErrorKind;
    let place = error.place.as_ref().map(|it| json!({"source": it.source, "line": it.line}));
    let details = fields!(&error.kind, ErrorKind:
        NoColumn { column, known },
        NoHeader { column },
        ColumnUsedTwice { column },
        NotANumber { cell, column },
        UnequalLengths { first, first_length, second, second_length },
        DifferentRates { column },
    );
    merge_objects(add_reason(&error.kind, details), place.unwrap_or_default())
}

fn collect_refusal_facts(refusal: &Refusal) -> Value {
    use tarex_core::Error::{Infeasible, LimitBroken, LimitsConflict};
    use tarex_core::Infeasibility::*;
    let get_name = |regressor: &_| refusal.channel(*regressor).map(|channel| &channel.name);
    // Core has indices where Python has channel names.
    let names = match &refusal.cause {
        LimitsConflict { kind, channel, .. }
        | LimitBroken { kind, channel, .. }
        | Infeasible(DisturbanceCancelsExcitation { kind, channel, .. }) => {
            json!({"channel": refusal.limited(*kind, *channel).map(|channel| &channel.name)})
        }
        Infeasible(ZeroRegressor { regressor } | ConstantRegressor { regressor }) => {
            json!({"channel": get_name(regressor)})
        }
        Infeasible(DependentRegressor { regressor, others }) => {
            let others: Vec<_> = others.iter().map(get_name).collect();
            json!({"channel": get_name(regressor), "others": others})
        }
        _ => json!({}),
    };
    let output = refusal.output.map_or(json!({}), |output| json!({"output": output}));
    merge_objects(merge_objects(output, json!(refusal.cause)), names)
}
