//! Equations in physical parameters, as the prior of an output-error model.

use tarex_core::Matrix;
use tarex_core::output_error::{Equations, KnownOrders, OutputPrior};
use tarex_core::physical::{self, Parameter};
use tarex_sim::Rig;

use crate::config::channels::Channels;
use crate::config::entries::Entries;
use crate::config::error::{Error, Result};
use crate::config::resolve::common::Resolver;
use crate::config::resolve::parameters::{ParameterGoal, located, parameters, plant_at};
use crate::config::sections::{PlantTemplate, PriorSection, Sections};

#[derive(Clone)]
pub struct PhysicalJob {
    pub equations: Equations,
    pub goal: ParameterGoal,
}

/// A flat list is a column of B, and a row of C.
fn matrices([a, b, c]: [&Entries; 3]) -> [Vec<Vec<physical::Entry>>; 3] {
    let on_states = a.to_rows(false);
    let has_one_state = on_states.len() == 1;
    [on_states, b.to_rows(has_one_state), c.to_rows(!has_one_state)]
}

fn of_expressions(
    resolver: &Resolver,
    parameters: Vec<Parameter>,
    [a, b, c]: [&Entries; 3],
    delays: &[Vec<usize>],
) -> Result<Equations> {
    let is_continuous = resolver.sections.prior.as_ref().is_some_and(|it| it.continuous);
    let matrices = matrices([a, b, c]);
    let sample_time = is_continuous.then(|| resolver.seconds());
    Equations::new(parameters, matrices.each_ref().map(Vec::as_slice), sample_time, delays).map_err(
        |error| match error {
            tarex_core::Error::OutputError(_) => Error::at_key("prior.A", error),
            _ => located(error, &[('A', a), ('B', b), ('C', c)]),
        },
    )
}

/// The prior's plant as discrete A, B and C, and the samples by which its outputs lag.
fn sampled(
    plant: &PlantTemplate,
    parameters: &[Parameter],
    values: &[f64],
    seconds: f64,
) -> Result<([Matrix; 3], usize)> {
    let plant = plant_at(&plant.0, parameters, values)?;
    let rig = Rig::new(&*plant, seconds).map_err(|it| Error::from(it).under("prior"))?;
    Ok(([rig.truth().a(), rig.truth().b(), rig.sensors()], rig.output_delay()))
}

fn nominal(
    resolver: &Resolver,
    plant: &PlantTemplate,
    parameters: &[Parameter],
) -> Result<([Matrix; 3], usize)> {
    sampled(
        plant,
        parameters,
        &Vec::from_iter(parameters.iter().map(Parameter::middle)),
        resolver.seconds(),
    )
}

/// The outputs and the inputs of the prior's equations or plant.
pub fn sizes(resolver: &Resolver) -> Result<Option<[usize; 2]>> {
    let Some(prior) = &resolver.sections.prior else { return Ok(None) };
    let sizes = match (&prior.parameters, &prior.plant, &prior.a, &prior.b, &prior.c) {
        (Some(named), Some(plant), ..) => {
            let ([_, b, c], _) = nominal(resolver, plant, &parameters(named)?)?;
            [c.nrows(), b.ncols()]
        }
        (Some(_), None, Some(a), Some(b), Some(c)) => {
            let [_, b, c] = matrices([a, b, c]);
            [c.len(), b.first().map_or(0, Vec::len)]
        }
        _ => [0, 0],
    };
    Ok(Some(sizes).filter(|sizes| !sizes.contains(&0)))
}

impl PhysicalJob {
    pub fn if_asked(
        resolver: &Resolver,
        channels: &Channels,
        known: &[KnownOrders],
    ) -> Result<Option<Self>> {
        let prior = resolver.sections.prior.as_ref();
        let Some((prior, named)) = prior.and_then(|it| Some((it, it.parameters.as_ref()?))) else {
            return ParameterGoal::new(resolver.sections).map(|_| None);
        };
        let of_parameters = PriorSection {
            parameters: prior.parameters.clone(),
            plant: prior.plant.clone(),
            a: prior.a.clone(),
            b: prior.b.clone(),
            c: prior.c.clone(),
            continuous: prior.continuous,
            sample_time: prior.sample_time,
            ..PriorSection::default()
        };
        if *prior != of_parameters {
            let message = "with `parameters`, an output-error model takes only `A`, `B`, `C`, \
                `continuous` and `sample_time`, or `plant`. A delay goes in `model.nk`, and what \
                the equations leave out counts towards `disturbance.rms`";
            return Err(Error::at_key("prior", message));
        }
        let (parameters, inputs) = (parameters(named)?, channels.inputs.len());
        let delays = |usual: usize| {
            Vec::from_iter(known.iter().map(|it| it.nk.clone().unwrap_or(vec![usual; inputs])))
        };
        let equations = match (&prior.a, &prior.b, &prior.c, prior.plant.clone()) {
            (Some(a), Some(b), Some(c), None) => {
                of_expressions(resolver, parameters, [a, b, c], &delays(1))?
            }
            (None, None, None, Some(plant)) if !prior.continuous => {
                let ([_, b, c], lag) = nominal(resolver, &plant, &parameters)?;
                if (c.nrows(), b.ncols()) != (known.len(), inputs) {
                    let message = format!(
                        "has {} output(s) and {} input(s), but the model has {} and {inputs}; say \
                         what its sensors measure, in `C` or an FMU's `outputs`",
                        c.nrows(),
                        b.ncols(),
                        known.len()
                    );
                    return Err(Error::at_key("prior.plant", message));
                }
                let own = parameters.clone();
                let model = move |values: &[f64], seconds| {
                    Ok(sampled(&plant, &own, values, seconds).map_err(Error::into_core)?.0)
                };
                Equations::from_black_box(parameters, model, resolver.seconds(), &delays(1 + lag))
                    .map_err(|error| Error::at_key("prior.plant", error))?
            }
            _ => {
                let message = "with `parameters`, an output-error model needs either `plant` \
                    alone, or equations in `A` and `B` with a row of `C` for each sensor, such as \
                    `C: [[1, 0]]`";
                return Err(Error::at_key("prior", message));
            }
        };
        if known.iter().any(|it| it.na.is_some() || it.nb.is_some()) {
            let message = "gets its orders from the prior's equations; leave `na` and `nb` out";
            return Err(Error::at_key("model", message));
        }
        Ok(Some(Self { equations, goal: ParameterGoal::new(resolver.sections)? }))
    }

    /// Whether it is a black box, and `bounds` asks for a proof that none can have.
    pub fn lacks_sampling(&self, sections: &Sections) -> bool {
        self.equations.is_black_box() && !sections.samples_prior()
    }

    /// For each output, an ellipsoid around the models of all values in the ranges.
    pub fn priors(&self) -> Result<Vec<OutputPrior>> {
        if self.equations.is_black_box() {
            let message = "is a black box, so nothing is proved of a controller for its ranges; \
                           identify a log first, or write A, B and C as expressions";
            return Err(Error::at_key("prior.plant", message));
        }
        let known = |models| OutputPrior {
            error_band_hz: None,
            models,
            residual_rms: None,
            logs: Vec::new(),
            alternatives: Some(Vec::new()),
            excited_hz: Vec::new(),
            allows_unstable: true,
        };
        Ok(self
            .equations
            .priors()
            .map_err(|it| Error::at_key("prior.parameters", it))?
            .into_iter()
            .map(known)
            .collect())
    }
}
