//! What an identified set says about the prior's physical parameters.

use tarex_core::Weight;
use tarex_core::physical::{IntervalKind, PhysicalPrior};

use super::estimate::Estimate;
use crate::config::resolve::ParameterGoal;
use crate::config::resolve::state::StateDesignJob;
use crate::workflow::context::Context;
use crate::workflow::error::Result;
use crate::workflow::result::{Accuracy, Conclusion, Note, ParameterIntervals};

/// Returns `estimate` with the intervals of the parameters, their notes, and the narrowed `prior`.
pub fn add_intervals(
    context: &Context,
    mut estimate: Estimate,
    prior: &PhysicalPrior,
    sample_time_uncertainty: Option<f64>,
    goal: &ParameterGoal,
) -> Result<Estimate> {
    let Some(set) = &estimate.figures.set else { return Ok(estimate) };
    let found = match sample_time_uncertainty.filter(|&fraction| fraction > 0.0) {
        Some(fraction) => {
            prior.estimate_with_sample_time_uncertainty(set, fraction, &context.monitor)
        }
        None => prior.estimate(set, &context.monitor),
    }?;
    let parameters = ParameterIntervals::new(prior.parameters(), &found);
    estimate.notes.extend(parameters.list_notes());
    if !parameters.fits {
        let is_proved = found.kind == IntervalKind::Guaranteed;
        estimate.notes.push(Note::NoParametersFit { is_proved, distance: found.distance });
    }
    if !goal.is_empty() {
        let reached = goal.beside(&parameters.intervals);
        let goal_multiple = reached.map(|[_, multiple]| multiple);
        let is_met = goal_multiple.is_some_and(|multiple| multiple <= 1.0);
        let accuracy =
            reached.map(|[half_width, _]| Accuracy::Parameters { half_width, is_searched: false });
        estimate.conclusion = match accuracy {
            _ if prior.is_black_box() => {
                Conclusion::Searched { accuracy, has_goal: !is_met, is_black_box: true }
            }
            Some(accuracy) => Conclusion::Certified { accuracy, goal_multiple },
            None => Conclusion::NoValuesFit,
        };
        (estimate.figures.goal_multiple, estimate.figures.goal_met) = (goal_multiple, Some(is_met));
    }
    estimate.figures.parameters = Some(parameters);
    Ok(Estimate { narrowed: Some(prior.narrowed(&found)?), ..estimate })
}

/// How often, and with what reserve, a multiple of the goal is tried.
const TRIALS: usize = 4;
const RESERVE: f64 = 1.02;

/// The multiple of the goal on parameters that a set within the `promised` weight meets.
pub fn multiple_met(
    context: &Context,
    job: &StateDesignJob,
    promised: &Weight,
) -> Result<Option<f64>> {
    let physical = job.prior.as_ref().and_then(|it| it.physical.as_ref());
    let Some((prior, goal)) =
        physical.zip(job.goal.as_ref()).filter(|_| !job.parameter_goal.is_empty())
    else {
        return Ok(None);
    };
    if promised == goal {
        return Ok(Some(1.0));
    }
    // The equations bend, so the intervals do not grow quite in proportion to the set.
    let mut multiple = promised.relative_to(goal) * RESERVE;
    for _ in 0..TRIALS {
        match prior.tightening(
            promised,
            &job.parameter_goal.half_widths(multiple),
            job.designer.estimator,
            &context.monitor,
        ) {
            Ok(..=1.0) => return Ok(Some(multiple)),
            Ok(factor) => multiple *= factor * RESERVE,
            Err(_) => break,
        }
    }
    Ok(context.monitor.check().map(|()| None)?)
}
