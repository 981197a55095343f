//! The subdivision driver, and its breadth-first policy: a claim holds on a region if it holds on
//! every cell of a cover.

use std::collections::VecDeque;

use crate::Result;
use crate::numerics::parallel;
use crate::progress::{Monitor, Stage};

/// The cells of one breadth-first round. It is fixed, so no result depends on the thread count.
const BATCH_SIZE: usize = 64;

/// Runs a subdivision in rounds, and returns the number of examined cells.
///
/// Each round runs `examine` on a `batch` of cells in parallel. Then `select_batch` receives the
/// outcomes in order, and the count so far. It updates `state`, and returns the next batch, which
/// is empty at the end. `budget` is only the total of the progress reports.
pub(crate) fn run_subdivision<State: Sync, Cell: Send, Outcome: Send>(
    state: &mut State,
    mut batch: Vec<Cell>,
    budget: Option<usize>,
    monitor: &Monitor,
    examine: impl Fn(&State, Cell) -> Outcome + Send + Sync,
    mut select_batch: impl FnMut(&mut State, Vec<Outcome>, usize) -> Vec<Cell>,
) -> Result<usize> {
    let mut examined_count = 0;
    while !batch.is_empty() {
        let reported_count = budget.map_or(examined_count, |budget| budget.min(examined_count));
        monitor.report(Stage::Subdividing, reported_count, budget)?;
        examined_count += batch.len();
        let outcomes =
            parallel::map(true, batch, |cell| monitor.check().map(|()| examine(state, cell)));
        batch = select_batch(state, outcomes.into_iter().collect::<Result<_>>()?, examined_count);
    }
    Ok(examined_count)
}

/// What the examination of one cell shows.
pub(crate) enum Verdict<Cell, Witness> {
    /// The cell holds nothing that this claim, or a stronger one, is about.
    Cleared,
    /// The claim holds on the cell. A stronger claim would have to look at it again.
    Kept,
    /// Nothing is shown yet, and these two cells cover it.
    Split([Cell; 2]),
    /// The cell holds a counter-example.
    Refuted(Witness),
}

/// Where a subdivision ended. The kept and the open cells cover all that was not cleared.
pub(crate) struct Cover<Cell, Witness> {
    /// The cells on which the claim holds.
    pub(crate) kept: Vec<Cell>,
    /// The cells that are refuted, or that were not reached.
    pub(crate) open: Vec<Cell>,
    /// The counter-examples.
    pub(crate) witnesses: Vec<Witness>,
    /// How many cells were examined.
    pub(crate) examined: usize,
}

impl<Cell, Witness> Cover<Cell, Witness> {
    /// Whether the claim holds everywhere.
    pub(crate) fn is_proof(&self) -> bool {
        self.open.is_empty()
    }

    /// The cells from which to go on, with this claim or another. The open ones come first.
    pub(crate) fn into_cells(mut self) -> Vec<Cell> {
        self.open.append(&mut self.kept);
        self.open
    }
}

/// Examines `cells` and their halves in parallel, breadth first. It ends when none is left, soon
/// after a counter-example, or after `budget` cells.
pub(crate) fn subdivide<Cell: Send + Sync, Witness: Send>(
    cells: Vec<Cell>,
    budget: usize,
    monitor: &Monitor,
    examine: impl Fn(&Cell) -> Verdict<Cell, Witness> + Send + Sync,
) -> Result<Cover<Cell, Witness>> {
    let mut queue = VecDeque::from(cells);
    let mut cover = Cover { kept: vec![], open: vec![], witnesses: vec![], examined: 0 };
    let mut select_batch = |_: &mut (), outcomes: Vec<_>, examined_count: usize| {
        for outcome in outcomes {
            match outcome {
                (Verdict::Cleared, _) => {}
                (Verdict::Kept, cell) => cover.kept.push(cell),
                (Verdict::Split(halves), _) => queue.extend(halves),
                (Verdict::Refuted(witness), cell) => {
                    cover.witnesses.push(witness);
                    cover.open.push(cell);
                }
            }
        }
        let remaining_count = if cover.witnesses.is_empty() { budget - examined_count } else { 0 };
        queue.drain(..BATCH_SIZE.min(queue.len()).min(remaining_count)).collect()
    };
    let batch = select_batch(&mut (), Vec::new(), 0);
    let examine = |_: &(), cell| (examine(&cell), cell);
    cover.examined = run_subdivision(&mut (), batch, Some(budget), monitor, examine, select_batch)?;
    cover.open.extend(queue);
    Ok(cover)
}

#[cfg(test)]
#[test]
fn proves_refutes_or_runs_out() {
    // The claim is x·(1 − x) ≤ level on [0, 1], where the maximum is 1/4.
    let attempt = |level: f64, budget| {
        let examine = |&[low, high]: &[f64; 2]| match 0.5 * (low + high) {
            _ if high * (1.0 - low) <= level => Verdict::Kept,
            middle if middle * (1.0 - middle) > level => Verdict::Refuted(middle),
            middle => Verdict::Split([[low, middle], [middle, high]]),
        };
        subdivide(vec![[0.0, 1.0]], budget, &Monitor::default(), examine).unwrap()
    };
    assert!(attempt(0.251, 1000).is_proof());
    let refuted = attempt(0.249, 1000);
    assert!(!refuted.is_proof() && refuted.witnesses == [0.5]);
    let unfinished = attempt(0.25, 100);
    assert!(!unfinished.is_proof() && unfinished.witnesses.is_empty());
    assert_eq!(unfinished.examined, 100);
    assert_eq!(unfinished.into_cells().iter().map(|[low, high]| high - low).sum::<f64>(), 1.0);
}
