//! Least squares for process models of one input.

use super::basis::RegressionBasis;
use super::polynomial::filter;
use super::process::{DELAY, Dynamics, ProcessModel, ZERO};
use super::regression::{Regression, ScaledRecords};
use crate::Result;
use crate::numerics::vector::{add_multiple, dot};
use crate::output_error::Orders;

/// An input has no effect of its own if less than this fraction of its response is left beside the
/// nuisance regressors.
const MIN_INDEPENDENCE: f64 = 1e-7;

/// The records of one input and one output, in normalised units. The input counts as constant
/// before each record, so no delay removes rows.
pub(crate) struct ProcessRegression<'a> {
    pub regression: Regression<'a>,
    /// The input of each fitted segment, after `padding` copies of its first value.
    padded_inputs: Vec<Vec<f64>>,
    padding: usize,
}

/// The best model for fixed [`Dynamics`], in normalised units.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ProcessFit {
    pub model: ProcessModel,
    /// The residual sum of squares.
    pub energy: f64,
    /// The norm of the residual's derivative by the gain.
    pub gain_sensitivity: f64,
}

impl<'a> ProcessRegression<'a> {
    /// Leaves out `skipped_rows` at the start of each record.
    pub fn new(signals: &'a ScaledRecords, skipped_rows: usize) -> Result<Self> {
        let regression =
            Regression::on_rows(signals, &Orders::new(3, vec![1], vec![1])?, skipped_rows)?;
        let padding = signals.longest_record() + 2;
        let padded_inputs = regression.segments.iter().map(|segment| {
            let values = &signals.inputs[0].values[segment.record];
            [&vec![values[0]; padding][..], values].concat()
        });
        Ok(Self { padded_inputs: padded_inputs.collect(), regression, padding })
    }

    /// The input of each segment, delayed by `lag` samples, with the segment's first row index.
    fn get_lagged_inputs(&self, lag: usize) -> impl Iterator<Item = (usize, &[f64])> {
        let start = self.padding + self.regression.skipped - lag.min(self.padding);
        let segments = self.regression.segments.iter().zip(&self.padded_inputs);
        segments.map(move |(segment, input)| {
            (segment.rows.start, &input[start..][..segment.rows.len()])
        })
    }

    /// The inner product of `column` with the input delayed by `lag` samples.
    pub fn correlate_input(&self, column: &[f64], lag: usize) -> f64 {
        self.get_lagged_inputs(lag)
            .map(|(start, input)| dot(&column[start..][..input.len()], input))
            .sum()
    }

    /// The column (1 + `zero`·Δ)·D(`delay`)·u.
    pub fn build_input_column(&self, delay: f64, zero: f64) -> Vec<f64> {
        let mut column = vec![0.0; self.regression.rows()];
        for (lag, weight) in get_lag_weights(delay, zero).filter(|term| term.1 != 0.0) {
            for (start, input) in self.get_lagged_inputs(lag) {
                add_multiple(&mut column[start..], weight, input);
            }
        }
        column
    }

    /// Divides `column` by the denominator of `dynamics`, from rest in each segment.
    pub fn apply_denominator(&self, dynamics: &Dynamics, mut column: Vec<f64>) -> Vec<f64> {
        let (scale, monic) = split_denominator(dynamics);
        column.iter_mut().for_each(|value| *value /= scale);
        self.regression.for_each_record(&mut column, |segment| filter(&monic, segment));
        column
    }

    /// The basis with the nuisance regressors, and then the model's output for K = 1.
    pub fn build_basis(&self, dynamics: &Dynamics) -> RegressionBasis<'_> {
        let mut basis = RegressionBasis::new(&self.regression, &split_denominator(dynamics).1);
        let input = self.build_input_column(dynamics.0[DELAY], dynamics.0[ZERO]);
        basis.push(self.apply_denominator(dynamics, input));
        basis
    }

    /// The best gain for `dynamics`; `None` if the input has no effect or the fit overflows.
    pub fn fit_gain(&self, dynamics: Dynamics) -> Option<ProcessFit> {
        self.fit_gain_at_delays(dynamics, &[dynamics.0[DELAY]]).next()
    }

    /// The best gain for `dynamics` with each of the `delays` at which the input has an effect.
    pub fn fit_gain_at_delays(
        &self,
        dynamics: Dynamics,
        delays: &[f64],
    ) -> impl Iterator<Item = ProcessFit> {
        let basis = RegressionBasis::new(&self.regression, &split_denominator(&dynamics).1);
        let output = basis.get_residual(self.regression.output.clone());
        delays.iter().filter_map(move |&delay| {
            let input =
                self.apply_denominator(&dynamics, self.build_input_column(delay, dynamics.0[ZERO]));
            let (length, input) = (dot(&input, &input).sqrt(), basis.get_residual(input));
            let gain_sensitivity = dot(&input, &input).sqrt();
            let gain = dot(&input, &output) / gain_sensitivity.powi(2);
            let mut residual = output.clone();
            add_multiple(&mut residual, -gain, &input);
            let model = ProcessModel { dynamics: dynamics.with_value(DELAY, delay), gain };
            let fit = ProcessFit { model, energy: dot(&residual, &residual), gain_sensitivity };
            (fit.energy.is_finite() && gain_sensitivity > MIN_INDEPENDENCE * length).then_some(fit)
        })
    }

    /// The factor from a normalised gain to a physical one.
    pub fn gain_unit(&self) -> f64 {
        let signals = self.regression.signals;
        signals.output.unit / signals.inputs[0].unit
    }

    pub fn to_physical(&self, model: ProcessModel) -> ProcessModel {
        ProcessModel { gain: model.gain * self.gain_unit(), ..model }
    }
}

/// The lags and the weights of (1 + `zero`·Δ)·D(`delay`).
pub(crate) fn get_lag_weights(delay: f64, zero: f64) -> impl Iterator<Item = (usize, f64)> {
    let (late, early) = (delay.fract(), 1.0 - delay.fract());
    (delay as usize..).zip([early * (1.0 + zero), late * (1.0 + zero) - early * zero, -late * zero])
}

/// The leading coefficient of the denominator in q⁻¹, and the denominator divided by it.
pub(crate) fn split_denominator(dynamics: &Dynamics) -> (f64, [f64; 4]) {
    let denominator = dynamics.denominator();
    (denominator[0], denominator.map(|term| term / denominator[0]))
}
