//! What data say about the parameters.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Parameter;
use super::confounding::{correlations, groups};
use crate::numerics::interval::Interval;
use crate::{Error, Matrix, Result};

/// How firm the intervals of an estimate are.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum IntervalKind {
    /// It is proved that no value outside them fits.
    Guaranteed,
    /// A search found no value outside them that fits. Nothing more can be said of a black box.
    Searched,
}

/// The values of one parameter that the data leave.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ParameterInterval {
    /// The parameter's name.
    pub name: String,
    /// The least value.
    pub low: f64,
    /// The greatest value.
    pub high: f64,
    /// Its value in the model that fits best.
    pub best: f64,
}

/// The points of the box that fit the data. Parameters are counted from 0, in the prior's order.
#[derive(Debug, Clone, PartialEq)]
pub struct ParameterEstimate {
    /// How firm the intervals are, or the finding that there are none.
    pub kind: IntervalKind,
    /// One for each parameter. There are none if no point fits.
    pub intervals: Vec<ParameterInterval>,
    /// The values whose model comes closest to the set's centre, whether or not they fit.
    pub closest: Vec<f64>,
    /// How far that model is from the centre, in radii of the set and the prior's radius together.
    /// For an output-error model, it is the largest rms over its bound. It fits if this is at most
    /// 1.
    pub distance: f64,
    /// Groups of parameters that the data cannot tell apart: the others can make up for a change in
    /// one. This is judged from the model's derivatives at the closest values.
    pub confounded: Vec<Vec<usize>>,
    /// The parameters outside those groups about which the data say next to nothing.
    pub undetermined: Vec<usize>,
    /// For each pair, how they move together over the values that fit, from −1 to 1.
    pub correlations: Vec<([usize; 2], f64)>,
}

impl ParameterEstimate {
    /// `slopes` has a column for each `varying` parameter, in half-widths of its range.
    pub(crate) fn new(
        parameters: &[Parameter],
        varying: &[usize],
        kind: IntervalKind,
        ranges: Option<Vec<Interval>>,
        (closest, distance): (Vec<f64>, f64),
        slopes: &Matrix,
    ) -> Result<Self> {
        let each = parameters.iter().zip(ranges.unwrap_or_default()).zip(&closest);
        let intervals = each.map(|((parameter, Interval { low, high }), best)| ParameterInterval {
            name: parameter.name.clone(),
            low,
            high,
            best: best.clamp(low, high),
        });
        let (confounded, undetermined) = groups(parameters, varying, slopes)?;
        Ok(Self {
            intervals: intervals.collect(),
            correlations: correlations(varying, slopes)?,
            kind,
            closest,
            distance,
            confounded,
            undetermined,
        })
    }

    /// The `parameters` with the intervals as their ranges, if those are guaranteed.
    pub(crate) fn narrowed(&self, parameters: &[Parameter]) -> Result<Vec<Parameter>> {
        if self.kind != IntervalKind::Guaranteed || !self.fits() {
            return Ok(parameters.to_vec());
        }
        let within = |(own, it): (&Parameter, &ParameterInterval)| {
            let is_part = own.low() <= it.low && it.low <= it.high && it.high <= own.high();
            is_part.then(|| Parameter {
                range: Interval { low: it.low, high: it.high },
                ..own.clone()
            })
        };
        let all: Option<_> = parameters.iter().zip(&self.intervals).map(within).collect();
        all.filter(|_| parameters.len() == self.intervals.len())
            .ok_or_else(|| Error::invalid("estimate", "must have an interval within each range"))
    }

    /// False if the data rule out every point of the box.
    pub fn fits(&self) -> bool {
        !self.intervals.is_empty()
    }
}
