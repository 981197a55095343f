//! Boxes of process parameters.

use crate::output_error::model::process::{
    DELAY, Dynamics, MAX_RATE, MAX_SECOND_ORDER, PARAMETER_COUNT, ProcessClass,
};

/// A range whose ends differ by more than this factor is split at its geometric mean.
const GEOMETRIC_RATIO: f64 = 3.0;

/// The lower and the upper bound of each entry of a [`Dynamics`].
#[derive(Debug, Clone, Copy)]
pub(super) struct ProcessCell(pub [[f64; 2]; PARAMETER_COUNT]);

impl ProcessCell {
    /// The cell that contains the whole `class`, for records of up to `row_count` rows.
    pub fn from_class(class: &ProcessClass, row_count: usize) -> Self {
        let second = MAX_SECOND_ORDER * row_count as f64;
        let third = (second / (2.0 * class.min_damping)).powi(2);
        Self([[0.0, MAX_RATE], [0.0, second], [0.0, third], class.delay, class.zero])
    }

    pub fn center(&self) -> Dynamics {
        Dynamics(self.0.map(|[low, high]| low.midpoint(high)))
    }

    pub fn half_widths(&self) -> [f64; PARAMETER_COUNT] {
        self.0.map(|[low, high]| 0.5 * (high - low))
    }

    /// Removes denominators with less than `min_damping`; `None` if none is left.
    ///
    /// With a damping of at least ζ ≤ 0.7: 4ζ²·r·m ≤ 1, 4ζ²·n ≤ m² and (1 + 2ζ)²·r·n ≤ m.
    pub fn contract_to_class(self, min_damping: f64) -> Option<Self> {
        let (pair, routh) = (4.0 * min_damping.powi(2), (1.0 + 2.0 * min_damping).powi(2));
        let [mut rate, mut second, mut third, delay, zero] = self.0;
        second[0] = second[0].max((pair * third[0]).sqrt()).max(routh * rate[0] * third[0]);
        second[1] = second[1].min((pair * rate[0]).recip());
        rate[1] = rate[1].min((pair * second[0]).recip()).min(second[1] / (routh * third[0]));
        third[1] = third[1].min(second[1].powi(2) / pair).min(second[1] / (routh * rate[0]));
        let ranges = [rate, second, third, delay, zero];
        ranges.iter().all(|[low, high]| low <= high).then_some(Self(ranges))
    }

    /// Splits the range of the parameter `index`. Values below `scale` count as small.
    pub fn split(&self, index: usize, scale: f64) -> [Self; 2] {
        let [low, high] = self.0[index];
        let floor = low.max(scale);
        let middle = match index {
            ..DELAY if high > GEOMETRIC_RATIO * floor => (floor * high).sqrt(),
            // The response is affine in the delay between whole samples.
            DELAY if low.floor() + 1.0 < high => {
                low.midpoint(high).round().clamp(low.floor() + 1.0, high.ceil() - 1.0)
            }
            _ => low.midpoint(high),
        };
        [[low, middle], [middle, high]].map(|range| {
            let mut half = *self;
            half.0[index] = range;
            half
        })
    }

    /// The [`Dynamics`] at all corners of the ranges that are not single values.
    pub fn get_corners(&self) -> Vec<Dynamics> {
        let open = (0..PARAMETER_COUNT).filter(|&index| self.0[index][0] < self.0[index][1]);
        open.fold(vec![self.center()], |corners, index| {
            corners
                .iter()
                .flat_map(|corner| self.0[index].map(|end| corner.with_value(index, end)))
                .collect()
        })
    }
}
