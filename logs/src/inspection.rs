//! Queries on a source's columns that do not read the whole log.

use std::ops::ControlFlow;

use crate::selection::{Entry, Selection};
use crate::table::Table;
use crate::{Column, Heading, Options, Result, Source};

impl Source {
    /// Whether at least one column matches `name`.
    pub fn has_column(&self, name: &str, options: &Options) -> Result<bool> {
        Ok(Table::open(self, &[name.into()], options)?.has(name))
    }

    /// As many of the names `x1`, `x2`, … as it has, for the `stem` x.
    pub fn numbered_columns(&self, stem: &str, options: &Options) -> Result<Vec<String>> {
        let table = Table::open(self, &[format!("{stem}1")], options)?;
        Ok((1..).map(|at| format!("{stem}{at}")).take_while(|name| table.has(name)).collect())
    }

    /// The heading of each of `columns`; `None` for one that is missing or ambiguous.
    pub fn headings(&self, columns: &[Column], options: &Options) -> Result<Vec<Option<Heading>>> {
        let names: Vec<String> =
            columns.iter().filter_map(Column::name).map(String::from).collect();
        let table = Table::open(self, &names, options)?;
        Ok(columns.iter().map(|column| Some(table.heading(table.find(column).ok()??))).collect())
    }

    /// The start of its numeric columns, but for the time: at most so many `columns` and `rows`.
    /// Each goes by its shortest name that is unique, or else by its position. NaN is missing.
    pub fn preview(
        &self,
        columns: usize,
        rows: usize,
        options: &Options,
    ) -> Result<Vec<(Column, Vec<f64>)>> {
        let table = Table::open(self, &[], options)?;
        let time = table.find_time_column(options.time.as_ref(), &[], options)?;
        let start = |at: usize| {
            let mut values = Vec::new();
            // A column of words ends in an error, and a flaw further on is for the fit to name.
            let _ = table.read(&Selection { time: None, columns: vec![at] }, options, |entry| {
                if let Entry::Row(row) = entry {
                    values.push(row.values[0]);
                }
                let is_full = values.len() >= rows;
                Ok(if is_full { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
            });
            // A number would be taken for a position.
            let is_word = |it: &String| !it.is_empty() && it.parse::<usize>().is_err();
            let Heading { bare, text, .. } = table.heading(at);
            let mut names = [bare, text].into_iter().filter(is_word).map(Column::Name);
            let name = names.find(|name| table.find(name).is_ok_and(|found| found == Some(at)));
            let is_numeric = values.iter().filter(|it| it.is_finite()).count() > 1;
            is_numeric.then(|| (name.unwrap_or(Column::Position(at + 1)), values))
        };
        let others = (0..table.width()).filter(|&at| Some(at) != time);
        Ok(others.take(columns).filter_map(start).collect())
    }
}
