//! Polynomials in the delay q⁻¹, as slices that start with the constant term, and their filters.

use crate::Complex;
use crate::numerics::ranking::highest_first;
use crate::numerics::vector::add_multiple;

/// A recursion whose whole state is below this has died out. Setting it to zero keeps
/// subnormal numbers, which are a hundred times slower, out of it and out of later products.
pub(crate) const FLUSH_THRESHOLD: f64 = 1e-140;
/// Steps between two looks at the state.
pub(crate) const FLUSH_INTERVAL: usize = 64;
/// The terms of a convolution that one pass over a signal adds.
const TERMS_PER_PASS: usize = 4;
/// Simple roots need about ten iterations; a multiple root converges linearly.
const MAX_ROOT_ITERATIONS: usize = 200;
/// A root this close to the real axis, relative to its distance from 1, is real.
const REAL_ROOT_TOLERANCE: f64 = 1e-7;

/// (1, `tail`…).
pub(crate) fn monic(tail: &[f64]) -> Vec<f64> {
    std::iter::once(1.0).chain(tail.iter().copied()).collect()
}

/// The monic polynomial with these roots, the highest power first.
pub(crate) fn with_roots(roots: impl Iterator<Item = Complex>) -> Vec<Complex> {
    roots.fold(vec![Complex::ONE], |mut terms, root| {
        terms.push(Complex::ZERO);
        (1..terms.len()).rev().for_each(|at| terms[at] = terms[at] - terms[at - 1] * root);
        terms
    })
}

/// The same for roots that come in conjugate pairs, so that it is real.
pub(crate) fn with_conjugate_roots(roots: impl Iterator<Item = Complex>) -> Vec<f64> {
    with_roots(roots).iter().map(|term| term.re).collect()
}

/// The signal 1, 0, 0, … of this `length`.
pub(crate) fn unit_impulse(length: usize) -> Vec<f64> {
    (0..length).map(|at| f64::from(at == 0)).collect()
}

/// The product of two polynomials.
pub(crate) fn product(left: &[f64], right: &[f64]) -> Vec<f64> {
    let mut result = vec![0.0; (left.len() + right.len()).saturating_sub(1)];
    for (lag, &coefficient) in left.iter().enumerate() {
        add_multiple(&mut result[lag..], coefficient, right);
    }
    result
}

/// Replaces `signal` by (1/a)·`signal`, from rest. `a` must start with 1.
pub fn filter(a: &[f64], signal: &mut [f64]) {
    macro_rules! unrolled {
        ($($order:literal)*) => {
            match a.len() - 1 {
                0 => {}
                $($order => recurse(&a[1..=$order], &mut [0.0; $order], signal),)*
                order => recurse(&a[1..], &mut vec![0.0; order], signal),
            }
        };
    }
    unrolled!(1 2 3 4 5 6 7 8)
}

/// `state` holds the latest outputs, the newest first.
#[inline(always)]
fn recurse(tail: &[f64], state: &mut [f64], signal: &mut [f64]) {
    for stretch in signal.chunks_mut(FLUSH_INTERVAL) {
        for value in stretch {
            // The newest output comes last, so that the next step waits for one product only.
            for lag in (0..tail.len()).rev() {
                *value -= tail[lag] * state[lag];
                state[lag] = if lag > 0 { state[lag - 1] } else { *value };
            }
        }
        if state.iter().all(|value| value.abs() < FLUSH_THRESHOLD) {
            state.fill(0.0);
        }
    }
}

/// The adjoint of [`filter`]: the same recursion, backwards in time.
pub(crate) fn filter_adjoint(a: &[f64], signal: &mut [f64]) {
    signal.reverse();
    filter(a, signal);
    signal.reverse();
}

/// Sets `result` to p·`signal`, from rest. Both have the same length.
pub fn convolve(p: &[f64], signal: &[f64], result: &mut [f64]) {
    result.fill(0.0);
    for (lag, &coefficient) in p.iter().enumerate().take(signal.len()) {
        add_multiple(&mut result[lag..], coefficient, signal);
    }
}

