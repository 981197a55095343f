//! `design` and `certify`: a signal and the half-width that it guarantees.

use tarex_core::bounds::GuaranteeKind;
use tarex_core::design::{self, judge_output_error};
use tarex_core::output_error::Problem;
use tarex_core::progress::Stage;
use tarex_core::{LimitKind, Matrix, Objective};

use super::pilot;
use super::resonances::{missed_resonance, possible_poles, roots};
use crate::config::Channel;
use crate::config::resolve::output_error::{DesignJob, IdentifyJob};
use crate::workflow::context::Context;
use crate::workflow::error::{Error, Result};
use crate::workflow::result::{
    Accuracy, Conclusion, Design, Guarantee, Note, Objection, Origin, PilotComparison, finite,
};
use crate::workflow::signal;

/// A signal with no goal is certified for this multiple of what it proves, so rounding cannot fail
/// it.
const PROVED_MARGIN: f64 = 1.0 + 1e-4;

/// A signal, and what is guaranteed for it.
pub struct Plan {
    pub design: Design,
    /// The channels that the signal is written in.
    pub channels: Vec<Channel>,
    /// The certifier's result in scaled units; `None` for a pilot signal.
    pub certificate: Option<design::Guarantee>,
    pub guarantee: Guarantee,
    pub pilot: Option<PilotComparison>,
    pub conclusion: Conclusion,
    pub objections: Vec<Objection>,
    pub notes: Vec<Note>,
}

impl Plan {
    fn new(context: &Context, job: &DesignJob, design: Design, conclusion: Conclusion) -> Self {
        Self {
            channels: job.signal_channels.clone(),
            certificate: None,
            guarantee: Guarantee::none(),
            pilot: None,
            objections: Vec::new(),
            notes: signal::sample_time_notes(context, &job.experiment),
            design,
            conclusion,
        }
    }

    /// Returns the guaranteed half-width at each frequency of the goal, divided by its weight.
    pub fn get_half_widths(&self, output: usize, input: usize) -> Option<&[f64]> {
        Some(&self.certificate.as_ref()?.response.as_ref()?.curves[output][input].proved)
    }
}

/// Returns the job's pilot signal, its waveform with a guarantee, or else a designed signal.
pub fn design_signal(context: &Context, job: &DesignJob) -> Result<Plan> {
    let describe =
        |signal, origin| signal::describe(context, signal, &job.experiment, &job.limits, origin);
    if let Some(waveform) = &job.pilot {
        signal::check_pilot_limits(&job.limits, job.model.feedback.is_some())?;
        signal::check_waveform(waveform, &job.signal_limits(), &context.channels)?;
        return Ok(Plan::new(context, job, describe(waveform, Origin::Pilot), Conclusion::Pilot));
    }
    if let Some(waveform) = &job.waveform {
        signal::check_waveform(waveform, &job.signal_limits(), &context.channels)?;
        return certify_signal(context, job, waveform, Origin::Designed);
    }
    let mut problem = job.problem()?;
    problem.monitor = context.monitor.clone();
    let result = job.model.designer.plan_output_error(&problem)?;
    let design = Design {
        floor: Some(result.floor),
        iterations: result.iterations,
        convergence: result.convergence,
        ..describe(&result.signal, Origin::Designed)
    };
    let mut plan = build_plan(context, job, &problem, design, result.guarantee)?;
    let remarks = result.remarks.into_iter();
    plan.notes.extend(remarks.map(|remark| Note::Design(remark, context.circumstances.clone())));
    Ok(plan)
}

/// Designs for the best accuracy within the limits. Returns `None` if there are no limits, or if
/// that is the objective already.
pub fn explore(context: &Context, job: &DesignJob) -> Option<Result<Plan>> {
    let objective = Objective::Accuracy;
    let job = (job.objective != objective).then(|| DesignJob { objective, ..job.clone() })?;
    Some(design_signal(context, &job)).filter(|plan| !matches!(plan, Err(Error::Config(_))))
}

/// Certifies a signal for the goal or, if that names no half-width, for the one that it proves.
pub fn certify_signal(
    context: &Context,
    job: &DesignJob,
    signal: &Matrix,
    origin: Origin,
) -> Result<Plan> {
    context.enter(Stage::Certifying)?;
    let mut problem = job.problem()?;
    problem.objective = Objective::Energy;
    problem.monitor = context.monitor.clone();
    let estimator = job.model.designer.estimator;
    let mut certificate = judge_output_error(&problem, estimator, signal)?;
    if let Some(bound) = certificate.response.as_ref().filter(|_| !job.has_goal()) {
        problem.response = PROVED_MARGIN * bound.proved;
        certificate = judge_output_error(&problem, estimator, signal)?;
    }
    let design = signal::describe(context, signal, &job.experiment, &job.limits, origin);
    build_plan(context, job, &problem, design, certificate)
}

