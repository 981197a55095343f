//! A test signal. Unlike a log, it must be whole: nothing can be skipped.

use std::ops::ControlFlow;

use crate::error::{ErrorKind, Result};
use crate::selection::{Entry, Selection};
use crate::spool::SpoolWriter;
use crate::table::Table;
use crate::time::{self, Spacing};
use crate::{Column, Heading, Note, Options, Source, Timing};

/// The values of every input at every step.
#[derive(Debug, Clone)]
pub struct Signal {
    /// The inputs of the first step, then those of the second, and so on.
    pub values: Vec<f64>,
    /// How many steps it has.
    pub steps: usize,
    /// One for each input.
    pub headings: Vec<Heading>,
    /// `None` without a time column.
    pub timing: Option<Timing>,
    /// What was assumed about its time.
    pub notes: Vec<Note>,
}

impl Signal {
    /// Reads the inputs that have the given `names`, of at most `most_steps`.
    ///
    /// The columns are those of the first list, among the `alternatives` and then the `names`, that
    /// the header has in full. Failing that, they are the time, if any, and the inputs in order.
    /// A signal is neither resampled nor cut to a window, and it need not have the sheet or the
    /// time column that `options` name for the logs.
    pub fn read(
        source: &Source,
        names: &[String],
        alternatives: &[Vec<String>],
        options: &Options,
        most_steps: usize,
    ) -> Result<Self> {
        if names.is_empty() {
            return Err(ErrorKind::NothingToRead.within(source));
        }
        let options = &Options { resample: None, window: Default::default(), ..options.clone() };
        options.validate()?;
        let (table, selection) = select(source, names, alternatives, options)?;
        let mut spool = SpoolWriter::new(names.len());
        let mut values = Vec::new();
        let stamps = table.read(&selection, options, |entry| {
            if let Entry::Row(row) = entry {
                if !row.is_complete() || (selection.time.is_some() && row.time.is_nan()) {
                    return Err(ErrorKind::SignalLacksValue.at(source, row.line));
                }
                if values.len() / names.len() == most_steps {
                    return Err(ErrorKind::SignalTooLong { limit: most_steps }.at(source, row.line));
                }
                row.follows = !values.is_empty();
                values.extend(&row.values);
                spool.push(row)?;
            }
            Ok(ControlFlow::Continue(()))
        })?;
        let mut signal = Self {
            steps: values.len() / names.len(),
            values,
            headings: selection.columns.iter().map(|&at| table.heading(at)).collect(),
            timing: None,
            notes: Vec::new(),
        };
        if let Some(time) = selection
            .time
            .filter(|&time| signal.steps > 1 && !time::counts_samples(&table.heading(time)))
        {
            let rows = spool.finish()?;
            let (unit, note) = time::infer_unit(&rows, &stamps, &table, time, options)?;
            signal.notes.extend(note.map(|note| note.within(source)));
            let spacing = Spacing::of(source, &rows, unit, options.sample_time)?;
            signal.notes.extend(spacing.note().map(|note| note.within(source)));
            let stamps = |visit: &mut dyn FnMut(f64, bool)| {
                let mut timeline = spacing.timeline();
                let mut cursor = rows.rows();
                while let Some(row) = cursor.next()? {
                    if timeline.place(row) {
                        return Err(ErrorKind::SignalTimeJumps.at(source, row.line));
                    }
                    visit(row.time, row.follows);
                }
                Ok(())
            };
            signal.timing = Timing::of(stamps, spacing.uncertainty())?;
        }
        Ok(signal)
    }
}

fn open(source: &Source, names: &[String], options: &Options) -> Result<Table> {
    Table::open(source, names, options).or_else(|error| match error.kind {
        ErrorKind::NoSheet { .. } => {
            Table::open(source, names, &Options { sheet: None, ..options.clone() })
        }
        _ => Err(error),
    })
}

fn select(
    source: &Source,
    names: &[String],
    alternatives: &[Vec<String>],
    options: &Options,
) -> Result<(Table, Selection)> {
    let inputs = names.len();
    let lists = alternatives.iter().map(Vec::as_slice).chain([names]);
    for list in lists.filter(|list| list.len() == inputs) {
        let table = match open(source, list, options) {
            // Another list may single out a sheet; if none does, the error comes again below.
            Err(error) if matches!(error.kind, ErrorKind::AmbiguousSheet { .. }) => continue,
            table => table?,
        };
        let found = list.iter().map(|name| table.find(&name.as_str().into()));
        if let Some(columns) = found.collect::<Result<Option<Vec<usize>>>>()? {
            let stated = options.time.as_ref().filter(|time| time.name().is_some());
            let time = table
                .find_time_column(stated, &columns, options)
                .or_else(|_| table.find_time_column(None, &columns, options))?
                .or((table.width() == inputs + 1 && !columns.contains(&0)).then_some(0));
            let Some(primary) = time else { return Ok((table, Selection { time, columns })) };
            let times = table.assign_time_columns(primary, &columns, options)?;
            if times.iter().any(|&time| time != times[0]) {
                return Err(ErrorKind::SignalTimeColumnsDiffer.within(source));
            }
            return Ok((table, Selection { time: Some(times[0]), columns }));
        }
    }
    let table = open(source, &[], options)?;
    let width = table.width();
    let first =
        usize::from(width > inputs || table.find_time_column(None, &[], options)? == Some(0));
    if width != first + inputs {
        return Err(ErrorKind::SignalWidth { width, names: names.into() }.within(source));
    }
    for (at, name) in names.iter().enumerate() {
        if table.find(&Column::Name(name.clone()))?.is_some_and(|column| column != first + at) {
            let kind = ErrorKind::SignalOrder { name: name.clone(), names: names.into() };
            return Err(kind.within(source));
        }
    }
    // Variables are in no fixed order, so there the time may come last.
    let time = table.find_time_column(None, &[], options)?.or((first == 1).then_some(0));
    let columns: Vec<usize> = (0..width).filter(|&at| Some(at) != time).collect();
    if columns.len() != inputs {
        return Err(ErrorKind::SignalWidth { width, names: names.into() }.within(source));
    }
    Ok((table, Selection { time, columns }))
}
