//! A model that only a function knows.

use std::collections::HashMap;
use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::{Mutex, PoisonError};

use super::Parameter;
use crate::error::ParameterError;
use crate::{Error, Matrix, Result};

/// The maximum number of values in a black box's cache: about 60 MB.
const MAX_CACHED_ENTRIES: usize = 5_000_000;

type ModelFunction = dyn Fn(&[f64]) -> Result<Matrix> + Send + Sync;

/// A function from the parameters to a model's matrix. It may be slow, so its answers are kept.
pub(crate) struct BlackBox {
    /// Only its answers are kept here, so a panic in it leaves nothing half done.
    function: AssertUnwindSafe<Box<ModelFunction>>,
    answers: Mutex<HashMap<Vec<u64>, Matrix>>,
}

impl BlackBox {
    pub fn new(function: impl Fn(&[f64]) -> Result<Matrix> + Send + Sync + 'static) -> Self {
        Self { function: AssertUnwindSafe(Box::new(function)), answers: Mutex::default() }
    }

    pub fn at(&self, values: &[f64]) -> Result<Matrix> {
        let key: Vec<u64> = values.iter().map(|value| value.to_bits()).collect();
        let answers = || self.answers.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = answers().get(&key) {
            return Ok(known.clone());
        }
        let matrix = (self.function.0)(values)?;
        let mut answers = answers();
        if answers.len() * (matrix.len() + key.len()) < MAX_CACHED_ENTRIES {
            answers.insert(key, matrix.clone());
        }
        Ok(matrix)
    }
}

impl fmt::Debug for BlackBox {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("BlackBox").finish_non_exhaustive()
    }
}

/// Says at which `values` there is no model.
pub(crate) fn failure(parameters: &[Parameter], values: &[f64], cause: Error) -> Error {
    if matches!(cause, Error::Cancelled) {
        return cause;
    }
    let names = parameters.iter().map(|parameter| parameter.name.clone());
    let values = names.zip(values.iter().copied()).collect();
    Error::Physical(ParameterError::ModelFailed { values, cause: Box::new(cause) })
}
