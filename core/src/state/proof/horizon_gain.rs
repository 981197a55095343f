//! True upper bounds on ℓ₂ gains over a finite horizon, without a T × T matrix.

use super::spectrum_gain::{SpectrumBound, spectrum_bound};
use crate::numerics::dense::{identity, is_finite};
use crate::numerics::lanczos::{GAIN_LANCZOS_STEPS, top_pair};
use crate::numerics::parallel::map;
use crate::progress::Monitor;
use crate::state::model::dynamics::is_heavy;
use crate::state::model::dynamics::transform;
use crate::state::model::ensemble::Ensemble;
use crate::{Matrix, Model, Random, Result, margins};

/// The fraction by which the first level to be verified exceeds the Lanczos estimate.
const INITIAL_MARGIN: f64 = 4e-4;
/// The factor on that margin after each level that fails.
const MARGIN_GROWTH: f64 = 3.0;
/// The levels tried: the last is 1e15 times the estimate.
const MAX_LEVELS: i32 = 40;
/// The multiplications of a Riccati recursion from which a spectrum's peak is tried first.
const MAX_RICCATI_WORK: f64 = 2e8;
/// The fraction by which that peak may exceed the gain, and so weaken the lower bound.
const SPECTRUM_TOLERANCE: f64 = 0.01;

/// The form uᵀHu = Σ_s tr(Λ_s Φ_sΦ_sᵀ) of several models that share one input.
pub(crate) struct EnergyForm {
    /// Each model with its Λ_s ⪰ 0. All have the same shape.
    pub terms: Vec<(Model, Matrix)>,
    pub steps: usize,
    pub monitor: Monitor,
}

impl EnergyForm {
    /// Hu.
    fn apply(&self, signal: &Matrix, ensemble: Option<&Ensemble>) -> Matrix {
        // A zero product ends the Lanczos iteration at once.
        if self.monitor.is_cancelled() {
            return signal * 0.0;
        }
        if let Some(correlated) = ensemble.map(|ensemble| ensemble.correlate(signal)) {
            let parts = map(true, self.terms.iter().enumerate().collect(), |(at, (_, weight))| {
                correlated.slopes(at, &correlated.respond(at), weight)
            });
            return correlated.pull_back(parts.iter().map(|slopes| (1.0, slopes)));
        }
        let heavy = is_heavy(&self.terms[0].0, self.steps, self.terms.len());
        let parts = map(heavy, self.terms.iter().collect(), |(model, weight)| -> Matrix {
            model.pull_back_to_signal(&transform(weight, model.respond(signal, None)))
        });
        parts.into_iter().fold(signal * 0.0, |sum, part| sum + part)
    }

    /// An estimate of λ_max(H) from below.
    pub fn estimate(&self) -> Result<f64> {
        let start = Random::new(0, "horizon gain").normal(self.terms[0].0.inputs(), self.steps);
        let plants: Vec<&Model> = self.terms.iter().map(|term| &term.0).collect();
        let ensemble = Ensemble::if_faster(&plants, self.steps, false);
        let apply = |signal: &Matrix| self.apply(signal, ensemble.as_ref());
        let found = top_pair(apply, &start, GAIN_LANCZOS_STEPS);
        self.monitor.check()?;
        Ok(found?.0)
    }

    /// An upper bound on λ_max(H), a little above the `estimate`; infinite if it overflows, or
    /// if the work is cancelled.
    pub fn bound(&self, estimate: f64) -> f64 {
        let is_close = |bound: &SpectrumBound| bound.value <= (1.0 + SPECTRUM_TOLERANCE) * estimate;
        if let Some(bound) = self.spectrum_bound().filter(is_close) {
            return bound.value;
        }
        let mut levels = (0..MAX_LEVELS)
            .map(|attempt| estimate * (1.0 + INITIAL_MARGIN * MARGIN_GROWTH.powi(attempt)));
        levels
            .find(|&level| self.is_below(level))
            .map_or(f64::INFINITY, |level| level * (1.0 + margins::RICCATI_ROUNDING))
    }

