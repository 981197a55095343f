//! All that each command needs for a state model.

use tarex_core::bounds::Request;
use tarex_core::design::Designer;
use tarex_core::physical::PhysicalPrior;
use tarex_core::progress::Monitor;
use tarex_core::{Budget, Experiment, Limits, Matrix, Objective, Problem, Weight};
use tarex_sim::{Realisation, Rig};

use super::parts::{self, ControllerJob, FeedbackChoice, Prior};
use crate::config::channels::{Channels, count_listed};
use crate::config::error::{Error, Result};
use crate::config::resolve::ParameterGoal;
use crate::config::resolve::common::Resolver;

/// A signal to design or to judge.
pub struct StateDesignJob<'a> {
    pub channels: Channels,
    pub experiment: Experiment,
    pub limits: Limits,
    pub prior: Option<Prior>,
    /// With a goal on parameters, one that meets it.
    pub goal: Option<Weight>,
    pub parameter_goal: ParameterGoal,
    pub budget: Option<Budget>,
    pub feedback: FeedbackChoice,
    pub designer: Designer<'a>,
    pub objective: Objective,
    pub offset: bool,
    pub seed: u64,
    /// A waveform of given amplitude, if there is no prior or no goal to judge it by.
    pub pilot: Option<Matrix>,
    /// About how long the design takes.
    pub seconds: f64,
}

pub struct StateRunJob<'a> {
    pub design: StateDesignJob<'a>,
    pub rig: Rig<'a>,
    pub realisation: Realisation,
    pub plays_baselines: bool,
    pub controller: Option<ControllerJob<'a>>,
    /// The ranges of the parameters, as the rounds so far have narrowed them.
    pub physical: Option<PhysicalPrior>,
}

pub struct StateIdentifyJob<'a> {
    pub goal: Option<Weight>,
    pub budget: Option<Budget>,
    /// Without parameters it is only for comparison, so its error is no reason to fail.
    pub prior: Result<Option<Prior>>,
    pub controller: Option<ControllerJob<'a>>,
}

impl<'a> StateDesignJob<'a> {
    pub fn to_design(resolver: &Resolver<'a>) -> Result<Self> {
        let channels = parts::get_config_channels(resolver)?;
        let mut job = Self::new(resolver, channels, resolver.experiment()?)?;
        if job.prior.is_none() || job.goal.is_none() {
            job.pilot = resolver.waveform(&job.channels, &job.experiment, &job.limits)?;
        }
        if job.pilot.is_none() {
            job.budget = parts::budget(resolver, &job.channels, job.experiment.steps)?;
            job.seconds = job.designer.expected_seconds(&job.problem()?)?;
        }
        Ok(job)
    }

    pub fn to_certify(resolver: &Resolver<'a>, channels: Channels, steps: usize) -> Result<Self> {
        let mut job = Self::new(resolver, channels, resolver.experiment_of(steps)?)?;
        if job.goal.is_none() {
            return Err(missing_goal());
        }
        job.budget = parts::budget(resolver, &job.channels, steps)?;
        let limits_states = job.problem()?.in_loop()?.0.has_uncertain_outputs();
        job.designer.estimator.check(Request::Certifier { limits_states })?;
        Ok(job)
    }

    fn new(resolver: &Resolver<'a>, channels: Channels, experiment: Experiment) -> Result<Self> {
        let sections = resolver.sections;
        let (prior, parameter_goal) =
            (parts::prior(resolver, &channels)?, ParameterGoal::new(sections)?);
        let physical = prior
            .as_ref()
            .and_then(|it| it.physical.as_ref())
            .filter(|_| !parameter_goal.is_empty());
        let meeting = |it: &PhysicalPrior| {
            it.goal_for(
                &parameter_goal.half_widths(1.0),
                experiment.steps,
                &*sections.bounds,
                &Monitor::default(),
            )
        };
        Ok(Self {
            goal: parts::goal(sections, &channels)?.or(physical.map(meeting).transpose()?),
            prior,
            parameter_goal,
            limits: resolver.limits(&channels)?,
            feedback: parts::feedback(sections, &channels)?,
            designer: resolver.designer()?,
            objective: sections.objective,
            offset: sections.offset(),
            seed: sections.seed,
            budget: None,
            pilot: None,
            seconds: 0.0,
            channels,
            experiment,
        })
    }

