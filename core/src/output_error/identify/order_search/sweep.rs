//! The best fits of rising orders to the same rows. Each starts from the smaller models that it
//! contains, so it is never worse than they are.

use super::delays;
use super::penalty::{
    EXACT_FIT_TOLERANCE, PARAMETER_PENALTY, get_delay_penalty, get_instability_penalty,
};
use crate::Result;
use crate::numerics::parallel;
use crate::output_error::identify::descent::{Precision, descend, find_lowest};
use crate::output_error::identify::starts::{StartCounts, find_minima, run_steiglitz_mcbride};
use crate::output_error::model::parametrisation::Coordinates;
use crate::output_error::model::polynomial::product;
use crate::output_error::model::projection::ProjectedFit;
use crate::output_error::model::record::MIN_RICH_MOVES;
use crate::output_error::model::regression::{Regression, ScaledRecords};
use crate::output_error::{KnownOrders, Orders, TransferModel};
use crate::progress::Monitor;

/// The largest number of terms of an open numerator.
const MAX_TERM_COUNT: usize = 16;
/// Up to this many poles, every numerator gets a multistart search. Above, only the full one does.
pub(super) const MAX_FULL_SEARCH_POLES: usize = 3;
/// The fractions of a delay that are tried as a further lag.
const LAG_FRACTIONS: [f64; 3] = [0.15, 0.4, 0.8];
/// A start is refined if its cost is within this factor of the best known one.
const MAX_START_COST_RATIO: f64 = 1.3;
/// Another delay or start must leave less than this fraction of the cost, so noise cannot drive it.
const MAX_ACCEPTED_COST_RATIO: f64 = 0.999;
/// The changes of a delay that are tried, in samples. The delay of a model that is too simple
/// stands for the lags that it lacks, and can be far from the true one.
const DELAY_STEPS: [isize; 8] = [-1, 1, -2, 2, -5, 5, -12, 12];
/// The largest number of changes of one delay.
const MAX_DELAY_ITERATIONS: usize = 30;
/// The rows that are skipped beyond the scanned delay, for models with a longer one.
const EXTRA_SKIPPED_ROWS: usize = 8;

/// The best fit that is known for one number of poles and of terms, at its best delays.
#[derive(Clone)]
pub(super) struct OrderFit {
    pub(super) orders: Orders,
    pub(super) best: ProjectedFit,
    /// Its energy, with the penalties for its delays and its unstable poles.
    pub(super) cost: f64,
}

type SweepStart = (Orders, Coordinates);

/// Fits one order after another.
pub(super) struct OrderSweep<'a> {
    pub(super) signals: &'a ScaledRecords,
    /// The rows at the start of each record that no fit uses.
    skipped: usize,
    known: &'a KnownOrders,
    /// The delays at which fresh searches start.
    delays: Vec<Vec<usize>>,
    /// The fit to an earlier log.
    earlier: Option<SweepStart>,
    monitor: &'a Monitor,
}

impl<'a> OrderSweep<'a> {
    /// Scans the open delays, and chooses the rows on which all orders are compared.
    pub(super) fn new(
        known: &'a KnownOrders,
        signals: &'a ScaledRecords,
        min_orders: &Orders,
        earlier: Option<&TransferModel>,
        monitor: &'a Monitor,
    ) -> Result<Self> {
        let mut delays = vec![min_orders.nk().to_vec()];
        if known.nk.is_none() {
            // Two poles and a zero follow most plants roughly.
            let first = earlier.map_or(min_orders.nk(), |model| model.orders().nk()).to_vec();
            let typical = Orders::new(2, vec![2; min_orders.inputs()], first)?;
            delays.insert(0, delays::scan(signals, &typical, monitor)?);
            delays.dedup();
        }
        // The first rows depend on inputs from before the log. Where those change often, the rows
        // are left out. Where they seldom do, the rows are valuable, and the inputs were likely
        // held, unless the rows fit much worse.
        let longest = delays[0].iter().copied().max().unwrap_or(0);
        let extra = EXTRA_SKIPPED_ROWS
            .min(signals.output.values.iter().map(Vec::len).min().unwrap_or(0) / 20);
        // A limit on the delay comes from a warm-up, whose rows must stay.
        let is_rich = signals.max_delay == Orders::LONGEST_DELAY
            && signals.move_counts.iter().all(|&count| count >= MIN_RICH_MOVES);
        let unknown = longest.saturating_sub(1);
        let is_left_out = is_rich || delays::should_skip_first_rows(signals, &delays[0], unknown);
        let skipped = if is_left_out { unknown + extra } else { 0 };
        let fits = Regression::on_rows(signals, min_orders, skipped).is_ok();
        let start = |model: &TransferModel| {
            let is_allowed = known.nk.as_ref().is_none_or(|nk| nk == model.orders().nk());
            is_allowed
                .then_some((model.orders().clone(), signals.parametrisation.nearest(&model.a())?))
        };
        let earlier = earlier.and_then(start);
        Ok(Self {
            signals,
            skipped: if fits { skipped } else { 0 },
            known,
            delays,
            earlier,
            monitor,
        })
    }

