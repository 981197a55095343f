//! The scenarios of a goal on the frequency response: pairs of denominators.
//!
//! A signal that guarantees ε has ‖B·x‖ ≥ |zᵀx|/(ε·|p|) for every pair, probe z and vector x. The
//! squares of these, weighted by any duals, add up to uᵀHu ≥ demand/ε², which bounds the energy.

use std::f64::consts::FRAC_PI_2;

use nalgebra::DVector;

use super::candidates::CaseSearch;
use super::worst_pairs::{Case, Start};
use crate::design::search::scenario_set::{
    DualBound, EnergyOperator, MIN_ADDED_FRACTION, MIN_DUAL_WEIGHT, MIN_GRADIENT_WEIGHT,
    ScenarioSet, select_representatives, sum_terms,
};
use crate::design::search::smooth_limits::MIN_LOG_TERM;
use crate::numerics::parallel;
use crate::numerics::ranking::highest_first;
use crate::output_error::proof::signal::information::{Information, Pair};
use crate::output_error::proof::signal::region::Point;
use crate::output_error::proof::signal::setting::SensorSetting;
use crate::progress::Monitor;
use crate::{Error, Infeasibility, Matrix, Result};

/// The number of random starts in each round.
const RANDOM_START_COUNT: usize = 2;
/// The relative difference in ε, at every probe, below which two pairs count as one.
const RESPONSE_TOLERANCE: f64 = 0.04;
/// The number of scenarios of an output, beyond two for each pole.
const EXTRA_SCENARIO_COUNT: usize = 4;

/// It starts with the nominal denominators, and gathers the worst pairs found.
pub(super) struct ResponseScenarios<'a> {
    search: &'a CaseSearch<'a>,
    scenarios: Vec<PairScenario<'a>>,
    monitor: &'a Monitor,
    /// The ε of the current goal.
    max_response: f64,
    /// Whether another goal's gain is compared with this one, which then is ε over `max_response`.
    is_joint: bool,
}

#[derive(Clone)]
struct PairScenario<'a> {
    output: usize,
    setting: &'a SensorSetting,
    points: [Point; 2],
    pair: Pair,
}

/// A scenario's part in the p-norm of ε² over all scenarios, probes and directions.
struct PairDual {
    information: Information,
    terms: Vec<DualTerm>,
}

/// One direction at one probe.
struct DualTerm {
    input: usize,
    /// Its weight in the p-norm.
    weight: f64,
    /// Its ε².
    square: f64,
    /// Its unit combination of Q's columns.
    direction: DVector<f64>,
}

/// The p-norm under one signal.
struct ResponseNorm {
    duals: Vec<PairDual>,
    /// The largest ε².
    max_square: f64,
    /// The logarithm of the smoothed ε.
    log_response: f64,
}

impl PairDual {
    fn get_weight(&self) -> f64 {
        self.terms.iter().map(|term| term.weight).sum()
    }

    /// Returns the sum of the weights, each times the projector on its direction.
    fn sum_projectors(&self) -> Matrix {
        let mut sum = &self.information.whitening * 0.0;
        self.terms.iter().for_each(|it| sum.ger(it.weight, &it.direction, &it.direction, 1.0));
        sum
    }
}