    /// An upper bound on λ_max(H) that needs no estimate, if the plants forget so soon that it is
    /// close.
    pub fn quick_bound(&self) -> Option<f64> {
        self.spectrum_bound()
            .filter(|bound| bound.slack <= SPECTRUM_TOLERANCE)
            .map(|bound| bound.value)
    }

    /// `None` also where the Riccati recursion, which is exact, takes next to no time.
    fn spectrum_bound(&self) -> Option<SpectrumBound> {
        let (states, width) = self.terms[0].0.parameters().shape();
        let step = ((states * self.terms.len()).pow(2) * (states + width)) as f64;
        let is_costly = step * self.steps as f64 > MAX_RICCATI_WORK;
        is_costly.then(|| spectrum_bound(&self.terms, self.steps))?
    }

    /// Whether H ≺ level·I, by the finite-horizon bounded real lemma on the stacked models: it
    /// holds exactly when every pivot of the backward Riccati recursion is positive definite.
    fn is_below(&self, level: f64) -> bool {
        let (states, inputs) = (self.terms[0].0.states(), self.terms[0].0.inputs());
        let order = states * self.terms.len();
        let blocks: Vec<Matrix> = self.terms.iter().map(|(model, _)| model.a()).collect();
        let times_a = |matrix: &Matrix| {
            let mut product = matrix.clone();
            for (s, a) in blocks.iter().enumerate() {
                product.columns_mut(s * states, states).gemm(
                    1.0,
                    &matrix.columns(s * states, states),
                    a,
                    0.0,
                );
            }
            product
        };
        let mut b = Matrix::zeros(order, inputs);
        let mut on_states = Matrix::zeros(order, order);
        let mut crossed = Matrix::zeros(inputs, order);
        let mut on_inputs = identity(inputs) * level;
        for (s, (model, weight)) in self.terms.iter().enumerate() {
            let at = s * states;
            b.rows_mut(at, states).copy_from(&model.b());
            on_states
                .view_mut((at, at), (states, states))
                .copy_from(&weight.view((0, 0), (states, states)));
            crossed.columns_mut(at, states).copy_from(&weight.view((states, 0), (inputs, states)));
            on_inputs -= weight.view((states, states), (inputs, inputs));
        }
        let mut value = Matrix::zeros(order, order);
        for _ in 0..self.steps {
            if self.monitor.is_cancelled() {
                return false;
            }
            let through_b = (&value * &b).transpose();
            let Some(pivot) = (&on_inputs - &through_b * &b).cholesky() else { return false };
            let mut coupling = times_a(&through_b) + &crossed;
            pivot.l_dirty().solve_lower_triangular_mut(&mut coupling);
            value = times_a(&times_a(&value).transpose()) + &on_states;
            value.gemm(1.0, &coupling.transpose(), &coupling, 1.0);
            value.fill_upper_triangle_with_lower_triangle();
        }
        is_finite(&value)
    }
}

/// An upper bound on ‖C·𝒢‖: the gain from the disturbance to `output`·x over `steps` steps.
///
/// # Panics
/// If `output` does not have a column for each state.
pub fn disturbance_gain(model: &Model, output: &Matrix, steps: usize) -> f64 {
    monitored_disturbance_gain(model, output, steps, &Monitor::default()).unwrap_or(f64::INFINITY)
}

pub(crate) fn monitored_disturbance_gain(
    model: &Model,
    output: &Matrix,
    steps: usize,
    monitor: &Monitor,
) -> Result<f64> {
    let states = model.states();
    if steps < 2 || output.iter().all(|&entry| entry == 0.0) {
        return Ok(0.0);
    }
    let mut parameters = model.a().resize_horizontally(2 * states, 0.0);
    parameters.columns_mut(states, states).fill_with_identity();
    let weight = output.tr_mul(output).resize(2 * states, 2 * states, 0.0);
    let form = EnergyForm {
        terms: vec![(Model::from_parameters(parameters), weight)],
        steps,
        monitor: monitor.clone(),
    };
    let gain = form.estimate().map_or(f64::INFINITY, |estimate| form.bound(estimate).sqrt());
    monitor.check().map(|()| gain)
}

