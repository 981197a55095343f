//! The Gram matrices of the quartics f₁², f₂² and f₃², in the monomials svec(yyᵀ).

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use super::quartic::{index, pairs};
use super::response_gram::response_gram;
use super::sensitivity::BLOCK_STEPS;
use super::sensitivity::{effects, second_order_gain};
use crate::numerics::dense::{add_outer, identity, is_finite, outer, top_eigenvalue};
use crate::numerics::parallel::join;
use crate::numerics::product::add_product;
use crate::progress::Monitor;
use crate::state::model::dynamics::is_heavy;
use crate::state::model::dynamics::{NARROW, transform};
use crate::{Error, Matrix, Model, Result};

/// The multiplications that the exact f₂ may cost, about a second. Past that, σ·f₃ stands in.
const SECOND_ORDER_BUDGET: f64 = 4e9;

pub(super) struct Moments {
    /// f₁²: the prior's first-order effect.
    first_order: Option<Matrix>,
    /// f₂², where it is affordable and better than its stand-in.
    second_order: Option<Matrix>,
    /// f₃²: the effect of a unit disturbance.
    disturbance: Matrix,
    /// σ.
    pub second_order_gain: f64,
}

impl Moments {
    /// `prior` is J with the Φ̂ that it acts on; Ψ is `whitening` times `record`.
    pub fn of(
        centre: &Model,
        prior: Option<(&Matrix, &Matrix)>,
        record: &Matrix,
        whitening: &Matrix,
        monitor: &Monitor,
    ) -> Result<Self> {
        let (states, width) = centre.parameters().shape();
        let steps = record.ncols();
        let monomials = pairs(width).count();
        let entries = states * width;
        let per_step = monomials * states;
        let driven = prior.map(|(prior_factor, nominal)| transform(prior_factor, nominal.clone()));
        let cost =
            (monomials * entries) as f64 * (states * states * steps + monomials * entries) as f64;
        let exact = prior.is_some() && cost <= SECOND_ORDER_BUDGET;

        let whitened = transform(whitening, record.clone());
        let correlated = correlated_disturbance(centre, &whitened, whitening);
        let is_summed = correlated.is_none();
        let mut disturbance = correlated.unwrap_or_else(|| Matrix::zeros(monomials, monomials));
        let mut slopes = Matrix::zeros(per_step, width);
        let mut kept = vec![0.0; if exact { per_step * steps } else { 0 }];
        let visit = |start: usize, block: &[f64]| {
            if is_summed {
                add_outer(&mut disturbance, block, block);
            }
            if let Some(driven) = &driven {
                let drives = &driven.as_slice()[start * width..][..block.len() / per_step * width];
                add_outer(&mut slopes, block, drives);
            }
            if exact {
                kept[start * per_step..][..block.len()].copy_from_slice(block);
            }
        };
        let (summed, gain) = join(
            prior.is_some() && is_heavy(centre, steps, states),
            || {
                (is_summed || prior.is_some())
                    .then(|| adjoints(centre, &whitened, whitening, monitor, visit))
            },
            || Some(second_order_gain(centre, prior?.0, driven.as_ref()?, monitor)),
        );
        summed.transpose()?;
        if !is_finite(&disturbance) {
            return Err(Error::overflow("the disturbance's effect"));
        }
        let (Some((prior_factor, _)), Some(driven), Some(gain)) =
            (prior, driven, gain.transpose()?)
        else {
            return Ok(Self {
                first_order: None,
                second_order: None,
                disturbance,
                second_order_gain: 0.0,
            });
        };

        let mut first_order = Matrix::zeros(monomials, monomials);
        add_outer(&mut first_order, slopes.as_slice(), slopes.as_slice());
        let mut second_order = None;
        if exact {
            let mut products = Matrix::zeros(per_step, entries * states);
            effects(centre, prior_factor, &driven, monitor, |start, block| {
                let length = block.len() / (entries * states) * per_step;
                add_outer(&mut products, &kept[start * per_step..][..length], block);
            })?;
            second_order = Some(symmetric_forms(&products, monomials, states))
                .filter(|exact| top_eigenvalue(exact) < gain * gain * top_eigenvalue(&disturbance));
        }
        Ok(Self {
            first_order: Some(first_order),
            second_order,
            disturbance,
            second_order_gain: gain,
        })
    }

    /// The terms c·f of the left side, each as c with the Gram matrix of f².
    pub fn terms(&self, remainder: f64) -> Vec<(f64, &Matrix)> {
        let stand_in = if self.second_order.is_none() { self.second_order_gain } else { 0.0 };
        let of_prior = self.first_order.iter().chain(&self.second_order).map(|gram| (1.0, gram));
        of_prior.chain([(remainder + stand_in, &self.disturbance)]).collect()
    }
}

