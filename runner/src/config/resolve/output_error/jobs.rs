//! All that each command needs for an output-error model.

use tarex_core::design::Designer;
use tarex_core::disturbance::ErrorBound;
use tarex_core::output_error::{
    ErrorFilter, Goal, KnownOrders, Nuisance, OutputPrior, Problem, TransferModel,
};
use tarex_core::{Experiment, Limits, Matrix, Objective};
use tarex_sim::{Realisation, Rig};

use super::controller::{FeedbackJob, PidJob, feedback, signal_channels};
use super::fitting::FitSettings;
use super::parts;
use super::physical::PhysicalJob;
use super::prior::priors;
use crate::config::Entry;
use crate::config::channels::{Channel, Channels};
use crate::config::error::{Error, Result};
use crate::config::resolve::ParameterGoal;
use crate::config::resolve::common::Resolver;

/// The default rms of a simulated error, as a fraction of its bound.
const DEFAULT_ERROR_FRACTION: f64 = 0.8;

/// A controller has to cover the alternative models of whatever orders the next log favours. A
/// signal for models with this many more numerator terms has the frequencies that separate those.
const EXTRA_TERMS_FOR_CONTROL: usize = 5;

/// What is known and wanted of the model.
#[derive(Clone)]
pub struct IdentifyJob<'a> {
    pub channels: Channels,
    pub orders: Vec<KnownOrders>,
    /// `None` leaves it to the prior and the data.
    pub stable: Option<bool>,
    pub prior: Option<Vec<OutputPrior>>,
    /// In place of that, equations in physical parameters.
    pub physical: Option<PhysicalJob>,
    /// Why the config's prior is not used, if it does not fit the logs.
    pub unusable_prior: Option<Error>,
    /// What the config states of the response.
    pub goal: Option<Goal>,
    pub controller: Option<PidJob>,
    pub feedback: Option<FeedbackJob>,
    /// What `goal.control` needs of a signal.
    pub for_control: Option<Goal>,
    /// For each output, the inputs whose paths to it the goal is about.
    pub paths: Vec<Vec<usize>>,
    pub bound: Option<ErrorBound>,
    pub nuisances: Vec<Nuisance>,
    pub fitting: FitSettings,
    /// The share by which the logs leave the sample time open.
    pub sample_time_uncertainty: Option<f64>,
    /// The inputs that a signal leaves out, because they are only measured.
    pub resting: Vec<String>,
    pub designer: Designer<'a>,
    pub seed: u64,
}

/// A signal to design or to judge.
#[derive(Clone)]
pub struct DesignJob<'a> {
    pub model: IdentifyJob<'a>,
    /// Those that the signal is written in.
    pub signal_channels: Vec<Channel>,
    pub experiment: Experiment,
    pub limits: Limits,
    /// `limits.output_drift` for each output.
    pub output_drift: Vec<f64>,
    pub objective: Objective,
    /// A waveform of given amplitude, if there is no prior or no goal to judge it by.
    pub pilot: Option<Matrix>,
    /// The same, if there are both.
    pub waveform: Option<Matrix>,
    /// About how long the design takes.
    pub seconds: f64,
}

pub struct RunJob<'a> {
    pub design: DesignJob<'a>,
    /// In physical units.
    pub rig: Rig<'a>,
    pub realisation: Realisation,
    /// The rms of each output's simulated error.
    pub error_rms: Vec<f64>,
    /// For each output, the filter after which the simulated error has that rms.
    pub error_filters: Vec<ErrorFilter>,
    /// The sample index and the size of each simulated load step.
    pub load_steps: Vec<(usize, f64)>,
}

impl<'a> IdentifyJob<'a> {
    pub fn new(resolver: &Resolver<'a>, channels: Channels) -> Result<Self> {
        let sections = resolver.sections;
        let orders = parts::orders(sections, &channels)?;
        let prior = priors(sections, &channels, &orders);
        let mut paths = parts::paths(sections, &channels)?;
        let controller = PidJob::if_asked(resolver, &channels)?;
        if let Some(job) = controller.as_ref().filter(|job| job.share.is_some()) {
            paths.fill(Vec::new());
            paths[job.output].push(job.input);
        }
        Ok(Self {
            physical: PhysicalJob::if_asked(resolver, &channels, &orders)?,
            unusable_prior: prior.as_ref().err().cloned(),
            prior: prior.ok().flatten(),
            goal: parts::goal(resolver)?.map(|goal| goal.on_paths(&paths)),
            bound: parts::bound(sections, &channels)?,
            paths,
            controller,
            for_control: None,
            feedback: feedback(resolver, &channels)?,
            stable: sections
                .model
                .as_ref()
                .and_then(|it| it.stable)
                .or(sections.feedback.as_ref().map(|_| false)),
            nuisances: sections.data().list_nuisances(),
            fitting: FitSettings::new(resolver, &channels)?,
            sample_time_uncertainty: None,
            resting: Vec::new(),
            designer: resolver.designer()?,
            seed: sections.seed,
            channels,
            orders,
        })
    }

