//! What a signal guarantees for equations in a box of physical parameters, and the proof.
//!
//! The claim: whatever the output errors are, any two points of the box that both fit the record
//! differ by at most twice the half-width in each parameter of the goal.

pub(crate) mod contrast;
mod peaks;
pub(crate) mod prover;

use super::signal::layout::Layout;
use super::signal::region::ON_THE_CIRCLE;
use crate::design::proof::claim::Sampling;
use crate::error::ParameterError;
use crate::margins::MAX_STABLE_MODULUS;
use crate::output_error::model::problem::Physical;
use crate::output_error::{Equations, ModelError, Problem};
use crate::parameters::goal::Targets;
use crate::parameters::points::probes;
use crate::{Error, Output, Result};

/// All that the claim depends on, but for the signal.
pub(crate) struct BoxSetting<'a> {
    pub problem: &'a Problem,
    pub equations: &'a Equations,
    pub targets: Targets,
    pub sampling: Option<Sampling>,
    pub limited: Vec<Output>,
    /// One for each output.
    pub layouts: Vec<Layout>,
    /// The goal's error as one number: the widest share that it allows.
    pub radius: f64,
}

impl<'a> BoxSetting<'a> {
    pub fn new(problem: &'a Problem, physical: &'a Physical) -> Result<Self> {
        let Physical { equations, half_widths, sampling } = physical;
        let mut limited = problem.check()?;
        if problem.feedback.is_some() {
            let message = "is not designed for under feedback, or for a black box in a loop; state \
                           the goal on the response, or test in open loop";
            return Err(Error::invalid("goal.parameters", message));
        }
        if equations.is_black_box() && sampling.is_none() {
            return ParameterError::BlackBoxNeedsSampling.fail();
        }
        let targets = Targets::new(equations.parameters(), &equations.varying, half_widths)?;
        if problem.frequencies_hz.is_empty() && targets.open(1.0).is_empty() {
            return ParameterError::RangesMeetGoal.fail();
        }
        let modulus = equations.nominal()?[0].poles()[0].norm();
        if modulus > 1.0 + ON_THE_CIRCLE.sqrt() {
            return ModelError::UnstableNominal { output: 0, modulus }.fail();
        }
        crate::error::sized("outputs", &problem.outputs, equations.orders().len())?;
        let layouts = (0..problem.outputs.len()).map(|output| Layout::new(problem, output, None));
        let mut layouts = layouts.collect::<Result<Vec<_>>>()?;
        let allows_unstable = problem.outputs.iter().any(|sensor| sensor.allows_unstable);
        let mut pole_sets = vec![equations.nominal()?[0].poles()];
        if allows_unstable || problem.limits.output.is_some() {
            for point in probes(equations.varying.len()) {
                pole_sets.push(equations.models(&equations.values(&point))?[0].poles());
            }
        }
        if allows_unstable && pole_sets.iter().any(|poles| poles[0].norm() > MAX_STABLE_MODULUS) {
            return ModelError::UnstablePrior { output: 0 }.fail();
        }
        if problem.limits.output.is_some() {
            let mut longest = 0;
            for layout in &layouts {
                longest = longest.max(layout.count_settling_steps(&pole_sets)?);
            }
            layouts.iter_mut().for_each(|layout| layout.settling_steps = longest);
            problem.add_drift(&mut limited, layouts[0].horizon());
        }
        let shares =
            half_widths.iter().map(|&(at, it)| it / equations.parameters()[at].middle().abs());
        let radius =
            shares.filter(|it| it.is_finite()).reduce(f64::max).unwrap_or(problem.response);
        Ok(Self { problem, equations, targets, sampling: *sampling, limited, layouts, radius })
    }
}
