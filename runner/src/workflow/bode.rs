//! What the Bode plots of both model structures are made of.

use tarex_core::Complex;
use tarex_core::output_error::Ranged;

use super::result::Response;

/// The frequencies of a plot.
const POINTS: usize = 120;
/// More pairs of an output and an input than this would drown the report.
pub const MOST_PLOTS: usize = 4;

/// Frequencies from `low` to `high` hertz, kept below the Nyquist frequency.
pub fn frequencies(low: f64, high: f64, sample_time: f64) -> Vec<f64> {
    let high = high.min(0.5 / sample_time);
    tarex_core::log_space([low.clamp(1e-9 * high, 0.1 * high), high], POINTS)
}

/// The bands of gain and phase that discs in the complex plane give. Each disc is a frequency, a
/// centre and a radius, and the frequencies rise.
pub fn from_discs(discs: impl IntoIterator<Item = (f64, Complex, f64)>) -> Vec<Response> {
    let mut previous = 0.0;
    let response = |(frequency_hz, centre, radius): (f64, Complex, f64)| {
        let gain = centre.norm();
        let principal = centre.arg().to_degrees();
        let phase = principal + 360.0 * ((previous - principal) / 360.0_f64).round();
        if phase.is_finite() {
            previous = phase;
        }
        // A disc that holds zero holds every phase.
        let turn = if radius < gain { (radius / gain).asin().to_degrees() } else { f64::INFINITY };
        Response {
            frequency_hz,
            gain: Ranged { value: gain, low: (gain - radius).max(0.0), high: gain + radius }.into(),
            phase_degrees: Ranged { value: phase, low: phase - turn, high: phase + turn }.into(),
            error: Some(radius / gain).filter(|error| error.is_finite()),
        }
    };
    discs.into_iter().map(response).collect()
}
