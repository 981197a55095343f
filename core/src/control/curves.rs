//! Nyquist curves and step responses that illustrate a loop. They bound nothing.

use std::f64::consts::{PI, TAU};

use super::search::find_worst_model;
use crate::Complex;
use crate::numerics::vector::log_space;
use crate::output_error::proof::closed_loop::Ratios;
use crate::output_error::{Controller, Plants, TransferModel};

/// The ratio between the crossover and the lowest frequency of the Nyquist curves.
const NYQUIST_MARGIN: f64 = 30.0;
const NYQUIST_POINT_COUNT: usize = 240;
/// The number of frequencies at which extreme models are selected.
const EXTREME_ANGLE_COUNT: usize = 9;
/// The fraction of the load error that a step response includes.
const LOAD_ERROR_FRACTION: f64 = 0.99;
/// The minimum and the maximum length of a step response, in crossover periods.
const PERIOD_RANGE: [f64; 2] = [2.0, 20.0];
const MAX_STEPS: usize = 20_000;

/// The curves of a loop. Each list has the nominal model first, and then extreme models of the set.
#[derive(Debug, Clone, Default)]
pub struct LoopCurves {
    /// C·G by rising frequency.
    pub nyquist: Vec<Vec<Complex>>,
    /// The output and the controller's output at each step, after a unit step of the setpoint.
    pub setpoint: Vec<Vec<[f64; 2]>>,
    /// The output and the controller's output at each step, after a unit step of the load.
    pub load: Vec<Vec<[f64; 2]>>,
}

impl LoopCurves {
    /// Step responses are simulated only if the loop `is_stable` with all `plants`.
    pub(super) fn new(
        plants: &Plants,
        controller: &Controller,
        is_stable: bool,
        load_error: Option<f64>,
        steps: Option<usize>,
    ) -> Self {
        let nominal = plants.nominal();
        let get_loop_gain =
            |model: &TransferModel, angle| controller.response(angle) * model.response(0, angle);
        let mut angles = log_space([1e-6, PI], NYQUIST_POINT_COUNT).into_iter();
        let crossover = angles.rfind(|&angle| get_loop_gain(nominal, angle).norm() >= 1.0);
        let crossover = crossover.unwrap_or(0.1);
        let extremes = list_extreme_models(plants, controller, crossover);
        let models = || [nominal].into_iter().chain(&extremes);
        let angles = log_space([crossover / NYQUIST_MARGIN, PI], NYQUIST_POINT_COUNT);
        let nyquist =
            models().map(|model| angles.iter().map(|&angle| get_loop_gain(model, angle)).collect());

        let mut remaining =
            LOAD_ERROR_FRACTION * load_error.unwrap_or(0.0) / controller.sample_time;
        let response = controller.simulate_step(nominal, [0.0, 1.0]).take(MAX_STEPS);
        let settling = response.take_while(|[output, _]| {
            remaining -= output.abs();
            remaining > 0.0
        });
        let [min, max] =
            PERIOD_RANGE.map(|periods| ((periods * TAU / crossover) as usize).min(MAX_STEPS));
        let steps = steps.unwrap_or(settling.count().clamp(min, max).max(NYQUIST_POINT_COUNT / 8));
        let simulate = |step: [f64; 2]| {
            let stable = models().filter(|_| is_stable);
            stable
                .map(|model| controller.simulate_step(model, step).take(steps).collect())
                .collect()
        };
        Self {
            nyquist: nyquist.collect(),
            setpoint: simulate([1.0, 0.0]),
            load: simulate([0.0, 1.0]),
        }
    }
}

/// Returns the models that make the loop gain and the sensitivities extreme, at frequencies from a
/// tenth to ten times the `crossover`.
pub(super) fn list_extreme_models(
    plants: &Plants,
    controller: &Controller,
    crossover: f64,
) -> Vec<TransferModel> {
    let Ratios { sensitivities, open_loop, .. } = Ratios::new(controller);
    let mut models = Vec::new();
    for fraction in sensitivities.into_iter().chain([open_loop]) {
        let mut inverse = fraction.clone();
        inverse.factors.rotate_left(2);
        for angle in log_space([0.1 * crossover, 10.0 * crossover], EXTREME_ANGLE_COUNT) {
            for fraction in [&fraction, &inverse] {
                let model = find_worst_model(fraction, &plants.pieces, angle.min(PI), 0.0);
                models.extend(model.filter(|model| !models.contains(model)));
            }
        }
    }
    models
}
