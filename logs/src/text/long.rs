//! Logs with a row for each time, name and value, as historians and databases export them. They
//! are turned into a table with a column for each name.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::cell::{is_number, is_value, trimmed};
use super::header::{Header, split};
use super::words::{CellKind, is_word};
use super::{Bytes, Dialect, Layout, sheet};
use crate::error::{ErrorKind, Result};
use crate::heading::{Heading, best_matches, count_matches};
use crate::{capacity, time};

/// The headings of the names and of the values, in the order of preference.
const NAME_HEADINGS: &str =
    "_field tagname tag name variable signal channel field key metric sensor parameter item topic";
const VALUE_HEADINGS: &str = "_value value val reading wert valeur valor";
/// Headings that end in one of these name the values too, as `VarValue` does.
const VALUE_SUFFIXES: [&str; 5] = ["value", "reading", "wert", "valeur", "valor"];
/// Headings that contain one of these name the quality of a value.
const QUALITY_WORDS: [&str; 5] = ["qualit", "status", "valid", "flag", "state"];
/// Under other headings, a wanted name must stand in so many rows.
const LEAST_ROWS: usize = 3;

/// The columns of a long table.
pub struct Long {
    time: usize,
    name: usize,
    /// The columns that may hold the values. More than one is an error.
    value_candidates: Vec<usize>,
}

/// Its header and its columns, if `names` are in its rows and not in its header.
pub fn find(lines: &[String], names: &[String], delimiters: &[u8]) -> Option<(Header, Long)> {
    let among = |cells: &[String]| count_matches(&headings(cells), names);
    delimiters.iter().filter(|_| !names.is_empty()).find_map(|&delimiter| {
        let rows: Vec<Vec<String>> = lines.iter().map(|line| split(line, delimiter)).collect();
        let is_header =
            |row: &[String]| among(row) > usize::from(row.iter().any(|it| is_value(it)));
        if rows.iter().any(|row| is_header(row)) {
            return None;
        }
        let (first, name, value) = by_headings(&rows).or_else(|| by_content(&rows, names))?;
        let width = rows.get(first)?.len();
        let above = rows[..first]
            .iter()
            .rposition(|row| row.len() == width && !row.iter().any(|it| is_value(it)));
        let headings = above.map_or(Vec::new(), |at| headings(&rows[at]));
        let stamped = (0..width).filter(|&at| is_value(&rows[first][at]));
        let mut likely = time::likely_columns(&headings).into_iter().chain(stamped);
        let time = likely.find(|&at| at != name && Some(at) != value)?;
        let body: Vec<&[String]> =
            rows[first..].iter().filter(|row| row.len() == width).map(Vec::as_slice).collect();
        let value_candidates = value.map_or_else(
            || list_value_candidates(&headings, &body, time, name),
            |value| vec![value],
        );
        value_candidates.first()?;
        let skipped_lines = above.map_or(first, |at| at + 1);
        Some((
            Header { headings, width, delimiter, skipped_lines },
            Long { time, name, value_candidates },
        ))
    })
}

fn headings(cells: &[String]) -> Vec<Heading> {
    cells.iter().map(|cell| Heading::new(cell)).collect()
}

fn is_quality(heading: &Heading) -> bool {
    QUALITY_WORDS.iter().any(|word| heading.bare.to_lowercase().contains(word))
}

/// The first row, and the columns of the names and the values.
fn by_headings(rows: &[Vec<String>]) -> Option<(usize, usize, Option<usize>)> {
    rows.windows(2).enumerate().find_map(|(at, pair)| {
        let headings = headings(&pair[0]);
        let find = |known: &str| known.split(' ').find_map(|it| best_matches(&headings, it).pop());
        let (name, value) = (find(NAME_HEADINGS)?, find(VALUE_HEADINGS)?);
        let is_row = pair[1].len() == headings.len() && is_word(pair[1][name].as_bytes());
        // A preamble may list settings by name and value, but it has no stamps.
        let has_time = !time::likely_columns(&headings).is_empty();
        (is_row && has_time).then_some((at + 1, name, Some(value)))
    })
}

/// Returns the first row and the column of the names, with no column for the values.
fn by_content(rows: &[Vec<String>], names: &[String]) -> Option<(usize, usize, Option<usize>)> {
    let is_wanted =
        |cell: &String| is_word(cell.as_bytes()) && count_matches(&[Heading::new(cell)], names) > 0;
    let (row, name) = rows.iter().find_map(|row| Some((row, row.iter().position(is_wanted)?)))?;
    let is_alike = |other: &Vec<String>| {
        other.len() == row.len()
            && is_word(other[name].as_bytes())
            && other.iter().any(|it| is_value(it))
    };
    let first = rows.iter().position(is_alike)?;
    let body: Vec<_> = rows[first..].iter().filter(|row| row.len() > 1).collect();
    let repeats = body.iter().filter(|other| other.get(name) == Some(&row[name])).count();
    let is_long = repeats >= LEAST_ROWS
        && 5 * body.iter().filter(|it| is_alike(it)).count() >= 4 * body.len();
    is_long.then_some((first, name, None))
}

