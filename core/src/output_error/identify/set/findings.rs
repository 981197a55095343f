//! What a user should know about a set.

use crate::output_error::Orders;
use crate::output_error::identify::descent::find_lowest;
use crate::output_error::identify::starts::fit_after_cancellation;
use crate::output_error::model::polynomial::{product, roots};
use crate::output_error::model::projection::ProjectedFit;
use crate::output_error::proof::set::membership::Membership;
use crate::progress::Monitor;
use crate::{Complex, Result};

/// The positions of a cancelling pole-zero pair that seed the search over the set.
const CANCELLED_POLES: [f64; 5] = [-0.999, -0.5, 0.0, 0.9, 0.999];

/// Something about a set that calls for another model, prior or experiment.
#[derive(Debug, Clone, PartialEq)]
pub enum Finding {
    /// A model with one pole and one zero fewer fits too. So the set holds that model with a
    /// cancelling pair at any place, and no ellipsoid around it bounds the response well.
    OrderTooHigh {
        /// The orders that are enough.
        lower: Orders,
        /// The rms that their best fit leaves.
        lower_rms: f64,
        /// The best fit's pole that comes closest to a zero of the first input, in the z-plane.
        pole: Complex,
        /// That zero.
        zero: Complex,
    },
    /// The best fit's denominator is not one of the prior's.
    FitOutsidePrior,
}

/// The sign of an order that is too high.
pub(crate) struct Cancellation {
    pub(crate) finding: Finding,
    /// Denominators of members, from one end of the set to the other.
    pub(crate) denominators: Vec<Vec<f64>>,
}

pub(crate) fn cancellation(
    membership: Membership,
    best: &ProjectedFit,
    monitor: &Monitor,
) -> Result<Option<Cancellation>> {
    let Membership { regression, bound, .. } = membership;
    let lower = fit_after_cancellation(regression, monitor)?;
    let Some((lower, lower_fit)) = lower.filter(|(_, lower_fit)| lower_fit.energy <= bound) else {
        return Ok(None);
    };
    let poles = roots(&best.a);
    let zeros = roots(&best.parameters()[regression.orders.numerator(0)]);
    let pairs = poles.iter().flat_map(|&pole| zeros.iter().map(move |&zero| (pole, zero)));
    // Near the unit circle a small gap matters as much as a large one elsewhere.
    let gap = |(pole, zero): &(Complex, Complex)| (pole - zero).norm() / (1.0 - pole.norm()).abs();
    let closest = find_lowest(pairs, gap);
    let (pole, zero) = closest.unwrap_or((poles[0], poles[0]));
    let lower_rms = regression.rms(lower_fit.energy);
    Ok(Some(Cancellation {
        finding: Finding::OrderTooHigh { lower, lower_rms, pole, zero },
        denominators: CANCELLED_POLES.map(|pole| product(&lower_fit.a, &[1.0, -pole])).into(),
    }))
}
