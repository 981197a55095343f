//! The config keys that mend what the reader of logs reports.

use std::f64::consts::TAU;

use tarex_logs::{Column, ErrorKind, NoteKind};

use crate::config::closest;

/// `text` as YAML needs it within brackets.
pub fn scalar(text: &str) -> String {
    let is_plain = text.starts_with(char::is_alphabetic)
        && text.chars().all(|c| c.is_alphanumeric() || " _./-".contains(c))
        && !["true", "false", "null"].contains(&text.to_lowercase().as_str());
    if is_plain { text.into() } else { format!("'{}'", text.replace('\'', "''")) }
}

/// What to set, for errors whose own message cannot know the config. `keys` name each column.
pub fn for_error(kind: &ErrorKind, keys: &[&str]) -> Option<String> {
    let key = |wanted: &Option<usize>| wanted.and_then(|at| keys.get(at)).unwrap_or(&"data.time");
    // Signals have no keys, and cannot skip a row.
    let is_log = !keys.is_empty();
    Some(match kind {
        ErrorKind::NoColumn { column, wanted, known } => {
            let similar =
                column.name().and_then(|it| closest(it, known.iter().map(String::as_str)));
            let hint = similar.map_or(String::new(), |name| format!(" Did you mean `{name}`?"));
            format!("set `{}` from them.{hint}", key(wanted))
        }
        ErrorKind::NoHeader { width, .. } => by_position(*width, keys),
        ErrorKind::NoPosition { wanted, .. } => {
            format!("correct `{}`, which counts from 1", key(wanted))
        }
        ErrorKind::AmbiguousColumn { .. } => {
            "choose one by its full heading or its position, or rename one".into()
        }
        ErrorKind::UnknownTimeUnit { .. } => format!(
            "set `data.time_unit`{} to one of ns, us, ms, s, min, h and d",
            if is_log { ", or `--time-unit`," } else { "" }
        ),
        ErrorKind::AmbiguousTimeColumn { .. } => "if one holds for all values, set `data.time` to \
            its position; else name each after its values, as in `time_u` and `time_y`"
            .into(),
        ErrorKind::PositionOfTime { position, .. } => {
            format!("for the heading, put it in quotes in `data`, as in `['{position}']`")
        }
        ErrorKind::ColumnUsedTwice { .. } => "name each column once in `data`".into(),
        ErrorKind::NoSheet { .. } => "set `data.sheet` to one of them".into(),
        ErrorKind::AmbiguousSheet { .. } => "choose one with `data.sheet`".into(),
        ErrorKind::NotANumber { cell, .. } if is_log => format!(
            "correct it or, if it stands for a missing value, skip such rows with \
             `data.missing: [{}]`",
            scalar(cell)
        ),
        ErrorKind::NotANumber { .. } => "correct it".into(),
        ErrorKind::AmbiguousDecimal { .. } => "set `data.decimal` to `point` or `comma`".into(),
        ErrorKind::NoCompleteRow { .. } => "check the file and `data`".into(),
        ErrorKind::NeverShareARow { .. }
        | ErrorKind::DifferentRates { .. }
        | ErrorKind::DifferentSampleTimes { .. } => {
            "resample to one sample time with `data.resample: true`, or give it in seconds".into()
        }
        ErrorKind::SplitOverSources { .. } => {
            "if they are of one experiment, join them with `data.resample: true`".into()
        }
        ErrorKind::AmbiguousClock { .. } => "set `data.time_unit` to `min` or `s`".into(),
        ErrorKind::CoarseOrGaps { .. } => "state the true sample time in \
                                           `experiment.sample_time`"
            .into(),
        ErrorKind::TimeDoesNotRise => {
            "sort it oldest first, log the time with more digits, or correct `data.time`".into()
        }
        ErrorKind::NeedsTime => {
            "name one in `data.time`. For a window, `experiment.sample_time` will do as well".into()
        }
        ErrorKind::EmptyWindow { .. } => "correct `data.window`, which counts from there".into(),
        ErrorKind::ShorterThanDelay { .. } => "correct `data.delay`, which counts samples".into(),
        ErrorKind::FinerThanLog { own, .. } => format!(
            "set `data.resample`, and any stated sample time, to {own} or more; or correct \
             `data.time_unit`"
        ),
        ErrorKind::TooManyValues { .. } => {
            "use less of them with `data.window` or `data.resample`".into()
        }
        _ => return None,
    })
}

/// An example that numbers the columns in the order of `keys`, after the time if one is left over.
fn by_position(width: usize, keys: &[&str]) -> String {
    let has_time = width > keys.len();
    let mut positions = 1 + usize::from(has_time)..;
    let groups = keys.chunk_by(|a, b| a == b).map(|group| {
        let own: Vec<String> =
            positions.by_ref().take(group.len()).map(|at| at.to_string()).collect();
        format!("{}: [{}]", group[0].trim_start_matches("data."), own.join(", "))
    });
    let entries: Vec<String> =
        has_time.then(|| "time: 1".into()).into_iter().chain(groups).collect();
    format!("choose the columns by position, as in `data: {{{}}}`", entries.join(", "))
}

/// A sentence to follow the note.
pub fn for_note(kind: &NoteKind) -> Option<String> {
    Some(match kind {
        NoteKind::NoTime => "Name one in `data.time`.".into(),
        NoteKind::PositionNotHeading { position, .. } => {
            format!("For that one, put it in quotes in `data`, as in `['{position}']`.")
        }
        NoteKind::UnitOverridden { .. } => {
            "If the heading is right, remove `data.time_unit`.".into()
        }
        NoteKind::UnitFromSampleTime { .. } => "If it is not, set `data.time_unit`.".into(),
        NoteKind::Held { seconds: Some(seconds), .. } => {
            format!("Resample to the sensor's own rate with `data.resample: {seconds}`.")
        }
        NoteKind::Held { .. } => {
            "With a time column, `data.resample: true` resamples to the sensor's own rate.".into()
        }
        NoteKind::Wraps { column, period, .. } => {
            let name = match column {
                Column::Name(name) => scalar(name),
                Column::Position(position) => position.to_string(),
            };
            let is_angle = [TAU, 360.0].contains(period);
            let value =
                if is_angle { format!("[{name}]") } else { format!("{{{name}: {period}}}") };
            format!("Unwrap it with `data.unwrap: {value}`.")
        }
        _ => return None,
    })
}
