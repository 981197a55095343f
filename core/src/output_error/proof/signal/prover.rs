//! The proofs over a prior of coefficients, for all outputs of a problem.

use std::ops::Range;

use super::band_grid::fold_curve;
use super::denominator_floor::DenominatorFloor;
use super::goal::GoalEvaluator;
use super::loop_peaks::LoopPeak;
use super::memo::Memo;
use super::pairs::PairProof;
use super::peak_driver::PeakProver;
use super::peaks::PolytopePeak;
use super::region::Point;
use super::setting::SensorSetting;
use crate::design::proof::response::{ResponseBound, ResponseCurve};
use crate::numerics::branch_and_bound::{BoundedNode, Effort};
use crate::output_error::{ModelError, Problem};
use crate::{Error, Infeasibility, Matrix, Output, Result};

/// The values of ε, under a signal with a peak of 1, whose fourth power stays a normal number.
const RESPONSE_RANGE: Range<f64> = 1e-60..1e60;
/// The default work of one proof, in about nanoseconds.
const DEFAULT_WORK: f64 = 2e9;
/// The work of a box that does not depend on its size.
const BOX_OVERHEAD: f64 = 4e4;
/// Beyond this many rows a box counts for the square root of its excess only, so that a long
/// experiment is given more time rather than a much weaker proof.
const MAX_LINEAR_ROWS: f64 = 1000.0;
/// The smallest default budget, which serves a narrow prior of any size.
const MIN_BOX_COUNT: usize = 64;

/// Searches the prior of one output. Their results tell a proof when to stop tightening, and never
/// lower its bound.
pub(crate) trait ResponseSearch {
    /// Returns the ε at each probe for some pairs, the worst first.
    fn find_worst_pairs(
        &self,
        prover: &ResponseProver,
        output: usize,
        signal: &Matrix,
    ) -> Result<Vec<Vec<f64>>>;

    /// Returns the ε at each probe for the worst pair near `start`.
    fn refine_pair(
        &self,
        prover: &ResponseProver,
        output: usize,
        signal: &Matrix,
        start: [Point; 2],
    ) -> Option<Vec<f64>>;

    /// Returns the ε at each probe for the nominal denominator.
    fn evaluate_nominal(
        &self,
        prover: &ResponseProver,
        output: usize,
        signal: &Matrix,
    ) -> Option<Vec<f64>>;

    /// Returns the highest peak that is found.
    fn find_peak(&self, prover: &ResponseProver, output: usize, signal: &Matrix) -> Result<f64>;
}

/// Proves the goal on the frequency response, and the limits on the outputs.
pub(crate) struct ResponseProver<'a> {
    pub(crate) problem: &'a Problem,
    /// The limited quantities.
    pub(crate) limited: Vec<Output>,
    /// For each uncertain one, what the output error can add to it through a loop.
    pub(crate) error_responses: Vec<f64>,
    /// One for each measured output.
    pub(crate) settings: Vec<SensorSetting>,
    pub(crate) denominator_floors: Vec<DenominatorFloor>,
    /// Whether the signal may not be scaled, so that the goal and the limits are claims to decide.
    pub(crate) is_fixed: bool,
    search: &'a dyn ResponseSearch,
    response: Memo<ResponseBound>,
}

impl<'a> ResponseProver<'a> {
    pub(crate) fn new(
        problem: &'a Problem,
        search: &'a dyn ResponseSearch,
        is_fixed: bool,
    ) -> Result<Self> {
        let mut limited = problem.check()?;
        let settings = (0..problem.outputs.len()).map(|output| SensorSetting::new(problem, output));
        let mut settings = settings.collect::<Result<Vec<_>>>()?;
        let uncertain = || limited.iter().filter(|it| it.uncertain);
        let mut error_responses = vec![0.0; uncertain().count()];
        if let Some(closed) = settings[0].closed.as_ref().filter(|_| !error_responses.is_empty()) {
            let settling_steps = closed.count_settling_steps(problem.experiment.steps)?;
            let rows = problem.experiment.steps + settling_steps + 1;
            let error = problem.outputs[0].rms * (rows as f64).sqrt();
            error_responses = uncertain().map(|it| error * closed.error_gain(it.kind)).collect();
            settings[0].layout.settling_steps = settling_steps;
        } else if problem.limits.output.is_some() {
            let mut longest = 0;
            for setting in &settings {
                longest = longest.max(setting.count_settling_steps(&setting.find_extreme_poles())?);
            }
            settings.iter_mut().for_each(|setting| setting.layout.settling_steps = longest);
            problem.add_drift(&mut limited, settings[0].horizon());
        }
        let damping = |(output, setting)| {
            DenominatorFloor::new(setting, &problem.monitor)?.map_err(|at| {
                Error::OutputError(ModelError::UndampedPole {
                    output,
                    frequency_hz: problem.frequencies_hz[at],
                })
            })
        };
        Ok(Self {
            denominator_floors: settings.iter().enumerate().map(damping).collect::<Result<_>>()?,
            problem,
            limited,
            error_responses,
            settings,
            is_fixed,
            search,
            response: Memo::default(),
        })
    }

    /// Bounds the ε that `signal` guarantees without scaling.
    pub(crate) fn bound_response(&self, signal: &Matrix) -> Result<ResponseBound> {
        let peak = signal.amax();
        if peak == 0.0 {
            return Err(Infeasibility::SignalNotExciting.error());
        }
        let claim = self.is_fixed.then_some(self.problem.response * peak);
        let bound = self.response.get(signal, |shape| self.prove_response(shape, claim))?;
        let bound = bound.divided_by(peak);
        let gain = bound.proved / self.problem.response;
        if gain.is_normal() { Ok(bound) } else { Err(Error::overflow("the required gain")) }
    }

