//! The search for every good minimum of the residual energy, from many starts.

use std::f64::consts::PI;

use crate::numerics::least_squares::solve_in_ball;
use crate::numerics::parallel;
use crate::numerics::ranking::lowest_first;
use crate::numerics::vector::add_multiple;
use crate::output_error::Orders;
use crate::output_error::identify::descent::{Precision, descend, find_lowest};
use crate::output_error::model::parametrisation::{Coordinates, Parametrisation};
use crate::output_error::model::polynomial::product;
use crate::output_error::model::projection::{ProjectedFit, eliminate_numerators, equation_basis};
use crate::output_error::model::regression::Regression;
use crate::progress::Monitor;
use crate::{Error, Random, Result};

/// Steiglitz–McBride iterations from each start. They move far, but do not end at a minimum.
const STEIGLITZ_MCBRIDE_ITERATIONS: usize = 3;
/// The ratio of two neighbouring time constants, or frequencies, among the starts.
const START_SCALE_RATIO: f64 = 3.0;
/// The damping of the resonant starts.
const START_DAMPING: f64 = 0.15;
/// Two minima are the same if no coordinate differs by more than this.
const DUPLICATE_TOLERANCE: f64 = 0.05;
/// Above this many rows, a thorough search takes seconds, and the data leave few minima.
const MAX_THOROUGH_ROWS: usize = 20_000;

/// The numbers of starts of a multistart search.
#[derive(Debug, Clone, Copy)]
pub(crate) struct StartCounts {
    /// Random starts for each pole.
    random: usize,
    /// How many of the best starts are followed to their minimum.
    descent_count: usize,
}

impl StartCounts {
    /// For a fit that has other starts too.
    pub(crate) const BRIEF: Self = Self { random: 0, descent_count: 1 };
    /// For finding a resonance.
    pub(crate) const WIDE: Self = Self { random: 3, descent_count: 5 };
    /// For comparing orders.
    pub(crate) const QUICK: Self = Self { random: 0, descent_count: 3 };

    /// For the final fit.
    pub(crate) fn thorough(regression: &Regression) -> Self {
        match regression.rows() {
            ..MAX_THOROUGH_ROWS => {
                Self { random: 8, descent_count: 6 + 6 * regression.orders.na() }
            }
            _ => Self { random: 1, descent_count: 4 },
        }
    }
}

/// The distinct minima that were found, the least first. The `hints` are followed in any case.
pub(crate) fn find_minima(
    regression: &Regression,
    hints: &[Coordinates],
    counts: StartCounts,
    monitor: &Monitor,
) -> Result<Vec<ProjectedFit>> {
    let tried = parallel::map(true, list_starts(regression, counts), |start| {
        monitor
            .check()
            .map(|()| run_steiglitz_mcbride(regression, start, STEIGLITZ_MCBRIDE_ITERATIONS))
    });
    let tried = tried.into_iter().collect::<Result<Vec<_>>>()?;
    let mut promising = remove_duplicates(tried.into_iter().flatten().collect());
    promising.truncate(counts.descent_count);
    promising.extend(hints.iter().filter_map(|hint| ProjectedFit::new(regression, hint.clone())));
    let found = parallel::map(true, promising, |start| {
        monitor.check().map(|()| descend(regression, start, Precision::ROUGH))
    });
    let found = remove_duplicates(found.into_iter().collect::<Result<_>>()?);
    if found.is_empty() {
        return Err(Error::overflow("the fit"));
    }
    Ok(found)
}

