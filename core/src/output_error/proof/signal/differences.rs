//! Polynomials in the forward difference Δ = z − 1, lowest power first, and their filters.
//!
//! The product of two slow denominators is all cancellation in powers of z: at z = 1 it can be
//! 1e-13 of its coefficients. In powers of Δ it has no cancellation, and neither has its filter.

use crate::output_error::Orders;
use crate::output_error::model::polynomial::{FLUSH_INTERVAL, FLUSH_THRESHOLD, shift};
use crate::{Complex, Matrix};

const TERMS: usize = 2 * Orders::MOST_POLES + 1;

/// Re(Δ^m) on the unit circle as polynomials in σ = |Δ|². There, Δ² = −σ·Δ − σ.
const REAL_PARTS: [[f64; TERMS]; TERMS] = {
    let mut parts = [[0.0; TERMS]; TERMS];
    parts[0][0] = 1.0;
    parts[1][1] = -0.5;
    let mut at = 2 * TERMS;
    while at < TERMS * TERMS {
        let (m, power) = (at / TERMS, at % TERMS);
        if power > 0 {
            parts[m][power] = -parts[m - 1][power - 1] - parts[m - 2][power - 1];
        }
        at += 1;
    }
    parts
};

/// zⁿ·a, for a polynomial `a` of degree n in the delay.
pub(crate) fn in_differences(a: &[f64]) -> Vec<f64> {
    let mut p = a.to_vec();
    shift(&mut p, 1.0);
    p.reverse();
    p
}

/// Δ at z = e^(j·`angle`), without the cancellation of cos − 1.
pub(crate) fn difference_at(angle: f64) -> Complex {
    Complex::new(-2.0 * (0.5 * angle).sin().powi(2), angle.sin())
}

pub(crate) fn value_at(p: &[f64], difference: Complex) -> Complex {
    p.iter().rev().fold(Complex::ZERO, |sum, coefficient| sum * difference + coefficient)
}

/// Re(`left`·conj `right`) on the unit circle, as a polynomial in σ = |Δ|². Both have one length.
pub(crate) fn real_product(left: &[f64], right: &[f64]) -> Vec<f64> {
    let mut result = vec![0.0; left.len()];
    for (i, x) in left.iter().enumerate() {
        for (j, y) in right.iter().enumerate() {
            let terms = result[i.min(j)..=i.max(j)].iter_mut().zip(&REAL_PARTS[i.abs_diff(j)]);
            terms.for_each(|(sum, part)| *sum += x * y * part);
        }
    }
    result
}

/// The inner products of Δⁱ·t and Δʲ·t, from the `moments` ‖Δⁱ·t‖², and the same sums in absolute
/// values.
pub(crate) fn gram_of_powers(moments: &[f64]) -> [Matrix; 2] {
    [|it| it, f64::abs].map(|size: fn(f64) -> f64| {
        Matrix::from_fn(moments.len(), moments.len(), |i, j| {
            let terms = moments[i.min(j)..=i.max(j)].iter().zip(&REAL_PARTS[i.abs_diff(j)]);
            terms.map(|(moment, &part)| moment * size(part)).sum()
        })
    })
}

macro_rules! for_order {
    ($order:expr, $function:ident $arguments:tt) => {
        for_order!($order, $function $arguments, 2 4 6 8 10 12 14 16)
    };
    ($order:expr, $function:ident $arguments:tt, $($even:literal)*) => {
        match $order {
            $($even => $function::<$even> $arguments,)*
            _ => unreachable!("two denominators of one order make an even order up to 16"),
        }
    };
}

/// Solves p(Δ)·x = `drive` for a monic p of even order N, going on from `state` = (x … Δ^(N−1)·x).
/// `columns` receives x, Δx, …, Δ^N·x one after the other, each as long as `drive`.
pub(crate) fn solve(p: &[f64], state: &mut [f64], drive: &[f64], columns: &mut [f64]) {
    for_order!(state.len(), run_forwards(p, state, drive, columns))
}

