//! The assembly of a round into a verdict and findings.

use tarex_core::bounds::GuaranteeKind;
use tarex_core::output_error::Coverage;
use tarex_sim::Rig;

use super::assumptions::list_assumptions;
use super::bode::plot_paths;
use super::estimate::get_coverage;
use super::pilot::predict;
use super::round::Round;
use crate::workflow::context::{Context, Report};
use crate::workflow::error::Result;
use crate::workflow::result::{
    Conclusion, Findings, Ground, Guarantee, LoopFeedback, ModelFindings, Note, OutputErrorBound,
    OutputErrorFindings, OutputErrorPrior, ResponseGoal, Verdict,
};

impl Round<'_> {
    /// Reports this round as the last, after the `earlier` ones. With a `rig`, the plots show the
    /// true response too.
    pub fn into_report(
        self,
        context: &Context,
        earlier: Vec<Self>,
        rig: Option<&Rig>,
    ) -> Result<Report> {
        let mut rounds = earlier.iter().chain(Some(&self));
        let exceeded_limit =
            rounds.find_map(|round| round.simulation.as_ref()?.exceeded_limit.clone());
        let verdict = Verdict { exceeded_limit, ..self.build_verdict() };
        let assumptions = list_assumptions(context, &self);
        let doubts =
            context.circumstances.doubts_on_prior.iter().filter(|_| self.depends_on_prior());
        let notes = (self.plan.iter().flat_map(|plan| &plan.notes))
            .chain(self.estimate.iter().flat_map(|estimate| &estimate.notes))
            .chain(&self.notes)
            .cloned()
            .chain(doubts.copied().map(Note::DoubtfulPrior))
            .collect();
        let bode = plot_paths(&self, rig)?;
        let earlier_rounds = earlier.into_iter().map(Self::into_findings).collect();
        let findings = Findings { bode, earlier_rounds, ..self.into_findings() };
        Ok(Report { verdict, findings, notes, assumptions })
    }

    /// The verdict is about the last step. In `run`, a controller counts only if it is the goal.
    fn build_verdict(&self) -> Verdict {
        let models = self.get_models();
        let (mut conclusion, mut objections) = match (&self.estimate, &self.plan) {
            (Some(estimate), _) => (estimate.conclusion.clone(), estimate.objections.clone()),
            (None, Some(plan)) => (plan.conclusion.clone(), plan.objections.clone()),
            (None, None) => (Conclusion::Controlled, Vec::new()),
        };
        let mut paths = Vec::new();
        if self.controller.as_ref().is_some_and(|controller| controller.coverage.is_some())
            && (self.plan.is_none() || self.job.share().is_some())
        {
            conclusion = Conclusion::Controlled;
            // The controller is proved for the alternative models too.
            objections.retain(|objection| !matches!(objection.ground, Ground::Rival { .. }));
        } else if get_coverage(models).is_some() {
            let outputs = self.estimate.iter().flat_map(|estimate| &estimate.figures.outputs);
            paths.extend(outputs.flat_map(|it| &it.paths).filter(|path| path.in_goal).cloned());
        }
        Verdict {
            assumed_bound: self.get_residual_multiple(),
            has_single_move: !self.uses_earlier_logs()
                && models.iter().any(|it| it.records.inputs() == 1 && it.records.has_single_move()),
            error_band_hz: self.get_error_band(0).filter(|_| self.job.channels.measured.len() == 1),
            controller: self.controller.clone().map(Box::new),
            objections,
            paths,
            ..conclusion.into()
        }
    }

    /// Returns the guarantee of the signal, or else of the sets. With a controller, its `kind` is
    /// about that.
    fn build_guarantee(&self) -> Guarantee {
        let is_proved = get_coverage(self.get_models()).is_some_and(|it| it != Coverage::Searched);
        let mut guarantee = match (&self.plan, &self.estimate) {
            (Some(plan), _) => plan.guarantee.clone(),
            (None, Some(estimate)) if is_proved => {
                Guarantee { response: estimate.figures.response, ..Guarantee::of_data() }
            }
            _ => Guarantee::none(),
        };
        if let Some(controller) = &self.controller {
            guarantee.signal_kind = guarantee.signal.is_some().then_some(guarantee.kind);
            guarantee.kind =
                if controller.is_proved() { GuaranteeKind::Proved } else { GuaranteeKind::None };
        }
        guarantee
    }

    fn describe_goal(&self) -> Option<ResponseGoal> {
        let (goal, control) = (self.job.signal_goal().or(self.job.goal.as_ref()), self.job.share());
        let frequencies_hz = goal.map(|goal| goal.frequencies_hz.clone());
        Some(ResponseGoal {
            response: goal.and_then(|goal| goal.response),
            half_widths: self.job.half_widths_for_control(),
            frequencies_hz: frequencies_hz.or(control.map(|_| Vec::new()))?,
            control,
        })
    }

    fn into_findings(self) -> Findings {
        let (job, times_residual) = (&self.job, self.get_residual_multiple());
        let to_prior =
            |models: Vec<_>| OutputErrorPrior { outputs: models.iter().map(Into::into).collect() };
        let mut specific = OutputErrorFindings {
            prior: job.nominal().map(to_prior),
            goal: self.describe_goal(),
            disturbance: self.get_bounds().map(|rms| OutputErrorBound { rms, times_residual }),
            outputs: job.channels.measured.clone(),
            ..OutputErrorFindings::default()
        };
        let placeholder = ModelFindings::OutputError(Box::default());
        let mut findings = Findings::new(&job.channels, self.build_guarantee(), placeholder);
        if let Some(plan) = self.plan {
            specific.feedback = job.feedback.map(|feedback| LoopFeedback {
                gains: feedback.pid.to_gains(),
                added_to: feedback.added_to,
                sensitivity: plan.certificate.and_then(|it| it.response?.loop_peak),
            });
            specific.pilot = plan.pilot;
            findings.prediction = predict(job, &plan.design.signal);
            (findings.design, findings.signal_channels) = (Some(plan.design), plan.channels);
        }
        if let Some(simulation) = self.simulation {
            (specific.simulation, findings.log) = (Some(simulation.truth), Some(simulation.log));
        }
        if let Some(estimate) = self.estimate {
            (specific.estimate, findings.data) = (Some(estimate.figures), estimate.data);
            (findings.comparison, findings.validation) = (estimate.comparison, estimate.validation);
        }
        specific.controller = self.controller;
        Findings { model: ModelFindings::OutputError(Box::new(specific)), ..findings }
    }
}
