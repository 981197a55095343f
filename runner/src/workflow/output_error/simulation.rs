//! What `run` adds to a design: the simulation, and the prior for the next round.

use std::f64::consts::TAU;

use tarex_core::Matrix;
use tarex_core::bounds::GuaranteeKind;
use tarex_core::output_error::{
    Coverage, ErrorMetric, ModelForm, OutputModel, OutputPrior, Plants,
};
use tarex_core::progress::Stage;
use tarex_sim::{Measurement, OutputRecord, Rig, Sensor};

use super::controller::tune_for_estimate;
use super::estimate::{Estimate, get_coverage};
use super::fit::Fits;
use super::loop_trial::add_trial;
use super::objections::examine_sets;
use super::plan::{Plan, describe_guarantee};
use super::records::build_records;
use super::round::{Round, Simulation};
use crate::config::Channel;
use crate::config::resolve::output_error::{DesignJob, IdentifyJob, RunJob};
use crate::workflow::context::Context;
use crate::workflow::data::Segment;
use crate::workflow::error::Result;
use crate::workflow::result::{Conclusion, Design, Note, OutputErrorSimulation, Recording, finite};
use crate::workflow::signal::{ROUNDING, excursion};

/// Simulates the signal of `plan`, identifies the models from that log, and tunes the controller.
pub fn simulate_round<'a>(context: &Context, run: &RunJob<'a>, plan: Plan) -> Result<Round<'a>> {
    context.enter(Stage::Simulating)?;
    let mut job = run.design.model.clone();
    job.fitting.keeps_planned_band = plan.certificate.is_some();
    let record = simulate_signal(run, &plan.design)?;
    let inputs = record.inputs.clone().insert_column(plan.design.steps, 0.0);
    let recording = Recording { measured: record.measured.clone(), inputs };
    let segments = [Segment { start: 0.0, recording, setpoint: None }];

    let context = &Context { sample_time: Some(plan.design.sample_time), ..context.clone() };
    let fits = Fits::new(context, &job, build_records(&job, &segments, 1)?.0, false)?;
    let error_rms = measure_errors(&fits.models, &(&record.measured - &record.linear));
    let exceeded = error_rms.iter().copied().enumerate().find(|&(output, rms)| {
        fits.models[output].rms.is_some_and(|bound| rms > bound * (1.0 + ROUNDING))
    });
    let objections = examine_sets(&job, &fits)?;
    let estimate = Estimate::new(context, &job, fits, &segments, objections, exceeded)?;
    let (plan, widening) = revise_plan(&job, plan, &estimate);
    let bound_kept = estimate.models[0].rms.map(|_| exceeded.is_none());
    let (truth, truth_notes) = compare_with_truth(&job, &run.rig, &estimate, error_rms, bound_kept);
    let mut notes: Vec<Note> = widening.into_iter().chain(truth_notes).collect();
    if let Conclusion::Certified { goal_multiple: Some(multiple), .. } = estimate.conclusion
        && plan.guarantee.signal.as_ref().is_some_and(|signal| signal.goal_multiple <= 1.0)
        && plan.guarantee.kind == GuaranteeKind::Proved
        && multiple > 1.0
    {
        notes.push(Note::WiderThanPromised);
    }
    let controller = job.controller.as_ref().map(|job| {
        add_trial(tune_for_estimate(context, job, &estimate)?, job, &run.rig, &record.inputs)
    });
    let controller = controller.transpose()?;

    let scale = |record: &Matrix, channels: &[Channel]| {
        record.map_with_location(|row, _, value| value / channels[row].scale)
    };
    let channels = &context.channels;
    let inputs = scale(&record.inputs, &channels.inputs);
    let outputs = scale(&record.actual, &channels.measured);
    let simulation = Some(Simulation {
        exceeded_limit: excursion(channels, &plan.design.limits, &inputs, Some(&outputs), ROUNDING),
        log: Recording { measured: record.measured, inputs: record.inputs },
        truth,
    });
    Ok(Round { job, plan: Some(plan), simulation, estimate: Some(estimate), controller, notes })
}

