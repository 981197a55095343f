//! Physical parameters from noisy sensors: the best values, and all that fit.

mod best;
mod searched;

pub use best::ParameterFit;
use best::RecordFit;

use crate::error::sized;
use crate::output_error::model::parametrisation::Parametrisation;
use crate::output_error::model::regression::MAX_ROUNDING_FRACTION;
use crate::output_error::model::regression::{Regression, ScaledRecords};
use crate::output_error::proof::parameters::{Evidence, ParameterCover};
use crate::output_error::{Coverage, Equations, ModelSet, Quantity, Records};
use crate::parameters::confounding::groups;
use crate::parameters::points::uniform;
use crate::parameters::{IntervalKind, ParameterEstimate};
use crate::progress::{Monitor, Stage};
use crate::{Matrix, Random, Result, positive};

/// The minimum fraction of the bound that the best fit is taken to leave unused.
const MIN_SLACK: f64 = 0.05;
/// The number of points that are ranked as starts for the fit.
const PROBE_COUNT: usize = 200;
/// The finest relative change of a response that any log is expected to resolve.
const RESPONSE_RESOLUTION: f64 = 1e-6;

/// The points of the box that keep every output within its bound, stable or not.
#[derive(Debug, Clone)]
pub struct ParameterSets {
    /// The best fit. The proof may have led to a better one than it got.
    pub fit: ParameterFit,
    /// An interval for each parameter.
    pub estimate: ParameterEstimate,
    /// For each output, an ellipsoid around their models. There are none if no point fits.
    pub sets: Vec<ModelSet>,
}

impl Equations {
    /// Searches the box. Each output has its `records`, and its own start and offset.
    pub fn fit(&self, records: &[Records], monitor: &Monitor) -> Result<ParameterFit> {
        monitor.report(Stage::Fitting, 0, None)?;
        let (signals, sides) = (signals(records), self.varying.len());
        let mut random = Random::new(0, "parameters from sensors");
        let probe = |_| uniform(sides, &mut random);
        let probes = [vec![0.0; sides]].into_iter().chain((0..PROBE_COUNT).map(probe));
        RecordFit::new(self, &regressions(self, &signals)?).find_best_fit(probes.collect(), monitor)
    }

    /// Bounds the points whose output errors are at most `rms` over the fitted rows. For a black
    /// box they are only searched, near the best fit.
    pub fn enclose(
        &self,
        records: &[Records],
        fit: &ParameterFit,
        rms: &[f64],
        monitor: &Monitor,
    ) -> Result<ParameterSets> {
        let signals = signals(records);
        let regressions = regressions(self, &signals)?;
        let search = RecordFit::new(self, &regressions);
        sized("rms", rms, records.len())?;
        sized("fit.fits", &fit.fits, records.len())?;
        Quantity::Parameters.exactly(fit.values.len(), self.parameters().len())?;
        let mut evidence = Vec::new();
        for ((regression, &rms), best) in regressions.iter().zip(rms).zip(&fit.fits) {
            // A larger bound is sound, and one that is lost in rounding would never settle.
            let least = (MAX_ROUNDING_FRACTION * MIN_SLACK * regression.output_norm).powi(2);
            let bound = regression.energy(positive("rms", rms)?).max(least);
            let spare = 1.0 - regression.energy(best.residual_rms) / bound;
            evidence.push(Evidence { regression, bound, spare: spare.max(MIN_SLACK) });
        }
        let (fit, cover, kind, coverage) = if self.is_black_box() {
            let fit = search.refit_within_bounds(fit.clone(), &evidence, monitor)?;
            let cover = searched::cover(&search, &fit, &evidence, monitor)?;
            (fit, cover, IntervalKind::Searched, Coverage::Searched)
        } else {
            let cover = ParameterCover::new(self, &evidence, monitor)?;
            let stride = cover.middles().len().div_ceil(PROBE_COUNT).max(1);
            let starts = [fit.values.clone()].into_iter().chain(cover.middles().step_by(stride));
            let mut fit =
                search.find_best_fit(starts.map(|it| self.point(&it)).collect(), monitor)?;
            if cover.ranges().is_some() {
                fit = search.refit_within_bounds(fit, &evidence, monitor)?;
            }
            (fit, cover, ParameterCover::KIND, ParameterCover::COVERAGE)
        };

        let distance = search.ratios(&fit, &evidence).into_iter().fold(0.0, f64::max);
        let closest = (fit.values.clone(), distance);
        let weights: Vec<_> =
            evidence.iter().map(|it| (it.bound * it.spare).sqrt().recip()).collect();
        let (_, slopes) = search.linearise(&self.point(&fit.values), &weights)?;
        let (kind, ranges) = match cover.ranges() {
            // A bound just below the residual leaves cells, and their intervals would be the
            // narrowest.
            Some(_) if distance > 1.0 => (IntervalKind::Searched, None),
            ranges => (kind, ranges),
        };
        let estimate = ParameterEstimate::new(
            self.parameters(),
            &self.varying,
            kind,
            ranges,
            closest,
            &slopes,
        )?;
        let mut sets = Vec::new();
        for (output, best) in self.at(&fit.values)?.iter().enumerate().filter(|_| estimate.fits()) {
            sets.push(ModelSet {
                fit: fit.fits[output].clone(),
                ellipsoid: cover.ellipsoid(output, best)?,
                coverage,
                excess: 1.0,
                boxes: cover.examined,
                findings: Vec::new(),
                wider: None,
            });
        }
        Ok(ParameterSets { fit, estimate, sets })
    }

