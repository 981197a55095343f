//! A config, built from Python's values.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::failure::raised;
use crate::plant::FunctionPlant;
use crate::source::Source;

#[pyclass(module = "tarex._native")]
pub struct Config(pub tarex::config::Config);

fn parsed<T: DeserializeOwned>(json: &str) -> PyResult<T> {
    serde_json::from_str(json).map_err(|error| PyValueError::new_err(error.to_string()))
}

#[pymethods]
impl Config {
    #[staticmethod]
    fn from_file(path: PathBuf) -> PyResult<Self> {
        tarex::config::Config::from_file(path).map(Self).map_err(raised)
    }

    #[staticmethod]
    fn from_json(tree: &str) -> PyResult<Self> {
        tarex::config::Config::from_value(parsed(tree)?).map(Self).map_err(raised)
    }

    /// `columns` holds a list of inputs and one of outputs.
    #[staticmethod]
    fn for_log(log: &Source, columns: &str) -> PyResult<Self> {
        let [inputs, outputs]: [Vec<_>; 2] = parsed(columns)?;
        tarex::workflow::config_for_log(&log.0, &inputs, &outputs).map(Self).map_err(raised)
    }

    fn set(&mut self, key: &str, value: &str) -> PyResult<()> {
        self.0.set(key, parsed::<Value>(value)?).map(drop).map_err(raised)
    }

    fn set_prior_from(&mut self, result: &str) -> PyResult<()> {
        self.0.set_prior_from(&parsed::<Value>(result)?).map(drop).map_err(raised)
    }

    fn set_plant(&mut self, outline: &str, equation: Py<PyAny>) -> PyResult<()> {
        let plant = FunctionPlant { outline: parsed(outline)?, equation };
        self.0.set_plant(Arc::new(plant)).map(drop).map_err(raised)
    }

    fn resolved(&self) -> PyResult<String> {
        self.0.resolved().map(|tree| tree.to_string()).map_err(raised)
    }
}
