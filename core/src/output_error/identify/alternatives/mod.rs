//! A search for the models that fit as well as the chosen one, but have other delays or one more
//! lag. No proof covers them, so bands are widened to those that go furthest.

pub(super) mod family;

use std::collections::BTreeSet;
use std::f64::consts::{PI, TAU};

use nalgebra::DVector;

use family::{Family, FamilyPoint, ModelObjective, get_steady_fraction};

use crate::numerics::parallel;
use crate::numerics::ranking::lowest_first;
use crate::output_error::identify::order_search::delays::{MAX_DENSE_SCAN_DELAY, get_max_delay};
use crate::output_error::model::polynomial::at_frequency;
use crate::output_error::model::regression::{Regression, ScaledRecords};
use crate::output_error::proof::bands::modes::{counterpart, figures};
use crate::output_error::{Orders, Records, TransferModel};
use crate::progress::{Monitor, Stage};
use crate::{Complex, Result, positive};

/// The factor by which an alternative's poles may amplify the Nyquist frequency beyond the fit's.
const MAX_NYQUIST_GAIN_RATIO: f64 = 3.0;
/// The factor by which an alternative's zeros may weaken the steady gain beyond the fit's.
const MAX_STEADY_ATTENUATION: f64 = 10.0;
/// The ratio of two neighbouring frequencies at which the response is maximised.
const SEARCH_FREQUENCY_RATIO: f64 = 1.7;
/// The ratio of two neighbouring frequencies at which the extreme models are selected.
const SELECTION_FREQUENCY_RATIO: f64 = 1.1;
/// Above this many input samples, the search frequencies lie further apart.
const MAX_DENSE_GRID_SAMPLES: f64 = 3000.0;
/// The shortest extra lag that is tried, in samples.
const MIN_LAG: f64 = 0.4;
/// The ratio of two neighbouring lags that are tried.
const LAG_RATIO: f64 = 1.6;
/// The largest number of local minima over one input's delay that are refined.
const MAX_DELAY_MINIMA: usize = 3;

/// A function to maximise, of an alternative's response divided by the fit's.
type Extreme = fn(Complex) -> f64;
const EXTREMES: [Extreme; 5] =
    [|it| (it - 1.0).norm(), |it| it.norm(), |it| -it.norm(), |it| it.arg(), |it| -it.arg()];

/// Models within the bound that differ from a fit by their delays, by fractions of a sample, or by
/// one more real lag.
#[derive(Debug, Clone, Default)]
pub(crate) struct Alternatives {
    /// The models with the extreme gains, phases and poles.
    pub models: Vec<TransferModel>,
    /// The shortest and the longest delay that was found for each input, in samples.
    pub delays: Vec<[f64; 2]>,
    /// The least rms of the error that any of them leaves; `None` if none was found.
    pub min_rms: Option<f64>,
}

impl Alternatives {
    /// Searches around `fit`, for an output error of at most `rms`. It covers all frequencies, and
    /// includes those in `frequencies` too, which are in cycles per sample.
    pub fn search(
        records: &Records,
        fit: &TransferModel,
        rms: f64,
        frequencies: &[f64],
        monitor: &Monitor,
    ) -> Result<Self> {
        let signals = ScaledRecords::new(records);
        let regression = Regression::new(&signals, fit.orders())?;
        let Some(mut search) = AlternativeSearch::new(&regression, fit, rms, monitor)? else {
            return Ok(Self::default());
        };
        let lowest = PI / signals.longest_record() as f64;
        let of_poles = fit.poles().into_iter().map(|pole| pole.arg()).filter(|&angle| angle > 0.0);
        let of_poles: Vec<f64> = of_poles.chain([0.0]).collect();
        let angles = |step: f64, asked: Vec<f64>| {
            let grid = (0..).map(|index| PI / step.powi(index)).take_while(|&angle| angle > lowest);
            grid.chain(asked).chain(of_poles.iter().copied()).collect::<Vec<f64>>()
        };
        // A long log leaves a narrow set, whose extremes change slowly with the frequency.
        let sparseness =
            ((regression.rows() * records.inputs()) as f64 / MAX_DENSE_GRID_SAMPLES).max(1.0).ln()
                + 1.0;
        let step = SEARCH_FREQUENCY_RATIO.powf(sparseness);
        let objectives =
            list_objectives(fit, &angles(step, thin_frequencies(frequencies, step.sqrt())));
        // The set is not convex, so a second round starts each ascent from the best of all others.
        let seeds = search.points.len();
        search.maximise_all(&objectives, None, monitor)?;
        search.maximise_all(&objectives, Some(seeds), monitor)?;

        let span = |entry: usize| {
            let values = || search.points.iter().map(|(_, point)| point.parameters[entry]);
            [values().fold(f64::MAX, f64::min), values().fold(0.0, f64::max)]
        };
        let lag = search.family.lag_index();
        let energies = search.points.iter().map(|(_, point)| point.energy);
        Ok(Self {
            models: search.select_maximisers(list_objectives(
                fit,
                &angles(SELECTION_FREQUENCY_RATIO, thin_frequencies(frequencies, 1.0)),
            )),
            delays: (1..=records.inputs()).map(|input| span(lag + input)).collect(),

            min_rms: energies.reduce(f64::min).map(|energy| regression.rms(energy)),
        })
    }
}

