//! The certifier for a box of physical parameters: a search says what to claim, and a subdivision
//! proves it.

mod slack_schedule;
mod statements;

use std::sync::{Mutex, MutexGuard, PoisonError};

use statements::{BoxProblem, Excites, StaysWithin};

use super::{Certifier, ROBUST_LMI_NAME};
use crate::design::proof::claim::Claim;
use crate::error::ParameterError;
use crate::margins::SAME_SHAPE;
use crate::state::model::physical::PhysicalPrior;
use crate::state::proof::candidates::Candidates;
use crate::state::proof::certified::DRAFT_RESERVE;
use crate::{FailureMode, Infeasibility, Matrix, PriorDefect, Result, Setting, Weight, shaped};

/// The default budget for a small model. Spending it all takes a few minutes on two cores.
const MAX_DEFAULT_CELLS: usize = 100_000;
/// The multiplications of a proof with the default budget. Larger models get fewer cells.
const DEFAULT_WORK: f64 = 2e11;
/// The smallest default budget.
const MIN_DEFAULT_CELLS: usize = 2000;
/// The seconds for each multiplication that a cell's work counts.
const SECONDS_PER_MULTIPLICATION: f64 = 5e-10;
/// The cells along one physical parameter that a proof usually needs.
const TYPICAL_CELLS_PER_AXIS: f64 = 4.0;

/// The certifier, which owns its surrogate.
pub(crate) struct Subdivided(CellSurrogate);

/// Approximates the proofs by searches while a signal is optimised.
struct CellSurrogate {
    prover: CellProver,
    /// The factors by which the proofs are expected to exceed the searches.
    safety_factors: Mutex<SafetyFactors>,
}

#[derive(Clone)]
struct SafetyFactors {
    gain: f64,
    /// One for each output.
    envelope: Vec<f64>,
}

struct CellProver {
    problem: BoxProblem,
    /// The most cells of one proof.
    budget: usize,
    /// The latest shape at a peak of 1, with its goal and its gain. It serves for its multiples.
    latest: Mutex<Option<(Matrix, Weight, f64)>>,
    /// The envelope with no signal, which every look at the limits starts from.
    at_rest: Mutex<Option<Matrix>>,
}

impl Subdivided {
    pub fn new(
        setting: &Setting,
        prior: &PhysicalPrior,
        budget: Option<usize>,
        candidates: &'static dyn Candidates,
    ) -> Result<Self> {
        if prior.is_black_box() {
            return ParameterError::BlackBoxNeedsSampling.fail();
        }
        // No cell around such a plant could ever be proved.
        let found = candidates.uncontrollable(setting, prior)?;
        if let Some(distance) = found {
            let flaws = vec![PriorDefect::Uncontrollable { distance }];
            return Err(Infeasibility::FlawedPrior { flaws, symptom: FailureMode::NoGain }.error());
        }
        // A model that runs away needs ever smaller cells, and feedback is the remedy.
        let budget = budget.or(setting.runaway_pole().map(|_| MIN_DEFAULT_CELLS));
        let prover = CellProver {
            problem: BoxProblem { setting: setting.clone(), prior: prior.clone(), candidates },
            budget: budget.unwrap_or_else(|| default_budget(prior, setting.steps)),
            latest: Mutex::default(),
            at_rest: Mutex::default(),
        };
        let safety_factors =
            SafetyFactors { gain: 1.0, envelope: vec![1.0; setting.outputs.len()] };
        Ok(Self(CellSurrogate { prover, safety_factors: Mutex::new(safety_factors) }))
    }

    pub fn expected_seconds(prior: &PhysicalPrior, steps: usize, budget: Option<usize>) -> f64 {
        let budget = budget.unwrap_or_else(|| default_budget(prior, steps));
        let cells = TYPICAL_CELLS_PER_AXIS.powi(prior.dimension() as i32).min(budget as f64);
        SECONDS_PER_MULTIPLICATION * cells * cell_work(prior, steps)
    }
}

/// Fewer cells where each costs more. It depends on sizes alone, never on the clock.
fn default_budget(prior: &PhysicalPrior, steps: usize) -> usize {
    ((DEFAULT_WORK / cell_work(prior, steps)) as usize).clamp(MIN_DEFAULT_CELLS, MAX_DEFAULT_CELLS)
}

