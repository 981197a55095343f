//! Searches for a rest point: by Newton's method, by feedback, or by waiting.

use tarex_core::Result;

use super::equilibrium::{Equation, Search};
use super::linear::Linear;
use super::probe::Probe;
use super::response::TEST_AMPLITUDES;
use super::rest::{Rest, STILL_STEPS, Way, build_no_rest_error, wait_until_rest};
use super::steering::Steering;
use crate::fmu::setup::Setup;
use crate::fmu::simulator::Simulator;
use crate::fmu::vector::Vector;

/// The steps that steering is tried with, in samples. One that is far from the FMU's own pace asks
/// for strong inputs, or for a better model than there is.
const STEERING_STRIDES: [f64; 4] = [1.0, 8.0, 64.0, 0.25];
/// The samples that a movable FMU runs before Newton's method gets a second try.
const RUN_UP_SAMPLES: usize = 1000;
/// A model that misses more than this share of the motion is too rough to steer by.
const MAX_STEERING_MISFIT: f64 = 0.2;

impl Rest {
    pub fn find(setup: &Setup, sample_time: f64) -> Result<Self> {
        let fmu = Simulator::start(setup)?;
        if setup.is_movable() {
            return Self::of_movable(fmu, sample_time);
        }
        let start = Self::at(fmu, Way::Started, sample_time)?;
        // An FMU may refuse a trial state or a strong input, and still have another way to rest.
        if let Ok(Some(rest)) = start.restarted(setup, sample_time) {
            return Ok(rest);
        }
        if wait_until_rest(&mut Simulator::start(setup)?, STILL_STEPS, None, |_| sample_time)? {
            return Ok(start);
        }
        let strides = if setup.takes_any_step() {
            STEERING_STRIDES.as_slice()
        } else {
            &STEERING_STRIDES[..1]
        };
        for stride in strides {
            if let Ok(Some(rest)) = Self::steered(setup, stride * sample_time, sample_time) {
                return Ok(rest);
            }
        }
        match Way::Waited.attempt(setup, sample_time) {
            Ok(Some(fmu)) => Self::at(fmu, Way::Waited, sample_time),
            Ok(None) => Err(build_no_rest_error(setup, None)),
            Err(failure) => Err(build_no_rest_error(setup, Some(failure))),
        }
    }

    fn of_movable(fmu: Simulator, sample_time: f64) -> Result<Self> {
        let setup = fmu.setup;
        let inputs = fmu.operating_inputs.clone();
        let search = |fmu: Simulator| {
            let state = fmu.read()?.rows(0, setup.states.len()).into();
            let equation = Equation::Derivative(Box::new(fmu));
            Search { setup, sample_time, equation, operating_inputs: &inputs }.solve(state)
        };
        let found = match search(fmu) {
            Ok(Some(found)) => found,
            first => {
                let mut fmu = Simulator::start(setup)?;
                let mut run_up =
                    (0..RUN_UP_SAMPLES).map(|_| fmu.step(&(&inputs * 0.0), sample_time));
                let second = match run_up.all(|outcome| outcome.is_ok()) {
                    true => search(fmu)?,
                    false => None,
                };
                second
                    .map_or(first, |it| Ok(Some(it)))?
                    .ok_or_else(|| build_no_rest_error(setup, None))?
            }
        };
        Self::placed(setup, found, sample_time)
    }

    /// The rest point that feedback in steps of `stride` leads to.
    fn steered(setup: &Setup, stride: f64, sample_time: f64) -> Result<Option<Self>> {
        let start = Self::at(Simulator::start(setup)?, Way::Started, stride)?;
        let response = Probe::new(setup, &start, stride)?.play(TEST_AMPLITUDES[0])?;
        let fit = || {
            Linear::fit(setup, &response)
                .filter(|fit| fit.misfit(&response).1 < MAX_STEERING_MISFIT)
        };
        let Some(linear) = start.linear.or_else(fit) else { return Ok(None) };
        let Some(steering) = Steering::new(&linear, &response, stride)? else { return Ok(None) };
        let way = Way::Steered(Box::new(steering));
        way.attempt(setup, sample_time)?.map(|fmu| Self::at(fmu, way, sample_time)).transpose()
    }

    /// The rest point of a co-simulation that takes start values for all its states.
    fn restarted(&self, setup: &Setup, sample_time: f64) -> Result<Option<Self>> {
        let states = &setup.states.signals;
        if setup.derivatives.is_none() || !states.iter().all(|it| it.variable.is_settable) {
            return Ok(None);
        }
        let search =
            Search { setup, sample_time, equation: Equation::Step, operating_inputs: &self.inputs };
        let found = search.solve(self.reading.rows(0, states.len()).into())?;
        found.map(|found| Self::placed(setup, found, sample_time)).transpose()
    }

    fn placed(setup: &Setup, (state, linear): (Vector, Linear), sample_time: f64) -> Result<Self> {
        let way = Way::Placed(state);
        let rest = Self::at(way.follow(setup, sample_time)?, way, sample_time)?;
        Ok(Self { linear: rest.linear.or(Some(linear)), ..rest })
    }
}
