//! Searches for the plants and disturbances that do an experiment the most harm.

pub(crate) mod diagnosis;
pub(crate) mod flaws;
mod nominal_outputs;
pub(crate) mod peaks;
pub(crate) mod physical;
pub(crate) mod scenarios;
mod surrogate;
mod target;

use nalgebra::DVector;

use crate::numerics::dense::{eigen, outer, unit};
use crate::numerics::parallel::map;
use crate::numerics::ranking::highest_first;
use crate::progress::Monitor;
use crate::state::model::dynamics::{gram, informative, is_heavy};
use crate::state::model::physical::{Member, PhysicalPrior};
use crate::state::model::whitening::Whitening;
use crate::{
    Budget, Error, Infeasibility, Matrix, Model, ParameterSet, Random, Result, Setting, Weight,
};

/// The starts of a thorough search, beyond one for each regressor.
const EXTRA_START_COUNT: usize = 8;
/// The maximum number of steps from each start. Few starts still gain after ten.
const MAX_SEARCH_STEPS: usize = 14;
/// The steps that are always taken, since the first ones follow the start's direction.
const MIN_SEARCH_STEPS: usize = 3;
/// The relative increase of a step at which a search has converged.
const SEARCH_TOLERANCE: f64 = 2e-5;
/// The steps that a truncated search, for a long signal, always takes.
const MIN_TRUNCATED_STEPS: usize = 2;
/// The tolerance of a truncated search. The next round goes on from the active plants.
const TRUNCATED_SEARCH_TOLERANCE: f64 = 1e-3;
/// The steps, each like its last, within which a truncated search must reach the known plants.
const EXTRAPOLATED_STEPS: f64 = 3.0;
/// The number of initial steps that are long enough to cross the sphere.
const LONG_STEP_COUNT: usize = 5;
/// The length of an initial step, in radii of the sphere.
const LONG_STEP_LENGTH: f64 = 2.0;
/// The length of a later step, which converges where a long one would oscillate.
const SHORT_STEP_LENGTH: f64 = 0.5;
/// The steps from each start towards a harmful disturbance for a rehearsal.
const DISTURBANCE_STEP_COUNT: usize = 12;

/// The generalised eigenproblem of a target weight D̃ against a Gram matrix ΦΦᵀ.
pub(crate) struct Shortfalls {
    /// The values of vᵀD̃v/vᵀΦΦᵀv, ascending: the last is 1/λ_min(ΦΦᵀ, D̃).
    pub values: DVector<f64>,
    /// Their directions v, with vᵀΦΦᵀv = 1.
    pub directions: Matrix,
}

impl Shortfalls {
    pub fn of(gram: Matrix, target: &Weight) -> Result<Self> {
        let singular = || Infeasibility::SignalNotExciting.error();
        let lower = gram.cholesky().ok_or_else(singular)?.unpack_dirty();
        let whitened = lower.solve_lower_triangular_unchecked(target.factor());
        let (values, vectors) = eigen(&whitened * whitened.transpose())?;
        Ok(Self { values, directions: lower.tr_solve_lower_triangular_unchecked(&vectors) })
    }

    pub fn worst(&self) -> f64 {
        self.values[self.values.len() - 1]
    }

    /// The direction that is `rank` places from the worst.
    fn direction(&self, rank: usize) -> Matrix {
        self.directions.columns(self.values.len() - 1 - rank, 1).into()
    }
}

/// A plant and a disturbance under which a signal tells little.
pub(crate) struct WorstCase {
    /// 1/λ_min(ΦΦᵀ, target).
    pub shortfall: f64,
    pub member: Member,
    pub disturbance: Option<Matrix>,
}

/// Conditional gradient steps on the prior's sphere and the disturbance's,
/// from several starts. A thorough search takes up to 14 steps from each of n + 8 starts.
pub(crate) struct Adversary<'a> {
    pub prior: &'a ParameterSet,
    /// If there is one, it is searched in place of `prior`.
    pub physical: Option<&'a PhysicalPrior>,
    pub target: &'a Weight,
    /// √γ, or zero to search the plants alone.
    pub amplitude: f64,
    pub offset: bool,
    pub starts: usize,
    pub steps: usize,
    /// For a truncated search, the shortfall that a case must be predicted to reach.
    pub min_shortfall: Option<f64>,
    pub monitor: &'a Monitor,
}

