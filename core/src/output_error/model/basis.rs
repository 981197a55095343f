//! Least squares for one denominator, with the nuisance regressors projected out.

use nalgebra::DVector;

use crate::numerics::vector::{add_multiple, dot};
use crate::output_error::model::gain::{absolute_sum, filter_rounding};
use crate::output_error::model::inverse::Inverse;
use crate::output_error::model::nuisance::NuisanceColumns;
use crate::output_error::model::parametrisation::Parametrisation;
use crate::output_error::model::polynomial::{filter, unit_impulse};
use crate::output_error::model::record::Segment;
use crate::output_error::model::regression::{Regression, ScaledRecords};
use crate::output_error::{ModelError, Orders, Records};
use crate::{Matrix, Result};

/// An impulse response is cut off where it stays below this, far under the rounding of its start.
pub(crate) const NEGLIGIBLE: f64 = 1e-24;
/// Gram–Schmidt is repeated for a column that keeps less than this fraction of its energy.
const REORTHOGONALISATION_THRESHOLD: f64 = 0.01;
/// An input lag is not excited if less than this rms of it is independent of the earlier columns.
const EXCITATION_TOLERANCE: f64 = 1e-8;

/// The QR factors of columns filtered by the [`Inverse`] of c, built one column at a time.
///
/// The nuisance regressors of each record are stored apart, so that the cost is linear in the
/// number of records.
pub(crate) struct RegressionBasis<'a> {
    regression: &'a Regression<'a>,
    pub(crate) inverse: Inverse,
    /// The orthonormal nuisance regressors of single records, each with its first row.
    separate: Vec<(usize, Vec<f64>)>,
    /// The number of nuisance regressors that the records share.
    shared_count: usize,
    /// The columns of Q, the shared regressors first. One that depends on those before it is zero.
    columns: Vec<Vec<f64>>,
    /// The columns of R, down to the diagonal.
    coefficients: Vec<Vec<f64>>,
    /// The relative error that rounding can leave in a filtered signal.
    pub(crate) rounding: f64,
}

impl<'a> RegressionBasis<'a> {
    /// Starts with the nuisance regressors for the denominator `c`.
    pub(crate) fn new(regression: &'a Regression<'a>, c: &[f64]) -> Self {
        let longest = regression.segments.iter().map(|segment| segment.rows.len()).max();
        let mut impulse = unit_impulse(longest.unwrap_or(1));
        let inverse = match regression.signals.parametrisation {
            Parametrisation::Stable => Inverse::plain(c),
            Parametrisation::Free => Inverse::new(c, impulse.len()),
        };
        filter(&inverse.stable, &mut impulse);
        // With mirrored roots, the output is multiplied by c as well.
        let of_product =
            if inverse.gain < 1.0 { inverse.gain * filter_rounding(c, 1.0) } else { 0.0 };
        let amplification = absolute_sum(&impulse);
        let rounding = filter_rounding(&inverse.stable, amplification) + of_product * amplification;
        let decay_rows = impulse.iter().rposition(|value| value.abs() > NEGLIGIBLE).unwrap_or(0);
        let Regression { signals, segments, skipped, .. } = regression;
        let NuisanceColumns { separate, shared } = signals.regressors.build_columns(
            &inverse.stable,
            (&impulse, decay_rows),
            segments,
            *skipped,
        );
        let separate = segments.iter().zip(separate).flat_map(|(segment, columns)| {
            orthonormal(columns).into_iter().map(|column| (segment.rows.start, column))
        });
        let mut basis = Self {
            regression,
            inverse,
            separate: separate.collect(),
            shared_count: shared.len(),
            columns: vec![],
            coefficients: vec![],
            rounding,
        };
        shared.into_iter().for_each(|column| basis.push(column));
        basis
    }

    /// Adds each lag of each input, filtered, in the order of θ.
    pub(crate) fn push_inputs(&mut self) {
        for input in 0..self.regression.orders.inputs() {
            self.input_columns(input).into_iter().for_each(|column| self.push(column));
        }
    }

    /// The lags of `input` that its numerator multiplies, filtered.
    pub(crate) fn input_columns(&self, input: usize) -> Vec<Vec<f64>> {
        let orders = &self.regression.orders;
        self.lagged(input, orders.nk()[input], orders.nb()[input])
    }

