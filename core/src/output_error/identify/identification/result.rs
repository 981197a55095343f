//! The result of an identification.

use super::options::{IdentifyOptions, ModelForm};
use crate::output_error::identify::nuisance_choice::find_warm_up_response;
use crate::output_error::identify::process::ProcessChoice;
use crate::output_error::{
    Candidate, ContinuousModel, Coverage, Ellipsoid, ExcludedRows, Finding, Fit, ModelError,
    OrderChoice, Orders, ProcessClass, Records, Resonance, ResponseEnvelope, Symptom,
    TransferModel,
};
use crate::{Error, Result};

/// The first reading of a log that starts at rest is taken to be off by at most so many bounds.
const MAX_FIRST_READING_ERROR: f64 = 3.0;

/// The models that fit the records within the bound.
#[derive(Debug, Clone)]
pub struct IdentifiedSet {
    /// Contains those with the nominal model's orders and delays.
    pub ellipsoid: Ellipsoid,
    /// Orders with one more numerator term and their ellipsoid, if the proof is about those.
    pub wider: Option<(Orders, Ellipsoid)>,
    /// For process models, the responses of all that fit.
    pub envelope: Option<ResponseEnvelope>,
    /// For process models, the class that the set is a subset of.
    pub process_class: Option<ProcessClass>,
    /// Whether the set is proved.
    pub coverage: Coverage,
    /// The number of boxes that the proof examined.
    pub box_count: usize,
    /// What calls for another model, prior or experiment.
    pub findings: Vec<Finding>,
    /// Models of other orders or delays that fit, and those that stand for a resonance.
    pub alternatives: Vec<TransferModel>,
    /// Whether bands must cover the alternatives, as a controller always must: the orders are open,
    /// or the records show dynamics that the stated ones lack. Only a stated bound can include
    /// those.
    pub needs_alternatives: bool,
    /// For each input, the shortest and the longest delay of a model that was found to fit.
    pub delay_ranges: Vec<[f64; 2]>,
}

/// The result of [`identify`](super::identify).
#[derive(Debug, Clone)]
pub struct Identification {
    /// The records as they were fitted, with their filter and their nuisance regressors.
    pub records: Records,
    /// The class of the model.
    pub form: ModelForm,
    /// The nominal model. Its `residual_rms` is after the filter, and its `fit` is not.
    pub fit: Fit,
    /// The orders that were compared, if general ones were open.
    pub order_choice: Option<OrderChoice>,
    /// The rms that the best stable model leaves, if the data chose an unstable one.
    pub stable_rms: Option<f64>,
    /// The bound on the rms of the filtered error.
    pub rms: Option<f64>,
    /// `None` without a bound, or if no model keeps it.
    pub set: Option<IdentifiedSet>,
    /// The resonances that the model lacks, and that the alternatives cover.
    pub resonances: Vec<Resonance>,
    /// The rows that were left out.
    pub excluded: Vec<ExcludedRows>,
    /// Whether only the most informative windows of a long log were fitted.
    pub is_windowed: bool,
    /// The evidence against the model, the gravest first.
    pub symptoms: Vec<Symptom>,
    pub(crate) process: Option<ProcessChoice>,
}

impl Identification {
    /// For a `fit` whose orders were not open. It has a bound, but no set yet.
    pub(crate) fn from_fit(records: Records, fit: Fit, options: &IdentifyOptions) -> Self {
        Self {
            rms: options.get_bound(fit.residual_rms),
            form: ModelForm::General,
            order_choice: None,
            stable_rms: None,
            set: None,
            resonances: Vec::new(),
            excluded: Vec::new(),
            is_windowed: false,
            symptoms: Vec::new(),
            process: None,
            records,
            fit,
        }
    }

    /// Whether the data chose orders or delays.
    pub fn has_open_orders(&self) -> bool {
        self.form == ModelForm::Process || self.order_choice.is_some()
    }

    /// The times at which fitted load steps enter the plant's input, in samples of their log.
    pub fn get_load_times(&self) -> Vec<f64> {
        let delay = self.fit.model.orders().nk()[0] as f64;
        let times = self.records.records.iter().enumerate().flat_map(|(index, record)| {
            self.records.list_load_rows(index).map(|row| record.get_time(row))
        });
        times.map(|time| (time - delay).max(0.0)).collect()
    }

    /// For a process model, its form with a dead time, for samples of `sample_time` seconds.
    pub fn get_continuous_process(&self, sample_time: f64) -> Option<ContinuousModel> {
        self.process.as_ref().map(|process| process.model.to_continuous(sample_time))
    }

    /// For a process model, about its phase crossover in radians per sample.
    pub fn get_crossover(&self) -> Option<f64> {
        self.process.as_ref().map(|process| process.crossover)
    }

    /// For a process model, its gain as a multiple of the least that stands out from the error. At
    /// 1 or less, the input may have no effect at all.
    pub(crate) fn get_effect_ratio(&self) -> Option<f64> {
        Some(self.process.as_ref()?.get_effect_ratio(self.rms?))
    }

    /// For a process model, how many poles are too slow for the records to tell them from
    /// integrators.
    pub(crate) fn count_integrators(&self) -> Option<usize> {
        let [rate, second_order, ..] = self.process.as_ref()?.model.dynamics.0;
        let longest = self.records.max_row_count() as f64 / 3.0;
        Some(if rate * longest < 1.0 { 1 + usize::from(second_order > longest) } else { 0 })
    }

    /// The rms that is counted against the bound if the only record has this output `error`.
    pub fn get_error_rms(&self, error: &[f64]) -> Result<f64> {
        let (mut records, model) = (self.records.clone(), &self.fit.model);
        for record in &mut records.records {
            let get_error =
                |row: usize| error.get(record.get_time(row) as usize).copied().unwrap_or(0.0);
            *record = record.with_output((0..record.output().len()).map(get_error).collect());
        }
        let mut parameters = model.parameters().to_vec();
        parameters[model.orders().na()..].fill(0.0);
        let without_input = TransferModel::from_parameters(model.orders().clone(), parameters)?;
        match records.get_residual_rms(&without_input) {
            Err(Error::OutputError(ModelError::ConstantOutput)) => Ok(0.0),
            other => other,
        }
    }

    /// Whether the log starts with a warm-up, before which the input is unknown.
    pub fn has_warm_up(&self) -> bool {
        self.records.max_delay < Orders::LONGEST_DELAY
            || find_warm_up_response(&self.records).is_some()
    }

    /// The bound over all fitted rows. The rows of a stated rest all repeat one reading's error.
    pub(crate) fn get_total_rms(&self, options: &IdentifyOptions) -> Option<f64> {
        let is_stated = options.inputs_before.is_some() || options.at_rest == Some(true);
        let records = self.records.records.iter().filter(|_| is_stated);
        let rest_rows: usize = records.map(|record| record.rest_row_count()).sum();
        let fraction = (rest_rows as f64 / self.fit.rows as f64).min(1.0);
        Some(self.rms? * (1.0 + fraction * (MAX_FIRST_READING_ERROR.powi(2) - 1.0)).sqrt())
    }

    /// The orders that were compared.
    pub fn candidates(&self) -> &[Candidate] {
        self.order_choice.as_ref().map_or(&[], |choice| &choice.candidates)
    }
}
