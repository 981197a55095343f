//! What is known of one output's model, from stated ranges or from the sets of earlier logs.

use crate::Result;
use crate::output_error::{
    Bands, Ellipsoid, Orders, Plants, Prior, ProcessClass, ResponseEnvelope, Sensor, TransferModel,
};

/// A pair of poles with less damping than this is a resonance.
const MAX_RESONANT_DAMPING: f64 = 0.1;

/// The models that may be one output's rig, in physical units.
#[derive(Debug, Clone)]
pub struct OutputPrior {
    /// In the orders that were stated or chosen.
    pub models: Prior,
    /// The rms that the fit behind it left.
    pub residual_rms: Option<f64>,
    /// Empty if the orders were stated. Else the rig is in each, and the first has the nominal
    /// model.
    pub logs: Vec<LogSet>,
    /// Without `logs`: the models of other orders or delays that a controller has to cover too.
    /// `None` if the prior comes from a result that does not record them.
    pub alternatives: Option<Vec<TransferModel>>,
    /// For each input, the frequencies between which the last log shows it. Empty without a log.
    pub excited_hz: Vec<Option<[f64; 2]>>,
    /// Whether the rig may be unstable.
    pub allows_unstable: bool,
    /// The band within which `residual_rms` was measured; `None` for all frequencies.
    pub error_band_hz: Option<[f64; 2]>,
}

/// The models that one log leaves if the orders are open.
#[derive(Debug, Clone)]
pub struct LogSet {
    /// The best fit, in the orders of the ellipsoid.
    pub model: TransferModel,
    /// Contains the models of those orders that fit.
    pub ellipsoid: Ellipsoid,
    /// Whether that is proved.
    pub is_proved: bool,
    /// The alternative models, of other orders or delays, that fit too.
    pub alternatives: Vec<TransferModel>,
    /// For process models, it takes the place of the ellipsoid in bands and in loops.
    pub envelope: Option<ResponseEnvelope>,
}

impl LogSet {
    /// The bands over the set and its alternative models.
    pub fn bands(&self, sample_time: f64) -> Result<Bands> {
        let bands = Bands::new(&self.model, &self.ellipsoid, sample_time)?;
        bands.with_envelope(self.envelope.clone()).with_rivals(&self.alternatives)
    }

    /// For a proved set of process models, their class.
    pub(crate) fn get_process_class(&self) -> Option<ProcessClass> {
        self.envelope.as_ref().map(ResponseEnvelope::class)
    }

    /// Whether this set's class of models contains that of another fit with these `orders` and this
    /// `process_class`. Only then does it hold the rig under that fit's assumptions.
    pub(crate) fn includes_class(
        &self,
        orders: &Orders,
        process_class: Option<ProcessClass>,
    ) -> bool {
        let own = self.model.orders();
        match [self.get_process_class(), process_class] {
            [Some(own), Some(other)] => {
                let has_zero = [0, 1].map(|end| own.zero[end] != 0.0 || other.zero[end] == 0.0);
                has_zero == [true; 2] && own.min_damping <= other.min_damping
            }
            [None, None] => {
                own.na() >= orders.na() && own.nb().iter().zip(orders.nb()).all(|(x, y)| x >= y)
            }
            _ => false,
        }
    }

    /// The alternatives that stand for a resonance which the model lacks, each with that
    /// resonance's frequency in radians per sample.
    pub(crate) fn list_resonant_alternatives(&self) -> impl Iterator<Item = (&TransferModel, f64)> {
        let has_added_pair =
            |model: &&TransferModel| model.orders().na() >= self.model.orders().na() + 2;
        self.alternatives.iter().filter(has_added_pair).filter_map(|model| {
            let roots = model.poles().into_iter().map(|pole| pole.ln());
            let mut resonant = roots.filter(|root| -root.re < MAX_RESONANT_DAMPING * root.im);
            Some((model, resonant.next()?.im))
        })
    }

    /// The models from `input` that a loop has to be proved for.
    pub(crate) fn to_plants(&self, input: usize) -> Result<Plants> {
        match &self.envelope {
            Some(envelope) => Plants::from_envelope(&self.model, envelope, &self.alternatives),
            None => Plants::new(&self.prior()?, &self.alternatives, input),
        }
    }

    /// The ellipsoid as a prior.
    pub fn prior(&self) -> Result<Prior> {
        Prior::from_ellipsoid(self.model.clone(), self.ellipsoid.clone())
    }