    /// The groups of parameters that can change together and leave every transfer function as it
    /// is, so that no experiment tells them apart. A group of one has no effect. This is judged
    /// from the derivatives at one point of the box that has no special place in it.
    pub fn unidentifiable(&self) -> Result<Vec<Vec<usize>>> {
        let mut random = Random::new(0, "identifiability");
        let point: Vec<f64> = self.varying.iter().map(|_| random.uniform() - 0.5).collect();
        // The responses, since a state that no sensor shows still changes the coefficients.
        let responses = |point: &[f64]| -> Result<Vec<_>> {
            let models = self.models(&self.values(point))?;
            let each = models.iter().flat_map(|model| {
                let angles = (0..OCTAVE_COUNT).map(|at| 3.0 * 0.5f64.powi(at));
                (0..model.orders().inputs()).flat_map(move |input| {
                    angles.clone().map(move |angle| model.response(input, angle))
                })
            });
            Ok(each.collect())
        };
        let own = responses(&point)?;
        let mut slopes = Matrix::zeros(2 * own.len(), point.len());
        for side in 0..point.len() {
            let moved = |sign: f64| {
                let mut moved = point.clone();
                moved[side] += sign * CENTRAL_DIFFERENCE_STEP;
                responses(&moved)
            };
            for (at, (above, below)) in moved(1.0)?.into_iter().zip(moved(-1.0)?).enumerate() {
                let slope = (above - below)
                    / (own[at] * 2.0 * CENTRAL_DIFFERENCE_STEP * RESPONSE_RESOLUTION);
                if slope.is_finite() {
                    (slopes[(2 * at, side)], slopes[(2 * at + 1, side)]) = (slope.re, slope.im);
                }
            }
        }
        let (confounded, alone) = groups(self.parameters(), &self.varying, &slopes)?;
        Ok(confounded.into_iter().chain(alone.into_iter().map(|at| vec![at])).collect())
    }
}

/// The number of octaves below the Nyquist frequency at which responses are compared.
const OCTAVE_COUNT: i32 = 12;
/// The step of their central differences, in half-widths of a range.
const CENTRAL_DIFFERENCE_STEP: f64 = 2e-4;

/// The equations decide which models are stable.
fn signals(records: &[Records]) -> Vec<ScaledRecords> {
    records
        .iter()
        .map(|it| ScaledRecords {
            parametrisation: Parametrisation::Free,
            ..ScaledRecords::new(it)
        })
        .collect()
}

fn regressions<'a>(
    equations: &Equations,
    signals: &'a [ScaledRecords],
) -> Result<Vec<Regression<'a>>> {
    sized("records", signals, equations.orders().len())?;
    let each = signals.iter().zip(equations.orders());
    each.map(|(signals, orders)| Regression::for_known_model(signals, orders)).collect()
}
