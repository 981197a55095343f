//! A feedback under which to explore a box of physical parameters.

use super::{Cost, common_gain, gentlest};
use crate::numerics::dense::{eigen, outer, symmetric_part};
use crate::progress::Monitor;
use crate::sdp::SdpBackend;
use crate::state::model::physical::PhysicalPrior;
use crate::state::model::physical::enclosing::MIN_RELATIVE_WIDTH;
use crate::state::model::weight::loop_change;
use crate::state::search::physical::Climber;
use crate::{Matrix, Model, ParameterSet, Result, Weight};

/// The most rounds of adding the plants that a gain serves worst.
const MAX_ROUNDS: usize = 12;
/// The decrease of the Lyapunov function that is enough, where the LMI asks for 1.
const MIN_LYAPUNOV_DECREASE: f64 = 0.5;

/// As [`super::exploration_feedback`], for the plants of a physical prior.
///
/// A search finds no plant that the gain fails to stabilise. That is no proof, and a design needs
/// none: its guarantee covers the loop as it is, over the steps of the experiment.
pub fn exploration_feedback_physical(
    prior: &PhysicalPrior,
    solver: &dyn SdpBackend,
    monitor: &Monitor,
) -> Result<Option<Matrix>> {
    gentlest(&prior.enclosing_set()?, monitor, |cost| {
        stabilising_gain(prior, cost, solver, monitor)
    })
}

/// An exchange method: the plants that a gain serves worst join those that the next must serve,
/// with one Lyapunov function for them all.
fn stabilising_gain(
    prior: &PhysicalPrior,
    cost: &Cost,
    solver: &dyn SdpBackend,
    monitor: &Monitor,
) -> Result<Option<Matrix>> {
    let radius = match prior.radius() {
        Some(radius) => radius.clone(),
        None => Weight::from_radius(MIN_RELATIVE_WIDTH, prior.centre().regressors())?,
    };
    let mut sets = vec![ParameterSet::new(prior.centre().clone(), radius.clone())?];
    let mut stabilising = None;
    for _ in 0..MAX_ROUNDS {
        let Some((gain, covariance)) = common_gain(&sets, cost, solver, monitor)? else { break };
        let assess = |plant: &Model| increase(plant, &gain, &covariance);
        let mut worst = Climber::brief(prior, monitor).maxima(assess)?;
        worst.retain(|(increase, _)| *increase > -MIN_LYAPUNOV_DECREASE);
        if worst.iter().all(|(increase, _)| *increase < 0.0) {
            stabilising = Some(gain);
        }
        if worst.is_empty() {
            break;
        }
        for (_, member) in worst {
            let set = ParameterSet::new(prior.plant_at(&member.point)?, radius.clone())?;
            if !sets.contains(&set) {
                sets.push(set);
            }
        }
    }
    Ok(stabilising)
}

/// λ_max((A + BK)P(A + BK)ᵀ − P), with the direction of its gradient with respect to θ.
fn increase(plant: &Model, gain: &Matrix, covariance: &Matrix) -> (f64, Option<Matrix>) {
    let closed = plant.under_feedback(gain).a();
    let moved = &closed * covariance;
    let Ok((values, vectors)) = eigen(symmetric_part(&(outer(&moved, &closed) - covariance)))
    else {
        return (f64::INFINITY, None);
    };
    let top = vectors.column(values.len() - 1);
    let to_regressors = loop_change(gain).columns(0, plant.states()).transpose();
    (values.max(), Some(top * (top.transpose() * moved * to_regressors)))
}
