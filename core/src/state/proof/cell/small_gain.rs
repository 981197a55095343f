//! How much the model's errors over a cell can feed back on themselves.
//!
//! Let E be any plant of the cell minus its centre. A disturbance is measured as ‖Sw‖, where S
//! makes the errors that occur about equally large, so that the states' units do not matter. Any S
//! gives a true bound.

use crate::margins::{DOUBLING_ROUNDING, ENCLOSURE_ROUNDING, TAYLOR_UNDERFLOW};
use crate::numerics::dense::{identity, invert_lower, is_finite, spectral_norm};
use crate::numerics::root::{bisect, get_geometric_mean};
use crate::state::model::physical::Enclosure;
use crate::{Matrix, Weight};

/// The rounds that fit the norm of the small-gain argument to the model's errors.
const METRIC_ROUNDS: usize = 2;
/// The share of its own diagonal that is added to those errors' covariance.
const METRIC_RIDGE: f64 = 0.05;
/// The share of the states' variances that is added too, for a state with no error of its own.
const METRIC_FLOOR: f64 = 1e-4;
/// The loop gain from which a cell is halved at once.
const MAX_LOOP_GAIN: f64 = 0.95;
/// The factor between the levels that bracket a gain.
const BRACKET_GROWTH: f64 = 3.0;
/// The bisections of that bracket, which leave 7%.
const GAIN_BISECTIONS: usize = 4;

/// Bounds on SE.
pub(super) struct Errors {
    /// S.
    pub metric: Matrix,
    /// S⁻¹.
    pub inverse_metric: Matrix,
    /// A matrix J with ‖SEx‖ ≤ ‖Jx‖ for every state x.
    pub whole: Matrix,
    /// The same for E without its part that is linear in the parameters.
    pub nonlinear: Matrix,
    /// The share of each term of the enclosure in the `whole`.
    pub shares: Vec<f64>,
    /// The covariance of the states under white noise in that norm.
    covariance: Matrix,
}

/// Bounds on the loop through those errors.
pub(super) struct LoopGains {
    /// κ ≥ ‖SE𝒢S⁻¹‖, below 1.
    pub around: f64,
    /// κ_w ≥ ‖SE𝒢‖.
    pub from_disturbance: f64,
}

impl Errors {
    /// `None` if something overflows.
    pub fn of(enclosure: &Enclosure, radius: Option<&Weight>, steps: usize) -> Option<Self> {
        let a = enclosure.centre.a();
        let states = a.nrows();
        let on_states = |matrix: &Matrix| Matrix::from(matrix.columns(0, states));
        let terms: Vec<Matrix> = enclosure.terms.iter().map(on_states).collect();
        let radius = radius.map(|radius| on_states(radius.inverse_factor()));
        let inverse_metric = error_shape(
            &a,
            &terms[..enclosure.variables],
            &on_states(&enclosure.nonlinear_spread()),
            radius.as_ref(),
            steps,
        )?;
        let metric = invert_lower(&inverse_metric)?;
        let covariance = covariance(&a, &inverse_metric, steps)?;

        // ‖SEx‖ is at most the sum of ‖Mx‖ over these parts M.
        let mut parts: Vec<Matrix> = terms.iter().map(|term| &metric * term).collect();
        let remainder = metric.abs() * on_states(&enclosure.remainder);
        parts.extend(remainder.column_iter().enumerate().map(|(state, column)| {
            Matrix::from_fn(1, states, |_, at| if at == state { column.norm() } else { 0.0 })
        }));
        parts.extend(radius.map(|radius| radius * spectral_norm(&metric)));
        let squares: Vec<Matrix> = parts.iter().map(|part| part.tr_mul(part)).collect();
        let size = |square: &Matrix| square.dot(&covariance).max(TAYLOR_UNDERFLOW).sqrt();
        let sizes: Vec<f64> = squares.iter().map(size).collect();
        let whole = joint_bound(&squares, &sizes)?;
        let linear = enclosure.variables;
        let nonlinear = joint_bound(&squares[linear..], &sizes[linear..])?;
        let total: f64 = sizes.iter().sum();
        let shares = sizes[..terms.len()].iter().map(|size| size / total).collect();
        Some(Self { metric, inverse_metric, whole, nonlinear, shares, covariance })
    }

