//! The Gram matrices of many stable plants under one signal, without simulating any of them.
//!
//! Σ x_k·u_kᵀ = Σ_l AˡB·r(l + 1) needs only the signal's correlations r, which all plants share,
//! and only until Aˡ has decayed. Σ x_k·x_kᵀ then solves a Stein equation. So a plant's cost does
//! not grow with the record. This serves searches; proofs simulate.

use std::fmt;

use nalgebra::DVector;

use crate::numerics::correlation::{Fourier, Spectra};
use crate::numerics::dense::symmetric_part;
use crate::numerics::product::{add_outer_product, add_product, product};
use crate::numerics::stein::Squares;
use crate::numerics::vector::add_multiple;
use crate::{Matrix, Model};

/// The norm of Aᵏ from which later lags are left out.
const DECAY_TOLERANCE: f64 = 1e-11;
/// What one Fourier transform costs for each step, in the multiplications of a matrix product.
const TRANSFORM_COST: usize = 60;
/// What a plant costs beside its products, in the same units.
const PLANT_OVERHEAD: usize = 60_000;

/// Lags are summed in blocks of 2 to this power, which makes the products large enough to be fast.
const BLOCK_SIZE_LOG2: usize = 4;
const BLOCK_SIZE: usize = 1 << BLOCK_SIZE_LOG2;

/// Plants of one shape, prepared for signals of one length.
#[derive(Clone)]
pub(crate) struct Ensemble {
    plants: Vec<Prepared>,
    fourier: Fourier,
    /// The blocks of lags that the slowest plant needs.
    blocks: usize,
    /// Whether records are taken about their means.
    offset: bool,
}

#[derive(Clone)]
struct Prepared {
    b: Matrix,
    forwards: Squares,
    backwards: Squares,
    /// [B AB A²B …] for one block of lags, and its transpose.
    impulse: [Matrix; 2],
    blocks: usize,
}

/// What the plants need to know of one signal.
pub(crate) struct Correlated<'a> {
    ensemble: &'a Ensemble,
    spectra: Spectra<'a>,
    /// For each lag l, the inputs × columns matrix Σ_k u_{k−1−l}·z_kᵀ. Here z_k is u_k, a mark at
    /// k = T and, with an offset, a 1. Lags run down each block, and blocks run across.
    lagged: Matrix,
    columns: usize,
    /// Σ u_k·u_kᵀ.
    gram: Matrix,
    /// Σ u_k.
    sum: DVector<f64>,
    steps: usize,
}

/// Σ x_k·z_kᵀ for one plant.
pub(crate) struct Response(Matrix);

/// A gradient with respect to the parts of a [`Correlated`].
pub(crate) struct Slopes {
    lagged: Matrix,
    gram: Matrix,
    sum: DVector<f64>,
}

impl Ensemble {
    /// `None` if a plant is not stable, or if simulating them all takes less time.
    pub fn if_faster(plants: &[&Model], steps: usize, offset: bool) -> Option<Self> {
        let (states, width) = plants.first()?.parameters().shape();
        let inputs = width - states;
        let simulating = plants.len() * 2 * width * (states + width) * steps;
        let shared = TRANSFORM_COST * inputs * (inputs + 3) * steps;
        let fixed = shared + plants.len() * PLANT_OVERHEAD;
        let ensemble = (fixed < simulating).then(|| Self::new(plants, steps, offset))??;
        let cost = |plant: &Prepared| {
            2 * (plant.forwards.sum_cost() + plant.impulse[0].len() * (inputs + 1) * plant.blocks)
        };
        (fixed + ensemble.plants.iter().map(cost).sum::<usize>() < simulating).then_some(ensemble)
    }

    fn new(plants: &[&Model], steps: usize, offset: bool) -> Option<Self> {
        let prepare = |plant: &&Model| {
            let (a, b) = (plant.a(), plant.b());
            let mut impulse = Matrix::zeros(b.nrows(), b.ncols() * BLOCK_SIZE);
            let mut power = b.clone();
            for lag in impulse.as_mut_slice().chunks_exact_mut(b.len()) {
                lag.copy_from_slice(power.as_slice());
                power = product(&a, power.as_slice());
            }
            let forwards = Squares::of(a, DECAY_TOLERANCE)?;
            let transposed = impulse.transpose();
            Some(Prepared {
                b,
                backwards: forwards.transposed(),
                impulse: [impulse, transposed],
                blocks: forwards.memory(BLOCK_SIZE_LOG2).min(steps).div_ceil(BLOCK_SIZE),
                forwards,
            })
        };
        let plants: Vec<Prepared> = plants.iter().map(prepare).collect::<Option<_>>()?;
        let blocks = plants.iter().map(|plant| plant.blocks).max()?;
        Some(Self {
            plants,
            fourier: Fourier::new(steps + blocks * BLOCK_SIZE + 1),
            blocks,
            offset,
        })
    }

