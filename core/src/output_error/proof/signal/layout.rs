//! The rows and the terms in which two models of one output are compared.

use std::ops::Range;

use super::loop_basis::LoopBasis;
use super::under_feedback::ClosedLoop;
use crate::experiment::settling::count_settling_steps;
use crate::output_error::model::nuisance::count_planned_regressors;
use crate::output_error::{ErrorFilter, ModelError, Orders, Problem};
use crate::{Complex, Infeasibility, Matrix, Result, positive};

/// Two models differ by N/p, with p = a·a′ and an N of na + nb terms for each input. A *probe* is
/// one input at one frequency of the goal; they are counted input by input.
pub(crate) struct Layout {
    pub(crate) orders: Orders,
    pub(crate) steps: usize,
    /// For how many steps after the last a limit on the output holds too.
    pub(crate) settling_steps: usize,
    /// The terms of the polynomial in time that a fit takes out: 1 for an offset, 2 for a trend.
    pub(crate) levels: usize,
    /// W. The models are compared on W·u, and its free responses are unknown too.
    pub(crate) filter: ErrorFilter,
    /// Δ at each frequency.
    pub(crate) differences: Vec<Complex>,
    /// For each probe two columns, the real and the imaginary part of √γ·N/|Ĝ| for each term of N.
    pub(crate) probes: Matrix,
    /// Under feedback, the region is the one denominator that stands for the prior.
    pub(crate) closed: Option<ClosedLoop>,
    /// Under feedback, the nuisance regressors, which are the same for every signal.
    pub(crate) loop_basis: Option<LoopBasis>,
    /// √γ.
    pub(crate) error: f64,
}

impl Layout {
    /// It has no probes yet.
    pub(crate) fn new(
        problem: &Problem,
        output: usize,
        closed: Option<ClosedLoop>,
    ) -> Result<Self> {
        let orders = problem.outputs[output].prior.orders().clone();
        let steps = problem.experiment.steps;
        let filter = problem.filters.get(output).copied().unwrap_or_default();
        let levels = count_planned_regressors(&problem.nuisances, filter)?;
        let unknowns = closed.as_ref().map_or(2 * orders.na(), ClosedLoop::order)
            + terms(&orders)
            + levels
            + filter.order();
        let needed = orders.skipped_rows() + unknowns;
        if steps < needed {
            return ModelError::TooFewSteps { output, steps, needed }.fail();
        }
        let compute_basis = |closed| {
            let basis = LoopBasis::new(closed, steps - orders.skipped_rows(), levels, filter);
            basis.ok_or_else(|| Infeasibility::LoopRounding.error())
        };
        let loop_basis = closed.as_ref().map(compute_basis).transpose()?;
        // A log with one row more is allowed more error, all of which may lie in the other rows.
        let longer = (steps + 1 - orders.skipped_rows()) as f64;
        Ok(Self {
            error: positive("disturbance.rms", problem.outputs[output].rms)? * longer.sqrt(),
            probes: Matrix::zeros(terms(&orders), 0),
            differences: Vec::new(),
            settling_steps: 0,
            orders,
            steps,
            levels,
            filter,
            closed,
            loop_basis,
        })
    }

    /// Returns the longest input lag plus the longest settling time of the models with these sets
    /// of poles. Fails if one of them does not settle.
    pub(crate) fn count_settling_steps(&self, pole_sets: &[Vec<Complex>]) -> Result<usize> {
        let longest_lag = self.orders.input_lags().map(|(_, lag)| lag).max().unwrap_or(0);
        pole_sets.iter().try_fold(0, |longest: usize, poles| {
            let steps = count_settling_steps(poles, self.steps)
                .ok_or(Infeasibility::NotSettling.error())?;
            Ok(longest.max(longest_lag + steps))
        })
    }

    /// The rows that are fitted.
    pub(crate) fn rows(&self) -> usize {
        self.steps - self.orders.skipped_rows()
    }

    /// The steps at which a limit on the output holds.
    pub(crate) fn horizon(&self) -> usize {
        self.steps + self.settling_steps
    }

    /// The order of p.
    pub(crate) fn order(&self) -> usize {
        2 * self.orders.na()
    }

    /// The terms of all inputs' N.
    pub(crate) fn terms(&self) -> usize {
        self.probes.nrows()
    }

    pub(crate) fn probe_count(&self) -> usize {
        self.probes.ncols() / 2
    }

    /// The index of a probe's frequency.
    pub(crate) fn frequency(&self, probe: usize) -> usize {
        probe % self.differences.len()
    }

    /// The steps of `input` that reach the fitted rows through its N.
    pub(crate) fn window(&self, input: usize) -> Range<usize> {
        let delay = self.orders.nk()[input];
        let longest_lag = delay + self.orders.nb()[input] - 1;
        self.orders.skipped_rows() + self.orders.na() - longest_lag..self.steps - delay
    }

    /// For each term of the N of `input`, a power of Δ and one of z. The powers of Δ stop at the
    /// order of p, since higher ones are nearly dependent.
    pub(crate) fn powers(
        &self,
        input: usize,
    ) -> impl Iterator<Item = (usize, usize)> + Clone + use<> {
        powers(&self.orders, input)
    }
}

pub(crate) fn terms(orders: &Orders) -> usize {
    orders.nb().iter().map(|nb| orders.na() + nb).sum()
}

pub(super) fn powers(
    orders: &Orders,
    input: usize,
) -> impl Iterator<Item = (usize, usize)> + Clone + use<> {
    let order = 2 * orders.na();
    let terms = 0..orders.na() + orders.nb()[input];
    terms.map(move |term| (term.min(order), term.saturating_sub(order)))
}
