//! An FMU as a [`Plant`], in deviations from its rest point.

use std::sync::{Arc, PoisonError};

use tarex_core::{Error, Plant, PlantDescription, Result, RunningPlant, TimeDomain, positive};

use super::Fmu;
use super::analysis::{Analysis, States, analyse};
use super::setup::Setup;
use super::simulator::Simulator;
use super::vector::{Vector, stack_vectors};

/// The most corrections that move an FMU to given values of nonlinear functions of its state.
const MOST_CORRECTIONS: usize = 20;

impl Fmu {
    /// Checks the settings against the FMU's description. None of its code runs.
    pub fn check(&self) -> Result<()> {
        Setup::new(self).map(drop)
    }

    fn setup(&self) -> Result<&Setup> {
        self.known.setup.get_or_init(|| Setup::new(self)).as_ref().map_err(Clone::clone)
    }

    fn analysis(&self, sample_time: f64) -> Result<Arc<Analysis>> {
        let mut known = self.known.analysis.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, analysis)) = known.as_ref().filter(|it| it.0 == sample_time) {
            return Ok(analysis.clone());
        }
        positive("experiment.sample_time", sample_time)?;
        let analysis = Arc::new(analyse(self.setup()?, sample_time)?);
        *known = Some((sample_time, analysis.clone()));
        Ok(analysis)
    }

    fn run(&self, sample_time: f64) -> Result<Run<'_>> {
        let analysis = self.analysis(sample_time)?;
        let fmu = analysis.way.follow(self.setup()?, sample_time)?;
        let rest = fmu.read()?;
        let state = Vector::zeros(analysis.model.states());
        Ok(Run { reading: rest.map(|_| 0.0), fmu, analysis, sample_time, rest, state })
    }
}

#[typetag::serde(name = "fmu")]
impl Plant for Fmu {
    fn describe(&self, sample_time: f64) -> Result<PlantDescription> {
        let analysis = self.analysis(sample_time)?;
        let mut description = PlantDescription::new(TimeDomain::Discrete, analysis.model.clone());
        description.rest_point.clone_from(&analysis.rest_point);
        description.input_ranges.clone_from(&analysis.input_ranges);
        description.misfit = analysis.misfit;
        match &analysis.sensors {
            Some(sensors) => description.with_sensors(sensors.clone()),
            None => Ok(description),
        }
    }

    /// One step of a new instance. Only model exchange can start it away from rest.
    fn evaluate(
        &self,
        state: &[f64],
        input: &[f64],
        sample_time: f64,
        out: &mut [f64],
    ) -> Result<()> {
        let mut run = self.run(sample_time)?;
        if !run.set_state(state)? && state.iter().any(|&value| value != 0.0) {
            let message = "is an FMU whose state cannot be set, so it can only be run from rest";
            return Err(Error::invalid("plant", message));
        }
        run.step(input, out)
    }

    fn start(&self, sample_time: f64) -> Result<Option<Box<dyn RunningPlant + '_>>> {
        Ok(Some(Box::new(self.run(sample_time)?)))
    }
}

struct Run<'a> {
    fmu: Simulator<'a>,
    analysis: Arc<Analysis>,
    sample_time: f64,
    /// The reading at rest.
    rest: Vector,
    /// The latest reading, as a deviation.
    reading: Vector,
    /// The model's state.
    state: Vector,
}

impl Run<'_> {
    fn check(&self, state: &[f64], inputs: usize) -> Result<()> {
        let model = &self.analysis.model;
        if state.len() == model.states() && inputs == model.inputs() {
            return Ok(());
        }
        let (states, inputs) = (model.states(), model.inputs());
        let message = format!("has {states} states and {inputs} inputs, but is run with others");
        Err(Error::invalid("plant", message))
    }

    /// The states of the setup, and the chosen ones, in the latest reading.
    fn own_and_chosen(&self) -> (Vector, Vector) {
        let Setup { states, chosen, .. } = self.fmu.setup;
        (self.reading.rows(0, states.len()).into(), self.reading.rows(states.len(), *chosen).into())
    }

    fn move_to(&mut self, own: Vector) -> Result<()> {
        self.fmu.set_state(&(self.rest.rows(0, own.len()) + own))?;
        self.reading = self.fmu.read()? - &self.rest;
        Ok(())
    }
}

impl RunningPlant for Run<'_> {
    fn step(&mut self, input: &[f64], next: &mut [f64]) -> Result<()> {
        self.check(next, input.len())?;
        let input = Vector::from_column_slice(input);
        self.reading = self.fmu.step(&input, self.sample_time)? - &self.rest;
        self.state = match self.analysis.states {
            States::Own => self.own_and_chosen().0,
            States::Chosen(_) => self.own_and_chosen().1,
            States::Realised => {
                self.analysis.model.parameters() * stack_vectors(&self.state, &input)
            }
        };
        next.copy_from_slice(self.state.as_slice());
        Ok(())
    }

    fn set_state(&mut self, state: &[f64]) -> Result<bool> {
        self.check(state, self.fmu.setup.inputs.len())?;
        let target = Vector::from_column_slice(state);
        let analysis = self.analysis.clone();
        match &analysis.states {
            _ if !self.fmu.setup.is_movable() => return Ok(false),
            States::Realised => return Ok(false),
            States::Own => self.move_to(target)?,
            States::Chosen(to_own) => {
                let mut before = f64::INFINITY;
                for _ in 0..MOST_CORRECTIONS {
                    let (own, chosen) = self.own_and_chosen();
                    let correction = to_own * (&target - chosen);
                    if correction.norm() >= before {
                        break;
                    }
                    before = correction.norm();
                    self.move_to(own + correction)?;
                }
            }
        }
        Ok(true)
    }

    fn outputs(&self) -> Option<&[f64]> {
        let outputs = self.fmu.setup.outputs();
        (outputs > 0).then(|| &self.reading.as_slice()[self.reading.len() - outputs..])
    }
}
