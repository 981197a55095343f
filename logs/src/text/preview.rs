//! Finds a text's dialect from its first lines.

use std::path::Path;
use std::sync::Arc;

use super::header::{Header, by_first_row, by_names, split};
use super::words::{self, CellKind};
use super::{Bytes, Dialect, Layout, counted, labelled, labview, long};
use crate::capacity;
use crate::error::{ErrorKind, Result};

/// In the order of preference: a comma may also be a decimal mark, and a space mere padding.
const DELIMITERS: [u8; 5] = *b"\t;|, ";
/// The rows that show which kind of cell each column holds.
const CLASSIFIED_ROWS: usize = 100;

/// The start of a text.
pub struct Preview {
    name: String,
    bytes: Bytes,
    start: Vec<u8>,
    delimiters: &'static [u8],
    /// Whether it is a table in memory.
    is_table: bool,
}

impl Preview {
    /// `start` holds the first bytes of the file.
    pub(crate) fn of_file(path: &Path, start: Vec<u8>) -> Self {
        Self {
            name: path.display().to_string(),
            bytes: Bytes::File(path.into()),
            start,
            delimiters: &DELIMITERS,
            is_table: false,
        }
    }

    /// Tab-separated `text` that messages call by `name`.
    pub(crate) fn of_sheet(name: String, text: Vec<u8>) -> Self {
        Self { is_table: false, ..Self::of_table(name, Arc::new(text)) }
    }

    /// The same, whose first line is its header.
    pub(crate) fn of_table(name: String, text: Arc<Vec<u8>>) -> Self {
        let start = text[..text.len().min(capacity::LINE_BYTES)].to_vec();
        let bytes = Bytes::Memory(text);
        Self { name, bytes, start, delimiters: b"\t", is_table: true }
    }

    /// The layout whose header holds the most of `names`; if none holds any, the one that the
    /// first row of numbers shows.
    pub fn layout(&self, names: &[String]) -> Result<Layout> {
        // Invalid bytes become U+FFFD, which is an error only where it affects a result.
        let text = encoding_rs::UTF_8.decode(&self.start).0.replace("\r\n", "\n");
        let lines = text.split(['\n', '\r']).take(capacity::PREAMBLE_LINES);
        let lines: Vec<String> = lines.map(String::from).collect();
        let dialect = if self.is_table { Dialect::Table } else { Dialect::Plain };
        let finish = |header| self.finish(header, dialect, &lines);
        if let Some((header, long)) = long::find(&lines, names, self.delimiters)
            && labelled::find_headings(&lines).is_none()
        {
            return long.widened(finish(header), names);
        } else if self.is_table {
            return Ok(finish(Header::new(&lines[0], b'\t', 1)));
        }
        let by_numbers = || by_first_row(&lines, self.delimiters).map(finish);
        let layout = self.by_header(&lines, names).or_else(by_numbers);
        layout.ok_or_else(|| ErrorKind::NoNumbers.within(&self.name))
    }

    fn by_header(&self, lines: &[String], names: &[String]) -> Option<Layout> {
        let (header, dialect) = if let Some((at, delimiter)) = labview::header_line(lines) {
            (Header::new(&lines[at], delimiter, at + 1), Dialect::LabView)
        } else if let Some((at, dialect)) = counted::header_line(lines) {
            let mut header = Header::new(&lines[at], b',', at + 2);
            header.headings[0].unit = Some("s".into());
            (header, dialect)
        } else if let Some((headings, is_stacked)) = labelled::find_headings(lines) {
            let header =
                Header { width: headings.len(), headings, delimiter: b'\t', skipped_lines: 0 };
            (header, Dialect::Labelled { is_stacked })
        } else {
            (by_names(lines, names, self.delimiters)?, Dialect::Plain)
        };
        Some(self.finish(header, dialect, lines))
    }

    fn finish(&self, header: Header, dialect: Dialect, lines: &[String]) -> Layout {
        let Header { headings, width, delimiter, skipped_lines } = header;
        let rows = lines[skipped_lines..].iter().filter(|line| !line.trim().is_empty());
        let rows: Vec<_> = rows.take(CLASSIFIED_ROWS).map(|row| split(row, delimiter)).collect();
        Layout {
            usual_labels: words::find_repeated_words(&rows),
            usual_kinds: CellKind::find_usual(&rows, width),
            headings,
            width,
            skipped_lines,
            name: self.name.clone(),
            bytes: self.bytes.clone(),
            delimiter,
            dialect,
            preamble: lines[..skipped_lines].iter().map(|line| split(line, delimiter)).collect(),
        }
    }
}