/// The Gram matrix of f₃² or one just above it, if correlations give it faster than [`adjoints`].
///
/// Backwards in time, the coefficient of y_a·y_b in q(y) is the response of Aᵀ to row b of Ψ along
/// row a of W. The monomials are orthonormal combinations of those, so an allowance carries over.
fn correlated_disturbance(centre: &Model, whitened: &Matrix, whitening: &Matrix) -> Option<Matrix> {
    let (states, width) = centre.parameters().shape();
    let backwards = whitened.as_slice().chunks_exact(width).rev().flatten().copied();
    let products = response_gram(
        &centre.a().transpose(),
        &identity(states),
        &whitening.columns(0, states).transpose(),
        &Matrix::from_iterator(width, whitened.ncols(), backwards),
    )?;
    let places: Vec<(usize, usize, f64)> = pairs(width)
        .map(|(a, b)| (a + width * b, b + width * a, if a == b { 0.5 } else { FRAC_1_SQRT_2 }))
        .collect();
    Some(Matrix::from_fn(places.len(), places.len(), |row, column| {
        let ((i, j, left), (k, l, right)) = (places[row], places[column]);
        (products[(i, k)] + products[(j, l)] + (products[(i, l)] + products[(j, k)]))
            * (left * right)
    }))
}

/// Runs the adjoint recursion for the coefficient of each monomial in q(y), last step first.
/// `visit` sees each block with its first step; a step holds a monomials × nx matrix.
///
/// `whitened` is Ψ, and y measures the real regressors after `measure`.
pub(super) fn adjoints(
    centre: &Model,
    whitened: &Matrix,
    measure: &Matrix,
    monitor: &Monitor,
    mut visit: impl FnMut(usize, &[f64]),
) -> Result<()> {
    let a = centre.a();
    let (states, width) = centre.parameters().shape();
    let steps = whitened.ncols();
    let monomials = pairs(width).count();
    // A wide model's steps are large, and a block has to stay in the cache.
    let length = if states > NARROW { BLOCK_STEPS / 4 } else { BLOCK_STEPS };
    let mut costate = Matrix::zeros(monomials, states);
    let mut earlier = costate.clone();
    let mut block = Vec::new();
    for start in (0..steps).step_by(length).rev() {
        monitor.check()?;
        block.resize(length.min(steps - start) * costate.len(), 0.0);
        for (offset, slot) in block.chunks_exact_mut(costate.len()).enumerate().rev() {
            slot.copy_from_slice(costate.as_slice());
            let psi = &whitened.as_slice()[(start + offset) * width..][..width];
            for (drives, w) in earlier
                .as_mut_slice()
                .chunks_exact_mut(monomials)
                .zip(measure.as_slice().chunks_exact(width))
            {
                // The monomials y_i·y_j of one j lie side by side.
                let mut rest = drives;
                for j in 0..width {
                    let (run, later) = rest.split_at_mut(j + 1);
                    for ((drive, w_i), psi_i) in run.iter_mut().zip(w).zip(psi) {
                        *drive = (w_i * psi[j] + w[j] * psi_i) * FRAC_1_SQRT_2;
                    }
                    run[j] = w[j] * psi[j];
                    rest = later;
                }
            }
            add_product(earlier.as_mut_slice(), monomials, costate.as_slice(), a.as_slice());
            std::mem::swap(&mut costate, &mut earlier);
        }
        visit(start, &block);
    }
    Ok(())
}

/// The Gram matrix of the symmetric parts of the forms Δ ↦ ⟨q, ΔE(Δ)⟩, one form for each monomial.
fn symmetric_forms(products: &Matrix, monomials: usize, states: usize) -> Matrix {
    let entries = products.ncols() / states;
    let form = |s: usize, outer_entry: usize, inner_entry: usize| {
        let (i, j) = (outer_entry % states, outer_entry / states);
        if j < states { products[(s + monomials * i, inner_entry + entries * j)] } else { 0.0 }
    };
    let places: Vec<(usize, usize)> =
        pairs(entries).filter(|&(first, _)| first < states * states).collect();
    let forms = Matrix::from_fn(monomials, places.len(), |s, place| match places[place] {
        (a, b) if a == b => form(s, a, a),
        (a, b) => (form(s, a, b) + form(s, b, a)) / SQRT_2,
    });
    outer(&forms, &forms)
}

