//! A nominal value with its bounds over a model set.

use schemars::JsonSchema;
use serde::Serialize;

/// A quantity of the nominal model, and a range that holds it for every model of the ellipsoid.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, JsonSchema)]
#[serde(into = "Range")]
#[schemars(with = "Range")]
pub struct Ranged {
    /// The nominal model's value.
    pub value: f64,
    /// The lower end, which may be −∞.
    pub low: f64,
    /// The upper end, which may be ∞.
    pub high: f64,
}

impl Ranged {
    pub(super) fn unbounded(value: f64) -> Self {
        Self { value, low: f64::NEG_INFINITY, high: f64::INFINITY }
    }

    /// Whether both ends are finite.
    pub fn is_bounded(&self) -> bool {
        self.low.is_finite() && self.high.is_finite()
    }

    /// Whether `value` is in the range.
    pub fn contains(&self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }
}

/// A value of the best fit, and its range over a set. An end is `None` where there is no bound.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, JsonSchema)]
pub struct Range {
    /// The value; `None` if it is infinite, as an integrator's gain is.
    pub value: Option<f64>,
    /// No model of the set has less.
    pub low: Option<f64>,
    /// No model of the set has more.
    pub high: Option<f64>,
}

impl From<Ranged> for Range {
    fn from(Ranged { value, low, high }: Ranged) -> Self {
        let [value, low, high] = [value, low, high].map(|it| it.is_finite().then_some(it));
        Self { value, low, high }
    }
}