    /// `None` unless κ is clearly below 1.
    pub fn loop_gains(&self, a: &Matrix, steps: usize) -> Option<LoopGains> {
        let output = self.whole.tr_mul(&self.whole);
        // Each search starts from the root-mean-square gain, which is a lower bound.
        let typical = |covariance: &Matrix| (output.dot(covariance) / a.nrows() as f64).sqrt();
        let shaped = &self.inverse_metric * self.inverse_metric.transpose();
        let around = Span { transition: a.clone(), reach: shaped, cost: output.clone() }.gain(
            steps,
            typical(&self.covariance),
            MAX_LOOP_GAIN,
        )?;
        let plain = identity(a.nrows());
        let most = around * spectral_norm(&self.metric) * (1.0 + ENCLOSURE_ROUNDING);
        let least = typical(&covariance(a, &plain, steps)?);
        let span = Span { transition: a.clone(), reach: plain, cost: output };
        Some(LoopGains { around, from_disturbance: span.gain(steps, least, most).unwrap_or(most) })
    }
}

/// A matrix J with Σ‖M_i·x‖ ≤ ‖Jx‖, given each M_iᵀM_i. By Cauchy–Schwarz, JᵀJ may be
/// (Σ p_i)·Σ M_iᵀM_i/p_i for any `sizes` p_i > 0.
fn joint_bound(squares: &[Matrix], sizes: &[f64]) -> Option<Matrix> {
    let total: f64 = sizes.iter().sum();
    let mut sum = &squares[0] * 0.0;
    for (square, size) in squares.iter().zip(sizes) {
        sum.zip_apply(square, |sum, entry| *sum += entry * (total / size));
    }
    let raised = sum.diagonal().map(|it| it * (1.0 + ENCLOSURE_ROUNDING) + TAYLOR_UNDERFLOW);
    sum.set_diagonal(&raised);
    Some(sum.cholesky()?.unpack().transpose()).filter(is_finite)
}

/// S⁻¹: the factor of the covariance that the errors have when they are driven by errors like them.
fn error_shape(
    a: &Matrix,
    linear: &[Matrix],
    spread: &Matrix,
    radius: Option<&Matrix>,
    steps: usize,
) -> Option<Matrix> {
    let states = a.nrows();
    let mut shape = identity(states);
    for _ in 0..METRIC_ROUNDS {
        let moved = covariance(a, &shape, steps)?;
        let metric = invert_lower(&shape)?;
        let weight = metric.tr_mul(&metric);
        let through = |part: &Matrix| part * &moved * part.transpose();
        let rest = (spread * moved.diagonal().map(f64::sqrt)).map(|it| it * it);
        let parts = linear.iter().map(through).chain([Matrix::from_diagonal(&rest)]);
        let mut errors = Matrix::zeros(states, states);
        for part in parts.chain(radius.map(|radius| identity(states) * through(radius).trace())) {
            errors += &part / part.dot(&weight).max(TAYLOR_UNDERFLOW).sqrt();
        }
        let floor = METRIC_FLOOR * errors.diagonal().component_div(&moved.diagonal()).mean();
        let ridge = errors.diagonal() * METRIC_RIDGE + moved.diagonal() * floor;
        errors += Matrix::from_diagonal(&ridge);
        let size = errors.trace();
        match (errors / size).cholesky() {
            Some(factor) if size > f64::EPSILON.powi(2) => shape = factor.unpack(),
            _ => break,
        }
    }
    Some(shape)
}

