//! What `run` adds to a design: the simulation, and the prior for the next round.

use tarex_core::identify::LeastSquares;
use tarex_core::physical::IntervalKind;
use tarex_core::progress::Stage;
use tarex_core::{Budget, ParameterSet, capacity};
use tarex_sim::{Realisation, Rehearsal};

use super::estimate::Analysis;
use super::parameters::add_intervals;
use super::plan::Plan;
use super::round::{Round, Simulation};
use crate::config::resolve::state::{Prior, StateRunJob};
use crate::workflow::context::Context;
use crate::workflow::data::Transition;
use crate::workflow::error::Result;
use crate::workflow::result::{Conclusion, Note, StateSimulation};
use crate::workflow::signal::{ROUNDING, excursion};

/// A plant or a disturbance must exceed its bound by this fraction to get a note.
const NOTABLE_EXCESS: f64 = 1e-6;

/// Makes the narrowed ranges the next prior, or the identified set if that is smaller. Returns
/// false if the goal is met, or if the `round` leaves nothing to design on.
pub fn update_prior(job: &mut StateRunJob, round: &Round) -> Result<bool> {
    let Some(estimate) = &round.estimate else { return Ok(false) };
    // No later round may be designed on ranges that these data rule out.
    let is_refuted = (estimate.figures.parameters.as_ref())
        .is_some_and(|it| !it.fits && it.kind == IntervalKind::Guaranteed);
    let is_over = is_refuted || estimate.figures.goal_met == Some(true);
    let (Some(set), Some(prior), false) = (round.get_set(), &mut job.design.prior, is_over) else {
        return Ok(false);
    };
    job.physical.clone_from(&estimate.narrowed);
    if let Some(narrowed) = job.physical.clone().filter(|it| !it.is_black_box()) {
        *prior = narrowed.try_into()?;
    } else if set.weight().radius() < prior.set.weight().radius() {
        *prior = set.clone().into();
    }
    job.design.seed = job.design.seed.wrapping_add(1);
    Ok(true)
}

pub fn build_rehearsal(job: &StateRunJob, plan: &Plan) -> Result<Rehearsal> {
    let seed = job.design.seed;
    let mut rehearsal = match job.design.budget {
        Some(budget) => Rehearsal::new(budget, job.realisation, seed),
        None => Rehearsal::new(Budget::energy(capacity::LARGEST)?, Realisation::None, seed),
    };
    rehearsal.feedback.clone_from(&plan.feedback);
    rehearsal.goal.clone_from(&job.design.goal);
    Ok(rehearsal)
}

/// Simulates the signal of `plan`, and identifies the model from that record.
pub fn simulate_round(context: &Context, job: &StateRunJob, plan: Plan) -> Result<Round> {
    context.enter(Stage::Simulating)?;
    let (channels, budget) = (&context.channels, job.design.budget);
    let record = build_rehearsal(job, &plan)?.play(&job.rig, &plan.signal)?;
    let fit =
        LeastSquares::of_record(&record.states, &record.inputs, job.design.offset)?.solve()?;
    let truth = job.rig.truth();
    let true_error = (fit.model.parameters() - truth.parameters()).norm();
    let mut analysis = Analysis::new(fit);
    let states = record.states.as_slice().chunks(record.states.nrows());
    let inputs = record.inputs.as_slice().chunks(record.inputs.nrows());
    for ((state, next), input) in states.clone().zip(states.skip(1)).zip(inputs) {
        analysis.push(&Transition { state, input, next, follows: true, row: (0, 0) });
    }

    let energy = record.disturbance.norm_squared();
    let bound_kept = budget.map(|budget| energy <= budget.energy * (1.0 + ROUNDING));
    // Data may fit a bound that the disturbance really broke. The set that it gives is then false.
    let is_trusted = bound_kept == Some(true);
    let warnings = [analysis.find_weak_excitation(channels), analysis.find_uneven_states(channels)];
    let (goal, sample_time) = (job.design.goal.as_ref(), Some(job.design.experiment.sample_time));
    let mut estimate = analysis.into_estimate(channels, sample_time, goal, budget, is_trusted)?;
    estimate.notes.extend(warnings.into_iter().flatten());
    if let Some(budget) = budget {
        if !is_trusted {
            estimate.conclusion = Conclusion::BoundBroken { energy, bound: budget.energy };
        } else if budget.usage(&record.disturbance) > 1.0 + NOTABLE_EXCESS {
            estimate.notes.push(Note::StepBoundBroken);
        }
    }
    estimate.notes.extend(Note::rest_point(&job.rig));
    let contains_truth = |set: &ParameterSet| set.distance(truth) <= 1.0 + ROUNDING;
    let true_in_prior = match &plan.prior {
        Some(Prior { physical: Some(physical), .. }) => {
            let is_inside = physical.contains(truth)?;
            estimate.notes.extend((!is_inside).then_some(Note::OutsidePrior(None)));
            Some(is_inside)
        }
        Some(Prior { set, .. }) => {
            let distance = Some(set.distance(truth)).filter(|&it| it > 1.0 + NOTABLE_EXCESS);
            estimate.notes.extend(distance.map(|distance| Note::OutsidePrior(Some(distance))));
            Some(contains_truth(set))
        }
        None => None,
    };
    let truth = StateSimulation {
        disturbance_energy: energy,
        true_in_set: estimate.figures.set.as_ref().map(contains_truth),
        truth: channels.physical_model(truth).into(),
        scaled_truth: truth.clone(),
        bound_kept,
        true_error,
        true_in_prior,
    };
    if let Some(physical) = &job.physical {
        estimate = add_intervals(context, estimate, physical, None, &job.design.parameter_goal)?;
    }
    let exceeded_limit =
        excursion(channels, &job.design.limits, &record.inputs, Some(&record.states), ROUNDING);
    let simulation = Some(Simulation { record, exceeded_limit, truth });
    Ok(Round { simulation, estimate: Some(estimate), ..Round::from_plan(&job.design, plan) })
}
