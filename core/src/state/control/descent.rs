//! The optimum of the controller's LMI for one large set, by Riccati equations.
//!
//! For a gain K and a multiplier λ, let C = J·[I; K]. The least P that the LMI allows solves
//! P = (1 + λ)I + (A + BK)·S·(A + BK)ᵀ with S⁻¹ = P⁻¹ − CᵀC/λ. The LMI is convex in other
//! variables, so the cost has no local minimum in (K, λ) but the optimum. An interior-point step
//! costs the sixth power of the states, and this the third.

use super::cost::{Cost, riccati};
use crate::numerics::dense::{identity, inverse_cholesky, symmetric_part};
use crate::numerics::lbfgs::{MEMORY, minimise};
use crate::numerics::stein::Squares;
use crate::progress::Monitor;
use crate::state::control::cost::DECAY_TOLERANCE;
use crate::{Error, Matrix, ParameterSet, Result};

/// The powers of ten that the descent tries for its first multiplier.
const MULTIPLIER_DECADES: std::ops::RangeInclusive<i32> = -12..=6;
/// The steps within which the H∞ recursion must find a start or show that there is none.
const MAX_H_INFINITY_STEPS: usize = 4096;
/// The evaluations after which L-BFGS restarts with rescaled variables.
const EVALUATIONS_PER_RESTART: usize = 40;
/// The maximum number of restarts. Two or three are usual.
const MAX_RESTARTS: usize = 25;
/// The norm of the scaled gradient at convergence, about 1e-7 above the minimum cost.
const GRADIENT_TOLERANCE: f64 = 5e-4;
/// The relative residual up to which a matrix solves the descent's Riccati equation.
const RESIDUAL_TOLERANCE: f64 = 1e-9;

/// How the search ended.
pub(super) enum Descent {
    /// K and P, unchecked.
    Settled(Matrix, Matrix),
    /// No gain keeps the loop through the set's uncertainty below a gain of 1.
    Infeasible,
    /// A solver has to decide.
    Undecided,
}

pub(super) fn descend(set: &ParameterSet, cost: &Cost, monitor: &Monitor) -> Result<Descent> {
    let search = RiccatiSearch { set, cost, monitor };
    let mut best = match search.start()? {
        Ok(point) => point,
        Err(end) => return Ok(end),
    };
    for _ in 0..MAX_RESTARTS {
        let Some((next, slope)) = search.improved(&best)? else { break };
        if slope <= GRADIENT_TOLERANCE {
            return Ok(Descent::Settled(next.gain, next.covariance));
        }
        // With a singular Q the optimum can lie on the edge of what is feasible, and block the way.
        if next.cost >= best.cost {
            break;
        }
        best = next;
    }
    Ok(Descent::Undecided)
}

struct RiccatiSearch<'a> {
    set: &'a ParameterSet,
    cost: &'a Cost,
    monitor: &'a Monitor,
}

/// A feasible gain and multiplier.
struct FeasibleGain {
    gain: Matrix,
    multiplier: f64,
    /// P.
    covariance: Matrix,
    cost: f64,
    /// The cost's gradient with respect to K, and its derivative with respect to ln λ.
    slopes: (Matrix, f64),
    /// The factors R + BᵀXB and S of its Hessian in K, if the set were small.
    curvature: [Matrix; 2],
}

