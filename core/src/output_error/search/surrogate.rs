//! The surrogate for output-error models: searches for a list of goals, and for the limits.

use std::cell::Cell;

use super::box_signal::surrogate::ParameterSurrogate;
use super::channels::{Channel, smooth};
use super::goal::{DEFAULT_SAFETY_FACTOR, GoalSurrogate, JointScenarios, raise_safety_factor};
use super::peak_models::PeakSearch;
use super::response_surrogate::ResponseSurrogate;
use crate::design::proof::evaluator::{Evaluator, ProblemContext};
use crate::design::proof::limits::LimitChecker;
use crate::design::search::remarks::Diagnostics;
use crate::design::search::smooth_limits::SmoothLimits;
use crate::design::search::surrogate::{MAX_USAGE, Minimiser, Surrogate};
use crate::output_error::proof::signal::goal::{find_joint_multiple, join_gains};
use crate::output_error::proof::signal_prover::SignalProver;
use crate::{LimitKind, Matrix, Output, Result};

/// The fraction of the default evaluations that a descent gets. The rest would gain under 1%.
const EVALUATION_FRACTION: f64 = 0.5;

pub(crate) struct SignalSurrogate<'a> {
    prover: &'a SignalProver<'a>,
    goals: Vec<&'a dyn GoalSurrogate>,
    peak_search: &'a dyn PeakSearch,
    /// The safety factor on the peak of each uncertain output.
    peak_factors: Vec<Cell<f64>>,
}

impl<'a> SignalSurrogate<'a> {
    pub fn for_response(prover: &'a SignalProver<'a>, response: &'a ResponseSurrogate<'a>) -> Self {
        Self::new(prover, vec![response], response)
    }

    pub fn for_box(
        prover: &'a SignalProver<'a>,
        parameters: &'a ParameterSurrogate<'a>,
        response: Option<&'a ResponseSurrogate<'a>>,
    ) -> Self {
        let mut goals: Vec<&dyn GoalSurrogate> = vec![parameters];
        goals.extend(response.map(|it| it as &dyn GoalSurrogate));
        Self::new(prover, goals, parameters.search)
    }

    fn new(
        prover: &'a SignalProver<'a>,
        goals: Vec<&'a dyn GoalSurrogate>,
        peak_search: &'a dyn PeakSearch,
    ) -> Self {
        let peak_factors = vec![Cell::new(DEFAULT_SAFETY_FACTOR); prover.error_responses.len()];
        Self { prover, goals, peak_search, peak_factors }
    }

    /// Estimates the proof's bound on each uncertain output's response to `signal`.
    fn estimate_peaks(&self, signal: &Matrix) -> Result<Vec<f64>> {
        if signal.amax() == 0.0 || self.peak_factors.is_empty() {
            return Ok(vec![0.0; self.peak_factors.len()]);
        }
        let peaks = match self.prover.response.and_then(|it| it.create_loop_peaks(signal)) {
            Some(loop_peaks) => loop_peaks.iter().map(|it| it.find_peak()).collect(),
            None => self.peak_search.find_peaks(signal)?,
        };
        Ok(peaks.iter().zip(&self.peak_factors).map(|(peak, factor)| peak * factor.get()).collect())
    }
}

impl Evaluator for SignalSurrogate<'_> {
    fn get_context(&self) -> ProblemContext<'_> {
        self.prover.get_context()
    }

    fn get_goal_radius(&self) -> f64 {
        self.prover.get_goal_radius()
    }

    fn compute_gain(&self, signal: &Matrix, multiple: f64) -> Result<f64> {
        join_gains(self.goals.iter().map(|goal| goal.compute_gain(signal, multiple)))
    }

    fn find_multiple(&self, signal: &Matrix) -> Result<Option<f64>> {
        find_joint_multiple(&self.goals, signal).map(Some)
    }

    fn bound_outputs(&self, signal: &Matrix) -> Result<Matrix> {
        Ok(self.prover.build_envelope(&self.estimate_peaks(signal)?))
    }
}

impl<'a> Surrogate for SignalSurrogate<'a> {
    type Scenarios = JointScenarios<'a>;

    fn create_scenario_set(&self) -> Result<Self::Scenarios> {
        let sets = self.goals.iter().filter_map(|&goal| goal.create_scenario_set().transpose());
        sets.collect::<Result<_>>().map(JointScenarios)
    }

