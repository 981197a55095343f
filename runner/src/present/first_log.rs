//! What someone who has only a log is told: its columns, and the commands to go on with.

use std::path::Path;

use serde_json::Value;
use tarex_logs::Column;

use super::numbers::{amount, listed, number};

use crate::workflow::data::Survey;
use crate::workflow::first_log::NextTest;

pub const USED: &str = "config.yaml";
pub const NEXT: &str = "next.yaml";

/// Text as one word of a shell's command.
pub fn quoted(text: impl std::fmt::Display) -> String {
    let text = text.to_string();
    let is_plain = text.chars().all(|it| it.is_alphanumeric() || "_-./".contains(it));
    if is_plain { text } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

fn typed(column: &Column) -> String {
    column.name().map_or(column.to_string(), |name| quoted(name.replace(char::is_control, " ")))
}

/// Asks for the columns of `log`, for a `command` that would be complete with them.
pub fn ask_for_columns(command: &str, log: &Path, survey: &Survey) -> String {
    let rows = survey.cut_at.map_or(String::new(), |rows| format!(" in the first {rows} rows"));
    let mut text = format!(
        "{}: is a log, so name its columns with --inputs and --outputs, or put a config before it. \
         Beside any time, it has these{rows}:\n\n",
        log.display()
    );
    for (column, [low, high]) in &survey.columns {
        let values = match low < high {
            true => format!("{} to {}", number(*low), number(*high)),
            false => format!("always {}", number(*low)),
        };
        text += &format!("  {:12} {values}\n", typed(column));
    }
    match &survey.pair {
        Some([input, output]) => format!(
            "{text}\nA guess, from which of them helps most to predict another:\n\n  {command} \
             --inputs {} --outputs {}",
            typed(input),
            typed(output)
        ),
        None => text + "\nFewer than two of them vary, so there is nothing to fit.",
    }
}

fn yaml(name: &str, comment: &str, config: &Value) -> (String, Vec<u8>) {
    let body = serde_yaml::to_string(config).expect("every key is a string");
    (name.into(), format!("# {comment}\n{body}").into())
}

pub fn used_config(config: &Value) -> (String, Vec<u8>) {
    yaml(
        USED,
        "The config that was used. It can stand before the log, in place of the flags.",
        config,
    )
}

fn in_words(next: &NextTest) -> &'static str {
    match next.is_pilot {
        true => {
            "a binary pilot, since this log leaves too much open for a proved test. It promises \
            nothing, and no limit holds for the outputs"
        }
        false => {
            "the most accurate test within this log's length and range, or within any limits that \
            you set"
        }
    }
}

pub fn next_config(next: &NextTest) -> (String, Vec<u8>) {
    yaml(NEXT, &format!("The config of {}.", in_words(next)), &next.config)
}

/// The step after a first log, whose files are in `directory`.
pub fn next_step(next: &NextTest, directory: &Path) -> String {
    let driven = next.inputs.iter().filter(|it| !it.measured_only);
    let levels =
        driven.map(|it| Some(format!("`{}` = {}", it.name, amount(it.operating_point, &it.unit))));
    format!(
        "Next, design {}. Its signal is to be added to {}.\n  tarex design {}",
        in_words(next),
        listed(levels),
        quoted(directory.join(NEXT).display())
    )
}
