//! Groups the requested columns by their time column.

use std::rc::Rc;

use crate::selection::Selection;
use crate::table::Table;
use crate::time::counts_samples;
use crate::{Options, Result};

/// The requested columns of a table that share a time column.
pub struct ColumnGroup {
    pub table: Rc<Table>,
    pub source_index: usize,
    pub selection: Selection,
    /// For each of the selection's columns, its index among the wanted.
    pub wanted: Vec<usize>,
}

impl ColumnGroup {
    /// Returns one group for each time column that the selected columns belong to.
    pub fn split_by_time_column(self, options: &Options) -> Result<Vec<Self>> {
        let Some(primary) = self.selection.time else { return Ok(vec![self]) };
        let times = self.table.assign_time_columns(primary, &self.selection.columns, options)?;
        let mut groups: Vec<Self> = Vec::new();
        for (index, &time) in times.iter().enumerate() {
            if times[..index].contains(&time) {
                continue;
            }
            let members = (index..times.len()).filter(|&member| times[member] == time);
            let (columns, wanted) =
                members.map(|member| (self.selection.columns[member], self.wanted[member])).unzip();
            let time = Some(time).filter(|&time| !counts_samples(&self.table.heading(time)));
            let selection = Selection { time, columns };
            groups.push(Self { table: self.table.clone(), selection, wanted, ..self });
        }
        Ok(groups)
    }
}
