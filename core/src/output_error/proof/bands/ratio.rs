//! The values that G/Ĝ takes over an ellipsoid, at one frequency.
//!
//! Numerator and denominator are both affine in the ellipsoid's coordinates x. So every bound on a
//! modulus or a phase is one quadratic inequality on ‖x‖ ≤ 1, which the S-lemma decides exactly.

use nalgebra::DVector;

use crate::numerics::ball::BallQuadratic;
use crate::numerics::dense::{is_finite, symmetric_part, triangular_factor};
use crate::numerics::root::bisect;
use crate::output_error::model::polynomial::monic;
use crate::output_error::{Ellipsoid, TransferModel};
use crate::{Complex, Matrix};

/// The range of ln(modulus) that is searched. Anything above counts as unbounded.
const MIN_LOG_MODULUS: f64 = -36.0;
const MAX_LOG_MODULUS: f64 = 30.0;
/// Bisections of that range, or of a range of phases. They leave an excess of about 1e-8.
const BISECTION_STEPS: usize = 32;
/// The dimensions that matter: the real and imaginary parts of numerator and denominator.
const PARTS: usize = 4;

/// A complex number that is affine in x. Its rows are the real and the imaginary part, and the last
/// column is the constant.
#[derive(Clone)]
struct ComplexAffine(Matrix);

impl ComplexAffine {
    fn times(&self, factor: Complex) -> Self {
        Self(Matrix::from_row_slice(2, 2, &[factor.re, -factor.im, factor.im, factor.re]) * &self.0)
    }

    /// Re(self·conj(other)), as a quadratic form in (x, 1).
    fn inner(&self, other: &Self) -> Matrix {
        symmetric_part(&self.0.tr_mul(&other.0))
    }
}

/// G/Ĝ = `above`/`below`.
pub(crate) struct Ratio {
    above: ComplexAffine,
    below: ComplexAffine,
}

impl Ratio {
    /// For G = `above`(b)/`below`(a), both linear. Nothing, if the nominal G is zero or infinite.
    pub(crate) fn of(
        model: &TransferModel,
        ellipsoid: &Ellipsoid,
        input: usize,
        above: impl Fn(&[f64]) -> Complex,
        below: impl Fn(&[f64]) -> Complex,
    ) -> Option<Self> {
        let numerator = model.orders().numerator(input);
        let na = model.orders().na();
        let nominal_above = above(model.b(input));
        let nominal_below = below(&model.a());
        let parts = |first: f64, parameters: &[f64]| {
            let mut denominator = monic(&parameters[..na]);
            denominator[0] = first;
            let above = above(&parameters[numerator.clone()]).fdiv(nominal_above);
            let below = below(&denominator).fdiv(nominal_below);
            DVector::from_column_slice(&[above.re, above.im, below.re, below.im])
        };
        let axes = ellipsoid.axes().as_slice().chunks(model.parameters().len());
        let mut columns: Vec<_> = axes.map(|axis| parts(0.0, axis)).collect();
        columns.resize(columns.len().max(PARTS), DVector::zeros(PARTS));
        let mut whole =
            triangular_factor(&Matrix::from_columns(&columns)).insert_column(PARTS, 0.0);
        whole.set_column(PARTS, &parts(1.0, ellipsoid.centre()));
        let rows = |first| ComplexAffine(whole.rows(first, 2).into_owned());
        is_finite(&whole).then(|| Self { above: rows(0), below: rows(2) })
    }

    /// The largest |G/Ĝ − 1|.
    pub(crate) fn error(&self) -> f64 {
        largest_modulus(&ComplexAffine(&self.above.0 - &self.below.0), &self.below)
    }

    /// The least and the largest |G/Ĝ|.
    pub(crate) fn gains(&self) -> [f64; 2] {
        [
            largest_modulus(&self.below, &self.above).recip(),
            largest_modulus(&self.above, &self.below),
        ]
    }

    /// The least and the largest phase of G/Ĝ, whose `error` must be below 1.
    pub(crate) fn phases(&self, error: f64) -> [f64; 2] {
        let widest = error.asin();
        [-1.0, 1.0].map(|side: f64| {
            // All phases are within a quarter turn of 0, so a half-plane tells their order.
            let holds = |phase: f64| {
                let normal = Complex::cis(side * (phase + std::f64::consts::FRAC_PI_2));
                is_never_positive(&self.above.inner(&self.below.times(normal)))
            };
            side * bisect([widest, -widest], BISECTION_STEPS, f64::midpoint, holds)
        })
    }

    /// The least and the largest G/Ĝ at a frequency of zero, unless the denominator can vanish.
    pub(crate) fn real_range(&self) -> Option<[f64; 2]> {
        let widest = Some(self.error()).filter(|error| error.is_finite())?;
        let deviation = ComplexAffine(&self.above.0 - &self.below.0).inner(&self.below);
        let square = self.below.inner(&self.below);
        Some([-1.0, 1.0].map(|side: f64| {
            let holds = |level: f64| is_never_positive(&(&deviation * side - &square * level));
            1.0 + side * bisect([widest, -widest], BISECTION_STEPS, f64::midpoint, holds)
        }))
    }
}

/// An upper bound on |`above`/`below`|.
fn largest_modulus(above: &ComplexAffine, below: &ComplexAffine) -> f64 {
    let top = above.inner(above);
    let bottom = below.inner(below);
    let holds = |logarithm: f64| is_never_positive(&(&top - &bottom * (2.0 * logarithm).exp()));
    if !holds(MAX_LOG_MODULUS) {
        return f64::INFINITY;
    }
    bisect([MAX_LOG_MODULUS, MIN_LOG_MODULUS], BISECTION_STEPS, f64::midpoint, holds).exp()
}

/// Whether a quadratic `form` in (x, 1) is proved to be at most 0 on ‖x‖ ≤ 1.
fn is_never_positive(form: &Matrix) -> bool {
    let form = form / form.amax();
    BallQuadratic::new(&form.view((0, 0), (PARTS, PARTS)).into_owned()).is_some_and(|quadratic| {
        let slope = quadratic.rotated(&form.column(PARTS).rows(0, PARTS).into_owned());
        form[(PARTS, PARTS)] + quadratic.maximum(&slope) <= 0.0
    })
}
