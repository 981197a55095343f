//! The sections that both model structures share.

use tarex_core::bounds::Request;
use tarex_core::design::Designer;
use tarex_core::input::Signals;
use tarex_core::{Experiment, Limits, Matrix, Numbers, Objective, capacity, positive};
use tarex_sim::Rig;

use crate::config::capacity::ROUNDS;
use crate::config::channels::{Channel, Channels, count_listed};
use crate::config::data::SAMPLE_TIME_TOLERANCE;
use crate::config::error::{Error, Result};
use crate::config::limits::Amplitude;
use crate::config::pilot::{Doubt, select_driven};
use crate::config::sections::{FeedbackKind, Sections};

/// The seconds between steps if nothing states them.
const DEFAULT_SAMPLE_TIME: f64 = 1.0;

/// What the config has chosen already, so that no advice repeats it.
#[derive(Debug, Clone, Default)]
pub struct Circumstances {
    /// The prior is a set that was identified from a log.
    pub prior_is_identified: bool,
    /// The rms of each input in that log, in physical units; empty if it is not known.
    pub pilot_rms: Vec<f64>,
    /// Half the range and the rms of each output in that log, then of each driven input; likewise.
    pub pilot_amplitudes: Vec<[f64; 2]>,
    /// The middle of each driven input's range there, as an absolute value; likewise.
    pub pilot_middles: Vec<f64>,
    /// `limits.output` is stated, where it would default to the range in that log.
    pub overrides_pilot_output_limit: bool,
    /// Why that set is less firm than it looks.
    pub doubts_on_prior: Vec<Doubt>,
    /// The model is an output-error model.
    pub is_output_error: bool,
    /// The prior's model is given in continuous time.
    pub prior_is_continuous: bool,
    /// There is a `feedback` section.
    pub has_feedback: bool,
    /// Its gain is computed to stabilise the whole prior.
    pub feedback_is_robust: bool,
    /// The estimator is `scenario`.
    pub samples_prior: bool,
    /// `experiment.rounds` is above 1.
    pub has_rounds: bool,
    /// The objective is `accuracy`.
    pub seeks_accuracy: bool,
    /// The goal is on the controller, so its half-width differs by frequency.
    pub goal_is_control: bool,
    /// An offset is fitted.
    pub fits_offset: bool,
    /// `experiment.sample_time`.
    pub experiment_sample_time: Option<f64>,
    /// `experiment.steps`.
    pub experiment_steps: Option<usize>,
    /// The share by which the sample time is open, since only the pilot's stamps gave it.
    pub sample_time_uncertainty: Option<f64>,
}

/// Sections with their sample time settled.
#[derive(Clone, Copy)]
pub struct Resolver<'a> {
    pub sections: &'a Sections,
    /// The prior's, since its model holds for no other; else the experiment's; else the data's.
    pub sample_time: Option<f64>,
    /// The share by which that is open, if only the stamps of a log gave it.
    pub sample_time_uncertainty: Option<f64>,
}

impl<'a> Resolver<'a> {
    pub fn new(sections: &'a Sections) -> Result<Self> {
        let checked = |key, time: Option<f64>| time.map(|time| positive(key, time)).transpose();
        let own = checked("experiment.sample_time", sections.experiment.sample_time)?;
        let priors = sections.prior.as_ref().and_then(|prior| prior.sample_time);
        let resolver = Self {
            sections,
            sample_time: checked("prior.sample_time", priors)?.or(own),
            sample_time_uncertainty: sections
                .pilot
                .as_ref()
                .and_then(|pilot| pilot.estimate.sample_time_uncertainty),
        };
        if let (Some(own), Some(priors)) = (own, priors)
            && resolver.contradicts(own)
        {
            let message = format!(
                "is {own} s, but the prior holds for a sample time of {priors} s; use that, or \
                 identify the prior at this rate"
            );
            return Err(Error::at_key("experiment.sample_time", message));
        }
        Ok(resolver)
    }

    /// Whether `sample_time` is too far from the stated one to be the same.
    pub fn contradicts(&self, sample_time: f64) -> bool {
        self.sample_time.is_some_and(|own| (sample_time / own - 1.0).abs() > SAMPLE_TIME_TOLERANCE)
    }

    /// Takes the sample time of the data, unless the config states one.
    pub fn or_sampled_at(self, measured: Option<f64>) -> Self {
        Self { sample_time: self.sample_time.or(measured), ..self }
    }

    pub fn seconds(&self) -> f64 {
        self.sample_time.unwrap_or(DEFAULT_SAMPLE_TIME)
    }

    pub fn circumstances(&self) -> Circumstances {
        let sections = self.sections;
        let feedback = sections.feedback.as_ref();
        let pilot = sections.pilot.clone().unwrap_or_default();
        let inputs = sections.inputs.as_deref().unwrap_or(&pilot.inputs);
        let pilot_amplitudes = pilot.list_amplitudes(inputs);
        let output_limit = sections.limits.as_ref().and_then(|limits| limits.output.as_ref());
        Circumstances {
            prior_is_identified: sections.pilot.is_some(),
            pilot_rms: select_driven(pilot.estimate.input_rms.clone(), inputs),
            pilot_middles: pilot.list_middles(inputs),
            overrides_pilot_output_limit: !pilot_amplitudes.is_empty()
                && matches!(output_limit, Some(Amplitude::Given(_))),
            pilot_amplitudes,
            doubts_on_prior: pilot.doubts,
            is_output_error: sections.is_output_error(),
            prior_is_continuous: sections.prior.as_ref().is_some_and(|prior| prior.continuous),
            has_feedback: feedback.is_some(),
            feedback_is_robust: feedback.is_some_and(|it| it.kind == FeedbackKind::Robust),
            samples_prior: sections.samples_prior(),
            has_rounds: sections.experiment.rounds.is_some_and(|rounds| rounds > 1),
            seeks_accuracy: sections.objective == Objective::Accuracy,
            goal_is_control: sections.goal.as_ref().is_some_and(|goal| goal.control.is_some()),
            fits_offset: sections.offset(),
            experiment_sample_time: sections.experiment.sample_time,
            experiment_steps: sections.experiment.steps,
            sample_time_uncertainty: self.sample_time_uncertainty,
        }
    }