    /// A robust gain is not in it yet.
    pub fn problem(&self) -> Result<Problem> {
        let message = "is missing; add `prior: {A: …, B: …, radius: …}`, or start with a pilot \
                       signal: `input: {type: prbs, amplitude: 1}`";
        let prior = self.prior.as_ref().ok_or_else(|| Error::at_key("prior", message))?;
        let goal = match &self.goal {
            Some(goal) => goal.clone(),
            // Only its shape matters.
            None if self.objective == Objective::Accuracy => {
                Weight::from_radius(prior.set.weight().radius(), prior.set.weight().order())?
            }
            None => return Err(missing_goal()),
        };
        let example = "disturbance: {type: energy, bound: 1.0e-4}";
        let budget = self.budget.ok_or_else(|| Error::missing("disturbance", example))?;
        let mut problem = Problem::new(prior.set.clone(), goal, budget.energy, self.experiment);
        if let Some(physical) = &prior.physical {
            problem.set_physical_prior(physical.clone())?;
        }
        problem.step_bound = budget.per_step;
        problem.input_scales = self.channels.input_scales();
        problem.limits = self.limits.clone();
        problem.objective = self.objective;
        problem.offset = self.offset;
        problem.seed = self.seed;
        if let FeedbackChoice::Fixed(gain) = &self.feedback {
            problem.feedback = Some(gain.clone());
        }
        Ok(problem)
    }
}

fn missing_goal() -> Error {
    Error::missing("goal", "goal: {radius: 0.001}")
}

impl<'a> StateRunJob<'a> {
    pub fn new(resolver: &Resolver<'a>) -> Result<Self> {
        let sections = resolver.sections;
        let rig = parts::rig(resolver, &parts::channels_of_model(resolver)?)?;
        let mut design = StateDesignJob::to_design(resolver)?;
        if design.pilot.is_some() {
            design.budget = parts::budget(resolver, &design.channels, design.experiment.steps)?;
        }
        Ok(Self {
            realisation: sections.simulation.disturbance,
            plays_baselines: sections.simulation.baselines,
            controller: parts::controller(sections, &design.channels)?,
            physical: design.prior.as_ref().and_then(|prior| prior.physical.clone()),
            design,
            rig,
        })
    }
}

impl<'a> StateIdentifyJob<'a> {
    pub fn new(resolver: &Resolver<'a>, channels: &Channels, transitions: usize) -> Result<Self> {
        let sections = resolver.sections;
        // A prior around the plant belongs to simulations, and reading it could load a plugin.
        let is_for_study = sections.prior.as_ref().is_some_and(|it| it.around_plant.is_some());
        let prior = if is_for_study { Ok(None) } else { parts::prior(resolver, channels) };
        let physical = sections.prior.as_ref().filter(|prior| prior.parameters.is_some());
        if physical.is_some_and(|it| it.continuous || it.plant.is_some())
            && resolver.sample_time.is_none()
        {
            return Err(Error::missing("experiment.sample_time", "experiment: {sample_time: 0.1}"));
        }
        Ok(Self {
            goal: parts::goal(sections, channels)?,
            budget: parts::budget(resolver, channels, transitions)?,
            prior: if physical.is_some() { Ok(prior?) } else { prior },
            controller: parts::controller(sections, channels)?,
        })
    }
}

/// Checks every section that is there, and gives the design job if they add up to one.
pub fn review<'a>(resolver: &Resolver<'a>) -> Result<Option<StateDesignJob<'a>>> {
    let sections = resolver.sections;
    let has_model = sections.prior.is_some() || sections.plant().is_some();
    let states = count_listed(&sections.states, &sections.data().states);
    let channels = parts::get_config_channels(resolver)?;
    let knows_inputs = sections.inputs.is_some() || sections.data().inputs.is_some();
    if has_model || (states.is_some() && knows_inputs) {
        parts::prior(resolver, &channels)?;
        parts::goal(sections, &channels)?;
        parts::feedback(sections, &channels)?;
        parts::controller(sections, &channels)?;
        resolver.limits(&channels)?;
    }
    if sections.plant().is_some() {
        parts::rig(resolver, &channels)?;
    }
    parts::budget(resolver, &channels, sections.experiment.steps.unwrap_or(1).max(1))?;
    if sections.experiment.steps.is_none() {
        return Ok(None);
    }
    let has_aim = sections.goal.is_some() || sections.objective == Objective::Accuracy;
    let is_complete = sections.prior.is_some() && has_aim && sections.disturbance.is_some();
    let waveform = resolver.waveform(&channels, &resolver.experiment()?, &Limits::default())?;
    let is_pilot = waveform.is_some() && (sections.prior.is_none() || sections.goal.is_none());
    (is_complete || is_pilot).then(|| StateDesignJob::to_design(resolver)).transpose()
}
