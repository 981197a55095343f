//! What the user should know about a finished design.

use super::lower_bound::LowerBound;
use crate::design::proof::claim::GuaranteeKind;
use crate::design::proof::evaluator::Evaluator;
use crate::design::proof::verdict::Guarantee;
use crate::{Error, Matrix, Objective, PriorDefect, Result};

/// The searched margin above which a proof wastes half of the energy.
const MAX_UNREMARKED_MARGIN: f64 = 2.0;
/// The energy over its lower bound above which a signal may be three times too large.
const MAX_UNREMARKED_ENERGY_RATIO: f64 = 10.0;

/// Something to know about a design before its signal is played.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Remark {
    /// The prior's centre, under its feedback, grows a lot over the experiment.
    UnstableModel {
        /// The modulus of its largest pole.
        pole_modulus: f64,
    },
    /// The prior holds a plant that makes the signal very large, or that the signal does not serve.
    FlawedPrior {
        /// That plant.
        flaw: PriorDefect,
    },
    /// The prior is already as tight as the goal.
    PriorMeetsGoal,
    /// The prior is already as tight as the best accuracy within the limits.
    WiderThanPrior,
    /// The proof asks for much more than the worst case that a search finds.
    ConservativeProof {
        /// That case's excitation, as a multiple of what it needs.
        margin: f64,
    },
    /// The energy is many times the floor.
    FarAboveFloor {
        /// The energy divided by the floor.
        ratio: f64,
        /// The largest factor in that ratio.
        cause: Excess,
    },
    /// The energy is below the floor, so the signal cannot serve every plant of the prior.
    BelowFloor {
        /// The energy divided by the floor.
        ratio: f64,
        /// Why it was allowed to be.
        cause: Deficit,
    },
}

/// Why a signal has far more energy than the floor.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Excess {
    /// A given amplitude or the published method made it larger than its certificate needs.
    FixedScale,
    /// The certificate asks for more than the worst case found.
    Proof,
    /// The disturbance can cancel excitation, which the floor ignores.
    Disturbance,
    /// Its shape is restricted, by the input family, the limits, an offset or the objective.
    Restrictions,
    /// The floor is too low: no signal of any shape was found to come near it.
    WeakFloor,
}

/// Why a signal has less energy than the floor.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Deficit {
    /// Its guarantee is probabilistic, and may leave out the hardest plants.
    Sampled,
    /// Its estimator claims nothing, as `nominal` does.
    NoClaim,
    /// It is played as it stands, and is too weak for a certificate.
    TooWeak,
}

/// Searches that explain a design's outcome.
pub(crate) trait Diagnostics: Evaluator {
    /// Returns whether the prior is already as tight as `multiple` times the goal.
    fn is_met_by_prior(&self, multiple: f64) -> bool;

    /// Returns the energy of `signal` over what the worst case that a search finds requires.
    fn search_margin(&self, signal: &Matrix, multiple: f64) -> Result<f64>;

    /// Returns that margin as if the disturbance could not cancel any excitation.
    fn search_undisturbed_margin(&self, signal: &Matrix, multiple: f64) -> Result<f64> {
        self.search_margin(signal, multiple)
    }

    /// Returns the remarks on the prior of a design, depending on whether it is proved.
    fn collect_prior_remarks(&self, _is_proved: bool) -> Result<Vec<Remark>> {
        Ok(Vec::new())
    }

    /// Adds its cause to the `error` from the evaluation of a signal, if that can be found.
    fn explain_error(&self, error: Error, _signal: &Matrix) -> Error {
        error
    }
}

/// The `signal` `is_scaled` if the certifier set its scale.
pub(crate) fn collect_remarks(
    diagnostics: &impl Diagnostics,
    signal: &Matrix,
    guarantee: &Guarantee,
    lower_bound: &LowerBound,
    is_scaled: bool,
) -> Result<Vec<Remark>> {
    let is_proved = guarantee.kind == GuaranteeKind::Proved;
    let mut remarks = diagnostics.collect_prior_remarks(is_proved)?;
    if diagnostics.is_met_by_prior(guarantee.goal_multiple) {
        remarks.push(match diagnostics.get_context().objective {
            Objective::Accuracy => Remark::WiderThanPrior,
            _ => Remark::PriorMeetsGoal,
        });
    } else if is_scaled && is_proved && guarantee.searched_margin > MAX_UNREMARKED_MARGIN {
        remarks.push(Remark::ConservativeProof { margin: guarantee.searched_margin });
    }

    let ratio = signal.norm_squared() / lower_bound.energy;
    if ratio < 1.0 {
        let cause = match guarantee.kind {
            GuaranteeKind::Probabilistic => Deficit::Sampled,
            _ if guarantee.required_gain.is_some_and(|gain| gain <= 1.0) => Deficit::NoClaim,
            _ => Deficit::TooWeak,
        };
        remarks.push(Remark::BelowFloor { ratio, cause });
    } else if ratio > MAX_UNREMARKED_ENERGY_RATIO && ratio.is_finite() {
        remarks.push(Remark::FarAboveFloor {
            ratio,
            cause: attribute_excess(diagnostics, signal, guarantee, lower_bound)?,
        });
    }
    Ok(remarks)
}

/// Splits the ratio of the energy to the floor into five factors, and names the largest.
fn attribute_excess(
    diagnostics: &impl Diagnostics,
    signal: &Matrix,
    guarantee: &Guarantee,
    lower_bound: &LowerBound,
) -> Result<Excess> {
    let (ratio, slack) = (signal.norm_squared() / lower_bound.energy, lower_bound.slack);
    let margin = guarantee.searched_margin;
    let undisturbed = diagnostics.search_undisturbed_margin(signal, guarantee.goal_multiple)?;
    let Some(gain) = guarantee.required_gain else {
        // With no certificate, all of the margin is the fixed scale's.
        let is_oversized = undisturbed * undisturbed > ratio;
        return Ok(if is_oversized { Excess::FixedScale } else { Excess::Restrictions });
    };
    let surplus = gain.powi(-2);
    let factors = [
        (surplus, Excess::FixedScale),
        (margin / surplus, Excess::Proof),
        (undisturbed / margin, Excess::Disturbance),
        (ratio / undisturbed / slack, Excess::Restrictions),
        (slack, Excess::WeakFloor),
    ];
    let finite = factors.into_iter().filter(|factor| factor.0.is_finite());
    Ok(finite.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(Excess::Restrictions, |factor| factor.1))
}
