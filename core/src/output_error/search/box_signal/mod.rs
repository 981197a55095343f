//! Searches a box of physical parameters for what a signal serves worst.

mod pairs;
mod peaks;
pub(crate) mod sampled;
mod scenarios;
pub(crate) mod surrogate;

use std::cell::RefCell;

use pairs::BoxCase;

use super::peak_models::{PeakModel, PeakSearch};
use crate::design::search::scenario_set::select_representatives;
use crate::error::ParameterError;
use crate::numerics::parallel;
use crate::numerics::ranking::lowest_first;
use crate::output_error::proof::box_signal::BoxSetting;
use crate::output_error::proof::box_signal::prover::PointEvaluator;
use crate::output_error::proof::signal::memo::Memo;
use crate::parameters::points::{distance, probes};
use crate::parameters::rivals::{IDENTIFIABILITY_TOLERANCE, MAX_PAIR_COUNT, Place, Rivals};
use crate::{Infeasibility, Matrix, Random, Result};

/// The sweeps of a coordinate search while a signal is optimised.
const DEFAULT_SWEEP_COUNT: usize = 2;
/// The sweeps of a coordinate search before a proof.
const THOROUGH_SWEEP_COUNT: usize = 6;
/// The number of probes from which each target is searched.
const START_COUNT: usize = 4;
/// The minimum distance between those probes.
const MIN_START_DISTANCE: f64 = 0.4;
/// The number of the worst known pairs from which the search is repeated.
const RESTART_COUNT: usize = 8;
/// The distance below which two pairs count as one.
const DISTANCE_TOLERANCE: f64 = 0.1;

/// The searches of one box, with what they have found so far.
pub(crate) struct BoxSearch<'a> {
    setting: &'a BoxSetting<'a>,
    /// A pair at each probe, still at one point.
    pool: Vec<Rivals>,
    known: RefCell<Vec<BoxCase>>,
    gains: [Memo<f64>; 2],
    peak_models: Memo<Vec<Vec<PeakModel>>>,
}

impl<'a> BoxSearch<'a> {
    /// Refuses a goal that not even white noise serves.
    pub fn new(setting: &'a BoxSetting<'a>) -> Result<Self> {
        let mut points = probes(setting.equations.varying.len());
        points.retain(|_| setting.has_open_targets(0.0));
        let pool = parallel::map(true, points, |point| Rivals::at(setting, Place::around(point)));
        let search = Self {
            setting,
            pool: pool.into_iter().collect::<Result<_>>()?,
            known: RefCell::default(),
            gains: Default::default(),
            peak_models: Memo::default(),
        };
        let noise =
            Random::new(0, "white").normal(setting.problem.inputs(), setting.layouts[0].steps);
        let mut max_response = 0.0_f64;
        for (model, layout) in setting.equations.nominal()?.iter().zip(&setting.layouts) {
            max_response = max_response
                .max(nalgebra::DVector::from_vec(model.simulate(&noise)?).norm() / layout.error);
        }
        let cases = if setting.has_open_targets(1.0) {
            search.find_cases(&noise, 1.0, 0)?
        } else {
            Vec::new()
        };
        if let Some(case) =
            cases.first().filter(|it| it.size <= IDENTIFIABILITY_TOLERANCE * max_response)
        {
            let parameter = &setting.equations.parameters()[setting.equations.varying[case.side]];
            return ParameterError::Unidentifiable { parameter: parameter.name.clone() }.fail();
        }
        search.known.take();
        Ok(search)
    }

