//! The proof of an ε for all pairs of a prior's denominators, by branch and bound.
//!
//! For a pair of cells with the centre c·c′, take t = (1/(c·c′))*·Q. The difference d between the
//! outputs of any two models has R·N = (p*·t)ᵀ·d, whatever their p is. So at a probe z,
//!
//! ε ≤ ‖(p*·t)·R⁻ᵀz‖ / (ℓ(a)·ℓ′(a′)),
//!
//! with affine floors ℓ ≤ |a| and ℓ′ ≤ |a′|. The numerator is convex in a and in a′, so the pairs
//! of vertices bound the ratio. At the centre it is exact, so it loses only to second order.

use std::sync::Arc;

use nalgebra::DVector;

use super::denominator_floor::{DenominatorFloor, Value};
use super::differences::real_product;
use super::information::{Information, Pair, Spread};
use super::region::{Cut, Point, Region};
use super::setting::SensorSetting;
use crate::numerics::branch_and_bound::{BoundedNode, Effort, Partition, bound_maximum};
use crate::numerics::polytope::Polytope;
use crate::numerics::vector::{add_multiple, dot};
use crate::output_error::model::polynomial::{product, roots};
use crate::output_error::model::reflection::to_reflection;
use crate::progress::Monitor;
use crate::{Complex, Matrix, Result};

/// Allows for the rounding of the prior's coefficients, the vertices and the signal's scale.
pub(crate) const SMALL_ROUNDINGS: f64 = 1e-6;
/// The signal is filtered and projected, and Q is filtered back.
pub(crate) const ROUNDINGS: f64 = 3.0;
/// Beyond this relative error, an estimate of the rounding to first order means nothing.
pub(crate) const MOST_ROUNDING: f64 = 0.25;
/// A real factor on a cancels from the ratio, but it magnifies what is lost where |a| is least.
const WEIGHT_OF_GAIN: f64 = 0.25;

/// Two cells, for a and for a′.
pub(crate) struct Cells {
    /// One and the same cell stands for its unordered pairs.
    sides: [Arc<Polytope>; 2],
    /// A bound on the ε at each probe.
    pub(crate) bounds: Vec<f64>,
    bound: f64,
    attained: f64,
    cuts: [Cut; 2],
}

impl Cells {
    pub(crate) fn centres(&self) -> [Point; 2] {
        self.sides.each_ref().map(|side| side.centre())
    }
}

impl BoundedNode for Cells {
    fn bound(&self) -> f64 {
        self.bound
    }

    fn attained(&self) -> f64 {
        self.attained
    }
}

/// The proof for one output under one signal.
pub(crate) struct PairProof<'a> {
    pub(crate) setting: &'a SensorSetting,
    pub(crate) damping: &'a DenominatorFloor,
    pub(crate) signal: &'a Matrix,
}

/// What one cell adds to a bound.
struct Side {
    centre: Point,
    /// c, in powers of Δ.
    anchor: Vec<f64>,
    /// |c|² in powers of |Δ|².
    size: Vec<f64>,
    /// |a|² − |c|² at each vertex.
    changes: Vec<Vec<f64>>,
    /// 1/ℓ², with a row for each probe and a column for each vertex.
    weights: Matrix,
}

