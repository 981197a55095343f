//! The identified model of one output, with its posterior set and the evidence against that set.

use std::f64::consts::TAU;
use std::ops::Deref;

use super::evidence::{is_only_noise, least_rms_within};
use crate::output_error::{
    Bands, Coverage, ErrorMetric, Fit, Identification, IdentifiedSet, LogSet, Nuisance,
    OutputPrior, Posterior, Prior, Records, Spectrum, Symptom, TransferModel,
};
use crate::progress::Monitor;
use crate::{Complex, Result};

/// A time constant of at least this fraction of the longest record may be an integrator.
const MIN_INTEGRATOR_FRACTION: f64 = 1.0 / 3.0;
/// A gain of at most this multiple of the smallest that stands out from the error is no effect.
const MIN_EFFECT_RATIO: f64 = 1.5;
/// The multiple of the bound up to which the rms of a validation log can differ by chance.
const MAX_CHANCE_MULTIPLE: f64 = 1.1;
/// The multiple of the bound beyond which a validation log is never only noisier.
const MAX_NOISE_MULTIPLE: f64 = 2.0;
/// An alternative model is outside the band beyond this many half-widths from the best fit.
const MIN_OUTLIER_DISTANCE: f64 = 1.01;

/// An [`Identification`], combined with what earlier logs and validation logs show.
#[derive(Debug, Clone)]
pub struct OutputModel {
    identification: Identification,
    /// In seconds.
    pub sample_time: f64,
    /// The relative uncertainty of the sample time, by which the bands are widened.
    pub sample_time_uncertainty: Option<f64>,
    /// The response that the records show without a model.
    pub spectrum: Spectrum,
    /// `None` without a bound, if no model keeps the bound, or if the set is withdrawn.
    pub posterior: Option<Posterior>,
    /// The input and the frequency at which the bands of these records and of the prior are
    /// disjoint.
    pub contradiction: Option<(usize, f64)>,
    /// Whether the records show dynamics that the prior's equations lack.
    pub has_incomplete_equations: bool,
    /// Set if no model of the set keeps the bound on the validation records.
    pub validation: Option<FailedValidation>,
}

/// The result of validation records on which no model of the set keeps the bound.
#[derive(Debug, Clone, Copy)]
pub struct FailedValidation {
    /// The smallest rms that was found, as a multiple of the bound.
    pub multiple: f64,
    /// False if those records are only noisier: no larger model does significantly better.
    pub refutes: bool,
}

/// An alternative model that fits the records, and lies outside the band of the stated orders.
#[derive(Debug, Clone, Copy)]
pub struct Outlier {
    /// The index of the input.
    pub input: usize,
    /// Where it is farthest outside.
    pub frequency_hz: f64,
    /// Its distance from the best fit there, as a fraction of the gain.
    pub distance: f64,
    /// The half-width of the band there.
    pub half_width: f64,
}

impl Deref for OutputModel {
    type Target = Identification;

    fn deref(&self) -> &Identification {
        &self.identification
    }
}

impl OutputModel {
    /// Intersects the identified set with `prior`, where that is valid. If the orders are those of
    /// equations, the set is not widened by alternative models.
    pub fn new(
        identification: Identification,
        prior: Option<&OutputPrior>,
        has_equations: bool,
        metric: ErrorMetric,
    ) -> Result<Self> {
        let needs_alternatives =
            identification.set.as_ref().is_some_and(|it| it.needs_alternatives);
        let mut model = Self {
            spectrum: Spectrum::new(&identification.records, &identification.fit.model)?,
            has_incomplete_equations: has_equations
                && needs_alternatives
                && !identification.has_open_orders(),
            sample_time: metric.sample_time,
            sample_time_uncertainty: None,
            posterior: None,
            contradiction: None,
            validation: None,
            identification,
        };
        let Some(set) = &model.identification.set else { return Ok(model) };
        let known = model.to_prior(set, prior, needs_alternatives && !has_equations)?;
        let mut posterior = Posterior { known, coverage: set.coverage, keeps_prior: false };
        if let Some(prior) = prior {
            // Whether the sets of `prior` hold the rig if it is of the class that this log shows.
            let orders = model.fit.model.orders();
            let has_same_assumptions = model.resonances.is_empty()
                && !(model.records.allows_unstable() && prior.is_stable_only())
                && prior.logs.iter().all(|log| log.includes_class(orders, set.process_class));
            model.contradiction =
                posterior.known.find_contradiction(prior, has_same_assumptions, metric)?;
            let have_open_orders = !posterior.known.logs.is_empty() && !prior.logs.is_empty();
            if has_same_assumptions && have_open_orders && model.contradiction.is_none() {
                posterior = posterior.intersect(prior, metric)?;
            }
        }
        Ok(Self { posterior: Some(posterior), ..model })
    }