    pub fn correlate(&self, signal: &Matrix) -> Correlated<'_> {
        let (inputs, steps) = signal.shape();
        let spectra = Spectra::of(signal, &self.fourier);
        let correlations = spectra.correlations(self.blocks * BLOCK_SIZE + 1);
        let columns = inputs + 1 + usize::from(self.offset);
        let sum = if self.offset { signal.column_sum() } else { DVector::zeros(inputs) };
        let mut lagged = Matrix::zeros(inputs * BLOCK_SIZE, columns * self.blocks);
        let mut earlier = sum.clone();
        for lag in 0..(self.blocks * BLOCK_SIZE).min(steps) {
            let (top, left) = (lag % BLOCK_SIZE * inputs, lag / BLOCK_SIZE * columns);
            for a in 0..inputs {
                for b in 0..inputs {
                    lagged[(top + a, left + b)] = correlations[(a + inputs * b, lag + 1)];
                }
                let late = signal[(a, steps - 1 - lag)];
                lagged[(top + a, left + inputs)] = late;
                if self.offset {
                    earlier[a] -= late;
                    lagged[(top + a, left + inputs + 1)] = earlier[a];
                }
            }
        }
        let gram = Matrix::from_column_slice(inputs, inputs, correlations.column(0).as_slice());
        Correlated { ensemble: self, spectra, lagged, columns, gram, sum, steps }
    }
}

impl Prepared {
    /// How the blocks are folded onto the first, the last fold first: from `half` to `end`, onto
    /// those `half` earlier, by the power of A with this exponent of 2.
    fn folds(&self) -> impl DoubleEndedIterator<Item = (usize, usize, usize)> {
        let levels = self.blocks.next_power_of_two().ilog2() as usize;
        (0..levels).map(|level| (1 << level, self.blocks.min(2 << level), BLOCK_SIZE_LOG2 + level))
    }
}