/// The points that are known to fit, each with its model.
struct AlternativeSearch<'a> {
    family: Family<'a>,
    points: Vec<(TransferModel, FamilyPoint)>,
}

impl<'a> AlternativeSearch<'a> {
    /// Starts from the local minima; `None` if `fit` itself does not keep the bound `rms`.
    fn new(
        regression: &'a Regression,
        fit: &TransferModel,
        rms: f64,
        monitor: &Monitor,
    ) -> Result<Option<Self>> {
        monitor.report(Stage::Fitting, 0, None)?;
        let bound = regression.energy(positive("rms", rms)?);
        let bounds = get_bounds(regression.signals, fit);
        let min_nyquist_gain = at_frequency(&fit.a(), PI).norm() / MAX_NYQUIST_GAIN_RATIO;
        let min_steady_fractions = (0..fit.orders().inputs())
            .map(|it| get_steady_fraction(fit.b(it)) / MAX_STEADY_ATTENUATION)
            .collect();
        let mut family = Family {
            regression,
            bound,
            slack: 0.0,
            bounds,
            min_nyquist_gain,
            min_steady_fractions,
        };
        let nominal = regression.signals.parametrisation.nearest(&fit.a()).and_then(|nominal| {
            let delays = fit.orders().nk().iter().map(|&delay| delay as f64);
            family.fit_at(DVector::from_vec(
                nominal.0.into_iter().chain([0.0]).chain(delays).collect(),
            ))
        });
        let Some(nominal) = nominal.filter(|nominal| nominal.energy < bound) else {
            return Ok(None);
        };
        family.slack = bound - nominal.energy;
        let with_model = |point: FamilyPoint| Some((family.model(&point)?, point));
        let points = find_local_minima(&family, nominal, monitor)?
            .into_iter()
            .filter_map(with_model)
            .collect();
        Ok(Some(Self { family, points }))
    }

    /// Adds a maximiser of each of `objectives`. If those of an earlier round start at the index
    /// `previous`, an objective is maximised again only if another point has overtaken its own.
    fn maximise_all(
        &mut self,
        objectives: &[Box<ModelObjective>],
        previous: Option<usize>,
        monitor: &Monitor,
    ) -> Result<()> {
        let maxima =
            parallel::map(true, objectives.iter().enumerate().collect(), |(index, objective)| {
                let start = self
                    .find_maximiser(objective)
                    .filter(|&start| previous.is_none_or(|it| start != it + index));
                monitor.check().map(|()| {
                    let end = start
                        .and_then(|start| self.family.maximise(&self.points[start].1, objective));
                    let end = end.and_then(|end| Some((self.family.model(&end)?, end)));
                    end.or_else(|| self.points.first().cloned())
                })
            });
        self.points.extend(maxima.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten());
        Ok(())
    }

    fn find_maximiser(&self, objective: &ModelObjective) -> Option<usize> {
        let values = self.points.iter().map(|(model, _)| objective(model)).enumerate();
        values
            .filter(|it| !it.1.is_nan())
            .max_by(|x, y| x.1.total_cmp(&y.1))
            .map(|(index, _)| index)
    }

    fn select_maximisers(&self, objectives: Vec<Box<ModelObjective>>) -> Vec<TransferModel> {
        let kept = parallel::map(true, objectives, |objective| self.find_maximiser(&objective));
        let kept: BTreeSet<usize> = kept.into_iter().flatten().collect();
        kept.into_iter().map(|index| self.points[index].0.clone()).collect()
    }
}

/// The angles of `frequencies`: the highest, the lowest, and those between that are `step` apart.
fn thin_frequencies(frequencies: &[f64], step: f64) -> Vec<f64> {
    let mut angles: Vec<f64> = frequencies.iter().map(|cycles| TAU * cycles).collect();
    angles.sort_by(|x, y| y.total_cmp(x));
    let lowest = angles.last().copied();
    angles.dedup_by(|lower, kept| *lower * step > *kept && Some(*lower) != lowest);
    angles
}

