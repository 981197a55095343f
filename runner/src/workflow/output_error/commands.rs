//! Each command as one function over the values that its steps return.

use tarex_core::progress::Monitor;
use tarex_logs::Source;

use super::controller::{tune_for_estimate, tune_for_prior};
use super::logs::Logs;
use super::round::Round;
use super::{plan, simulation};
use crate::config;
use crate::config::resolve::Resolver;
use crate::config::resolve::output_error::{
    DesignJob, IdentifyJob, PidJob, RunJob, channels_of_config, signal_channels,
};
use crate::workflow::context::{Context, Report};
use crate::workflow::data::{Data, Purpose, require_sample_time};
use crate::workflow::error::Result;
use crate::workflow::result::{Note, Origin};
use crate::workflow::signal::{explore_if_infeasible, read_given};

pub fn design(resolver: Resolver, monitor: &Monitor) -> Result<Report> {
    require_sample_time(&resolver, Purpose::Signal)?;
    let job = DesignJob::to_design(&resolver)?;
    Context::new(&resolver, &job.model.channels, monitor).explaining(|context| {
        let plan = Some(plan::design_signal(context, &job)?);
        Round { plan, ..Round::new(&job.model) }.into_report(context, Vec::new(), None)
    })
}

pub fn certify(resolver: Resolver, source: &Source, monitor: &Monitor) -> Result<Report> {
    let channels = channels_of_config(&resolver, false)?;
    let (signal, notes, resolver) =
        read_given(resolver, source, &signal_channels(&resolver, &channels)?)?;
    let job = DesignJob::to_certify(&resolver, channels, signal.ncols())?;
    Context::new(&resolver, &job.model.channels, monitor).explaining(|context| {
        let plan = Some(plan::certify_signal(context, &job, &signal, Origin::Given)?);
        Round { plan, notes, ..Round::new(&job.model) }.into_report(context, Vec::new(), None)
    })
}

/// Designs, simulates and identifies until the goal is met, for at most `experiment.rounds`.
pub fn run(resolver: Resolver, monitor: &Monitor) -> Result<Report> {
    require_sample_time(&resolver, Purpose::Simulation)?;
    let (mut job, round_count) = (RunJob::new(&resolver)?, resolver.rounds()?);
    Context::new(&resolver, &job.design.model.channels, monitor).explaining(|context| {
        let mut earlier = Vec::new();
        loop {
            let is_last = earlier.len() + 1 == round_count || job.design.pilot.is_some();
            let designed = plan::design_signal(context, &job.design);
            let explore = || (!is_last).then(|| plan::explore(context, &job.design))?;
            let (mut plan, note) = explore_if_infeasible(context, designed, explore)?;
            plan.notes.extend(note);
            let round = simulation::simulate_round(context, &job, plan)?;
            if is_last || !simulation::update_prior(&mut job.design, &round)? {
                return round.into_report(context, earlier, Some(&job.rig));
            }
            earlier.push(round);
        }
    })
}

pub fn identify(resolver: Resolver, data: &Data, monitor: &Monitor) -> Result<Report> {
    let (logs, records) = Logs::read(resolver, data, monitor)?;
    Context::new(&logs.resolver, &logs.job.channels, monitor).explaining(|context| {
        let estimate = Some(logs.estimate(context, records)?);
        let notes = Vec::from_iter(logs.job.controller.is_some().then_some(Note::LeftToTune));
        Round { estimate, notes, ..Round::new(&logs.job) }.into_report(context, Vec::new(), None)
    })
}

pub fn tune(resolver: Resolver, data: &Data, monitor: &Monitor) -> Result<Report> {
    if data.logs.is_empty() {
        return tune_without_logs(resolver, data, monitor);
    }
    let (logs, records) = Logs::read(resolver, data, monitor)?;
    Context::new(&logs.resolver, &logs.job.channels, monitor).explaining(|context| {
        let estimate = logs.estimate(context, records)?;
        if logs.resolver.sample_time.is_none() {
            let message = "is missing, and the log has no known time column, so the gains would \
                have no unit of time; give the seconds between rows, or name the column in \
                `data.time`";
            return Err(config::Error::at_key("experiment.sample_time", message).into());
        }
        let job = PidJob::new(&logs.resolver, &context.channels)?;
        let controller = Some(tune_for_estimate(context, &job, &estimate)?);
        let round = Round { estimate: Some(estimate), controller, ..Round::new(&logs.job) };
        round.into_report(context, Vec::new(), None)
    })
}

fn tune_without_logs(resolver: Resolver, data: &Data, monitor: &Monitor) -> Result<Report> {
    if resolver.sections.prior.is_some() {
        require_sample_time(&resolver, Purpose::Gains)?;
    }
    let mut job = IdentifyJob::strict(&resolver, channels_of_config(&resolver, false)?)?;
    if let Some(physical) = &job.physical {
        job.prior = Some(physical.priors()?);
    }
    let Some(priors) = &job.prior else {
        let message = "is missing, and so is a log; give a log to identify, or name the result of \
                       `identify` in `prior: {from: result.json}`";
        return Err(config::Error::at_key("prior", message).into());
    };
    if !data.validation.is_empty() {
        let message = "cannot be validated; give a log to identify too, or leave `--validate` out";
        return Err(config::Error::at_key("prior", message).into());
    }
    Context::new(&resolver, &job.channels, monitor).explaining(|context| {
        let pid_job = PidJob::new(&resolver, &context.channels)?;
        let controller = Some(tune_for_prior(context, &pid_job, priors)?);
        let notes =
            Vec::from_iter(context.sample_time.is_none().then_some(Note::SampleTimeAssumed));
        Round { controller, notes, ..Round::new(&job) }.into_report(context, Vec::new(), None)
    })
}
