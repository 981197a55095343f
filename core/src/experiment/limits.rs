//! Bounds on the inputs, the states and the outputs during and after the experiment.

use crate::error::{Endpoint, LimitKind};
use nalgebra::DVector;

use crate::{Error, Matrix, Result};

/// What the experiment must not exceed, in absolute value, with one bound for each channel.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Limits {
    /// On the signal and, under feedback, on the total input too.
    pub input: Option<Vec<f64>>,
    /// On their change from one step to the next, including the steps from rest and back to rest.
    pub input_rate: Option<Vec<f64>>,
    /// On the states, until the plant has settled after the signal.
    pub state: Option<Vec<f64>>,
    /// On the outputs of an output-error model: the response from rest plus the output error, until
    /// the plant has settled after the signal.
    pub output: Option<Vec<f64>>,
    /// The signal's first sample is zero.
    pub start_at_zero: bool,
    /// The signal's last sample is zero.
    pub end_at_zero: bool,
}

/// A limited quantity, nowᵀφ_k + beforeᵀφ_{k−1} with φ = (x, v).
#[derive(Debug, Clone, PartialEq)]
pub struct Output {
    /// The coefficients of this step's regressors.
    pub now: DVector<f64>,
    /// The coefficients of the previous step's regressors.
    pub before: DVector<f64>,
    /// Which limit it has.
    pub kind: LimitKind,
    /// Which state or input it is.
    pub channel: usize,
    /// The bound on its absolute value.
    pub limit: f64,
    /// Whether it depends on the state, and so on the plant and the disturbance.
    pub uncertain: bool,
    /// The largest output error, drift included, that is added to it.
    pub(crate) error_peak: f64,
}

impl Output {
    /// Its values along a record of regressors.
    pub(crate) fn along<'a>(&'a self, record: &'a Matrix) -> impl Iterator<Item = f64> + 'a {
        let mut carried = 0.0;
        record.column_iter().map(move |column| {
            self.now.dot(&column) + std::mem::replace(&mut carried, self.before.dot(&column))
        })
    }
}

impl Limits {
    /// The steps at which the signal must be zero.
    pub(crate) fn pinned_steps(&self, steps: usize) -> impl Iterator<Item = (Endpoint, usize)> {
        let start = self.start_at_zero.then_some((Endpoint::Start, 0));
        let end = self.end_at_zero.then_some((Endpoint::End, steps.saturating_sub(1)));
        start.into_iter().chain(end)
    }

    /// Every limited quantity of a loop closed by `gain`.
    pub(crate) fn outputs(&self, gain: &Matrix) -> Result<Vec<Output>> {
        if self.output.is_some() {
            let message = "is for output-error models; limit a state model with `limits.state`";
            return Err(Error::invalid(LimitKind::Output.key(), message));
        }
        let (inputs, states) = gain.shape();
        let mut outputs = Vec::new();
        for (kind, bounds, first, count, lag) in [
            (LimitKind::Input, &self.input, states, inputs, 0.0),
            (LimitKind::InputRate, &self.input_rate, states, inputs, -1.0),
            (LimitKind::State, &self.state, 0, states, 0.0),
        ] {
            let Some(bounds) = bounds else { continue };
            kind.check(bounds, count)?;
            for (channel, &limit) in bounds.iter().enumerate() {
                let mut watch = |now: DVector<f64>| {
                    let uncertain = now.rows(0, states).iter().any(|&entry| entry != 0.0);
                    outputs.push(Output {
                        before: &now * lag,
                        now,
                        kind,
                        channel,
                        limit,
                        uncertain,
                        error_peak: 0.0,
                    });
                };
                let mut picked = DVector::zeros(states + inputs);
                picked[first + channel] = 1.0;
                watch(picked.clone());
                if kind != LimitKind::State && gain.row(channel).iter().any(|&entry| entry != 0.0) {
                    picked.rows_mut(0, states).tr_copy_from(&gain.row(channel));
                    watch(picked);
                }
            }
        }
        Ok(outputs)
    }
}

/// Appends `settling_steps` zeros to `signal`, and one more so that its record has the last state.
pub(crate) fn pad_signal(signal: &Matrix, settling_steps: usize) -> Matrix {
    signal.clone().resize_horizontally(signal.ncols() + settling_steps + 1, 0.0)
}
