//! The lines about what a fit keeps out of its model.

use crate::present::numbers::{describe_band, digits, listed};
use crate::workflow::result::{OutputErrorEstimate, OutputEstimate};

/// The band of the error and the nuisance regressors in one sentence; `None` if there are none.
pub fn describe_error(output: &OutputEstimate, uses_setpoint: bool) -> Option<String> {
    let band = output.error_band_hz.map(|band @ [low, _]| {
        format!(
            "is bounded{}{}",
            describe_band(Some(band)),
            if low > 0.0 { ", so slower drift hardly counts" } else { "" }
        )
    });
    let times = listed(output.load_steps.iter().map(|&time| Some(digits(time, 4))));
    let loads = match output.load_steps.len() {
        0 => None,
        1 => Some(format!("a load step at {times} s is fitted")),
        _ => Some(format!("load steps at {times} s are fitted")),
    };
    let parts = [
        band,
        loads,
        output.at_rest.then(|| "the log starts at rest".into()),
        output.offset_per_log.then(|| "each log has its own offset".into()),
        uses_setpoint.then(|| "only the input's response to the setpoint is fitted".into()),
    ];
    Some(parts.into_iter().flatten().collect::<Vec<_>>().join("; ")).filter(|text| !text.is_empty())
}

/// How a long log was shortened, if it was.
pub fn describe_rows(output: &OutputEstimate, estimate: &OutputErrorEstimate) -> Option<String> {
    let factor = estimate.decimation;
    let averaged = (factor > 1)
        .then(|| format!("the log is oversampled, so each sample is the mean of {factor} rows"));
    let spans = listed(
        output
            .windows
            .iter()
            .map(|[start, end]| Some(format!("{} to {} s", digits(*start, 5), digits(*end, 5)))),
    );
    let windows =
        (!spans.is_empty()).then(|| format!("only the most informative parts are fitted: {spans}"));
    averaged.into_iter().chain(windows).reduce(|first, second| format!("{first}; {second}"))
}

/// The resonances that the model lacks, if there are any.
pub fn describe_resonances(output: &OutputEstimate) -> Option<String> {
    let frequencies =
        listed(output.resonances.iter().map(|resonance| Some(digits(resonance.frequency_hz, 3))));
    let coverage = if output.evidence.is_empty() {
        "these orders lack them"
    } else {
        "bands and gains cover them"
    };
    (!frequencies.is_empty())
        .then(|| format!("the residual has peaks at {frequencies} Hz; {coverage}"))
}
