//! The results of one experiment's steps in scaled units, and their assembly into a report.

use tarex_core::bounds::GuaranteeKind;
use tarex_core::{Budget, Matrix, ParameterSet, Weight};
use tarex_sim::Record;

use super::bode::Sets;
use super::estimate::Estimate;
use super::plan::Plan;
use crate::config::resolve::state::{Prior, StateDesignJob};
use crate::config::{Channels, physical};
use crate::workflow::context::{Context, Report};
use crate::workflow::result::{
    Assumption, Baselines, Conclusion, Controller, Excursion, Feedback, Findings, Guarantee,
    ModelFindings, Note, Recording, Rows, StateBound, StateFindings, StateGoal, StatePrior,
    StateSimulation, Verdict,
};

/// The result of each step that a command has.
#[derive(Default)]
pub struct Round {
    pub prior: Option<Prior>,
    pub goal: Option<Weight>,
    pub budget: Option<Budget>,
    pub plan: Option<Plan>,
    pub simulation: Option<Simulation>,
    pub estimate: Option<Estimate>,
    pub baselines: Option<Baselines>,
    pub controller: Option<Control>,
    /// The notes that follow those of the steps.
    pub notes: Vec<Note>,
}

/// A simulated experiment.
pub struct Simulation {
    pub record: Record,
    pub exceeded_limit: Option<Excursion>,
    /// The comparison of the estimate with the true plant.
    pub truth: StateSimulation,
}

/// A state feedback for the identified set; without a set, only a note.
pub struct Control {
    pub figures: Option<Controller>,
    pub notes: Vec<Note>,
}

pub fn recording(channels: &Channels, states: &Matrix, inputs: &Matrix) -> Recording {
    Recording {
        measured: physical(states, &channels.measured),
        inputs: physical(inputs, &channels.inputs),
    }
}

impl Round {
    pub fn from_plan(job: &StateDesignJob, plan: Plan) -> Self {
        let (prior, goal) = (plan.prior.clone(), job.goal.clone());
        Self { prior, goal, budget: job.budget, plan: Some(plan), ..Self::default() }
    }

    /// Returns the identified set.
    pub fn get_set(&self) -> Option<&ParameterSet> {
        self.estimate.as_ref()?.figures.set.as_ref()
    }

    /// Reports this round as the last, after the `earlier` ones.
    pub fn into_report(self, context: &Context, earlier: Vec<Self>) -> Report {
        let (plan, estimate) = (self.plan.as_ref(), self.estimate.as_ref());
        let conclusion = estimate.map(|it| &it.conclusion).or(plan.map(|it| &it.conclusion));
        let mut rounds = earlier.iter().chain(Some(&self));
        let verdict = Verdict {
            exceeded_limit: rounds
                .find_map(|round| round.simulation.as_ref()?.exceeded_limit.clone()),
            lacks_controller: self
                .controller
                .iter()
                .flat_map(|it| &it.figures)
                .any(|it| it.gain.is_none()),
            objections: estimate.map_or(Vec::new(), |estimate| estimate.objections.clone()),
            ..conclusion.cloned().unwrap_or(Conclusion::Pilot).into()
        };
        let assumptions = self.assumptions().into_iter().chain(context.conventions()).collect();
        let notes = (plan.iter().flat_map(|plan| &plan.notes))
            .chain(estimate.iter().flat_map(|estimate| &estimate.notes))
            .chain(self.controller.iter().flat_map(|controller| &controller.notes))
            .chain(&self.notes)
            .cloned()
            .collect();
        let figures = estimate.map(|estimate| &estimate.figures);
        let sample_time = figures.and_then(|it| it.sample_time).or(context.sample_time);
        let sets = Sets {
            estimate: figures.map(|figures| &figures.scaled_model),
            identified: self.get_set(),
            prior: self.prior.as_ref().map(|prior| &prior.set),
            physical: self.prior.as_ref().and_then(|prior| prior.physical.as_ref()),
            goal: self.goal.as_ref(),
            truth: self.simulation.as_ref().map(|simulation| &simulation.truth.scaled_truth),
        };
        let uncertainty = figures.and_then(|figures| figures.sample_time_uncertainty);
        let bode = sets.bode(&context.channels, sample_time.unwrap_or(1.0), uncertainty);
        let into_findings = |round: Self| round.into_findings(&context.channels);
        let earlier_rounds = earlier.into_iter().map(into_findings).collect();
        let findings = Findings { bode, earlier_rounds, ..into_findings(self) };
        Report { verdict, findings, notes, assumptions }
    }

