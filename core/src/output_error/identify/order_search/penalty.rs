//! The penalties on a model's size, delays and unstable poles.

use crate::output_error::Orders;
use crate::output_error::model::inverse::Inverse;
use crate::output_error::model::parametrisation::Parametrisation;
use crate::output_error::model::regression::ScaledRecords;

/// Each parameter must lower the rms by this fraction. The residual of a real rig is far from
/// white, so a penalty that fades with the rows, like Akaike's, would accept every order.
pub(super) const PARAMETER_PENALTY: f64 = 0.05;
/// A pole counts as this much more than one parameter: its free response absorbs slow noise.
const EXTRA_POLE_WEIGHT: f64 = 0.5;
/// Residuals below this fraction of the output's size are rounding, and count as equal.
pub(super) const EXACT_FIT_TOLERANCE: f64 = 1e-7;
/// The factor on the energy of a model without delay, which under feedback may be the inverse of
/// the controller.
const ZERO_DELAY_PENALTY: f64 = 1e4;
/// The fraction of the energy that any delay but the hold's own has to remove.
const DELAY_PENALTY: f64 = 0.002;
/// A delay also has to remove the energy of this many rows, which chance seldom does.
const DELAY_PENALTY_ROWS: f64 = 6.0;
/// Below this many samples the delay penalty is lower, since sampling itself looks like delay.
const FULL_PENALTY_DELAY: f64 = 5.0;
/// The further penalty per squared ratio of the delay to the record: 8% at a tenth.
const LONG_DELAY_PENALTY: f64 = 8.0;

/// The factor on an rms for the size of a model.
pub(super) fn get_size_penalty(orders: &Orders, rows: usize) -> f64 {
    // On few rows a parameter gains about 1/rows by chance alone.
    let per_parameter = 1.0 + PARAMETER_PENALTY + 2.0 / rows as f64;
    per_parameter.powf(orders.parameters() as f64 + EXTRA_POLE_WEIGHT * orders.na() as f64)
}

/// The factor on an rms for a model's unstable poles: the product of their moduli.
/// Under feedback, a model can lower its residual by that factor with poles that the rig lacks.
pub(super) fn get_instability_penalty(signals: &ScaledRecords, a: &[f64]) -> f64 {
    match signals.parametrisation {
        Parametrisation::Stable => 1.0,
        Parametrisation::Free => Inverse::new(a, signals.longest_record()).gain.recip(),
    }
}

/// The factor on the residual energy for a model's delays. An input with little
/// effect fits at any delay, and a periodic one a period later, so short ones are preferred.
pub(super) fn get_delay_penalty(signals: &ScaledRecords, orders: &Orders) -> f64 {
    let rows = signals.longest_record() as f64;
    let of_delay = |&delay: &usize| {
        if delay == 0 && signals.parametrisation == Parametrisation::Free {
            return ZERO_DELAY_PENALTY;
        }
        let weight =
            if delay == 0 { 1.0 } else { ((delay - 1) as f64 / FULL_PENALTY_DELAY).min(1.0) };
        1.0 + weight
            * (DELAY_PENALTY
                + DELAY_PENALTY_ROWS / rows
                + LONG_DELAY_PENALTY * (delay as f64 / rows).powi(2))
    };
    orders.nk().iter().map(of_delay).product()
}
