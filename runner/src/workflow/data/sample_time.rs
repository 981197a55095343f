//! Refuses settings in seconds or hertz when nothing gives the sample time.

use serde_json::Value;
use tarex_core::TimeDomain;

use crate::config::Error;
use crate::config::resolve::Resolver;
use crate::workflow::error::Result;

/// The keys whose values are in seconds or hertz, if they are lists, numbers or `true`.
const TIMED_KEYS: [&str; 9] = [
    "prior.continuous",
    "goal.band_hz",
    "goal.frequencies_hz",
    "goal.control",
    "disturbance.band_hz",
    "data.load_steps",
    "input.band_hz",
    "input.frequencies_hz",
    "simulation.load_steps",
];

/// What a command makes of a config, which decides the sections that need a sample time.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Fit,
    Signal,
    Simulation,
    Gains,
}

/// Fails if the result would depend on a sample time that neither the config nor the data give.
/// A config that counts only in samples passes.
pub fn require_sample_time(resolver: &Resolver, purpose: Purpose) -> Result<()> {
    let config = resolver.sections.to_value();
    let is_timed = resolver.sample_time.is_some();
    if has_untimed_pilot(resolver) && (is_timed || find_cause(resolver, &config, purpose).is_some())
    {
        let message = "was identified without a sample time, so its frequencies are not in hertz; \
                       identify its log again with `experiment.sample_time`";
        return Err(Error::at_key("prior.from", message).into());
    }
    if is_timed {
        return Ok(());
    }
    let Some(cause) = find_cause(resolver, &config, purpose) else { return Ok(()) };
    let alternative =
        if purpose == Purpose::Fit { ", or name the log's time column in `data.time`" } else { "" };
    let message = format!(
        "is missing, but {cause} on it; give the seconds between samples, as with `--set \
         experiment.sample_time=SECONDS`{alternative}"
    );
    Err(Error::at_key("experiment.sample_time", message).into())
}

/// Returns whether the prior is a result whose frequency bands are in cycles per sample.
fn has_untimed_pilot(resolver: &Resolver) -> bool {
    let prior = resolver.sections.prior.as_ref().filter(|prior| prior.sample_time.is_none());
    let mut outputs = prior.into_iter().flat_map(|prior| prior.outputs.iter().flatten());
    resolver.sections.pilot.is_some()
        && outputs.any(|output| output.excited_hz.is_some() || output.error_band_hz.is_some())
}

/// Returns the start of a sentence that names what depends on the sample time.
fn find_cause(resolver: &Resolver, config: &Value, purpose: Purpose) -> Option<String> {
    let sections = resolver.sections;
    let is_set = |key: &str| match key.split('.').fold(config, |section, name| &section[name]) {
        Value::Array(items) => !items.is_empty(),
        Value::Bool(is_enabled) => *is_enabled,
        value => value.is_number() || value.is_object(),
    };
    let has_pid = sections.is_output_error() && (is_set("controller") || is_set("feedback"));
    if purpose == Purpose::Gains || (has_pid && purpose != Purpose::Fit) {
        return Some("the gains depend".into());
    }
    let is_used = |key: &str| match key.split('.').next() {
        Some("input") => purpose != Purpose::Fit,
        Some("simulation") => purpose == Purpose::Simulation,
        _ => true,
    };
    if let Some(key) =
        TIMED_KEYS.into_iter().chain(["prior.plant"]).find(|key| is_used(key) && is_set(key))
    {
        return Some(format!("`{key}` depends"));
    }
    let uses_plant = purpose == Purpose::Simulation
        || (purpose == Purpose::Signal
            && (!config["prior"]["around_plant"].is_null()
                || config["disturbance"]["type"] == "from_plant"));
    // An FMU and a discretised chain are stepped in seconds, whatever domain they report.
    let is_continuous = sections.plant().filter(|_| uses_plant).is_some_and(|plant| {
        ["fmu", "mass_spring_damper"].contains(&plant.typetag_name())
            || plant
                .describe(resolver.seconds())
                .is_ok_and(|plant| plant.domain == TimeDomain::Continuous)
    });
    is_continuous.then(|| "the continuous-time `plant` depends".into())
}
