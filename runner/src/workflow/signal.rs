//! What both model structures make of a signal: its figures, its limits and its verdict.

use tarex_core::bounds::GuaranteeKind;
use tarex_core::{Experiment, LimitKind, Limits, Matrix, design};
use tarex_logs::Source;

use super::context::Context;
use super::data::{NOTABLE_UNCERTAINTY, Purpose, read_signal, require_sample_time};
use super::error::{Error, Result};
use super::result::{
    Accuracy, Conclusion, Design, Excursion, Guarantee, Judgement, LimitUse, Need, Note, Origin,
};
use crate::config::resolve::Resolver;
use crate::config::{self, Channels, physical};

/// The share by which a simulated value may pass its bound through rounding.
pub const ROUNDING: f64 = 1e-9;
/// A signal whose rms is this many times that of the pilot's log leaves the range that was tried.
const FAR_ABOVE_PILOT: f64 = 3.0;

/// The figures of a `signal` in scaled units.
pub fn describe(
    context: &Context,
    signal: &Matrix,
    experiment: &Experiment,
    limits: &Limits,
    origin: Origin,
) -> Design {
    let energy = signal.norm_squared();
    let signal = physical(signal, &context.channels.inputs);
    Design {
        energy,
        peak: signal.amax(),
        peaks: signal.row_iter().map(|row| row.amax()).collect(),
        floor: None,
        iterations: 0,
        steps: signal.ncols(),
        sample_time: experiment.sample_time,
        spectral: None,
        signal,
        origin,
        convergence: Vec::new(),
        limits: limits.clone(),
    }
}

/// A certifier's answer in physical units.
pub fn guarantee(channels: &Channels, judged: &design::Guarantee) -> Guarantee {
    let physical = |used: &design::LimitUse| {
        let channel = &channels.limited_by(used.kind)[used.channel];
        LimitUse {
            key: used.kind.key(),
            name: channel.name.clone(),
            limit: used.limit * channel.scale,
            worst: used.worst * channel.scale,
            error_peak: (used.error_peak > 0.0).then_some(used.error_peak * channel.scale),
            guaranteed: used.is_guaranteed,
            kind: used.kind,
            unit: channel.unit.clone(),
        }
    };
    Guarantee {
        kind: judged.kind,
        source: Some(judged.source.clone()),
        signal: Some(Judgement {
            required_gain: judged.required_gain,
            goal_multiple: judged.goal_multiple,
            searched_margin: judged.searched_margin,
            limits: judged.limits.iter().map(physical).collect(),
            searched_response: None,
            settling_steps: Some(judged.settling_steps).filter(|&steps| steps > 0),
            boxes: None,
        }),
        sampling: judged.sampling,
        ..Guarantee::none()
    }
}

/// What a certifier's answer comes to. `accuracy` is the one that it is about.
pub fn conclude(
    context: &Context,
    judged: &design::Guarantee,
    design: &Design,
    accuracy: Accuracy,
    has_goal: bool,
) -> Conclusion {
    let need = match judged.required_gain {
        Some(gain) => Need::Gain(gain),
        None => Need::NoGain(judged.cause.clone().map(|cause| context.refusal(cause))),
    };
    if let Some(at) = judged.limits.iter().position(|used| used.worst > used.limit) {
        let factors = judged.limits.iter().map(|used| used.limit / used.worst);
        let mut limits =
            guarantee(&context.channels, judged).signal.into_iter().flat_map(|it| it.limits);
        if let Some(limit) = limits.nth(at) {
            let allowed_gain = factors.fold(f64::INFINITY, f64::min);
            return Conclusion::BreaksLimit { limit, allowed_gain, need };
        }
    }
    let is_accepted = judged.required_gain.is_some_and(|gain| gain <= 1.0);
    match judged.kind {
        kind @ (GuaranteeKind::Proved | GuaranteeKind::Probabilistic) => {
            let shortfall =
                Some(judged.goal_multiple).filter(|&multiple| has_goal && multiple > 1.0);
            Conclusion::Promised { kind, accuracy, shortfall }
        }
        GuaranteeKind::Asymptotic => {
            Conclusion::Asymptotic { is_contradicted: judged.searched_margin < 1.0, need }
        }
        _ if is_accepted || design.spectral.is_some() => Conclusion::Unclaimed {
            source: judged.source.clone(),
            is_given: design.origin == Origin::Given,
        },
        _ => Conclusion::Insufficient(need),
    }
}