#[cfg(test)]
#[test]
fn the_bound_lies_just_above_the_dense_eigenvalue() {
    use crate::state::model::tests::random_model;
    for (seed, radius) in [(0, 0.5), (1, 1.0), (2, 1.05)] {
        let term = |offset: u64| {
            let root = Random::new(seed + offset, "test").normal(5, 3);
            (random_model(seed + offset, 3, 2, radius), &root * root.transpose())
        };
        let form =
            EnergyForm { terms: vec![term(0), term(10)], steps: 40, monitor: Monitor::default() };
        let impulse = |at| Matrix::from_fn(2, 40, |i, k| f64::from(i + 2 * k == at));
        let mut dense = Matrix::zeros(80, 80);
        for (model, weight) in &form.terms {
            let records: Vec<Matrix> =
                (0..80).map(|at| model.respond(&impulse(at), None)).collect();
            dense += Matrix::from_fn(80, 80, |i, j| records[i].dot(&(weight * &records[j])));
        }
        let exact = dense.symmetric_eigenvalues().max();
        let bound = form.bound(form.estimate().unwrap());
        assert!(exact <= bound && bound < 1.002 * exact, "{exact} {bound}");
        assert!(form.bound(0.5 * exact) >= exact, "a poor estimate must not give a false bound");
        let peak = spectrum_bound(&form.terms, 40).map(|bound| bound.value);
        assert_eq!(peak.is_some(), radius < 1.0);
        assert!(peak.is_none_or(|peak| exact <= peak && peak < 1.05 * exact), "{exact} {peak:?}");
    }
}

#[cfg(test)]
#[test]
fn the_recursion_confirms_the_spectrums_peak_and_is_close_to_it() {
    use crate::state::model::tests::random_model;
    for (seed, radius, excess) in
        [(0, 0.3, 1.001), (1, 0.9, 1.01), (2, 0.95, 1.03), (3, 0.999, 1e3)]
    {
        let term = |offset: u64| {
            let root = Random::new(seed + offset, "test").normal(7, 2);
            (random_model(seed + offset, 4, 3, radius), &root * root.transpose())
        };
        let terms = [0, 10, 20].map(term).to_vec();
        let form = EnergyForm { terms, steps: 700, monitor: Monitor::default() };
        let SpectrumBound { value: peak, slack } = spectrum_bound(&form.terms, 700).unwrap();
        if radius < 0.99 {
            assert!(!form.is_below(peak / (1.0 + slack)), "{radius} {slack}");
        } else {
            assert!(
                slack > SPECTRUM_TOLERANCE,
                "a memory beyond the record must not pass as \
                                                 close"
            );
        }
        assert!(form.is_below(peak) && !form.is_below(peak / excess), "{radius}");
    }
}

#[cfg(test)]
#[test]
fn a_badly_scaled_state_does_not_loosen_the_bound() {
    let plant = crate::state::model::tests::random_model(0, 12, 3, 0.8);
    let bounds = [1.0, 1e4].map(|unit| {
        let mut scales = vec![1.0; 15];
        scales[0] = unit;
        let dual =
            Matrix::from_diagonal(&scales.iter().map(|it| it * it).collect::<Vec<_>>().into());
        let terms = vec![(plant.in_scaled_units(&scales), dual); 6];
        let form = EnergyForm { terms, steps: 1500, monitor: Monitor::default() };
        assert_eq!(form.quick_bound().is_some(), unit == 1.0);
        form.quick_bound().unwrap_or_else(|| form.bound(form.estimate().unwrap()))
    });
    approx::assert_relative_eq!(bounds[0], bounds[1], max_relative = 0.005);
}