/// The adjoint of [`solve`] from rest: it takes weights on the `columns` to weights on the `drive`.
pub(crate) fn solve_adjoint(p: &[f64], columns: &[f64], drive: &mut [f64]) {
    for_order!(p.len() - 1, run_backwards(p, columns, drive))
}

fn run_forwards<const N: usize>(p: &[f64], state: &mut [f64], drive: &[f64], columns: &mut [f64]) {
    let rows = drive.len();
    let p: [f64; N] = std::array::from_fn(|j| p[j]);
    let mut x: [f64; N] = std::array::from_fn(|j| state[j]);
    let mut columns = columns.chunks_exact_mut(rows);
    let mut next_column = || &mut columns.next().expect("N + 1 columns")[..rows];
    let lower: [&mut [f64]; N] = std::array::from_fn(|_| next_column());
    let highest = next_column();
    for k in 0..rows {
        let mut top = drive[k];
        for j in 0..N {
            top -= p[j] * x[j];
            lower[j][k] = x[j];
        }
        highest[k] = top;
        for j in 1..N {
            x[j - 1] += x[j];
        }
        x[N - 1] += top;
        if k % FLUSH_INTERVAL == 0 && x.iter().all(|value| value.abs() < FLUSH_THRESHOLD) {
            x = [0.0; N];
        }
    }
    state.copy_from_slice(&x);
}

fn run_backwards<const N: usize>(p: &[f64], columns: &[f64], drive: &mut [f64]) {
    let rows = drive.len();
    let p: [f64; N] = std::array::from_fn(|j| p[j]);
    let lower: [&[f64]; N] = std::array::from_fn(|j| &columns[j * rows..][..rows]);
    let highest = &columns[N * rows..][..rows];
    let mut x = [0.0; N];
    for k in (0..rows).rev() {
        let top = highest[k] + x[N - 1];
        drive[k] = top;
        for j in (1..N).rev() {
            x[j] = x[j] + x[j - 1] + lower[j][k] - p[j] * top;
        }
        x[0] = x[0] + lower[0][k] - p[0] * top;
        if k % FLUSH_INTERVAL == 0 && x.iter().all(|value| value.abs() < FLUSH_THRESHOLD) {
            x = [0.0; N];
        }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::Random;
    use crate::numerics::vector::dot;
    use crate::output_error::model::polynomial::{at_frequency, filter, monic};

    #[test]
    fn the_filter_and_its_adjoint_match_those_in_delays() {
        let mut random = Random::new(9, "differences");
        for order in [2, 4, 6] {
            let a = monic((random.normal(order, 1) * 0.15).as_slice());
            let drive: Vec<f64> = random.normal(90, 1).data.into();
            let mut columns = vec![0.0; 90 * (order + 1)];
            solve(&in_differences(&a), &mut vec![0.0; order], &drive, &mut columns);
            let mut expected = drive.clone();
            filter(&a, &mut expected);
            assert_relative_eq!(&columns[order..90], &expected[..90 - order], epsilon = 1e-11);

            let weights: Vec<f64> = random.normal(columns.len(), 1).data.into();
            let mut back = vec![0.0; 90];
            solve_adjoint(&in_differences(&a), &weights, &mut back);
            assert_relative_eq!(dot(&back, &drive), dot(&weights, &columns), epsilon = 1e-8);
        }
    }

    #[test]
    fn real_products_match_the_values_on_the_circle() {
        let mut random = Random::new(9, "real products");
        for terms in 2..=Orders::MOST_POLES + 1 {
            let [left, right] = [(); 2].map(|()| Vec::from(random.normal(terms, 1).data));
            let angle = 3.0 * random.uniform();
            let expected = (at_frequency(&left, angle) * at_frequency(&right, angle).conj()).re;
            let in_sigma = real_product(&in_differences(&left), &in_differences(&right));
            let found = value_at(&in_sigma, difference_at(angle).norm_sqr().into());
            assert_relative_eq!(found.re, expected, epsilon = 1e-7);
        }
    }
}