    /// Returns the pairs that `signal` distinguishes least, the worst first, after so many
    /// `sweeps`.
    fn find_cases(&self, signal: &Matrix, multiple: f64, sweeps: usize) -> Result<Vec<BoxCase>> {
        let (setting, targets) = (self.setting, self.setting.targets.open(multiple));
        // A black box is slow to ask, and has answered for the probes already.
        let sweeps =
            if setting.equations.is_black_box() { sweeps / THOROUGH_SWEEP_COUNT } else { sweeps };
        let guesses = parallel::map(true, self.pool.iter().collect(), |rivals| {
            setting.guesses(rivals, signal, &targets)
        });
        let mut guesses: Vec<_> = guesses.into_iter().flatten().collect();
        lowest_first(&mut guesses, |it| it.size);
        let mut starts: Vec<BoxCase> = Vec::new();
        for guess in &guesses {
            let own = || starts.iter().filter(|it| it.side == guess.side);
            if own().count() < START_COUNT && !own().any(|it| it.is_near(guess, MIN_START_DISTANCE))
            {
                starts.push(guess.clone());
            }
        }
        let target = |case: &BoxCase| targets.iter().find(|it| it.side == case.side).copied();
        let improve = |(case, sweeps): (BoxCase, usize)| {
            setting.problem.monitor.check().ok()?;
            setting.climb(&case, signal, target(&case)?, sweeps)
        };
        let known = Some(self.known.take()).filter(|it| !it.is_empty());
        let known = known
            .unwrap_or_else(|| select_cases(&guesses))
            .into_iter()
            .map(|case| (case, 0))
            .collect();
        let mut cases: Vec<BoxCase> =
            parallel::map(true, known, improve).into_iter().flatten().collect();
        lowest_first(&mut cases, |it| it.size);
        starts.extend(cases.iter().take(RESTART_COUNT).filter(|_| sweeps > 0).cloned());
        let starts = starts.into_iter().map(|case| (case, sweeps)).collect();
        cases.extend(parallel::map(true, starts, improve).into_iter().flatten());
        setting.problem.monitor.check()?;
        lowest_first(&mut cases, |it| it.size);

        let kept = select_cases(&cases);
        self.known.replace(kept.clone());
        if kept.is_empty() { Err(Infeasibility::SignalNotExciting.error()) } else { Ok(kept) }
    }
}

/// Returns the worst of the sorted `cases` for each target and location.
fn select_cases(cases: &[BoxCase]) -> Vec<BoxCase> {
    select_representatives(cases, MAX_PAIR_COUNT, DISTANCE_TOLERANCE, |first, second, tolerance| {
        first.side == second.side && first.is_near(second, tolerance)
    })
}

impl BoxCase {
    fn is_near(&self, other: &Self, tolerance: f64) -> bool {
        distance(&self.rivals.place.base, &other.rivals.place.base) < tolerance
    }
}

impl BoxSearch<'_> {
    /// Returns the gain that the worst pair requires.
    fn find_worst_gain(&self, signal: &Matrix, multiple: f64, is_thorough: bool) -> Result<f64> {
        let (peak, memo) = (signal.amax(), &self.gains[usize::from(is_thorough)]);
        let sweeps = if is_thorough { THOROUGH_SWEEP_COUNT } else { DEFAULT_SWEEP_COUNT };
        let of_shape =
            |shape: &Matrix| Ok(self.find_cases(shape, multiple, sweeps)?[0].size.recip());
        let gain =
            (peak > 0.0).then(|| memo.get_for_multiple(signal, multiple, of_shape)).transpose()?;
        gain.map(|it| it / peak)
            .filter(|it| it.is_normal())
            .ok_or_else(|| Infeasibility::SignalNotExciting.error())
    }
}

impl PeakSearch for BoxSearch<'_> {
    fn find_peak_models(&self, signal: &Matrix) -> Result<Vec<Vec<PeakModel>>> {
        self.peak_models.get(signal, |unit| {
            self.setting
                .search_peak_models(unit, &self.peak_models.get_latest().unwrap_or_default())
        })
    }
}

impl PointEvaluator for BoxSearch<'_> {
    fn evaluate_gain(&self, signal: &Matrix, multiple: f64) -> Result<f64> {
        self.find_worst_gain(signal, multiple, true)
    }

    fn evaluate_peaks(&self, signal: &Matrix) -> Result<Vec<f64>> {
        self.find_peaks(signal)
    }
}