    /// The goal is relative, so one input may need a thousand times as much as another.
    fn get_minimiser(&self) -> Minimiser {
        let evaluation_fraction = EVALUATION_FRACTION;
        Minimiser { is_long_signal: false, evaluation_fraction, scales_inputs: true }
    }

    fn confirm_signal(&self, signal: &Matrix) -> Result<bool> {
        // A sample's claim holds only for a signal that is independent of it.
        let is_sampled = self.prover.sampling.is_some();
        let response_prover = self.prover.response.map(SignalProver::for_response);
        let prover = if is_sampled { response_prover.as_ref() } else { Some(self.prover) };
        let Some(prover) = prover else { return Ok(true) };
        let limits = LimitChecker::new(prover)?;
        let usage = limits.compute_usage(&limits.compute_envelope(signal)?).0
            * prover.compute_gain(signal, 1.0)?;
        if usage > MAX_USAGE {
            self.goals.iter().try_for_each(|goal| goal.calibrate_to_proof(signal))?;
        }
        if usage > MAX_USAGE && !is_sampled {
            let peaks = prover.bound_peaks(signal)?.into_iter().zip(self.estimate_peaks(signal)?);
            for (factor, (bound, estimate)) in self.peak_factors.iter().zip(peaks) {
                raise_safety_factor(factor, bound / estimate);
            }
        }
        Ok(usage <= MAX_USAGE)
    }

    /// An output is limited for each of the models that peak highest, or for the nominal loop.
    fn smooth_limits(&self, signal: &Matrix, _: &Matrix, _: &Matrix) -> Result<SmoothLimits> {
        let SignalProver { layouts, error_responses, .. } = self.prover;
        let mut peaks = self.estimate_peaks(signal)?.into_iter().zip(error_responses);
        let mut channels = Vec::new();
        for &Output { kind, channel, limit, uncertain, error_peak, .. } in
            self.get_context().outputs
        {
            let limit = limit - error_peak;
            match (kind, layouts[0].closed.as_ref().filter(|_| uncertain)) {
                (_, Some(closed)) => channels.extend(peaks.next().map(|(peak, error_response)| {
                    Channel::in_loop(closed, kind, limit, layouts[0].settling_steps)
                        .using(peak / (limit - error_response), signal)
                })),
                (LimitKind::Input, _) => channels.push(Channel::input(channel, limit)),
                (LimitKind::InputRate, _) => channels.push(Channel::rate(channel, limit)),
                (LimitKind::State | LimitKind::Output, _) => {
                    let (layout, limit) =
                        (layouts[channel], limit / self.peak_factors[channel].get());
                    for model in &self.peak_search.find_peak_models(signal)?[channel] {
                        let parameters = model.parameters.as_slice();
                        let settling_steps = layout.settling_steps;
                        channels.push(Channel::output(
                            &layout.orders,
                            parameters,
                            limit,
                            settling_steps,
                        ));
                    }
                }
            }
        }
        Ok(smooth(channels, signal.nrows(), signal.ncols()))
    }

    fn smooth_peak(&self) -> Result<SmoothLimits> {
        let ProblemContext { inputs, steps, .. } = self.get_context();
        let closed = self.prover.layouts[0].closed.as_ref();
        let added = (0..inputs).filter(|_| closed.is_none_or(|it| it.feedback.setpoint.is_none()));
        let total = closed.map(|it| Channel::in_loop(it, LimitKind::Input, 1.0, 0));
        let channels = added.map(|input| Channel::input(input, 1.0)).chain(total);
        Ok(smooth(channels.collect(), inputs, steps))
    }
}

impl Diagnostics for SignalSurrogate<'_> {
    fn is_met_by_prior(&self, multiple: f64) -> bool {
        self.goals.iter().all(|goal| goal.is_met_by_prior(multiple))
    }

    fn search_margin(&self, signal: &Matrix, multiple: f64) -> Result<f64> {
        match join_gains(self.goals.iter().map(|goal| goal.search_gain(signal, multiple))) {
            Err(error) if error.is_uncertifiable() => Ok(0.0),
            gain => Ok(gain?.powi(-2)),
        }
    }
}
