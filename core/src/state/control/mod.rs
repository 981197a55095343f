//! State feedback with a guaranteed H₂ cost for every plant of a parameter set.

mod cost;
mod descent;
mod physical;

pub use cost::Cost;
use descent::{Descent, descend};
pub use physical::exploration_feedback_physical;

use crate::numerics::dense::{identity, is_finite, outer, symmetric_part, top_eigenvalue};
use crate::numerics::root::golden_minimum;
use crate::progress::Monitor;
use crate::sdp::{Affine, Outcome, Program, SdpBackend};
use crate::state::model::weight::loop_change;
use crate::{Error, Matrix, ParameterSet, Result, margins};

/// The maximum number of states for which the SDP solver is tried first.
const MAX_SDP_STATES: usize = 12;
/// The fraction by which the verified cost may exceed that of the Riccati search.
const COST_TOLERANCE: f64 = 1e-4;
/// The horizon for the loop gain κ of an exploring feedback, long for a stabilised plant.
const LOOP_GAIN_HORIZON: usize = 300;
/// The factor on R from one candidate gain to the next, weaker one.
const INPUT_WEIGHT_GROWTH: f64 = 10.0;
/// The number of weaker gains that are tried.
const WEAKER_GAIN_COUNT: usize = 2;
/// The factor by which a weaker gain may raise κ.
const MAX_LOOP_GAIN_GROWTH: f64 = 1.2;
/// The κ that is always acceptable, since it costs the proof little.
const ACCEPTED_LOOP_GAIN: f64 = 0.1;
/// The range of ln(λ/λ_min − 1) for the multiplier of Petersen's lemma.
const MULTIPLIER_RANGE: (f64, f64) = (-20.0, 45.0);
/// The golden sections of that range, which narrow it to 1e-11.
const MULTIPLIER_SECTIONS: usize = 60;

/// A gain K for u = Kx.
#[derive(Debug, Clone)]
pub struct StateFeedback {
    /// K. It stabilises every plant of the set.
    pub gain: Matrix,
    /// No plant of the set has a higher cost under it.
    pub guaranteed_cost: f64,
}

/// The gain with the least guaranteed cost on `set`, or `None` if the LMI finds none that
/// stabilises it all. The cost is derived again from the solver's point, not from its status.
///
/// The LMI is in the state covariance P and in KP, made robust by Petersen's lemma. Past twelve
/// states Riccati equations solve it, and `solver` serves only where those do not settle.
pub fn robust_controller(
    set: &ParameterSet,
    cost: &Cost,
    solver: &dyn SdpBackend,
    monitor: &Monitor,
) -> Result<Option<StateFeedback>> {
    cost.check_against(set.centre())?;
    if set.centre().states() > MAX_SDP_STATES {
        match descend(set, cost, monitor)? {
            Descent::Settled(gain, covariance) => {
                let most = (1.0 + COST_TOLERANCE) * cost.under(&gain).dot(&covariance);
                let found = checked(set, cost, gain, &covariance).ok();
                if let Some(controller) = found.filter(|found| found.guaranteed_cost <= most) {
                    return Ok(Some(controller));
                }
            }
            Descent::Infeasible => return Ok(None),
            Descent::Undecided => {}
        }
    }
    let found = common_gain(std::slice::from_ref(set), cost, solver, monitor)?;
    found.map(|(gain, covariance)| checked(set, cost, gain, &covariance)).transpose()
}

/// The cost that `gain` and `covariance` really guarantee.
fn checked(
    set: &ParameterSet,
    cost: &Cost,
    gain: Matrix,
    covariance: &Matrix,
) -> Result<StateFeedback> {
    let decrease = guaranteed_decrease(set, &gain, covariance);
    let guaranteed_cost = cost.under(&gain).dot(covariance) / decrease;
    (decrease > 0.0).then_some(StateFeedback { gain, guaranteed_cost }).ok_or_else(failed_check)
}

