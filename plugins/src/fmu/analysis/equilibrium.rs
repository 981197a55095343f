//! The rest point of an FMU whose states can be set, by Newton's method.

use tarex_core::{Matrix, Result};

use super::linear::{Linear, pseudo_inverse};
use crate::fmu::setup::{Setup, sizes};
use crate::fmu::simulator::Simulator;
use crate::fmu::vector::{Vector, is_finite, stack_vectors};

/// Newton's method needs a handful of steps, or creeps towards a flat root.
const MAX_STEPS: usize = 60;
/// The halvings of a step after which it leads nowhere.
const MOST_HALVINGS: i32 = 20;
/// Slopes below this multiple of their own error count as zero, as those of an integrator are.
const FLAT: f64 = 3.0;

/// How the state changes in one sample.
pub(super) enum Equation<'a> {
    /// In model exchange: the sample time times the derivative.
    Derivative(Box<Simulator<'a>>),
    /// In co-simulation: one step of a new instance, which is started at the state.
    Step,
}

pub(super) struct Search<'a> {
    pub setup: &'a Setup,
    pub sample_time: f64,
    pub equation: Equation<'a>,
    pub operating_inputs: &'a Vector,
}

impl Search<'_> {
    /// The relative error of the equation.
    fn noise(&self) -> f64 {
        match self.equation {
            Equation::Derivative(_) => f64::EPSILON,
            Equation::Step => self.setup.tolerance,
        }
    }

    /// The change of the state, then the observed variables.
    fn evaluate(&mut self, state: &Vector, inputs: &Vector) -> Result<Vector> {
        let observed = self.setup.observed.len();
        let (change, reading) = match &mut self.equation {
            Equation::Derivative(fmu) => (fmu.rate(state, inputs)? * self.sample_time, fmu.peek()?),
            Equation::Step => {
                let mut fmu = Simulator::start_with(self.setup, state, inputs)?;
                let before = fmu.peek()?;
                let after = fmu.step(&Vector::zeros(inputs.len()), self.sample_time)?;
                (after.rows(0, state.len()) - state, before)
            }
        };
        Ok(stack_vectors(&change, &reading.rows(state.len(), observed).into()))
    }

    fn change(&mut self, state: &Vector) -> Result<Vector> {
        let at_rest = Vector::zeros(self.operating_inputs.len());
        Ok(self.evaluate(state, &at_rest)?.rows(0, state.len()).into())
    }

    /// The slopes of `evaluate` along each state, then each input.
    fn slopes(&mut self, state: &Vector) -> Result<Matrix> {
        let states = state.len();
        let inputs = self.operating_inputs.len();
        if let Equation::Derivative(fmu) = &mut self.equation {
            fmu.rate(state, &Vector::zeros(inputs))?;
            if let Some(mut slopes) = fmu.slopes()? {
                slopes.rows_mut(0, states).scale_mut(self.sample_time);
                return Ok(slopes);
            }
        }
        let input_sizes = sizes(self.setup.inputs.signals.iter(), self.operating_inputs);
        // This balances the noise against the curvature of a central difference.
        let distances =
            stack_vectors(&self.setup.scales(state), &input_sizes) * self.noise().cbrt();
        let column = |(at, &distance): (usize, &f64)| {
            let mut side = |offset: f64| {
                let mut point = stack_vectors(state, &Vector::zeros(inputs));
                point[at] += offset;
                self.evaluate(&point.rows(0, states).into(), &point.rows(states, inputs).into())
            };
            Ok((side(distance)? - side(-distance)?) / (2.0 * distance))
        };
        let columns = distances.iter().enumerate().map(column).collect::<Result<Vec<_>>>()?;
        Ok(Matrix::from_columns(&columns))
    }

    /// Lets the FMU switch to the mode of `state`, which may also move it.
    fn enter(&mut self, state: Vector) -> Result<Vector> {
        let Equation::Derivative(fmu) = &mut self.equation else { return Ok(state) };
        fmu.set_state(&state)?;
        fmu.switch_inputs(&Vector::zeros(self.operating_inputs.len()))?;
        Ok(fmu.peek()?.rows(0, state.len()).into())
    }

    /// The rest state next to `state` and the linear part there. Where a whole line of states is at
    /// rest, as with an integrator, the steps are the shortest ones.
    pub fn solve(mut self, mut state: Vector) -> Result<Option<(Vector, Linear)>> {
        let states = state.len();
        for _ in 0..MAX_STEPS {
            state = self.enter(state)?;
            let change = self.change(&state)?;
            let slopes = self.slopes(&state)?;
            let scales = self.setup.scales(&state);
            let scaled = slopes.view((0, 0), (states, states)) * Matrix::from_diagonal(&scales);
            // A fast state's change is large for a small distance, and so is its rounding.
            let weights = Vector::from_fn(states, |i, _| 1.0 / (scaled.row(i).amax() + scales[i]));
            let drift = |change: &Vector| change.component_mul(&weights).norm();
            let flat = FLAT * self.noise().cbrt().powi(2);
            let inverse = pseudo_inverse(Matrix::from_diagonal(&weights) * scaled, flat);
            let Some(inverse) = inverse.filter(|_| is_finite(&slopes)) else { return Ok(None) };
            let step = -(inverse * change.component_mul(&weights)).component_mul(&scales);

            let is_still = drift(&change) <= super::rest::get_rest_tolerance(self.setup);
            let is_done = step.component_div(&scales).norm() <= self.noise();
            let mut better = None;
            // Once still, only a whole step can be more than noise.
            let tries = if is_done {
                0
            } else if is_still {
                1
            } else {
                MOST_HALVINGS
            };
            for share in (0..tries).map(|halvings| 0.5f64.powi(halvings)) {
                let trial = &state + &step * share;
                if drift(&self.change(&trial)?) < (1.0 - 0.1 * share) * drift(&change) {
                    better = Some(trial);
                    break;
                }
            }
            match better {
                Some(better) => state = better,
                None if is_still => return Ok(Some((state, self.linear(slopes)?))),
                None => break,
            }
        }
        Ok(None)
    }

    fn linear(&self, mut slopes: Matrix) -> Result<Linear> {
        let states = self.setup.states.len();
        if let Equation::Derivative(_) = self.equation {
            return Linear::sampled(&slopes, states, 1.0);
        }
        (0..states).for_each(|i| slopes[(i, i)] += 1.0);
        Ok(Linear::new(&slopes, states))
    }
}
