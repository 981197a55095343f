//! `sweep`: seeded trials over a grid of config values, in parallel and resumable.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use serde_json::{Map, Value};
use sha2::{Digest, Sha256};
use tarex_core::progress::{Monitor, Observer, Stage};

use super::commands::{Request, execute};
use super::error::{Error, ErrorKind, Result};
use super::result::{Command, Conclusion, Counts, Note, Outcome, Study, Trial, TrialStatus};
use crate::config::{self, Config, Grid, Loaded, METRICS, SweepCommand, compute_sha256};

/// Keeps finished trials, so that a sweep can resume.
pub trait Journal: Sync {
    /// The trial that was recorded under `key`.
    fn find(&self, key: &str) -> Option<Trial>;

    /// Records a trial. Its `key` changes with anything that the outcome depends on.
    fn record(&self, key: &str, trial: &Trial) -> std::io::Result<()>;
}

/// Runs the trials of the config's `sweep` section.
pub fn sweep(config: &Config, monitor: &Monitor) -> Result<Outcome<Study>> {
    Sweep::new(config)?.run(None, monitor)
}

/// A sweep whose every point has been read, and which can run with a [`Journal`].
pub struct Sweep {
    loaded: Loaded,
    grid: Grid,
    /// The digest of each plugin, since a rebuilt one gives other results.
    digests: HashMap<PathBuf, Vec<u8>>,
}

impl Sweep {
    /// Reads the config at every point, so that a mistake shows before the first trial.
    pub fn new(config: &Config) -> Result<Self> {
        let grid = Grid::new(config)?;
        let digest = |file: &PathBuf| {
            let content = std::fs::read(file).map_err(|error| {
                let message = format!("cannot be read: {error}; check the path and the file");
                config::Error::new(None, message).placed(Some(file), None)
            })?;
            Ok((file.clone(), Sha256::digest(content).to_vec()))
        };
        let digests = grid.foreign_files.iter().map(digest).collect::<Result<_>>()?;
        Ok(Self { loaded: config.load()?, grid, digests })
    }