/// The solver's K and P for all these `sets` together, unchecked.
fn common_gain(
    sets: &[ParameterSet],
    cost: &Cost,
    solver: &dyn SdpBackend,
    monitor: &Monitor,
) -> Result<Option<(Matrix, Matrix)>> {
    let centre = sets[0].centre();
    cost.check_against(centre)?;
    let (states, width) = centre.parameters().shape();
    let inputs = centre.inputs();
    let balance = Matrix::from_diagonal(&centre.input_balance()[states..].to_vec().into());
    let size = cost.states.amax().max((&balance * &cost.inputs * &balance).amax());

    let mut program = Program::monitored(monitor);
    let p = program.symmetric(states);
    let effort = program.symmetric(inputs).between(&balance);
    let multipliers: Vec<Affine> = sets.iter().map(|_| program.scalar()).collect();
    let kp = &balance * &program.matrix(inputs, states);
    // The covariance of (x, u). With it the cones are of order nx + n, not 2·nx + n.
    let joint = Affine::blocks(&[&[&p, &kp.t()], &[&kp, &effort]]);
    for (set, multiplier) in sets.iter().zip(multipliers) {
        let mut outputs = set.centre().parameters().clone().resize_vertically(states + width, 0.0);
        outputs.rows_mut(states, width).copy_from(set.weight().inverse_factor());
        let decrease = p.clone() - (multiplier.clone() + 1.0).times(&identity(states));
        let none = Affine::zeros(width, states);
        let allowed = Affine::blocks(&[
            &[&decrease, &none.t()],
            &[&none, &multiplier.times(&identity(width))],
        ]);
        program.semidefinite(allowed - joint.between(&outputs));
    }
    let mut unbalance = Matrix::from_diagonal(&centre.input_balance().into());
    (0..width).for_each(|i| unbalance[(i, i)] = unbalance[(i, i)].recip());
    program.semidefinite(joint.between(&unbalance));
    program.minimise(
        &((&(&cost.states / size) * &p).trace() + (&(&cost.inputs / size) * &effort).trace()),
    );

    let Outcome::Solved(point) = solver.solve(&program)? else { return Ok(None) };
    let covariance = p.at(&point);
    let factor = covariance.clone().cholesky().ok_or_else(failed_check)?;
    let gain = factor.solve(&kp.at(&point).transpose()).transpose();
    is_finite(&gain).then_some(Some((gain, covariance))).ok_or_else(failed_check)
}

fn failed_check() -> Error {
    let message = "solver: its controller failed the independent check; lower \
                   `solver.tolerance`, or give the states a `scale`";
    Error::Numerical(message.into())
}

/// A gain to explore `prior` under, or `None` if none is found that stabilises it all.
///
/// Strong feedback fights the test signal, and weak feedback lets the prior's errors build up. This
/// is the gentlest of three H₂ gains that leaves the proof's loop gain κ small. It depends on the
/// prior alone.
pub fn exploration_feedback(
    prior: &ParameterSet,
    solver: &dyn SdpBackend,
    monitor: &Monitor,
) -> Result<Option<Matrix>> {
    gentlest(prior, monitor, |cost| {
        Ok(robust_controller(prior, cost, solver, monitor)?.map(|found| found.gain))
    })
}

