//! Matrices of Taylor models, and their exponential.

use super::{Sizes, Taylor};
use crate::Matrix;
use crate::numerics::dense::{identity, is_finite};
use crate::numerics::interval::Interval;

/// The norm down to which a matrix is halved before its exponential's series is summed.
const SERIES_NORM: f64 = 0.125;
/// The terms of that series. The rest is below 2e-12.
const SERIES_TERMS: u32 = 7;
/// The most halvings. Each doubles the allowance for rounding, which then reaches 2%.
const HALVINGS: f64 = 40.0;
/// The sweeps that balance a matrix.
const BALANCINGS: usize = 3;

/// Encloses a matrix [A B] that depends on δ, with a square A.
#[derive(Debug, Clone)]
pub(crate) struct TaylorMatrix {
    rows: usize,
    /// Column after column.
    entries: Vec<Taylor>,
}

impl TaylorMatrix {
    pub fn new(rows: usize, entries: Vec<Taylor>) -> Self {
        Self { rows, entries }
    }

    pub fn entry(&self, row: usize, column: usize) -> &Taylor {
        &self.entries[row + self.rows * column]
    }

    fn each(&self, pick: impl Fn(&Taylor) -> f64) -> Matrix {
        let columns = self.entries.len() / self.rows;
        Matrix::from_iterator(self.rows, columns, self.entries.iter().map(pick))
    }

    /// The coefficients of 1, of each δ_a, and of each δ_a·δ_b in the order of [`pairs`].
    pub fn terms(&self) -> Vec<Matrix> {
        (0..self.entries[0].terms.len()).map(|at| self.each(|entry| entry.terms[at])).collect()
    }

    /// The same coefficients side by side, with a row for each entry.
    pub fn term_columns(&self) -> Matrix {
        let entries = &self.entries;
        debug_assert!(entries.iter().all(|it| it.growth.is_empty()));
        Matrix::from_fn(entries.len(), entries[0].terms.len(), |row, at| entries[row].terms[at])
    }

    pub fn remainders(&self) -> Matrix {
        self.each(Taylor::remainder)
    }

    /// Multiplies each entry by the `factor` for its row and column.
    pub fn scaled(&self, factor: impl Fn(usize, usize) -> f64) -> Self {
        let scale =
            |(at, entry): (usize, &Taylor)| entry.scaled(factor(at % self.rows, at / self.rows));
        Self::new(self.rows, self.entries.iter().enumerate().map(scale).collect())
    }

    /// The difference to `other`, as one column with no factors.
    pub fn less(mut self, other: &Self) -> Self {
        self.entries.iter_mut().zip(&other.entries).for_each(|(own, it)| own.add_scaled(-1.0, it));
        Self::column_over(&self.entries, &[])
    }

    /// The `entries` as one column with no factors, all divided by that of these `slopes`.
    pub fn column_over(entries: &[Taylor], slopes: &[f64]) -> Self {
        Self::new(
            entries.len(),
            entries.iter().map(|it| it.with_growth(slopes).without_factor()).collect(),
        )
    }

    /// [A − I, B].
    pub fn less_identity(mut self) -> Self {
        let one = Taylor::constant(Interval::point(1.0), self.entries[0].variables);
        (0..self.rows).for_each(|row| self.entries[row * (self.rows + 1)].add_scaled(-1.0, &one));
        self
    }

    /// [A + B·`gain`, B].
    pub fn under_feedback(mut self, gain: &Matrix) -> Self {
        let (a, b) = self.entries.split_at_mut(self.rows * self.rows);
        for (at, entry) in a.iter_mut().enumerate() {
            for (input, &factor) in gain.column(at / self.rows).iter().enumerate() {
                entry.add_scaled(factor, &b[at % self.rows + self.rows * input]);
            }
        }
        self
    }

    /// A·`other`.
    fn a_times(&self, other: &Self) -> Self {
        fn sized(entries: &[Taylor]) -> Vec<(&Taylor, Sizes)> {
            entries.iter().map(|entry| (entry, entry.sizes())).collect()
        }
        let rows = self.rows;
        let is_plain = self.entries.iter().chain(&other.entries).all(|it| it.growth.is_empty());
        let left = sized(&self.entries[..rows * rows]);
        let right = sized(&other.entries);
        let zero = Taylor::constant(Interval::point(0.0), self.entries[0].variables);
        let entry = |at: usize| {
            let mut sum = zero.clone();
            for (inner, &factor) in right[at / rows * rows..][..rows].iter().enumerate() {
                match left[at % rows + rows * inner] {
                    own if is_plain => sum.add_product(own, factor),
                    own => sum.add_scaled(1.0, &own.0.times(factor.0)),
                }
            }
            sum
        };
        Self::new(rows, (0..right.len()).map(entry).collect())
    }

