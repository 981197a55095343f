//! Proves a statement on the whole box, as tightly as a budget of cells allows.
//!
//! The statement asks for some share more than the worst point that is known. That share rises as
//! the budget is spent, and the cells that are already proved stay so.

use std::sync::Arc;

use crate::Result;
use crate::error::ParameterError;
use crate::numerics::subdivision::{Verdict, subdivide};
use crate::parameters::Cell;
use crate::progress::{Monitor, Observer, Progress};

/// Each slack over what the worst known plant requires, with the fraction of the budget up to which
/// it is tried.
const SLACK_SCHEDULE: [(f64, f64); 9] = [
    (0.001, 0.001),
    (0.005, 0.002),
    (0.01, 0.004),
    (0.02, 0.01),
    (0.04, 0.025),
    (0.08, 0.08),
    (0.15, 0.25),
    (0.4, 0.5),
    (1.0, 1.0),
];
/// The bisections between two tests of a failing cell's midpoint. A test costs half a cell.
const MIDPOINT_TEST_PERIOD: usize = 4;

/// What an examination shows.
pub(super) enum CellResult {
    Holds,
    /// With how much halving each side would help, if that is known.
    Unproved(Option<Vec<f64>>),
}

/// A statement about every plant of a prior. It only ever gets weaker.
pub(super) trait Statement: Sync {
    /// Whether it holds on `cell`, when it is weakened by the share `slack`.
    fn examine(&self, cell: &Cell, slack: f64) -> CellResult;

    /// Whether it holds at the point with these `values`.
    fn holds_at(&self, values: &[f64], slack: f64) -> bool;

    /// Weakens it until it holds at that point with no slack.
    fn admit(&mut self, values: &[f64]) -> Result<()>;
}

/// The slack with which `statement` is proved on the `whole` box.
pub(super) fn prove(
    statement: &mut impl Statement,
    whole: Cell,
    budget: usize,
    monitor: &Monitor,
) -> Result<f64> {
    let mut open = vec![whole];
    let mut examined = 0;
    for (slack, share) in SLACK_SCHEDULE {
        let allowed = (share * budget as f64).ceil() as usize;
        while examined < allowed {
            let counter = Counter { monitor: monitor.clone(), before: examined, budget };
            let examine = |cell: &Cell| verdict(statement, cell, slack);
            let cover =
                subdivide(open, allowed - examined, &Monitor::new(Arc::new(counter)), examine)?;
            examined += cover.examined;
            if cover.is_proof() {
                // A cell whose examination was cancelled counts as unproved, so this is a proof.
                return Ok(slack);
            }
            for values in cover.witnesses {
                if !statement.holds_at(&values, slack) {
                    statement.admit(&values)?;
                }
            }
            open = cover.open;
        }
    }
    monitor.check()?;
    let share = (1.0 - open.iter().map(Cell::share).sum::<f64>()).max(0.0);
    ParameterError::OutOfCells { cells: examined, share }.fail()
}

fn verdict(statement: &impl Statement, cell: &Cell, slack: f64) -> Verdict<Cell, Vec<f64>> {
    let CellResult::Unproved(efforts) = statement.examine(cell, slack) else {
        return Verdict::Cleared;
    };
    let is_tested = cell.depth().is_multiple_of(MIDPOINT_TEST_PERIOD);
    match cell.halves(efforts.as_deref()) {
        Some(halves) if !is_tested || statement.holds_at(&cell.middle(), slack) => {
            Verdict::Split(halves)
        }
        _ => Verdict::Refuted(cell.middle()),
    }
}

/// Counts the cells of several subdivisions as one.
struct Counter {
    monitor: Monitor,
    before: usize,
    budget: usize,
}

impl Observer for Counter {
    fn progress(&self, progress: &Progress) {
        // A cancellation shows in the check that follows.
        self.monitor.report(progress.stage, self.before + progress.done, Some(self.budget)).ok();
    }

    fn is_cancelled(&self) -> bool {
        self.monitor.is_cancelled()
    }
}
