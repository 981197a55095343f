//! Every form of argument, against the defining formulas.

use std::ptr::{null, null_mut};

use super::*;

/// A matrix in an array with a spare row of NaN, which no routine may read or write.
#[derive(Clone)]
struct Array {
    entries: Vec<f64>,
    stride: i32,
}

impl Array {
    fn new(rows: i32, columns: i32, entry: impl Fn(i32, i32) -> f64) -> Self {
        let padded = |i, j| if i < rows { entry(i, j) } else { f64::NAN };
        let entries = (0..columns).flat_map(|j| (0..=rows).map(move |i| padded(i, j))).collect();
        Self { entries, stride: rows + 1 }
    }

    fn unset(rows: i32, columns: i32) -> Self {
        Self::new(rows, columns, |_, _| f64::NAN)
    }

    /// A symmetric matrix of which only the triangle `uplo` is stored.
    fn triangle(uplo: u8, order: i32, entry: impl Fn(i32, i32) -> f64) -> Self {
        Self::new(order, order, |i, j| if is_stored(uplo, i, j) { entry(i, j) } else { f64::NAN })
    }

    /// The array whose op(·) under `trans` is `entry`.
    fn operand(trans: u8, rows: i32, columns: i32, entry: impl Fn(i32, i32) -> f64) -> Self {
        match trans {
            b'N' | b'n' => Self::new(rows, columns, entry),
            _ => Self::new(columns, rows, |i, j| entry(j, i)),
        }
    }

    fn at(&self, i: i32, j: i32) -> f64 {
        self.entries[(i + j * self.stride) as usize]
    }

    fn data(&mut self) -> *mut f64 {
        self.entries.as_mut_ptr()
    }

    #[track_caller]
    fn assert_is(&self, expected: &Self) {
        let agree = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-12 || a.is_nan() && b.is_nan();
        assert_eq!(self.entries.len(), expected.entries.len());
        assert!(self.entries.iter().zip(&expected.entries).all(agree), "{:?}", self.entries);
    }
}

fn is_stored(uplo: u8, i: i32, j: i32) -> bool {
    if b"Uu".contains(&uplo) { i <= j } else { i >= j }
}

fn first(i: i32, j: i32) -> f64 {
    f64::from(1 + i * i + 3 * j + i * j * j).sin()
}

fn second(i: i32, j: i32) -> f64 {
    f64::from(2 * i - j * j).cos()
}

fn sum(count: i32, term: impl Fn(i32) -> f64) -> f64 {
    (0..count).map(term).sum()
}

/// Of order 4, its eigenvalues are 2 − 2·cos(kπ/5).
fn second_difference(i: i32, j: i32) -> f64 {
    [2.0, -1.0, 0.0, 0.0][i.abs_diff(j) as usize]
}

fn pairs(left: &'static [u8], right: &'static [u8]) -> impl Iterator<Item = (u8, u8)> {
    left.iter().flat_map(move |&left| right.iter().map(move |&right| (left, right)))
}

#[test]
#[rustfmt::skip]
fn products_take_every_option_in_either_case() {
    for (k, (transa, transb)) in pairs(b"NTCntc", b"NTCntc").flat_map(|it| [(0, it), (4, it)]) {
        let mut a = Array::operand(transa, 2, k, first);
        let mut b = Array::operand(transb, k, 3, second);
        let mut c = Array::new(2, 3, second);
        // SAFETY: the arrays have these shapes.
        unsafe {
            dgemm(&transa, &transb, &2, &3, &k, &2.0, a.data(), &a.stride, b.data(), &b.stride,
                &0.5, c.data(), &c.stride);
        }
        let ab = |i, j| sum(k, |l| first(i, l) * second(l, j));
        c.assert_is(&Array::new(2, 3, |i, j| 2.0 * ab(i, j) + 0.5 * second(i, j)));
    }
    for (uplo, trans) in pairs(b"ULul", b"NTCntc") {
        let mut a = Array::operand(trans, 3, 2, first);
        let mut b = Array::operand(trans, 3, 2, second);
        let mut c = Array::unset(3, 3);
        // SAFETY: the arrays have these shapes.
        unsafe {
            dsyrk(&uplo, &trans, &3, &2, &2.0, a.data(), &a.stride, &0.0, c.data(), &c.stride);
            dsyr2k(&uplo, &trans, &3, &2, &3.0, a.data(), &a.stride, b.data(), &b.stride,
                &-1.0, c.data(), &c.stride);
        }
        let aa = |i, j| sum(2, |l| first(i, l) * first(j, l));
        let ab = |i, j| sum(2, |l| first(i, l) * second(j, l));
        c.assert_is(&Array::triangle(uplo, 3, |i, j| 3.0 * (ab(i, j) + ab(j, i)) - 2.0 * aa(i, j)));
    }
}

#[test]
fn a_product_reads_no_operand_if_alpha_is_zero_or_an_argument_is_illegal() {
    let nan = &f64::NAN;
    let mut c = 3.0;
    // SAFETY: every array is 1 × 1, or empty.
    unsafe {
        dgemm(&b'N', &b'N', &1, &1, &1, &0.0, nan, &1, nan, &1, &2.0, &mut c, &1);
        dgemm(&b'X', &b'N', &1, &1, &1, &1.0, nan, &1, nan, &1, &2.0, &mut c, &1);
        dgemm(&b'N', &b'N', &0, &0, &0, &1.0, null(), &1, null(), &1, &2.0, null_mut(), &1);
    }
    assert_eq!(c, 6.0);
}

