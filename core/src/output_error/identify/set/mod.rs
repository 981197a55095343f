//! The set of all models that fit, and an ellipsoid that is proved to hold it.

mod findings;
mod search;
mod tightening;

use crate::output_error::proof::set::Containment;
use crate::output_error::proof::set::certificate;
use crate::output_error::proof::set::membership::Membership;
use crate::output_error::{Coverage, SetOptions};
pub use findings::Finding;
use tightening::Attempt;

use crate::output_error::identify::descent::{Precision, descend};
use crate::output_error::identify::starts::fit_after_cancellation;
use crate::output_error::model::basis::RegressionBasis;
use crate::output_error::model::projection::ProjectedFit;
use crate::output_error::model::regression::MAX_ROUNDING_FRACTION;
use crate::output_error::model::regression::{Regression, ScaledRecords};
use crate::output_error::{Ellipsoid, Fit, ModelError, Orders, Records};
use crate::progress::Monitor;
use crate::{Error, Result, positive};

/// The largest number of poles of a set that gets an extra numerator term.
const MAX_POLES_WITH_EXTRA_TERM: usize = 2;
/// If no fit meets the bound, the budget divided by this goes into a global search for one.
const FALLBACK_BUDGET_DIVISOR: usize = 8;
/// A bound is raised to this many times the allowance for rounding, or no proof could end.
const MIN_ROUNDING_MULTIPLE: f64 = 100.0;
/// A bound must exceed the lowest energy by this factor, or the set has no interior.
const MIN_BOUND_RATIO: f64 = 1.0 + 1e-6;

/// An ellipsoid around the stable models that leave an output error within a bound.
#[derive(Debug, Clone)]
pub struct ModelSet {
    /// The best fit, which is in the ellipsoid. The proof may have found a better one than it got.
    pub fit: Fit,
    /// The ellipsoid of θ.
    pub ellipsoid: Ellipsoid,
    /// What it is known to hold.
    pub coverage: Coverage,
    /// How many times wider it is than the least ellipsoid around the members that were found.
    pub excess: f64,
    /// How many boxes of denominators were examined.
    pub boxes: usize,
    /// What the user should know about the set.
    pub findings: Vec<Finding>,
    /// The orders with an extra term and their ellipsoid, if the set was made for those. Then
    /// `coverage` is about it, and `ellipsoid` is its part without that term.
    pub wider: Option<(Orders, Ellipsoid)>,
}

impl ModelSet {
    /// The set for the orders of `fit`, and an output error of at most `rms` over the fitted rows.
    pub fn new(records: &Records, fit: &Fit, rms: f64, options: &SetOptions) -> Result<Self> {
        let monitor = &options.monitor;
        let signals = ScaledRecords::new(records);
        let regression = Regression::new(&signals, fit.model.orders())?;
        let prior = options.checked_prior(&regression.orders)?;
        let budget = options.budget(&regression);
        let best = fit.coordinates().and_then(|start| ProjectedFit::new(&regression, start));
        let best = best.ok_or_else(|| Error::overflow("the fit"))?;
        let bound =
            raise_above_rounding(&regression, &best, regression.energy(positive("rms", rms)?));
        let everywhere = Membership { regression: &regression, bound, prior: None };
        let best = find_fit_within_bound(
            everywhere,
            best,
            rms,
            budget / FALLBACK_BUDGET_DIVISOR,
            monitor,
        )?;

        let cancellation = findings::cancellation(everywhere, &best, monitor)?;
        let mut denominators = vec![best.a.clone()];
        denominators.extend(fit.others.iter().filter(|a| a.len() == best.a.len()).cloned());
        denominators.extend(cancellation.iter().flat_map(|found| found.denominators.clone()));
        denominators.extend(prior.map(|prior| prior.nominal().a()));
        let mut findings: Vec<_> = cancellation.into_iter().map(|found| found.finding).collect();

        let mut attempt = Attempt::new(everywhere, best, &denominators, budget, monitor)?;
        let mut boxes = attempt.boxes;
        if attempt.coverage == Coverage::Searched && prior.is_some() {
            let within = Membership { prior, ..everywhere };
            let second =
                Attempt::new(within, attempt.best.clone(), &denominators, budget, monitor)?;
            boxes += second.boxes;
            if second.coverage != Coverage::Searched {
                attempt = second;
            }
        }
        if prior.is_some_and(|prior| !prior.holds_denominator(&attempt.best.a)) {
            findings.push(Finding::FitOutsidePrior);
        }
        Ok(Self {
            fit: Fit::from_projection(&regression, &attempt.best)?,
            ellipsoid: attempt.ellipsoid.rescaled(&regression.units())?,
            coverage: attempt.coverage,
            excess: attempt.excess,
            boxes,
            findings,
            wider: None,
        })
    }

