//! Each command as one function over the values that its steps return.

use tarex_core::progress::Monitor;
use tarex_logs::Source;

use super::baselines::simulate_baselines;
use super::control::design_controller;
use super::logs::Logs;
use super::round::Round;
use super::{plan, simulation};
use crate::config::resolve::Resolver;
use crate::config::resolve::state::{StateDesignJob, StateRunJob, channels_of_model};
use crate::workflow::context::{Context, Report};
use crate::workflow::data::{Data, Purpose, require_sample_time};
use crate::workflow::error::Result;
use crate::workflow::signal::{explore_if_infeasible, read_given};

pub fn design(resolver: Resolver, monitor: &Monitor) -> Result<Report> {
    require_sample_time(&resolver, Purpose::Signal)?;
    let job = StateDesignJob::to_design(&resolver)?;
    Context::new(&resolver, &job.channels, monitor).explaining(|context| {
        let plan = plan::design_signal(context, &job)?;
        Ok(Round::from_plan(&job, plan).into_report(context, Vec::new()))
    })
}

pub fn certify(resolver: Resolver, source: &Source, monitor: &Monitor) -> Result<Report> {
    let channels = channels_of_model(&resolver)?;
    let (signal, notes, resolver) = read_given(resolver, source, &channels)?;
    let job = StateDesignJob::to_certify(&resolver, channels_of_model(&resolver)?, signal.ncols())?;
    Context::new(&resolver, &job.channels, monitor).explaining(|context| {
        let plan = plan::certify_signal(context, &job, signal)?;
        Ok(Round { notes, ..Round::from_plan(&job, plan) }.into_report(context, Vec::new()))
    })
}

/// Designs, simulates and identifies until the goal is met, for at most `experiment.rounds`.
pub fn run(resolver: Resolver, monitor: &Monitor) -> Result<Report> {
    require_sample_time(&resolver, Purpose::Simulation)?;
    let (mut job, round_count) = (StateRunJob::new(&resolver)?, resolver.rounds()?);
    Context::new(&resolver, &job.design.channels, monitor).explaining(|context| {
        let mut earlier: Vec<Round> = Vec::new();
        let last = loop {
            let is_last = earlier.len() + 1 == round_count || job.design.pilot.is_some();
            let designed = plan::design_signal(context, &job.design);
            let explore = || (!is_last).then(|| plan::explore(context, &job.design));
            let (mut plan, note) = explore_if_infeasible(context, designed, explore)?;
            plan.notes.extend(note);
            let round = simulation::simulate_round(context, &job, plan)?;
            if is_last || !simulation::update_prior(&mut job, &round)? {
                break round;
            }
            earlier.push(round);
        };
        let baselines = simulate_baselines(context, &job, &last)?;
        let prior = earlier.first().unwrap_or(&last).prior.clone();
        let controller = (job.controller.as_ref())
            .map(|controller| design_controller(context, controller, &last, prior, Some(&job.rig)));
        let round = Round { baselines, controller: controller.transpose()?, ..last };
        Ok(round.into_report(context, earlier))
    })
}

pub fn identify(resolver: Resolver, data: &Data, monitor: &Monitor) -> Result<Report> {
    let logs = Logs::read(resolver, data, monitor)?;
    Context::new(&logs.resolver, &logs.channels, monitor).explaining(|context| {
        let estimate = logs.estimate(context)?;
        // A correlated residual leaves the set, but no controller.
        let job = logs.job.controller.as_ref().filter(|_| !estimate.has_correlated_residual());
        let prior = logs.job.prior.clone().ok().flatten();
        let (goal, budget) = (logs.job.goal.clone(), logs.job.budget);
        let round = Round { prior, goal, budget, estimate: Some(estimate), ..Round::default() };
        let controller =
            job.map(|job| design_controller(context, job, &round, round.prior.clone(), None));
        Ok(Round { controller: controller.transpose()?, ..round }.into_report(context, Vec::new()))
    })
}
