//! Bounds on a maximum by subdivision. Where a proof of a fixed claim can end undecided, this
//! always ends with a true bound, and more boxes only make it tighter.

use std::cmp::Ordering;
use std::collections::binary_heap::{BinaryHeap, PeekMut};

use crate::Result;
use crate::numerics::subdivision::run_subdivision;
use crate::progress::Monitor;

/// Nodes split between two looks at the outcome. It is fixed, so that no result depends on the
/// number of threads.
const BATCH_SIZE: usize = 16;
/// The gap between the bound and a value that is attained, at which more boxes never pay.
const DEFAULT_GAP: f64 = 0.002;
/// The gap that is accepted grows by this much over the budget, as the last percent costs most.
const GAP_GROWTH: f64 = 0.03;
/// How many times the budget may be spent on deciding a claim. A bound that one run has proved is
/// then proved by the next as well, though rounding may lead that to other boxes.
const CLAIM_BUDGET_FACTOR: usize = 2;

/// A part of the region, with what is known of the function on it.
pub(crate) trait BoundedNode: Send + Sync {
    /// An upper bound on the function there. It is never NaN.
    fn bound(&self) -> f64;

    /// A value that the function takes somewhere in the region, or zero.
    fn attained(&self) -> f64;
}

/// How hard to try.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    /// The budget of pieces to examine.
    pub(crate) boxes: usize,
    /// A value that the maximum is claimed not to pass.
    pub(crate) claim: Option<f64>,
    /// The gap that is accepted from the start.
    pub(crate) gap: f64,
}

/// Nodes that cover the region.
pub(crate) struct Partition<P> {
    pub(crate) pieces: Vec<P>,
    /// How many were examined on the way.
    pub(crate) examined: usize,
}

impl<P: BoundedNode> Partition<P> {
    /// An upper bound on the maximum.
    pub(crate) fn bound(&self) -> f64 {
        self.pieces.iter().map(P::bound).fold(0.0, f64::max)
    }

    /// The same if it is finite, or else what is left of 1 by each `share` that has no bound.
    pub(crate) fn finite_bound(&self, share: impl Fn(&P) -> f64) -> Result<f64, f64> {
        let open = self.pieces.iter().filter(|it| it.bound().is_infinite()).map(share);
        Some(self.bound())
            .filter(|it| it.is_finite())
            .ok_or_else(|| (1.0 - open.sum::<f64>()).max(0.0))
    }
}

/// Replaces the pieces with the highest bounds by those that `split` covers them with, until the
/// bound is close to a value that is `attained`, or the budget is spent.
pub(crate) fn bound_maximum<P: BoundedNode>(
    root: P,
    attained: f64,
    effort: Effort,
    monitor: &Monitor,
    split: impl Fn(&P) -> Vec<P> + Send + Sync,
) -> Result<Partition<P>> {
    let (mut attained, mut pieces, mut examined) = (attained, BinaryHeap::new(), 0);
    let mut select_batch = |_: &mut (), splits: Vec<Vec<P>>, _| {
        for node in splits.into_iter().flatten() {
            examined += 1;
            attained = attained.max(node.attained());
            pieces.push(ByBound(node));
        }
        let level = effort.level(attained, examined);
        let pop_above_level = || {
            let top = pieces.peek_mut().filter(|top| top.0.bound() > level)?;
            Some(PeekMut::pop(top).0)
        };
        std::iter::from_fn(pop_above_level).take(BATCH_SIZE).collect()
    };
    let batch = select_batch(&mut (), vec![vec![root]], 0);
    run_subdivision(&mut (), batch, None, monitor, |_, node| split(&node), select_batch)?;
    Ok(Partition { pieces: pieces.into_iter().map(|node| node.0).collect(), examined })
}

impl Effort {
    pub(crate) fn new(boxes: usize, claim: Option<f64>) -> Self {
        Self { boxes, claim, gap: DEFAULT_GAP }
    }

    /// The bound that is good enough by now.
    fn level(&self, attained: f64, examined: usize) -> f64 {
        let spent = examined as f64 / self.boxes as f64;
        let close = attained * (1.0 + self.gap + GAP_GROWTH * spent);
        let enough = if examined < self.boxes { close } else { f64::INFINITY };
        let is_open =
            |&claim: &f64| attained < claim && examined / CLAIM_BUDGET_FACTOR < self.boxes;
        self.claim.filter(is_open).map_or(enough, |claim| claim.min(enough))
    }
}

struct ByBound<P>(P);

impl<P: BoundedNode> Ord for ByBound<P> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.bound().total_cmp(&other.0.bound())
    }
}

impl<P: BoundedNode> PartialOrd for ByBound<P> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<P: BoundedNode> PartialEq for ByBound<P> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<P: BoundedNode> Eq for ByBound<P> {}

#[cfg(test)]
mod tests {
    use super::*;

    /// An interval for x·(1 − x), whose maximum on [0, 1] is 1/4.
    struct Interval(f64, f64);

    impl BoundedNode for Interval {
        fn bound(&self) -> f64 {
            self.1 * (1.0 - self.0)
        }

        fn attained(&self) -> f64 {
            self.0 * (1.0 - self.0)
        }
    }

    #[test]
    fn the_bound_is_true_on_any_budget_and_settles_a_claim() {
        let bound = |boxes, claim| {
            let split = |&Interval(low, high): &Interval| {
                vec![Interval(low, 0.5 * (low + high)), Interval(0.5 * (low + high), high)]
            };
            let effort = Effort::new(boxes, claim);
            let found = bound_maximum(Interval(0.0, 1.0), 0.0, effort, &Monitor::default(), split);
            found.unwrap().bound()
        };
        assert_eq!(bound(1, None), 1.0);
        assert!((0.26..0.5).contains(&bound(10, None)));
        assert!((0.2502..0.251).contains(&bound(10_000, None)));
        assert!((0.25..=0.2501).contains(&bound(10_000, Some(0.2501))));
        assert!(bound(10_000, Some(0.2499)) > 0.25);
    }
}
