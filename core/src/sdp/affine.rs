//! Matrices that are affine in a program's variables.

use std::collections::BTreeMap;
use std::ops::{Add, Mul, Sub};

use crate::Matrix;

/// F₀ + Σ x_j·F_j. Operations panic on mismatched shapes, as those of [`Matrix`] do.
#[derive(Debug, Clone)]
pub struct Affine {
    constant: Matrix,
    terms: BTreeMap<usize, Matrix>,
}

impl Affine {
    pub(super) fn variable(index: usize, coefficient: Matrix) -> Self {
        Self { constant: &coefficient * 0.0, terms: BTreeMap::from([(index, coefficient)]) }
    }

    /// The zero matrix.
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Matrix::zeros(rows, columns).into()
    }

    /// F₀.
    pub fn constant(&self) -> &Matrix {
        &self.constant
    }

    /// Each variable's index j with its F_j.
    pub fn terms(&self) -> impl Iterator<Item = (usize, &Matrix)> {
        self.terms.iter().map(|(index, coefficient)| (*index, coefficient))
    }

    /// The value at `point`.
    pub fn at(&self, point: &[f64]) -> Matrix {
        self.terms().fold(self.constant.clone(), |sum, (index, coefficient)| {
            sum + coefficient * point[index]
        })
    }

    /// The image under a linear map of matrices.
    pub fn map(&self, linear: impl Fn(&Matrix) -> Matrix) -> Self {
        Self {
            constant: linear(&self.constant),
            terms: self.terms().map(|(index, f)| (index, linear(f))).collect(),
        }
    }

    /// The same without the variables whose coefficient is zero, which would only take memory.
    pub(crate) fn pruned(mut self) -> Self {
        self.terms.retain(|_, coefficient| coefficient.iter().any(|&entry| entry != 0.0));
        self
    }

    /// The transpose.
    pub fn t(&self) -> Self {
        self.map(Matrix::transpose)
    }

    /// This plus its transpose.
    pub(crate) fn plus_transpose(&self) -> Self {
        self.map(|f| f + f.transpose())
    }

    /// The trace, as a 1 × 1 matrix.
    pub fn trace(&self) -> Self {
        self.map(|f| Matrix::repeat(1, 1, f.trace()))
    }

    /// The Kronecker product with `matrix`: for a scalar, simply its multiple of `matrix`.
    pub fn times(&self, matrix: &Matrix) -> Self {
        self.map(|f| f.kronecker(matrix))
    }

    /// `outer`·this·`outer`ᵀ.
    pub fn between(&self, outer: &Matrix) -> Self {
        let transposed = outer.transpose();
        self.map(|f| outer * f * &transposed)
    }

    /// A block matrix from its rows of blocks.
    pub fn blocks(rows: &[&[&Self]]) -> Self {
        let height = rows.iter().map(|row| row[0].constant.nrows()).sum();
        let width = rows[0].iter().map(|block| block.constant.ncols()).sum();
        let mut whole = Self::zeros(height, width);
        let mut top = 0;
        for row in rows {
            let mut left = 0;
            for block in *row {
                let shape = block.constant.shape();
                whole.constant.view_mut((top, left), shape).copy_from(&block.constant);
                for (index, f) in block.terms() {
                    let target =
                        whole.terms.entry(index).or_insert_with(|| Matrix::zeros(height, width));
                    target.view_mut((top, left), shape).copy_from(f);
                }
                left += shape.1;
            }
            top += row[0].constant.nrows();
        }
        whole
    }

    /// The blocks one above another.
    pub(crate) fn stack<'a>(blocks: impl IntoIterator<Item = &'a Self>) -> Self {
        let rows: Vec<[&Self; 1]> = blocks.into_iter().map(|block| [block]).collect();
        Self::blocks(&rows.iter().map(|row| &row[..]).collect::<Vec<_>>())
    }
}

impl From<Matrix> for Affine {
    fn from(constant: Matrix) -> Self {
        Self { constant, terms: BTreeMap::new() }
    }
}

impl From<f64> for Affine {
    fn from(constant: f64) -> Self {
        Matrix::repeat(1, 1, constant).into()
    }
}

impl From<&Affine> for Affine {
    fn from(borrowed: &Affine) -> Self {
        borrowed.clone()
    }
}

impl<T: Into<Affine>> Add<T> for Affine {
    type Output = Self;

    fn add(mut self, other: T) -> Self {
        let other = other.into();
        self.constant += other.constant;
        for (index, f) in other.terms {
            self.terms.entry(index).and_modify(|sum| *sum += &f).or_insert(f);
        }
        self
    }
}

impl<T: Into<Affine>> Sub<T> for Affine {
    type Output = Self;

    fn sub(self, other: T) -> Self {
        self + other.into() * -1.0
    }
}

impl Mul<f64> for Affine {
    type Output = Self;

    fn mul(mut self, factor: f64) -> Self {
        self.terms.values_mut().chain([&mut self.constant]).for_each(|f| *f *= factor);
        self
    }
}

impl Mul<&Affine> for &Matrix {
    type Output = Affine;

    fn mul(self, affine: &Affine) -> Affine {
        affine.map(|f| self * f)
    }
}