    /// The parts that design, with those of their settings checked that need no problem.
    pub(super) fn designer(&self) -> Result<Designer<'a>> {
        let Sections { method, input, bounds, solver, .. } = self.sections;
        solver.check()?;
        bounds.check(Request::Certifier { limits_states: false })?;
        Ok(Designer::new(&**method, &**input, &**bounds, &**solver))
    }

    pub fn rounds(&self) -> Result<usize> {
        let rounds = self.sections.experiment.rounds.unwrap_or(1);
        Ok(capacity::check("experiment.rounds", "rounds", rounds, ROUNDS)?)
    }

    pub(super) fn experiment(&self) -> Result<Experiment> {
        let example = "experiment: {steps: 100, sample_time: 0.1}";
        let steps = self.sections.experiment.steps;
        self.experiment_of(steps.ok_or_else(|| Error::missing("experiment.steps", example))?)
    }

    pub(super) fn experiment_of(&self, steps: usize) -> Result<Experiment> {
        Ok(Experiment::new(steps, self.seconds())?)
    }

    pub(super) fn physical_rig(&self) -> Result<Rig<'a>> {
        let example = "plant: {type: linear, A: [[0.9]], B: [[0.5]]}";
        let plant = self.sections.plant().ok_or_else(|| Error::missing("plant", example))?;
        Ok(Rig::new(plant, self.seconds())?)
    }

    pub(super) fn limits(&self, channels: &Channels) -> Result<Limits> {
        let mut limits = Limits::default();
        let Some(section) = &self.sections.limits else { return Ok(limits) };
        let amplitude = |key, limit, of| scaled(key, &Amplitude::numbers(key, limit)?, of);
        limits.input = amplitude("limits.input", &section.input, &channels.inputs)?;
        limits.input_rate = scaled("limits.input_rate", &section.input_rate, &channels.inputs)?;
        limits.state = scaled("limits.state", &section.state, &channels.measured)?;
        limits.output = amplitude("limits.output", &section.output, &channels.measured)?;
        limits.start_at_zero = section.start_at_zero;
        limits.end_at_zero = section.end_at_zero;
        Ok(limits)
    }

    /// The number of inputs where no model gives it.
    pub(super) fn listed_inputs(&self) -> Result<usize> {
        let sections = self.sections;
        let family = serde_json::to_value(&sections.input).unwrap_or_default();
        let amplitudes = family["amplitude"].as_array().map(Vec::len);
        let count =
            count_listed(&sections.inputs, &sections.data().inputs).or(amplitudes).unwrap_or(1);
        Ok(capacity::check("inputs", "inputs", count, capacity::INPUTS)?)
    }

    /// The input family's one signal, if it has an amplitude and so needs no design.
    pub(super) fn waveform(
        &self,
        channels: &Channels,
        experiment: &Experiment,
        limits: &Limits,
    ) -> Result<Option<Matrix>> {
        let signals = self.sections.input.signals(experiment, channels.inputs.len())?;
        match signals.in_scaled_units(&channels.input_scales()).within(limits, experiment.steps) {
            Signals::Fixed(signal) => Ok(Some(signal)),
            _ => Ok(None),
        }
    }
}

/// One positive bound for each channel, in scaled units.
pub(super) fn scaled(
    key: &str,
    bounds: &Option<Numbers>,
    channels: &[Channel],
) -> Result<Option<Vec<f64>>> {
    let Some(bounds) = bounds else { return Ok(None) };
    let each = bounds.each(key, channels.len(), "channel")?.into_iter().zip(channels);
    let scaled = each.map(|(bound, channel)| Ok(positive(key, bound)? / channel.scale));
    scaled.collect::<Result<_>>().map(Some)
}

/// A guarantee for a loop around a model without its dead time would be false of the rig.
pub fn refuse_removed_delay(sections: &Sections) -> Result<()> {
    let (key, cause) = match &sections.pilot {
        _ if sections.data().has_delay() => ("data.delay", "takes"),
        Some(pilot) if pilot.lacks_delay() => (
            "prior.from",
            "was fitted with `data.delay`, \
                                                which takes",
        ),
        _ => return Ok(()),
    };
    let remedy = match sections.is_output_error() {
        true => "fit without that key, and let the data find the delay or state it in `model.nk`",
        false => {
            "remove `controller` and `feedback`, or get a PID from `tarex tune`, which fits the \
             delay. If only the logger is late, shift those columns in the log"
        }
    };
    let message =
        format!("{cause} the delay out of the model, but a loop has that delay; {remedy}");
    Err(Error::at_key(key, message))
}