    fn assumptions(&self) -> Vec<Assumption> {
        let mut assumptions = vec![Assumption::StateModel];
        assumptions.extend(self.budget.map(|budget| Assumption::DisturbanceEnergy(budget.energy)));
        let promising =
            self.plan.as_ref().filter(|plan| plan.guarantee.kind != GuaranteeKind::None);
        match self.prior.as_ref().map(|prior| (&prior.set, &prior.physical)) {
            Some((_, Some(physical))) => {
                assumptions
                    .push(Assumption::InRanges { radius: physical.radius().map(Weight::radius) });
            }
            Some((set, None)) if promising.is_some() => {
                assumptions.push(Assumption::InPrior(set.weight().radius()));
            }
            _ => {}
        }
        let from_rest =
            |plan: &Plan| Assumption::PlayedFromRest { under_feedback: plan.feedback.is_some() };
        assumptions.extend(promising.map(from_rest));
        let settling_steps = promising.and_then(|plan| plan.guarantee.signal.as_ref());
        let settling_steps = settling_steps.and_then(|judgement| judgement.settling_steps);
        assumptions.extend(settling_steps.map(Assumption::DisturbanceAfterSignal));
        assumptions
    }

    fn prediction(&self, channels: &Channels) -> Option<Recording> {
        let plan = self.plan.as_ref()?;
        let centre = self.prior.as_ref()?.set.centre();
        let open_loop = || Matrix::zeros(centre.inputs(), centre.states());
        let gain = plan.feedback.clone().unwrap_or_else(open_loop);
        let regressors = centre.under_feedback(&gain).respond(&plan.signal, None);
        let states: Matrix = regressors.rows(0, centre.states()).into();
        Some(recording(channels, &states, &(gain * &states + &plan.signal)))
    }

    fn into_findings(self, channels: &Channels) -> Findings {
        let guarantee = match (&self.plan, self.get_set()) {
            (Some(plan), _) => plan.guarantee.clone(),
            (None, Some(set)) => {
                Guarantee { radius: Some(set.weight().radius()), ..Guarantee::of_data() }
            }
            (None, None) => Guarantee::none(),
        };
        let prediction = self.prediction(channels);
        let gain = self.plan.as_ref().and_then(|plan| plan.feedback.as_ref());
        let mut specific = StateFindings {
            feedback: gain.map(|gain| Feedback { gain: Rows(channels.physical_gain(gain)) }),
            prior: self.prior.map(|Prior { set, physical }| StatePrior {
                parameters: physical.map(|prior| {
                    prior
                        .parameters()
                        .iter()
                        .map(|it| (it.name().into(), [it.low(), it.high()]))
                        .collect()
                }),
                centre: channels.physical_model(set.centre()).into(),
                weight: Rows(set.weight().matrix()),
                radius: set.weight().radius(),
                set,
            }),
            goal: self.goal.map(|scaled| StateGoal {
                weight: Rows(scaled.matrix()),
                radius: scaled.radius(),
                scaled,
            }),
            disturbance: self
                .budget
                .map(|it| StateBound { energy: it.energy, per_step: it.per_step }),
            states: channels.measured.clone(),
            baselines: self.baselines,
            controller: self.controller.and_then(|controller| controller.figures),
            ..StateFindings::default()
        };
        let mut findings = Findings::new(channels, guarantee, ModelFindings::State(Box::default()));
        (findings.design, findings.prediction) = (self.plan.map(|plan| plan.design), prediction);
        if let Some(Simulation { record, truth, .. }) = self.simulation {
            specific.simulation = Some(truth);
            findings.log = Some(recording(channels, &record.states, &record.inputs));
        }
        if let Some(estimate) = self.estimate {
            (specific.estimate, findings.data) = (Some(estimate.figures), estimate.data);
            (findings.comparison, findings.validation) = (estimate.comparison, estimate.validation);
        }
        Findings { model: ModelFindings::State(Box::new(specific)), ..findings }
    }
}
