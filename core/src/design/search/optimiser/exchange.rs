//! The rounds of the exchange method, and its first phase: the minimum energy.
//!
//! Every cost is the logarithm of a ratio that does not depend on the signal's scale. Each round
//! updates the scenarios and takes quasi-Newton steps; the surrogate ranks the results.

use crate::design::proof::limits::LimitChecker;
use crate::design::search::effort::ProgressEstimator;
use crate::design::search::scenario_set::ScenarioSet;
use crate::design::search::surrogate::Surrogate;
use crate::input::Basis;
use crate::numerics::dense::energy;
use crate::progress::{Progress, Stage};
use crate::{Error, Matrix, Result};

/// The final p of the p-norm over scenarios. It overstates the maximum of ten equal values by 1%.
pub(super) const MAX_EXPONENT: i32 = 256;
/// The p for the nominal model alone, before any search. A low p avoids the worst local minima.
const WARM_UP_EXPONENTS: [i32; 2] = [2, 8];
/// The p while the prior's effect is penalised, which moves the signal far.
const PENALISED_EXPONENT: i32 = MAX_EXPONENT / 4;
/// The evaluations at each p of the warm-up.
const WARM_UP_EVALUATIONS: usize = 60;
/// The evaluations of a round for the energy. More would overfit scenarios that soon change.
const ENERGY_EVALUATIONS: usize = 50;
/// The rounds between two assessments, each of which costs as much as several rounds.
pub(super) const ROUNDS_PER_ASSESSMENT: usize = 3;
/// The assessments before the search may stop: by then p has reached [`MAX_EXPONENT`].
const MIN_ASSESSMENTS: usize = 3;
/// The energy over the best one so far, below which an assessment counts as progress.
const MAX_ENERGY_RATIO: f64 = 0.999;
/// The certified energy over what the scenarios require, above which the penalty is tried.
const MAX_PROOF_OVERHEAD: f64 = 1.03;
/// The weights of the penalty on the prior's effect, in the order in which they are tried.
const PENALTY_WEIGHTS: [f64; 6] = [0.03, 0.1, 0.25, 0.5, 1.0, 2.0];
/// The weight up to which they are always tried, since the first may be too small to show.
const MIN_FINAL_PENALTY_WEIGHT: f64 = 0.05;
/// The multiple of the best weight past which larger ones are not tried.
const MAX_PENALTY_RATIO: f64 = 4.0;

/// An iterate, scaled to meet the goal by the surrogate.
#[derive(Clone)]
pub(super) struct Assessment {
    pub signal: Matrix,
    pub envelope: Matrix,
    /// The fraction of the limits that it takes.
    pub usage: f64,
}

pub(super) struct Optimiser<'a, S: Surrogate> {
    pub surrogate: &'a S,
    basis: &'a dyn Basis,
    report: &'a dyn Fn(Progress) -> Result<()>,
    pub limits: LimitChecker<'a>,
    pub max_rounds: usize,
    /// The current signal, at unit norm.
    pub iterate: Matrix,
    pub scenarios: S::Scenarios,
    /// The weight, in every cost, of the penalty on the prior's effect.
    penalty_weight: f64,
    pub round_count: usize,
    progress: ProgressEstimator,
    pub convergence: Vec<(usize, f64)>,
}

impl<'a, S: Surrogate> Optimiser<'a, S> {
    pub fn new(
        surrogate: &'a S,
        basis: &'a dyn Basis,
        start: Matrix,
        max_rounds: usize,
        report: &'a dyn Fn(Progress) -> Result<()>,
    ) -> Result<Self> {
        Ok(Self {
            surrogate,
            basis,
            report,
            limits: LimitChecker::new(surrogate)?,
            max_rounds,
            iterate: start.normalize(),
            scenarios: surrogate.create_scenario_set()?,
            penalty_weight: 0.0,
            round_count: 0,
            progress: ProgressEstimator::new(&surrogate.get_context(), max_rounds),
            convergence: Vec::new(),
        })
    }

    /// Scales `signal` to meet `multiple` times the goal's error.
    pub fn assess_signal(&self, signal: &Matrix, multiple: f64) -> Result<Assessment> {
        let signal = signal * self.surrogate.compute_gain(signal, multiple)?;
        let envelope = self.limits.compute_envelope(&signal)?;
        Ok(Assessment { usage: self.limits.compute_usage(&envelope).0, signal, envelope })
    }

    /// Assesses the iterate, and sets the scenarios' goal for it. `None` if the prior is too wide.
    pub fn assess_iterate(&mut self, multiple: f64) -> Result<Option<Assessment>> {
        let assessment = match self.assess_signal(&self.iterate, multiple) {
            Err(Error::PriorTooWide { .. }) => None,
            other => Some(other?),
        };
        self.scenarios.set_goal(&self.iterate, multiple)?;
        if let Some(assessment) = &assessment {
            self.convergence.push((self.round_count, assessment.signal.norm_squared()));
        }
        Ok(assessment)
    }