impl Correlated<'_> {
    pub fn respond(&self, at: usize) -> Response {
        let plant = &self.ensemble.plants[at];
        let columns = self.columns;
        let lagged = &self.lagged.as_slice()[..self.lagged.nrows() * columns * plant.blocks];
        let mut sums = product(&plant.impulse[0], lagged);
        let (states, block) = (sums.nrows(), sums.nrows() * columns);
        for (half, end, exponent) in plant.folds().rev() {
            let (early, late) = sums.as_mut_slice()[..end * block].split_at_mut(half * block);
            let power = plant.forwards.powers[exponent].as_slice();
            add_product(&mut early[..late.len()], states, power, late);
        }
        Response(sums.columns(0, columns).into_owned())
    }

    /// ΦΦᵀ. Summing x⁺x⁺ᵀ over the steps gives X + x_T·x_Tᵀ = θ·ΦΦᵀ·θᵀ for its corner X.
    pub fn gram(&self, at: usize, Response(response): &Response) -> Matrix {
        let Prepared { b, forwards, .. } = &self.ensemble.plants[at];
        let (states, inputs) = b.shape();
        let crossed = response.columns(0, inputs);
        let mut moved = product(b, self.gram.as_slice());
        let doubled = crossed * 2.0;
        add_product(
            moved.as_mut_slice(),
            states,
            forwards.powers[0].as_slice(),
            doubled.as_slice(),
        );
        let mut source = response.column(inputs) * -response.column(inputs).transpose();
        add_outer_product(&mut source, moved.as_slice(), b.as_slice());
        let on_states = forwards.sum(symmetric_part(&source));
        let mut gram = on_states.resize(states + inputs, states + inputs, 0.0);
        gram.view_mut((0, states), (states, inputs)).copy_from(&crossed);
        gram.view_mut((states, 0), (inputs, states)).tr_copy_from(&crossed);
        gram.view_mut((states, states), (inputs, inputs)).copy_from(&self.gram);
        if let Some(sum) = self.regressor_sum(response) {
            gram.ger(-(self.steps as f64).recip(), &sum, &sum, 1.0);
        }
        gram
    }

    /// Σ φ_k, with an offset.
    fn regressor_sum(&self, response: &Matrix) -> Option<DVector<f64>> {
        let states = &response.as_slice()[response.len() - response.nrows()..];
        self.ensemble.offset.then(|| [states, self.sum.as_slice()].concat().into())
    }

    /// The gradient of ½·tr(`dual`·ΦΦᵀ).
    pub fn slopes(&self, at: usize, Response(response): &Response, dual: &Matrix) -> Slopes {
        let plant = &self.ensemble.plants[at];
        let (states, inputs) = plant.b.shape();
        let columns = self.columns;
        let value = plant.backwards.sum(dual.view((0, 0), (states, states)).into_owned());
        let through_b = product(&value, plant.b.as_slice());
        let mut sums = Matrix::zeros(states, columns * plant.blocks);
        sums.columns_mut(0, inputs).copy_from(&dual.view((0, states), (states, inputs)));
        let crossed = &mut sums.as_mut_slice()[..through_b.len()];
        add_product(crossed, states, plant.backwards.powers[0].as_slice(), through_b.as_slice());
        sums.column_mut(inputs).gemv(-1.0, &value, &response.column(inputs), 0.0);
        let mut sum = DVector::zeros(inputs);
        if let Some(regressors) = self.regressor_sum(response) {
            let slope = dual * regressors / -(self.steps as f64);
            sums.column_mut(inputs + 1).copy_from(&slope.rows(0, states));
            sum.copy_from(&slope.rows(states, inputs));
        }
        let block = states * columns;
        for (half, end, exponent) in plant.folds() {
            let (early, late) = sums.as_mut_slice()[..end * block].split_at_mut(half * block);
            let power = plant.backwards.powers[exponent].as_slice();
            add_product(late, states, power, &early[..late.len()]);
        }
        let gram = plant.b.tr_mul(&through_b) + dual.view((states, states), (inputs, inputs));
        Slopes { lagged: product(&plant.impulse[1], sums.as_slice()), gram: gram * 0.5, sum }
    }

    /// The gradient with respect to the signal, for a weighted sum over the plants.
    pub fn pull_back<'s>(&self, parts: impl Iterator<Item = (f64, &'s Slopes)>) -> Matrix {
        let inputs = self.sum.len();
        let lags = self.ensemble.blocks * BLOCK_SIZE;
        let mut lagged = &self.lagged * 0.0;
        let mut on_correlations = Matrix::zeros(inputs * inputs, lags + 1);
        let mut on_sum = DVector::zeros(inputs);
        for (weight, part) in parts {
            add_multiple(lagged.as_mut_slice(), weight, part.lagged.as_slice());
            add_multiple(on_correlations.as_mut_slice(), weight, part.gram.as_slice());
            add_multiple(on_sum.as_mut_slice(), weight, part.sum.as_slice());
        }
        let mut on_late = Matrix::zeros(inputs, lags.min(self.steps));
        // The slope on the sums that reach each step: lag l sums the steps before T − 1 − l.
        for lag in 0..on_late.ncols() {
            let (top, left) = (lag % BLOCK_SIZE * inputs, lag / BLOCK_SIZE * self.columns);
            for a in 0..inputs {
                for b in 0..inputs {
                    on_correlations[(a + inputs * b, lag + 1)] = lagged[(top + a, left + b)];
                }
                on_late[(a, lag)] = lagged[(top + a, left + inputs)] + on_sum[a];
                if self.ensemble.offset {
                    on_sum[a] += lagged[(top + a, left + inputs + 1)];
                }
            }
        }
        let mut gradient = self.spectra.pull_back(&on_correlations);
        let mut direct = on_late.as_slice().chunks_exact(inputs);
        for column in gradient.as_mut_slice().chunks_exact_mut(inputs).rev() {
            let slopes = direct.next().unwrap_or(on_sum.as_slice());
            column.iter_mut().zip(slopes).for_each(|(sum, slope)| *sum += slope);
        }
        gradient
    }
}

impl fmt::Debug for Ensemble {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Ensemble").field("plants", &self.plants.len()).finish()
    }
}

#[cfg(test)]
#[test]
fn gram_matrices_and_gradients_are_those_of_a_simulation() {
    use approx::assert_relative_eq;

    use crate::state::model::dynamics::{gram, informative};
    use crate::state::model::tests::random_model;

    let mut random = crate::Random::new(0, "test");
    // Memories of one block, of an odd number of them, and longer than the record.
    for (states, inputs, steps) in [(1, 1, 5), (3, 2, 300), (9, 6, 150)] {
        for offset in [false, true] {
            let plants = [0.05, 0.7, 0.99].map(|radius| random_model(1, states, inputs, radius));
            let ensemble = Ensemble::new(&plants.each_ref(), steps, offset).unwrap();
            let signal = random.normal(inputs, steps).add_scalar(0.3);
            let correlated = ensemble.correlate(&signal);
            for (at, plant) in plants.iter().enumerate() {
                let record = informative(plant.respond(&signal, None), offset);
                let response = correlated.respond(at);
                let tolerance = 1e-9 * record.norm_squared();
                let found = correlated.gram(at, &response);
                assert_relative_eq!(found, gram(&record), epsilon = tolerance);

                let dual = gram(&random.normal(states + inputs, 3));
                let slopes = correlated.slopes(at, &response, &dual);
                let expected = plant.pull_back_to_signal(&(dual * record)) * 2.0;
                let found = correlated.pull_back([(2.0, &slopes)].into_iter());
                assert_relative_eq!(found, expected, epsilon = 1e-9 * expected.norm());
            }
        }
    }
}
