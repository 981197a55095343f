//! The public modules. They gather names from the layers below, which never use them.

/// Estimators, which answer for the prior's uncertainty and so decide the kind of guarantee.
pub mod bounds {
    pub use crate::design::proof::claim::{Claim, GuaranteeKind, Sampling};
    pub use crate::state::proof::estimator::{
        BoxStrategy, Certifier, FrequencyResponse, GammaBoundEstimator, LineBounds, Nominal,
        Request, RobustLmi, Scenario, TransferBounds,
    };
}

/// From a record to a state model, and the set that is guaranteed to hold the true one.
pub mod identify {
    pub use crate::state::fit::{Fit, LeastSquares, Residuals};
}

/// Priors on physical parameters, and what data say about those parameters.
///
/// A [`PhysicalPrior`](physical::PhysicalPrior) is a box of named
/// [`Parameter`](physical::Parameter)s, with a model for each point of it.
/// `docs/proofs/physical-priors.md` explains the method.
///
/// ```
/// use tarex_core::physical::{Parameter, PhysicalPrior};
/// use tarex_core::{Experiment, Problem, Weight};
///
/// // τ·ẋ = −x + K·u, with both known to 20%.
/// let parameters = vec![Parameter::new("tau", 0.8, 1.2)?, Parameter::new("K", 1.6, 2.4)?];
/// let a = [vec!["-1/tau".into()]];
/// let b = [vec!["K/tau".into()]];
/// let prior = PhysicalPrior::from_expressions(parameters, &a, &b, Some(0.1))?;
/// assert!(prior.contains(&prior.model(&[0.9, 2.2])?)?);
///
/// let goal = Weight::from_radius(1e-3, 2)?;
/// let problem = Problem::with_physical_prior(prior, goal, 1e-4, Experiment::new(50, 0.1)?)?;
/// # Ok::<(), tarex_core::Error>(())
/// ```
pub mod physical {
    pub use crate::error::ParameterError;
    pub use crate::error::expression::{EntryIndex, ExpressionError};
    pub use crate::parameters::{
        Entry, IntervalKind, Parameter, ParameterEstimate, ParameterInterval,
    };
    pub use crate::state::model::physical::PhysicalPrior;
}

/// Searches for the worst plants and disturbances. They promise nothing.
pub mod search {
    pub use crate::state::search::{harmful_disturbance, least_margin};
}
