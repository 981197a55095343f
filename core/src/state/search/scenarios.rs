//! The scenarios of a state model: plants of the prior, and how well a signal excites them.

use super::physical::{MIN_SAME_PLANT_COSINE, are_alike};
use super::target::target;
use super::{Adversary, Shortfalls};
use crate::design::search::scenario_set::{
    DualBound, MIN_ADDED_FRACTION, MIN_DUAL_WEIGHT, MIN_GRADIENT_WEIGHT, PriorPenalty, ScenarioSet,
    compute_log_sum_exp, sum_terms,
};
use crate::design::search::surrogate::MIN_LONG_SIGNAL_SAMPLES;
use crate::numerics::dense::{energy, inverse_cholesky};
use crate::numerics::parallel::{join, map};
use crate::numerics::product::product;
use crate::numerics::ranking::highest_first;
use crate::state::model::dynamics::{gram, is_heavy, transform};
use crate::state::model::ensemble::Ensemble;
use crate::state::model::physical::{Member, PhysicalPrior};
use crate::state::proof::horizon_gain::EnergyForm;
use crate::{Infeasibility, Matrix, Model, Result, Setting, Weight};

/// The weight in the p-norm below which a plant is dropped.
const MIN_KEPT_WEIGHT: f64 = 1e-4;
/// The number of plants kept beyond two for each regressor, one on each side of each direction.
const EXTRA_KEPT_COUNT: usize = 4;
/// The number of plants added in a round, beyond one for every two regressors.
const EXTRA_ADDED_COUNT: usize = 2;
/// The starts of a round's search, beyond one for each regressor, or each two for a long signal.
const EXTRA_START_COUNT: usize = 3;
/// The number of known plants that the search also starts from, to track them as they move.
const WARM_START_COUNT: usize = 3;
/// The steps from each start: half of a thorough search, as the next round goes on from there.
const MAX_SEARCH_STEPS: usize = 7;
/// The largest error of the ensemble's log gain. Past it, badly scaled plants are simulated.
const ENSEMBLE_TOLERANCE: f64 = 1e-7;
/// The factor on the counts of plants for a box, whose resonances cover a whole band.
const BOX_COUNT_FACTOR: usize = 3;

/// Members of a prior. It starts with the centre and gathers the worst plants found.
#[derive(Debug, Clone)]
pub(crate) struct PlantScenarios {
    setting: Setting,
    goal: Weight,
    /// The matrix D̃ that the plants' Gram matrices have to reach.
    target: Weight,
    /// False where the estimator covers the prior's centre alone.
    is_searched: bool,
    members: Vec<Member>,
    /// The same plants, if that form is faster and agrees with a simulation.
    ensemble: Option<Ensemble>,
}

/// How well a signal excites the plants.
struct PlantExcitation {
    /// The logarithm of the gain that gives ΦΦᵀ ⪰ D̃ on every plant, with the maximum smoothed.
    log_gain: f64,
    /// The largest 1/λ_min(ΦΦᵀ, D̃), not smoothed.
    shortfall: f64,
    /// Each plant's weight in the p-norm, and its dual variable Λ_s.
    duals: Vec<(f64, Matrix)>,
    /// Each plant's regressors.
    records: Vec<Matrix>,
}

impl ScenarioSet for PlantScenarios {
    fn set_goal(&mut self, signal: &Matrix, multiple: f64) -> Result<()> {
        self.target = target(&self.setting, &self.goal.widened(multiple), signal)?;
        Ok(())
    }

    fn set_relaxed_goal(&mut self, multiple: f64) -> Result<()> {
        // Centring only takes information away, so the bound without it holds with it too.
        (self.setting.offset, self.ensemble) = (false, None);
        (self.target, self.is_searched) = (self.goal.widened(multiple), true);
        Ok(())
    }