    /// Every config, matrix and result that some trial reads.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.grid.files.iter().map(PathBuf::as_path)
    }

    /// Runs the trials that `journal` does not hold yet.
    pub fn run(self, journal: Option<&dyn Journal>, monitor: &Monitor) -> Result<Outcome<Study>> {
        let trials = self.trials(journal, monitor)?;
        let count = |status| trials.iter().filter(|trial| trial.status == status).count();
        let counts = Counts {
            trials: trials.len(),
            ok: count(TrialStatus::Ok),
            not_met: count(TrialStatus::NotMet),
            infeasible: count(TrialStatus::Infeasible),
            failed: count(TrialStatus::Invalid) + count(TrialStatus::Error),
        };
        let failure = trials.iter().find(|trial| !trial.status.is_final());
        let failure = failure.map(|trial| Note::TrialFailed(trial.reason.clone()));
        let study = Study { counts, trials, grid: self.grid };
        let resolved = self.loaded.sections.to_value();
        let mut outcome =
            Outcome::new(Command::Sweep, Conclusion::Swept(counts).into(), study, resolved);
        outcome.notes = Vec::from_iter(failure);
        Ok(outcome)
    }

    /// The trials in the grid's order. Plain threads take one whole trial each, so that a trial is
    /// never held up behind another that a work-stealing pool started inside it.
    fn trials(&self, journal: Option<&dyn Journal>, monitor: &Monitor) -> Result<Vec<Trial>> {
        let total = self.grid.len();
        let next = AtomicUsize::new(0);
        let done = AtomicUsize::new(0);
        let has_failed = AtomicBool::new(false);
        let quiet = Monitor::new(Arc::new(CancelOnly(monitor.clone())));
        let work = || {
            let mut finished = Vec::new();
            while let index = next.fetch_add(1, Ordering::Relaxed)
                && index < total
                && !has_failed.load(Ordering::Relaxed)
            {
                let trial = self.trial(index, journal, &quiet);
                finished.push((
                    index,
                    trial.inspect_err(|_| has_failed.store(true, Ordering::Relaxed))?,
                ));
                monitor.report(
                    Stage::Trials,
                    done.fetch_add(1, Ordering::Relaxed) + 1,
                    Some(total),
                )?;
            }
            Ok(finished)
        };
        monitor.report(Stage::Trials, 0, Some(total))?;
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        let shares: Vec<Result<Vec<_>>> = std::thread::scope(|scope| {
            let workers: Vec<_> = (0..threads).map(|_| scope.spawn(work)).collect();
            let joined = workers.into_iter().map(|worker| worker.join());
            joined.map(|share| share.unwrap_or_else(|it| std::panic::resume_unwind(it))).collect()
        });
        let mut all = shares.into_iter().collect::<Result<Vec<_>>>()?.concat();
        all.sort_by_key(|trial| trial.0);
        Ok(all.into_iter().map(|trial| trial.1).collect())
    }

    fn trial(
        &self,
        index: usize,
        journal: Option<&dyn Journal>,
        monitor: &Monitor,
    ) -> Result<Trial> {
        let mut loaded = self.grid.trial(index)?;
        let key = self.key(&loaded);
        if let Some(trial) = journal.and_then(|journal| journal.find(&key)) {
            return Ok(trial);
        }
        let outcome = match self.grid.command {
            SweepCommand::Design => execute(Request::Design, &mut loaded, monitor),
            SweepCommand::Run => execute(Request::Run, &mut loaded, monitor),
        };
        let trial = reduced(loaded.sections.seed, outcome)?;
        if let Some(journal) = journal.filter(|_| trial.status.is_final()) {
            journal.record(&key, &trial).map_err(|error| Error::Journal(Arc::new(error)))?;
        }
        Ok(trial)
    }

    fn key(&self, loaded: &Loaded) -> String {
        let version = env!("CARGO_PKG_VERSION");
        let settings = format!("{version} {:?} {}", self.grid.command, loaded.sections.to_value());
        let mut content = settings.into_bytes();
        let files = loaded.foreign.iter().flat_map(|code| &code.file);
        content.extend(files.filter_map(|file| self.digests.get(file)).flatten());
        format!("{:.32}", compute_sha256(content))
    }
}

/// Lets a trial be cancelled, without its stages drowning the count of trials.
struct CancelOnly(Monitor);

impl Observer for CancelOnly {
    fn is_cancelled(&self) -> bool {
        self.0.check().is_err()
    }
}

/// The row of a trial. Only cancelling ends the sweep.
fn reduced(seed: u64, outcome: Result<Outcome>) -> Result<Trial> {
    let row = |status, why: &dyn std::fmt::Display, metrics| Trial {
        seed,
        status,
        reason: format!("{why}"),
        cause: format!("{why:#}"),
        metrics,
    };
    Ok(match outcome {
        Ok(outcome) if outcome.verdict.succeeded() => row(TrialStatus::Ok, &"", metrics(&outcome)),
        Ok(outcome) => row(TrialStatus::NotMet, &outcome.verdict, metrics(&outcome)),
        Err(error) => {
            let status = match error.kind() {
                ErrorKind::Cancelled => return Err(error),
                ErrorKind::Unmet => TrialStatus::Infeasible,
                ErrorKind::BadInput => TrialStatus::Invalid,
                ErrorKind::Other => TrialStatus::Error,
            };
            row(status, &error, Map::new())
        }
    })
}

fn metrics(outcome: &Outcome) -> Map<String, Value> {
    let fields = serde_json::to_value(&outcome.findings).unwrap_or_default();
    let field = |name: &str| name.split('.').fold(&fields, |value, key| &value[key]).clone();
    let all = METRICS.iter().map(|&name| (name.to_owned(), field(name)));
    all.filter(|metric| !metric.1.is_null()).collect()
}
