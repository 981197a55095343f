//! The members that are known, and the least ellipsoid around them.

use nalgebra::DVector;

use crate::numerics::dense::identity;
use crate::numerics::enclosing::least_ellipsoid;
use crate::numerics::parallel;
use crate::numerics::ranking::highest_first;
use crate::output_error::Ellipsoid;
use crate::output_error::identify::descent::{Precision, descend, find_lowest};
use crate::output_error::model::parametrisation::Parametrisation;
use crate::output_error::model::projection::ProjectedFit;
use crate::output_error::proof::set::membership::Membership;
use crate::progress::Monitor;
use crate::{Error, Matrix, Random, Result};

/// The search ends when no member lies beyond this whitened distance from the centre.
const CONVERGED_DISTANCE: f64 = 1.005;
/// The largest number of rounds of outward searches.
const MAX_ROUNDS: usize = 8;
/// The largest number of times that the ellipsoid is refitted to the farthest members.
const MAX_REFITS: usize = 12;
/// Beyond this many points the innermost are dropped. Their fits are kept, so they can return.
const MAX_POINT_COUNT: usize = 800;
/// The ellipsoid contains the first-order one scaled by this, so that it is never flat.
const MIN_AXIS_FRACTION: f64 = 1e-3;
/// A coordinate beyond this may lie on a plateau, where its reflection coefficient is nearly ±1.
const MIN_PLATEAU_COORDINATE: f64 = 3.0;
/// The fraction of the slack that leaving a plateau may cost.
const MAX_PLATEAU_EXIT_COST: f64 = 0.02;

/// A search for members. Nothing in it is trusted: it only proposes the ellipsoid.
pub(crate) struct MemberSearch<'a> {
    membership: Membership<'a>,
    /// The best fit that is known.
    pub(crate) best: ProjectedFit,
    fits: Vec<ProjectedFit>,
    /// Members with extreme numerators.
    points: Vec<Vec<f64>>,
    /// Holds all `fits`.
    pub(crate) ellipsoid: Ellipsoid,
    random: Random,
}

impl<'a> MemberSearch<'a> {
    /// Explores around the best fit and the other `seeds`, which must be members.
    pub(crate) fn new(
        membership: Membership<'a>,
        best: ProjectedFit,
        seeds: Vec<ProjectedFit>,
        monitor: &Monitor,
    ) -> Result<Self> {
        let na = best.a.len() - 1;
        let slack = membership.bound - best.energy;
        let local = membership.local(&best, &identity(na), slack.sqrt());
        let axes = local.ok_or_else(|| Error::overflow("the set of models"))?.1;
        let ellipsoid = Ellipsoid::from_axes(&best.parameters(), &axes)?;
        let size = axes.nrows();
        let points = list_axis_directions(size)
            .map(|x| ellipsoid.member((x * MIN_AXIS_FRACTION).as_slice()))
            .collect();
        let random = Random::new(0, "members of a set");
        let fits = vec![best.clone()];
        let mut search = Self { membership, best, fits, points, ellipsoid, random };
        for seed in seeds {
            let seed = search.leave_plateau(seed);
            search.fits.push(seed);
        }
        let start = &search.fits[search.fits.len().min(2) - 1];
        let walks = list_axis_directions(size).map(|x| (start.clone(), x)).collect();
        search.walk(walks, monitor)?;
        search.refit()?;
        search.explore(monitor)?;
        Ok(search)
    }

    /// Whether a member is known. The best fit is none if it lies outside the prior.
    pub(crate) fn has_members(&self) -> bool {
        self.fits.iter().any(|fit| self.membership.admits(&fit.a))
    }

    /// Takes in members that a proof found, and explores around them.
    pub(crate) fn absorb(&mut self, found: Vec<ProjectedFit>, monitor: &Monitor) -> Result<()> {
        let lowest = find_lowest(&found, |fit| fit.energy).cloned();
        // They may lie near another minimum, which may be the lowest.
        self.fits.extend(lowest.and_then(|lowest| {
            let minimum = descend(self.membership.regression, lowest, Precision::ROUGH);
            self.membership.admits(&minimum.a).then_some(minimum)
        }));
        let walks = found.iter().filter_map(|fit| self.find_outward_direction(fit)).collect();
        self.fits.extend(found);
        self.walk(walks, monitor)?;
        self.refit()?;
        self.explore(monitor)
    }

    /// Walks outwards from the outermost members, and in random directions, while that finds more.
    fn explore(&mut self, monitor: &Monitor) -> Result<()> {
        let size = self.ellipsoid.centre().len();
        for _ in 0..MAX_ROUNDS {
            let mut walks: Vec<_> =
                self.fits.iter().filter_map(|at| self.find_outward_direction(at)).collect();
            highest_first(&mut walks, |walk| walk.1.norm());
            walks.truncate(3 * size);
            for _ in 0..2 * size {
                let x = self.random.on_sphere(size, 1).column(0).into_owned();
                walks.push((self.find_extreme_fit(&x).clone(), x));
            }
            let reach = self.walk(walks, monitor)?;
            self.refit()?;
            if reach <= CONVERGED_DISTANCE {
                break;
            }
        }
        self.find_lower_minima(monitor)?;
        let lowest = find_lowest(&self.fits, |fit| fit.energy);
        if let Some(lowest) = lowest.filter(|lowest| lowest.energy < self.best.energy) {
            self.best = descend(self.membership.regression, lowest.clone(), Precision::FINE);
            self.fits.push(self.best.clone());
            self.refit()?;
        }
        Ok(())
    }

