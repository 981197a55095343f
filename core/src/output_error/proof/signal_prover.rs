//! The certified evaluator for output-error models: a list of goals, and the limits.

use super::box_signal::prover::ParameterProver;
use super::signal::goal::{GoalEvaluator, find_joint_multiple, join_gains};
use super::signal::layout::Layout;
use super::signal::memo::Memo;
use super::signal::peak_driver::PeakProver;
use super::signal::prover::ResponseProver;
use crate::design::proof::claim::{Claim, Sampling};
use crate::design::proof::evaluator::{CertifiedEvaluator, Evaluator, ProblemContext};
use crate::design::proof::response::ResponseBound;
use crate::{Matrix, Objective, Output, Result};

pub(crate) struct SignalProver<'a> {
    goals: Vec<&'a dyn GoalEvaluator>,
    /// With a box of parameters, its prior consists of ellipsoids around the box's models.
    pub response: Option<&'a ResponseProver<'a>>,
    /// The terms, if a sample replaces the proofs over the box.
    pub sampling: Option<Sampling>,
    /// One for each measured output.
    pub layouts: Vec<&'a Layout>,
    /// For each uncertain output, what the output error can add to it through a loop.
    pub error_responses: Vec<f64>,
    context: ProblemContext<'a>,
    goal_radius: f64,
    has_box: bool,
    /// Whether the signal may not be scaled, so that the limits are claims to decide.
    is_fixed: bool,
    peak_prover: &'a dyn PeakProver,
    peaks: Memo<Vec<f64>>,
}

impl<'a> SignalProver<'a> {
    pub fn for_response(response: &'a ResponseProver<'a>) -> Self {
        Self {
            goals: vec![response],
            response: Some(response),
            sampling: None,
            layouts: response.settings.iter().map(|setting| &setting.layout).collect(),
            error_responses: response.error_responses.clone(),
            context: response.problem.get_context(&response.limited),
            goal_radius: response.problem.response,
            has_box: false,
            is_fixed: response.is_fixed,
            peak_prover: response,
            peaks: Memo::default(),
        }
    }

    /// The box bounds the outputs, since it is tighter than the prior of the `response`.
    pub fn for_box(
        parameters: &'a ParameterProver<'a>,
        response: Option<&'a ResponseProver<'a>>,
    ) -> Self {
        let setting = parameters.setting;
        let mut goals: Vec<&dyn GoalEvaluator> = vec![parameters];
        goals.extend(response.map(|it| it as &dyn GoalEvaluator));
        let mut sampling = setting.sampling;
        // A black box's ellipsoids have a sample of their own, which may leave out other points.
        if let Some(terms) = &mut sampling
            && response.is_some()
            && setting.equations.is_black_box()
        {
            terms.delta = (2.0 * terms.delta).min(1.0);
            terms.beta = (2.0 * terms.beta).min(1.0);
        }
        Self {
            goals,
            response,
            sampling,
            layouts: setting.layouts.iter().collect(),
            error_responses: vec![0.0; setting.limited.iter().filter(|it| it.uncertain).count()],
            context: setting.problem.get_context(&setting.limited),
            goal_radius: setting.radius,
            has_box: true,
            is_fixed: parameters.is_fixed,
            peak_prover: parameters,
            peaks: Memo::default(),
        }
    }

    /// Bounds each uncertain output's response to `signal`, from rest until it settles.
    pub fn bound_peaks(&self, signal: &Matrix) -> Result<Vec<f64>> {
        let amplitude = signal.amax();
        if amplitude == 0.0 || self.error_responses.is_empty() {
            return Ok(vec![0.0; self.error_responses.len()]);
        }
        let get_claim = |(output, error_response): (&Output, &f64)| {
            self.is_fixed.then_some((output.limit - output.error_peak - error_response) / amplitude)
        };
        let uncertain = self.context.outputs.iter().filter(|output| output.uncertain);
        let claims: Vec<_> = uncertain.zip(&self.error_responses).map(get_claim).collect();
        let bounds = self.peaks.get(signal, |unit| self.peak_prover.bound_peaks(unit, &claims))?;
        Ok(bounds.into_iter().map(|bound| bound * amplitude).collect())
    }

    /// Returns the envelope in which each uncertain output has its entry of `peaks` at every step.
    pub fn build_envelope(&self, peaks: &[f64]) -> Matrix {
        let mut totals = peaks.iter().zip(&self.error_responses).map(|(peak, error)| peak + error);
        let bounds = self.context.outputs.iter().map(|it| it.uncertain.then(|| totals.next())?);
        let bounds: Vec<f64> = bounds.map(|bound| bound.unwrap_or(0.0)).collect();
        Matrix::from_fn(bounds.len(), self.context.steps + 1, |row, _| bounds[row])
    }
}

impl Evaluator for SignalProver<'_> {
    fn get_context(&self) -> ProblemContext<'_> {
        self.context
    }

    fn get_goal_radius(&self) -> f64 {
        self.goal_radius
    }

    fn compute_gain(&self, signal: &Matrix, multiple: f64) -> Result<f64> {
        join_gains(self.goals.iter().map(|goal| goal.compute_gain(signal, multiple)))
    }

    fn find_multiple(&self, signal: &Matrix) -> Result<Option<f64>> {
        find_joint_multiple(&self.goals, signal).map(Some)
    }

    fn bound_outputs(&self, signal: &Matrix) -> Result<Matrix> {
        Ok(self.build_envelope(&self.bound_peaks(signal)?))
    }
}

impl CertifiedEvaluator for SignalProver<'_> {
    fn get_claim(&self) -> Claim {
        match self.sampling {
            Some(sampling) => Claim::probabilistic("scenario", sampling),
            None => Claim::proved("branch_and_bound"),
        }
    }

    fn get_settling_steps(&self) -> usize {
        self.layouts[0].settling_steps
    }

    /// The best accuracy of a fixed signal is the one that it has.
    fn find_unscaled_multiple(&self, signal: &Matrix) -> Result<f64> {
        match self.context.objective {
            Objective::Accuracy => find_joint_multiple(&self.goals, signal),
            _ => Ok(1.0),
        }
    }

    fn is_proportional(&self) -> bool {
        !self.has_box
    }

    fn bound_response(&self, signal: &Matrix) -> Option<ResponseBound> {
        let bound = self.response?.bound_response(signal).ok()?;
        Some(ResponseBound { settling_steps: self.get_settling_steps(), ..bound })
    }
}
