//! The proof that sensors tell apart any two points of a box that differ by more than a goal
//! allows, by branch and bound.

mod axis;
mod contrast;

use axis::Axis;
pub(crate) use contrast::{Contrast, DifferenceBound};

use nalgebra::DVector;

use super::Cell;
use super::goal::Target;
use crate::Result;
use crate::error::ParameterError;
use crate::margins::ENCLOSURE_ROUNDING;
use crate::numerics::branch_and_bound::{BoundedNode, Effort, bound_maximum};
use crate::numerics::interval::Interval;
use crate::numerics::taylor::Taylor;
use crate::progress::Monitor;

/// The relative gap to the worst known pair that ends a proof. Half of it takes twice as long.
const GAP_TOLERANCE: f64 = 0.02;

/// What the sensors show of the pairs of two traced cells, if that can be bounded.
pub(crate) type Contrasts<'a> = dyn Fn(&[Cell; 2]) -> Option<Vec<Contrast<'a>>> + Sync + 'a;

pub(crate) struct ParameterPairProof<'a> {
    pub whole: Cell,
    pub varying: &'a [usize],
    pub targets: Vec<Target>,
    pub contrasts: &'a Contrasts<'a>,
}

/// A box of each axis's c and t.
#[derive(Clone)]
struct Pairs {
    /// The one that they all miss. The root has none.
    target: Option<Target>,
    ranges: Vec<[Interval; 2]>,
    /// Its share of the whole volume.
    share: f64,
    bound: f64,
    attained: f64,
    /// The variable to halve: an axis, and 0 for its c or 1 for its t.
    cut: [usize; 2],
}

impl BoundedNode for Pairs {
    fn bound(&self) -> f64 {
        self.bound
    }

    fn attained(&self) -> f64 {
        self.attained
    }
}

impl ParameterPairProof<'_> {
    /// The factor on what the sensors show from which no such pair fits. `attained` is one that
    /// some pair is known to need.
    pub fn gain(&self, attained: f64, effort: Effort, monitor: &Monitor) -> Result<f64> {
        let root = Pairs {
            target: None,
            ranges: Vec::new(),
            share: 1.0,
            bound: f64::INFINITY,
            attained,
            cut: [0; 2],
        };
        let found = bound_maximum(
            root,
            attained,
            Effort { gap: GAP_TOLERANCE, ..effort },
            monitor,
            |pairs| {
                let parts = if pairs.target.is_some() {
                    pairs.halves().into()
                } else {
                    self.first_parts(pairs)
                };
                parts.into_iter().filter_map(|part| self.examine(part)).collect()
            },
        )?;
        let bound = found.finite_bound(|pairs| pairs.share);
        bound.or_else(|share| ParameterError::OutOfCells { cells: found.examined, share }.fail())
    }

    fn axes(&self, target: Option<Target>) -> Vec<Axis> {
        let mut axes: Vec<_> =
            self.varying.iter().map(|&at| Axis::new(self.whole.range(at))).collect();
        target.iter().for_each(|it| axes[it.side].gap = Some(self.half_width(it)));
        axes
    }

    fn half_width(&self, target: &Target) -> f64 {
        target.gap * self.whole.range(self.varying[target.side]).radius()
    }

    /// For each target, the pairs that miss it and may meet those before it. A pair may be turned
    /// round, so that target's ε is positive.
    fn first_parts(&self, root: &Pairs) -> Vec<Pairs> {
        let axes = self.axes(None);
        let mut ranges: Vec<_> =
            axes.iter().map(|it| [it.span(), Interval::around(0.0, it.radius)]).collect();
        let part = |&target: &Target| {
            let (axis, mut own) = (axes[target.side], ranges.clone());
            own[target.side][1].low = 0.0;
            let widest = axis.least_half(self.half_width(&target), axis.span().low);
            ranges[target.side][1] = Interval::around(0.0, widest * (1.0 + ENCLOSURE_ROUNDING));
            Pairs {
                target: Some(target),
                ranges: own,
                share: (self.targets.len() as f64).recip(),
                ..*root
            }
        };
        self.targets.iter().map(part).collect()
    }

    /// Bounds some `pairs`, which come with the bound of their parent. `None` if none is in the
    /// box.
    fn examine(&self, mut pairs: Pairs) -> Option<Pairs> {
        let (axes, variables) = (self.axes(pairs.target), 2 * self.varying.len());
        let fixed = self.whole.ranges().iter().map(|&range| Taylor::constant(range, variables));
        let mut traces = [0, 1].map(|_| fixed.clone().collect::<Vec<_>>());
        let (mut slacks, mut widths) = (Vec::new(), Vec::new());
        for (side, (axis, ranges)) in axes.iter().zip(&mut pairs.ranges).enumerate() {
            *ranges = axis.trimmed(*ranges)?;
            let [c, t] = [0, 1].map(|at| Taylor::variable(ranges[at], 2 * side + at, variables));
            let half = axis.half(&c, t);
            for (traces, sign) in traces.iter_mut().zip([1.0, -1.0]) {
                traces[self.varying[side]] = axis.value(&c, &half, sign);
            }
            slacks.push((2 * side, axis.slack(&c, &half)));
            widths.extend(ranges.map(|range| axis.relative(range)));
        }
        let contrasts = (self.contrasts)(&traces.map(Cell::traced));
        let found = contrasts.and_then(|all| contrast::separate(&all, &slacks, &widths));
        let is_in_box = slacks.iter().all(|it| it.1.centre() >= 0.0);
        pairs.attained =
            found.as_ref().filter(|_| is_in_box).map_or(0.0, |it| it.at_centre.recip());
        let shown = found.as_ref().map(|it| it.least).filter(|&least| least > 0.0);
        pairs.bound = shown.map_or(pairs.bound, |least| least.recip().min(pairs.bound));
        let efforts = found.map(|it| it.efforts).filter(|it| it.iter().sum::<f64>().is_normal());
        let variable = DVector::from_vec(efforts.unwrap_or(widths)).imax();
        Some(Pairs { cut: [variable / 2, variable % 2], ..pairs })
    }
}

impl Pairs {
    fn halves(&self) -> [Self; 2] {
        let range = self.ranges[self.cut[0]][self.cut[1]];
        [Interval { high: range.middle(), ..range }, Interval { low: range.middle(), ..range }].map(
            |range| {
                let mut half = Self { share: 0.5 * self.share, ..self.clone() };
                half.ranges[self.cut[0]][self.cut[1]] = range;
                half
            },
        )
    }
}
