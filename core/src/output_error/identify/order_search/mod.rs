//! The search over the orders and delays that the user leaves open.

mod criterion;
pub(super) mod delays;
mod instability;
mod penalty;
mod sweep;

use criterion::{OrderCriterion, has_unmodelled_dynamics};
use sweep::{MAX_FULL_SEARCH_POLES, OrderFit, OrderSweep};

use super::starts::StartCounts;
use crate::output_error::model::regression::{Regression, ScaledRecords};
use crate::output_error::{Fit, KnownOrders, Orders, Records, TransferModel};
use crate::progress::{Monitor, Stage};
use crate::{Error, Result, positive};

/// Unmodelled dynamics prolong the search only up to this many parameters, where a fit takes
/// seconds.
const MAX_PARAMETER_COUNT: usize = 16;

/// One choice of orders, at its best delays.
#[derive(Debug, Clone, serde::Serialize, schemars::JsonSchema)]
pub struct Candidate {
    /// The orders and delays.
    #[serde(flatten)]
    pub orders: Orders,
    /// The rms that its best fit leaves.
    pub residual_rms: f64,
    /// 1 − `residual_rms`/std(y).
    pub fit: f64,
    /// The lowest is chosen: the rms, with a penalty of about 5% per parameter and one for long
    /// delays.
    #[serde(skip)]
    pub score: f64,
    /// Whether the set is likely to bound the response. It is not if it reaches the unit circle, or
    /// if a model with one pole and one zero fewer fits too.
    pub bounded: bool,
    /// Whether it was chosen.
    pub chosen: bool,
}

/// The fit at the orders that suit the data best, and the candidates that it was chosen from.
#[derive(Debug, Clone)]
pub struct OrderChoice {
    /// The best fit at the chosen orders, to all rows.
    pub fit: Fit,
    /// The candidates, by rising order. There are none if nothing was left open.
    pub candidates: Vec<Candidate>,
    /// The rows on which they were compared, which are the same for all.
    pub rows: usize,
    /// The longest delay that was looked for, if the delays were open.
    pub longest_delay: Option<usize>,
}

impl OrderChoice {
    /// Chooses what `known` leaves open. Candidates that meet the bound `rms` are preferred.
    ///
    /// The orders do not fall below those of the model of an `earlier` log, since a signal with few
    /// frequencies fits a model that is too simple.
    pub(crate) fn new(
        records: &Records,
        known: &KnownOrders,
        rms: Option<f64>,
        earlier: Option<&TransferModel>,
        monitor: &Monitor,
    ) -> Result<Self> {
        let rms = rms.map(|rms| positive("rms", rms)).transpose()?;
        let min_orders = known.get_min_orders(records.inputs())?;
        if known.is_complete() {
            let fit = Fit::new(records, &min_orders, monitor)?;
            return Ok(Self { rows: fit.rows, fit, candidates: Vec::new(), longest_delay: None });
        }
        monitor.report(Stage::Fitting, 0, None)?;
        let signals = ScaledRecords::new(records);
        Regression::new(&signals, &min_orders)?;
        let earlier = earlier.filter(|model| model.orders().inputs() == records.inputs());
        let sweep = OrderSweep::new(known, &signals, &min_orders, earlier, monitor)?;
        let common =
            sweep.build_regression(&min_orders).ok_or_else(|| Error::overflow("the fit"))?;
        let criterion =
            OrderCriterion { common, bound: rms, earlier: earlier.map(TransferModel::orders) };

        let mut levels: Vec<Vec<OrderFit>> = Vec::new();
        let mut is_unexplained = false;
        for na in 1..=known.na.unwrap_or(Orders::MOST_POLES) {
            let counts =
                if is_unexplained && na % 2 == 0 { StartCounts::WIDE } else { StartCounts::BRIEF };
            levels.push(sweep.fit_level(na, levels.last().map_or(&[], Vec::as_slice), counts)?);
            is_unexplained = na >= MAX_FULL_SEARCH_POLES
                && na * (1 + records.inputs()) <= MAX_PARAMETER_COUNT
                && has_unmodelled_dynamics(&sweep, &levels[na - 1], records);
            if known.na.is_none() && !is_unexplained && criterion.has_converged(&levels) {
                break;
            }
        }
        monitor.check()?;
        let all = levels.concat();
        let fits: Vec<&OrderFit> =
            all.iter().filter(|fit| fit.orders.na() >= min_orders.na()).collect();
        let chosen = criterion.select_best(&fits).ok_or_else(|| Error::overflow("the fit"))?;
        let candidate = |fit: &&OrderFit| Candidate {
            orders: fit.orders.clone(),
            residual_rms: criterion.common.rms(fit.best.energy),
            fit: criterion.common.share_explained(fit.best.energy),
            score: criterion.get_score(fit),
            bounded: criterion.is_bounded(&sweep, fit, &all),
            chosen: fit.orders == chosen.orders,
        };
        let regression = Regression::new(&signals, &chosen.orders)?;
        let hint = std::slice::from_ref(&chosen.best.coordinates);
        Ok(Self {
            fit: Fit::with_hints(&regression, hint, monitor)?,
            candidates: fits.iter().map(candidate).collect(),
            rows: criterion.common.rows(),
            longest_delay: known.nk.is_none().then(|| delays::get_max_delay(&signals)),
        })
    }
}
