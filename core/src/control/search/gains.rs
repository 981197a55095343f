//! The PID with the smallest load error among those that the plant templates allow.

use super::templates::{LoopConstraints, Templates};
use crate::control::forms::Pid;
use crate::control::specification::Specification;
use crate::numerics::parallel;
use crate::numerics::root::golden_minimum;
use crate::output_error::{Controller, TransferModel};

/// The minimum Ti and Td, in samples.
const MIN_TIME: f64 = 0.1;
/// The ratio between two values of Ti on the initial grid.
const TIME_STEP: f64 = 1.8;
/// Td/Ti on that grid. A resonant plant needs complex zeros, and so a ratio above a quarter.
const TIME_RATIOS: [f64; 9] = [0.02, 0.06, 0.15, 0.25, 0.4, 0.8, 2.0, 8.0, 40.0];
/// Td/tf. Without a limit on the noise gain, only the first is tried.
const FILTER_RATIOS: [f64; 4] = [10.0, 5.0, 2.5, 1.25];
/// The range of ln Ti and of ln Td that golden-section search narrows.
const LOG_BRACKET: f64 = 2.0;
/// The number of steps of that search.
const GOLDEN_STEPS: usize = 11;
/// The factor by which the gain of a shape is reduced while that reduces the load error.
const GAIN_STEP: f64 = 0.9;
/// The factor by which a derivative must reduce the load error to be used.
const DERIVATIVE_PENALTY: f64 = 1.02;
/// A load step is simulated in growing chunks, until one adds less than this fraction.
const LOAD_ERROR_TOLERANCE: f64 = 2e-3;
const MAX_CHUNKS: usize = 30;
const MAX_SIMULATION_STEPS: usize = 200_000;

/// Returns ∫|y|·dt after a unit step at the first input of `model`, in a loop that is stable. It is
/// infinite without integral action.
pub(crate) fn compute_load_error(controller: &Controller, model: &TransferModel) -> f64 {
    // The signed area is 1/ki, so a tail that keeps its sign need not be simulated.
    let signed_total = controller.get_integral_gain().recip();
    let mut steps = controller.simulate_step(model, [0.0, 1.0]).take(MAX_SIMULATION_STEPS);
    let (mut signed, mut absolute) = (0.0, 0.0);
    let mut length = 4 * (model.orders().nk()[0] + model.orders().parameters());
    for _ in 0..MAX_CHUNKS {
        let before = absolute;
        for [output, _] in steps.by_ref().take(length) {
            signed += output;
            absolute += output.abs();
        }
        if absolute - before < LOAD_ERROR_TOLERANCE * absolute {
            break;
        }
        length += length / 2;
    }
    ((absolute + (signed_total - signed).abs()) * controller.sample_time).min(f64::INFINITY)
}

/// Gains, and their load error on the nominal model.
#[derive(Clone, Copy)]
pub(crate) struct GainProposal {
    pub pid: Pid,
    pub error: f64,
}

struct ShapeSearch<'a> {
    templates: &'a Templates,
    specification: &'a Specification,
    constraints: LoopConstraints,
    /// Td/tf, or zero for a PI.
    filter_ratio: f64,
    /// With the logarithms of its Ti and Td, in samples.
    best: Option<(GainProposal, [f64; 2])>,
}

/// Returns the best PI or PID for the `templates`, or `None` if no gains keep the `constraints`.
pub(crate) fn propose_gains(
    templates: &Templates,
    specification: &Specification,
    constraints: LoopConstraints,
) -> Option<GainProposal> {
    // Without a limit on the noise, the lightest filter is best.
    let filters = if specification.max_noise_gain.is_some() { FILTER_RATIOS.len() } else { 1 };
    let filters =
        FILTER_RATIOS.into_iter().take(if specification.has_derivative { filters } else { 0 });
    let found = parallel::map(true, filters.chain([0.0]).collect(), |filter_ratio| {
        ShapeSearch { templates, specification, constraints, filter_ratio, best: None }.run()
    });
    let cost =
        |it: &GainProposal| it.error * if it.pid.kd == 0.0 { 1.0 } else { DERIVATIVE_PENALTY };
    found.into_iter().flatten().min_by(|x, y| cost(x).total_cmp(&cost(y)))
}

