//! The phases of the search in which limits or the peak count.

use super::exchange::{
    Assessment, MAX_EXPONENT, Optimiser, ROUNDS_PER_ASSESSMENT, add_costs, compute_log_norm,
};
use crate::design::search::scenario_set::ScenarioSet;
use crate::design::search::smooth_limits::SmoothLimits;
use crate::design::search::surrogate::{MAX_USAGE, MIN_LONG_SIGNAL_SAMPLES, Surrogate};
use crate::progress::Stage;
use crate::{Error, Objective, Result};

/// The usage that a constrained search converges to, so that its iterates are feasible.
const TARGET_USAGE: f64 = 0.998;
/// The p over scenarios beside the limits' own p-norm, as two high ones make the steps short.
const LIMITED_EXPONENT: i32 = MAX_EXPONENT / 2;
/// The evaluations of a round with limits, where every sample near the peak has to move.
const LIMITED_EVALUATIONS: usize = 150;
/// The multiple of the unconstrained energy at which the search for a long signal ends.
const SUFFICIENT_ENERGY_RATIO: f64 = 1.003;
/// The factor on the augmented Lagrangian's quadratic weight in each round. It starts at 1.
const QUADRATIC_WEIGHT_GROWTH: f64 = 1.6;
/// The largest quadratic weight, past which the steps become too short.
const MAX_QUADRATIC_WEIGHT: f64 = 200.0;
/// The Lagrange multiplier above which the limits count as infeasible.
const MAX_MULTIPLIER: f64 = 30.0;
/// The number of times that a search is repeated when the proof does not confirm its result.
const MAX_CORRECTIONS: usize = 3;
/// The factor on the goal while no accuracy is reachable, so that only the disturbance counts.
const RELAXED_GOAL_FACTOR: f64 = 1e3;

/// Returns the p of the p-norm over the samples of the limited outputs: from 4 to 1024, doubling
/// twice in three rounds. A low first p avoids the worst local minima of the peak.
fn get_peak_exponent(round: usize) -> i32 {
    4 << (2 * round / 3).min(8)
}