impl ScenarioSet for ResponseScenarios<'_> {
    fn set_goal(&mut self, _: &Matrix, multiple: f64) -> Result<()> {
        self.set_relaxed_goal(multiple)
    }

    fn set_relaxed_goal(&mut self, multiple: f64) -> Result<()> {
        self.max_response = multiple * self.search.prover.problem.response;
        Ok(())
    }

    fn update_scenarios(&mut self, signal: &Matrix, _: i32, seed: u64) -> Result<f64> {
        let (prover, found) = (self.search.prover, self.search.find_cases(signal)?);
        let information = self.compute_information(signal)?;
        let get_case = |(scenario, information): (&PairScenario, &Information)| Case {
            points: scenario.points.clone(),
            responses: information.responses(scenario.setting, &scenario.pair),
        };
        let known: Vec<Case> = self.scenarios.iter().zip(&information).map(get_case).collect();
        let worst_known = known.iter().map(Case::worst).fold(0.0, f64::max);
        let mut worst = worst_known;
        let mut scenarios = Vec::new();
        for (output, mut cases) in found.into_iter().enumerate() {
            let setting = &prover.settings[output];
            let previous = self.scenarios.iter().zip(&known).filter(|it| it.0.output == output);
            let previous: Vec<Case> = previous.map(|(_, case)| case.clone()).collect();
            let search = prover.create_search(output, signal);
            let mut starts = search.random_starts(RANDOM_START_COUNT, seed);
            starts.extend(previous.iter().map(|case| Start::free(case.points.clone())));
            cases.extend(search.run(starts)?);
            worst = cases.iter().map(Case::worst).fold(worst, f64::max);
            cases.retain(|case| case.worst() > MIN_ADDED_FRACTION * worst_known);
            cases.extend(previous);
            let cases = select_cases(cases, 2 * setting.region.na + EXTRA_SCENARIO_COUNT);
            let create = |case: Case| PairScenario::new(output, setting, case.points);
            scenarios.extend(cases.into_iter().filter_map(create));
        }
        self.scenarios = scenarios;
        Ok((worst / worst_known).powi(2) - 1.0)
    }

    fn compute_log_gain(&self, signal: &Matrix, exponent: i32) -> Result<(f64, Matrix)> {
        let ResponseNorm { duals, log_response, .. } = self.compute_norm(signal, exponent)?;
        let terms = self.scenarios.iter().zip(duals);
        let active = terms.filter(|(_, dual)| dual.get_weight() > MIN_GRADIENT_WEIGHT);
        let gradient = -sum_terms(signal, self.is_parallel(), active, |(scenario, dual)| {
            let weights = dual.sum_projectors() * &dual.information.whitening;
            scenario.pair.pull_back(scenario.setting, &dual.information.columns, &weights)
        });
        let log_unit = if self.is_joint { self.max_response.ln() } else { 0.0 };
        Ok((log_response - log_unit, gradient))
    }

    /// With several inputs there is a second bound. Any x will do, so each input's probes can keep
    /// to its own terms. That bounds each input's energy, which is better where they differ much.
    fn compute_dual_bound<'s>(&self, signal: &Matrix, exponent: i32) -> Result<DualBound<'s>>
    where
        Self: 's,
    {
        let norm = self.compute_norm(signal, exponent)?;
        let build = |input| self.build_inequality(&norm.duals, signal.shape(), input);
        let estimate_energy = |parts: &[(f64, EnergyOperator)]| {
            parts.iter().map(|(demand, operator)| demand / operator.eigenvalue).sum::<f64>()
        };
        let mut parts = Vec::from_iter(build(None)?);
        if signal.nrows() > 1 {
            let separate = (0..signal.nrows()).filter_map(|input| build(Some(input)).transpose());
            let separate = separate.collect::<Result<Vec<_>>>()?;
            if estimate_energy(&separate) > estimate_energy(&parts) {
                parts = separate;
            }
        }
        let unit = self.max_response.powi(2);
        let demand = estimate_energy(&parts) / unit;
        let verify = Box::new(move || {
            parts.iter().map(|(demand, operator)| operator.bound_energy(*demand)).sum::<f64>()
                / unit
        });
        Ok(DualBound { demand, eigenvalue: 1.0, required_energy: norm.max_square / unit, verify })
    }
}

impl<'a> ResponseScenarios<'a> {
    pub fn new(search: &'a CaseSearch<'a>, is_joint: bool) -> Result<Self> {
        let create = |(output, setting): (usize, &'a SensorSetting)| {
            PairScenario::new(output, setting, [setting.home().clone(), setting.home().clone()])
        };
        let (settings, problem) = (&search.prover.settings, search.prover.problem);
        let scenarios = settings.iter().enumerate().map(create).collect::<Option<_>>();
        let scenarios =
            scenarios.ok_or_else(|| Error::overflow("the nominal model's free response"))?;
        let (monitor, max_response) = (&problem.monitor, problem.response);
        Ok(Self { search, scenarios, monitor, max_response, is_joint })
    }

    fn is_parallel(&self) -> bool {
        self.scenarios.first().is_some_and(|it| it.setting.is_heavy(self.scenarios.len()))
    }

    fn compute_information(&self, signal: &Matrix) -> Result<Vec<Information>> {
        let monitor = self.monitor;
        let results = parallel::map(self.is_parallel(), self.scenarios.iter().collect(), |it| {
            monitor.check()?;
            let information = it.pair.information(it.setting, signal);
            information.ok_or_else(|| Infeasibility::SignalNotExciting.error())
        });
        results.into_iter().collect()
    }

