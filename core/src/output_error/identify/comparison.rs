//! A model's simulated output beside the measured one.

use crate::numerics::vector::{add_multiple, dot};
use crate::output_error::model::basis::RegressionBasis;
use crate::output_error::model::regression::{Regression, ScaledRecords};
use crate::output_error::{ModelError, Records, TransferModel};
use crate::{Error, Result};

/// The correlations reach this many lags, past the model's longest lag of the input.
const CORRELATION_LAG_COUNT: usize = 25;
/// The largest number of lags in the variance of a cross-correlation.
const MAX_VARIANCE_LAGS: usize = 400;
/// The two-sided 95% point of the normal distribution.
const NORMAL_95: f64 = 1.96;
/// A model is refused if a pole grows by more than this over the records. A little growth is
/// allowed, since rounding can move a multiple pole across the circle.
const MAX_POLE_GROWTH: f64 = 1e6;

/// How well a model explains records, which need not be those it was fitted to. Only the start of
/// each record and the offset are adjusted. The part of an unstable pole is simulated backwards
/// from the end, which gives the model's closest answer to the logged input.
#[derive(Debug, Clone)]
pub struct Comparison {
    /// The model's output for each record.
    pub simulated: Vec<Simulated>,
    /// The rms of measured less simulated output.
    pub residual_rms: f64,
    /// 1 − `residual_rms`/std(y).
    pub fit: f64,
    /// The output at rest for inputs of zero, if the records have an offset and no pole is at 1.
    pub offset: Option<f64>,
    /// How many rows were compared.
    pub rows: usize,
    /// The residual's correlation with its own past, from lag 1. The band is for white noise.
    pub autocorrelation: Correlation,
    /// The residual's correlation with each input; at a positive lag the input comes first. The
    /// band is for a residual of the same colour that is independent of the input.
    pub cross_correlation: Vec<Correlation>,
}

/// The model's output for one record.
#[derive(Debug, Clone)]
pub struct Simulated {
    /// The row of the record at which `output` starts. Earlier ones depend on unknown inputs.
    pub first_row: usize,
    /// The output up to the record's end. It is empty if the record is too short to tell anything.
    pub output: Vec<f64>,
}

/// Correlation coefficients at consecutive lags.
#[derive(Debug, Clone)]
pub struct Correlation {
    /// The lag of the first value, in samples.
    pub first_lag: isize,
    /// The coefficients, between −1 and 1.
    pub values: Vec<f64>,
    /// By chance alone, 95% of the values would be within ± this.
    pub band: f64,
}

impl Comparison {
    /// Simulates `model` on `records`.
    pub fn new(model: &TransferModel, records: &Records) -> Result<Self> {
        let signals = ScaledRecords::unfiltered(records);
        let regression = Regression::for_known_model(&signals, model.orders())?;
        let modulus = model.poles()[0].norm();
        if !records.allows_unstable() && modulus.powf(regression.rows() as f64) > MAX_POLE_GROWTH {
            return ModelError::Unstable { modulus }.fail();
        }
        let Residual { values, offset } = Residual::new(&regression, model);
        let energy = dot(&values, &values);
        if !energy.is_finite() {
            return Err(Error::overflow("the simulated output"));
        }
        let empty = Simulated { first_row: regression.skipped, output: Vec::new() };
        let mut simulated = vec![empty; records.records().len()];
        for segment in &regression.segments {
            let mut output =
                records.records()[segment.record].output()[regression.skipped..].to_vec();
            add_multiple(&mut output, -signals.output.unit, &values[segment.rows.clone()]);
            simulated[segment.record].output = output;
        }
        let residual = Standardised::new(&regression, values);
        let cross_correlation = |input| residual.correlation_with_input(input);
        Ok(Self {
            simulated,
            residual_rms: regression.rms(energy),
            fit: regression.share_explained(energy),
            offset,
            rows: regression.rows(),
            autocorrelation: Correlation {
                first_lag: 1,
                values: (1..=CORRELATION_LAG_COUNT)
                    .map(|lag| residual.after(&residual, lag))
                    .collect(),
                band: NORMAL_95 / (regression.rows() as f64).sqrt(),
            },
            cross_correlation: (0..records.inputs()).map(cross_correlation).collect(),
        })
    }
}