/// The ranges of the lag and the delays. A lag slower than every pole of `fit` would only swap
/// roles with one. Less delay than the hold's own needs a skewed log, so it is tried only next to
/// the fit's.
fn get_bounds(signals: &ScaledRecords, fit: &TransferModel) -> Vec<[f64; 2]> {
    let rates = fit.poles().into_iter().map(|pole| (1.0 - pole.norm()).abs());
    let slowest = rates
        .fold(1.0, f64::min)
        .recip()
        .min(signals.longest_record().min(signals.max_delay) as f64);
    let lag = if fit.orders().na() < Orders::MOST_POLES { slowest } else { 0.0 };
    let delay = |&nominal: &usize| {
        [
            nominal.saturating_sub(1).min(1),
            (nominal + get_max_delay(signals)).min(signals.max_delay.max(nominal)),
        ]
        .map(|it| it as f64)
    };
    std::iter::once([0.0, lag]).chain(fit.orders().nk().iter().map(delay)).collect()
}

/// The local minima that fit: `nominal`, ever longer lags in place of delay, and distant delays.
fn find_local_minima(
    family: &Family,
    nominal: FamilyPoint,
    monitor: &Monitor,
) -> Result<Vec<FamilyPoint>> {
    let lag = family.lag_index();
    let mut seeds = vec![nominal.clone(), family.minimise(nominal.clone())];
    let lags = (0..).map(|step| MIN_LAG * LAG_RATIO.powi(step));
    let mut last = seeds[1].clone();
    for longer in lags.take_while(|&longer| longer <= family.bounds[0][1]) {
        monitor.check()?;
        let mut parameters = last.parameters.clone();
        let added = longer - std::mem::replace(&mut parameters[lag], longer);
        parameters.rows_range_mut(lag + 1..).add_scalar_mut(-added);
        family.clamp(&mut parameters);
        let Some(start) = family.fit_at(parameters) else { break };
        last = family.minimise(start);
        if last.energy > family.bound + family.slack {
            break;
        }
        seeds.push(last.clone());
    }
    for (entry, &[shortest, longest]) in (lag..).zip(&family.bounds).skip(1) {
        let first = (nominal.parameters[entry] as usize)
            .saturating_sub(MAX_DENSE_SCAN_DELAY)
            .max(shortest as usize);
        let delays = (first..=longest as usize)
            .take(MAX_DENSE_SCAN_DELAY + nominal.parameters[entry] as usize - first);
        let tried = parallel::map(true, delays.collect(), |delay| {
            let mut parameters = nominal.parameters.clone();
            parameters[entry] = delay as f64;
            monitor.check().ok().and_then(|()| family.fit_at(parameters))
        });
        let tried: Vec<FamilyPoint> = tried.into_iter().flatten().collect();
        let is_minimum = |it: &&[FamilyPoint]| it[1].energy < it[0].energy.min(it[2].energy);
        let mut minima: Vec<&FamilyPoint> =
            tried.windows(3).filter(is_minimum).map(|it| &it[1]).collect();
        lowest_first(&mut minima, |point| point.energy);
        seeds.extend(
            minima.into_iter().take(MAX_DELAY_MINIMA).map(|it| family.minimise(it.clone())),
        );
    }
    seeds.retain(|point| point.energy <= family.bound);
    Ok(seeds)
}

/// The objectives for both ends of each band and each range that is reported.
fn list_objectives<'a>(fit: &TransferModel, angles: &[f64]) -> Vec<Box<ModelObjective<'a>>> {
    let mut objectives: Vec<Box<ModelObjective>> = Vec::new();
    for input in 0..fit.orders().inputs() {
        for &angle in angles {
            let nominal = fit.response(input, angle);
            objectives.extend(EXTREMES.iter().map(|&extreme| -> Box<ModelObjective> {
                Box::new(move |model| extreme(model.response(input, angle).fdiv(nominal)))
            }));
        }
    }
    for pole in fit.poles().into_iter().filter(|pole| pole.im >= 0.0) {
        let count = if pole.im > 0.0 { 3 } else { 1 };
        for (figure, sign) in (0..count).flat_map(|figure| [(figure, -1.0), (figure, 1.0)]) {
            objectives
                .push(Box::new(move |model| sign * figures(counterpart(pole, model))[figure]));
        }
    }
    objectives
}