    /// Descends from the outermost fits along each axis. The set may span several minima, which
    /// the searches for its boundary miss.
    fn find_lower_minima(&mut self, monitor: &Monitor) -> Result<()> {
        let starts = list_axis_directions(self.ellipsoid.centre().len())
            .map(|x| self.find_extreme_fit(&x).clone());
        let minima = parallel::map(true, starts.collect(), |start| {
            monitor.check().map(|()| descend(self.membership.regression, start, Precision::ROUGH))
        });
        for minimum in minima {
            let minimum = minimum?;
            if minimum.energy < self.best.energy && self.membership.admits(&minimum.a) {
                self.fits.push(minimum);
            }
        }
        Ok(())
    }

    /// `fit`, and its farthest member in whitened coordinates.
    fn find_outward_direction(&self, fit: &ProjectedFit) -> Option<(ProjectedFit, DVector<f64>)> {
        let farthest = self.membership.farthest(fit, &self.ellipsoid)?;
        Some((fit.clone(), self.ellipsoid.whitened(&farthest)))
    }

    /// The fit whose best model is farthest along the whitened direction `x`.
    fn find_extreme_fit(&self, x: &DVector<f64>) -> &ProjectedFit {
        let height = |fit: &ProjectedFit| self.ellipsoid.whitened(&fit.parameters()).dot(x);
        let heights = self.fits.iter().map(|fit| (height(fit), fit));
        heights.max_by(|x, y| x.0.total_cmp(&y.0)).map_or(&self.best, |(_, fit)| fit)
    }

    /// Walks from each fit in its whitened direction, and tells how far the farthest came.
    fn walk(&mut self, walks: Vec<(ProjectedFit, DVector<f64>)>, monitor: &Monitor) -> Result<f64> {
        let slack = self.membership.bound - self.best.energy;
        let ends = parallel::map(true, walks, |(start, x)| {
            let direction = self.ellipsoid.factor() * x.normalize();
            monitor.check().map(|()| {
                let end = self.membership.walk(start, &direction, slack);
                (self.membership.extreme(&end, &direction), end)
            })
        });
        let mut reach = 0.0f64;
        for end in ends {
            let (point, fit) = end?;
            reach = reach.max(self.membership.reach(&fit, &self.ellipsoid));
            self.points.push(point);
            self.fits.push(fit);
        }
        Ok(reach)
    }

    /// Fits the ellipsoid to the points, and adds each fit's farthest until none sticks out.
    fn refit(&mut self) -> Result<()> {
        let mut reach = 1.0;
        for _ in 0..MAX_REFITS {
            if self.points.len() > MAX_POINT_COUNT {
                let points = self.points.drain(..).map(|at| (self.ellipsoid.distance(&at), at));
                let mut points: Vec<_> = points.collect();
                highest_first(&mut points, |point| point.0);
                self.points.extend(points.into_iter().take(MAX_POINT_COUNT).map(|point| point.1));
            }
            let whitened: Vec<_> =
                self.points.iter().map(|at| self.ellipsoid.whitened(at)).collect();
            let (centre, axes) = least_ellipsoid(&Matrix::from_columns(&whitened))
                .ok_or_else(|| Error::overflow("the set of models"))?;
            let centre = self.ellipsoid.member(centre.as_slice());
            self.ellipsoid = Ellipsoid::from_axes(&centre, &(self.ellipsoid.axes() * axes))?;
            reach = 1.0;
            for fit in &self.fits {
                let Some(point) = self.membership.farthest(fit, &self.ellipsoid) else {
                    continue;
                };
                let distance = self.ellipsoid.distance(&point);
                reach = distance.max(reach);
                if distance > CONVERGED_DISTANCE {
                    self.points.push(point);
                }
            }
            if reach <= CONVERGED_DISTANCE {
                break;
            }
        }
        self.ellipsoid = self.ellipsoid.widened(reach);
        Ok(())
    }

    /// Draws a seed in from the unit circle while that costs next to nothing. Out there the
    /// coordinates have no effect, and no walk would get away.
    fn leave_plateau(&self, mut seed: ProjectedFit) -> ProjectedFit {
        let level = seed.energy + MAX_PLATEAU_EXIT_COST * (self.membership.bound - seed.energy);
        for at in 0..seed.coordinates.0.len() {
            while seed.coordinates.1 == Parametrisation::Stable
                && seed.coordinates.0[at].abs() > MIN_PLATEAU_COORDINATE
            {
                let mut inner = seed.coordinates.clone();
                inner.0[at] -= inner.0[at].signum();
                match self.membership.section(inner) {
                    Some(inner) if inner.energy <= level => seed = inner,
                    _ => break,
                }
            }
        }
        seed
    }
}

/// Both directions along each axis.
fn list_axis_directions(size: usize) -> impl Iterator<Item = DVector<f64>> {
    let axis = move |at| DVector::from_fn(size, |i, _| f64::from(i == at));
    (0..size).flat_map(move |at| [axis(at), -axis(at)])
}
