//! `check`: all that can be found wrong without designing, and without loading foreign code.

use std::path::PathBuf;

use serde::Serialize;
use serde_json::Value;
use tarex_core::design::Remark;
use tarex_plugins::fmu::{self, Fmu};

use super::data::{Purpose, require_sample_time};
use super::error::{Error, Result};
use super::result::{Command, Note, sentences};
use super::signal::{check_pilot_limits, check_waveform};
use crate::config::resolve::Resolver;
use crate::config::resolve::output_error::{IdentifyJob, PhysicalJob, channels_of_config};
use crate::config::resolve::{Reviewed, review};
use crate::config::{self, Circumstances, Config, FORMAT_VERSION, ForeignCode, Grid};

/// The expected time from which a command is said to take long.
const LONG_SECONDS: f64 = 60.0;

/// A config in which no mistake was found.
#[derive(Debug, Clone, Serialize)]
pub struct Checked {
    /// The version of the format.
    pub version: u64,
    /// Always `check`.
    pub command: Command,
    /// The commands that it has the sections for, as far as could be checked.
    pub commands: Vec<Command>,
    /// What the user should know.
    #[serde(serialize_with = "sentences")]
    pub notes: Vec<Note>,
    /// The config with its defaults filled in.
    pub config: Value,
    /// Its file.
    #[serde(skip)]
    pub file: Option<PathBuf>,
}

/// Looks for mistakes in a config. It designs nothing, and loads no plugin or FMU.
pub fn check(config: &Config) -> Result<Checked> {
    examine(config).map_err(|error: Error| error.located(config))
}

fn examine(config: &Config) -> Result<Checked> {
    let mut loaded = config.load()?;
    loaded.try_pilot_defaults()?;
    let resolved = loaded.sections.to_value();
    let asks_for_pid = loaded.sections.is_output_error()
        && (resolved["controller"].is_object() || resolved["goal"]["control"].is_number());
    let has_plant = loaded.sections.plant().is_some();
    let grid = loaded.sections.sweep.as_ref().map(|_| Grid::new(config)).transpose()?;
    let mut notes: Vec<Note> = Vec::new();
    for code in &loaded.foreign {
        let section = code.section.split('.').fold(&resolved, |tree, key| &tree[key]);
        notes.push(unchecked(code, section)?);
    }
    let reviewed = review(&mut loaded).map_err(|error| match Resolver::new(&loaded.sections) {
        Ok(resolver) => Error::from(error).knowing(&resolver),
        Err(_) => error.into(),
    });
    let reviewed = reviewed?;
    notes.extend(unidentifiable(&Resolver::new(&loaded.sections)?)?);
    let mut commands = match reviewed {
        Reviewed::Identifying => Vec::new(),
        Reviewed::Pilot { signal, limits, channels } => {
            check_pilot_limits(&limits, loaded.sections.feedback.is_some())?;
            check_waveform(&signal, &limits, &channels)?;
            vec![Command::Design]
        }
        Reviewed::Designing { prior_meets_goal, seconds } => {
            let note = Note::Design(Remark::PriorMeetsGoal, Circumstances::default());
            notes.extend(prior_meets_goal.then_some(note));
            let rounds = if has_plant { resolved["experiment"]["rounds"].as_f64() } else { None };
            let designs = [
                (Command::Design, Some(1.0)),
                (Command::Run, rounds.filter(|&rounds| rounds > 1.0)),
                (
                    Command::Sweep,
                    grid.as_ref().map(|grid| grid.len() as f64 * rounds.unwrap_or(1.0)),
                ),
            ];
            let times = designs
                .into_iter()
                .filter_map(|(command, count)| Some((command, count? * seconds)));
            let long = times.filter(|time| time.1 >= LONG_SECONDS);
            notes.extend(long.map(|(command, seconds)| Note::TakesLong { command, seconds }));
            vec![Command::Design, Command::Certify]
        }
    };
    commands.extend((has_plant && !commands.is_empty()).then_some(Command::Run));
    // Asking a plugin for its time domain would load it.
    if loaded.foreign.is_empty() {
        let resolver = Resolver::new(&loaded.sections)?;
        commands.retain(|command| match command {
            Command::Design => require_sample_time(&resolver, Purpose::Signal).is_ok(),
            Command::Run => require_sample_time(&resolver, Purpose::Simulation).is_ok(),
            _ => true,
        });
    }
    commands.push(Command::Identify);
    commands.extend(asks_for_pid.then_some(Command::Tune));
    commands.extend(grid.map(|_| Command::Sweep));
    Ok(Checked {
        version: FORMAT_VERSION,
        command: Command::Check,
        commands,
        notes,
        config: resolved,
        file: config.file().map(PathBuf::from),
    })
}

/// The physical parameters that the sensors cannot find, whatever the experiment is.
fn unidentifiable(resolver: &Resolver) -> Result<Vec<Note>> {
    let sections = resolver.sections;
    if !sections.is_output_error()
        || sections.prior.as_ref().is_none_or(|it| it.parameters.is_none())
    {
        return Ok(Vec::new());
    }
    let job = IdentifyJob::new(resolver, channels_of_config(resolver, true)?)?;
    let Some(PhysicalJob { equations, goal }) = job.physical else { return Ok(Vec::new()) };
    let note = |group: Vec<usize>| Note::Unidentifiable {
        parameters: group.iter().map(|&at| equations.parameters()[at].name().into()).collect(),
        in_goal: group.iter().any(|&at| goal.names(at)),
    };
    Ok(equations.unidentifiable()?.into_iter().map(note).collect())
}

/// An FMU's description is plain data, so the names in its `section` can be checked.
fn unchecked(code: &ForeignCode, section: &Value) -> Result<Note> {
    let file = match &code.file {
        Ok(file) if code.is_fmu => file,
        Ok(_) => return Ok(Note::ForeignCodeUnchecked(code.section)),
        Err(error) => return Ok(Note::ForeignCodeMissing(code.section, error.clone())),
    };
    if let Err(error) = fmu::description(file) {
        return Ok(Note::ForeignCodeMissing(code.section, error.into()));
    }
    let mut settings = section.as_object().cloned().unwrap_or_default();
    settings.shift_remove("type");
    if let Ok(settings) = serde_json::from_value::<Fmu>(settings.into()) {
        settings.check().map_err(|error| match code.section.split_once('.') {
            Some((outer, _)) => config::Error::from(error).under(outer).into(),
            None => Error::from(error),
        })?;
    }
    Ok(Note::FmuUnchecked(code.section))
}
