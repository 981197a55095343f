//! Bounds on the part of a cell whose models fit a set.
//!
//! If θ(δ), give or take the radius, is in the set, then ⟨Λ, θ(δ) − θ̂⟩ ≤ ‖ΛJᵀ‖ + ‖ΛJ_rᵀ‖ for every
//! matrix Λ. With the Taylor model of θ, that is a linear inequality in δ. Any Λ gives a true
//! bound, so the search for a good one decides only how tight it is.

use nalgebra::DVector;

use crate::margins::ENCLOSURE_ROUNDING;
use crate::numerics::dense::is_finite;
use crate::state::model::physical::Enclosure;
use crate::state::model::physical::enclosing::admitting;
use crate::{Matrix, ParameterSet, Weight};

/// The maximum number of reweightings for one bound.
const MAX_REWEIGHTINGS: usize = 16;
/// The relative improvement of a reweighting below which the iteration ends.
const GAIN_TOLERANCE: f64 = 1e-3;
/// The minimum fraction of the bound that a term is given, which keeps its weight finite.
const MIN_TERM_FRACTION: f64 = 1e-5;

pub(crate) struct Contraction<'a> {
    enclosure: &'a Enclosure,
    /// The cell's centre minus the set's.
    offset: Matrix,
    /// J of the set and, if there is one, of the radius.
    factors: Vec<&'a Matrix>,
    /// The Λ that are searched are combinations c of these.
    basis: Vec<Matrix>,
    /// The bound is a sum of norms of blocks of `rows`·c, minus `pull`·c. The first blocks are the
    /// rows of the linear terms, from which the direction is subtracted.
    rows: Matrix,
    blocks: Vec<usize>,
    pull: DVector<f64>,
}

impl<'a> Contraction<'a> {
    pub fn new(
        enclosure: &'a Enclosure,
        set: &'a ParameterSet,
        radius: Option<&'a Weight>,
    ) -> Option<Self> {
        let offset = enclosure.centre.parameters() - set.centre().parameters();
        let (states, width) = offset.shape();
        let factors: Vec<_> =
            [set.weight()].into_iter().chain(radius).map(Weight::inverse_factor).collect();

        // Good Λ lie along the offset and the linear terms, weighted by all that is uncertain.
        let spread = enclosure.nonlinear_spread().row_sum_tr();
        let mut uncertain: Vec<Matrix> = factors.iter().map(|&factor| factor.clone()).collect();
        uncertain.push(Matrix::from_diagonal(&spread));
        let whitening = admitting(&uncertain).ok()?.factor().clone();
        let directions = enclosure.terms[..enclosure.variables].iter().chain([&offset]);
        let whitened = columns(directions.map(|direction| direction * &whitening));
        let basis: Vec<Matrix> = Some(whitened)
            .filter(is_finite)?
            .qr()
            .q()
            .column_iter()
            .map(|it| {
                Matrix::from_iterator(states, width, it.iter().copied()) * whitening.transpose()
            })
            .collect();

        let along = |term: &Matrix| Matrix::from_fn(1, basis.len(), |_, at| basis[at].dot(term));
        let mut parts: Vec<Matrix> = enclosure.terms.iter().map(along).collect();
        let remainders = columns(basis.iter().map(|it| it.component_mul(&enclosure.remainder)));
        parts.extend((0..remainders.nrows()).map(|entry| remainders.rows(entry, 1).into()));
        for factor in &factors {
            parts.push(columns(basis.iter().map(|it| it * factor.transpose())).qr().r());
        }
        let rows: Vec<_> =
            parts.iter().flat_map(Matrix::row_iter).map(|it| it.into_owned()).collect();
        Some(Self {
            enclosure,
            pull: along(&offset).row(0).transpose(),
            offset,
            factors,
            basis,
            rows: Matrix::from_rows(&rows),
            blocks: parts.iter().map(Matrix::nrows).collect(),
        })
    }

    /// Whether no point of the cell fits, by a quick test.
    pub fn is_empty(&self) -> bool {
        self.bound_by(&self.pull, &vec![0.0; self.enclosure.variables]) < 0.0
    }

    /// An upper bound on `sign`·δ_`variable` over the points that fit. Below −1, none does.
    ///
    /// The bound is convex in c, and iteratively reweighted least squares lower it.
    pub fn bound(&self, variable: usize, sign: f64) -> f64 {
        let unknowns = self.basis.len();
        let mut direction = vec![0.0; self.enclosure.variables];
        direction[variable] = sign;
        let mut system = self.rows.clone().insert_column(unknowns, 0.0);
        system[(variable, unknowns)] = sign;

        let mut best = (f64::INFINITY, &self.pull * 0.0);
        let mut weights = DVector::repeat(system.nrows(), 1.0);
        for iteration in 0..MAX_REWEIGHTINGS {
            let triangle = system.map_with_location(|row, _, entry| entry * weights[row]).qr().r();
            let square = triangle.view((0, 0), (unknowns, unknowns));
            let mut aim: DVector<f64> = triangle.column(unknowns).rows(0, unknowns).into();
            // The first weights have no scale to balance the pull with.
            if iteration > 0 {
                aim += square.tr_solve_upper_triangular(&self.pull).unwrap_or(&aim * 0.0);
            }
            let Some(combination) = square.solve_upper_triangular(&aim) else { break };
            let values = &self.rows * &combination - system.column(unknowns);
            let mut start = 0;
            let mut total = 0.0;
            for &length in &self.blocks {
                let norm = values.rows(start, length).norm();
                weights.rows_mut(start, length).fill(norm);
                total += norm;
                start += length;
            }
            weights.apply(|norm| *norm = norm.max(MIN_TERM_FRACTION * total).sqrt().recip());
            let bound = total - self.pull.dot(&combination);
            let gain = best.0 - bound;
            if gain > 0.0 {
                best = (bound, combination);
            }
            if bound < -1.0 || gain.is_nan() || gain.abs() < GAIN_TOLERANCE * total {
                break;
            }
        }
        self.bound_by(&best.1, &direction).min(1.0)
    }

    /// The bound on ⟨`direction`, δ⟩ that this `combination` proves, worked out from its Λ.
    fn bound_by(&self, combination: &DVector<f64>, direction: &[f64]) -> f64 {
        let Enclosure { terms, remainder, .. } = self.enclosure;
        let parts = self.basis.iter().zip(combination);
        let dual = parts.fold(&self.offset * 0.0, |sum, (part, &share)| sum + part * share);
        let sizes = dual.abs();
        let mut bound = sizes.dot(remainder) - dual.dot(&self.offset);
        let mut summed = sizes.dot(remainder) + sizes.dot(&self.offset.abs());
        for (at, term) in terms.iter().enumerate() {
            let wanted = direction.get(at).copied().unwrap_or(0.0);
            bound += (wanted - dual.dot(term)).abs();
            summed += wanted.abs() + sizes.dot(&term.abs());
        }
        for factor in &self.factors {
            bound += (&dual * factor.transpose()).norm();
            summed += (&sizes * factor.abs().transpose()).norm();
        }
        let bound = bound + ENCLOSURE_ROUNDING * summed;
        if bound.is_finite() { bound } else { f64::INFINITY }
    }
}

/// Each matrix as one column.
fn columns(matrices: impl Iterator<Item = Matrix>) -> Matrix {
    let columns: Vec<_> = matrices.map(|it| DVector::from_column_slice(it.as_slice())).collect();
    Matrix::from_columns(&columns)
}
