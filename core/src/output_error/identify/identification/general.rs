//! Models of general orders: stated ones, or those for dynamics that a process model lacks.

use std::f64::consts::PI;

use super::{Identification, IdentifiedSet, IdentifyOptions};
use crate::output_error::identify::alternatives::Alternatives;
use crate::output_error::identify::evidence::feedback;
use crate::output_error::identify::evidence::resonance::ResidualSpectrum;
use crate::output_error::identify::nuisance_choice::{
    choose_high_pass, choose_offsets, find_phase_crossover, find_warm_up_response,
};
use crate::output_error::identify::process::loads::locate_load_steps;
use crate::output_error::model::process::ZERO;
use crate::output_error::{
    Coverage, ErrorFilter, Finding, Fit, KnownOrders, ModelError, ModelSet, Nuisance, OrderChoice,
    Orders, Plants, Records, SetOptions, Symptom, TransferModel,
};
use crate::{Error, Result};

/// General orders are tried if the input explains this fraction of a process model's residual.
const MIN_COHERENT_FRACTION: f64 = 0.4;
/// A resonance calls for general orders below this multiple of the crossover.
const MAX_RESONANCE_CROSSOVER_RATIO: f64 = 3.0;
/// A resonance calls for general orders if it adds this fraction of the model's gain.
const MIN_RESONANCE_GAIN_RATIO: f64 = 0.5;
/// A model counts as much better than another below this ratio of their rms.
const MAX_BETTER_RMS_RATIO: f64 = 0.6;
/// A model counts as no worse than another up to this ratio of their rms.
const MAX_EQUAL_RMS_RATIO: f64 = 1.05;
/// The rms of white noise is at most this multiple of its rms after a chosen high-pass.
const MAX_UNFILTERED_RATIO: f64 = 1.25;
/// A zero of fewer radians than this in the longest record could absorb drift.
const MIN_ZERO_RATE: f64 = 10.0;
/// With general orders, a high-pass has to leave at most this fraction of the energy.
const GENERAL_HIGH_PASS_FRACTION: f64 = 0.25;

/// Gives `records` the filter, the load steps and the offsets for a fit of general orders. Those
/// may have resonances at any frequency, so the data choose no low-pass.
pub(super) fn choose_nuisance(mut records: Records, options: &IdentifyOptions) -> Result<Records> {
    // A longer delay can fit by giving a warm-up to the free response.
    records.max_delay = find_warm_up_response(&records)
        .filter(|_| options.allows_cold_start())
        .unwrap_or(records.max_delay);
    let load_times = options.load_times.as_deref().unwrap_or_default();
    let stated_filter =
        options.get_filter().or((options.stable == Some(false)).then(ErrorFilter::default));
    records = records.with_filter(stated_filter.unwrap_or_default());
    if stated_filter.is_some() && load_times.is_empty() && !options.has_open_offsets(&records) {
        return Ok(records);
    }
    // Open orders would absorb a drift, so low ones stand in for them.
    let KnownOrders { na, nb, nk } = options.orders.clone();
    let low_orders =
        KnownOrders { na: na.or(Some(2)), nb: nb.or(Some(vec![2; records.inputs()])), nk };
    let probed = records.clone().with_unstable(options.stable == Some(false));
    let Ok(probe) = OrderChoice::new(&probed, &low_orders, None, None, &options.monitor) else {
        return Ok(records);
    };
    let model = &probe.fit.model;
    for (record, row) in locate_load_steps(&records, load_times, model.orders().nk()[0] as f64) {
        records = records.with_nuisances([Nuisance::LoadStep { record, row }]);
    }
    let get_rms = |records: Records| {
        Fit::refine(&records.with_unstable(probed.allows_unstable()), model)
            .map(|fit| fit.residual_rms)
    };
    records = choose_offsets(records, options, get_rms);
    if stated_filter.is_none() {
        let crossovers = (0..records.inputs()).map(|input| {
            find_phase_crossover(|angle| model.response(input, angle), records.max_row_count())
        });
        let get_filtered_rms = |filter| get_rms(records.clone().with_filter(filter));
        let corner = choose_high_pass(
            crossovers.fold(PI, f64::min),
            GENERAL_HIGH_PASS_FRACTION,
            get_filtered_rms,
        )?;
        records = records.with_filter(ErrorFilter::new([corner, PI])?);
    }
    Ok(records)
}

