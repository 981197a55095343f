//! The optional controller for the identified set.

use tarex_core::Matrix;
use tarex_core::control::robust_controller;
use tarex_core::progress::Stage;
use tarex_sim::{Record, Rig};

use super::round::{Control, Round, recording};
use crate::config::resolve::state::{ControllerJob, Prior};
use crate::workflow::context::Context;
use crate::workflow::error::{Error, Result};
use crate::workflow::result::{ClosedLoop, Controller, Note, Rows};

/// `prior` is the user's own. With a `rig`, the loop is also closed on it.
pub fn design_controller(
    context: &Context,
    job: &ControllerJob,
    round: &Round,
    prior: Option<Prior>,
    rig: Option<&Rig>,
) -> Result<Control> {
    let Some(set) = round.get_set() else {
        return Ok(Control { figures: None, notes: vec![Note::NoSetForController] });
    };
    let (prior, mut notes) = (prior.and_then(Prior::sure_set), Vec::new());
    context.enter(Stage::Controller)?;
    let design = |set| robust_controller(set, &job.cost, job.solver, &context.monitor);
    let found = design(set)?;
    let mut controller = Controller::default();
    match prior.as_ref().map_or(Ok(None), design) {
        Ok(found) => controller.prior_cost = found.map(|found| found.guaranteed_cost),
        Err(tarex_core::Error::Cancelled) => return Err(Error::Cancelled),
        Err(error) => notes.push(Note::PriorCostUnknown(error)),
    }
    if let Some(found) = &found {
        controller.gain = Some(Rows(context.channels.physical_gain(&found.gain)));
        controller.guaranteed_cost = Some(found.guaranteed_cost);
        if let Some((rig, simulation)) = rig.zip(round.simulation.as_ref()) {
            controller.closed_loop =
                Some(close_loop(context, job, rig, &found.gain, &simulation.record)?);
            controller.true_cost = job.cost.of_loop(rig.truth(), &found.gain);
            controller.optimal_cost = job.cost.optimum(rig.truth());
        }
    }
    Ok(Control { figures: Some(controller), notes })
}

fn close_loop(
    context: &Context,
    job: &ControllerJob,
    rig: &Rig,
    gain: &Matrix,
    explored: &Record,
) -> Result<ClosedLoop> {
    let largest = explored.states.column_iter().max_by(|a, b| a.norm().total_cmp(&b.norm()));
    let largest = || largest.iter().flatten().copied().collect();
    let start = job.initial_state.clone().unwrap_or_else(largest);
    let steps = job.steps.unwrap_or(explored.inputs.ncols());
    let record = rig.simulate(&start, Some(gain), &Matrix::zeros(gain.nrows(), steps), None)?;
    Ok(ClosedLoop {
        initial_norm: record.states.column(0).norm(),
        final_norm: record.states.column(steps).norm(),
        recording: recording(&context.channels, &record.states, &record.inputs),
    })
}