/// What a model leaves of the output, with the best start and offset.
pub(crate) struct Residual {
    /// A normalised column.
    pub(crate) values: Vec<f64>,
    /// In physical units.
    pub(super) offset: Option<f64>,
}

impl Residual {
    pub(crate) fn new(regression: &Regression, model: &TransferModel) -> Self {
        let ScaledRecords { inputs, output, .. } = regression.signals;
        let a = model.a();
        let mut basis = RegressionBasis::new(regression, &a);
        let mut rest = basis.output();
        let mut from_means = 0.0;
        for (input, channel) in inputs.iter().enumerate() {
            for (column, coefficient) in basis.input_columns(input).iter().zip(model.b(input)) {
                add_multiple(&mut rest, -coefficient * channel.unit / output.unit, column);
                from_means += coefficient * channel.mean;
            }
        }
        basis.push(rest);
        let offset =
            |constant| output.mean + (constant * output.unit - from_means) / a.iter().sum::<f64>();
        Self {
            values: basis.output_error(basis.combination(0, &basis.triangle().diagonal())),
            offset: basis.constant().map(offset).filter(|offset| offset.is_finite()),
        }
    }
}

/// A column with a mean of zero, at unit length unless it is constant.
struct Standardised<'a> {
    regression: &'a Regression<'a>,
    values: Vec<f64>,
}

impl<'a> Standardised<'a> {
    fn new(regression: &'a Regression<'a>, mut values: Vec<f64>) -> Self {
        // Measuring from the first value leaves exactly zero of a constant.
        let first = values[0];
        let mean = values.iter().map(|value| value - first).sum::<f64>() / values.len() as f64;
        values.iter_mut().for_each(|value| *value = *value - first - mean);
        let length = dot(&values, &values).sqrt().max(f64::MIN_POSITIVE);
        values.iter_mut().for_each(|value| *value /= length);
        Self { regression, values }
    }

    /// The correlation with `other` as it was `lag` rows earlier. No lag spans two records.
    fn after(&self, other: &Self, lag: usize) -> f64 {
        let segments = self.regression.segments.iter().map(|segment| &segment.rows);
        let product = |rows: &std::ops::Range<usize>| {
            dot(&self.values[rows.start + lag..rows.end], &other.values[rows.start..rows.end - lag])
        };
        segments.filter(|rows| rows.len() > lag).map(product).sum()
    }

    fn correlation_with_input(&self, input: usize) -> Correlation {
        let Regression { signals, orders, skipped, segments, .. } = self.regression;
        let records = &signals.inputs[input].values;
        let column = segments.iter().flat_map(|segment| &records[segment.record][*skipped..]);
        let signal = Self::new(self.regression, column.copied().collect());
        let earlier = (1..=CORRELATION_LAG_COUNT).rev().map(|lag| signal.after(self, lag));
        let last = CORRELATION_LAG_COUNT + orders.nk()[input] + orders.nb()[input] - 1;
        let later = (0..=last).map(|lag| self.after(&signal, lag));
        // Bartlett's formula, with a triangular window that keeps the variance positive.
        let window = MAX_VARIANCE_LAGS.min(self.values.len() / 4);
        let term = |lag| {
            (1.0 - lag as f64 / window as f64) * self.after(self, lag) * signal.after(&signal, lag)
        };
        let variance = (1.0 + 2.0 * (1..window).map(term).sum::<f64>()) / self.values.len() as f64;
        Correlation {
            first_lag: -(CORRELATION_LAG_COUNT as isize),
            values: earlier.chain(later).collect(),
            band: NORMAL_95 * variance.max(0.0).sqrt(),
        }
    }
}
