//! Finds a text's decimal mark.

use std::ops::ControlFlow;

use super::Layout;
use super::cell::Cell;
use crate::DecimalMark;
use crate::error::{ErrorKind, Result, excerpt};
use crate::selection::Selection;

/// If so many rows do not show the decimal mark, it is left open.
const ROWS_FOR_MARK: usize = 20_000;

impl Layout {
    /// The mark that the first numbers can be read with. `1,234` alone decides nothing.
    pub(super) fn decimal_mark(&self, selection: &Selection) -> Result<DecimalMark> {
        let declared = self
            .preamble
            .iter()
            .find(|it| it.first().is_some_and(|key| key == "Decimal_Separator"));
        match declared.and_then(|cells| cells.get(1)).map(String::as_str) {
            Some(".") => return Ok(DecimalMark::Point),
            Some(",") => return Ok(DecimalMark::Comma),
            _ => {}
        }
        let mut decided = None;
        let mut undecided = None;
        let mut rows = 0;
        self.records(|line, record| {
            let chosen = selection.time.iter().chain(&selection.columns);
            for cell in chosen.filter_map(|&at| record.get(at)) {
                match (Cell::parse(cell, DecimalMark::Point), Cell::parse(cell, DecimalMark::Comma))
                {
                    (Cell::Number(_), Cell::Text) => decided = Some(DecimalMark::Point),
                    (Cell::Text, Cell::Number(_)) => decided = Some(DecimalMark::Comma),
                    (Cell::Number(a), Cell::Number(b)) if a != b && undecided.is_none() => {
                        undecided = Some((line, excerpt(&String::from_utf8_lossy(cell))));
                    }
                    _ => {}
                }
            }
            rows += 1;
            let is_done = decided.is_some() || rows == ROWS_FOR_MARK;
            Ok(if is_done { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        match (decided, undecided) {
            (None, Some((line, cell))) if cell.contains(',') || self.delimiter == b';' => {
                Err(self.error(line, ErrorKind::AmbiguousDecimal { cell }))
            }
            _ => Ok(decided.unwrap_or(DecimalMark::Point)),
        }
    }
}
