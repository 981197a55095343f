//! The settings of an identification.

use crate::Result;
use crate::output_error::{
    ErrorFilter, KnownOrders, Nuisance, OutputPrior, Prior, Records, TransferModel,
};
use crate::progress::Monitor;

/// The class of models that is fitted.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize, schemars::JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum ModelForm {
    /// A gain, up to three poles, a dead time, and a zero if the log shows one. For one input.
    Process,
    /// A ratio of polynomials, of the stated orders or of those that fit best.
    General,
}

/// The settings of [`identify`](super::identify). `None` leaves a choice to the data.
#[derive(Debug, Clone, Default)]
pub struct IdentifyOptions {
    /// The stated orders and delays.
    pub orders: KnownOrders,
    /// The class of models.
    pub form: Option<ModelForm>,
    /// Whether the rig is stable.
    pub stable: Option<bool>,
    /// The bound on the rms of the filtered error.
    pub rms: Option<f64>,
    /// Without `rms`: the bound as a multiple of the residual. With neither, no set is computed.
    pub times_residual: Option<f64>,
    /// The filter on the error. The data choose one only with `times_residual`.
    pub filter: Option<ErrorFilter>,
    /// The times of load steps, in samples from the start of the log.
    pub load_times: Option<Vec<f64>>,
    /// Whether each log starts at rest.
    pub at_rest: Option<bool>,
    /// The inputs with which the rig rested before each log.
    pub inputs_before: Option<Vec<f64>>,
    /// Whether each record has its own offset.
    pub separate_offsets: Option<bool>,
    /// The models that earlier logs left, or that the user states.
    pub(crate) prior: Option<Prior>,
    /// Whether `prior` comes from a fit that assumed a stable rig.
    pub(crate) is_prior_stable_only: bool,
    /// The nominal model of an earlier log with general orders, which may rise but not fall.
    pub(crate) earlier_model: Option<TransferModel>,
    /// Where the response matters, in cycles per sample.
    pub frequencies: Vec<f64>,
    /// Receives the progress, and may cancel.
    pub monitor: Monitor,
}

impl IdentifyOptions {
    /// Restricts the fit to what `prior` allows: its orders unless they were open, and unstable
    /// poles unless `stable` is set.
    pub fn set_prior(&mut self, prior: &OutputPrior) -> Result<()> {
        if prior.logs.is_empty() {
            let orders = prior.models.orders();
            let [nb, nk] = [orders.nb(), orders.nk()].map(|counts| Some(counts.to_vec()));
            self.orders = KnownOrders { na: Some(orders.na()), nb, nk };
        }
        self.stable = self.stable.or(prior.allows_unstable.then_some(false));
        self.prior = Some(prior.widest()?);
        self.is_prior_stable_only = prior.is_stable_only();
        self.earlier_model = (!prior.is_process()).then(|| prior.models.nominal().clone());
        Ok(())
    }

    /// Whether the data choose the filter, the load steps and the start at rest.
    pub(super) fn is_adaptive(&self) -> bool {
        self.rms.is_none() && self.times_residual.is_some()
    }

    /// Whether a warm-up may be taken to start at rest, with a load step for the unknown input.
    pub(in super::super) fn allows_cold_start(&self) -> bool {
        self.is_adaptive() && self.at_rest.is_none() && self.load_times.is_none()
    }

    /// Whether the data choose between one offset for all `records` and one for each.
    pub(in super::super) fn has_open_offsets(&self, records: &Records) -> bool {
        self.separate_offsets.is_none()
            && records.has_nuisance(Nuisance::Offset)
            && records.records.len() > 1
    }

    /// The filter, unless the data choose it.
    pub(in super::super) fn get_filter(&self) -> Option<ErrorFilter> {
        self.filter.or((!self.is_adaptive()).then(ErrorFilter::default))
    }

    pub(super) fn get_bound(&self, residual_rms: f64) -> Option<f64> {
        self.rms.or(self
            .times_residual
            .map(|factor| (factor * residual_rms).max(crate::capacity::LARGEST.recip())))
    }
}
