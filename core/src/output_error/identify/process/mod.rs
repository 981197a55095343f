//! The best process model of one input, together with the filter and the nuisance regressors.

mod band;
pub(super) mod loads;
mod search;
mod set;

use std::f64::consts::{PI, TAU};

use search::ProcessSearch;

use super::evidence::feedback;
use super::identification::IdentifyOptions;
use super::nuisance_choice::{MAX_TERM_ENERGY, choose_offsets, find_phase_crossover};
use crate::output_error::model::process::{DELAY, ProcessModel, ZERO};
use crate::output_error::model::process_regression::{ProcessFit, ProcessRegression};
use crate::output_error::model::regression::ScaledRecords;
use crate::output_error::{ErrorFilter, Records, Spectrum};

use crate::output_error::model::record::MIN_RICH_MOVES;
use crate::progress::Stage;
use crate::{Error, Result};

/// A residual below this fraction of the filtered output counts as this large. No sampled rig is a
/// process model more exactly.
const MIN_RELATIVE_RMS: f64 = 5e-4;
/// The first fit has a high-pass at this many radians in the longest record.
const INITIAL_CORNER: f64 = 10.0;
/// The crossover counts as at most this multiple of the highest frequency that the records show.
const EXCITED_MULTIPLE: f64 = 2.0;
/// At most this fraction of the shortest record is left out at its start.
const MAX_SKIPPED_FRACTION: f64 = 0.1;

/// A process model, and the records as it was fitted to them.
#[derive(Debug, Clone)]
pub(crate) struct ProcessChoice {
    pub records: Records,
    /// In normalised units, which no filter changes.
    fit: ProcessFit,
    /// In physical units.
    pub model: ProcessModel,
    /// The rms of the filtered residual, in physical units.
    pub rms: f64,
    /// The rows at the start of each record that depend on unknown inputs.
    skipped_rows: usize,
    /// 1, or 0 if the output may respond within the sample of its input.
    min_delay: f64,
    /// The number of fitted rows.
    pub row_count: usize,
    /// The phase crossover in radians per sample, or the highest frequency that the records show.
    pub crossover: f64,
}

/// Runs `action` with the search on `records`.
fn run_search<T>(
    records: &Records,
    skipped_rows: usize,
    min_delay: f64,
    action: impl FnOnce(&ProcessSearch) -> Option<T>,
) -> Result<T> {
    let signals = ScaledRecords::new(records);
    let data = ProcessRegression::new(&signals, skipped_rows)?;
    let spread = data.regression.output.iter().sum::<f64>().powi(2) / data.regression.rows() as f64;
    let min_energy = MIN_RELATIVE_RMS.powi(2) * (data.regression.output_norm.powi(2) - spread);
    action(&ProcessSearch { data: &data, min_energy, min_delay })
        .ok_or_else(|| Error::overflow("the fit"))
}

impl ProcessChoice {
    /// A first fit, with a mild high-pass unless the `filter` is given.
    pub fn fit_roughly(records: Records, filter: Option<ErrorFilter>) -> Result<Self> {
        let initial =
            ErrorFilter::new([(INITIAL_CORNER / records.max_row_count() as f64).min(0.2), PI])?;
        let records = records.with_filter(filter.unwrap_or(initial));
        run_search(&records, 0, 1.0, |search| {
            Some(Self::from_fit(search, &records, search.find_rough_fit()?))
        })?
        .with_crossover()
    }

    /// Chooses all that `options` leaves open.
    pub fn new(records: Records, options: &IdentifyOptions) -> Result<Self> {
        options.monitor.report(Stage::Fitting, 0, None)?;
        let filter = options.get_filter();
        let mut choice = Self::fit_roughly(records, filter)?;
        choice.skipped_rows = choice.count_unknown_rows();
        choice =
            choice.search_with_filter(filter.map_or_else(|| choice.find_likely_filter(), Ok)?)?;
        // Under feedback, a model without delay is the controller's inverse.
        if !feedback::may_be_fed_back(&choice.records, 0) {
            choice = choice.fit_without_delay().unwrap_or(choice);
        }
        if options.allows_cold_start() {
            choice = choice.fit_cold_start().unwrap_or(choice);
        }
        options.monitor.check()?;
        choice = match &options.load_times {
            Some(times) => choice.add_stated_loads(times),
            None => choice.add_loads(),
        };
        choice.records = choose_offsets(choice.records.clone(), options, |records| {
            let unfiltered = choice.refit(records.with_filter(ErrorFilter::default()), true);
            Some(unfiltered.map_or(f64::INFINITY, |fit| fit.rms))
        });
        options.monitor.check()?;
        let angles: Vec<f64> = options.frequencies.iter().map(|cycles| TAU * cycles).collect();
        choice.search_with_filter(filter.map_or_else(|| choice.find_best_filter(&angles), Ok)?)
    }

