//! Searches a box of physical parameters, and the radius around it, for bad plants.

use super::{Adversary, MIN_SEARCH_STEPS, SEARCH_TOLERANCE, Shortfalls, WorstCase, step_on_sphere};
use crate::design::search::scenario_set::select_distinct;
use crate::numerics::dense::outer;
use crate::numerics::parallel::map;
use crate::numerics::ranking::highest_first;
use crate::progress::Monitor;
use crate::state::model::dynamics::{gram, informative};
use crate::state::model::physical::{Member, PhysicalPrior};
use crate::{Matrix, Model, Random, Result};

/// The factor on the starts and on the steps of an ellipsoid's search. A resonance gives the
/// box many local maxima.
const BOX_EFFORT_FACTOR: usize = 2;
/// The random points that are tried for each start, where models are cheap.
const POINTS_PER_START: usize = 8;
/// The minimum distance between two starts.
const MIN_START_DISTANCE: f64 = 0.2;
/// The initial step of each parameter.
const INITIAL_STEP: f64 = 0.1;
/// The factor on a step while its direction stays.
const STEP_GROWTH: f64 = 1.5;
/// The factor on a step when its direction reverses.
const STEP_REDUCTION: f64 = 0.4;
/// The distance up to which two points count as the same plant.
const DISTANCE_TOLERANCE: f64 = 0.02;
/// The number of starts of a search for a peak or for an unstable plant.
const BRIEF_START_COUNT: usize = 4;
/// The maximum number of steps from each of those starts.
const MAX_BRIEF_STEPS: usize = 16;
/// The cosine between two Δ from which they count as the same plant.
pub(super) const MIN_SAME_PLANT_COSINE: f64 = 0.98;

/// Maximises a function of the plant over a prior.
#[derive(Clone, Copy)]
pub(crate) struct Climber<'a> {
    pub prior: &'a PhysicalPrior,
    pub starts: usize,
    pub steps: usize,
    pub seed: u64,
    pub monitor: &'a Monitor,
}

impl<'a> Climber<'a> {
    /// For a function with few local maxima.
    pub fn brief(prior: &'a PhysicalPrior, monitor: &'a Monitor) -> Self {
        Self { prior, starts: BRIEF_START_COUNT, steps: MAX_BRIEF_STEPS, seed: 0, monitor }
    }

    /// The probes and random points with the highest `value`, no two of them close together.
    pub fn starts(&self, value: impl Fn(&Model) -> f64 + Send + Sync) -> Result<Vec<Member>> {
        let mut candidates = self.prior.probes()?.to_vec();
        if !self.prior.is_black_box() && self.prior.dimension() > 0 {
            let mut random = Random::new(self.seed, "box search");
            for _ in 0..self.starts * POINTS_PER_START {
                candidates.push(self.prior.member(
                    crate::parameters::points::outer(self.prior.dimension(), &mut random),
                    None,
                )?);
            }
        }
        let ranked =
            map(true, candidates, |it| self.monitor.check().map(|()| (value(&it.plant), it)));
        let mut ranked = ranked.into_iter().collect::<Result<Vec<_>>>()?;
        highest_first(&mut ranked, |it| it.0);
        let members = ranked.into_iter().map(|(_, member)| member);
        Ok(select_distinct(members, self.starts, |a, b| a.distance(b) <= MIN_START_DISTANCE))
    }

    /// The highest value on a climb from `member`, and where it was. `assess` gives a plant's
    /// value, and the direction of its gradient with respect to θ if there is any.
    ///
    /// Each parameter follows the sign of its derivative with a step of its own, since a
    /// resonance makes the function far more sensitive to some than to others.
    pub fn climb(
        &self,
        mut member: Member,
        mut assess: impl FnMut(&Model) -> (f64, Option<Matrix>),
    ) -> Result<(f64, Member)> {
        let mut best = (f64::NEG_INFINITY, member.clone());
        let mut moves = vec![0.0_f64; member.point.len()];
        for step in 0..self.steps {
            self.monitor.check()?;
            let (value, gradient) = assess(&member.plant);
            let has_settled =
                step >= MIN_SEARCH_STEPS && (value / best.0 - 1.0).abs() < SEARCH_TOLERANCE;
            if value > best.0 {
                best = (value, member.clone());
            }
            let Some(gradient) = gradient.filter(|_| !has_settled) else { break };
            let Member { mut point, delta, .. } = member;
            let slopes = self.prior.rough_slopes(&point)?;
            for ((position, last), slope) in point.iter_mut().zip(&mut moves).zip(slopes) {
                let rise = slope.dot(&gradient);
                let length = match *last * rise {
                    along if along > 0.0 => (last.abs() * STEP_GROWTH).min(1.0),
                    along if along < 0.0 => last.abs() * STEP_REDUCTION,
                    _ => INITIAL_STEP,
                };
                *last = length.copysign(rise);
                *position = (*position + *last).clamp(-1.0, 1.0);
            }
            let delta = self.prior.radius().map(|radius| {
                step_on_sphere(delta, outer(&gradient, radius.inverse_factor()), step)
            });
            member = self.prior.member(point, delta.filter(|delta| delta.norm().is_finite()))?;
        }
        Ok(best)
    }