    /// `count` lags of `input` from the `first` on, filtered.
    pub(crate) fn lagged(&self, input: usize, first: usize, count: usize) -> Vec<Vec<f64>> {
        let Regression { signals, skipped, segments, .. } = self.regression;
        // Free responses make up for the last na steps before the record. Further back than that,
        // the input counts as held.
        let lead = (first + count - 1).saturating_sub(*skipped);
        let filtered = |segment: &Segment| {
            let values = &signals.inputs[input].values[segment.record];
            let before = if lead < self.inverse.stable.len() { 0.0 } else { values[0] };
            let mut values = [&vec![before; lead][..], values].concat();
            self.inverse.apply(&mut values);
            values
        };
        let filtered: Vec<_> = segments.iter().map(filtered).collect();
        let column = |lag: usize| {
            self.stacked(|at, rows| {
                rows.copy_from_slice(&filtered[at][lead + skipped - lag..][..rows.len()]);
            })
        };
        (first..first + count).map(column).collect()
    }

    /// Adds the lags 1 to na of the column `signal`, filtered.
    pub(crate) fn push_lags(&mut self, mut signal: Vec<f64>) {
        self.regression.for_each_record(&mut signal, |part| self.inverse.apply(part));
        for lag in 1..self.inverse.stable.len() {
            self.push(self.stacked(|at, rows| {
                let source = &self.regression.segments[at].rows;
                rows[lag..].copy_from_slice(&signal[source.start..source.end - lag]);
            }));
        }
    }

    /// The same for the output of the best model, which leaves this `energy` in the column
    /// `residual`.
    pub(crate) fn push_simulated_lags(&mut self, residual: usize, energy: f64) {
        let error = self.output_error(self.columns()[residual].clone());
        let mut simulated = self.regression.output.clone();
        add_multiple(&mut simulated, -energy.sqrt(), &error);
        self.push_lags(simulated);
    }

    /// c·y, filtered. For a stable c, that is the output itself.
    pub(crate) fn output(&self) -> Vec<f64> {
        let mut output = self.regression.output.clone();
        self.regression.for_each_record(&mut output, |part| self.inverse.pass(part));
        output
    }

    /// The output error that a `residual` of these columns stands for.
    pub(crate) fn output_error(&self, mut residual: Vec<f64>) -> Vec<f64> {
        self.regression.for_each_record(&mut residual, |part| self.inverse.to_output_error(part));
        residual
    }

    /// The adjoint of the filter.
    pub(crate) fn filter_adjoint(&self, column: &mut [f64]) {
        self.regression.for_each_record(column, |part| self.inverse.apply_adjoint(part));
    }

    /// Whether c grows no faster than the models of a set may.
    pub(crate) fn is_covered(&self) -> bool {
        self.inverse.gain * Records::MOST_GROWTH >= 1.0
    }

    /// Adds a column as it is.
    pub(crate) fn push(&mut self, mut column: Vec<f64>) {
        let mut coefficients = vec![0.0; self.columns.len()];
        let length = orthonormalise(&mut column, |column| {
            for (start, response) in &self.separate {
                remove_part(&mut column[*start..][..response.len()], response);
            }
            for (coefficient, direction) in coefficients.iter_mut().zip(&self.columns) {
                *coefficient += remove_part(column, direction);
            }
        });
        coefficients.push(length);
        self.columns.push(column);
        self.coefficients.push(coefficients);
    }

    /// The part of `column` that is orthogonal to the nuisance regressors and to all columns.
    pub(crate) fn get_residual(&self, mut column: Vec<f64>) -> Vec<f64> {
        for (start, response) in &self.separate {
            remove_part(&mut column[*start..][..response.len()], response);
        }
        self.columns.iter().for_each(|direction| _ = remove_part(&mut column, direction));
        column
    }

    /// The columns of Q, without the shared regressors.
    pub(crate) fn columns(&self) -> &[Vec<f64>] {
        &self.columns[self.shared_count..]
    }

