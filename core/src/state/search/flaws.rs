//! Searches a prior for unstable and for uncontrollable plants.
//!
//! What is found is a real member of the prior. Finding nothing proves nothing.

use super::physical::Climber;
use crate::margins::MAX_STABLE_MODULUS;
use crate::numerics::dense::{eigen, is_finite, unit};
use crate::progress::Monitor;
use crate::state::model::physical::PhysicalPrior;
use crate::{
    Complex, ComplexMatrix, Infeasibility, Matrix, Model, ParameterSet, PriorDefect, Result,
    Setting, Weight, capacity,
};

/// The number of outermost poles whose modulus is maximised. The others seldom overtake them.
const MAX_POLE_STARTS: usize = 8;
/// The maximum number of steps from one start. Most converge in three or four.
const MAX_ITERATIONS: usize = 12;
/// The change of a pole at which it has converged: less than a message shows.
const POLE_TOLERANCE: f64 = 1e-6;
/// How far from a pole its resolvent is taken: near enough to isolate it, and far enough for a
/// double pole to leave some digits.
const POLE_SHIFT: f64 = 1e-6;
/// The maximum number of Newton steps towards an uncontrollable plant of a box.
const MAX_NEWTON_STEPS: usize = 16;
/// The fraction of the centre's distance from uncontrollability that counts as zero.
const CONTROLLABILITY_TOLERANCE: f64 = 1e-6;
/// The step of that distance's finite differences, relative to its remaining fraction.
const RELATIVE_DIFFERENCE_STEP: f64 = 1e-2;
/// The largest ratio of successive distances at which Newton's method counts as converging.
const MAX_NEWTON_RATIO: f64 = 0.7;

/// The flaws found. An unstable plant counts if it grows `least_growth` times over the experiment.
pub(crate) fn prior_flaws(setting: &Setting, least_growth: f64) -> Result<Vec<PriorDefect>> {
    let Setting { prior, monitor, .. } = setting;
    let (pole_modulus, distance) = if let Some(ranges) = &setting.physical {
        let distance = uncontrollable_distance(ranges, prior.weight(), monitor)?;
        (find_largest_box_pole(ranges, monitor)?, distance.unwrap_or(f64::INFINITY))
    } else {
        let poles = upper_poles(prior.centre());
        let distance = distance_to_uncontrollability(prior, &poles, monitor)?;
        (largest_pole(prior, &poles, monitor)?, distance)
    };
    let growth = pole_modulus.powf(setting.steps as f64).min(capacity::LARGEST);
    let unstable =
        (growth > least_growth).then_some(PriorDefect::Unstable { pole_modulus, growth });
    let uncontrollable = (distance <= 1.0).then_some(PriorDefect::Uncontrollable { distance });
    Ok(unstable.into_iter().chain(uncontrollable).collect())
}

/// Refuses limits that depend on the state if a plant of the prior is found not to settle.
pub(crate) fn check_settling(setting: &Setting) -> Result<()> {
    if !setting.has_uncertain_outputs() {
        return Ok(());
    }
    let Setting { prior, monitor, .. } = setting;
    let modulus = match &setting.physical {
        Some(ranges) => find_largest_box_pole(ranges, monitor)?,
        None => largest_pole(prior, &upper_poles(prior.centre()), monitor)?,
    };
    let settles = setting.settling_steps.is_some() && modulus <= MAX_STABLE_MODULUS;
    if settles { Ok(()) } else { Err(Infeasibility::NotSettling.error()) }
}

/// One of each conjugate pair of poles, the largest first.
fn upper_poles(plant: &Model) -> Vec<Complex> {
    let mut poles = plant.poles().unwrap_or_default();
    poles.retain(|pole| pole.im >= 0.0);
    poles
}

/// The largest spectral radius found, by conditional gradient steps from each of the outer `poles`.
fn largest_pole(prior: &ParameterSet, poles: &[Complex], monitor: &Monitor) -> Result<f64> {
    let mut largest = poles.first().map_or(0.0, |pole| pole.norm());
    for &start in poles.iter().take(MAX_POLE_STARTS) {
        let mut plant = prior.centre().clone();
        let mut pole = start;
        for _ in 0..MAX_ITERATIONS {
            monitor.check()?;
            let Some(slope) = modulus_gradient(&plant, pole) else { break };
            plant = prior.member(&unit(slope * prior.weight().inverse_factor().transpose()));
            let Ok(moved) = plant.poles() else { break };
            let change = moved[0].norm() - pole.norm();
            pole = moved[0];
            largest = largest.max(pole.norm());
            if change.abs() < POLE_TOLERANCE * pole.norm() {
                break;
            }
        }
    }
    Ok(largest)
}

/// The gradient of |`pole`| with respect to θ.
///
/// Next to a pole, the resolvent Y divided by its trace is the spectral projection, so the pole
/// moves by tr(Y·dA)/tr(Y). At a repeated pole that gives the direction which splits it fastest.
fn modulus_gradient(plant: &Model, pole: Complex) -> Option<Matrix> {
    let outwards = if pole.norm() > 0.0 { pole / pole.norm() } else { Complex::ONE };
    let states = plant.states();
    let near = ComplexMatrix::from_diagonal_element(states, states, pole + outwards * POLE_SHIFT);
    let resolvent = (near - plant.a().map(Complex::from)).lu().try_inverse()?;
    let turn = outwards.conj() / resolvent.trace();
    let on_a = resolvent.transpose().map(|entry| (entry * turn).re);
    Some(on_a.resize_horizontally(plant.regressors(), 0.0)).filter(is_finite)
}

