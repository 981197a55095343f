//! The proof that an ellipsoid holds every model that fits, by subdivision of the denominators.

pub(crate) mod certificate;
#[cfg(test)]
pub(crate) mod containment_check;
mod enclosure;
pub(crate) mod membership;

use crate::Result;
use crate::numerics::least_squares::solve_in_ball;
use crate::numerics::subdivision::{Cover, Verdict, subdivide};
use crate::numerics::vector::add_multiple;
use crate::output_error::model::parametrisation::Coordinates;
use crate::output_error::model::projection::{ProjectedFit, eliminate_numerators};
use crate::output_error::model::regression::Regression;
use crate::output_error::{DenominatorBox, Ellipsoid, Orders, Prior, Quantity};
use crate::progress::Monitor;
use certificate::Certificate;
use enclosure::is_enclosed;
use membership::Membership;

/// The default budget, in rows times passes over them. It stands for a few seconds of one core.
const WORK_BUDGET: usize = 12_000_000_000;
/// What a box costs besides its passes over the records, in rows.
const OVERHEAD_ROWS: usize = 300;
/// The default budget has at least this many boxes, however long the records are.
const MIN_BOXES: usize = 1500;
/// `MIN_BOXES` halves with each further pole, since only a prior then lets a proof end.
pub(crate) const MAX_PROVABLE_POLES: usize = 5;
/// The maximum number of contractions of a box to a prior before it is examined.
const MAX_CONTRACTIONS: usize = 20;

/// Settings for [`ModelSet::new`](crate::output_error::ModelSet::new).
#[derive(Debug, Clone, Default)]
pub struct SetOptions {
    /// What was known before. Only its denominators are used.
    pub prior: Option<Prior>,
    /// The most boxes that a proof may examine. The default depends on the orders and the rows.
    pub boxes: Option<usize>,
    /// Hears of the progress, and may cancel.
    pub monitor: Monitor,
}

impl SetOptions {
    pub(crate) fn budget(&self, regression: &Regression) -> usize {
        let na = regression.orders.na();
        let columns = regression.orders.parameters() + 2;
        let passes = 4 * columns * (columns + na) + (1 << na) * (na + 2) * (4 + columns / 2);
        let affordable = WORK_BUDGET / (passes * (regression.rows() + OVERHEAD_ROWS));
        self.boxes.unwrap_or(affordable.max(MIN_BOXES >> na.saturating_sub(MAX_PROVABLE_POLES)))
    }

    pub(crate) fn checked_prior(&self, orders: &Orders) -> Result<Option<&Prior>> {
        let poles = self.prior.as_ref().map_or(orders.na(), |prior| prior.orders().na());
        Quantity::Poles.exactly(poles, orders.na())?;
        Ok(self.prior.as_ref())
    }
}

/// What an ellipsoid is known to hold.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, schemars::JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum Coverage {
    /// Every model that fits: every stable one, if that is assumed.
    Proved,
    /// Every stable model that fits and has a denominator of the prior.
    ProvedWithinPrior,
    /// The models that a search found. Others may lie outside.
    Searched,
}

/// That all members lie in an ellipsoid, or, without one, that there are none.
pub(crate) struct Containment<'a> {
    pub(crate) membership: Membership<'a>,
    pub(crate) ellipsoid: Option<&'a Ellipsoid>,
    /// A member farther than this from the ellipsoid's centre counts as a counter-example. Below 1,
    /// it spares the many boxes that a member just inside the surface would take.
    pub(crate) alarm: f64,
}

impl Containment<'_> {
    pub(crate) fn prove(
        &self,
        cells: Vec<DenominatorBox>,
        budget: usize,
        monitor: &Monitor,
    ) -> Result<Cover<DenominatorBox, ProjectedFit>> {
        subdivide(cells, budget, monitor, |cell| self.examine(cell))
    }

    /// What the ellipsoid is known to hold, after this `cover`.
    pub(crate) fn coverage(&self, cover: &Cover<DenominatorBox, ProjectedFit>) -> Coverage {
        match self.membership.prior {
            _ if !cover.is_proof() => Coverage::Searched,
            Some(_) => Coverage::ProvedWithinPrior,
            None => Coverage::Proved,
        }
    }

    fn examine(&self, cell: &DenominatorBox) -> Verdict<DenominatorBox, ProjectedFit> {
        let Membership { regression, bound, prior } = self.membership;
        let Some(cell) = &prior.map_or(Some(cell.clone()), |prior| trimmed(cell, prior)) else {
            return Verdict::Cleared;
        };
        let centre = cell.centre();
        let certificate = Certificate::new(regression, cell, &centre, bound);
        let separations = certificate.separations();
        if certificate.is_emptied_by(&separations[0]) {
            return Verdict::Cleared;
        }
        if self.ellipsoid.is_some_and(|around| is_enclosed(&certificate, &separations[0], around)) {
            return Verdict::Kept;
        }
        match self.member_near(cell, &certificate).filter(|member| self.is_refuted_by(member)) {
            Some(member) => Verdict::Refuted(member),
            None => Verdict::Split(cell.halves(certificate.widest_side(&separations))),
        }
    }

    /// The box's centre if it is a member's denominator, or else a better point near it. The set
    /// can be so thin that the centres alone would take long to hit it.
    fn member_near(
        &self,
        cell: &DenominatorBox,
        certificate: &Certificate,
    ) -> Option<ProjectedFit> {
        let terms = self.membership.regression.numerator_terms();
        let parametrisation = self.membership.regression.signals.parametrisation;
        let mut a = certificate.centre.to_vec();
        let (residual, by_denominator) = eliminate_numerators(&certificate.triangle, terms);
        if residual.norm_squared() <= self.membership.bound {
            let middle = parametrisation.adopt(Coordinates::from_box(cell))?;
            let section = ProjectedFit::from_triangle(middle, a, &certificate.triangle, terms);
            return section.filter(|section| self.membership.admits(&section.a));
        }
        let by_side = by_denominator * &certificate.half_edges;
        let step = solve_in_ball(&by_side, &residual, 1.0)?;
        if (residual + by_side * &step).norm_squared() > self.membership.bound {
            return None;
        }
        add_multiple(&mut a[1..], 1.0, (&certificate.half_edges * step).as_slice());
        self.membership.section(parametrisation.nearest(&a)?)
    }

    fn is_refuted_by(&self, member: &ProjectedFit) -> bool {
        self.ellipsoid.is_none_or(|ellipsoid| self.membership.reach(member, ellipsoid) > self.alarm)
    }
}

/// `cell` without the halves that miss `prior`, which costs no pass over the records.
fn trimmed(cell: &DenominatorBox, prior: &Prior) -> Option<DenominatorBox> {
    let mut cell = cell.clone();
    for _ in 0..MAX_CONTRACTIONS {
        let before = cell.clone();
        for side in 0..cell.sides().len() {
            let [lower, upper] = cell.halves(side);
            match [prior.misses(&lower), prior.misses(&upper)] {
                [true, true] => return None,
                [true, false] => cell = upper,
                [false, true] => cell = lower,
                [false, false] => {}
            }
        }
        if cell == before {
            break;
        }
    }
    Some(cell)
}
