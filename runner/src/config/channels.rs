//! The names, units, scales and operating points of states and inputs.
//!
//! The mathematics works on (value − operating point)/scale. Files and messages are physical.

use std::fmt;

use schemars::JsonSchema;
use serde::de::value::MapAccessDeserializer;
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};
use tarex_core::capacity::LARGEST;
use tarex_core::{LimitKind, Matrix, Model, Regressor, positive};
use tarex_logs::{Column, Reference};

use super::error::{Error, Result};

/// A state, an input or an output.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Channel {
    /// Its name in files and messages.
    pub name: String,
    /// Its unit.
    pub unit: Option<String>,
    /// The amount that counts as 1 in radii, weights and the disturbance bound.
    #[serde(default = "one")]
    pub scale: f64,
    /// Its value at rest.
    #[serde(default)]
    pub operating_point: f64,
    /// For an input of an output-error model: it is logged but cannot be driven, like the weather.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub measured_only: bool,
}

fn one() -> f64 {
    1.0
}

/// A channel, or just its name.
#[derive(JsonSchema)]
#[schemars(untagged)]
pub enum ChannelEntry {
    Name(String),
    Full(Channel),
}

impl<'de> Deserialize<'de> for ChannelEntry {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        /// Written out because an untagged enum would hide a misspelt key.
        struct ChannelVisitor;

        impl<'de> Visitor<'de> for ChannelVisitor {
            type Value = ChannelEntry;

            fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                formatter.write_str("a name, or {name, unit, scale, operating_point}")
            }

            fn visit_str<E>(self, name: &str) -> Result<ChannelEntry, E> {
                Ok(ChannelEntry::Name(name.into()))
            }

            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<ChannelEntry, A::Error> {
                Channel::deserialize(MapAccessDeserializer::new(map)).map(ChannelEntry::Full)
            }
        }
        deserializer.deserialize_any(ChannelVisitor)
    }
}

pub fn entries<'de, D: Deserializer<'de>>(source: D) -> Result<Option<Vec<Channel>>, D::Error> {
    let full = |entry| match entry {
        ChannelEntry::Name(name) => Channel::named(name),
        ChannelEntry::Full(channel) => channel,
    };
    Ok(Some(Vec::deserialize(source)?.into_iter().map(full).collect()))
}

impl Channel {
    pub(crate) fn named(name: String) -> Self {
        Self { name, unit: None, scale: 1.0, operating_point: 0.0, measured_only: false }
    }

    /// What has to be added to a deviation to give a value of this kind.
    pub(crate) fn origin(&self, reference: Reference) -> f64 {
        if reference == Reference::Absolute { self.operating_point } else { 0.0 }
    }

    fn check(&self, key: &str) -> Result<()> {
        positive(&format!("{key}.scale"), self.scale)?;
        if self.operating_point.abs() > LARGEST {
            let message = "is past the limit of 1e100; use other units";
            return Err(Error::at_key(format!("{key}.operating_point"), message));
        }
        let mut texts = self.unit.iter().chain([&self.name]);
        if self.name.trim().is_empty() || texts.any(|text| text.contains(char::is_control)) {
            return Err(Error::at_key(
                key,
                "needs a name, and no line breaks or control characters",
            ));
        }
        Ok(())
    }
}

/// The `count` channels of the section `key`: as `given`, else named after their `columns`, else
/// numbered after `letter`.
pub(super) fn group(
    key: &str,
    given: &Option<Vec<Channel>>,
    columns: &Option<Vec<Column>>,
    letter: char,
    count: usize,
) -> Result<Vec<Channel>> {
    let numbered = || (1..=count).map(|at| format!("{letter}{at}")).collect();
    let names =
        list_column_names(columns).filter(|names| names.len() == count).unwrap_or_else(numbered);
    let channels = given.clone().unwrap_or_else(|| names.into_iter().map(Channel::named).collect());
    if channels.len() != count {
        let listed = channels.len();
        let message =
            format!("lists {listed}, but the model or the log has {count}; list each once");
        return Err(Error::at_key(key, message));
    }
    for (at, channel) in channels.iter().enumerate() {
        channel.check(&format!("{key}[{at}]"))?;
    }
    Ok(channels)
}