    fn from_fit(search: &ProcessSearch, records: &Records, fit: ProcessFit) -> Self {
        let regression = &search.data.regression;
        Self {
            records: records.clone(),
            model: search.data.to_physical(fit.model),
            rms: regression.rms(fit.energy.max(search.min_energy)),
            skipped_rows: regression.skipped,
            row_count: regression.rows(),
            crossover: PI,
            min_delay: search.min_delay,
            fit,
        }
    }

    fn evaluate<T>(
        &self,
        records: &Records,
        action: impl FnOnce(&ProcessSearch) -> Option<T>,
    ) -> Option<T> {
        run_search(records, self.skipped_rows, self.min_delay, action).ok()
    }

    /// The fit of the same structure to other `records`; of the gain alone, unless it `is_refined`.
    fn refit(&self, records: Records, is_refined: bool) -> Option<Self> {
        let dynamics = self.fit.model.dynamics;
        self.evaluate(&records, |search| {
            let fit = if is_refined {
                search.refine(dynamics, search.get_constraints(&dynamics))
            } else {
                search.data.fit_gain(dynamics)
            };
            Some(Self { crossover: self.crossover, ..Self::from_fit(search, &records, fit?) })
        })
    }

    /// The best fit of any structure with this `filter`.
    fn search_with_filter(&self, filter: ErrorFilter) -> Result<Self> {
        let records = self.records.clone().with_filter(filter);
        run_search(&records, self.skipped_rows, self.min_delay, |search| {
            Some(Self::from_fit(search, &records, search.find_best(Some(self.fit.model.dynamics))?))
        })?
        .with_crossover()
    }

    /// The fit with a delay below one sample, if that is significantly better.
    pub fn fit_without_delay(&self) -> Option<Self> {
        let is_possible = self.min_delay > 0.0 && self.model.dynamics.0[DELAY] < 2.0;
        let start = is_possible.then(|| Self { min_delay: 0.0, ..self.clone() })?;
        let instant = start.search_with_filter(self.records.filter()).ok()?;
        let is_better = instant.rms.powi(2) < MAX_TERM_ENERGY * self.rms.powi(2);
        (is_better && instant.model.dynamics.0[DELAY] < 1.0).then_some(instant)
    }

    /// The fitted gain as a multiple of the least that stands out from an error of this `rms`.
    pub fn get_effect_ratio(&self, rms: f64) -> f64 {
        let slack = self.fit.energy * ((rms / self.rms).powi(2) - 1.0);
        self.fit.model.gain.abs() * self.fit.gain_sensitivity / slack.max(f64::MIN_POSITIVE).sqrt()
    }

    fn with_crossover(self) -> Result<Self> {
        // A zero that leads can remove the crossover altogether, and is left out.
        let dynamics = self.model.dynamics.with_value(ZERO, self.model.dynamics.0[ZERO].min(0.0));
        let crossover = find_phase_crossover(
            |angle| dynamics.evaluate_log_response(angle).exp(),
            self.records.max_row_count(),
        );
        let excited = Spectrum::new(&self.records, &self.model.to_transfer_model()?)?.excited[0];
        let highest = excited.map_or(PI, |[_, high]| EXCITED_MULTIPLE * TAU * high);
        Ok(Self { crossover: crossover.min(highest), ..self })
    }

    /// The rows that depend on inputs from before a record, unless all start with a constant input.
    fn count_unknown_rows(&self) -> usize {
        let delay = self.model.dynamics.0[DELAY].ceil() as usize;
        let records = &self.records.records;
        let moves_early =
            records.iter().any(|record| record.list_moves(0..1, 0.0).any(|row| row <= delay));
        let shortest = records.iter().map(|record| record.output().len()).min().unwrap_or(0);
        // The first rows may hold the only step.
        let is_rich = self.records.count_moves(0) >= MIN_RICH_MOVES;
        if moves_early && is_rich {
            (2 * delay - 2).min((MAX_SKIPPED_FRACTION * shortest as f64) as usize)
        } else {
            0
        }
    }
}
