//! Cells that hold words rather than values.

use std::collections::HashSet;

use super::cell::{Cell, is_number, trimmed};
use crate::DecimalMark;

/// The first words of the labels of summary rows, in lower case.
const STATISTICS: &[&str] = &[
    "mean",
    "average",
    "avg",
    "median",
    "min",
    "minimum",
    "max",
    "maximum",
    "range",
    "std",
    "stdev",
    "stddev",
    "sd",
    "standard",
    "variance",
    "rms",
    "sum",
    "total",
    "totals",
    "count",
    "summary",
    "mittelwert",
    "summe",
    "moyenne",
    "somme",
    "media",
    "promedio",
];

/// Words in the labels of channel settings, in lower case.
const SETTINGS: &str = "alarm calibration factor gain high limit low lower max maximum min \
    minimum offset probe range resolution scale scaling span threshold tolerance upper";

/// What a cell holds, regardless of the decimal mark.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum CellKind {
    Empty,
    Word,
    /// Text that starts with a digit, such as a clock time.
    Stamp,
    Number,
}

impl CellKind {
    pub fn classify(cell: &[u8]) -> Self {
        let text = String::from_utf8_lossy(cell);
        let has_clock = text.contains(':') && text.contains(char::is_numeric);
        match Cell::parse(cell, DecimalMark::Point) {
            Cell::Missing => Self::Empty,
            _ if is_number(&text) => Self::Number,
            _ if has_clock || trimmed(&text).starts_with(char::is_numeric) => Self::Stamp,
            _ => Self::Word,
        }
    }

    /// Returns the most frequent kind in each of the first `width` columns of `rows`.
    pub fn find_usual(rows: &[Vec<String>], width: usize) -> Vec<Self> {
        let find_in_column = |column: usize| {
            let mut counts =
                [Self::Empty, Self::Word, Self::Stamp, Self::Number].map(|kind| (kind, 0));
            for row in rows {
                let cell = row.get(column).map_or("", String::as_str);
                counts[Self::classify(cell.as_bytes()) as usize].1 += 1;
            }
            counts.into_iter().max_by_key(|count| count.1).map_or(Self::Empty, |count| count.0)
        };
        (0..width).map(find_in_column).collect()
    }
}

/// Returns the words that occur in more than one of the `rows`.
pub fn find_repeated_words(rows: &[Vec<String>]) -> Vec<Vec<u8>> {
    let mut seen = HashSet::new();
    let cells = rows.iter().flatten().map(|cell| cell.trim().as_bytes());
    cells.filter(|cell| is_word(cell) && !seen.insert(*cell)).map(Vec::from).collect()
}

/// Returns whether `label` names a channel setting, as `Lower limit` does.
pub fn names_a_setting(label: &[u8]) -> bool {
    let label = String::from_utf8_lossy(label).to_lowercase();
    label
        .split(|c: char| !c.is_alphabetic())
        .any(|word| SETTINGS.split(' ').any(|known| word == known))
}

/// Whether it starts like no number, stamp or mark for a missing value.
#[inline]
pub fn is_word(cell: &[u8]) -> bool {
    !matches!(cell.trim_ascii_start(), [] | [b'0'..=b'9' | b'+' | b'-' | b'.' | b',', ..])
        && Cell::parse(cell, DecimalMark::Point) == Cell::Text
        && !is_number(&String::from_utf8_lossy(cell))
}

/// Whether it is made of words, and no damaged number.
pub fn is_label(cell: &[u8]) -> bool {
    let has_digit = |word: &str| word.contains(char::is_numeric);
    is_word(cell) && !String::from_utf8_lossy(cell).split_whitespace().last().is_some_and(has_digit)
}

/// The 1 or the 0 that a switch's state stands for.
pub fn truth(cell: &[u8]) -> Option<f64> {
    let word = trimmed(&String::from_utf8_lossy(cell)).to_lowercase();
    let is_among = |words: [&str; 5]| words.contains(&word.as_str());
    let truth = is_among(["true", "on", "yes", "wahr", "vrai"]).then_some(1.0);
    truth.or(is_among(["false", "off", "no", "falsch", "faux"]).then_some(0.0))
}

/// Whether it is a label such as `Mean` or `Std. dev.`.
pub fn names_a_statistic(label: &[u8]) -> bool {
    let label = String::from_utf8_lossy(label).to_lowercase();
    let mut words = label.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
    words.next().is_some_and(|word| STATISTICS.contains(&word))
}

/// A label without its digits, so that `Segment 2` is like `Segment 1`.
pub fn unnumbered(label: &[u8]) -> Vec<u8> {
    label.iter().copied().filter(|byte| !byte.is_ascii_digit()).collect()
}
