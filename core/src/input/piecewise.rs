//! Free levels, each held for some steps.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Basis, InputFamily, Signals};
use crate::{Experiment, Matrix, Result, capacity};

/// Free levels, each held for some steps.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct PiecewiseConstant {
    /// The steps for which each level is held.
    pub hold: usize,
}

impl PiecewiseConstant {
    /// Each level is held for `hold` steps.
    pub fn new(hold: usize) -> Self {
        Self { hold }
    }
}

impl Default for PiecewiseConstant {
    fn default() -> Self {
        Self { hold: 1 }
    }
}

#[typetag::serde(name = "piecewise_constant")]
impl InputFamily for PiecewiseConstant {
    fn signals(&self, experiment: &Experiment, _: usize) -> Result<Signals> {
        let hold = capacity::check("input.hold", "steps", self.hold, experiment.steps)?;
        Ok(Signals::Span(Box::new(Levels { hold, steps: experiment.steps })))
    }
}

struct Levels {
    hold: usize,
    steps: usize,
}

impl Basis for Levels {
    fn dimension(&self) -> usize {
        self.steps.div_ceil(self.hold)
    }

    fn project(&self, signal: &mut Matrix) {
        for mut row in signal.row_iter_mut() {
            for start in (0..self.steps).step_by(self.hold) {
                let mut held = row.columns_mut(start, self.hold.min(self.steps - start));
                held.fill(held.mean());
            }
        }
    }
}