#[test]
fn cholesky_solves_from_either_triangle_and_names_the_minor_that_fails() {
    for uplo in *b"ULul" {
        let mut a = Array::triangle(uplo, 4, second_difference);
        let mut b = Array::new(4, 2, |i, j| sum(4, |l| second_difference(i, l) * first(l, j)));
        // Its leading minors are 1.2, 0.44 and −0.672.
        let shifted = |i, j| second_difference(i, j) - 0.8 * f64::from(i == j);
        let mut indefinite = Array::triangle(uplo, 4, shifted);
        let mut info = [9; 4];
        // SAFETY: the arrays have these shapes.
        unsafe {
            dpotrf(&uplo, &4, a.data(), &5, &mut info[0]);
            dpotrs(&uplo, &4, &2, a.data(), &5, b.data(), &5, &mut info[1]);
            dpotrf(&uplo, &4, indefinite.data(), &5, &mut info[2]);
            dpotrf(&uplo, &4, indefinite.data(), &3, &mut info[3]);
        }
        b.assert_is(&Array::new(4, 2, first));
        assert_eq!(info, [0, 0, 3, -4]);
    }
}

#[test]
#[rustfmt::skip]
fn eigenvalues_are_chosen_by_value_or_index_and_ascend_with_their_vectors() {
    for ((jobz, uplo), range) in pairs(b"NVv", b"Ul").flat_map(|it| b"AViv".map(|by| (it, by))) {
        let (lowest, count) = match range { b'A' => (1, 4), b'i' => (3, 2), _ => (2, 2) };
        let mut a = Array::triangle(uplo, 4, second_difference);
        let mut w = Array::unset(count, 1);
        let mut z = Array::unset(4, count);
        let [mut found, mut info] = [9; 2];
        // SAFETY: the arrays have these shapes.
        unsafe {
            dsyevr(&jobz, &range, &uplo, &4, a.data(), &5, &1.0, &3.0, &3, &4, &0.0, &mut found,
                w.data(), z.data(), &5, [0; 8].as_mut_ptr(), &mut 0.0, &1, &mut 0, &1, &mut info);
        }
        assert_eq!([found, info], [count, 0]);
        let angle = |k: i32| f64::from(lowest + k) * std::f64::consts::PI / 5.0;
        w.assert_is(&Array::new(count, 1, |k, _| 2.0 - 2.0 * angle(k).cos()));
        let vector = |i, k| 0.4_f64.sqrt() * (f64::from(i + 1) * angle(k)).sin();
        // Without vectors, `z` is still NaN, and so is the sign.
        z.assert_is(&Array::new(4, count, |i, k| z.at(0, k).signum() * vector(i, k)));
        assert_eq!(z.at(0, 0).is_nan(), jobz == b'N');
    }
}

/// Checks `count` singular vectors of the matrix whose Gram matrix has this `order`.
fn assert_vectors(
    order: i32,
    count: i32,
    gram: impl Fn(i32, i32) -> f64,
    vector: impl Fn(i32, i32) -> f64,
    s: &[f64],
) {
    let square = |k: i32| s.get(k as usize).map_or(0.0, |value| value * value);
    Array::new(order, count, |i, k| sum(order, |l| gram(i, l) * vector(l, k)))
        .assert_is(&Array::new(order, count, |i, k| square(k) * vector(i, k)));
    Array::new(count, count, |j, k| sum(order, |l| vector(l, j) * vector(l, k)))
        .assert_is(&Array::new(count, count, |j, k| f64::from(j == k)));
}

#[test]
#[rustfmt::skip]
fn singular_vectors_go_where_each_job_says() {
    let cases = pairs(b"AsON", b"AsON").flat_map(|jobs| [(jobs, [4, 2]), (jobs, [2, 4])]);
    for ((jobu, jobvt), [m, n]) in cases {
        let mut a = Array::new(m, n, first);
        let mut u = Array::unset(m, m);
        let mut vt = Array::unset(n, n);
        let mut s = [0.0; 2];
        let mut info = 9;
        // SAFETY: the arrays have these shapes.
        unsafe {
            if jobu == jobvt {
                dgesdd(&jobu, &m, &n, a.data(), &a.stride, s.as_mut_ptr(), u.data(), &u.stride,
                    vt.data(), &vt.stride, &mut 0.0, &1, null_mut(), &mut info);
            } else {
                dgesvd(&jobu, &jobvt, &m, &n, a.data(), &a.stride, s.as_mut_ptr(), u.data(),
                    &u.stride, vt.data(), &vt.stride, &mut 0.0, &1, &mut info);
            }
        }
        let norm_squared = sum(m, |i| sum(n, |j| first(i, j).powi(2)));
        assert!(info == 0 && s[0] > s[1] && (s[0].hypot(s[1]) - norm_squared.sqrt()).abs() < 1e-12);
        let [jobu, jobvt] = match [jobu, jobvt] {
            [b'O', b'O'] => if m > n { *b"OA" } else { *b"AO" },
            jobs => jobs,
        };
        let is_unused = [jobu, jobvt].map(|job| b"ON".contains(&job));
        assert_eq!([u.at(0, 0), vt.at(0, 0)].map(f64::is_nan), is_unused);
        let count = |job, all| match job { b'A' => all, b'N' => 0, _ => 2 };
        let left = |i, k| if jobu == b'O' { a.at(i, k) } else { u.at(i, k) };
        let right = |j, k| if jobvt == b'O' { a.at(k, j) } else { vt.at(k, j) };
        assert_vectors(m, count(jobu, m), |i, j| sum(n, |l| first(i, l) * first(j, l)), left, &s);
        assert_vectors(n, count(jobvt, n), |i, j| sum(m, |l| first(l, i) * first(l, j)), right, &s);
        if jobu != b'N' && jobvt != b'N' {
            Array::new(m, n, |i, j| sum(2, |k| left(i, k) * s[k as usize] * right(j, k)))
                .assert_is(&Array::new(m, n, first));
        }
    }
}
