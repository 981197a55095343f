//! The one statement that answers the user's question.

use tarex_core::LimitKind;
use tarex_core::bounds::GuaranteeKind;

use super::controller::PidController;
use super::objection::{Ground, Objection};
use super::path::Path;
use super::refusal::Refusal;
use super::signal::LimitUse;
use super::study::Counts;
use crate::config::Channel;

/// The answer of a command. It displays as a sentence or two.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Verdict {
    /// What was shown, or not.
    pub conclusion: Conclusion,
    /// The first limit that a simulation exceeded, in any round.
    pub exceeded_limit: Option<Excursion>,
    /// A controller was asked for, but none stabilises the whole identified set.
    pub lacks_controller: bool,
    /// The multiple of a fit's residual that the bound was assumed to be, if it was.
    pub assumed_bound: Option<f64>,
    /// The band within which the error is bounded, if that is not every frequency.
    pub error_band_hz: Option<[f64; 2]>,
    /// Whether all rests on one move of the input, which a load step could imitate.
    pub has_single_move: bool,
    /// What speaks against the conclusion.
    pub objections: Vec<Objection>,
    /// The paths that a band is about.
    pub paths: Vec<Path>,
    /// The PID, if one was asked for.
    pub controller: Option<Box<PidController>>,
}

/// A channel past its limit.
#[derive(Debug, Clone)]
pub struct Excursion {
    /// The limit.
    pub kind: LimitKind,
    /// The channel.
    pub channel: Channel,
    /// The absolute value that it reached.
    pub reached: f64,
}

/// The size of a model's error.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Accuracy {
    /// The Frobenius norm of the error in [A B].
    Radius(f64),
    /// The same, where some channel has a scale.
    ScaledRadius(f64),
    /// The half-width of the frequency response's band.
    Response {
        /// As a share of the gain.
        half_width: f64,
        /// The lowest and the highest frequency that it holds at.
        band_hz: [f64; 2],
        /// At how many frequencies it holds.
        frequencies: usize,
        /// Whether it holds between them too.
        is_band: bool,
    },
    /// The half-widths of the goal's parameters.
    Parameters {
        /// The largest, as a share of the middle of its prior range.
        half_width: f64,
        /// Whether the values that may be mistaken for the true ones were only searched.
        is_searched: bool,
    },
    /// A half-width that differs by frequency, as a controller needs it.
    ForControl {
        /// Where it is tightest, as a share of the gain.
        half_width: f64,
        /// That frequency.
        frequency_hz: f64,
        /// At how many frequencies there is one.
        frequencies: usize,
        /// The share of the ideal performance that it is enough for, if it meets the goal.
        share: Option<f64>,
    },
}

/// What a signal lacks for a guarantee.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Need {
    /// It has to be scaled by this factor.
    Gain(f64),
    /// No factor is enough, for this reason if one is known.
    NoGain(Option<Box<Refusal>>),
}

