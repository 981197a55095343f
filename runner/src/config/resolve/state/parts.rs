//! Each section of a state model's config as a checked object.

use tarex_core::control::Cost;
use tarex_core::physical::PhysicalPrior;
use tarex_core::{
    Budget, Matrix, Model, Numbers, ParameterSet, Random, SdpBackend, Weight, capacity, positive,
};
use tarex_sim::{Realisation, Rig};

use super::physical;
use crate::config::channels::{Channel, Channels, count_listed, group};
use crate::config::error::{Error, Result};
use crate::config::resolve::ParameterGoal;
use crate::config::resolve::common::Resolver;
use crate::config::resolve::common::refuse_removed_delay;
use crate::config::sections::{FeedbackKind, Placement, PriorSection, Sections};

/// How far inside its prior `around_plant: boundary` puts the plant, so that rounding keeps it in.
const JUST_INSIDE: f64 = 1.0 - 1e-9;
/// A coarse solver biases a fitted linear part by up to about this many times its misfit.
const MISFIT_MARGIN: f64 = 5.0;

/// The plants that are possible before an experiment.
#[derive(Debug, Clone)]
pub struct Prior {
    /// The prior itself or, with parameters, an ellipsoid around it.
    pub set: ParameterSet,
    pub physical: Option<PhysicalPrior>,
}

impl Prior {
    /// The ellipsoid, unless it is only known to hold some samples of a black box.
    pub fn sure_set(self) -> Option<ParameterSet> {
        (!self.physical.is_some_and(|physical| physical.is_black_box())).then_some(self.set)
    }
}

impl From<ParameterSet> for Prior {
    fn from(set: ParameterSet) -> Self {
        Self { set, physical: None }
    }
}

impl TryFrom<PhysicalPrior> for Prior {
    type Error = tarex_core::Error;

    fn try_from(physical: PhysicalPrior) -> tarex_core::Result<Self> {
        Ok(Self { set: physical.enclosing_set()?, physical: Some(physical) })
    }
}

/// The feedback during the experiment.
#[derive(Debug, Clone)]
pub enum FeedbackChoice {
    None,
    Fixed(Matrix),
    /// To be computed for each prior. A weight that is left out follows that prior's centre.
    Robust {
        q: Option<Matrix>,
        r: Option<Matrix>,
    },
}

/// The controller to make for the identified set.
pub struct ControllerJob<'a> {
    pub cost: Cost,
    pub solver: &'a dyn SdpBackend,
    pub steps: Option<usize>,
    pub initial_state: Option<Vec<f64>>,
}

