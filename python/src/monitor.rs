//! Progress that Python polls, so that no computing thread ever waits for the GIL.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use pyo3::prelude::*;
use tarex::workflow::{self, Observer, Progress};

/// The stage, what is done, the total, the share of the design, and the first three in words.
type Report = (String, usize, Option<usize>, Option<f64>, String);

#[derive(Default)]
struct Watch {
    latest: Mutex<Option<Progress>>,
    is_cancelled: AtomicBool,
}

impl Observer for Watch {
    fn progress(&self, progress: &Progress) {
        *self.latest.lock().unwrap_or_else(PoisonError::into_inner) = Some(*progress);
    }

    fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Ordering::Relaxed)
    }
}

#[pyclass(frozen, module = "tarex._native")]
pub struct Monitor(Arc<Watch>);

#[pymethods]
impl Monitor {
    #[new]
    fn new() -> Self {
        Self(Arc::default())
    }

    fn cancel(&self) {
        self.0.is_cancelled.store(true, Ordering::Relaxed);
    }

    fn latest(&self) -> Option<Report> {
        let latest = *self.0.latest.lock().unwrap_or_else(PoisonError::into_inner);
        latest.map(|it| (it.stage.to_string(), it.done, it.total, it.share, it.to_string()))
    }
}

impl Monitor {
    pub fn handle(&self) -> workflow::Monitor {
        workflow::Monitor::new(self.0.clone())
    }
}
