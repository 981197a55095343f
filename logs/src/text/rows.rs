//! Tells samples from the other rows of a text, and parses them.

use std::collections::HashSet;
use std::ops::ControlFlow;

use csv::ByteRecord;

use super::cell::{Cell, CellReader, trimmed};
use super::interleaving::InterleavingDetector;
use super::labview::Segments;
use super::words::{
    CellKind, is_label, is_word, names_a_setting, names_a_statistic, truth, unnumbered,
};
use super::{Dialect, Layout};
use crate::error::{Error, ErrorKind, Result, check_decoded, excerpt};
use crate::selection::{Entry, Selection, Stamps};
use crate::spool::Row;
use crate::time::{self, Clock, ClockError};
use crate::{Column, Heading, Options, TimeUnit};

impl Layout {
    /// Visits every row. `unit` is that of the time, if it is known so far.
    pub fn read(
        &self,
        selection: &Selection,
        unit: Option<TimeUnit>,
        options: &Options,
        mut visit: impl FnMut(Entry) -> Result<ControlFlow<()>>,
    ) -> Result<Stamps> {
        let mark = options.decimal.map_or_else(|| self.decimal_mark(selection), Ok)?;
        let mut parser =
            RowParser::new(self, selection, CellReader::new(mark, &options.missing), unit);
        self.records(|line, record| visit(parser.parse(line, record)?))?;
        let is_clock = parser.clock.has_read();
        let unit = if is_clock { Some(TimeUnit::Seconds) } else { parser.unit };
        Ok(Stamps {
            unit,
            unknown_unit: parser.unknown_unit,
            is_clock,
            date: parser.clock.first_date(),
        })
    }

    pub(super) fn column(&self, at: usize) -> Column {
        match self.headings.get(at).filter(|heading| !heading.text.is_empty()) {
            Some(heading) => excerpt(&heading.text).into(),
            None => (at + 1).into(),
        }
    }
}

/// What the first complete row shows about the others.
struct Pattern {
    /// Its cells, up to the last one that is not empty.
    width: usize,
    /// The columns that may hold the label of a summary row: those without words.
    wordless: Vec<usize>,
    /// Whether its first cell is no word.
    starts_with_value: bool,
}

/// What the chosen cells of a row hold.
#[derive(Default)]
struct Tally {
    numbers: usize,
    ones: usize,
    /// The first column that holds text.
    text: Option<usize>,
}

/// What a chosen column has held so far. Among readings, a word such as `OFF` is no zero.
#[derive(Clone)]
enum ColumnKind {
    ZerosAndOnes,
    Readings,
    /// With the line and the text of the first.
    Switch(u64, String),
}

struct RowParser<'a> {
    layout: &'a Layout,
    selection: &'a Selection,
    cells: CellReader,
    unit: Option<TimeUnit>,
    unknown_unit: Option<String>,
    clock: Clock,
    segments: Option<Segments>,
    /// The words that the lines of the preamble start with.
    preamble_labels: HashSet<Vec<u8>>,
    pattern: Option<Pattern>,
    /// The column of the label, if the previous row was a summary.
    summary_column: Option<usize>,
    kinds: Vec<ColumnKind>,
    interleaving: InterleavingDetector,
    row: Row,
}

impl<'a> RowParser<'a> {
    fn new(
        layout: &'a Layout,
        selection: &'a Selection,
        cells: CellReader,
        unit: Option<TimeUnit>,
    ) -> Self {
        let mut segments = (layout.dialect == Dialect::LabView).then(Segments::default);
        for line in &layout.preamble {
            if let (Some(segments), [key, value, ..]) = (&mut segments, &line[..]) {
                segments.describe(key, value);
            }
        }
        let labels =
            layout.preamble.iter().filter_map(|cells| Some(cells.first()?.trim().as_bytes()));
        Self {
            layout,
            selection,
            cells,
            unit,
            unknown_unit: None,
            clock: Clock::default(),
            segments,
            preamble_labels: labels.filter(|label| is_word(label)).map(unnumbered).collect(),
            pattern: None,
            summary_column: None,
            interleaving: InterleavingDetector::default(),
            kinds: vec![ColumnKind::ZerosAndOnes; selection.columns.len()],
            row: Row::new(selection.columns.len()),
        }
    }

