//! What modelDescription.xml says, in one form for both versions of the standard.

mod parse;

use std::collections::HashMap;
use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Version {
    Two,
    Three,
}

/// Who integrates an FMU's equations.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Interface {
    /// tarex does.
    ModelExchange,
    /// The FMU's own solver does.
    CoSimulation,
}

impl fmt::Display for Interface {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::ModelExchange => "model_exchange",
            Self::CoSimulation => "co_simulation",
        })
    }
}

/// What an FMU says about itself.
#[derive(Debug, Clone, Serialize)]
pub struct Description {
    /// The model's name.
    pub model: String,
    /// The version of the standard, such as `2.0`.
    pub fmi_version: String,
    /// The interfaces that it offers, the default first.
    pub interfaces: Vec<Interface>,
    /// The platforms that it has binaries for.
    pub platforms: Vec<String>,
    /// All its variables.
    pub variables: Vec<Variable>,
    #[serde(skip)]
    pub(super) version: Version,
    /// The GUID of FMI 2, or the instantiation token of FMI 3.
    #[serde(skip)]
    pub(super) token: String,
    #[serde(skip)]
    pub(super) start_time: f64,
    /// In FMI 2. An instance of FMI 3 is asked.
    #[serde(skip)]
    pub(super) event_indicators: usize,
    /// The indices of the continuous states, in the order of the state vector.
    #[serde(skip)]
    pub(super) states: Vec<usize>,
    /// The indices of their derivatives.
    #[serde(skip)]
    pub(super) derivatives: Vec<usize>,
    /// One for each interface.
    #[serde(skip)]
    capabilities: Vec<Capabilities>,
    /// Each name and alias, with its variable's index.
    #[serde(skip)]
    indices: HashMap<String, usize>,
}

#[derive(Debug, Clone)]
pub(super) struct Capabilities {
    /// The name of the library.
    pub identifier: String,
    pub one_instance: bool,
    pub directional_derivatives: bool,
    pub variable_step: bool,
}

/// One variable of an FMU.
#[derive(Debug, Clone, Serialize)]
pub struct Variable {
    /// Its name.
    pub name: String,
    /// Its other names, in FMI 3.
    pub aliases: Vec<String>,
    /// As in the standard: `parameter`, `input`, `output`, `local` and a few more.
    pub causality: String,
    /// Its type, as in the standard.
    #[serde(rename = "type")]
    pub type_name: String,
    /// The lengths of an array, with every structural parameter at its start value.
    pub shape: Vec<usize>,
    /// Whether it is one of the continuous states.
    pub is_state: bool,
    /// Whether it takes a value before the simulation.
    pub is_settable: bool,
    /// Its start value, as written.
    pub start: Option<String>,
    /// Its unit.
    pub unit: Option<String>,
    /// The author's description.
    pub description: Option<String>,
    #[serde(skip)]
    pub(super) reference: u32,
    #[serde(skip)]
    pub(super) kind: VariableKind,
    #[serde(skip)]
    pub(super) is_continuous: bool,
    /// Its usual size.
    #[serde(skip)]
    pub(super) nominal: f64,
    #[serde(skip)]
    pub(super) range: [f64; 2],
    /// For each length of `shape`, the index of the variable that sets it.
    #[serde(skip)]
    pub(super) sized_by: Vec<Option<usize>>,
}

/// How a variable's values cross the C interface.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum VariableKind {
    Float32,
    Float64,
    Integer {
        bits: i32,
        signed: bool,
    },
    Boolean,
    String,
    /// Clocks and binary data.
    Other,
}

impl Variable {
    pub(super) fn is_real(&self) -> bool {
        matches!(self.kind, VariableKind::Float32 | VariableKind::Float64)
    }

    pub(super) fn is_input(&self) -> bool {
        self.causality == "input"
    }

    pub(super) fn is_output(&self) -> bool {
        self.causality == "output"
    }

    pub(super) fn is_structural(&self) -> bool {
        self.causality == "structuralParameter"
    }

    /// Whether both name the same value, as aliases do in FMI 2.
    pub(super) fn is_same_as(&self, other: &Self) -> bool {
        self.reference == other.reference && self.kind == other.kind
    }
}

impl Description {
    pub(super) fn capabilities(&self, interface: Interface) -> Option<&Capabilities> {
        let index = self.interfaces.iter().position(|&offered| offered == interface)?;
        self.capabilities.get(index)
    }

    /// The index of the variable with this name or alias.
    pub(super) fn index(&self, name: &str) -> Option<usize> {
        self.indices.get(name).copied()
    }
}