    /// Converts the `set` of these records alone.
    fn to_prior(
        &self,
        set: &IdentifiedSet,
        prior: Option<&OutputPrior>,
        includes_alternatives: bool,
    ) -> Result<OutputPrior> {
        let (model, mut logs) = (&self.fit.model, Vec::new());
        if includes_alternatives {
            // A resonance that an earlier log showed stays, unless this log excites its frequency.
            let is_excited = |angle: f64| {
                self.spectrum.excited[0]
                    .is_some_and(|[low, high]| (low..=high).contains(&(angle / TAU)))
            };
            let earlier = prior.iter().flat_map(|prior| &prior.logs);
            let resonant = earlier.flat_map(LogSet::list_resonant_alternatives);
            let unseen = resonant.filter(|&(_, angle)| !is_excited(angle)).map(|(model, _)| model);
            let (orders, ellipsoid) = (set.wider.clone())
                .unwrap_or_else(|| (model.orders().clone(), set.ellipsoid.clone()));
            logs.push(LogSet {
                model: model.padded_to(&orders)?,
                ellipsoid,
                is_proved: set.coverage != Coverage::Searched,
                alternatives: set.alternatives.iter().chain(unseen).cloned().collect(),
                envelope: set.envelope.clone(),
            });
        }
        Ok(OutputPrior {
            models: Prior::from_ellipsoid(model.clone(), set.ellipsoid.clone())?,
            residual_rms: Some(self.fit.residual_rms),
            alternatives: Some(set.alternatives.clone()),
            allows_unstable: self.records.allows_unstable(),
            excited_hz: self.get_excited_hz(),
            error_band_hz: self.get_error_band_hz(),
            logs,
        })
    }

    /// Checks the set against validation `records`, and returns them with the filter and the
    /// nuisance terms of the fit.
    pub fn validate(&mut self, records: Records, monitor: &Monitor) -> Result<Records> {
        let offsets = Some(Nuisance::RecordOffsets).filter(|&it| self.records.has_nuisance(it));
        let records = records
            .with_unstable(self.records.allows_unstable())
            .with_filter(self.records.filter())
            .with_nuisances(offsets);
        let get_rms = |model| records.get_residual_rms(model).unwrap_or(f64::INFINITY);
        if let Some((posterior, bound)) = self.posterior.as_ref().zip(self.rms)
            && get_rms(self.nominal()) > bound
        {
            let widest = posterior.known.widest()?;
            let within =
                widest.ellipsoid().map(|it| least_rms_within(it, widest.nominal(), &records));
            let within = within.transpose()?.unwrap_or(f64::INFINITY);
            let min_rms =
                posterior.known.get_alternatives().iter().map(get_rms).fold(within, f64::min);
            let multiple = min_rms / bound;
            let refutes = multiple > MAX_NOISE_MULTIPLE
                || multiple > MAX_CHANCE_MULTIPLE
                    && !is_only_noise(&records, self.nominal().orders(), min_rms, monitor);
            self.validation = (multiple > 1.0).then_some(FailedValidation { multiple, refutes });
        }
        Ok(records)
    }

    /// Whether the evidence rules out a guarantee. Feedback does so even without a set.
    pub fn is_refuted(&self) -> bool {
        let is_refutation = |symptom: &Symptom| {
            self.posterior.is_some() || matches!(symptom, Symptom::OnlyFeedback { .. })
        };
        self.symptoms.iter().any(is_refutation)
            || self.contradiction.is_some()
            || self.has_incomplete_equations
            || self.validation.is_some_and(|validation| validation.refutes)
    }

    /// Returns the best fit alone, without a set.
    pub fn withdraw_set(mut self) -> Self {
        (self.posterior, self.identification.set) = (None, None);
        self
    }

