//! Functional Mock-up Units of FMI 2.0 and 3.0 as plants.
//!
//! [`Fmu`] registers `type: fmu`. [`description`] lists a file's variables without running it.

mod analysis;
mod archive;
mod assignment;
mod boundary;
mod description;
mod error;
mod names;
mod package;
mod plant;
mod port;
mod resolve;
mod setup;
mod simulator;
mod solver;
mod vector;

use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};

pub use boundary::with_stdout_on_stderr;
pub use description::{Description, Interface, Variable};
pub use error::{Error, Fault};
pub use package::{description, file};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// A Functional Mock-up Unit, in deviations from its rest point. Using it runs the FMU's code.
#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Fmu {
    /// The .fmu file.
    path: PathBuf,
    /// Values of parameters, by name.
    #[serde(default)]
    parameters: Map<String, Value>,
    /// Start values, by name. An input's is its operating value.
    #[serde(default, skip_serializing_if = "Map::is_empty")]
    start: Map<String, Value>,
    /// The inputs that are driven; all real inputs if left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    inputs: Option<Vec<String>>,
    /// The variables that are the model's states; the FMU's continuous states if left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    states: Option<Vec<String>>,
    /// The variables that are measured, for an output-error model; all real outputs if left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    outputs: Option<Vec<String>>,
    /// Who integrates; model exchange if the FMU offers it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    interface: Option<Interface>,
    /// The solver's relative tolerance; 1e-10 if left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    tolerance: Option<f64>,
    /// Found on first use, so that reading a config never runs an FMU.
    #[serde(skip)]
    known: Box<Known>,
}

#[derive(Debug, Default)]
struct Known {
    setup: OnceLock<tarex_core::Result<setup::Setup>>,
    /// With its sample time.
    analysis: Mutex<Option<(f64, Arc<analysis::Analysis>)>>,
}

fn names(list: impl IntoIterator<Item = impl Into<String>>) -> Option<Vec<String>> {
    Some(list.into_iter().map(Into::into).collect())
}

impl Fmu {
    /// The FMU at `path`, with its own inputs and states. Nothing is read until it is used, and a
    /// file is unpacked and loaded only once, however many plants are made from it.
    ///
    /// ```
    /// use tarex_plugins::fmu::Fmu;
    ///
    /// let fmu = Fmu::new("crane.fmu").with_parameter("load.m", 200).with_outputs(["angle"]);
    /// let plant: Box<dyn tarex_core::Plant> = Box::new(fmu);
    /// ```
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), ..Self::default() }
    }

    /// Sets a parameter.
    pub fn with_parameter(mut self, name: impl Into<String>, value: impl Into<Value>) -> Self {
        self.parameters.insert(name.into(), value.into());
        Self { known: Box::default(), ..self }
    }

    /// Sets a start value. An input's is its operating value.
    pub fn with_start(mut self, name: impl Into<String>, value: impl Into<Value>) -> Self {
        self.start.insert(name.into(), value.into());
        Self { known: Box::default(), ..self }
    }

    /// Chooses the variables that are the model's states.
    pub fn with_states(self, states: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { states: names(states), known: Box::default(), ..self }
    }

    /// Gives the plant sensors on these variables. An empty list stands for all real outputs.
    pub fn with_outputs(self, outputs: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { outputs: names(outputs), known: Box::default(), ..self }
    }

    /// Chooses who integrates.
    pub fn with_interface(self, interface: Interface) -> Self {
        Self { interface: Some(interface), known: Box::default(), ..self }
    }
}