/// The best point on the way of the Steiglitz–McBride iteration, `start` included.
pub(super) fn run_steiglitz_mcbride(
    regression: &Regression,
    start: Coordinates,
    iterations: usize,
) -> Option<ProjectedFit> {
    let terms = regression.numerator_terms();
    let mut visited = Vec::new();
    let parametrisation = regression.signals.parametrisation;
    let mut next = parametrisation.adopt(start);
    for _ in 0..iterations {
        let Some(coordinates) = next else { break };
        let mut a = coordinates.denominator();
        let triangle = equation_basis(regression, &a).triangle();
        visited.extend(ProjectedFit::from_triangle(coordinates, a.clone(), &triangle, terms));
        let (residual, by_denominator) = eliminate_numerators(&triangle, terms);
        next = solve_in_ball(&by_denominator, &residual, f64::INFINITY).and_then(|step| {
            add_multiple(&mut a[1..], 1.0, step.as_slice());
            parametrisation.nearest(&a)
        });
    }
    visited.extend(next.and_then(|last| ProjectedFit::new(regression, last)));
    find_lowest(visited, |fit| fit.energy)
}

/// A denominator of this `order` with up to two poles at `time_constant` samples, and others at 0.
pub(super) fn build_lag_start(order: usize, time_constant: f64) -> Option<Coordinates> {
    let factor = [1.0, -(-time_constant.recip()).exp()];
    pad_denominator(if order > 1 { product(&factor, &factor) } else { factor.to_vec() }, order)
}

/// `a` with as many more poles at 0 as `order` calls for.
fn pad_denominator(mut a: Vec<f64>, order: usize) -> Option<Coordinates> {
    a.resize(order + 1, 0.0);
    Coordinates::nearest_stable(&a)
}

/// Lags and resonances at every time scale of the records, and random denominators.
fn list_starts(regression: &Regression, counts: StartCounts) -> Vec<Coordinates> {
    let order = regression.orders.na();
    let rows = regression.rows() as f64;
    let scales =
        (0..).map(|step| 0.4 * START_SCALE_RATIO.powi(step)).take_while(|&scale| scale < rows);
    let mut starts = Vec::new();
    for scale in scales {
        starts.extend(build_lag_start(order, scale));
        if order > 1 {
            let radius = (-START_DAMPING / scale).exp();
            let angle = scale.recip().min(PI);
            starts.extend(pad_denominator(
                vec![1.0, -2.0 * radius * angle.cos(), radius * radius],
                order,
            ));
        }
    }
    let mut random = Random::new(0, "starts of a fit");
    for _ in 0..counts.random * order {
        // Slow poles have reflection coefficients near −1, 1, −1, …, so most draws lean that way.
        let signs = [-1.0, 1.0].iter().cycle().take(order);
        let draws = signs.map(|sign| sign * (0.6 * rows.ln() * random.uniform() - 1.0));
        starts.push(Coordinates(draws.collect(), Parametrisation::Stable));
    }
    starts
}

fn remove_duplicates(mut fits: Vec<ProjectedFit>) -> Vec<ProjectedFit> {
    lowest_first(&mut fits, |fit| fit.energy);
    let mut kept: Vec<ProjectedFit> = Vec::new();
    for fit in fits {
        let is_same = |other: &ProjectedFit| {
            // Slow poles that are far apart have nearly the same coefficients.
            if fit.coordinates.1 == Parametrisation::Free {
                return fit.energy < (1.0 + DUPLICATE_TOLERANCE.powi(3)) * other.energy;
            }
            let mut pairs = other.coordinates.0.iter().zip(&fit.coordinates.0);
            pairs.all(|(x, y)| (x - y).abs() < DUPLICATE_TOLERANCE)
        };
        if !kept.iter().any(is_same) {
            kept.push(fit);
        }
    }
    kept
}

/// The best fit with one pole fewer and one zero fewer for each input, to the same rows.
pub(crate) fn fit_after_cancellation(
    regression: &Regression,
    monitor: &Monitor,
) -> Result<Option<(Orders, ProjectedFit)>> {
    let lower = regression.orders.after_cancellation();
    let Some(Ok(lower)) = lower.map(|orders| Regression::new(regression.signals, &orders)) else {
        return Ok(None);
    };
    let best = find_minima(&lower, &[], StartCounts::QUICK, monitor)?.swap_remove(0);
    Ok(Some((lower.orders, best)))
}
