//! Which parameters the data cannot tell apart.

use nalgebra::DVector;

use super::Parameter;
use crate::numerics::dense::{identity, singular};
use crate::{Error, Matrix, Result};

/// The fraction of the box's variance from which a direction is unresolved by the data.
const MIN_UNRESOLVED_VARIANCE: f64 = 0.2;
/// A parameter is reported if unresolved directions cause this fraction of its variance.
const MIN_UNRESOLVED_FRACTION: f64 = 0.5;
/// A parameter with less of the box's variance is known to 1% of its range, and not reported.
const MIN_REPORTED_VARIANCE: f64 = 1e-4;
/// The correlation along unresolved directions from which two parameters are in one group.
const MIN_GROUP_CORRELATION: f64 = 0.15;

/// The groups of confounded parameters, and the parameters that are undetermined on their own.
///
/// Along some directions the box bounds the parameters rather than the data. A parameter counts if
/// most of its spread comes from those, and two are linked if they move together along them.
pub(crate) fn groups(
    parameters: &[Parameter],
    varying: &[usize],
    slopes: &Matrix,
) -> Result<(Vec<Vec<usize>>, Vec<usize>)> {
    let (axes, variances) = axes(slopes)?;
    let covariance = |least: f64| {
        let kept = variances.map(|variance| if variance >= least { variance } else { 0.0 });
        &axes * Matrix::from_diagonal(&kept) * axes.transpose()
    };
    let (whole, unseen) = (covariance(0.0), covariance(MIN_UNRESOLVED_VARIANCE));
    let are_linked = |a: usize, b: usize| {
        unseen[(a, b)].abs() > MIN_GROUP_CORRELATION * (unseen[(a, a)] * unseen[(b, b)]).sqrt()
    };
    let mut groups: Vec<Vec<usize>> = Vec::new();
    let counts = |&at: &usize| {
        unseen[(at, at)] > MIN_REPORTED_VARIANCE.max(MIN_UNRESOLVED_FRACTION * whole[(at, at)])
    };
    for side in (0..variances.len()).filter(counts) {
        let linked = groups.extract_if(.., |group| group.iter().any(|&it| are_linked(it, side)));
        let merged = linked.flatten().chain([side]).collect();
        groups.push(merged);
    }
    for group in &mut groups {
        group.iter_mut().for_each(|side| *side = varying[*side]);
        group.sort_unstable();
    }
    let has_no_effect = |&at: &usize| parameters[at].range.width() > 0.0 && !varying.contains(&at);
    groups.extend((0..parameters.len()).filter(has_no_effect).map(|at| vec![at]));
    groups.sort_unstable();
    let undetermined = groups.extract_if(.., |group| group.len() == 1).flatten().collect();
    Ok((groups, undetermined))
}

/// The correlation of each pair of the `varying` parameters over the values that fit.
pub(super) fn correlations(varying: &[usize], slopes: &Matrix) -> Result<Vec<([usize; 2], f64)>> {
    let (axes, variances) = axes(slopes)?;
    let covariance = &axes * Matrix::from_diagonal(&variances) * axes.transpose();
    let spreads = covariance.diagonal().map(f64::sqrt);
    let pairs = (0..varying.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
    let of_pair =
        |(a, b)| ([varying[a], varying[b]], covariance[(a, b)] / (spreads[a] * spreads[b]));
    Ok(pairs.map(of_pair).collect())
}

/// The principal axes of the data's hold on the parameters, as columns, and the share of the
/// variance along each that they leave of the box's.
pub(crate) fn axes(slopes: &Matrix) -> Result<(Matrix, DVector<f64>)> {
    let (rows, sides) = slopes.shape();
    if sides == 0 {
        return Ok((identity(0), DVector::zeros(0)));
    }
    let tall = slopes.clone().resize_vertically(rows.max(sides), 0.0);
    let (_, values, axes) =
        singular(&tall).ok_or_else(|| Error::overflow("the parameters' fit"))?;
    Ok((axes, values.map(|value| (1.0 + value * value).recip())))
}
