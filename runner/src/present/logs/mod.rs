//! Errors and notes about logs, each with the config key that mends it.

mod remedies;

use std::fmt;

use tarex_logs::Summary;

use super::numbers::{digits, listed, number};
use super::summary::Facts;
use crate::workflow::{DataError, DataNote, UnitMismatch};

impl Facts {
    /// `used` says how much of the logs was fitted, such as "200 transitions".
    pub fn logs(&mut self, logs: &Summary, used: &str) {
        let rate =
            logs.sample_time.map_or(String::new(), |time| format!(", every {} s", number(time)));
        let rows = match logs.resampled_from_rows {
            Some(rows) => format!("{rows} resampled rows"),
            None => format!("{} rows", logs.rows),
        };
        self.add("data", format!("{used} from {rows} in {} file(s){rate}", logs.files));
        let counts = [
            (logs.rows_with_missing_values, "row(s) with a missing value"),
            (logs.time_gaps, "gap(s) in time"),
            (logs.repeated_rows, "repeated row(s)"),
            (logs.text_rows, "row(s) of text"),
        ];
        let skipped =
            listed(counts.map(|(count, what)| (count > 0).then(|| format!("{count} {what}"))));
        if !skipped.is_empty() {
            self.add("skipped", skipped);
        }
    }
}

impl fmt::Display for UnitMismatch {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Self { source, channel, found, stated } = self;
        write!(out, "{source} gives `{channel}` in {found}, but the config in {stated}")
    }
}

impl std::error::Error for DataError {}

impl fmt::Display for DataError {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::NoLogs => write!(out, "there is nothing to identify from; give at least one log"),
            Self::Unreadable { error, keys } => match remedies::for_error(&error.kind, keys) {
                Some(remedy) => write!(out, "{error}; {remedy}"),
                None => write!(out, "{error}"),
            },
            Self::ColumnsUnknown { key, source, usual } => write!(
                out,
                "{key}: is missing, and {source} has no column `{usual}`; list the columns there, \
                 by name or, if it has no header, by position from 1"
            ),
            Self::ReferenceUnknown { source, channel } => write!(
                out,
                "{source}: does not say whether `{channel}` is absolute or a deviation from its \
                 operating point; set `data.values`"
            ),
            Self::UnitDiffers(mismatch) => {
                write!(out, "{mismatch}; convert it, or spell the unit alike")
            }
            Self::LogsAtOtherRate { measured, stated, is_priors } => write!(
                out,
                "{}: the sample time is {stated} s here, but {} s in the logs, and a model holds \
                 for one rate only; correct the sample time, or set `data.time_unit`",
                if *is_priors { "prior" } else { "experiment.sample_time" },
                number(*measured)
            ),
            Self::SignalAtOtherRate { source, measured, stated } => write!(
                out,
                "{source}: has a sample time of {} s, but the model is for {stated} s; resample \
                 it, or correct `experiment.sample_time`",
                digits(*measured, 8)
            ),
            Self::SignalTooShort { source, steps, least } => write!(
                out,
                "{source}: has {steps} steps, too few for this model; give at least {least}"
            ),
        }
    }
}

impl fmt::Display for DataNote {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Read(note) => match remedies::for_note(&note.kind) {
                Some(remedy) => write!(out, "{note} {remedy}"),
                None => write!(out, "{note}"),
            },
            Self::UnitDiffers(mismatch) => write!(out, "{mismatch}. Nothing was converted."),
            Self::Jitter(share) => write!(
                out,
                "The time stamps jitter by {:.1}% of a step. The samples are taken as evenly \
                 spaced, so real jitter counts as disturbance.",
                100.0 * share
            ),
            Self::DelayRemoved => write!(
                out,
                "The model leaves out the delay that was removed from the logs. If that delay lies \
                 in the plant and not in the logging, a controller's guarantee does not cover it."
            ),
            Self::Delay { state, input, is_further, samples, improvement } => {
                let finding = delay_finding(state.as_ref(), input.as_ref(), *samples);
                let value = match state.as_ref().or(input.as_ref()) {
                    Some(name) => format!("{{{}: {samples}}}", remedies::scalar(name)),
                    None => samples.to_string(),
                };
                let remedy = match is_further {
                    true => format!("Add `{value}` to what `data.delay` holds"),
                    false => format!("Remove the delay with `data.delay: {value}`"),
                };
                let times = number(*improvement);
                write!(
                    out,
                    "{finding}: a shift by that leaves {times} times less residual energy. \
                     {remedy}."
                )
            }
        }
    }
}

fn delay_finding(state: Option<&String>, input: Option<&String>, samples: isize) -> String {
    let count = samples.abs();
    let when = if samples > 0 { "late" } else { "early" };
    match (state, input) {
        (Some(state), _) => format!("`{state}` seems to be {count} sample(s) {when}"),
        (_, Some(input)) => format!("`{input}` seems to act {count} sample(s) {when}"),
        _ if samples > 1 => format!(
            "The states seem to be {count} sample(s) late, or the inputs to have a dead time of \
             {count} samples"
        ),
        _ => format!("The states seem to be {count} sample(s) {when}"),
    }
}
