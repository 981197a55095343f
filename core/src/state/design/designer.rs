//! The steps of a design: check, propose, certify, bound the energy from below, remark.

use super::{Design, DesignMethod, Designer, Proposal, Task};
use crate::design::pipeline::Pipeline;
use crate::design::proof::verdict::{Guarantee, check_signal};
use crate::design::search::effort::estimate_relative_work;
use crate::design::search::optimiser::{FiniteTime, OptimisedSignal};
use crate::design::search::steps_trial::{TRIAL_ROUNDS, add_steps_trial, find_reached_radius};
use crate::input::{InputFamily, Signals};
use crate::numerics::parallel::in_pool;
use crate::progress::Stage;
use crate::sdp::SdpBackend;
use crate::state::proof::certified::Certified;
use crate::state::proof::estimator::{GammaBoundEstimator, Request, certifier_for, check_prior};
use crate::state::search::diagnosis::Diagnosis;
use crate::state::search::flaws::check_settling;
use crate::{Error, Matrix, Objective, Problem, Result, Setting, Weight};

/// The seconds of a design over the fourth power of the regressors, as it has about as many plants.
const BASE_SECONDS: f64 = 1e-5;
/// The seconds of each step over the third power of the regressors.
const SECONDS_PER_STEP: f64 = 1.2e-7;
/// The cost of a step that does not depend on the size, added to that third power.
const STEP_OVERHEAD: f64 = 500.0;

#[cfg(feature = "clarabel")]
impl Default for Designer<'_> {
    /// The finite-time method on a multisine, proved by `robust_lmi`.
    fn default() -> Self {
        use crate::input::Multisine;
        use crate::sdp::Clarabel;
        use crate::state::proof::estimator::RobustLmi;
        static FAMILY: Multisine =
            Multisine { frequencies: None, frequencies_hz: None, band_hz: None };
        Self::new(&FiniteTime::DEFAULT, &FAMILY, &RobustLmi { max_cells: None }, &Clarabel::DEFAULT)
    }
}

impl<'a> Designer<'a> {
    /// Creates a designer from its parts. It reports progress to [`Problem::monitor`].
    pub fn new(
        method: &'a dyn DesignMethod,
        family: &'a dyn InputFamily,
        estimator: &'a dyn GammaBoundEstimator,
        solver: &'a dyn SdpBackend,
    ) -> Self {
        Self { method, family, estimator, solver }
    }

    /// Finds what is wrong with the problem or the settings, without doing any of the work.
    pub fn check(&self, problem: &Problem) -> Result<()> {
        self.prepare(problem).map(drop)
    }

    /// About how many seconds [`plan`](Self::plan) takes on two cores of a desktop computer. It
    /// goes by the sizes alone, and can be off by a factor of three.
    pub fn expected_seconds(&self, problem: &Problem) -> Result<f64> {
        let (setting, _, signals) = self.prepare(problem)?;
        let regressors = setting.prior.centre().regressors() as f64;
        let steps = setting.steps as f64;
        let usual = BASE_SECONDS * regressors.powi(4)
            + SECONDS_PER_STEP * (regressors.powi(3) + STEP_OVERHEAD) * steps;
        let is_limited = !setting.outputs.is_empty() || problem.objective != Objective::Energy;
        let searches = self.method.get_optimiser_rounds().is_some();
        Ok(usual
            * estimate_relative_work(searches && matches!(signals, Signals::Span(_)), is_limited)
            + self.method.expected_seconds(problem, self.family)
            + self.estimator.expected_seconds(&setting))
    }

    /// The checked problem in its loop, and the signals to choose from.
    pub(super) fn prepare(&self, problem: &Problem) -> Result<(Setting, Weight, Signals)> {
        let (setting, goal) = problem.in_loop()?;
        self.method.check(problem, self.family)?;
        self.solver.check()?;
        self.estimator
            .check(Request::Certifier { limits_states: setting.has_uncertain_outputs() })?;
        check_prior(self.estimator, &setting)?;
        self.method.check_estimator(problem, self.family, self.estimator)?;
        let centre = problem.prior.centre();
        let Problem { experiment, input_scales, limits, .. } = problem;
        let signals = self.family.signals(experiment, centre.inputs())?;
        let signals = signals.in_scaled_units(input_scales).within(limits, experiment.steps);
        signals.check_freedom(centre.regressors(), centre.inputs())?;
        Ok((setting, goal, signals))
    }

