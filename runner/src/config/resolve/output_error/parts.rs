//! Each section of an output-error model's config as a checked object.

use tarex_core::disturbance::ErrorBound;
use tarex_core::output_error::{Goal, KnownOrders, band_frequencies};
use tarex_core::{Numbers, capacity, positive};
use tarex_logs::Reference;

use crate::config::channels::{Channel, Channels, count_listed, group};
use crate::config::error::{Error, Result, suggestion};
use crate::config::resolve::common::Resolver;
use crate::config::sections::{PriorSection, Sections};
use crate::config::transfer::{TransferSection, Uncertain};

/// The core checks orders and delays; this limit only keeps the conversion to an integer exact.
const MAX_COUNT: f64 = 1e9;

/// Refuses what only a state model can use, and says what to do instead.
pub fn refuse_state_settings(sections: &Sections) -> Result<()> {
    let limits = sections.limits.as_ref();
    let goal = sections.goal.as_ref();
    let goal_remedy =
        "state the goal on the frequency response: `{band_hz: [low, high], response: 0.05}`";
    // `check` takes a foreign plant's prior out, with the steps.
    let has_parameters = sections
        .prior
        .as_ref()
        .map_or(sections.experiment.steps.is_none(), |it| it.parameters.is_some());
    let misplaced = [
        (sections.states.is_some(), "states", "list the measured signals under `outputs`"),
        (sections.data().states.is_some(), "data.states", "name the columns in `data.outputs`"),
        (limits.is_some_and(|it| it.state.is_some()), "limits.state", "use `limits.output`"),
        (goal.is_some_and(|it| it.radius.is_some()), "goal.radius", goal_remedy),
        (goal.is_some_and(|it| it.weight.is_some()), "goal.weight", goal_remedy),
        (
            sections.feedback.as_ref().is_some_and(|it| it.is_on_states()),
            "feedback",
            "a state feedback needs measured states. Give the PID that runs during the test, as \
             `feedback: {type: pid, kp: 2, ki: 0.1}`",
        ),
        (
            sections.controller.as_ref().is_some_and(|it| it.is_state_feedback()),
            "controller",
            "a state feedback needs measured states. For a PID, write `controller: {type: pid}`, \
             without `Q`, `R` and `initial_state`",
        ),
        (
            sections.method.typetag_name() == "spectral",
            "method.type",
            "`spectral` bounds the error in [A B]. Remove `method`; for few lines, set \
             `input.frequencies_hz`",
        ),
        (
            sections.bounds.typetag_name() != "robust_lmi"
                && !(sections.samples_prior() && has_parameters),
            "bounds.type",
            "remove `bounds`: the built-in proof covers a prior of any width. With \
             `prior.parameters`, `scenario` serves too",
        ),
        (
            sections.simulation.baselines,
            "simulation.baselines",
            "to compare with a naive signal, design with `input: {type: prbs}`",
        ),
    ];
    match misplaced.into_iter().find(|entry| entry.0) {
        Some((_, key, remedy)) => {
            Err(Error::at_key(key, format!("does not apply to an output-error model; {remedy}")))
        }
        None => Ok(()),
    }
}

pub fn channels(sections: &Sections, outputs: usize, inputs: usize) -> Result<Channels> {
    refuse_state_settings(sections)?;
    capacity::check("outputs", "outputs", outputs, capacity::STATES)?;
    capacity::check("inputs", "inputs", inputs, capacity::INPUTS)?;
    let data = sections.data();
    Channels::new(
        group("outputs", &sections.outputs, &data.outputs, 'y', outputs)?,
        group("inputs", &sections.inputs, &data.inputs, 'u', inputs)?,
    )
}

/// The channels where no log shows them: as listed, else as the prior or the plant has them.
pub fn channels_of_config(resolver: &Resolver, asks_plant: bool) -> Result<Channels> {
    let sections = resolver.sections;
    let data = sections.data();
    let transfers = transfers(sections)?;
    let mut outputs = count_listed(&sections.outputs, &data.outputs);
    let mut inputs = count_listed(&sections.inputs, &data.inputs);
    if let Some(transfers) = &transfers {
        outputs = outputs.or(Some(transfers.len()));
        if let Some(Numbers::List(delays)) = transfers.first().and_then(|first| first.nk.as_ref()) {
            inputs = inputs.or(Some(delays.len()));
        }
        inputs = inputs.or(transfers.first().and_then(rows_of_numerators));
    } else if let Some([measured, driven]) = super::physical::sizes(resolver)? {
        (outputs, inputs) = (outputs.or(Some(measured)), inputs.or(Some(driven)));
    } else if asks_plant && sections.plant().is_some() && (outputs.is_none() || inputs.is_none()) {
        let rig = resolver.physical_rig()?;
        outputs = outputs.or(Some(rig.sensors().nrows()));
        inputs = inputs.or(Some(rig.truth().inputs()));
    }
    let inputs = inputs.map_or_else(|| resolver.listed_inputs(), Ok)?;
    channels(sections, outputs.unwrap_or(1), inputs)
}

