//! What one pass over the records shows about all members with a denominator in a box.
//!
//! Let c be the box's centre, Q·R the [`equation_basis`] for it, and T = (1/c)*·Q, where * is the
//! adjoint. For an unstable c, its mirrored inverse stands for 1/c. T is orthogonal to the free
//! responses and the constant, so every member satisfies
//!
//! R·(−b, 1, a − c) = (a*·T)ᵀ·e, with ‖e‖² ≤ γ.
//!
//! For a fixed e both sides are affine in a. Every test here is therefore convex in a, and holds on
//! the box if it holds at the corners. The rows of R below the numerators' do not involve b; they
//! are called the constraints.

use nalgebra::DVector;

use crate::Matrix;
use crate::margins::FILTER_ROUNDINGS;
use crate::numerics::dense::identity;
use crate::numerics::hull::nearest_in_hull;
use crate::numerics::ranking::highest_first;
use crate::numerics::vector::dot;
use crate::output_error::DenominatorBox;
use crate::output_error::model::basis::RegressionBasis;
use crate::output_error::model::polynomial::convolve_adjoint;
use crate::output_error::model::projection::{eliminate_numerators, equation_basis};
use crate::output_error::model::regression::Regression;

/// The iterations on the constraints' multipliers, starting from the centre's residual.
const MULTIPLIER_ITERATIONS: usize = 2;
/// How much a side's effect on the residual counts beside that on the output. At 1, or at 0.02,
/// wide sets of order 3 take nearly twice the boxes.
const RESIDUAL_WEIGHT: f64 = 0.1;

/// The identity above, for one box.
pub(crate) struct Certificate<'a> {
    regression: &'a Regression<'a>,
    basis: RegressionBasis<'a>,
    pub(crate) centre: &'a [f64],
    pub(crate) corners: Vec<Vec<f64>>,
    /// R.
    pub(crate) triangle: Matrix,
    /// The left sides of the constraints, with a column for each corner.
    pub(crate) constraints: Matrix,
    /// How the constraints change with a.
    pub(crate) by_denominator: Matrix,
    /// The change of a from the centre to each face, with a column for each side.
    pub(crate) half_edges: Matrix,
    /// √γ.
    pub(crate) radius: f64,
    /// How far rounding can move the left side.
    allowance: f64,
}

/// One combination w of the constraints, with t = T·w: every member has wᵀ·left ≤ √γ·‖a*·t‖.
pub(crate) struct Separation {
    /// w, at unit length.
    pub(crate) direction: DVector<f64>,
    /// t.
    signal: Vec<f64>,
    /// ‖a*·t‖ at each corner.
    pub(crate) sizes: Vec<f64>,
    /// The least ‖e‖ that this shows for the box.
    pub(crate) least_error: f64,
}

impl<'a> Certificate<'a> {
    /// `centre` is that of `cell`, and `bound` is γ.
    pub(crate) fn new(
        regression: &'a Regression<'a>,
        cell: &DenominatorBox,
        centre: &'a [f64],
        bound: f64,
    ) -> Self {
        let basis = equation_basis(regression, centre);
        let triangle = basis.triangle();
        let (residual, by_denominator) =
            eliminate_numerators(&triangle, regression.numerator_terms());
        let corners = cell.corners();
        let constraint = |corner: &Vec<f64>| &residual + &by_denominator * change(centre, corner);
        let half_edge = |side| DVector::from_column_slice(&cell.half_edge(side)[1..]);
        let half_edges: Vec<_> = (0..centre.len() - 1).map(half_edge).collect();
        Self {
            constraints: Matrix::from_columns(&corners.iter().map(constraint).collect::<Vec<_>>()),
            half_edges: Matrix::from_columns(&half_edges),
            radius: bound.sqrt(),
            allowance: allowance(regression, &basis, bound),
            regression,
            basis,
            centre,
            corners,
            triangle,
            by_denominator,
        }
    }

