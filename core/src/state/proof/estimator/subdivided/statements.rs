//! The two things that are proved of a signal: the gain that it needs, and its envelope.

use std::sync::{Mutex, PoisonError};

use super::slack_schedule::{CellResult, Statement};
use crate::parameters::Cell;
use crate::state::model::physical::PhysicalPrior;
use crate::state::proof::candidates::Candidates;
use crate::state::proof::cell::CellModel;
use crate::state::proof::estimator::scenario::too_wide;
use crate::{Error, Matrix, Result, Setting, Weight};

/// The searched plants that get a proof of their own. The rest seldom need more.
const MAX_PROVED_PLANTS: usize = 6;
/// The largest factor on the slack of an output that stays far from its limit.
const MAX_SLACK_FACTOR: f64 = 10.0;

/// The box that the statements are about, with the searches that suggest its worst points.
pub(super) struct BoxProblem {
    pub setting: Setting,
    pub prior: PhysicalPrior,
    pub candidates: &'static dyn Candidates,
}

impl BoxProblem {
    fn model(&self, cell: &Cell, steps: usize) -> Option<CellModel<'_>> {
        CellModel::new(&self.setting, &self.prior, cell, steps)
    }

    fn model_at(&self, values: &[f64], steps: usize) -> Result<CellModel<'_>> {
        self.model(&Cell::point(values), steps)
            .ok_or_else(|| Error::overflow("the model's response"))
    }
}

/// `gain` times the signal meets the goal.
pub(super) struct Excites<'a> {
    problem: &'a BoxProblem,
    signal: &'a Matrix,
    goal: &'a Weight,
    pub gain: f64,
}

impl<'a> Excites<'a> {
    /// With the gain that the worst plants of a search need.
    pub fn searched(problem: &'a BoxProblem, signal: &'a Matrix, goal: &'a Weight) -> Result<Self> {
        let BoxProblem { setting, prior, .. } = problem;
        // Searching at the centre's own gain makes the result independent of the signal's scale.
        let gain = problem
            .model_at(&prior.cell().middle(), setting.steps)?
            .inequality(signal, goal)?
            .least_gain()?;
        let mut statement = Self { problem, signal, goal, gain };
        for member in problem
            .candidates
            .hardest(setting, goal, &(signal * gain))?
            .iter()
            .take(MAX_PROVED_PLANTS)
        {
            statement.raise(&prior.values(&member.point))?;
        }
        Ok(statement)
    }

    fn raise(&mut self, values: &[f64]) -> Result<()> {
        let needed = || {
            let inequality = self
                .problem
                .model_at(values, self.problem.setting.steps)?
                .inequality(self.signal, self.goal)?;
            if inequality.holds(self.gain)? { Ok(self.gain) } else { inequality.least_gain() }
        };
        let needed = needed().map_err(|error| match error {
            Error::PriorTooWide { .. } => error,
            _ => too_wide(error),
        });
        self.gain = self.gain.max(needed?);
        Ok(())
    }
}

impl Statement for Excites<'_> {
    fn examine(&self, cell: &Cell, slack: f64) -> CellResult {
        let Some(model) = self.problem.model(cell, self.problem.setting.steps) else {
            return CellResult::Unproved(None);
        };
        match model.inequality(self.signal, self.goal) {
            Ok(it) if it.holds(self.gain * (1.0 + slack)).unwrap_or(false) => CellResult::Holds,
            Ok(inequality) => CellResult::Unproved(model.efforts(Some(&inequality.sizes))),
            Err(_) => CellResult::Unproved(model.efforts(None)),
        }
    }

    /// With half the slack: a point that takes more would need very small cells around it.
    fn holds_at(&self, values: &[f64], slack: f64) -> bool {
        matches!(self.examine(&Cell::point(values), 0.5 * slack), CellResult::Holds)
    }

    fn admit(&mut self, values: &[f64]) -> Result<()> {
        self.raise(values)?;
        let BoxProblem { setting, prior, .. } = self.problem;
        let start = prior.member(prior.point(values), None)?;
        let scaled = self.signal * self.gain;
        let nearby =
            self.problem.candidates.hardest_near(setting, prior, self.goal, &scaled, start)?;
        self.raise(&prior.values(&nearby.point))
    }
}

/// No uncertain output peaks above the highest value of its row in `known`.
pub(super) struct StaysWithin<'a> {
    problem: &'a BoxProblem,
    signal: &'a Matrix,
    /// The envelope of the worst points found.
    pub known: Matrix,
    /// That of the cells that are proved. It does not depend on their order.
    proved: Mutex<Matrix>,
}

impl<'a> StaysWithin<'a> {
    /// With the envelope of the plants that peak highest in a search.
    pub fn searched(problem: &'a BoxProblem, signal: &'a Matrix) -> Result<Self> {
        let BoxProblem { setting, prior, .. } = problem;
        let (known, _) =
            problem.model_at(&prior.cell().middle(), setting.get_horizon())?.envelope(signal)?;
        let mut statement = Self { problem, signal, proved: Mutex::new(known.clone()), known };
        for member in problem.candidates.peaking_in(setting, prior, signal)? {
            statement.admit(&prior.values(&member.point))?;
        }
        Ok(statement)
    }

    pub fn into_envelope(self) -> Matrix {
        self.proved.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    /// An output that stays far from its limit gets more slack, since nothing hangs on it.
    fn allows(&self, bounds: &Matrix, slack: f64) -> bool {
        let outputs = self.problem.setting.outputs.iter().enumerate();
        outputs.filter(|(_, output)| output.uncertain).all(|(at, output)| {
            let peak = |envelope: &Matrix| envelope.row(at).max();
            let known = peak(&self.known);
            peak(bounds) <= known + slack * output.limit.clamp(known, MAX_SLACK_FACTOR * known)
        })
    }
}

impl Statement for StaysWithin<'_> {
    fn examine(&self, cell: &Cell, slack: f64) -> CellResult {
        let Some(model) = self.problem.model(cell, self.problem.setting.get_horizon()) else {
            return CellResult::Unproved(None);
        };
        match model.envelope(self.signal) {
            Ok((bounds, _)) if self.allows(&bounds, slack) => {
                let mut proved = self.proved.lock().unwrap_or_else(PoisonError::into_inner);
                *proved = proved.sup(&bounds);
                CellResult::Holds
            }
            Ok((_, sizes)) => CellResult::Unproved(model.efforts(Some(&sizes))),
            Err(_) => CellResult::Unproved(model.efforts(None)),
        }
    }

    fn holds_at(&self, values: &[f64], slack: f64) -> bool {
        let found = self
            .problem
            .model_at(values, self.problem.setting.get_horizon())
            .and_then(|model| model.envelope(self.signal));
        found.is_ok_and(|(bounds, _)| self.allows(&bounds, slack))
    }

    fn admit(&mut self, values: &[f64]) -> Result<()> {
        self.known = self.known.sup(
            &self
                .problem
                .model_at(values, self.problem.setting.get_horizon())?
                .envelope(self.signal)?
                .0,
        );
        Ok(())
    }
}
