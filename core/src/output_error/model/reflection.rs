//! Reflection coefficients, in which the stable denominators fill a cube.
//!
//! A denominator has all its roots in the closed unit disc exactly when it comes from reflection
//! coefficients in [−1, 1]. It is affine in each of them.

use crate::output_error::Records;
use crate::output_error::model::polynomial::{monic, product};

/// The denominator (1, a₁, …) of these reflection coefficients, by Levinson's recursion.
pub fn from_reflection(reflection: &[f64]) -> Vec<f64> {
    let mut a = monic(reflection);
    for (done, &k) in reflection.iter().enumerate() {
        for low in 1..=done.div_ceil(2) {
            let high = done + 1 - low;
            (a[low], a[high]) = (a[low] + k * a[high], a[high] + k * a[low]);
        }
    }
    a
}

/// The reflection coefficients of `a` = (1, a₁, …), if all its roots are inside the unit circle.
pub fn to_reflection(a: &[f64]) -> Option<Vec<f64>> {
    let mut a = a.to_vec();
    for order in (1..a.len()).rev() {
        let k = Some(a[order]).filter(|k| k.abs() < 1.0)?;
        for low in 1..=order / 2 {
            let high = order - low;
            // Sums and differences, because 1 − k² would cancel for poles near the circle.
            let even = 0.5 * (a[low] + a[high]) / (1.0 + k);
            let odd = 0.5 * (a[low] - a[high]) / (1.0 - k);
            (a[low], a[high]) = (even + odd, even - odd);
        }
    }
    Some(a[1..].to_vec())
}

/// The denominators whose reflection coefficients lie in a box. All of them are convex combinations
/// of the box's corners, so a convex condition that holds at the corners holds throughout.
///
/// The last coefficients may be those of a factor that is read backwards, which puts its roots
/// outside the circle. The product is still affine in each, and its first term keeps one sign.
#[derive(Debug, Clone, PartialEq)]
pub struct DenominatorBox {
    /// The lower and the upper end of each reflection coefficient.
    sides: Vec<[f64; 2]>,
    /// The number of unstable roots.
    unstable: usize,
}

impl DenominatorBox {
    /// Every denominator of this `order` with its roots in the closed unit disc.
    pub fn all(order: usize) -> Self {
        Self { sides: vec![[-1.0, 1.0]; order], unstable: 0 }
    }

    /// Boxes that hold every denominator of this `order`; only stable ones unless
    /// `allows_unstable`.
    pub(crate) fn cover(order: usize, allows_unstable: bool) -> Vec<Self> {
        // The last reflection coefficient is ±1 over the product of the unstable roots.
        let least = Records::MOST_GROWTH.recip();
        let with = |unstable: usize| {
            [[-1.0, -least], [least, 1.0]].map(|last| Self {
                sides: [vec![[-1.0, 1.0]; order - 1], vec![last]].concat(),
                unstable,
            })
        };
        let others = (1..=order).filter(|_| allows_unstable).flat_map(with);
        [Self::all(order)].into_iter().chain(others).collect()
    }

    fn denominator(&self, reflection: &[f64]) -> Vec<f64> {
        let (own, backwards) = reflection.split_at(reflection.len() - self.unstable);
        let Some(first) = backwards.last() else { return from_reflection(own) };
        let factor: Vec<f64> =
            from_reflection(backwards).iter().rev().map(|it| it / first).collect();
        product(&from_reflection(own), &factor)
    }

    /// Whether all roots are in the closed unit disc.
    pub(crate) fn is_stable(&self) -> bool {
        self.unstable == 0
    }

    /// The lower and the upper end of each reflection coefficient.
    pub fn sides(&self) -> &[[f64; 2]] {
        &self.sides
    }

    /// Whether the box holds these reflection coefficients.
    #[cfg(test)]
    pub fn contains(&self, reflection: &[f64]) -> bool {
        self.sides.iter().zip(reflection).all(|([low, high], k)| (low..=high).contains(&k))
    }

    /// The reflection coefficients in the middle of the box.
    pub fn middle(&self) -> Vec<f64> {
        self.sides.iter().map(|[low, high]| 0.5 * (low + high)).collect()
    }

    /// The denominator in the middle of the box.
    pub fn centre(&self) -> Vec<f64> {
        self.denominator(&self.middle())
    }

    /// The 2^order corners' denominators. Bit i of a corner's index is set at the top of side i.
    pub fn corners(&self) -> Vec<Vec<f64>> {
        let corner = |index: usize| {
            let ends = self.sides.iter().enumerate().map(|(side, ends)| ends[index >> side & 1]);
            self.denominator(&ends.collect::<Vec<_>>())
        };
        (0..1 << self.sides.len()).map(corner).collect()
    }

    /// How the denominator changes from the centre to the top of `side`. Its first entry is 0.
    pub fn half_edge(&self, side: usize) -> Vec<f64> {
        let mut reflection = self.middle();
        if self.unstable > 0 {
            reflection[side] = self.sides[side][1];
            let top = self.denominator(&reflection).into_iter();
            return top.zip(self.centre()).map(|(top, centre)| top - centre).collect();
        }
        let half_width = self.sides[side][1] - reflection[side];
        let slope = slope(&mut reflection, side);
        slope.into_iter().map(|entry| entry * half_width).collect()
    }

    /// The two halves of the box, cut across `side`.
    pub fn halves(&self, side: usize) -> [Self; 2] {
        let [low, high] = self.sides[side];
        let middle = 0.5 * (low + high);
        [[low, middle], [middle, high]].map(|ends| {
            let mut half = self.clone();
            half.sides[side] = ends;
            half
        })
    }
}

/// The derivative of the denominator by the reflection coefficient `which`.
pub(crate) fn slope(reflection: &mut [f64], which: usize) -> Vec<f64> {
    let kept = std::mem::replace(&mut reflection[which], 1.0);
    let top = from_reflection(reflection);
    reflection[which] = 0.0;
    let base = from_reflection(reflection);
    reflection[which] = kept;
    top.iter().zip(base).map(|(top, base)| top - base).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;
    use crate::output_error::model::polynomial::roots;

    #[test]
    fn the_cube_is_exactly_the_stable_denominators() {
        let mut random = Random::new(4, "reflection");
        for trial in 0..400 {
            let a = monic((random.normal(1 + trial % 6, 1) * 0.5).as_slice());
            let reflection = to_reflection(&a);
            assert_eq!(reflection.is_some(), roots(&a)[0].norm() < 1.0, "{a:?}");
            if let Some(reflection) = reflection {
                let back = from_reflection(&reflection);
                approx::assert_abs_diff_eq!(&back[..], &a[..], epsilon = 1e-12);
            }
        }
    }

    #[test]
    fn a_box_lies_in_the_hull_of_its_corners() {
        let cell =
            DenominatorBox { sides: vec![[-0.9, -0.5], [0.2, 1.0], [-1.0, 0.3]], unstable: 0 };
        let shares = [0.2, 0.9, 0.6];
        let sides = cell.sides.iter().zip(shares);
        let inside: Vec<_> = sides.map(|([low, high], share)| low + share * (high - low)).collect();
        let mut blend = [0.0; 4];
        for (index, corner) in cell.corners().iter().enumerate() {
            let share = |i: usize| if index >> i & 1 == 1 { shares[i] } else { 1.0 - shares[i] };
            let weight: f64 = (0..3).map(share).product();
            blend.iter_mut().zip(corner).for_each(|(sum, value)| *sum += weight * value);
        }
        approx::assert_abs_diff_eq!(&blend[..], &from_reflection(&inside)[..], epsilon = 1e-14);
    }
}
