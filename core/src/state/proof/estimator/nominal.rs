//! The estimator that trusts the prior's centre.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Certifier, FrequencyResponse, GammaBoundEstimator, TransferBounds};
use crate::design::proof::claim::Claim;
use crate::state::model::physical::PhysicalPrior;
use crate::state::proof::Proof;
use crate::{ParameterSet, Result, Setting};

const NAME: &str = "nominal";

/// Ignores the prior's width, and so guarantees nothing.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Nominal {}

#[typetag::serde(name = "nominal")]
impl GammaBoundEstimator for Nominal {
    fn transfer_bounds(
        &self,
        prior: &ParameterSet,
        frequencies: &[f64],
        _: u64,
    ) -> Result<TransferBounds> {
        let responses = FrequencyResponse::at_each(prior.centre(), frequencies)?;
        let lines = responses.iter().map(|response| response.least_bounds(response)).collect();
        Ok(TransferBounds::new(frequencies, lines, Claim::none(NAME)))
    }

    fn covers_box(&self, _: &PhysicalPrior) -> bool {
        true
    }

    fn certifier(&self, setting: &Setting) -> Result<Box<dyn Certifier>> {
        Ok(Box::new(Proof::for_plant(setting.prior.centre().clone(), setting, Claim::none(NAME))))
    }
}
