//! What the steps of one command share.

use tarex_core::progress::{Monitor, Stage};

use super::error::{Error, Result};
use super::result::{Assumption, Findings, Note, Refusal, Verdict};
use crate::config::resolve::Resolver;
use crate::config::{Channels, Circumstances};

#[derive(Clone)]
pub struct Context {
    pub channels: Channels,
    pub circumstances: Circumstances,
    /// The stated sample time, or the data's.
    pub sample_time: Option<f64>,
    pub monitor: Monitor,
}

/// The result of a command, before it is put in an [`Outcome`](super::Outcome).
pub struct Report {
    pub verdict: Verdict,
    pub findings: Findings,
    pub notes: Vec<Note>,
    pub assumptions: Vec<Assumption>,
}

impl Context {
    pub fn new(resolver: &Resolver, channels: &Channels, monitor: &Monitor) -> Self {
        Self {
            channels: channels.clone(),
            circumstances: resolver.circumstances(),
            sample_time: resolver.sample_time,
            monitor: monitor.clone(),
        }
    }

    /// Tells the observer what starts now.
    pub fn enter(&self, stage: Stage) -> Result<()> {
        Ok(self.monitor.report(stage, 0, None)?)
    }

    pub fn refusal(&self, cause: tarex_core::Error) -> Box<Refusal> {
        self.named(Refusal::bare(cause))
    }

    /// The refusal with the names and circumstances that advice needs.
    pub fn named(&self, bare: Refusal) -> Box<Refusal> {
        let circumstances = self.circumstances.clone();
        Box::new(Refusal { circumstances, channels: self.channels.clone(), ..bare })
    }

    /// Runs `work`, and names what it is refused for.
    pub fn explaining<T>(&self, work: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        work(self).map_err(|error| match error {
            Error::Refused(bare) => Error::Refused(self.named(*bare)),
            other => other,
        })
    }

    /// The assumptions that come from the channels' scales and operating points.
    pub fn conventions(&self) -> impl Iterator<Item = Assumption> {
        let scaled = self.channels.is_scaled().then_some(Assumption::ScaledUnits);
        scaled
            .into_iter()
            .chain(self.channels.has_operating_point().then_some(Assumption::Deviations))
    }
}
