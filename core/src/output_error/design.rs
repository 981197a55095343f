//! Designs and verifies signals: assembles the prover and the surrogate for the pipeline.

use super::Problem;
use super::model::problem::Physical;
use super::proof::box_signal::BoxSetting;
use super::proof::box_signal::prover::{ParameterProver, PointEvaluator};
use super::proof::signal::band_grid::cover_band;
use super::proof::signal::layout::terms;
use super::proof::signal::prover::ResponseProver;
use super::proof::signal_prover::SignalProver;
use super::search::box_signal::BoxSearch;
use super::search::box_signal::sampled::{BoxSample, sampled_priors};
use super::search::box_signal::surrogate::ParameterSurrogate;
use super::search::candidates::ThoroughSearch;
use super::search::response_surrogate::ResponseSurrogate;
use super::search::surrogate::SignalSurrogate;
use crate::design::pipeline::{Pipeline, VerifiedSignal};
use crate::design::proof::limits::LimitChecker;
use crate::design::proof::verdict::{Guarantee, check_signal};
use crate::design::search::effort::estimate_relative_work;
use crate::design::search::optimiser::FiniteTime;
use crate::design::search::steps_trial::{TRIAL_ROUNDS, add_steps_trial, find_reached_radius};
use crate::input::{InputFamily, Signals};
use crate::numerics::parallel::in_pool;
use crate::progress::Stage;
use crate::{Error, Matrix, Objective, Result};

/// The seconds of a design for the response, for each step and each squared count of coefficients.
const SECONDS_PER_STEP: f64 = 6e-6;
/// The seconds of a design for physical parameters, most of which its proof may spend.
const PARAMETER_DESIGN_SECONDS: f64 = 15.0;

/// Runs `work` on the pipeline for `problem`. If `is_fixed`, the signal may not be scaled.
fn run_pipeline<T>(
    problem: &Problem,
    is_fixed: bool,
    work: impl FnOnce(Pipeline<SignalSurrogate>) -> Result<T>,
) -> Result<T> {
    let (physical, response_problem) = (get_box(problem), derive_response_problem(problem)?);
    let response =
        response_problem.as_ref().map(|it| ResponseProver::new(it, &ThoroughSearch, is_fixed));
    let response = response.transpose()?;
    let response_surrogate =
        response.as_ref().map(|it| ResponseSurrogate::new(it, physical.is_some()));
    if let (None, Some(response), Some(surrogate)) = (physical, &response, &response_surrogate) {
        let proof = &SignalProver::for_response(response);
        return work(Pipeline {
            proof,
            surrogate: &SignalSurrogate::for_response(proof, surrogate),
        });
    }
    let setting = BoxSetting::new(problem, physical.ok_or_else(Error::prior_too_wide)?)?;
    let search = BoxSearch::new(&setting)?;
    let sample = setting.sampling.map(|it| BoxSample::new(&setting, it.samples));
    let points = sample.as_ref().map_or(&search as &dyn PointEvaluator, |it| it);
    let parameters = ParameterProver::new(&setting, points, is_fixed);
    let parameter_surrogate = ParameterSurrogate::new(&parameters, &search);
    let proof = &SignalProver::for_box(&parameters, response.as_ref());
    let surrogate =
        &SignalSurrogate::for_box(proof, &parameter_surrogate, response_surrogate.as_ref());
    work(Pipeline { proof, surrogate })
}

/// Returns the equations, unless a loop leaves all to the ellipsoids around their models.
fn get_box(problem: &Problem) -> Option<&Physical> {
    let is_enclosed = |it: &Physical| it.half_widths.is_empty() && !it.equations.is_black_box();
    problem.physical.as_ref().filter(|it| problem.feedback.is_none() || !is_enclosed(it))
}

/// Returns the goal on the response as a problem of its own, if there is one.
fn derive_response_problem(problem: &Problem) -> Result<Option<Problem>> {
    let Some(Physical { equations, sampling, .. }) = &problem.physical else {
        return cover_band(problem.clone()).map(Some);
    };
    if problem.frequencies_hz.is_empty() && get_box(problem).is_some() {
        return Ok(None);
    }
    let priors = match sampling.filter(|_| equations.is_black_box()) {
        Some(sampling) => sampled_priors(equations, sampling.samples, problem.seed)?,
        None => equations.priors()?,
    };
    let mut derived = Problem { physical: None, ..problem.clone() };
    derived.outputs.iter_mut().zip(priors).for_each(|(sensor, prior)| sensor.prior = prior);
    if get_box(problem).is_some() {
        // The box gives closer bounds on the outputs and the poles than those ellipsoids.
        (derived.limits.output, derived.objective, derived.boxes) = (None, Objective::Energy, None);
        derived.outputs.iter_mut().for_each(|sensor| sensor.allows_unstable = false);
    }
    cover_band(derived).map(Some)
}

