//! Small tests. Each is played with both signs, so that drift and even powers cancel.

use tarex_core::{Error, Matrix, Random, Result};

use super::response::{Response, TARGET_MISFIT, TEST_AMPLITUDES, get_row_peaks};
use super::rest::Rest;
use crate::fmu::setup::{Setup, sizes};
use crate::fmu::vector::Vector;

/// A test has this many steps for each state and input, and `SPARE_STEPS` more.
const STEPS_PER_UNKNOWN: usize = 4;
const SPARE_STEPS: usize = 16;
/// The steps for which the slow half of the test signal holds its value.
const SLOW_HOLD: usize = 6;
/// The steps of a pulse response: enough to show the most states that a model can have.
pub(super) const PULSE_STEPS: usize = 3 * tarex_core::capacity::STATES;
/// The first size of an input whose effect is unknown, as a share of the input's own size.
const FIRST_SIZE: f64 = 1e-4;
/// The most by which that size changes from one try to the next.
const MOST_CHANGE: f64 = 1e3;
/// The tries to find a size.
const TRIES: usize = 4;
/// A motion within this factor of the wanted one is near enough to scale from.
const NEAR: f64 = 100.0;
/// An instant, as a share of the sample time.
const INSTANT: f64 = 1e-7;
/// So many steps of these shares of the sample time show a fixed step inside the FMU.
const BRIEF_STEPS: usize = 2000;
const BRIEF: [f64; 2] = [1.0 / 199.0, 1.0 / 9973.0];

#[derive(Clone)]
pub(super) struct Probe<'a> {
    pub setup: &'a Setup,
    pub rest: &'a Rest,
    /// The length of a step.
    duration: f64,
    /// The share of each state's size by which tarex's solver may err, in place of the tolerance.
    allowed_error: Option<f64>,
    sample_time: f64,
    signal: Matrix,
    /// For each input, the multiple of its signal that moves the FMU by its whole size.
    units: Vector,
}

impl<'a> Probe<'a> {
    pub fn new(setup: &'a Setup, rest: &'a Rest, sample_time: f64) -> Result<Self> {
        let inputs = setup.inputs.len();
        let steps = STEPS_PER_UNKNOWN * (setup.states.len() + inputs) + SPARE_STEPS;
        let mut random = Random::new(0, "FMU probe");
        let fast = random.normal(inputs, steps);
        let slow = random.normal(inputs, steps);
        let signal = Matrix::from_fn(inputs, steps, |i, k| fast[(i, k)] + slow[(i, k / SLOW_HOLD)]);
        let mut probe = Self {
            setup,
            rest,
            duration: sample_time,
            allowed_error: None,
            sample_time,
            signal,
            units: Vector::zeros(inputs),
        };
        for input in 0..inputs {
            probe.units[input] = probe.unit(input)?;
        }
        Ok(probe)
    }

    fn unit(&self, input: usize) -> Result<f64> {
        let mut alone = Matrix::zeros(self.signal.nrows(), self.signal.ncols());
        alone.set_row(input, &self.signal.row(input));
        if let Some(linear) = &self.rest.linear {
            let scales = self.setup.scales(&self.rest.reading);
            let motion = get_row_peaks(&linear.respond(&alone)).component_div(&scales).max();
            if motion.is_normal() {
                return Ok(1.0 / motion);
            }
        }
        let wanted = TEST_AMPLITUDES[0];
        let mut size =
            FIRST_SIZE * sizes(self.setup.inputs.signals.iter(), &self.rest.inputs)[input];
        let mut unit = f64::INFINITY;
        for _ in 0..TRIES {
            let motion = self.response(&alone * size)?.relative_motions().max();
            unit = size / motion;
            if (wanted / NEAR..wanted * NEAR).contains(&motion) {
                break;
            }
            size *= (wanted / motion).clamp(1.0 / MOST_CHANGE, MOST_CHANGE);
        }
        if unit.is_finite() { Ok(unit) } else { Err(self.no_effect(input)) }
    }

    pub fn no_effect(&self, input: usize) -> Error {
        let message = format!(
            "at rest, a small change of `{}` moves nothing within {} samples, as with dry friction \
             or a dead zone; leave it out, or give it an operating value in `plant.start`",
            self.setup.inputs.signals[input].name,
            self.signal.ncols()
        );
        Error::invalid("plant.inputs", message)
    }