/// The gentlest of the gains that `synthesise` gives for ever dearer inputs, while κ stays small.
fn gentlest(
    prior: &ParameterSet,
    monitor: &Monitor,
    synthesise: impl Fn(&Cost) -> Result<Option<Matrix>>,
) -> Result<Option<Matrix>> {
    let loop_gain = |gain: &Matrix| {
        let closed = prior.under_feedback(gain)?;
        let on_states = closed.weight().inverse_factor().columns(0, gain.ncols()).into();
        Ok::<_, Error>(crate::disturbance_gain(closed.centre(), &on_states, LOOP_GAIN_HORIZON))
    };
    let mut cost = Cost::balanced(prior.centre());
    let Some(mut gain) = synthesise(&cost)? else { return Ok(None) };
    let acceptable = (MAX_LOOP_GAIN_GROWTH * loop_gain(&gain)?).max(ACCEPTED_LOOP_GAIN);
    for _ in 0..WEAKER_GAIN_COUNT {
        cost.inputs *= INPUT_WEIGHT_GROWTH;
        match synthesise(&cost) {
            Ok(Some(gentler)) if loop_gain(&gentler)? <= acceptable => gain = gentler,
            _ => break,
        }
    }
    monitor.check().map(|()| Some(gain))
}

/// An η with P − (A + BK)P(A + BK)ᵀ ⪰ ηI on the whole set, by Petersen's lemma. Then P/η bounds
/// the covariance of every loop.
fn guaranteed_decrease(set: &ParameterSet, gain: &Matrix, covariance: &Matrix) -> f64 {
    let (states, width) = set.centre().parameters().shape();
    let closed = set.centre().under_feedback(gain).a();
    let output = set.weight().inverse_factor() * loop_change(gain).columns(0, states);
    let seen = symmetric_part(&outer(&(&output * covariance), &output));
    let least = top_eigenvalue(&seen);
    let coupling = &output * covariance * closed.transpose();
    let nominal = &closed * covariance * closed.transpose() - covariance;
    let increase = |log_excess: f64| {
        let multiplier = least * (1.0 + log_excess.exp());
        (identity(width) * multiplier - &seen).cholesky().map_or(f64::INFINITY, |factor| {
            top_eigenvalue(&symmetric_part(&(&nominal + coupling.tr_mul(&factor.solve(&coupling)))))
                + multiplier
        })
    };
    let best = golden_minimum(increase, MULTIPLIER_RANGE, MULTIPLIER_SECTIONS);
    -increase(best) - margins::LYAPUNOV_ROUNDING * covariance.norm()
}

#[cfg(all(test, feature = "clarabel"))]
mod tests {
    use nalgebra::dmatrix;

    use super::*;
    use crate::sdp::Clarabel;
    use crate::state::model::tests::random_model;
    use crate::{Model, Random};

    fn controller(set: &ParameterSet, cost: &Cost) -> Result<Option<StateFeedback>> {
        robust_controller(set, cost, &Clarabel::default(), &Monitor::default())
    }

    #[test]
    fn a_known_scalar_plant_has_the_closed_form_cost() {
        let (model, cost) = (
            Model::new(&dmatrix![2.0], &dmatrix![1.0]).unwrap(),
            Cost::new(dmatrix![1.0], dmatrix![1.0]).unwrap(),
        );
        let exact = 2.0 + 5f64.sqrt();
        let found =
            controller(&ParameterSet::ball(model.clone(), 1e-9).unwrap(), &cost).unwrap().unwrap();
        assert!((cost.optimum(&model).unwrap() - exact).abs() < 1e-10);
        assert!((exact..exact + 1e-4).contains(&found.guaranteed_cost), "{found:?}");
        assert!(cost.of_loop(&model, &dmatrix![-0.5]).is_none());
        assert!(controller(&ParameterSet::ball(model, 0.9).unwrap(), &cost,).unwrap().is_none());
    }

    #[test]
    fn the_guaranteed_cost_covers_the_boundary_of_the_set() {
        for seed in 0..6 {
            let set = ParameterSet::ball(random_model(seed, 3, 2, 1.2), 0.03).unwrap();
            let cost = Cost::balanced(set.centre());
            let found = controller(&set, &cost).unwrap().unwrap();
            let mut random = Random::new(seed, "test");
            for _ in 0..300 {
                assert!(
                    cost.of_loop(&set.member(&random.on_sphere(3, 5)), &found.gain).unwrap()
                        <= found.guaranteed_cost
                );
            }
        }
    }
}
