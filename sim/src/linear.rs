//! A plant that is exactly linear.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tarex_core::{Matrix, Model, Numbers, Plant, PlantDescription, Result, TimeDomain};

use crate::check_lengths;

/// A linear plant.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct LinearPlant {
    /// The state matrix.
    #[serde(rename = "A")]
    pub a: Numbers,
    /// The input matrix.
    #[serde(rename = "B")]
    pub b: Numbers,
    /// The outputs y = Cx, for an output-error model; every state if left out.
    #[serde(rename = "C", default, skip_serializing_if = "Option::is_none")]
    pub sensors: Option<Numbers>,
    /// Whether A and B are those of ẋ = Ax + Bu.
    #[serde(default)]
    pub continuous: bool,
}

impl LinearPlant {
    /// The plant x⁺ = Ax + Bu.
    pub fn discrete(model: &Model) -> Self {
        Self { a: (&model.a()).into(), b: (&model.b()).into(), sensors: None, continuous: false }
    }

    fn model(&self) -> Result<Model> {
        let a = self.a.matrix("plant.A")?;
        Model::checked("plant", &a, &self.b.input_matrix("plant.B", a.nrows())?)
    }
}

#[typetag::serde(name = "linear")]
impl Plant for LinearPlant {
    fn describe(&self, _: f64) -> Result<PlantDescription> {
        let domain = if self.continuous { TimeDomain::Continuous } else { TimeDomain::Discrete };
        PlantDescription::linear(domain, self.model()?).with_given_sensors(self.sensors.as_ref())
    }

    fn evaluate(&self, state: &[f64], input: &[f64], _: f64, out: &mut [f64]) -> Result<()> {
        let model = self.model()?;
        check_lengths([model.states(), model.inputs()], state, input, out)?;
        let regressors =
            Matrix::from_iterator(state.len() + input.len(), 1, state.iter().chain(input).copied());
        out.copy_from_slice((model.parameters() * regressors).as_slice());
        Ok(())
    }
}