    /// The same, for a command that cannot do without a prior that is given.
    pub fn strict(resolver: &Resolver<'a>, channels: Channels) -> Result<Self> {
        let job = Self::new(resolver, channels)?;
        job.unusable_prior.clone().map_or(Ok(job), Err)
    }

    /// The same job for the inputs that a signal drives.
    fn of_signal(mut self) -> Result<Self> {
        let driven = self.channels.driven();
        let resting = self.channels.inputs.iter().filter(|input| input.measured_only);
        self.resting = resting.map(|input| input.name.clone()).collect();
        if self.resting.is_empty() {
            return Ok(self);
        }
        if let Some(job) = &mut self.physical {
            job.equations = job.equations.of_inputs(&driven)?;
        }
        for input in self.paths.iter_mut().flatten() {
            *input = driven.binary_search(input).map_err(|_| {
                let name = &self.channels.inputs[*input].name;
                let message = format!(
                    "names `{name}`, which is `measured_only`, so no signal can reach that goal; \
                     leave that path out"
                );
                Error::at_key("goal.paths", message)
            })?;
        }
        if let Some(job) = &mut self.controller {
            job.input = driven.partition_point(|&input| input < job.input);
        }
        self.channels = self.channels.of_signal()?;
        self.goal = self.goal.map(|goal| goal.of_inputs(&driven));
        for counts in self.orders.iter_mut().flat_map(|it| [&mut it.nb, &mut it.nk]).flatten() {
            *counts = driven.iter().map(|&input| counts[input]).collect();
        }
        for prior in self.prior.iter_mut().flatten() {
            *prior = prior.of_inputs(&driven)?;
        }
        Ok(self)
    }

    /// The same job, with what `goal.control` comes to for its prior.
    pub fn aimed(mut self) -> Result<Self> {
        let enclosed = self
            .physical
            .as_ref()
            .filter(|it| self.share().is_some() && !it.equations.is_black_box());
        let priors = enclosed.map(PhysicalJob::priors).transpose()?;
        if let Some((job, priors)) =
            self.controller.as_ref().zip(priors.as_ref().or(self.prior.as_ref()))
        {
            self.for_control = job.goal(priors)?;
        }
        Ok(self)
    }

    /// `goal.parameters`.
    pub fn parameter_goal(&self) -> Option<&ParameterGoal> {
        self.physical.as_ref().map(|it| &it.goal).filter(|goal| !goal.is_empty())
    }

    /// Whether there is a prior and a goal to judge a signal by.
    fn can_judge(&self) -> bool {
        let has_goal =
            self.goal.is_some() || self.for_control.is_some() || self.parameter_goal().is_some();
        has_goal && (self.prior.is_some() || self.physical.is_some())
    }

    /// The nominal model of each output, if there is a prior.
    pub fn nominal(&self) -> Option<Vec<TransferModel>> {
        let of_priors = self
            .prior
            .as_ref()
            .map(|all| all.iter().map(|it| it.models.nominal().clone()).collect());
        of_priors.or_else(|| self.physical.as_ref()?.equations.nominal().ok())
    }

    /// The goal that a signal is for.
    pub fn signal_goal(&self) -> Option<&Goal> {
        // Beside parameters, a band with no half-width only says where to report the response.
        let counts = |goal: &&Goal| goal.response.is_some() || self.parameter_goal().is_none();
        self.for_control.as_ref().or(self.goal.as_ref().filter(counts))
    }

    /// The half-width that `goal.control` needs at each of its frequencies.
    pub fn half_widths_for_control(&self) -> Vec<f64> {
        let Some((goal, job)) = self.for_control.as_ref().zip(self.controller.as_ref()) else {
            return Vec::new();
        };
        let leeways =
            (0..goal.frequencies_hz.len()).map(|at| goal.leeway(job.output, job.input, at));
        leeways.filter_map(|leeway| Some(leeway * goal.response?)).collect()
    }

    /// `goal.control`.
    pub fn share(&self) -> Option<f64> {
        self.controller.as_ref()?.share
    }

    /// The bound on each output's rms before there is a log; `None` if it is not known.
    pub fn planned_rms(&self) -> Option<Vec<f64>> {
        let residual = |at: usize| self.prior.as_ref()?[at].residual_rms;
        let bound = self.bound.as_ref()?;
        (0..self.channels.measured.len()).map(|at| bound.rms(at, residual(at))).collect()
    }

