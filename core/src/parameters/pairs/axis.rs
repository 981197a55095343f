//! One parameter of a pair of points, which is c ± ε: in logarithms if its range has one sign,
//! since products of powers are then exact.

use crate::margins::FUNCTION_ROUNDING;
use crate::numerics::interval::Interval;
use crate::numerics::taylor::Taylor;

/// The share by which a box is widened for the rounding of its logarithms.
const ROUNDING: f64 = 1e-11;

/// Its variables are c and t. Beside a `gap`, t is what ε has beyond the least that misses it.
/// Otherwise t is ε.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    /// The sign of its values, if it is in logarithms.
    sign: Option<f64>,
    middle: f64,
    pub radius: f64,
    /// The half-width that the two points are further apart than, in the parameter's own unit.
    pub gap: Option<f64>,
}

impl Axis {
    pub fn new(range: Interval) -> Self {
        let sign = (!range.contains(0.0)).then_some(range.low.signum());
        let ends =
            [range.low, range.high].map(|it| Interval::point(sign.map_or(it, |_| it.abs().ln())));
        let span = ends[0].hull(ends[1]);
        let rounding = ROUNDING * (span.magnitude() + f64::from(sign.is_some()));
        Self { sign, middle: span.middle(), radius: span.radius() + rounding, gap: None }
    }

    /// All of c.
    pub fn span(&self) -> Interval {
        Interval::around(self.middle, self.radius)
    }

    /// The ε at which two points about `c` are twice the `gap` apart. It falls as c rises.
    pub fn least_half(&self, gap: f64, c: f64) -> f64 {
        self.sign.map_or(gap, |_| (gap * (-c).exp()).asinh())
    }

    /// About the relative change of the parameter along a `range` of c or t.
    pub fn relative(&self, range: Interval) -> f64 {
        range.width() / self.sign.map_or(2.0 * self.radius, |_| 1.0)
    }

    /// The parts of these ranges that hold pairs of the box, if there are any.
    pub fn trimmed(&self, [c, t]: [Interval; 2]) -> Option<[Interval; 2]> {
        let nearest = |range: Interval| range.low.max(-range.high).max(0.0);
        let least = self.gap.map_or(0.0, |gap| self.least_half(gap, c.high)) * (1.0 - ROUNDING);
        let room = |taken: f64| Some(self.radius - least - taken).filter(|&it| it >= 0.0);
        let c = c.intersection(Interval::around(self.middle, room(nearest(t))?));
        let t =
            t.intersection(Interval::around(0.0, room(nearest(c - Interval::point(self.middle)))?));
        (c.width() >= 0.0 && t.width() >= 0.0).then_some([c, t])
    }

    /// ε, given c and t.
    pub fn half(&self, c: &Taylor, mut t: Taylor) -> Taylor {
        let Some(gap) = self.gap else { return t };
        let (least, offset) = (self.least_half(gap, c.centre()), c.centred());
        let mut error = FUNCTION_ROUNDING * least;
        if self.sign.is_some() {
            // Its derivatives are −τ, τ·(1 − τ²) and one of at most τ in size, with τ = tanh ε ≤ ε.
            let (slope, reach) = (least.tanh(), offset.range().magnitude());
            t.add_scaled(-slope, &offset);
            t.add_scaled(0.5 * slope * (1.0 - slope * slope), &offset.times(&offset));
            let most = self.least_half(gap, c.range().low);
            error = most * (reach.powi(3) / 5.0 + 4.0 * FUNCTION_ROUNDING * (1.0 + reach).powi(2));
        }
        t.add_scaled(1.0, &Taylor::constant(Interval::around(least, error), c.variables()));
        t
    }

    /// The parameter at c + `side`·ε.
    pub fn value(&self, c: &Taylor, half: &Taylor, side: f64) -> Taylor {
        let mut sum = c.clone();
        sum.add_scaled(side, half);
        self.sign.map_or_else(|| sum.clone(), |sign| sum.exp().scaled(sign))
    }

    /// How far the pair is from the nearer end of the range. It is not negative for one in the box.
    pub fn slack(&self, c: &Taylor, half: &Taylor) -> Taylor {
        let outwards = (c.centre() - self.middle).signum();
        let end = Interval::point(outwards * self.middle) + Interval::point(self.radius);
        let mut slack = Taylor::constant(end, c.variables());
        slack.add_scaled(-outwards, c);
        slack.add_scaled(-half.centre().signum(), half);
        slack
    }
}
