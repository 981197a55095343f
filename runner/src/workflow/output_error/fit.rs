//! From the records of all outputs to their models and sets.

use std::f64::consts::TAU;

use tarex_core::log_space;
use tarex_core::output_error::{
    self as core, Equations, ErrorMetric, Goal, Identification, IdentifyOptions, OutputModel,
    Records,
};
use tarex_core::progress::Stage;

use crate::config::resolve::output_error::IdentifyJob;
use crate::workflow::context::Context;
use crate::workflow::error::{Error, Result};
use crate::workflow::result::ParameterIntervals;

/// Without a goal, the reported band, as multiples of the slowest pole's frequency.
const DEFAULT_BAND: [f64; 2] = [0.1, 3.0];
/// For process models, the crossover counts as at most this many radians per sample.
const MAX_PROCESS_ANGLE: f64 = 1.0;
const DEFAULT_POINT_COUNT: usize = 20;
/// With `goal.control`, the band spans the half-widths up to this multiple of the smallest.
const MAX_HALF_WIDTH_RATIO: f64 = 3.0;

/// The models of all outputs.
pub struct Fits {
    pub models: Vec<OutputModel>,
    /// The config's goal, or else a default band.
    pub goal: Goal,
    pub parameters: Option<ParameterIntervals>,
    /// The prior's equations within the intervals that the records leave.
    pub narrowed: Option<Equations>,
    pub sample_time: f64,
}

impl Fits {
    /// Unless the records are of measurements, they are not examined for symptoms: a simulation is
    /// compared with its true plant instead.
    pub fn new(
        context: &Context,
        job: &IdentifyJob,
        all_records: Vec<Records>,
        is_measured: bool,
    ) -> Result<Self> {
        let sample_time = context.sample_time.unwrap_or(1.0);
        let build_options = |output| {
            let mut options = job.get_identify_options(output, sample_time)?;
            options.monitor = context.monitor.clone();
            Ok(options)
        };
        let options: Vec<IdentifyOptions> =
            (0..all_records.len()).map(build_options).collect::<Result<_>>()?;
        let (mut identifications, mut parameters, mut narrowed) = (Vec::new(), None, None);
        if let Some(physical) = &job.physical {
            let equations = &physical.equations;
            let result = equations.identify(all_records, &options, job.sample_time_uncertainty)?;
            parameters = Some(match &result.estimate {
                Some(estimate) => ParameterIntervals::new(equations.parameters(), estimate),
                None => ParameterIntervals::of_values(equations.parameters(), &result.values),
            });
            narrowed = result.estimate.map(|estimate| equations.narrowed(&estimate)).transpose()?;
            identifications = result.outputs;
        } else {
            for (output, (records, options)) in all_records.iter().zip(&options).enumerate() {
                context.enter(Stage::Fitting)?;
                let result = core::identify(records, options);
                identifications.push(result.map_err(|it| Error::from(it).about_output(output))?);
            }
        }
        let goal = job.goal.clone().unwrap_or_else(|| {
            let band = get_control_band(job);
            let band = band.unwrap_or_else(|| get_default_band(&identifications, sample_time));
            let mut goal = Goal::new(log_space(band, DEFAULT_POINT_COUNT), None);
            goal.is_band = true;
            goal
        });
        let mut fits = Self { models: Vec::new(), goal, parameters, narrowed, sample_time };
        for (output, mut identification) in identifications.into_iter().enumerate() {
            identification.symptoms.retain(|_| is_measured);
            let prior = job.prior.as_ref().map(|priors| &priors[output]);
            let metric = fits.get_metric(job, output);
            let model = OutputModel::new(identification, prior, job.physical.is_some(), metric);
            let mut model = model.map_err(|error| Error::from(error).about_output(output))?;
            model.sample_time_uncertainty = job.sample_time_uncertainty;
            fits.models.push(model);
        }
        Ok(fits)
    }

    pub fn get_metric<'a>(&'a self, job: &'a IdentifyJob, output: usize) -> ErrorMetric<'a> {
        let (goal, sample_time) = (&self.goal, self.sample_time);
        ErrorMetric { goal, output, inputs: &job.paths[output], sample_time }
    }
}

/// For process models, returns the decade below half the phase crossover, where a loop works.
/// Otherwise returns a band around the slowest pole, above the frequencies that the records are too
/// short for.
fn get_default_band(outputs: &[Identification], sample_time: f64) -> [f64; 2] {
    let crossovers: Option<Vec<_>> = outputs.iter().map(Identification::get_crossover).collect();
    if let Some(angles) = crossovers {
        let highest =
            0.5 * angles.into_iter().fold(MAX_PROCESS_ANGLE, f64::min) / (TAU * sample_time);
        return [0.1 * highest, highest];
    }
    let poles = outputs.iter().flat_map(|output| output.fit.model.poles());
    let slowest = poles.map(|pole| pole.ln().norm() / TAU).fold(0.5, f64::min);
    let rows = outputs.iter().map(|output| output.records.max_row_count()).max().unwrap_or(1);
    // Where the slowest pole is beyond the record, the band starts at one period in it.
    let is_open = outputs.iter().any(|it| it.has_open_orders() && it.may_integrate(&it.fit.model));
    let lowest = if is_open { 1.0 / DEFAULT_BAND[0] } else { 1.0 } / rows as f64;
    let corner = slowest.max(lowest).min(0.5 / DEFAULT_BAND[1]);
    DEFAULT_BAND.map(|factor| factor * corner / sample_time)
}

/// Returns the band in which `goal.control` needs the highest accuracy.
fn get_control_band(job: &IdentifyJob) -> Option<[f64; 2]> {
    let goal = job.for_control.as_ref()?;
    let max_half_width = MAX_HALF_WIDTH_RATIO * goal.response?;
    let points = job.half_widths_for_control().into_iter().zip(&goal.frequencies_hz);
    let tight: Vec<f64> = points.filter(|it| it.0 <= max_half_width).map(|it| *it.1).collect();
    Some([*tight.first()?, *tight.last()?])
}