impl PairProof<'_> {
    /// `attained` is an ε that some pair is known to need.
    pub(crate) fn run(
        &self,
        attained: f64,
        effort: Effort,
        monitor: &Monitor,
    ) -> Result<Partition<Cells>> {
        let whole = Arc::new(self.setting.whole.clone());
        let unknown = vec![f64::INFINITY; self.setting.probe_count()];
        let whole = self.examine([whole.clone(), whole], &unknown);
        bound_maximum(whole, attained, effort, monitor, |cells| self.split(cells))
    }

    fn split(&self, cells: &Cells) -> Vec<Cells> {
        let Cells { sides, cuts, bounds, .. } = cells;
        let region = &self.setting.region;
        let longer = usize::from(cuts[1].length > cuts[0].length);
        let halves = region.halves(&sides[longer], &cuts[longer]);
        let halves: Vec<_> = halves.into_iter().flatten().map(Arc::new).collect();
        let mut parts = Vec::new();
        if Arc::ptr_eq(&sides[0], &sides[1]) {
            for (at, half) in halves.iter().enumerate() {
                parts.extend(halves[at..].iter().map(|other| [half.clone(), other.clone()]));
            }
        } else if let Some(other) = region.trimmed(&sides[1 - longer], &cuts[1 - longer].outwards) {
            let other = Arc::new(other);
            parts.extend(halves.into_iter().map(|half| [half, other.clone()]));
        }
        parts.into_iter().map(|sides| self.examine(sides, bounds)).collect()
    }

    /// `known` are the bounds on a pair of cells that holds these.
    fn examine(&self, cells: [Arc<Polytope>; 2], known: &[f64]) -> Cells {
        let setting = self.setting;
        let sides = cells.each_ref().map(|cell| self.side(cell));
        let pair = Pair::new(setting, [&sides[0].anchor, &sides[1].anchor]);
        let found = pair.as_ref().and_then(|pair| pair.information(setting, self.signal));
        let Some((pair, found)) = pair.zip(found).filter(|it| it.1.rounding < MOST_ROUNDING) else {
            let plain = Matrix::identity(sides[0].centre.len(), sides[0].centre.len());
            let cuts = cells.each_ref().map(|cell| Cut::new(cell, &plain, cell.centre(), 0));
            let bound = known.iter().copied().fold(0.0, f64::max);
            return Cells { sides: cells, bounds: known.to_vec(), bound, attained: 0.0, cuts };
        };
        let moments = pair.moments(&found.columns);
        let at_probes = at_probes(&moments, &found);
        let corners = self.corners(&sides, &found, &moments, &at_probes);
        let allowance = 1.0 + SMALL_ROUNDINGS + ROUNDINGS * found.rounding;
        let tighter =
            |(corner, known): (&Corner, &f64)| known.min(corner.square.sqrt() * allowance);
        let bounds: Vec<f64> = corners.iter().zip(known).map(tighter).collect();
        let (probe, bound) = DVector::from_column_slice(&bounds).argmax();

        let [xx, _, yy] = found.spread(probe).0;
        let trace = |moment: &Vec<f64>| (moment[3 * probe] + moment[3 * probe + 2]) / (xx + yy);
        let shares: Vec<f64> = at_probes.iter().map(trace).collect();
        let cuts = [0, 1].map(|at| {
            let local = Sensitivity {
                region: &setting.region,
                value: &self.damping.values[setting.frequency(probe)],
                anchors: [&sides[at].anchor, &sides[1 - at].anchor],
                moments: &shares,
            };
            let (slope, metric) = local.slope_and_metric(&sides[at].centre);
            Cut::new(&cells[at], &metric, slope, corners[probe].vertices[at])
        });
        let is_in_prior = sides.iter().all(|side| setting.region.holds(&side.centre));
        let at_centre = found.responses(setting, &pair).into_iter().fold(0.0, f64::max);
        let attained = if is_in_prior { at_centre } else { 0.0 };
        Cells { sides: cells, bounds, bound, attained, cuts }
    }

    fn side(&self, cell: &Polytope) -> Side {
        let setting = self.setting;
        let centre = cell.centre();
        let anchor = stable_anchor(&setting.region, &centre);
        let change = |vertex: &[f64]| {
            let mut difference = setting.region.in_differences(vertex);
            let mut sum = difference.clone();
            add_multiple(&mut difference, -1.0, &anchor);
            add_multiple(&mut sum, 1.0, &anchor);
            real_product(&difference, &sum)
        };
        let changes: Vec<_> = cell.vertices().as_slice().chunks(centre.len()).map(change).collect();
        let floors = |(value, &least): (&Value, &f64)| {
            let floors = value.floors(cell, &centre);
            if floors.iter().all(|&floor| floor > 0.0) { floors } else { vec![least; floors.len()] }
        };
        let floors = self.damping.values.iter().zip(&self.damping.least).map(floors);
        let floors: Vec<Vec<f64>> = floors.collect();
        let weight = |probe, vertex: usize| floors[setting.frequency(probe)][vertex].powi(-2);
        let weights = Matrix::from_fn(setting.probe_count(), changes.len(), weight);
        Side { size: real_product(&anchor, &anchor), centre, anchor, changes, weights }
    }

    /// The worst pair of vertices for each probe.
    fn corners(
        &self,
        [first, second]: &[Side; 2],
        found: &Information,
        moments: &[Matrix],
        at_probes: &[Vec<f64>],
    ) -> Vec<Corner> {
        let probes = self.setting.probe_count();
        // |p|² is taken as |c·c′|² and a change. The first part gives QᵀQ = I with no rounding.
        let slack = self.rounding_of_sums([first, second], found, moments);
        let at_centre = |probe: usize| {
            let [xx, xy, yy] = found.spread(probe).0;
            [xx + slack[probe], xy, yy + slack[probe]]
        };
        let at_centre: Vec<f64> = (0..probes).flat_map(at_centre).collect();
        let combined = |mut sum: Vec<f64>, weights: &[f64], terms: &[Vec<f64>]| {
            weights.iter().zip(terms).for_each(|(&share, it)| add_multiple(&mut sum, share, it));
            sum
        };
        let mut worst = vec![Corner { square: 0.0, vertices: [0, 0] }; probes];
        let mut spreads = Vec::new();
        for (i, change) in first.changes.iter().enumerate() {
            let at_vertex = combined(at_centre.clone(), &product(change, &second.size), at_probes);
            let size = combined(first.size.clone(), &[1.0], std::slice::from_ref(change));
            let by_power = |power| combined(vec![0.0; 3 * probes], &size, &at_probes[power..]);
            let by_power: Vec<Vec<f64>> = (0..size.len()).map(by_power).collect();
            for (j, change) in second.changes.iter().enumerate() {
                spreads.clone_from(&at_vertex);
                spreads = combined(spreads, change, &by_power);
                let weights = first.weights.as_slice()[i * probes..].iter();
                let weights = weights.zip(&second.weights.as_slice()[j * probes..]);
                let each = worst.iter_mut().zip(spreads.as_chunks().0).zip(weights);
                for ((worst, &spread), (weight, other)) in each {
                    let square = Spread(spread).largest() * weight * other;
                    if square > worst.square {
                        *worst = Corner { square, vertices: [i, j] };
                    } else if square.is_nan() {
                        worst.square = f64::INFINITY;
                    }
                }
            }
        }
        worst
    }

    /// For each probe, how far rounding can move the squared numerator. At a sharp resonance the
    /// moments cancel, though less and less as the cells shrink.
    fn rounding_of_sums(
        &self,
        sides: [&Side; 2],
        found: &Information,
        moments: &[Matrix],
    ) -> Vec<f64> {
        let largest = |side: &Side, power: usize| {
            side.changes.iter().map(|change| change[power].abs()).fold(0.0, f64::max)
        };
        let powers = 0..sides[0].size.len();
        let changes = sides.map(|it| powers.clone().map(|at| largest(it, at)).collect::<Vec<_>>());
        let sizes = [0, 1].map(|side| {
            let terms = sides[side].size.iter().zip(&changes[side]);
            terms.map(|(size, change)| size.abs() + change).collect::<Vec<_>>()
        });
        let mut weights = product(&changes[0], &sizes[1]);
        add_multiple(&mut weights, 1.0, &product(&sizes[0], &changes[1]));
        let terms = self.setting.terms();
        let of_column = |at| weights.iter().zip(moments).map(|(w, it)| w * it[(at, at)]).sum();
        let of_columns: Vec<f64> = (0..terms).map(of_column).collect();
        // A sum over the rows runs in 16 lanes, and a few dozen operations follow it.
        let share = f64::EPSILON * (terms * (self.setting.rows() / 16 + 64)) as f64;
        let of_aim = |aim: &[f64]| aim.iter().zip(&of_columns).map(|(y, w)| y * y * w).sum::<f64>();
        let of_probe = |probe| share * (of_aim(found.aim(probe).0) + of_aim(found.aim(probe).1));
        (0..self.setting.probe_count()).map(of_probe).collect()
    }
}

