//! The linear constraint that the records put on the members within one cell.
//!
//! Let c be the denominator at the cell's center, and ρ = a/c for a member's denominator a. The
//! columns of Q are orthonormal, and orthogonal to the nuisance regressors. For a reference
//! residual e₀ along the last column, and ŷ = y − e₀, every member satisfies
//!
//! Qᵀe = Qᵀ(e₀ + ρ·ŷ − K·(1 + z·Δ)·D(d)·u/c) − ((ρ − 1)*·Q)ᵀ(e − e₀), with ‖e‖² ≤ γ.
//!
//! The first term is linear in r, m, n and K, and piecewise linear in d. The second is the product
//! of two small factors, and is bounded by norms.

use super::cell::ProcessCell;
use crate::numerics::interval::Interval;
use crate::numerics::least_squares::solve_minimax_in_box;
use crate::numerics::vector::{add_multiple, dot};
use crate::output_error::model::basis::RegressionBasis;
use crate::output_error::model::error_filter::apply_difference;
use crate::output_error::model::process::{DELAY, PARAMETER_COUNT, POWERS, ZERO};
use crate::output_error::model::process_regression::{ProcessRegression, get_lag_weights};
use crate::output_error::proof::set::certificate::allowance;

/// The variables are the cell's parameters and then K, each scaled to [−1, 1].
pub(super) const GAIN: usize = PARAMETER_COUNT;
pub(super) const VARIABLE_COUNT: usize = PARAMETER_COUNT + 1;
pub(super) type Variables = [f64; VARIABLE_COUNT];

/// One component of Qᵀe: `offset` + `slopes`·x, to within `remainder`.
#[derive(Clone, Copy)]
pub(super) struct Row {
    pub offset: f64,
    pub slopes: Variables,
    pub remainder: f64,
}

/// Every member within the cell has a K in `gain`, and `rows` with a norm of at most √γ.
pub(super) struct ResidualConstraint {
    pub gain: [f64; 2],
    pub rows: Vec<Row>,
}

/// What one pass over the records shows about a cell.
pub(super) enum Analysis {
    /// The cell has no member.
    Empty,
    /// The constraint, unless the cell is too wide for a range of K; and for each parameter, its
    /// relative effect on the output.
    Open(Option<ResidualConstraint>, [f64; PARAMETER_COUNT]),
}

/// The terms of the identity for one column q of Q.
struct Projection {
    /// qᵀy.
    output: f64,
    /// qᵀ(ρ − 1)·ŷ at the upper bound of r, m and n.
    denominator: [f64; 3],
    /// qᵀ(1 + z·Δ)·D(d)·u/c: the center, the changes to the upper bounds of d and z, and the
    /// largest deviation from that plane.
    input: [f64; 4],
    /// A bound on ‖(ρ − 1)*·q‖.
    leakage: f64,
}

impl Projection {
    fn get_denominator_radius(&self) -> f64 {
        self.denominator.iter().map(|term| term.abs()).sum()
    }

    fn to_row(&self, [low, high]: [f64; 2]) -> Row {
        let (gain, radius) = (low.midpoint(high), 0.5 * (high - low));
        let ([rate, second, third], [center, delay, zero, deviation]) =
            (self.denominator, self.input);
        Row {
            offset: self.output - gain * center,
            slopes: [rate, second, third, -gain * delay, -gain * zero, -radius * center],
            remainder: gain.abs() * deviation + radius * (delay.abs() + zero.abs() + deviation),
        }
    }
}

impl Row {
    fn get_radius(&self) -> f64 {
        self.slopes.iter().map(|slope| slope.abs()).sum::<f64>() + self.remainder
    }
}

fn get_norm(values: &[f64]) -> f64 {
    dot(values, values).sqrt()
}

/// Returns `column` times the three [`POWERS`] of Δ, or of its adjoint.
fn get_differences(data: &ProcessRegression, column: Vec<f64>, is_adjoint: bool) -> [Vec<f64>; 3] {
    let difference = |source: &[f64]| {
        let mut result = source.to_vec();
        data.regression.for_each_record(&mut result, |segment| match is_adjoint {
            true => (1..segment.len()).for_each(|row| segment[row - 1] -= segment[row]),
            false => apply_difference(segment),
        });
        result
    };
    const { assert!(matches!(POWERS, [0, 2, 3])) };
    let second = difference(&difference(&column));
    let third = difference(&second);
    [column, second, third]
}

