//! What a design is asked to do. It has no place for the true plant.

use crate::{Experiment, Objective};

use crate::error::positive;
use crate::experiment::limits::{Output, pad_signal};
use crate::experiment::settling::count_settling_steps;
use crate::margins;
use crate::numerics::dense::is_finite;
use crate::progress::Monitor;
use crate::state::model::dynamics::informative;
use crate::state::model::physical::PhysicalPrior;
use crate::{Error, Limits, Matrix, Model, ParameterSet, Random, Result, Weight, capacity};

/// The growth of the states over an experiment above which a model counts as diverging.
pub(crate) const MAX_STATE_GROWTH: f64 = 10.0;

/// The number of plants of the prior whose settling time is checked, beside the centre.
const SETTLING_SAMPLES: usize = 16;

/// A design problem.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Problem {
    /// The set that holds the true (A, B): θ̂ and D₀.
    pub prior: ParameterSet,
    /// The plants within `prior` that physical parameters leave, if it is their enclosing set. A
    /// design then answers for these alone; see [`Problem::set_physical_prior`].
    pub physical: Option<PhysicalPrior>,
    /// The wanted accuracy, D_des.
    pub goal: Weight,
    /// γ, the bound on Σ‖w_k‖².
    pub disturbance_energy: f64,
    /// The bound on each ‖w_k‖ that γ comes from, if there is one. It says that γ grows with the
    /// number of steps, which only the advice on a longer experiment needs to know.
    pub step_bound: Option<f64>,
    /// The length and the sample time.
    pub experiment: Experiment,
    /// K in u = Kx + v. The designed signal is v.
    pub feedback: Option<Matrix>,
    /// What the experiment must not exceed.
    pub limits: Limits,
    /// Whether the model will be fitted with a constant term. The signal then has to excite the
    /// regressors about their means.
    pub offset: bool,
    /// If the problem is in scaled units: what a waveform of given amplitude is divided by.
    pub input_scales: Vec<f64>,
    /// What to optimise.
    pub objective: Objective,
    /// Seeds every random choice.
    pub seed: u64,
    /// Hears the progress, and may cancel.
    pub monitor: Monitor,
}

/// A problem with its feedback folded in: the regressors are (x, v). Estimators work on this.
#[derive(Debug, Clone)]
pub struct Setting {
    /// The prior of the loop from v to x.
    pub prior: ParameterSet,
    /// The plants within `prior` that physical parameters leave, in the same loop.
    pub physical: Option<PhysicalPrior>,
    /// γ.
    pub disturbance_energy: f64,
    /// T.
    pub steps: usize,
    /// The steps after the signal during which the limits hold too; `None` if a limit depends on
    /// the state and the plant does not settle.
    pub settling_steps: Option<usize>,
    /// Whether the regressors count only about their means; see [`Setting::informative`].
    pub offset: bool,
    /// The limited quantities.
    pub outputs: Vec<Output>,
    /// Seeds every random choice.
    pub seed: u64,
    /// Hears the progress, and may cancel. A certifier should check it in long loops.
    pub monitor: Monitor,
}

impl Setting {
    /// The modulus of the largest pole of the prior's centre, if that grows a lot over the
    /// experiment.
    pub(crate) fn runaway_pole(&self) -> Option<f64> {
        let modulus = self.prior.centre().spectral_radius().ok()?;
        (modulus.powf(self.steps as f64) > MAX_STATE_GROWTH).then_some(modulus)
    }

    /// A setting with no limits.
    pub fn new(prior: ParameterSet, disturbance_energy: f64, steps: usize, seed: u64) -> Self {
        Self {
            prior,
            physical: None,
            disturbance_energy,
            steps,
            settling_steps: Some(0),
            offset: false,
            outputs: Vec::new(),
            seed,
            monitor: Monitor::default(),
        }
    }

    /// The part of a record that tells about (A, B): the Φ of the certified condition.
    pub fn informative(&self, record: Matrix) -> Matrix {
        informative(record, self.offset)
    }

    /// Whether some limited quantity depends on the state, so that only a certifier can bound it.
    pub fn has_uncertain_outputs(&self) -> bool {
        self.outputs.iter().any(|output| output.uncertain)
    }

    /// Returns T plus the settling steps: the last step at which the limits hold.
    pub fn get_horizon(&self) -> usize {
        self.steps + self.settling_steps.unwrap_or(0)
    }

    /// Pads `signal` with zeros, so that its record reaches the last settling step.
    pub(crate) fn pad_signal(&self, signal: &Matrix) -> Matrix {
        pad_signal(signal, self.settling_steps.unwrap_or(0))
    }

    /// Returns the longest settling time of the centre and of some plants of the prior.
    fn count_settling_steps(&self) -> Result<Option<usize>> {
        let count_steps = |plant: &Model| Ok(count_settling_steps(&plant.poles()?, self.steps));
        let mut random = Random::new(0, "settling");
        // A black box is slow to evaluate.
        let is_black_box = self.physical.as_ref().is_some_and(PhysicalPrior::is_black_box);
        let sample_count = if is_black_box { 0 } else { SETTLING_SAMPLES };
        (0..sample_count).try_fold(count_steps(self.prior.centre())?, |longest, _| {
            let steps = count_steps(&self.sample(&mut random)?);
            steps.map(|steps| longest.zip(steps).map(|(longest, steps)| longest.max(steps)))
        })
    }

