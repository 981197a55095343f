//! Numbers and amounts as people read them.

pub use tarex_core::format::{at_least, digits, half_width, number, rounded};

use crate::config::Channel;

/// A number rounded down, for one that must not be overstated.
pub fn at_most(value: f64) -> String {
    rounded(value, 4, f64::floor)
}

/// "0.9987 to 1.0013": rounded outwards, with the digits that it takes to show the width.
pub fn interval(low: f64, high: f64) -> String {
    let unit = 10f64.powf((high - low).log10().floor() - 1.0);
    let count = (low.abs().max(high.abs()) / unit).log10().floor() + 1.0;
    if !(1.0..=14.0).contains(&count) {
        return format!("{} to {}", at_most(low), at_least(high));
    }
    let ends = [(low / unit).floor(), (high / unit).ceil()];
    ends.map(|end| digits(end * unit, count as usize + 1)).join(" to ")
}

/// How well a simulation follows a measurement.
pub fn fit_in_percent(fit: Option<f64>) -> String {
    match fit.filter(|&fit| fit > -10.0) {
        Some(fit) => format!("fit {:.1}%", (1000.0 * fit).floor() / 10.0),
        None => "the simulation diverges".into(),
    }
}

/// A physical value with its unit.
pub fn amount(value: f64, unit: &Option<String>) -> String {
    unit.as_ref().map_or(number(value), |unit| format!("{} {unit}", number(value)))
}

/// A rough time, in the unit that suits it.
pub fn duration(seconds: f64) -> String {
    match seconds {
        ..90.0 => format!("{seconds:.0} s"),
        ..5400.0 => format!("{:.0} min", seconds / 60.0),
        _ => format!("{:.1} h", seconds / 3600.0),
    }
}

/// `name [unit]`.
pub fn label(channel: &Channel) -> String {
    with_unit(&channel.name, &channel.unit)
}

pub fn with_unit(name: &str, unit: &Option<String>) -> String {
    unit.as_ref().map_or(name.into(), |unit| format!("{name} [{unit}]"))
}

/// The parts that are there, with commas between them.
pub fn listed(parts: impl IntoIterator<Item = Option<String>>) -> String {
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

pub fn labelled(label: &str, value: Option<f64>) -> Option<String> {
    value.map(|value| format!("{label} {}", number(value)))
}

/// Names, each marked as one.
pub fn names(all: impl IntoIterator<Item = impl std::fmt::Display>) -> String {
    listed(all.into_iter().map(|name| Some(format!("`{name}`"))))
}

/// " from 0.01 to 2 Hz" or " below 2 Hz", with its leading space; nothing for all frequencies.
pub fn describe_band(band_hz: Option<[f64; 2]>) -> String {
    match band_hz {
        None => String::new(),
        Some([0.0, high]) => format!(" below {} Hz", digits(high, 2)),
        Some([low, high]) => format!(" from {} to {} Hz", digits(low, 2), digits(high, 2)),
    }
}

#[cfg(test)]
#[test]
fn numbers_are_short_and_bounds_round_up() {
    assert_eq!(
        [0.0, 100.0, 12.20538, 0.00099996, 141_225.0, -2.5e-7].map(number),
        ["0", "100", "12.21", "0.001", "1.412e5", "-2.5e-7"]
    );
    assert_eq!([2.0001, 2.0, -2.0009].map(at_least), ["2.001", "2", "-2"]);
    assert_eq!([2.0009, 0.0, -2.0001].map(at_most), ["2", "0", "-2.001"]);
    assert_eq!(interval(0.998_74, 1.001_21), "0.9987 to 1.0013");
    assert_eq!(interval(2.0, 2.0), "2 to 2");
    assert_eq!([0.05, 0.026701].map(half_width), ["±5%", "±2.68%"]);
}
