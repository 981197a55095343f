//! Finds a text's header, and how its lines are cut.

use super::cell::{Cell, is_number, is_value, trimmed};
use super::words::is_label;
use crate::DecimalMark;
use crate::heading::{Heading, count_matches};
use crate::time::{self, Clock};

/// After more rows of numbers than this, a header is taken to be the real one. Before that it may
/// be a preamble's list of the channels, with a few figures on them.
const PREAMBLE_FIGURES: usize = 12;

/// Where the rows start under one way of cutting the lines.
pub struct Header {
    pub headings: Vec<Heading>,
    pub width: usize,
    pub delimiter: u8,
    pub skipped_lines: usize,
}

impl Header {
    pub fn new(line: &str, delimiter: u8, skipped_lines: usize) -> Self {
        let mut cells: Vec<String> = Vec::new();
        for cell in split(line.trim_start_matches(['#', '%']), delimiter) {
            match cells.last_mut() {
                // Between spaces, a unit in brackets belongs to the name before it.
                Some(name) if delimiter == b' ' && cell.starts_with(['(', '[']) => {
                    *name += &format!(" {cell}");
                }
                _ => cells.push(cell),
            }
        }
        let headings = cells.iter().map(|cell| Heading::new(cell)).collect();
        Self { headings, width: cells.len(), delimiter, skipped_lines }
    }
}

pub fn split(line: &str, delimiter: u8) -> Vec<String> {
    let mark = delimiter as char;
    let mut cells: Vec<String> = if line.contains('"') {
        // A space after the delimiter would hide the opening quote.
        let line = line.replace(&format!("{mark} \""), &format!("{mark}\""));
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .delimiter(delimiter)
            .from_reader(line.as_bytes());
        reader.records().flatten().next().iter().flatten().map(String::from).collect()
    } else {
        line.split(mark).map(String::from).collect()
    };
    cells.retain(|cell| delimiter != b' ' || !cell.is_empty());
    cells
}

/// The line that holds the most of `names`, if any holds one. Of equals the later line wins,
/// because a title may mention the names too.
pub fn by_names(lines: &[String], names: &[String], delimiters: &[u8]) -> Option<Header> {
    if names.is_empty() {
        return None;
    }
    let has_open_quote = |line: &str| line.matches('"').count() % 2 == 1;
    let last_figure = lines.iter().rposition(|line| line.contains(|c: char| c.is_ascii_digit()));
    let mut best: Option<Header> = None;
    let mut most = 1;
    let mut rows_below = 0;
    for (at, line) in lines.iter().enumerate() {
        if let Some(best) = &best {
            rows_below += usize::from(split(line, best.delimiter).iter().any(|it| is_number(it)));
            let has_rows = last_figure.is_some_and(|last| at < last);
            if !has_rows || (most == names.len() && rows_below > PREAMBLE_FIGURES) {
                break;
            }
            if *line == lines[best.skipped_lines - 1] {
                continue;
            }
        }
        // A quoted heading may hold a line break.
        let (text, end) = match lines.get(at + 1) {
            Some(next) if has_open_quote(line) && has_open_quote(next) => {
                (format!("{line} {next}"), at + 2)
            }
            _ => (line.clone(), at + 1),
        };
        for &delimiter in delimiters.iter().rev() {
            let header = Header::new(&text, delimiter, end);
            let found = count_matches(&header.headings, names);
            // With a single name, a line that is not cut at all would match as well.
            let is_coarser = best.as_ref().is_some_and(|best| {
                best.skipped_lines == end && found == most && header.width == 1 && best.width > 1
            });
            // Under headings that are numbers, a row may hold the same ones.
            let is_row = best.is_some() && header.headings.iter().all(|it| is_number(&it.text));
            if found >= most
                && !is_coarser
                && !is_row
                && !is_repeated_preamble(lines, at, best.as_ref())
            {
                best = Some(header);
                most = found;
                rows_below = 0;
            }
        }
    }
    best
}

