//! Evidence that speaks against a guarantee.

use tarex_logs::Place;

use crate::workflow::data::facts::DataNote;

/// Something that limits a verdict, or overturns it. It displays as a sentence or two.
#[derive(Debug, Clone)]
pub struct Objection {
    /// The channel that it is about.
    pub channel: String,
    /// What was found.
    pub ground: Ground,
}

impl Objection {
    pub(crate) fn new(channel: &str, ground: Ground) -> Self {
        Self { channel: channel.into(), ground }
    }
}

/// What an [`Objection`] rests on.
#[derive(Debug, Clone)]
pub enum Ground {
    /// This input follows from the output with nothing added, so the log shows the controller.
    OnlyFeedback {
        /// The input.
        input: String,
        /// Whether it follows within one sample, as it also would from a plant without lag.
        is_instant: bool,
    },
    /// The sensor stays at one value while the model moves.
    Stuck {
        /// The first and the last row of the first such stretch.
        first: Box<[Place; 2]>,
        /// How many rows all stretches have.
        rows: usize,
        /// The reading on the first stretch, as the log has it.
        reading: f64,
        /// Whether that is the end of the log's range, so that the sensor clips.
        clips: bool,
    },
    /// The output has a constant or a straight line that the model has no term for.
    Level {
        /// Whether it is a line.
        drifts: bool,
        /// The rms that a model with that term leaves, which is no larger than the fitted one.
        rms: f64,
    },
    /// No model of the set keeps the bound on the logs for validation.
    Validation {
        /// The least rms that was found, as a multiple of the bound.
        multiple: f64,
        /// False if those logs are only noisier: no larger model does significantly better.
        refutes: bool,
    },
    /// No response lies in the band of this log and in that of the log behind the prior.
    EarlierLog {
        /// From this input.
        input: String,
        /// A frequency where that is so.
        frequency_hz: f64,
    },
    /// The log shows a lag or a resonance that the prior's equations lack.
    IncompleteEquations,
    /// A column wraps around, or a state model fits far better with a delay, which it cannot have.
    Data(DataNote),
    /// A state model's residual has this autocorrelation at lag 1, so no controller is guaranteed.
    CorrelatedResidual(f64),
    /// A model with another delay or one more lag fits too, and lies outside the band.
    Rival {
        /// From this input.
        input: String,
        /// Where it is farthest outside.
        frequency_hz: f64,
        /// Its distance from the best fit there, as a share of the gain.
        distance: f64,
        /// The band's half-width there.
        half_width: f64,
        /// Whether the orders are those of the prior's equations.
        has_equations: bool,
    },
    /// The signal on this input has much of its energy where the pilot shows nothing.
    AbovePilotBand {
        /// That fraction of its energy.
        fraction: f64,
        /// The highest frequency that the pilot shows.
        top_hz: f64,
    },
    /// The signal moves the channel much more than the pilot did.
    BeyondPilot {
        /// How many times as much.
        ratio: f64,
        /// Whether that is in rms, while its range is not so far beyond.
        in_rms: bool,
    },
}
