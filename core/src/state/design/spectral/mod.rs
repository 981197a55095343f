//! The published method: Algorithm 1 of Venkatasubramanian, Köhler, Cannon and Allgöwer, "Robust
//! targeted exploration for systems with non-stochastic disturbances", arXiv 2412.20426v3.
//!
//! The defaults are the paper's ε = 0.5 and twenty lines, and at most 60 solves.

mod details;
mod relaxation;
mod size;

use std::f64::consts::TAU;

pub use details::SpectralDetails;
pub use relaxation::Relaxation;
use relaxation::infeasible;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{DesignMethod, Proposal, Task};
use crate::error::fraction;
use crate::input::InputFamily;
use crate::numerics::root::golden_minimum;
use crate::progress::Stage;
use crate::state::proof::estimator::{GammaBoundEstimator, Request, TransferBounds, sides};
use crate::{Error, Infeasibility, Matrix, Objective, Problem, Result, SpectralFailure, capacity};

/// Eleven lines from 0 to ½, with their mirrors, are the paper's twenty.
const DEFAULT_LINE_COUNT: usize = 11;
/// The factor on the step towards the new amplitudes after an iteration whose objective fell.
const STEP_REDUCTION: f64 = 0.7;
/// The shortest step, which still makes progress within the iteration limit.
const MIN_STEP_LENGTH: f64 = 0.05;
/// The range of ln(ε/(1 − ε)) that is searched: ε from 0.001 to 0.95.
const EPSILON_LOGIT_RANGE: (f64, f64) = (-7.0, 3.0);
/// The golden sections of the search for ε. Each costs a whole design, and the optimum is flat.
const EPSILON_SECTION_COUNT: usize = 8;
/// The seconds of one solve of the published SDP, for each number that it holds.
const SECONDS_PER_ENTRY: f64 = 8e-7;
/// The number of solves after which the iteration has typically converged.
const TYPICAL_SOLVE_COUNT: usize = 30;

/// The published method: an iterated SDP on the spectral lines, in steady state.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Spectral {
    /// ε of Young's inequality, between 0 and 1.
    pub epsilon: f64,
    /// Also search for the ε that needs the least energy.
    pub search_epsilon: bool,
    /// Stop when γ_e changes by less than this share.
    pub tolerance: f64,
    /// The most SDP solves for one ε.
    pub max_iterations: usize,
}

impl Default for Spectral {
    fn default() -> Self {
        Self { epsilon: 0.5, search_epsilon: false, tolerance: 1e-4, max_iterations: 60 }
    }
}

/// The iterations for one ε.
struct Iterated {
    epsilon: f64,
    /// The disturbance energy that `amplitudes`, with γ_e ≤ 1, withstand.
    tolerated: f64,
    amplitudes: Matrix,
    history: Vec<f64>,
    converged: bool,
}

impl Spectral {
    fn frequencies(problem: &Problem, family: &dyn InputFamily) -> Result<Vec<f64>> {
        let regressors = problem.prior.centre().regressors();

        let harmonics =
            family.harmonics(&problem.experiment, DEFAULT_LINE_COUNT.max(regressors + 1))?;
        let frequencies: Vec<f64> =
            harmonics.iter().map(|&k| k as f64 / problem.experiment.steps as f64).collect();
        let lines: f64 = frequencies.iter().copied().map(sides).sum();
        if lines < regressors as f64 {
            let message = format!(
                "gives {lines} lines with their mirrors, but `spectral` needs {regressors}, one \
                 for each regressor; add frequencies"
            );
            return Err(Error::invalid("input.frequencies", message));
        }
        Ok(frequencies)
    }

    /// The goal's distinct eigenvalues and the lines, which decide the size of the SDP.
    fn sizes(problem: &Problem, family: &dyn InputFamily) -> Result<(usize, usize)> {
        let lines = Self::frequencies(problem, family)?.len();
        Ok((relaxation::levels(&problem.in_loop()?.1)?.len(), lines))
    }

    fn iterate(
        &self,
        task: &Task,
        bounds: &TransferBounds,
        epsilon: f64,
        mut candidate: Matrix,
    ) -> Result<Iterated> {
        let mut relaxation = Relaxation::new(task.setting, task.goal, bounds, epsilon)?;
        if !relaxation.can_be_feasible() {
            return Err(infeasible(SpectralFailure::UncertainResponse));
        }
        let mut best = Iterated {
            epsilon,
            tolerated: f64::NEG_INFINITY,
            amplitudes: candidate.clone(),
            history: Vec::new(),
            converged: false,
        };
        let mut step_length = 1.0;
        for iteration in 0..self.max_iterations {
            task.report(Stage::Sdp { epsilon }, iteration + 1, Some(self.max_iterations))?;
            let (tolerated, amplitudes) =
                match relaxation.most_tolerant(task.designer.solver, &candidate) {
                    Err(Error::Numerical(_) | Error::Unreachable(_) | Error::Infeasible(_))
                        if iteration > 0 =>
                    {
                        break;
                    }
                    other => other?,
                };
            // γ_e goes as the inverse square root of the tolerated energy.
            best.converged = best.history.last().is_some_and(|last| {
                (tolerated - last).abs() < 2.0 * self.tolerance * tolerated.abs()
            });
            // The printed update can overshoot and cycle. Shorter steps keep its fixed points.
            if best.history.last().is_some_and(|&last| tolerated < last) {
                step_length = (STEP_REDUCTION * step_length).max(MIN_STEP_LENGTH);
            }
            best.history.push(tolerated);
            if tolerated > best.tolerated {
                (best.tolerated, best.amplitudes) = (tolerated, amplitudes.clone());
            }
            if best.converged {
                break;
            }
            candidate = &amplitudes * (step_length / relaxation.norm(&amplitudes))
                + &candidate * ((1.0 - step_length) / relaxation.norm(&candidate));
        }
        Ok(best)
    }
}

