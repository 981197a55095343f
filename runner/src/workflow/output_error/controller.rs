//! The PID of `tune` and of `run`, with the names of its loop.

use tarex_core::control::{self, LoopDesign, Specification};
use tarex_core::output_error::{Coverage, OutputPrior};
use tarex_core::progress::Stage;

use super::estimate::Estimate;
use crate::config::Doubt;
use crate::config::resolve::output_error::PidJob;
use crate::workflow::context::Context;
use crate::workflow::error::Result;
use crate::workflow::result::PidController;

/// Tunes or verifies the gains for the identified set.
pub fn tune_for_estimate(
    context: &Context,
    job: &PidJob,
    estimate: &Estimate,
) -> Result<PidController> {
    let model = &estimate.models[job.output];
    let specification = start_tuning(context, job, model.sample_time_uncertainty)?;
    let design = control::tune(model, job.input, &specification)?;
    let set = model.posterior.as_ref().map(|posterior| &posterior.known);
    Ok(PidController { is_warm_up: model.has_warm_up(), ..name_loop(context, job, design, set) })
}

/// Tunes or verifies the gains for the prior of the loop's output.
pub fn tune_for_prior(
    context: &Context,
    job: &PidJob,
    priors: &[OutputPrior],
) -> Result<PidController> {
    let doubts = &context.circumstances.doubts_on_prior;
    let coverage = if doubts.contains(&Doubt::Searched) {
        Coverage::Searched
    } else if doubts.contains(&Doubt::WithinEarlierPrior) {
        Coverage::ProvedWithinPrior
    } else {
        Coverage::Proved
    };
    let (prior, specification) = (&priors[job.output], start_tuning(context, job, None)?);
    let design = control::tune_for_set(prior, coverage, job.input, &specification)?;
    Ok(PidController { is_of_prior: true, ..name_loop(context, job, design, Some(prior)) })
}

/// Reports the stage, and returns the specification with the monitor and with the `uncertainty` of
/// the logs' sample time, or else that of the prior's.
fn start_tuning(
    context: &Context,
    job: &PidJob,
    uncertainty: Option<f64>,
) -> Result<Specification> {
    context.enter(Stage::Controller)?;
    let mut specification = job.specification.clone();
    specification.monitor = context.monitor.clone();
    specification.sample_time_uncertainty =
        uncertainty.or(context.circumstances.sample_time_uncertainty);
    Ok(specification)
}

fn name_loop(
    context: &Context,
    job: &PidJob,
    design: LoopDesign,
    set: Option<&OutputPrior>,
) -> PidController {
    let meets =
        |goal| design.is_proved() && design.performance.is_some_and(|actual| actual >= goal);
    PidController {
        input: context.channels.inputs[job.input].name.clone(),
        output: context.channels.measured[job.output].name.clone(),
        goal_met: job.share.map(meets),
        trial: None,
        has_alternatives: set.is_some_and(|set| {
            !set.logs.is_empty() || set.alternatives.as_ref().is_some_and(|all| !all.is_empty())
        }),
        is_process: set.is_some_and(|set| set.logs.iter().any(|log| log.envelope.is_some())),
        is_warm_up: false,
        is_of_prior: false,
        design,
    }
}
