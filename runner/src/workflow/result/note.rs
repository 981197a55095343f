//! What the user should know beside the verdict.

use tarex_core::design::Remark;
use tarex_core::output_error::Finding;

use super::command::Command;
use super::objection::{Ground, Objection};
use super::output_error::OrderSearch;
use super::parameters::ParameterIntervals;
use super::path::Path;
use super::refusal::Refusal;
use crate::config::{self, Circumstances, Doubt};
use crate::workflow::data::facts::DataNote;

/// A warning or a remark. It displays as a sentence or two.
#[derive(Debug, Clone)]
pub enum Note {
    /// No sample time is given, so it is 1 s.
    SampleTimeAssumed,
    /// The prior's sample time, in seconds, replaces the experiment's.
    SampleTimeOfPrior(f64),
    /// The logs' sample time is not quite the stated one, and the model holds for theirs.
    SampleTimeOfLogs {
        /// Theirs, in seconds.
        measured: f64,
        /// The config's.
        stated: f64,
    },
    /// Only stamps give the sample time, to within this share. The ranges allow for that.
    SampleTimeUncertain(f64),
    /// Only the pilot's stamps gave the sample time, to within this share.
    SampleTimeOfPilotUncertain(f64),
    /// The model grows by this factor in each step, as a continuous one would if it were misread.
    LooksContinuous(f64),
    /// The signal allows for an offset, so the plant has to settle first.
    SettleFirst,
    /// The given signal is judged at its own length.
    OwnLength {
        /// Its steps.
        steps: usize,
        /// The config's.
        stated: usize,
    },
    /// Going by the problem's sizes, a command will take a minute or more.
    TakesLong {
        /// Which.
        command: Command,
        /// About how long, on two cores.
        seconds: f64,
    },
    /// A remark on a design.
    Design(Remark, Circumstances),
    /// The signal is much stronger than the log that its prior came from.
    FarAbovePilot {
        /// The input where it is most so.
        input: String,
        /// The signal's rms over the log's.
        ratio: f64,
    },
    /// The operating point is outside the range of the pilot.
    OffPilot {
        /// The input.
        input: Box<config::Channel>,
        /// Its least and its greatest absolute value in the pilot's log.
        range: [f64; 2],
    },
    /// The published iteration did not settle.
    NotConverged,
    /// The round could not be designed for the goal, so it only explored.
    OnlyExplored(Box<Refusal>),
    /// The simulated plant is outside the prior, at this multiple of its size if that is known.
    OutsidePrior(Option<f64>),
    /// The simulated plant has higher orders than the model.
    OrdersBelowPlant,
    /// The prior is less firm than it looks.
    DoubtfulPrior(Doubt),
    /// A sharp pole or zero lies between the goal's frequencies, where nothing is guaranteed.
    MissedResonance {
        /// The output.
        output: String,
        /// Its frequency.
        frequency_hz: f64,
    },
    /// An objection that is not to the verdict itself.
    Objection(Objection),
    /// Rows on which the output stays at one value were left out of the fit.
    RowsExcluded(Objection),
    /// `data.setpoint` explains too little of the input to serve as an instrument.
    SetpointUnused,
    /// Where the search for an output's orders ended, without a model that keeps the bound.
    SearchEnded(OrderSearch),
    /// The data chose an unstable model for this output.
    Unstable {
        /// The output.
        output: String,
        /// The rms that the best stable model leaves, over this one's.
        ratio: f64,
    },
    /// No experiment can tell these parameters apart, or with one of them, find it.
    Unidentifiable {
        /// Their names.
        parameters: Vec<String>,
        /// Whether the goal is about one of them.
        in_goal: bool,
    },
    /// No value of the parameters keeps the bounds on the output errors.
    NoValuesFit {
        /// False if a search found none, but the proof could not rule all out.
        is_proved: bool,
        /// The values that come closest.
        closest: Vec<(String, f64)>,
    },
    /// Slow poles of this output only take up a drift.
    DriftPoles(String),
    /// A path integrates, as far as the log shows.
    Integrator(Box<Path>),
    /// The goal reaches far beyond the frequencies at which the log shows a path.
    BeyondLog(Box<Path>),
    /// The model of this output stays that of the prior, whose band this log does not improve on.
    PriorKept(String),
    /// The data's figure misses the goal that the signal was proved for, by its stricter measure.
    WiderThanPromised,
    /// The assumed bound came out this many times the one that the signal was designed for.
    BoundAbovePlanned(f64),
    /// Something about the set of one output.
    Set {
        /// The output.
        output: String,
        /// What was found.
        finding: Finding,
    },
    /// The bound on an output's error is far above its residual, or hardly above it.
    BoundBesideResidual {
        /// The output.
        output: String,
        /// The bound over the residual.
        ratio: f64,
    },
    /// A state model's residual looks like differenced sensor noise.
    LooksLikeSensorNoise {
        /// The state where it does most.
        state: String,
        /// The residual's autocorrelation at lag 1.
        correlation: f64,
    },
    /// The disturbance broke its bound for single steps, but kept its energy bound.
    StepBoundBroken,
    /// A combination of these channels is hardly excited.
    WeaklyExcited(Vec<String>),
    /// One state is much smaller than another.
    UnevenStates {
        /// The smallest.
        small: String,
        /// The largest.
        large: String,
        /// The ratio of their sizes.
        ratio: f64,
    },
    /// One step holds far more than its share of the residual.
    Spike {
        /// Its row.
        place: tarex_logs::Place,
        /// Its share of the residual energy.
        share: f64,
    },
    /// The residual drifts instead of scattering.
    Drift {
        /// Its autocorrelation at lag 1.
        correlation: f64,
        /// Whether an offset is fitted already.
        fits_offset: bool,
    },
    /// The data cannot tell these physical parameters apart.
    Confounded(Vec<String>),
    /// The data say next to nothing about these physical parameters.
    Undetermined(Vec<String>),
    /// No values in the ranges of the physical parameters give a model of the identified set.
    NoParametersFit {
        /// Whether that is proved, or a search only found none.
        is_proved: bool,
        /// How far the closest model is from the set's centre; its boundary is at 1.
        distance: f64,
    },
    /// Something about the logs.
    Data(DataNote),
    /// The prior does not fit the logs, so it is left out of the comparison.
    PriorLeftOut(config::Error),
    /// `identify` leaves the PID, and any goal on it, to `tune`.
    LeftToTune,
    /// There is no controller, because there is no guaranteed set.
    NoSetForController,
    /// The cost that the prior alone could guarantee could not be computed.
    PriorCostUnknown(tarex_core::Error),
    /// This section is foreign code, which `check` does not load.
    ForeignCodeUnchecked(&'static str),
    /// This section is an FMU, of which `check` reads only the description.
    FmuUnchecked(&'static str),
    /// The plant's variables at rest, by name. All signals are deviations from there.
    RestPoint(Vec<(String, f64)>),
    /// An input leaves the range that the plant declares for it.
    OutsideDeclaredRange {
        /// The input and its range.
        range: tarex_core::InputRange,
        /// Its value that is farthest outside.
        reached: f64,
    },
    /// This section is foreign code that cannot be found.
    ForeignCodeMissing(&'static str, tarex_plugins::Error),
    /// The first trial of a sweep that failed, with its reason.
    TrialFailed(String),
}

impl Note {
    /// Removes the remarks on logs that refute a model set from `notes`, and yields them.
    pub(crate) fn extract_refutations(notes: &mut Vec<Self>) -> impl Iterator<Item = Ground> {
        let refutes = |note: &mut Self| matches!(note, Self::Data(note) if note.refutes_model());
        notes.extract_if(.., refutes).filter_map(|note| match note {
            Self::Data(note) => Some(Ground::Data(note)),
            _ => None,
        })
    }

    /// Where a plant rests that is not written in deviations.
    pub(crate) fn rest_point(rig: &tarex_sim::Rig) -> Option<Self> {
        (!rig.rest_point().is_empty()).then(|| Self::RestPoint(rig.rest_point().into()))
    }
}

impl ParameterIntervals {
    /// Lists the notes on the parameters that the data leave open.
    pub(crate) fn list_notes(&self) -> impl Iterator<Item = Note> {
        let alone = Some(self.undetermined.clone()).filter(|names| !names.is_empty());
        let confounded = self.confounded.iter().cloned().map(Note::Confounded);
        confounded.chain(alone.map(Note::Undetermined)).filter(|_| self.fits)
    }
}