    pub fn begin_round(&mut self, stage: Stage, exponent: i32) -> Result<()> {
        self.round_count += 1;
        let fraction = self.progress.begin_round(stage != Stage::LeastEnergy);
        (self.report)(Progress::in_design(stage, self.round_count, fraction))?;
        let seed = self.surrogate.get_context().seed.wrapping_add(self.round_count as u64);
        self.scenarios.update_scenarios(&self.iterate, exponent, seed).map(drop)
    }

    /// Minimises `cost`, a function of a signal, its smoothed log gain, and that gain's gradient.
    pub fn minimise_cost(
        &mut self,
        exponent: i32,
        evaluation_count: usize,
        cost: impl Fn(&Matrix, f64, Matrix) -> (f64, Matrix),
    ) -> Result<()> {
        let objective = |signal: &Matrix| {
            let penalty = self.scenarios.get_prior_penalty().filter(|_| self.penalty_weight > 0.0);
            let (log_gain, effect) = if let Some(penalty) = penalty {
                let [log_gain, effect] = penalty.compute_log_terms(signal, exponent)?;
                (log_gain, Some(effect))
            } else {
                (self.scenarios.compute_log_gain(signal, exponent)?, None)
            };
            let (mut value, mut gradient) = cost(signal, log_gain.0, log_gain.1.clone());
            if let Some(effect) = effect {
                let (effect, term_gradient) = add_costs(log_gain, effect);
                (value, gradient) = add_costs(
                    (value, gradient),
                    (self.penalty_weight * effect, term_gradient * self.penalty_weight),
                );
            }
            self.basis.project(&mut gradient);
            Ok((value, gradient))
        };
        let mut signal = self.surrogate.get_minimiser().minimise_cost(
            &objective,
            self.iterate.clone(),
            evaluation_count,
        )?;
        self.basis.project(&mut signal);
        self.iterate = signal.normalize();
        Ok(())
    }

    /// Minimises the energy without regard to the limits.
    pub fn minimise_energy(&mut self) -> Result<Assessment> {
        let mut best = self.assess_iterate(1.0)?;
        for exponent in WARM_UP_EXPONENTS {
            self.minimise_cost(exponent, WARM_UP_EVALUATIONS, |signal, log_gain, gradient| {
                add_costs((log_gain, gradient), compute_log_norm(signal))
            })?;
            self.scenarios.set_goal(&self.iterate, 1.0)?;
        }
        let all_rounds: Vec<usize> = (0..self.max_rounds).collect();
        for (index, rounds) in all_rounds.chunks(ROUNDS_PER_ASSESSMENT).enumerate() {
            for &round in rounds {
                // From 16, p doubles every second round.
                self.run_energy_round((16 << (round / 2).min(8)).min(MAX_EXPONENT))?;
            }
            if !self.update_best(&mut best)? && index + 1 >= MIN_ASSESSMENTS {
                break;
            }
        }

        // Where the bound on the prior's effect dominates, a signal that moves the plant less
        // needs less energy.
        let is_conservative = |energy: f64| {
            best.as_ref()
                .is_none_or(|best| best.signal.norm_squared() > MAX_PROOF_OVERHEAD * energy)
        };
        let mut chosen = 0.0;
        let penalty = self.scenarios.get_prior_penalty();
        let required_energy = penalty.map(|it| it.compute_required_energy(&self.iterate));
        if required_energy.transpose()?.is_some_and(is_conservative) {
            for weight in PENALTY_WEIGHTS.into_iter().take(self.max_rounds) {
                self.penalty_weight = weight;
                self.run_energy_round(PENALISED_EXPONENT)?;
                self.run_energy_round(PENALISED_EXPONENT)?;
                if self.update_best(&mut best)? || best.is_none() {
                    chosen = weight;
                } else if weight > MAX_PENALTY_RATIO * chosen && weight > MIN_FINAL_PENALTY_WEIGHT {
                    break;
                }
            }
        }
        self.penalty_weight = chosen;
        best.ok_or_else(Error::prior_too_wide)
    }

    fn run_energy_round(&mut self, exponent: i32) -> Result<()> {
        self.begin_round(Stage::LeastEnergy, exponent)?;
        self.minimise_cost(exponent, ENERGY_EVALUATIONS, |signal, log_gain, gradient| {
            add_costs((log_gain, gradient), compute_log_norm(signal))
        })
    }

    /// Replaces `best` if the iterate needs less energy. Returns whether that counts as progress.
    fn update_best(&mut self, best: &mut Option<Assessment>) -> Result<bool> {
        let Some(candidate) = self.assess_iterate(1.0)? else { return Ok(false) };
        let ratio = best
            .as_ref()
            .map_or(0.0, |best| candidate.signal.norm_squared() / best.signal.norm_squared());
        if ratio < 1.0 {
            *best = Some(candidate);
        }
        Ok(ratio < MAX_ENERGY_RATIO)
    }
}

pub(super) fn compute_log_norm(signal: &Matrix) -> (f64, Matrix) {
    let energy = energy(signal);
    (energy.sqrt().ln(), signal / energy)
}

pub(super) fn add_costs(first: (f64, Matrix), second: (f64, Matrix)) -> (f64, Matrix) {
    (first.0 + second.0, first.1 + second.1)
}
