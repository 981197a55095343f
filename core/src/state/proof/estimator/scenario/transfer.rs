//! Transfer bounds from samples: a pilot fixes each matrix's shape, and fresh plants its size.

use rayon::prelude::*;

use super::Tally;
use crate::design::proof::claim::Sampling;
use crate::numerics::dense::top_eigenvalue;
use crate::state::proof::estimator::{FrequencyResponse, LineBounds, TransferBounds};
use crate::{ComplexMatrix, Error, Infeasibility, Model, Random, Result, Setting};

/// The plants that fix the shape of each transfer bound. Fresh ones then set its size.
const PILOT_SAMPLE_COUNT: usize = 200;
/// The relative ridge that makes a singular shape invertible.
const SHAPE_RIDGE: f64 = 1e-12;
/// The draws after which a prior is taken to have almost no stable plant.
const MAX_UNSTABLE_DRAWS: usize = 1000;

pub(crate) fn bounds(
    setting: &Setting,
    frequencies: &[f64],
    sampling: Sampling,
) -> Result<TransferBounds> {
    let Setting { prior, seed, monitor, .. } = setting;
    let nominal = FrequencyResponse::at_each(prior.centre(), frequencies)?;
    let tally = Tally::new(monitor, PILOT_SAMPLE_COUNT + sampling.samples);
    // V − V̂ and Y at each frequency in turn, for one stable plant.
    let draw = |purpose: &str, number: usize| -> Result<Vec<ComplexMatrix>> {
        let mut random = Random::numbered(*seed, purpose, number);
        let mut plants = (0..MAX_UNSTABLE_DRAWS).map(|_| setting.sample(&mut random));
        let is_stable = |plant: &Model| plant.spectral_radius().is_ok_and(|radius| radius < 1.0);
        let stable = plants.find(|plant| plant.as_ref().map_or(true, is_stable));
        let plant = stable.ok_or(Infeasibility::FewStablePlants.error())??;
        tally.count()?;
        let mut matrices = Vec::new();
        for (at, nominal) in
            FrequencyResponse::at_each(&plant, frequencies)?.into_iter().zip(&nominal)
        {
            matrices.extend([at.input - &nominal.input, at.disturbance]);
        }
        Ok(matrices)
    };

    let states = prior.centre().states();
    let mut shapes = vec![ComplexMatrix::zeros(states, states); 2 * frequencies.len()];
    for number in 0..PILOT_SAMPLE_COUNT {
        for (shape, matrix) in shapes.iter_mut().zip(draw("transfer pilot", number)?) {
            *shape += &matrix * matrix.adjoint();
        }
    }
    let factor = |shape: ComplexMatrix| {
        // Parameters that are known exactly leave no shape at all.
        let ridge = if shape.norm() == 0.0 { 1.0 } else { SHAPE_RIDGE * shape.norm() };
        let ridge = ComplexMatrix::identity(states, states).scale(ridge);
        Ok((shape + ridge).cholesky().ok_or_else(|| Error::overflow("a transfer bound"))?.unpack())
    };
    let factors: Vec<ComplexMatrix> = shapes.into_iter().map(factor).collect::<Result<_>>()?;

    let cover = |mut sizes: Vec<f64>, number| {
        for ((size, factor), matrix) in
            sizes.iter_mut().zip(&factors).zip(draw("transfer samples", number)?)
        {
            let whitened = factor.solve_lower_triangular_unchecked(&matrix);
            if whitened.norm_squared() > *size {
                *size = size.max(top_eigenvalue(&whitened.ad_mul(&whitened)));
            }
        }
        Ok(sizes)
    };
    let nothing = || vec![0.0_f64; factors.len()];
    let larger = |a: Vec<f64>, b: Vec<f64>| {
        Ok::<_, Error>(a.into_iter().zip(b).map(|(a, b)| a.max(b)).collect())
    };
    let sizes = (0..sampling.samples)
        .into_par_iter()
        .try_fold(nothing, cover)
        .try_reduce(nothing, larger)?;

    let bound = |at: usize| (&factors[at] * factors[at].adjoint()).scale(sizes[at]);
    let lines = (0..frequencies.len())
        .map(|line| LineBounds::new(bound(2 * line), bound(2 * line + 1)))
        .collect();
    Ok(TransferBounds::new(frequencies, lines, super::claim(sampling)))
}
