//! From the records of one output to its model, its model set and its diagnostics.

mod general;
mod options;
mod result;

use general::{choose_nuisance, fit_general};
pub use options::{IdentifyOptions, ModelForm};
pub use result::{Identification, IdentifiedSet};

use super::evidence::resonance::ResidualSpectrum;
use super::evidence::{feedback, level, sensor};
use super::preprocessing::{exclude_stuck_rows, select_windows};
use super::process::ProcessChoice;
use crate::output_error::model::process::DELAY;
use crate::output_error::{Fit, KnownOrders, ModelSet, Nuisance, Orders, Records, Symptom};
use crate::{Error, Result};

/// An input that a controller's law explains still shows the rig, if a model with at least this
/// delay explains this fraction of the output. The inverse of a controller has no delay.
const MIN_CAUSAL_DELAY: f64 = 2.0;
const MIN_CAUSAL_FIT: f64 = 0.8;

/// Fits a model to the `records` of one output, and encloses all models that fit within the bound.
///
/// With one input, open orders and a bound that follows the residual, the model is a process model,
/// unless the records show more dynamics than that has.
pub fn identify(records: &Records, options: &IdentifyOptions) -> Result<Identification> {
    let mut result = fit_model(records, options)?;
    let stuck = sensor::symptoms(records, &result.fit.model)?;
    match exclude_stuck_rows(records, &stuck) {
        Some((remaining, excluded)) => {
            result = Identification { excluded, ..fit_model(&remaining, options)? }
        }
        None => result.symptoms.extend(stuck),
    }
    if let Some(spectrum) = result.process.as_ref().and_then(|_| result.get_residual_spectrum()) {
        result.resonances = spectrum.find_resonances();
        if let Some(general) = result.try_general_orders(&spectrum, options)? {
            return general.with_diagnostics(options);
        }
    }
    result.with_set(options)?.with_diagnostics(options)
}

fn fit_model(records: &Records, options: &IdentifyOptions) -> Result<Identification> {
    let has_open_orders = options.orders == KnownOrders::default();
    let can_be_process = has_open_orders && records.inputs() == 1 && options.stable != Some(false);
    if options.form == Some(ModelForm::Process) && !can_be_process {
        let message = "`process` is for one input and a stable or integrating rig, and chooses \
                       its own orders; remove `model.form`, or else `na`, `nb`, `nk`, `stable: \
                       false` and further inputs";
        return Err(Error::invalid("model.form", message));
    }
    let is_default = can_be_process && options.is_adaptive() && options.earlier_model.is_none();
    let is_separate = options.separate_offsets == Some(true);
    let records = records.clone().with_nuisances(is_separate.then_some(Nuisance::RecordOffsets));
    let at_rest = options.at_rest.or((!options.is_adaptive()).then_some(false));
    let with_rest = |records: Records| records.with_rest(at_rest, options.inputs_before.as_deref());
    if options.form.map_or(!is_default, |form| form == ModelForm::General) {
        return fit_general(choose_nuisance(with_rest(records), options)?, options);
    }
    let windows = select_windows(&records)?;
    let is_windowed = windows.row_count() < records.row_count();
    let choice = ProcessChoice::new(with_rest(windows), options)?;
    let is_inverse = feedback::may_be_fed_back(&records, 0) && choice.fit_without_delay().is_some();
    let symptoms =
        Vec::from_iter(is_inverse.then_some(Symptom::OnlyFeedback { input: 0, is_instant: true }));
    let model = choice.model.to_transfer_model()?;
    let fit = Fit::from_model(&choice.records, model, choice.rms, choice.row_count)?;
    let result = Identification::from_fit(choice.records.clone(), fit, options);
    Ok(Identification {
        is_windowed,
        symptoms,
        form: ModelForm::Process,
        process: Some(choice),
        ..result
    })
}

impl Identification {
    /// Completes a result of `from_fit` with a `set` that was computed elsewhere,
    /// and with the diagnostics.
    pub(crate) fn with_given_set(
        mut self,
        set: Option<ModelSet>,
        options: &IdentifyOptions,
    ) -> Result<Self> {
        self.fit = set.as_ref().map_or(self.fit, |set| set.fit.clone());
        let add_alternatives = |(set, rms)| self.add_alternatives(set, rms, options);
        self.set = set.zip(self.get_total_rms(options)).map(add_alternatives).transpose()?;
        let records = self.records.records.iter();
        let logged = records
            .map(|record| record.select_rows(record.rest_row_count()..record.output().len()));
        self.symptoms =
            sensor::symptoms(&self.records.with_records(logged.collect()), &self.fit.model)?;
        self.with_diagnostics(options)
    }

    fn get_residual_spectrum(&self) -> Option<ResidualSpectrum> {
        let model = &self.fit.model;
        let delay = self
            .process
            .as_ref()
            .map_or(model.orders().nk()[0] as f64, |process| process.model.dynamics.0[DELAY]);
        (self.records.inputs() == 1)
            .then(|| ResidualSpectrum::new(&self.records, |angle| model.response(0, angle), delay))
    }

    /// Adds the set, whose alternatives cover every resonance that the residual shows.
    fn with_set(mut self, options: &IdentifyOptions) -> Result<Self> {
        let Some(rms) = self.get_total_rms(options) else { return Ok(self) };
        self.set = match &self.process {
            Some(process) => process.enclose(rms, options)?,
            None => self.enclose_general(rms, options)?,
        };
        if self.process.is_none() && self.fit.model.orders().na() + 2 <= Orders::MOST_POLES {
            let spectrum = self.get_residual_spectrum();
            self.resonances = spectrum.map(|it| it.find_resonances()).unwrap_or_default();
        }
        if let Some(set) = &mut self.set {
            set.needs_alternatives |= options.is_adaptive() && !self.resonances.is_empty();
            for resonance in &self.resonances {
                set.alternatives.extend(resonance.add_to_model(&self.fit.model)?);
            }
        }
        Ok(self)
    }

    /// Adds the evidence that the log shows a controller, or has an offset or a drift.
    fn with_diagnostics(mut self, options: &IdentifyOptions) -> Result<Self> {
        let has_delay = match &self.process {
            Some(process) => process.model.dynamics.0[DELAY] >= MIN_CAUSAL_DELAY,
            // The first response of a warm-up shows the delay.
            None => self.fit.model.orders().nk() == [self.records.max_delay.max(1)],
        };
        let is_causal = has_delay && self.fit.fit >= MIN_CAUSAL_FIT;
        let is_known = matches!(self.symptoms.first(), Some(Symptom::OnlyFeedback { .. }));
        let inputs = (0..self.records.inputs()).filter(|_| !is_causal && !is_known);
        let find_feedback = |input| feedback::symptom(&self.records, input, self.fit.fit);
        self.symptoms.splice(..0, inputs.filter_map(find_feedback));

        // With a stated feedthrough, an instant relation between input and output is the rig's.
        let has_feedthrough =
            |input: usize| options.orders.nk.as_ref().is_some_and(|nk| nk[input] == 0);
        self.symptoms.retain(|symptom| match *symptom {
            Symptom::OnlyFeedback { input, is_instant: true } => !has_feedthrough(input),
            _ => true,
        });
        if self.process.is_none() {
            // With stated orders, a level is harmless if the set contains the model that it leaves.
            let bound = self.rms.filter(|_| !self.has_open_orders());
            let symptom = level::symptom(&self.records, &self.fit, bound, &options.monitor)?;
            self.symptoms.extend(symptom);
        }
        Ok(self)
    }
}