/// What a command has shown, or failed to show.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Conclusion {
    /// The signal is a pilot, and promises nothing.
    Pilot,
    /// The signal is guaranteed to give this accuracy.
    Promised {
        /// Proved or probabilistic.
        kind: GuaranteeKind,
        /// The accuracy.
        accuracy: Accuracy,
        /// That error over the goal's, if the limits keep it from reaching a stated goal.
        shortfall: Option<f64>,
    },
    /// Only the published steady-state argument supports the signal.
    Asymptotic {
        /// A search found a plant and a disturbance for which the signal fails.
        is_contradicted: bool,
        /// What a finite-time proof would need.
        need: Need,
    },
    /// The estimator ignores the prior's width, so nothing is promised.
    Unclaimed {
        /// The estimator.
        source: String,
        /// Whether the user asked for a guarantee of their own signal.
        is_given: bool,
    },
    /// The signal does not guarantee the goal.
    Insufficient(Need),
    /// The signal can break a limit.
    BreaksLimit {
        /// The first such limit.
        limit: LimitUse,
        /// About the largest factor on the signal that keeps all limits.
        allowed_gain: f64,
        /// What the goal needs.
        need: Need,
    },
    /// There is a model but no set, because no disturbance bound is given.
    NoBound {
        /// The least energy bound that the data allow.
        least: f64,
    },
    /// The simulated disturbance broke its bound, so there is no set.
    BoundBroken {
        /// Its energy.
        energy: f64,
        /// The bound.
        bound: f64,
    },
    /// The data certify the model to this accuracy.
    Certified {
        /// The accuracy.
        accuracy: Accuracy,
        /// That error over the goal's, if there is a goal.
        goal_multiple: Option<f64>,
    },
    /// There is a transfer function but no set, because its output error has no bound.
    NoOutputBound {
        /// The least rms that the data allow, for each output.
        least: Vec<f64>,
    },
    /// The output error broke its bound, so there is no set.
    OutputBoundBroken {
        /// The output.
        output: Channel,
        /// The error's rms.
        rms: f64,
        /// The bound.
        bound: f64,
    },
    /// The set was searched, but not proved.
    Searched {
        /// The accuracy over the searched set, if it has a bound.
        accuracy: Option<Accuracy>,
        /// Whether a goal was to be guaranteed. For a black box, whether the search missed one.
        has_goal: bool,
        /// Whether that is because the model is a black box.
        is_black_box: bool,
    },
    /// The set is proved, but too wide to bound the frequency response.
    NoBand {
        /// Whether a goal was to be guaranteed.
        has_goal: bool,
    },
    /// With open orders, the goal reaches far above the frequencies that the log shows.
    GoalBeyondLog,
    /// There is a model but no set, because of the verdict's objections.
    Withdrawn,
    /// The goal is on parameters, and no values in their ranges fit the data.
    NoValuesFit,
    /// The answer is the verdict's controller.
    Controlled,
    /// A sweep has finished.
    Swept(Counts),
}

impl From<Conclusion> for Verdict {
    fn from(conclusion: Conclusion) -> Self {
        Self {
            conclusion,
            exceeded_limit: None,
            lacks_controller: false,
            assumed_bound: None,
            error_band_hz: None,
            has_single_move: false,
            objections: Vec::new(),
            paths: Vec::new(),
            controller: None,
        }
    }
}

impl Verdict {
    /// Whether the user got what they asked for. If not, the command line exits with 3.
    pub fn succeeded(&self) -> bool {
        let concluded = match &self.conclusion {
            Conclusion::Promised { shortfall, .. } => shortfall.is_none(),
            Conclusion::Unclaimed { is_given, .. } => !is_given,
            Conclusion::Certified { goal_multiple, .. } => goal_multiple.is_none_or(|it| it <= 1.0),
            Conclusion::Searched { has_goal, .. } | Conclusion::NoBand { has_goal } => !has_goal,
            Conclusion::Insufficient(_)
            | Conclusion::GoalBeyondLog
            | Conclusion::Withdrawn
            | Conclusion::NoValuesFit
            | Conclusion::OutputBoundBroken { .. }
            | Conclusion::BreaksLimit { .. }
            | Conclusion::BoundBroken { .. } => false,
            Conclusion::Pilot
            | Conclusion::Controlled
            | Conclusion::Asymptotic { .. }
            | Conclusion::NoBound { .. }
            | Conclusion::NoOutputBound { .. }
            | Conclusion::Swept(_) => true,
        };
        let is_controlled = self.controller.as_ref().is_none_or(|it| it.succeeded());
        let is_refused = |it: &Objection| matches!(it.ground, Ground::CorrelatedResidual(_));
        concluded
            && is_controlled
            && !self.objections.iter().any(is_refused)
            && self.exceeded_limit.is_none()
            && !self.lacks_controller
    }

    /// Whether it states a guarantee, and not just an estimate.
    pub fn is_guaranteed(&self) -> bool {
        use Conclusion::{Certified, Controlled, Promised};
        matches!(self.conclusion, Promised { .. } | Certified { .. } | Controlled)
            && self.controller.as_ref().is_none_or(|it| it.is_proved())
    }
}

impl Accuracy {
    pub(crate) fn of_parameters(shares: &crate::config::Named<f64>, is_searched: bool) -> Self {
        Self::Parameters {
            half_width: shares.0.iter().map(|it| it.1).fold(0.0, f64::max),
            is_searched,
        }
    }
}
