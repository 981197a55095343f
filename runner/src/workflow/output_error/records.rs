//! From the segments of logs to the records of each output.

use tarex_core::output_error::{self as core, KnownOrders, ModelForm, Record, Records};

use crate::config::resolve::output_error::IdentifyJob;
use crate::workflow::data::Segment;
use crate::workflow::error::{Error, Result};
use crate::workflow::result::Recording;

/// After decimation, a period of the highest frequency that the config names has this many samples.
const MIN_PERIOD_SAMPLES: f64 = 10.0;

/// The records of each output, at `decimation` times the logs' sample time; and whether a setpoint
/// served as an instrument.
pub fn build_records(
    job: &IdentifyJob,
    segments: &[Segment],
    decimation: usize,
) -> Result<(Vec<Records>, bool)> {
    let mut uses_setpoint = false;
    let build_output = |output: usize| {
        let to_record = |segment: &Segment| {
            let Recording { measured, inputs } = &segment.recording;
            let record =
                Record::new(inputs.clone(), measured.row(output).iter().copied().collect())?
                    .with_start_time(segment.start);
            let projected = segment
                .setpoint
                .as_ref()
                .map(|setpoint| record.project_onto_setpoint(setpoint))
                .transpose()?
                .flatten();
            uses_setpoint |= projected.is_some();
            projected.unwrap_or(record).decimate(decimation)
        };
        let records = segments.iter().map(to_record).collect::<Result<_, _>>();
        let records = records.and_then(|records| Records::new(records, false));
        records
            .map(|records| records.with_nuisances(job.nuisances.clone()))
            .map_err(|error| Error::from(error).about_output(output))
    };
    Ok(((0..job.channels.measured.len()).map(build_output).collect::<Result<_>>()?, uses_setpoint))
}

/// The factor by which a long, oversampled log is decimated. It is 1 if the config has anything
/// that refers to the log's own sample time.
pub fn choose_decimation(job: &IdentifyJob, records: &Records, sample_time: f64) -> usize {
    let Ok(options) = job.get_identify_options(0, sample_time) else { return 1 };
    let is_open = options.orders == KnownOrders::default()
        && options.times_residual.is_some()
        && options.form != Some(ModelForm::General);
    let has_loop = options.stable == Some(false)
        || job.controller.as_ref().is_some_and(|job| job.specification.stated.is_some());
    if !is_open
        || has_loop
        || job.prior.is_some()
        || job.physical.is_some()
        || job.channels.all().count() > 2
    {
        return 1;
    }
    let band = job
        .fitting
        .band_hz
        .into_iter()
        .flatten()
        .filter(|hertz| hertz.is_finite())
        .map(|hertz| hertz * sample_time);
    let highest = band.chain(options.frequencies).fold(0.0, f64::max);
    // The fit itself reports what is wrong with the records.
    let factor = core::choose_decimation(records).unwrap_or(1);
    factor.min((MIN_PERIOD_SAMPLES * highest).recip() as usize).max(1)
}
