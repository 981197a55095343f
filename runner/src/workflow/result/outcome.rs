//! The parts that every result has.

use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde::Serialize;
use serde_json::Value;

use super::assumption::Assumption;
use super::command::Command;
use super::note::Note;
use super::output_error::OutputErrorFindings;
use super::signal::{Design, Guarantee, Recording};
use super::state::StateFindings;
use super::study::Study;
use super::verdict::Verdict;
use super::views::{Bode, Comparison};
use crate::config::{Channel, Channels, FORMAT_VERSION, Reference};

/// The result of a command. The verdict, notes and assumptions are serialised as sentences.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Outcome<T = Findings> {
    /// The version of the format.
    pub version: u64,
    /// The release that made it.
    pub tarex: &'static str,
    /// The command that made it.
    pub command: Command,
    /// The answer to the user's question.
    #[serde(serialize_with = "sentence")]
    #[schemars(with = "String")]
    pub verdict: Verdict,
    /// What the user should know.
    #[serde(serialize_with = "sentences")]
    #[schemars(with = "Vec<String>")]
    pub notes: Vec<Note>,
    /// What the statements rest on.
    #[serde(serialize_with = "sentences")]
    #[schemars(with = "Vec<String>")]
    pub assumptions: Vec<Assumption>,
    /// The figures.
    #[serde(flatten)]
    pub findings: T,
    /// The config with its defaults filled in, so that it can be run again.
    pub config: Value,
}

fn sentence<S: serde::Serializer>(it: &impl ToString, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&it.to_string())
}

pub(crate) fn sentences<S: serde::Serializer>(
    all: &[impl ToString],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(all.iter().map(ToString::to_string))
}

impl<T> Outcome<T> {
    pub(crate) fn new(command: Command, verdict: Verdict, findings: T, config: Value) -> Self {
        Self {
            version: FORMAT_VERSION,
            tarex: env!("CARGO_PKG_VERSION"),
            command,
            verdict,
            notes: Vec::new(),
            assumptions: Vec::new(),
            findings,
            config,
        }
    }
}

/// The figures of one experiment, planned, simulated or measured.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Findings {
    /// The signal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub design: Option<Design>,
    /// What is promised for the signal or, without one, for the identified set.
    pub guarantee: Guarantee,
    /// What belongs to the model's structure.
    #[serde(flatten)]
    pub model: ModelFindings,
    /// Each measured channel against what the model simulates.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub comparison: Vec<Comparison>,
    /// The same on the logs for validation.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub validation: Vec<Comparison>,
    /// The curves of the report's Bode plots.
    #[serde(skip)]
    pub bode: Vec<Bode>,
    /// What was read from the logs, and what was left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub data: Option<tarex_logs::Summary>,
    /// The rounds before this one.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub earlier_rounds: Vec<Findings>,
    /// The inputs.
    pub inputs: Vec<Channel>,
    /// How the values here relate to the operating point: they are deviations.
    pub values: Reference,
    /// The simulated experiment. It is written to `log.csv`.
    #[serde(skip)]
    pub log: Option<Recording>,
    /// The experiment as the prior's centre predicts it.
    #[serde(skip)]
    pub prediction: Option<Recording>,
    #[serde(skip)]
    pub(crate) channels: Channels,
    /// Those that the signal is written in: the inputs, unless it is added to a setpoint.
    #[serde(skip)]
    pub(crate) signal_channels: Vec<Channel>,
}

/// The findings that depend on the model's structure.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum ModelFindings {
    /// For x⁺ = Ax + Bu + w.
    State(Box<StateFindings>),
    /// For a transfer function with the error at its output.
    OutputError(Box<OutputErrorFindings>),
}

impl Findings {
    pub(crate) fn new(channels: &Channels, guarantee: Guarantee, model: ModelFindings) -> Self {
        Self {
            design: None,
            guarantee,
            model,
            comparison: Vec::new(),
            validation: Vec::new(),
            bode: Vec::new(),
            data: None,
            earlier_rounds: Vec::new(),
            inputs: channels.inputs.clone(),
            values: Reference::Deviation,
            log: None,
            prediction: None,
            channels: channels.clone(),
            signal_channels: channels.inputs.clone(),
        }
    }

    /// Whether the signal is added to a feedback.
    pub(crate) fn has_feedback(&self) -> bool {
        match &self.model {
            ModelFindings::State(found) => found.feedback.is_some(),
            ModelFindings::OutputError(found) => found.feedback.is_some(),
        }
    }

    /// The findings of a state model.
    pub fn state(&self) -> Option<&StateFindings> {
        match &self.model {
            ModelFindings::State(findings) => Some(findings),
            ModelFindings::OutputError(_) => None,
        }
    }

    /// The findings of an output-error model.
    pub fn output_error(&self) -> Option<&OutputErrorFindings> {
        match &self.model {
            ModelFindings::OutputError(findings) => Some(findings),
            ModelFindings::State(_) => None,
        }
    }
}

/// The JSON Schema of `result.json`.
pub fn result_schema() -> Value {
    #[derive(JsonSchema)]
    #[schemars(untagged, title = "tarex result")]
    #[allow(dead_code, clippy::large_enum_variant, reason = "it exists only for its schema")]
    enum Saved {
        Experiment(Outcome),
        Sweep(Outcome<Study>),
    }
    SchemaSettings::default().for_serialize().into_generator().root_schema_for::<Saved>().to_value()
}