    fn response(&self, inputs: Matrix) -> Result<Response> {
        let side = |sign: f64| -> Result<Matrix> {
            let mut fmu = self.rest.way.follow(self.setup, self.sample_time)?;
            self.allowed_error.into_iter().for_each(|share| fmu.allow_error(share));
            let mut readings = vec![fmu.read()?];
            for input in inputs.column_iter() {
                readings.push(fmu.step(&(input * sign), self.duration)?);
            }
            Ok(Matrix::from_columns(&readings))
        };
        let readings = (side(1.0)? - side(-1.0)?) / 2.0;
        Ok(Response { inputs, readings, scales: self.setup.scales(&self.rest.reading) })
    }

    /// Moves the FMU by about `motion` times its size, with all inputs at once.
    pub fn play(&self, motion: f64) -> Result<Response> {
        self.response(Matrix::from_diagonal(&(&self.units * motion)) * &self.signal)
    }

    /// The same in fewer solver steps: enough to confirm a model, but not to fit one.
    pub fn play_roughly(&self, motion: f64) -> Result<Response> {
        Self { allowed_error: Some(TARGET_MISFIT * motion), ..self.clone() }.play(motion)
    }

    /// How each variable of a reading follows each input within an instant. `None` if the FMU takes
    /// no such short step.
    pub fn instant_gains(&self, amplitudes: &Vector) -> Option<Matrix> {
        if !self.setup.takes_any_step() {
            return None;
        }
        let brief = Self { duration: INSTANT * self.sample_time, ..self.clone() };
        let gains = amplitudes.iter().enumerate().map(|(input, &amplitude)| {
            // On and off again, since a solver with a fixed step takes a whole one for an instant.
            let is_on = |i, k| f64::from(i == input && k == 0);
            let pulse = Matrix::from_fn(amplitudes.len(), 2, |i, k| amplitude * is_on(i, k));
            let readings = brief.response(pulse).ok()?.readings;
            Some((readings.column(1) - readings.column(2)) / amplitude)
        });
        Some(Matrix::from_columns(&gains.collect::<Option<Vec<_>>>()?))
    }

    /// The error that the FMU advances in fixed steps which do not divide the sample time, if so.
    pub fn uneven_steps(&self) -> Option<Error> {
        let held = Matrix::from_fn(self.units.len(), BRIEF_STEPS, |i, _| {
            self.units[i] * TEST_AMPLITUDES[0]
        });
        let fixed_step = |share: f64| {
            let duration = share * self.sample_time;
            let response = Self { duration, ..self.clone() }.response(held.clone()).ok()?;
            let moves =
                |&at: &usize| response.readings.column(at) != response.readings.column(at - 1);
            // The first step may be begun early.
            let moved: Vec<usize> = (2..=BRIEF_STEPS).filter(moves).collect();
            let span = moved.last()? - moved.first()?;
            let is_stepped = moved.len() > 1 && span > 2 * (moved.len() - 1);
            is_stepped.then(|| duration * span as f64 / (moved.len() - 1) as f64)
        };
        let step =
            BRIEF.into_iter().filter(|_| self.setup.takes_any_step()).find_map(fixed_step)?;
        let count = self.sample_time / step;
        let message = format!(
            "is {} s, but the FMU advances in fixed steps of about {step:.2e} s, so its samples \
             are uneven; use a whole multiple of that step",
            self.sample_time
        );
        let is_uneven = (count / count.round() - 1.0).abs() > 2.0 / BRIEF_STEPS as f64;
        is_uneven.then(|| Error::invalid("experiment.sample_time", message))
    }

    /// The response to a pulse on each input.
    pub fn pulses(&self, motion: f64) -> Result<Vec<Response>> {
        let pulse = |input: usize| {
            let mut inputs = Matrix::zeros(self.units.len(), PULSE_STEPS);
            inputs[(input, 0)] = self.units[input] * motion * SLOW_HOLD as f64;
            self.response(inputs)
        };
        (0..self.units.len()).map(pulse).collect()
    }
}
