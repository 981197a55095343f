//! What a result's statements rest on.

use crate::config::Channel;

/// Something that has to be true for a result to hold. It displays as a sentence.
#[derive(Debug, Clone, PartialEq)]
pub enum Assumption {
    /// The plant obeys x⁺ = Ax + Bu + w, and its full state is measured.
    StateModel,
    /// Σ‖w_k‖² is at most this.
    DisturbanceEnergy(f64),
    /// The true [A B] lies in the prior, which has this radius.
    InPrior(f64),
    /// The true parameters lie in their ranges, and their model is right.
    InRanges {
        /// The radius by which it may be wrong.
        radius: Option<f64>,
    },
    /// The plant starts at rest, and gets the signal as it is written.
    PlayedFromRest {
        /// The signal is added to a feedback.
        under_feedback: bool,
    },
    /// The disturbance keeps its bound for this many steps after the signal, as the limits need.
    DisturbanceAfterSignal(usize),
    /// Each output is a stable transfer function of the inputs, plus an error.
    OutputErrorModel,
    /// The same, with orders that came from the data, or with those of a rival.
    ChosenOrders,
    /// The rig is a process model of the class that the set is proved for.
    ProcessModel,
    /// The rig obeys the prior's equations.
    Equations,
    /// As one of those, but the rig may be unstable.
    MaybeUnstable {
        /// Whether the orders came from the data.
        is_open: bool,
    },
    /// The rig is the same as in the logs behind the prior, and their bounds held.
    SameRig,
    /// The rig was at rest before each log, with the inputs that the config states.
    RestedBefore,
    /// These inputs are only measured, and are taken to stay at rest during the signal.
    InputsRest(Vec<String>),
    /// The error of one output has at most this rms.
    OutputRms {
        /// The output.
        output: Channel,
        /// The bound.
        rms: f64,
        /// The multiple of a fit's residual that it was taken as, for want of a figure.
        times_residual: Option<f64>,
        /// The band within which it holds; `None` for all frequencies.
        band_hz: Option<[f64; 2]>,
    },
    /// The true transfer function lies in the prior.
    TransferInPrior,
    /// A signal is planned for the process models of the nominal orders and whole delay.
    PlannedForNominalOrders,
    /// The plant gets the signal as it is written.
    PlayedAsWritten {
        /// Limits on the outputs need it to start at rest, and last this many steps beyond it.
        settling_steps: Option<usize>,
    },
    /// The log that is fitted has the signal's rows, and no others.
    LoggedAsPlayed {
        /// Whether its fit may have an offset.
        fits_offset: bool,
    },
    /// The controller runs as it is written, once in each sample, and its output is not limited.
    LoopAsWritten {
        /// The model answers within the sample, so the loop is taken to have one more of delay.
        is_delayed: bool,
    },
    /// The feedback runs as it is written, and the signal is added to it.
    PlayedInLoop {
        /// Limits need the loop to start at rest, and last this many steps beyond the signal.
        settling_steps: Option<usize>,
    },
    /// All other loops are open.
    OtherLoopsOpen,
    /// Radii, energies and costs are in scaled units.
    ScaledUnits,
    /// Values are deviations from the operating point.
    Deviations,
}
