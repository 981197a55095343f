//! The evidence against the sets, with the names of its channels and the lines of its logs.

use std::ops::Range;

use tarex_core::output_error::{FailedValidation, Outlier, Symptom};

use super::fit::Fits;
use crate::config::resolve::output_error::IdentifyJob;
use crate::workflow::data::Measurements;
use crate::workflow::error::{Error, Result};
use crate::workflow::result::{Ground, Note, Objection};

/// What measured logs show besides their models.
pub struct LogEvidence {
    pub objections: Vec<Objection>,
    /// The notes on reading the logs that are not among the `objections`.
    pub log_notes: Vec<Note>,
    pub excluded_rows: Vec<Note>,
}

/// Lists what the prior and the alternative models show against each set.
pub fn examine_sets(job: &IdentifyJob, fits: &Fits) -> Result<Vec<Objection>> {
    let (mut objections, has_equations) = (Vec::new(), job.physical.is_some());
    let get_name = |input: usize| job.channels.inputs[input].name.clone();
    for (output, model) in fits.models.iter().enumerate() {
        let mut grounds = Vec::from_iter(model.contradiction.map(|(input, frequency_hz)| {
            Ground::EarlierLog { input: get_name(input), frequency_hz }
        }));
        if model.has_incomplete_equations {
            grounds.push(Ground::IncompleteEquations);
        } else if let Some(outlier) = model.find_outlier(fits.get_metric(job, output))? {
            let Outlier { frequency_hz, distance, half_width, .. } = outlier;
            let input = get_name(outlier.input);
            grounds.push(Ground::Rival {
                input,
                frequency_hz,
                distance,
                half_width,
                has_equations,
            });
        }
        let channel = &job.channels.measured[output].name;
        objections.extend(grounds.into_iter().map(|ground| Objection::new(channel, ground)));
    }
    Ok(objections)
}

/// Adds the symptoms, the failed validations and the excluded rows of measured `logs` to
/// [`examine_sets`]. A fitted row stands for `decimation` of theirs.
pub fn examine_logs(
    job: &IdentifyJob,
    fits: &Fits,
    logs: &Measurements,
    decimation: usize,
) -> Result<LogEvidence> {
    let mut objections = examine_sets(job, fits)?;
    let (mut log_notes, mut excluded_rows) = (logs.notes.clone(), Vec::new());
    for (output, model) in fits.models.iter().enumerate() {
        let object = |ground| Objection::new(&job.channels.measured[output].name, ground);
        let describe_rows = |rows: &[(usize, Range<usize>)], clips: bool| {
            let (record, first) = &rows[0];
            let read = |row: usize| logs.reading(*record, row * decimation, output);
            let ((start, reading), (end, _)) = (read(first.start)?, read(first.end - 1)?);
            let rows = decimation * rows.iter().map(|(_, rows)| rows.len()).sum::<usize>();
            Ok::<_, Error>(Ground::Stuck { first: Box::new([start, end]), rows, reading, clips })
        };
        for excluded in &model.excluded {
            let ground = describe_rows(&excluded.rows, excluded.is_at_limit)?;
            excluded_rows.push(Note::RowsExcluded(object(ground)));
        }
        if model.posterior.is_some() {
            objections.extend(Note::extract_refutations(&mut log_notes).map(object));
        }
        for symptom in &model.symptoms {
            objections.push(object(match *symptom {
                Symptom::OnlyFeedback { input, is_instant, .. } => {
                    let input = job.channels.inputs[input].name.clone();
                    Ground::OnlyFeedback { input, is_instant }
                }
                Symptom::Stuck { ref rows, clips_at, .. } => {
                    describe_rows(rows, clips_at.is_some())?
                }
                Symptom::Offset { rms, .. } => Ground::Level { drifts: false, rms },
                Symptom::Drift { rms, .. } => Ground::Level { drifts: true, rms },
            }));
        }
        if let Some(FailedValidation { multiple, refutes, .. }) = model.validation {
            objections.push(object(Ground::Validation { multiple, refutes }));
        }
    }
    Ok(LogEvidence { objections, log_notes, excluded_rows })
}
