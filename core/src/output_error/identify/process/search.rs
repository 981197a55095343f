//! The least-squares fits of process models, from a scan over delays and time constants.

use crate::numerics::interval::Interval;
use crate::numerics::least_squares::solve_in_box;
use crate::numerics::parallel;
use crate::numerics::ranking::lowest_first;
use crate::numerics::vector::add_multiple;
use crate::output_error::identify::descent::find_lowest;
use crate::output_error::identify::order_search::delays::MAX_DELAY_FRACTION;
use crate::output_error::model::error_filter::apply_difference;
use crate::output_error::model::process::{
    DELAY, Dynamics, MAX_RATE, MAX_SECOND_ORDER, PARAMETER_COUNT, POWERS, RATE, SECOND_ORDER,
    THIRD_ORDER, ZERO,
};
use crate::output_error::model::process_regression::{ProcessFit, ProcessRegression};

/// The damping ratio that a fit has at least, unless the records show a lower one; and in any case.
pub(super) const DEFAULT_DAMPING: f64 = 0.5;
const MIN_DAMPING: f64 = 0.12;
/// The damping ratio of the starts with a mode.
const START_DAMPING: f64 = 0.3;
/// The relative step of the scan over delays, and the ratio of its time constants.
const DELAY_STEP: f64 = 0.2;
const TIME_CONSTANT_RATIO: f64 = 4.0;
/// The scan has at most about this many equal steps.
const MAX_SCAN_STEPS: f64 = 60.0;
/// The points of the scan that are refined.
const START_COUNT: usize = 4;
/// The penalty on the energy for a delay as long as the record. A periodic input fits as well half
/// a period later.
const DELAY_PENALTY: f64 = 3.0;
const MAX_ITERATIONS: usize = 25;
/// Gauss-Newton ends at a step that lowers the energy by less than this fraction.
const CONVERGENCE_TOLERANCE: f64 = 2e-4;
/// A lower damping has to leave at most this fraction of the energy.
const MAX_LOW_DAMPING_ENERGY: f64 = 0.8;
/// A zero has to leave at most this fraction. Models without it then exceed a bound of 1.2 times
/// the residual, so the set has no cancelling pairs. A zero that is slower than the high-pass could
/// absorb drift, and has to leave the square.
const MAX_ZERO_ENERGY: f64 = 0.65;
/// A pole has to leave at most this fraction.
const MAX_POLE_ENERGY: f64 = 0.98;
/// A third pole that is fitted to noise makes the ellipsoid too wide for a design. The class covers
/// three poles in any case.
const MAX_THIRD_POLE_ENERGY: f64 = 0.93;
/// The longest time constant of a zero, as a fraction of the longest record.
const MAX_ZERO_FRACTION: f64 = 0.1;

/// The parameters that a fit may vary, and their bounds.
#[derive(Clone, Copy)]
pub(super) struct Constraints {
    pub pole_count: usize,
    pub delay: [f64; 2],
    pub zero: [f64; 2],
    pub min_damping: f64,
}

/// The search on one regression.
pub(super) struct ProcessSearch<'a> {
    pub data: &'a ProcessRegression<'a>,
    /// Differences of the energy below this are rounding.
    pub min_energy: f64,
    /// 1, or 0 if the output may respond within the sample of its input.
    pub min_delay: f64,
}