/// Whether the line at `at` has already stood above the `best` header, as it does when each short
/// segment has a preamble of its own.
fn is_repeated_preamble(lines: &[String], at: usize, best: Option<&Header>) -> bool {
    best.is_some_and(|best| lines[..best.skipped_lines.min(at)].contains(&lines[at]))
}

/// The layout that the first row of numbers shows. The first line of as many words is its header.
pub fn by_first_row(lines: &[String], delimiters: &[u8]) -> Option<Header> {
    let (at, delimiter, cells) = first_row(lines, delimiters)?;
    let width = cells.len() - usize::from(cells.last().is_some_and(|it| trimmed(it).is_empty()));
    // A data frame without names writes `,0,1,…` as its header.
    let is_index_header = trimmed(&cells[0]).is_empty()
        && cells[1..].iter().enumerate().all(|(at, cell)| *cell == at.to_string());
    let skipped_lines = at + usize::from(is_index_header);
    let mut header = Header { headings: Vec::new(), width, delimiter, skipped_lines };
    let mut above_settings = None;
    for (before, line) in lines[..skipped_lines].iter().enumerate() {
        let headings = Header::new(line, delimiter, 0).headings;
        if line.trim().is_empty() || !(width..=cells.len()).contains(&headings.len()) {
            continue;
        }
        // In a unit row, 1 stands for no unit.
        let has_number = headings.iter().any(|it| it.text != "1" && is_number(&it.text));
        let is_figures = before < at && has_number && !line.starts_with(['#', '%']);
        if is_figures && is_value(&cells[0]) && is_label(headings[0].text.as_bytes()) {
            // It lists a setting of each channel, unless it numbers them.
            let is_header = time::likely_columns(&headings).first() == Some(&0)
                && headings[1..width].iter().all(|it| it.text.parse::<u8>().is_ok());
            if is_header && header.headings.is_empty() {
                header.headings = headings;
            } else if !header.headings.is_empty() {
                above_settings = Some(std::mem::take(&mut header.headings));
            }
            continue;
        } else if is_figures {
            // A damaged first row must be reported, not dropped as a title.
            header.skipped_lines = before;
            break;
        }
        if header.headings.is_empty()
            && headings[..width].iter().skip(1).all(|it| !it.text.is_empty())
        {
            header.headings = headings;
        }
    }
    if header.headings.is_empty() {
        header.headings = above_settings.unwrap_or_default();
    }
    Some(header)
}

/// The index, the delimiter and the cells of the first line that holds only values; failing that,
/// of the first that holds at least as many values as words.
fn first_row(lines: &[String], delimiters: &[u8]) -> Option<(usize, u8, Vec<String>)> {
    let is_word = |cell: &&String| {
        let text = trimmed(cell);
        let is_clock = text.starts_with(|c: char| c.is_ascii_digit())
            && (text.contains(':') || Clock::default().read(text, None).is_ok());
        !is_number(cell)
            && !is_clock
            && Cell::parse(cell.as_bytes(), DecimalMark::Point) != Cell::Missing
    };
    let as_row = |line: &str, allows_words: bool| {
        let mut splits = delimiters.iter().map(|&delimiter| (delimiter, split(line, delimiter)));
        let several = splits.find(|(_, cells)| {
            let numbers = cells.iter().filter(|cell| is_number(cell)).count();
            let most_words = if allows_words && numbers > 1 { numbers } else { 0 };
            cells.len() > 1 && numbers > 0 && cells.iter().filter(is_word).count() <= most_words
        });
        let is_single = is_number(line) || line.trim().eq_ignore_ascii_case("nan");
        let delimiter = if delimiters.contains(&b',') { b',' } else { delimiters[0] };
        several.or_else(|| is_single.then(|| (delimiter, vec![line.into()])))
    };
    [false, true].into_iter().find_map(|allows_words| {
        lines.iter().enumerate().find_map(|(at, line)| {
            as_row(line, allows_words).map(|(delimiter, cells)| (at, delimiter, cells))
        })
    })
}
