//! The parts that a config chooses, for output-error models. Only the defaults serve those, and
//! `scenario` for equations.

use crate::design::proof::verdict::Guarantee;
use crate::design::search::optimiser::FiniteTime;
use crate::output_error::{Component, ModelError, Problem, design};
use crate::state::design::{Design, Designer};
use crate::state::proof::estimator::{BoxStrategy, Request, check_cell_budget};
use crate::{GammaBoundEstimator, Matrix, Result};

impl Designer<'_> {
    /// As [`plan`](Self::plan), for output-error models. The ε that is guaranteed is the problem's
    /// `response` times the guarantee's `goal_multiple`.
    ///
    /// ```
    /// # #[cfg(feature = "clarabel")] {
    /// use tarex_core::output_error::{Prior, Problem, Sensor, TransferModel, band_frequencies};
    /// use tarex_core::{Experiment, bounds::GuaranteeKind, design::Designer};
    ///
    /// let lag = TransferModel::new(&[1.0, -0.9], &[vec![0.2]], &[1])?;
    /// let prior = Prior::from_ranges(lag, vec![-0.92, 0.16], vec![-0.88, 0.24])?;
    /// let sensor = Sensor::new(prior, 0.05);
    /// let goal = band_frequencies([0.01, 0.5])?;
    /// let problem = Problem::new(vec![sensor], goal, 0.05, Experiment::new(200, 0.1)?);
    /// let design = Designer::default().plan_output_error(&problem)?;
    /// assert_eq!(design.guarantee.kind, GuaranteeKind::Proved);
    /// assert!(design.floor <= design.energy() && design.energy() < 1.3 * design.floor);
    /// # }
    /// # Ok::<(), tarex_core::Error>(())
    /// ```
    pub fn plan_output_error(&self, problem: &Problem) -> Result<Design> {
        let (method, problem) = (self.get_optimiser()?, apply_estimator(self.estimator, problem)?);
        Ok(Design::new(design::design_signal(&problem, self.family, &method)?, None))
    }

    /// As [`expected_seconds`](Self::expected_seconds), for output-error models. It makes all
    /// checks that need no search.
    pub fn expected_seconds_output_error(&self, problem: &Problem) -> Result<f64> {
        self.get_optimiser()?;
        design::estimate_seconds(&apply_estimator(self.estimator, problem)?, self.family)
    }

    fn get_optimiser(&self) -> Result<FiniteTime> {
        let Some(rounds) = self.method.get_optimiser_rounds() else {
            return ModelError::Unsuited { part: Component::Method }.fail();
        };
        let method = FiniteTime::with_max_iterations(rounds);
        method.check_rounds().map(|()| method)
    }
}

/// As [`judge`](crate::design::judge), for output-error models. The guarantee's `response` says
/// what `signal` (inputs × steps) proves as it stands, whether or not that meets the goal.
pub fn judge_output_error(
    problem: &Problem,
    estimator: &dyn GammaBoundEstimator,
    signal: &Matrix,
) -> Result<Guarantee> {
    design::verify_signal(&apply_estimator(estimator, problem)?, signal)
}

/// Returns `problem` with the budget or the sampling that `estimator` asks for.
fn apply_estimator(estimator: &dyn GammaBoundEstimator, problem: &Problem) -> Result<Problem> {
    let mut problem = problem.clone();
    let request = Request::Certifier { limits_states: problem.limits.output.is_some() };
    match (&mut problem.physical, estimator.get_box_strategy(request)?) {
        (None, Some(BoxStrategy::Subdivision { .. })) => {}
        (Some(_), Some(BoxStrategy::Subdivision { max_cells })) => {
            problem.boxes = problem.boxes.or(check_cell_budget(max_cells)?);
        }
        (Some(physical), Some(BoxStrategy::Sampling(terms))) => physical.sampling = Some(terms),
        _ => return ModelError::Unsuited { part: Component::Estimator }.fail(),
    }
    Ok(problem)
}