    /// The fits with `na` poles, by rising numerators, from those `below` with one pole fewer.
    /// Orders that the records cannot carry are left out.
    pub(super) fn fit_level(
        &self,
        na: usize,
        below: &[OrderFit],
        counts: StartCounts,
    ) -> Result<Vec<OrderFit>> {
        let inputs = self.signals.inputs.len();
        let widths = match &self.known.nb {
            Some(nb) => vec![nb.clone()],
            None => {
                let inherited = below.iter().map(|fit| &fit.orders);
                let earlier = self.earlier.iter().map(|start| &start.0);
                let widest = inherited.chain(earlier).map(|orders| orders.nb()[0]).max();
                (1..=na.max(widest.unwrap_or(0)).max(2)).map(|terms| vec![terms; inputs]).collect()
            }
        };
        let found = parallel::map(true, widths, |nb| self.fit_orders(na, nb, below, counts));
        let mut level: Vec<OrderFit> =
            found.into_iter().filter_map(Result::transpose).collect::<Result<_>>()?;
        for index in (1..level.len()).rev() {
            level[index - 1] = self.improve_from(&level[index - 1], &level[index]);
        }
        let mut index = 0;
        while index < level.len() {
            self.monitor.check()?;
            if index > 0 {
                level[index] = self.improve_from(&level[index], &level[index - 1]);
            }
            let terms = level[index].orders.nb()[0];
            let same = below.iter().rfind(|fit| fit.orders.nb()[0] <= terms);
            let contained = level[..index].last().into_iter().chain(same);
            level[index] = contained
                .fold(level[index].clone(), |fit, smaller| self.improve_to_contained(fit, smaller));
            if index + 1 == level.len() {
                level.extend(self.fit_extra_term(&level));
            }
            index += 1;
        }
        Ok(level)
    }

