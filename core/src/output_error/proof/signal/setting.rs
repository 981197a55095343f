//! All that the claim for one output depends on, but for the signal.

use std::f64::consts::TAU;
use std::ops::Deref;

use super::band_grid::BAND_FACTOR;
use super::differences::difference_at;
use super::layout::{Layout, powers, terms};
use super::region::{ON_THE_CIRCLE, Point, Region};
use super::under_feedback::ClosedLoop;
use crate::numerics::polytope::Polytope;
use crate::output_error::model::gain::absolute_sum;
use crate::output_error::model::polynomial::at_frequency;
use crate::output_error::{ModelError, Prior, Problem, Sensor, TransferModel};
use crate::{Complex, Error, Matrix, Result};

/// A numerator below this share of its coefficients is zero but for their rounding.
const VANISHING: f64 = 1e-12;
/// A path that the goal leaves out is measured against this many times its gain, so it never leads.
const IGNORED: f64 = 1e9;

/// One output of a checked problem.
pub(crate) struct SensorSetting {
    pub(crate) layout: Layout,
    pub(crate) region: Region,
    /// A polytope around all stable denominators of the prior.
    pub(crate) whole: Polytope,
    /// One of them, inside the prior if it has an inside.
    pub(crate) inner: Point,
    /// The nominal denominator, which may be outside the prior.
    pub(crate) nominal: Point,
}

impl SensorSetting {
    /// The experiment, the frequencies and the number of inputs must have been checked.
    pub(crate) fn new(problem: &Problem, output: usize) -> Result<Self> {
        let sensor @ Sensor { prior, .. } = &problem.outputs[output];
        let orders = prior.orders().clone();
        let steps = problem.experiment.steps;
        let angles: Vec<f64> =
            problem.frequencies_hz.iter().map(|&it| angle(problem, it)).collect();
        let closed =
            problem.feedback.map(|it| ClosedLoop::new(it, sensor, &angles, steps)).transpose()?;
        let layout = Layout::new(problem, output, closed)?;
        let mut probes = probes(problem, output)?;
        let mut prior = prior.clone();
        if let Some(closed) = &layout.closed {
            for (at, &factor) in closed.factors.iter().enumerate() {
                if factor.is_infinite() {
                    return ModelError::UndampedPole {
                        output,
                        frequency_hz: problem.frequencies_hz[at],
                    }
                    .fail();
                }
                probes.columns_mut(2 * at, 2).scale_mut(factor);
            }
            let alone =
                TransferModel::new(&closed.anchor, &[prior.nominal().b(0).into()], orders.nk())?;
            prior = Prior::exactly(alone)?;
        }
        let modulus = prior.nominal().poles()[0].norm();
        if modulus > 1.0 + ON_THE_CIRCLE.sqrt() {
            return ModelError::UnstableNominal { output, modulus }.fail();
        }
        let region = Region::new(&prior);
        if sensor.allows_unstable && layout.closed.is_none() && !region.excludes_unstable_roots() {
            return ModelError::UnstablePrior { output }.fail();
        }
        let whole =
            region.whole().ok_or(Error::OutputError(ModelError::NoStableModel { output }))?;
        let nominal = region.locate(prior.nominal().parameters());
        let inner = [whole.centre(), nominal.clone(), &nominal * 0.0]
            .into_iter()
            .find(|x| region.holds(x))
            // Rounding hides that a multiple pole on the circle is no further out.
            .or_else(|| region.spans(&nominal).then(|| nominal.clone()))
            .ok_or(Error::OutputError(ModelError::NoStableModel { output }))?;

        let band_factor = if problem.is_band { BAND_FACTOR } else { 1.0 };
        let differences = angles.into_iter().map(difference_at).collect();
        let layout =
            Layout { probes: probes * (layout.error * band_factor), differences, ..layout };
        Ok(Self { layout, region, whole, inner, nominal })
    }
}

impl Deref for SensorSetting {
    type Target = Layout;

    fn deref(&self) -> &Layout {
        &self.layout
    }
}

fn angle(problem: &Problem, hertz: f64) -> f64 {
    TAU * hertz * problem.experiment.sample_time
}

/// The probes for γ = 1.
fn probes(problem: &Problem, output: usize) -> Result<Matrix> {
    let nominal = problem.outputs[output].prior.nominal();
    let orders = nominal.orders();
    let count = problem.frequencies_hz.len();
    let mut probes = Matrix::zeros(terms(orders), 2 * count * orders.inputs());
    let mut first_term = 0;
    for input in 0..orders.inputs() {
        for (at, &frequency_hz) in problem.frequencies_hz.iter().enumerate() {
            let angle = angle(problem, frequency_hz);
            let b = nominal.b(input);
            let leeway = problem.paths.leeway(output, input, at);
            let is_ignored = leeway.is_infinite();
            if !is_ignored && at_frequency(b, angle).norm() <= VANISHING * absolute_sum(b) {
                return ModelError::ZeroResponse { output, input, frequency_hz }.fail();
            }
            let gain = nominal.response(input, angle).norm();
            let gain = if is_ignored {
                IGNORED * (gain + problem.outputs[output].rms)
            } else {
                leeway * gain
            };
            if !gain.is_finite() {
                return ModelError::UndampedPole { output, frequency_hz }.fail();
            }
            for (term, (power, advance)) in (first_term..).zip(powers(orders, input)) {
                let turn = Complex::cis(angle * advance as f64);
                let value = difference_at(angle).powu(power as u32) * turn / gain;
                probes[(term, 2 * (input * count + at))] = value.re;
                probes[(term, 2 * (input * count + at) + 1)] = value.im;
            }
        }
        first_term += powers(orders, input).count();
    }
    Ok(probes)
}