pub(super) fn fit_general(records: Records, options: &IdentifyOptions) -> Result<Identification> {
    let mut orders = options.orders.clone();
    // Under feedback, a warm-up shows the delay only by its first response. Stated orders take the
    // longest that this allows, which is the worst for a loop.
    if orders.na.is_some()
        && orders.nb.is_some()
        && records.max_delay < Orders::LONGEST_DELAY
        && feedback::may_be_fed_back(&records, 0)
    {
        orders.nk.get_or_insert(vec![records.max_delay]);
    }
    let IdentifyOptions { rms, earlier_model, monitor, .. } = options;
    let choose = |records: &Records| {
        OrderChoice::new(records, &orders, *rms, earlier_model.as_ref(), monitor)
    };
    let mut records = records.with_unstable(options.stable == Some(false));
    let (mut choice, mut stable_rms) = (choose(&records)?, None);
    if options.stable.is_none()
        && let Some(unstable) = choice.fit.find_unstable_alternative(&records, choose)?
    {
        stable_rms = Some(choice.fit.residual_rms);
        (records, choice) = (records.with_unstable(true), unstable);
    }
    let fit = choice.fit.clone().with_unfiltered_figures(&records)?;
    let order_choice = Some(choice).filter(|choice| !choice.candidates.is_empty());
    let result = Identification::from_fit(records, fit, options);
    Ok(Identification { order_choice, stable_rms, ..result })
}

impl Identification {
    /// The result for general orders with its set, if the residual `spectrum` shows dynamics that
    /// this process model lacks, or if it has a zero. With a zero, the set of general orders is
    /// much tighter for the same work.
    pub(super) fn try_general_orders(
        &self,
        spectrum: &ResidualSpectrum,
        options: &IdentifyOptions,
    ) -> Result<Option<Self>> {
        let Some(process) = self.process.as_ref().filter(|_| options.form.is_none()) else {
            return Ok(None);
        };
        let filter = options.filter.unwrap_or(self.records.filter().without_low_pass());
        let records = self.records.clone().with_filter(filter);
        let process_rms = records.get_residual_rms(&self.fit.model)?;
        let zero = process.model.dynamics.0[ZERO].abs();
        let is_resonant = self.resonances.iter().any(|resonance| {
            let model_gain = self.fit.model.response(0, resonance.angle).norm();
            resonance.angle < MAX_RESONANCE_CROSSOVER_RATIO * process.crossover
                && resonance.peak_gain > MIN_RESONANCE_GAIN_RATIO * model_gain
        });
        // A resonance or a zero is no evidence of an unstable rig, but a coherent residual is.
        // After a warm-up, the input follows the residual however good the model is.
        let is_coherent = |filter| spectrum.get_coherent_fraction(filter) >= MIN_COHERENT_FRACTION;
        let choose = |records: &Records| {
            OrderChoice::new(records, &options.orders, None, None, &options.monitor)
        };
        let stable_fit = Fit { residual_rms: process_rms, ..self.fit.clone() };
        let may_be_unstable = !self.has_warm_up()
            && (is_coherent(filter) || is_coherent(self.records.filter()))
            || options.stable.is_none()
                && matches!(stable_fit.find_unstable_alternative(&records, choose), Ok(Some(_)));
        if !(may_be_unstable || is_resonant || zero > 0.0) {
            return Ok(None);
        }

        let unloaded = (zero > 0.0).then(|| self.fit_without_loads(process_rms, options)).flatten();
        let has_false_loads = unloaded.is_some();
        let Ok(mut general) = unloaded.map_or_else(|| fit_general(records, options), Ok) else {
            return options.monitor.check().map(|()| None);
        };
        (general.is_windowed, general.excluded) = (self.is_windowed, self.excluded.clone());
        general.symptoms.clone_from(&self.symptoms);
        general.symptoms.retain(|symptom| matches!(symptom, Symptom::Stuck { .. }));

        let ratio = general.fit.residual_rms / process_rms;
        let (is_accepted, is_needed) = if general.stable_rms.is_some() {
            (may_be_unstable, true)
        } else if has_false_loads {
            (true, true)
        } else {
            let max_ratio =
                if zero > 0.0 || is_resonant { MAX_EQUAL_RMS_RATIO } else { MAX_BETTER_RMS_RATIO };
            let needed_ratio =
                if is_resonant { MAX_BETTER_RMS_RATIO } else { MAX_BETTER_RMS_RATIO.powi(2) };
            let is_artefact = self.is_artefact(&general.fit.model, filter, zero);
            (ratio <= max_ratio && !is_artefact, ratio < needed_ratio)
        };
        let general = is_accepted.then(|| general.with_set(options)).transpose()?;
        Ok(general.filter(|general| is_needed || general.is_usable()))
    }

