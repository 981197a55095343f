//! The sections of a config. Their doc comments become the descriptions of the schema.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use tarex_core::{
    DesignMethod, DisturbanceModel, GammaBoundEstimator, InputFamily, Numbers, Objective, Plant,
    SdpBackend,
};
use tarex_sim::Realisation;

use super::channels::{self, Channel, ChannelEntry};
use super::choices;
use super::controller::ControllerSection;
use super::data::DataSection;
use super::entries::{Entries, Named};
use super::limits::LimitsSection;
use super::pilot::Pilot;
use super::transfer::{ModelSection, PathSection, Structure, TransferSection, Uncertain};

/// The version of the config and result formats.
pub const FORMAT_VERSION: u64 = 1;

/// The `type` of a plant that is an FMU.
pub const FMU: &str = "fmu";

/// A tarex config.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Sections {
    /// The version of the format.
    pub version: u64,
    /// The structure of the model; a state model if left out.
    pub model: Option<ModelSection>,
    /// The true plant. Only simulations read it.
    #[schemars(with = "Option<choices::Plant>")]
    pub plant: Option<Box<dyn Plant>>,
    /// The rough model, and how wrong it can be.
    pub prior: Option<PriorSection>,
    /// The accuracy that the identified model must have.
    pub goal: Option<GoalSection>,
    /// The bound on the disturbance.
    #[schemars(with = "Option<choices::Disturbance>")]
    pub disturbance: Option<Box<dyn DisturbanceModel>>,
    /// The length and the sample time of the experiment.
    pub experiment: ExperimentSection,
    /// Feedback during the experiment: a PID, or for a state model u = Kx + v.
    pub feedback: Option<FeedbackSection>,
    /// The family of signals.
    #[schemars(with = "choices::Input")]
    pub input: Box<dyn InputFamily>,
    /// What answers for the prior's uncertainty, and so the kind of guarantee.
    #[schemars(with = "choices::Bounds")]
    pub bounds: Box<dyn GammaBoundEstimator>,
    /// The design method.
    #[schemars(with = "choices::Method")]
    pub method: Box<dyn DesignMethod>,
    /// The solver of semidefinite programs.
    #[schemars(with = "choices::Solver")]
    pub solver: Box<dyn SdpBackend>,
    /// What the experiment must not exceed.
    pub limits: Option<LimitsSection>,
    /// What to optimise.
    pub objective: Objective,
    /// The states' names, with units, scales and operating points.
    #[serde(deserialize_with = "channels::entries")]
    #[schemars(with = "Option<Vec<ChannelEntry>>")]
    pub states: Option<Vec<Channel>>,
    /// The outputs' names, with units and operating points.
    #[serde(deserialize_with = "channels::entries")]
    #[schemars(with = "Option<Vec<ChannelEntry>>")]
    pub outputs: Option<Vec<Channel>>,
    /// The inputs' names, with units, scales and operating points.
    #[serde(deserialize_with = "channels::entries")]
    #[schemars(with = "Option<Vec<ChannelEntry>>")]
    pub inputs: Option<Vec<Channel>>,
    /// The columns and conventions of logs.
    pub data: Option<DataSection>,
    /// How `run` rehearses.
    pub simulation: SimulationSection,
    /// The PID to tune or to judge; or, for a state model, a robust H₂ state feedback.
    pub controller: Option<ControllerSection>,
    /// The study that `sweep` makes.
    pub sweep: Option<SweepSection>,
    /// Seeds every random choice.
    pub seed: u64,
    /// A plant that a program gave in place of the section.
    #[serde(skip)]
    pub own_plant: Option<Arc<dyn Plant>>,
    /// Whether `data.offset` is written. If not, it follows the fit behind an output-error prior.
    #[serde(skip)]
    pub is_offset_given: bool,
    /// The log that the prior was identified from, if it was.
    #[serde(skip)]
    pub pilot: Option<Pilot>,
}

impl Default for Sections {
    fn default() -> Self {
        Self {
            version: FORMAT_VERSION,
            model: None,
            plant: None,
            prior: None,
            goal: None,
            disturbance: None,
            experiment: ExperimentSection::default(),
            feedback: None,
            input: Box::<tarex_core::input::Multisine>::default(),
            bounds: Box::<tarex_core::bounds::RobustLmi>::default(),
            method: Box::<tarex_core::design::FiniteTime>::default(),
            solver: Box::<tarex_core::sdp::Clarabel>::default(),
            limits: None,
            objective: Objective::default(),
            states: None,
            outputs: None,
            inputs: None,
            data: None,
            simulation: SimulationSection::default(),
            controller: None,
            sweep: None,
            seed: 0,
            own_plant: None,
            is_offset_given: false,

            pilot: None,
        }
    }
}

