//! The accuracy that is wanted of parameters.

use super::Parameter;
use crate::error::ParameterError;
use crate::{Error, Result, positive};

/// The share by which a gap is narrowed for the rounding of a position.
const ROUNDING: f64 = 1e-9;

/// A parameter that is to be narrowed. Two points meet its goal if their positions differ by at
/// most twice the `gap`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Target {
    /// Its place among the varying parameters.
    pub side: usize,
    pub gap: f64,
}

/// The targets of a goal, also those that their ranges meet already.
#[derive(Debug, Clone)]
pub(crate) struct Targets(Vec<Target>);

impl Targets {
    /// `half_widths` are in the parameters' own units, each with its parameter's place.
    pub fn new(
        parameters: &[Parameter],
        varying: &[usize],
        half_widths: &[(usize, f64)],
    ) -> Result<Self> {
        let mut targets = Vec::new();
        for &(at, half_width) in half_widths {
            let unknown =
                || Error::invalid("goal.parameters", "names a parameter that there is not");
            let parameter = parameters.get(at).ok_or_else(unknown)?;
            let gap = positive("goal.parameters", half_width)? / parameter.range.radius();
            match varying.iter().position(|&it| it == at) {
                Some(side) => targets.push(Target { side, gap }),
                // Even a range that meets the goal would not meet every fraction of it.
                None if parameter.range.radius() == 0.0 => {}
                None => {
                    return ParameterError::Unidentifiable { parameter: parameter.name.clone() }
                        .fail();
                }
            }
        }
        Ok(Self(targets))
    }

    /// The multiple of the goal from which the ranges meet all of it.
    pub fn met_from(&self) -> f64 {
        self.0.iter().map(|it| it.gap.recip()).fold(0.0, f64::max)
    }

    /// Those that the ranges leave open, for this `multiple` of the goal.
    pub fn open(&self, multiple: f64) -> Vec<Target> {
        let open = self.0.iter().filter(|it| multiple < it.gap.recip());
        open.map(|it| Target { gap: it.gap * multiple * (1.0 - ROUNDING), ..*it }).collect()
    }
}