    fn update_scenarios(&mut self, signal: &Matrix, exponent: i32, seed: u64) -> Result<f64> {
        if !self.is_searched {
            return Ok(0.0);
        }
        let is_box = self.setting.physical.is_some();
        let width = self.setting.prior.centre().regressors();
        let factor = if is_box { BOX_COUNT_FACTOR } else { 1 };
        let PlantExcitation { duals, shortfall, .. } =
            self.compute_excitation(signal, &self.target, exponent)?;
        let mut ranked: Vec<_> = duals.iter().map(|it| it.0).zip(self.members.drain(..)).collect();
        highest_first(&mut ranked, |plant| plant.0);
        let active = ranked.into_iter().filter(|it| it.0 > MIN_KEPT_WEIGHT).map(|it| it.1);
        self.members = active.take(factor * (2 * width + EXTRA_KEPT_COUNT)).collect();

        let is_long_signal = signal.len() >= MIN_LONG_SIGNAL_SAMPLES && !is_box;
        let min_shortfall = shortfall * MIN_ADDED_FRACTION;
        let adversary = Adversary {
            amplitude: 0.0,
            starts: EXTRA_START_COUNT + if is_long_signal { width / 2 } else { width },
            steps: MAX_SEARCH_STEPS,
            min_shortfall: is_long_signal.then_some(min_shortfall),
            ..Adversary::thorough(&self.setting, &self.target)
        };
        let warm_starts = &self.members[..self.members.len().min(factor * WARM_START_COUNT)];
        let cases = adversary.search(signal, warm_starts, seed)?;
        let violation = cases[0].shortfall / shortfall - 1.0;
        let max_count = self.members.len() + factor * (width / 2 + EXTRA_ADDED_COUNT);
        for case in cases.into_iter().filter(|case| case.shortfall > min_shortfall) {
            let is_new = self.members.iter().all(|known| match is_box {
                true => !are_alike(known, &case.member),
                false => known.delta.dot(&case.member.delta) < MIN_SAME_PLANT_COSINE,
            });
            if is_new && self.members.len() < max_count {
                self.members.push(case.member);
            }
        }
        self.ensemble = self.create_ensemble(signal);
        Ok(violation)
    }

    fn compute_log_gain(&self, signal: &Matrix, exponent: i32) -> Result<(f64, Matrix)> {
        let Some(ensemble) = &self.ensemble else {
            return self.simulate_log_gain(signal, exponent);
        };
        let correlated = ensemble.correlate(signal);
        let terms = map(true, (0..self.members.len()).collect(), |index| {
            self.setting.monitor.check()?;
            let response = correlated.respond(index);
            let gram = correlated.gram(index, &response);
            let (log_sum, dual) = compute_power_sum(gram, &self.target, exponent)?;
            Ok((log_sum, correlated.slopes(index, &response, &dual)))
        });
        let terms: Vec<_> = terms.into_iter().collect::<Result<_>>()?;
        let (log_sum, weights) = compute_log_sum_exp(terms.iter().map(|term| term.0));
        let gradients = weights.iter().zip(&terms).map(|(weight, term)| (-weight, &term.1));
        Ok((0.5 * log_sum / f64::from(exponent), correlated.pull_back(gradients)))
    }

    /// γ·Σ tr(Λ_s D)/λ_max(H) is a lower bound for any plants of the prior and any Λ_s ⪰ 0.
    fn compute_dual_bound<'s>(&self, signal: &Matrix, exponent: i32) -> Result<DualBound<'s>>
    where
        Self: 's,
    {
        let Setting { steps, disturbance_energy, ref monitor, .. } = self.setting;
        let excitation = self.compute_excitation(signal, &self.target, exponent)?;
        let active = self.get_plants().zip(excitation.duals).filter(|it| it.1.0 > MIN_DUAL_WEIGHT);
        let terms = active.map(|(plant, dual)| (plant.clone(), dual.1)).collect();
        let form = EnergyForm { terms, steps, monitor: monitor.clone() };
        let target = self.target.matrix();
        let demand: f64 = form.terms.iter().map(|(_, dual)| dual.dot(&target)).sum();
        let quick_bound = form.quick_bound();
        let eigenvalue = quick_bound.map_or_else(|| form.estimate(), Ok)?;
        let verify = Box::new(move || {
            disturbance_energy * demand / quick_bound.unwrap_or_else(|| form.bound(eigenvalue))
        });
        Ok(DualBound { demand, eigenvalue, required_energy: excitation.shortfall, verify })
    }

