//! The proof of a bound on an output's response from rest, for all models of a prior.
//!
//! On a cell with the centre c, the response differs from the centre's by r = r₁ − (δa/c)·r, where
//! r₁ is linear in the change of θ. With κ the largest ℓ₁ norm of δa/c over the horizon, the
//! remainder is at most κ/(1 − κ) times the peak of r₁. Both are convex, so the vertices suffice.

use nalgebra::DVector;

use super::layout::Layout;
use super::pairs::SMALL_ROUNDINGS;
use super::peak_driver::{CellPeak, PeakNode, bound_peak};
use super::region::{Cut, Point};
use super::setting::SensorSetting;
use crate::numerics::branch_and_bound::Effort;
use crate::numerics::polytope::Polytope;
use crate::numerics::vector::{add_multiple, combination, dot};
use crate::output_error::Orders;
use crate::output_error::model::gain::{absolute_sum, filter_rounding};
use crate::output_error::model::polynomial::{convolve, filter, monic, unit_impulse};
use crate::progress::Monitor;
use crate::{Matrix, Result};

/// The input is filtered twice, and the impulse once.
const ROUNDINGS: f64 = 3.0;
/// Keeps the tangent to the ball from standing upright, where it would bound nothing.
const STEEPEST_TANGENT: f64 = 1.0 - 1e-6;

/// A model's response over the horizon, and how it changes with θ.
pub(crate) struct ModelResponse<'a> {
    orders: &'a Orders,
    pub(crate) values: Vec<f64>,
    /// u/a for each input.
    inputs: Vec<Vec<f64>>,
    /// y/a.
    output: Vec<f64>,
}

impl<'a> ModelResponse<'a> {
    /// The inputs are zero after the `signal`.
    pub(crate) fn new(setting: &'a Layout, parameters: &[f64], signal: &Matrix) -> Self {
        let orders = &setting.orders;
        let a = monic(&parameters[..orders.na()]);
        let filtered = |input: usize| {
            let mut samples: Vec<f64> = signal.row(input).iter().copied().collect();
            samples.resize(setting.horizon(), 0.0);
            filter(&a, &mut samples);
            samples
        };
        let inputs: Vec<Vec<f64>> = (0..orders.inputs()).map(filtered).collect();
        let mut values = vec![0.0; setting.horizon()];
        for ((input, lag), &b) in orders.input_lags().zip(&parameters[orders.na()..]) {
            add_multiple(&mut values[lag..], b, &inputs[input]);
        }
        let mut output = values.clone();
        filter(&a, &mut output);
        Self { orders, values, inputs, output }
    }

    /// The derivative of the values along `direction` in θ.
    pub(crate) fn change(&self, direction: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.values.len()];
        for ((sign, lag, source), &share) in self.terms().zip(direction).filter(|it| *it.1 != 0.0) {
            add_multiple(&mut sum[lag..], sign * share, source);
        }
        sum
    }

    /// The gradient of the value at `step` by θ.
    pub(crate) fn gradient(&self, step: usize) -> DVector<f64> {
        let entry = |(sign, lag, source): (f64, usize, &[f64])| {
            step.checked_sub(lag).map_or(0.0, |earlier| sign * source[earlier])
        };
        DVector::from_iterator(self.orders.parameters(), self.terms().map(entry))
    }

    /// Each parameter's effect, as a sign and a lag of a signal.
    fn terms(&self) -> impl Iterator<Item = (f64, usize, &[f64])> {
        let of_a = (1..=self.orders.na()).map(|lag| (-1.0, lag, &self.output[..]));
        of_a.chain(self.orders.input_lags().map(|(input, lag)| (1.0, lag, &self.inputs[input][..])))
    }
}

/// The proof for one output under one signal. A cell is a polytope of denominators, with all their
/// numerators.
pub(crate) struct PolytopePeak<'a> {
    pub(crate) setting: &'a SensorSetting,
    pub(crate) signal: &'a Matrix,
}

impl PolytopePeak<'_> {
    /// Bounds the peak. `attained` is a peak that some model is known to reach.
    pub(crate) fn prove(&self, attained: f64, effort: Effort, monitor: &Monitor) -> Result<f64> {
        let root = (self.setting.whole.clone(), self.crude_bound());
        Ok(bound_peak(self, root, attained, effort, monitor)?.bound())
    }

    /// No stable denominator amplifies more than a chain of integrators does.
    fn crude_bound(&self) -> f64 {
        let region = &self.setting.region;
        let steps = self.setting.horizon();
        let middle = region.parameters(&Point::zeros(region.dimension()));
        let parts = [middle.as_slice(), region.by_denominator.as_slice()];
        let numerators = absolute_sum(&parts.concat()) + region.by_numerator.lp_norm(1);
        let chain = (1..=region.na).map(|order| (steps + order) as f64 / order as f64);
        numerators * self.signal.amax() * chain.product::<f64>()
    }

    /// At each step, how far w in the unit ball or cube can move the response.
    fn spread(&self, response: &ModelResponse) -> Vec<f64> {
        let (region, orders) = (&self.setting.region, &self.setting.orders);
        let size = |value: f64| if region.is_ball { value * value } else { value.abs() };
        let mut sum = vec![0.0; response.values.len()];
        for axis in region.by_numerator.as_slice().chunks(orders.parameters()) {
            sum.iter_mut().zip(response.change(axis)).for_each(|(sum, value)| *sum += size(value));
        }
        if region.is_ball { sum.into_iter().map(f64::sqrt).collect() } else { sum }
    }

    /// At each vertex, an affine function of x that is at least the room for w: a tangent.
    fn radii(&self, cell: &Polytope, centre: &Point) -> Vec<f64> {
        let outwards = centre.try_normalize(0.0).filter(|_| self.setting.region.is_ball);
        let Some(outwards) = outwards else { return vec![1.0; cell.vertices().ncols()] };
        let heights = cell.heights(&outwards);
        let middle = 0.5 * (heights.min() + heights.max().min(1.0));
        let touch = middle.clamp(0.0, STEEPEST_TANGENT);
        heights.iter().map(|height| (1.0 - touch * height) / (1.0 - touch * touch).sqrt()).collect()
    }
}

