//! A lower bound on the energy of every signal that meets the certified condition.

use super::effort::estimate_lower_bound_progress;
use super::scenario_set::{DualBound, ScenarioSet};
use super::surrogate::Surrogate;
use crate::design::proof::evaluator::ProblemContext;
use crate::numerics::dense::energy;
use crate::progress::{Progress, Stage};
use crate::{Matrix, Random, Result};

/// The p of the p-norm in the first search for scenarios.
const INITIAL_EXPONENT: i32 = 64;
/// The p of each round. Lower ones in between spread the dual variables over more scenarios.
const EXPONENTS: [i32; 8] = [128, 64, 64, 128, 128, 128, 256, 256];
/// The evaluations of each round.
const DEFAULT_EVALUATIONS: usize = 80;
/// The evaluations for a long signal. The other thirty raise the bound by less than 0.1%.
const LONG_SIGNAL_EVALUATIONS: usize = 50;
/// The relative duality gap at which the search ends.
const GAP_TOLERANCE: f64 = 0.012;
/// The relative duality gap at which it ends once the bound has stalled.
const STALLED_GAP_TOLERANCE: f64 = 4.0 * GAP_TOLERANCE;
/// The factor by which a round must raise the bound to count as progress.
const MIN_IMPROVEMENT: f64 = 1.003;
/// The number of rounds without progress from which the bound has stalled.
const MIN_STALLED_ROUNDS: usize = 2;

/// No signal with less `energy` meets the certified condition.
#[derive(Clone, Copy)]
pub(crate) struct LowerBound {
    pub energy: f64,
    /// The smallest sufficient energy that the search found, as a multiple of `energy`.
    pub slack: f64,
}

impl LowerBound {
    pub const ZERO: Self = Self { energy: 0.0, slack: 1.0 };
}

/// Computes the lower bound for `multiple` times the goal's error.
///
/// Any scenarios of the prior with any dual variables give one, by weak duality, so the search
/// decides only how high it is. The best dual variables are those of the optimal signal without a
/// disturbance, so that signal is sought first, from `signal` and its `scenarios`.
pub(crate) fn compute_lower_bound<S: Surrogate>(
    surrogate: &S,
    multiple: f64,
    signal: &Matrix,
    scenarios: Option<S::Scenarios>,
) -> Result<LowerBound> {
    let ProblemContext { inputs, steps, seed, monitor, .. } = surrogate.get_context();
    let mut scenarios = scenarios.map_or_else(|| surrogate.create_scenario_set(), Ok)?;
    scenarios.set_relaxed_goal(multiple)?;
    let mut signal = signal.normalize();
    if scenarios.compute_log_gain(&signal, 2).is_err() {
        signal = Random::new(seed, "floor").on_sphere(inputs, steps);
    }
    let mut best: Option<DualBound> = None;
    let minimiser = surrogate.get_minimiser();
    let evaluations =
        if minimiser.is_long_signal { LONG_SIGNAL_EVALUATIONS } else { DEFAULT_EVALUATIONS };
    let mut stalled_rounds = 0;
    let mut sufficient_energy = f64::INFINITY;
    scenarios.update_scenarios(&signal, INITIAL_EXPONENT, seed)?;
    for (round, exponent) in (0..).zip(EXPONENTS) {
        let fraction = estimate_lower_bound_progress(round);
        monitor.tell(Progress::in_design(Stage::Floor, round as usize, fraction))?;
        let cost = |signal: &Matrix| {
            let (log_gain, gradient) = scenarios.compute_log_gain(signal, exponent)?;
            let energy = energy(signal);
            Ok((log_gain + energy.sqrt().ln(), gradient + signal / energy))
        };
        signal = minimiser.minimise_cost(&cost, signal, evaluations)?.normalize();
        let bound = scenarios.compute_dual_bound(&signal, exponent)?;
        let violation =
            scenarios.update_scenarios(&signal, exponent, seed.wrapping_add(round))?.max(0.0);
        let gap = violation + bound.required_energy / bound.estimate_energy() - 1.0;
        sufficient_energy = sufficient_energy.min(bound.required_energy * (1.0 + violation));
        let improvement = best
            .as_ref()
            .map_or(f64::INFINITY, |it| bound.estimate_energy() / it.estimate_energy());
        if improvement > 1.0 {
            best = Some(bound);
        }
        stalled_rounds = if improvement < MIN_IMPROVEMENT { stalled_rounds + 1 } else { 0 };
        let has_stalled = stalled_rounds >= MIN_STALLED_ROUNDS;
        if gap < GAP_TOLERANCE || (has_stalled && gap < STALLED_GAP_TOLERANCE) {
            break;
        }
    }
    Ok(best.map_or(LowerBound::ZERO, |best| LowerBound {
        slack: sufficient_energy / best.estimate_energy(),
        energy: (best.verify)(),
    }))
}