impl Sections {
    /// The config with its defaults filled in. It can be read again as a config.
    pub fn to_value(&self) -> Value {
        fn prune(value: &mut Value) {
            match value {
                Value::Object(entries) => {
                    entries.retain(|_, entry| !entry.is_null());
                    entries
                        .iter_mut()
                        .filter(|entry| !["params", "grid"].contains(&entry.0.as_str()))
                        .for_each(|entry| prune(entry.1));
                }
                Value::Array(items) => items.iter_mut().for_each(prune),
                _ => {}
            }
        }
        let mut resolved = serde_json::to_value(self).unwrap_or_default();
        if let Some(plant) = &self.own_plant {
            resolved["plant"] = serde_json::to_value(&**plant).unwrap_or_default();
        }
        prune(&mut resolved);
        resolved
    }

    pub fn is_output_error(&self) -> bool {
        self.model.as_ref().is_some_and(|model| model.structure == Structure::OutputError)
    }

    /// Whether a signal is judged. A waveform with an amplitude needs a prior and a goal for that.
    pub fn judges_signal(&self) -> bool {
        let family = serde_json::to_value(&self.input).unwrap_or_default();
        family["amplitude"].is_null() || self.prior.is_some() && self.goal.is_some()
    }

    /// Whether `bounds` samples the prior in place of a proof.
    pub fn samples_prior(&self) -> bool {
        self.bounds.typetag_name() == "scenario"
    }

    pub fn plant(&self) -> Option<&dyn Plant> {
        self.own_plant.as_deref().or(self.plant.as_deref())
    }

    pub fn has_fmu_plant(&self) -> bool {
        self.plant().is_some_and(|plant| plant.typetag_name() == FMU)
    }

    /// The `data` section, or its defaults.
    pub fn data(&self) -> DataSection {
        self.data.clone().unwrap_or_default()
    }

    /// Whether models are fitted with a constant term.
    pub fn offset(&self) -> bool {
        self.data.as_ref().is_some_and(|data| data.offset)
    }
}

#[derive(Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct PriorSection {
    /// Physical parameters, each with a range or a tolerance.
    pub parameters: Option<Named<Uncertain>>,
    /// In place of A and B: a plant that has those parameters.
    #[schemars(with = "Option<choices::Plant>")]
    pub plant: Option<PlantTemplate>,
    /// The rough state matrix. Its entries may be expressions in the parameters.
    #[serde(rename = "A")]
    pub a: Option<Entries>,
    /// The rough input matrix.
    #[serde(rename = "B")]
    pub b: Option<Entries>,
    /// For an output-error model with parameters: what the sensors measure, a row for each.
    #[serde(rename = "C")]
    pub c: Option<Entries>,
    /// Whether A and B are continuous. The radius or weight is still about the sampled model.
    pub continuous: bool,
    /// The sample time that A and B are for, to be checked against the experiment's.
    pub sample_time: Option<f64>,
    /// The largest Frobenius norm of the error in [A B], beyond what any parameters explain.
    pub radius: Option<f64>,
    /// D₀, as a number, a diagonal or a matrix.
    pub weight: Option<Numbers>,
    /// A result.json whose identified set is the prior.
    pub from: Option<String>,
    /// Written by tarex beside `from`: a hash that the model set of that result must have.
    pub fingerprint: Option<String>,
    /// For studies: place the centre near the plant's true (A, B).
    pub around_plant: Option<Placement>,
    /// For an output-error model: the denominator 1, a₁, …, each a number or a range.
    #[serde(rename = "a")]
    pub denominator: Option<Vec<Uncertain>>,
    /// For each input, a row of numbers or ranges. With one input, that row alone will do.
    #[serde(rename = "b")]
    pub numerators: Option<Vec<Uncertain>>,
    /// The delay in samples: a number, or one for each input.
    pub nk: Option<Numbers>,
    /// For several outputs, the transfer function of each.
    pub outputs: Option<Vec<TransferSection>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Placement {
    /// A multiple of the true [A B] that puts it on the prior's boundary.
    Boundary,
    /// Uniformly among the centres whose prior holds the true plant.
    Random,
}

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct GoalSection {
    /// The largest Frobenius norm of the error in [A B].
    pub radius: Option<f64>,
    /// D, as a number, a diagonal or a matrix.
    pub weight: Option<Numbers>,
    /// For an output-error model: the band in which the frequency response matters.
    pub band_hz: Option<[f64; 2]>,
    /// In place of a band, single frequencies.
    pub frequencies_hz: Option<Vec<f64>>,
    /// The half-width of the response's band, as a share of the gain: 0.05 for ±5%.
    pub response: Option<f64>,
    /// The paths that the goal is about; those from all driven inputs if left out.
    pub paths: Option<Vec<PathSection>>,
    /// In place of `response`: the share of the ideal PID's performance to reach, such as 0.9.
    pub control: Option<f64>,
    /// For physical parameters: the half-width of each, as a share of the middle of its range.
    pub parameters: Option<Named<f64>>,
}

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ExperimentSection {
    /// The number of steps, T.
    pub steps: Option<usize>,
    /// Seconds between steps.
    pub sample_time: Option<f64>,
    /// The most experiments that `run` may rehearse, each designed from the one before.
    pub rounds: Option<usize>,
}

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct FeedbackSection {
    /// Whether the gain is given or computed.
    #[serde(rename = "type")]
    pub kind: FeedbackKind,
    /// The fixed gain.
    #[serde(rename = "K")]
    pub gain: Option<Numbers>,
    /// The state weight of the robust gain.
    #[serde(rename = "Q")]
    pub q: Option<Numbers>,
    /// The input weight of the robust gain.
    #[serde(rename = "R")]
    pub r: Option<Numbers>,
    /// The proportional gain of a PID, in the parallel form.
    pub kp: Option<f64>,
    /// Its integral gain, per second.
    pub ki: Option<f64>,
    /// Its derivative gain, in seconds.
    pub kd: Option<f64>,
    /// The time constant of the derivative's filter, in seconds.
    pub tf: Option<f64>,
    /// In place of those gains, the result.json of `tune`.
    pub from: Option<String>,
    /// Where the signal enters a PID's loop; at the input if left out.
    pub added_to: Option<Entry>,
}

