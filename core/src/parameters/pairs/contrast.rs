//! A lower bound on what sensors show of all pairs in one cell.
//!
//! The sensors' inequalities are added up with one multiplier y each. That leaves a polynomial in
//! the cell's variables, whose slopes are exact. So the bound loses only to second order.

use nalgebra::DVector;

use crate::Matrix;
use crate::margins::{ENCLOSURE_ROUNDING, TAYLOR_ROUNDING};
use crate::numerics::interval::Interval;
use crate::numerics::least_squares::solve_minimax_in_box;
use crate::numerics::root::bisect;
use crate::numerics::taylor::{Taylor, TaylorMatrix, least, pairs};

/// The Gauss–Newton steps towards a cell's closest pair.
const LINEARISATION_COUNT: usize = 2;
/// The bisection steps for the lower bound on a cell's separation.
const BISECTION_STEPS: usize = 13;
/// The weight of a difference's total curvature in the choice of a variable to split.
const CURVATURE_WEIGHT: f64 = 0.1;

/// What one sensor shows. If two points both fit at a gain g, then for every y,
/// yᵀ·`factor`·n ≤ reach(y)/g + ‖y‖·`rounding`ᵀ|n|, where n is their `difference`.
pub(crate) struct Contrast<'a> {
    pub difference: TaylorMatrix,
    pub factor: Matrix,
    pub rounding: DVector<f64>,
    pub reach: Box<ReachOf<'a>>,
}

type ReachOf<'a> = dyn Fn(&DVector<f64>) -> DifferenceBound + 'a;

/// Two upper bounds on a sensor's reach over a cell.
pub(crate) struct DifferenceBound {
    /// The terms of a polynomial, which is the closer on a small cell.
    pub curved: DVector<f64>,
    pub flat: f64,
    /// What each variable adds to that polynomial's constant, and what remainders add.
    pub blame: DVector<f64>,
    pub unexplained: f64,
}

impl DifferenceBound {
    pub fn constant(flat: f64, variables: usize) -> Self {
        let mut curved = DVector::zeros((variables + 1) * (variables + 2) / 2);
        curved[0] = flat;
        Self { curved, flat, blame: DVector::zeros(variables), unexplained: 0.0 }
    }
}

pub(super) struct PairSeparation {
    /// No pair fits at a gain above its reciprocal. It may be zero.
    pub least: f64,
    /// The same for the pair in the cell's middle, about.
    pub at_centre: f64,
    /// What halving each variable is expected to gain.
    pub efforts: Vec<f64>,
}

/// A polynomial's value and its slopes at `point`.
fn tangent(terms: &Matrix, point: &DVector<f64>) -> (DVector<f64>, Matrix) {
    let mut slopes = terms.columns(1, point.len()).into_owned();
    let mut value = terms.column(0) + &slopes * point;
    for ((a, b), term) in pairs(point.len()).zip(terms.column_iter().skip(1 + point.len())) {
        value.axpy(point[a] * point[b], &term, 1.0);
        slopes.column_mut(a).axpy(point[b], &term, 1.0);
        slopes.column_mut(b).axpy(point[a], &term, 1.0);
    }
    (value, slopes)
}