#[derive(Clone)]
struct Corner {
    /// The bound on ε².
    square: f64,
    vertices: [usize; 2],
}

/// For each moment, the [`Spread`] that it gives the aims of each probe in turn.
fn at_probes(moments: &[Matrix], found: &Information) -> Vec<Vec<f64>> {
    let of_moment = |lower: &Matrix| {
        let mut moment = lower.clone();
        moment.fill_upper_triangle_with_lower_triangle();
        let weighted = moment * &found.aims;
        let inner = |i: usize, j: usize| found.aims.column(i).dot(&weighted.column(j));
        let real_parts = (0..weighted.ncols()).step_by(2);
        real_parts.flat_map(|x| [inner(x, x), inner(x, x + 1), inner(x + 1, x + 1)]).collect()
    };
    moments.iter().map(of_moment).collect()
}

/// The denominator at `x` in powers of Δ, with any unstable root mirrored in the unit circle. That
/// changes |a| by a constant factor only, and gives a filter that does not diverge.
pub(crate) fn stable_anchor(region: &Region, x: &Point) -> Vec<f64> {
    mirrored(&region.denominator(x)).unwrap_or_else(|| region.in_differences(x.as_slice()))
}

/// The same for a denominator `a` in the delay, unless that is stable.
pub(crate) fn mirrored(a: &[f64]) -> Option<Vec<f64>> {
    if to_reflection(a).is_some() {
        return None;
    }
    let mut p = vec![Complex::ONE];
    for root in roots(a) {
        let constant = 1.0 - root / root.norm_sqr().max(1.0);
        p.insert(0, Complex::ZERO);
        for at in 0..p.len() - 1 {
            p[at] = p[at] + constant * p[at + 1];
        }
    }
    Some(p.iter().map(|term| term.re).collect())
}

