//! A user's own signal.

use tarex_core::Matrix;
use tarex_core::capacity::STEPS;
use tarex_logs::{Signal, Source};

use super::facts::{DataError, DataNote};
use super::headings::{origins, unit_mismatches};
use crate::config::resolve::Resolver;
use crate::config::{Channels, list_column_names};
use crate::workflow::error::Result;
use crate::workflow::result::{EXCITATION, Note};

pub struct GivenSignal {
    /// Inputs × steps, in scaled deviations.
    pub values: Matrix,
    /// That of its stamps, if it has a time column.
    pub sample_time: Option<f64>,
    pub notes: Vec<Note>,
}

pub fn read_signal(
    resolver: &Resolver,
    source: &Source,
    channels: &Channels,
) -> Result<GivenSignal> {
    let data = resolver.sections.data();
    let inputs = &channels.inputs;
    let names: Vec<String> = inputs.iter().map(|input| input.name.clone()).collect();
    // Under feedback a log has the total input too, which is not the signal.
    let excitations = names.iter().map(|name| format!("{EXCITATION}{name}")).collect();
    let in_logs = list_column_names(&data.inputs).filter(|columns| columns.len() == inputs.len());
    let choices: Vec<Vec<String>> =
        [excitations, names.clone()].into_iter().chain(in_logs).collect();
    let signal =
        Signal::read(source, &names, &choices, &data.options(resolver.sample_time)?, STEPS)
            .map_err(|error| DataError::Unreadable { error, keys: Vec::new() })?;

    if let Some(mismatch) = unit_mismatches(source, &signal.headings, inputs.iter()).pop() {
        return Err(DataError::UnitDiffers(mismatch).into());
    }
    let origins = origins(source, &signal.headings, inputs.iter(), data.values)?;
    let least = channels.all().count();
    if signal.steps < least {
        let source = source.to_string();
        return Err(DataError::SignalTooShort { source, steps: signal.steps, least }.into());
    }
    if let Some((timing, stated)) = signal.timing.zip(resolver.sample_time)
        && !timing.agrees_with(stated)
    {
        let source = source.to_string();
        let measured = timing.sample_time();
        return Err(DataError::SignalAtOtherRate { source, measured, stated }.into());
    }
    let values = Matrix::from_vec(inputs.len(), signal.steps, signal.values);
    Ok(GivenSignal {
        values: values.map_with_location(|i, _, value| (value - origins[i]) / inputs[i].scale),
        sample_time: signal.timing.map(|timing| timing.sample_time()),
        notes: signal.notes.into_iter().map(|note| Note::Data(DataNote::Read(note))).collect(),
    })
}
