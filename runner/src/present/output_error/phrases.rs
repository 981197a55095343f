//! Pieces of a transfer function in words, for the summary and for the tables.

use tarex_core::output_error::polynomial::at_frequency;

use crate::config::Channel;
use crate::present::numbers::{at_least, at_most, digits, interval, listed, number};
use crate::workflow::result::{Mode, OutputEstimate, Range};

/// "3.2 s (3.1 to 3.4)", rounded outwards.
pub fn ranged(range: impl Into<Range>, unit: &str) -> String {
    let range: Range = range.into();
    let value = range.value.map_or("infinite".into(), |value| format!("{} {unit}", number(value)));
    let span = match (range.low, range.high) {
        (Some(low), Some(high)) => format!(" ({})", interval(low, high)),
        (Some(low), None) => format!(" ({} or more)", at_most(low)),
        (None, Some(high)) => format!(" ({} or less)", at_least(high)),
        (None, None) => String::new(),
    };
    format!("{}{span}", value.trim_end())
}

pub fn gain_unit(output: &Channel, input: &Channel) -> String {
    let units = output.unit.as_ref().zip(input.unit.as_ref());
    units.map_or(String::new(), |(output, input)| format!("{output} per {input}"))
}

pub fn mode(mode: &Mode) -> String {
    let firmness = if mode.time_constant.high.is_finite() { "" } else { " in the best fit" };
    if mode.grows { format!("unstable{firmness}: {}", figures(mode)) } else { figures(mode) }
}

fn figures(mode: &Mode) -> String {
    match mode.natural_frequency_hz.zip(mode.damping) {
        Some((frequency, damping)) => {
            format!(
                "natural frequency {}, damping {}",
                ranged(frequency, "Hz"),
                ranged(damping, "")
            )
        }
        None if mode.alternates && !mode.grows => format!(
            "a negative pole, which changes its sign at every sample and decays in {}",
            ranged(mode.time_constant, "s")
        ),
        None => format!("time constant {}", ranged(mode.time_constant, "s")),
    }
}

/// One count alone, or one for each input.
pub fn counts(counts: &[usize]) -> String {
    match counts {
        [only] => only.to_string(),
        several => format!("{several:?}"),
    }
}

pub fn orders(na: usize, nb: &[usize], nk: &[usize]) -> String {
    format!("na: {na}, nb: {}, nk: {}", counts(nb), counts(nk))
}

/// The digits that reproduce a model. Poles near the unit circle magnify every rounding.
pub fn enough_digits(output: &OutputEstimate) -> usize {
    let size: f64 = output.model.a.iter().map(|term| term.abs()).sum();
    let at_pole = |&[re, im]: &[f64; 2]| at_frequency(&output.model.a, im.atan2(re)).norm();
    let least = output.poles.iter().map(at_pole).fold(f64::INFINITY, f64::min);
    (5.0 + (size / least).log10()).clamp(7.0, 17.0).ceil() as usize
}

pub fn coefficients(values: &[f64], output: &OutputEstimate) -> String {
    format!("[{}]", listed(values.iter().map(|&value| Some(digits(value, enough_digits(output))))))
}
