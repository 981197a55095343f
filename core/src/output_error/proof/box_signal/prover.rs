//! The proofs over a box of physical parameters.

use super::BoxSetting;
use super::peaks::TaylorPeak;
use crate::margins::GAIN_RESERVE;
use crate::numerics::branch_and_bound::Effort;
use crate::output_error::proof::signal::goal::GoalEvaluator;
use crate::output_error::proof::signal::memo::Memo;
use crate::output_error::proof::signal::peak_driver::PeakProver;
use crate::parameters::pairs::ParameterPairProof;
use crate::{Infeasibility, Matrix, Result};

/// The default work of one proof, in about nanoseconds.
const DEFAULT_WORK: f64 = 1.6e10;
/// The smallest default budget of one proof, in cells.
const MIN_CELL_COUNT: usize = 4000;
/// The largest default budget of one proof, in cells.
const MAX_CELL_COUNT: usize = 200_000;
/// The typical ratio of the proved gain to the gain that a search finds.
pub(crate) const PAIR_PROOF_OVERHEAD: f64 = 1.04;
/// The maximum number of gains evaluated for the multiple of the goal that a signal meets.
const MAX_MULTIPLE_TRIALS: usize = 8;
/// The gain above which that multiple is accurate enough.
const MIN_CONVERGED_GAIN: f64 = 0.975;

/// Evaluates points of the box. A search's results tell a proof when to stop tightening, and never
/// lower its bound. A sample's results replace the proof.
pub(crate) trait PointEvaluator {
    /// Returns the gain that the worst pair requires, for a goal with open targets.
    fn evaluate_gain(&self, signal: &Matrix, multiple: f64) -> Result<f64>;

    /// Returns the highest peak of each output.
    fn evaluate_peaks(&self, signal: &Matrix) -> Result<Vec<f64>>;
}

/// Proves the goal on the parameters, and the limits on the outputs.
pub(crate) struct ParameterProver<'a> {
    pub setting: &'a BoxSetting<'a>,
    /// Whether the signal may not be scaled, so that the goal and the limits are claims to decide.
    pub is_fixed: bool,
    points: &'a dyn PointEvaluator,
    gains: Memo<f64>,
}

impl BoxSetting<'_> {
    /// Returns the budget of one proof. It depends on the problem alone, so no result depends on
    /// the machine.
    fn get_cell_budget(&self) -> usize {
        let terms = (self.equations.varying.len() * 2 + 2).pow(2) as f64;
        let states = self.layouts[0].orders.na() as f64;
        let on_rows =
            self.layouts.iter().map(|it| it.rows() * (it.order() + it.terms() + 2).pow(2));
        let work = 120.0 * terms * states.powi(3) + 0.6 * on_rows.sum::<usize>() as f64;
        let default = ((DEFAULT_WORK / work) as usize).clamp(MIN_CELL_COUNT, MAX_CELL_COUNT);
        self.problem.boxes.unwrap_or(default)
    }

    /// Returns whether the ranges of the parameters are wider than `multiple` times the goal.
    pub fn has_open_targets(&self, multiple: f64) -> bool {
        !self.targets.open(multiple).is_empty()
    }

    /// Returns about the smallest multiple of the goal, from `min_multiple` up, for which
    /// `compute_gain` is below 1. The search starts at `guess`.
    pub fn search_multiple(
        &self,
        guess: f64,
        min_multiple: f64,
        compute_gain: impl Fn(f64) -> Result<f64>,
    ) -> Result<f64> {
        let (mut failed, mut met) = (min_multiple, self.targets.met_from());
        let mut multiple = guess.max(min_multiple);
        for _ in 0..MAX_MULTIPLE_TRIALS {
            if failed >= met * MIN_CONVERGED_GAIN {
                break;
            }
            if !(failed..met).contains(&multiple) || multiple == 0.0 {
                multiple = if failed > 0.0 { (failed * met).sqrt() } else { 0.5 * met };
            }
            let gain = match compute_gain(multiple) {
                Err(error) if error.is_uncertifiable() => f64::INFINITY,
                other => other?,
            };
            if gain > 1.0 - GAIN_RESERVE {
                failed = multiple;
            } else {
                met = multiple;
                if gain > MIN_CONVERGED_GAIN {
                    break;
                }
            }
            multiple = min_multiple.max(multiple * gain / MIN_CONVERGED_GAIN.sqrt());
        }
        Ok(met.max(min_multiple))
    }
}

impl<'a> ParameterProver<'a> {
    pub fn new(
        setting: &'a BoxSetting<'a>,
        points: &'a dyn PointEvaluator,
        is_fixed: bool,
    ) -> Self {
        Self { setting, is_fixed, points, gains: Memo::default() }
    }

    /// Bounds the gain for a goal with open targets.
    fn prove_gain(&self, signal: &Matrix, multiple: f64) -> Result<f64> {
        let (setting, amplitude) = (self.setting, signal.amax());
        if amplitude == 0.0 {
            return Err(Infeasibility::SignalNotExciting.error());
        }
        let unit_gain = self.gains.get_for_multiple(signal, multiple, |unit| {
            let attained = self.points.evaluate_gain(unit, multiple)?;
            if setting.sampling.is_some() {
                return Ok(attained);
            }
            let proof = ParameterPairProof {
                whole: setting.equations.cell(),
                varying: &setting.equations.varying,
                targets: setting.targets.open(multiple),
                contrasts: &|cells| setting.contrasts(cells, unit),
            };
            let effort = Effort::new(setting.get_cell_budget(), self.is_fixed.then_some(amplitude));
            proof.gain(attained, effort, &setting.problem.monitor)
        })?;
        Ok(unit_gain / amplitude)
    }
}

impl GoalEvaluator for ParameterProver<'_> {
    fn compute_gain(&self, signal: &Matrix, multiple: f64) -> Result<Option<f64>> {
        let is_open = self.setting.has_open_targets(multiple);
        is_open.then(|| self.prove_gain(signal, multiple)).transpose()
    }

    fn find_multiple(&self, signal: &Matrix, min_multiple: f64) -> Result<f64> {
        let Self { setting, points, .. } = *self;
        let guess =
            setting.search_multiple(1.0, min_multiple, |it| points.evaluate_gain(signal, it))?;
        let guess = guess * if setting.sampling.is_some() { 1.0 } else { PAIR_PROOF_OVERHEAD };
        setting.search_multiple(guess, min_multiple, |it| self.prove_gain(signal, it))
    }
}

impl PeakProver for ParameterProver<'_> {
    fn bound_peaks(&self, signal: &Matrix, claims: &[Option<f64>]) -> Result<Vec<f64>> {
        let (setting, attained) = (self.setting, self.points.evaluate_peaks(signal)?);
        if setting.sampling.is_some() {
            return Ok(attained);
        }
        let budget = (setting.get_cell_budget() / (2 * claims.len())).max(1);
        let bound_output = |(output, attained): (usize, f64)| {
            let effort = Effort::new(budget, claims[output]);
            TaylorPeak { setting, output, signal }.prove(attained, effort)
        };
        attained.into_iter().enumerate().map(bound_output).collect()
    }
}
