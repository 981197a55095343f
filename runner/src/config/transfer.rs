//! The sections that only an output-error model has: its orders, and its prior's coefficients.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tarex_core::Numbers;
use tarex_core::output_error::{
    Ellipsoid, LogSet, ModelForm, ProcessClass, ResponseEnvelope, TransferModel,
};

/// The structure of a model.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Structure {
    /// x⁺ = Ax + Bu + w, with every state measured.
    #[default]
    State,
    /// A transfer function for each output, with the error at the output.
    OutputError,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ModelSection {
    /// The structure.
    #[serde(rename = "type")]
    pub structure: Structure,
    /// The poles: a number, or one for each output. Chosen from the data if left out.
    pub na: Option<Numbers>,
    /// The terms of each numerator: a number, a list, or a row for each output.
    pub nb: Option<Numbers>,
    /// The delay in samples, 1 being that of the hold alone: in the same forms as `nb`.
    pub nk: Option<Numbers>,
    /// Whether the rig is known to be stable. If left out, the data and any `feedback` decide.
    pub stable: Option<bool>,
    /// The class of models. If left out, a process model is fitted where the orders are open and
    /// the log shows no further dynamics.
    pub form: Option<ModelForm>,
}

/// A number that is known exactly or within a range; or a list of such.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(
    untagged,
    expecting = "must be a number, [low, high], {range: [low, high]}, {value, percent}, or a list \
                 of those"
)]
pub enum Uncertain {
    Exact(f64),
    List(Vec<Uncertain>),
    Range(Between),
    Tolerance(Tolerance),
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Between {
    /// The least and the greatest value.
    pub range: [f64; 2],
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Tolerance {
    /// The nominal value.
    pub value: f64,
    /// How far the true one can be from it, in percent.
    pub percent: f64,
}

impl Uncertain {
    /// [low, high], if this is one number or one range.
    pub fn range(&self) -> Option<[f64; 2]> {
        match self {
            Self::Exact(value) => Some([*value; 2]),
            Self::Range(between) => Some(between.range),
            Self::Tolerance(Tolerance { value, percent }) => {
                let width = value.abs() * percent / 100.0;
                Some([value - width, value + width])
            }
            Self::List(items) => match items[..] {
                [Self::Exact(low), Self::Exact(high)] => Some([low, high]),
                _ => None,
            },
        }
    }
}

/// The prior of one output.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TransferSection {
    /// The denominator 1, a₁, …, each a number or a range.
    pub a: Vec<Uncertain>,
    /// For each input, a row of numbers or ranges. With one input, that row alone will do.
    pub b: Vec<Uncertain>,
    /// The delay in samples: a number, or one for each input. 1 if left out.
    pub nk: Option<Numbers>,
    /// In place of ranges, an ellipsoid as `identify` gives it.
    pub set: Option<SetSection>,
    /// The rms that the fit behind this prior left.
    pub residual_rms: Option<f64>,
    /// What earlier logs showed, as `identify` gives it where it chose the orders.
    pub evidence: Option<Vec<Evidence>>,
    /// With stated orders, the models with other delays or one more lag that fit that log too.
    pub alternatives: Option<Vec<Transfer>>,
    /// False if that fit allowed unstable poles.
    pub stable: Option<bool>,
    /// For each input, the frequencies between which the last log showed it; null for none.
    pub excited_hz: Option<Vec<Option<[f64; 2]>>>,
    /// The band within which `residual_rms` was measured; all frequencies if left out.
    pub error_band_hz: Option<[f64; 2]>,
}

/// The transfer functions from every input to one output, in the delay q⁻¹.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Transfer {
    /// The denominator: 1, a₁, ….
    pub a: Vec<f64>,
    /// For each input, the numerator b₁, … that follows its delay.
    pub b: Vec<Vec<f64>>,
    /// For each input, the delay in samples.
    pub nk: Vec<usize>,
}