/// Returns the names of `columns`, unless some are given by position.
pub fn list_column_names(columns: &Option<Vec<Column>>) -> Option<Vec<String>> {
    columns.as_ref()?.iter().map(|column| column.name().map(String::from)).collect()
}

/// Returns the number of `listed` channels, or else that of their `columns`.
pub fn count_listed(listed: &Option<Vec<Channel>>, columns: &Option<Vec<Column>>) -> Option<usize> {
    listed.as_ref().map(Vec::len).or(columns.as_ref().map(Vec::len))
}

/// What is measured, and what is driven.
#[derive(Debug, Clone)]
pub struct Channels {
    /// The states, or the outputs of an output-error model.
    pub measured: Vec<Channel>,
    pub inputs: Vec<Channel>,
}

impl Channels {
    pub(super) fn new(measured: Vec<Channel>, inputs: Vec<Channel>) -> Result<Self> {
        if let Some(at) = measured.iter().position(|channel| channel.measured_only) {
            let message = format!("is for inputs; remove it from `{}`", measured[at].name);
            return Err(Error::at_key("measured_only", message));
        }
        let channels = Self { measured, inputs };
        let names = channels.names();
        match names.iter().enumerate().find(|(at, name)| names[..*at].contains(name)) {
            Some((_, name)) => {
                let message = format!("`{name}` is used twice; give each channel its own name");
                Err(Error::at_key("inputs", message))
            }
            None => Ok(channels),
        }
    }

    /// The measured channels, then the inputs.
    pub fn all(&self) -> impl Iterator<Item = &Channel> {
        self.measured.iter().chain(&self.inputs)
    }

    pub fn names(&self) -> Vec<String> {
        self.all().map(|channel| channel.name.clone()).collect()
    }

    pub fn scales(&self) -> Vec<f64> {
        self.all().map(|channel| channel.scale).collect()
    }

    pub fn input_scales(&self) -> Vec<f64> {
        self.inputs.iter().map(|channel| channel.scale).collect()
    }

    /// The inputs that a signal may drive.
    pub fn driven(&self) -> Vec<usize> {
        (0..self.inputs.len()).filter(|&at| !self.inputs[at].measured_only).collect()
    }

    /// These channels without the inputs that are only measured.
    pub fn of_signal(&self) -> Result<Self> {
        let inputs: Vec<_> = self.inputs.iter().filter(|it| !it.measured_only).cloned().collect();
        if inputs.is_empty() {
            let message = "are all `measured_only`, so no signal can be played; leave one to drive";
            return Err(Error::at_key("inputs", message));
        }
        Ok(Self { measured: self.measured.clone(), inputs })
    }

    pub fn is_scaled(&self) -> bool {
        self.all().any(|channel| channel.scale != 1.0)
    }

    pub fn has_operating_point(&self) -> bool {
        self.all().any(|channel| channel.operating_point != 0.0)
    }

    /// The channels that a limit is about.
    pub fn limited_by(&self, kind: LimitKind) -> &[Channel] {
        match kind {
            LimitKind::Input | LimitKind::InputRate => &self.inputs,
            _ => &self.measured,
        }
    }

    pub fn of_regressor(&self, regressor: Regressor) -> Option<&Channel> {
        match regressor {
            Regressor::State(at) => self.measured.get(at),
            Regressor::Input(at) => self.inputs.get(at),
        }
    }

    pub fn physical_model(&self, model: &Model) -> Model {
        model.in_scaled_units(&self.all().map(|channel| channel.scale.recip()).collect::<Vec<_>>())
    }

    /// An amount of one entry of [A B], such as its half-width, in physical units.
    pub fn physical_entry(&self, row: usize, column: usize, scaled: f64) -> f64 {
        let scales = self.scales();
        scaled * scales[row] / scales[column]
    }

    pub fn physical_gain(&self, gain: &Matrix) -> Matrix {
        gain.map_with_location(|i, j, entry| entry * self.inputs[i].scale / self.measured[j].scale)
    }

    pub fn scaled_gain(&self, gain: &Matrix) -> Matrix {
        gain.map_with_location(|i, j, entry| entry / self.inputs[i].scale * self.measured[j].scale)
    }
}

/// A scaled record in physical deviations.
pub fn physical(record: &Matrix, channels: &[Channel]) -> Matrix {
    record.map_with_location(|i, _, value| value * channels[i].scale)
}
