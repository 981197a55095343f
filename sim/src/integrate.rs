//! One hold interval of a continuous plant, by the Dormand–Prince 5(4) pair.

use std::cell::RefCell;

use ode_solvers::dop_shared::OutputType;
use ode_solvers::{DVector, Dopri5, System};
use tarex_core::Plant;

use crate::{Error, Result};

/// The relative tolerance. The integration error counts as disturbance, so it must be negligible.
const RELATIVE_TOLERANCE: f64 = 1e-11;
/// The absolute tolerance, as a share of the state's expected size.
const ABSOLUTE_TOLERANCE: f64 = 1e-13;
/// The least absolute tolerance, for a plant at rest: its square is still a normal number.
const MIN_TOLERANCE: f64 = 1e-150;
/// The safety factor of the step-size control. This and the next three are DOPRI5's defaults.
const SAFETY: f64 = 0.9;
/// The exponent β of its stabilisation.
const STABILISATION: f64 = 0.04;
/// The least ratio of one step to the one before.
const MIN_STEP_RATIO: f64 = 0.2;
/// The greatest such ratio.
const MAX_STEP_RATIO: f64 = 10.0;
/// The first step, as a share of the interval. One more growth reaches its end.
const FIRST_STEP: f64 = 0.1;
/// The steps after which an interval is hopeless.
const MAX_STEPS: u32 = 200_000;
/// The steps between tests for stiffness: never, since sharp friction trips the test.
const STIFFNESS_TEST: u32 = u32::MAX;

struct Held<'a> {
    plant: &'a dyn Plant,
    input: &'a [f64],
    sample_time: f64,
    /// The integrator has no way to pass on the plant's own error.
    failure: &'a RefCell<Option<tarex_core::Error>>,
}

impl System<f64, DVector<f64>> for Held<'_> {
    fn system(&self, _: f64, state: &DVector<f64>, rate: &mut DVector<f64>) {
        if let Err(error) =
            self.plant.evaluate(state.as_slice(), self.input, self.sample_time, rate.as_mut_slice())
        {
            self.failure.borrow_mut().get_or_insert(error);
            rate.fill(0.0);
        }
    }

    fn solout(&mut self, _: f64, _: &DVector<f64>, _: &DVector<f64>) -> bool {
        self.failure.borrow().is_some()
    }
}

/// The state after `sample_time`. `size` is how large the state is expected to be.
pub(crate) fn hold(
    plant: &dyn Plant,
    state: DVector<f64>,
    input: &[f64],
    sample_time: f64,
    size: f64,
    step: usize,
) -> Result<DVector<f64>> {
    let failure = RefCell::new(None);
    let system = Held { plant, input, sample_time, failure: &failure };
    // Sparse output ends exactly at the interval's end, where dense output would extrapolate.
    let mut solver = Dopri5::from_param(
        system,
        0.0,
        sample_time,
        sample_time,
        state,
        RELATIVE_TOLERANCE,
        (ABSOLUTE_TOLERANCE * size).max(MIN_TOLERANCE),
        SAFETY,
        STABILISATION,
        MIN_STEP_RATIO,
        MAX_STEP_RATIO,
        sample_time,
        FIRST_STEP * sample_time,
        MAX_STEPS,
        STIFFNESS_TEST,
        OutputType::Sparse,
    );
    let outcome = solver.integrate();
    if let Some(error) = failure.take() {
        return Err(error.into());
    }
    outcome.map_err(|error| Error::Integration(step, error.to_string()))?;
    solver.y_out().last().cloned().ok_or_else(|| Error::Integration(step, "no output".into()))
}
