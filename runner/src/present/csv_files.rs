//! input.csv and log.csv.

use tarex_core::Matrix;

use super::numbers::{digits, label};
use crate::config::{Channel, Reference};
use crate::workflow::result::{EXCITATION, Findings, Note, Origin, Outcome};

/// Keeps a spreadsheet from taking `text` for a formula.
pub fn as_text(text: &str) -> String {
    if text.trim_start().starts_with(['=', '+', '-', '@']) {
        format!("'{text}")
    } else {
        text.into()
    }
}

pub fn to_csv(rows: impl IntoIterator<Item = Vec<String>>) -> Vec<u8> {
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
    for row in rows {
        writer.write_record(row).expect("writing to memory cannot fail");
    }
    writer.into_inner().expect("writing to memory cannot fail")
}

#[derive(Clone, Copy)]
struct Columns<'a> {
    channels: &'a [Channel],
    /// Deviations; steps past its end are zero.
    record: &'a Matrix,
    reference: Reference,
    prefix: &'a str,
}

impl Columns<'_> {
    fn headings(self, says_reference: bool) -> impl Iterator<Item = String> {
        let suffix = match self.reference {
            _ if !says_reference => "",
            Reference::Absolute => " (absolute)",
            Reference::Deviation => " (deviation)",
        };
        let heading = move |channel| as_text(&format!("{}{}{suffix}", self.prefix, label(channel)));
        self.channels.iter().map(heading)
    }

    fn cells(self, step: usize) -> impl Iterator<Item = String> {
        self.channels.iter().enumerate().map(move |(i, channel)| {
            let value = self.record.get((i, step)).unwrap_or(&0.0) + channel.origin(self.reference);
            // The debug form is the shortest that reads back exactly.
            format!("{value:?}")
        })
    }
}

fn build_table(
    findings: &Findings,
    time_heading: &str,
    sample_time: f64,
    groups: &[Columns],
) -> Vec<u8> {
    let says_reference = findings.channels.has_operating_point();
    let headings = groups.iter().flat_map(|group| group.headings(says_reference));
    let header = [time_heading.to_owned()].into_iter().chain(headings).collect();
    let row = |step: usize| {
        let time = digits(step as f64 * sample_time, 14);
        [time].into_iter().chain(groups.iter().flat_map(|group| group.cells(step))).collect()
    };
    to_csv([header].into_iter().chain((0..groups[0].record.ncols()).map(row)))
}

fn build_round_files(
    findings: &Findings,
    time_heading: &str,
    suffix: &str,
) -> Vec<(String, Vec<u8>)> {
    let Some(design) = findings.design.as_ref().filter(|it| it.origin != Origin::Given) else {
        return Vec::new();
    };
    let has_feedback = findings.has_feedback();
    let signal = Columns {
        channels: &findings.signal_channels,
        record: &design.signal,
        reference: Reference::Deviation,
        prefix: if has_feedback { EXCITATION } else { "" },
    };
    let file = |name: &str, groups: &[Columns]| {
        (
            format!("{name}{suffix}.csv"),
            build_table(findings, time_heading, design.sample_time, groups),
        )
    };
    let mut files = vec![file("input", &[signal])];
    if let Some(log) = &findings.log {
        let logged = |channels, record| Columns {
            channels,
            record,
            reference: Reference::Absolute,
            prefix: "",
        };
        let mut groups = vec![
            logged(&findings.channels.measured, &log.measured),
            logged(&findings.inputs, &log.inputs),
        ];
        groups.extend(has_feedback.then_some(signal));
        files.push(file("log", &groups));
    }
    files
}

/// Returns the name and the content of each round's CSV files.
pub fn build_files(outcome: &Outcome) -> Vec<(String, Vec<u8>)> {
    let is_untimed = outcome.notes.iter().any(|note| matches!(note, Note::SampleTimeAssumed));
    let time_heading = if is_untimed { "time [samples]" } else { "time [s]" };
    let rounds = outcome.findings.earlier_rounds.iter().zip(1..);
    let earlier = rounds.flat_map(|(round, number)| {
        build_round_files(round, time_heading, &format!("_round{number}"))
    });
    earlier.chain(build_round_files(&outcome.findings, time_heading, "")).collect()
}