    /// Over a box without a radius, smaller cells replace the bound on the prior's effect.
    fn get_prior_penalty(&self) -> Option<&dyn PriorPenalty> {
        self.setting.physical.as_ref().is_none_or(|prior| prior.radius().is_some()).then_some(self)
    }
}

impl PriorPenalty for PlantScenarios {
    fn compute_required_energy(&self, signal: &Matrix) -> Result<f64> {
        let shortfall = self.compute_excitation(signal, &self.goal, 2)?.shortfall;
        Ok(shortfall * self.setting.disturbance_energy)
    }

    /// The proof's remainder grows with ‖JΦ̂‖, even where the worst plants do not suffer.
    fn compute_log_terms(&self, signal: &Matrix, exponent: i32) -> Result<[(f64, Matrix); 2]> {
        let centre = self.setting.prior.centre();
        let compute_effect = || {
            let prior_factor = self.setting.prior.weight().inverse_factor();
            let driven = transform(prior_factor, centre.respond(signal, None));
            let size = energy(&driven);
            let back = centre.pull_back_to_signal(&transform(&prior_factor.transpose(), driven));
            (0.5 * size.ln(), back / size)
        };
        let is_parallel = is_heavy(centre, signal.ncols(), 1);
        let (log_gain, effect) =
            join(is_parallel, || self.compute_log_gain(signal, exponent), compute_effect);
        Ok([log_gain?, effect])
    }
}

impl PlantScenarios {
    pub fn new(setting: &Setting, goal: &Weight, is_searched: bool) -> Self {
        let plant = setting.prior.centre().clone();
        let point = vec![0.0; setting.physical.as_ref().map_or(0, PhysicalPrior::dimension)];
        let members = vec![Member { point, delta: plant.parameters() * 0.0, plant }];
        let (setting, goal, target) = (setting.clone(), goal.clone(), goal.clone());
        Self { setting, goal, target, is_searched, members, ensemble: None }
    }

    fn get_plants(&self) -> impl Iterator<Item = &Model> {
        self.members.iter().map(|member| &member.plant)
    }

    fn is_parallel(&self, signal: &Matrix) -> bool {
        is_heavy(self.setting.prior.centre(), signal.ncols(), self.members.len())
    }

    fn simulate_log_gain(&self, signal: &Matrix, exponent: i32) -> Result<(f64, Matrix)> {
        let PlantExcitation { log_gain, duals, records, .. } =
            self.compute_excitation(signal, &self.target, exponent)?;
        let terms = self.get_plants().zip(duals).zip(records);
        let active = terms.filter(|((_, (weight, _)), _)| *weight > MIN_GRADIENT_WEIGHT);
        let sum = sum_terms(signal, self.is_parallel(signal), active, |((plant, dual), record)| {
            plant.pull_back_to_signal(&transform(&dual.1, record))
        });
        Ok((log_gain, -sum))
    }

    /// Replaces the maximum over plants and directions by the p-norm with p = `exponent`.
    fn compute_excitation(
        &self,
        signal: &Matrix,
        target: &Weight,
        exponent: i32,
    ) -> Result<PlantExcitation> {
        let responses = map(self.is_parallel(signal), self.get_plants().collect(), |plant| {
            self.setting.monitor.check()?;
            let record = self.setting.informative(plant.respond(signal, None));
            Shortfalls::of(gram(&record), target).map(|shortfalls| (record, shortfalls))
        });
        let responses: Vec<_> = responses.into_iter().collect::<Result<_>>()?;
        let shortfall = responses.iter().map(|response| response.1.worst()).fold(0.0, f64::max);
        let get_term = |value: f64| (value.max(0.0) / shortfall).powi(exponent);
        let total: f64 = responses.iter().flat_map(|it| &it.1.values).map(|&it| get_term(it)).sum();
        let compute_dual = |(record, Shortfalls { values, directions }): (Matrix, Shortfalls)| {
            let weights = values.map(|value| get_term(value) / total);
            let weighted = directions.map_with_location(|_, j, entry| entry * weights[j]);
            ((weights.sum(), weighted * directions.transpose()), record)
        };
        let (duals, records) = responses.into_iter().map(compute_dual).unzip();
        let log_gain = 0.5 * (shortfall.ln() + total.ln() / f64::from(exponent));
        Ok(PlantExcitation { log_gain, shortfall, duals, records })
    }

