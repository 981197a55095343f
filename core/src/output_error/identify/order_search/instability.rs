//! Whether a log that a stable model was fitted to is that of an unstable rig.

use super::penalty::{get_instability_penalty, get_size_penalty};
use crate::Result;
use crate::numerics::parallel;
use crate::output_error::identify::starts::{build_lag_start, run_steiglitz_mcbride};
use crate::output_error::model::polynomial::roots;
use crate::output_error::model::regression::{Regression, ScaledRecords};
use crate::output_error::{Fit, OrderChoice, Orders, Records};

/// The largest number of poles of the quick fits.
const MAX_PROBED_POLES: usize = 3;
/// The delays of the quick fits, in samples.
const PROBED_DELAYS: [usize; 8] = [1, 2, 3, 5, 8, 13, 21, 34];
/// The Steiglitz–McBride iterations of a quick fit.
const PROBE_ITERATIONS: usize = 4;
/// A pole counts as unstable if it grows by e to this power over the longest record.
const MIN_LOG_GROWTH: f64 = 3.0;
/// A full search follows if an unstable quick fit has less than this multiple of the stable score.
const MAX_PROBE_SCORE_RATIO: f64 = 1.1;
/// An unstable model is chosen if it has less than this multiple of the stable score.
const MAX_ACCEPTED_SCORE_RATIO: f64 = 0.9;

impl Fit {
    /// A small change of a model splits a repeated pole widely. So several poles may be integrators
    /// if each turns or grows by less than this over the longest record.
    pub const PARTED: f64 = 30.0;

    /// The result of `choose` on `records` with unstable poles allowed, if it has such a pole and
    /// is clearly better than this stable fit. Quick fits decide first whether to call it.
    pub(crate) fn find_unstable_alternative(
        &self,
        records: &Records,
        choose: impl FnOnce(&Records) -> Result<OrderChoice>,
    ) -> Result<Option<OrderChoice>> {
        let records = records.clone().with_unstable(true);
        let signals = ScaledRecords::new(&records);
        let rows = signals.longest_record() as f64;
        let grows = |a: &[f64]| {
            let mut rates: Vec<_> = roots(a).iter().map(|root| root.ln() * rows).collect();
            match rates.iter().filter(|rate| rate.norm() < Self::PARTED).count() {
                0 | 1 => {}
                2 => rates.retain(|rate| rate.norm() >= Self::PARTED),
                // Such a model follows a drift, with whatever poles suit that.
                _ => rates.clear(),
            }
            rates.iter().any(|rate| rate.re > MIN_LOG_GROWTH)
        };
        let score = |fit: &Self| {
            fit.residual_rms
                * get_instability_penalty(&signals, &fit.model.a())
                * get_size_penalty(fit.model.orders(), fit.rows)
        };

        let (own, inputs) = (self.model.orders(), records.inputs());
        let delays = PROBED_DELAYS.iter().map(|&it| vec![it; inputs]).chain([own.nk().to_vec()]);
        let small = delays.flat_map(|nk| {
            (1..=MAX_PROBED_POLES).flat_map(move |na| Orders::new(na, vec![na; inputs], nk.clone()))
        });
        let probes = parallel::map(true, small.chain([own.clone()]).collect(), |orders| {
            let regression = Regression::new(&signals, &orders).ok()?;
            let best = run_steiglitz_mcbride(
                &regression,
                build_lag_start(orders.na(), 2.0)?,
                PROBE_ITERATIONS,
            )?;
            let rms = regression.rms(best.energy) * get_instability_penalty(&signals, &best.a);
            Some((grows(&best.a), rms * get_size_penalty(&orders, self.rows)))
        });
        let get_min_score = |unstable: bool| {
            let own = probes.iter().flatten().filter(|it| it.0 == unstable);
            own.map(|it| it.1).fold(f64::INFINITY, f64::min)
        };
        // An unstable pole can also make up for a stated delay that is too long, so the stable
        // probes count against it too.
        let stable = score(self).min(get_min_score(false));
        if get_min_score(true) >= MAX_PROBE_SCORE_RATIO * stable {
            return Ok(None);
        }
        let choice = choose(&records)?;
        let is_better =
            grows(&choice.fit.model.a()) && score(&choice.fit) < MAX_ACCEPTED_SCORE_RATIO * stable;
        Ok(is_better.then_some(choice))
    }
}
