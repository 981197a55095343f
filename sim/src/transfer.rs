//! A plant that is a transfer function with a dead time.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tarex_core::{
    Error, Matrix, Model, Numbers, Plant, PlantDescription, Result, TimeDomain, capacity,
};

/// One input and one output. Coefficients are in falling powers of z, or of s.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TransferFunction {
    /// The numerator. It is shorter than the denominator.
    pub numerator: Vec<f64>,
    /// The denominator.
    pub denominator: Vec<f64>,
    /// Whether they are polynomials in s.
    #[serde(default)]
    pub continuous: bool,
    /// The dead time, in samples.
    #[serde(default)]
    pub delay: usize,
}

impl TransferFunction {
    /// The observer form, whose first state is the output.
    fn model(&self) -> Result<Model> {
        let trimmed = |key: &str, coefficients: &[f64]| {
            let from = coefficients.iter().position(|&it| it != 0.0).unwrap_or(coefficients.len());
            Numbers::List(coefficients[from..].to_vec()).matrix(key)
        };
        let numerator = trimmed("plant.numerator", &self.numerator)?;
        let denominator = trimmed("plant.denominator", &self.denominator)?;
        let order = denominator.len() - 1;
        capacity::check("plant.denominator", "poles", order, capacity::STATES)?;
        let Some(padding) = order.checked_sub(numerator.len()) else {
            let message = "must be shorter than the denominator, so that no input reaches the \
                           output at once; add a fast pole";
            return Err(Error::invalid("plant.numerator", message));
        };
        let a = Matrix::from_fn(order, order, |i, j| match j {
            0 => -denominator[i + 1] / denominator[0],
            _ => f64::from(j == i + 1),
        });
        let b = numerator.insert_rows(0, padding, 0.0) / denominator[0];
        Model::checked("plant", &a, &b)
    }
}

#[typetag::serde(name = "transfer_function")]
impl Plant for TransferFunction {
    fn describe(&self, _: f64) -> Result<PlantDescription> {
        if self.delay > 0 {
            capacity::check("plant.delay", "samples", self.delay, capacity::STEPS)?;
        }
        let model = self.model()?;
        let sensors = Matrix::identity(1, model.states());
        let domain = if self.continuous { TimeDomain::Continuous } else { TimeDomain::Discrete };
        let mut description = PlantDescription::linear(domain, model).with_sensors(sensors)?;
        description.output_delay = self.delay;
        Ok(description)
    }

    fn evaluate(&self, state: &[f64], input: &[f64], time: f64, out: &mut [f64]) -> Result<()> {
        crate::LinearPlant::discrete(&self.model()?).evaluate(state, input, time, out)
    }
}