    fn create_ensemble(&self, signal: &Matrix) -> Option<Ensemble> {
        let plants: Vec<&Model> = self.get_plants().collect();
        let is_accurate = |ensemble: &Ensemble| {
            let correlated = ensemble.correlate(signal);
            let simulated = gram(&self.setting.informative(plants[0].respond(signal, None)));
            let [expected, actual] = [simulated, correlated.gram(0, &correlated.respond(0))]
                .map(|gram| compute_power_sum(gram, &self.target, 1).map_or(f64::NAN, |it| it.0));
            (expected - actual).abs() < ENSEMBLE_TOLERANCE
        };
        Ensemble::if_faster(&plants, signal.ncols(), self.setting.offset).filter(is_accurate)
    }
}

/// Returns ln Σ sᵖ over the [`Shortfalls`] s of one plant, and its dual variable at unit weight.
/// Repeated squaring reaches p = `exponent` in a fraction of an eigensolver's time.
fn compute_power_sum(gram: Matrix, target: &Weight, exponent: i32) -> Result<(f64, Matrix)> {
    debug_assert_eq!(exponent.count_ones(), 1);
    let inverse = inverse_cholesky(gram).ok_or_else(|| Infeasibility::SignalNotExciting.error())?;
    let mut power = self::gram(&product(&inverse, target.factor().as_slice()));
    let mut trace = power.trace();
    let mut log_sum = trace.ln();
    for _ in 0..exponent.ilog2() {
        power *= trace.recip();
        power = self::gram(&power);
        trace = power.trace();
        log_sum = 2.0 * log_sum + trace.ln();
    }
    if !log_sum.is_finite() {
        return Err(crate::Error::overflow("the signal's excitation"));
    }
    Ok((
        log_sum,
        product(
            &inverse.transpose(),
            product(&(power * trace.recip()), inverse.as_slice()).as_slice(),
        ),
    ))
}

#[cfg(test)]
#[test]
fn correlations_give_the_gain_and_the_gradient_of_a_simulation() {
    let prior =
        crate::ParameterSet::ball(crate::state::model::tests::random_model(5, 14, 2, 0.9), 0.01)
            .unwrap();
    let (signal, target) = (crate::Random::new(0, "test").normal(2, 1500), prior.weight());
    let mut set = PlantScenarios::new(&Setting::new(prior.clone(), 1.0, 1500, 0), target, true);
    set.update_scenarios(&signal, 8, 0).unwrap();
    assert!(set.ensemble.is_some() && set.members.len() > 1);
    for exponent in [1, 2, 256] {
        let simulated = set.simulate_log_gain(&signal, exponent).unwrap();
        let (log_gain, gradient) = set.compute_log_gain(&signal, exponent).unwrap();
        approx::assert_relative_eq!(log_gain, simulated.0, epsilon = 1e-8);
        assert!((gradient - &simulated.1).norm() < 1e-6 * simulated.1.norm());
    }
}

#[cfg(test)]
#[test]
fn the_gradient_matches_finite_differences() {
    let prior =
        crate::ParameterSet::ball(crate::state::model::tests::random_model(5, 3, 2, 0.9), 0.05)
            .unwrap();
    let mut random = crate::Random::new(0, "test");
    let (signal, nudge, target) =
        (random.normal(2, 30), random.normal(2, 30) * 1e-6, prior.weight());
    let setting = Setting { offset: true, ..Setting::new(prior.clone(), 1.0, 30, 0) };
    let mut set = PlantScenarios::new(&setting, target, true);
    set.update_scenarios(&signal, 8, 0).unwrap();
    let at = |signal: &Matrix| set.compute_log_gain(signal, 8).unwrap();
    let difference = at(&(&signal + &nudge)).0 - at(&(&signal - &nudge)).0;
    approx::assert_relative_eq!(difference, 2.0 * at(&signal).1.dot(&nudge), max_relative = 1e-5);
}