/// How many rows `b` has, if it cannot be one row of coefficients with ranges.
fn rows_of_numerators(section: &TransferSection) -> Option<usize> {
    let is_row = |entry: &Uncertain| matches!(entry, Uncertain::List(_));
    let is_no_range = |entry: &Uncertain| entry.range().is_none() || section.set.is_some();
    (section.b.iter().all(is_row) && section.b.iter().any(is_no_range)).then_some(section.b.len())
}

pub fn bound(sections: &Sections, channels: &Channels) -> Result<Option<ErrorBound>> {
    let Some(model) = &sections.disturbance else { return Ok(None) };
    let Some(bound) = model.output_bound() else {
        let message = "must be `output` for an output-error model: `{type: output, rms: 0.1}`";
        return Err(Error::at_key("disturbance.type", message));
    };
    Ok(bound.checked(channels.measured.len())?)
}

pub fn for_each_output(key: &str, values: &Numbers, channels: &Channels) -> Result<Vec<f64>> {
    let each = values.each(key, channels.measured.len(), "output")?;
    each.into_iter().map(|value| Ok(positive(key, value)?)).collect()
}

pub fn goal(resolver: &Resolver) -> Result<Option<Goal>> {
    let Some(section) = &resolver.sections.goal else { return Ok(None) };
    let (key, frequencies_hz) = match (section.band_hz, &section.frequencies_hz) {
        (Some(band), None) => ("goal.band_hz", band_frequencies(band)?),
        (None, None) if section.control.is_some() => return Ok(None),
        (None, None) if section.parameters.is_some() && section.response.is_none() => {
            return Ok(None);
        }
        (None, Some(listed)) => ("goal.frequencies_hz", listed.clone()),
        _ => {
            return Err(Error::at_key(
                "goal",
                "needs exactly one of `band_hz` and `frequencies_hz`, or else `control`",
            ));
        }
    };
    capacity::check(key, "frequencies", frequencies_hz.len(), capacity::LINES)?;
    let nyquist = 0.5 / resolver.seconds();
    let highest =
        if resolver.sample_time.is_some() { nyquist * (1.0 + 1e-9) } else { f64::INFINITY };
    if let Some(wrong) = frequencies_hz.iter().rfind(|&&it| !(0.0..=highest).contains(&it)) {
        let message = format!(
            "reaches {wrong} Hz, but must lie from 0 to {nyquist} Hz, the Nyquist frequency; lower \
             it, sample faster, or correct `experiment.sample_time`"
        );
        return Err(Error::at_key(key, message));
    }
    let response = section.response.map(|share| positive("goal.response", share)).transpose()?;
    let mut goal = Goal::new(frequencies_hz, response);
    goal.is_band = section.band_hz.is_some();
    Ok(Some(goal))
}

/// The place of the channel with this `name`. The last part of `key` says what kind it is.
pub fn position(key: &str, name: &str, among: &[Channel]) -> Result<usize> {
    let names = || among.iter().map(|channel| channel.name.as_str());
    names().position(|it| it == name).ok_or_else(|| {
        let kind = key.rsplit('.').next().unwrap_or_default();
        let (known, hint) = (names().collect::<Vec<_>>().join(", "), suggestion(name, names()));
        Error::at_key(key, format!("`{name}` is no {kind}; choose from [{known}].{hint}"))
    })
}

/// For each output, the inputs whose paths to it the goal is about.
pub fn paths(sections: &Sections, channels: &Channels) -> Result<Vec<Vec<usize>>> {
    let mut usual = channels.driven();
    if usual.is_empty() {
        usual.extend(0..channels.inputs.len());
    }
    let Some(listed) = sections.goal.as_ref().and_then(|goal| goal.paths.as_ref()) else {
        return Ok(vec![usual; channels.measured.len()]);
    };
    if listed.is_empty() {
        return Err(Error::at_key(
            "goal.paths",
            "is empty; list some, as `[{input: u1, output: y1}]`",
        ));
    }
    let mut paths = vec![Vec::new(); channels.measured.len()];
    for (at, path) in listed.iter().enumerate() {
        let find = |kind: &str, name: &Option<String>, among: &[Channel]| {
            name.as_ref()
                .map(|it| position(&format!("goal.paths[{at}].{kind}"), it, among))
                .transpose()
        };
        let from =
            find("input", &path.input, &channels.inputs)?.map_or(usual.clone(), |it| vec![it]);
        let to = find("output", &path.output, &channels.measured)?;
        let named =
            paths.iter_mut().enumerate().filter(|(output, _)| to.is_none_or(|it| it == *output));
        named.for_each(|(_, inputs)| inputs.extend(&from));
    }
    Ok(paths)
}