    pub(super) fn build_regression(&self, orders: &Orders) -> Option<Regression<'_>> {
        Regression::on_rows(self.signals, orders, self.skipped).ok()
    }

    fn fit_orders(
        &self,
        na: usize,
        nb: Vec<usize>,
        below: &[OrderFit],
        counts: StartCounts,
    ) -> Result<Option<OrderFit>> {
        self.monitor.check()?;
        let related = below.iter().rev().filter(|fit| fit.orders.nb()[0] <= nb[0]).take(2);
        let mut starts: Vec<SweepStart> =
            related.flat_map(|fit| self.list_starts(na, &nb, fit)).collect();
        let earlier =
            self.earlier.iter().filter(|(orders, _)| orders.na() == na && orders.nb() == nb);
        starts.extend(earlier.cloned());
        if na <= MAX_FULL_SEARCH_POLES || nb[0] == na || self.known.nb.is_some() {
            for nk in &self.delays {
                let orders = Orders::new(na, nb.clone(), nk.clone()).ok();
                let Some(regression) = orders.and_then(|it| self.build_regression(&it)) else {
                    continue;
                };
                let found = find_minima(&regression, &[], counts, self.monitor);
                let best = found.into_iter().flatten().next();
                starts.extend(best.map(|best| (regression.orders, best.coordinates)));
            }
        }
        Ok(self.refine_best_start(starts, f64::INFINITY).map(|fit| self.optimise_delays(fit)))
    }

    /// The starts that extend the model of `from` to `na` poles and the terms `nb`.
    fn list_starts(&self, na: usize, nb: &[usize], from: &OrderFit) -> Vec<SweepStart> {
        let mut padded = from.best.coordinates.clone();
        padded.0.resize(na, 0.0);
        let shift_delays = |shift: isize| {
            let nk = from.orders.nk().iter().map(|delay| delay.saturating_add_signed(shift));
            let is_open = shift == 0 || self.known.nk.is_none();
            Orders::new(na, nb.to_vec(), nk.collect()).ok().filter(|_| is_open)
        };
        let added = nb[0] as isize - from.orders.nb()[0] as isize;
        let shifts = if added == 0 { vec![0] } else { vec![0, -added] };
        let mut starts: Vec<SweepStart> = shifts
            .into_iter()
            .filter_map(shift_delays)
            .map(|orders| (orders, padded.clone()))
            .collect();
        if na > from.orders.na() && added == 0 {
            // Part of the delay of a model that is too simple stands for the lag that it lacks.
            let longest = from.orders.nk().iter().copied().max().unwrap_or(0) as f64;
            let mut lags =
                LAG_FRACTIONS.map(|fraction| (fraction * longest).round() as isize).to_vec();
            lags.dedup();
            starts.extend(lags.into_iter().filter(|&steps| steps > 0).filter_map(|steps| {
                let pole = steps as f64 / (1.0 + steps as f64);
                let lagging =
                    self.signals.parametrisation.nearest(&product(&from.best.a, &[1.0, -pole]))?;
                Some((shift_delays(-steps)?, lagging))
            }));
        }
        starts
    }

    /// Minimises from the best of `starts`, if its cost is near `best_cost`.
    fn refine_best_start(&self, starts: Vec<SweepStart>, best_cost: f64) -> Option<OrderFit> {
        let tried = starts.into_iter().filter_map(|(orders, start)| {
            let best = run_steiglitz_mcbride(&self.build_regression(&orders)?, start, 2)?;
            Some(self.add_penalties(orders, best))
        });
        let first = find_lowest(tried, |fit| fit.cost)
            .filter(|fit| fit.cost < MAX_START_COST_RATIO * best_cost)?;
        self.refine(first.orders, first.best.coordinates, Precision::ROUGH)
    }

    fn refine(&self, orders: Orders, start: Coordinates, precision: Precision) -> Option<OrderFit> {
        let regression = self.build_regression(&orders)?;
        let best = descend(&regression, ProjectedFit::new(&regression, start)?, precision);
        Some(self.add_penalties(orders, best))
    }

    fn add_penalties(&self, orders: Orders, best: ProjectedFit) -> OrderFit {
        let min_energy = EXACT_FIT_TOLERANCE.powi(2) * self.signals.longest_record() as f64;
        let penalty = get_delay_penalty(self.signals, &orders)
            * get_instability_penalty(self.signals, &best.a).powi(2);
        OrderFit { cost: best.energy.max(min_energy) * penalty, orders, best }
    }

    /// `fit`, or a better fit of its size that starts from its `neighbour`.
    fn improve_from(&self, fit: &OrderFit, neighbour: &OrderFit) -> OrderFit {
        let starts = self.list_starts(fit.orders.na(), fit.orders.nb(), neighbour);
        let better = self
            .refine_best_start(starts, fit.cost)
            .filter(|it| it.cost < MAX_ACCEPTED_COST_RATIO * fit.cost);
        better.map_or_else(|| fit.clone(), |better| self.optimise_delays(better))
    }

    /// `fit`, or the minimum next to the `contained` model if that has a lower energy.
    fn improve_to_contained(&self, fit: OrderFit, contained: &OrderFit) -> OrderFit {
        if fit.best.energy <= contained.best.energy {
            return fit;
        }
        let start =
            self.list_starts(fit.orders.na(), fit.orders.nb(), contained).into_iter().next();
        let lower = start.and_then(|(orders, start)| self.refine(orders, start, Precision::ROUGH));
        lower.filter(|lower| lower.best.energy < fit.best.energy).unwrap_or(fit)
    }

    /// The fit with one more numerator term, if the last one outweighed its penalty. A moving mean
    /// needs more terms than poles.
    fn fit_extra_term(&self, level: &[OrderFit]) -> Option<OrderFit> {
        let [.., before, last] = level else { return None };
        let nb: Vec<usize> = last.orders.nb().iter().map(|terms| terms + 1).collect();
        let has_gained = last.cost * (1.0 + PARAMETER_PENALTY).powi(2) < before.cost;
        let is_due = nb[0] <= MAX_TERM_COUNT && has_gained;
        let starts = is_due.then(|| self.list_starts(last.orders.na(), &nb, last))?;
        self.refine_best_start(starts, f64::INFINITY).map(|fit| self.optimise_delays(fit))
    }

    /// Changes each open delay for as long as the cost falls.
    fn optimise_delays(&self, mut fit: OrderFit) -> OrderFit {
        let is_small = fit.orders.na() <= MAX_FULL_SEARCH_POLES && fit.orders.nb()[0] <= 2;
        let (moves, precision) = if is_small {
            (&DELAY_STEPS[..], Precision::BRIEF)
        } else {
            (&DELAY_STEPS[..2], Precision::SCREENING)
        };
        for input in (0..fit.orders.inputs()).filter(|_| self.known.nk.is_none()) {
            let mut onward = None;
            for _ in 0..MAX_DELAY_ITERATIONS {
                let delay = fit.orders.nk()[input];
                let to_shortest = (delay > 2 && is_small).then(|| 1 - delay as isize);
                let mut steps = onward.into_iter().chain(moves.iter().copied()).chain(to_shortest);
                let better = steps.find_map(|step| {
                    self.monitor.check().ok()?;
                    let moved = delay.checked_add_signed(step);
                    let moved = moved.filter(|&delay| delay <= self.signals.max_delay)?;
                    let moved = fit.orders.with_delay(input, moved).ok()?;
                    let moved = self.refine(moved, fit.best.coordinates.clone(), precision)?;
                    (moved.cost < MAX_ACCEPTED_COST_RATIO * fit.cost).then_some((step, moved))
                });
                let Some((step, better)) = better else { break };
                onward = Some(2 * step);
                let start = better.best.coordinates.clone();
                fit = self.refine(better.orders.clone(), start, Precision::ROUGH).unwrap_or(better);
            }
        }
        fit
    }
}
