//! `design` and `certify`: a signal and its guarantee.

use tarex_core::bounds::{GuaranteeKind, Nominal, Scenario};
use tarex_core::control::{
    Cost, exploration_feedback, exploration_feedback_physical, robust_controller,
};
use tarex_core::design::spectral::SpectralDetails;
use tarex_core::design::{self, Designer, FiniteTime};
use tarex_core::progress::Stage;
use tarex_core::{Matrix, Objective, Problem};

use super::estimate::describe_accuracy;
use super::parameters::multiple_met;
use crate::config::resolve::state::{FeedbackChoice, Prior, StateDesignJob};
use crate::config::{Channels, physical};
use crate::workflow::context::Context;
use crate::workflow::error::{Error, Result};
use crate::workflow::result::{
    Accuracy, Conclusion, Design, Guarantee, Note, Origin, Rows, SpectralFigures, TransferFigures,
};
use crate::workflow::signal;

/// A sampled model that grows faster than this in each step is probably a continuous one.
const IMPLAUSIBLE_GROWTH: f64 = 2.0;

/// How many times narrower than the prior an unproved round aims to get.
const PILOT_NARROWING: f64 = 10.0;
/// An unproved round aims no closer than this share of the goal's error.
const PILOT_OVERSHOOT: f64 = 0.5;

/// A signal in scaled units, the feedback that it is added to, and what is guaranteed for it.
pub struct Plan {
    pub signal: Matrix,
    pub feedback: Option<Matrix>,
    pub prior: Option<Prior>,
    pub design: Design,
    pub guarantee: Guarantee,
    pub conclusion: Conclusion,
    pub notes: Vec<Note>,
}

/// Certifies a given signal.
pub fn certify_signal(context: &Context, job: &StateDesignJob, signal: Matrix) -> Result<Plan> {
    let problem = build_problem(context, job)?;
    context.enter(Stage::Certifying)?;
    let guarantee = design::judge(&problem, job.designer.estimator, &signal)?;
    let figures = signal::describe(context, &signal, &job.experiment, &job.limits, Origin::Given);
    build_plan(context, job, &problem, signal, figures, &guarantee)
}

/// The problem with its feedback and its monitor in place.
pub fn build_problem(context: &Context, job: &StateDesignJob) -> Result<Problem> {
    let mut problem = job.problem()?;
    problem.feedback = gain(context, job, Some(&prior_of(&problem)))?;
    problem.monitor = context.monitor.clone();
    Ok(problem)
}

fn prior_of(problem: &Problem) -> Prior {
    Prior { set: problem.prior.clone(), physical: problem.physical.clone() }
}

fn gain(context: &Context, job: &StateDesignJob, prior: Option<&Prior>) -> Result<Option<Matrix>> {
    let solver = job.designer.solver;
    let found = match (&job.feedback, prior) {
        (FeedbackChoice::None, _) => return Ok(None),
        (FeedbackChoice::Fixed(gain), _) => Some(gain.clone()),
        (FeedbackChoice::Robust { .. }, None) => None,
        (FeedbackChoice::Robust { q: None, r: None }, Some(prior)) => match &prior.physical {
            Some(physical) => exploration_feedback_physical(physical, solver, &context.monitor)?,
            None => exploration_feedback(&prior.set, solver, &context.monitor)?,
        },
        (FeedbackChoice::Robust { q, r }, Some(Prior { set: prior, .. })) => {
            let balanced = Cost::balanced(prior.centre());
            let [usual_q, usual_r] = balanced.weights();
            let or = |given: &Option<Matrix>, usual| given.as_ref().unwrap_or(usual).clone();
            let cost = Cost::checked("feedback", or(q, usual_q), or(r, usual_r))?;
            robust_controller(prior, &cost, solver, &context.monitor)?.map(|it| it.gain)
        }
    };
    found.map(Some).ok_or(Error::NoStabilisingGain)
}

/// Returns the job's pilot signal, or else a designed signal.
pub fn design_signal(context: &Context, job: &StateDesignJob) -> Result<Plan> {
    let Some(waveform) = &job.pilot else {
        return solve(context, job, &build_problem(context, job)?, job.designer);
    };
    signal::check_pilot_limits(&job.limits, !matches!(job.feedback, FeedbackChoice::None))?;
    signal::check_waveform(waveform, &job.limits, &job.channels)?;
    Ok(Plan {
        signal: waveform.clone(),
        feedback: gain(context, job, job.prior.as_ref())?,
        prior: job.prior.clone(),
        design: signal::describe(context, waveform, &job.experiment, &job.limits, Origin::Pilot),
        guarantee: Guarantee::none(),
        conclusion: Conclusion::Pilot,
        notes: signal::sample_time_notes(context, &job.experiment),
    })
}

