//! Guaranteed intervals: contracts and halves the box until little is left outside the searched
//! ones.

use std::sync::{Mutex, PoisonError};

use super::contraction::Contraction;
use crate::numerics::interval::Interval;
use crate::numerics::subdivision::{Verdict, subdivide};
use crate::parameters::{Cell, IntervalKind};
use crate::progress::Monitor;
use crate::state::model::physical::PhysicalPrior;
use crate::{ParameterSet, Result};

/// The budget of cells. One is enough where the data determine every parameter well.
const CELL_BUDGET: usize = 600;
/// The fraction by which a cell may extend beyond a searched interval and be kept.
const WIDTH_TOLERANCE: f64 = 0.02;
/// The most contractions of one cell. They converge quadratically once it is small.
const MAX_CONTRACTIONS: usize = 30;
/// A cell is split when a contraction leaves more than this fraction of every side.
const MAX_CONTRACTION_RATIO: f64 = 0.85;
/// The number of undecided cells from which a failed search restarts.
const RESTART_POINT_COUNT: usize = 16;

pub(crate) struct Outer {
    pub kind: IntervalKind,
    /// A range for each parameter that holds every point that fits. `None` if no point does.
    pub ranges: Option<Vec<Interval>>,
    /// Some points from the cells that were not ruled out.
    pub open_points: Vec<Vec<f64>>,
}

/// The `searched` ranges are known to fit, so no work is spent within them. A smaller budget would
/// give wider ranges, never false ones.
pub(crate) fn bound(
    prior: &PhysicalPrior,
    set: &ParameterSet,
    searched: Option<&[Interval]>,
    monitor: &Monitor,
) -> Result<Outer> {
    let is_settled = |cell: &Cell| {
        let is_close = |(range, searched): (&Interval, &Interval)| {
            range.hull(*searched).width() <= (1.0 + WIDTH_TOLERANCE) * searched.width()
        };
        searched.is_some_and(|searched| cell.ranges().iter().zip(searched).all(is_close))
    };
    // A hull does not depend on the order in which the threads add to it.
    let hull: Mutex<Option<Vec<Interval>>> = Mutex::new(None);
    let keep = |cell: &Cell| {
        let mut hull = hull.lock().unwrap_or_else(PoisonError::into_inner);
        let ranges = hull.get_or_insert_with(|| cell.ranges().to_vec());
        ranges.iter_mut().zip(cell.ranges()).for_each(|(range, more)| *range = range.hull(*more));
    };
    let examine = |cell: &Cell| -> Verdict<Cell, ()> {
        let mut cell = cell.clone();
        let mut efforts = None;
        for _ in 0..MAX_CONTRACTIONS {
            let Some(enclosure) = prior.enclose(&cell) else { break };
            let sizes: Vec<f64> = enclosure.terms.iter().map(|it| set.weight().norm(it)).collect();
            efforts = enclosure.efforts(&sizes);
            let Some(contraction) = Contraction::new(&enclosure, set, prior.radius()) else {
                break;
            };
            let Some(left) = contract(&mut cell, &contraction) else { return Verdict::Cleared };
            if left > MAX_CONTRACTION_RATIO || is_settled(&cell) {
                break;
            }
        }
        match cell.halves(efforts.as_deref()) {
            Some(halves) if !is_settled(&cell) => Verdict::Split(halves),
            _ => {
                keep(&cell);
                Verdict::Kept
            }
        }
    };
    let cover = subdivide(vec![prior.cell()], CELL_BUDGET, monitor, examine)?;
    cover.open.iter().for_each(keep);
    let stride = cover.open.len().div_ceil(RESTART_POINT_COUNT).max(1);
    let open_points = cover.open.iter().step_by(stride).map(|cell| prior.point(&cell.middle()));
    Ok(Outer {
        kind: IntervalKind::Guaranteed,
        ranges: hull.into_inner().unwrap_or_else(PoisonError::into_inner),
        open_points: open_points.collect(),
    })
}

/// Cuts off what cannot fit. Gives the least share that is left of a side, or `None` if nothing is.
fn contract(cell: &mut Cell, contraction: &Contraction) -> Option<f64> {
    if contraction.is_empty() {
        return None;
    }
    let mut least = 1.0_f64;
    for variable in 0..cell.variables() {
        let [low, high] = [-1.0, 1.0].map(|sign| sign * contraction.bound(variable, sign));
        least = least.min(cell.restrict(variable, Interval { low, high })?);
    }
    Some(least)
}
