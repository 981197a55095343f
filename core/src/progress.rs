//! Progress reports, and cancelling.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::{Error, Result};

/// Hears what a computation is doing, and may stop it. Both methods are called from any thread.
pub trait Observer: Send + Sync {
    /// A stage has begun or advanced.
    fn progress(&self, progress: &Progress) {
        let _ = progress;
    }

    /// Whether to stop with [`Error::Cancelled`]. Inner loops ask this, so it must be quick.
    fn is_cancelled(&self) -> bool {
        false
    }
}

/// What a computation is working on.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Stage {
    /// Shaping the signal for the least energy. It counts the rounds of all three shaping stages.
    LeastEnergy,
    /// Reshaping it to keep the limits.
    WithinLimits,
    /// Reshaping it for the best accuracy within the limits.
    BestAccuracy,
    /// Bounding the transfer matrices, for the published method.
    TransferBounds,
    /// Iterating the published SDP. It counts solves, and may settle before the total.
    Sdp {
        /// The ε of these iterations.
        epsilon: f64,
    },
    /// Going through the scenario estimator's plants. It counts them.
    Sampling,
    /// Certifying the signal.
    Certifying,
    /// Computing the lower bound on the energy. It counts rounds.
    Floor,
    /// Proving a claim box by box. It counts the boxes, and may end before the total.
    Subdividing,
    /// Finding out why there is no design, and what would help.
    Diagnosing,
    /// Reading logs. This crate leaves this stage and the following ones to the application.
    Reading,
    /// Fitting a model to data.
    Fitting,
    /// Simulating the experiment.
    Simulating,
    /// Playing the signals that a design is compared with.
    Baselines,
    /// Making a controller.
    Controller,
    /// Running the trials of a sweep. It counts them.
    Trials,
}

/// How far a stage has come.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done.
    pub stage: Stage,
    /// The rounds, solves or samples so far; zero for a stage that counts nothing.
    pub done: usize,
    /// The most that `done` will reach, if that is known.
    pub total: Option<usize>,
    /// About how much of the whole design is done, from 0 to 1, in the stages that can tell.
    pub share: Option<f64>,
}

impl Progress {
    /// A stage of a design that is `share` done.
    pub(crate) fn in_design(stage: Stage, done: usize, share: f64) -> Self {
        Self { stage, done, total: None, share: Some(share) }
    }
}

/// A shared handle on an [`Observer`]. The default has none, and never cancels.
#[derive(Clone, Default)]
pub struct Monitor(Option<Arc<Watched>>);

struct Watched {
    observer: Arc<dyn Observer>,
    /// A search may discard one failed trial, so a cancellation has to outlast it.
    cancelled: AtomicBool,
}

impl Monitor {
    /// Reports to `observer`. Once that has cancelled, this handle and its clones stay cancelled.
    pub fn new(observer: Arc<dyn Observer>) -> Self {
        Self(Some(Arc::new(Watched { observer, cancelled: AtomicBool::new(false) })))
    }

    /// Whether the work should stop.
    pub fn is_cancelled(&self) -> bool {
        let Some(watched) = &self.0 else { return false };
        if watched.observer.is_cancelled() {
            watched.cancelled.store(true, Ordering::Relaxed);
        }
        watched.cancelled.load(Ordering::Relaxed)
    }

    /// Fails with [`Error::Cancelled`] if the work should stop.
    pub fn check(&self) -> Result<()> {
        if self.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Tells the observer, then [checks](Self::check).
    pub fn report(&self, stage: Stage, done: usize, total: Option<usize>) -> Result<()> {
        self.tell(Progress { stage, done, total, share: None })
    }

    pub(crate) fn tell(&self, progress: Progress) -> Result<()> {
        if let Some(watched) = &self.0 {
            watched.observer.progress(&progress);
        }
        self.check()
    }
}

// A handle holds one flag, which no panic can leave half set. Problems thus stay unwind-safe.
impl UnwindSafe for Monitor {}
impl RefUnwindSafe for Monitor {}

impl fmt::Debug for Monitor {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Monitor").field("is_observed", &self.0.is_some()).finish()
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Self::LeastEnergy => "least energy",
            Self::WithinLimits => "keeping the limits",
            Self::BestAccuracy => "best accuracy",
            Self::TransferBounds => "bounding the transfer matrices",
            Self::Sdp { epsilon } => return write!(formatter, "ε = {epsilon:.3}: SDP"),
            Self::Sampling => "sampling the prior",
            Self::Certifying => "certifying the signal",
            Self::Floor => "computing the lower bound on the energy",
            Self::Subdividing => "proving box by box",
            Self::Diagnosing => "looking for the cause",
            Self::Reading => "reading the logs",
            Self::Fitting => "fitting the model",
            Self::Simulating => "simulating",
            Self::Baselines => "playing the baselines",
            Self::Controller => "making the controller",
            Self::Trials => "running the trials",
        })
    }
}

impl fmt::Display for Progress {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Self { stage, done, total, .. } = self;
        match (stage, total) {
            (Stage::LeastEnergy | Stage::WithinLimits | Stage::BestAccuracy, _) => {
                write!(formatter, "round {done}: {stage}")
            }
            (Stage::Sdp { .. }, _) => write!(formatter, "{stage} {done}"),
            (_, Some(total)) => write!(formatter, "{stage}: {done} of {total}"),
            (_, None) => write!(formatter, "{stage}"),
        }
    }
}
