//! Lines such as `x1:0.5,x2:1.5`, as microcontrollers print them for a serial plotter.

use std::collections::HashMap;

use csv::ByteRecord;

use super::cell::{is_number, trimmed};
use crate::heading::Heading;

/// The column of the clock time that a serial monitor puts before each line. It is not taken for
/// the time unasked, since lines arrive in bursts.
const RECEIVED: &str = "received";
/// A name must come in so many lines to be a column rather than a setting in a preamble.
const LEAST_LINES: usize = 3;
const SEPARATORS: [char; 2] = [':', '='];
/// The value that [`pairs`] gives to the label of a section.
const SECTION: &str = ":";
/// A key is ignored if another with its name is this many times as frequent: it comes from lines
/// that were merged in transmission.
const MAX_FREQUENCY_RATIO: usize = 10;

/// Identifies a value within its line.
#[derive(Clone, Copy, PartialEq)]
struct Key<'a> {
    /// The preceding label without a value, such as `bed` in `bed: temp=45`; else empty.
    section: &'a str,
    name: &'a str,
    /// How many earlier values of the line have this section and name.
    occurrence: usize,
}

impl Key<'_> {
    /// Returns a name that differs from those of the line's other keys: `bed.temp` or `temp.2`.
    fn qualify_name(&self) -> String {
        let prefix =
            if self.section.is_empty() { String::new() } else { format!("{}.", self.section) };
        let suffix = if self.section.is_empty() || self.occurrence > 0 {
            format!(".{}", self.occurrence + 1)
        } else {
            String::new()
        };
        format!("{prefix}{}{suffix}", self.name)
    }
}

/// Returns the keys and values of a line, if most of its cells are such pairs.
fn parse_entries(line: &str) -> Option<Vec<(Key<'_>, &str)>> {
    let mut entries: Vec<(Key, &str)> = Vec::new();
    let mut occurrences = HashMap::new();
    let mut section = "";
    for (name, value) in pairs(line)? {
        if value == SECTION {
            section = name;
            continue;
        }
        let count = occurrences.entry((section, name)).or_insert(0);
        entries.push((Key { section, name, occurrence: *count }, value));
        *count += 1;
    }
    Some(entries)
}

/// The names and values of a line, if most of its cells are such pairs.
fn pairs(line: &str) -> Option<Vec<(&str, &str)>> {
    let mut pairs = Vec::new();
    let mut rest = line.trim();
    if let Some((stamp, after)) = rest.split_once(" -> ") {
        pairs.push((RECEIVED, stamp));
        rest = after;
    }
    let mut unlabelled = 0;
    while !rest.is_empty() {
        let (piece, after) = split_piece(rest);
        if piece.contains(SEPARATORS) {
            push_pairs(trimmed(piece), &mut pairs)?;
        } else {
            unlabelled += usize::from(!trimmed(piece).is_empty());
        }
        rest = after.trim_start();
    }
    let labelled = pairs.iter().filter(|pair| pair.0 != RECEIVED).count();
    (labelled > unlabelled).then_some(pairs)
}

/// Cuts at the first delimiter. A comma before a digit is a decimal mark.
fn split_piece(text: &str) -> (&str, &str) {
    let is_delimiter = |&(at, mark): &(usize, &str)| {
        let is_decimal = mark == "," && text[at + 1..].starts_with(|c: char| c.is_ascii_digit());
        let is_padding = mark == "\t" && text[..at].trim_end().ends_with(SEPARATORS);
        !is_decimal && !is_padding
    };
    let found = text.match_indices([',', ';', '|', '\t']).find(is_delimiter);
    found.map_or((text, ""), |(at, _)| (&text[..at], &text[at + 1..]))
}

/// Adds the pairs of a piece in which only spaces part them. A word after a number is its unit.
fn push_pairs<'a>(piece: &'a str, pairs: &mut Vec<(&'a str, &'a str)>) -> Option<()> {
    let (mut name, mut rest) = piece.trim_start_matches('>').split_once(SEPARATORS)?;
    loop {
        if !name.starts_with(|c: char| c.is_alphabetic() || c == '_') {
            return None;
        }
        let text = rest.trim();
        let (word, after) = text.split_once(' ').unwrap_or((text, ""));
        if let Some((key, _)) = word.split_once(SEPARATORS)
            && key.starts_with(char::is_alphabetic)
        {
            pairs.push((name.trim(), SECTION));
            (name, rest) = (key, &text[key.len() + 1..]);
            continue;
        }
        let Some((words, next)) = after.split_once(SEPARATORS) else {
            let has_unit = !after.is_empty() && !after.starts_with(|c: char| c.is_ascii_digit());
            pairs.push((name.trim(), if has_unit && is_number(word) { word } else { text }));
            return Some(());
        };
        pairs.push((name.trim(), word));
        name = words.split_whitespace().last()?;
        rest = next;
    }
}

