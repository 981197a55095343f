//! The Gram matrix of many responses of one plant, from the correlations of what drives them.
//!
//! Summing their products step by step costs r²·n²·nx multiplications for each step. This costs
//! r²·n² for each lag until the plant has decayed; [`Impulse`] has the identity.

use crate::Matrix;
use crate::numerics::correlation::{Fourier, Spectra};
use crate::numerics::dense::{add_outer, energy, is_finite, norm, outer};
use crate::state::proof::impulse::Impulse;

/// The multiplications of a step-by-step sum above which correlations are used instead.
const MAX_DIRECT_WORK: f64 = 2e7;
/// The maximum allowance for their errors, relative to the result. It costs as much energy.
const MAX_ERROR_ALLOWANCE: f64 = 1e-4;

/// Entry (i + r·j, i' + r·j') is Σ_k z_kᵀ·`weight`·z'_k over the steps of the `drives`. Here z is
/// the response of z⁺ = `a`·z + v_i·d_j from rest, for column i of the r `directions` and row j of
/// the `drives`. An allowance on the diagonal makes the result at least the exact matrix.
///
/// `None` where summing step by step is quick, or where the allowance would be felt.
pub(super) fn response_gram(
    a: &Matrix,
    weight: &Matrix,
    directions: &Matrix,
    drives: &Matrix,
) -> Option<Matrix> {
    let order = directions.ncols() * drives.nrows();
    if (order * order * a.nrows()) as f64 * (drives.ncols() as f64) < MAX_DIRECT_WORK {
        return None;
    }
    let (mut gram, allowance) = correlated(a, weight, directions, drives)?;
    let below_top = gram.diagonal().max().max(energy(&gram) / gram.trace());
    let is_tight = allowance <= MAX_ERROR_ALLOWANCE * below_top;
    (0..order).for_each(|i| gram[(i, i)] += allowance);
    (is_tight && is_finite(&gram)).then_some(gram)
}

/// The Gram matrix, and a bound on the norm of its error.
fn correlated(
    a: &Matrix,
    weight: &Matrix,
    directions: &Matrix,
    drives: &Matrix,
) -> Option<(Matrix, f64)> {
    let (states, count) = directions.shape();
    let (rows, steps) = drives.shape();
    let impulse = Impulse::of(a, weight, directions, steps)?;
    let length = impulse.lags.ncols();
    let mut correlations = Spectra::of(drives, &Fourier::new(steps + length)).correlations(length);
    correlations.column_mut(0).scale_mut(0.5);
    let half = outer(&impulse.times(&(&impulse.value * directions)), &correlations);
    let mut gram = Matrix::zeros(count * rows, count * rows);
    for (place, mut column) in gram.column_iter_mut().enumerate() {
        let (i, j) = (place % count, place / count);
        for (k, part) in column.as_mut_slice().chunks_exact_mut(count).enumerate() {
            let ahead = &half.as_slice()[count * (i + count * (k + rows * j))..];
            let behind = half.as_slice()[i + count * count * (j + rows * k)..].iter();
            for ((entry, ahead), behind) in part.iter_mut().zip(ahead).zip(behind.step_by(count)) {
                *entry = ahead + behind;
            }
        }
    }

    let latest = Matrix::from_fn(rows, length, |j, lag| drives[(j, steps - 1 - lag)]);
    let ends = outer(&impulse.lags, &latest);
    let ends = Matrix::from_fn(count * rows, states, |place, state| {
        ends[(place % count + count * state, place / count)]
    });
    add_outer(&mut gram, (&ends * -&impulse.value).as_slice(), ends.as_slice());

    // The errors of the lags enter both sides of the sum, and both factors of z_TᵀOz_T.
    let Impulse { gain, error, residual, value, .. } = impulse;
    Some((gram, energy(drives) * gain * (4.0 * error * norm(&value) + gain * residual)))
}

#[cfg(test)]
#[test]
fn the_error_against_simulated_responses_is_within_its_bound() {
    use crate::state::model::tests::random_model;
    use crate::{Model, Random};

    let mut random = Random::new(0, "test");
    let chain = nalgebra::dmatrix![0.8, 5.0, 0.0; 0.0, 0.8, 5.0; 0.0, 0.0, 0.8];
    let plants = [0.01, 0.6, 0.9, 0.995].map(|radius| random_model(1, 3, 1, radius).a());
    for (a, steps) in plants.iter().chain([&chain]).flat_map(|a| [(a, 7), (a, 600)]) {
        let (root, directions) = (random.normal(2, 3), random.normal(3, 4));
        let drives = random.normal(2, steps).add_scalar(0.5);
        let responses: Vec<Matrix> = (0..8)
            .map(|place| {
                let plant = Model::new(a, &directions.columns(place % 4, 1).into()).unwrap();
                &root * plant.respond(&drives.rows(place / 4, 1).into(), None).rows(0, 3)
            })
            .collect();
        let exact = Matrix::from_fn(8, 8, |i, j| responses[i].dot(&responses[j]));
        let (found, allowance) = correlated(a, &root.tr_mul(&root), &directions, &drives).unwrap();
        let error = (found - &exact).norm();
        assert!(error <= allowance && error < 1e-9 * exact.norm(), "{error} {allowance}");
    }
    let unstable = random_model(1, 3, 1, 1.01).a();
    assert!(correlated(&unstable, &chain, &chain, &chain).is_none());
}
