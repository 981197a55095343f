//! What the headings of the chosen columns say about their channels.

use tarex_logs::{Heading, Reference, Source};

use super::facts::{DataError, UnitMismatch};
use crate::config::Channel;
use crate::workflow::error::Result;

/// What to subtract from each column to get a deviation. `default` holds if a heading does not say.
pub fn origins<'a>(
    source: &Source,
    headings: &[Heading],
    channels: impl Iterator<Item = &'a Channel>,
    default: Option<Reference>,
) -> Result<Vec<f64>> {
    let origin = |(heading, channel): (&Heading, &Channel)| match heading.reference.or(default) {
        Some(reference) => Ok(channel.origin(reference)),
        None if channel.operating_point == 0.0 => Ok(0.0),
        None => Err(DataError::ReferenceUnknown {
            source: source.to_string(),
            channel: channel.name.clone(),
        }
        .into()),
    };
    headings.iter().zip(channels).map(origin).collect()
}

pub fn unit_mismatches<'a>(
    source: &Source,
    headings: &[Heading],
    channels: impl Iterator<Item = &'a Channel>,
) -> Vec<UnitMismatch> {
    let differs = |(heading, channel): (&Heading, &Channel)| {
        let found = heading.unit.clone()?;
        let stated = channel.unit.clone().filter(|stated| *stated != found)?;
        Some(UnitMismatch {
            source: source.to_string(),
            channel: channel.name.clone(),
            found,
            stated,
        })
    };
    headings.iter().zip(channels).filter_map(differs).collect()
}
