//! The usage of the limits by a signal, and the accuracy that it reaches.

use super::evaluator::{Evaluator, ProblemContext};
use crate::experiment::limits::pad_signal;
use crate::margins;
use crate::numerics::root::largest_feasible;
use crate::{Error, Infeasibility, Matrix, Output, Result, ViolationCause};

/// The fraction of the limits that a signal scaled to them may leave unused.
const USAGE_TOLERANCE: f64 = 1e-4;
/// The scaling attempts after which any signal within the limits is accepted.
const MAX_TIGHT_ATTEMPTS: i32 = 5;
/// The scaling attempts after which the disturbance alone is taken to break the limits.
const MAX_ATTEMPTS: i32 = 20;
/// The lower end of the bracket, relative to the tightening for a proportional gain.
const MIN_TIGHTENING: f64 = 1e-6;
/// The first upper end, relative to the same tightening. It is nearly always infeasible.
const INITIAL_TIGHTENING: f64 = 1.01;
/// The factor on the upper end while it is feasible.
const TIGHTENING_GROWTH: f64 = 4.0;
/// The relative tolerance on the reachable accuracy.
const ACCURACY_TOLERANCE: f64 = 1e-3;

/// Checks signals against the limits of a problem.
pub(crate) struct LimitChecker<'a> {
    evaluator: &'a dyn Evaluator,
    /// The envelope with no signal: what the disturbance alone can do.
    pub at_rest: Matrix,
}

/// Returns the worst-case values of the limited outputs. They are exact for a certain output.
pub(crate) fn compute_envelope(evaluator: &dyn Evaluator, signal: &Matrix) -> Result<Matrix> {
    let ProblemContext { inputs, steps, outputs, .. } = evaluator.get_context();
    let mut bounds = if outputs.iter().any(|output| output.uncertain) {
        evaluator.bound_outputs(signal)?
    } else {
        Matrix::zeros(outputs.len(), steps + 1)
    };
    let states = outputs.first().map_or(0, |output| output.now.len() - inputs);
    let record = pad_signal(signal, bounds.ncols() - steps - 1).insert_rows(0, states, 0.0);
    for (output, mut row) in outputs.iter().zip(bounds.row_iter_mut()) {
        if !output.uncertain {
            row.iter_mut()
                .zip(output.along(&record))
                .for_each(|(bound, value)| *bound = value.abs());
        }
        row.add_scalar_mut(output.error_peak);
    }
    Ok(bounds)
}

impl<'a> LimitChecker<'a> {
    pub fn new(evaluator: &'a dyn Evaluator) -> Result<Self> {
        let ProblemContext { inputs, steps, outputs, .. } = evaluator.get_context();
        let at_rest = compute_envelope(evaluator, &Matrix::zeros(inputs, steps))?;
        for (output, row) in outputs.iter().zip(at_rest.row_iter()) {
            if row.max() >= output.limit {
                let Output { kind, channel, limit, .. } = *output;
                let (breach, ratio) = (ViolationCause::DisturbanceAlone, row.max() / limit);
                return Err(Error::LimitBroken { channel, kind, breach, ratio });
            }
        }
        Ok(Self { evaluator, at_rest })
    }

    pub fn compute_envelope(&self, signal: &Matrix) -> Result<Matrix> {
        compute_envelope(self.evaluator, signal)
    }

    /// Returns the largest fraction that `envelope` takes of the margin left by the disturbance,
    /// and its output. It is at most 1 within the limits, and about proportional to the signal.
    pub fn compute_usage(&self, envelope: &Matrix) -> (f64, Option<&'a Output>) {
        let mut max_usage = (0.0, None);
        for (j, output) in self.evaluator.get_context().outputs.iter().enumerate() {
            for (bound, rest) in envelope.row(j).iter().zip(self.at_rest.row(j).iter()) {
                let fraction = (bound - rest) / (output.limit - rest);
                if fraction > max_usage.0 {
                    max_usage = (fraction, Some(output));
                }
            }
        }
        max_usage
    }

    /// Returns the largest multiple of `signal` within the limits.
    pub fn scale_to_limits(&self, signal: &Matrix) -> Result<Matrix> {
        let mut signal = signal.clone();
        for attempt in 0..MAX_ATTEMPTS {
            let usage = self.compute_usage(&self.compute_envelope(&signal)?).0;
            let is_close = usage > 1.0 - USAGE_TOLERANCE;
            if usage < 1.0 && (is_close || attempt > MAX_TIGHT_ATTEMPTS) {
                return Ok(signal);
            }
            signal *= (1.0 - margins::LIMIT_RESERVE * 2f64.powi(attempt)) / usage;
        }
        // A search finds worse plants with a signal to go by than it did for `at_rest`.
        Err(Infeasibility::DisturbanceBreaksLimits.error())
    }
}

/// Returns the smallest multiple of the goal's error at which `gain` is at most 1, if there is any.
pub(crate) fn search_multiple(gain: impl Fn(f64) -> Result<f64>) -> Result<Option<f64>> {
    // The gain is nearly affine in the tightening, the reciprocal of the multiple.
    let excess = |tightening: f64| Ok::<_, Error>(gain(1.0 / tightening)? - 1.0);
    let guess = 1.0 / gain(1.0)?;
    let evaluate = |tightening: f64| excess(tightening).map(|excess| (tightening, excess));
    let mut low = evaluate(MIN_TIGHTENING * guess)?;
    let mut high = evaluate(INITIAL_TIGHTENING * guess)?;
    if low.1 > 0.0 {
        return Ok(None);
    }
    while high.1 <= 0.0 {
        (low, high) = (high, evaluate(TIGHTENING_GROWTH * high.0)?);
    }
    Ok(Some(1.0 / largest_feasible(excess, low, high, ACCURACY_TOLERANCE)?))
}
