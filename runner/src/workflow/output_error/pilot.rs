//! A signal against the log of the pilot that its prior came from.

use tarex_core::bounds::GuaranteeKind;
use tarex_core::input::amplitude_spectrum;
use tarex_core::output_error::ErrorMetric;
use tarex_core::{LimitKind, Matrix, design};

use crate::config;
use crate::config::resolve::output_error::IdentifyJob;
use crate::workflow::context::Context;
use crate::workflow::error::Result;
use crate::workflow::result::{
    Design, Ground, Guarantee, Note, Objection, PilotComparison, Recording, finite,
};

/// A pilot says little about a rig at this multiple of its amplitudes.
const MAX_AMPLITUDE_RATIO: f64 = 2.0;
/// The fraction of a signal's energy that may lie above the frequencies that the pilot shows.
const MAX_UNSEEN_FRACTION: f64 = 0.25;

/// Simulates `signal` on the nominal models of the prior.
pub fn predict(job: &IdentifyJob, signal: &Matrix) -> Option<Recording> {
    let models = job.nominal()?;
    if let Some(feedback) = job.feedback {
        let records = feedback.to_loop().respond(&models[0], signal.as_slice());
        let [measured, inputs] = records.map(|record| Matrix::from_vec(1, record.len(), record));
        return Some(Recording { measured, inputs });
    }
    let outputs = models.iter().map(|model| model.simulate(signal).ok());
    let outputs: Vec<Vec<f64>> = outputs.collect::<Option<_>>()?;
    let measured = Matrix::from_row_slice(outputs.len(), signal.ncols(), &outputs.concat());
    Some(Recording { measured, inputs: signal.clone() })
}

/// Refuses a stated limit on an output if the signal has much of its energy above the frequencies
/// that the pilot shows, where open orders say nothing about the rig. The pilot's own range is no
/// limit of the rig, so for that it only objects.
pub fn check_band(
    context: &Context,
    job: &IdentifyJob,
    design: &Design,
    guarantee: &Guarantee,
) -> Result<Option<Objection>> {
    let spectrum = std::cell::LazyCell::new(|| amplitude_spectrum(&design.signal));
    let (inputs, mut objection) = (&context.channels.inputs, None);
    let priors = job.prior.iter().flatten().zip(&context.channels.measured);
    for (prior, output) in priors.filter(|(prior, _)| !prior.logs.is_empty()) {
        let mut limits = guarantee.signal.iter().flat_map(|signal| &signal.limits);
        if !limits.any(|it| it.kind == LimitKind::Output && it.name == output.name) {
            continue;
        }
        let is_stated = context.circumstances.overrides_pilot_output_limit;
        for ((band, lines), input) in prior.excited_hz.iter().zip(spectrum.row_iter()).zip(inputs) {
            let Some([_, top_hz]) = *band else { continue };
            let shown_count = (top_hz * design.sample_time * design.steps as f64) as usize + 1;
            let above: f64 = lines.iter().skip(shown_count).map(|line| line * line).sum();
            let fraction = above / lines.norm_squared();
            if fraction > MAX_UNSEEN_FRACTION && is_stated {
                let message = format!(
                    "cannot be proved, because the signal on `{}` has {:.0}% of its energy above \
                     {top_hz:.3e} Hz, where the pilot shows nothing and `{}` may resonate; \
                     record a faster pilot, or set this limit to `none` and monitor the rig",
                    input.name,
                    100.0 * fraction,
                    output.name
                );
                return Err(config::Error::at_key("limits.output", message).into());
            } else if fraction > MAX_UNSEEN_FRACTION {
                let ground = Ground::AbovePilotBand { fraction, top_hz };
                objection = Some(Objection { channel: input.name.clone(), ground });
            }
        }
    }
    Ok(objection)
}

/// Returns the channel that `signal` takes farthest beyond the pilot's log, if that is far.
pub fn find_excess_amplitude(
    context: &Context,
    job: &IdentifyJob,
    signal: &Matrix,
) -> Option<Objection> {
    let predicted = predict(job, signal)?;
    let rows = predicted.measured.row_iter().chain(predicted.inputs.row_iter());
    let own =
        rows.map(|row| [0.5 * (row.max().max(0.0) - row.min().min(0.0)), row.variance().sqrt()]);
    let all: Vec<_> =
        own.zip(&context.circumstances.pilot_amplitudes).zip(context.channels.all()).collect();
    [false, true].into_iter().find_map(|in_rms| {
        let at = usize::from(in_rms);
        let ratios = all.iter().map(|((own, pilot), channel)| (own[at] / pilot[at], channel));
        let (ratio, channel) = ratios.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let ground = Ground::BeyondPilot { ratio, in_rms };
        (ratio > MAX_AMPLITUDE_RATIO).then(|| Objection { channel: channel.name.clone(), ground })
    })
}

/// Warns of a specified operating point that is outside the range of the pilot.
pub fn check_operating_point(context: &Context) -> impl Iterator<Item = Note> {
    let known = &context.circumstances;
    let peaks = known.pilot_amplitudes.iter().skip(context.channels.measured.len());
    let all = context.channels.inputs.iter().zip(&known.pilot_middles).zip(peaks);
    all.filter(|((input, middle), [peak, _])| (*middle - input.operating_point).abs() > *peak).map(
        |((input, middle), [peak, _])| Note::OffPilot {
            input: Box::new(input.clone()),
            range: [middle - peak, middle + peak],
        },
    )
}

/// For a proved signal, returns the accuracy that the pilot's log gave and, if the signal
/// `is_similar` in size, the accuracy that it will give with as large a residual.
pub fn compare_accuracy(
    job: &IdentifyJob,
    certificate: &design::Guarantee,
    sample_time: f64,
    is_similar: bool,
) -> Result<Option<PilotComparison>> {
    let (Some(priors), Some(bounds), Some(goal), GuaranteeKind::Proved) =
        (&job.prior, job.planned_rms(), job.signal_goal(), certificate.kind)
    else {
        return Ok(None);
    };
    let (mut response, mut expected) = (0.0_f64, is_similar.then_some(0.0_f64));
    for (output, prior) in priors.iter().enumerate() {
        let Some(bands) = prior.bands(sample_time)? else { return Ok(None) };
        let inputs = &job.paths[output];
        let metric = ErrorMetric { goal, output, inputs, sample_time };
        response = response.max(metric.bound_over_bands(&bands)?);
        let curves = certificate.response.iter().map(|bound| &bound.curves[output]);
        let widths = curves.flat_map(|curves| inputs.iter().flat_map(|&it| &curves[it].proved));
        let width = widths.copied().fold(0.0, f64::max);
        // The residual uses up its fraction of the bound, and only the rest widens the set.
        let unused = prior.residual_rms.map(|rms| 1.0 - (rms / bounds[output]).powi(2));
        let unused = unused.filter(|&fraction| fraction > 0.0);
        expected = expected.zip(unused).map(|(max, unused)| max.max(width * unused.sqrt()));
    }
    Ok(Some(PilotComparison { response: finite(response), expected_response: expected }))
}
