//! From measured logs to an estimate, with the evidence that only measurements can have.

use tarex_core::output_error::Records;
use tarex_core::progress::{Monitor, Stage};

use super::estimate::Estimate;
use super::fit::Fits;
use super::{figures, objections, records};
use crate::config::resolve::Resolver;
use crate::config::resolve::output_error::{IdentifyJob, channels};
use crate::workflow::context::Context;
use crate::workflow::data::{Data, Measurements, Segment, find_columns};
use crate::workflow::error::{Error, Result};
use crate::workflow::result::{Conclusion, Note};

/// The logs of `identify` or `tune`, and the job for their sample time after decimation.
pub struct Logs<'a> {
    pub resolver: Resolver<'a>,
    pub job: IdentifyJob<'a>,
    measurements: Measurements,
    segments: Vec<Segment>,
    validation: Option<Measurements>,
    decimation: usize,
    uses_setpoint: bool,
}

impl<'a> Logs<'a> {
    /// Also returns the records of each output.
    pub fn read(
        resolver: Resolver<'a>,
        data: &Data,
        monitor: &Monitor,
    ) -> Result<(Self, Vec<Records>)> {
        let columns = find_columns(&resolver, &data.logs)?;
        let [outputs, inputs] = columns.each_ref().map(|group| group.columns.len());
        let channels = channels(resolver.sections, outputs, inputs)?;
        monitor.report(Stage::Reading, 0, None)?;
        let measurements = Measurements::read(&resolver, &data.logs, &columns, &channels)?;
        let resolver = measurements.timed(resolver);
        let validation = Measurements::for_validation(&resolver, data, &columns, &channels)?;
        let build_job = |sample_time| {
            let resolver = Resolver { sample_time: Some(sample_time), ..resolver };
            IdentifyJob::new(&resolver, channels.clone())
        };
        let segments = measurements.read_segments()?;
        let mut job = build_job(resolver.seconds())?;
        let context = Context::new(&resolver, &channels, monitor);
        let (mut all_records, uses_setpoint) =
            context.explaining(|_| records::build_records(&job, &segments, 1))?;
        let decimation = records::choose_decimation(&job, &all_records[0], resolver.seconds());
        let sample_time = resolver.seconds() * decimation as f64;
        if decimation > 1 {
            job = build_job(sample_time)?;
            all_records = vec![all_records[0].decimate(decimation)?];
        }
        job.sample_time_uncertainty = measurements.sample_time_uncertainty;
        let resolver =
            Resolver { sample_time: resolver.sample_time.map(|_| sample_time), ..resolver };
        let logs =
            Self { resolver, job, measurements, segments, validation, decimation, uses_setpoint };
        Ok((logs, all_records))
    }

    /// Identifies and validates the model of each output. Fails if no model keeps a bound.
    pub fn estimate(&self, context: &Context, all_records: Vec<Records>) -> Result<Estimate> {
        let Self { job, measurements, segments, decimation, .. } = self;

        let mut fits = Fits::new(context, job, all_records, true)?;
        let mut validation = Vec::new();
        if let Some(logs) = &self.validation {
            let (all_records, _) =
                records::build_records(job, &logs.read_segments()?, *decimation)?;
            for (output, (model, records)) in fits.models.iter_mut().zip(all_records).enumerate() {
                let name = &job.channels.measured[output].name;
                let records = model.validate(records, &context.monitor).map_err(Error::from);
                let compared = records.and_then(|it| figures::compare(name, model.nominal(), &it));
                validation.push(compared.map_err(|error| error.about_output(output))?);
            }
        }
        let evidence = objections::examine_logs(job, &fits, measurements, *decimation)?;
        let mut estimate = Estimate::new(context, job, fits, segments, evidence.objections, None)?;

        let mut notes = evidence.log_notes;
        notes.extend(measurements.sample_time.is_none().then_some(Note::SampleTimeAssumed));
        notes.extend(job.unusable_prior.clone().map(Note::PriorLeftOut));
        let is_unused = segments[0].setpoint.is_some() && !self.uses_setpoint;
        notes.extend(is_unused.then_some(Note::SetpointUnused));
        notes.extend(estimate.notes.into_iter().chain(evidence.excluded_rows));
        if let Conclusion::OutputBoundBroken { output, rms, bound } = estimate.conclusion {
            notes.extend(estimate.objections.into_iter().map(Note::Objection));
            let broken = estimate.models.iter().find(|model| model.posterior.is_none());
            notes.extend(broken.and_then(figures::get_order_search).map(Note::SearchEnded));
            let (output, fits_offset) = (Box::new(output), context.circumstances.fits_offset);
            return Err(Error::RmsContradicted { output, bound, least: rms, fits_offset, notes });
        }
        notes.extend(self.validation.iter().flat_map(|logs| logs.notes.clone()));
        (estimate.figures.decimation, estimate.figures.uses_setpoint) =
            (*decimation, self.uses_setpoint);
        Ok(Estimate { notes, validation, data: Some(measurements.summary()), ..estimate })
    }
}
