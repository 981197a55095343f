//! The core's answers about one output, as parts of a result.

use std::f64::consts::TAU;

use tarex_core::output_error::Nuisance;
use tarex_core::output_error::{
    self as core, Bands, ErrorMetric, OrderChoice, OutputModel, Records, TransferModel,
};

use super::paths::describe_paths;
use crate::config::resolve::output_error::IdentifyJob;
use crate::workflow::error::Result;
use crate::workflow::result::{
    Comparison, ModelEllipsoid, OrderSearch, OutputEstimate, Range, Resonance, Response, Rows,
    finite,
};

fn describe_ellipsoid(fitted: &OutputModel) -> Option<ModelEllipsoid> {
    let set = fitted.posterior.as_ref()?;
    let shape = set.known.models.ellipsoid()?;
    let ranges = shape.centre().iter().zip(shape.half_widths());
    Some(ModelEllipsoid {
        kind: set.coverage,
        centre: shape.centre().to_vec(),
        weight: Rows(shape.weight()),
        factor: Rows(shape.factor().clone()),
        intervals: ranges.map(|(centre, width)| [centre - width, centre + width]).collect(),
        boxes: fitted.set.as_ref()?.box_count,
    })
}

/// Returns where the search for general orders ended, if there was one.
pub fn get_order_search(fitted: &OutputModel) -> Option<OrderSearch> {
    let OrderChoice { candidates, rows, longest_delay, .. } = fitted.order_choice.as_ref()?;
    let most_poles = candidates.iter().map(|candidate| candidate.orders.na()).max()?;
    Some(OrderSearch { most_poles, longest_delay: *longest_delay, rows: *rows })
}

pub fn describe_output(
    job: &IdentifyJob,
    fitted: &OutputModel,
    metric: ErrorMetric,
) -> Result<OutputEstimate> {
    let (model, fit, set) = (fitted.nominal(), &fitted.fit, fitted.posterior.as_ref());
    let bands = fitted.to_bands()?;
    let inputs = 0..model.orders().inputs();
    let gain = |input| Ok(Range::from(bands.steady_gain(input)?));
    let offset = match set.is_some_and(|set| set.keeps_prior) {
        true => core::Comparison::new(model, &fitted.records)?.offset,
        false => fit.offset,
    };
    let paths = describe_paths(job, fitted, &bands, metric)?;
    let [repeated, drift_poles] = fitted.count_repeated_integrators(&bands);
    let single = usize::from(paths.iter().any(|path| path.slope.is_some()));
    let records = fitted.records.records();
    let to_seconds = |samples: f64| job.fitting.window_start + samples * metric.sample_time;
    Ok(OutputEstimate {
        assumed_stable: !fitted.records.allows_unstable(),
        integrators: repeated.max(single),
        drift_poles,
        name: job.channels.measured[metric.output].name.clone(),
        model: model.into(),
        offset,
        residual_rms: fit.residual_rms,
        fit: fit.fit,
        rows: fit.rows.saturating_sub(records.iter().map(|record| record.rest_row_count()).sum()),
        set: describe_ellipsoid(fitted),
        evidence: set.iter().flat_map(|set| &set.known.logs).map(Into::into).collect(),
        alternatives: (set.filter(|set| set.known.logs.is_empty())).and_then(|set| {
            Some(set.known.alternatives.as_ref()?.iter().map(Into::into).collect())
        }),
        response: finite(metric.bound_over_bands(&bands)?).filter(|_| !metric.inputs.is_empty()),
        paths,
        steady_gain: inputs.clone().map(gain).collect::<Result<_>>()?,
        poles: model.poles().iter().map(|pole| [pole.re, pole.im]).collect(),
        modes: bands.modes(),
        bode: inputs
            .map(|input| compute_curve(&bands, input, &metric.goal.frequencies_hz))
            .collect::<Result<_>>()?,
        candidates: fitted.candidates().into(),
        search: get_order_search(fitted),
        form: fitted.form,
        error_band_hz: fitted.get_error_band_hz(),
        load_steps: fitted.get_load_times().into_iter().map(to_seconds).collect(),
        at_rest: records.iter().any(|record| record.rest_row_count() > 0),
        offset_per_log: fitted.records.has_nuisance(Nuisance::RecordOffsets),
        windows: records
            .iter()
            .filter(|_| fitted.is_windowed)
            .map(|record| {
                [record.rest_row_count(), record.output().len() - 1]
                    .map(|row| to_seconds(record.get_time(row)))
            })
            .collect(),
        resonances: fitted
            .resonances
            .iter()
            .map(|resonance| Resonance {
                frequency_hz: resonance.angle / (TAU * metric.sample_time),
                damping: resonance.damping,
                peak_gain: resonance.peak_gain,
            })
            .collect(),
    })
}

/// The model against `records`, from the start and the offset that suit them best.
pub fn compare(name: &str, model: &TransferModel, records: &Records) -> Result<Comparison> {
    let found = core::Comparison::new(model, records)?;
    let mut trace = Vec::new();
    let mut start = 0.0;
    for (record, simulated) in records.records().iter().zip(&found.simulated) {
        let rest = record.rest_row_count();
        let rows = (simulated.first_row..).zip(&simulated.output).filter(|&(row, _)| row >= rest);
        // Rows that were left out keep their positions.
        start = record.get_time(rest).max(start);
        trace.extend(
            rows.map(|(row, &value)| [start + (row - rest) as f64, record.output()[row], value]),
        );
        start += (record.output().len() - rest) as f64;
    }
    Ok(Comparison {
        name: name.into(),
        fit: finite(found.fit),
        residual_rms: finite(found.residual_rms),
        trace,
        autocorrelation: Some(found.autocorrelation),
        input_correlation: found.cross_correlation,
    })
}

pub fn compute_curve(bands: &Bands, input: usize, frequencies_hz: &[f64]) -> Result<Vec<Response>> {
    Ok(bands.bode(input, frequencies_hz)?.into_iter().map(Response::from).collect())
}