#[typetag::serde(name = "spectral")]
impl DesignMethod for Spectral {
    fn check(&self, problem: &Problem, family: &dyn InputFamily) -> Result<()> {
        fraction("method.epsilon", self.epsilon)?;
        fraction("method.tolerance", self.tolerance)?;
        capacity::check(
            "method.max_iterations",
            "iterations",
            self.max_iterations,
            capacity::ITERATIONS,
        )?;
        if problem.objective != Objective::Energy {
            return Err(Error::invalid(
                "objective",
                "the `spectral` method minimises energy only; use `finite_time`",
            ));
        }
        if problem.limits.start_at_zero || problem.limits.end_at_zero {
            return Err(Error::invalid(
                "limits",
                "the `spectral` method's cosines cannot start or end at zero; use `finite_time`",
            ));
        }
        let (levels, lines) = Self::sizes(problem, family)?;
        size::check(problem.prior.centre(), levels, lines)
    }

    fn check_estimator(
        &self,
        problem: &Problem,
        family: &dyn InputFamily,
        estimator: &dyn GammaBoundEstimator,
    ) -> Result<()> {
        let lines = Self::frequencies(problem, family)?.len();
        estimator.check(Request::TransferBounds { lines })
    }

    fn expected_seconds(&self, problem: &Problem, family: &dyn InputFamily) -> f64 {
        let searches = if self.search_epsilon { 2 + EPSILON_SECTION_COUNT } else { 1 };
        let solves = (searches * self.max_iterations.min(TYPICAL_SOLVE_COUNT)) as f64;
        let entries = Self::sizes(problem, family)
            .map(|(levels, lines)| size::entries(problem.prior.centre(), levels, lines));
        SECONDS_PER_ENTRY * solves * entries.unwrap_or(0.0)
    }

    fn propose(&self, task: &Task) -> Result<Proposal> {
        let setting = task.setting;
        let centre = setting.prior.centre();
        let pole_modulus = centre.spectral_radius()?;
        if pole_modulus >= 1.0 {
            return Err(Infeasibility::SpectralNeedsStability { pole_modulus }.error());
        }
        let frequencies = Self::frequencies(task.problem, task.designer.family)?;
        task.report(Stage::TransferBounds, 0, None)?;
        let bounds = match task.designer.estimator.bound_transfers(setting, &frequencies) {
            // This narrowing is not the one that a finite-time certificate needs.
            Err(Error::PriorTooWide { narrowing, flaws }) => {
                return Err(Infeasibility::TransferUnbounded { narrowing, flaws }.error());
            }
            other => other?,
        };

        // Each line starts on another input, or the inputs would be copies of each other.
        let start = Matrix::from_fn(centre.inputs(), frequencies.len(), |input, line| {
            f64::from(line % centre.inputs() == input)
        });
        let mut best = self.iterate(task, &bounds, self.epsilon, start.clone())?;
        if self.search_epsilon {
            let attempt = |logit: f64| {
                let from = if best.tolerated > 0.0 { &best.amplitudes } else { &start };
                let Ok(found) =
                    self.iterate(task, &bounds, 1.0 / (1.0 + (-logit).exp()), from.clone())
                else {
                    return f64::INFINITY;
                };
                let tolerated = found.tolerated;
                if tolerated > best.tolerated {
                    best = found;
                }
                -tolerated
            };
            golden_minimum(attempt, EPSILON_LOGIT_RANGE, EPSILON_SECTION_COUNT);
        }
        if best.tolerated <= 0.0 {
            return Err(infeasible(SpectralFailure::NoAmplitudes));
        }

        let amplitudes = best.amplitudes * (setting.disturbance_energy / best.tolerated).sqrt();
        let waves = Matrix::from_fn(frequencies.len(), setting.steps, |i, k| {
            sides(frequencies[i]) * (TAU * frequencies[i] * k as f64).cos()
        });
        let signal = &amplitudes * waves;
        let steps = setting.steps as f64;
        let feasible = best.history.iter().enumerate().filter(|iterate| *iterate.1 > 0.0);
        Ok(Proposal {
            iterations: best.history.len(),
            convergence: feasible
                .map(|(at, tolerated)| (at + 1, steps * setting.disturbance_energy / tolerated))
                .collect(),
            spectral: Some(SpectralDetails {
                gamma_e_squared: signal.norm_squared() / steps,
                epsilon: best.epsilon,
                converged: best.converged,
                amplitudes,
                bounds,
            }),
            ..Proposal::fixed(signal)
        })
    }
}