    /// Designs a signal, and certifies it as it is returned.
    pub fn plan(&self, problem: &Problem) -> Result<Design> {
        let (setting, goal, signals) = self.prepare(problem)?;
        let attempt = || self.attempt(problem, &setting, &goal, &signals);
        // Another method stays on its caller's thread, whose local state it may rely on.
        let outcome =
            if self.method.get_optimiser_rounds().is_some() { in_pool(attempt) } else { attempt() };
        let outcome = outcome.map_err(|error| {
            let signal =
                &signals.first(setting.prior.centre().inputs(), setting.steps, setting.seed);
            let diagnosis =
                Diagnosis { setting: &setting, goal: &goal, estimator: self.estimator, signal };
            self.with_steps_trial(diagnosis.explain(error), problem)
        });
        // Searches end early when they are cancelled, so nothing that they gave may be returned.
        problem.monitor.check().and(outcome)
    }

    fn attempt(
        &self,
        problem: &Problem,
        setting: &Setting,
        goal: &Weight,
        signals: &Signals,
    ) -> Result<Design> {
        check_settling(setting)?;
        let built = certifier_for(self.estimator, setting);
        let certifier = built.as_deref().map_err(Error::clone);
        let task = Task {
            problem,
            setting,
            goal,
            designer: *self,
            certifier: certifier.clone().map(|certifier| certifier.draft().unwrap_or(certifier)),
            signals,
            is_trial: false,
        };
        let proposal = match signals {
            Signals::Fixed(signal) => Proposal::fixed(signal.clone()),
            _ => self.method.propose(&task)?,
        };
        let Proposal { signal, scalable, iterations, convergence, spectral, scenarios } = proposal;
        if scalable {
            certifier.clone()?;
        }
        let certified = &Certified { certifier, ..task.get_evaluator() };
        let proposal = OptimisedSignal { signal, round_count: iterations, convergence, scenarios };
        let published = spectral.as_ref().map(|details| &details.bounds.claim);
        let pipeline = Pipeline { proof: certified, surrogate: certified };
        let verified = pipeline
            .finish_design(proposal, scalable, published, &|it| task.report_progress(it))?;
        Ok(Design::new(verified, spectral))
    }

    fn with_steps_trial(&self, error: Error, problem: &Problem) -> Error {
        let method = FiniteTime::with_max_iterations(TRIAL_ROUNDS);
        let designer = Designer { method: &method, ..*self };
        let lengthen = |factor: usize| {
            let mut longer = Problem { objective: Objective::Accuracy, ..problem.clone() };
            longer.experiment.steps *= factor;
            if problem.step_bound.is_some() {
                longer.disturbance_energy *= factor as f64;
            }
            designer.check(&longer).is_ok().then_some(longer)
        };
        let find_radius = |problem: &Problem| {
            let (setting, goal, signals) = designer.prepare(problem)?;
            let certifier = certifier_for(designer.estimator, &setting)?;
            let task = Task {
                problem,
                setting: &setting,
                goal: &goal,
                designer,
                certifier: Ok(certifier.draft().unwrap_or(&*certifier)),
                signals: &signals,
                is_trial: true,
            };
            find_reached_radius(&task.get_evaluator(), &method.propose(&task)?.signal)
        };
        add_steps_trial(error, problem.experiment.steps, lengthen, find_radius)
    }
}

/// Says whether `signal` (inputs × steps) guarantees the goal of `problem`, and what gain it needs.
pub fn judge(
    problem: &Problem,
    estimator: &dyn GammaBoundEstimator,
    signal: &Matrix,
) -> Result<Guarantee> {
    let (setting, goal) = problem.in_loop()?;
    check_signal(signal, (setting.prior.centre().inputs(), setting.steps), &problem.limits)?;
    setting.monitor.report(Stage::Certifying, 0, None)?;
    check_settling(&setting)?;
    let diagnosis = Diagnosis { setting: &setting, goal: &goal, estimator, signal };
    let certifier = certifier_for(estimator, &setting).map_err(|error| diagnosis.explain(error))?;
    let certified = &Certified {
        problem,
        setting: &setting,
        goal: &goal,
        estimator,
        certifier: Ok(&*certifier),
    };
    Pipeline { proof: certified, surrogate: certified }.certify_signal(signal, 1.0)
}
