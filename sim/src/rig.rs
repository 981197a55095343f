//! A plant sampled at a fixed rate, seen in scaled units.

use tarex_core::nalgebra::DVector;
use tarex_core::progress::Monitor;
use tarex_core::{Matrix, Model, Plant, PlantDescription, TimeDomain, capacity, positive, shaped};

use crate::running::Running;
use crate::{Error, Result, integrate};

/// A plant with its sample time and its true (A, B).
#[derive(Debug)]
pub struct Rig<'a> {
    plant: &'a dyn Plant,
    description: PlantDescription,
    sample_time: f64,
    /// One for each state, then each input.
    scales: DVector<f64>,
    truth: Model,
    /// The inputs that a measurement drives.
    pub(crate) driven: Vec<usize>,
}

/// What a controller adds to its input at a step, for the outputs there.
pub type Law<'a> = dyn FnMut(usize, &[f64]) -> f64 + 'a;

/// What happened in a simulation.
#[derive(Debug, Clone)]
pub struct Record {
    /// x₀ … x_T.
    pub states: Matrix,
    /// The total inputs u₀ … u_{T−1}.
    pub inputs: Matrix,
    /// All that the true (A, B) does not explain: the nonlinearity plus what was injected.
    pub disturbance: Matrix,
    /// y₀ … y_T in physical units, if the plant computes its outputs itself.
    pub(crate) outputs: Option<Matrix>,
}

impl<'a> Rig<'a> {
    /// Checks the plant and samples its linear part.
    pub fn new(plant: &'a dyn Plant, sample_time: f64) -> Result<Self> {
        let description = plant.describe(positive("experiment.sample_time", sample_time)?)?;
        let truth = match description.domain {
            TimeDomain::Discrete => description.linear_part.clone(),
            TimeDomain::Continuous => description.linear_part.sampled(sample_time)?,
        };
        Ok(Self {
            plant,
            description,
            sample_time,
            scales: DVector::repeat(truth.regressors(), 1.0),
            driven: (0..truth.inputs()).collect(),
            truth,
        })
    }

    /// The same rig with each state, then each input, divided by its entry of `scales`.
    pub fn in_scaled_units(self, scales: &[f64]) -> Result<Self> {
        if scales.len() != self.scales.len() {
            let message = format!(
                "has {} states and inputs, but {} scales are given",
                self.scales.len(),
                scales.len()
            );
            return Err(tarex_core::Error::invalid("plant", message).into());
        }
        Ok(Self {
            truth: self.truth.in_scaled_units(scales),
            scales: self.scales.component_mul(&DVector::from_column_slice(scales)),
            ..self
        })
    }

    /// The true (A, B): the exact discretisation of the linear part.
    pub fn truth(&self) -> &Model {
        &self.truth
    }

    /// Whether the plant has outputs other than its states.
    pub fn has_sensors(&self) -> bool {
        self.description.sensors.is_some() || self.description.output_delay > 0
    }

    /// The matrix from the rig's states to its outputs, which are in physical units.
    pub fn sensors(&self) -> Matrix {
        let to_physical = Matrix::from_diagonal(&self.scales.rows(0, self.truth.states()));
        self.description.sensors.as_ref().map_or(to_physical.clone(), |it| it * to_physical)
    }

    /// The samples by which the outputs lag.
    pub fn output_delay(&self) -> usize {
        self.description.output_delay
    }

    /// The plant's own variables where it rests, if it is not written in deviations.
    pub fn rest_point(&self) -> &[(String, f64)] {
        &self.description.rest_point
    }

    /// The plant's own bound on ‖w_k‖, if it has one.
    pub fn step_bound(&self) -> Option<f64> {
        self.description
            .step_bound
            .map(|bound| bound / self.scales.rows(0, self.truth.states()).min())
    }

    /// Plays u = `gain`·x + `signal` from the state `start`, adding `injected` to each next state.
    /// A shape that does not fit the plant is an error.
    pub fn simulate(
        &self,
        start: &[f64],
        gain: Option<&Matrix>,
        signal: &Matrix,
        injected: Option<&Matrix>,
    ) -> Result<Record> {
        self.play(start, gain, None, signal, injected, &Monitor::default())
    }

