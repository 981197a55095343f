//! From a problem to a signal with its guarantee. A method proposes; only a certifier promises.

pub mod baseline;
mod designer;
mod estimators;
mod parameter_goal;
pub mod spectral;

use std::fmt::Debug;

pub use designer::judge;
use spectral::SpectralDetails;

use super::proof::certified::Certified;
use super::proof::estimator::{Certifier, GammaBoundEstimator};
use super::search::scenarios::PlantScenarios;
use crate::design::pipeline::VerifiedSignal;
use crate::design::proof::verdict::Guarantee;
use crate::design::search::optimiser::{FiniteTime, OptimisedSignal};
use crate::design::search::remarks::Remark;
use crate::input::{InputFamily, Signals};
use crate::progress::{Progress, Stage};
use crate::sdp::SdpBackend;
use crate::{Matrix, Problem, Result, Setting, Weight};

/// A way to choose a signal, chosen in YAML by `method.type`.
#[typetag::serde(tag = "type")]
#[expect(unused_variables, reason = "default methods ignore their arguments")]
pub trait DesignMethod: Debug + Send + Sync {
    /// Proposes a signal. Whatever it proposes is then checked by the certifier.
    fn propose(&self, task: &Task) -> Result<Proposal>;

    /// Checks the method's settings against the problem, without designing.
    fn check(&self, problem: &Problem, family: &dyn InputFamily) -> Result<()> {
        Ok(())
    }

    /// Checks the estimator's settings for what this method asks of it, beyond a certifier.
    fn check_estimator(
        &self,
        problem: &Problem,
        family: &dyn InputFamily,
        estimator: &dyn GammaBoundEstimator,
    ) -> Result<()> {
        Ok(())
    }

    /// About how many seconds its own search takes, for [`Designer::expected_seconds`]. That counts
    /// the default method's already.
    fn expected_seconds(&self, problem: &Problem, family: &dyn InputFamily) -> f64 {
        0.0
    }

    /// Returns its maximum number of rounds in each phase, if it only runs the built-in optimiser.
    /// Output-error models need such a method.
    fn get_optimiser_rounds(&self) -> Option<usize> {
        None
    }
}

/// The parts that make a design.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Designer<'a> {
    /// Chooses the signal.
    pub method: &'a dyn DesignMethod,
    /// The signals to choose from.
    pub family: &'a dyn InputFamily,
    /// Answers for the prior's uncertainty.
    pub estimator: &'a dyn GammaBoundEstimator,
    /// Solves semidefinite programs.
    pub solver: &'a dyn SdpBackend,
}

/// What a [`DesignMethod`] works with.
pub struct Task<'a> {
    /// The problem as it was stated.
    pub problem: &'a Problem,
    /// The problem for the regressors (x, v).
    pub setting: &'a Setting,
    /// The goal for the regressors (x, v).
    pub goal: &'a Weight,
    /// The other parts.
    pub designer: Designer<'a>,
    /// A certifier to steer by, or why there is none.
    pub certifier: Result<&'a dyn Certifier>,
    signals: &'a Signals,
    /// Whether it only serves the advice after a failure.
    is_trial: bool,
}

impl Task<'_> {
    /// Tells the observer how far the design has come. Fails if it has been cancelled.
    pub fn report(&self, stage: Stage, done: usize, total: Option<usize>) -> Result<()> {
        self.report_progress(Progress { stage, done, total, share: None })
    }

    fn report_progress(&self, progress: Progress) -> Result<()> {
        if self.is_trial {
            return self.setting.monitor.report(Stage::Diagnosing, 0, None);
        }
        self.setting.monitor.tell(progress)
    }

    fn get_evaluator(&self) -> Certified<'_> {
        let Self { problem, setting, goal, .. } = *self;
        Certified {
            problem,
            setting,
            goal,
            estimator: self.designer.estimator,
            certifier: self.certifier.clone(),
        }
    }
}

#[typetag::serde(name = "finite_time")]
impl DesignMethod for FiniteTime {
    fn check(&self, _: &Problem, _: &dyn InputFamily) -> Result<()> {
        self.check_rounds()
    }

    fn get_optimiser_rounds(&self) -> Option<usize> {
        Some(self.max_iterations)
    }

    fn propose(&self, task: &Task) -> Result<Proposal> {
        if matches!(task.signals, Signals::Span(_)) {
            task.certifier.clone()?;
        }
        let report = |progress| task.report_progress(progress);
        let OptimisedSignal { signal, round_count, convergence, scenarios } =
            self.optimise_signal(&task.get_evaluator(), task.signals, &report)?;
        Ok(Proposal { iterations: round_count, convergence, scenarios, ..Proposal::shape(signal) })
    }
}

/// A method's signal, not yet certified.
#[derive(Debug, Clone)]
pub struct Proposal {
    /// Inputs × steps.
    pub signal: Matrix,
    /// Whether only its shape matters, so that the certifier sets its scale.
    pub scalable: bool,
    /// The rounds or iterations taken.
    pub iterations: usize,
    /// The energy that each assessed iterate needed, with its iteration.
    pub convergence: Vec<(usize, f64)>,
    spectral: Option<SpectralDetails>,
    scenarios: Option<PlantScenarios>,
}

impl Proposal {
    /// A signal whose scale is left to the certifier.
    pub fn shape(signal: Matrix) -> Self {
        Self {
            signal,
            scalable: true,
            iterations: 0,
            convergence: Vec::new(),
            spectral: None,
            scenarios: None,
        }
    }

    /// A signal to be judged as it stands.
    pub fn fixed(signal: Matrix) -> Self {
        Self { scalable: false, ..Self::shape(signal) }
    }
}

/// A signal and what is known about it.
#[derive(Debug, Clone)]
pub struct Design {
    /// The excitation v, inputs × steps.
    pub signal: Matrix,
    /// What is promised for exactly this signal.
    pub guarantee: Guarantee,
    /// Under this feedback, no signal meets the condition that the proof checks with less energy.
    pub floor: f64,
    /// The rounds or iterations taken.
    pub iterations: usize,
    /// The energy that each assessed iterate needed, with its iteration.
    pub convergence: Vec<(usize, f64)>,
    /// The published method's own figures.
    pub spectral: Option<SpectralDetails>,
    /// What the user should know.
    pub remarks: Vec<Remark>,
}

impl Design {
    pub(crate) fn new(verified: VerifiedSignal, spectral: Option<SpectralDetails>) -> Self {
        let VerifiedSignal { signal, guarantee, lower_bound, round_count, convergence, remarks } =
            verified;
        let (floor, iterations) = (lower_bound, round_count);
        Self { signal, guarantee, floor, iterations, convergence, spectral, remarks }
    }

    /// Σ‖v_k‖².
    pub fn energy(&self) -> f64 {
        self.signal.norm_squared()
    }

    /// The largest |v|.
    pub fn peak(&self) -> f64 {
        self.signal.amax()
    }
}
