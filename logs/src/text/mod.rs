//! Delimited text as people and their equipment save it.

mod cell;
mod counted;
mod header;
mod interleaving;
mod labelled;
mod labview;
mod legacy_csv;
mod long;
mod mark;
mod preview;
mod records;
mod rows;
pub mod sheet;
mod words;

use std::path::PathBuf;
use std::sync::Arc;

use crate::heading::Heading;
pub use preview::Preview;
use words::CellKind;

/// Where the text is.
#[derive(Debug, Clone)]
enum Bytes {
    File(PathBuf),
    /// A sheet of a workbook or another table, written out as text.
    Memory(Arc<Vec<u8>>),
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Dialect {
    /// One cell for each column.
    Plain,
    /// Plain, with a header for each segment that may stand in for the time column.
    LabView,
    /// Plain, with a first column that counts samples from the time `start` on.
    Counted { start: f64, step: f64 },
    /// Plain, of a table in memory: its first line is the header, and does not count.
    Table,
    /// Each cell is `name:value`. If `is_stacked`, each has a line of its own.
    Labelled { is_stacked: bool },
}

/// Where a text's rows start, and how they are cut.
#[derive(Debug, Clone)]
pub struct Layout {
    /// Empty if there is no header.
    pub headings: Vec<Heading>,
    pub width: usize,
    /// The lines before the rows.
    pub skipped_lines: usize,
    /// What messages call the text.
    name: String,
    bytes: Bytes,
    delimiter: u8,
    dialect: Dialect,
    /// The cells of the skipped lines. They may come again before each segment.
    preamble: Vec<Vec<String>>,
    /// For each column, the most frequent kind of cell in the first rows.
    usual_kinds: Vec<CellKind>,
    /// The words that occur more than once in the first rows, such as the name of a mode.
    usual_labels: Vec<Vec<u8>>,
}

impl Layout {
    /// Returns the first column, which may be a row index, and the columns whose cells may be
    /// clock times.
    pub fn list_clock_candidates(&self) -> Vec<usize> {
        let is_candidate =
            |&index: &usize| index == 0 || self.usual_kinds.get(index) == Some(&CellKind::Stamp);
        match self.dialect {
            Dialect::Labelled { .. } => Vec::new(),
            _ => (0..self.width).filter(is_candidate).collect(),
        }
    }
}
