//! The request and the results of reading a table's rows, in any format.

use crate::spool::Row;
use crate::time::{Date, TimeUnit};

/// Indices into a table's columns.
pub struct Selection {
    pub time: Option<usize>,
    pub columns: Vec<usize>,
}

pub enum Entry<'a> {
    /// Its time is as it was written, or in seconds if it was a clock time.
    Row(&'a mut Row),
    /// A comment, a unit row, a repeated header or a footer.
    Text { may_hide_a_sample: bool },
}

/// What a table says about its stamps.
#[derive(Default)]
pub struct Stamps {
    pub unit: Option<TimeUnit>,
    /// The time column's cell in a unit row, if it is no known unit.
    pub unknown_unit: Option<String>,
    /// Whether they are clock times or durations, and not bare numbers.
    pub is_clock: bool,
    /// The day from whose start clock times are counted.
    pub date: Option<Date>,
}
