//! Linear state-space models, sets of them, and the true plant of a simulation.

pub(crate) mod dynamics;
pub(crate) mod ensemble;
mod kernels;
pub(crate) mod parameter_set;
pub(crate) mod physical;
pub(crate) mod plant;
pub(crate) mod problem;
pub(crate) mod weight;
pub(crate) mod whitening;

use crate::error::{positive, sized};
use crate::numerics::dense::{identity, is_finite, unit, without_parts_along};
use crate::numerics::exponential::exponential;
use crate::numerics::logarithm::logarithm;
use crate::numerics::ranking::highest_first;
use crate::state::model::weight::loop_change;
use crate::{Complex, Error, Matrix, Random, Result, Weight, capacity, shaped};

/// The QR sweeps allowed for all poles together. A few for each are usual.
const SCHUR_SWEEPS: usize = 5000;
/// The random rotations tried when those do not converge.
const SCHUR_ATTEMPTS: u64 = 4;
/// The share of a unit vector that must be new for it to count as another reachable direction.
const NEW_DIRECTION: f64 = 1e-11;

/// The pair (A, B) of x⁺ = Ax + Bu, or of ẋ = Ax + Bu where a function says so.
#[derive(Debug, Clone, PartialEq)]
pub struct Model {
    parameters: Matrix,
}

impl Model {
    /// Checks the shapes and the entries. Errors blame the keys `A` and `B` under `section`.
    pub fn checked(section: &str, a: &Matrix, b: &Matrix) -> Result<Self> {
        let (key_a, key_b) = (format!("{section}.A"), format!("{section}.B"));
        let states = capacity::check(&key_a, "states", a.nrows(), capacity::STATES)?;
        if !a.is_square() {
            return Err(Error::invalid(
                key_a,
                format!("is {states} × {}, but must be square", a.ncols()),
            ));
        }
        if b.nrows() != states {
            let message =
                format!("has {} rows, but must have {states}: one for each state of A", b.nrows());
            return Err(Error::invalid(key_b, message));
        }
        let inputs = capacity::check(&key_b, "inputs", b.ncols(), capacity::INPUTS)?;
        for (key, matrix) in [(key_a, a), (key_b, b)] {
            if !is_finite(matrix) {
                return Err(Error::invalid(key, "holds NaN or infinity; use finite numbers"));
            }
        }
        let mut parameters = a.clone().resize_horizontally(states + inputs, 0.0);
        parameters.columns_mut(states, inputs).copy_from(b);
        Ok(Self { parameters })
    }

    /// A model from A and B.
    pub fn new(a: &Matrix, b: &Matrix) -> Result<Self> {
        Self::checked("model", a, b)
    }

    pub(crate) fn from_parameters(parameters: Matrix) -> Self {
        Self { parameters }
    }

    /// θ = [A B].
    pub fn parameters(&self) -> &Matrix {
        &self.parameters
    }

    /// A.
    pub fn a(&self) -> Matrix {
        self.parameters.columns(0, self.states()).into()
    }

    /// B.
    pub fn b(&self) -> Matrix {
        self.parameters.columns(self.states(), self.inputs()).into()
    }

    /// The number of states, nx.
    pub fn states(&self) -> usize {
        self.parameters.nrows()
    }

    /// The number of inputs, nu.
    pub fn inputs(&self) -> usize {
        self.regressors() - self.states()
    }

    /// The length of φ = (x, u), n.
    pub fn regressors(&self) -> usize {
        self.parameters.ncols()
    }

    /// The model from v to x under u = Kx + v.
    ///
    /// # Panics
    /// If `gain` is not inputs × states.
    pub fn under_feedback(&self, gain: &Matrix) -> Self {
        Self::from_parameters(&self.parameters * loop_change(gain))
    }

    /// The model for the variables x/`scales[..nx]` and u/`scales[nx..]`.
    ///
    /// # Panics
    /// If there is not one scale for each regressor.
    pub fn in_scaled_units(&self, scales: &[f64]) -> Self {
        Self::from_parameters(
            self.parameters.map_with_location(|i, j, entry| entry * scales[j] / scales[i]),
        )
    }

    pub(crate) fn check_scales(&self, scales: &[f64]) -> Result<()> {
        sized("scales", scales, self.regressors())?;
        scales.iter().try_for_each(|&scale| positive("scales", scale).map(drop))
    }

    /// Reads the model as continuous, and samples it exactly under a zero-order hold.
    pub fn sampled(&self, sample_time: f64) -> Result<Self> {
        // Inputs of a very different size would cost the exponential its accuracy.
        let scales = self.input_balance();
        let generator = (self.in_scaled_units(&scales).parameters * sample_time)
            .resize_vertically(self.regressors(), 0.0);
        let held = exponential(&generator).ok_or_else(|| {
            Error::invalid(
                "experiment.sample_time",
                "is so long that the sampled model overflows, or is lost in rounding; shorten it",
            )
        })?;
        Ok(Self::from_parameters(held.rows(0, self.states()).into())
            .in_scaled_units(&reciprocals(&scales)))
    }

    /// The continuous model that [`sampled`](Self::sampled) turns into this one. There is none when
    /// a pole is zero or real and negative.
    pub fn continuous(&self, sample_time: f64) -> Option<Self> {
        let scales = self.input_balance();
        let mut held = identity(self.regressors());
        held.rows_mut(0, self.states()).copy_from(&self.in_scaled_units(&scales).parameters);
        let generator = logarithm(&held)?.rows(0, self.states()) / sample_time;
        Some(Self::from_parameters(generator).in_scaled_units(&reciprocals(&scales)))
    }