/// Returns the numeric columns of `rows` that may hold the values. Each criterion applies only if
/// some column meets it.
fn list_value_candidates(
    headings: &[Heading],
    rows: &[&[String]],
    time: usize,
    name: usize,
) -> Vec<usize> {
    let get_name = |column: usize| {
        headings.get(column).map_or(String::new(), |heading| heading.bare.to_lowercase())
    };
    let is_timestamp = |column: usize| headings.get(column).is_some_and(time::is_timestamp_heading);
    let is_counter = |column: usize| {
        let numbers: Option<Vec<f64>> =
            rows.iter().map(|row| trimmed(&row[column]).parse().ok()).collect();
        numbers.is_some_and(|numbers| numbers.is_sorted_by(|a, b| a < b))
    };
    let varies_within_name = |column: usize| {
        let mut first_values = HashMap::new();
        rows.iter()
            .any(|row| *first_values.entry(&row[name]).or_insert(&row[column]) != &row[column])
    };
    let criteria: [&dyn Fn(usize) -> bool; 4] = [
        &|column| VALUE_SUFFIXES.iter().any(|suffix| get_name(column).ends_with(suffix)),
        &|column| !headings.get(column).is_some_and(is_quality),
        &|column| !is_counter(column),
        &varies_within_name,
    ];
    let mut columns: Vec<usize> = (0..rows.first().map_or(0, |row| row.len())).collect();
    columns.retain(|&column| {
        column != time
            && column != name
            && !is_timestamp(column)
            && rows.iter().any(|row| is_number(&row[column]))
    });
    for criterion in criteria {
        if columns.iter().any(|&column| criterion(column)) {
            columns.retain(|&column| criterion(column));
        }
    }
    columns
}

impl Long {
    /// The table that the rows of `layout` make. Only the columns of `names` get their values. Each
    /// row stands at the line of its first value.
    pub fn widened(&self, layout: Layout, names: &[String]) -> Result<Layout> {
        let [value_column] = self.value_candidates[..] else {
            let columns =
                self.value_candidates.iter().map(|&index| layout.column(index).to_string());
            return Err(
                ErrorKind::AmbiguousValueColumn { columns: columns.collect() }.within(&layout.name)
            );
        };
        let time = layout.headings.get(self.time).filter(|it| !it.text.is_empty());
        let mut headings = vec![time.cloned().unwrap_or(Heading::new("time"))];
        let mut unwanted = Vec::new();
        let mut columns: HashMap<Vec<u8>, Option<usize>> = HashMap::new();
        let mut rows: Vec<(u64, Vec<String>)> = Vec::new();
        // For each stamp and column, the row that its next value goes in. Coarse stamps have
        // several.
        let mut stamps: HashMap<String, (Vec<usize>, Vec<usize>)> = HashMap::new();
        let mut bytes = 0;
        // A name must keep its labels, such as a device, among the rows of one timestamp. Else it
        // stands for several series.
        let is_label_column = |&index: &usize| {
            let is_word = layout.usual_kinds[index] == CellKind::Word;
            index != self.name
                && index != value_column
                && is_word
                && !layout.headings.get(index).is_some_and(is_quality)
        };
        let label_columns: Vec<usize> = (0..layout.width).filter(is_label_column).collect();
        let mut labels_by_column: HashMap<usize, Vec<String>> = HashMap::new();
        layout.records(|line, record| {
            let cell = |at| {
                sheet::text(trimmed(&String::from_utf8_lossy(record.get(at).unwrap_or_default())))
            };
            let name = record.get(self.name).unwrap_or_default();
            if !columns.contains_key(name) && columns.len() < capacity::COLUMNS {
                let heading = Heading::new(&cell(self.name));
                let is_wanted = count_matches(std::slice::from_ref(&heading), names) > 0;
                columns.insert(name.into(), is_wanted.then_some(headings.len()));
                if is_wanted { headings.push(heading) } else { unwanted.push(heading) }
            }
            let Some(&Some(column)) = columns.get(name) else {
                return Ok(ControlFlow::Continue(()));
            };
            if record.iter().skip(layout.width).any(|extra| !extra.trim_ascii().is_empty()) {
                let kind = ErrorKind::WrongWidth { cells: record.len(), width: layout.width };
                return Err(layout.error(line, kind));
            }
            let (stamp, value) = (cell(self.time), cell(value_column));
            bytes += (2 * stamp.len() + value.len() + 8 * size_of::<String>()) as u64;
            if bytes > capacity::UNPACKED_BYTES {
                return Err(layout.error(line, ErrorKind::UnpacksTooLarge));
            }
            let (own_rows, counts) = stamps.entry(stamp.clone()).or_default();
            counts.resize(headings.len(), 0);
            let labels: Vec<String> = label_columns.iter().map(|&index| cell(index)).collect();
            let first_labels = labels_by_column.entry(column).or_insert_with(|| labels.clone());
            if counts[column] > 0
                && let Some(index) =
                    (0..labels.len()).find(|&index| labels[index] != first_labels[index])
            {
                let column = layout.column(label_columns[index]);
                return Err(layout.error(line, ErrorKind::InterleavedSeries { column }));
            }
            if counts[column] == 0 {
                *first_labels = labels;
            }
            if counts[column] == own_rows.len() {
                own_rows.push(rows.len());
                rows.push((line, vec![stamp]));
            }
            let cells = &mut rows[own_rows[counts[column]]].1;
            cells.resize(headings.len(), String::new());
            cells[column] = value;
            counts[column] += 1;
            Ok(ControlFlow::Continue(()))
        })?;
        let mut text = Vec::new();
        let mut written = 0;
        for (line, mut cells) in rows {
            text.resize(text.len() + (line - written - 1) as usize, b'\n');
            cells.resize(headings.len(), String::new());
            sheet::write_line(&mut text, cells.into_iter());
            written = line;
        }
        headings.extend(unwanted);
        Ok(Layout {
            width: headings.len(),
            headings,
            skipped_lines: 0,
            bytes: Bytes::Memory(Arc::new(text)),
            delimiter: b'\t',
            dialect: Dialect::Plain,
            preamble: Vec::new(),
            usual_kinds: Vec::new(),
            ..layout
        })
    }
}