impl FeedbackSection {
    pub fn gains(&self) -> [Option<f64>; 4] {
        [self.kp, self.ki, self.kd, self.tf]
    }

    /// Whether it has a key that only a PID has.
    pub fn is_pid(&self) -> bool {
        self.kind == FeedbackKind::Pid || self.gains() != [None; 4] || self.added_to.is_some()
    }

    /// The same for a state feedback.
    pub fn is_on_states(&self) -> bool {
        self.kind == FeedbackKind::Robust
            || self.gain.is_some()
            || self.q.is_some()
            || self.r.is_some()
    }
}

/// Where a signal enters a loop.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Entry {
    /// It is added to the controller's output.
    Input,
    /// It is added to the setpoint.
    Setpoint,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum FeedbackKind {
    /// The gain `K`.
    #[default]
    Fixed,
    /// A gain that stabilises the whole prior.
    Robust,
    /// A PID around an output-error model.
    #[serde(alias = "pi")]
    Pid,
}

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SimulationSection {
    /// The disturbance that is injected. With the plant's nonlinearity, it fills the bound.
    pub disturbance: Realisation,
    /// For an output-error model, the rms of the simulated error; 0.8 times the bound if left out.
    pub rms: Option<Numbers>,
    /// For an output-error model: steps [time in seconds, size] that are added to the first input,
    /// and are not logged.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub load_steps: Vec<[f64; 2]>,
    /// Also play a naive multisine and a random binary signal of the same energy.
    pub baselines: bool,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SweepSection {
    /// What each trial does; `run` if there is a plant, else `design`.
    pub command: Option<SweepCommand>,
    /// The values to try for each dotted config key.
    #[serde(default)]
    pub grid: Map<String, Value>,
    /// The trials at each point, with the seeds `seed`, `seed` + 1, ….
    pub trials: Option<usize>,
    /// The plots to draw; the energy over the first key if left out.
    pub plots: Option<Vec<PlotSection>>,
}

/// What each trial of a sweep does.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum SweepCommand {
    /// Design a signal.
    Design,
    /// Design, simulate and identify.
    Run,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PlotSection {
    /// A key of the grid.
    pub x: String,
    /// Columns of sweep.csv, such as `design.energy`.
    pub y: Vec<String>,
}

/// A plant's section as it was written, to be read anew for each value of its parameters.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PlantTemplate(pub Map<String, Value>);

impl PriorSection {
    /// Its `plant` as it is written, before any of its parameters is varied.
    pub fn describe_plant(&self, sample_time: f64) -> Option<tarex_core::PlantDescription> {
        let plant: Box<dyn Plant> =
            serde_json::from_value(self.plant.as_ref()?.0.clone().into()).ok()?;
        plant.describe(sample_time).ok()
    }
}
