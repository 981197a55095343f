//! Decides whether a loop meets its specification with every model of a set.

use std::f64::consts::TAU;

use schemars::JsonSchema;
use serde::Serialize;

use super::specification::Specification;
use crate::output_error::{Controller, Margins, Plants};

/// How a controller stands. Only the first is a success.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum LoopStatus {
    /// The loop is stable with every model of the set, and keeps all bounds.
    WithinBounds,
    /// It is stable, but a peak may pass `max_sensitivity`.
    PeakTooHigh,
    /// It is stable, but the controller's gain passes `max_noise_gain`.
    TooNoisy,
    /// Its crossover is, or would have to be, above the frequencies that the log shows.
    BeyondLog,
    /// It is stable with the best fit, but that is not proved for the whole set.
    MayBeUnstable,
    /// It is proved unstable with the best fit.
    Unstable,
    /// Rounding errors prevent a proof of stability or of instability.
    RoundingLimited,
    /// There is no set of models.
    NoSet,
    /// The log shows no effect of the input.
    NoEffect,
    /// The set holds steady gains of both signs.
    SignOpen,
    /// No gains keep the bounds even with the best fit.
    NoneForBestFit,
    /// Gains keep them with the best fit, but none with the whole set.
    SetTooWide,
}

/// What is proved of one loop.
pub(super) struct Verification {
    pub status: LoopStatus,
    /// `None` unless the loop is proved stable with every model.
    pub margins: Option<Margins>,
    /// The margins with the nominal model alone.
    pub nominal_margins: Option<Margins>,
}

/// Verifies the loop of all `plants` with all `controllers`, of which the first is the nominal one.
pub(super) fn verify_loop(
    plants: &Plants,
    controllers: &[Controller],
    specification: &Specification,
) -> Verification {
    let Specification { max_crossover_hz, sample_time, .. } = *specification;
    let nominal = plants.to_nominal();
    let [margins, nominal_margins] =
        [plants, &nominal].map(|plants| plants.prove_margins(controllers));
    let crossover_hz = nominal_margins.and_then(|margins| margins.crossover_hz);
    let exceeds = |value: f64, limit: Option<f64>| limit.is_some_and(|limit| value > limit);
    let status = match margins {
        None if nominal_margins.is_some() => LoopStatus::MayBeUnstable,
        None if nominal.is_proved_unstable(&controllers[0]) => LoopStatus::Unstable,
        None => LoopStatus::RoundingLimited,
        _ if exceeds(crossover_hz.unwrap_or(0.5 / sample_time), max_crossover_hz) => {
            LoopStatus::BeyondLog
        }
        Some(margins) if margins.peak() > specification.max_sensitivity => LoopStatus::PeakTooHigh,
        _ if exceeds(controllers[0].get_noise_gain(), specification.max_noise_gain) => {
            LoopStatus::TooNoisy
        }
        _ => LoopStatus::WithinBounds,
    };
    let margins = margins.map(|mut margins| {
        let uncertainty = specification.sample_time_uncertainty.unwrap_or(0.0);
        margins.delay_margin *= (1.0 - uncertainty).max(0.0);
        if let Some(angle) = max_crossover_hz.map(|hertz| TAU * hertz * sample_time) {
            let gain = plants.bound_unmodelled_gain(controllers, angle);
            margins.unseen_gain = Some(gain);
            margins.unseen_multiple = gain / plants.nominal().response(0, angle).norm();
        }
        margins
    });
    Verification { status, margins, nominal_margins }
}