    /// Simulates as [`simulate`](Self::simulate) does, and checks `monitor` for cancellation. `law`
    /// gets each step's index and outputs, and its result is added to one input.
    pub(crate) fn play(
        &self,
        start: &[f64],
        gain: Option<&Matrix>,
        mut law: Option<(usize, &mut Law)>,
        signal: &Matrix,
        injected: Option<&Matrix>,
        monitor: &Monitor,
    ) -> Result<Record> {
        let (states, inputs) = (self.truth.states(), self.truth.inputs());
        let steps = signal.ncols();
        shaped("start", &Matrix::from_column_slice(start.len(), 1, start), (states, 1))?;
        shaped("signal", signal, (inputs, steps))?;
        gain.map_or(Ok(()), |gain| shaped("feedback.K", gain, (inputs, states)))?;
        // Columns past the last step are never read.
        let fits = |injected: &Matrix| {
            shaped("disturbance", injected, (states, steps.max(injected.ncols())))
        };
        injected.map_or(Ok(()), fits)?;
        let disturbance = injected.cloned().unwrap_or_else(|| Matrix::zeros(states, steps));
        let mut record = Record {
            states: Matrix::zeros(states, steps + 1),
            inputs: signal.clone(),
            disturbance,
            outputs: None,
        };
        let running = self.plant.start(self.sample_time)?;
        let mut running = running.map(|plant| Running::new(plant, &self.truth, &self.scales));
        record.states.column_mut(0).copy_from_slice(start);
        let mut regressors = DVector::zeros(states + inputs);
        let mut seen = vec![DVector::zeros(self.sensors().nrows()); self.output_delay()];
        for step in 0..steps {
            monitor.check()?;
            if let Some((input, law)) = &mut law {
                let own = match &running {
                    Some(running) => running.last_outputs(),
                    None => self.measure_at(&record, step)?,
                };
                seen.push(own.unwrap_or_else(|| self.sensors() * record.states.column(step)));
                record.inputs[(*input, step)] += law(step, seen[step].as_slice());
            }
            let added = record.inputs.column(step).into_owned();
            if let Some(gain) = gain {
                record.inputs.column_mut(step).gemv(1.0, gain, &record.states.column(step), 1.0);
            }
            regressors.rows_mut(0, states).copy_from(&record.states.column(step));
            regressors.rows_mut(states, inputs).copy_from(&record.inputs.column(step));
            let linear = self.truth.parameters() * &regressors;
            if let Some(running) = &mut running {
                if injected.is_some() || step == 0 {
                    running.move_to(record.states.column(step).into())?;
                }
                let mut disturbance = record.disturbance.column_mut(step);
                disturbance += running.nonlinearity(gain, added)?;
            } else if !self.description.is_linear {
                let mut disturbance = record.disturbance.column_mut(step);
                disturbance += self.advance(&regressors, &linear, step)? - &linear;
            }
            let next = linear + record.disturbance.column(step);
            if !next.iter().all(|value| value.abs() < capacity::LARGEST) {
                return Err(Error::Diverged(step + 1));
            }
            record.states.set_column(step + 1, &next);
        }
        record.outputs = running.map_or_else(|| self.measure(&record), |it| Ok(it.outputs()))?;
        Ok(record)
    }

    /// The plant's own outputs along a record, if it has a function for them.
    fn measure(&self, record: &Record) -> Result<Option<Matrix>> {
        let each = (0..record.states.ncols()).map(|step| self.measure_at(record, step).transpose());
        let outputs = each.collect::<Option<Result<Vec<_>>>>().transpose()?;
        Ok(outputs.map(|columns| Matrix::from_columns(&columns)))
    }

    fn measure_at(&self, record: &Record, step: usize) -> Result<Option<DVector<f64>>> {
        let input = |at: usize| record.inputs.get((at, step)).copied().unwrap_or(0.0);
        let state = record.states.column(step);
        let scaled = state.iter().copied().chain((0..self.truth.inputs()).map(input));
        let physical: Vec<f64> = scaled.zip(&self.scales).map(|(it, scale)| it * scale).collect();
        let (state, input) = physical.split_at(self.truth.states());
        let Some(values) = self.plant.measure(state, input)? else { return Ok(None) };
        let count = self.sensors().nrows();
        if values.len() != count || !values.iter().all(|value| value.is_finite()) {
            let message = format!("must measure {count} finite output(s), but not at step {step}");
            return Err(tarex_core::Error::invalid("plant", message).into());
        }
        Ok(Some(values.into()))
    }

    /// The plant's next state; `linear` is the one that its linear part predicts.
    fn advance(
        &self,
        regressors: &DVector<f64>,
        linear: &DVector<f64>,
        step: usize,
    ) -> Result<DVector<f64>> {
        let physical = regressors.component_mul(&self.scales);
        let scales = self.scales.rows(0, linear.len());
        let (state, input) = physical.as_slice().split_at(linear.len());
        let mut next = DVector::from_column_slice(state);
        match self.description.domain {
            TimeDomain::Discrete => {
                self.plant.evaluate(state, input, self.sample_time, next.as_mut_slice())?
            }
            TimeDomain::Continuous => {
                let size = next.norm()
                    + linear.component_mul(&scales).norm()
                    + self.description.step_bound.unwrap_or(0.0);
                next = integrate::hold(self.plant, next, input, self.sample_time, size, step + 1)?;
            }
        }
        Ok(next.component_div(&scales))
    }
}