/// The multiplications of one cell.
fn cell_work(prior: &PhysicalPrior, steps: usize) -> f64 {
    let (states, width) = prior.centre().parameters().shape();
    let terms = (prior.dimension() + 1) * (prior.dimension() + 2) / 2;
    let monomials = width * (width + 1) / 2;
    let per_state = terms * (terms + 4 * width) + 2 * monomials * monomials;
    per_state as f64 * (states * steps) as f64
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl CellProver {
    /// Proves `statement` on the prior's box. Returns the slack that the proof needed.
    fn prove(&self, statement: &mut impl slack_schedule::Statement) -> Result<f64> {
        let BoxProblem { setting, prior, .. } = &self.problem;
        slack_schedule::prove(statement, prior.cell(), self.budget, &setting.monitor)
    }

    fn check_shapes(&self, signal: &Matrix, goal: Option<&Weight>) -> Result<()> {
        let centre = self.problem.prior.centre();
        shaped("signal", signal, (centre.inputs(), self.problem.setting.steps))?;
        centre.check_shapes(signal, goal)
    }

    fn searched_gain(&self, signal: &Matrix, goal: &Weight) -> Result<f64> {
        self.check_shapes(signal, Some(goal))?;
        Ok(Excites::searched(&self.problem, signal, goal)?.gain)
    }

    fn proved_gain(&self, signal: &Matrix, goal: &Weight) -> Result<f64> {
        self.check_shapes(signal, Some(goal))?;
        let peak = signal.amax();
        let shape = signal / peak;
        let agrees = |(new, old): (&f64, &f64)| (new - old).abs() <= SAME_SHAPE * new.abs();
        if let Some((known, known_goal, gain)) = &*locked(&self.latest)
            && known_goal == goal
            && shape.iter().zip(known).all(agrees)
        {
            return Ok(gain / peak);
        }
        let mut statement = Excites::searched(&self.problem, signal, goal)?;
        let slack = self.prove(&mut statement)?;
        let gain = statement.gain * (1.0 + slack);
        *locked(&self.latest) = Some((shape, goal.clone(), gain * peak));
        Ok(gain)
    }

    fn searched_envelope(&self, signal: &Matrix) -> Result<Matrix> {
        self.check_shapes(signal, None)?;
        Ok(StaysWithin::searched(&self.problem, signal)?.known)
    }

    fn proved_envelope(&self, signal: &Matrix) -> Result<Matrix> {
        self.check_shapes(signal, None)?;
        let is_at_rest = signal.iter().all(|&sample| sample == 0.0);
        if let Some(known) = locked(&self.at_rest).as_ref().filter(|_| is_at_rest) {
            return Ok(known.clone());
        }
        let mut statement = StaysWithin::searched(&self.problem, signal)?;
        self.prove(&mut statement)?;
        let envelope = statement.into_envelope();
        if is_at_rest {
            *locked(&self.at_rest) = Some(envelope.clone());
        }
        Ok(envelope)
    }
}

impl Certifier for Subdivided {
    fn claim(&self) -> Claim {
        Claim::proved(ROBUST_LMI_NAME)
    }

    fn required_gain(&self, signal: &Matrix, goal: &Weight) -> Result<f64> {
        self.0.prover.proved_gain(signal, goal)
    }

    fn envelope(&self, signal: &Matrix) -> Result<Matrix> {
        self.0.prover.proved_envelope(signal)
    }

    fn draft(&self) -> Option<&dyn Certifier> {
        Some(&self.0)
    }
}

impl Certifier for CellSurrogate {
    /// That of the certifier that it stands in for, so that a design searches the whole prior.
    fn claim(&self) -> Claim {
        Claim::proved(ROBUST_LMI_NAME)
    }

    fn required_gain(&self, signal: &Matrix, goal: &Weight) -> Result<f64> {
        Ok(self.prover.searched_gain(signal, goal)? * locked(&self.safety_factors).gain)
    }

    fn envelope(&self, signal: &Matrix) -> Result<Matrix> {
        let searched = self.prover.searched_envelope(signal)?;
        let safety_factors = locked(&self.safety_factors);
        Ok(searched.map_with_location(|output, _, bound| bound * safety_factors.envelope[output]))
    }

    fn calibrate(&self, signal: &Matrix, goal: &Weight) -> Result<bool> {
        let prover = &self.prover;
        let gain = prover.proved_gain(signal, goal)?;
        let mut safety_factors = locked(&self.safety_factors).clone();
        let learn = |factor: &mut f64, proved: f64, searched: f64| {
            *factor = factor.max(DRAFT_RESERVE * proved / searched);
        };
        learn(&mut safety_factors.gain, gain, prover.searched_gain(signal, goal)?);
        if prover.problem.setting.has_uncertain_outputs() {
            let scaled = signal * gain;
            let proved = prover.proved_envelope(&scaled)?;
            let searched = prover.searched_envelope(&scaled)?;
            for (output, factor) in safety_factors.envelope.iter_mut().enumerate() {
                learn(factor, proved.row(output).max(), searched.row(output).max());
            }
        }
        *locked(&self.safety_factors) = safety_factors;
        Ok(true)
    }
}
