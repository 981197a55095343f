//! The causes of a failure, as data.

use serde::Serialize;

use super::limit::{Endpoint, LimitKind};

/// Why there is no design, no guarantee or no estimate.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "reason", rename_all = "snake_case")]
pub enum Infeasibility {
    /// The prior's centre, under its feedback, grows too much over the experiment.
    UnstableModel {
        /// The modulus of its largest pole.
        pole_modulus: f64,
    },
    /// The signal serves the prior's centre, but not all of its other plants.
    FlawedPrior {
        /// The defects that a search found in the prior.
        flaws: Vec<PriorDefect>,
        /// How the failure showed.
        #[serde(skip)]
        symptom: FailureMode,
    },
    /// The signal leaves a direction of the states and inputs unexcited.
    SignalNotExciting,
    /// The signal is not zero where the limits ask for that.
    NotZeroAt {
        /// Which sample.
        #[serde(skip)]
        endpoint: Endpoint,
    },
    /// A limit involves the states, and there is no finite-time certificate to bound them.
    StatesUnbounded,
    /// A limit depends on the plant, and a model of the prior does not settle after the signal.
    NotSettling,
    /// A pole of the nominal loop is so close to the unit circle that rounding prevents the proof.
    LoopRounding,
    /// The disturbance breaks the limits under any signal, however small.
    DisturbanceBreaksLimits,
    /// Within the limits, the disturbance can cancel all that the signal excites in some direction.
    DisturbanceCancelsExcitation {
        /// The limit that binds.
        #[serde(rename = "limit")]
        kind: LimitKind,
        /// Its state or input, counted from 0.
        channel: usize,
        /// What a longer experiment gave, if one could be tried.
        more_steps: Option<StepsTrial>,
    },
    /// The model has a pole on the unit circle, at one of the signal's lines.
    PoleOnLine {
        /// The line, in cycles per sample.
        frequency: f64,
    },
    /// The published method needs a steady state, and the prior's centre has none.
    SpectralNeedsStability {
        /// The modulus of its largest pole.
        pole_modulus: f64,
    },
    /// The published method samples stable plants only, and the prior has almost none.
    FewStablePlants,
    /// The prior is too wide for any bound on its frequency responses.
    TransferUnbounded {
        /// About how many times narrower a prior with such bounds is, where that is known.
        narrowing: Option<f64>,
        /// The defects that a search found in the prior.
        flaws: Vec<PriorDefect>,
    },
    /// The published SDP has no feasible design.
    SpectralInfeasible {
        /// How that was found.
        #[serde(skip)]
        reason: SpectralFailure,
        /// The defects that a search found in the prior.
        flaws: Vec<PriorDefect>,
    },
    /// The data hold fewer transitions than each state has unknowns.
    TooFewTransitions {
        /// The usable transitions.
        transitions: usize,
        /// The unknowns of each state.
        unknowns: usize,
    },
    /// A state or an input is zero throughout the data.
    ZeroRegressor {
        /// Which one.
        #[serde(skip)]
        regressor: Regressor,
    },
    /// A state or an input is constant, so its effect cannot be told from the offset.
    ConstantRegressor {
        /// Which one.
        #[serde(skip)]
        regressor: Regressor,
    },
    /// A state or an input is a fixed combination of others.
    DependentRegressor {
        /// Which one.
        #[serde(skip)]
        regressor: Regressor,
        /// Those that make up most of the combination.
        #[serde(skip)]
        others: Vec<Regressor>,
    },
}

/// A plant that a search found inside the prior, and that no gentle signal can serve.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(tag = "reason", rename_all = "snake_case")]
pub enum PriorDefect {
    /// It is unstable, under the feedback if there is any.
    Unstable {
        /// The modulus of its largest pole.
        pole_modulus: f64,
        /// The factor by which that mode grows over the experiment, capped at 1e100.
        growth: f64,
    },
    /// The inputs cannot move one of its modes.
    Uncontrollable {
        /// How far it is from the prior's centre: 1 is the boundary.
        distance: f64,
    },
}

/// How the defects of a prior made the proof fail.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FailureMode {
    /// No gain is enough for some plant.
    NoGain,
    /// The regressors of some plant are linearly dependent to working precision.
    Unexcited,
    /// The response of some plant overflowed.
    Overflow,
}

/// How the published SDP was found to be infeasible.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SpectralFailure {
    /// In some direction the frequency response is smaller than its uncertainty.
    UncertainResponse,
    /// The solver found no point for any disturbance bound.
    EveryBound,
    /// The iterations found no amplitudes that withstand a disturbance.
    NoAmplitudes,
}

/// What takes a channel past its limit.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum ViolationCause {
    /// A signal that is played as it stands: a given amplitude, or the published method's.
    FixedSignal,
    /// The disturbance, with no signal at all.
    DisturbanceAlone,
}

/// The outcome of a quick trial design for a longer experiment, within the same limits.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct StepsTrial {
    /// Its length.
    pub steps: usize,
    /// The error radius that it reached, if it reached any.
    #[serde(rename = "reachable")]
    pub radius: Option<f64>,
    /// Whether that is clearly better than at the present length.
    pub helps: bool,
}

/// An entry of φ = (x, u), counted from 0 among the states or among the inputs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Regressor {
    /// A state.
    State(usize),
    /// An input.
    Input(usize),
}

impl Regressor {
    /// The entry at `index` of φ, for a model with `states` states.
    pub fn at(index: usize, states: usize) -> Self {
        index.checked_sub(states).map_or(Self::State(index), Self::Input)
    }

    /// Whether it is a state.
    pub fn is_state(&self) -> bool {
        matches!(self, Self::State(_))
    }
}
