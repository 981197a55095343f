//! The coordinates in which a fit searches over denominators.

use nalgebra::DVector;

use super::polynomial::monic;
use super::reflection::{DenominatorBox, from_reflection, slope, to_reflection};
use crate::Matrix;
use crate::numerics::dense::identity;

/// The largest coordinate. It keeps a reflection coefficient 2e-13 away from ±1.
const MAX_COORDINATE: f64 = 15.0;

/// How denominators are written for a search.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Parametrisation {
    /// As the inverse hyperbolic tangents of the reflection coefficients. Every point is stable,
    /// and a unit step changes a slow pole's time constant by a fixed factor.
    Stable,
    /// As a₁ … a_na, so that a pole can cross the unit circle.
    Free,
}

impl Parametrisation {
    /// The coordinates that are nearest to the denominator `a`.
    pub(crate) fn nearest(self, a: &[f64]) -> Option<Coordinates> {
        match self {
            Self::Stable => Coordinates::nearest_stable(a),
            Self::Free => Some(Coordinates(a[1..].into(), self)),
        }
    }

    /// Boxes that cover all denominators of this `order`.
    pub(crate) fn cover(self, order: usize) -> Vec<DenominatorBox> {
        DenominatorBox::cover(order, self == Self::Free)
    }

    /// Returns `point` in this parametrisation.
    pub(crate) fn adopt(self, point: Coordinates) -> Option<Coordinates> {
        if point.1 == self { Some(point) } else { self.nearest(&point.denominator()) }
    }
}

/// A denominator in a parametrisation.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Coordinates(pub(crate) Vec<f64>, pub(crate) Parametrisation);

impl Coordinates {
    pub(crate) fn from_reflection(reflection: &[f64]) -> Self {
        let each = reflection.iter().map(|k| k.atanh().clamp(-MAX_COORDINATE, MAX_COORDINATE));
        Self(each.collect(), Parametrisation::Stable)
    }

    /// The centre of `cell`, in the parametrisation that suits it.
    pub(crate) fn from_box(cell: &DenominatorBox) -> Self {
        match cell.is_stable() {
            true => Self::from_reflection(&cell.middle()),
            false => Self(cell.centre().split_off(1), Parametrisation::Free),
        }
    }

    /// The coordinates of `a`, with its roots contracted until it is stable.
    pub(crate) fn nearest_stable(a: &[f64]) -> Option<Self> {
        let contractions = std::iter::once(0.0).chain((-20..12).map(|power| 4f64.powi(power)));
        let contract = |contraction: f64| -> Vec<f64> {
            (0..).zip(a).map(|(lag, value)| value / (1.0 + contraction).powi(lag)).collect()
        };
        let reflection = contractions.map(contract).find_map(|a| to_reflection(&a))?;
        Some(Self::from_reflection(&reflection))
    }

    pub(crate) fn denominator(&self) -> Vec<f64> {
        match self.1 {
            Parametrisation::Stable => from_reflection(&self.reflection()),
            Parametrisation::Free => monic(&self.0),
        }
    }

    pub(crate) fn moved(&self, step: &[f64], fraction: f64) -> Self {
        let moved = self.0.iter().zip(step).map(|(start, step)| start + fraction * step);
        let end = if self.1 == Parametrisation::Stable { MAX_COORDINATE } else { f64::INFINITY };
        Self(moved.map(|x| x.clamp(-end, end)).collect(), self.1)
    }

    /// The derivatives of a₁ … a_na, with a column for each coordinate.
    pub(crate) fn jacobian(&self) -> Matrix {
        if self.1 == Parametrisation::Free {
            return identity(self.0.len());
        }
        let mut reflection = self.reflection();
        let column = |(at, x): (usize, &f64)| {
            DVector::from_column_slice(&slope(&mut reflection, at)[1..]) / x.cosh().powi(2)
        };
        Matrix::from_columns(&self.0.iter().enumerate().map(column).collect::<Vec<_>>())
    }

    fn reflection(&self) -> Vec<f64> {
        self.0.iter().map(|x| x.tanh()).collect()
    }
}
