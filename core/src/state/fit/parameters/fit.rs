//! Searches the box for the points that fit a set of models. It promises nothing.

use nalgebra::DVector;

use crate::numerics::dense::eigen;
use crate::numerics::interval::Interval;
use crate::numerics::parallel;
use crate::numerics::ranking::lowest_first;
use crate::numerics::root::{golden_minimum, largest_feasible};
use crate::parameters::box_fit::{BoxFit, Linearisation, START_COUNT, Trial};
use crate::parameters::confounding::axes;
use crate::parameters::points::distance;
use crate::progress::Monitor;
use crate::state::model::physical::PhysicalPrior;
use crate::{Error, Matrix, Model, ParameterSet, Result, shaped};

/// The residual is in radii of the set. Five iterations are usual.
const BOX_FIT: BoxFit = BoxFit { damping: 0.02, tolerance: 1e-5, max_iterations: 40 };
/// The difference in distance up to which two points fit equally well.
const TIE_TOLERANCE: f64 = 1e-2;
/// The distance up to which the derivatives at the best point are used again.
const ANCHOR_RADIUS: f64 = 0.01;
/// The range of the log-odds between the set's share and the radius's.
const LOG_ODDS_RANGE: (f64, f64) = (-30.0, 30.0);
/// The golden sections of that range, which narrow it to 3e-5.
const LOG_ODDS_SECTIONS: usize = 30;
/// The factor on a move that still fits.
const BRACKET_GROWTH: f64 = 2.0;
/// The relative tolerance on the move to an interval's end.
const END_TOLERANCE: f64 = 5e-3;

/// The cost of a point is the distance of its model from the centre of the set.
pub(super) struct SetFit<'a> {
    prior: &'a PhysicalPrior,
    centre: &'a Matrix,
    /// Takes an error to axes in which the set is the unit ball and the prior's radius is diagonal.
    factor: Matrix,
    /// The radius's squared half-widths along those axes.
    stretches: Option<DVector<f64>>,
    monitor: &'a Monitor,
}

/// A point with the derivatives of θ there, which serve for the points near it too.
struct Anchor<'a> {
    point: &'a [f64],
    slopes: Vec<Matrix>,
}

impl<'a> SetFit<'a> {
    pub fn new(
        prior: &'a PhysicalPrior,
        set: &'a ParameterSet,
        monitor: &'a Monitor,
    ) -> Result<Self> {
        let centre = set.centre().parameters();
        shaped("set", centre, prior.centre().parameters().shape())?;
        let mut factor = set.weight().factor().clone();
        let mut stretches = None;
        if let Some(radius) = prior.radius() {
            let relative = radius.inverse_factor() * &factor;
            let (values, axes) = eigen(relative.tr_mul(&relative))?;
            factor *= axes;
            stretches = Some(values.abs());
        }
        Ok(Self { prior, centre, factor, stretches, monitor })
    }

    /// The error of `model`, and the factor after which its norm is the distance.
    ///
    /// The set and the radius add up to the intersection of a family of ellipsoids, with one member
    /// for each share that the set is given. The member that fits worst decides.
    fn measure(&self, model: &Model) -> (Matrix, Matrix) {
        let error = model.parameters() - self.centre;
        let Some(stretches) = &self.stretches else { return (error, self.factor.clone()) };
        let squares = (&error * &self.factor).map(|entry| entry * entry).row_sum_tr();
        let weights =
            |odds: f64| stretches.map(|it| (1.0 + (-odds).exp() + it * (1.0 + odds.exp())).recip());
        let closeness = |odds| -squares.dot(&weights(odds));
        let odds = golden_minimum(closeness, LOG_ODDS_RANGE, LOG_ODDS_SECTIONS);
        (error, &self.factor * Matrix::from_diagonal(&weights(odds).map(f64::sqrt)))
    }

    fn distance(&self, model: &Model) -> f64 {
        let (error, factor) = self.measure(model);
        (error * factor).norm()
    }

    /// The derivatives of the measured error at `point`, with a column for each varying parameter.
    pub fn slopes(&self, point: &[f64]) -> Result<Matrix> {
        let (_, factor) = self.measure(&self.prior.plant_at(point)?);
        Ok(self.jacobian(&self.prior.slopes(point)?, &factor))
    }

    fn jacobian(&self, slopes: &[Matrix], factor: &Matrix) -> Matrix {
        let entries = slopes.iter().flat_map(|slope| Vec::from((slope * factor).data));
        Matrix::from_iterator(self.centre.len(), slopes.len(), entries)
    }

