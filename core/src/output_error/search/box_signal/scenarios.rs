//! The scenarios of a goal on physical parameters: pairs of points that miss a target.

use std::cell::Cell;
use std::sync::Arc;

use super::pairs::BoxCase;
use super::{BoxSearch, DEFAULT_SWEEP_COUNT};
use crate::design::search::scenario_set::{
    DualBound, EnergyOperator, MIN_DUAL_WEIGHT, MIN_GRADIENT_WEIGHT, ScenarioSet, sum_terms,
};
use crate::error::ParameterError;
use crate::numerics::parallel;
use crate::numerics::vector::combination;
use crate::output_error::proof::box_signal::BoxSetting;
use crate::output_error::proof::signal::information::Pair;
use crate::parameters::rivals::{Closest, Rivals};
use crate::{Infeasibility, Matrix, Random, Result};

/// Signals are optimised for at most this fraction of the multiple that the ranges already meet.
const MAX_RANGE_FRACTION: f64 = 0.8;

pub(super) struct ParameterScenarios<'a> {
    setting: &'a BoxSetting<'a>,
    search: &'a BoxSearch<'a>,
    safety_factor: &'a Cell<f64>,
    scenarios: Vec<BoxScenario>,
    multiple: f64,
    /// Whether the outputs' squares are added up, as the lower bound requires.
    sums_outputs: bool,
}

struct BoxScenario {
    rivals: Arc<Rivals>,
    side: usize,
    anchors: Vec<Pair>,
}

/// A scenario under one signal.
struct WeightedScenario<'s> {
    scenario: &'s BoxScenario,
    closest: Closest,
    /// For each output, B·N in bounds on the error.
    responses: Vec<Vec<f64>>,
    /// Its weight in the p-norm of the squared gains.
    weight: f64,
}

impl<'a> ParameterScenarios<'a> {
    /// Starts with the worst pairs under white noise.
    pub fn new(search: &'a BoxSearch<'a>, safety_factor: &'a Cell<f64>) -> Result<Self> {
        let (setting, problem) = (search.setting, search.setting.problem);
        let mut random = Random::new(problem.seed, "first pairs");
        let noise = random.normal(problem.inputs(), problem.experiment.steps);
        let scenarios = create_scenarios(setting, search.find_cases(&noise, 1.0, 0)?);
        Ok(Self { setting, search, safety_factor, scenarios, multiple: 1.0, sums_outputs: false })
    }

    /// Returns the weighted scenarios, the largest gain, and the logarithm of the smoothed one.
    fn compute_norm(
        &self,
        signal: &Matrix,
        exponent: i32,
    ) -> Result<(Vec<WeightedScenario<'_>>, f64, f64)> {
        let Self { setting, sums_outputs, .. } = *self;
        let targets = setting.targets.open(self.multiple);
        setting.problem.monitor.check()?;
        let all = parallel::map(true, self.scenarios.iter().collect(), |scenario| {
            let target = *targets.iter().find(|it| it.side == scenario.side)?;
            let (columns, factors) = setting.factors(&scenario.anchors, signal);
            let closest = scenario.rivals.closest(&factors, target, !sums_outputs)?;
            let outputs = columns.iter().zip(&factors).zip(&closest.differences);
            let responses = outputs.map(|((q, r), n)| combination(q, &(r * n))).collect();
            Some(WeightedScenario { scenario, closest, responses, weight: 0.0 })
        });
        let mut all: Vec<_> = all.into_iter().flatten().collect();
        let min_size = all.iter().map(|it| it.closest.size).fold(f64::INFINITY, f64::min);
        if !min_size.is_normal() {
            return Err(Infeasibility::SignalNotExciting.error());
        }
        all.iter_mut().for_each(|it| it.weight = (min_size / it.closest.size).powi(2 * exponent));
        let total: f64 = all.iter().map(|it| it.weight).sum();
        all.iter_mut().for_each(|it| it.weight /= total);
        Ok((all, min_size.recip(), 0.5 * total.ln() / f64::from(exponent) - min_size.ln()))
    }
}

