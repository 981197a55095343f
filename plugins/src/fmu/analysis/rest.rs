//! Where an FMU rests, and how a new instance gets there.

use tarex_core::{Error, Result};

use super::linear::Linear;
use super::steering::Steering;
use crate::fmu::error::{listed, without_key};
use crate::fmu::setup::Setup;
use crate::fmu::simulator::Simulator;
use crate::fmu::vector::Vector;

/// At rest, a step changes the FMU by no more than this multiple of the tolerance.
const STILL: f64 = 10.0;
/// The least tolerance that counts there: few solvers keep a tighter one.
const MIN_TOLERANCE: f64 = 1e-11;
/// The still steps in a row that show rest, also of states that are hidden.
pub(super) const STILL_STEPS: usize = 4;
/// Steering may end with inputs whose effect over many steps is this multiple of a still step.
const RELEASED: f64 = 10.0;
/// The steps after which steering has failed. It usually takes a few hundred.
const MAX_STEERED_STEPS: usize = 1500;
/// It has failed too once it has not halved the motion for so many steps, or has made it so many
/// times larger than at first. An FMU's own solver can take for ever on a state that runs away.
const MAX_STALLED_STEPS: usize = 150;
const DIVERGENCE_FACTOR: f64 = 1e3;
/// The most samples of waiting for an FMU with a fixed step.
const MAX_STEPS: usize = 5000;
/// While waiting, the steps double after this many, where the FMU allows it.
const STEPS_PER_DOUBLING: usize = 8;
/// The doublings after which waiting ends: at 65,000 samples.
const MAX_DOUBLINGS: usize = 12;

pub(super) fn get_rest_tolerance(setup: &Setup) -> f64 {
    STILL * setup.tolerance.max(MIN_TOLERANCE)
}

/// How a new instance gets to rest.
#[derive(Debug, Clone)]
pub(in crate::fmu) enum Way {
    /// It starts there.
    Started,
    /// It is set to this state, or started at it.
    Placed(Vector),
    /// Feedback takes it there.
    Steered(Box<Steering>),
    /// It wait_until_rest by itself.
    Waited,
}

impl Way {
    /// A new instance at rest.
    pub fn follow<'a>(&self, setup: &'a Setup, sample_time: f64) -> Result<Simulator<'a>> {
        self.attempt(setup, sample_time)?.ok_or_else(|| build_no_rest_error(setup, None))
    }

    pub(super) fn attempt<'a>(
        &self,
        setup: &'a Setup,
        sample_time: f64,
    ) -> Result<Option<Simulator<'a>>> {
        let at_rest = Vector::zeros(setup.inputs.len());
        if let (Self::Placed(state), false) = (self, setup.is_movable()) {
            return Simulator::start_with(setup, state, &at_rest).map(Some);
        }
        let mut fmu = Simulator::start(setup)?;
        let has_arrived = match self {
            Self::Started => true,
            Self::Placed(state) => {
                fmu.set_state(state)?;
                fmu.switch_inputs(&at_rest).map(|()| true)?
            }
            Self::Steered(how) => {
                wait_until_rest(&mut fmu, MAX_STEERED_STEPS, Some(how), |_| how.stride)?
            }
            Self::Waited if setup.takes_any_step() => {
                let stride =
                    |step: usize| sample_time * f64::from(1 << (step / STEPS_PER_DOUBLING));
                wait_until_rest(&mut fmu, (MAX_DOUBLINGS + 1) * STEPS_PER_DOUBLING, None, stride)?
            }
            Self::Waited => wait_until_rest(&mut fmu, MAX_STEPS, None, |_| sample_time)?,
        };
        Ok(has_arrived.then_some(fmu))
    }
}

/// Whether the FMU comes to rest within `steps`, with its inputs back at their operating values.
pub(super) fn wait_until_rest(
    fmu: &mut Simulator,
    steps: usize,
    steering: Option<&Steering>,
    stride: impl Fn(usize) -> f64,
) -> Result<bool> {
    let setup = fmu.setup;
    let mut inputs = Vector::zeros(setup.inputs.len());
    let mut before = fmu.read()?;
    let mut still_steps = 0;
    let sizes = setup.scales(&before);
    let (mut first_motion, mut least_motion, mut least_at) = (0.0_f64, f64::INFINITY, 0);
    for step in 0..steps {
        let after = fmu.step(&inputs, stride(step))?;
        let change = &after - before;
        let is_still =
            change.component_div(&setup.scales(&after)).amax() <= get_rest_tolerance(setup);
        let is_released =
            steering.is_none_or(|it| it.effect(&inputs) <= RELEASED * get_rest_tolerance(setup));
        still_steps = if is_still && is_released { still_steps + 1 } else { 0 };
        if still_steps == STILL_STEPS {
            return Ok(true);
        }
        if let Some(steering) = steering {
            let motion = change.component_div(&sizes).amax().max(steering.effect(&inputs));
            if step < STILL_STEPS {
                first_motion = first_motion.max(motion);
            } else if motion < 0.5 * least_motion {
                (least_motion, least_at) = (motion, step);
            }
            if step > least_at + MAX_STALLED_STEPS
                || motion > (DIVERGENCE_FACTOR * first_motion).max(1.0)
            {
                return Ok(false);
            }
            inputs = steering.next_inputs(&change.rows(0, setup.states.len()).into(), inputs);
        }
        before = after;
    }
    Ok(false)
}

/// `failure` is what ended the wait for it.
pub(super) fn build_no_rest_error(setup: &Setup, failure: Option<Error>) -> Error {
    let ending = failure.map_or(String::new(), |it| format!(". Left to run, {}", without_key(&it)));
    let message = format!(
        "tarex finds no rest point of the FMU: {} keep changing while the inputs hold their start \
         values. In `plant.start`, give the inputs values at which it can rest, and the states \
         values near that rest{ending}",
        listed(setup.states.names())
    );
    Error::invalid("plant", message)
}

pub(super) struct Rest {
    pub way: Way,
    pub reading: Vector,
    /// The inputs' operating values.
    pub inputs: Vector,
    /// The linear part, where derivatives or differences give it.
    pub linear: Option<Linear>,
}

impl Rest {
    /// Where `fmu` is, which `way` leads to.
    pub(super) fn at(fmu: Simulator, way: Way, sample_time: f64) -> Result<Self> {
        let sampled = |slopes| Linear::sampled(&slopes, fmu.setup.states.len(), sample_time);
        let reading = fmu.read()?;
        let linear = fmu.slopes()?.map(sampled).transpose()?;
        Ok(Self { way, reading, inputs: fmu.operating_inputs.clone(), linear })
    }
}
