//! One cell as a number.

use crate::DecimalMark;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cell {
    Number(f64),
    Missing,
    Text,
}

/// How spreadsheets, databases and C libraries write that there is no value, in lower case.
const MISSING: &[&str] = &[
    "",
    "-",
    "--",
    "---",
    "–",
    "—",
    "?",
    "na",
    "n/a",
    "<na>",
    "nat",
    "null",
    "none",
    "#n/a",
    "#value!",
    "#div/0!",
    "#num!",
    "#ref!",
    "#name?",
    "#null!",
    "#nv",
    "-nan(ind)",
    "1.#qnan",
    "-1.#ind",
    "1.#inf",
    "-1.#inf",
];

pub fn trimmed(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || c == '"' || c == '\u{1A}' || c == '\0')
}

impl Cell {
    pub fn parse(bytes: &[u8], mark: DecimalMark) -> Self {
        if mark == DecimalMark::Point
            && let Ok(number) = fast_float2::parse(bytes.trim_ascii())
        {
            return Self::finite(number);
        }
        if bytes.is_empty() {
            return Self::Missing;
        }
        if mark == DecimalMark::Comma
            && let Some(number) = with_comma(bytes.trim_ascii())
        {
            return Self::finite(number);
        }
        let text = String::from_utf8_lossy(bytes);
        let text = trimmed(&text);
        match plain(text, mark).and_then(|plain| fast_float2::parse(plain).ok()) {
            Some(number) => Self::finite(number),
            None if MISSING.contains(&text.to_lowercase().as_str()) => Self::Missing,
            None => Self::Text,
        }
    }

    fn finite(number: f64) -> Self {
        if number.is_finite() { Self::Number(number) } else { Self::Missing }
    }
}

/// A short number with a decimal comma and no grouping, read without allocating.
fn with_comma(bytes: &[u8]) -> Option<f64> {
    let mut buffer = [0; 32];
    let copy = buffer.get_mut(..bytes.len()).filter(|_| !bytes.contains(&b'.'))?;
    for (to, &from) in copy.iter_mut().zip(bytes) {
        *to = if from == b',' { b'.' } else { from };
    }
    fast_float2::parse(copy).ok()
}

/// Whether it is a number with one decimal mark or the other.
pub fn is_number(cell: &str) -> bool {
    [DecimalMark::Point, DecimalMark::Comma]
        .into_iter()
        .any(|mark| matches!(Cell::parse(cell.as_bytes(), mark), Cell::Number(_)))
}

/// Returns whether `cell` is a number or starts like a timestamp.
pub fn is_value(cell: &str) -> bool {
    is_number(cell) || trimmed(cell).starts_with(|c: char| c.is_ascii_digit())
}

/// Reads the cells of one file.
pub struct CellReader {
    pub mark: DecimalMark,
    /// The user's own words for a missing value, in lower case.
    missing_words: Vec<String>,
    missing_numbers: Vec<f64>,
}

impl CellReader {
    pub fn new(mark: DecimalMark, missing: &[String]) -> Self {
        let as_number = |word: &String| match Cell::parse(word.as_bytes(), mark) {
            Cell::Number(number) => Some(number),
            _ => None,
        };
        Self {
            mark,
            missing_words: missing.iter().map(|word| trimmed(word).to_lowercase()).collect(),
            missing_numbers: missing
                .iter()
                .filter_map(|word| word.parse().ok().or_else(|| as_number(word)))
                .collect(),
        }
    }

    /// A stamp is never taken for one of the numbers that mark a missing value.
    pub fn stamp(&self, bytes: &[u8]) -> Cell {
        let is_listed = || {
            let word = trimmed(&String::from_utf8_lossy(bytes)).to_lowercase();
            self.missing_words.contains(&word)
        };
        match Cell::parse(bytes, self.mark) {
            Cell::Text if !self.missing_words.is_empty() && is_listed() => Cell::Missing,
            cell => cell,
        }
    }

    pub fn value(&self, bytes: &[u8]) -> Cell {
        match self.stamp(bytes) {
            Cell::Number(number) if self.missing_numbers.contains(&number) => Cell::Missing,
            cell => cell,
        }
    }
}

/// The number with a decimal point and no grouping; `None` if its groups are not thousands.
fn plain(text: &str, mark: DecimalMark) -> Option<String> {
    let (decimal, other) = if mark == DecimalMark::Point { ('.', ',') } else { (',', '.') };
    let text = text.replace('−', "-");
    let (whole, fraction) = text
        .split_once(decimal)
        .map_or((text.as_str(), None), |(whole, fraction)| (whole, Some(fraction)));
    let mut groups = whole.split([other, ' ', '\u{A0}', '\u{202F}', '\'', '’']);
    let mut plain = groups.next()?.to_owned();
    let leading = plain.trim_start_matches(['-', '+']);
    let can_group = (1..=3).contains(&leading.len()) && !leading.starts_with('0');
    for group in groups {
        if !can_group || group.len() != 3 || !group.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        plain += group;
    }
    Some(fraction.map_or(plain.clone(), |fraction| format!("{plain}.{fraction}")))
}

#[cfg(test)]
#[test]
fn each_mark_reads_its_own_numbers_and_no_others() {
    use DecimalMark::{Comma, Point};
    for (text, mark, expected) in [
        (" 1.5e3", Point, Cell::Number(1500.0)),
        ("1,234.5", Point, Cell::Number(1234.5)),
        ("−1.234,5", Comma, Cell::Number(-1234.5)),
        ("1 234,5E-1", Comma, Cell::Number(123.45)),
        ("0,123", Point, Cell::Text),
        ("1.5", Comma, Cell::Text),
        ("21 °C", Point, Cell::Text),
        ("NaN", Comma, Cell::Missing),
        ("#N/A", Point, Cell::Missing),
    ] {
        assert_eq!(Cell::parse(text.as_bytes(), mark), expected, "{text}");
    }
}
