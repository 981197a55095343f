//! Whether any model of a set explains a log that the set was not made from.

use std::f64::consts::PI;

use nalgebra::DVector;

use crate::numerics::least_squares::solve_in_ball;
use crate::output_error::identify::alternatives::family::{
    DIFFERENCE_STEP, MAX_ITERATIONS, STEP_FRACTIONS,
};
use crate::output_error::identify::comparison::Residual;
use crate::output_error::model::regression::{Regression, ScaledRecords};
use crate::output_error::{Ellipsoid, Fit, Orders, Records, TransferModel};
use crate::progress::Monitor;
use crate::{Matrix, Result};

/// Chance lowers the residual energy by at most this multiple of the parameters per independent
/// row.
const CHANCE_FACTOR: f64 = 3.0;
/// With few rows, no more than this fraction of the energy is put down to chance.
const MAX_CHANCE: f64 = 0.15;

/// Whether `rms`, which a model of `orders` leaves on `records`, is only noise: a fit with two more
/// poles and zeros and a wider range of delays does no better than chance allows.
pub fn is_only_noise(records: &Records, orders: &Orders, rms: f64, monitor: &Monitor) -> bool {
    let nb = orders.nb().iter().map(|count| count + 2).collect();
    let wider = Orders::new((orders.na() + 2).min(Orders::MOST_POLES), nb, orders.nk().to_vec());
    let fit = wider.and_then(|wider| Fit::new(records, &wider.with_extra_term()?, monitor));
    fit.is_ok_and(|fit| {
        let [low, high] = records.filter().corners();
        let independent_rows = fit.rows as f64 * (high - low) / PI;
        let chance = CHANCE_FACTOR * fit.model.orders().parameters() as f64 / independent_rows;
        rms <= fit.residual_rms * (1.0 + chance.min(MAX_CHANCE)).sqrt()
    })
}

/// The least rms that a search finds on `records` among the stable models of `ellipsoid`. It starts
/// from `model`, which must have the ellipsoid's orders.
pub fn least_rms_within(
    ellipsoid: &Ellipsoid,
    model: &TransferModel,
    records: &Records,
) -> Result<f64> {
    let signals = ScaledRecords::new(records);
    let regression = Regression::for_known_model(&signals, model.orders())?;
    let growth = 1.0 + (regression.rows() as f64).recip();
    let residual = |x: &DVector<f64>| {
        let member =
            TransferModel::from_parameters(model.orders().clone(), ellipsoid.member(x.as_slice()))
                .ok()?;
        let counts = records.allows_unstable() || member.poles()[0].norm() <= growth;
        counts.then(|| DVector::from_vec(Residual::new(&regression, &member).values))
    };
    let mut x = ellipsoid.whitened(model.parameters());
    let mut least = DVector::from_vec(Residual::new(&regression, model).values);
    for _ in 0..MAX_ITERATIONS {
        let slope = |axis: usize| {
            let get_difference = |by: f64| {
                let mut x = x.clone();
                x[axis] += by;
                Some((residual(&x)? - &least) / by)
            };
            get_difference(DIFFERENCE_STEP)
                .or_else(|| get_difference(-DIFFERENCE_STEP))
                .unwrap_or(&least * 0.0)
        };
        let jacobian = Matrix::from_columns(&(0..x.len()).map(slope).collect::<Vec<_>>());
        let Some(target) = solve_in_ball(&jacobian, &(&least - &jacobian * &x), 1.0) else { break };
        let trials = STEP_FRACTIONS.iter().map(|&fraction| x.lerp(&target, fraction));
        let mut trials = trials.filter_map(|x| Some((residual(&x)?, x)));
        let Some(lower) = trials.find(|(found, _)| found.norm() < least.norm()) else { break };
        (least, x) = lower;
    }
    Ok(regression.rms(least.norm_squared()))
}
