//! The points of a black box that fit, as far as a search finds them.

use nalgebra::DVector;

use super::best::{ParameterFit, RecordFit};
use crate::numerics::dense::{identity, inverse_cholesky};
use crate::numerics::interval::Interval;
use crate::numerics::least_squares::solve_minimax_in_box;
use crate::numerics::parallel;
use crate::numerics::root::bisect;
use crate::output_error::proof::parameters::{Evidence, ParameterCover};
use crate::progress::Monitor;
use crate::{Error, Matrix, Random, Result};

/// The number of linearisations in the search for each bound of an interval.
const LINEARISATION_COUNT: usize = 4;
/// The bisection steps that locate the boundary of the linearised set.
const BISECTION_STEPS: usize = 16;
/// The random directions, for each parameter, in which that boundary is sampled.
const RAYS_PER_PARAMETER: usize = 40;

/// Each output's residual in bounds on its error, with its derivatives.
type Tangent = Vec<(DVector<f64>, Matrix)>;

fn tangent(search: &RecordFit, point: &[f64], evidence: &[Evidence]) -> Result<Tangent> {
    let weights: Vec<f64> = evidence.iter().map(|it| it.bound.sqrt().recip()).collect();
    let (residual, slopes) = search.linearise(point, &weights)?;
    let mut start = 0;
    let part = |it: &Evidence| {
        let rows = start..start + it.regression.rows();
        start = rows.end;
        (residual.rows_range(rows.clone()).into(), slopes.rows_range(rows).into())
    };
    Ok(evidence.iter().map(part).collect())
}

/// The last of the numbers from `inside` to `outside` that `fits`.
fn last(inside: f64, outside: f64, fits: impl Fn(f64) -> bool) -> f64 {
    if fits(outside) {
        return outside;
    }
    bisect([inside, outside], BISECTION_STEPS, f64::midpoint, fits)
}

/// About the point that fits with one `side` furthest towards `end`.
fn furthest(
    search: &RecordFit,
    best: &[f64],
    side: usize,
    end: f64,
    evidence: &[Evidence],
) -> Result<Vec<f64>> {
    let mut point = best.to_vec();
    for _ in 0..LINEARISATION_COUNT {
        let parts = tangent(search, &point, evidence)?;
        let pinned = |position: f64| {
            let mut room: Vec<_> = point.iter().map(|it| Interval::around(-it, 1.0)).collect();
            room[side] = Interval::point(position - point[side]);
            solve_minimax_in_box(&parts, &room, true)
        };
        let step = pinned(last(best[side], end, |position| pinned(position).size <= 1.0)).point;
        point.iter_mut().zip(&step).for_each(|(it, by)| *it = (*it + by).clamp(-1.0, 1.0));
    }
    Ok(point)
}

/// The ends of each interval, and points on the edge of the set in between.
pub(super) fn cover<'a>(
    search: &RecordFit<'a>,
    fit: &ParameterFit,
    evidence: &[Evidence],
    monitor: &Monitor,
) -> Result<ParameterCover<'a>> {
    let mut found = Vec::new();
    for equations in search.equations.list_sample_time_extremes() {
        let search = RecordFit::new(&equations, search.regressions);
        let own = search.find_best_fit(vec![equations.point(&fit.values)], monitor)?;
        let own = search.refit_within_bounds(own, evidence, monitor)?;
        if search.ratios(&own, evidence).into_iter().any(|ratio| ratio > 1.0) {
            continue;
        }
        let best = equations.point(&own.values);
        let ends = (0..best.len()).flat_map(|side| [(side, -1.0), (side, 1.0)]).collect();
        let ends = parallel::map(true, ends, |(side, end)| {
            monitor.check().and_then(|()| furthest(&search, &best, side, end, evidence))
        });
        let ends = ends.into_iter().collect::<Result<Vec<_>>>()?;

        let parts = tangent(&search, &best, evidence)?;
        let hold = parts.iter().zip(evidence).map(|((_, by), it)| by.tr_mul(by) / it.spare);
        let axes = inverse_cholesky(hold.fold(identity(best.len()), |sum, it| sum + it));
        let axes = axes.ok_or_else(|| Error::overflow("the parameters' fit"))?;
        let mut random = Random::new(0, "edge of a set");
        let on_edge = |_| {
            let ray =
                axes.tr_mul(&random.on_sphere(best.len(), 1)).column(0) * (best.len() as f64 + 1.0);
            let within = |length: f64| {
                ray.map_with_location(|side, _, it| {
                    (length * it)
                        .max(ends[2 * side][side] - best[side])
                        .min(ends[2 * side + 1][side] - best[side])
                })
            };
            let fits =
                |length| parts.iter().all(|(at, by)| (at + by * within(length)).norm() <= 1.0);
            best.iter().zip(&within(last(0.0, 1.0, fits))).map(|(it, by)| it + by).collect()
        };
        let edge: Vec<Vec<f64>> = (0..RAYS_PER_PARAMETER * best.len()).map(on_edge).collect();
        for point in edge.iter().chain(&ends).chain([&best]) {
            let values = equations.values(point);
            found.push((values.clone(), equations.at(&values)?));
        }
    }
    Ok(ParameterCover::of_points(search.equations, found))
}
