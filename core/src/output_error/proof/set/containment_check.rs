//! Runs the containment proof on a given ellipsoid, so that tests can check that it refutes one.

use super::membership::Membership;
use super::{Containment, SetOptions};
use crate::output_error::model::regression::{Regression, ScaledRecords};
use crate::output_error::{Ellipsoid, Orders, Quantity, Records, TransferModel};
use crate::{Result, positive};

/// How an attempt to prove an ellipsoid ended.
#[derive(Debug, Clone)]
pub(crate) enum ContainmentOutcome {
    /// The ellipsoid holds every stable model that fits.
    Proved,
    /// It does not.
    Refuted {
        /// A model that fits, outside the ellipsoid.
        model: TransferModel,
    },
    /// The budget ran out first.
    Undecided {
        /// How many boxes of denominators were examined.
        boxes: usize,
    },
}

/// Proves or refutes that `ellipsoid` holds every stable model of these `orders` that leaves an
/// output error of at most `rms`. With a prior, only the models with its denominators count.
pub(crate) fn prove_ellipsoid(
    records: &Records,
    orders: &Orders,
    rms: f64,
    ellipsoid: &Ellipsoid,
    options: &SetOptions,
) -> Result<ContainmentOutcome> {
    let signals = ScaledRecords::new(records);
    let regression = Regression::new(&signals, orders)?;
    Quantity::Parameters.exactly(ellipsoid.centre().len(), orders.parameters())?;
    let membership = Membership {
        regression: &regression,
        bound: regression.energy(positive("rms", rms)?),
        prior: options.checked_prior(orders)?,
    };
    let inverse_units: Vec<_> = regression.units().iter().map(|unit| unit.recip()).collect();
    let ellipsoid = ellipsoid.rescaled(&inverse_units)?;
    let claim = Containment { membership, ellipsoid: Some(&ellipsoid), alarm: 1.0 };
    let whole = signals.parametrisation.cover(orders.na());
    let cover = claim.prove(whole, options.budget(&regression), &options.monitor)?;
    Ok(match cover.witnesses.iter().find_map(|found| membership.farthest(found, &ellipsoid)) {
        Some(parameters) => ContainmentOutcome::Refuted { model: regression.model(&parameters)? },
        None if cover.is_proof() => ContainmentOutcome::Proved,
        None => ContainmentOutcome::Undecided { boxes: cover.examined },
    })
}
