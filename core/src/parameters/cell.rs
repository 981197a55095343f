//! Parts of the parameters' box, and what is known of the model on one.

use crate::numerics::interval::Interval;
use crate::numerics::taylor::Taylor;

/// A box within the parameters' box. On it, each parameter that varies is its middle plus its
/// radius times a variable δ_a ∈ [−1, 1].
#[derive(Debug, Clone)]
pub(crate) struct Cell {
    /// One for each parameter.
    ranges: Vec<Interval>,
    /// One for each variable.
    sides: Vec<CellSide>,
    /// For a cell that is not a box, each parameter as a function of the variables.
    traces: Vec<Taylor>,
}

#[derive(Debug, Clone, Copy)]
struct CellSide {
    parameter: usize,
    /// Its width as a share of the parameter's range.
    share: f64,
}

impl Cell {
    /// The cell with these `ranges`, and a variable for each of the `varying` parameters.
    pub(crate) fn new(ranges: Vec<Interval>, varying: &[usize]) -> Self {
        let sides = varying.iter().map(|&parameter| CellSide { parameter, share: 1.0 }).collect();
        Self { ranges, sides, traces: Vec::new() }
    }

    /// The points that `traces` reach, one for each parameter. It is only for enclosures, and
    /// cannot be divided.
    pub(crate) fn traced(traces: Vec<Taylor>) -> Self {
        Self { ranges: traces.iter().map(Taylor::range).collect(), sides: Vec::new(), traces }
    }

    pub fn point(values: &[f64]) -> Self {
        Self::new(values.iter().copied().map(Interval::point).collect(), &[])
    }

    pub fn variables(&self) -> usize {
        self.traces.first().map_or(self.sides.len(), Taylor::variables)
    }

    pub fn middle(&self) -> Vec<f64> {
        self.ranges.iter().map(|range| range.middle()).collect()
    }

    /// Its volume as a share of the box's.
    pub fn share(&self) -> f64 {
        self.sides.iter().map(|side| side.share).product()
    }

    /// The width of each side, as a share of the parameter's size on it.
    pub(crate) fn relative_widths(&self) -> Vec<f64> {
        let each = self.sides.iter().map(|side| (side.share, self.ranges[side.parameter]));
        each.map(|(share, it)| if it.contains(0.0) { share } else { it.width() / it.magnitude() })
            .collect()
    }

    /// How many halvings lead to it.
    pub fn depth(&self) -> usize {
        self.sides.iter().map(|side| -side.share.log2()).sum::<f64>().round() as usize
    }

    pub(crate) fn ranges(&self) -> &[Interval] {
        &self.ranges
    }

    pub(crate) fn range(&self, parameter: usize) -> Interval {
        self.ranges[parameter]
    }

    pub(crate) fn taylor(&self, parameter: usize) -> Taylor {
        if let Some(trace) = self.traces.get(parameter) {
            return trace.clone();
        }
        let range = self.ranges[parameter];
        match self.sides.iter().position(|side| side.parameter == parameter) {
            Some(variable) => Taylor::variable(range, variable, self.variables()),
            None => Taylor::constant(range, self.variables()),
        }
    }

    /// Keeps only the part where δ_`variable` is within `bounds`. Gives the share of that side that
    /// is left, or `None` if nothing is.
    pub(crate) fn restrict(&mut self, variable: usize, bounds: Interval) -> Option<f64> {
        let side = &mut self.sides[variable];
        let range = &mut self.ranges[side.parameter];
        let allowed = Interval::point(range.middle()) + Interval::point(range.radius()) * bounds;
        let left = range.intersection(allowed);
        if bounds.width() < 0.0 || left.width() < 0.0 {
            return None;
        }
        let share = if range.width() > 0.0 { left.width() / range.width() } else { 1.0 };
        side.share *= share;
        *range = left;
        Some(share)
    }

    /// Halves the side with the largest of the `efforts`, or else the one that is least divided.
    /// `None` if no side can be halved.
    pub fn halves(&self, efforts: Option<&[f64]>) -> Option<[Self; 2]> {
        let efforts = efforts.filter(|efforts| efforts.iter().sum::<f64>().is_normal());
        let effort = |at: usize| efforts.map_or(self.sides[at].share, |efforts| efforts[at]);
        let is_divisible = |&at: &usize| {
            let range = self.ranges[self.sides[at].parameter];
            range.low < range.middle() && range.middle() < range.high
        };
        let divisible = (0..self.variables()).filter(is_divisible);
        let chosen = divisible.max_by(|&a, &b| effort(a).total_cmp(&effort(b)))?;
        let parameter = self.sides[chosen].parameter;
        let range = self.ranges[parameter];
        let middle = range.middle();
        Some([Interval { high: middle, ..range }, Interval { low: middle, ..range }].map(|range| {
            let mut half = self.clone();
            half.ranges[parameter] = range;
            half.sides[chosen].share *= 0.5;
            half
        }))
    }
}
