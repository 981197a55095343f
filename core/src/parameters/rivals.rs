//! Searches for two points of a box that differ by more than a goal allows, and look alike. It
//! promises nothing.

use nalgebra::DVector;

use super::goal::Target;
use crate::numerics::interval::Interval;
use crate::numerics::least_squares::solve_minimax_in_box;
use crate::{Matrix, Result};

/// The maximum number of Gauss–Newton steps that minimise the difference within a pair.
pub(crate) const MAX_REFINEMENT_STEPS: usize = 5;
/// The maximum number of pairs that a design keeps.
pub(crate) const MAX_PAIR_COUNT: usize = 100;
/// The fraction of the response below which the difference within a pair is a rounding error.
pub(crate) const IDENTIFIABILITY_TOLERANCE: f64 = 1e-8;

/// How the models at two points differ, with a vector for each sensor.
pub(crate) trait Differences: Sync {
    fn between(&self, pair: &[Vec<f64>; 2]) -> Result<Vec<DVector<f64>>>;

    /// The step of a finite difference.
    fn step(&self) -> f64;
}

/// Where a pair lies.
#[derive(Clone)]
pub(crate) struct Place {
    /// Its middle, as far as the box allows, or else its second point.
    pub base: Vec<f64>,
    pub is_pinned: bool,
}

/// A pair, with its differences to first order in how far apart its points are.
#[derive(Clone)]
pub(crate) struct Rivals {
    pub place: Place,
    /// Half the way from the second point to the first.
    pub half: DVector<f64>,
    pub differences: Vec<DVector<f64>>,
    slopes: Vec<Matrix>,
}

/// The pair at the same place that a target's sensors are expected to tell apart least.
pub(crate) struct Closest {
    pub half: DVector<f64>,
    pub differences: Vec<DVector<f64>>,
    /// The share of each sensor in the square of `size`.
    pub weights: Vec<f64>,
    /// The most that a sensor shows of it.
    pub size: f64,
}

impl Place {
    pub fn around(base: Vec<f64>) -> Self {
        Self { base, is_pinned: false }
    }

    pub fn pair(&self, half: &DVector<f64>) -> [Vec<f64>; 2] {
        [1.0, -1.0].map(|sign| {
            let position = |(base, half): (&f64, &f64)| {
                let room = (1.0 - half.abs()).max(0.0);
                let middle = if self.is_pinned { base + half } else { base.clamp(-room, room) };
                (middle + sign * half).clamp(-1.0, 1.0)
            };
            self.base.iter().zip(half).map(position).collect()
        })
    }

    /// What one entry of `half` may be.
    fn room(&self, side: usize) -> Interval {
        match self.is_pinned {
            true => Interval::around(-0.5 * self.base[side], 0.5),
            false => Interval::around(0.0, 1.0),
        }
    }
}

impl Rivals {
    pub fn new(of: &dyn Differences, place: Place, half: DVector<f64>) -> Result<Self> {
        let differences = of.between(&place.pair(&half))?;
        let mut slopes: Vec<_> =
            differences.iter().map(|it| Matrix::zeros(it.len(), half.len())).collect();
        for side in 0..half.len() {
            let mut moved = half.clone();
            let step = of.step().copysign(place.room(side).middle() - half[side]);
            moved[side] += step;
            let each = of.between(&place.pair(&moved))?.into_iter().zip(&differences);
            for ((there, here), slopes) in each.zip(&mut slopes) {
                slopes.set_column(side, &((there - here) / step));
            }
        }
        Ok(Self { place, half, differences, slopes })
    }

    /// Two points that are still one.
    pub fn at(of: &dyn Differences, place: Place) -> Result<Self> {
        let half = DVector::zeros(place.base.len());
        Self::new(of, place, half)
    }

    /// The most that a sensor shows of this very pair, if each sees its difference through one of
    /// the `factors`.
    pub fn size(&self, factors: &[Matrix]) -> f64 {
        factors.iter().zip(&self.differences).map(|(by, it)| (by * it).norm()).fold(0.0, f64::max)
    }

    /// A negative gap asks for the other direction. `None` if the box has no room for it. Unless it
    /// `balances` the sensors, their squares are added up.
    pub fn closest(&self, factors: &[Matrix], target: Target, balances: bool) -> Option<Closest> {
        let mut bounds: Vec<_> = (0..self.half.len()).map(|side| self.place.room(side)).collect();
        let beyond = Interval::point(target.gap).hull(Interval::point(target.gap.signum()));
        bounds[target.side] =
            Some(bounds[target.side].intersection(beyond)).filter(|room| room.width() >= 0.0)?;
        let steps: Vec<_> =
            bounds.iter().zip(&self.half).map(|(&room, &it)| room - Interval::point(it)).collect();
        let own = || self.differences.iter().zip(&self.slopes);
        let parts: Vec<_> =
            own().zip(factors).map(|((at, slopes), by)| (by * at, by * slopes)).collect();
        let found = solve_minimax_in_box(&parts, &steps, balances);
        let half = (&self.half + &found.point)
            .map_with_location(|side, _, it| it.clamp(bounds[side].low, bounds[side].high));
        found.size.is_finite().then(|| Closest {
            differences: own().map(|(at, slopes)| at + slopes * &found.point).collect(),
            weights: found.weights,
            size: found.size,
            half,
        })
    }
}
