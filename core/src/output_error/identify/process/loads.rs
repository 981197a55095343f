//! Load steps at the plant's input, by matching pursuit.

use std::f64::consts::PI;

use super::ProcessChoice;
use crate::numerics::parallel;
use crate::numerics::vector::dot;
use crate::output_error::identify::descent::find_lowest;
use crate::output_error::identify::nuisance_choice::{MAX_TERM_ENERGY, prepend_cold_start};
use crate::output_error::model::error_filter::running_sum;
use crate::output_error::model::polynomial::{filter, filter_adjoint, unit_impulse};
use crate::output_error::model::process::{DELAY, ZERO};
use crate::output_error::model::process_regression::split_denominator;
use crate::output_error::{ErrorFilter, Nuisance, Record, Records};

const MAX_LOAD_COUNT: usize = 3;
/// The high-pass corners, in radians per sample, among which one whitens the residual.
const WHITENING_CORNERS: [f64; 5] = [0.0, 0.03, 0.15, 0.6, 3.0];
/// The log-likelihood ratio that a load step needs. A random walk reaches about 8 by chance.
const MIN_LOG_LIKELIHOOD: f64 = 15.0;
/// A start at rest may raise the energy by this factor.
const MAX_COLD_START_ENERGY: f64 = 1.3;
/// A change of the input by this fraction of its range within one sample is a move.
const MOVE_FRACTION: f64 = 0.15;
/// A load step is half a period of the crossover away from a move, and at least this many rows.
const MIN_DISTANCE_ROWS: f64 = 12.0;
/// With more moves than this, a load step cannot hide much by imitating one.
const MAX_GUARDED_MOVES: usize = 20;

/// The rows at which the input of `record` moves, if those are few.
fn find_moves(record: &Record) -> Vec<usize> {
    let threshold = MOVE_FRACTION * (record.inputs().max() - record.inputs().min());
    let moves: Vec<usize> = record.list_moves(0..1, threshold).collect();
    if moves.len() > MAX_GUARDED_MOVES { Vec::new() } else { moves }
}

impl Records {
    /// Whether the first input moves only once. A load step at about that time then looks like
    /// another gain, and no fit can tell the two apart.
    pub fn has_single_move(&self) -> bool {
        let mut moves = self.records.iter().map(find_moves).filter(|moves| !moves.is_empty());
        let is_single =
            |rows: Vec<usize>| ((rows[rows.len() - 1] - rows[0]) as f64) < MIN_DISTANCE_ROWS;
        moves.next().is_some_and(is_single) && moves.next().is_none()
    }
}

impl ProcessChoice {
    /// Adds up to three load steps, each if it explains a significant part of the residual.
    pub(super) fn add_loads(mut self) -> Self {
        for _ in 0..MAX_LOAD_COUNT {
            let candidates = self
                .propose_loads()
                .into_iter()
                .filter_map(|(record, row)| self.with_load(record, row, true));
            match find_lowest(candidates, |choice| choice.rms) {
                Some(loaded) if self.is_improved_by(&loaded) => self = loaded,
                _ => break,
            }
        }
        self
    }

    /// The fit with the rig at rest before a warm-up, if the log has one and fits nearly as well
    /// so. With a free initial state instead, the warm-up would say nothing about the model.
    pub(super) fn fit_cold_start(&self) -> Option<Self> {
        let records = prepend_cold_start(&self.records)?;
        let (first_row, dynamics) = (records.records[0].rest_row_count(), self.fit.model.dynamics);
        let max_delay = records.max_delay as f64;
        let delays = std::iter::successors(Some(1.0_f64), |delay| Some((1.2 * delay).ceil()));
        let delays = delays.take_while(|&delay| delay <= max_delay).collect();
        let fits = parallel::map(true, delays, |delay| {
            let load_step = Nuisance::LoadStep { record: 0, row: first_row + delay as usize };
            let mut start = self.clone();
            start.fit.model.dynamics = dynamics.with_value(DELAY, delay).with_value(ZERO, 0.0);
            start.refit(records.clone().with_nuisances([load_step]), true)
        });
        let best = find_lowest(fits.into_iter().flatten(), |choice| choice.rms)?;
        let get_energy = |choice: &Self| choice.rms.powi(2) * choice.row_count as f64;
        (get_energy(&best) < MAX_COLD_START_ENERGY * get_energy(self)).then_some(best)
    }

    /// Whether the `loaded` fit is much better, and more likely than any drift can explain.
    fn is_improved_by(&self, loaded: &Self) -> bool {
        let get_innovation_rms = |choice: &Self| {
            let filters =
                WHITENING_CORNERS.iter().filter_map(|&corner| ErrorFilter::new([corner, PI]).ok());
            let fits = filters.filter_map(|filter| {
                let filtered = choice.refit(choice.records.clone().with_filter(filter), false)?;
                Some(filtered.rms / filter.high_pass_gain())
            });
            fits.fold(f64::INFINITY, f64::min)
        };
        loaded.rms.powi(2) < MAX_TERM_ENERGY * self.rms.powi(2)
            && self.row_count as f64 * (get_innovation_rms(self) / get_innovation_rms(loaded)).ln()
                > MIN_LOG_LIKELIHOOD
    }

