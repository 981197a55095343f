//! The matrices of a report, in physical units.

use crate::config::Channel;
use crate::present::numbers::{at_least, digits, label};
use crate::present::report::Table;
use crate::workflow::result::{Findings, Rows, StateFindings};

fn table(
    caption: &str,
    rows: &[Channel],
    columns: &[Channel],
    cell: impl Fn(usize, usize) -> String,
) -> Table {
    let header = [String::new()].into_iter().chain(columns.iter().map(label)).collect();
    let row = |(i, channel)| {
        [label(channel)].into_iter().chain((0..columns.len()).map(|j| cell(i, j))).collect()
    };
    let rows = [header].into_iter().chain(rows.iter().enumerate().map(row)).collect();
    Table { caption: caption.into(), rows }
}

fn gain(findings: &Findings, caption: &str, gain: Option<&Rows>) -> Vec<Table> {
    let states = &findings.channels.measured;
    let of = |gain: &Rows| table(caption, &findings.inputs, states, |i, j| digits(gain[(i, j)], 6));
    gain.map(of).into_iter().collect()
}

pub(super) fn feedback(findings: &Findings, found: &StateFindings) -> Vec<Table> {
    gain(findings, "K of u = Kx + v", found.feedback.as_ref().map(|feedback| &feedback.gain))
}

pub(super) fn controller(findings: &Findings, found: &StateFindings) -> Vec<Table> {
    gain(findings, "K of u = Kx", found.controller.as_ref().and_then(|it| it.gain.as_ref()))
}

pub(super) fn model(findings: &Findings, found: &StateFindings) -> Vec<Table> {
    let Some(estimate) = &found.estimate else { return Vec::new() };
    let states = &found.states;
    let intervals = estimate.intervals.as_ref();
    let entry = |value: f64, range: Option<[f64; 2]>| {
        let width = range.map(|[low, high]| format!(" ±\u{A0}{}", at_least(0.5 * (high - low))));
        digits(value, 6) + &width.unwrap_or_default()
    };
    let a = |i: usize, j: usize| entry(estimate.model.a[(i, j)], intervals.map(|it| it.a[i][j]));
    let b = |i: usize, j: usize| entry(estimate.model.b[(i, j)], intervals.map(|it| it.b[i][j]));
    let mut tables = vec![table("A", states, states, a), table("B", states, &findings.inputs, b)];
    if let Some(offset) = &estimate.offset {
        let ranges = intervals.and_then(|intervals| intervals.offset.as_ref());
        let cell = |i: usize, _| entry(offset[i], ranges.map(|ranges| ranges[i]));
        tables.push(table("Offset", states, &[Channel::named("per step".into())], cell));
    }
    if let Some(model) = &estimate.continuous {
        let all: Vec<Channel> = findings.channels.all().cloned().collect();
        let cell = |i: usize, j: usize| match j.checked_sub(states.len()) {
            Some(input) => digits(model.b[(i, input)], 6),
            None => digits(model.a[(i, j)], 6),
        };
        tables.push(table("[A B] in continuous time, per second", states, &all, cell));
    }
    tables
}
