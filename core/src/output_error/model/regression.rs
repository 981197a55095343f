//! Records in normalised units, laid out for models of given orders.

use crate::numerics::vector::dot;
use crate::output_error::model::nuisance::Regressors;
use crate::output_error::model::parametrisation::Parametrisation;
use crate::output_error::model::record::Segment;
use crate::output_error::model::records::fitted_rows;
use crate::output_error::{
    ErrorFilter, ModelError, Orders, Quantity, Record, Records, TransferModel,
};
use crate::{Result, capacity};

/// A residual below this fraction of the output's size may be rounding.
pub(crate) const MAX_ROUNDING_FRACTION: f64 = 1e-5;

/// One measured quantity, less its mean and at about unit size.
pub(crate) struct ScaledChannel {
    /// The values of each record.
    pub(crate) values: Vec<Vec<f64>>,
    /// What was subtracted: zero unless there is an offset to take it up.
    pub(crate) mean: f64,
    /// The unit. It is a power of two, so that changing to it and back rounds nothing.
    pub(crate) unit: f64,
    pub(super) is_constant: bool,
}

impl ScaledChannel {
    fn new(records: &Records, filter: ErrorFilter, read: impl Fn(&Record) -> Vec<f64>) -> Self {
        let mut values: Vec<_> = records.records().iter().map(read).collect();
        let all = || values.iter().flatten();
        let count = all().count() as f64;
        let first = all().next();
        let is_constant = all().all(|value| Some(value) == first);
        let has_level = records.nuisances().iter().any(|term| term.count_coefficients().is_some());
        let mean = if has_level { all().sum::<f64>() / count } else { 0.0 };
        let size = (all().map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt();
        let unit = 2f64.powi(size.max(capacity::LARGEST.recip()).log2().round() as i32);
        values.iter_mut().flatten().for_each(|value| *value = (*value - mean) / unit);
        values.iter_mut().for_each(|record| filter.apply_from_steady_state(record));
        Self { values, mean, unit, is_constant }
    }
}

/// The records in normalised units, after the filter on the error.
pub(crate) struct ScaledRecords {
    pub(crate) inputs: Vec<ScaledChannel>,
    pub(crate) output: ScaledChannel,
    /// For each input, the number of rows at which it changes.
    pub(crate) move_counts: Vec<usize>,
    pub(crate) filter: ErrorFilter,
    pub(crate) regressors: Regressors,
    pub(crate) max_delay: usize,
    /// Whether unstable denominators are allowed.
    pub(crate) parametrisation: Parametrisation,
}

impl ScaledRecords {
    pub(crate) fn new(records: &Records) -> Self {
        Self::with_filter(records, records.filter())
    }

    pub(crate) fn unfiltered(records: &Records) -> Self {
        Self::with_filter(records, ErrorFilter::default())
    }

    pub(crate) fn with_filter(records: &Records, filter: ErrorFilter) -> Self {
        let read_input = |index| {
            ScaledChannel::new(records, filter, |record| {
                record.inputs().row(index).iter().copied().collect()
            })
        };
        Self {
            inputs: (0..records.inputs()).map(read_input).collect(),
            output: ScaledChannel::new(records, filter, |record| record.output().to_vec()),
            move_counts: (0..records.inputs()).map(|input| records.count_moves(input)).collect(),
            regressors: Regressors::new(records.nuisances(), records.records(), filter),
            max_delay: records.max_delay,
            parametrisation: if records.allows_unstable() {
                Parametrisation::Free
            } else {
                Parametrisation::Stable
            },
            filter,
        }
    }

    pub(crate) fn longest_record(&self) -> usize {
        self.output.values.iter().map(Vec::len).max().unwrap_or(0)
    }
}

/// The data for one choice of orders. A column holds the fitted rows of all records, end to end.
pub(crate) struct Regression<'a> {
    pub(crate) signals: &'a ScaledRecords,
    pub(crate) orders: Orders,
    pub(crate) skipped: usize,
    pub(crate) segments: Vec<Segment>,
    /// The output, as a column.
    pub(crate) output: Vec<f64>,
    pub(crate) output_norm: f64,
}

impl<'a> Regression<'a> {
    /// For a model that is known, so that the inputs need not excite anything.
    pub(crate) fn for_known_model(signals: &'a ScaledRecords, orders: &Orders) -> Result<Self> {
        Self::from_signals(signals, orders, orders.skipped_rows(), 0)
    }

    pub(super) fn from_signals(
        signals: &'a ScaledRecords,
        orders: &Orders,
        skipped: usize,
        unknown_parameters: usize,
    ) -> Result<Self> {
        Quantity::Numerators.exactly(orders.inputs(), signals.inputs.len())?;
        let mut segments = Vec::new();
        let mut output = Vec::new();
        for (record, values) in signals.output.values.iter().enumerate() {
            let rows = fitted_rows(values.len(), skipped, orders.na());
            if rows > 0 {
                segments.push(Segment { record, rows: output.len()..output.len() + rows });
                output.extend(&values[skipped..]);
            }
        }
        let rows = output.len();
        let nuisance_count = signals.regressors.count_unknowns(orders.na(), segments.len().max(1));
        let needed = unknown_parameters + nuisance_count + 1;
        if rows < needed {
            return ModelError::TooFewRows { rows, needed }.fail();
        }
        Quantity::Entries.within(rows * orders.parameters(), 1, Records::MOST_ENTRIES)?;
        if output.iter().all(|&value| value == output[0]) {
            return ModelError::ConstantOutput.fail();
        }
        let output_norm = dot(&output, &output).sqrt();
        Ok(Self { signals, orders: orders.clone(), skipped, segments, output, output_norm })
    }

    pub(crate) fn rows(&self) -> usize {
        self.output.len()
    }

    /// The number of numerator coefficients of all inputs.
    pub(crate) fn numerator_terms(&self) -> usize {
        self.orders.parameters() - self.orders.na()
    }

    /// Applies `change` to each record's part of `column`.
    pub(crate) fn for_each_record(&self, column: &mut [f64], change: impl Fn(&mut [f64])) {
        self.segments.iter().for_each(|segment| change(&mut column[segment.rows.clone()]));
    }

    /// The physical unit of each entry of θ.
    pub(crate) fn units(&self) -> Vec<f64> {
        let unit =
            |(input, _): (usize, _)| self.signals.output.unit / self.signals.inputs[input].unit;
        std::iter::repeat_n(1.0, self.orders.na())
            .chain(self.orders.input_lags().map(unit))
            .collect()
    }

    /// The model, in physical units, of the normalised θ.
    pub(crate) fn model(&self, parameters: &[f64]) -> Result<TransferModel> {
        let physical = parameters.iter().zip(self.units()).map(|(value, unit)| value * unit);
        TransferModel::from_parameters(self.orders.clone(), physical.collect())
    }

    /// The physical rms of a normalised residual with this `energy`.
    pub(crate) fn rms(&self, energy: f64) -> f64 {
        (energy / self.rows() as f64).sqrt() * self.signals.output.unit
    }

    /// The normalised energy of a residual with this physical `rms`.
    pub(crate) fn energy(&self, rms: f64) -> f64 {
        self.rows() as f64 * (rms / self.signals.output.unit).powi(2)
    }

    /// 1 − rms/std(y), for a residual with this `energy`.
    pub(crate) fn share_explained(&self, energy: f64) -> f64 {
        let mean = self.output.iter().sum::<f64>() / self.rows() as f64;
        let spread: f64 = self.output.iter().map(|value| (value - mean).powi(2)).sum();
        1.0 - (energy / spread).sqrt()
    }
}
