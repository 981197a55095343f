//! Searches a prior for the pairs of denominators that a signal tells apart least.

use crate::numerics::parallel;
use crate::numerics::ranking::highest_first;
use crate::numerics::vector::add_multiple;
use crate::output_error::proof::signal::denominator_floor::Value;
use crate::output_error::proof::signal::information::{Information, Pair};
use crate::output_error::proof::signal::pairs::{Sensitivity, stable_anchor};
use crate::output_error::proof::signal::region::Point;
use crate::output_error::proof::signal::setting::SensorSetting;
use crate::progress::Monitor;
use crate::{Infeasibility, Matrix, Random, Result};

/// The maximum trial steps of an ascent. Most reach the prior's boundary in three or four.
pub(super) const MAX_ASCENT_STEPS: usize = 7;
/// The relative increase that a further step has to predict: a tenth of the proof's smallest gap.
pub(super) const ASCENT_TOLERANCE: f64 = 2e-4;
/// The factor on the step length after a step without an increase.
pub(super) const STEP_REDUCTION: f64 = 0.35;
/// The number of random starts before a proof.
const RANDOM_START_COUNT: usize = 8;
/// The product of rows, terms, order and evaluations above which threads are used.
const MAX_SERIAL_WORK: usize = 1_000_000;

/// Two denominators of a prior, with their ε at each probe.
#[derive(Clone)]
pub(crate) struct Case {
    pub points: [Point; 2],
    pub responses: Vec<f64>,
}

impl Case {
    pub fn worst(&self) -> f64 {
        self.responses.iter().copied().fold(0.0, f64::max)
    }
}

/// Where a climb begins.
pub(crate) struct Start {
    points: [Point; 2],
    /// The probe to make worse, or else whichever is the worst.
    probe: Option<usize>,
}

impl Start {
    pub fn free(points: [Point; 2]) -> Self {
        Self { points, probe: None }
    }
}

/// Conditional gradient steps from several starts.
pub(crate) struct PairSearch<'a> {
    pub setting: &'a SensorSetting,
    pub values: &'a [Value],
    pub signal: &'a Matrix,
    pub monitor: &'a Monitor,
}

/// A case with all that its slopes need.
struct Visit {
    case: Case,
    pair: Pair,
    found: Information,
}

impl SensorSetting {
    /// Nothing, if rounding leaves no basis of their free responses.
    pub(super) fn pair(&self, points: &[Point; 2]) -> Option<Pair> {
        let [first, second] = points.each_ref().map(|point| stable_anchor(&self.region, point));
        Pair::new(self, [&first, &second])
    }

    /// Whether so many evaluations of a pair are worth spreading over threads.
    pub(super) fn is_heavy(&self, evaluations: usize) -> bool {
        self.rows() * self.terms() * self.order() * evaluations > MAX_SERIAL_WORK
    }
}

