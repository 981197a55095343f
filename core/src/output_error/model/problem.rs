//! What a design for output-error models is asked to do.

use nalgebra::DVector;

use super::goal::{Goal, Paths};
use crate::design::proof::claim::Sampling;
use crate::design::proof::evaluator::ProblemContext;
use crate::error::sized;
use crate::margins::{ERROR_CREST_FACTOR, MAX_UNFILTERED_RATIO};
use crate::numerics::vector::dot;
use crate::output_error::Nuisance;
use crate::output_error::model::polynomial::unit_impulse;
use crate::output_error::{
    Component, Equations, ErrorFilter, Feedback, ModelError, Prior, Quantity, TransferModel,
};
use crate::progress::Monitor;
use crate::{
    Error, Experiment, LimitKind, Limits, Matrix, Objective, Output, Result, capacity, positive,
};

/// How far past the Nyquist frequency rounding can put a frequency that is meant to be on it.
const NYQUIST_ROUNDING: f64 = 1e-12;

/// One measured output.
#[derive(Debug, Clone)]
pub struct Sensor {
    /// The models from the inputs to it.
    pub prior: Prior,
    /// The bound on the rms of its output error.
    pub rms: f64,
    /// Further models, of any orders, for which a limit on the output has to hold too.
    pub rivals: Vec<TransferModel>,
    /// Whether the unstable models of the prior count too. If there are any, it needs feedback.
    pub allows_unstable: bool,
    /// The largest change per step of the output at rest in open loop, as when an integrator is
    /// not at its balance. A limit on the output allows for it.
    pub max_drift: f64,
}

impl Sensor {
    /// Both are checked with the problem.
    pub fn new(prior: Prior, rms: f64) -> Self {
        Self { prior, rms, rivals: Vec::new(), allows_unstable: false, max_drift: 0.0 }
    }
}

/// A design problem for output-error models.
///
/// A signal meets its goal if any two stable models of a prior that both fit the record differ by
/// at most 2·`response`·|Ĝ| at each frequency or on the band, on each of the goal's paths. Ĝ is
/// the prior's nominal model.
///
/// The record has a row for each step, or one more, and need not start at rest.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Problem {
    /// The measured outputs, which all have the same inputs.
    pub outputs: Vec<Sensor>,
    /// The goal's frequencies.
    pub frequencies_hz: Vec<f64>,
    /// ε, the wanted half-width of the frequency response, as a share of |Ĝ|.
    pub response: f64,
    /// The length and the sample time.
    pub experiment: Experiment,
    /// What the experiment must not exceed.
    pub limits: Limits,
    /// The controller that runs meanwhile, for one input and one output. The claim is then about
    /// all models of the prior, stable or not, and the limits cover the error that the loop feeds
    /// back.
    pub feedback: Option<Feedback>,
    /// What to optimise.
    pub objective: Objective,
    /// The terms that the models will be fitted with: an offset or a trend.
    pub nuisances: Vec<Nuisance>,
    /// For each output, the filter after which its error is bounded. Missing entries are 1.
    pub filters: Vec<ErrorFilter>,
    /// If the problem is in scaled units: what a waveform of given amplitude is divided by.
    pub input_scales: Vec<f64>,
    /// The budget of each proof. More boxes can only make its bound tighter. If left out, it
    /// follows from the orders and the steps, and takes some ten seconds to use up.
    pub boxes: Option<usize>,
    /// Seeds every random choice.
    pub seed: u64,
    /// Hears the progress, and may cancel.
    pub monitor: Monitor,
    pub(crate) paths: Paths,
    /// Whether the goal holds between `frequencies_hz` too.
    pub(crate) is_band: bool,
    /// The number of trailing `frequencies_hz` that the proof has added to cover the band.
    pub(crate) added_frequency_count: usize,
    pub(crate) physical: Option<Physical>,
}

/// Equations in place of the outputs' priors, with what is wanted of their parameters.
#[derive(Debug, Clone)]
pub(crate) struct Physical {
    pub equations: Equations,
    pub half_widths: Vec<(usize, f64)>,
    /// The terms, if samples stand in for the proof.
    pub sampling: Option<Sampling>,
}

impl Problem {
    /// The least-energy problem, with no limits and no offset.
    pub fn new(
        outputs: Vec<Sensor>,
        frequencies_hz: Vec<f64>,
        response: f64,
        experiment: Experiment,
    ) -> Self {
        Self {
            outputs,
            frequencies_hz,
            response,
            experiment,
            limits: Limits::default(),
            feedback: None,
            objective: Objective::Energy,
            nuisances: Vec::new(),
            filters: Vec::new(),
            input_scales: Vec::new(),
            boxes: None,
            seed: 0,
            monitor: Monitor::default(),
            paths: Paths::default(),
            is_band: false,
            added_frequency_count: 0,
            physical: None,
        }
    }

    /// The same for a `goal` with its own paths and half-widths. If it states no half-width, the
    /// guarantee is given as a multiple of 1.
    pub fn with_goal(outputs: Vec<Sensor>, goal: Goal, experiment: Experiment) -> Self {
        let Goal { frequencies_hz, response, paths, is_band } = goal;
        Self {
            paths,
            is_band,
            ..Self::new(outputs, frequencies_hz, response.unwrap_or(1.0), experiment)
        }
    }