/// Refuses what only an output-error model can use.
fn refuse_output_settings(sections: &Sections) -> Result<()> {
    let goal = sections.goal.as_ref();
    let prior = sections.prior.as_ref();
    let model = sections.model.as_ref();
    let data = sections.data();
    let disturbance = sections.simulation.disturbance;
    let misplaced = [
        (sections.outputs.is_some(), "outputs"),
        (data.outputs.is_some(), "data.outputs"),
        (
            model.is_some_and(|it| {
                it.na.is_some()
                    || it.nb.is_some()
                    || it.nk.is_some()
                    || it.stable.is_some()
                    || it.form.is_some()
            }),
            "model",
        ),
        (prior.is_some_and(|it| it.denominator.is_some()), "prior.a"),
        (prior.is_some_and(|it| it.numerators.is_some()), "prior.b"),
        (prior.is_some_and(|it| it.nk.is_some()), "prior.nk"),
        (prior.is_some_and(|it| it.outputs.is_some()), "prior.outputs"),
        (prior.is_some_and(|it| it.c.is_some()), "prior.C"),
        (goal.is_some_and(|it| it.band_hz.is_some()), "goal.band_hz"),
        (goal.is_some_and(|it| it.frequencies_hz.is_some()), "goal.frequencies_hz"),
        (goal.is_some_and(|it| it.response.is_some()), "goal.response"),
        (sections.limits.as_ref().is_some_and(|it| it.output.is_some()), "limits.output"),
        (
            sections.disturbance.as_ref().is_some_and(|it| it.output_bound().is_some()),
            "disturbance.type",
        ),
        (goal.is_some_and(|it| it.paths.is_some()), "goal.paths"),
        (sections.feedback.as_ref().is_some_and(|it| it.is_pid()), "feedback"),
        (goal.is_some_and(|it| it.control.is_some()), "goal.control"),
        (sections.controller.as_ref().is_some_and(|it| it.is_pid()), "controller"),
        (data.trend == Some(true), "data.trend"),
        (data.input_before.is_some(), "data.input_before"),
        (data.at_rest.is_some(), "data.at_rest"),
        (data.load_steps.is_some(), "data.load_steps"),
        (data.offset_per_log.is_some(), "data.offset_per_log"),
        (data.setpoint.is_some(), "data.setpoint"),
        (!sections.simulation.load_steps.is_empty(), "simulation.load_steps"),
        (sections.inputs.iter().flatten().any(|it| it.measured_only), "inputs.measured_only"),
        (sections.simulation.rms.is_some(), "simulation.rms"),
        (
            matches!(disturbance, Realisation::Quantisation | Realisation::Drift),
            "simulation.disturbance",
        ),
    ];
    misplaced.into_iter().find(|entry| entry.0).map_or(Ok(()), |entry| Err(needs_outputs(entry.1)))
}

fn needs_outputs(key: &str) -> Error {
    let message = "belongs to an output-error model, but this is a state model, whose matrices are \
                   `A` and `B`; set `model: {type: output_error}`, or remove it";
    Error::at_key(key, message)
}

/// The channels of a model of this size.
pub fn channels(sections: &Sections, states: usize, inputs: usize) -> Result<Channels> {
    refuse_output_settings(sections)?;
    let data = sections.data();
    Channels::new(
        group("states", &sections.states, &data.states, 'x', states)?,
        group("inputs", &sections.inputs, &data.inputs, 'u', inputs)?,
    )
}

/// The channels of the prior or, without one, of the plant.
pub fn channels_of_model(resolver: &Resolver) -> Result<Channels> {
    refuse_output_settings(resolver.sections)?;
    let model = base_model(resolver)?;
    channels(resolver.sections, model.states(), model.inputs())
}

/// The channels of the prior or the plant or, without either, those that the config lists.
pub fn get_config_channels(resolver: &Resolver) -> Result<Channels> {
    let sections = resolver.sections;
    if sections.prior.is_some() || sections.plant().is_some() {
        return channels_of_model(resolver);
    }
    let states = count_listed(&sections.states, &sections.data().states);
    channels(sections, states.unwrap_or(0), resolver.listed_inputs()?)
}

/// The physical model that the prior is built on: its own (A, B), or else the plant's.
fn base_model(resolver: &Resolver) -> Result<Model> {
    let of_plant = || Ok(resolver.physical_rig()?.truth().clone());
    let Some(prior) = &resolver.sections.prior else { return of_plant() };
    if let Some(physical) = physical::prior(resolver, prior)? {
        return Ok(physical.centre().clone());
    }
    match (&prior.a, &prior.b, prior.around_plant) {
        (Some(a), Some(b), None) => {
            let a = a.numbers("prior.A")?.matrix("prior.A")?;
            let b = b.numbers("prior.B")?;
            let model = Model::checked("prior", &a, &b.input_matrix("prior.B", a.nrows())?)?;
            Ok(if prior.continuous { model.sampled(resolver.seconds())? } else { model })
        }
        (None, None, Some(_)) => of_plant(),
        _ => Err(Error::at_key(
            "prior",
            "needs exactly one of: both `A` and `B`, `from`, or `around_plant`",
        )),
    }
}

fn has_size_of(model: &Model, channels: &Channels) -> bool {
    model.states() == channels.measured.len() && model.inputs() == channels.inputs.len()
}

