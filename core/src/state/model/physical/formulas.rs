//! A model whose entries are expressions in the parameters.

use crate::numerics::taylor::TaylorMatrix;
use crate::parameters::entries::{expressions, outline};
use crate::parameters::expression::Expression;
use crate::parameters::{Cell, Entry, Parameter};
use crate::{Error, Matrix, Model, Result, positive};

#[derive(Debug)]
pub(super) struct Formulas {
    states: usize,
    /// Those of [A B], column after column.
    entries: Vec<Expression>,
    /// The number of parameters. A value after theirs is a factor on the sample time.
    parameter_count: usize,
    /// `None` in discrete time.
    sample_time: Option<f64>,
}

impl Formulas {
    /// Reads the entries, and proves that each has a value all over the box.
    pub fn new(
        parameters: &[Parameter],
        a: &[Vec<Entry>],
        b: &[Vec<Entry>],
        sample_time: Option<f64>,
    ) -> Result<Self> {
        sample_time.map(|seconds| positive("experiment.sample_time", seconds)).transpose()?;
        let shapes = Model::checked("prior", &outline("prior.A", a)?, &outline("prior.B", b)?)?;
        let entries = expressions(parameters, &[('A', a), ('B', b)])?;
        Ok(Self {
            states: shapes.states(),
            entries,
            parameter_count: parameters.len(),
            sample_time,
        })
    }

    pub fn uses(&self, parameter: usize) -> bool {
        parameter == self.parameter_count
            || self.entries.iter().flat_map(Expression::parameters).any(|used| used == parameter)
    }

    /// The discrete model at these `values`.
    pub fn model(&self, values: &[f64]) -> Result<Model> {
        let entries = self.entries.iter().map(|entry| entry.at(values));
        let matrix = Matrix::from_iterator(self.states, self.entries.len() / self.states, entries);
        if !matrix.iter().all(|entry| entry.is_finite()) {
            return Err(Error::overflow("an entry of A or B"));
        }
        let model = Model::from_parameters(matrix);
        match self.sample_time {
            Some(seconds) => {
                model.sampled(seconds * values.get(self.parameter_count).unwrap_or(&1.0))
            }
            None => Ok(model),
        }
    }

    /// Encloses the discrete model over `cell`, for variables divided by these `scales`.
    pub fn enclose(&self, cell: &Cell, scales: &[f64]) -> Option<TaylorMatrix> {
        let has_factor = cell.ranges().len() > self.parameter_count;
        let factor = has_factor.then(|| cell.taylor(self.parameter_count));
        let entries = self.entries.iter().map(|entry| {
            let model = entry.over(cell).ok()?.model;
            Some(factor.iter().fold(model, |model, factor| model.times(factor)))
        });
        let matrix = TaylorMatrix::new(self.states, entries.collect::<Option<_>>()?);
        let seconds = self.sample_time.unwrap_or(1.0);
        let scaled = matrix.scaled(|row, column| seconds * scales[column] / scales[row]);
        if self.sample_time.is_some() { scaled.held() } else { Some(scaled) }
    }
}