    /// The problem for the models of `equations`, with a bound on the `rms` of each output's error.
    ///
    /// Beside any `goal` on the response, a signal has to meet `half_widths`: each is a parameter's
    /// place, and a half-width in its own unit. Any two points of the box that both fit the record
    /// then differ by at most twice that, stable or not.
    pub fn from_equations(
        equations: Equations,
        rms: &[f64],
        half_widths: Vec<(usize, f64)>,
        goal: Option<Goal>,
        experiment: Experiment,
    ) -> Result<Self> {
        sized("rms", rms, equations.orders().len())?;
        let sensor = |(nominal, &rms)| Ok(Sensor::new(Prior::exactly(nominal)?, rms));
        let outputs =
            equations.nominal()?.into_iter().zip(rms).map(sensor).collect::<Result<_>>()?;
        let goal = goal.unwrap_or_else(|| Goal::new(Vec::new(), None));
        let physical = Some(Physical { equations, half_widths, sampling: None });
        Ok(Self { physical, ..Self::with_goal(outputs, goal, experiment) })
    }

    /// The number of inputs.
    pub fn inputs(&self) -> usize {
        self.outputs.first().map_or(0, |sensor| sensor.prior.orders().inputs())
    }

    /// Checks all but each output's own model, and gives the limited quantities.
    pub(crate) fn check(&self) -> Result<Vec<Output>> {
        let Experiment { steps, sample_time } = self.experiment;
        Experiment::new(steps, sample_time)?;
        capacity::check("outputs", "outputs", self.outputs.len(), capacity::STATES)?;
        let mut columns = 0;
        for orders in self.outputs.iter().map(|sensor| sensor.prior.orders()) {
            Quantity::Inputs.exactly(orders.inputs(), self.inputs())?;
            columns += orders.parameters() + (orders.inputs() + 1) * orders.na() + 1;
        }
        for rival in self.outputs.iter().flat_map(|sensor| &sensor.rivals) {
            Quantity::Inputs.exactly(rival.orders().inputs(), self.inputs())?;
        }
        capacity::check("experiment.steps", "steps", steps, capacity::RECORD_ENTRIES / columns)?;
        positive("goal.response", self.response)?;
        let key = "goal.frequencies_hz";
        let on_parameters = self.physical.as_ref().is_some_and(|it| !it.half_widths.is_empty());
        if !(on_parameters && self.frequencies_hz.is_empty()) {
            capacity::check(
                key,
                "frequencies",
                self.frequencies_hz.len() - self.added_frequency_count,
                capacity::LINES,
            )?;
        }
        let is_valid = |hertz: f64| (0.0..=0.5 + NYQUIST_ROUNDING).contains(&(hertz * sample_time));
        if let Some(hertz) = self.frequencies_hz.iter().rfind(|&&hertz| !is_valid(hertz)) {
            let nyquist = 0.5 / sample_time;
            let message =
                format!("{hertz} Hz must lie from 0 to {nyquist} Hz, the Nyquist frequency");
            return Err(Error::invalid(key, message));
        }
        let limited = self.limited()?;
        self.objective.check(&limited)?;
        Ok(limited)
    }

    /// Returns the error at one sample that a limit on `output` includes. Outside an error band,
    /// the error is taken to continue as white noise.
    fn get_error_peak(&self, output: usize) -> f64 {
        let mut impulse = unit_impulse(self.experiment.steps);
        self.filters.get(output).copied().unwrap_or_default().apply(&mut impulse);
        let unfiltered_ratio = dot(&impulse, &impulse).sqrt().recip().min(MAX_UNFILTERED_RATIO);
        ERROR_CREST_FACTOR * unfiltered_ratio * self.outputs[output].rms
    }

    /// Adds to each `limited` output what it can drift in open loop over `horizon` steps.
    pub(crate) fn add_drift(&self, limited: &mut [Output], horizon: usize) {
        for output in limited.iter_mut().filter(|output| output.kind == LimitKind::Output) {
            output.error_peak += self.outputs[output.channel].max_drift.abs() * horizon as f64;
        }
    }

    pub(crate) fn get_context<'a>(&'a self, limited: &'a [Output]) -> ProblemContext<'a> {
        let Self { experiment, limits, objective, seed, monitor, .. } = self;
        let (inputs, steps) = (self.inputs(), experiment.steps);
        ProblemContext {
            inputs,
            steps,
            outputs: limited,
            limits,
            objective: *objective,
            seed: *seed,
            monitor,
        }
    }

    fn limited(&self) -> Result<Vec<Output>> {
        if self.limits.state.is_some() {
            return ModelError::Unsuited { part: Component::StateLimit }.fail();
        }
        let of_inputs = Limits { output: None, ..self.limits.clone() };
        let mut limited = of_inputs.outputs(&Matrix::zeros(self.inputs(), 0))?;
        if let Some(feedback) = &self.feedback {
            if (self.outputs.len(), self.inputs()) != (1, 1) {
                let message = "is for one loop; keep one output, and one input that is driven";
                return Err(Error::invalid("feedback", message));
            }
            // A limit is on the total input, and on a signal that is added to it.
            let both = limited
                .into_iter()
                .flat_map(|own| [own.clone(), Output { uncertain: true, ..own }]);
            limited = both.filter(|it| it.uncertain || feedback.setpoint.is_none()).collect();
        }
        let Some(bounds) = &self.limits.output else { return Ok(limited) };
        let kind = LimitKind::Output;
        kind.check(bounds, self.outputs.len())?;
        limited.extend(bounds.iter().enumerate().map(|(channel, &limit)| Output {
            now: DVector::zeros(self.inputs()),
            before: DVector::zeros(self.inputs()),
            kind,
            channel,
            limit,
            uncertain: true,
            error_peak: self.get_error_peak(channel),
        }));
        Ok(limited)
    }
}