pub fn rig<'a>(resolver: &Resolver<'a>, channels: &Channels) -> Result<Rig<'a>> {
    let rig = resolver.physical_rig()?;
    if rig.has_sensors() {
        let is_fmu = resolver.sections.has_fmu_plant();
        return Err(needs_outputs(if is_fmu { "plant.outputs" } else { "plant" }));
    }
    if !has_size_of(rig.truth(), channels) {
        let message = format!(
            "has {} states and {} inputs, but the prior or the log has {} and {}; make them agree",
            rig.truth().states(),
            rig.truth().inputs(),
            channels.measured.len(),
            channels.inputs.len()
        );
        return Err(Error::at_key("plant", message));
    }
    Ok(rig.in_scaled_units(&channels.scales())?)
}

fn weight(
    section: &str,
    radius: Option<f64>,
    weight: Option<&Numbers>,
    order: usize,
) -> Result<Weight> {
    match (radius, weight) {
        (Some(radius), None) => {
            let key = format!("{section}.radius");
            Weight::from_radius(positive(&key, radius)?, order)
                .map_err(|_| Error::at_key(key, "is too extreme to square; use other units"))
        }
        (None, Some(weight)) => {
            let key = format!("{section}.weight");
            Ok(Weight::checked(&key, &weight.square(&key, order)?)?)
        }
        _ => Err(Error::at_key(section, "needs exactly one of `radius` and `weight`")),
    }
}

pub fn prior(resolver: &Resolver, channels: &Channels) -> Result<Option<Prior>> {
    let Some(section) = &resolver.sections.prior else { return Ok(None) };
    let base = base_model(resolver)?;
    if !has_size_of(&base, channels) {
        let message = "has other numbers of states and inputs than the log; make them agree";
        return Err(Error::at_key("prior", message));
    }
    if let Some(physical) = scaled_physical(resolver, section, channels)? {
        return Ok(Some(physical.try_into()?));
    }
    let base = base.in_scaled_units(&channels.scales());
    let weight = weight("prior", section.radius, section.weight.as_ref(), base.regressors())?;
    let set = ParameterSet::new(base.clone(), weight.clone())?;
    let centre = match section.around_plant {
        None => base,
        Some(Placement::Random) => {
            set.sample(&mut Random::new(resolver.sections.seed, "prior centre"))
        }
        Some(Placement::Boundary) => {
            let outwards = (base.parameters() * weight.factor()).try_normalize(0.0);
            outwards.map_or(base, |direction| set.member(&(direction * JUST_INSIDE)))
        }
    };
    Ok(Some(ParameterSet::new(centre, weight)?.into()))
}

/// A goal on parameters has no weight of its own.
pub fn goal(sections: &Sections, channels: &Channels) -> Result<Option<Weight>> {
    let Some(goal) = &sections.goal else { return Ok(None) };
    if !ParameterGoal::new(sections)?.is_empty() {
        let is_alone = goal.radius.is_none() && goal.weight.is_none();
        let message = "needs exactly one of `radius`, `weight` and `parameters`";
        return if is_alone { Ok(None) } else { Err(Error::at_key("goal", message)) };
    }
    weight("goal", goal.radius, goal.weight.as_ref(), channels.all().count()).map(Some)
}

pub fn budget(resolver: &Resolver, channels: &Channels, steps: usize) -> Result<Option<Budget>> {
    let Some(model) = &resolver.sections.disturbance else { return Ok(None) };
    // The trait can pass on only the core's errors, so the plant's own waits here.
    let failure = std::cell::Cell::new(None);
    let plant_bound = || {
        let bound = rig(resolver, channels).map_err(|error| failure.set(Some(error)));
        bound.ok().and_then(|rig| rig.step_bound()).ok_or_else(|| {
            let message =
                "the plant states no bound on its nonlinearity; use `energy` or `pointwise`";
            tarex_core::Error::invalid("disturbance.type", message)
        })
    };
    model.budget(steps, &plant_bound).map(Some).map_err(|it| failure.take().unwrap_or(it.into()))
}