fn build_plan(
    context: &Context,
    job: &DesignJob,
    problem: &Problem,
    design: Design,
    certificate: design::Guarantee,
) -> Result<Plan> {
    let model = &job.model;
    let proved = certificate.response.as_ref().and_then(|bound| finite(bound.proved));
    let requested = certificate.goal_multiple * problem.response;
    let half_width = proved.map_or(requested, |proved| proved.min(requested));
    let is_band = model.signal_goal().is_some_and(|goal| goal.is_band);
    let needed = model.half_widths_for_control().into_iter().zip(&problem.frequencies_hz);
    let shares = model.parameter_goal().and_then(|goal| goal.shares(certificate.goal_multiple));
    let accuracy = match (shares, needed.min_by(|x, y| x.0.total_cmp(&y.0))) {
        (Some(shares), _) => Accuracy::of_parameters(&shares, certificate.sampling.is_some()),
        (None, Some((needed, &frequency_hz))) => Accuracy::ForControl {
            share: model.share().filter(|_| half_width <= needed),
            frequencies: problem.frequencies_hz.len(),
            half_width,
            frequency_hz,
        },
        (None, None) => describe_accuracy(half_width, &problem.frequencies_hz, is_band),
    };
    let conclusion = signal::conclude(context, &certificate, &design, accuracy, job.has_goal());
    let guarantee = describe_guarantee(model, &certificate);

    let mut notes = signal::sample_time_notes(context, &job.experiment);
    let priors = model.prior.iter().flatten().filter(|_| !is_band);
    for (prior, output) in priors.zip(&context.channels.measured) {
        let find_missed = |roots: Vec<_>| {
            missed_resonance(&output.name, &roots, &problem.frequencies_hz, design.sample_time)
        };
        let of_nominal = find_missed(roots(prior.models.nominal()));
        notes.extend(of_nominal.or_else(|| find_missed(possible_poles(&prior.models))));
    }
    // Older results have no peaks, but only the rms of the inputs.
    let has_peaks = !context.circumstances.pilot_amplitudes.is_empty();
    let far_above = signal::far_above_pilot(context, &design).filter(|_| !has_peaks);
    let beyond = pilot::find_excess_amplitude(context, model, &design.signal);
    let is_similar = far_above.is_none() && beyond.is_none();
    notes.extend(far_above.into_iter().chain(pilot::check_operating_point(context)));
    let above_band = pilot::check_band(context, model, &design, &guarantee)?;
    Ok(Plan {
        pilot: pilot::compare_accuracy(model, &certificate, design.sample_time, is_similar)?,
        objections: beyond.into_iter().chain(above_band).collect(),
        certificate: Some(certificate),
        guarantee,
        notes,
        ..Plan::new(context, job, design, conclusion)
    })
}

/// Converts the certifier's result to physical units.
pub fn describe_guarantee(job: &IdentifyJob, certificate: &design::Guarantee) -> Guarantee {
    let mut guarantee = signal::guarantee(&job.channels, certificate);
    if let Some(judgement) = &mut guarantee.signal {
        if let Some(bound) = &certificate.response {
            guarantee.response = finite(bound.proved);
            judgement.searched_response = finite(bound.searched);
            judgement.boxes = Some(bound.boxes);
            if job.signal_goal().is_none_or(|goal| goal.response.is_none()) {
                judgement.goal_multiple = 1.0;
            }
        }
        let depends_on_plant = |kind| job.feedback.is_some() || kind == LimitKind::Output;
        let has_settling = certificate.limits.iter().any(|limit| depends_on_plant(limit.kind));
        judgement.settling_steps = has_settling.then_some(certificate.settling_steps);
    }
    let goal = job.parameter_goal().filter(|_| certificate.kind != GuaranteeKind::None);
    guarantee.parameters = goal.and_then(|goal| goal.shares(certificate.goal_multiple));
    guarantee
}

/// Describes a half-width over the span of `frequencies_hz`.
pub fn describe_accuracy(half_width: f64, frequencies_hz: &[f64], is_band: bool) -> Accuracy {
    let all = || frequencies_hz.iter().copied();
    let band_hz = [all().fold(f64::INFINITY, f64::min), all().fold(0.0, f64::max)];
    Accuracy::Response { half_width, band_hz, frequencies: frequencies_hz.len(), is_band }
}