/// About the state's covariance after `steps` steps of white noise through `input`, by doubling.
fn covariance(a: &Matrix, input: &Matrix, steps: usize) -> Option<Matrix> {
    let mut power = a.clone();
    let mut sum = input * input.transpose();
    for _ in 0..steps.max(1).ilog2() {
        sum += &power * &sum * power.transpose();
        power = &power * &power;
    }
    Some(sum).filter(is_finite)
}

/// Some steps of the bounded-real Riccati recursion, as the map P ↦ H + AᵀP(I − GP)⁻¹A. Joining
/// spans by doubling covers T steps in log T operations.
#[derive(Clone)]
struct Span {
    /// A.
    transition: Matrix,
    /// G. For one step, the square of the input matrix.
    reach: Matrix,
    /// H. For one step, the square of the output matrix.
    cost: Matrix,
}

impl Span {
    /// An upper bound on the gain over `steps` such steps, if it is at most `most`.
    fn gain(&self, steps: usize, least: f64, most: f64) -> Option<f64> {
        let is_above = |level: f64| {
            Self { cost: &self.cost / (level * level), ..self.clone() }.repeated(steps).is_some()
        };
        let mut low = Some(least).filter(|&least| least > 0.0 && least < most)?;
        let mut high = (low * BRACKET_GROWTH).min(most);
        while !is_above(high) {
            low = Some(high).filter(|&high| high < most)?;
            high = (low * BRACKET_GROWTH).min(most);
        }
        // A negligible gain is not worth narrowing.
        if most > DOUBLING_ROUNDING {
            high = bisect([high, low], GAIN_BISECTIONS, get_geometric_mean, is_above);
        }
        Some(high * (1.0 + DOUBLING_ROUNDING))
    }

    /// `None` unless the gain over all these steps is below 1.
    fn repeated(&self, steps: usize) -> Option<Self> {
        let mut whole = self.clone();
        for bit in (0..steps.max(1).ilog2()).rev() {
            whole = whole.then(&whole)?;
            if steps >> bit & 1 == 1 {
                whole = whole.then(self)?;
            }
        }
        Some(whole).filter(|whole| is_finite(&whole.cost) && is_finite(&whole.reach))
    }

    /// Two spans with gains below 1 have one together exactly when I − G₁H₂ has positive
    /// eigenvalues.
    fn then(&self, later: &Self) -> Option<Self> {
        let root = self.reach.clone().cholesky()?.unpack();
        let pivot = identity(root.nrows()) - root.tr_mul(&(&later.cost * &root));
        let half = pivot.cholesky()?.l_dirty().solve_lower_triangular(&root.transpose())?;
        let reach = half.tr_mul(&half);
        let through = &self.transition + &reach * (&later.cost * &self.transition);
        Some(Self {
            reach: &later.reach + &later.transition * reach * later.transition.transpose(),
            cost: &self.cost + self.transition.tr_mul(&(&later.cost * &through)),
            transition: &later.transition * through,
        })
    }
}

#[cfg(test)]
#[test]
fn doubling_brackets_the_gain_of_the_plain_recursion() {
    for (seed, radius, steps) in [(0, 0.5, 2), (1, 0.98, 100), (2, 1.0, 77), (3, 1.05, 63)] {
        let model = crate::state::model::tests::random_model(seed, 3, 1, radius);
        let output = crate::Random::new(seed, "test").normal(3, 3);
        let exact = crate::disturbance_gain(&model, &output, steps);
        let span = Span { transition: model.a(), reach: identity(3), cost: output.tr_mul(&output) };
        let is_above = |level: f64| {
            Span { cost: &span.cost / (level * level), ..span.clone() }.repeated(steps).is_some()
        };
        assert!(is_above(1.001 * exact) && !is_above(0.997 * exact));
        let bound = span.gain(steps, 1e-3, 1e9).unwrap();
        assert!(0.999 * exact < bound && bound < 1.08 * exact, "{bound} {exact}");
        assert!(span.gain(steps, 1e-3, 0.99 * exact).is_none());
    }
}