    /// The top rows of the exponential of [A B; 0 0], by scaling and squaring. `None` if they
    /// cannot be bounded.
    pub fn held(&self) -> Option<Self> {
        Some(self.held_and_changes(false)?.0)
    }

    /// The same less the identity, with the states scaled so that few squarings are needed. That
    /// changes nothing but the rounding.
    pub fn held_change(&self) -> Option<Self> {
        let sizes = self.each(|entry| entry.range().magnitude());
        let scales = balancing(sizes.columns(0, self.rows).into());
        let scale = |at: usize| scales.get(at).copied().unwrap_or(1.0);
        let (mut held, changes) =
            self.scaled(|row, column| scale(column) / scale(row)).held_and_changes(true)?;
        for (row, change) in changes.into_iter().enumerate() {
            let entry = &mut held.entries[row * (self.rows + 1)];
            entry.add_scaled(-1.0, &Taylor::constant(Interval::point(1.0), entry.variables));
            // For a pole that has died out, the entry itself is the better known.
            if change.remainder < 4.0 * entry.remainder {
                *entry = change;
            }
        }
        Some(held.scaled(|row, column| scale(row) / scale(column)))
    }

    /// If it `tracks` them, also the diagonal's distances from 1, without that subtraction.
    fn held_and_changes(&self, tracks: bool) -> Option<(Self, Vec<Taylor>)> {
        let rows = self.rows;
        let sizes = self.each(|entry| entry.range().magnitude());
        let norm = sizes.columns(0, rows).column_sum().max();
        let halvings = (norm / SERIES_NORM).log2().ceil().max(0.0);
        if !is_finite(&sizes) || halvings > HALVINGS {
            return None;
        }
        let shrink = (-halvings).exp2();
        let small = self.scaled(|_, _| shrink);

        let mut held = small.clone();
        for order in (2..=SERIES_TERMS).rev() {
            let product = small.a_times(&held);
            held.clone_from(&small);
            for (entry, term) in held.entries.iter_mut().zip(&product.entries) {
                entry.add_scaled(f64::from(order).recip(), term);
            }
        }
        let tail = series_tail(sizes * shrink);
        held.entries.iter_mut().zip(&tail).for_each(|(entry, &tail)| {
            entry.allow(
                tail * if entry.growth.is_empty() { 1.0 } else { entry.factor_range().high },
                0.0,
            )
        });
        let diagonal = (0..rows).filter(|_| tracks).map(|row| held.entry(row, row).clone());
        let mut changes: Vec<Taylor> = diagonal.collect();
        let one = Taylor::constant(Interval::point(1.0), held.entries[0].variables);
        (0..rows).for_each(|row| held.entries[row * (rows + 1)].add_scaled(1.0, &one));

        for _ in 0..halvings as usize {
            for (row, change) in changes.iter_mut().enumerate() {
                change.add_scaled(1.0, &change.times(held.entry(row, row)));
                for other in (0..rows).filter(|&other| other != row) {
                    change.add_scaled(1.0, &held.entry(row, other).times(held.entry(other, row)));
                }
            }
            let mut squared = held.a_times(&held);
            for (entry, direct) in squared.entries.iter_mut().zip(&held.entries).skip(rows * rows) {
                entry.add_scaled(1.0, direct);
            }
            held = squared;
        }
        let is_bounded = held.entries.iter().chain(&changes).all(|entry| entry.range().is_finite());
        is_bounded.then_some((held, changes))
    }
}

/// Powers of two for the states, after which each row of `sizes` is about as large as its column.
fn balancing(mut sizes: Matrix) -> Vec<f64> {
    let least = sizes.diagonal().amax().max(0.25 * SERIES_NORM);
    let mut scales = vec![1.0; sizes.nrows()];
    sizes.fill_diagonal(0.0);
    for state in (0..BALANCINGS).flat_map(|_| 0..sizes.nrows()).collect::<Vec<_>>() {
        let ratio = sizes.row(state).sum().max(least) / sizes.column(state).sum().max(least);
        let factor = (0.5 * ratio.log2()).round().clamp(-HALVINGS, HALVINGS).exp2();
        if factor.is_normal() {
            sizes.row_mut(state).unscale_mut(factor);
            sizes.column_mut(state).scale_mut(factor);
            scales[state] *= factor;
        }
    }
    scales
}

/// A bound on each entry of the terms that the series leaves out, given bounds on those of [A B].
///
/// With m terms taken, the rest is at most (I + |A| + |A|² + …)·|A|^m·|[A B]|/(m + 1)!. No entry of
/// |A| + |A|² + … reaches twice the norm of |A|, which leaves room for the rounding here.
fn series_tail(sizes: Matrix) -> Matrix {
    let rows = sizes.nrows();
    let a: Matrix = sizes.columns(0, rows).into();
    let first = (2..=SERIES_TERMS + 1).fold(sizes, |term, order| &a * term / f64::from(order));
    identity(rows).add_scalar(2.0 * SERIES_NORM) * first
}
