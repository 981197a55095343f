//! A plant of a prior.

use crate::parameters::points;
use crate::{Matrix, Model, ParameterSet};

/// A plant of a prior, with its coordinates in it.
#[derive(Debug, Clone)]
pub(crate) struct Member {
    /// The position of each varying parameter, from −1 to 1. An ellipsoid has none.
    pub point: Vec<f64>,
    /// Δ, in the ellipsoid or in the radius. It is zero for a box with no radius.
    pub delta: Matrix,
    pub plant: Model,
}

impl Member {
    /// θ̂ + ΔJ.
    pub fn of_ellipsoid(set: &ParameterSet, delta: Matrix) -> Self {
        Self { point: Vec::new(), plant: set.member(&delta), delta }
    }

    /// The largest difference in the position of a parameter.
    pub fn distance(&self, other: &Self) -> f64 {
        points::distance(&self.point, &other.point)
    }
}
