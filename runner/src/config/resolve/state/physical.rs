//! A prior on physical parameters: expressions in them, or a plant that has them.

use serde_json::{Map, Value};
use tarex_core::Model;
use tarex_core::physical::{Parameter, PhysicalPrior};
use tarex_sim::Rig;

use crate::config::error::{Error, Result};
use crate::config::resolve::common::Resolver;
use crate::config::resolve::parameters::{located, parameters, plant_at};
use crate::config::sections::PriorSection;

/// The prior in physical units and without its radius, if `section` has parameters.
pub fn prior(resolver: &Resolver, section: &PriorSection) -> Result<Option<PhysicalPrior>> {
    let Some(named) = &section.parameters else {
        let example = "parameters: {masses.0: [0.8, 1.2]}";
        return section
            .plant
            .as_ref()
            .map_or(Ok(None), |_| Err(Error::missing("prior.parameters", example)));
    };
    let parameters = parameters(named)?;
    let prior = match (&section.a, &section.b, &section.plant, section.around_plant) {
        (Some(a), Some(b), None, None) => {
            let sample_time = section.continuous.then(|| resolver.seconds());
            let on_states = a.to_rows(false);
            let on_inputs = b.to_rows(on_states.len() == 1);
            PhysicalPrior::from_expressions(parameters, &on_states, &on_inputs, sample_time)
                .map_err(|error| located(error, &[('A', a), ('B', b)]))?
        }
        (None, None, Some(plant), None) if !section.continuous => {
            from_plant(parameters, plant.0.clone(), resolver.seconds())?
        }
        _ => {
            let message = "with `parameters`, needs either `A` and `B`, or `plant` alone";
            return Err(Error::at_key("prior", message));
        }
    };
    Ok(Some(prior))
}

fn from_plant(
    parameters: Vec<Parameter>,
    section: Map<String, Value>,
    sample_time: f64,
) -> Result<PhysicalPrior> {
    let own = parameters.clone();
    let model = move |values: &[f64], sample_time| -> Result<Model> {
        let plant = plant_at(&section, &own, values)?;
        let rig = Rig::new(&*plant, sample_time).map_err(|it| Error::from(it).under("prior"))?;
        if rig.has_sensors() {
            let message = "has sensors or a delay, so not every state is measured; set `model: \
                {type: output_error}`";
            return Err(Error::at_key("prior.plant", message));
        }
        Ok(rig.truth().clone())
    };
    model(&parameters.iter().map(Parameter::middle).collect::<Vec<_>>(), sample_time)?;
    let of_point = move |values: &[f64], seconds| model(values, seconds).map_err(Error::into_core);
    Ok(PhysicalPrior::from_sampled_black_box(parameters, of_point, sample_time)?)
}