impl From<&TransferModel> for Transfer {
    fn from(model: &TransferModel) -> Self {
        let nk = model.orders().nk().to_vec();
        Self { a: model.a(), b: (0..nk.len()).map(|input| model.b(input).to_vec()).collect(), nk }
    }
}

impl Transfer {
    pub(crate) fn model(&self) -> tarex_core::Result<TransferModel> {
        TransferModel::new(&self.a, &self.b, &self.nk)
    }
}

/// The models that one log leaves, if its orders or delays came from the data.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Evidence {
    /// Its best fit in the orders of the ellipsoid, which mostly have one more numerator term.
    pub model: Transfer,
    /// The ellipsoid's centre: a₁, …, then each input's b.
    pub centre: Vec<f64>,
    /// The lower-triangular factor of its weight.
    pub factor: Numbers,
    /// Whether it is proved to hold the models of those orders that fit.
    pub proved: bool,
    /// The outermost models that a search found with other delays, or with one more lag.
    pub rivals: Vec<Transfer>,
    /// For process models, the responses of all that fit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub process: Option<ProcessEvidence>,
}

impl From<&LogSet> for Evidence {
    fn from(set: &LogSet) -> Self {
        Self {
            model: (&set.model).into(),
            centre: set.ellipsoid.centre().to_vec(),
            factor: Numbers::from(set.ellipsoid.factor()),
            process: set.envelope.as_ref().map(Into::into),
            proved: set.is_proved,
            rivals: set.alternatives.iter().map(Into::into).collect(),
        }
    }
}

impl Evidence {
    pub(crate) fn to_log_set(&self) -> tarex_core::Result<LogSet> {
        let model = self.model.model()?;
        let size = model.parameters().len();
        let factor = self.factor.shaped("factor", size, size)?;
        let set = LogSet {
            ellipsoid: Ellipsoid::from_factor(&self.centre, &factor)?,
            is_proved: self.proved,
            envelope: self.process.as_ref().map(ProcessEvidence::to_envelope).transpose()?,
            alternatives: self
                .rivals
                .iter()
                .map(Transfer::model)
                .collect::<tarex_core::Result<_>>()?,
            model,
        };
        set.bands(1.0).map(|_| set)
    }
}

/// The proved set of process models. All times are in samples.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ProcessEvidence {
    /// The delays that the proof covers, with the hold's own sample.
    pub delay: [f64; 2],
    /// The time constants of the zero that it covers; [0, 0] for no zero.
    pub zero: [f64; 2],
    /// The least damping ratio that it covers.
    pub min_damping: f64,
    /// The range of the gain K in K/(r + Δ + m·Δ² + n·Δ³), for Δ = 1 − q⁻¹.
    pub gain: [f64; 2],
    /// For each frequency: radians per sample, and then the largest component of ln(G/sign K)
    /// along each of 24 directions at equal angles. 1e9 stands for no bound.
    pub envelope: Vec<Vec<f64>>,
}

impl From<&ResponseEnvelope> for ProcessEvidence {
    fn from(envelope: &ResponseEnvelope) -> Self {
        let ProcessClass { delay, zero, min_damping, .. } = envelope.class();
        Self { delay, zero, min_damping, gain: envelope.gain(), envelope: envelope.to_rows() }
    }
}

impl ProcessEvidence {
    pub(crate) fn to_envelope(&self) -> tarex_core::Result<ResponseEnvelope> {
        let Self { delay, zero, min_damping, .. } = *self;
        let class = [delay[0], delay[1], zero[0], zero[1], min_damping];
        ResponseEnvelope::from_rows(class, self.gain, &self.envelope)
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SetSection {
    /// Its centre: a₁, …, then each input's b.
    pub centre: Vec<f64>,
    /// The lower-triangular factor of its weight.
    pub factor: Numbers,
}

/// The paths from an input to an output. A name that is left out stands for all.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PathSection {
    /// The input's name.
    pub input: Option<String>,
    /// The output's name.
    pub output: Option<String>,
}