    /// With stated orders, returns the alternative model that is farthest outside the band.
    pub fn find_outlier(&self, metric: ErrorMetric) -> Result<Option<Outlier>> {
        let known = self.posterior.as_ref().map(|posterior| &posterior.known);
        let Some(known) = known.filter(|known| known.logs.is_empty()) else {
            return Ok(None);
        };
        let (bands, frequencies_hz) =
            (known.to_bands(self.sample_time)?, &metric.goal.frequencies_hz);
        let wider = bands.clone().with_rivals(known.alternatives.as_deref().unwrap_or_default())?;
        let (mut max_ratio, mut outlier) = (MIN_OUTLIER_DISTANCE, None);
        for &input in metric.inputs {
            let half_widths = bands.response_error(input, frequencies_hz)?.into_iter();
            let errors = half_widths.zip(wider.response_error(input, frequencies_hz)?);
            for ((half_width, distance), &frequency_hz) in errors.zip(frequencies_hz) {
                if half_width < 1.0 && distance / half_width > max_ratio {
                    max_ratio = distance / half_width;
                    outlier = Some(Outlier { input, frequency_hz, distance, half_width });
                }
            }
        }
        Ok(outlier)
    }

    /// Whether this is the only log, and the effect of its input does not stand out from the error.
    pub(crate) fn shows_no_effect(&self) -> bool {
        self.posterior.as_ref().is_some_and(|it| !it.keeps_prior && it.known.logs.len() == 1)
            && self.get_effect_ratio().is_some_and(|ratio| ratio <= MIN_EFFECT_RATIO)
    }

    /// Returns the model that the bands lie around.
    pub fn nominal(&self) -> &TransferModel {
        self.posterior.as_ref().map_or(&self.fit.model, |it| it.known.models.nominal())
    }

    /// Returns the bands, which are unbounded without a set.
    pub fn to_bands(&self) -> Result<Bands> {
        let bands = match &self.posterior {
            Some(posterior) => posterior.known.to_bands(self.sample_time)?,
            None => Bands::of_model(&self.fit.model, self.sample_time)?,
        };
        let bands = bands.with_unstable(self.records.allows_unstable());
        self.sample_time_uncertainty
            .into_iter()
            .try_fold(bands, Bands::with_sample_time_uncertainty)
    }

    /// Returns the band within which the error is bounded; `None` for all frequencies.
    pub fn get_error_band_hz(&self) -> Option<[f64; 2]> {
        let filter = Some(self.records.filter()).filter(|filter| !filter.is_identity())?;
        Some(filter.corners().map(|angle| angle / (TAU * self.sample_time)))
    }

    /// Returns the band in which the records excite each input.
    pub fn get_excited_hz(&self) -> Vec<Option<[f64; 2]>> {
        let to_hertz = |band: [f64; 2]| band.map(|cycles| cycles / self.sample_time);
        self.spectrum.excited.iter().map(|band| band.map(to_hertz)).collect()
    }

    /// Of several poles that are too slow to locate and that the `bands` allow to be at 1, returns
    /// how many are integrators, and how many are cancelled by zeros and only absorb a drift.
    pub fn count_repeated_integrators(&self, bands: &Bands) -> [usize; 2] {
        if let Some(count) = self.count_integrators() {
            return [if count > 1 { count } else { 0 }, 0];
        }
        let (model, rows) = (self.nominal(), self.records.max_row_count() as f64);
        let count_slow = |roots: Vec<Complex>| {
            roots.iter().filter(|root| root.ln().norm() * rows < Fit::PARTED).count()
        };
        let mut counts = 2..=count_slow(model.poles());
        let count = counts.rfind(|&count| bands.holds_integrators(count)).unwrap_or(0);
        let zeros = (0..model.orders().inputs()).map(|input| count_slow(model.zeros(input))).min();
        let cancelled = zeros.unwrap_or(0).min(count.saturating_sub(2));
        [count - cancelled, cancelled]
    }
}

impl Identification {
    /// Whether the slowest lag of `model` is too long for the records to tell from an integrator.
    pub fn may_integrate(&self, model: &TransferModel) -> bool {
        let (slowest, rows) = (model.poles()[0], self.records.max_row_count() as f64);
        slowest.im == 0.0 && slowest.re.ln().abs() * MIN_INTEGRATOR_FRACTION * rows < 1.0
    }
}
