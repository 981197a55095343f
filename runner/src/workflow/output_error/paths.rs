//! What an engineer can use of each path: where its band is narrow, and where the log shows it.

use std::f64::consts::TAU;

use tarex_core::log_space;
use tarex_core::output_error::Nuisance;
use tarex_core::output_error::{
    self as core, Bands, ContinuousModel, ErrorMetric, OutputModel, Ranged,
};

use crate::config::resolve::output_error::IdentifyJob;
use crate::workflow::error::Result;
use crate::workflow::result::{ContinuousTransfer, Coverage, Drift, Path, Range, finite};

/// The frequencies at which a band is looked at, besides those of the poles and zeros.
const POINTS: usize = 240;
/// A goal this many times above the highest frequency that the log shows is worth a warning.
const FAR_BEYOND: f64 = 2.0;

pub fn describe_paths(
    job: &IdentifyJob,
    fitted: &OutputModel,
    bands: &Bands,
    metric: ErrorMetric,
) -> Result<Vec<Path>> {
    let model = fitted.nominal();
    let wanted = job.goal.as_ref().and_then(|goal| goal.response);
    let is_proved = fitted.posterior.as_ref().is_some_and(|set| set.coverage != Coverage::Searched);
    let is_slow = fitted.may_integrate(model) && fitted.count_repeated_integrators(bands)[0] == 0;
    let keeps_prior = fitted.posterior.as_ref().is_some_and(|set| set.keeps_prior);
    let delay_ranges = fitted.set.as_ref().filter(|_| !keeps_prior).map(|set| &set.delay_ranges);
    let path = |input: usize| {
        let in_goal = metric.inputs.contains(&input);
        let response = ErrorMetric { inputs: &[input], ..metric }.bound_over_bands(bands)?;
        let excited_hz = fitted.get_excited_hz()[input];
        let mut grid = excited_hz.map_or(Vec::new(), |ends| log_space(ends, POINTS));
        let roots = model.poles().into_iter().chain(model.zeros(input));
        let sharpest = roots.map(|root| root.arg() / (TAU * metric.sample_time));
        grid.extend(
            sharpest.filter(|it| excited_hz.is_some_and(|[low, high]| (low..high).contains(it))),
        );
        grid.sort_by(f64::total_cmp);
        let points: Vec<_> = bands.response_error(input, &grid)?.into_iter().zip(grid).collect();
        Ok(Path {
            input: job.channels.inputs[input].name.clone(),
            output: job.channels.measured[metric.output].name.clone(),
            response: finite(response),
            goal_met: wanted.filter(|_| in_goal).map(|wanted| is_proved && response <= wanted),
            within_10_percent_hz: stretches(bands, input, &points, 0.1)?,
            within_30_percent_hz: stretches(bands, input, &points, 0.3)?,
            continuous: model.continuous(input, metric.sample_time).map(to_transfer),
            process: fitted
                .get_continuous_process(metric.sample_time)
                .filter(|_| *model == fitted.fit.model)
                .map(to_transfer),
            slope: bands
                .slope(input)?
                .filter(|it| is_slow && it.low * it.high > 0.0)
                .map(Into::into),
            rival_delays: delay_ranges.and_then(|ranges| ranges.get(input).copied()),
            drift: None,
            in_goal,
            excited_hz,
        })
    };
    let mut paths = (0..job.channels.inputs.len()).map(path).collect::<Result<Vec<_>>>()?;
    if fitted.count_repeated_integrators(bands)[0] > 0
        || paths.iter().any(|path| path.slope.is_some())
    {
        let drifts = bound_drift(fitted, metric.sample_time).into_iter().flatten();
        paths.iter_mut().zip(drifts).for_each(|(path, drift)| path.drift = Some(drift));
    }
    Ok(paths)
}

/// Returns the drift of an integrating output for each input. Without an offset or a load there is
/// none, since the fit then assumes that the plant rests at its operating point.
fn bound_drift(fitted: &OutputModel, sample_time: f64) -> Option<Vec<Drift>> {
    let has_constant =
        fitted.records.has_nuisance(Nuisance::Offset) || !fitted.get_load_times().is_empty();
    let set = fitted.posterior.as_ref().filter(|_| has_constant)?.known.widest().ok()?;
    let drift = core::Drift::new(&fitted.records, &set, fitted.rms?)?;
    let per_second = |Ranged { value, low, high }| {
        Range::from(Ranged {
            value: value / sample_time,
            low: low / sample_time,
            high: high / sample_time,
        })
    };
    let rate = per_second(drift.rate);
    let to_drift = |(input_mean, slope)| Drift { input_mean, rate, slope: per_second(slope) };
    Some(drift.inputs.into_iter().zip(drift.slopes).map(to_drift).collect())
}

fn to_transfer(model: ContinuousModel) -> ContinuousTransfer {
    ContinuousTransfer {
        denominator: model.denominator(),
        numerator: model.numerator,
        delay: model.delay,
        poles: model.poles,
    }
}

/// The runs of (error, frequency) `points` within `share`, where it is proved between them too. A
/// few points alone are of no use.
fn stretches(
    bands: &Bands,
    input: usize,
    points: &[(f64, f64)],
    share: f64,
) -> Result<Vec<[f64; 2]>> {
    let mut runs: Vec<_> =
        points.split(|&(error, _)| error.is_nan() || error > share).rev().collect();
    let mut proved: Vec<[f64; 2]> = Vec::new();
    while let Some(run) = runs.pop() {
        let [(_, low), .., (_, high)] = *run else { continue };
        if bands.largest_error(input, [low, high], share)? > share {
            let middle = run.len() / 2;
            runs.extend([&run[middle..], &run[..=middle]].into_iter().filter(|_| run.len() > 2));
        } else if let Some(last) = proved.last_mut().filter(|last| last[1] == low) {
            last[1] = high;
        } else {
            proved.push([low, high]);
        }
    }
    proved.retain(|[low, high]| *high > 1.05 * low);
    Ok(proved)
}

/// Whether the config's goal on `path` reaches far above the frequencies that the log excites.
pub fn is_beyond_log(job: &IdentifyJob, path: &Path) -> bool {
    let mut frequencies_hz = job.goal.iter().flat_map(|goal| &goal.frequencies_hz);
    let is_exceeded = |[_, high]: [f64; 2]| frequencies_hz.any(|&hertz| hertz > FAR_BEYOND * high);
    path.in_goal && path.response.is_some() && path.excited_hz.is_some_and(is_exceeded)
}