fn simulate_signal(run: &RunJob, design: &Design) -> Result<OutputRecord> {
    let job = &run.design.model;
    let build_sensor = |(output, &rms): (usize, &f64)| {
        let mut sensor = Sensor::new(rms);
        sensor.filter = run.error_filters[output];
        let of_prior = job.prior.as_ref().map(|priors| priors[output].orders().clone());
        let of_equations = job.physical.as_ref().map(|it| it.equations.orders()[output].clone());
        sensor.orders = of_prior.or(of_equations);
        sensor
    };
    let sensors = run.error_rms.iter().enumerate().map(build_sensor).collect();
    let mut measurement = Measurement::new(sensors, run.realisation, job.seed);
    let frequencies_hz = job.signal_goal().into_iter().flat_map(|goal| &goal.frequencies_hz);
    measurement.frequencies = frequencies_hz.map(|hertz| hertz * design.sample_time).collect();
    measurement.feedback = job.feedback.map(|feedback| feedback.to_loop());
    measurement.load_steps.clone_from(&run.load_steps);
    Ok(measurement.play(&run.rig, &design.signal)?)
}

/// Returns the rms of each output's true `errors` that counts against its bound.
fn measure_errors(models: &[OutputModel], errors: &Matrix) -> Vec<f64> {
    let measure = |(output, model): (usize, &OutputModel)| {
        let is_unfiltered = model.records.filter().is_identity()
            && model.get_load_times().is_empty()
            && model.form == ModelForm::General;
        if is_unfiltered {
            let fitted = errors.view_range(output, model.fit.model.orders().skipped_rows()..);
            return fitted.norm() / (fitted.len() as f64).sqrt();
        }
        model.get_error_rms(errors.row(output).transpose().as_slice()).unwrap_or(f64::INFINITY)
    };
    models.iter().enumerate().map(measure).collect()
}

/// Returns `plan` as it stands after its log is identified. A bound that follows the residual can
/// exceed the one that the signal was designed for, which widens the guarantee, with a note.
fn revise_plan(job: &IdentifyJob, mut plan: Plan, estimate: &Estimate) -> (Plan, Option<Note>) {
    // For listed frequencies the fit gives its own warning, at the true frequency.
    if job.goal.as_ref().is_some_and(|goal| !goal.is_band) {
        plan.notes.retain(|note| !matches!(note, Note::MissedResonance { .. }));
    }
    // The verdict is about the log. An objection to the signal still holds for the real rig.
    plan.notes.extend(plan.objections.drain(..).map(Note::Objection));
    let bounds = estimate.models.iter().zip(job.planned_rms().into_iter().flatten());
    let ratio = bounds.filter_map(|(it, planned)| Some(it.rms? / planned)).fold(1.0, f64::max);
    let certificate = plan.certificate.as_ref().filter(|_| ratio > 1.0);
    let Some(wider) = certificate.and_then(|it| it.for_larger_error(ratio)) else {
        return (plan, None);
    };
    let guarantee = describe_guarantee(job, &wider);
    let plan = Plan { guarantee, certificate: Some(wider), pilot: None, ..plan };
    (plan, Some(Note::BoundAbovePlanned(ratio)))
}

