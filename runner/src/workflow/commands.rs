//! The commands that end in the findings of one experiment.

use tarex_core::progress::Monitor;
use tarex_logs::Source;

use super::data::Data;
use super::error::Result;
use super::result::{Command, Outcome};
use super::{declared_ranges, output_error, state};
use crate::config::resolve::Resolver;
use crate::config::{self, Config, Loaded};

/// A command with its files.
#[derive(Clone, Copy)]
pub(super) enum Request<'a> {
    Design,
    Certify(&'a Source),
    Run,
    Identify(&'a Data),
    Tune(&'a Data),
}

/// Designs a test signal and proves its guarantee. With no prior or no goal, gives a pilot signal.
pub fn design(config: &Config, monitor: &Monitor) -> Result<Outcome> {
    load_and_execute(Request::Design, config, monitor)
}

/// Designs a signal, plays it on the config's plant, identifies the model and checks the goal.
pub fn run(config: &Config, monitor: &Monitor) -> Result<Outcome> {
    load_and_execute(Request::Run, config, monitor)
}

/// Says whether `signal` guarantees the goal, and what gain it needs.
pub fn certify(config: &Config, signal: &Source, monitor: &Monitor) -> Result<Outcome> {
    load_and_execute(Request::Certify(signal), config, monitor)
}

/// Turns logs into a model with a guaranteed error set.
pub fn identify(config: &Config, data: impl Into<Data>, monitor: &Monitor) -> Result<Outcome> {
    load_and_execute(Request::Identify(&data.into()), config, monitor)
}

/// Finds PID gains with proved margins, or judges those of the config. With no logs in `data`, the
/// models are those of the prior.
pub fn tune(config: &Config, data: impl Into<Data>, monitor: &Monitor) -> Result<Outcome> {
    load_and_execute(Request::Tune(&data.into()), config, monitor)
}

fn load_and_execute(request: Request, config: &Config, monitor: &Monitor) -> Result<Outcome> {
    execute(request, &mut config.load()?, monitor).map_err(|error| error.located(config))
}

pub(super) fn execute(request: Request, loaded: &mut Loaded, monitor: &Monitor) -> Result<Outcome> {
    let command = match request {
        Request::Design => Command::Design,
        Request::Certify(_) => Command::Certify,
        Request::Run => Command::Run,
        Request::Identify(_) => Command::Identify,
        Request::Tune(_) => Command::Tune,
    };
    let mut ranges = Vec::new();
    if matches!(command, Command::Design | Command::Certify | Command::Run) {
        loaded.apply_pilot_defaults()?;
        ranges = declared_ranges::get_ranges(command, &Resolver::new(&loaded.sections)?);
        declared_ranges::apply_default_limit(&ranges, loaded)?;
    }
    let resolver = Resolver::new(&loaded.sections)?;
    let report = match (request, loaded.sections.is_output_error()) {
        (Request::Design, true) => output_error::design(resolver, monitor),
        (Request::Design, false) => state::design(resolver, monitor),
        (Request::Certify(signal), true) => output_error::certify(resolver, signal, monitor),
        (Request::Certify(signal), false) => state::certify(resolver, signal, monitor),
        (Request::Run, true) => output_error::run(resolver, monitor),
        (Request::Run, false) => state::run(resolver, monitor),
        (Request::Identify(data), true) => output_error::identify(resolver, data, monitor),
        (Request::Identify(data), false) => state::identify(resolver, data, monitor),
        (Request::Tune(data), true) => output_error::tune(resolver, data, monitor),
        (Request::Tune(_), false) => {
            let message = "must be `{type: output_error}` for `tune`, with the sensors under \
                `outputs`. For a state feedback, give `identify` or `run` a `controller` with Q \
                and R";
            Err(config::Error::at_key("model", message).into())
        }
    };
    let report = report.map_err(|error| error.knowing(&resolver))?;
    let outside = declared_ranges::get_notes(ranges, &report.findings);
    let mut outcome =
        Outcome::new(command, report.verdict, report.findings, loaded.sections.to_value());
    outcome.notes = outside.into_iter().chain(report.notes).collect();
    outcome.assumptions = report.assumptions;
    Ok(outcome)
}
