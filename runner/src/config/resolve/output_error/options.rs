//! The error filter that a signal is planned for, and the options of a fit.

use tarex_core::disturbance::ErrorBound;
use tarex_core::output_error::{ErrorFilter, IdentifyOptions};

use super::fitting::build_filter;
use super::jobs::IdentifyJob;
use crate::config::error::Result;

impl IdentifyJob<'_> {
    /// The band of the fit behind the prior, if the bound follows that fit's residual.
    fn get_prior_band(&self, output: usize) -> Option<[f64; 2]> {
        let follows_residual = matches!(self.bound, Some(ErrorBound::TimesResidual(_)));
        self.prior.as_ref().filter(|_| follows_residual)?[output].error_band_hz
    }

    /// The band within which a signal is planned for; `None` for all frequencies.
    pub fn get_planned_band(&self, output: usize) -> Option<[f64; 2]> {
        self.fitting
            .band_hz
            .or(self.get_prior_band(output))
            .filter(|&band| band != [0.0, f64::INFINITY])
    }

    /// The filter on each output's error that a signal is planned for.
    pub fn get_planned_filters(&self, sample_time: f64) -> Result<Vec<ErrorFilter>> {
        let get_filter = |output| {
            self.get_planned_band(output)
                .map_or(Ok(ErrorFilter::default()), |band| build_filter(band, sample_time))
        };
        (0..self.channels.measured.len()).map(get_filter).collect()
    }

    /// The options of the fit of one `output`.
    pub fn get_identify_options(&self, output: usize, sample_time: f64) -> Result<IdentifyOptions> {
        let (settings, prior) = (&self.fitting, self.prior.as_ref().map(|priors| &priors[output]));
        let mut options = IdentifyOptions::default();
        options.orders = self.orders[output].clone();
        options.form = settings.form;
        options.stable = self.stable;
        match &self.bound {
            Some(ErrorBound::TimesResidual(factor)) => options.times_residual = Some(*factor),
            bound => options.rms = bound.as_ref().and_then(|bound| bound.rms(output, None)),
        }
        // A later log keeps the band that its signal was planned for, unless that lets drift in.
        let band_hz = settings.band_hz.or(self.get_prior_band(output).filter(|band| band[0] > 0.0));
        options.filter = match settings.keeps_planned_band {
            true => Some(self.get_planned_filters(sample_time)?[output]),
            false => band_hz.map(|band| build_filter(band, sample_time)).transpose()?,
        };
        let to_samples = |time: &f64| (time - settings.window_start) / sample_time;
        options.load_times =
            settings.load_times.as_ref().map(|times| times.iter().map(to_samples).collect());
        options.at_rest = settings.at_rest;
        options.inputs_before.clone_from(&settings.inputs_before);
        options.separate_offsets = settings.offset_per_log;
        prior.map(|prior| options.set_prior(prior)).transpose()?;
        let goal = self.goal.as_ref().or(self.for_control.as_ref());
        options.frequencies = goal
            .iter()
            .flat_map(|goal| &goal.frequencies_hz)
            .map(|hertz| hertz * sample_time)
            .collect();
        Ok(options)
    }
}