fn compare_with_truth(
    job: &IdentifyJob,
    rig: &Rig,
    estimate: &Estimate,
    error_rms: Vec<f64>,
    bound_kept: Option<bool>,
) -> (OutputErrorSimulation, Vec<Note>) {
    let models = &estimate.models;
    let get_truth = |(output, model): (usize, &OutputModel)| {
        let set = model.posterior.as_ref();
        rig.transfer_model(output, set.map_or(model.nominal().orders(), |it| it.known.orders()))
    };
    let truths: Option<Vec<_>> = models.iter().enumerate().map(get_truth).collect();
    // The ellipsoid of a process model is only a part of its set.
    let is_process = models.iter().any(|model| model.form == ModelForm::Process);
    let true_in_prior = job.prior.as_ref().filter(|_| !is_process).and_then(|priors| {
        priors.iter().enumerate().try_fold(true, |is_inside, (output, prior)| {
            let truth = rig.transfer_model(output, prior.orders())?;
            Some(prior.widest().ok()?.holds(truth.parameters()) && is_inside)
        })
    });
    let true_in_set = truths.as_ref().filter(|_| !is_process).and_then(|truths| {
        truths.iter().zip(models).try_fold(true, |is_inside, (truth, model)| {
            let widest = model.posterior.as_ref()?.known.widest().ok()?;
            Some(widest.ellipsoid()?.distance(truth.parameters()) <= 1.0 + ROUNDING && is_inside)
        })
    });
    let notes = [
        Note::rest_point(rig),
        (truths.is_none() && !is_process).then_some(Note::OrdersBelowPlant),
        (true_in_prior == Some(false)).then_some(Note::OutsidePrior(None)),
    ];
    let true_error = measure_true_error(job, rig, estimate);
    let truth =
        OutputErrorSimulation { error_rms, bound_kept, true_error, true_in_prior, true_in_set };
    (truth, notes.into_iter().flatten().collect())
}

/// Returns the largest relative error of the nominal responses, on the paths of the goal.
fn measure_true_error(job: &IdentifyJob, rig: &Rig, estimate: &Estimate) -> Option<f64> {
    let mut largest = 0.0_f64;
    for hertz in &estimate.figures.frequencies_hz {
        let cycles = hertz * estimate.figures.sample_time?;
        let truth = rig.frequency_response(cycles).ok()?;
        for (output, model) in estimate.models.iter().enumerate() {
            for &input in &job.paths[output] {
                let nominal = model.nominal().response(input, TAU * cycles);
                largest = largest.max((truth[(output, input)] - nominal).norm() / nominal.norm());
            }
        }
    }
    finite(largest)
}

/// Makes each output's identified set the next prior, unless the old prior has a narrower band.
/// Returns false if the goal is met, or if the `round` has no proved set.
pub fn update_prior(job: &mut DesignJob, round: &Round) -> Result<bool> {
    let Some(estimate) = &round.estimate else { return Ok(false) };
    let of_controller = round.controller.as_ref().and_then(|controller| controller.goal_met);
    if of_controller.or(estimate.figures.goal_met) == Some(true)
        || get_coverage(&estimate.models).is_none_or(|coverage| coverage == Coverage::Searched)
    {
        return Ok(false);
    }
    if let Some((physical, narrowed)) = job.model.physical.as_mut().zip(estimate.narrowed.clone()) {
        physical.equations = narrowed;
    } else if let Some((priors, goal)) = round.job.prior.as_ref().zip(round.job.signal_goal()) {
        let mut next: Vec<OutputPrior> = Vec::new();
        let sets = estimate.models.iter().flat_map(|model| &model.posterior).map(|it| &it.known);
        for (output, (prior, set)) in priors.iter().zip(sets).enumerate() {
            let (inputs, sample_time) = (&round.job.paths[output], job.experiment.sample_time);
            let metric = ErrorMetric { goal, output, inputs, sample_time };
            let is_narrower = metric.bound_over_set(set)? < metric.bound_over_set(prior)?;
            next.push(if is_narrower { set } else { prior }.clone());
        }
        // The next test runs under the better controller, if that is proved for its prior.
        let tuned = round.controller.as_ref().filter(|controller| controller.is_proved());
        if let Some((feedback, pid)) = job.model.feedback.as_mut().zip(tuned.and_then(|it| it.pid))
            && let plants = Plants::new(&next[0].widest()?, next[0].get_alternatives(), 0)?
            && plants.prove_margins(&pid.list_controllers()).is_some()
        {
            feedback.pid = pid;
        }
        job.model.prior = Some(next);
    } else {
        return Ok(false);
    }
    job.model.seed = job.model.seed.wrapping_add(1);
    job.model = job.model.clone().aimed()?;
    Ok(true)
}