impl CellPeak for PolytopePeak<'_> {
    type Cell = Polytope;
    type Split = Cut;

    fn split_cell(&self, cell: &Polytope, cut: &Cut) -> Vec<Polytope> {
        self.setting.region.halves(cell, cut).into_iter().flatten().collect()
    }

    fn examine_cell(&self, cell: Polytope) -> PeakNode<Self> {
        let (region, orders) = (&self.setting.region, &self.setting.orders);
        let centre = cell.centre();
        let response =
            ModelResponse::new(self.setting, region.parameters(&centre).as_slice(), self.signal);
        let axes = region.by_denominator.as_slice().chunks(orders.parameters());
        let slopes: Vec<Vec<f64>> = axes.map(|axis| response.change(axis)).collect();
        let spread = self.spread(&response);
        let (loops, rounding) =
            loops(self.setting, &region.denominator(&centre), &region.by_denominator);

        let radii = self.radii(&cell, &centre);
        let at_vertex = |(vertex, &radius): (usize, &f64)| {
            let offset = cell.vertex(vertex) - &centre;
            let linear = combination(&slopes, &offset);
            let moved = response.values.iter().zip(&linear).map(|(value, change)| value + change);
            let (step, peak) = highest(moved, radius, &spread);
            let deviation = highest(linear.iter().copied(), radius, &spread).1;
            (step, peak, deviation, absolute_sum(&combination(&loops, &offset)))
        };
        let mut worst = (0, 0, 0.0);
        let mut deviation: f64 = 0.0;
        let mut gain: f64 = 0.0;
        for (vertex, (step, peak, moved, looped)) in
            radii.iter().enumerate().map(at_vertex).enumerate()
        {
            if peak > worst.2 {
                worst = (vertex, step, peak);
            }
            deviation = deviation.max(moved);
            gain = gain.max(looped);
        }
        let (vertex, step, peak) = worst;
        let allowance = 1.0 + SMALL_ROUNDINGS + ROUNDINGS * rounding;
        let gain = gain * allowance;
        // An unstable centre can overflow, and a maximum overlooks NaN.
        let signals = slopes.iter().chain(&loops).chain([&spread, &response.values]);
        let is_finite = signals.map(|signal| dot(signal, signal)).sum::<f64>().is_finite();
        let bound = (peak + deviation * gain / (1.0 - gain)) * allowance;
        let bound = if is_finite && gain < 1.0 && rounding < 1.0 { bound } else { f64::INFINITY };

        let at_centre =
            highest(response.values.iter().copied(), region.room_beside(&centre), &spread);
        let attained = if region.holds(&centre) { at_centre.1 } else { 0.0 };
        // What is lost is about κ times the deviation, and what the tangent adds to the radius.
        let size = centre.len();
        let mut metric = Matrix::from_fn(size, size, |i, j| dot(&loops[i], &loops[j]));
        metric *= gain * deviation / peak / cell.longest_chord(&metric).0;
        if region.is_ball {
            metric += Matrix::identity(size, size) * (spread[step] / peak / 8.0);
        }
        let slope = Point::from_fn(size, |at, _| slopes[at][step] * response.values[step].signum());
        PeakNode { split: Cut::new(&cell, &metric, slope, vertex), cell, bound, attained }
    }
}

/// The impulse response of δa/`c` for each of the `axes` of θ, and the rounding of that filter.
pub(crate) fn loops(layout: &Layout, c: &[f64], axes: &Matrix) -> (Vec<Vec<f64>>, f64) {
    let mut impulse = unit_impulse(layout.horizon());
    filter(c, &mut impulse);
    let of_axis = |axis: &[f64]| {
        let mut response = vec![0.0; impulse.len()];
        convolve(&[&[0.0], &axis[..c.len() - 1]].concat(), &impulse, &mut response);
        response
    };
    let axes = axes.as_slice().chunks(axes.nrows());
    (axes.map(of_axis).collect(), filter_rounding(c, absolute_sum(&impulse)))
}

/// The step at which |value| + `radius`·`spread` is largest, and that sum.
fn highest(values: impl Iterator<Item = f64>, radius: f64, spread: &[f64]) -> (usize, f64) {
    let sums = values.zip(spread).map(|(value, spread)| value.abs() + radius * spread);
    sums.enumerate().fold((0, 0.0), |best, next| if next.1 > best.1 { next } else { best })
}