/// The adjoint of [`convolve`].
pub(crate) fn convolve_adjoint(p: &[f64], signal: &[f64], result: &mut [f64]) {
    // Each pass takes up to four terms, where all of them lie within the signal.
    let inner = signal.len().saturating_sub(p.len().next_multiple_of(TERMS_PER_PASS));
    let (body, end) = result.split_at_mut(inner);
    body.fill(0.0);
    for (pass, terms) in p.chunks(TERMS_PER_PASS).enumerate().filter(|_| inner > 0) {
        let terms = std::array::from_fn(|at| terms.get(at).copied().unwrap_or(0.0));
        add_terms(body, terms, &signal[pass * TERMS_PER_PASS..]);
    }
    for (at, value) in end.iter_mut().enumerate() {
        *value = p.iter().zip(&signal[inner + at..]).map(|(x, y)| x * y).sum();
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn add_terms(sum: &mut [f64], p: [f64; TERMS_PER_PASS], signal: &[f64]) {
    let leads = signal.iter().zip(&signal[1..]).zip(&signal[2..]).zip(&signal[3..]);
    for (sum, (((x0, x1), x2), x3)) in sum.iter_mut().zip(leads) {
        *sum += (p[0] * x0 + p[1] * x1) + (p[2] * x2 + p[3] * x3);
    }
}

/// The value at q = e^(j·`angle`).
pub fn at_frequency(p: &[f64], angle: f64) -> Complex {
    let delay = Complex::cis(-angle);
    p.iter().rev().fold(Complex::ZERO, |sum, coefficient| sum * delay + coefficient)
}

/// Rewrites a polynomial in z, highest power first, in powers of z − `point`.
pub(crate) fn shift<T>(p: &mut [T], point: T)
where
    T: Copy + std::ops::Mul<Output = T> + std::ops::AddAssign,
{
    for end in (1..p.len()).rev() {
        for at in 1..=end {
            let carried = p[at - 1] * point;
            p[at] += carried;
        }
    }
}

/// The finite roots in the z-plane, the largest first, by Aberth's iteration.
pub fn roots(p: &[f64]) -> Vec<Complex> {
    let p = &p[p.iter().take_while(|&&coefficient| coefficient == 0.0).count()..];
    let at_origin = p.iter().rev().take_while(|&&coefficient| coefficient == 0.0).count();
    // Sampled plants have their roots near 1, where powers of z − 1 resolve them far better.
    let mut shifted = p[..p.len() - at_origin].to_vec();
    shift(&mut shifted, 1.0);
    let degree = shifted.len().saturating_sub(1);
    let sizes = (1..=degree).map(|i| (shifted[i] / shifted[0]).abs().powf(1.0 / i as f64));
    let radius = sizes.fold(f64::EPSILON, f64::max);
    // Angles with no symmetry, which the iteration could not break.
    let mut found: Vec<_> =
        (0..degree).map(|i| Complex::from_polar(radius, 0.7 + 2.4 * i as f64)).collect();
    for _ in 0..MAX_ROOT_ITERATIONS {
        let mut settled = true;
        for i in 0..degree {
            let step = aberth_step(&shifted, &found, i);
            if step.is_finite() {
                found[i] -= step;
                settled &= step.norm() <= 4.0 * f64::EPSILON * found[i].norm();
            }
        }
        if settled {
            break;
        }
    }
    let mut found = in_conjugate_pairs(found);
    found.iter_mut().for_each(|root| *root += 1.0);
    found.extend(std::iter::repeat_n(Complex::ZERO, at_origin));
    highest_first(&mut found, |root| root.im);
    highest_first(&mut found, |root| root.norm());
    found
}

fn aberth_step(p: &[f64], roots: &[Complex], which: usize) -> Complex {
    let root = roots[which];
    let mut value = Complex::ZERO;
    let mut slope = Complex::ZERO;
    for coefficient in p {
        slope = slope * root + value;
        value = value * root + coefficient;
    }
    let others = roots.iter().enumerate().filter(|&(other, _)| other != which);
    let repulsion: Complex = others.map(|(_, other)| (root - other).inv()).sum();
    value / (slope - value * repulsion)
}

/// Restores the symmetry that rounding took from the roots of a real polynomial.
fn in_conjugate_pairs(mut roots: Vec<Complex>) -> Vec<Complex> {
    let mut paired = Vec::with_capacity(roots.len());
    while let Some(root) = roots.pop() {
        let gap = |at: usize| (roots[at] - root.conj()).norm();
        let partner = (0..roots.len()).min_by(|&i, &j| gap(i).total_cmp(&gap(j)));
        let is_complex = root.im.abs() > REAL_ROOT_TOLERANCE * root.norm();
        match partner.filter(|&at| is_complex && gap(at) < root.im.abs()) {
            Some(at) => {
                let mean = 0.5 * (root + roots.swap_remove(at).conj());
                paired.extend([mean, mean.conj()]);
            }
            None => paired.push(Complex::from(root.re)),
        }
    }
    paired
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;
    use crate::numerics::vector::dot;

    #[test]
    fn filters_undo_convolutions_and_match_their_adjoints() {
        let mut random = Random::new(3, "filters");
        for order in [0, 1, 2, 5, 11] {
            let a = monic((random.normal(order, 1) * 0.1).as_slice());
            let signal = random.normal(150, 1);
            let probe = random.normal(150, 1);
            let mut forward = vec![0.0; 150];
            let mut backward = vec![0.0; 150];
            convolve(&a, signal.as_slice(), &mut forward);
            convolve_adjoint(&a, probe.as_slice(), &mut backward);
            let gap = dot(&forward, probe.as_slice()) - dot(&backward, signal.as_slice());
            assert!(gap.abs() < 1e-11);
            filter(&a, &mut forward);
            filter_adjoint(&a, &mut backward);
            approx::assert_abs_diff_eq!(&forward[..], signal.as_slice(), epsilon = 1e-11);
            approx::assert_abs_diff_eq!(&backward[..], probe.as_slice(), epsilon = 1e-11);
        }
    }

    #[test]
    fn finds_clustered_complex_and_zero_roots() {
        let factors = [&[1.0, -0.9999][..], &[1.0, -0.999], &[1.0, -1.0, 0.5], &[2.0, 0.6, 0.0]];
        let p = factors.iter().fold(vec![0.0, 1.0], |p, factor| product(&p, factor));
        let expected =
            [(0.9999, 0.0), (0.999, 0.0), (0.5, 0.5), (0.5, -0.5), (-0.3, 0.0), (0., 0.)];
        let found = roots(&p);
        assert_eq!(found.len(), expected.len());
        for (root, (re, im)) in found.iter().zip(expected) {
            assert!((root - Complex::new(re, im)).norm() < 1e-10, "{found:?}");
        }
        assert_eq!(roots(&[1.0, -2.0, 1.0]).len(), 2);
        assert!(roots(&[0.0, 0.0]).is_empty() && roots(&[3.0]).is_empty());
    }
}
