//! From the rows of tables to the samples of experiments.

mod channel;
mod column_group;
mod delay;
mod extra_rows;
mod held;
mod repeats;
mod resample;
mod statistics;
mod track;
mod wraps;

use std::ops::Range;
use std::rc::Rc;

use crate::error::{Error, ErrorKind, Result};
use crate::selection::Selection;
use crate::spool::Spool;
use crate::table::Table;
use crate::{Heading, Note, Options, Resample, Source, Summary, Wanted};
use column_group::ColumnGroup;
use track::Track;

/// The complete samples of one source, or of several that were joined.
#[derive(Debug)]
pub struct Experiment {
    pub sources: Range<usize>,
    /// The source of the first wanted column, to which the lines refer.
    pub source: usize,
    pub headings: Vec<Heading>,
    pub samples: Spool,
    /// The usual step, in seconds.
    pub sample_time: Option<f64>,
    /// How far rounded stamps leave that open, as a share of it.
    pub uncertainty: f64,
}

/// Reads the sources, one experiment at a time.
pub struct Experiments<'a> {
    sources: &'a [Source],
    wanted: &'a [Wanted],
    /// The sources that have been opened.
    opened: usize,
}

impl<'a> Experiments<'a> {
    pub fn new(sources: &'a [Source], wanted: &'a [Wanted]) -> Self {
        Self { sources, wanted, opened: 0 }
    }

    pub fn next(
        &mut self,
        options: &Options,
        summary: &mut Summary,
        notes: &mut Vec<Note>,
    ) -> Result<Option<Experiment>> {
        let first = self.opened;
        if first == self.sources.len() {
            return Ok(None);
        }
        let mut headings = vec![Heading::default(); self.wanted.len()];
        let mut source = first;
        let mut tracks = Vec::new();
        let groups = self.choose(options)?;
        let mut options = options.clone();
        if groups.len() > 1 {
            // Columns with their own timestamps can only be paired on a common grid.
            options.resample.get_or_insert(Resample::Automatic);
        }
        let options = &options;
        for group in &groups {
            for (&wanted, &column) in group.wanted.iter().zip(&group.selection.columns) {
                headings[wanted] = group.table.heading(column);
            }
            if group.wanted.contains(&0) {
                source = group.source_index;
            }
            tracks.push(Track::read(group, self.wanted, options, summary, notes)?);
        }
        let mut sample_time = tracks[0].spacing.sample_time();
        let uncertainty = tracks.iter().map(|it| it.spacing.uncertainty()).fold(0.0, f64::max);
        let rows = if options.resample.is_some() {
            let (rows, step) = resample::resample(&tracks, self.wanted, options, summary, notes)?;
            sample_time = Some(step);
            rows
        } else {
            tracks.swap_remove(0).rows
        };
        let samples = delay::complete_samples(&self.sources[source], &rows, self.wanted, summary)?;
        Ok(Some(Experiment {
            sources: first..self.opened,
            source,
            headings,
            samples,
            sample_time,
            uncertainty,
        }))
    }

    /// Opens sources until they have all the wanted columns between them.
    fn choose(&mut self, options: &Options) -> Result<Vec<ColumnGroup>> {
        let names: Vec<String> =
            self.wanted.iter().filter_map(|it| it.column.name().map(String::from)).collect();
        let mut groups: Vec<ColumnGroup> = Vec::new();
        let mut lacking: Vec<usize> = (0..self.wanted.len()).collect();
        while let Some(&next) = lacking.first() {
            let column = &self.wanted[next].column;
            let Some(table) = self.open_next(&names, options)? else {
                return Err(groups[0].table.lacks(column, Some(next)));
            };
            let found = self.wanted.iter().map(|wanted| table.find(&wanted.column));
            let found = found.collect::<Result<Vec<Option<usize>>>>()?;
            // A source that has every column is an experiment of its own.
            let is_whole = found.iter().all(Option::is_some);
            let wanted: Vec<usize> = lacking.extract_if(.., |at| found[*at].is_some()).collect();
            let first = groups.first().map(|group| &*group.table);
            if wanted.is_empty() || (first.is_some() && is_whole) {
                return Err(first.unwrap_or(&table).lacks(column, Some(next)));
            }
            if let Some(first) = first.filter(|_| options.resample.is_none()) {
                let column = self.wanted[wanted[0]].column.clone();
                let other = table.source.to_string();
                return Err(ErrorKind::SplitOverSources { column, other }.within(&first.source));
            }
            let columns: Vec<usize> = wanted.iter().filter_map(|&at| found[at]).collect();
            // A column that is not there is the graver fault, so it is reported first.
            let time = match table.find_time_column(options.time.as_ref(), &columns, options) {
                Err(_) if !lacking.is_empty() && self.opened == self.sources.len() => None,
                time => time?,
            };
            let (table, source_index) = (Rc::new(table), self.opened - 1);
            let group =
                ColumnGroup { table, source_index, selection: Selection { time, columns }, wanted };
            self.check_distinct(&group)?;
            groups.extend(group.split_by_time_column(options)?);
        }
        Ok(groups)
    }

    fn open_next(&mut self, names: &[String], options: &Options) -> Result<Option<Table>> {
        let Some(source) = self.sources.get(self.opened) else { return Ok(None) };
        if self.sources[..self.opened].iter().any(|earlier| earlier.is(source)) {
            return Err(ErrorKind::GivenTwice.within(source));
        }
        self.opened += 1;
        Table::open(source, names, options).map(Some)
    }

    fn check_distinct(&self, group: &ColumnGroup) -> Result<()> {
        let Selection { time, columns } = &group.selection;
        let is_taken =
            |&at: &usize| columns[..at].contains(&columns[at]) || *time == Some(columns[at]);
        match (0..columns.len()).find(is_taken) {
            Some(at) => {
                let column = self.wanted[group.wanted[at]].column.clone();
                Err(Error::new(ErrorKind::ColumnUsedTwice { column }))
            }
            None => Ok(()),
        }
    }
}
