//! The nuisance regressors: signals of unknown size that every fit and every proof projects out.
//!
//! Each is an input of the difference equation a·y = b·u + …, so its column is that input divided
//! by the denominator. For an offset this spans the same signals as a constant output, and stays
//! regular for a pole at 1. The proofs hold for any input that does not depend on the model.

use std::cell::LazyCell;

use super::error_filter::{ErrorFilter, delay_signal, running_sum};
use super::record::{Record, Segment};
use crate::{Error, Result};

/// A term of unknown size that the output may contain beside the model's response.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Nuisance {
    /// A constant that all records share.
    Offset,
    /// A constant for each record.
    RecordOffsets,
    /// A straight line in time for each record.
    Trend,
    /// A step at the plant's input.
    LoadStep {
        /// The index of its record.
        record: usize,
        /// The row at which it reaches the plant's poles.
        row: usize,
    },
}

impl Nuisance {
    pub(crate) fn is_load_step(&self) -> bool {
        matches!(self, Self::LoadStep { .. })
    }

    /// The number of coefficients, if the term is a polynomial in time.
    pub(crate) fn count_coefficients(&self) -> Option<usize> {
        match self {
            Self::Offset | Self::RecordOffsets => Some(1),
            Self::Trend => Some(2),
            Self::LoadStep { .. } => None,
        }
    }

    /// The row of the record with this `index` from which the term adds only a constant to the
    /// difference equation; `None` if there is no such row.
    pub(crate) fn find_constant_start(&self, index: usize) -> Option<usize> {
        match *self {
            Self::Offset | Self::RecordOffsets => Some(0),
            Self::Trend => None,
            Self::LoadStep { record, row } => Some(if record == index { row + 1 } else { 0 }),
        }
    }
}

/// The number of coefficients of the polynomial in time that `terms` leave after `filter`. A
/// high-pass lowers the degree by one.
fn count_filtered_coefficients(terms: &[Nuisance], filter: ErrorFilter) -> usize {
    let count = terms.iter().filter_map(Nuisance::count_coefficients).max().unwrap_or(0);
    count.saturating_sub(usize::from(filter.has_high_pass()))
}

/// The number of polynomial regressors in the log of a planned experiment. Fails for other `terms`,
/// which the proof of a signal does not cover.
pub(crate) fn count_planned_regressors(terms: &[Nuisance], filter: ErrorFilter) -> Result<usize> {
    if terms.iter().any(|term| term.count_coefficients().is_none()) {
        return Err(Error::invalid("nuisances", "must be an offset or a trend for a design"));
    }
    Ok(count_filtered_coefficients(terms, filter))
}

/// A regressor of one record, or a group of them.
#[derive(Clone, Copy, PartialEq)]
enum NuisanceRegressor {
    /// The free responses of the denominator.
    InitialState,
    Constant,
    Ramp,
    /// The free responses of the filter on the error.
    FilterState,
    /// A step at this row, and an impulse that lets it arrive a little earlier or later.
    LoadStep(usize),
}

/// The regressors that a list of terms needs after the filter on the error.
pub(crate) struct Regressors {
    filter: ErrorFilter,
    /// The regressors with one coefficient for all records. A constant is the last of them.
    shared: Vec<NuisanceRegressor>,
    /// For each record, the regressors with their own coefficients.
    separate: Vec<Vec<NuisanceRegressor>>,
}

/// The columns of [`Regressors`] for one denominator.
pub(crate) struct NuisanceColumns {
    /// For each segment, columns that start at its first row and are zero after their end. None is
    /// shorter than one before it.
    pub separate: Vec<Vec<Vec<f64>>>,
    /// Columns over the rows of all segments.
    pub shared: Vec<Vec<f64>>,
}

impl Regressors {
    pub fn new(terms: &[Nuisance], records: &[Record], filter: ErrorFilter) -> Self {
        let count = count_filtered_coefficients(terms, filter);
        let polynomial = [NuisanceRegressor::Constant, NuisanceRegressor::Ramp][..count].to_vec();
        let is_separate =
            terms.iter().any(|term| matches!(term, Nuisance::RecordOffsets | Nuisance::Trend));
        let (shared, own) =
            if is_separate { (Vec::new(), polynomial) } else { (polynomial, Vec::new()) };
        let common =
            [&[NuisanceRegressor::InitialState], &own[..], &[NuisanceRegressor::FilterState]]
                .concat();
        let mut separate = vec![common; records.len()];
        for term in terms {
            match *term {
                Nuisance::LoadStep { record, row } if record < records.len() => {
                    separate[record].push(NuisanceRegressor::LoadStep(row));
                }
                Nuisance::Offset
                | Nuisance::RecordOffsets
                | Nuisance::Trend
                | Nuisance::LoadStep { .. } => {}
            }
        }
        Self { filter, shared, separate }
    }

    /// Whether the last shared column is a constant.
    pub fn has_shared_constant(&self) -> bool {
        self.shared.last() == Some(&NuisanceRegressor::Constant)
    }

    /// The number of unknowns that `segment_count` segments need rows for, with `pole_count` poles.
    /// Load steps do not count, since they may lie outside the fitted rows.
    pub fn count_unknowns(&self, pole_count: usize, segment_count: usize) -> usize {
        let count_columns = |regressor: &NuisanceRegressor| match regressor {
            NuisanceRegressor::InitialState => pole_count,
            NuisanceRegressor::FilterState => self.filter.order(),
            NuisanceRegressor::LoadStep(_) => 0,
            _ => 1,
        };
        self.separate[0].iter().map(count_columns).sum::<usize>() * segment_count
            + self.shared.len()
    }

    /// Returns the columns for a stable `denominator`, on `segments` that leave out `skipped_rows`
    /// of their records. Its `impulse` response is negligible after `decay_rows`.
    pub fn build_columns(
        &self,
        denominator: &[f64],
        (impulse, decay_rows): (&[f64], usize),
        segments: &[Segment],
        skipped_rows: usize,
    ) -> NuisanceColumns {
        let step = LazyCell::new(|| running_sum(impulse));
        let of_load = LazyCell::new(|| {
            let mut responses = [step.clone(), impulse.to_vec()];
            responses.iter_mut().for_each(|response| self.filter.apply(response));
            responses
        });
        let build = |regressor: &NuisanceRegressor, segment: &Segment| {
            let row_count = segment.rows.len();
            match regressor {
                NuisanceRegressor::InitialState => {
                    let response = &impulse[..row_count.min(decay_rows + denominator.len())];
                    (0..denominator.len() - 1).map(|lag| delay_signal(response, lag)).collect()
                }
                NuisanceRegressor::Constant => vec![step[..row_count].to_vec()],
                NuisanceRegressor::Ramp => vec![running_sum(&step[..row_count])],
                NuisanceRegressor::FilterState => {
                    self.filter.get_free_responses(&impulse[..row_count])
                }
                NuisanceRegressor::LoadStep(row) => {
                    let lag = row.saturating_sub(skipped_rows);
                    of_load
                        .iter()
                        .map(|response| delay_signal(&response[..row_count], lag))
                        .collect()
                }
            }
        };
        let build_separate = |segment: &Segment| {
            let regressors = self.separate[segment.record].iter();
            regressors.flat_map(|regressor| build(regressor, segment)).collect()
        };
        let build_shared = |regressor| {
            let parts = segments.iter().flat_map(|segment| build(regressor, segment));
            parts.reduce(|mut column, part| {
                column.extend(part);
                column
            })
        };
        NuisanceColumns {
            separate: segments.iter().map(build_separate).collect(),
            shared: self.shared.iter().filter_map(build_shared).collect(),
        }
    }
}
