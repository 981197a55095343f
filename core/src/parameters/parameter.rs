//! A named parameter with its range.

use crate::Result;
use crate::capacity::LARGEST;
use crate::error::ParameterError;
use crate::numerics::interval::Interval;

/// A physical parameter that is known to lie in a range.
#[derive(Debug, Clone, PartialEq)]
pub struct Parameter {
    pub(crate) name: String,
    pub(crate) range: Interval,
}

impl Parameter {
    /// A parameter from `low` to `high`. If they are equal, it is known exactly.
    pub fn new(name: impl Into<String>, low: f64, high: f64) -> Result<Self> {
        let name = name.into();
        if -LARGEST <= low && low <= high && high <= LARGEST {
            return Ok(Self { name, range: Interval { low, high } });
        }
        ParameterError::BadRange { parameter: name, low, high }.fail()
    }

    /// A parameter within `percent` percent of `value`.
    pub fn with_tolerance(name: impl Into<String>, value: f64, percent: f64) -> Result<Self> {
        if !(0.0..=LARGEST).contains(&percent) {
            return ParameterError::BadTolerance { parameter: name.into(), percent }.fail();
        }
        let radius = value.abs() * percent / 100.0;
        Self::new(name, value - radius, value + radius)
    }

    /// The factor on a sample time that is only known to this `fraction`. It is the last range of a
    /// box, and multiplies the step of the zero-order hold.
    pub(crate) fn sample_time_factor(fraction: f64) -> Self {
        let range = Interval { low: (1.0 - fraction).max(f64::EPSILON), high: 1.0 + fraction };
        Self { name: "sample_time_factor".into(), range }
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its least value.
    pub fn low(&self) -> f64 {
        self.range.low
    }

    /// Its greatest value.
    pub fn high(&self) -> f64 {
        self.range.high
    }

    /// The middle of its range, which is its value in the nominal model.
    pub fn middle(&self) -> f64 {
        self.range.middle()
    }

    /// Its value at a `position` from −1 to 1. The ends and the middle are exact.
    pub(crate) fn at(&self, position: f64) -> f64 {
        let end = if position < 0.0 { self.low() } else { self.high() };
        let share = position.abs();
        ((1.0 - share) * self.middle() + share * end).clamp(self.low(), self.high())
    }

    /// The inverse of [`at`](Self::at), for a range that has some width.
    pub(crate) fn position(&self, value: f64) -> f64 {
        (2.0 * (value - self.middle()) / self.range.width()).clamp(-1.0, 1.0)
    }
}

/// The value of every parameter, with the `varying` ones at the positions of a `point`.
pub(crate) fn values_at(parameters: &[Parameter], varying: &[usize], point: &[f64]) -> Vec<f64> {
    let mut values: Vec<f64> = parameters.iter().map(Parameter::middle).collect();
    for (&at, &position) in varying.iter().zip(point) {
        values[at] = parameters[at].at(position);
    }
    values
}

/// The inverse of [`values_at`].
pub(crate) fn point_of(parameters: &[Parameter], varying: &[usize], values: &[f64]) -> Vec<f64> {
    varying.iter().map(|&at| parameters[at].position(values[at])).collect()
}