    /// The same for orders that came from the data, and so may be a little off: the set is made for
    /// [one more term](Orders::with_extra_term). That is left out if the records cannot carry it,
    /// or if `fit` has a weak pole or a third one: with it, the term could form a cancelling pair.
    pub fn with_extra_term(
        records: &Records,
        fit: &Fit,
        rms: f64,
        options: &SetOptions,
    ) -> Result<Self> {
        let own = fit.model.orders();
        let signals = ScaledRecords::new(records);
        let wider = own.with_extra_term().and_then(|orders| Regression::new(&signals, &orders));
        let is_due = fit.residual_rms < rms && own.na() <= MAX_POLES_WITH_EXTRA_TERM;
        let Some(wider) = wider.ok().filter(|_| is_due) else {
            return Self::new(records, fit, rms, options);
        };
        // On fewer rows, the error may still have all of its energy.
        let wider_rms = rms * (fit.rows as f64 / wider.rows() as f64).sqrt().max(1.0);
        let lower = fit_after_cancellation(&wider, &options.monitor)?;
        if lower.is_some_and(|(_, lower)| lower.energy <= wider.energy(wider_rms)) {
            return Self::new(records, fit, rms, options);
        }
        let known = fit.others.iter().cloned().chain([fit.model.a()]);
        let hints: Vec<_> = known.filter_map(|a| signals.parametrisation.nearest(&a)).collect();
        let wider_fit = Fit::with_hints(&wider, &hints, &options.monitor)?;
        let set = Self::new(records, &wider_fit, wider_rms, options)?;
        // A set that is only searched, or proved within a prior, may have missed the smaller fit.
        let distance = set.ellipsoid.distance(fit.model.padded_to(&wider.orders)?.parameters());
        let whole = set.ellipsoid.widened((distance * MIN_BOUND_RATIO).max(1.0));
        Ok(Self {
            fit: fit.clone(),
            ellipsoid: whole.slice(&own.places_in(&wider.orders)?)?,
            wider: Some((wider.orders, whole)),
            ..set
        })
    }
}

/// Raises a `bound` that is lost in rounding, as for data without noise. A larger bound is sound.
fn raise_above_rounding(regression: &Regression, best: &ProjectedFit, bound: f64) -> f64 {
    let allowance =
        certificate::allowance(regression, &RegressionBasis::new(regression, &best.a), 0.0);
    bound.max(
        (MIN_ROUNDING_MULTIPLE * allowance)
            .min(MAX_ROUNDING_FRACTION * regression.output_norm)
            .powi(2),
    )
}

/// `best` if it meets the bound, or else a better fit that subdivision finds.
fn find_fit_within_bound(
    membership: Membership,
    mut best: ProjectedFit,
    rms: f64,
    budget: usize,
    monitor: &Monitor,
) -> Result<ProjectedFit> {
    let Membership { regression, bound, .. } = membership;
    if best.energy > bound {
        let claim = Containment { membership, ellipsoid: None, alarm: 1.0 };
        let whole = regression.signals.parametrisation.cover(regression.orders.na());
        if let Some(member) = claim.prove(whole, budget, monitor)?.witnesses.pop() {
            best = descend(regression, member, Precision::FINE);
        }
    }
    if MIN_BOUND_RATIO * best.energy > bound {
        return ModelError::BoundTooSmall { rms, least_rms: regression.rms(best.energy) }.fail();
    }
    Ok(best)
}
