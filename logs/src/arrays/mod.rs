//! Named arrays of numbers: a table in memory, or the content of a binary file.

mod binary;
mod mat;
mod numpy;
mod packed;
mod variable;

use std::fmt::Display;
use std::ops::ControlFlow;

use crate::error::{ErrorKind, Result};
use crate::heading::Heading;
use crate::selection::{Entry, Selection};
use crate::spool::Row;
use crate::{Column, Options};
pub use binary::{collect_columns, extract_matrix, read_variables};
use packed::Packed;

/// Stamps of two clocks that differ by less than this share are one instant.
const ROUND_OFF: f64 = 1e-13;

/// Columns that need not have one length.
#[derive(Debug, Default)]
pub struct Arrays {
    pub headings: Vec<Heading>,
    columns: Vec<Packed>,
    /// The names of what else the source holds, each with what it is.
    others: Vec<(String, &'static str)>,
}

impl Arrays {
    pub fn from_columns(columns: impl Iterator<Item = (String, Vec<f64>)>) -> Self {
        let (headings, columns) =
            columns.map(|(name, values)| (Heading::new(&name), Packed::of_column(&values))).unzip();
        Self { headings, columns, others: Vec::new() }
    }

    /// What stands in the way of a `column` that is not there: something else of its name, an
    /// object that it may be a part of, or anything at all if there is no column.
    pub fn other(&self, column: &Column) -> Option<&(String, &'static str)> {
        let name = column.name().unwrap_or_default();
        let may_hold = |owner: &str| {
            let is_part =
                |name: &str| name.strip_prefix(owner).is_some_and(|it| it.starts_with('.'));
            is_part(name) && !self.headings.iter().any(|heading| is_part(&heading.text))
        };
        let named = self.others.iter().find(|other| other.0 == name || may_hold(&other.0));
        named.or(self.others.first().filter(|_| self.columns.is_empty()))
    }

    /// The `field` of the innermost struct around a `column` that has one.
    pub fn sibling(&self, column: usize, field: &str) -> Option<usize> {
        let name = &self.headings[column].text;
        name.rmatch_indices('.').find_map(|(end, _)| {
            let wanted = format!("{}.{field}", &name[..end]);
            self.headings.iter().position(|it| it.text.eq_ignore_ascii_case(&wanted))
        })
    }

    /// For each chosen column, that of its stamps: its own struct's, unless `options` name one.
    fn clocks(&self, selection: &Selection, options: &Options) -> Vec<Option<usize>> {
        let is_stated = |time: &Column| time.name().is_none_or(|name| name.contains('.'));
        let field = selection.time.and_then(|at| self.headings[at].text.rsplit_once('.'));
        let field = field.filter(|_| !options.time.as_ref().is_some_and(is_stated));
        let clock = |&at: &usize| field.and_then(|it| self.sibling(at, it.1)).or(selection.time);
        selection.columns.iter().map(clock).collect()
    }

    fn check_lengths(&self, source: &impl Display, first: usize, second: usize) -> Result<()> {
        let [first_length, second_length] = [first, second].map(|at| self.columns[at].shape[0]);
        if first_length == second_length {
            return Ok(());
        }
        let [first, second] = [first, second].map(|at| self.headings[at].text.as_str().into());
        Err(ErrorKind::UnequalLengths { first, first_length, second, second_length }.within(source))
    }

    /// Columns with different stamps are merged, and lack values at each other's instants.
    pub fn read(
        &self,
        source: &impl Display,
        selection: &Selection,
        options: &Options,
        mut visit: impl FnMut(Entry) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let marks: Vec<f64> = options.missing.iter().filter_map(|it| it.parse().ok()).collect();
        let mut row = Row::new(selection.columns.len());
        let mut tracks: Vec<_> =
            selection.columns.iter().zip(self.clocks(selection, options)).collect();
        // The stamps alone are looked at to find the time.
        tracks.extend(
            selection.time.iter().filter(|_| row.values.is_empty()).map(|it| (it, Some(*it))),
        );
        for &(&column, clock) in &tracks {
            let peer = tracks.iter().find(|track| track.1 == clock).map_or(column, |it| *it.0);
            self.check_lengths(source, peer, column)?;
        }
        for &(&column, clock) in &tracks {
            clock.map_or(Ok(()), |clock| self.check_lengths(source, column, clock))?;
        }
        let mut passed = vec![0; tracks.len()];
        loop {
            let stamp = |track: usize, at: usize| {
                let (&column, clock) = tracks[track];
                let time =
                    || clock.map(|it| self.columns[it].get(at, 0)).filter(|it| it.is_finite());
                (at < self.columns[column].shape[0]).then(|| time().unwrap_or(f64::NEG_INFINITY))
            };
            let next = passed.iter().enumerate().filter_map(|(track, &at)| stamp(track, at));
            let Some(time) = next.reduce(f64::min) else { return Ok(()) };
            row.time = if time.is_finite() { time } else { f64::NAN };
            row.values.fill(f64::NAN);
            for (track, at) in passed.iter_mut().enumerate().rev() {
                let is_due = |own: f64| own == time || own <= time + ROUND_OFF * time.abs();
                if stamp(track, *at).is_some_and(is_due) {
                    let number = self.columns[*tracks[track].0].get(*at, 0);
                    let is_valid = number.is_finite() && !marks.contains(&number);
                    if let Some(value) = row.values.get_mut(track).filter(|_| is_valid) {
                        *value = number;
                    }
                    *at += 1;
                    row.line = *at as u64;
                }
            }
            if visit(Entry::Row(&mut row))?.is_break() {
                return Ok(());
            }
        }
    }
}