impl<'a> Adversary<'a> {
    pub fn thorough(setting: &'a Setting, target: &'a Weight) -> Self {
        let prior = &setting.prior;
        Self {
            prior,
            physical: setting.physical.as_ref(),
            target,
            amplitude: setting.disturbance_energy.sqrt(),
            offset: setting.offset,
            starts: prior.centre().regressors() + EXTRA_START_COUNT,
            steps: MAX_SEARCH_STEPS,
            min_shortfall: None,
            monitor: &setting.monitor,
        }
    }

    /// One case for each start and each of the `known` plants, the worst first.
    pub fn search(&self, signal: &Matrix, known: &[Member], seed: u64) -> Result<Vec<WorstCase>> {
        let centre = self.prior.centre();
        let nominal = Shortfalls::of(
            gram(&informative(centre.respond(signal, None), self.offset)),
            self.target,
        )?;
        if let Some(physical) = self.physical {
            return self.search_box(physical, signal, known, seed);
        }
        let width = centre.regressors();
        let run = |start: usize| match start.checked_sub(self.starts) {
            Some(at) => self.descend(signal, known[at].delta.clone(), None),
            None => {
                let direction = if 2 * start < self.starts.min(2 * width) {
                    nominal.direction(start)
                } else {
                    let mix = Random::numbered(seed, "search", start).normal(width, 1);
                    &nominal.directions
                        * mix.map_with_location(|i, _, share| {
                            share * nominal.values[i] / nominal.worst()
                        })
                };
                self.descend(signal, Matrix::zeros(centre.states(), width), Some(direction))
            }
        };
        let count = self.starts + known.len();
        let mut cases =
            map(is_heavy(centre, signal.ncols(), count * self.steps), (0..count).collect(), run);
        self.monitor.check()?;
        highest_first(&mut cases, |case| case.shortfall);
        Ok(cases)
    }

    fn descend(&self, signal: &Matrix, mut delta: Matrix, mut aim: Option<Matrix>) -> WorstCase {
        let is_disturbed = self.amplitude > 0.0;
        let mut heading =
            Matrix::zeros(delta.nrows(), if is_disturbed { signal.ncols() } else { 0 });
        let member = |delta: &Matrix| Member::of_ellipsoid(self.prior, delta.clone());
        let mut worst = WorstCase { shortfall: 0.0, member: member(&delta), disturbance: None };
        for step in (0..self.steps).take_while(|_| !self.monitor.is_cancelled()) {
            let plant = self.prior.member(&delta);
            let disturbance = is_disturbed.then(|| &heading * self.amplitude);
            let record = plant.respond(signal, disturbance.as_ref());
            let centred = self.offset.then(|| informative(record.clone(), true));
            let seen = centred.as_ref().unwrap_or(&record);
            // A Gram matrix too ill-conditioned to factor gives no direction to follow.
            let Ok(found) = Shortfalls::of(gram(seen), self.target) else { break };
            let gained = found.worst() / worst.shortfall - 1.0;
            if gained > 0.0 {
                worst = WorstCase { shortfall: found.worst(), member: member(&delta), disturbance };
            }
            let has_settled = step >= MIN_SEARCH_STEPS && gained.abs() < SEARCH_TOLERANCE;
            let is_fruitless = self
                .min_shortfall
                .filter(|_| step >= MIN_TRUNCATED_STEPS)
                .is_some_and(|min_shortfall| {
                    let predicted = worst.shortfall * (1.0 + EXTRAPOLATED_STEPS * gained.abs());
                    predicted < min_shortfall || gained.abs() < TRUNCATED_SEARCH_TOLERANCE
                });
            if has_settled || is_fruitless || step + 1 == self.steps {
                break;
            }
            let slope =
                plant.pull_back_along(&aim.take().unwrap_or_else(|| found.direction(0)), seen);
            let gradient =
                outer(&slope, &record) * self.prior.weight().inverse_factor().transpose();
            delta = step_on_sphere(delta, -gradient, step);
            if is_disturbed {
                heading = step_on_sphere(heading, -slope, step);
            }
        }
        worst
    }
}