    /// The least-energy problem with no limits, in scaled units.
    pub fn problem(&self, experiment: Experiment) -> Result<Problem> {
        if self.prior.is_none() && self.physical.is_none() {
            let message = "is missing; name the result of `identify` in `prior: {from: \
                           result.json}`, or start with a pilot signal: `input: {type: prbs, \
                           amplitude: 1}`";
            return Err(Error::at_key("prior", message));
        }
        let goal = self.signal_goal().cloned();
        if goal.is_none() && self.parameter_goal().is_none() {
            return Err(missing_goal());
        }
        let Some(rms) = self.planned_rms() else {
            return Err(Error::missing("disturbance.rms", "disturbance: {type: output, rms: 0.1}"));
        };
        let scales = self.channels.input_scales();
        let of_outputs: Vec<f64> = self.channels.measured.iter().map(|it| it.scale).collect();
        let rms: Vec<f64> = rms.iter().zip(&of_outputs).map(|(rms, scale)| rms / scale).collect();
        let mut problem = if let Some(job) = &self.physical {
            let equations = job.equations.scaled(&of_outputs, &scales)?;
            Problem::from_equations(equations, &rms, job.goal.half_widths(1.0), goal, experiment)?
        } else {
            let terms = if self.for_control.is_some() { EXTRA_TERMS_FOR_CONTROL } else { 0 };
            let mut outputs = Vec::new();
            for ((prior, rms), scale) in self.prior.iter().flatten().zip(rms).zip(of_outputs) {
                outputs.push(prior.to_sensor(terms, rms, scale, &scales)?);
            }
            Problem::with_goal(outputs, goal.ok_or_else(missing_goal)?, experiment)
        };
        for (index, sensor) in problem.outputs.iter_mut().enumerate() {
            let of_prior = self.prior.as_ref().is_some_and(|priors| priors[index].allows_unstable);
            sensor.allows_unstable = self.stable.map_or(of_prior, |is_stable| !is_stable);
        }
        problem.feedback =
            self.feedback.map(|it| it.to_loop().scaled(self.channels.measured[0].scale, scales[0]));
        problem.input_scales = scales;
        problem.nuisances.clone_from(&self.nuisances);
        problem.filters = self.get_planned_filters(experiment.sample_time)?;
        problem.seed = self.seed;
        Ok(problem)
    }
}

fn missing_goal() -> Error {
    Error::missing("goal", "goal: {band_hz: [0.01, 1], response: 0.05}")
}

impl<'a> DesignJob<'a> {
    pub fn to_design(resolver: &Resolver<'a>) -> Result<Self> {
        let channels = parts::channels_of_config(resolver, true)?;
        let mut job = Self::new(resolver, channels, resolver.experiment()?)?;
        job.waveform = resolver.waveform(&job.model.channels, &job.experiment, &job.limits)?;
        let is_open = job.model.physical.as_ref().is_some_and(|it| {
            let is_in_loop = job.model.feedback.is_some() && !it.goal.is_empty();
            job.model.planned_rms().is_none() || is_in_loop || it.lacks_sampling(resolver.sections)
        });
        if !job.model.can_judge() || is_open {
            job.pilot = job.waveform.take();
        }
        if job.pilot.is_some() {
            return Ok(job);
        }
        let problem = job.problem()?;
        if job.waveform.is_none() {
            if !job.has_goal() && job.objective != Objective::Accuracy {
                let message = "is missing; give the half-width that you need, such as 0.05 for \
                               ±5%, or set `objective: accuracy` for the best within the limits";
                return Err(Error::at_key("goal.response", message));
            }
            job.seconds = job.model.designer.expected_seconds_output_error(&problem)?;
        }
        Ok(job)
    }

    pub fn to_certify(resolver: &Resolver<'a>, channels: Channels, steps: usize) -> Result<Self> {
        let job = Self::new(resolver, channels, resolver.experiment_of(steps)?)?;
        job.problem()?;
        Ok(job)
    }

    fn new(resolver: &Resolver<'a>, channels: Channels, experiment: Experiment) -> Result<Self> {
        let resolver = resolver.or_sampled_at(Some(experiment.sample_time));
        let limits = resolver.sections.limits.as_ref();
        Ok(Self {
            limits: resolver.limits(&channels.of_signal()?)?,
            output_drift: limits
                .unwrap_or(&Default::default())
                .get_output_drift(channels.measured.len())?,
            signal_channels: signal_channels(&resolver, &channels)?.inputs,
            model: IdentifyJob::strict(&resolver, channels)?.of_signal()?.aimed()?,
            objective: resolver.sections.objective,
            pilot: None,
            waveform: None,
            seconds: 0.0,
            experiment,
        })
    }

    /// Those of the limits that are on the signal itself.
    pub fn signal_limits(&self) -> Limits {
        let mut limits = self.limits.clone();
        if self.model.feedback.is_some_and(|it| it.added_to == Entry::Setpoint) {
            (limits.input, limits.input_rate) = (None, None);
        }
        limits
    }