    /// The maxima that are reached from the best starts, the highest first.
    pub fn maxima(
        &self,
        assess: impl Fn(&Model) -> (f64, Option<Matrix>) + Send + Sync,
    ) -> Result<Vec<(f64, Member)>> {
        let starts = self.starts(|plant| assess(plant).0)?;
        let found = map(true, starts, |start| self.climb(start, &assess));
        let mut found = found.into_iter().collect::<Result<Vec<_>>>()?;
        highest_first(&mut found, |it| it.0);
        Ok(found)
    }
}

/// Whether two members of a box are too alike for both to be worth keeping.
pub(crate) fn are_alike(first: &Member, second: &Member) -> bool {
    first.distance(second) < DISTANCE_TOLERANCE
        && (first.delta == second.delta || first.delta.dot(&second.delta) >= MIN_SAME_PLANT_COSINE)
}

impl Adversary<'_> {
    fn climber<'a>(&'a self, prior: &'a PhysicalPrior, seed: u64) -> Climber<'a> {
        let starts = BOX_EFFORT_FACTOR * self.starts;
        Climber {
            prior,
            starts,
            steps: BOX_EFFORT_FACTOR * self.steps,
            seed,
            monitor: self.monitor,
        }
    }

    /// Distinct bad cases, the worst first. A plant whose regressors are dependent, or overflow,
    /// has an infinite shortfall.
    pub(super) fn search_box(
        &self,
        prior: &PhysicalPrior,
        signal: &Matrix,
        known: &[Member],
        seed: u64,
    ) -> Result<Vec<WorstCase>> {
        let mut starts = self.climber(prior, seed).starts(|plant| {
            let seen = informative(plant.respond(signal, None), self.offset);
            Shortfalls::of(gram(&seen), self.target).map_or(f64::INFINITY, |found| found.worst())
        })?;
        starts.extend_from_slice(known);
        let found = map(true, starts, |start| self.descend_in_box(prior, signal, start));
        let mut found = found.into_iter().collect::<Result<Vec<_>>>()?;
        highest_first(&mut found, |case| case.shortfall);
        Ok(select_distinct(found, usize::MAX, |a, b| are_alike(&a.member, &b.member)))
    }

    /// The worst case that is found near `start`.
    pub fn descend_in_box(
        &self,
        prior: &PhysicalPrior,
        signal: &Matrix,
        start: Member,
    ) -> Result<WorstCase> {
        let mut heading = Matrix::zeros(start.plant.states(), signal.ncols());
        let mut worst = (f64::NEG_INFINITY, heading.clone());
        let mut step = 0;
        let (shortfall, member) = self.climber(prior, 0).climb(start, |plant| {
            let disturbance = &heading * self.amplitude;
            let record = plant.respond(signal, Some(&disturbance));
            let seen = informative(record.clone(), self.offset);
            let found = Shortfalls::of(gram(&seen), self.target).ok();
            let shortfall = found.as_ref().map_or(f64::INFINITY, Shortfalls::worst);
            if shortfall > worst.0 {
                worst = (shortfall, disturbance);
            }
            let Some(found) = found else { return (shortfall, None) };
            let harm = -plant.pull_back_along(&found.direction(0), &seen);
            let gradient = outer(&harm, &record);
            heading = step_on_sphere(std::mem::take(&mut heading), harm, step);
            step += 1;
            (shortfall, Some(gradient))
        })?;
        Ok(WorstCase { shortfall, member, disturbance: Some(worst.1) })
    }
}