    /// The combinations that were tried to show the box empty, the best first.
    pub(crate) fn separations(&self) -> Vec<Separation> {
        let mut along_residual = DVector::zeros(self.constraints.nrows());
        along_residual[0] = 1.0;
        let mut tried = vec![self.separation(along_residual)];
        for _ in 0..MULTIPLIER_ITERATIONS {
            let last = &tried[tried.len() - 1];
            if self.is_emptied_by(last) {
                break;
            }
            // If the sizes stayed as they are, the best direction would be to this point.
            let scaled = self.constraints.map_with_location(|_, at, entry| entry / last.sizes[at]);
            let nearest = nearest_in_hull(&scaled);
            let Some(direction) = nearest.try_normalize(f64::MIN_POSITIVE) else { break };
            tried.push(self.separation(direction));
        }
        highest_first(&mut tried, |it| it.least_error);
        tried
    }

    /// Whether `separation` proves that the box holds no member.
    pub(crate) fn is_emptied_by(&self, separation: &Separation) -> bool {
        separation.least_error > self.radius
    }

    fn separation(&self, direction: DVector<f64>) -> Separation {
        let mut signal = self.basis.combination(self.regression.numerator_terms(), &direction);
        self.basis.filter_adjoint(&mut signal);
        let mut room = vec![0.0; signal.len()];
        let sizes: Vec<_> = self.corners.iter().map(|a| self.size(a, &signal, &mut room)).collect();
        let heights = self.constraints.tr_mul(&direction);
        let shown = |(height, size): (&f64, &f64)| match (height - self.allowance) / size {
            error if error.is_nan() => f64::NEG_INFINITY,
            error => error / (1.0 + self.allowance / self.radius),
        };
        let least_error = heights.iter().zip(&sizes).map(shown).fold(f64::INFINITY, f64::min);
        Separation { direction, signal, sizes, least_error }
    }

    /// The side along which a/c changes most, as the separations and the output feel it.
    pub(crate) fn widest_side(&self, separations: &[Separation]) -> usize {
        let mut room = vec![0.0; self.regression.rows()];
        let on_output = &self.by_denominator * &self.half_edges / self.regression.output_norm;
        let effects = DVector::from_fn(self.half_edges.ncols(), |side, _| {
            let edge = self.half_edges.column(side).insert_row(0, 0.0);
            let on_residual = self.size(edge.as_slice(), &separations[0].signal, &mut room);
            RESIDUAL_WEIGHT * on_residual + on_output.column(side).norm()
        });
        effects.imax()
    }

    /// For each corner in turn, an L such that the right side lies in L times the unit ball.
    pub(crate) fn reaches(&self) -> impl Iterator<Item = Option<Matrix>> {
        let mut signals = self.basis.columns().to_vec();
        signals.iter_mut().for_each(|signal| self.basis.filter_adjoint(signal));
        let mut filtered = signals.clone();
        let count = signals.len();
        // The sum of an ellipsoid and a ball of relative radius s lies within (1 + s)·(Gram + s·I).
        let share = self.allowance / self.radius;
        self.corners.iter().map(move |a| {
            let mut gram = identity(count) * share;
            for (i, signal) in signals.iter().enumerate() {
                self.convolve_adjoint(a, signal, &mut filtered[i]);
                (0..=i).for_each(|j| gram[(i, j)] += dot(&filtered[i], &filtered[j]));
            }
            Some(gram.cholesky()?.unpack() * (self.radius * (1.0 + share).sqrt()))
        })
    }

    /// ‖p*·`signal`‖.
    fn size(&self, p: &[f64], signal: &[f64], room: &mut [f64]) -> f64 {
        self.convolve_adjoint(p, signal, room);
        dot(room, room).sqrt()
    }

    fn convolve_adjoint(&self, p: &[f64], signal: &[f64], result: &mut [f64]) {
        for segment in &self.regression.segments {
            convolve_adjoint(p, &signal[segment.rows.clone()], &mut result[segment.rows.clone()]);
        }
    }
}

/// How much error the rounding in `basis` can stand for. A filter's rounding acts like a small
/// change of the signal that it is given, and so like more output error.
pub(crate) fn allowance(regression: &Regression, basis: &RegressionBasis, bound: f64) -> f64 {
    let of_sums = regression.rows() as f64 * f64::EPSILON;
    (FILTER_ROUNDINGS * basis.rounding + of_sums) * (regression.output_norm + bound.sqrt())
}

/// a − c, without the leading zero.
pub(crate) fn change(c: &[f64], a: &[f64]) -> DVector<f64> {
    DVector::from_fn(c.len() - 1, |i, _| a[i + 1] - c[i + 1])
}