    fn of_inputs(&self, inputs: &[usize]) -> Result<Self> {
        let prior = self.prior()?.of_inputs(inputs)?;
        Ok(Self {
            model: prior.nominal().clone(),
            ellipsoid: prior.ellipsoid().unwrap_or(&self.ellipsoid).clone(),
            is_proved: self.is_proved,
            envelope: self.envelope.clone(),
            alternatives: self
                .alternatives
                .iter()
                .map(|it| it.of_inputs(inputs))
                .collect::<Result<_>>()?,
        })
    }
}

impl OutputPrior {
    /// The models that a proof is about. With open orders they have the extra term.
    pub fn widest(&self) -> Result<Prior> {
        self.logs.first().map_or(Ok(self.models.clone()), LogSet::prior)
    }

    /// Keeps the sets of `logs` that contain the rig if the first does. Results of earlier releases
    /// may have sets of a smaller class.
    pub fn retain_consistent_logs(&mut self) {
        let Some(first) = self.logs.first().cloned() else { return };
        let (orders, class) = (self.models.orders(), first.get_process_class());
        self.logs.retain(|log| log.includes_class(orders, class) || log.model == first.model);
    }

    /// The models that a signal has to tell apart, with the error bound `rms`, in units of
    /// `output_scale` and `input_scales`. They have at least `extra_terms` more numerator terms
    /// than the nominal model, and at least one with open orders.
    pub fn to_sensor(
        &self,
        extra_terms: usize,
        rms: f64,
        output_scale: f64,
        input_scales: &[f64],
    ) -> Result<Sensor> {
        let mut prior = self.widest()?;
        let add_term = |orders: &Orders| orders.with_extra_term().ok();
        let wider = std::iter::successors(add_term(self.models.orders()), add_term);
        let widest = wider.take(extra_terms.max(usize::from(!self.logs.is_empty()))).last();
        if let Some(orders) = widest.filter(|orders| orders != prior.orders()) {
            prior = prior.padded_to(&orders)?;
        }
        let mut sensor = Sensor::new(prior.scaled(output_scale, input_scales)?, rms);
        for model in self.get_alternatives() {
            sensor.rivals.push(model.scaled(output_scale, input_scales)?);
        }
        Ok(sensor)
    }

    /// Whether it comes from a fit that assumed a stable rig.
    pub(crate) fn is_stable_only(&self) -> bool {
        self.residual_rms.is_some() && !self.allows_unstable
    }

    /// Whether it is a set of process models.
    pub fn is_process(&self) -> bool {
        self.logs.first().is_some_and(|log| log.envelope.is_some())
    }

    /// The orders of the [widest](Self::widest) models.
    pub fn orders(&self) -> &Orders {
        self.logs.first().map_or(self.models.orders(), |first| first.model.orders())
    }

    /// The alternative models of the first log.
    pub fn get_alternatives(&self) -> &[TransferModel] {
        self.logs.first().map_or(&[], |first| &first.alternatives)
    }

    /// The intersection of the bands of all logs; `None` for a prior with ranges.
    pub fn bands(&self, sample_time: f64) -> Result<Option<Bands>> {
        let Some((first, earlier)) = self.logs.split_first() else {
            let own = |set| Bands::new(self.models.nominal(), set, sample_time);
            return self.models.ellipsoid().map(own).transpose();
        };
        let narrowed = |bands: Bands, other: &LogSet| bands.within(other.bands(sample_time)?);
        earlier.iter().try_fold(first.bands(sample_time)?, narrowed).map(Some)
    }

    /// The prior for the response to these `inputs`, while the others are constant.
    pub fn of_inputs(&self, inputs: &[usize]) -> Result<Self> {
        Ok(Self {
            models: self.models.of_inputs(inputs)?,
            residual_rms: self.residual_rms,
            alternatives: (self.alternatives.as_ref())
                .map(|models| models.iter().map(|model| model.of_inputs(inputs)).collect())
                .transpose()?,
            allows_unstable: self.allows_unstable,
            error_band_hz: self.error_band_hz,
            excited_hz: inputs.iter().filter_map(|&at| self.excited_hz.get(at).copied()).collect(),
            logs: self.logs.iter().map(|log| log.of_inputs(inputs)).collect::<Result<_>>()?,
        })
    }
}
