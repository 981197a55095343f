//! Searches the box for the values that fit best.

use nalgebra::DVector;

use crate::margins::MAX_STABLE_MODULUS;
use crate::numerics::parallel;
use crate::numerics::ranking::lowest_first;
use crate::numerics::vector::dot;
use crate::output_error::identify::comparison::Residual;
use crate::output_error::model::parametrisation::{Coordinates, Parametrisation};
use crate::output_error::model::regression::Regression;
use crate::output_error::proof::parameters::Evidence;
use crate::output_error::{Equations, Fit};
use crate::parameters::box_fit::{BoxFit, Linearisation, START_COUNT};
use crate::progress::Monitor;
use crate::{Error, Matrix, Result};

/// Each residual is normalised, so the tolerance is on the logarithm of its norm.
const BOX_FIT: BoxFit = BoxFit { damping: 1e-6, tolerance: 1e-9, max_iterations: 60 };
/// The maximum number of refits with new weights, to bring every output within its bound.
const MAX_REWEIGHTINGS: usize = 60;
/// The factor on the weight of an output that exceeds its bound, in each refit.
const WEIGHT_GROWTH: f64 = 1.05;

/// The values that leave the least product of the outputs' residuals.
#[derive(Debug, Clone)]
pub struct ParameterFit {
    /// One for each parameter.
    pub values: Vec<f64>,
    /// Their model of each output.
    pub fits: Vec<Fit>,
}

impl ParameterFit {
    /// Whether a model has a pole outside the unit circle, by more than rounding.
    pub fn is_unstable(&self) -> bool {
        self.fits.iter().any(|fit| fit.model.poles()[0].norm() > MAX_STABLE_MODULUS)
    }
}

pub(super) struct RecordFit<'a> {
    pub(super) equations: &'a Equations,
    /// The power of each output's residual in the product that is lowered.
    powers: Vec<f64>,
    /// What is added to each residual's energy there, so that no output decides alone.
    floors: Vec<f64>,
    pub(super) regressions: &'a [Regression<'a>],
}

impl<'a> RecordFit<'a> {
    pub(super) fn new(equations: &'a Equations, regressions: &'a [Regression<'a>]) -> Self {
        let floors = regressions.iter().map(|it| (f64::EPSILON * it.output_norm).powi(2)).collect();
        Self { equations, powers: vec![1.0; regressions.len()], floors, regressions }
    }

    fn residuals(&self, point: &[f64]) -> Result<Vec<Vec<f64>>> {
        let models = self.equations.models(&self.equations.values(point))?;
        let each = self.regressions.iter().zip(&models);
        Ok(each.map(|(regression, model)| Residual::new(regression, model).values).collect())
    }

    /// Returns the cost and each residual's weight in its linearisation, if the cost is finite.
    fn evaluate(&self, point: &[f64]) -> Option<(f64, Vec<f64>)> {
        let residuals = self.residuals(point).ok()?.into_iter().zip(&self.floors);
        let norms = residuals.map(|(residual, floor)| (dot(&residual, &residual) + floor).sqrt());
        let (terms, weights): (Vec<f64>, _) = (norms.zip(&self.powers))
            .map(|(norm, power)| (power * norm.ln(), power.sqrt() / norm))
            .unzip();
        let cost: f64 = terms.iter().sum();
        cost.is_finite().then_some((cost, weights))
    }

    /// The weighted residuals of all outputs, and their derivatives.
    pub(super) fn linearise(
        &self,
        point: &[f64],
        weights: &[f64],
    ) -> Result<(DVector<f64>, Matrix)> {
        let stacked = |point: &[f64]| -> Result<DVector<f64>> {
            let each = self.residuals(point)?.into_iter().zip(weights);
            let all = each.flat_map(|(own, weight)| own.into_iter().map(move |it| it * weight));
            Ok(DVector::from_vec(all.collect()))
        };
        let residual = stacked(point)?;
        let mut slopes = Matrix::zeros(residual.len(), point.len());
        for side in 0..point.len() {
            let (mut moved, step) = (point.to_vec(), self.equations.step().copysign(-point[side]));
            moved[side] += step;
            slopes.set_column(side, &((stacked(&moved)? - &residual) / step));
        }
        Ok((residual, slopes))
    }

    /// Each output's rms over its bound.
    pub(super) fn ratios(&self, fit: &ParameterFit, evidence: &[Evidence]) -> Vec<f64> {
        let each = fit.fits.iter().zip(self.regressions).zip(evidence);
        each.map(|((fit, regression), it)| fit.residual_rms / regression.rms(it.bound)).collect()
    }

    /// `best` if it keeps all bounds. Else the outputs that break theirs are given more weight,
    /// until a fit keeps them.
    pub(super) fn refit_within_bounds(
        &self,
        best: ParameterFit,
        evidence: &[Evidence],
        monitor: &Monitor,
    ) -> Result<ParameterFit> {
        let (mut search, mut fit) = (Self::new(self.equations, self.regressions), best.clone());
        search.floors = evidence.iter().map(|it| it.bound).collect();
        for _ in 0..MAX_REWEIGHTINGS {
            let ratios = self.ratios(&fit, evidence);
            if ratios.iter().all(|&it| it <= 1.0) {
                return Ok(fit);
            }
            for (power, ratio) in search.powers.iter_mut().zip(ratios) {
                *power *= if ratio > 1.0 { WEIGHT_GROWTH } else { WEIGHT_GROWTH.recip() };
            }
            fit = search.find_best_fit(vec![self.equations.point(&fit.values)], monitor)?;
        }
        Ok(best)
    }

    pub(super) fn find_best_fit(
        &self,
        probes: Vec<Vec<f64>>,
        monitor: &Monitor,
    ) -> Result<ParameterFit> {
        let ranked = parallel::map(true, probes, |point| Some((self.evaluate(&point)?.0, point)));
        let mut ranked: Vec<_> = ranked.into_iter().flatten().collect();
        lowest_first(&mut ranked, |(cost, _)| *cost);
        ranked.truncate(START_COUNT);
        let linearise = |point: &[f64]| {
            monitor.check()?;
            let Some((cost, weights)) = self.evaluate(point) else { return Ok(None) };
            let (residual, jacobian) = self.linearise(point, &weights)?;
            Ok(Some(Linearisation { cost, residual, jacobian }))
        };
        let minima =
            parallel::map(true, ranked, |(_, start)| BOX_FIT.minimise(start, None, linearise));
        let minima = minima.into_iter().collect::<Result<Vec<_>>>()?;
        let best = minima.iter().min_by(|a, b| a.cost.total_cmp(&b.cost));
        let values =
            self.equations.values(&best.ok_or_else(|| Error::overflow("the sampled model"))?.point);
        let each = self.equations.models(&values)?.into_iter().zip(self.regressions);
        let fits = each.map(|(model, regression)| {
            let residual = Residual::new(regression, &model);
            let energy = dot(&residual.values, &residual.values);
            Fit {
                residual_rms: regression.rms(energy),
                fit: regression.share_explained(energy),
                offset: residual.offset,
                rows: regression.rows(),
                others: Vec::new(),
                found_at: Coordinates(model.a().split_off(1), Parametrisation::Free),
                model,
            }
        });
        Ok(ParameterFit { fits: fits.collect(), values })
    }
}