    /// Whether the goal names any half-width.
    pub fn has_goal(&self) -> bool {
        self.model.signal_goal().is_some_and(|it| it.response.is_some())
            || self.model.parameter_goal().is_some()
    }

    pub fn problem(&self) -> Result<Problem> {
        let mut problem = self.model.problem(self.experiment)?;
        problem.limits = self.limits.clone();
        problem.objective = self.objective;
        let drifts = self.output_drift.iter().zip(&self.model.channels.measured);
        for (sensor, (drift, channel)) in problem.outputs.iter_mut().zip(drifts) {
            sensor.max_drift = drift * self.experiment.sample_time / channel.scale;
        }
        Ok(problem)
    }
}

fn rig<'a>(resolver: &Resolver<'a>, channels: &Channels) -> Result<Rig<'a>> {
    let rig = resolver.physical_rig()?;
    let (outputs, inputs) = (rig.sensors().nrows(), rig.truth().inputs());
    if outputs == channels.measured.len() && inputs == channels.inputs.len() {
        return Ok(rig.driven_by(&channels.driven()));
    }
    let remedy = if resolver.sections.has_fmu_plant() {
        "Choose the FMU's variables in `plant.outputs` and `plant.inputs`".into()
    } else {
        format!(
            "Say what the sensors measure in `plant.C`, with a row for each output and a column \
             for each of the {} states",
            rig.truth().states()
        )
    };
    let message = format!(
        "has {outputs} output(s) and {inputs} input(s), but the model has {} and {}. {remedy}",
        channels.measured.len(),
        channels.inputs.len()
    );
    Err(Error::at_key("plant", message))
}

impl<'a> RunJob<'a> {
    pub fn new(resolver: &Resolver<'a>) -> Result<Self> {
        let design = DesignJob::to_design(resolver)?;
        let channels = &design.model.channels;
        let simulation = &resolver.sections.simulation;
        let share = if simulation.disturbance == Realisation::Adversarial {
            1.0
        } else {
            DEFAULT_ERROR_FRACTION
        };
        let error_rms = match (&simulation.rms, design.model.planned_rms()) {
            (Some(rms), _) => parts::for_each_output("simulation.rms", rms, channels)?,
            (None, Some(bounds)) => bounds.iter().map(|bound| share * bound).collect(),
            (None, None) => vec![0.0; channels.measured.len()],
        };
        let Experiment { steps, sample_time, .. } = design.experiment;
        let to_load_step = |&[time, size]: &[f64; 2]| {
            let duration = steps as f64 * sample_time;
            let message = format!(
                "must list [time, size], with a time from 0 to {duration} s and a finite size"
            );
            let is_valid =
                (0.0..=duration).contains(&time) && size.abs() <= tarex_core::capacity::LARGEST;
            is_valid
                .then_some(((time / sample_time).round() as usize, size))
                .ok_or_else(|| Error::at_key("simulation.load_steps", message))
        };
        let planned_filters = design.model.get_planned_filters(sample_time)?;
        Ok(Self {
            load_steps: simulation.load_steps.iter().map(to_load_step).collect::<Result<_>>()?,
            error_filters: planned_filters
                .into_iter()
                .map(|it| if simulation.rms.is_some() { ErrorFilter::default() } else { it })
                .collect(),
            rig: rig(resolver, &parts::channels_of_config(resolver, true)?)?,
            realisation: simulation.disturbance,
            error_rms,
            design,
        })
    }
}

/// Checks every section that is there, and gives the design job if they add up to one.
pub fn review<'a>(resolver: &Resolver<'a>) -> Result<Option<DesignJob<'a>>> {
    let sections = resolver.sections;
    let channels = parts::channels_of_config(resolver, true)?;
    let model = IdentifyJob::strict(resolver, channels.clone())?;
    resolver.limits(&channels.of_signal().unwrap_or_else(|_| channels.clone()))?;
    if sections.plant().is_some() {
        rig(resolver, &channels)?;
    }
    if let Some(rms) = &sections.simulation.rms {
        parts::for_each_output("simulation.rms", rms, &channels)?;
    }
    if sections.experiment.steps.is_none() {
        return Ok(None);
    }
    let is_judged = model.can_judge() || (model.prior.is_some() && model.share().is_some());
    let waveform =
        resolver.waveform(&channels.of_signal()?, &resolver.experiment()?, &Limits::default())?;
    let is_pilot = waveform.is_some() && (!is_judged || model.physical.is_some());
    // A black box that is only identified needs no `scenario`.
    let is_unsampled = model.physical.as_ref().is_some_and(|it| it.lacks_sampling(sections));
    let is_complete = is_pilot || (is_judged && model.planned_rms().is_some() && !is_unsampled);
    is_complete.then(|| DesignJob::to_design(resolver)).transpose()
}