/// The least ‖Δ‖_F found for which θ̂ + ΔJ is uncontrollable.
///
/// By the Hautus test, a mode is uncontrollable when vᴴ[A − λI, B] = 0. The least complex Δ that
/// does this is σ_min([Â − λI, B̂]·J⁻¹), which is lowered in v and λ by turns.
fn distance_to_uncontrollability(
    prior: &ParameterSet,
    poles: &[Complex],
    monitor: &Monitor,
) -> Result<f64> {
    let factor = prior.weight().factor();
    let parameters = prior.centre().parameters() * factor;
    let on_states: Matrix = factor.rows(0, parameters.nrows()).into();
    let complex_parameters = parameters.map(Complex::from);
    let complex_states = on_states.map(Complex::from);

    let real_parts = poles.iter().filter(|pole| pole.im != 0.0).map(|pole| pole.re.into());
    let mut least = f64::INFINITY;
    for mut pole in poles.iter().copied().chain(real_parts) {
        for _ in 0..MAX_ITERATIONS {
            monitor.check()?;
            let pencil = &complex_parameters - &complex_states * pole;
            let Ok((_, vectors)) = eigen(&pencil * pencil.adjoint()) else { break };
            let mode: ComplexMatrix = vectors.columns(0, 1).into();
            least = least.min(distance_to_isolate(&mode, &parameters, &on_states));
            let along = mode.ad_mul(&complex_states);
            let step = along.dotc(&mode.ad_mul(&pencil)) / along.norm_squared();
            pole += step;
            if step.norm() < POLE_TOLERANCE {
                break;
            }
        }
    }
    Ok(least)
}

/// The least real Δ after which the real span of `mode`, or its main direction, is a left invariant
/// subspace of A that B does not reach. `parameters` is θ̂·J⁻¹, and `on_states` is [I 0]·J⁻¹.
fn distance_to_isolate(mode: &ComplexMatrix, parameters: &Matrix, on_states: &Matrix) -> f64 {
    let Ok((_, axes)) = eigen((mode * mode.adjoint()).map(|entry| entry.re)) else {
        return f64::INFINITY;
    };
    let distance = |dimension: usize| {
        let span = axes.columns(axes.ncols() - dimension, dimension);
        let moved = parameters.tr_mul(&span);
        // The subspace's own dynamics are free, so only the rest has to be cancelled.
        let free = on_states.tr_mul(&span).qr().q();
        (&moved - &free * free.tr_mul(&moved)).norm()
    };
    (1..=axes.ncols().min(2)).map(distance).fold(f64::INFINITY, f64::min)
}

/// Returns the largest spectral radius found in a box.
fn find_largest_box_pole(prior: &PhysicalPrior, monitor: &Monitor) -> Result<f64> {
    let assess = |plant: &Model| match upper_poles(plant).first() {
        Some(&pole) => (pole.norm(), modulus_gradient(plant, pole)),
        None => (0.0, None),
    };
    Ok(Climber::brief(prior, monitor).maxima(assess)?[0].0)
}

/// How far an uncontrollable plant is from the centre, with 1 for the boundary, if one is found.
/// Without a radius, the `enclosing` ellipsoid gives the entries their units.
///
/// Near such a plant the distance to uncontrollability is a cone, whose tip Newton's steps reach.
pub(crate) fn uncontrollable_distance(
    prior: &PhysicalPrior,
    enclosing: &Weight,
    monitor: &Monitor,
) -> Result<Option<f64>> {
    let weight = prior.radius().unwrap_or(enclosing);
    let gap_at = |point: &[f64]| {
        let set = ParameterSet::new(prior.plant_at(point)?, weight.clone())?;
        distance_to_uncontrollability(&set, &upper_poles(set.centre()), monitor)
    };
    let mut point = vec![0.0; prior.dimension()];
    let first = gap_at(&point)?;
    let reach = (CONTROLLABILITY_TOLERANCE * first).max(f64::from(prior.radius().is_some()));
    let mut gap = first;
    for _ in 0..MAX_NEWTON_STEPS {
        if !gap.is_finite() {
            break;
        }
        if gap <= reach {
            let within_radius = if prior.radius().is_some() { gap.min(1.0) } else { 0.0 };
            return Ok(Some(point.iter().fold(within_radius, |most, it| most.max(it.abs()))));
        }
        let mut slopes = Vec::new();
        for side in 0..point.len() {
            let step = (RELATIVE_DIFFERENCE_STEP * gap / first).copysign(-point[side]);
            let mut moved = point.clone();
            moved[side] += step;
            let slope = (gap_at(&moved)? - gap) / step;
            let is_blocked = point[side].abs() == 1.0 && slope * point[side] < 0.0;
            slopes.push(if is_blocked { 0.0 } else { slope });
        }
        let length = gap / slopes.iter().map(|slope| slope * slope).sum::<f64>();
        if !length.is_normal() {
            break;
        }
        for (position, slope) in point.iter_mut().zip(slopes) {
            *position = (*position - length * slope).clamp(-1.0, 1.0);
        }
        let before = std::mem::replace(&mut gap, gap_at(&point)?);
        if gap > reach.max(MAX_NEWTON_RATIO * before) {
            break;
        }
    }
    Ok(None)
}