/// Returns the columns' headings and whether each has a line of its own, if most rows are labelled.
/// Keys that share a name get qualified headings, and that name is ambiguous.
pub fn find_headings(lines: &[String]) -> Option<(Vec<Heading>, bool)> {
    let mut counts: Vec<(Key, usize)> = Vec::new();
    let mut labelled = 0;
    let mut other_rows = 0;
    let mut is_stacked = true;
    for line in lines {
        let Some(pairs) =
            parse_entries(line).filter(|pairs| pairs.iter().any(|it| is_number(it.1)))
        else {
            other_rows += usize::from(line.contains(|c: char| c.is_ascii_digit()));
            continue;
        };
        labelled += 1;
        is_stacked &= pairs.iter().filter(|pair| pair.0.name != RECEIVED).count() == 1;
        for (key, _) in pairs.into_iter().take(crate::capacity::PREAMBLE_LINES) {
            match counts.iter_mut().find(|known| known.0 == key) {
                Some(known) => known.1 += 1,
                None => counts.push((key, 1)),
            }
        }
    }
    let least = if other_rows == 0 { LEAST_LINES.min(labelled) } else { LEAST_LINES };
    counts.retain(|known| known.1 >= least);
    let mut max_counts: HashMap<&str, usize> = HashMap::new();
    for &(key, count) in &counts {
        max_counts.entry(key.name).and_modify(|max| *max = count.max(*max)).or_insert(count);
    }
    counts.retain(|(key, count)| MAX_FREQUENCY_RATIO * count > max_counts[key.name]);
    let build_heading = |&(key, _): &(Key, usize)| match counts
        .iter()
        .any(|(other, _)| other.name == key.name && *other != key)
    {
        true => Heading::plain(key.qualify_name(), None, vec![key.name.into()]),
        false => Heading::new(key.name),
    };
    let headings: Vec<Heading> = counts.iter().map(build_heading).collect();
    (labelled > other_rows && !headings.is_empty()).then_some((headings, is_stacked))
}

fn is_alike(a: &str, b: &str) -> bool {
    let folded = |name: &str| name.to_lowercase().replace([' ', '_'], "");
    folded(a) == folded(b)
}

/// Sorts labelled values into the cells of a row.
pub struct Assembler {
    names: Vec<String>,
    is_stacked: bool,
    cells: Vec<Option<String>>,
    /// The line where the row starts, once it has a value.
    line: Option<u64>,
}

impl Assembler {
    pub fn new(headings: &[Heading], is_stacked: bool) -> Self {
        let names = headings.iter().map(|heading| heading.text.clone()).collect();
        Self { names, is_stacked, cells: vec![None; headings.len()], line: None }
    }

    /// Takes in a line. Returns the rows that it completes, each with its line; a line that is
    /// not labelled comes back as a comment.
    pub fn push(&mut self, line: u64, text: &str) -> Vec<(u64, ByteRecord)> {
        let column = |name: &str| {
            let exact = self.names.iter().position(|known| known == name);
            exact.or_else(|| self.names.iter().position(|known| is_alike(known, name)))
        };
        let find_column = |key: &Key| {
            column(key.name).or_else(|| {
                let qualified = key.qualify_name();
                self.names.iter().position(|known| *known == qualified)
            })
        };
        let entries = parse_entries(text).unwrap_or_default();
        let values: Vec<(usize, &str)> =
            entries.iter().filter_map(|(key, value)| Some((find_column(key)?, *value))).collect();
        let own = values.iter().map(|value| value.0).find(|&at| self.names[at] != RECEIVED);
        let Some(first) = own else {
            // It may be a garbled sample, so it gets the width of one.
            let comment = ByteRecord::from(vec!["#"; self.names.len()]);
            return self.finish().into_iter().chain([(line, comment)]).collect();
        };
        // Stacked values come in the order of their first row, so an earlier name starts a new row.
        let starts_row = !self.is_stacked || self.cells[first..].iter().any(Option::is_some);
        let finished = if starts_row { self.finish() } else { None };
        self.line.get_or_insert(line);
        for (at, value) in values {
            self.cells[at].get_or_insert_with(|| value.into());
        }
        finished.into_iter().collect()
    }

    /// The row that is still open.
    pub fn finish(&mut self) -> Option<(u64, ByteRecord)> {
        let line = self.line.take()?;
        Some((line, self.cells.iter_mut().map(|cell| cell.take().unwrap_or_default()).collect()))
    }
}

#[cfg(test)]
#[test]
fn pairs_are_found_however_they_are_parted() {
    for line in [
        "a:1.5,b:-2",
        "a = 1.5; b = -2;",
        "a: 1.5 V b: -2 mA",
        "a:\t1.5\tb:\t-2",
        ">a:1.5|b:-2",
        "\"a:1.5\",\"b:-2\",OK",
    ] {
        assert_eq!(pairs(line), Some(vec![("a", "1.5"), ("b", "-2")]), "{line}");
    }
    assert_eq!(pairs("a:1,5,b:I/O Timeout"), Some(vec![("a", "1,5"), ("b", "I/O Timeout")]));
    for line in ["12:30:00,1,2", "a:1;2", "Starting up", ""] {
        assert_eq!(pairs(line), None, "{line}");
    }
}