impl PairSearch<'_> {
    /// The prior's extremes, and its middle aimed at every `stride`-th probe.
    pub fn starts(&self, stride: usize) -> Vec<Start> {
        let twice = |point: &Point| [point.clone(), point.clone()];
        let extremes = self.setting.extremes();
        let aimed = |probe| Start { points: twice(self.setting.home()), probe: Some(probe) };
        let probes = (0..self.setting.probe_count()).step_by(stride).map(aimed);
        extremes.iter().map(|point| Start::free(twice(point))).chain(probes).collect()
    }

    /// Starts on the prior's edge. The worst pair mostly has a = a′, and every second start has.
    pub fn random_starts(&self, count: usize, seed: u64) -> Vec<Start> {
        let mut random = Random::new(seed, "pairs");
        let mut draw = || {
            let direction = random.normal(self.setting.region.dimension(), 1);
            self.setting.furthest(&direction.column(0).into())
        };
        let start = |at: usize| {
            let first = draw();
            Start::free([if at.is_multiple_of(2) { first.clone() } else { draw() }, first])
        };
        (0..count).map(start).collect()
    }

    pub fn thorough_starts(&self, seed: u64) -> Vec<Start> {
        let mut starts = self.starts(1);
        starts.extend(self.random_starts(RANDOM_START_COUNT, seed));
        starts
    }

    /// At least one case, the worst first.
    pub fn run(&self, starts: Vec<Start>) -> Result<Vec<Case>> {
        let is_heavy = self.setting.is_heavy(starts.len() * MAX_ASCENT_STEPS);
        let cases = parallel::map(is_heavy, starts, |start| self.climb(start));
        self.monitor.check()?;
        let mut cases: Vec<Case> = cases.into_iter().flatten().collect();
        highest_first(&mut cases, |case| case.worst());
        if cases.is_empty() { Err(Infeasibility::SignalNotExciting.error()) } else { Ok(cases) }
    }

    /// The ε at each probe for the nominal denominator.
    pub fn nominal(&self) -> Option<Vec<f64>> {
        let nominal = &self.setting.nominal;
        Some(self.visit([nominal.clone(), nominal.clone()])?.case.responses)
    }

    /// Nothing, if the signal does not excite the start.
    pub fn climb(&self, Start { points, probe }: Start) -> Option<Case> {
        let aim = |case: &Case| {
            let worst = || Point::from_column_slice(&case.responses).imax();
            probe.unwrap_or_else(worst)
        };
        let height = |visit: &Visit| visit.case.responses[aim(&visit.case)];
        let mut best = self.visit(points)?;
        let mut heading = None;
        let mut pace = 1.0;
        for _ in (0..MAX_ASCENT_STEPS).take_while(|_| !self.monitor.is_cancelled()) {
            let (ends, rise) = heading.get_or_insert_with(|| self.heading(&best, aim(&best.case)));
            if pace * *rise < ASCENT_TOLERANCE {
                break;
            }
            let trial = [0, 1].map(|side| best.case.points[side].lerp(&ends[side], pace));
            let trial = Some(trial).filter(|it| it.iter().all(|x| self.setting.region.holds(x)));
            match trial.and_then(|points| self.visit(points)) {
                Some(next) if height(&next) > height(&best) => (best, heading) = (next, None),
                _ => pace *= STEP_REDUCTION,
            }
        }
        Some(best.case)
    }

    fn visit(&self, points: [Point; 2]) -> Option<Visit> {
        let pair = self.setting.pair(&points)?;
        let found = pair.information(self.setting, self.signal)?;
        let responses = found.responses(self.setting, &pair);
        Some(Visit { case: Case { points, responses }, pair, found })
    }

    /// The points at which the linearised ln ε is largest, and by how much it rises there.
    fn heading(&self, visit: &Visit, probe: usize) -> ([Point; 2], f64) {
        let slopes = self.slopes(visit, probe);
        let ends = slopes.each_ref().map(|slope| self.setting.furthest(slope));
        let rise = |side: usize| slopes[side].dot(&(&ends[side] - &visit.case.points[side]));
        let rise = rise(0) + rise(1);
        (ends, rise)
    }

    /// The gradient of ln ε at `probe` by each of the two points.
    fn slopes(&self, Visit { case, pair, found }: &Visit, probe: usize) -> [Point; 2] {
        let direction = found.direction(probe, found.spread(probe).angle());
        let mut column = vec![0.0; self.setting.rows()];
        let parts = found.columns.iter().zip(&direction);
        parts.for_each(|(part, &share)| add_multiple(&mut column, share, part));
        let moments: Vec<f64> = pair.moments(&[column]).iter().map(|moment| moment[0]).collect();
        let anchors = case.points.each_ref().map(|it| stable_anchor(&self.setting.region, it));
        [0, 1].map(|side| {
            let sensitivity = Sensitivity {
                region: &self.setting.region,
                value: &self.values[self.setting.frequency(probe)],
                anchors: [&anchors[side], &anchors[1 - side]],
                moments: &moments,
            };
            sensitivity.slope_and_metric(&case.points[side]).0
        })
    }
}

#[cfg(test)]
#[test]
fn the_slopes_match_finite_differences() {
    use crate::output_error::proof::signal::prover::ResponseProver;

    let problem = crate::output_error::tests::design::rigs::two_by_two();
    let prover = ResponseProver::new(&problem, &super::candidates::ThoroughSearch, false).unwrap();
    let mut random = Random::new(0, "slopes");
    let signal = random.normal(2, problem.experiment.steps);
    let search = prover.create_search(0, &signal);
    let mut draw = |size: f64| [(); 2].map(|()| Point::from(random.in_ball(2, 1).column(0)) * size);
    let points = draw(0.9);
    let nudges = draw(1e-5);
    let at = |by: f64| search.visit([0, 1].map(|side| &points[side] + &nudges[side] * by)).unwrap();
    for probe in 0..search.setting.probe_count() {
        let [first, second] = search.slopes(&at(0.0), probe);
        let rise = (at(0.5).case.responses[probe] / at(-0.5).case.responses[probe]).ln();
        let expected = first.dot(&nudges[0]) + second.dot(&nudges[1]);
        approx::assert_relative_eq!(rise, expected, max_relative = 1e-3);
    }
}
