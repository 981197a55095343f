//! Detects rows of several series that alternate in one table, such as those of two devices.

use csv::ByteRecord;

use super::words::{is_word, truth};
use crate::spool::Row;

/// A label that changes in fewer rows than this may be a mode under coarse timestamps.
const MIN_CHANGE_COUNT: usize = 20;

/// A column of words, and how often it changes between two rows with one timestamp.
struct LabelColumn {
    index: usize,
    previous: Vec<u8>,
    change_count: usize,
}

/// Watches the columns in which the first sample has a word.
#[derive(Default)]
pub struct InterleavingDetector {
    columns: Vec<LabelColumn>,
    previous_time: f64,
    row_count: usize,
}

impl InterleavingDetector {
    /// Adds a complete `row`. Returns the index of a column whose label has changed within one
    /// timestamp in more than a third of the rows so far.
    pub fn add_row(&mut self, row: &Row, record: &ByteRecord) -> Option<usize> {
        if self.row_count == 0 {
            let labels = record
                .iter()
                .enumerate()
                .filter(|(_, cell)| is_word(cell) && truth(cell).is_none());
            self.columns = labels
                .map(|(index, cell)| LabelColumn { index, previous: cell.into(), change_count: 0 })
                .collect();
        }
        self.row_count += 1;
        let shares_time = row.time == std::mem::replace(&mut self.previous_time, row.time);
        for column in &mut self.columns {
            let label = record.get(column.index).unwrap_or_default();
            if label != column.previous {
                label.clone_into(&mut column.previous);
                column.change_count += usize::from(shares_time);
                if column.change_count >= MIN_CHANGE_COUNT
                    && 3 * column.change_count > self.row_count
                {
                    return Some(column.index);
                }
            }
        }
        None
    }
}
