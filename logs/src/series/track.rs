//! The rows of one source: parsed, cleared of what is no sample, and timed.

use std::ops::ControlFlow;

use super::column_group::ColumnGroup;
use super::held::{self, Hold};
use super::{extra_rows, repeats, statistics, wraps};
use crate::error::{ErrorKind, Result, check_decoded, excerpt};
use crate::selection::{Entry, Stamps};
use crate::spool::{Spool, SpoolWriter};
use crate::time::{self, Date, Spacing};
use crate::{
    Column, Heading, Note, NoteKind, Options, Role, Source, Summary, TimeUnit, Wanted, Window,
};

/// The share of its distance from the start by which round-off may put a stamp outside a window.
const WINDOW_ROUND_OFF: f64 = 1e-9;
/// A workbook's dates count from 1900, so they exceed this, and durations do not.
const MIN_DATED_SECONDS: f64 = 1e9;

pub struct Track {
    pub source: Source,
    /// Their times are in seconds. Some may lack values.
    pub rows: Spool,
    /// For each column, its index among the wanted.
    pub wanted: Vec<usize>,
    /// For each column, how its sensor lags behind the log, if it does.
    pub holds: Vec<Option<Hold>>,
    pub spacing: Spacing,
    /// The day from whose start the times count, if they are clock times.
    pub date: Option<Date>,
}

impl Track {
    pub fn read(
        group: &ColumnGroup,
        wanted: &[Wanted],
        options: &Options,
        summary: &mut Summary,
        notes: &mut Vec<Note>,
    ) -> Result<Self> {
        let source = &group.table.source;
        let columns: Vec<&Wanted> = group.wanted.iter().map(|&at| &wanted[at]).collect();
        notes.extend(numbered_headings(group, &columns, options)?);
        let (rows, stamps) = parse(group, options, summary)?;
        let mut track = Self {
            source: source.clone(),
            rows,
            wanted: group.wanted.clone(),
            holds: Vec::new(),
            spacing: Spacing::unknown(TimeUnit::Seconds),
            date: stamps.date.clone(),
        };
        match group.selection.time {
            Some(time) => {
                track.order_chronologically(&stamps)?;
                let kept = repeats::without_repeated_stamps(&track.rows)?;
                track.note_repeats(kept, summary, notes);
                let (unit, note) =
                    time::infer_unit(&track.rows, &stamps, &group.table, time, options)?;
                notes.extend(note.map(|note| note.within(source)));
                track.find_spacing(unit, options, notes)?;
                track.set_times(&columns, options, summary, notes)?
            }
            None => track.do_without_times(&columns, options, summary, notes)?,
        }
        let surveys = wraps::Survey::of(&track.rows)?;
        for (at, wanted) in columns.iter().enumerate() {
            let heading = group.table.heading(group.selection.columns[at]);
            if let Err(ErrorKind::InvalidEncoding { text }) = check_decoded(&heading.text) {
                notes.push(NoteKind::InvalidEncoding { heading: text }.within(source));
            }
            notes.extend(wraps::unwrap_column(&mut track.rows, group, at, &surveys[at], &columns)?);
            let hold =
                if wanted.role == Role::Measured { held::find(&track.rows, at)? } else { None };
            if let Some(Hold { rows, .. }) = hold.filter(|_| options.resample.is_none()) {
                let seconds = track.spacing.sample_time().map(|step| time::rounded(step * rows, 4));
                let column = wanted.column.clone();
                notes.push(
                    NoteKind::Held { column, wanted: group.wanted[at], rows, seconds }
                        .within(source),
                );
            }
            track.holds.push(hold);
        }
        Ok(track)
    }

    /// Reverses dated rows that run from newest to oldest. Other descending timestamps are an
    /// error, because they may be a countdown.
    fn order_chronologically(&mut self, stamps: &Stamps) -> Result<()> {
        let (mut rise_count, mut fall_count, mut previous) = (0, 0, f64::NAN);
        let mut cursor = self.rows.rows();
        while let Some(row) = cursor.next()? {
            if !row.time.is_nan() {
                rise_count += usize::from(row.time > previous);
                fall_count += usize::from(row.time < previous);
                previous = row.time;
            }
        }
        let is_dated = stamps.date.is_some() || (stamps.is_clock && previous > MIN_DATED_SECONDS);
        if fall_count > 4 * rise_count && fall_count > 1 {
            if !is_dated {
                return Err(ErrorKind::TimeDoesNotRise.within(&self.source));
            }
            self.rows = self.rows.reverse_rows()?;
        }
        Ok(())
    }

    fn find_spacing(
        &mut self,
        unit: TimeUnit,
        options: &Options,
        notes: &mut Vec<Note>,
    ) -> Result<()> {
        self.spacing = if options.resample.is_some() {
            // Uneven steps are welcome here, and the stated sample time is that of the result.
            let spacing = Spacing::of(&self.source, &self.rows, unit, None);
            spacing.ok().filter(Spacing::is_rounded).unwrap_or(Spacing::unknown(unit))
        } else {
            self.keep_window(options.window, |_, stamp| stamp * unit.seconds())?;
            Spacing::of(&self.source, &self.rows, unit, options.sample_time)?
        };
        notes.extend(self.spacing.note().map(|note| note.within(&self.source)));
        Ok(())
    }

