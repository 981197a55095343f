//! A rough scan over the delays of the inputs.

use super::penalty::get_delay_penalty;
use crate::Result;
use crate::numerics::parallel;
use crate::output_error::Orders;
use crate::output_error::identify::descent::find_lowest;
use crate::output_error::identify::starts::{build_lag_start, run_steiglitz_mcbride};
use crate::output_error::model::regression::{Regression, ScaledRecords};
use crate::progress::Monitor;

/// Each delay up to this is scanned, and as many longer ones at even steps.
pub(crate) const MAX_DENSE_SCAN_DELAY: usize = 200;
/// A delay may take at most this fraction of the longest record.
pub(crate) const MAX_DELAY_FRACTION: f64 = 0.3;
/// The time constants, in samples, of the denominators from which each delay is tried.
const PREFILTER_TIME_CONSTANTS: [f64; 2] = [2.0, 30.0];
/// Another delay must leave less than this fraction of the energy. Periodic inputs fit as well a
/// period later, and an input with no effect fits at any delay.
const MAX_ACCEPTED_COST_RATIO: f64 = 0.98;
/// The first rows of a log are skipped if they raise the rms by more than this factor.
const MAX_FIRST_ROWS_RMS_RATIO: f64 = 1.15;

/// The longest delay that is looked for.
pub(crate) fn get_max_delay(signals: &ScaledRecords) -> usize {
    signals.max_delay.min((MAX_DELAY_FRACTION * signals.longest_record() as f64) as usize)
}

/// Rough delays for models like `orders`, from a scan of each input's in turn over all rows. An
/// input keeps the delay that it has unless another is clearly better.
pub(super) fn scan(
    signals: &ScaledRecords,
    orders: &Orders,
    monitor: &Monitor,
) -> Result<Vec<usize>> {
    let max_delay = get_max_delay(signals);
    let mut orders = orders.clone();
    // An input's delay shows clearly only once the others' are about right.
    for input in (0..orders.inputs().min(2)).flat_map(|_| 0..signals.inputs.len()) {
        let cost = |delay: usize| {
            let moved = orders.with_delay(input, delay).ok()?;
            let regression = Regression::on_rows(signals, &moved, 0).ok()?;
            Some(estimate_min_energy(&regression) * get_delay_penalty(signals, &moved))
        };
        let find_best = |delays: Vec<usize>| -> Result<(f64, usize)> {
            let costs = parallel::map(true, delays, |delay| {
                monitor.check().map(|()| (cost(delay).unwrap_or(f64::INFINITY), delay))
            });
            let costs = costs.into_iter().collect::<Result<Vec<_>>>()?;
            Ok(find_lowest(costs, |(cost, _)| *cost).unwrap_or((f64::INFINITY, 0)))
        };
        let stride =
            max_delay.saturating_sub(MAX_DENSE_SCAN_DELAY).div_ceil(MAX_DENSE_SCAN_DELAY).max(1);
        let far = (MAX_DENSE_SCAN_DELAY..=max_delay).step_by(stride);
        let mut best =
            find_best((0..MAX_DENSE_SCAN_DELAY.min(max_delay + 1)).chain(far).collect())?;
        if best.1 >= MAX_DENSE_SCAN_DELAY {
            best = find_best((best.1 - stride..=best.1 + stride).collect())?;
        }
        if best.0 < MAX_ACCEPTED_COST_RATIO * cost(orders.nk()[input]).unwrap_or(f64::INFINITY) {
            orders = orders.with_delay(input, best.1)?;
        }
    }
    Ok(orders.nk().to_vec())
}

/// Whether the `first` rows fit much worse than the rest, if the inputs are taken to have been held
/// before the log.
pub(super) fn should_skip_first_rows(
    signals: &ScaledRecords,
    delays: &[usize],
    first: usize,
) -> bool {
    let rms = |skipped: usize| {
        let typical = Orders::new(2, vec![2; delays.len()], delays.to_vec()).ok()?;
        let regression = Regression::on_rows(signals, &typical, skipped).ok()?;
        Some(regression.rms(estimate_min_energy(&regression)))
    };
    rms(0).zip(rms(first)).is_some_and(|(all, rest)| all > MAX_FIRST_ROWS_RMS_RATIO * rest)
}

fn estimate_min_energy(regression: &Regression) -> f64 {
    let starts = PREFILTER_TIME_CONSTANTS
        .iter()
        .filter_map(|&scale| build_lag_start(regression.orders.na(), scale));
    let fits = starts.filter_map(|start| run_steiglitz_mcbride(regression, start, 2));
    fits.map(|fit| fit.energy).fold(f64::INFINITY, f64::min)
}
