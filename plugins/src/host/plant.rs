//! A plugin as a [`Plant`].

use tarex_core::{Plant, PlantDescription, Result, TimeDomain, capacity};

use super::{ExportKind, PluginSettings};
use crate::abi;

#[typetag::serde(name = "plugin")]
impl Plant for PluginSettings {
    fn describe(&self, sample_time: f64) -> Result<PlantDescription> {
        let object = self.object(ExportKind::Plant)?;
        let abi::PlantDescription { states, inputs, continuous, step_bound, linear_part } =
            object.describe(sample_time)?;
        let fits =
            (1..=capacity::STATES).contains(&states) && (1..=capacity::INPUTS).contains(&inputs);
        let entries = fits.then(|| linear_part.get(..states * (states + inputs))).flatten();
        let entries = entries.ok_or_else(|| {
            object.fault(format!("has {states} states and {inputs} inputs, outside the limits"))
        })?;
        let model = abi::model(states, inputs, entries).ok().filter(|_| !step_bound.is_nan());
        let model = model.ok_or_else(|| object.fault("described itself with NaN or infinity"))?;
        let description = PlantDescription::new(
            if continuous == 0 { TimeDomain::Discrete } else { TimeDomain::Continuous },
            model,
        )
        .with_given_sensors(self.sensors.as_ref())?;
        Ok(if (0.0..f64::INFINITY).contains(&step_bound) {
            description.with_step_bound(step_bound)
        } else {
            description
        })
    }

    fn evaluate(
        &self,
        state: &[f64],
        input: &[f64],
        sample_time: f64,
        out: &mut [f64],
    ) -> Result<()> {
        let object = self.object(ExportKind::Plant)?;
        out.fill(f64::NAN);
        object.evaluate(state, input, sample_time, out)?;
        match out.iter().position(|value| !value.is_finite()) {
            Some(at) => Err(object.fault(format!(
                "returned {} for state {} at x = {state:?}, u = {input:?}",
                out[at],
                at + 1
            ))),
            None => Ok(()),
        }
    }
}