    fn set_times(
        &mut self,
        columns: &[&Wanted],
        options: &Options,
        summary: &mut Summary,
        notes: &mut Vec<Note>,
    ) -> Result<()> {
        if let Some(kept) = extra_rows::without_extra_rows(&self.rows, &self.spacing, columns)? {
            let rows = self.rows.len() - kept.len();
            notes.push(NoteKind::ExtraRows { rows }.within(&self.source));
            self.rows = kept;
        }
        let mut timeline = self.spacing.timeline();
        let mut was_complete = false;
        self.rows = self.rows.rewritten(|row| {
            let is_gap = timeline.place(row) && was_complete && row.is_complete();
            summary.time_gaps += usize::from(is_gap && options.resample.is_none());
            was_complete = row.is_complete();
            Ok(true)
        })?;
        Ok(())
    }

    fn do_without_times(
        &mut self,
        columns: &[&Wanted],
        options: &Options,
        summary: &mut Summary,
        notes: &mut Vec<Note>,
    ) -> Result<()> {
        let has_window = options.window != Window::default();
        if options.resample.is_some() || (has_window && options.sample_time.is_none()) {
            return Err(ErrorKind::NeedsTime.within(&self.source));
        }
        notes.push(NoteKind::NoTime.within(&self.source));
        if let Some((start, line)) = statistics::start_of_summary(&self.rows)? {
            let rows = self.rows.len() - start;
            summary.text_rows += rows;
            notes.push(NoteKind::SummaryRows { rows }.at(&self.source, line));
            self.rows.truncate(start);
        }
        let kept = repeats::without_twins(&self.rows, columns)?;
        self.note_repeats(kept, summary, notes);
        let step = options.sample_time.unwrap_or(f64::NAN);
        self.keep_window(options.window, |row, _| row as f64 * step)
    }

    fn note_repeats(&mut self, kept: Option<Spool>, summary: &mut Summary, notes: &mut Vec<Note>) {
        if let Some(kept) = kept {
            let rows = self.rows.len() - kept.len();
            summary.repeated_rows += rows;
            notes.push(NoteKind::RepeatedRows { rows }.within(&self.source));
            self.rows = kept;
        }
    }

    /// `seconds` gives the time of a row from its index and its stamp.
    fn keep_window(&mut self, window: Window, seconds: impl Fn(usize, f64) -> f64) -> Result<()> {
        if window == Window::default() {
            return Ok(());
        }
        let kept = window.start.unwrap_or(f64::NEG_INFINITY)..=window.end.unwrap_or(f64::INFINITY);
        let mut index = 0;
        let mut first = f64::NAN;
        let mut duration: f64 = 0.0;
        let mut is_inside = false;
        self.rows = self.rows.rewritten(|row| {
            let time = seconds(index, row.time);
            index += 1;
            row.follows &= is_inside;
            if !time.is_nan() {
                first = if first.is_nan() { time } else { first };
                let elapsed = time - first;
                let slack = WINDOW_ROUND_OFF * elapsed.abs() + 2.0 * f64::EPSILON * time.abs();
                duration = duration.max(elapsed);
                is_inside = elapsed + slack >= *kept.start() && elapsed - slack <= *kept.end();
            }
            Ok(is_inside)
        })?;
        if self.rows.len() == 0 {
            return Err(ErrorKind::EmptyWindow { duration }.within(&self.source));
        }
        Ok(())
    }
}

/// A note for each position that is also the heading of another column. If that position holds the
/// time, the heading was surely meant.
fn numbered_headings(
    group: &ColumnGroup,
    columns: &[&Wanted],
    options: &Options,
) -> Result<Vec<Note>> {
    let table = &group.table;
    let mut notes = Vec::new();
    for wanted in columns {
        let Column::Position(position) = wanted.column else { continue };
        let is_named_so = |heading: &Heading| heading.bare == position.to_string();
        let Some(at) = table.headings().iter().position(is_named_so) else { continue };
        let (taken, other) = (excerpt(&table.heading(position - 1).text), at + 1);
        if other == position {
            continue;
        } else if table
            .find_time_column(None, &[], options)
            .is_ok_and(|it| it == Some(position - 1))
        {
            return Err(ErrorKind::PositionOfTime { position, time: taken }.within(&table.source));
        }
        notes.push(NoteKind::PositionNotHeading { position, other }.within(&table.source));
    }
    Ok(notes)
}

/// Every row that is or may be a sample. One that lacks its stamp lacks its values too.
fn parse(group: &ColumnGroup, options: &Options, summary: &mut Summary) -> Result<(Spool, Stamps)> {
    let is_timed = group.selection.time.is_some();
    let mut rows = SpoolWriter::new(group.wanted.len());
    let mut follows = false;
    let mut has_stamp = false;
    let mut is_empty = true;
    let stamps = group.table.read(&group.selection, options, |entry| {
        match entry {
            Entry::Text { may_hide_a_sample } => {
                summary.text_rows += 1;
                follows &= is_timed || !may_hide_a_sample;
            }
            Entry::Row(row) => {
                if is_timed && row.time.is_nan() {
                    row.values.fill(f64::NAN);
                }
                has_stamp |= !row.time.is_nan();
                is_empty = false;
                row.follows = std::mem::replace(&mut follows, true);
                rows.push(row)?;
            }
        }
        Ok(ControlFlow::Continue(()))
    })?;
    if is_empty || (is_timed && !has_stamp) {
        let time = group.selection.time.filter(|_| !is_empty);
        let empty = time.map(|at| group.table.heading(at).text.into());
        return Err(ErrorKind::NoCompleteRow { empty }.within(&group.table.source));
    }
    Ok((rows.finish()?, stamps))
}
