//! Finds an FMU's rest point and its linear part there.
//!
//! Where the states can be set, Newton's method gives both. Otherwise the FMU is brought to rest
//! through its inputs, and a model is fitted to a small test. Either way, the model must reproduce
//! that test, which shows whether the states hold all that the FMU remembers.

mod equilibrium;
mod linear;
mod probe;
mod realisation;
mod reduction;
mod response;
mod rest;
mod rest_search;
mod steering;

use tarex_core::{Error, InputRange, Matrix, Model, Result};

use super::Interface;
use super::error::listed;
use super::port::Signal;
use super::setup::Setup;
use linear::Linear;
use probe::Probe;
pub(super) use reduction::States;
use response::{MAX_MISFIT, Response, TARGET_MISFIT, TEST_AMPLITUDES};
use rest::Rest;
pub(super) use rest::Way;

/// A larger test refutes a model that misses it by this many times what its own model does.
/// Curvature leaves a smaller ratio, since no linear model explains it.
const REFUTATION_RATIO: f64 = 5.0;
/// A value at rest below this share of its nominal value is reported as zero.
const NEGLIGIBLE: f64 = 1e-12;

#[derive(Debug)]
pub(super) struct Analysis {
    pub way: Way,
    /// The inputs and the other variables at rest, by name.
    pub rest_point: Vec<(String, f64)>,
    pub input_ranges: Vec<InputRange>,
    /// That of a co-simulation whose own solver leaves a notable one, and else zero.
    pub misfit: f64,
    /// Sampled.
    pub model: Model,
    pub sensors: Option<Matrix>,
    pub states: States,
}

enum Finding {
    Linear(Linear),
    /// In states of its own, which give the outputs alone.
    Realised(Linear),
}

impl Finding {
    fn misfit(&self, response: &Response) -> f64 {
        match self {
            Self::Linear(linear) => linear.misfit(response).1,
            Self::Realised(linear) => realisation::misfit(linear, response, response),
        }
    }
}

/// The best model so far.
struct Best {
    misfit: f64,
    found: Option<(Finding, Response)>,
    /// The variable that the best model in the setup's states misses most, and by how much.
    worst: Option<(usize, f64)>,
}

impl Best {
    const NONE: Self = Self { misfit: f64::INFINITY, found: None, worst: None };

    /// Offers the models that a test of this `motion` suggests, until one is as good as `wanted`.
    fn try_motion(
        &mut self,
        probe: &Probe,
        motion: f64,
        response: &Response,
        wanted: f64,
    ) -> Result<()> {
        let setup = probe.setup;
        self.offer_linear(probe.rest.linear.clone(), response);
        if self.misfit > wanted {
            self.offer_linear(Linear::fit(setup, response), response);
        }
        if self.misfit > MAX_MISFIT
            && setup.chosen == 0
            && setup.outputs() > 0
            && let Some((misfit, linear)) =
                realisation::realise(setup.outputs(), &probe.pulses(motion)?, response)
        {
            self.offer(misfit, Finding::Realised(linear), response);
        }
        Ok(())
    }

    fn offer(&mut self, misfit: f64, finding: Finding, response: &Response) {
        if misfit < self.misfit {
            self.misfit = misfit;
            self.found = Some((finding, response.clone()));
        }
    }

    fn offer_linear(&mut self, linear: Option<Linear>, response: &Response) {
        let Some(linear) = linear else { return };
        let (row, misfit) = linear.misfit(response);
        if self.worst.is_none_or(|worst| misfit < worst.1) {
            self.worst = Some((row, misfit));
        }
        self.offer(misfit, Finding::Linear(linear), response);
    }
}