/// Takes the conditional gradient step number `step` on the unit sphere.
fn step_on_sphere(point: Matrix, gradient: Matrix, step: usize) -> Matrix {
    unit(
        point
            + unit(gradient)
                * if step < LONG_STEP_COUNT { LONG_STEP_LENGTH } else { SHORT_STEP_LENGTH },
    )
}

/// The least λ_min(ΦΦᵀ, γD) that a search over the plants of the prior and all disturbances finds.
/// Below 1, it is a counterexample to the certified condition. It is zero if a black box fails.
///
/// # Panics
/// If the goal or the signal does not fit the setting.
pub fn least_margin(setting: &Setting, goal: &Weight, signal: &Matrix) -> f64 {
    find_margin(&Adversary::thorough(setting, goal), setting, signal).unwrap_or(0.0)
}

/// As [`least_margin`] for a given `adversary`, with an error if a black box fails.
fn find_margin(adversary: &Adversary, setting: &Setting, signal: &Matrix) -> Result<f64> {
    let record = match adversary.search(signal, &[], setting.seed) {
        Ok(cases) => cases[0].member.plant.respond(signal, cases[0].disturbance.as_ref()),
        Err(error @ Error::Physical(_)) => return Err(error),
        Err(_) => setting.prior.centre().respond(signal, None),
    };
    // From a QR factor, since the search's Gram matrix has lost half the digits.
    Ok(Whitening::of(&setting.informative(record)).map_or(0.0, |whitening| {
        whitening.goal_norm(adversary.target).powi(-2) / setting.disturbance_energy
    }))
}

/// The admissible disturbance found to harm the identification of `plant` most: by cancelling the
/// excitation, and by looking like a parameter error. Harm is the true plus the certified error.
pub fn harmful_disturbance(
    plant: &Model,
    signal: &Matrix,
    goal: &Weight,
    budget: &Budget,
    monitor: &Monitor,
) -> Result<Matrix> {
    plant.check_shapes(signal, Some(goal))?;
    let states = plant.states();
    let nominal = Shortfalls::of(gram(&plant.respond(signal, None)), goal)?;
    let mut worst = (0.0, Matrix::zeros(states, signal.ncols()));
    for (rank, disguised) in (0..plant.regressors()).flat_map(|rank| [(rank, false), (rank, true)])
    {
        let mut disturbance = &worst.1 * 0.0;
        let mut aim = Some(nominal.direction(rank));
        for _ in 0..DISTURBANCE_STEP_COUNT {
            monitor.check()?;
            let record = plant.respond(signal, Some(&disturbance));
            let Ok(found) = Shortfalls::of(gram(&record), goal) else { break };
            let explained = outer(&disturbance, &record) * &found.directions;
            let unused = budget.energy - disturbance.norm_squared() + explained.norm_squared();
            let harm = goal.norm(&outer(&explained, &found.directions))
                + (unused.max(0.0) * found.worst()).sqrt();
            if harm > worst.0 {
                worst = (harm, disturbance.clone());
            }
            let direction = aim.take().unwrap_or_else(|| found.direction(0));
            let mut push = -plant.pull_back_along(&direction, &record);
            if disguised {
                // Along the weakest regressor it leaves no residual: all goes into the estimate.
                let weakest = direction.tr_mul(&record);
                push = outer(&push, &weakest)
                    .try_normalize(0.0)
                    .unwrap_or_else(|| Matrix::repeat(states, 1, 1.0))
                    * weakest;
            }
            disturbance =
                budget.furthest_along(&(unit(disturbance) + unit(push) * LONG_STEP_LENGTH));
        }
    }
    Ok(worst.1)
}
