//! What the arguments of `identify` and `tune` mean: a config and logs, or logs and their columns.

use std::path::{Path, PathBuf};

use super::arguments::LogArguments;
use super::failure::{Failure, Result, Status};
use crate::config::Config;
use crate::present::first_log::{ask_for_columns, quoted};
use crate::workflow::data::Survey;
use crate::workflow::{self, Column, Source};

fn is_named_as_config(path: &Path) -> bool {
    let suffix = path.extension().unwrap_or_default();
    ["yaml", "yml", "json"].iter().any(|known| suffix.eq_ignore_ascii_case(known))
}

impl LogArguments {
    /// Whether columns stand in place of a config.
    pub fn has_columns(&self) -> bool {
        !self.inputs.is_empty()
    }

    /// The logs to fit.
    pub fn fitted(&self) -> Vec<&PathBuf> {
        self.has_columns().then_some(&self.first).into_iter().chain(&self.logs).collect()
    }

    /// Advice names keys, so it has to say where they go if there is no config.
    pub fn explained(&self, mut failure: Failure) -> Failure {
        if self.has_columns() {
            failure.message += "\nWithout a config, --inputs and --outputs name the columns, and \
                --set KEY=VALUE gives any other key.";
        }
        failure
    }

    /// The config of the `command`, before any override.
    pub fn config(&self, command: &str) -> Result<Config> {
        let mut config = self.read_config(command)?;
        if let Some(name) = &self.setpoint {
            config.set(
                "data.setpoint",
                serde_json::json!(name.parse().map_or(name.as_str().into(), Column::Position)),
            )?;
        }
        if let Some(unit) = &self.time_unit {
            config.set("data.time_unit", serde_json::json!(unit))?;
        }
        Ok(config)
    }

    fn read_config(&self, command: &str) -> Result<Config> {
        let (path, log) = (&self.first, Source::file(&self.first));
        let refusal = |message: &str| {
            Err(Failure::new(Status::BadInput, format!("{}: {message}", path.display())))
        };
        if self.has_columns() {
            if is_named_as_config(path) {
                return refusal(
                    "is a config, but --inputs and --outputs stand in place of one; leave it out, \
                     or name the columns in its `data.inputs` and `data.outputs`",
                );
            }
            let [inputs, outputs] = [&self.inputs, &self.outputs].map(|it| columns(it, &log));
            return Ok(workflow::config_for_log(&log, &inputs, &outputs)?);
        }
        let error = match Config::from_file(path) {
            Ok(_) if command == "identify" && self.logs.is_empty() => {
                return refusal("is a config; give the <LOGS> to fit after it");
            }
            Ok(config) => return Ok(config),
            Err(error) => error,
        };
        let survey = (path.is_file() && !is_named_as_config(path)).then(|| Survey::of(&log));
        let survey = survey.flatten().ok_or(error)?;
        let paths = [path].into_iter().chain(&self.logs).map(|it| quoted(it.display()));
        let command = format!("tarex {command} {}", paths.collect::<Vec<_>>().join(" "));
        Err(Failure::new(Status::BadInput, ask_for_columns(&command, path, &survey)))
    }
}

/// A number is a position, as in a config. A heading of the `log` may have a comma, as in `X(:,2)`.
fn columns(typed: &[String], log: &Source) -> Vec<Column> {
    let is_heading = |name: &str| log.has_column(name, &Default::default()).unwrap_or(false);
    let column = |name: &str| name.parse().map_or(name.into(), Column::Position);
    let names = typed.iter().flat_map(|text| match text.contains(',') && !is_heading(text) {
        true => text.split(',').map(str::trim).collect(),
        false => vec![text.as_str()],
    });
    names.map(column).collect()
}
