//! The ranges that a plant declares for its inputs, as an FMU does.

use tarex_core::capacity::LARGEST;
use tarex_core::{InputRange, LimitKind, Numbers};

use super::result::{Command, Findings, Note};
use crate::config::resolve::Resolver;
use crate::config::{Amplitude, Error, Loaded};

/// Returns the range of each driven input, or none. The plant is the simulated one, or else the one
/// that the prior is made of.
pub fn get_ranges(command: Command, resolver: &Resolver) -> Vec<InputRange> {
    let (sections, sample_time) = (resolver.sections, resolver.seconds());
    let simulated = sections.plant().filter(|_| command == Command::Run);
    let of_plant = simulated.and_then(|plant| plant.describe(sample_time).ok());
    let description = of_plant
        .filter(|description| !description.input_ranges.is_empty())
        .or_else(|| sections.prior.as_ref()?.describe_plant(sample_time));
    let is_driven = |index: usize| {
        let input = sections.inputs.as_ref().and_then(|inputs| inputs.get(index));
        input.is_none_or(|input| !input.measured_only)
    };
    let ranges = description.into_iter().flat_map(|description| description.input_ranges);
    ranges.enumerate().filter(|&(index, _)| is_driven(index)).map(|(_, range)| range).collect()
}

/// Keeps the inputs within `ranges`, unless the config specifies `limits.input`.
pub fn apply_default_limit(ranges: &[InputRange], loaded: &mut Loaded) -> Result<(), Error> {
    let get_margin = |range: &InputRange| {
        (range.rest - range.ends[0]).min(range.ends[1] - range.rest).min(LARGEST)
    };
    let mut margins: Vec<f64> = ranges.iter().map(get_margin).collect();
    let sections = &mut loaded.sections;
    // Under feedback, nothing proves a limit on the total input of a signal that is not judged.
    let is_provable = sections.feedback.is_none() || sections.judges_signal();
    if !is_provable || margins.iter().all(|&margin| margin == LARGEST) {
        return Ok(());
    }
    let limits = sections.limits.get_or_insert_default();
    let of_pilot = limits.defaults.iter().position(|&(kind, _)| kind == LimitKind::Input);
    match (&limits.input, of_pilot) {
        (None, _) => limits.defaults.push((LimitKind::Input, "the range that the plant declares")),
        (Some(Amplitude::FromPilot(bounds)), Some(index)) => {
            margins.iter_mut().zip(bounds).for_each(|(margin, bound)| *margin = bound.min(*margin));
            limits.defaults[index].1 = "the pilot's range and the one that the plant declares";
        }
        _ => return Ok(()),
    }
    if let Some(range) = ranges.iter().find(|range| get_margin(range) <= 0.0) {
        let message = format!(
            "defaults to the range that the plant declares, but `{}` rests at {}, at an end of it; \
             let that input rest inside its range, or give the largest deviation as a number",
            range.name, range.rest
        );
        return Err(Error::at_key("limits.input", message));
    }
    limits.input = Some(Amplitude::Given(Numbers::List(margins)));
    Ok(())
}

/// Returns a note for each input that leaves its range, as a specified limit may allow.
pub fn get_notes(ranges: Vec<InputRange>, findings: &Findings) -> Vec<Note> {
    let Some(design) = &findings.design else { return Vec::new() };
    let inputs = findings.log.as_ref().map_or(&design.signal, |log| &log.inputs);
    let outside = ranges.into_iter().zip(inputs.row_iter()).filter_map(|(range, row)| {
        let [low, high] = [row.min(), row.max()].map(|end| range.rest + end);
        let [below, above] = [range.ends[0] - low, high - range.ends[1]];
        let reached = if below > above { low } else { high };
        (below.max(above) > 0.0).then_some(Note::OutsideDeclaredRange { range, reached })
    });
    outside.collect()
}
