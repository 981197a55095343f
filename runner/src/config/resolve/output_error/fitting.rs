//! The settings of a fit: the class of models, the band of the error, and the nuisance regressors.

use std::f64::consts::TAU;

use tarex_core::disturbance::{ErrorBand, NamedBand};
use tarex_core::output_error::{ErrorFilter, ModelForm};

use super::parts;
use crate::config::channels::Channels;
use crate::config::data::LoadSteps;
use crate::config::error::{Error, Result};
use crate::config::resolve::Resolver;

/// `None` leaves a choice to the data.
#[derive(Clone)]
pub struct FitSettings {
    pub form: Option<ModelForm>,
    pub band_hz: Option<[f64; 2]>,
    /// In seconds from the first stamp.
    pub(super) load_times: Option<Vec<f64>>,
    pub at_rest: Option<bool>,
    /// The inputs' deviations while the rig rested before each log.
    pub inputs_before: Option<Vec<f64>>,
    pub(super) offset_per_log: Option<bool>,
    /// The seconds from the first stamp to the first row that is used.
    pub window_start: f64,
    /// Whether the log is that of a signal which was judged for the planned band.
    pub keeps_planned_band: bool,
}

impl FitSettings {
    pub fn new(resolver: &Resolver, channels: &Channels) -> Result<Self> {
        let (sections, data) = (resolver.sections, resolver.sections.data());
        let bound = sections.disturbance.as_ref().and_then(|model| model.output_bound());
        let band_hz = match bound.and_then(|bound| bound.band_hz) {
            Some(ErrorBand::Corners(corners)) => Some(corners),
            Some(ErrorBand::Named(NamedBand::All)) => Some([0.0, f64::INFINITY]),
            Some(_) if bound.is_some_and(|bound| bound.rms.is_some()) => {
                let message = "cannot be `auto` beside a stated `rms`, whose meaning would then \
                               depend on the log; give the band [low, high] that the rms is for, \
                               or remove `band_hz`";
                return Err(Error::at_key("disturbance.band_hz", message));
            }
            _ => None,
        };
        let load_times = match data.load_steps.clone() {
            Some(LoadSteps::Times(times)) => Some(times),
            _ => None,
        };
        let settings = Self {
            form: sections.model.as_ref().and_then(|model| model.form),
            at_rest: data.at_rest.as_ref().and_then(|switch| switch.stated()),
            inputs_before: parts::input_before(sections, channels)?,
            offset_per_log: data.offset_per_log.as_ref().and_then(|switch| switch.stated()),
            window_start: data.options(None)?.window.start.unwrap_or(0.0),
            keeps_planned_band: false,
            band_hz,
            load_times,
        };
        settings.check(resolver, channels).map(|()| settings)
    }

    fn check(&self, resolver: &Resolver, channels: &Channels) -> Result<()> {
        let filter = self
            .band_hz
            .filter(|_| resolver.sample_time.is_some())
            .map(|band| build_filter(band, resolver.seconds()));
        filter.transpose()?;
        if self.load_times.iter().flatten().any(|time| !(0.0..f64::INFINITY).contains(time)) {
            return Err(Error::at_key(
                "data.load_steps",
                "must list times of 0 or more, in seconds from the first stamp",
            ));
        }
        if self.at_rest == Some(false) && self.inputs_before.is_some() {
            return Err(Error::at_key(
                "data.at_rest",
                "is false, but `data.input_before` states a rest; keep one",
            ));
        }
        if resolver.sections.data().setpoint.is_some() && channels.all().count() > 2 {
            return Err(Error::at_key(
                "data.setpoint",
                "is for one loop; keep one input and one output",
            ));
        }
        let unsupported = [
            ("model.form", self.form.is_some()),
            ("disturbance.band_hz", self.band_hz.is_some_and(|band| band != [0.0, f64::INFINITY])),
            ("data.load_steps", self.load_times.as_ref().is_some_and(|times| !times.is_empty())),
            ("data.offset_per_log", self.offset_per_log == Some(true)),
            ("data.setpoint", resolver.sections.data().setpoint.is_some()),
        ];
        let has_parameters =
            resolver.sections.prior.as_ref().is_some_and(|prior| prior.parameters.is_some());
        match unsupported.into_iter().find(|&(_, is_given)| is_given && has_parameters) {
            Some((key, _)) => {
                Err(Error::at_key(key, "does not apply to `prior.parameters`; remove it"))
            }
            None => Ok(()),
        }
    }
}

pub(super) fn build_filter(band_hz: [f64; 2], sample_time: f64) -> Result<ErrorFilter> {
    Ok(ErrorFilter::new(band_hz.map(|hertz| TAU * hertz * sample_time))?)
}
