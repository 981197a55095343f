//! The `limits` section.

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;
use tarex_core::{LimitKind, Numbers};

use super::error::{Error, Result};

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct LimitsSection {
    /// The largest deviation of the input: a number, one for each input, `pilot` or `none`. The
    /// default is `pilot` with `prior.from`, within any range that an FMU declares.
    pub input: Option<Amplitude>,
    /// The largest change of the input from one step to the next (not per second).
    pub input_rate: Option<Numbers>,
    /// The largest deviation of the state: a number, one for each state, or `none`. The default
    /// with `prior.from` is half the pilot's range.
    #[serde(deserialize_with = "read_state_limit")]
    #[schemars(with = "Option<Amplitude>")]
    pub state: Option<Numbers>,
    /// The largest deviation of each output of an output-error model, in the forms of `input`.
    pub output: Option<Amplitude>,
    /// The largest change per second of each output at the operating point in open loop, which
    /// `output` allows for. The default is 0, or what the pilot leaves open for an integrator.
    pub output_drift: Option<Numbers>,
    /// The signal's first sample is zero.
    pub start_at_zero: bool,
    /// The signal's last sample is zero.
    pub end_at_zero: bool,
    /// The limits that the config does not specify, with the source of their default.
    #[serde(skip)]
    pub defaults: Vec<(LimitKind, &'static str)>,
}

/// The largest deviation of some channels.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Amplitude {
    /// Within the range that they had in the log behind `prior.from`.
    Pilot,
    /// No limit, and no default.
    #[serde(rename = "none")]
    Unlimited,
    #[serde(untagged)]
    Given(Numbers),
    /// The numbers that `pilot`, or the default with `prior.from`, resolves to.
    #[serde(untagged)]
    #[schemars(skip)]
    FromPilot(Vec<f64>),
}

impl<'de> Deserialize<'de> for Amplitude {
    /// Written out because an untagged enum would hide what is wrong with the numbers.
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        match Value::deserialize(source)? {
            word if word == "pilot" => Ok(Self::Pilot),
            word if word == "none" => Ok(Self::Unlimited),
            other => Numbers::deserialize(other).map(Self::Given).map_err(serde::de::Error::custom),
        }
    }
}

fn read_state_limit<'de, D: Deserializer<'de>>(source: D) -> Result<Option<Numbers>, D::Error> {
    match Amplitude::deserialize(source)? {
        Amplitude::Given(numbers) => Ok(Some(numbers)),
        Amplitude::Unlimited => Ok(None),
        Amplitude::Pilot | Amplitude::FromPilot(_) => Err(serde::de::Error::custom(
            "defaults to the pilot's range with `prior.from`; remove it, or give a number",
        )),
    }
}

impl Amplitude {
    pub fn numbers(key: &str, limit: &Option<Self>) -> Result<Option<Numbers>> {
        match limit {
            None | Some(Self::Unlimited) => Ok(None),
            Some(Self::Given(numbers)) => Ok(Some(numbers.clone())),
            Some(Self::FromPilot(peaks)) => Ok(Some(Numbers::List(peaks.clone()))),
            Some(Self::Pilot) => Err(Error::at_key(
                key,
                "is `pilot`, but no pilot's amplitudes are known; identify a model from its log \
                 and name that result in `prior.from`, or give a number",
            )),
        }
    }
}

impl LimitsSection {
    /// Returns the bound on the drift of each of `output_count` outputs, per second.
    pub fn get_output_drift(&self, output_count: usize) -> Result<Vec<f64>> {
        let key = "limits.output_drift";
        let rates = self.output_drift.as_ref().unwrap_or(&Numbers::One(0.0));
        let rates = rates.each(key, output_count, "output")?;
        match rates.iter().find(|&&rate| rate < 0.0) {
            Some(rate) => Err(Error::at_key(key, format!("is {rate}, but must be 0 or more"))),
            None => Ok(rates),
        }
    }
}