/// A quadratic model F of f₃²(y), for shaping signals. It is no bound.
pub(crate) fn disturbance_model(
    centre: &Model,
    record: &Matrix,
    whitening: &Matrix,
    monitor: &Monitor,
) -> Result<Matrix> {
    let quartic = Moments::of(centre, None, record, whitening, monitor)?.disturbance;
    let width = record.nrows();
    let entry = |a: usize, b: usize, c: usize| {
        let weight = |x: usize| if x == b { 1.0 } else { FRAC_1_SQRT_2 };
        quartic[(index(a, b), index(c, b))] * weight(a) * weight(c)
    };
    let traced = Matrix::from_fn(width, width, |a, c| (0..width).map(|b| entry(a, b, c)).sum());
    let largest = super::quartic::sum_bound(&[(1.0, &quartic)], &vec![1.0; width], monitor)?;
    Ok(&traced * (largest * largest / top_eigenvalue(&traced)))
}

#[cfg(test)]
#[test]
fn the_quartics_equal_their_literal_definitions() {
    use approx::assert_relative_eq;

    use crate::Random;

    let (states, width, steps) = (3, 5, 70);
    let centre = crate::state::model::tests::random_model(3, states, 2, 0.9);
    let mut random = Random::new(0, "test");
    let record = centre.respond(&random.normal(2, steps), None);
    let (prior_factor, whitening) =
        (random.normal(width, width).upper_triangle(), random.normal(width, width));
    let moments = Moments::of(
        &centre,
        Some((&prior_factor, &record)),
        &record,
        &whitening,
        &Monitor::default(),
    )
    .unwrap();

    // Only forward simulations are used here, never an adjoint.
    let effect = |w: &Matrix| centre.respond(&Matrix::zeros(2, steps), Some(w));
    let unit = |at: usize, columns: usize| {
        Matrix::from_fn(states, columns, |i, j| f64::from(i + states * j == at))
    };
    let y = random.on_sphere(width, 1);
    let probe = whitening.transpose() * &y * y.transpose() * &whitening * &record;
    let q = Matrix::from_fn(states, steps, |i, k| probe.dot(&effect(&unit(i + states * k, steps))));
    let e: Vec<Matrix> = (0..15)
        .map(|at| &prior_factor * effect(&(unit(at, width) * &prior_factor * &record)))
        .collect();
    let form = Matrix::from_fn(15, 15, |a, b| q.dot(&(unit(a, width) * &e[b])));

    let m = Matrix::from_iterator(
        15,
        1,
        pairs(width).map(|(a, b)| y[a] * y[b] * if a == b { 1.0 } else { SQRT_2 }),
    );
    let value = |gram: &Matrix| m.dot(&(gram * &m)).sqrt();
    assert_relative_eq!(value(&moments.disturbance), q.norm(), max_relative = 1e-9);
    assert_relative_eq!(
        value(&moments.first_order.unwrap()),
        (&q * (&prior_factor * &record).transpose()).norm(),
        max_relative = 1e-9
    );
    assert_relative_eq!(
        value(&moments.second_order.unwrap()),
        0.5 * (&form + form.transpose()).norm(),
        max_relative = 1e-9
    );
    let gain = Matrix::from_fn(15, 15, |a, b| e[a].dot(&e[b])).singular_values().max().sqrt();
    assert_relative_eq!(moments.second_order_gain, gain, max_relative = 1e-5);
}

#[cfg(test)]
#[test]
fn correlations_give_just_more_than_the_sums_over_the_steps() {
    let centre = crate::state::model::tests::random_model(3, 8, 2, 0.9);
    let mut random = crate::Random::new(0, "test");
    let (record, whitening) = (centre.respond(&random.normal(2, 500), None), random.normal(10, 10));
    let monitor = Monitor::default();
    let mut summed = Matrix::zeros(55, 55);
    adjoints(&centre, &record, &whitening, &monitor, |_, it| add_outer(&mut summed, it, it))
        .unwrap();
    let excess = correlated_disturbance(&centre, &record, &whitening).unwrap() - &summed;
    assert!(excess.symmetric_eigenvalues().min() > 0.0 && excess.amax() < 1e-5 * summed.amax());

    let prior_factor = whitening.upper_triangle();
    let mut summed = Matrix::zeros(80, 80);
    effects(&centre, &prior_factor, &record, &monitor, |_, it| add_outer(&mut summed, it, it))
        .unwrap();
    let gain = second_order_gain(&centre, &prior_factor, &record, &monitor).unwrap();
    assert!((1.0..1.00001).contains(&(gain / top_eigenvalue(&summed).sqrt())));
}