impl RiccatiSearch<'_> {
    fn at(&self, gain: Matrix, multiplier: f64) -> Option<FeasibleGain> {
        let centre = self.set.centre();
        let (states, b) = (centre.states(), centre.b());
        let closed = centre.a() + &b * &gain;
        let spread = self.set.weight().inverse_factor();
        let on_inputs = spread.columns(states, centre.inputs());
        let output = spread.columns(0, states) + on_inputs * &gain;
        let seen = output.transpose() * &output / multiplier;
        let noise = identity(states) * (1.0 + multiplier);
        let covariance = symmetric_part(&riccati(closed.transpose(), -&seen, noise.clone())?);
        let precision = covariance.clone().cholesky()?.inverse();
        let inflated = (&precision - &seen).cholesky()?.inverse();

        let moved = &closed * &inflated;
        // Where there is no solution, the doubling may still come to rest.
        let residual = (&covariance - noise - &moved * closed.transpose()).norm();
        if residual > RESIDUAL_TOLERANCE * covariance.norm() {
            return None;
        }

        // X is the cost to go along the worst loop, and the multiplier of the equation for P.
        let weight = self.cost.under(&gain);
        let worst_loop = Squares::of((&moved * precision).transpose(), DECAY_TOLERANCE)?;
        let value = worst_loop.sum(symmetric_part(&weight));
        let pulled = &value * &moved;
        let exposed = moved.transpose() * &pulled;
        let on_gain = &self.cost.inputs * &gain * &covariance
            + b.transpose() * pulled
            + on_inputs.transpose() * output * &exposed / multiplier;
        Some(FeasibleGain {
            cost: weight.dot(&covariance),
            slopes: (on_gain * 2.0, multiplier * value.trace() - seen.dot(&exposed)),
            curvature: [&self.cost.inputs + b.transpose() * value * &b, inflated],
            gain,
            multiplier,
            covariance,
        })
    }

    /// The gain with the best power of ten for λ, if any is feasible.
    fn with_multiplier(&self, gain: &Matrix) -> Option<FeasibleGain> {
        let feasible = MULTIPLIER_DECADES.rev().map_while(|decade| {
            self.at(gain.clone(), 10f64.powi(decade)).filter(|point| point.cost.is_finite())
        });
        feasible.min_by(|a, b| a.cost.total_cmp(&b.cost))
    }

    /// The centre's optimal gain if it is feasible, and else one from the H∞ Riccati recursion.
    fn start(&self) -> Result<Result<FeasibleGain, Descent>> {
        let centre = self.set.centre();
        let (states, inputs) = (centre.states(), centre.inputs());
        let nominal = self.cost.optimal_gain(centre);
        if let Some(point) = nominal.and_then(|gain| self.with_multiplier(&gain)) {
            return Ok(Ok(point));
        }
        let spread = self.set.weight().inverse_factor();
        let stage = spread.transpose() * spread;
        let mut value = Matrix::zeros(states, states);
        for step in 1..=MAX_H_INFINITY_STEPS {
            self.monitor.check()?;
            // The values only rise, so once the disturbance wins, it wins against every gain.
            let Some(margin) = (identity(states) - &value).cholesky() else {
                return Ok(Err(Descent::Infeasible));
            };
            let theta = centre.parameters();
            let form = &stage + theta.transpose() * margin.solve(&(&value * theta));
            let crossed = form.view((states, 0), (inputs, states));
            let on_inputs = form.view((states, states), (inputs, inputs));
            let Some(factor) = on_inputs.cholesky() else { break };
            let gain = -factor.solve(&crossed);
            value = symmetric_part(
                &(form.view((0, 0), (states, states)) + crossed.transpose() * &gain),
            );
            if let Some(point) =
                step.is_power_of_two().then(|| self.with_multiplier(&gain)).flatten()
            {
                return Ok(Ok(point));
            }
        }
        Ok(Err(Descent::Undecided))
    }

    /// Quasi-Newton steps, in variables in which the Hessian at `from` is near the identity. With
    /// the point comes the norm of the gradient there.
    fn improved(&self, from: &FeasibleGain) -> Result<Option<(FeasibleGain, f64)>> {
        let [Some(left), Some(right)] = from.curvature.clone().map(inverse_cholesky) else {
            return Ok(None);
        };
        let left = left * (0.5 * from.cost).sqrt();
        let stretch = (1.0 + from.multiplier.recip()).sqrt();
        // The last variable is for λ. It starts at 1, which gives the first step a length.
        let (inputs, states) = from.gain.shape();
        let last = inputs * states;
        let place = |variables: &Matrix| {
            let step = Matrix::from_column_slice(inputs, states, &variables.as_slice()[..last]);
            let multiplier = from.multiplier * (stretch * (variables[last] - 1.0)).exp();
            self.at(&from.gain + left.transpose() * step * &right, multiplier)
        };
        let objective = |variables: &Matrix| {
            self.monitor.check()?;
            let point = place(variables).ok_or_else(Error::prior_too_wide)?;
            let on_gain = &left * &point.slopes.0 * right.transpose();
            let slopes = [on_gain.as_slice(), &[stretch * point.slopes.1]].concat();
            Ok((point.cost.ln(), Matrix::from_vec(last + 1, 1, slopes) / point.cost))
        };
        let start = Matrix::from_fn(last + 1, 1, |at, _| f64::from(at == last));
        let found = minimise(&mut &objective, start, EVALUATIONS_PER_RESTART, MEMORY)?;
        let slope = objective(&found)?.1.norm();
        Ok(place(&found).map(|point| (point, slope)))
    }
}