/// Linearises tᵀ(1 + z·Δ)·D(d)·u over the `cell`, as in [`Projection::input`].
fn linearise_input(data: &ProcessRegression, cell: &ProcessCell, adjoint: &[f64]) -> [f64; 4] {
    let ([min_delay, max_delay], zeros) = (cell.0[DELAY], cell.0[ZERO]);
    let lags = min_delay as usize..=max_delay.ceil() as usize + usize::from(zeros != [0.0; 2]);
    let correlations: Vec<f64> = lags.map(|lag| data.correlate_input(adjoint, lag)).collect();
    let evaluate = |delay: f64, zero: f64| -> f64 {
        let terms = get_lag_weights(delay, zero).filter(|term| term.1 != 0.0);
        terms.map(|(lag, weight)| weight * correlations[lag - min_delay as usize]).sum()
    };
    let [.., delay, zero] = cell.center().0;
    let by_delay = 0.5 * (evaluate(max_delay, zero) - evaluate(min_delay, zero));
    let by_zero = 0.5 * (evaluate(delay, zeros[1]) - evaluate(delay, zeros[0]));
    // The function is bilinear between whole delays, so its extremes are at these knots.
    let inner = (min_delay as usize + 1..max_delay.ceil() as usize).map(|knot| knot as f64);
    let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
    for knot in inner.chain([min_delay, max_delay]) {
        let position = (knot - delay) / (max_delay - delay).max(f64::MIN_POSITIVE);
        for (side, zero) in [-1.0, 1.0].into_iter().zip(zeros) {
            let rest = evaluate(knot, zero) - position * by_delay - side * by_zero;
            (low, high) = (low.min(rest), high.max(rest));
        }
    }
    [low.midpoint(high), by_delay, by_zero, 0.5 * (high - low)]
}

/// The columns of `basis`, reflected so that the last is along the least residual within the cell,
/// and that residual's norm. The first stays as it is, and the others' effects are their `scales`
/// times the basis's columns.
fn align_with_residual(basis: &RegressionBasis, scales: &[f64]) -> (Vec<Vec<f64>>, f64) {
    let (triangle, count) = (basis.triangle(), scales.len());
    let slopes = triangle
        .view((1, 1), (count + 1, count))
        .map_with_location(|_, column, entry| entry * scales[column]);
    let offsets = triangle.column(count + 1).rows(1, count + 1).into_owned();
    let parts = [(offsets, slopes)];
    let best =
        solve_minimax_in_box(&parts, &vec![Interval { low: -1.0, high: 1.0 }; count], false).point;
    let mut columns = basis.columns().to_vec();
    // The residual has a positive last component, so this reflection loses no digits.
    let residual = &parts[0].0 + &parts[0].1 * best;
    let Some(mut normal) = residual.try_normalize(f64::MIN_POSITIVE) else { return (columns, 0.0) };
    normal[count] += 1.0;
    let (combination, scale) = (basis.combination(1, &normal), -2.0 / normal.norm_squared());
    columns[1..]
        .iter_mut()
        .zip(&normal)
        .for_each(|(column, weight)| add_multiple(column, scale * weight, &combination));
    columns[count + 1].iter_mut().for_each(|value| *value = -*value);
    (columns, residual.norm())
}