    /// R, without the rows and columns of the shared regressors.
    pub(crate) fn triangle(&self) -> Matrix {
        let first = self.shared_count;
        let size = self.columns.len() - first;
        let entry = |i, j: usize| self.coefficients[first + j].get(first + i).copied();
        Matrix::from_fn(size, size, |i, j| entry(i, j).unwrap_or(0.0))
    }

    /// The combination of Q's columns from `start` on, with these `weights`.
    pub(crate) fn combination(&self, start: usize, weights: &DVector<f64>) -> Vec<f64> {
        let mut sum = vec![0.0; self.regression.rows()];
        for (column, &weight) in self.columns()[start..].iter().zip(weights) {
            add_multiple(&mut sum, weight, column);
        }
        sum
    }

    /// The constant of the difference equation that best explains the first column added.
    pub(crate) fn constant(&self) -> Option<f64> {
        self.regression.signals.regressors.has_shared_constant().then(|| {
            let row = self.shared_count - 1;
            self.coefficients[row + 1][row] / (self.coefficients[row][row] * self.inverse.gain)
        })
    }

    /// A column whose part for each stretch is filled by `fill`, from zero.
    fn stacked(&self, fill: impl Fn(usize, &mut [f64])) -> Vec<f64> {
        let mut column = vec![0.0; self.regression.rows()];
        for (at, segment) in self.regression.segments.iter().enumerate() {
            fill(at, &mut column[segment.rows.clone()]);
        }
        column
    }
}

impl<'a> Regression<'a> {
    /// Checks that the records can tell a model of these orders.
    pub(crate) fn new(signals: &'a ScaledRecords, orders: &Orders) -> Result<Self> {
        Self::on_rows(signals, orders, orders.skipped_rows())
    }

    /// Leaves out exactly `skipped` rows of each record, to compare models on the same rows. If the
    /// delays call for more, the inputs count as held before the record, so no proof may use it.
    pub(crate) fn on_rows(
        signals: &'a ScaledRecords,
        orders: &Orders,
        skipped: usize,
    ) -> Result<Self> {
        let regression = Self::from_signals(signals, orders, skipped, orders.parameters())?;
        regression.check_excitation()?;
        Ok(regression)
    }

    fn check_excitation(&self) -> Result<()> {
        let mut unfiltered = vec![0.0; self.orders.na() + 1];
        unfiltered[0] = 1.0;
        let mut basis = RegressionBasis::new(self, &unfiltered);
        basis.push_inputs();
        let triangle = basis.triangle();
        let min_length = EXCITATION_TOLERANCE * (self.rows() as f64).sqrt();
        let is_dependent = |&(at, _): &(usize, _)| triangle[(at, at)] <= min_length;
        match self.orders.input_lags().enumerate().find(is_dependent) {
            Some((_, (input, _))) => {
                ModelError::NotExcited { input, constant: self.signals.inputs[input].is_constant }
                    .fail()
            }
            None => Ok(()),
        }
    }
}

/// An orthonormal basis of `signals`, none of which may be shorter than one before it.
fn orthonormal(signals: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let mut basis: Vec<Vec<f64>> = Vec::new();
    for mut signal in signals {
        orthonormalise(&mut signal, |signal| {
            for direction in &basis {
                remove_part(&mut signal[..direction.len()], direction);
            }
        });
        basis.push(signal);
    }
    basis
}

/// Projects `column`, scales it to unit length and returns the length that it had left. If a second
/// projection cancels as well, nothing but rounding is left, and the column becomes zero.
pub(crate) fn orthonormalise(column: &mut [f64], mut project: impl FnMut(&mut [f64])) -> f64 {
    let mut before = dot(column, column);
    for _ in 0..2 {
        project(column);
        let after = dot(column, column);
        if after > REORTHOGONALISATION_THRESHOLD * before {
            let scale = after.sqrt().recip();
            column.iter_mut().for_each(|value| *value *= scale);
            return after.sqrt();
        }
        before = after;
    }
    column.fill(0.0);
    // Overflow must not pass for a perfect fit.
    if before.is_finite() { 0.0 } else { f64::NAN }
}

/// Takes the part along the unit `direction` out of `column`, and returns its size.
pub(crate) fn remove_part(column: &mut [f64], direction: &[f64]) -> f64 {
    let part = dot(column, direction);
    add_multiple(column, -part, direction);
    part
}
