//! The interplay of search and proof, which ends in as tight an ellipsoid as the budget permits.

use crate::Result;
use crate::output_error::Coverage;
use crate::output_error::Ellipsoid;
use crate::output_error::identify::set::search::MemberSearch;
use crate::output_error::model::projection::ProjectedFit;
use crate::output_error::proof::set::Containment;
use crate::output_error::proof::set::MAX_PROVABLE_POLES;
use crate::output_error::proof::set::membership::Membership;
use crate::progress::Monitor;

/// The widths that are proved in turn, as multiples of the least ellipsoid around known members,
/// each with the fraction of the budget at which it ends. A proof starts from the boxes of the one
/// before, so the wide ones cost little, and leave a result if the budget runs out.
const STAGES: [(f64, f64); 5] = [(2.0, 1.0), (1.3, 1.0), (1.1, 0.6), (1.03, 0.2), (1.01, 0.12)];
/// A member that uses more than this fraction of a width's margin calls for a new candidate.
const MAX_MARGIN_FRACTION: f64 = 0.4;
/// The fraction of the budget for tightening an ellipsoid that contains an integrator. That mostly
/// means too many poles, and then no tightening bounds the response.
const UNBOUNDED_BUDGET_FRACTION: f64 = 0.2;
/// The largest number of times that counter-examples revise the candidate.
const MAX_REVISIONS: usize = 40;
/// The limit on revisions for orders that are seldom proved, where each costs a long search.
const MAX_HIGH_ORDER_REVISIONS: usize = 1;

/// The outcome for one [`Membership`], in normalised units.
pub(crate) struct Attempt {
    pub(crate) best: ProjectedFit,
    pub(crate) ellipsoid: Ellipsoid,
    pub(crate) coverage: Coverage,
    pub(crate) excess: f64,
    pub(crate) boxes: usize,
}

impl Attempt {
    /// The search starts from those `denominators` that are members'.
    pub(crate) fn new(
        membership: Membership,
        best: ProjectedFit,
        denominators: &[Vec<f64>],
        budget: usize,
        monitor: &Monitor,
    ) -> Result<Self> {
        let parametrisation = membership.regression.signals.parametrisation;
        let starts = denominators.iter().filter_map(|a| parametrisation.nearest(a));
        let seeds = starts.filter_map(|start| membership.section(start)).collect();
        let mut search = MemberSearch::new(membership, best, seeds, monitor)?;
        let na = membership.regression.orders.na();
        let mut cells = parametrisation.cover(na);
        let mut has_advanced = false;
        let mut proved = None;
        let mut boxes = 0;
        let mut revisions = 0;
        let max_revisions =
            if na > MAX_PROVABLE_POLES { MAX_HIGH_ORDER_REVISIONS } else { MAX_REVISIONS };
        let mut stages = STAGES.iter().peekable();
        while let Some(&&(excess, fraction)) = stages.peek() {
            let candidate = search.ellipsoid.widened(excess);
            let alarm = (1.0 + MAX_MARGIN_FRACTION * (excess - 1.0)) / excess;
            let claim = Containment { membership, ellipsoid: Some(&candidate), alarm };
            let is_enough = proved.is_some() && holds_integrator(&search.ellipsoid, na);
            let fraction =
                if is_enough { fraction.min(UNBOUNDED_BUDGET_FRACTION) } else { fraction };
            let left = ((fraction * budget as f64) as usize).saturating_sub(boxes);
            // A tighter proof halves each box about once across every side, so it would not end.
            if has_advanced && (3 * cells.len()) << (na - 1) > left {
                break;
            }
            let mut cover = claim.prove(cells, left, monitor)?;
            boxes += cover.examined;
            has_advanced = cover.is_proof();
            if has_advanced {
                proved = Some((claim.coverage(&cover), candidate, excess));
                stages.next();
            } else if cover.witnesses.is_empty() || revisions == max_revisions {
                break;
            } else {
                search.absorb(std::mem::take(&mut cover.witnesses), monitor)?;
                revisions += 1;
            }
            cells = cover.into_cells();
        }
        // Where the prior rules out every member, any ellipsoid holds them all.
        let proved = proved.filter(|_| search.has_members());
        let (coverage, ellipsoid, excess) =
            proved.unwrap_or((Coverage::Searched, search.ellipsoid, 1.0));
        // A better fit that turned up late may lie outside the prior, and so outside the proof.
        let ellipsoid = ellipsoid.widened(ellipsoid.distance(&search.best.parameters()).max(1.0));
        Ok(Self { best: search.best, ellipsoid, coverage, excess, boxes })
    }
}

/// Whether a(1) can vanish.
fn holds_integrator(ellipsoid: &Ellipsoid, na: usize) -> bool {
    1.0 + ellipsoid.centre()[..na].iter().sum::<f64>()
        <= ellipsoid.axes().rows(0, na).row_sum().norm()
}
