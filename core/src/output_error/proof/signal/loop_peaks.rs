//! Bounds on the total input and the output of a loop, over its prior and its output error.
//!
//! Each is x = (p/χ)·v less a filter of the error, with p and χ affine in θ. Around a cell's centre
//! c, x − x_c = δ − Δ·(x − x_c), where δ = ((p − p_c)·v − (χ − χ_c)·x_c)/χ_c and Δ = (χ − χ_c)/χ_c
//! are both affine. So with κ the ℓ₁ norm of Δ, x is within κ/(1 − κ) times the peak of δ of x_c +
//! δ.

use std::f64::consts::PI;

use nalgebra::DVector;

use super::pairs::SMALL_ROUNDINGS;
use super::peak_driver::{CellPeak, PeakNode, bound_peak};
use super::under_feedback::ClosedLoop;
use crate::experiment::settling::count_settling_steps;
use crate::margins::COEFFICIENT_ROUNDING;
use crate::numerics::branch_and_bound::Effort;
use crate::numerics::vector::{add_multiple, dot};
use crate::output_error::model::feedback::{combined, quotient};
use crate::output_error::model::gain::absolute_sum;
use crate::output_error::model::polynomial::{product, roots, unit_impulse};
use crate::output_error::proof::peak::Fraction;
use crate::progress::Monitor;
use crate::{Infeasibility, LimitKind, Matrix, Result};

/// The budget of one proof, in cells.
const MAX_CELL_COUNT: usize = 400;
/// The loop has settled when its impulse response stays below this fraction of its peak.
const SETTLING_TOLERANCE: f64 = 0.01;
/// The longest simulation of that response.
const MAX_SIMULATED_STEPS: usize = 200_000;

fn peak(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, it| it.abs().min(f64::INFINITY).max(most))
}

/// The factors on a and on b in the numerator of a limited quantity, for a source that the
/// controller's equation multiplies by `source`.
pub(crate) fn factors(kind: LimitKind, source: &[f64]) -> [Vec<f64>; 2] {
    match kind {
        LimitKind::Input => [source.into(), Vec::new()],
        LimitKind::InputRate => [product(source, &[1.0, -1.0]), Vec::new()],
        LimitKind::State | LimitKind::Output => [Vec::new(), source.into()],
    }
}

impl ClosedLoop {
    /// Returns the number of steps after a signal of `steps` steps for which the limits hold too.
    pub(crate) fn count_settling_steps(&self, steps: usize) -> Result<usize> {
        let count_unsettled_steps = |length: usize| {
            let response = quotient(&[1.0], &self.nominal, &unit_impulse(length));
            let level = SETTLING_TOLERANCE * peak(&response);
            response.iter().rposition(|value| value.abs() > level).map_or(0, |last| last + 1)
        };
        if let Some(max_steps) = count_settling_steps(&roots(&self.nominal), steps) {
            return Ok(count_unsettled_steps(max_steps + self.nominal.len()));
        }
        // χ̂ is proved stable, but a long dead time makes its computed roots inaccurate. Its
        // impulse response is then extended until its second half is settled.
        let lengths = (2..).map(|exponent| self.nominal.len() << exponent);
        lengths
            .take_while(|&length| length <= MAX_SIMULATED_STEPS)
            .find_map(|length| {
                Some(count_unsettled_steps(length)).filter(|&count| 2 * count < length)
            })
            .ok_or_else(|| Infeasibility::NotSettling.error())
    }

    fn fraction(&self, kind: LimitKind, source: &[f64]) -> Fraction {
        let ([n, d, _], [of_a, of_b]) = (self.feedback.polynomials(), factors(kind, source));
        Fraction::new([&of_a, &of_b, &d, &n])
    }

    /// The most that an error of unit energy adds at any step: the H₂ norm of its filter.
    pub(crate) fn error_gain(&self, kind: LimitKind) -> f64 {
        let fraction = self.fraction(kind, &self.feedback.polynomials()[0]);
        let areas =
            fraction.in_parts(&self.plants.pieces).map(|[width, bound]| width * bound * bound);
        (areas.sum::<f64>() / PI).sqrt()
    }
}

/// One quantity under one signal, which is followed by zeros while the loop settles.
pub(crate) struct LoopPeak<'a> {
    closed: &'a ClosedLoop,
    kind: LimitKind,
    signal: Vec<f64>,
    /// θ is `middle` + `axes`·x, for x in the unit ball or cube.
    middle: DVector<f64>,
    axes: Matrix,
}

impl<'a> LoopPeak<'a> {
    pub fn new(closed: &'a ClosedLoop, kind: LimitKind, signal: &Matrix, horizon: usize) -> Self {
        let (middle, axes) = closed.prior.in_unit_coordinates();
        let signal = signal.clone().resize_horizontally(horizon + 1, 0.0).data.into();
        Self { closed, kind, signal, middle, axes }
    }

    /// Returns a peak that some model attains.
    pub fn find_peak(&self) -> f64 {
        self.examine_cell(self.get_root_cell()).attained.max(self.of_rivals())
    }

    /// Returns an upper bound on the peak of every model.
    pub fn prove(&self, claim: Option<f64>, monitor: &Monitor) -> Result<f64> {
        let fraction = self.closed.fraction(self.kind, &self.closed.feedback.polynomials()[2]);
        let gain = fraction.peak(&self.closed.plants.pieces, [0.0, PI], 0.0).bound;
        let root = (self.get_root_cell(), gain * dot(&self.signal, &self.signal).sqrt());
        let (of_rivals, effort) = (self.of_rivals(), Effort::new(MAX_CELL_COUNT, claim));
        let bound = bound_peak(self, root, of_rivals, effort, monitor)?.bound();
        Ok(bound.max(of_rivals) * (1.0 + SMALL_ROUNDINGS))
    }