    /// The same setting with a prior `factor` times as wide, for a factor up to 1.
    pub(crate) fn shrunk(&self, factor: f64) -> Result<Self> {
        let Some(physical) = &self.physical else {
            return Ok(Self { prior: self.prior.widened(factor), ..self.clone() });
        };
        let physical = physical.shrunk(factor)?;
        Ok(Self { prior: physical.enclosing_set()?, physical: Some(physical), ..self.clone() })
    }

    /// A plant drawn uniformly from the prior: from its box, if it has one.
    pub(crate) fn sample(&self, random: &mut Random) -> Result<Model> {
        match &self.physical {
            Some(physical) => physical.sample(random),
            None => Ok(self.prior.sample(random)),
        }
    }
}

impl Problem {
    /// The least-energy problem in open loop, with no limits.
    pub fn new(
        prior: ParameterSet,
        goal: Weight,
        disturbance_energy: f64,
        experiment: Experiment,
    ) -> Self {
        Self {
            prior,
            physical: None,
            goal,
            disturbance_energy,
            step_bound: None,
            experiment,
            feedback: None,
            limits: Limits::default(),
            offset: false,
            input_scales: Vec::new(),
            objective: Objective::Energy,
            seed: 0,
            monitor: Monitor::default(),
        }
    }

    /// The same for a prior on physical parameters.
    pub fn with_physical_prior(
        prior: PhysicalPrior,
        goal: Weight,
        disturbance_energy: f64,
        experiment: Experiment,
    ) -> Result<Self> {
        let enclosed = Self::new(prior.enclosing_set()?, goal, disturbance_energy, experiment);
        Ok(Self { physical: Some(prior), ..enclosed })
    }

    /// Sets `physical` to this prior, and `prior` to its enclosing set.
    pub fn set_physical_prior(&mut self, prior: PhysicalPrior) -> Result<()> {
        self.prior = prior.enclosing_set()?;
        self.physical = Some(prior);
        Ok(())
    }

    /// Whether the prior is already as tight as the goal.
    pub fn prior_meets_goal(&self) -> bool {
        self.prior_meets(1.0)
    }

    /// Whether the prior is as tight as `multiple` times the goal's error.
    pub(crate) fn prior_meets(&self, multiple: f64) -> bool {
        self.prior.weight().relative_to(&self.goal) <= multiple * (1.0 + margins::EQUAL_SETS)
    }

    /// Checks the problem, and gives its setting and its goal for the regressors (x, v).
    pub fn in_loop(&self) -> Result<(Setting, Weight)> {
        if let Some(physical) = &self.physical
            && physical.enclosing_set()? != self.prior
        {
            let message = "is not the enclosing set of the physical prior; set or clear both";
            return Err(Error::invalid("prior", message));
        }
        let centre = self.prior.centre();
        let (states, inputs) = (centre.states(), centre.inputs());
        let regressors = centre.regressors();
        let steps = Experiment::new(self.experiment.steps, self.experiment.sample_time)?.steps;
        if self.goal.order() != regressors {
            let message = format!(
                "has order {}, but must have {regressors}: states plus inputs",
                self.goal.order()
            );
            return Err(Error::invalid("goal.weight", message));
        }
        let least = regressors + usize::from(self.offset);
        if steps < least {
            let message = format!(
                "is {steps}, too few for {states} states and {inputs} inputs; use at least {least}"
            );
            return Err(Error::invalid("experiment.steps", message));
        }
        capacity::check("experiment.steps", "steps", steps, capacity::RECORD_ENTRIES / regressors)?;
        let gain = self.feedback.clone().unwrap_or_else(|| Matrix::zeros(inputs, states));
        if gain.shape() != (inputs, states) || !is_finite(&gain) {
            return Err(Error::invalid(
                "feedback.K",
                format!("must be a finite {inputs} × {states} matrix"),
            ));
        }
        let reached = centre.controllable_dimension();
        if reached < states {
            return Err(Error::invalid(
                "prior.B",
                format!(
                    "the model is uncontrollable: the inputs reach only {reached} of {states} \
                     state directions, so no signal excites the rest. Check prior.A and prior.B, \
                     add an input, or drop those states"
                ),
            ));
        }
        let mut setting = Setting {
            prior: self.prior.under_feedback(&gain)?,
            physical: self.physical.as_ref().map(|it| it.under_feedback(&gain)).transpose()?,
            disturbance_energy: positive("disturbance.bound", self.disturbance_energy)?,
            steps,
            settling_steps: Some(0),
            offset: self.offset,
            outputs: self.limits.outputs(&gain)?,
            seed: self.seed,
            monitor: self.monitor.clone(),
        };
        self.objective.check(&setting.outputs)?;
        if setting.has_uncertain_outputs() {
            setting.settling_steps = setting.count_settling_steps()?;
        }
        Ok((setting, self.goal.under_feedback(&gain)?))
    }
}