#[cfg(all(test, feature = "clarabel"))]
#[test]
fn it_reaches_the_solvers_optimum_and_agrees_on_what_is_infeasible() {
    let monitor = Monitor::default();
    let mut verdicts = [0, 0];
    for (seed, radius) in (0..4).flat_map(|seed| [1e-6, 0.02, 0.1, 0.2, 0.6].map(|it| (seed, it))) {
        let centre = crate::state::model::tests::random_model(seed, 4, 2, 0.8 + 0.15 * seed as f64);
        let weight = crate::Random::new(seed, "test").normal(6, 6) * 0.2 + identity(6);
        let weight = crate::Weight::from_factor(&(weight / radius)).unwrap();
        let set = ParameterSet::new(centre, weight).unwrap();
        let cost = Cost::balanced(set.centre());
        let solver = crate::sdp::Clarabel::default();
        let solved = super::robust_controller(&set, &cost, &solver, &Monitor::default()).unwrap();
        match (descend(&set, &cost, &monitor).unwrap(), solved) {
            (Descent::Settled(gain, covariance), Some(solved)) => {
                let found = super::checked(&set, &cost, gain, &covariance).unwrap();
                let ratio = found.guaranteed_cost / solved.guaranteed_cost;
                assert!((0.999..1.00001).contains(&ratio), "{seed} {radius}: {ratio}");
                verdicts[0] += 1;
            }
            (Descent::Infeasible, None) => verdicts[1] += 1,
            _ => panic!("they disagree at seed {seed} and radius {radius}"),
        }
    }
    assert!(verdicts[0] >= 8 && verdicts[1] >= 4, "{verdicts:?}");
}

#[cfg(all(test, feature = "clarabel"))]
#[test]
fn a_singular_weight_leaves_the_controller_optimal() {
    for (poles, coupling, gain, radius, effort) in
        [([0.9, 0.8], 0.1, 0.2, 0.15, 1.0), ([1.05, 0.9], 0.0, 1.0, 0.05, 100.0)]
    {
        let mut a = Matrix::from_fn(13, 13, |i, j| if i == j + 1 { coupling } else { 0.0 });
        (a[(0, 0)], a[(1, 1)], a[(1, 0)]) = (poles[0], poles[1], 0.1 * coupling);
        let first = Matrix::from_fn(13, 1, |i, _| f64::from(i == 0));
        let set =
            ParameterSet::ball(crate::Model::new(&a, &(&first * gain)).unwrap(), radius).unwrap();
        let cost = Cost::new(&first * first.transpose(), Matrix::repeat(1, 1, effort)).unwrap();
        let solver = crate::sdp::Clarabel::default();
        let found =
            super::robust_controller(&set, &cost, &solver, &Monitor::default()).unwrap().unwrap();
        let solved = super::common_gain(&[set], &cost, &solver, &Monitor::default());
        let (gain, covariance) = solved.unwrap().unwrap();
        assert!(found.guaranteed_cost < 1.001 * cost.under(&gain).dot(&covariance), "{found:?}");
    }
}