/// `data.input_before`, as deviations.
pub fn input_before(sections: &Sections, channels: &Channels) -> Result<Option<Vec<f64>>> {
    let data = sections.data();
    let Some(given) = &data.input_before else { return Ok(None) };
    if data.options(None)?.window.start.is_some_and(|start| start > 0.0) {
        let message =
            "is about the time before the log, but `data.window` cuts its start off; keep one";
        return Err(Error::at_key("data.input_before", message));
    }
    let values = given.each("data.input_before", channels.inputs.len(), "input")?;
    let reference = data.values.unwrap_or(Reference::Absolute);
    let each = values.iter().zip(&channels.inputs);
    Ok(Some(each.map(|(value, input)| value - input.origin(reference)).collect()))
}

pub fn counts(key: &str, values: Vec<f64>) -> Result<Vec<usize>> {
    let count = |value: f64| {
        let is_count = value.fract() == 0.0 && (0.0..MAX_COUNT).contains(&value);
        let message = format!("holds {value}, but must be a whole number of samples, zero or more");
        is_count.then_some(value as usize).ok_or_else(|| Error::at_key(key, message))
    };
    values.into_iter().map(count).collect()
}

/// For each output, a count for each input. A flat list serves if there is one of either.
fn table(key: &str, given: &Numbers, channels: &Channels) -> Result<Vec<Vec<usize>>> {
    let (outputs, inputs) = (channels.measured.len(), channels.inputs.len());
    let matrix = match given {
        Numbers::One(value) => tarex_core::Matrix::repeat(outputs, inputs, *value),
        _ => given.shaped(key, outputs, inputs).map_err(|_| {
            let message =
                format!("must be one number, or {outputs} row(s) of {inputs}: outputs by inputs");
            Error::at_key(key, message)
        })?,
    };
    matrix.row_iter().map(|row| counts(key, row.iter().copied().collect())).collect()
}

/// What the `model` section fixes, for each output.
pub fn orders(sections: &Sections, channels: &Channels) -> Result<Vec<KnownOrders>> {
    let model = sections.model.clone().unwrap_or_default();
    let outputs = channels.measured.len();
    let poles = |given: &Numbers| counts("model.na", given.each("model.na", outputs, "output")?);
    let na = model.na.as_ref().map(poles).transpose()?;
    let nb = model.nb.as_ref().map(|given| table("model.nb", given, channels)).transpose()?;
    let nk = model.nk.as_ref().map(|given| table("model.nk", given, channels)).transpose()?;
    let of_output = |at: usize| {
        let known = KnownOrders {
            na: na.as_ref().map(|all| all[at]),
            nb: nb.as_ref().map(|all| all[at].clone()),
            nk: nk.as_ref().map(|all| all[at].clone()),
        };
        known
            .get_min_orders(channels.inputs.len())
            .map_err(|error| Error::at_key("model", error))?;
        Ok(known)
    };
    (0..outputs).map(of_output).collect()
}

/// The prior's section for each output: those under `outputs`, or the prior's own keys.
pub fn transfers(sections: &Sections) -> Result<Option<Vec<TransferSection>>> {
    let prior = sections.prior.as_ref().filter(|prior| prior.parameters.is_none());
    let Some(prior) = prior else { return Ok(None) };
    let of_transfers = PriorSection {
        denominator: prior.denominator.clone(),
        numerators: prior.numerators.clone(),
        nk: prior.nk.clone(),
        outputs: prior.outputs.clone(),
        sample_time: prior.sample_time,
        ..PriorSection::default()
    };
    match (&prior.denominator, &prior.numerators, &prior.outputs) {
        (Some(a), Some(b), None) if *prior == of_transfers => Ok(Some(vec![TransferSection {
            a: a.clone(),
            b: b.clone(),
            nk: prior.nk.clone(),
            ..TransferSection::default()
        }])),
        (None, None, Some(outputs)) if *prior == of_transfers && prior.nk.is_none() => {
            Ok(Some(outputs.clone()))
        }
        _ => Err(Error::at_key(
            "prior",
            "for an output-error model, needs exactly one of: `from` with the result of an \
             output-error fit; a sampled transfer function in `a`, `b` and `nk`; `outputs` with \
             one of those for each; or `parameters` with `A`, `B` and `C`",
        )),
    }
}