/// The given weights of a cost, checked.
fn cost_weights(
    section: &str,
    [q, r]: [&Option<Numbers>; 2],
    channels: &Channels,
) -> Result<(Cost, [Option<Matrix>; 2])> {
    let square = |name: &str, given: &Option<Numbers>, of: &[Channel]| {
        given.as_ref().map(|it| it.square(&format!("{section}.{name}"), of.len())).transpose()
    };
    let or_identity = |given: &Option<Matrix>, of: &[Channel]| {
        given.clone().unwrap_or_else(|| Matrix::identity(of.len(), of.len()))
    };
    let q = square("Q", q, &channels.measured)?;
    let r = square("R", r, &channels.inputs)?;
    let on_states = or_identity(&q, &channels.measured);
    Ok((Cost::checked(section, on_states, or_identity(&r, &channels.inputs))?, [q, r]))
}

pub fn feedback(sections: &Sections, channels: &Channels) -> Result<FeedbackChoice> {
    let Some(section) = &sections.feedback else { return Ok(FeedbackChoice::None) };
    refuse_removed_delay(sections)?;
    match (section.kind, &section.gain) {
        (FeedbackKind::Fixed, Some(gain)) if section.q.is_none() && section.r.is_none() => {
            let gain = gain.shaped("feedback.K", channels.inputs.len(), channels.measured.len())?;
            Ok(FeedbackChoice::Fixed(channels.scaled_gain(&gain)))
        }
        (FeedbackKind::Robust, None) if sections.prior.is_none() => Err(Error::at_key(
            "feedback.type",
            "`robust` needs a `prior`; add one, or give a gain `K`",
        )),
        (FeedbackKind::Robust, None) => {
            let (_, [q, r]) = cost_weights("feedback", [&section.q, &section.r], channels)?;
            Ok(FeedbackChoice::Robust { q, r })
        }
        _ => Err(Error::at_key(
            "feedback",
            "needs either `K` alone, or `type: robust` with optional `Q` and `R`",
        )),
    }
}

pub fn controller<'a>(
    sections: &'a Sections,
    channels: &Channels,
) -> Result<Option<ControllerJob<'a>>> {
    let Some(section) = &sections.controller else { return Ok(None) };
    refuse_removed_delay(sections)?;
    sections.solver.check()?;
    let (cost, _) = cost_weights("controller", [&section.q, &section.r], channels)?;
    let states = &channels.measured;
    let scaled = |given: &Numbers| {
        let values = given.each("controller.initial_state", states.len(), "state")?;
        Ok::<_, Error>(values.iter().zip(states).map(|(value, it)| value / it.scale).collect())
    };
    let checked = |steps| capacity::check("controller.steps", "steps", steps, capacity::STEPS);
    Ok(Some(ControllerJob {
        cost,
        solver: &*sections.solver,
        steps: section.steps.map(checked).transpose()?,
        initial_state: section.initial_state.as_ref().map(scaled).transpose()?,
    }))
}

fn scaled_physical(
    resolver: &Resolver,
    section: &PriorSection,
    channels: &Channels,
) -> Result<Option<PhysicalPrior>> {
    let Some(physical) = physical::prior(resolver, section)? else { return Ok(None) };
    let physical = physical.in_scaled_units(&channels.scales())?;
    let centre = physical.centre();
    let size = centre.regressors();
    let misfit = section.describe_plant(resolver.seconds()).map_or(0.0, |it| it.misfit);
    let change = centre.parameters() - Matrix::identity(centre.states(), size);
    let of_solver = Some(MISFIT_MARGIN * misfit * change.norm()).filter(|&radius| radius > 0.0);
    let radius = section.radius.or(of_solver.filter(|_| section.weight.is_none()));
    if radius.is_none() && section.weight.is_none() {
        return Ok(Some(physical));
    }
    Ok(Some(physical.with_radius(weight("prior", radius, section.weight.as_ref(), size)?)?))
}
