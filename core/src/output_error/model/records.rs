//! Measured data for one output.

use crate::Result;
use crate::output_error::{ErrorFilter, Nuisance, Orders, Quantity, Record};

/// All records of one output. Each has its own unknown initial state.
#[derive(Debug, Clone, PartialEq)]
pub struct Records {
    pub(crate) records: Vec<Record>,
    nuisances: Vec<Nuisance>,
    unstable: bool,
    filter: ErrorFilter,
    /// The longest delay that a search for general orders tries.
    pub(crate) max_delay: usize,
}

impl Records {
    /// The most rows of all records together.
    pub const MOST_ROWS: usize = 2_000_000;
    /// The most rows times parameters, which sets the memory that a fit needs.
    pub const MOST_ENTRIES: usize = 16_000_000;
    /// The largest product of the moduli of a model's unstable poles.
    pub(crate) const MOST_GROWTH: f64 = 10.0;

    /// With `offset`, the output may hold an unknown constant.
    pub fn new(records: Vec<Record>, offset: bool) -> Result<Self> {
        let rows = records.iter().map(|record| record.output().len()).sum();
        Quantity::Rows.within(rows, 1, Self::MOST_ROWS)?;
        for record in &records {
            Quantity::Inputs.exactly(record.inputs().nrows(), records[0].inputs().nrows())?;
        }
        let filter = ErrorFilter::default();
        Ok(Self {
            records,
            nuisances: Vec::from_iter(offset.then_some(Nuisance::Offset)),
            unstable: false,
            filter,
            max_delay: Orders::LONGEST_DELAY,
        })
    }

    /// The terms of unknown size that the output may contain.
    pub fn nuisances(&self) -> &[Nuisance] {
        &self.nuisances
    }

    /// Whether the output may contain this `term`.
    pub fn has_nuisance(&self, term: Nuisance) -> bool {
        self.nuisances.contains(&term)
    }

    /// Adds these `terms`.
    pub fn with_nuisances(mut self, terms: impl IntoIterator<Item = Nuisance>) -> Self {
        self.nuisances.extend(terms);
        self
    }

    /// Removes the terms for which `is_removed` holds.
    pub(crate) fn without_nuisances(mut self, is_removed: impl Fn(&Nuisance) -> bool) -> Self {
        self.nuisances.retain(|term| !is_removed(term));
        self
    }

    /// The rows at which load steps enter the record with this `index`.
    pub(crate) fn list_load_rows(&self, index: usize) -> impl Iterator<Item = usize> {
        self.nuisances.iter().filter_map(move |term| match *term {
            Nuisance::LoadStep { record, row } if record == index => Some(row),
            _ => None,
        })
    }

    /// Fits and bounds then apply to the output error after this `filter`.
    pub fn with_filter(self, filter: ErrorFilter) -> Self {
        Self { filter, ..self }
    }

    /// The filter on the output error.
    pub fn filter(&self) -> ErrorFilter {
        self.filter
    }

    /// The rows of all records together.
    pub fn row_count(&self) -> usize {
        self.records.iter().map(|record| record.output().len()).sum()
    }

    /// The number of rows at which this `input` changes.
    pub(crate) fn count_moves(&self, input: usize) -> usize {
        self.records.iter().map(|record| record.list_moves(input..input + 1, 0.0).count()).sum()
    }

    /// These records at `factor` times the sample time, without load steps. See
    /// [`Record::decimate`].
    pub fn decimate(&self, factor: usize) -> Result<Self> {
        let records = self.records.iter().map(|record| record.decimate(factor));
        Ok(self.with_records(records.collect::<Result<_>>()?))
    }

    /// The rows of the longest record.
    pub fn max_row_count(&self) -> usize {
        self.records.iter().map(|record| record.output().len()).max().unwrap_or(0)
    }

    /// Other `records`, with the settings of these but without their load steps.
    pub(crate) fn with_records(&self, records: Vec<Record>) -> Self {
        Self { records, nuisances: self.nuisances.clone(), ..*self }
            .without_nuisances(Nuisance::is_load_step)
    }

    /// With `unstable`, models may have unstable poles, as a rig under feedback may. Together they
    /// grow by at most `MOST_GROWTH` in a sample.
    pub fn with_unstable(self, unstable: bool) -> Self {
        Self { unstable, ..self }
    }

    /// Whether models may have unstable poles.
    pub fn allows_unstable(&self) -> bool {
        self.unstable
    }

    /// The records, as they were given.
    pub fn records(&self) -> &[Record] {
        &self.records
    }

    /// The number of inputs.
    pub fn inputs(&self) -> usize {
        self.records[0].inputs().nrows()
    }
}

/// A record is left out if its free response alone would explain it.
pub(crate) fn fitted_rows(rows: usize, skipped: usize, poles: usize) -> usize {
    if rows > skipped + poles { rows - skipped } else { 0 }
}