    /// Under feedback, returns the peak proof of each uncertain output for this `signal`.
    pub(crate) fn create_loop_peaks(&self, signal: &Matrix) -> Option<Vec<LoopPeak<'_>>> {
        let (closed, horizon) = (self.settings[0].closed.as_ref()?, self.settings[0].horizon());
        let uncertain = self.limited.iter().filter(|output| output.uncertain);
        Some(uncertain.map(|it| LoopPeak::new(closed, it.kind, signal, horizon)).collect())
    }

    fn prove_response(&self, signal: &Matrix, claim: Option<f64>) -> Result<ResponseBound> {
        let mut bound = ResponseBound {
            proved: 0.0,
            searched: 0.0,
            boxes: 0,
            settling_steps: self.settings[0].settling_steps,
            loop_peak: self.settings[0].closed.as_ref().map(|closed| closed.peak),
            curves: Vec::new(),
        };
        for (output, setting) in self.settings.iter().enumerate() {
            let mut cases = self.search.find_worst_pairs(self, output, signal)?;
            let attained = cases[0].iter().copied().fold(0.0, f64::max);
            if !RESPONSE_RANGE.contains(&attained) {
                return Err(Error::overflow("the error of the frequency response"));
            }
            let proof = PairProof { setting, damping: &self.denominator_floors[output], signal };
            let found = proof.run(
                attained,
                self.get_effort(setting, setting.rows(), claim),
                &self.problem.monitor,
            )?;
            if !found.bound().is_finite() {
                return Err(Infeasibility::SignalNotExciting.error());
            }
            // The proof looks everywhere, and may have found a local maximum that the search
            // missed.
            let best = found.pieces.iter().max_by(|x, y| x.attained().total_cmp(&y.attained()));
            let start = best.filter(|best| best.attained() > attained);
            cases.extend(
                start.and_then(|it| self.search.refine_pair(self, output, signal, it.centres())),
            );

            let count = setting.probe_count();
            let proved = compute_maxima(count, found.pieces.iter().map(|piece| &piece.bounds));
            let searched = compute_maxima(count, cases.iter());
            let nominal = self.search.evaluate_nominal(self, output, signal);
            let nominal = nominal.unwrap_or_else(|| searched.clone());
            bound.proved = bound.proved.max(found.bound());
            bound.searched = searched.iter().copied().fold(bound.searched, f64::max);
            bound.boxes += found.examined;
            let frequencies = setting.differences.len();
            let curve = |input: usize| {
                let part = |values: &[f64]| {
                    fold_curve(self.problem, &values[input * frequencies..][..frequencies])
                };
                let [proved, searched, nominal] = [&proved, &searched, &nominal].map(|it| part(it));
                ResponseCurve { proved, searched, nominal }
            };
            bound.curves.push((0..setting.orders.inputs()).map(curve).collect());
        }
        Ok(bound)
    }

    /// The budget depends on the problem alone, so no result depends on the machine.
    fn get_effort(&self, setting: &SensorSetting, rows: usize, claim: Option<f64>) -> Effort {
        let rows = rows as f64;
        let columns = (setting.order() + 1 + setting.terms()) * (setting.terms() + 4);
        let on_rows = rows.min((rows * MAX_LINEAR_ROWS).sqrt()) * columns as f64;
        let on_corners = (setting.probe_count() << (2 * setting.region.dimension() + 5)) as f64;
        let affordable = (DEFAULT_WORK / (BOX_OVERHEAD + on_rows + on_corners)) as usize;
        Effort::new(self.problem.boxes.unwrap_or(affordable.max(MIN_BOX_COUNT)), claim)
    }
}

impl GoalEvaluator for ResponseProver<'_> {
    /// The error does not enter the regressors, so ε is inversely proportional to the signal.
    fn compute_gain(&self, signal: &Matrix, multiple: f64) -> Result<Option<f64>> {
        Ok(Some(self.bound_response(signal)?.proved / self.problem.response / multiple))
    }
}

impl PeakProver for ResponseProver<'_> {
    fn bound_peaks(&self, signal: &Matrix, claims: &[Option<f64>]) -> Result<Vec<f64>> {
        let monitor = &self.problem.monitor;
        if let Some(proofs) = self.create_loop_peaks(signal) {
            return proofs
                .iter()
                .zip(claims)
                .map(|(it, &claim)| it.prove(claim, monitor))
                .collect();
        }
        let bound_output = |(output, setting): (usize, &SensorSetting)| {
            let effort = self.get_effort(setting, setting.horizon(), claims[output]);
            let attained = self.search.find_peak(self, output, signal)?;
            let bound = PolytopePeak { setting, signal }.prove(attained, effort, monitor)?;
            let padded = signal.clone().resize_horizontally(setting.horizon() + 1, 0.0);
            self.problem.outputs[output].rivals.iter().try_fold(bound, |max, model| {
                Ok(model.simulate(&padded)?.into_iter().fold(max, |max, it| it.abs().max(max)))
            })
        };
        self.settings.iter().enumerate().map(bound_output).collect()
    }
}

/// Returns the elementwise maximum of `lists`, which have `count` entries each.
fn compute_maxima<'a>(count: usize, lists: impl Iterator<Item = &'a Vec<f64>>) -> Vec<f64> {
    lists.fold(vec![0.0; count], |max, list| {
        max.into_iter().zip(list).map(|(max, &value)| value.max(max)).collect()
    })
}
