//! Matrix products with a side of a few dozen at most, straight from their operands.
//!
//! A general product first copies its operands into panels, which at these sizes takes as long as
//! multiplying them. All matrices here are column-major slices.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;

use crate::Matrix;

/// The columns of a tile. With twelve rows, its sums and operands fill the sixteen AVX registers.
const COLUMNS: usize = 4;
/// The terms of a long sum whose operands stay in the cache together.
const DEPTH: usize = 96;

/// How the right factor is stored.
#[derive(Clone, Copy, PartialEq)]
enum ProductForm {
    Plain,
    Transposed,
    /// Transposed, and the tiles above the diagonal are not needed.
    Lower,
}

/// Adds `left`·`right` to `sum`. `left` and `sum` have `rows` rows.
pub(crate) fn add_product(sum: &mut [f64], rows: usize, left: &[f64], right: &[f64]) {
    add_tiles(sum, rows, left, right, ProductForm::Plain);
}

/// `left`·`right`.
pub(crate) fn product(left: &Matrix, right: &[f64]) -> Matrix {
    let mut sum = Matrix::zeros(left.nrows(), right.len() / left.ncols());
    add_product(sum.as_mut_slice(), left.nrows(), left.as_slice(), right);
    sum
}

/// Adds `left`·`right`ᵀ to `sum`.
pub(crate) fn add_outer_product(sum: &mut Matrix, left: &[f64], right: &[f64]) {
    add_in_blocks(sum, left, right, ProductForm::Transposed);
}

/// Adds `left`·`right`ᵀ to `sum`, where both that product and `sum` are known to be symmetric.
pub(crate) fn add_symmetric_product(sum: &mut Matrix, left: &[f64], right: &[f64]) {
    add_in_blocks(sum, left, right, ProductForm::Lower);
    let order = sum.nrows();
    let entries = sum.as_mut_slice();
    for j in 1..order {
        (0..j).for_each(|i| entries[i + order * j] = entries[j + order * i]);
    }
}

fn add_in_blocks(sum: &mut Matrix, left: &[f64], right: &[f64], form: ProductForm) {
    let (rows, columns) = sum.shape();
    for (left, right) in left.chunks(rows * DEPTH).zip(right.chunks(columns * DEPTH)) {
        add_tiles(sum.as_mut_slice(), rows, left, right, form);
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn add_tiles(sum: &mut [f64], rows: usize, left: &[f64], right: &[f64], form: ProductForm) {
    const FUSED: bool = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    let columns = sum.len() / rows;
    assert_eq!(left.len() / rows * columns, right.len(), "the factors must fit the sum");
    let operands = Operands { rows, columns, left, right, form };
    let mut top = 0;
    while top < rows {
        // A last tile that would not fit overlaps the one before it.
        top += match (rows, rows - top) {
            (..4, _) => operands.add_rows::<1, FUSED>(sum, top),
            (..8, _) | (_, ..=4) => operands.add_rows::<4, FUSED>(sum, top),
            (..12, _) | (_, ..=8 | 13..=16) => operands.add_rows::<8, FUSED>(sum, top),
            _ => operands.add_rows::<12, FUSED>(sum, top),
        };
    }
}

struct Operands<'a> {
    rows: usize,
    columns: usize,
    left: &'a [f64],
    right: &'a [f64],
    form: ProductForm,
}

impl Operands<'_> {
    /// Adds the `ROWS` rows from `top` on, or as many as are left. Returns `ROWS`.
    #[inline(always)]
    fn add_rows<const ROWS: usize, const FUSED: bool>(&self, sum: &mut [f64], top: usize) -> usize {
        let Self { rows, columns, left, right, form } = *self;
        let depth = left.len() / rows;
        let first = top.min(rows - ROWS);
        let needed = if form == ProductForm::Lower { columns.min(first + ROWS) } else { columns };
        for start in (0..needed).step_by(COLUMNS) {
            // Past the last column, that one is computed again.
            let places: [usize; COLUMNS] = std::array::from_fn(|j| (start + j).min(columns - 1));
            let mut tile = [[0.0; ROWS]; COLUMNS];
            if form == ProductForm::Plain {
                let factors = |j: usize| &right[places[j] * depth..][..depth];
                let (a, b, c, d) = (factors(0), factors(1), factors(2), factors(3));
                for (k, column) in (0..depth).zip(left.chunks_exact(rows)) {
                    add_term::<ROWS, FUSED>(&mut tile, &column[first..], [a[k], b[k], c[k], d[k]]);
                }
            } else {
                let [a, b, c, d] = places;
                for (column, row) in left.chunks_exact(rows).zip(right.chunks_exact(columns)) {
                    let factors = [row[a], row[b], row[c], row[d]];
                    add_term::<ROWS, FUSED>(&mut tile, &column[first..], factors);
                }
            }
            let finished = tile;
            for (j, part) in (start..columns).zip(&finished) {
                let target = &mut sum[j * rows + first..][..ROWS];
                if first == top {
                    (0..ROWS).for_each(|i| target[i] += part[i]);
                } else {
                    (top - first..ROWS).for_each(|i| target[i] += part[i]);
                }
            }
        }
        ROWS
    }
}

/// A function, as a closure would not be compiled for the caller's processor.
#[inline(always)]
fn add_term<const ROWS: usize, const FUSED: bool>(
    tile: &mut [[f64; ROWS]; COLUMNS],
    column: &[f64],
    factors: [f64; COLUMNS],
) {
    let column = &column[..ROWS];
    for (sums, factor) in tile.iter_mut().zip(factors) {
        for i in 0..ROWS {
            sums[i] = if FUSED {
                column[i].mul_add(factor, sums[i])
            } else {
                column[i] * factor + sums[i]
            };
        }
    }
}

#[cfg(test)]
#[test]
fn products_match_nalgebras_at_every_edge_of_a_tile() {
    use approx::assert_relative_eq;

    let mut random = crate::Random::new(0, "test");
    for rows in 1..42 {
        let (columns, depth) = (1 + rows * 7 % 11, 1 + rows * 37 % 230);
        let (left, right) = (random.normal(rows, depth), random.normal(depth, columns));
        assert_relative_eq!(product(&left, right.as_slice()), &left * &right, epsilon = 1e-11);

        let mut sum = Matrix::repeat(rows, columns, 1.0);
        add_outer_product(&mut sum, left.as_slice(), right.transpose().as_slice());
        assert_relative_eq!(sum, (&left * &right).add_scalar(1.0), epsilon = 1e-11);

        let mut sum = Matrix::repeat(rows, rows, 1.0);
        add_symmetric_product(&mut sum, left.as_slice(), left.as_slice());
        assert_relative_eq!(sum, (&left * left.transpose()).add_scalar(1.0), epsilon = 1e-11);
    }
}
