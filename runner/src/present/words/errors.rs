//! The errors of a config and of a command.

use std::fmt;

use super::advice::Advice;
use crate::config;
use crate::present::numbers::{amount, at_least, digits};
use crate::workflow::Error;
use crate::workflow::result::{Note, Refusal};

impl std::error::Error for config::Error {}

impl fmt::Display for config::Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Setting(setting) => {
                let file = setting.file.as_ref().map(|file| file.display().to_string());
                let line = setting.line.map(|line| format!("line {line}"));
                let overridden = setting.is_overridden.then(|| "as overridden".to_owned());
                let place = crate::present::numbers::listed([file, line, overridden]);
                let parts = [Some(place).filter(|it| !it.is_empty()), setting.key.clone()];
                parts.iter().flatten().try_for_each(|part| write!(out, "{part}: "))?;
                out.write_str(&setting.message)
            }
            Self::File { key: Some(key), error } => write!(out, "{key}: {error}"),
            Self::File { key: None, error } => write!(out, "{error}"),
            Self::Core(error) => Refusal::bare(error.clone()).fmt(out),
        }
    }
}

impl std::error::Error for Error {}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Config(error) => error.fmt(out),
            Self::Data(error) => error.fmt(out),
            Self::Refused(refusal) => refusal.fmt(out),
            Self::CannotExplore { goal, exploring } => {
                write!(
                    out,
                    "{goal:#}. There is also no exploring round that could narrow the \
                             prior: "
                )?;
                exploring.fmt(out)
            }
            Self::PilotBreaksLimit(broken) => {
                let reached = amount(broken.reached, &broken.channel.unit);
                let name = &broken.channel.name;
                Advice::new(format!(
                    "{}: the waveform takes `{name}` to {reached}",
                    broken.kind.key()
                ))
                .or("lower `input.amplitude`")
                .fmt(out)
            }
            Self::NoStabilisingGain => {
                Advice::new("feedback: no gain was found that stabilises every plant of the prior")
                    .or("narrow the prior")
                    .or("give a gain `K`")
                    .fmt(out)
            }
            Self::BoundContradicted { bound, least, least_per_step, fits_offset, notes } => {
                let per_step =
                    least_per_step.map(|it| format!(" (at least {} for each step)", at_least(it)));
                let cause = tarex_core::Error::BoundContradicted { bound: *bound, least: *least };
                Advice::new(format!("{cause}{}", per_step.unwrap_or_default()))
                    .or("raise the bound above that")
                    .or_if(!fits_offset, "try `data.offset: true`")
                    .fmt(out)?;
                add_notes(out, notes)
            }
            Self::RmsContradicted { output, bound, least, fits_offset, notes } => {
                let has_equations = notes.iter().any(|it| matches!(it, Note::NoValuesFit { .. }));
                let cause = format!(
                    "disturbance.rms: the bound is too small for the data. It allows {} on `{}`, \
                     but the best model of {} leaves {}",
                    amount(*bound, &output.unit),
                    output.name,
                    if has_equations { "the prior" } else { "these orders" },
                    digits(*least, 5)
                );
                Advice::new(cause)
                    .or("raise the bound above that")
                    .or_if(has_equations, "correct the prior")
                    .or_if(!has_equations, "try other orders in `model`")
                    .or_if(!fits_offset, "set `data.offset: true`")
                    .fmt(out)?;
                add_notes(out, notes)
            }
            Self::Simulation(error) => write!(out, "{error}"),
            Self::Journal(error) => write!(
                out,
                "the sweep's journal cannot be written: {error}; free some space, and run it again"
            ),
            Self::Cancelled => out.write_str("the work was cancelled"),
        }
    }
}

fn add_notes(out: &mut fmt::Formatter, notes: &[Note]) -> fmt::Result {
    let is_brief = out.alternate();
    notes.iter().filter(|_| !is_brief).try_for_each(|note| write!(out, "\nnote: {note}"))
}
