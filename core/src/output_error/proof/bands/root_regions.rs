//! Regions of the z-plane that hold the poles of every model of an ellipsoid.
//!
//! Squares in which no model can have a pole are struck out, and the rest are quartered. Poles move
//! continuously over the ellipsoid, so each connected region of squares holds the same number of
//! them for every model. A region with no pole of the centre has none at all.

use std::collections::BTreeSet;

use crate::numerics::dense::triangular_factor;
use crate::output_error::Ellipsoid;
use crate::output_error::model::polynomial::{monic, roots, shift};
use crate::{Complex, Matrix};

/// A region is refined until it has this many squares, which resolve it to about 1%.
const SQUARES: usize = 6000;
/// The least side of a square. It is above the error of a computed pole, unless that is multiple,
/// and then the region is far larger.
const SMALLEST: f64 = 1e-11;

/// Connected squares of one size, counted from the origin.
pub(crate) struct RootRegion {
    squares: BTreeSet<[i64; 2]>,
    side: f64,
    /// The poles of the ellipsoid's centre that it holds.
    pub(crate) poles: Vec<Complex>,
}

impl RootRegion {
    /// The lower left and the upper right corner of each square.
    pub(crate) fn squares(&self) -> impl Iterator<Item = [Complex; 2]> {
        let corner = |x: i64, y: i64| Complex::new(x as f64, y as f64) * self.side;
        self.squares.iter().map(move |&[x, y]| [corner(x, y), corner(x + 1, y + 1)])
    }

    /// Whether `point` is in a square, or next to one.
    pub(crate) fn touches(&self, point: Complex) -> bool {
        let square = [point.re, point.im].map(|part| (part / self.side).floor() as i64);
        neighbours(square).any(|near| self.squares.contains(&near))
    }

    fn refined(self, denominators: &Denominators) -> Vec<Self> {
        let side = 0.5 * self.side;
        let quarters = |&[x, y]: &[i64; 2]| [0, 1, 2, 3].map(|at| [2 * x + at % 2, 2 * y + at / 2]);
        let is_possible = |&[x, y]: &[i64; 2]| {
            let middle = Complex::new(x as f64 + 0.5, y as f64 + 0.5) * side;
            !denominators.have_no_root_near(middle, side * std::f64::consts::FRAC_1_SQRT_2)
        };
        let mut left: BTreeSet<_> =
            self.squares.iter().flat_map(quarters).filter(is_possible).collect();
        let mut regions = Vec::new();
        while let Some(first) = left.pop_first() {
            let mut squares = BTreeSet::new();
            let mut waiting = vec![first];
            while let Some(square) = waiting.pop() {
                squares.insert(square);
                waiting.extend(neighbours(square).filter(|near| left.remove(near)));
            }
            let mut region = Self { squares, side, poles: Vec::new() };
            region.poles =
                self.poles.iter().copied().filter(|&pole| region.touches(pole)).collect();
            if !region.poles.is_empty() {
                regions.push(region);
            }
        }
        regions
    }
}

/// The regions for the first `na` parameters of `ellipsoid`.
pub(crate) fn root_regions(ellipsoid: &Ellipsoid, na: usize) -> Vec<RootRegion> {
    let centre = monic(&ellipsoid.centre()[..na]);
    let axes = triangular_factor(&ellipsoid.axes().rows(0, na).into_owned()).insert_row(0, 0.0);
    // Cauchy's bound on the roots.
    let largest = (0..=na).map(|i| centre[i].abs() + axes.row(i).norm()).fold(0.0, f64::max);
    let mut waiting = vec![RootRegion {
        squares: [[-1, -1], [-1, 0], [0, -1], [0, 0]].into(),
        side: (1.0 + largest).log2().ceil().exp2(),
        poles: roots(&centre),
    }];
    let denominators = Denominators { centre, axes };
    let mut done = Vec::new();
    while let Some(region) = waiting.pop() {
        if region.squares.len() >= SQUARES || region.side <= SMALLEST {
            done.push(region);
        } else {
            waiting.extend(region.refined(&denominators));
        }
    }
    done
}

/// The polynomials `centre` + `axes`·x with ‖x‖ ≤ 1.
struct Denominators {
    centre: Vec<f64>,
    axes: Matrix,
}

impl Denominators {
    /// True only if none has a root within `radius` of `point`.
    fn have_no_root_near(&self, point: Complex, radius: f64) -> bool {
        let terms = self.centre.len();
        let all = self.centre.iter().chain(&self.axes);
        let mut expanded: Vec<_> = all.map(|&value| Complex::from(value)).collect();
        expanded.chunks_mut(terms).for_each(|polynomial| shift(polynomial, point));
        let (centre, axes) = expanded.split_at(terms);
        let of_power = |power: usize| axes.chunks(terms).map(move |axis| axis[terms - 1 - power]);

        // At the point the values fill an ellipse. Across the disc they move by at most `drift`.
        let drift = (1..terms).rev().fold(0.0, |sum, power| {
            let spread = of_power(power).map(|part| part.norm_sqr()).sum::<f64>().sqrt();
            (sum + centre[terms - 1 - power].norm_sqr().sqrt() + spread) * radius
        });
        let size = self.centre.iter().fold(0.0, |sum, value| sum * point.l1_norm() + value.abs());
        let drift = drift + 4.0 * terms as f64 * f64::EPSILON * size;

        // Any direction may separate them from zero. This one suits the ellipse grown by the drift.
        let value = centre[terms - 1];
        let trace: f64 = of_power(0).map(|part| part.norm_sqr()).sum();
        let skew: Complex = of_power(0).map(|part| part * part).sum();
        let separates = |blur: f64| {
            let direction = value * (trace + 2.0 * blur) - skew * value.conj();
            let along = |part: Complex| (part * direction.conj()).re;
            let spread = of_power(0).map(|part| along(part).powi(2)).sum::<f64>().sqrt();
            along(value) > spread + drift * direction.norm_sqr().sqrt()
        };
        separates(drift * trace.sqrt()) || separates(drift * drift)
    }
}

/// A square and the eight around it.
fn neighbours([x, y]: [i64; 2]) -> impl Iterator<Item = [i64; 2]> {
    (0..9).map(move |at| [x.saturating_add(at % 3 - 1), y.saturating_add(at / 3 - 1)])
}
