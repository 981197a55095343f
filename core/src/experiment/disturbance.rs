//! What is assumed about the disturbance w.

use std::fmt::Debug;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::capacity::LARGEST;
use crate::error::positive;
use crate::{Error, Matrix, Numbers, Result};

/// The disturbances that an experiment must withstand.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Budget {
    /// γ, the bound on Σ‖w_k‖². Guarantees rest on this alone.
    pub energy: f64,
    /// A bound on each ‖w_k‖, which simulated disturbances keep as well.
    pub per_step: Option<f64>,
}

impl Budget {
    /// Any disturbance with Σ‖w_k‖² ≤ `energy`.
    pub fn energy(energy: f64) -> Result<Self> {
        Ok(Self { energy: positive("disturbance.bound", energy)?, per_step: None })
    }

    /// Any disturbance with ‖w_k‖ ≤ `bound` at each of `steps` steps.
    pub fn per_step(bound: f64, steps: usize) -> Result<Self> {
        let energy = positive("disturbance.bound", bound)?.powi(2) * steps as f64;
        Ok(Self { per_step: Some(bound), ..Self::energy(energy)? })
    }

    /// The share of the allowed amplitude that `disturbance` uses: at most 1 if it is admissible.
    pub fn usage(&self, disturbance: &Matrix) -> f64 {
        let largest = || disturbance.column_iter().map(|step| step.norm()).fold(0.0, f64::max);
        self.per_step.map_or(disturbance.norm() / self.energy.sqrt(), |bound| largest() / bound)
    }

    /// The admissible disturbance that goes furthest along `direction`.
    pub(crate) fn furthest_along(&self, direction: &Matrix) -> Matrix {
        let mut shaped = direction.clone();
        if self.per_step.is_some() {
            for mut step in shaped.column_iter_mut() {
                step.try_normalize_mut(0.0);
            }
        }
        let usage = self.usage(&shaped);
        if usage > 0.0 { shaped / usage } else { shaped }
    }
}

/// An assumption on the disturbance, chosen in YAML by `disturbance.type`.
#[typetag::serde(tag = "type")]
pub trait DisturbanceModel: Debug + Send + Sync {
    /// The budget for `steps` steps. `plant_bound` gives the plant's own bound on ‖w_k‖, or fails
    /// if there is none; it is all that a disturbance model can learn about the plant.
    fn budget(&self, steps: usize, plant_bound: &dyn Fn() -> Result<f64>) -> Result<Budget>;

    /// The bound, if this is one on the error at the outputs.
    fn output_bound(&self) -> Option<&OutputBound> {
        None
    }
}

/// A bound on the rms of each output's error, for an output-error model.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct OutputBound {
    /// The largest rms, in the output's unit: a number, or one for each output.
    pub rms: Option<Numbers>,
    /// For want of a figure: assume this multiple of the best fit's residual, such as 1.2.
    pub times_residual: Option<f64>,
    /// The band [low, high] within which the error is bounded; `all`; or `auto`, to choose it from
    /// the data. The default is `auto` with `times_residual`, and `all` with `rms`.
    pub band_hz: Option<ErrorBand>,
}

/// The frequencies at which the error counts.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "must be `auto`, `all`, or [low, high] in hertz")]
pub enum ErrorBand {
    /// A band that is not given by its ends.
    Named(NamedBand),
    /// The lower and the upper corner, in hertz.
    Corners([f64; 2]),
}

/// A band that is not given by its ends.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum NamedBand {
    /// Chosen from the data.
    Auto,
    /// All frequencies.
    All,
}

/// A checked bound on the error at the outputs.
#[derive(Debug, Clone, PartialEq)]
pub enum ErrorBound {
    /// The largest rms of each.
    Rms(Vec<f64>),
    /// This multiple of each fit's residual.
    TimesResidual(f64),
}

impl ErrorBound {
    /// The bound for one `output`; `None` if it follows a `residual` that is not known.
    pub fn rms(&self, output: usize, residual: Option<f64>) -> Option<f64> {
        match self {
            Self::Rms(rms) => rms.get(output).copied(),
            Self::TimesResidual(factor) => Some((factor * residual?).max(1.0 / LARGEST)),
        }
    }
}

impl OutputBound {
    /// For so many `outputs`; `None` if it states neither figure.
    pub fn checked(&self, outputs: usize) -> Result<Option<ErrorBound>> {
        let (of_rms, of_factor) = ("disturbance.rms", "disturbance.times_residual");
        Ok(Some(match (&self.rms, self.times_residual) {
            (None, None) => return Ok(None),
            (Some(rms), None) => {
                let each = rms.each(of_rms, outputs, "output")?.into_iter();
                ErrorBound::Rms(each.map(|rms| positive(of_rms, rms)).collect::<Result<_>>()?)
            }
            (None, Some(factor)) if factor > 1.0 => {
                ErrorBound::TimesResidual(positive(of_factor, factor)?)
            }
            (None, Some(factor)) => {
                let remedy = "no model leaves less than the best fit; use more than 1, such as 1.2";
                return Err(Error::invalid(of_factor, format!("is {factor}, but {remedy}")));
            }
            _ => {
                let message = "has both `rms` and `times_residual`; keep one";
                return Err(Error::invalid("disturbance", message));
            }
        }))
    }
}

#[typetag::serde(name = "output")]
impl DisturbanceModel for OutputBound {
    fn budget(&self, _: usize, _: &dyn Fn() -> Result<f64>) -> Result<Budget> {
        let message = "`output` says nothing about the disturbance of a state model";
        Err(Error::invalid("disturbance.type", message))
    }

    fn output_bound(&self) -> Option<&OutputBound> {
        Some(self)
    }
}

/// A bound on the disturbance's energy over the whole experiment.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct EnergyBound {
    /// The bound γ on Σ‖w_k‖².
    pub bound: f64,
}

impl EnergyBound {
    /// Σ‖w_k‖² ≤ `bound`.
    pub fn new(bound: f64) -> Self {
        Self { bound }
    }
}

#[typetag::serde(name = "energy")]
impl DisturbanceModel for EnergyBound {
    fn budget(&self, _: usize, _: &dyn Fn() -> Result<f64>) -> Result<Budget> {
        Budget::energy(self.bound)
    }
}

/// A bound on the disturbance at each step.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PointwiseBound {
    /// The bound on ‖w_k‖, not squared.
    pub bound: f64,
}

impl PointwiseBound {
    /// ‖w_k‖ ≤ `bound` at every step.
    pub fn new(bound: f64) -> Self {
        Self { bound }
    }
}

#[typetag::serde(name = "pointwise")]
impl DisturbanceModel for PointwiseBound {
    fn budget(&self, steps: usize, _: &dyn Fn() -> Result<f64>) -> Result<Budget> {
        Budget::per_step(self.bound, steps)
    }
}

/// The bound that the plant's own nonlinearity gives.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct FromPlant {}

#[typetag::serde(name = "from_plant")]
impl DisturbanceModel for FromPlant {
    fn budget(&self, steps: usize, plant_bound: &dyn Fn() -> Result<f64>) -> Result<Budget> {
        match plant_bound()? {
            0.0 => Err(Error::invalid(
                "disturbance.type",
                "`from_plant` gives zero, because the plant is linear; state an `energy` or \
                 `pointwise` bound",
            )),
            bound => Budget::per_step(bound, steps),
        }
    }
}