    fn parse(&mut self, line: u64, record: &ByteRecord) -> Result<Entry<'_>> {
        let first = cell(record, 0).trim_ascii();
        if self.is_comment(first) {
            let is_as_wide = record.len() == self.layout.width;
            let is_labelled = matches!(self.layout.dialect, Dialect::Labelled { .. });
            return Ok(Entry::Text {
                may_hide_a_sample: is_as_wide && (record.len() > 1 || is_labelled),
            });
        }
        if self.is_segment_header(first, record) {
            return Ok(Entry::Text { may_hide_a_sample: true });
        }
        let time = self.time(line, record)?;
        let is_stamped = self.selection.time.is_some() && matches!(time, Cell::Number(_));
        self.summary_column = self.summary_label(record, is_stamped);
        let is_setting = self.pattern.is_none() && !is_stamped && self.is_setting(record);
        if time == Cell::Text && self.pattern.is_none() {
            self.read_unit_row(record);
        }
        if self.summary_column.is_some() || is_setting {
            return Ok(Entry::Text { may_hide_a_sample: true });
        }
        let tally = self.read_values(line, record)?;
        if let Some(at) = self.selection.time.filter(|_| time == Cell::Text).or(tally.text) {
            if !is_stamped && self.is_text_row(record, at, &tally) {
                return Ok(Entry::Text { may_hide_a_sample: true });
            }
            return Err(self.not_a_number(line, at, &String::from_utf8_lossy(cell(record, at))));
        }
        self.check_width(line, record)?;
        // Dashes above the first numbers are a unit row.
        if time == Cell::Missing && tally.numbers == 0 && self.pattern.is_none() {
            return Ok(Entry::Text { may_hide_a_sample: false });
        }
        self.row.line = line;
        self.row.time = if let Cell::Number(time) = time { time } else { f64::NAN };
        if self.is_cut(record) {
            self.row.values.fill(f64::NAN);
        } else if self.pattern.is_none() && self.row.is_complete() && time != Cell::Missing {
            self.pattern = Some(Pattern {
                width: record.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1),
                wordless: (0..=record.len()).filter(|&at| !is_word(cell(record, at))).collect(),
                starts_with_value: !is_word(first),
            });
        }
        if self.row.is_complete()
            && !self.row.values.is_empty()
            && let Some(index) = self.interleaving.add_row(&self.row, record)
        {
            let column = self.layout.column(index);
            return Err(self.layout.error(line, ErrorKind::InterleavedSeries { column }));
        }
        Ok(Entry::Row(&mut self.row))
    }

    fn not_a_number(&self, line: u64, at: usize, cell: &str) -> Error {
        let (column, mark) = (self.layout.column(at), self.cells.mark);
        let not_a_number = ErrorKind::NotANumber { cell: excerpt(cell), column, mark };
        self.layout.error(line, check_decoded(cell).err().unwrap_or(not_a_number))
    }

    /// Returns whether a row above the samples lists a setting of each channel: it has a label in
    /// a column that is not selected, where the samples have none.
    fn is_setting(&self, record: &ByteRecord) -> bool {
        let Selection { time, columns } = self.selection;
        let kinds = &self.layout.usual_kinds;
        let is_setting_label = |index: usize| {
            let label = cell(record, index);
            match kinds[index] {
                _ if columns.contains(&index) || !is_word(label) => false,
                // A timestamp with a word in it is damaged, and is reported.
                _ if *time == Some(index) => is_label(label),
                CellKind::Number => true,
                CellKind::Stamp => CellKind::classify(label) == CellKind::Word,
                // After the values, a word is more likely a remark on a sample.
                CellKind::Empty => {
                    names_a_setting(label) || columns.iter().all(|&column| index < column)
                }
                CellKind::Word => {
                    names_a_setting(label)
                        && !self.layout.usual_labels.contains(&label.trim_ascii().into())
                }
            }
        };
        !matches!(self.layout.dialect, Dialect::Labelled { .. })
            && (0..kinds.len()).any(is_setting_label)
    }

    /// Takes the unit of time from a row above the samples, unless that row has numbers.
    fn read_unit_row(&mut self, record: &ByteRecord) {
        let Some(time) = self.selection.time else { return };
        // In a unit row, 1 stands for no unit.
        let is_number =
            |cell: &[u8]| matches!(self.cells.value(cell), Cell::Number(number) if number != 1.0);
        if record.iter().any(is_number) {
            return;
        }
        let text = String::from_utf8_lossy(cell(record, time));
        let heading = Heading::new(&text);
        self.unit = self.unit.or(TimeUnit::parse(&text)).or(time::unit_in(&heading));
        let is_single_word =
            !heading.bare.contains(' ') && heading.bare.contains(char::is_alphabetic);
        let unknown = match time::is_timestamp_heading(&heading) {
            true => time::find_unknown_unit(&heading),
            false => heading.unit.as_deref().or(is_single_word.then_some(&heading.bare)),
        };
        let unknown = unknown.or(check_decoded(&text).is_err().then_some(&text));
        self.unknown_unit = self.unknown_unit.take().or(unknown.map(String::from));
    }

    fn is_comment(&self, first: &[u8]) -> bool {
        [&b"#"[..], b"%", b"//"].iter().any(|start| first.starts_with(start))
            && self.cells.value(first) != Cell::Missing
    }

    /// Whether it is a line of the preamble again, whatever figures it holds this time.
    fn is_segment_header(&mut self, first: &[u8], record: &ByteRecord) -> bool {
        if !is_word(first) {
            return false;
        }
        if let Some(segments) = &mut self.segments {
            let value = String::from_utf8_lossy(cell(record, 1));
            segments.describe(&String::from_utf8_lossy(first), value.trim());
            return true;
        }
        self.pattern.as_ref().is_some_and(|pattern| pattern.starts_with_value)
            && self.preamble_labels.contains(&unnumbered(first))
    }

    /// The column where a label such as `Mean` stands, and samples have no words. Without a stamp,
    /// any word in a first column that is not chosen will do; below a label, a percentile too.
    fn summary_label(&self, record: &ByteRecord, is_stamped: bool) -> Option<usize> {
        let pattern = self.pattern.as_ref()?;
        let is_text = |at: usize| {
            self.cells.value(cell(record, at)) == Cell::Text && truth(cell(record, at)).is_none()
        };
        let continued =
            self.summary_column.filter(|&at| is_text(at) && cell(record, at).ends_with(b"%"));
        continued.or_else(|| {
            pattern.wordless.iter().copied().find(|&at| {
                let label = cell(record, at);
                if !is_word(label) || !is_text(at) {
                    return false;
                }
                let is_chosen =
                    self.selection.columns.contains(&at) || self.selection.time == Some(at);
                // Beside a stamp, a word after the numbers is a remark on a sample.
                let is_remark = is_stamped && at >= pattern.width;
                (names_a_statistic(label) && !is_remark) || (at == 0 && !is_chosen && !is_stamped)
            })
        })
    }

    /// Whether a row without a stamp, which has text in the column `at`, is no damaged sample.
    fn is_text_row(&self, record: &ByteRecord, at: usize, tally: &Tally) -> bool {
        let text = String::from_utf8_lossy(cell(record, at));
        let is_time = self.selection.time == Some(at);
        if is_time && text.contains(char::is_numeric) {
            return tally.numbers == 0;
        }
        let has_word_for_time = is_time && text.contains(char::is_alphabetic);
        // In a unit row, 1 stands for no unit.
        let is_unit_row = self.pattern.is_none() && tally.numbers == tally.ones;
        tally.numbers == 0 || has_word_for_time || is_unit_row
    }

    fn time(&mut self, line: u64, record: &ByteRecord) -> Result<Cell> {
        let Some(at) = self.selection.time else { return Ok(Cell::Number(f64::NAN)) };
        let counted = self.segments.as_mut().and_then(Segments::next_time);
        if counted.is_some() {
            self.unit.get_or_insert(TimeUnit::Seconds);
        }
        match self.cells.stamp(cell(record, at)) {
            Cell::Missing if at == 0 => return Ok(counted.map_or(Cell::Missing, Cell::Number)),
            Cell::Number(count)
                if let (0, Dialect::Counted { start, step }) = (at, self.layout.dialect) =>
            {
                self.unit = Some(TimeUnit::Seconds);
                return Ok(Cell::Number(start + count * step));
            }
            Cell::Text => {}
            other => return Ok(other),
        }
        let text = String::from_utf8_lossy(cell(record, at));
        match self.clock.read(trimmed(&text), self.unit) {
            Ok(seconds) => Ok(Cell::Number(seconds)),
            Err(ClockError::Ambiguous) => {
                Err(self.layout.error(line, ErrorKind::AmbiguousClock { cell: excerpt(&text) }))
            }
            Err(ClockError::NotATime) => Ok(Cell::Text),
        }
    }

    fn read_values(&mut self, line: u64, record: &ByteRecord) -> Result<Tally> {
        let mut tally = Tally::default();
        for (own, &at) in self.selection.columns.iter().enumerate() {
            let text = cell(record, at);
            let value = match (self.cells.value(text), &self.kinds[own]) {
                (Cell::Number(number @ (0.0 | 1.0)), _) => number,
                (Cell::Number(_), ColumnKind::Switch(line, word)) => {
                    return Err(self.not_a_number(*line, at, word));
                }
                (Cell::Number(number), _) => {
                    self.kinds[own] = ColumnKind::Readings;
                    number
                }
                (Cell::Text, ColumnKind::Switch(..)) if let Some(truth) = truth(text) => truth,
                (Cell::Text, ColumnKind::ZerosAndOnes) if let Some(truth) = truth(text) => {
                    self.kinds[own] =
                        ColumnKind::Switch(line, String::from_utf8_lossy(text).into());
                    truth
                }
                (other, _) => {
                    tally.text = tally.text.or((other == Cell::Text).then_some(at));
                    f64::NAN
                }
            };
            self.row.values[own] = value;
            tally.numbers += usize::from(!value.is_nan());
            tally.ones += usize::from(value == 1.0);
        }
        Ok(tally)
    }

    fn check_width(&self, line: u64, record: &ByteRecord) -> Result<()> {
        let width = self.layout.width;
        // Spaces cannot mark an empty cell, so too few cells there may mean a name with a space.
        let is_short =
            self.layout.delimiter == b' ' && self.pattern.is_none() && record.len() < width;
        let is_long = record.iter().skip(width).any(|extra| !extra.trim_ascii().is_empty());
        if is_short || is_long {
            return Err(self
                .layout
                .error(line, ErrorKind::WrongWidth { cells: record.len(), width }));
        }
        Ok(())
    }

    /// A short row that ends in a chosen column may have been cut off within that number.
    fn is_cut(&self, record: &ByteRecord) -> bool {
        let last = record.len() - 1;
        // LabVIEW writes a comment in the first row only.
        let comment = usize::from(self.segments.is_some());
        let full = |pattern: &Pattern| pattern.width.min(self.layout.width - comment);
        self.pattern.as_ref().is_some_and(|pattern| record.len() < full(pattern))
            && (self.layout.delimiter == b' ' || self.selection.columns.contains(&last))
    }
}

fn cell(record: &ByteRecord, at: usize) -> &[u8] {
    record.get(at).unwrap_or_default()
}