/// Analyses a `cell` whose center is stable, for the energy `bound` γ.
pub(super) fn analyse_cell(data: &ProcessRegression, cell: &ProcessCell, bound: f64) -> Analysis {
    let (center, half_widths, output) =
        (cell.center(), cell.half_widths(), &data.regression.output);
    let filter = |column| data.apply_denominator(&center, column);
    let mut basis = data.build_basis(&center);
    let mut effects = [0.0; PARAMETER_COUNT];
    let unit_output = basis.triangle()[(0, 0)];
    for index in [DELAY, ZERO].into_iter().filter(|&index| half_widths[index] > 0.0) {
        let ends = cell.0[index].map(|end| center.with_value(index, end).0);
        let [low, mut change] = ends.map(|end| data.build_input_column(end[DELAY], end[ZERO]));
        add_multiple(&mut change, -1.0, &low);
        let change = filter(change);
        effects[index] = 0.5 * get_norm(&change) / unit_output;
        basis.push(change);
    }
    // The factor on each further column that gives its effect at the cell's upper bound.
    let gain = dot(&basis.columns()[0], output) / unit_output;
    let mut scales = vec![-0.5 * gain; basis.columns().len() - 1];
    scales.extend(half_widths[..DELAY].iter().filter(|&&width| width > 0.0));
    let mut simulated = output.clone();
    add_multiple(&mut simulated, -1.0, &basis.get_residual(output.clone()));
    let gradients = get_differences(data, filter(simulated), false);
    for (gradient, _) in gradients.into_iter().zip(half_widths).filter(|term| term.1 > 0.0) {
        basis.push(gradient);
    }
    basis.push(output.clone());
    let (columns, least_norm) = &align_with_residual(&basis, &scales);
    let last = columns.len() - 1;
    let radius = bound.sqrt() + allowance(&data.regression, &basis, bound);
    // Any reference is sound. The nearer it is to the members' errors, the tighter the bound.
    let reference = least_norm.min(bound / least_norm);
    let mut simulated = output.clone();
    add_multiple(&mut simulated, -reference, &columns[last]);
    let gradients = get_differences(data, filter(simulated), false);

    // The parts of (ρ − 1)*·q, for the last column q: along q, along the others, and outside Q.
    let mut split_leakage = [0.0; 3];
    let mut project = |index: usize| {
        let mut adjoint = columns[index].clone();
        basis.filter_adjoint(&mut adjoint);
        let scale = center.denominator()[0].recip();
        adjoint.iter_mut().for_each(|value| *value *= scale);
        let input = linearise_input(data, cell, &adjoint);
        let mut leakage = 0.0;
        for (parameter, term) in get_differences(data, adjoint, true).iter().enumerate() {
            let (width, energy) = (half_widths[parameter], dot(term, term));
            leakage += width * energy.sqrt();
            if index == 0 || index == last {
                effects[parameter] = effects[parameter].max(width * energy.sqrt());
            }
            if index == last {
                let others: f64 =
                    columns[..last].iter().map(|column| dot(column, term).powi(2)).sum();
                let along = dot(&columns[last], term).powi(2);
                let parts = [along, others, (energy * (1.0 + 1e-12) - along - others).max(0.0)];
                add_multiple(&mut split_leakage, width, &parts.map(f64::sqrt));
            }
        }
        let denominator =
            [0, 1, 2].map(|term| half_widths[term] * dot(&columns[index], &gradients[term]));
        Projection { output: dot(&columns[index], output), denominator, input, leakage }
    };
    let (first, residual) = (project(0), project(last));

    // The first row bounds K, and the last bounds `deviation` = ‖e − e₀‖. Each tightens the other.
    let (mut deviation, mut gain) = (radius + reference, [0.0; 2]);
    let [unit, by_delay, by_zero, nonlinear] = first.input;
    let unit_radius = by_delay.abs() + by_zero.abs() + nonlinear;
    for _ in 0..3 {
        let spread =
            first.get_denominator_radius() + first.leakage * deviation + deviation.min(radius);
        let ends = [-spread, spread]
            .map(|end| [-unit_radius, unit_radius].map(|by| (first.output + end) / (unit + by)));
        gain = [ends[0][0].min(ends[0][1]), ends[1][0].max(ends[1][1])];
        let row = residual.to_row(gain);
        if !(unit > unit_radius && row.get_radius().is_finite() && residual.leakage.is_finite()) {
            return Analysis::Open(None, effects);
        }
        let (min_component, linear) = (row.offset - row.get_radius(), reference * residual.leakage);
        let discriminant =
            linear.powi(2) + radius.powi(2) + reference * (reference - 2.0 * min_component);
        if discriminant < 0.0 || min_component - residual.leakage * deviation > radius {
            return Analysis::Empty;
        }
        deviation = deviation.min(linear + discriminant.sqrt());
    }

    let inner: Vec<Projection> = (1..last).map(project).collect();
    let rounding = radius - bound.sqrt();
    let mut rows: Vec<Row> = [&first]
        .into_iter()
        .chain(&inner)
        .map(|projection| {
            let row = projection.to_row(gain);
            Row { remainder: row.remainder + projection.leakage * deviation + rounding, ..row }
        })
        .collect();
    // The part of e outside Q has to be paid for from γ, so it enters only to second order.
    let (row, [along, others, outside]) = (residual.to_row(gain), split_leakage);
    let max_change =
        (row.offset - reference).abs() + row.get_radius() + residual.leakage * deviation;
    let remainder =
        row.remainder + along * max_change.min(deviation) + others * deviation + rounding;
    let scale = outside.hypot(1.0).recip();
    rows.push(Row {
        offset: scale * row.offset,
        slopes: row.slopes.map(|slope| scale * slope),
        remainder: scale * remainder,
    });
    let is_finite = rows.iter().all(|row| (row.offset + row.get_radius()).is_finite());
    Analysis::Open(is_finite.then_some(ResidualConstraint { gain, rows }), effects)
}
