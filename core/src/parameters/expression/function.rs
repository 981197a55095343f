//! The functions that an expression may call, with bounds on their derivatives.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::error::expression::ExpressionError;
use crate::margins::FUNCTION_ROUNDING;
use crate::numerics::interval::Interval;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Function {
    /// With this constant exponent.
    Power(f64),
    Exp,
    Log,
    Sin,
    Cos,
    Tan,
}

impl Function {
    pub const NAMED: [(&str, Self); 6] = [
        ("sqrt", Self::Power(0.5)),
        ("exp", Self::Exp),
        ("log", Self::Log),
        ("sin", Self::Sin),
        ("cos", Self::Cos),
        ("tan", Self::Tan),
    ];

    pub fn at(self, argument: f64) -> f64 {
        match self {
            Self::Power(exponent) => argument.powf(exponent),
            Self::Exp => argument.exp(),
            Self::Log => argument.ln(),
            Self::Sin => argument.sin(),
            Self::Cos => argument.cos(),
            Self::Tan => argument.tan(),
        }
    }

    /// Its values over `range`.
    pub fn over(self, range: Interval) -> Result<Interval, ExpressionError> {
        let at_ends = || self.near(range.low).hull(self.near(range.high));
        Ok(match self {
            Self::Power(0.0) => Interval::point(1.0),
            Self::Power(1.0) => range,
            Self::Power(2.0) => range.squared(),
            Self::Power(exponent) if exponent.fract() != 0.0 && range.low < 0.0 => {
                return Err(self.outside_domain());
            }
            Self::Power(exponent) if range.contains(0.0) => {
                if exponent < 0.0 {
                    return Err(ExpressionError::DividesByZero);
                }
                at_ends().hull(Interval::point(0.0))
            }
            Self::Log if range.low <= 0.0 => return Err(self.outside_domain()),
            Self::Tan if Self::Cos.over(range)?.contains(0.0) => return Err(self.outside_domain()),
            Self::Sin => with_crests(at_ends(), range, FRAC_PI_2),
            Self::Cos => with_crests(at_ends(), range, 0.0),
            _ => at_ends(),
        })
    }

    /// The values of its derivative of `order` 1 to 3 over `range`, if it is smooth there.
    pub fn derivative(self, order: u8, range: Interval) -> Result<Interval, ExpressionError> {
        let point = Interval::point;
        match (self, order) {
            (_, 0) | (Self::Exp, _) => self.over(range),
            (Self::Power(0.0), _) => Ok(point(0.0)),
            (Self::Power(exponent), _) => {
                Ok(point(exponent) * Self::Power(exponent - 1.0).derivative(order - 1, range)?)
            }
            (Self::Log, _) => Self::Power(-1.0).derivative(order - 1, range),
            (Self::Sin, _) => Self::Cos.derivative(order - 1, range),
            (Self::Cos, _) => Ok(-Self::Sin.derivative(order - 1, range)?),
            (Self::Tan, _) => {
                let tangent = self.over(range)?;
                let factor = match order {
                    1 => point(1.0),
                    2 => point(2.0) * tangent,
                    _ => point(2.0) + point(6.0) * tangent.squared(),
                };
                Ok(factor * (point(1.0) + tangent.squared()))
            }
        }
    }

    /// Holds its exact value at `argument`.
    fn near(self, argument: f64) -> Interval {
        let value = self.at(argument);
        // IEEE 754 makes these exact, and they are often the edge of another function's domain.
        let is_exact = match self {
            Self::Power(_) => argument == 0.0 || argument == 1.0,
            Self::Log => argument == 1.0,
            _ => argument == 0.0,
        };
        let error =
            if is_exact { 0.0 } else { FUNCTION_ROUNDING * value.abs() + f64::MIN_POSITIVE };
        if value.is_finite() { Interval::around(value, error) } else { Interval::point(value) }
    }

    fn outside_domain(self) -> ExpressionError {
        let named = Self::NAMED.into_iter().find(|(_, function)| *function == self);
        ExpressionError::OutsideDomain { function: named.map_or("^", |(name, _)| name) }
    }
}

/// Adds to a sinusoid's `values` at the ends of `range` the extremes that may lie between them.
fn with_crests(values: Interval, range: Interval, crest: f64) -> Interval {
    let may_pass = |angle: f64| {
        let doubt = FUNCTION_ROUNDING * (1.0 + range.magnitude());
        ((range.low - angle) / TAU - doubt).ceil() <= (range.high - angle) / TAU + doubt
    };
    Interval {
        low: if may_pass(crest + PI) { -1.0 } else { values.low.max(-1.0) },
        high: if may_pass(crest) { 1.0 } else { values.high.min(1.0) },
    }
}
