//! Number formats for messages.

/// Formats `value` with `count` significant digits, in plain notation where that is short.
pub fn digits(value: f64, count: usize) -> String {
    fn trim_zeros(text: &str) -> &str {
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { text }
    }
    let scientific = format!("{value:.*e}", count - 1);
    let parts = scientific.split_once('e');
    match parts.and_then(|(mantissa, exponent)| Some((mantissa, exponent.parse::<i32>().ok()?))) {
        Some((_, exponent @ -3..=4)) => {
            let decimals = (count as i32 - 1 - exponent).max(0) as usize;
            trim_zeros(&format!("{value:.decimals$}")).into()
        }
        Some((mantissa, exponent)) => format!("{}e{exponent}", trim_zeros(mantissa)),
        None => scientific,
    }
}

/// Formats `value` with four significant digits.
pub fn number(value: f64) -> String {
    digits(value, 4)
}

/// Formats `value` with `count` digits, rounded in `direction`: `f64::ceil` or `f64::floor`.
pub fn rounded(value: f64, count: usize, direction: fn(f64) -> f64) -> String {
    let unit = 10f64.powf(value.abs().log10().floor() + 1.0 - count as f64);
    if !unit.is_normal() {
        return digits(value, count);
    }
    let (units, nearest) = (value / unit, (value / unit).round());
    digits(unit * if (units - nearest).abs() < 1e-9 { nearest } else { direction(units) }, count)
}

/// Formats an upper bound with four digits, rounded up.
pub fn at_least(value: f64) -> String {
    rounded(value, 4, f64::ceil)
}

/// Formats a relative error as "±2.7%", rounded up.
pub fn half_width(fraction: f64) -> String {
    format!("±{}%", rounded(100.0 * fraction, 3, f64::ceil))
}