impl ProcessSearch<'_> {
    fn row_count(&self) -> f64 {
        self.data.regression.signals.longest_record() as f64
    }

    pub fn max_delay(&self) -> f64 {
        (MAX_DELAY_FRACTION * self.row_count())
            .ceil()
            .min(self.data.regression.signals.max_delay as f64)
            .max(2.0)
    }

    /// The range of a zero with the sign of `zero`.
    pub fn get_zero_range(&self, zero: f64) -> [f64; 2] {
        let longest = (MAX_ZERO_FRACTION * self.row_count()).max(2.0);
        match zero {
            0.0 => [0.0; 2],
            ..0.0 => [-longest, -1.0],
            _ => [0.0, longest],
        }
    }

    /// The constraints that keep the structure of `dynamics`.
    pub fn get_constraints(&self, dynamics: &Dynamics) -> Constraints {
        Constraints {
            pole_count: dynamics.pole_count(),
            delay: [self.min_delay, self.max_delay()],
            zero: self.get_zero_range(dynamics.0[ZERO]),
            min_damping: if dynamics.get_damping() < 0.99 * DEFAULT_DAMPING {
                MIN_DAMPING
            } else {
                DEFAULT_DAMPING
            },
        }
    }

    fn get_cost(&self, fit: &ProcessFit) -> f64 {
        (fit.energy + self.min_energy)
            * (1.0 + DELAY_PENALTY * fit.model.dynamics.0[DELAY] / self.row_count())
    }

    /// A quick fit with up to two poles.
    pub fn find_rough_fit(&self) -> Option<ProcessFit> {
        let plain = self.get_constraints(&Dynamics::from_lag(1.0, 1.0));
        self.refine_best(self.scan(), Constraints { pole_count: 2, ..plain })
    }

    /// The best fit with the simplest structure that the records call for. `hint` is one more
    /// start.
    pub fn find_best(&self, hint: Option<Dynamics>) -> Option<ProcessFit> {
        let plain = self.get_constraints(&Dynamics::from_lag(1.0, 1.0));
        let with_poles = |pole_count| Constraints { pole_count, ..plain };
        let mut starts = self.scan();
        starts.extend(hint);
        let first = self.refine_best(starts.clone(), with_poles(1))?;
        starts.extend(add_lag(&first));
        let second = self.refine_best(starts, with_poles(2))?;
        let third = self.refine_best(add_lag(&second).chain(hint).collect(), with_poles(3))?;

        let is_significant = |fit: &ProcessFit, best: &ProcessFit, fraction: f64| {
            fit.energy + self.min_energy < fraction * (best.energy + self.min_energy)
        };
        let simpler = self.select_simplest([first, second]);
        let mut best =
            if is_significant(&third, &simpler, MAX_THIRD_POLE_ENERGY) { third } else { simpler };
        let oscillating =
            |pole_count| Constraints { pole_count, min_damping: MIN_DAMPING, ..plain };
        let is_at_limit = |it: &Dynamics| it.get_damping() < 1.05 * DEFAULT_DAMPING;
        let fits = [(second, 2), (third, 3)].map(|(fit, pole_count)| {
            let mut starts = Vec::from_iter(Some(fit.model.dynamics).filter(is_at_limit));
            if pole_count == 3 {
                starts.extend(add_mode(&first).chain(hint.filter(is_at_limit)));
            }
            self.refine_best(starts, oscillating(pole_count)).unwrap_or(fit)
        });
        best = Some(self.select_simplest(fits))
            .filter(|fit| is_significant(fit, &best, MAX_LOW_DAMPING_ENERGY))
            .unwrap_or(best);
        let high_pass = self.data.regression.signals.filter.corners()[0];
        let with_zero =
            self.find_with_zero(&[first, second, best], hint).into_iter().filter(|fit| {
                let zero = fit.model.dynamics.0[ZERO];
                let is_slow = zero.abs() * high_pass > 1.0;
                is_significant(fit, &best, MAX_ZERO_ENERGY.powi(1 + i32::from(is_slow)))
                    && !(is_slow && zero < 0.0)
            });
        Some(find_lowest(with_zero, |fit| self.get_cost(fit)).unwrap_or(best))
    }

    /// The first of `fits` that no later one improves significantly.
    fn select_simplest<const COUNT: usize>(&self, fits: [ProcessFit; COUNT]) -> ProcessFit {
        let least = fits.iter().map(|fit| self.get_cost(fit)).fold(f64::INFINITY, f64::min);
        fits.into_iter()
            .find(|fit| MAX_POLE_ENERGY * self.get_cost(fit) <= least)
            .unwrap_or(fits[0])
    }

    /// The best fits with an inverse response and with a lead, started from the `fits` without.
    fn find_with_zero(&self, fits: &[ProcessFit], hint: Option<Dynamics>) -> Vec<ProcessFit> {
        let find_with_sign = |sign: f64| {
            let mut starts = Vec::from_iter(hint.filter(|hint| hint.0[ZERO] * sign > 0.0));
            for dynamics in fits.iter().map(|fit| fit.model.dynamics) {
                let (delay, slowest) =
                    (dynamics.0[DELAY], dynamics.0[RATE].recip().min(0.05 * self.row_count()));
                if sign < 0.0 {
                    starts.push(
                        dynamics.with_value(DELAY, 0.3 * delay).with_value(ZERO, -0.6 * delay),
                    );
                } else if dynamics.pole_count() < 3 {
                    let zeros = [delay.max(1.0), 2.0 * slowest]
                        .map(|zero| dynamics.with_lag(1.2 * zero).with_value(ZERO, zero));
                    starts.extend(zeros);
                }
            }
            let zero = self.get_zero_range(sign);
            let constraints = Constraints {
                zero,
                pole_count: 3,
                ..self.get_constraints(&fits.last()?.model.dynamics)
            };
            let third = self.refine_best(starts, constraints)?;
            let second =
                self.refine(third.model.dynamics, Constraints { pole_count: 2, ..constraints })?;
            Some(self.select_simplest([second, third]))
        };
        [-1.0, 1.0].into_iter().filter_map(find_with_sign).collect()
    }

    /// The best points of a grid over delays and over one or two equal lags.
    fn scan(&self) -> Vec<Dynamics> {
        let (row_count, max_delay) = (self.row_count(), self.max_delay());
        let hold = row_count / (1 + self.data.regression.signals.move_counts[0]) as f64;
        let max_step = (0.5 * hold).max(max_delay / MAX_SCAN_STEPS);
        let next = |delay: &f64| Some(delay + (DELAY_STEP * delay).min(max_step).ceil().max(1.0));
        let delays: Vec<f64> = std::iter::successors(Some(self.min_delay), next)
            .take_while(|&it| it <= max_delay)
            .collect();
        let lags = std::iter::successors(Some(1.0), |lag| Some(lag * TIME_CONSTANT_RATIO));
        let denominators = lags.take_while(|&lag| lag < 2.0 * row_count).flat_map(|lag| {
            [Dynamics::from_lag(lag, 1.0), Dynamics::from_lag(lag, 1.0).with_lag(lag)]
        });
        let best_fits = parallel::map(true, denominators.collect(), |denominator| {
            let fits = self.data.fit_gain_at_delays(denominator, &delays);
            find_lowest(fits, |fit| self.get_cost(fit))
        });
        let mut best_fits: Vec<ProcessFit> = best_fits.into_iter().flatten().collect();
        lowest_first(&mut best_fits, |fit| self.get_cost(fit));
        best_fits.iter().take(START_COUNT).map(|fit| fit.model.dynamics).collect()
    }

    fn refine_best(&self, starts: Vec<Dynamics>, constraints: Constraints) -> Option<ProcessFit> {
        let fits = parallel::map(true, starts, |start| self.refine(start, constraints));
        find_lowest(fits.into_iter().flatten(), |fit| self.get_cost(fit))
    }

    /// Moves `dynamics` into the `constraints`.
    fn project(&self, dynamics: Dynamics, constraints: Constraints) -> Dynamics {
        let Constraints { pole_count, delay, zero, min_damping } = constraints;
        let mut values = dynamics.0;
        values[pole_count..DELAY].fill(0.0);
        values[RATE] = values[RATE].clamp(0.0, MAX_RATE);
        values[SECOND_ORDER] = values[SECOND_ORDER].clamp(0.0, MAX_SECOND_ORDER * self.row_count());
        values[THIRD_ORDER] = values[THIRD_ORDER].max(0.0);
        values[DELAY] = values[DELAY].clamp(delay[0], delay[1]);
        values[ZERO] = values[ZERO].clamp(zero[0], zero[1]);
        Dynamics(values).with_min_damping(min_damping)
    }

    /// Minimises the energy from `start` by Gauss-Newton in a trust region, with the gain and the
    /// nuisance regressors projected out.
    pub fn refine(&self, start: Dynamics, constraints: Constraints) -> Option<ProcessFit> {
        let mut best = self.data.fit_gain(self.project(start, constraints))?;
        let mut radius = 1.0_f64;
        for _ in 0..MAX_ITERATIONS {
            let values = best.model.dynamics.0;
            let [rate, second, third, delay, zero] = values;
            let scales = [
                rate + 2.0 / self.row_count(),
                second + 0.3,
                third + 0.05 * second * second + 0.01,
                1.0 + 0.3 * delay,
                1.0 + 0.5 * zero.abs(),
            ];
            let bounds = [
                [0.0, MAX_RATE],
                [0.0, f64::MAX],
                [0.0, f64::MAX],
                constraints.delay,
                constraints.zero,
            ];
            let is_free = |&index: &usize| {
                !(constraints.pole_count..DELAY).contains(&index)
                    && bounds[index][0] < bounds[index][1]
            };
            let free: Vec<usize> = (0..PARAMETER_COUNT).filter(is_free).collect();
            let triangle = self.linearise(&best, &free).view_range(1.., 1..).into_owned();
            let jacobian = triangle
                .columns(0, free.len())
                .map_with_location(|_, column, entry| entry * scales[free[column]]);
            let residual = triangle.column(free.len()).into_owned();
            let previous = best.energy;
            while best.energy >= previous && radius > 1e-3 {
                let get_range = |&index: &usize| {
                    let [low, high] = bounds[index]
                        .map(|end| ((end - values[index]) / scales[index]).clamp(-radius, radius));
                    Interval { low, high }
                };
                let step = solve_in_box(
                    &jacobian,
                    &residual,
                    1e-9 * previous,
                    &free.iter().map(get_range).collect::<Vec<_>>(),
                );
                if previous - (&residual + &jacobian * &step).norm_squared()
                    < CONVERGENCE_TOLERANCE * (previous + self.min_energy)
                {
                    return Some(best);
                }
                let mut moved = values;
                free.iter()
                    .zip(&step)
                    .for_each(|(&index, change)| moved[index] += change * scales[index]);
                match self.data.fit_gain(self.project(Dynamics(moved), constraints)) {
                    Some(fit) if fit.energy < previous => {
                        (best, radius) = (fit, (2.0 * radius).min(1.0))
                    }
                    _ => radius = 0.3 * step.amax(),
                }
            }
            if previous - best.energy < CONVERGENCE_TOLERANCE * (previous + self.min_energy) {
                break;
            }
        }
        Some(best)
    }

    /// The R factor of the output for K = 1, the residual's derivatives by the `free` parameters,
    /// and the measured output.
    pub fn linearise(&self, fit: &ProcessFit, free: &[usize]) -> crate::Matrix {
        let (data, dynamics) = (self.data, fit.model.dynamics);
        let [.., delay, zero] = dynamics.0;
        let mut basis = data.build_basis(&dynamics);
        let mut simulated = data.regression.output.clone();
        add_multiple(&mut simulated, -1.0, &basis.get_residual(data.regression.output.clone()));
        let get_input_change = |from: [f64; 2], to: [f64; 2]| {
            let mut change = vec![0.0; simulated.len()];
            add_multiple(&mut change, fit.model.gain, &data.build_input_column(from[0], from[1]));
            add_multiple(&mut change, -fit.model.gain, &data.build_input_column(to[0], to[1]));
            change
        };
        for &index in free {
            // At a whole delay the derivative jumps, and the mean of both sides is taken.
            let earlier = if delay.fract() == 0.0 { (delay - 0.5).max(0.0) } else { delay.floor() };
            let mut column = match index {
                DELAY => get_input_change([earlier, zero], [earlier + 1.0, zero]),
                ZERO => get_input_change([delay, 0.0], [delay, 1.0]),
                _ => simulated.clone(),
            };
            column = data.apply_denominator(&dynamics, column);
            for _ in 0..POWERS.get(index).copied().unwrap_or(0) {
                data.regression.for_each_record(&mut column, apply_difference);
            }
            basis.push(column);
        }
        basis.push(data.regression.output.clone());
        basis.triangle()
    }
}

/// Starts with one more lag, which takes over part of the delay of `fit`.
fn add_lag(fit: &ProcessFit) -> impl Iterator<Item = Dynamics> {
    let dynamics = fit.model.dynamics;
    let delay = dynamics.0[DELAY];
    [0.15, 0.6].into_iter().map(move |fraction| {
        dynamics.with_lag(fraction * delay).with_value(DELAY, (1.0 - fraction) * delay)
    })
}

/// Starts with a lightly damped mode in place of the delay of a first-order `fit`. After a slow
/// lag, such a mode looks like a delay, and no start with real poles converges to it.
fn add_mode(fit: &ProcessFit) -> impl Iterator<Item = Dynamics> {
    let dynamics = fit.model.dynamics;
    let delay = dynamics.0[DELAY];
    [0.5, 1.0].into_iter().map(move |fraction| {
        let inverse_frequency = fraction * delay;
        dynamics
            .with_value(SECOND_ORDER, 2.0 * START_DAMPING * inverse_frequency)
            .with_value(THIRD_ORDER, inverse_frequency.powi(2))
            .with_value(DELAY, delay - 0.6 * inverse_frequency)
    })
}
