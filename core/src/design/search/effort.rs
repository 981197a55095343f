//! Estimates of a design's duration and of its progress.

use crate::design::proof::evaluator::ProblemContext;

/// The longest record that gets the default number of evaluations: longer ones leave the cache.
const MAX_SHORT_RECORD_STEPS: f64 = 1000.0;
/// The power of the length by which evaluations then fall. The last ones gain tenths of a percent.
const EVALUATION_DECAY: f64 = 0.2;
/// The factor on a design's work for limits, or for another objective than the energy.
const LIMITED_WORK_FACTOR: f64 = 2.5;
/// The completed fraction of a design once its signal is optimised.
pub(crate) const OPTIMISED_FRACTION: f64 = 0.8;
/// The completed fraction once its signal is certified. The rest is the lower bound.
pub(crate) const CERTIFIED_FRACTION: f64 = 0.83;
/// The work of a round with limits, in rounds without.
const LIMITED_ROUND_WORK: f64 = 2.0;
/// The number of rounds that are always assumed to remain.
const MIN_REMAINING_ROUNDS: f64 = 3.0;
/// The number of rounds that the lower bound typically takes.
const TYPICAL_LOWER_BOUND_ROUNDS: f64 = 4.0;

/// Returns the work as a multiple of that of a design without limits.
pub(crate) fn estimate_relative_work(is_optimised: bool, is_limited: bool) -> f64 {
    match (is_optimised, is_limited) {
        (false, _) => 1.0 - OPTIMISED_FRACTION,
        (true, false) => 1.0,
        (true, true) => LIMITED_WORK_FACTOR,
    }
}

/// Estimates the completed fraction of a design from the optimiser's rounds.
pub(crate) struct ProgressEstimator {
    /// The work so far, in rounds for the least energy.
    spent: f64,
    limited_rounds: usize,
    max_rounds: usize,
    may_be_limited: bool,
    fraction: f64,
}

impl ProgressEstimator {
    pub fn new(context: &ProblemContext, max_rounds: usize) -> Self {
        let may_be_limited = context.is_limited();
        Self { spent: 0.0, limited_rounds: 0, max_rounds, may_be_limited, fraction: 0.0 }
    }

    /// Returns the completed fraction at the start of a round. It never decreases.
    pub fn begin_round(&mut self, is_limited: bool) -> f64 {
        let count_remaining = |default_count: usize, done: f64| {
            (default_count as f64 - done).max(MIN_REMAINING_ROUNDS)
        };
        let mut remaining = 0.0;
        if !is_limited {
            remaining += count_remaining(self.max_rounds, self.spent);
        }
        if self.may_be_limited {
            remaining +=
                LIMITED_ROUND_WORK * count_remaining(self.max_rounds, self.limited_rounds as f64);
        }
        self.fraction =
            self.fraction.max(OPTIMISED_FRACTION * self.spent / (self.spent + remaining));
        self.spent += if is_limited { LIMITED_ROUND_WORK } else { 1.0 };
        self.limited_rounds += usize::from(is_limited);
        self.fraction
    }
}

/// Returns the completed fraction of a design at the start of a `round` of the lower bound.
pub(crate) fn estimate_lower_bound_progress(round: u64) -> f64 {
    let round = round as f64;
    let remaining = (TYPICAL_LOWER_BOUND_ROUNDS - round).max(1.0);
    CERTIFIED_FRACTION + (1.0 - CERTIFIED_FRACTION) * round / (round + remaining)
}

/// Returns the evaluations for a record of `steps` steps, where a short one gets `default_count`.
pub(crate) fn scale_evaluation_count(default_count: usize, steps: usize) -> usize {
    let fraction = (MAX_SHORT_RECORD_STEPS / steps as f64).min(1.0).powf(EVALUATION_DECAY);
    (default_count as f64 * fraction).ceil() as usize
}