/// Checks `problem`, and returns the signals to choose from.
fn get_signals(problem: &Problem, family: &dyn InputFamily) -> Result<Signals> {
    problem.check()?;
    let Problem { experiment, input_scales, limits, .. } = problem;
    let signals = family.signals(experiment, problem.inputs())?;
    let signals = signals.in_scaled_units(input_scales).within(limits, experiment.steps);
    for sensor in problem.outputs.iter().filter(|_| !problem.frequencies_hz.is_empty()) {
        signals.check_freedom(terms(sensor.prior.orders()), problem.inputs())?;
    }
    Ok(signals)
}

/// Estimates the duration of a design, after all checks that need no search.
pub(crate) fn estimate_seconds(problem: &Problem, family: &dyn InputFamily) -> Result<f64> {
    let mut seconds = 0.0;
    if let Some(physical) = get_box(problem) {
        let setting = BoxSetting::new(problem, physical)?;
        seconds += if setting.has_open_targets(1.0) { PARAMETER_DESIGN_SECONDS } else { 0.0 };
    }
    let is_sampled = problem.physical.as_ref().is_some_and(|it| it.equations.is_black_box());
    if let Some(derived) = if is_sampled { None } else { derive_response_problem(problem)? } {
        let prover = ResponseProver::new(&derived, &ThoroughSearch, false)?;
        LimitChecker::new(&SignalProver::for_response(&prover))?;
        let squares = prover.settings.iter().map(|it| it.terms().pow(2));
        seconds +=
            SECONDS_PER_STEP * squares.sum::<usize>() as f64 * problem.experiment.steps as f64;
    }
    let is_optimised = matches!(get_signals(problem, family)?, Signals::Span(_));
    Ok(seconds
        * estimate_relative_work(is_optimised, problem.get_context(&problem.check()?).is_limited()))
}

pub(crate) fn design_signal(
    problem: &Problem,
    family: &dyn InputFamily,
    method: &FiniteTime,
) -> Result<VerifiedSignal> {
    let report = &|progress| problem.monitor.tell(progress);
    let outcome = in_pool(|| {
        estimate_seconds(problem, family)?;
        let signals = get_signals(problem, family)?;
        let is_fixed = matches!(signals, Signals::Fixed(_));
        run_pipeline(problem, is_fixed, |pipeline| {
            let proposal = method.optimise_signal(pipeline.surrogate, &signals, report)?;
            pipeline.finish_design(proposal, !is_fixed, None, report)
        })
    });
    let outcome = outcome.map_err(|error| with_steps_trial(error, problem, family));
    // Searches end early when they are cancelled, so nothing that they gave may be returned.
    problem.monitor.check().and(outcome)
}

fn with_steps_trial(error: Error, problem: &Problem, family: &dyn InputFamily) -> Error {
    let lengthen = |factor: usize| {
        let mut longer = Problem { objective: Objective::Accuracy, ..problem.clone() };
        longer.experiment.steps *= factor;
        estimate_seconds(&longer, family).is_ok().then_some(longer)
    };
    let find_radius = |longer: &Problem| {
        let report = |_| longer.monitor.report(Stage::Diagnosing, 0, None);
        let method = FiniteTime::with_max_iterations(TRIAL_ROUNDS);
        run_pipeline(longer, false, |Pipeline { surrogate, .. }| {
            let proposal =
                method.optimise_signal(surrogate, &get_signals(longer, family)?, &report)?;
            find_reached_radius(surrogate, &proposal.signal)
        })
    };
    add_steps_trial(error, problem.experiment.steps, lengthen, find_radius)
}

pub(crate) fn verify_signal(problem: &Problem, signal: &Matrix) -> Result<Guarantee> {
    let problem = &Problem { objective: Objective::Energy, ..problem.clone() };
    run_pipeline(problem, true, |pipeline| {
        check_signal(signal, (problem.inputs(), problem.experiment.steps), &problem.limits)?;
        problem.monitor.report(Stage::Certifying, 0, None)?;
        pipeline.certify_signal(signal, 1.0)
    })
}
