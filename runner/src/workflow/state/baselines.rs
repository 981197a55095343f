//! The same experiment with two signals that use no model, at the design's energy.

use tarex_core::design::{baseline, judge};
use tarex_core::identify::LeastSquares;
use tarex_core::input::Multisine;
use tarex_core::progress::Stage;
use tarex_core::{Error, InputFamily, Limits, Matrix, Objective};

use super::plan::build_problem;
use super::round::Round;
use super::simulation::build_rehearsal;
use crate::config::physical;
use crate::config::resolve::state::StateRunJob;
use crate::workflow::context::Context;
use crate::workflow::error::Result;
use crate::workflow::result::{Baseline, Baselines};
use crate::workflow::signal::ROUNDING;

/// The lines of the naive multisine, as in the published method's default.
const LINES: usize = 11;

pub fn simulate_baselines(
    context: &Context,
    job: &StateRunJob,
    round: &Round,
) -> Result<Option<Baselines>> {
    let is_requested = job.plays_baselines && job.design.pilot.is_none();
    let Some(plan) = round.plan.as_ref().filter(|_| is_requested) else { return Ok(None) };
    let (problem, rehearsal) = (build_problem(context, &job.design)?, build_rehearsal(job, plan)?);
    context.enter(Stage::Baselines)?;
    let experiment = &problem.experiment;
    let wanted = LINES.max(problem.goal.order() + 1);
    let harmonics = (job.design.designer.family.harmonics(experiment, wanted))
        .or_else(|_| Multisine::default().harmonics(experiment, wanted))?;
    let lines: Vec<f64> = harmonics.iter().map(|&k| k as f64 / experiment.steps as f64).collect();
    let mut unlimited = problem.clone();
    unlimited.limits = Limits::default();
    unlimited.objective = Objective::Energy;

    let play = |signal: Matrix| -> Result<Baseline> {
        let record = rehearsal.play(&job.rig, &signal)?;
        let gathered = LeastSquares::of_record(&record.states, &record.inputs, problem.offset)?;
        let fit = gathered.solve().ok();
        let bound = problem.disturbance_energy;
        let is_kept = record.disturbance.norm_squared() <= bound * (1.0 + ROUNDING);
        let set = fit.as_ref().filter(|_| is_kept).and_then(|fit| fit.set(bound).ok());
        let gain = match judge(&unlimited, job.design.designer.estimator, &signal) {
            Ok(guarantee) => guarantee.required_gain,
            Err(error @ (Error::Falsified { .. } | Error::Cancelled)) => return Err(error.into()),
            Err(_) => None,
        };
        let meets = |goal| set.as_ref().is_some_and(|set| set.weight().relative_to(goal) <= 1.0);
        let truth = job.rig.truth().parameters();
        Ok(Baseline {
            peak: physical(&signal, &context.channels.inputs).amax(),
            radius: set.as_ref().map(|set| set.weight().radius()),
            true_error: fit.map(|fit| (fit.model.parameters() - truth).norm()),
            goal_met: round.goal.as_ref().map(meets),
            required_energy: gain.map(|gain| gain * gain * signal.norm_squared()),
        })
    };
    Ok(Some(Baselines {
        naive: play(baseline::equal_amplitudes(&plan.signal, &lines))?,
        binary: play(baseline::random_binary(&plan.signal, problem.seed))?,
    }))
}