    /// Whether a load step at `row` is far from each of the input's `moves`, which it could
    /// imitate.
    fn is_apart(&self, row: usize, moves: &[usize]) -> bool {
        let distance = (PI / self.crossover).max(MIN_DISTANCE_ROWS);
        moves.iter().all(|&moved| {
            (row as f64 - moved as f64 - self.fit.model.dynamics.0[DELAY]).abs() > distance
        })
    }

    /// Adds a load step at each of the `times`, in samples from the start of the log.
    pub(super) fn add_stated_loads(self, times: &[f64]) -> Self {
        let delay = self.fit.model.dynamics.0[DELAY];
        locate_load_steps(&self.records, times, delay)
            .into_iter()
            .fold(self, |choice, (record, row)| {
                choice.with_load(record, row, false).unwrap_or(choice)
            })
    }

    /// The fit with one more load step, at the best row near `row` of the `record`. If it
    /// `avoids_moves`, it does not approach a move of the input.
    fn with_load(&self, record: usize, mut row: usize, avoids_moves: bool) -> Option<Self> {
        let add_load =
            |row: usize| self.records.clone().with_nuisances([Nuisance::LoadStep { record, row }]);
        let mut best = self.refit(add_load(row), true)?;
        let row_count = self.records.records[record].output().len();
        let moves =
            if avoids_moves { find_moves(&self.records.records[record]) } else { Vec::new() };
        let mut step = (0.5 * PI / self.crossover).min(0.02 * row_count as f64).ceil() as usize;
        while step > 0 && best.rms < self.rms * MAX_TERM_ENERGY.powf(0.25) {
            let rows = [row.saturating_sub(step), (row + step).min(row_count - 1)];
            let moved = rows
                .into_iter()
                .filter(|&row| self.is_apart(row, &moves))
                .filter_map(|row| Some((best.refit(add_load(row), false)?, row)));
            match find_lowest(moved, |(fit, _)| fit.rms).filter(|(moved, _)| moved.rms < best.rms) {
                Some(moved) => (best, row) = moved,
                None => step /= 2,
            }
        }
        best.refit(add_load(row), true)
    }

    /// The records and rows at which a load step is worth a fit: where it correlates best with the
    /// residual, and where an input that changed at the first row would arrive.
    fn propose_loads(&self) -> Vec<(usize, usize)> {
        let dynamics = self.fit.model.dynamics;
        let denominator = split_denominator(&dynamics).1;
        let mut best = (0.0, None);
        self.evaluate(&self.records, |search| {
            let regression = &search.data.regression;
            let residual =
                search.data.build_basis(&dynamics).get_residual(regression.output.clone());
            for segment in &regression.segments {
                let mut response = running_sum(&unit_impulse(segment.rows.len()));
                filter(&denominator, &mut response);
                regression.signals.filter.apply(&mut response);
                let mut correlations = residual[segment.rows.clone()].to_vec();
                filter_adjoint(&denominator, &mut correlations);
                regression.signals.filter.apply_adjoint(&mut correlations);
                correlations.reverse();
                let moves = find_moves(&self.records.records[segment.record]);
                let mut energy = 1e-3 * dot(&response, &response);
                for (from_end, (correlation, value)) in
                    running_sum(&correlations).iter().zip(&response).enumerate()
                {
                    energy += value * value;
                    let row = regression.skipped + segment.rows.len() - 1 - from_end;

                    if correlation.powi(2) / energy > best.0 && self.is_apart(row, &moves) {
                        best = (correlation.powi(2) / energy, Some((segment.record, row)));
                    }
                }
            }
            Some(())
        });

        let may_have_changed = self.records.records[0].rest_row_count() == 0
            && self.records.list_load_rows(0).next().is_none()
            && self.skipped_rows == 0;
        best.1
            .into_iter()
            .chain(may_have_changed.then_some((0, dynamics.0[DELAY].round() as usize)))
            .collect()
    }
}

/// The record and the row at which a load at each of the `times` arrives after a `delay`.
pub(crate) fn locate_load_steps(
    records: &Records,
    times: &[f64],
    delay: f64,
) -> Vec<(usize, usize)> {
    let pairs = records
        .records
        .iter()
        .enumerate()
        .flat_map(|record| times.iter().map(move |time| (record, time)));
    let rows = pairs.filter_map(|((index, record), time)| {
        let row = (time + delay - record.get_time(0)).round();
        (0.0..record.output().len() as f64).contains(&row).then_some((index, row as usize))
    });
    rows.collect()
}