impl ShapeSearch<'_> {
    /// Searches a grid of shapes, and refines the best by nested golden-section searches.
    fn run(mut self) -> Option<GainProposal> {
        let is_pid = self.filter_ratio > 0.0;
        let longest = -self.templates.by_angle[0].angle.ln();
        let times = (0..).map(|at| MIN_TIME.ln() + f64::from(at) * TIME_STEP.ln());
        let mut shapes = Vec::new();
        for integral in times.take_while(|&it| it < longest) {
            for ratio in &TIME_RATIOS[..if is_pid { TIME_RATIOS.len() } else { 1 }] {
                let log_times = [integral, (integral + ratio.ln()).max(MIN_TIME.ln())];
                shapes.extend(
                    self.find_gain_interval(log_times).map(|interval| (log_times, interval)),
                );
            }
        }
        let get_error_bound =
            |(log_times, interval): &([f64; 2], [f64; 2])| log_times[0] - interval[1].ln();
        shapes.sort_by(|x, y| get_error_bound(x).total_cmp(&get_error_bound(y)));
        for (log_times, interval) in shapes {
            let error_limit = self.best.map_or(f64::INFINITY, |best| best.0.error);
            self.minimise_over_gain(log_times, interval, error_limit);
        }
        // The first trial of a golden section is then at the start.
        let around =
            |start: f64| (start - 0.381_966 * LOG_BRACKET, start + 0.618_034 * LOG_BRACKET);
        let over_integral = |search: &mut Self, derivative: f64| {
            let mut min_error = f64::INFINITY;
            let Some((_, [start, _])) = search.best else { return min_error };
            let error = |integral: f64| {
                let log_times = [integral, derivative].map(|it| it.max(MIN_TIME.ln()));
                let error =
                    search.find_gain_interval(log_times).map_or(f64::INFINITY, |interval| {
                        search.minimise_over_gain(log_times, interval, f64::INFINITY)
                    });
                min_error = min_error.min(error);
                error
            };
            golden_minimum(error, around(start), GOLDEN_STEPS);
            min_error
        };
        let (_, [_, start]) = self.best?;
        let steps = if is_pid { GOLDEN_STEPS } else { 0 };
        golden_minimum(|it| over_integral(&mut self, it), around(start), steps);
        self.best.map(|best| best.0)
    }

    fn build_pid(&self, [integral, derivative]: [f64; 2], gain: f64) -> Pid {
        let sample_time = self.specification.sample_time;
        // The loop's polynomial has to be positive at a frequency of zero.
        let kp = gain.copysign(self.templates.nominal().b(0).iter().sum());
        let ki = kp / (integral.exp() * sample_time);
        let time = derivative.exp() * sample_time;
        let (kd, tf) = if self.filter_ratio > 0.0 {
            (kp * time, time / self.filter_ratio)
        } else {
            (0.0, 0.0)
        };
        Pid { kp, ki, kd, tf, sample_time }
    }

    fn find_gain_interval(&self, log_times: [f64; 2]) -> Option<[f64; 2]> {
        let shape = self.build_pid(log_times, 1.0).to_controller();
        let most = self
            .specification
            .max_noise_gain
            .map_or(f64::INFINITY, |it| it / shape.get_noise_gain());
        self.templates.find_gain_interval(&shape, self.constraints, most)
    }

    /// Returns the minimum load error of a shape, from the top of its gain interval down. The error
    /// is at least 1/ki, so gains that cannot get below `error_limit` are skipped.
    fn minimise_over_gain(
        &mut self,
        log_times: [f64; 2],
        [low, high]: [f64; 2],
        error_limit: f64,
    ) -> f64 {
        let mut min_error = f64::INFINITY;
        for gain in (0..).map(|at| high * GAIN_STEP.powi(at)).take_while(|&it| it > low) {
            let pid = self.build_pid(log_times, gain);
            if pid.ki.abs().recip() >= min_error.min(error_limit) {
                break;
            }
            let error = compute_load_error(&pid.to_controller(), self.templates.nominal());
            if error >= min_error {
                break;
            }
            min_error = error;
            if self.best.is_none_or(|best| error < best.0.error) {
                self.best = Some((GainProposal { pid, error }, log_times));
            }
        }
        min_error
    }
}