/// Returns a plan for when the goal cannot be guaranteed yet. Within limits it gets the best
/// guaranteed accuracy. If nothing can be proved it trusts the prior's centre: the signal then has
/// no guarantee, but the set that its data leave has. Limits on the states are never taken on
/// trust, so with those it samples the prior instead.
pub fn explore(context: &Context, job: &StateDesignJob) -> Result<Plan> {
    let problem = build_problem(context, job)?;
    let setting = problem.in_loop()?.0;
    let method = FiniteTime::default();
    let mut proving = job.designer;
    proving.method = &method;
    let nominal = Nominal::default();
    let scenario = Scenario::default();
    let mut trusting = proving;
    trusting.estimator = if setting.has_uncertain_outputs() { &scenario } else { &nominal };

    let mut within_limits = problem.clone();
    within_limits.objective = Objective::Accuracy;
    let mut narrower = problem.clone();
    narrower.objective = Objective::Energy;
    narrower.goal = problem.prior.weight().widened(1.0 / PILOT_NARROWING);
    if narrower.goal.relative_to(&problem.goal) < PILOT_OVERSHOOT {
        narrower.goal = problem.goal.widened(PILOT_OVERSHOOT);
    }
    let attempt = |problem, designer| solve(context, job, problem, designer);
    if setting.outputs.is_empty() {
        return attempt(&narrower, trusting);
    }
    or_else(attempt(&within_limits, proving), || {
        or_else(attempt(&narrower, trusting), || attempt(&within_limits, trusting))
    })
}

/// Tries `next` if `first` found no design. A false claim or a failing plugin is no such case.
fn or_else(first: Result<Plan>, next: impl FnOnce() -> Result<Plan>) -> Result<Plan> {
    use tarex_core::Error::{Numerical, Unsupported};
    match first {
        Err(Error::Refused(refusal))
            if refusal.is_infeasible()
                || matches!(refusal.cause, Numerical(_) | Unsupported(_)) =>
        {
            next()
        }
        other => other,
    }
}

fn solve(
    context: &Context,
    job: &StateDesignJob,
    problem: &Problem,
    designer: Designer,
) -> Result<Plan> {
    let found = designer.plan(problem)?;
    let figures = Design {
        floor: Some(found.floor),
        iterations: found.iterations,
        convergence: found.convergence,
        spectral: found.spectral.as_ref().map(|details| spectral(&job.channels, details)),
        ..signal::describe(context, &found.signal, &job.experiment, &job.limits, Origin::Designed)
    };
    let above_pilot = signal::far_above_pilot(context, &figures);
    let mut plan = build_plan(context, job, problem, found.signal, figures, &found.guarantee)?;
    let remarks = found.remarks.into_iter();
    plan.notes.extend(remarks.map(|remark| Note::Design(remark, context.circumstances.clone())));
    plan.notes.extend(above_pilot);
    plan.notes.extend(found.spectral.filter(|it| !it.converged).map(|_| Note::NotConverged));
    Ok(plan)
}

fn build_plan(
    context: &Context,
    job: &StateDesignJob,
    problem: &Problem,
    signal: Matrix,
    design: Design,
    guarantee: &design::Guarantee,
) -> Result<Plan> {
    let promised = problem.goal.widened(guarantee.goal_multiple);
    let shares =
        multiple_met(context, job, &promised)?.and_then(|it| job.parameter_goal.shares(it));
    let is_searched = context.circumstances.samples_prior
        || problem.physical.as_ref().is_some_and(|it| it.is_black_box());
    let reached = shares.as_ref().map_or(describe_accuracy(&job.channels, &promised), |it| {
        Accuracy::of_parameters(it, is_searched)
    });
    let conclusion = signal::conclude(context, guarantee, &design, reached, job.goal.is_some());
    let figures = Guarantee {
        radius: Some(promised.radius()),
        parameters: shares.filter(|_| guarantee.kind != GuaranteeKind::None),
        ..signal::guarantee(&job.channels, guarantee)
    };
    let mut notes = signal::sample_time_notes(context, &job.experiment);
    let growth = problem.prior.centre().spectral_radius()?;
    let circumstances = &context.circumstances;
    let may_be_misread = !circumstances.prior_is_continuous && !circumstances.prior_is_identified;
    if growth > IMPLAUSIBLE_GROWTH && may_be_misread {
        notes.push(Note::LooksContinuous(growth));
    }
    notes.extend(problem.offset.then_some(Note::SettleFirst));
    let (feedback, prior) = (problem.feedback.clone(), Some(prior_of(problem)));
    Ok(Plan { signal, feedback, prior, design, guarantee: figures, conclusion, notes })
}

fn spectral(channels: &Channels, details: &SpectralDetails) -> SpectralFigures {
    let bounds = &details.bounds;
    let order = channels.all().count();
    SpectralFigures {
        gamma_e_squared: details.gamma_e_squared,
        epsilon: details.epsilon,
        converged: details.converged,
        frequencies: bounds.frequencies.clone(),
        amplitudes: Rows(physical(&details.amplitudes, &channels.inputs)),
        transfer_bounds: TransferFigures {
            kind: bounds.claim.kind,
            source: bounds.claim.source.clone(),
            input_error_trace: bounds.summed_input_error(order).trace(),
            input_error_norm: bounds.input_error_norm(),
            disturbance_trace: bounds.summed_disturbance(order).trace(),
            disturbance_norm: bounds.disturbance_norm(),
            sampling: bounds.claim.sampling,
        },
    }
}
