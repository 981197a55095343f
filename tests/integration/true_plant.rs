//! A known plant, simulated independently of the product, on which results are checked.

use std::f64::consts::PI;

use serde_json::Value;
use tarex_core::{Complex, Matrix};

use crate::support::figure;

/// A continuous plant behind a zero-order hold, with a delay of whole samples.
pub struct TruePlant {
    /// The sampled [A B; C 0] of the controllable canonical form.
    system: Matrix,
    delay: usize,
    sample_time: f64,
}

impl TruePlant {
    /// The polynomials have their highest power of s first, and the plant is strictly proper.
    pub fn new(numerator: &[f64], denominator: &[f64], dead_time: f64, sample_time: f64) -> Self {
        let order = denominator.len() - 1;
        let generator = Matrix::from_fn(order + 1, order + 1, |row, column| match row {
            0 => denominator.get(column + 1).map_or(1.0, |term| -term / denominator[0]),
            _ => f64::from(row == column + 1 && row < order),
        });
        let mut system = (generator * sample_time).exp();
        system.row_mut(order).fill(0.0);
        for (column, term) in (0..order).rev().zip(numerator.iter().rev()) {
            system[(order, column)] = term / denominator[0];
        }
        Self { system, delay: (dead_time / sample_time).round() as usize, sample_time }
    }

    /// The outputs from rest. `get_input` receives each row index and that row's output.
    pub fn simulate(
        &self,
        row_count: usize,
        mut get_input: impl FnMut(usize, f64) -> f64,
    ) -> Vec<f64> {
        let order = self.system.nrows() - 1;
        let (mut state, mut inputs) = (Matrix::zeros(order + 1, 1), vec![0.0; self.delay]);
        let step = |row: usize| {
            let output = (self.system.row(order) * &state)[0];
            inputs.push(get_input(row, output));
            state[order] = inputs[row];
            state = &self.system * &state;
            output
        };
        (0..row_count).map(step).collect()
    }

    pub fn respond(&self, input: &[f64]) -> Vec<f64> {
        self.simulate(input.len(), |row, _| input[row])
    }

    /// The frequency response at `angle` radians per sample.
    pub fn get_response(&self, angle: f64) -> Complex {
        let (system, order) = (self.system.map(Complex::from), self.system.nrows() - 1);
        let resolvent = Matrix::identity(order, order).map(|it| it * Complex::cis(angle))
            - system.view((0, 0), (order, order));
        let states = resolvent.lu().solve(&system.view((0, order), (order, 1))).unwrap();
        (system.view((order, 0), (1, order)) * states)[0] * Complex::cis(-angle * self.delay as f64)
    }

    /// The higher peak of S and T under the result's controller; infinite if the loop diverges.
    pub fn compute_peak(&self, result: &Value) -> f64 {
        let [kp, ki, kd, tf] =
            ["kp", "ki", "kd", "tf"].map(|key| figure(&result["controller"], key));
        let step = self.sample_time;
        let (mut integral, mut derivative, mut previous) = (0.0, 0.0, 0.0);
        let outputs = self.simulate(20_000, |_, output| {
            integral += ki * step * output;
            derivative = (tf * derivative
                + kd * (output - std::mem::replace(&mut previous, output)))
                / (tf + step);
            1.0 - kp * output - integral - derivative
        });
        let [early, late] = [&outputs[..10_000], &outputs[15_000..]]
            .map(|part| part.iter().map(|it| it.abs()).sum::<f64>());
        let get_peak = |angle: f64| {
            let plant = self.get_response(angle);
            let s = (1.0 - Complex::cis(-angle)) / step;
            let open_loop = (kp + ki / s + kd * s / (tf * s + 1.0)) * plant;
            open_loop.norm().max(1.0) / (1.0 + open_loop).norm()
        };
        let peak = (0..1000).map(|index| get_peak(PI / 1.008f64.powi(index))).fold(0.0, f64::max);
        if late < 0.1 * early { peak } else { f64::INFINITY }
    }
}

pub fn get_numbers(list: &Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).unwrap()
}