impl<S: Surrogate> Optimiser<'_, S> {
    /// Optimises the objective within the limits, from the signal of minimum energy.
    pub fn optimise_objective(&mut self, mut start: Assessment) -> Result<Assessment> {
        let objective = self.surrogate.get_context().objective;
        if objective == Objective::Accuracy {
            return self.maximise_accuracy(start);
        }
        for _ in 0..MAX_CORRECTIONS {
            let chosen = self.optimise_for_goal(objective, start)?;
            if chosen.usage > 1.0 || self.surrogate.confirm_signal(&chosen.signal)? {
                return Ok(chosen);
            }
            start = self.assess_signal(&chosen.signal, 1.0)?;
        }
        self.optimise_for_goal(objective, start)
    }

    /// Minimises the energy or the peak within the limits, or else their violation.
    fn optimise_for_goal(&mut self, objective: Objective, start: Assessment) -> Result<Assessment> {
        if objective == Objective::Energy && start.usage <= MAX_USAGE {
            return Ok(start);
        }
        // No limit can lower the energy, so a signal that close to the start is nearly optimal.
        let sufficient_size = match objective {
            Objective::Energy if start.signal.len() >= MIN_LONG_SIGNAL_SAMPLES => {
                SUFFICIENT_ENERGY_RATIO.sqrt() * start.signal.norm()
            }
            _ => 0.0,
        };
        if let Some(feasible) =
            self.minimise_within_limits(objective, start.clone(), sufficient_size)?
        {
            return Ok(feasible);
        }
        // Either this finds a way into the limits, or it is the signal whose accuracy the conflict
        // reports.
        let most_accurate = self.maximise_accuracy(start)?;
        let most_accurate = self.assess_signal(&most_accurate.signal, 1.0)?;
        if most_accurate.usage > 1.0 {
            return Ok(most_accurate);
        }
        Ok(self
            .minimise_within_limits(objective, most_accurate.clone(), sufficient_size)?
            .unwrap_or(most_accurate))
    }

    /// Minimises the energy or the peak by an augmented Lagrangian on the usage of the limits.
    /// It ends early at `sufficient_size`. Returns `None` if no iterate is feasible.
    fn minimise_within_limits(
        &mut self,
        objective: Objective,
        start: Assessment,
        sufficient_size: f64,
    ) -> Result<Option<Assessment>> {
        let peak = self.surrogate.smooth_peak()?;
        let size = |assessment: &Assessment| {
            if objective == Objective::Peak {
                peak.nominal_usage(&assessment.signal)
            } else {
                assessment.signal.norm()
            }
        };
        let mut multiplier = 0.0_f64;
        let mut quadratic_weight = 1.0;
        let mut best = Some(start.clone()).filter(|start| start.usage <= MAX_USAGE);
        let mut latest = start;
        self.iterate = latest.signal.normalize();
        for round in 0..self.max_rounds {
            let peak_exponent = get_peak_exponent(round);
            self.begin_round(Stage::WithinLimits, MAX_EXPONENT)?;
            let limits = self.smooth_limits(&latest)?;
            // Shifts the smooth usage so that it agrees with the surrogate's at this point.
            let (log_gain, _) = self.scenarios.compute_log_gain(&self.iterate, LIMITED_EXPONENT)?;
            let shift = limits.as_ref().map_or(0.0, |limits| {
                (latest.usage / TARGET_USAGE).ln()
                    - log_gain
                    - limits.log_usage(&self.iterate, peak_exponent).0
            });
            self.minimise_cost(
                LIMITED_EXPONENT,
                LIMITED_EVALUATIONS,
                |signal, log_gain, gradient| {
                    let objective_term = if objective == Objective::Peak {
                        peak.log_usage(signal, peak_exponent)
                    } else {
                        compute_log_norm(signal)
                    };
                    let cost = add_costs((log_gain, gradient.clone()), objective_term);
                    let Some(limits) = &limits else { return cost };
                    let (excess, term_gradient) = add_costs(
                        (log_gain + shift, gradient),
                        limits.log_usage(signal, peak_exponent),
                    );
                    let shifted_multiplier = (multiplier + quadratic_weight * excess).max(0.0);
                    add_costs(
                        cost,
                        (
                            shifted_multiplier * shifted_multiplier / (2.0 * quadratic_weight),
                            term_gradient * shifted_multiplier,
                        ),
                    )
                },
            )?;
            let Some(candidate) = self.assess_iterate(1.0)? else { continue };
            multiplier =
                (multiplier + quadratic_weight * (candidate.usage / TARGET_USAGE).ln()).max(0.0);
            quadratic_weight =
                (QUADRATIC_WEIGHT_GROWTH * quadratic_weight).min(MAX_QUADRATIC_WEIGHT);
            if candidate.usage <= MAX_USAGE
                && best.as_ref().is_none_or(|best| size(&candidate) < size(best))
            {
                best = Some(candidate.clone());
            }
            latest = candidate;
            if multiplier > MAX_MULTIPLIER
                || best.as_ref().is_some_and(|best| size(best) <= sufficient_size)
            {
                break;
            }
        }
        Ok(best)
    }

    /// Returns the signal whose largest multiple within the limits guarantees the smallest error.
    fn maximise_accuracy(&mut self, start: Assessment) -> Result<Assessment> {
        let mut multiple = 1.0;
        let mut best = (f64::INFINITY, start.clone());
        let mut latest = start;
        self.iterate = latest.signal.normalize();
        for round in 0..=self.max_rounds {
            if round.is_multiple_of(ROUNDS_PER_ASSESSMENT) || round == self.max_rounds {
                match self.surrogate.find_multiple(&self.limits.scale_to_limits(&self.iterate)?) {
                    Err(Error::PriorTooWide { .. }) => {}
                    reached => {
                        let reached = reached?;
                        multiple = reached.unwrap_or(RELAXED_GOAL_FACTOR * best.1.usage);
                        latest = self.assess_iterate(multiple)?.unwrap_or(latest);
                        if let Some(reached) = reached.filter(|&reached| reached < best.0) {
                            best = (reached, latest.clone());
                        }
                    }
                }
            }
            let Some(limits) = self.smooth_limits(&latest)?.filter(|_| round < self.max_rounds)
            else {
                break;
            };
            self.begin_round(Stage::BestAccuracy, MAX_EXPONENT)?;
            self.minimise_cost(
                LIMITED_EXPONENT,
                LIMITED_EVALUATIONS,
                |signal, log_gain, gradient| {
                    add_costs(
                        (log_gain, gradient),
                        limits.log_usage(signal, get_peak_exponent(round)),
                    )
                },
            )?;
            latest = self.assess_iterate(multiple)?.unwrap_or(latest);
        }
        Ok(best.1)
    }

    fn smooth_limits(&self, near: &Assessment) -> Result<Option<SmoothLimits>> {
        let Assessment { signal, envelope, .. } = near;
        let limits = || self.surrogate.smooth_limits(signal, envelope, &self.limits.at_rest);
        (!self.surrogate.get_context().outputs.is_empty()).then(limits).transpose()
    }
}