    fn compute_norm(&self, signal: &Matrix, exponent: i32) -> Result<ResponseNorm> {
        let information = self.compute_information(signal)?;
        let squares =
            self.scenarios.iter().zip(&information).flat_map(|(scenario, information)| {
                let probes = 0..scenario.setting.probe_count();
                probes.map(|probe| information.spread(probe).largest() / scenario.get_size(probe))
            });
        let max_square = squares.fold(0.0, f64::max);
        let min_square = max_square * (MIN_LOG_TERM / f64::from(exponent)).exp();
        let compute_dual = |(scenario, information): (&PairScenario, Information)| {
            let mut terms = Vec::new();
            for probe in 0..scenario.setting.probe_count() {
                let spread = information.spread(probe);
                for (value, angle) in [(spread.largest(), 0.0), (spread.smallest(), FRAC_PI_2)] {
                    let square = value / scenario.get_size(probe);
                    if square > min_square {
                        terms.push(DualTerm {
                            input: probe / scenario.setting.differences.len(),
                            weight: (square / max_square).powi(exponent),
                            square,
                            direction: information.direction(probe, spread.angle() + angle),
                        });
                    }
                }
            }
            PairDual { information, terms }
        };
        let mut duals: Vec<_> = self.scenarios.iter().zip(information).map(compute_dual).collect();
        let total: f64 = duals.iter().map(PairDual::get_weight).sum();
        duals.iter_mut().flat_map(|dual| &mut dual.terms).for_each(|term| term.weight /= total);
        let log_response = 0.5 * (max_square.ln() + total.ln() / f64::from(exponent));
        if !log_response.is_finite() {
            return Err(Error::overflow("the error of the frequency response"));
        }
        Ok(ResponseNorm { duals, max_square, log_response })
    }

    /// Returns the demand and the H of uᵀHu ≥ demand/ε² for signals of this `shape`, or for one
    /// `input` of them. Returns `None` if that input has no weight.
    fn build_inequality(
        &self,
        duals: &[PairDual],
        shape: (usize, usize),
        input: Option<usize>,
    ) -> Result<Option<(f64, EnergyOperator<'a>)>> {
        let is_included = |other: usize| input.is_none_or(|input| input == other);
        let mut demand = 0.0;
        // Each scenario with its sum of weight·x·xᵀ.
        let mut sums = Vec::new();
        for (scenario, PairDual { information, terms }) in self.scenarios.iter().zip(duals) {
            let inputs = (0..shape.0).flat_map(|it| scenario.setting.powers(it).map(move |_| it));
            let mut sum = &information.whitening * 0.0;
            for term in
                terms.iter().filter(|it| it.weight > MIN_DUAL_WEIGHT && is_included(it.input))
            {
                // z is zero outside its input's terms, so zᵀx stays as it is.
                let mut x = information.whitening.tr_mul(&term.direction);
                let excluded = x.iter_mut().zip(inputs.clone()).filter(|it| !is_included(it.1));
                excluded.for_each(|it| *it.0 = 0.0);
                sum.ger(term.weight, &x, &x, 1.0);
                demand += term.weight * term.square;
            }
            if sum.trace() > 0.0 {
                sums.push((scenario.clone(), sum));
            }
        }
        if sums.is_empty() {
            return Ok(None);
        }
        let (monitor, is_parallel) = (self.monitor, self.is_parallel());
        let operator = EnergyOperator::new(shape, move |signal| {
            let sums = sums.iter().filter(|_| !monitor.is_cancelled());
            sum_terms(signal, is_parallel, sums, |(PairScenario { setting, pair, .. }, sum)| {
                pair.pull_back(setting, &pair.regressors(setting, signal), sum)
            })
        });
        monitor.check()?;
        Ok(Some((demand, operator?)))
    }
}

impl<'a> PairScenario<'a> {
    fn new(output: usize, setting: &'a SensorSetting, points: [Point; 2]) -> Option<Self> {
        Some(Self { output, setting, pair: setting.pair(&points)?, points })
    }

    /// Returns |p|² at a probe.
    fn get_size(&self, probe: usize) -> f64 {
        self.pair.sizes[self.setting.frequency(probe)]
    }
}

fn select_cases(mut cases: Vec<Case>, max_count: usize) -> Vec<Case> {
    highest_first(&mut cases, |case| case.worst());
    // Denominators that are far apart in the prior may have similar responses.
    select_representatives(&cases, max_count, RESPONSE_TOLERANCE, |first, second, tolerance| {
        let mut both = first.responses.iter().zip(&second.responses);
        !both.any(|(x, y)| (x - y).abs() > tolerance * x.max(*y))
    })
}

#[cfg(test)]
#[test]
fn the_gradient_matches_finite_differences() {
    use crate::output_error::proof::signal::prover::ResponseProver;

    let problem = crate::output_error::tests::design::rigs::two_by_two();
    let prover = ResponseProver::new(&problem, &super::candidates::ThoroughSearch, false).unwrap();
    let mut random = crate::Random::new(0, "gradient");
    let signal = random.normal(2, problem.experiment.steps);
    let nudge = random.normal(2, problem.experiment.steps) * 1e-6;
    let search = CaseSearch::new(&prover);
    let mut set = ResponseScenarios::new(&search, false).unwrap();
    set.update_scenarios(&signal, 1, 0).unwrap();
    for exponent in [1, 16] {
        let at = |by: f64| set.compute_log_gain(&(&signal + &nudge * by), exponent).unwrap();
        let expected = at(0.0).1.dot(&nudge);
        approx::assert_relative_eq!(at(0.5).0 - at(-0.5).0, expected, max_relative = 1e-5);
    }
}