/// Remarks on where the experiment's sample time came from.
pub fn sample_time_notes(context: &Context, experiment: &Experiment) -> Vec<Note> {
    let used = experiment.sample_time;
    let stated = context.circumstances.experiment_sample_time;
    let replaced = stated.filter(|stated| (stated / used - 1.0).abs() > ROUNDING);
    let assumed = context.sample_time.is_none().then_some(Note::SampleTimeAssumed);
    let open = context.circumstances.sample_time_uncertainty.filter(|&it| it > NOTABLE_UNCERTAINTY);
    [
        assumed,
        replaced.map(|_| Note::SampleTimeOfPrior(used)),
        open.map(Note::SampleTimeOfPilotUncertain),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// A warning if the signal is much stronger than the log that its prior came from.
pub fn far_above_pilot(context: &Context, design: &Design) -> Option<Note> {
    let rms = design.signal.row_iter().map(|row| row.norm() / (design.steps as f64).sqrt());
    let ratios = rms.zip(&context.circumstances.pilot_rms).map(|(own, pilot)| own / pilot);
    let (ratio, input) = ratios.zip(&context.channels.inputs).max_by(|a, b| a.0.total_cmp(&b.0))?;
    (ratio > FAR_ABOVE_PILOT).then(|| Note::FarAbovePilot { input: input.name.clone(), ratio })
}

/// The first limit that a scaled record passes by more than the share `tolerance`.
pub fn excursion(
    channels: &Channels,
    limits: &Limits,
    inputs: &Matrix,
    measured: Option<&Matrix>,
    tolerance: f64,
) -> Option<Excursion> {
    // The step from rest counts.
    let changes =
        inputs.map_with_location(|i, k, now| if k == 0 { now } else { now - inputs[(i, k - 1)] });
    let watched = [
        (LimitKind::Input, &limits.input, Some(inputs)),
        (LimitKind::InputRate, &limits.input_rate, Some(&changes)),
        (LimitKind::State, &limits.state, measured),
        (LimitKind::Output, &limits.output, measured),
    ];
    watched.into_iter().find_map(|(kind, bounds, record)| {
        let peaks = record?.row_iter().map(|row| row.amax());
        let mut each = peaks.zip(bounds.as_ref()?).zip(channels.limited_by(kind));
        let ((peak, _), channel) =
            each.find(|((peak, bound), _)| *peak > *bound * (1.0 + tolerance))?;
        Some(Excursion { kind, channel: channel.clone(), reached: peak * channel.scale })
    })
}

/// Fails if a waveform itself breaks a limit, on the step back to rest too.
pub fn check_waveform(signal: &Matrix, limits: &Limits, channels: &Channels) -> Result<()> {
    let played = signal.clone().insert_column(signal.ncols(), 0.0);
    let broken = excursion(channels, limits, &played, None, 0.0);
    broken.map_or(Ok(()), |broken| Err(Error::PilotBreaksLimit(Box::new(broken))))
}

/// Fails if a limit depends on the plant, since nothing proves it for a pilot signal. Under
/// feedback, that includes the limits on the input.
pub fn check_pilot_limits(limits: &Limits, has_feedback: bool) -> Result<()> {
    let unprovable = [
        (LimitKind::State, limits.state.is_some()),
        (LimitKind::Output, limits.output.is_some()),
        (LimitKind::Input, has_feedback && limits.input.is_some()),
        (LimitKind::InputRate, has_feedback && limits.input_rate.is_some()),
    ];
    let Some((kind, _)) = unprovable.into_iter().find(|&(_, is_set)| is_set) else { return Ok(()) };
    let message = "depends on the plant, so it cannot be proved for a pilot signal; give `prior`, \
                   `goal` and `disturbance` to have the waveform judged, or remove the limit and \
                   monitor the rig during the test";
    Err(config::Error::at_key(kind.key(), message).into())
}

/// Reads a signal for `channels`, and returns it with its notes and a resolver for its sample time.
pub fn read_given<'a>(
    resolver: Resolver<'a>,
    source: &Source,
    channels: &Channels,
) -> Result<(Matrix, Vec<Note>, Resolver<'a>)> {
    let given = read_signal(&resolver, source, channels)?;
    let resolver = resolver.or_sampled_at(given.sample_time);
    require_sample_time(&resolver, Purpose::Signal)?;
    let steps = given.values.ncols();
    let stated = resolver.circumstances().experiment_steps.filter(|&stated| stated != steps);
    let length_note = stated.map(|stated| Note::OwnLength { steps, stated });
    Ok((given.values, length_note.into_iter().chain(given.notes).collect(), resolver))
}

/// Returns the plan that was `designed` for the goal. If that is infeasible and `explore` gives a
/// plan for another objective, returns that one with a note.
pub fn explore_if_infeasible<P>(
    context: &Context,
    designed: Result<P>,
    explore: impl FnOnce() -> Option<Result<P>>,
) -> Result<(P, Option<Note>)> {
    let goal = match designed {
        Err(Error::Refused(refusal)) if refusal.is_infeasible() => context.named(*refusal),
        other => return Ok((other?, None)),
    };
    match explore() {
        None => Err(Error::Refused(goal)),
        Some(Err(Error::Refused(next))) => {
            Err(Error::CannotExplore { goal, exploring: context.named(*next) })
        }
        Some(plan) => Ok((plan?, Some(Note::OnlyExplored(goal)))),
    }
}
