//! The commands. Each releases the GIL while it works.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use serde_json::{Map, Value, json};
use tarex::config;
use tarex::present::{Folder, Present, mat_file};
use tarex::workflow::{self, Data, Outcome, Sweep};

use crate::config::Config;
use crate::failure::{raised, unwritten};
use crate::monitor::Monitor;
use crate::source::Source;

type File = (String, Vec<u8>);

/// Runs `work` without the GIL. A forked process inherits rayon's pool but none of its threads, so
/// it gets a new one.
fn detached<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> workflow::Result<T> + Send,
) -> PyResult<T> {
    static FIRST_PROCESS: OnceLock<u32> = OnceLock::new();
    if *FIRST_PROCESS.get_or_init(std::process::id) == std::process::id() {
        return py.detach(work).map_err(raised);
    }
    let pool = rayon::ThreadPoolBuilder::new().build();
    let pool = pool.map_err(|error| PyOSError::new_err(error.to_string()))?;
    py.detach(|| pool.install(work)).map_err(raised)
}

/// All that Python keeps of an outcome.
#[pyclass(frozen, get_all, module = "tarex._native")]
#[derive(Default)]
pub struct Answer {
    summary: String,
    succeeded: bool,
    is_guaranteed: bool,
    files: Vec<File>,
    /// The files that were read, which saving must not replace.
    read: Vec<OsString>,
    mat: Option<File>,
    /// Step after step.
    signal: Option<Vec<f64>>,
    /// The identified curves of the report's Bode plots, as JSON.
    bode: String,
    /// For each measured channel, doubles in threes: the row, measured, simulated.
    traces: Vec<Vec<u8>>,
    /// A sweep's rows, as JSON.
    trials: Option<String>,
}

impl Answer {
    fn new<T>(outcome: &Outcome<T>, read: impl Iterator<Item = PathBuf>) -> Self
    where
        Outcome<T>: Present,
    {
        let shown = outcome.present();
        Self {
            summary: shown.summary.to_string(),
            succeeded: outcome.verdict.succeeded(),
            is_guaranteed: outcome.verdict.is_guaranteed(),
            files: shown.files,
            // The working folder may change before the result is saved.
            read: read.filter_map(|path| path.canonicalize().ok()).map(OsString::from).collect(),
            ..Self::default()
        }
    }
}

fn answer(
    py: Python<'_>,
    config: &Config,
    sources: &[workflow::Source],
    monitor: &Monitor,
    work: impl FnOnce(&config::Config, &workflow::Monitor) -> workflow::Result<Outcome> + Send,
) -> PyResult<Answer> {
    detached(py, || {
        let outcome = work(&config.0, &monitor.handle())?;
        let logs = sources.iter().filter_map(|source| source.path()).map(Path::to_path_buf);
        let signal = outcome.findings.design.as_ref().map(|it| it.signal.as_slice().to_vec());
        let common = Answer::new(&outcome, config.0.files()?.into_iter().chain(logs));
        let curves = outcome
            .findings
            .bode
            .iter()
            .map(|it| json!({"output": it.output, "input": it.input, "estimate": it.estimate}));
        let bode = curves.collect::<Value>().to_string();
        let traces = outcome.findings.comparison.iter().map(|compared| {
            compared.trace.as_flattened().iter().flat_map(|it| it.to_ne_bytes()).collect()
        });
        let (traces, mat) = (traces.collect(), Some(mat_file(&outcome)));
        Ok(Answer { mat, signal, bode, traces, ..common })
    })
}

#[pyfunction]
pub fn design(py: Python<'_>, config: &Config, monitor: &Monitor) -> PyResult<Answer> {
    answer(py, config, &[], monitor, workflow::design)
}

#[pyfunction]
pub fn run(py: Python<'_>, config: &Config, monitor: &Monitor) -> PyResult<Answer> {
    answer(py, config, &[], monitor, workflow::run)
}

#[pyfunction]
pub fn certify(
    py: Python<'_>,
    config: &Config,
    signal: &Source,
    monitor: &Monitor,
) -> PyResult<Answer> {
    answer(py, config, std::slice::from_ref(&signal.0), monitor, |config, monitor| {
        workflow::certify(config, &signal.0, monitor)
    })
}

#[pyfunction]
pub fn identify(
    py: Python<'_>,
    config: &Config,
    logs: Vec<Py<Source>>,
    validation: Vec<Py<Source>>,
    tunes: bool,
    monitor: &Monitor,
) -> PyResult<Answer> {
    let sources = |all: &[Py<Source>]| all.iter().map(|it| it.get().0.clone()).collect::<Vec<_>>();
    let data = Data { logs: sources(&logs), validation: sources(&validation) };
    let read = [sources(&logs), sources(&validation)].concat();
    answer(py, config, &read, monitor, |config, monitor| {
        (if tunes { workflow::tune } else { workflow::identify })(config, data, monitor)
    })
}

#[pyfunction]
pub fn sweep(py: Python<'_>, config: &Config, monitor: &Monitor) -> PyResult<Answer> {
    detached(py, || {
        let sweep = Sweep::new(&config.0)?;
        let read: Vec<PathBuf> = sweep.files().map(Path::to_path_buf).collect();
        let outcome = sweep.run(None, &monitor.handle())?;
        let study = &outcome.findings;
        let rows = study.trials.iter().enumerate().map(|(index, trial)| {
            let settings = study.settings(index).map(|(key, value)| (key.into(), value.clone()));
            let mut row = json!(trial);
            row["settings"] = settings.collect::<Map<_, _>>().into();
            row
        });
        let trials = Some(rows.collect::<Value>().to_string());
        Ok(Answer { trials, ..Answer::new(&outcome, read.into_iter()) })
    })
}

#[pyfunction]
pub fn check(py: Python<'_>, config: &Config) -> PyResult<String> {
    detached(py, || workflow::check(&config.0)).map(|it| json!(it).to_string())
}

#[pyfunction]
pub fn write(
    py: Python<'_>,
    folder: PathBuf,
    read: Vec<PathBuf>,
    files: Vec<File>,
) -> PyResult<()> {
    py.detach(|| Folder::new(folder, read)?.write(&files)).map_err(unwritten)
}

#[pyfunction]
pub fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| tarex::main_with(arguments))
}
