//! Estimators, which answer for the prior's uncertainty and so decide the kind of guarantee.

mod enclosed;
mod nominal;
pub(crate) mod robust_lmi;
pub(crate) mod scenario;
pub(crate) mod subdivided;
mod transfer;

use std::fmt::Debug;

pub(crate) use enclosed::{certifier_for, check_prior};
pub use nominal::Nominal;
pub use robust_lmi::RobustLmi;
pub use scenario::Scenario;
pub(crate) use transfer::sides;
pub use transfer::{FrequencyResponse, LineBounds, TransferBounds};

use crate::design::proof::claim::{Claim, Sampling};
use crate::state::model::physical::PhysicalPrior;
use crate::{Error, Matrix, ParameterSet, Result, Setting, Weight, capacity};

/// The source of the default estimator's claims.
pub(crate) const ROBUST_LMI_NAME: &str = "robust_lmi";

/// What an estimator will be asked for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Request {
    /// A finite-time certificate.
    Certifier {
        /// Whether it must also bound outputs that depend on the state.
        limits_states: bool,
    },
    /// Transfer bounds.
    TransferBounds {
        /// At how many frequencies.
        lines: usize,
    },
}

/// A way to cover a box of physical parameters.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum BoxStrategy {
    /// A proof by subdivision. It covers every prior of an output-error model, too.
    Subdivision {
        /// The budget of each proof, if not the default.
        max_cells: Option<usize>,
    },
    /// A uniform sample on these terms.
    Sampling(Sampling),
}

pub(crate) fn check_cell_budget(max_cells: Option<usize>) -> Result<Option<usize>> {
    let check = |cells| capacity::check("bounds.max_cells", "cells", cells, capacity::CELLS);
    max_cells.map(check).transpose()
}

/// A way to bound the effect of the prior's uncertainty, chosen in YAML by `bounds.type`.
///
/// Implement `transfer_bounds`, `certifier` or both.
#[typetag::serde(tag = "type")]
#[expect(unused_variables, reason = "default methods ignore their arguments")]
pub trait GammaBoundEstimator: Debug + Send + Sync {
    /// The paper's transfer bounds at `frequencies` (cycles per sample, 0 to ½), for `spectral`.
    fn transfer_bounds(
        &self,
        prior: &ParameterSet,
        frequencies: &[f64],
        seed: u64,
    ) -> Result<TransferBounds> {
        Err(Error::Unsupported("transfer bounds, which the `spectral` method needs"))
    }

    /// The finite-time certificate for one setting.
    fn certifier(&self, setting: &Setting) -> Result<Box<dyn Certifier>> {
        Err(Error::Unsupported("a finite-time certificate"))
    }

    /// Checks the estimator's settings for a `request`. It does no work, and loads no code.
    fn check(&self, request: Request) -> Result<()> {
        Ok(())
    }

    /// Calls [`transfer_bounds`](Self::transfer_bounds) with the prior and the seed of `setting`.
    /// Override it to use `setting.physical`, or to check `setting.monitor` for cancellation.
    fn bound_transfers(&self, setting: &Setting, frequencies: &[f64]) -> Result<TransferBounds> {
        self.transfer_bounds(&setting.prior, frequencies, setting.seed)
    }

    /// Whether its certifier answers for the box of this physical prior, which it then finds in
    /// [`Setting::physical`]. Otherwise it is given the enclosing ellipsoid alone.
    fn covers_box(&self, prior: &PhysicalPrior) -> bool {
        false
    }

    /// About how many seconds it adds to a design in `setting`, beyond the default proof on an
    /// ellipsoid. It does no work, and loads no code.
    fn expected_seconds(&self, setting: &Setting) -> f64 {
        0.0
    }

    /// Returns how tarex's own code is to cover a box of parameters for this estimator, in the
    /// proofs that take no certifier: those of `goal.parameters` and of output-error models.
    fn get_box_strategy(&self, request: Request) -> Result<Option<BoxStrategy>> {
        Ok(None)
    }
}

/// Judges signals in one [`Setting`].
#[expect(unused_variables, reason = "default methods ignore their arguments")]
pub trait Certifier: Send + Sync {
    /// What its answers are worth.
    fn claim(&self) -> Claim;

    /// A gain α such that α·`signal`, and every larger multiple, gives ΦΦᵀ ⪰ γ·`goal` for every
    /// admissible plant and disturbance. Returns [`Error::prior_too_wide`] if there is none.
    ///
    /// Φ is what [`Setting::informative`] leaves of the regressors.
    fn required_gain(&self, signal: &Matrix, goal: &Weight) -> Result<f64>;

    /// Bounds on the absolute values of the setting's outputs under `signal`: a row for each
    /// output, and a column for each of the steps from 0 to [`Setting::get_horizon`]. After the
    /// signal, v is zero and the disturbance keeps its bound over any T consecutive steps.
    fn envelope(&self, signal: &Matrix) -> Result<Matrix> {
        Err(Error::Unsupported("bounds on the states, which these limits need"))
    }

    /// A stand-in that guides the search for a signal. A sampling certifier needs one, because its
    /// claim holds only for a signal chosen without a look at its samples.
    fn draft(&self) -> Option<&dyn Certifier> {
        None
    }

    /// For a draft that asks for less than its certifier: asks for at least as much of `signal`
    /// from now on. Returns whether it is such a draft.
    fn calibrate(&self, signal: &Matrix, goal: &Weight) -> Result<bool> {
        Ok(false)
    }
}
