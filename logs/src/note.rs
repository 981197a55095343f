//! What a reader of the results should know about the logs.

use std::f64::consts::TAU;
use std::fmt;

use crate::error::Figure;
use crate::{Column, Place, TimeUnit};

/// Something that was assumed, done or noticed.
#[derive(Debug, Clone, PartialEq)]
pub struct Note {
    /// Where.
    pub place: Place,
    /// What.
    pub kind: NoteKind,
}

/// The subject of a [`Note`]. Times are in seconds; `wanted` is an index into the wanted columns.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs, reason = "each variant's sentence names its fields")]
pub enum NoteKind {
    /// There is no time column, so gaps cannot be seen.
    NoTime,
    /// The stamps name no unit, and `unit` gives the stated sample time.
    UnitFromSampleTime { unit: TimeUnit },
    /// The options state `unit`, which replaces the unit in the heading.
    UnitOverridden { unit: TimeUnit, in_heading: TimeUnit },
    /// The `heading` of a column has bytes that are not UTF-8, so its unit may be missing.
    InvalidEncoding { heading: String },
    /// The stamps are rounded to `resolution`, and the rows are taken to be evenly spaced.
    CoarseStamps { resolution: f64, step: f64 },
    /// So many `rows` repeat earlier ones, and were left out.
    RepeatedRows { rows: usize },
    /// So many `rows` were logged between two samples, and were left out.
    ExtraRows { rows: usize },
    /// A column was taken by its `position`, though an `other` has that number as its heading.
    PositionNotHeading { position: usize, other: usize },
    /// The last `rows` are statistics of the others, and were left out.
    SummaryRows { rows: usize },
    /// A measured column changes only once in so many `rows`, which is every `seconds`.
    Held { column: Column, wanted: usize, rows: f64, seconds: Option<f64> },
    /// A measured column `jumps` so many times by about `period`.
    Wraps { column: Column, wanted: usize, period: f64, jumps: usize },
    /// So many `jumps` of `period` were removed.
    Unwrapped { column: Column, period: f64, jumps: usize },
    /// The log was brought to one `step`, which gave so many `samples`. Readings of the
    /// `interpolated` columns fell between the new instants; the `averaged` inputs changed there.
    Resampled { step: f64, samples: usize, interpolated: Vec<Column>, averaged: Vec<Column> },
    /// An input is stamped a steady `lag` after each sample, and was taken to belong to it.
    InputAligned { column: Column, lag: f64 },
}

impl NoteKind {
    pub(crate) fn within(self, source: impl fmt::Display) -> Note {
        Note { place: Place { source: source.to_string(), line: None }, kind: self }
    }

    pub(crate) fn at(self, source: impl fmt::Display, line: u64) -> Note {
        Note { place: Place { source: source.to_string(), line: Some(line) }, kind: self }
    }
}

impl fmt::Display for Note {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let place = &self.place;
        match &self.kind {
            NoteKind::NoTime => {
                write!(out, "{place} has no known time column, so gaps cannot be seen.")
            }
            NoteKind::UnitFromSampleTime { unit } => write!(
                out,
                "{place} names no unit of time. It is read as {unit}, which gives the stated \
                 sample time."
            ),
            NoteKind::UnitOverridden { unit, in_heading } => write!(
                out,
                "{place} has a time column in {in_heading}, which is read in {unit}, as stated."
            ),
            NoteKind::InvalidEncoding { heading } => write!(
                out,
                "{place}: the heading `{heading}` has a character that is not UTF-8, so a unit in \
                 it is ignored. Save the file as UTF-8."
            ),
            NoteKind::CoarseStamps { resolution, step } => write!(
                out,
                "{place} rounds its stamps to as much as {} s. Its rows are taken to be {} s \
                 apart; a loss of rows within that rounding cannot be seen.",
                Figure(*resolution),
                Figure(*step)
            ),
            NoteKind::RepeatedRows { rows } => {
                write!(out, "{place}: {rows} row(s) that were written twice are left out.")
            }
            NoteKind::ExtraRows { rows } => write!(
                out,
                "{place}: {rows} row(s) that were logged between two samples are left out. The \
                 steps there count as one sample time, and what they differ by as disturbance."
            ),
            NoteKind::PositionNotHeading { position, other } => write!(
                out,
                "{place}: {position} is taken as a position, but it is also the heading of column \
                 {other}."
            ),
            NoteKind::SummaryRows { rows } => write!(
                out,
                "{place}: the last {rows} row(s) are statistics of the others, and are left out."
            ),
            NoteKind::Held { column, rows, .. } => write!(
                out,
                "{place}: column {column} changes {} only. Its sensor seems slower than the log, \
                 and the stale values bias a fit.",
                every(*rows)
            ),
            NoteKind::Wraps { column, period, jumps, .. } => write!(
                out,
                "{place}: column {column} jumps by {}, {jumps} time(s) in all, as a value does \
                 that wraps around. A linear model cannot follow that.",
                turn(*period)
            ),
            NoteKind::Unwrapped { column, period, jumps } => write!(
                out,
                "{place}: column {column} was unwrapped at {jumps} jump(s) of {}.",
                turn(*period)
            ),
            NoteKind::Resampled { step, samples, interpolated, averaged } => {
                let step = Figure(*step);
                write!(out, "{place} was resampled to {samples} samples, {step} s apart.")?;
                if !interpolated.is_empty() {
                    let columns = list(interpolated);
                    write!(out, " Readings of {columns} were interpolated linearly.")?;
                }
                if averaged.is_empty() {
                    return write!(out, " Each input is constant over each step.");
                }
                write!(
                    out,
                    " Where {} changed within a step, its mean over that step is taken as held. \
                     The errors of resampling count as disturbance.",
                    list(averaged)
                )
            }
            NoteKind::InputAligned { column, lag } => write!(
                out,
                "{place}: column {column} is stamped {} s {} each sample, and is taken to belong \
                 to that sample.",
                Figure(lag.abs()),
                if *lag > 0.0 { "after" } else { "before" }
            ),
        }
    }
}

fn list(columns: &[Column]) -> String {
    columns.iter().map(Column::to_string).collect::<Vec<_>>().join(", ")
}

fn turn(period: f64) -> String {
    if period == TAU { "2π".into() } else { period.to_string() }
}

fn every(rows: f64) -> String {
    const ORDINALS: [&str; 9] =
        ["second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"];
    match (rows as usize).checked_sub(2).and_then(|at| ORDINALS.get(at)) {
        Some(ordinal) if rows.fract() == 0.0 => format!("at every {ordinal} row"),
        _ => format!("once in {} rows", Figure((10.0 * rows).round() / 10.0)),
    }
}