    /// Local minima of the distance, the least first. They are sought from the given `starts`, the
    /// box's centre and the nearest probes.
    pub fn minima(&self, mut starts: Vec<Vec<f64>>) -> Result<Vec<Trial>> {
        let probes = self.prior.probes()?;
        let mut ranked: Vec<_> = probes.iter().map(|it| (self.distance(&it.plant), it)).collect();
        lowest_first(&mut ranked[1..], |it| it.0);
        starts.extend(ranked.iter().take(START_COUNT).map(|(_, probe)| probe.point.clone()));
        let found = parallel::map(true, starts, |start| self.minimise(start, None, None));
        let mut minima = found.into_iter().collect::<Result<Vec<_>>>()?;
        // Where many points fit equally well, the one found from the box's centre stays first.
        let least = minima.iter().map(|it| it.cost).fold(f64::INFINITY, f64::min);
        let tie = if least <= 1.0 { (least + TIE_TOLERANCE).min(1.0) } else { least };
        lowest_first(&mut minima, |it| it.cost.max(tie));
        Ok(minima)
    }

    /// Minimises the distance from `start`, with the position at `fixed_index` held.
    fn minimise(
        &self,
        start: Vec<f64>,
        fixed_index: Option<usize>,
        anchor: Option<&Anchor>,
    ) -> Result<Trial> {
        BOX_FIT.minimise(start, fixed_index, |point| {
            self.monitor.check()?;
            let (error, factor) = self.measure(&self.prior.plant_at(point)?);
            let residual = DVector::from_column_slice((error * &factor).as_slice());
            let jacobian =
                match anchor.filter(|anchor| distance(anchor.point, point) < ANCHOR_RADIUS) {
                    Some(anchor) => self.jacobian(&anchor.slopes, &factor),
                    None => self.jacobian(&self.prior.slopes(point)?, &factor),
                };
            Ok(Some(Linearisation { cost: residual.norm(), residual, jacobian }))
        })
    }

    /// The range of each parameter over the points that are found to fit, if there are any.
    pub fn ranges(&self, minima: &[Trial]) -> Result<Option<Vec<Interval>>> {
        let best = &minima[0];
        if best.cost > 1.0 {
            return Ok(None);
        }
        let anchor = Anchor { point: &best.point, slopes: self.prior.slopes(&best.point)? };
        let spreads = spreads(&self.slopes(&best.point)?)?;
        let ends = (0..spreads.len()).flat_map(|side| [(side, -1.0), (side, 1.0)]).collect();
        let extremes = parallel::map(true, ends, |(side, sign): (usize, f64)| {
            let fitting = minima.iter().filter(|trial| trial.cost <= 1.0);
            let start =
                fitting.max_by(|a, b| (sign * a.point[side]).total_cmp(&(sign * b.point[side])));
            self.find_extreme_point(start.unwrap_or(best), side, sign * spreads[side], &anchor)
        });
        let mut ranges = self.prior.cell().ranges().to_vec();
        let closest = self.prior.values(&best.point);
        self.prior.varying.iter().for_each(|&at| ranges[at] = Interval::point(closest[at]));
        for extreme in extremes {
            for (range, value) in ranges.iter_mut().zip(self.prior.values(&extreme?.point)) {
                *range = range.hull(Interval::point(value));
            }
        }
        Ok(Some(ranges))
    }

    /// The last point that fits as one `side` is moved on from `start` and the others follow. The
    /// `guess` gives the direction, and about how far that is.
    fn find_extreme_point(
        &self,
        start: &Trial,
        side: usize,
        guess: f64,
        anchor: &Anchor,
    ) -> Result<Trial> {
        let room = 1.0 - start.point[side] * guess.signum();
        // About a minimum this grows linearly with the move, so that a secant finds its root.
        let rise = |distance: f64| (distance.powi(2) - start.cost.powi(2)).max(0.0).sqrt();
        let mut furthest = start.clone();
        let mut excess = |travel: f64| {
            let mut point = furthest.point.clone();
            point[side] = (start.point[side] + travel.copysign(guess)).clamp(-1.0, 1.0);
            let trial = self.minimise(point, Some(side), Some(anchor))?;
            let excess = rise(trial.cost) - rise(1.0);
            if trial.cost <= 1.0 {
                furthest = trial;
            }
            Ok::<_, Error>(excess)
        };
        let mut inside = (0.0, -rise(1.0));
        let mut travel = guess.abs().max(f64::EPSILON);
        while inside.0 < room {
            let tried = (travel.min(room), excess(travel.min(room))?);
            if tried.1 > 0.0 {
                largest_feasible(&mut excess, inside, tried, END_TOLERANCE)?;
                break;
            }
            inside = tried;
            travel *= BRACKET_GROWTH;
        }
        Ok(furthest)
    }
}

/// About how far each parameter can move, in half-widths of its range.
fn spreads(slopes: &Matrix) -> Result<DVector<f64>> {
    let (axes, variances) = axes(slopes)?;
    Ok((axes.map(|entry| entry * entry) * variances).map(f64::sqrt))
}