/// The `slacks` are not negative for a pair that counts, and each has the variable that it holds
/// back. `widths` says how much of a remainder each variable is expected to cause.
pub(super) fn separate(
    contrasts: &[Contrast],
    slacks: &[(usize, Taylor)],
    widths: &[f64],
) -> Option<PairSeparation> {
    let variables = widths.len();
    let terms: Vec<Matrix> = contrasts.iter().map(|it| it.difference.term_columns()).collect();
    let seen: Vec<Matrix> =
        contrasts.iter().zip(&terms).map(|(it, own)| &it.factor * own).collect();

    // Any multipliers are valid, and the best are the residuals of the closest pair.
    let (mut point, mut multipliers, mut size) = (DVector::zeros(variables), Vec::new(), 0.0);
    for _ in 0..LINEARISATION_COUNT {
        let parts: Vec<_> = seen.iter().map(|terms| tangent(terms, &point)).collect();
        let room: Vec<_> = point.iter().map(|&it: &f64| Interval::around(-it, 1.0)).collect();
        let found = solve_minimax_in_box(&parts, &room, true);
        let each = parts.iter().zip(&found.weights);
        multipliers = each
            .map(|((at, by), weight)| (at + by * &found.point) * (weight / found.size))
            .collect();
        (point, size) = (point + found.point, found.size);
    }

    let (mut shown, mut rest) = (DVector::zeros(terms[0].ncols()), 0.0);
    let mut reach = DifferenceBound::constant(0.0, variables);
    let mut bends = shown.clone();
    for (((contrast, terms), seen), y) in contrasts.iter().zip(&terms).zip(&seen).zip(&multipliers)
    {
        let remainders = contrast.difference.remainders();
        let sizes = terms.abs().column_sum() + &remainders;
        let summed = contrast.factor.abs().tr_mul(&y.abs());
        shown += seen.tr_mul(y);
        rest += contrast.factor.tr_mul(y).abs().dot(&remainders)
            + (&contrast.rounding * y.norm() + summed * TAYLOR_ROUNDING).dot(&sizes);
        let own = (contrast.reach)(y);
        (reach.curved, reach.flat) = (reach.curved + own.curved, reach.flat + own.flat);
        reach.blame += own.blame;
        reach.unexplained += own.unexplained;
        bends += seen.map(|it| it * it).row_sum_tr().map(f64::sqrt) * y.norm();
    }
    shown[0] -= rest;
    if !(shown.norm() + reach.curved.norm() + reach.flat).is_finite() {
        return None;
    }

    for (variable, slack) in slacks.iter().filter(|it| it.1.range().low < 0.0) {
        let left = &shown - &reach.curved * size;
        let multiplier = left[1 + variable] / slack.terms()[1 + variable];
        let mut change = DVector::from_column_slice(slack.terms()) * multiplier;
        change[0] += multiplier * slack.remainder();
        let gain =
            least((&left - &change).as_slice(), variables) - least(left.as_slice(), variables);
        if multiplier > 0.0 && multiplier.is_finite() && gain > 0.0 {
            shown -= change;
        }
    }

    let left = |level: f64| &shown - &reach.curved * level;
    let holds = |terms: DVector<f64>| {
        least(terms.as_slice(), variables) > ENCLOSURE_ROUNDING * terms.lp_norm(1)
    };
    let flat = least(shown.as_slice(), variables) - ENCLOSURE_ROUNDING * shown.lp_norm(1);
    let proved = (flat / reach.flat).max(0.0);
    let is_better = |level| level > proved && holds(left(level));
    let level = bisect([proved, 2.0 * size], BISECTION_STEPS, f64::midpoint, is_better);

    let cubes: f64 = widths.iter().map(|it| it.powi(3)).sum();
    let mut efforts: Vec<f64> = (0..variables)
        .map(|at| {
            3.0 * ((rest + size * reach.unexplained) * widths[at].powi(3) / cubes
                + size * reach.blame[at])
        })
        .collect();
    let products = left(size).abs() + bends * CURVATURE_WEIGHT;
    for ((a, b), product) in pairs(variables).zip(products.iter().skip(1 + variables)) {
        // Either would do, and the wider is the one that other products have too.
        let share = widths[a] / (widths[a] + widths[b]);
        efforts[a] += product * (0.5 + share);
        efforts[b] += product * (1.5 - share);
    }
    let at_centre = seen.iter().map(|it| it.column(0).norm()).fold(0.0, f64::max);
    Some(PairSeparation { least: level * (1.0 - ENCLOSURE_ROUNDING), at_centre, efforts })
}