    /// Whether a general `model` may owe its fit to drift or to the inverse of a controller. A zero
    /// that is slower than the high-pass of `filter` absorbs drift, unless the process model has
    /// one too, with the time constant `process_zero`.
    fn is_artefact(&self, model: &TransferModel, filter: ErrorFilter, process_zero: f64) -> bool {
        let min_rate = filter.corners()[0].max(MIN_ZERO_RATE / self.records.max_row_count() as f64);
        let min_rate = min_rate.min(0.5 / process_zero);
        model.zeros(0).iter().any(|zero| (zero - 1.0).norm() < min_rate)
            || model.orders().nk()[0] == 0
                && feedback::may_be_fed_back(&self.records, 0)
                && self.symptoms.is_empty()
    }

    /// The fit of general orders with no high-pass and no load steps, if it comes close to the
    /// `filtered_rms` of this one. The fitted load steps then imitate slow dynamics of the rig.
    fn fit_without_loads(&self, filtered_rms: f64, options: &IdentifyOptions) -> Option<Self> {
        let is_chosen = options.load_times.is_none() && options.filter.is_none();
        if !is_chosen || self.has_warm_up() || self.get_load_times().is_empty() {
            return None;
        }
        let records = self.records.clone().with_filter(ErrorFilter::default());
        let records = records.without_nuisances(Nuisance::is_load_step);
        let general = fit_general(records, options).ok()?;
        (general.fit.residual_rms < MAX_UNFILTERED_RATIO * filtered_rms).then_some(general)
    }

    /// Whether the set is proved, and fixes the sign of the steady gain.
    fn is_usable(&self) -> bool {
        let set = self.set.as_ref().filter(|set| set.coverage == Coverage::Proved);
        set.is_some_and(|set| {
            Plants::around(&self.fit.model, &set.ellipsoid, &set.alternatives, 0)
                .is_ok_and(|it| it.have_one_sign())
        })
    }

    pub(super) fn enclose_general(
        &mut self,
        rms: f64,
        options: &IdentifyOptions,
    ) -> Result<Option<IdentifiedSet>> {
        // A prior bounds the rig's denominator only if its models can be the rig.
        let prior = options.prior.clone().filter(|prior| {
            self.fit.model.orders().places_in(prior.orders()).is_ok()
                && !(options.is_prior_stable_only && self.records.allows_unstable())
        });
        let set_options = SetOptions { prior, boxes: None, monitor: options.monitor.clone() };
        let enclose =
            if self.has_open_orders() { ModelSet::with_extra_term } else { ModelSet::new };
        let set = match enclose(&self.records, &self.fit, rms, &set_options) {
            Err(Error::OutputError(ModelError::BoundTooSmall { .. })) => return Ok(None),
            other => other?,
        };
        self.fit = set.fit.clone().with_unfiltered_figures(&self.records)?;
        let mut set = self.add_alternatives(set, rms, options)?;
        // The fit may be an alternative of the prior's. The bands tell whether they disagree.
        set.findings.retain(|it| !self.has_open_orders() || *it != Finding::FitOutsidePrior);
        Ok(Some(set))
    }

    /// Adds to `set` the models with other delays or one more lag that keep the bound `rms`.
    pub(super) fn add_alternatives(
        &self,
        set: ModelSet,
        rms: f64,
        options: &IdentifyOptions,
    ) -> Result<IdentifiedSet> {
        let ModelSet { ellipsoid, wider, coverage, boxes, findings, .. } = set;
        let IdentifyOptions { frequencies, monitor, .. } = options;
        let alternatives =
            Alternatives::search(&self.records, &self.fit.model, rms, frequencies, monitor)?;
        let is_much_better = |rms: f64| rms < MAX_BETTER_RMS_RATIO * self.fit.residual_rms;
        Ok(IdentifiedSet {
            ellipsoid,
            wider,
            envelope: None,
            process_class: None,
            coverage,
            box_count: boxes,
            findings,
            needs_alternatives: self.has_open_orders()
                || options.is_adaptive() && alternatives.min_rms.is_some_and(is_much_better),
            alternatives: alternatives.models,
            delay_ranges: alternatives.delays,
        })
    }
}