    /// Checks that `signal` has a row for each input, and `goal` one for each regressor.
    pub(crate) fn check_shapes(&self, signal: &Matrix, goal: Option<&Weight>) -> Result<()> {
        shaped("signal", signal, (self.inputs(), signal.ncols()))?;
        let order = self.regressors();
        goal.map_or(Ok(()), |goal| shaped("goal.weight", goal.factor(), (order, order)))
    }

    /// Scales that give each column of B unit length.
    pub(crate) fn input_balance(&self) -> Vec<f64> {
        let lengths = self.parameters.column_iter().map(|column| column.norm());
        lengths
            .enumerate()
            .map(
                |(j, length)| {
                    if j >= self.states() && length.is_normal() { 1.0 / length } else { 1.0 }
                },
            )
            .collect()
    }

    /// The eigenvalues of A, the largest modulus first.
    pub fn poles(&self) -> Result<Vec<Complex>> {
        let mut a = self.a();
        // The QR iteration can cycle on a very regular matrix; a rotation breaks the pattern.
        for attempt in 0..SCHUR_ATTEMPTS {
            if let Some(schur) = a.clone().try_schur(f64::EPSILON, SCHUR_SWEEPS) {
                let mut poles: Vec<Complex> = schur.complex_eigenvalues().iter().copied().collect();
                highest_first(&mut poles, |pole| pole.im);
                highest_first(&mut poles, |pole| pole.norm());
                if poles.iter().all(|pole| pole.is_finite()) {
                    return Ok(poles);
                }
            }
            let turn = Random::new(attempt, "poles").normal(self.states(), self.states()).qr().q();
            a = turn.transpose() * a * turn;
        }
        Err(Error::overflow("the computation of the poles"))
    }

    /// The largest modulus of a pole.
    pub fn spectral_radius(&self) -> Result<f64> {
        Ok(self.poles()?[0].norm())
    }

    /// How many independent directions of the state the inputs reach: the dimension of the Krylov
    /// space of (A, B), by block Arnoldi with reorthogonalisation.
    pub(crate) fn controllable_dimension(&self) -> usize {
        // Measuring each state by how far the inputs move it makes the test free of units.
        let mut scales = self.input_balance();
        let mut block = self.in_scaled_units(&scales).b();
        let mut reach = vec![0.0_f64; self.states()];
        for _ in 0..self.states() {
            reach
                .iter_mut()
                .zip(block.row_iter())
                .for_each(|(most, row)| *most = most.max(row.norm()));
            block = unit(self.a() * block);
        }
        for (scale, reach) in scales.iter_mut().zip(reach).filter(|(_, reach)| reach.is_normal()) {
            *scale = reach;
        }
        let balanced = self.in_scaled_units(&scales);
        let (a, b) = (balanced.a(), balanced.b());
        let mut pending: Vec<Matrix> = (0..self.inputs()).map(|j| b.columns(j, 1).into()).collect();
        let mut basis: Vec<Matrix> = Vec::new();
        while let Some(candidate) = pending.pop().filter(|_| basis.len() < self.states()) {
            let rest = without_parts_along(unit(candidate), basis.iter().chain(&basis));
            if rest.norm() > NEW_DIRECTION {
                basis.push(rest.normalize());
                pending.insert(0, &a * rest);
            }
        }
        basis.len()
    }
}

fn reciprocals(scales: &[f64]) -> Vec<f64> {
    scales.iter().map(|scale| scale.recip()).collect()
}

#[cfg(test)]
pub(crate) mod tests {
    use approx::assert_relative_eq;
    use nalgebra::dmatrix;

    use super::*;

    /// A random model whose spectral radius is `radius`.
    pub(crate) fn random_model(seed: u64, states: usize, inputs: usize, radius: f64) -> Model {
        let mut random = Random::new(seed, "test model");
        let (a, b) = (random.normal(states, states), random.normal(states, inputs));
        let shrink = radius / Model::new(&a, &b).unwrap().spectral_radius().unwrap();
        Model::new(&(a * shrink), &b).unwrap()
    }

    #[test]
    fn sampling_a_double_integrator_gives_the_closed_form_and_back() {
        let continuous = Model::new(&dmatrix![0.0, 1.0; 0.0, 0.0], &dmatrix![0.0; 3.0]).unwrap();
        let sampled = continuous.sampled(2.0).unwrap();
        assert_relative_eq!(
            sampled.parameters,
            dmatrix![1.0, 2.0, 6.0; 0.0, 1.0, 6.0],
            epsilon = 1e-13
        );
        assert_relative_eq!(
            sampled.continuous(2.0).unwrap().parameters,
            continuous.parameters,
            epsilon = 1e-10
        );
    }

    #[test]
    fn a_negative_or_zero_pole_has_no_continuous_model() {
        for pole in [-0.5, 0.0] {
            assert!(Model::new(&dmatrix![pole], &dmatrix![1.0]).unwrap().continuous(1.0).is_none());
        }
    }

    #[test]
    fn a_cyclic_shift_has_the_roots_of_unity_as_poles() {
        let shift = Matrix::from_fn(4, 4, |i, j| f64::from(i == (j + 1) % 4));
        let poles = Model::new(&shift, &Matrix::zeros(4, 1)).unwrap().poles().unwrap();
        assert!(poles.iter().all(|pole| (pole.powi(4) - 1.0).norm() < 1e-9));
    }

    #[test]
    fn controllability_does_not_depend_on_units() {
        let chain = Model::new(&dmatrix![0.5, 0.5; 0.0, 0.5], &dmatrix![0.0; 1.0]).unwrap();
        assert_eq!(chain.in_scaled_units(&[1e9, 1e-9, 1.0]).controllable_dimension(), 2);
        let twins = Model::new(&dmatrix![0.5, 0.0; 0.0, 0.5], &dmatrix![1.0; 3.0]).unwrap();
        assert_eq!(twins.controllable_dimension(), 1);
    }
}
