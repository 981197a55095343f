//! Recognises saved CSV files of early releases, whose time is in seconds but names no unit.

use std::ops::ControlFlow;

use super::Layout;

/// A rest value of exactly zero occurs in at most one of this many rows of a test signal.
const ROWS_PER_ZERO: usize = 10;

impl Layout {
    /// Returns whether the text has the exact form of a release's log.csv or input.csv: integer
    /// formatting of whole timestamps from 0, values in Rust's debug format, and either a
    /// reference in every heading or a last row whose input has returned to rest.
    pub fn is_legacy_tarex_csv(&self) -> bool {
        let Some((time, channels)) = self.headings.split_first() else { return false };
        if time.text != "time" || self.delimiter != b',' || self.skipped_lines != 1 {
            return false;
        }
        let (mut row_count, mut zero_count) = (0, 0);
        let (mut is_exact, mut ends_at_rest) = (true, false);
        let result = self.records(|_, record| {
            let cells: Vec<_> = record.iter().map(String::from_utf8_lossy).collect();
            let is_debug_format =
                |cell: &str| cell.parse().is_ok_and(|value: f64| format!("{value:?}") == cell);
            is_exact = (row_count > 0 || cells[0] == "0")
                && cells[1..].iter().all(|cell| is_debug_format(cell));
            ends_at_rest = cells.last().is_some_and(|cell| cell == "0.0");
            row_count += 1;
            zero_count += usize::from(ends_at_rest);
            Ok(if is_exact { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
        });
        let has_references = channels.iter().all(|heading| heading.reference.is_some());
        let has_rest_row = ends_at_rest && ROWS_PER_ZERO * zero_count <= row_count;
        result.is_ok() && is_exact && (has_references || has_rest_row)
    }
}
