//! An offset or a drift that the model has no term for, and that it may mimic with a slow pole.

use crate::Result;
use crate::output_error::identify::starts::{StartCounts, find_minima};
use crate::output_error::model::parametrisation::Coordinates;
use crate::output_error::model::regression::{MAX_ROUNDING_FRACTION, Regression, ScaledRecords};
use crate::output_error::{Fit, Nuisance, Orders, Records, Symptom};
use crate::progress::Monitor;

/// A smaller model with the term must come within this factor of the fit's rms.
const MAX_EQUAL_RMS_RATIO: f64 = 1.05;
/// Without the term, the rms must be this many times as large. Slow noise seldom gives half that.
const MIN_RMS_IMPROVEMENT: f64 = 2.0;

/// Returns `None` if the model that is fitted with a level keeps `bound` without one too.
pub(crate) fn symptom(
    records: &Records,
    fit: &Fit,
    bound: Option<f64>,
    monitor: &Monitor,
) -> Result<Option<Symptom>> {
    if records.has_nuisance(Nuisance::Trend) || records.filter().has_high_pass() {
        return Ok(None);
    }
    let own = fit.model.orders();
    let hint = fit.coordinates();
    let find_min_rms =
        |signals: &ScaledRecords, orders: &Orders, hints: &[Coordinates], is_thorough: bool| {
            let regression = Regression::on_rows(signals, orders, own.skipped_rows()).ok()?;
            let counts =
                if is_thorough { StartCounts::thorough(&regression) } else { StartCounts::QUICK };
            let hints: Vec<_> =
                hint.iter().filter(|_| orders == own).chain(hints).cloned().collect();
            let best = find_minima(&regression, &hints, counts, monitor).ok()?.swap_remove(0);
            Some((regression.rms(best.energy), best.coordinates))
        };
    // Each false pole comes with a zero that hides it from the input.
    let smaller = (0..=2).filter_map(|fewer| {
        let nb = own.nb().iter().map(|terms| terms.saturating_sub(fewer)).collect();
        Orders::new(own.na().checked_sub(fewer)?, nb, own.nk().to_vec()).ok()
    });
    let plain = ScaledRecords::new(records);
    let explained_by = |term: Nuisance| -> Result<Option<f64>> {
        let levelled = records
            .clone()
            .without_nuisances(|own| own.count_coefficients().is_some())
            .with_nuisances([term]);
        let signals = ScaledRecords::new(&levelled);
        let keeps_bound = |bound: f64| {
            let fit = Fit::new(&levelled, own, monitor);
            fit.and_then(|fit| records.get_residual_rms(&fit.model)).is_ok_and(|rms| rms <= bound)
        };
        let found = smaller.clone().find_map(|orders| {
            let (rms, found) = find_min_rms(&signals, &orders, &[], false)?;
            let needed = MIN_RMS_IMPROVEMENT
                * fit.residual_rms.min(rms).max(MAX_ROUNDING_FRACTION * plain.output.unit);
            let is_needed = |is_thorough| {
                let without =
                    find_min_rms(&plain, &orders, std::slice::from_ref(&found), is_thorough);
                without.is_some_and(|(without, _)| without > needed)
            };
            (rms <= MAX_EQUAL_RMS_RATIO * fit.residual_rms && is_needed(false) && is_needed(true))
                .then_some(rms)
        });
        monitor.check().map(|()| found.filter(|_| !bound.is_some_and(keeps_bound)))
    };
    let offset =
        if records.has_nuisance(Nuisance::Offset) { None } else { explained_by(Nuisance::Offset)? };
    let drift = explained_by(Nuisance::Trend)?
        .filter(|&rms| offset.is_none_or(|other| MIN_RMS_IMPROVEMENT * rms < other));
    Ok(drift.map(|rms| Symptom::Drift { rms }).or(offset.map(|rms| Symptom::Offset { rms })))
}
