//! An attacker that shares no code with tarex. It simulates the real loop u = Kx + v, and climbs
//! by gradients that it propagates backwards by hand.

use serde_json::Value;
use tarex_core::nalgebra::DVector;
use tarex_core::{Matrix, Random};

use crate::support::{figure, matrix, parameters};

pub struct Arena {
    pub centre: Matrix,
    pub prior: Matrix,
    pub goal: Matrix,
    pub gamma: f64,
    pub gain: Matrix,
    pub offset: bool,
}

impl Arena {
    pub fn of(result: &Value) -> Self {
        let centre = parameters(&result["prior"]);
        let open_loop = Matrix::zeros(centre.ncols() - centre.nrows(), centre.nrows());
        Self {
            prior: matrix(&result["prior"]["weight"]),
            goal: matrix(&result["goal"]["weight"])
                / figure(result, "guarantee.goal_multiple").powi(2),
            gamma: figure(result, "disturbance.energy"),
            gain: result.get("feedback").map_or(open_loop, |feedback| matrix(&feedback["K"])),
            offset: result["config"]["data"]["offset"] == true,
            centre,
        }
    }

    /// The columns (x_k, u_k).
    fn simulate(&self, plant: &Matrix, signal: &Matrix, disturbance: &Matrix) -> Matrix {
        let (mut state, mut columns) = (DVector::zeros(plant.nrows()), Vec::new());
        for k in 0..signal.ncols() {
            let input = &self.gain * &state + signal.column(k);
            let column = DVector::from_iterator(plant.ncols(), state.iter().chain(&input).copied());
            state = plant * &column + disturbance.column(k);
            columns.push(column);
        }
        Matrix::from_columns(&columns)
    }

    /// The least value of `harm` that is found. It gives a value, and a direction in which to
    /// change the regressors so as to raise it; its second argument numbers the start on the first
    /// step.
    fn minimise(
        &self,
        signal: &Matrix,
        starts: usize,
        harm: impl Fn(&Matrix, usize, bool) -> (f64, Matrix),
    ) -> f64 {
        let (states, width) = self.centre.shape();
        let spread = self.prior.clone().cholesky().unwrap().l().try_inverse().unwrap();
        let unit = |matrix: Matrix| &matrix / matrix.norm().max(1e-300);
        let mut least = f64::INFINITY;
        for start in 0..starts {
            let (mut delta, mut heading) =
                (Matrix::zeros(states, width), Matrix::zeros(states, signal.ncols()));
            for step in 0..20 {
                let plant = &self.centre + &delta * &spread;
                let record = self.simulate(&plant, signal, &(&heading * self.gamma.sqrt()));
                let (value, slope) = harm(&record, start, step == 0);
                least = least.min(value);
                let (mut costates, mut costate) = (&heading * 0.0, DVector::zeros(states));
                for k in (0..signal.ncols()).rev() {
                    costates.set_column(k, &costate);
                    let total = slope.column(k) + plant.transpose() * costate;
                    costate = total.rows(0, states)
                        + self.gain.transpose() * total.rows(states, width - states);
                }
                let pace = if step < 6 { 1.5 } else { 0.4 };
                delta =
                    unit(delta - unit(&costates * record.transpose() * spread.transpose()) * pace);
                heading = unit(heading - unit(costates) * pace);
            }
        }
        least
    }

    /// The least λ_min(ΦΦᵀ, γD) that is found. Below 1 the guarantee is broken.
    pub fn least_margin(&self, signal: &Matrix) -> f64 {
        let whiten = (&self.goal * self.gamma).cholesky().unwrap().l().try_inverse().unwrap();
        let width = whiten.nrows();
        self.minimise(signal, width + 4, |record, start, is_first| {
            let mean = record.column_mean() * f64::from(self.offset);
            let seen = &whiten * record.map_with_location(|i, _, value| value - mean[i]);
            let eigen = (&seen * seen.transpose()).symmetric_eigen();
            let mut mix = Matrix::from_fn(width, 1, |i, _| {
                f64::from(i == if is_first { start } else { eigen.eigenvalues.imin() })
            });
            if is_first && start >= width {
                mix = Random::new(start as u64, "attack")
                    .normal(width, 1)
                    .map_with_location(|i, _, share| share / eigen.eigenvalues[i]);
            }
            let direction = eigen.eigenvectors * mix;
            (
                eigen.eigenvalues.min(),
                whiten.transpose() * &direction * (direction.transpose() * seen),
            )
        })
    }

    /// The largest |φ_k[row] − `lag`·φ_{k−1}[row]| that is found, over all steps up to x_T.
    pub fn largest(&self, signal: &Matrix, row: usize, lag: f64) -> f64 {
        let steps = signal.ncols() + usize::from(row < self.centre.nrows());
        -self.minimise(
            &signal.clone().resize_horizontally(steps, 0.0),
            8,
            |record, start, is_first| {
                let value = |k: usize| {
                    record[(row, k)] - if k > 0 { lag * record[(row, k - 1)] } else { 0.0 }
                };
                let mut order: Vec<usize> = (0..steps).collect();
                order.sort_by(|&a, &b| value(b).abs().total_cmp(&value(a).abs()));
                let (k, mut slope) = (order[if is_first { start } else { 0 }], record * 0.0);
                slope[(row, k.saturating_sub(1))] = lag * value(k).signum();
                slope[(row, k)] = -value(k).signum();
                (-value(order[0]).abs(), slope)
            },
        )
    }
}
