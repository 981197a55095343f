//! One unbroken segment of a log, for one output.

use std::ops::Range;

use crate::output_error::Quantity;
use crate::{Matrix, Result, capacity};

/// An input with this many moves loses little information with the first rows of its log.
pub(crate) const MIN_RICH_MOVES: usize = 10;

/// An unbroken segment of a log, at a constant sample time. It need not start at rest.
#[derive(Debug, Clone, PartialEq)]
pub struct Record {
    inputs: Matrix,
    output: Vec<f64>,
    /// The time of the first logged row, in samples.
    start_time: f64,
    /// The rows ahead of the logged ones, which stand for the rest before the log.
    pub(crate) rest_row_count: usize,
}

impl Record {
    /// `inputs` has a row for each input, and a column for each value of `output`.
    pub fn new(inputs: Matrix, output: Vec<f64>) -> Result<Self> {
        Quantity::Inputs.within(inputs.nrows(), 1, capacity::INPUTS)?;
        Quantity::OutputSamples.exactly(output.len(), inputs.ncols())?;
        Quantity::InputSamples.finite(inputs.as_slice())?;
        Quantity::OutputSamples.finite(&output)?;
        Ok(Self { inputs, output, start_time: 0.0, rest_row_count: 0 })
    }

    /// Sets the time of the first row, in samples from the start of its log.
    pub fn with_start_time(self, start_time: f64) -> Self {
        Self { start_time, ..self }
    }

    /// The time of a `row`, in samples from the start of its log.
    pub fn get_time(&self, row: usize) -> f64 {
        self.start_time + row as f64 - self.rest_row_count as f64
    }

    /// The rows at the start that were not logged, and stand for the rest before the log.
    pub fn rest_row_count(&self) -> usize {
        self.rest_row_count
    }

    pub(crate) fn with_output(&self, output: Vec<f64>) -> Self {
        Self { output, ..self.clone() }
    }

    /// The record of these `rows` alone.
    pub(crate) fn select_rows(&self, rows: Range<usize>) -> Self {
        Self {
            inputs: self.inputs.columns_range(rows.clone()).into(),
            start_time: self.get_time(rows.start),
            output: self.output[rows].into(),
            rest_row_count: 0,
        }
    }

    /// Puts `row_count` rows ahead, in which the rig rests at these `inputs` and this `output`.
    pub(crate) fn prepend_rest(&mut self, row_count: usize, inputs: &[f64], output: f64) {
        let get_input = |input: usize, row: usize| {
            row.checked_sub(row_count).map_or(inputs[input], |row| self.inputs[(input, row)])
        };
        self.inputs = Matrix::from_fn(inputs.len(), row_count + self.output.len(), get_input);
        self.output.splice(..0, vec![output; row_count]);
        self.rest_row_count = row_count;
    }

    /// The record at `factor` times the sample time. An input is averaged over each new step, and
    /// the output over a step centered on each new sample, so no delay is added.
    pub fn decimate(&self, factor: usize) -> Result<Self> {
        let Some(last) = self.output.len().checked_sub(1).filter(|_| factor > 1) else {
            return Ok(self.clone());
        };
        let row_count = (self.output.len() / factor).max(1);
        let get_input = |input: usize, row: usize| {
            self.inputs.view_range(input, row * factor..((row + 1) * factor).min(last + 1)).mean()
        };
        let get_output = |row: usize| {
            let radius = (factor / 2).min(row * factor).min(last - row * factor);
            self.output[row * factor - radius..=row * factor + radius].iter().sum::<f64>()
                / (2 * radius + 1) as f64
        };
        let decimated = Self::new(
            Matrix::from_fn(self.inputs.nrows(), row_count, get_input),
            (0..row_count).map(get_output).collect(),
        )?;
        Ok(decimated.with_start_time(self.start_time / factor as f64))
    }

    /// The rows at which any of these `inputs` changes by more than `threshold`.
    pub(crate) fn list_moves(
        &self,
        inputs: Range<usize>,
        threshold: f64,
    ) -> impl Iterator<Item = usize> {
        let get_change =
            |input, row: usize| self.inputs[(input, row)] - self.inputs[(input, row - 1)];
        (1..self.output.len()).filter(move |&row| {
            inputs.clone().any(|input| get_change(input, row).abs() > threshold)
        })
    }

    /// A row for each input, and a column for each step.
    pub fn inputs(&self) -> &Matrix {
        &self.inputs
    }

    /// The measured output.
    pub fn output(&self) -> &[f64] {
        &self.output
    }
}

/// The fitted rows of one record.
pub(crate) struct Segment {
    pub(crate) record: usize,
    /// Their indices in a column that stacks all records.
    pub(crate) rows: Range<usize>,
}