pub(super) fn analyse(setup: &Setup, sample_time: f64) -> Result<Analysis> {
    let rest = Rest::find(setup, sample_time)?;
    let probe = Probe::new(setup, &rest, sample_time)?;
    let best = best_model(&probe)?;
    // Without the FMU's own states, feedthrough would pass for a state that holds the last input.
    if let Some((finding, response)) = &best.found
        && (setup.derivatives.is_none() || matches!(finding, Finding::Realised(..)))
        && let Some(gains) = probe.instant_gains(&response.amplitudes())
    {
        reduction::check_feedthrough(setup, &gains, response)?;
    }
    let (model, sensors, states) = match best.found.filter(|_| best.misfit <= MAX_MISFIT) {
        Some((Finding::Linear(linear), response)) => reduction::reduce(setup, &linear, &response)?,
        Some((Finding::Realised(linear), _)) => {
            let sensors = linear.observed.columns(0, linear.states()).into();
            (linear.model()?, Some(sensors), States::Realised)
        }
        None => return Err(probe.uneven_steps().unwrap_or(no_linear_part(setup, best.worst))),
    };
    if let Some(input) = model.b().column_iter().position(|column| column.amax() == 0.0) {
        return Err(probe.no_effect(input));
    }
    let mut rest_point: Vec<(String, f64)> = Vec::new();
    let inputs = setup.inputs.signals.iter().zip(&rest.inputs);
    for (signal, &value) in setup.signals().zip(&rest.reading).chain(inputs) {
        if rest_point.iter().all(|known| known.0 != signal.name) {
            let is_noise = value.abs() < NEGLIGIBLE * signal.variable.nominal;
            rest_point.push((signal.name.clone(), if is_noise { 0.0 } else { value }));
        }
    }
    let range = |(signal, &rest): (&Signal, &f64)| {
        InputRange::new(&signal.name, rest, signal.variable.range)
    };
    let input_ranges = setup.inputs.signals.iter().zip(&rest.inputs).map(range).collect();
    let is_coarse = setup.interface == Interface::CoSimulation && best.misfit > TARGET_MISFIT;
    let misfit = if is_coarse { best.misfit } else { 0.0 };
    Ok(Analysis { way: rest.way, rest_point, input_ranges, misfit, model, sensors, states })
}

fn best_model(probe: &Probe) -> Result<Best> {
    let setup = probe.setup;
    let mut best = Best::NONE;
    // A prior asks for thousands of linear parts, and this usual case needs no more.
    if setup.is_movable() {
        best.offer_linear(probe.rest.linear.clone(), &probe.play_roughly(TEST_AMPLITUDES[0])?);
        if best.misfit <= MAX_MISFIT {
            return Ok(best);
        }
    }
    // The derivatives of a movable FMU are its equations: only a hidden state can refute them.
    let wanted = if setup.is_movable() { MAX_MISFIT } else { TARGET_MISFIT };
    let mut tests = Vec::new();
    let mut best_motion = 0.0;
    for motion in TEST_AMPLITUDES {
        if best.misfit <= wanted
            && (motion < best_motion || setup.interface != Interface::CoSimulation)
        {
            continue;
        }
        let response = match probe.play(motion) {
            Ok(response) => response,
            // The FMU may object to a size that is only a second try.
            Err(_) if motion != TEST_AMPLITUDES[0] => continue,
            Err(error) => return Err(error),
        };
        let before = best.misfit;
        if before > wanted {
            best.try_motion(probe, motion, &response, wanted)?;
        }
        best_motion = if best.misfit < before { motion } else { best_motion };
        tests.push((motion, response));
    }
    // Below its tolerance, an FMU's own solver takes one crude step, which is linear but wrong.
    tests.retain(|test| test.0 > best_motion && setup.interface == Interface::CoSimulation);
    for (motion, response) in tests {
        let miss = best.found.as_ref().map_or(0.0, |found| found.0.misfit(&response));
        let mut own = Best::NONE;
        // A test that cannot be finished refutes nothing.
        if miss > REFUTATION_RATIO * TARGET_MISFIT
            && own.try_motion(probe, motion, &response, wanted).is_ok()
            && miss > REFUTATION_RATIO * own.misfit
        {
            best = own;
        }
    }
    Ok(best)
}

fn no_linear_part(setup: &Setup, worst: Option<(usize, f64)>) -> Error {
    let states = listed(setup.states.names());
    let Some((signal, misfit)) = worst.and_then(|it| Some((setup.signals().nth(it.0)?, it.1)))
    else {
        let message = format!(
            "the inputs do not move {states} independently, so no test shows their linear part; \
             name fewer states, or use model exchange"
        );
        return Error::invalid("plant.states", message);
    };
    let solver = match setup.interface {
        Interface::CoSimulation => ". Or its own solver is too coarse, so use model exchange",
        _ => "",
    };
    let message = format!(
        "near rest, no linear model in {states} explains `{}`: the best misses {:.1}% of its \
         motion. Either these variables do not hold the FMU's whole state, so name the others, or \
         use an output-error model. Or the FMU is not smooth at rest, as with dry friction, so \
         give an input an operating value in `plant.start`{solver}",
        signal.name,
        100.0 * misfit
    );
    Error::invalid("plant.states", message)
}