/// How the ε at one probe depends on the first of two denominators.
pub(crate) struct Sensitivity<'a> {
    pub(crate) region: &'a Region,
    /// The denominator at the probe's frequency.
    pub(crate) value: &'a Value,
    pub(crate) anchors: [&'a [f64]; 2],
    /// Those of the unit combination of Q that the probe aims at.
    pub(crate) moments: &'a [f64],
}

impl Sensitivity<'_> {
    /// At `x`, the gradient of ln ε, and the form by which the bound on a cell exceeds ε.
    pub(crate) fn slope_and_metric(&self, x: &Point) -> (Point, Matrix) {
        let edges = &self.region.edges;
        let other = real_product(self.anchors[1], self.anchors[1]);
        let inner = |x: &[f64], y: &[f64]| dot(&product(&real_product(x, y), &other), self.moments);
        let along = DVector::from_fn(x.len(), |at, _| inner(&edges[at], self.anchors[0]));
        let mut metric = Matrix::from_fn(x.len(), x.len(), |i, j| inner(&edges[i], &edges[j]));
        let [gain, phase] = self.value.relative_slopes(x);
        metric.ger(-1.0, &along, &along, 1.0);
        metric.ger(1.0, &phase, &phase, 1.0);
        metric.ger(WEIGHT_OF_GAIN, &gain, &gain, 1.0);
        (along - gain, metric)
    }
}