impl ScenarioSet for ParameterScenarios<'_> {
    fn set_goal(&mut self, _: &Matrix, multiple: f64) -> Result<()> {
        self.multiple =
            multiple.min((MAX_RANGE_FRACTION * self.setting.targets.met_from()).max(1.0));
        Ok(())
    }

    fn set_relaxed_goal(&mut self, multiple: f64) -> Result<()> {
        (self.multiple, self.sums_outputs) = (multiple, true);
        if self.setting.has_open_targets(multiple) {
            Ok(())
        } else {
            ParameterError::RangesMeetGoal.fail()
        }
    }

    fn update_scenarios(&mut self, signal: &Matrix, _: i32, _: u64) -> Result<f64> {
        let previous_gain = self.compute_norm(signal, 1).map_or(f64::MIN_POSITIVE, |norm| norm.1);
        let cases = self.search.find_cases(signal, self.multiple, DEFAULT_SWEEP_COUNT)?;
        self.scenarios = create_scenarios(self.setting, cases);
        Ok((self.compute_norm(signal, 1)?.1 / previous_gain).powi(2) - 1.0)
    }

    fn compute_log_gain(&self, signal: &Matrix, exponent: i32) -> Result<(f64, Matrix)> {
        let (mut all, _, log_gain) = self.compute_norm(signal, exponent)?;
        all.retain(|it| it.weight > MIN_GRADIENT_WEIGHT);
        let layouts = &self.setting.layouts;
        let gradient = -sum_terms(signal, true, all, |weighted| {
            let WeightedScenario { scenario, closest, responses, weight } = weighted;
            responses.into_iter().enumerate().fold(signal * 0.0, |sum, (output, response)| {
                let (layout, difference) =
                    (&layouts[output], closest.differences[output].as_slice());
                let factor =
                    weight * closest.weights[output] * 0.5 / layout.error / closest.size.powi(2);
                let weights = Matrix::from_row_slice(1, difference.len(), difference) * factor;
                sum + scenario.anchors[output].pull_back(layout, &[response], &weights)
            })
        });
        Ok((log_gain + self.safety_factor.get().ln(), gradient))
    }

    /// Some output has to distinguish each pair, so the squares of their responses add up to at
    /// least 1. Any weighted sum of that over true pairs is uᵀHu ≥ demand, which bounds the energy.
    fn compute_dual_bound<'s>(&self, signal: &Matrix, exponent: i32) -> Result<DualBound<'s>>
    where
        Self: 's,
    {
        let setting = self.setting;
        let (mut all, max_gain, _) = self.compute_norm(signal, exponent)?;
        all.retain(|it| it.weight > MIN_DUAL_WEIGHT);
        let terms =
            parallel::map(true, all, |WeightedScenario { scenario, closest, weight, .. }| {
                let rivals =
                    Rivals::new(setting, scenario.rivals.place.clone(), closest.half).ok()?;
                Some((setting.anchors(&rivals)?, rivals.differences, weight / closest.size.powi(2)))
            });
        let terms: Vec<_> = terms.into_iter().flatten().collect();
        let demand = terms.iter().map(|it| it.2).sum::<f64>();
        let operator = EnergyOperator::new(signal.shape(), move |signal| {
            sum_terms(signal, true, &terms, |(anchors, differences, dual)| {
                let outputs = anchors.iter().zip(differences).zip(&setting.layouts);
                outputs.fold(signal * 0.0, |sum, ((anchor, difference), layout)| {
                    let response = combination(&anchor.regressors(layout, signal), difference);
                    let weights =
                        Matrix::from_row_slice(1, difference.len(), difference.as_slice())
                            * (dual * 0.25 / layout.error.powi(2));
                    sum + anchor.pull_back(layout, &[response], &weights)
                })
            })
        })?;
        let eigenvalue = operator.eigenvalue;
        let verify = Box::new(move || operator.bound_energy(demand));
        Ok(DualBound { demand, eigenvalue, required_energy: max_gain * max_gain, verify })
    }
}

fn create_scenarios(setting: &BoxSetting, cases: Vec<BoxCase>) -> Vec<BoxScenario> {
    let scenarios = parallel::map(true, cases, |BoxCase { rivals, side, .. }| {
        Some(BoxScenario { anchors: setting.anchors(&rivals)?, rivals, side })
    });
    scenarios.into_iter().flatten().collect()
}