    /// p and χ.
    fn polynomials(&self, model: [&[f64]; 2], delay: usize) -> [Vec<f64>; 2] {
        let [n, d, m] = &self.closed.feedback.polynomials();
        let [of_a, of_b] = &factors(self.kind, m);
        [combined([of_a, of_b], model, delay), combined([d, n], model, delay)]
    }

    /// The same for θ, or with `first` = 0 for a change of it.
    fn of_parameters(&self, first: f64, parameters: &[f64]) -> [Vec<f64>; 2] {
        let orders = self.closed.prior.orders();
        let (tail, b) = parameters.split_at(orders.na());
        self.polynomials([&[&[first], tail].concat(), b], orders.nk()[0])
    }

    fn of_rivals(&self) -> f64 {
        let each = self
            .closed
            .rivals
            .iter()
            .map(|it| self.polynomials([&it.a(), it.b(0)], it.orders().nk()[0]));
        let bound_model = |[numerator, denominator]: [Vec<f64>; 2]| {
            let response = quotient(&numerator, &denominator, &self.signal);
            peak(&response) + self.bound_rounding([&numerator, &denominator], &response)
        };
        each.map(bound_model).fold(0.0, f64::max)
    }

    /// Bounds the rounding error in `response`, which is the signal filtered by p/χ. The ℓ₁ gain of
    /// 1/χ makes it significant at a short sample time.
    fn bound_rounding(&self, [numerator, denominator]: [&[f64]; 2], response: &[f64]) -> f64 {
        let gain = absolute_sum(&quotient(&[1.0], denominator, &unit_impulse(response.len())));
        let term_sum = absolute_sum(numerator) * peak(&self.signal)
            + absolute_sum(denominator) * peak(response);
        COEFFICIENT_ROUNDING * gain * term_sum
    }

    fn is_ball(&self) -> bool {
        self.closed.prior.ellipsoid().is_some()
    }

    fn get_root_cell(&self) -> [DVector<f64>; 2] {
        [0.0, 1.0].map(|value| DVector::repeat(self.axes.ncols(), value))
    }
}

impl CellPeak for LoopPeak<'_> {
    /// The centre and the half-widths of a box of x.
    type Cell = [DVector<f64>; 2];
    /// The axis to bisect.
    type Split = usize;

    fn split_cell(&self, cell: &Self::Cell, &axis: &usize) -> Vec<Self::Cell> {
        let get_half = |sign: f64| {
            let [mut centre, mut radii] = cell.clone();
            radii[axis] *= 0.5;
            centre[axis] += sign * radii[axis];
            let nearest = centre.zip_map(&radii, |x, radius| (x.abs() - radius).max(0.0));
            (!self.is_ball() || nearest.norm() <= 1.0).then_some([centre, radii])
        };
        [-1.0, 1.0].into_iter().filter_map(get_half).collect()
    }

    fn examine_cell(&self, [centre, radii]: Self::Cell) -> PeakNode<Self> {
        let at =
            |x: &DVector<f64>| self.of_parameters(1.0, (&self.middle + &self.axes * x).as_slice());
        let [numerator, denominator] = at(&centre);
        let response = quotient(&numerator, &denominator, &self.signal);
        let impulse = unit_impulse(response.len());
        let along = |axis: &[f64]| {
            let [numerator_change, denominator_change] = self.of_parameters(0.0, axis);
            let mut change = quotient(&numerator_change, &denominator, &self.signal);
            add_multiple(
                &mut change,
                -1.0,
                &quotient(&denominator_change, &denominator, &response),
            );
            (change, quotient(&denominator_change, &denominator, &impulse))
        };
        let (changes, feedbacks): (Vec<_>, Vec<_>) =
            self.axes.as_slice().chunks(self.middle.len()).map(along).unzip();
        // How far a function of x with these slopes can be from its value at the centre.
        let spread = |slopes: &[Vec<f64>], step: usize| {
            let each = || slopes.iter().map(|it| it[step]);
            let of_box: f64 = each().zip(&radii).map(|(slope, by)| slope.abs() * by).sum();
            let shift: f64 = each().zip(&centre).map(|(slope, at)| slope * at).sum();
            let of_ball = each().map(|it| it * it).sum::<f64>().sqrt() + shift.abs();
            if self.is_ball() && of_ball < of_box { of_ball } else { of_box }
        };
        let steps = 0..response.len();
        let moved: Vec<f64> = steps.clone().map(|step| spread(&changes, step)).collect();
        let loop_gain: f64 = steps.map(|step| spread(&feedbacks, step)).sum();
        let linear = DVector::from_fn(response.len(), |step, _| response[step].abs() + moved[step]);
        let rounding = self.bound_rounding([&numerator, &denominator], &response);
        let bound =
            peak(linear.as_slice()) + (peak(&moved) * loop_gain + rounding) / (1.0 - loop_gain);

        let step = linear.imax();
        let slopes =
            DVector::from_fn(centre.len(), |axis, _| changes[axis][step] * response[step].signum());
        let outermost = match slopes.try_normalize(0.0).filter(|_| self.is_ball()) {
            Some(on_sphere) => on_sphere,
            None if self.is_ball() => slopes * 0.0,
            None => &centre + radii.zip_map(&slopes, f64::copysign),
        };
        let [numerator, denominator] = at(&outermost);
        let gain_terms =
            DVector::from_fn(centre.len(), |axis, _| radii[axis] * absolute_sum(&feedbacks[axis]));
        PeakNode {
            bound: if loop_gain < 1.0 { bound } else { f64::INFINITY },
            attained: peak(&quotient(&numerator, &denominator, &self.signal)),
            split: gain_terms.imax(),
            cell: [centre, radii],
        }
    }
}
