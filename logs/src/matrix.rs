//! A file that holds one matrix.

use std::ops::ControlFlow;
use std::path::Path;

use crate::error::{ErrorKind, Result};
use crate::format::SAMPLE_BYTES;
use crate::selection::{Entry, Selection};
use crate::table::Table;
use crate::{Format, Options, Source, arrays, file};

/// The rows of the matrix in a file of at most `max_bytes`. A header is skipped.
pub fn read_matrix(path: &Path, max_bytes: u64) -> Result<Vec<Vec<f64>>> {
    if let Some(format) = Format::of(&file::first_bytes(path, SAMPLE_BYTES as u64, max_bytes)?)
        && let Some(variables) = arrays::read_variables(path, format, max_bytes)?
    {
        return arrays::extract_matrix(&variables, max_bytes)
            .map_err(|kind| kind.within(path.display()));
    }
    let options = Options::default();
    let table = Table::open(&Source::file(path), &[], &options)?;
    // A nameless first column under a header is an index, as data frames write one.
    let has_index =
        table.width() > 1 && table.headings().first().is_some_and(|it| it.text.is_empty());
    let columns = (usize::from(has_index)..table.width()).collect();
    let mut rows: Vec<Vec<f64>> = Vec::new();
    table.read(&Selection { time: None, columns }, &options, |entry| {
        if let Entry::Row(row) = entry {
            if !row.is_complete() {
                return Err(ErrorKind::MissingEntry.at(&table.source, row.line));
            }
            // A workbook is packed, so its size says little. As text, an entry takes two bytes.
            let bytes = 2 * ((rows.len() + 1) * row.values.len()) as u64 - 1;
            if bytes > max_bytes {
                return Err(ErrorKind::TooLarge { bytes, limit: max_bytes }.within(&table.source));
            }
            rows.push(row.values.clone());
        }
        Ok(ControlFlow::Continue(()))
    })?;
    Ok(rows)
}
