//! A sweep's outcomes as tables.

use serde_json::{Value, json};

use crate::config::{Grid, METRICS};
use crate::present::csv_files::{as_text, to_csv};
use crate::present::numbers::{digits, number};
use crate::present::report::Table;
use crate::workflow::result::{Trial, TrialStatus};

/// A grid value in short: a section that holds only a `type` goes by that.
pub fn label(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Number(value) => digits(value.as_f64().unwrap_or_default(), 12),
        Value::Object(entries) if entries.len() == 1 && entries.contains_key("type") => {
            label(&value["type"])
        }
        other => other.to_string(),
    }
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::Number(exact) => exact.to_string(),
        other => as_text(&label(other)),
    }
}

/// One row for each trial.
pub fn csv(grid: &Grid, outcomes: &[Trial]) -> Vec<u8> {
    let is_axis = |name: &str| grid.axes.iter().any(|axis| axis.0 == name);
    let metrics: Vec<&str> = METRICS.iter().copied().filter(|name| !is_axis(name)).collect();
    let with_seed = !is_axis("seed") || grid.repeats > 1;
    let own = ["trial"]
        .into_iter()
        .chain(with_seed.then_some(if is_axis("seed") { "trial_seed" } else { "seed" }))
        .chain(["status"]);
    let header = grid
        .axes
        .iter()
        .map(|axis| axis.0.as_str())
        .chain(own)
        .chain(metrics.iter().copied())
        .chain(["reason"])
        .map(as_text)
        .collect();
    let row = |(index, outcome): (usize, &Trial)| {
        let own = [json!(index % grid.repeats)]
            .into_iter()
            .chain(with_seed.then(|| json!(outcome.seed)))
            .chain([json!(outcome.status)]);
        let figures =
            metrics.iter().map(|name| outcome.metrics.get(*name).cloned().unwrap_or_default());
        grid.values(index)
            .cloned()
            .chain(own)
            .chain(figures)
            .chain([json!(outcome.reason)])
            .map(|value| cell(&value))
            .collect()
    };
    to_csv([header].into_iter().chain(outcomes.iter().enumerate().map(row)))
}

/// The values of one metric in some trials, ascending.
pub fn sorted<'a>(outcomes: impl IntoIterator<Item = &'a Trial>, metric: &str) -> Vec<f64> {
    let mut values: Vec<f64> =
        outcomes.into_iter().filter_map(|outcome| outcome.metrics.get(metric)?.as_f64()).collect();
    values.sort_by(f64::total_cmp);
    values
}

pub fn median(sorted: &[f64]) -> Option<f64> {
    Some(sorted.get(sorted.len() / 2)?.midpoint(sorted[(sorted.len() - 1) / 2]))
}

/// One row for each point, for the report.
pub fn overview(grid: &Grid, outcomes: &[Trial]) -> Table {
    const MOST_ROWS: usize = 300;
    let header = grid
        .axes
        .iter()
        .map(|axis| axis.0.as_str())
        .chain(["succeeded", "median energy", "first reason for failing"])
        .map(String::from)
        .collect();
    let row = |(point, trials): (usize, &[Trial])| {
        let succeeded = trials.iter().filter(|trial| trial.status == TrialStatus::Ok).count();
        let failed = trials.iter().find(|trial| !trial.reason.is_empty());
        // A journal of the first release has only the whole reason.
        let reason =
            failed.map_or("", |it| if it.cause.is_empty() { &it.reason } else { &it.cause });
        let figures = [
            format!("{succeeded} of {}", trials.len()),
            median(&sorted(trials, "design.energy")).map_or("–".into(), number),
            reason.into(),
        ];
        grid.values(point * grid.repeats).map(label).chain(figures).collect()
    };
    let caption = if outcomes.len() > MOST_ROWS * grid.repeats {
        format!("The first {MOST_ROWS} points")
    } else {
        "Each point".into()
    };
    Table {
        caption,
        rows: [header]
            .into_iter()
            .chain(outcomes.chunks(grid.repeats).enumerate().take(MOST_ROWS).map(row))
            .collect(),
    }
}
