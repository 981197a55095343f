//! What `run`, `identify` and `tune` report of the models: their figures, notes and conclusion.

use tarex_core::Matrix;
use tarex_core::nalgebra::DVector;
use tarex_core::output_error::{Coverage, Equations, ErrorMetric, Nuisance, OutputModel};
use tarex_core::physical::IntervalKind;

use super::fit::Fits;
use super::plan::describe_accuracy;
use super::resonances::{missed_resonance, roots};
use super::{figures, paths};
use crate::config::resolve::output_error::IdentifyJob;
use crate::workflow::context::Context;
use crate::workflow::data::Segment;
use crate::workflow::error::Result;
use crate::workflow::result::{
    Accuracy, Comparison, Conclusion, Ground, Note, Objection, OutputErrorEstimate, OutputEstimate,
    Recording, finite,
};

/// Outside these multiples of the residual, a bound gets a note: its set may be too small to be
/// true, or is much wider than the data need.
const USUAL_BOUND_RATIOS: std::ops::Range<f64> = 1.02..2.0;

/// The identified models, with all that the result says about them.
pub struct Estimate {
    pub models: Vec<OutputModel>,
    /// The prior's equations within the intervals that the records leave.
    pub narrowed: Option<Equations>,
    pub figures: OutputErrorEstimate,
    pub comparison: Vec<Comparison>,
    pub validation: Vec<Comparison>,
    pub data: Option<tarex_logs::Summary>,
    pub conclusion: Conclusion,
    pub objections: Vec<Objection>,
    pub notes: Vec<Note>,
}

impl Estimate {
    /// The sets are withdrawn if they are refuted, or if the rms of a simulated error has
    /// `exceeded` the bound of an output: data may fit a bound that the error really broke.
    pub fn new(
        context: &Context,
        job: &IdentifyJob,
        mut fits: Fits,
        segments: &[Segment],
        mut objections: Vec<Objection>,
        exceeded: Option<(usize, f64)>,
    ) -> Result<Self> {
        let is_refuted = fits.models.iter().any(OutputModel::is_refuted)
            || objections.iter().any(|objection| matches!(objection.ground, Ground::Data(_)));
        let broken = exceeded.or_else(|| find_contradicted_bound(&fits.models));
        let failure = broken.map(|(output, rms)| Conclusion::OutputBoundBroken {
            output: job.channels.measured[output].clone(),
            bound: fits.models[output].rms.unwrap_or_default(),
            rms,
        });
        let mut notes = Vec::new();
        if let Some(parameters) = fits.parameters.as_ref().filter(|_| fits.narrowed.is_some()) {
            notes.extend(parameters.list_notes());
            notes.extend((!parameters.fits).then(|| Note::NoValuesFit {
                is_proved: parameters.kind == IntervalKind::Guaranteed,
                closest: parameters.best.0.clone(),
            }));
        }
        if exceeded.is_some() || is_refuted && broken.is_none() {
            fits.models = fits.models.into_iter().map(OutputModel::withdraw_set).collect();
            fits.parameters = None;
            objections
                .retain(|it| exceeded.is_none() && !matches!(it.ground, Ground::Rival { .. }));
        }

        let (mut outputs, mut comparison) = (Vec::new(), Vec::new());
        for (output, model) in fits.models.iter().enumerate() {
            let (name, metric) =
                (&job.channels.measured[output].name, fits.get_metric(job, output));
            let described = figures::describe_output(job, model, metric)
                .and_then(|it| Ok((it, figures::compare(name, model.nominal(), &model.records)?)));
            let (described, compared) = described.map_err(|error| error.about_output(output))?;
            notes.extend(list_notes(job, model, &described, metric));
            outputs.push(described);
            comparison.push(compared);
        }
        let paths = outputs.iter().flat_map(|output| &output.paths).filter(|path| path.in_goal);
        let errors = paths.map(|path| path.response.unwrap_or(f64::INFINITY));
        let response = finite(errors.fold(0.0, f64::max));
        let requested = job.goal.as_ref().and_then(|goal| goal.response);
        let [input_rms, input_peak, input_middle] = compute_statistics(segments, |it| &it.inputs);
        let [output_rms, output_peak, output_middle] =
            compute_statistics(segments, |it| &it.measured);
        let mut figures = OutputErrorEstimate {
            goal_met: None,
            goal_multiple: response.zip(requested).map(|(actual, requested)| actual / requested),
            sample_time: context.sample_time,
            sample_time_uncertainty: job.sample_time_uncertainty,
            trend: job.nuisances.contains(&Nuisance::Trend),
            decimation: 1,
            uses_setpoint: false,
            parameters: fits.parameters,
            frequencies_hz: fits.goal.frequencies_hz,
            outputs,
            response,
            input_rms,
            output_rms,
            input_peak,
            input_middle,
            output_peak,
            output_middle,
        };
        let failure = failure.or(is_refuted.then_some(Conclusion::Withdrawn));
        Ok(Self {
            conclusion: conclude(job, &fits.models, failure, &mut figures),
            models: fits.models,
            narrowed: fits.narrowed,
            validation: Vec::new(),
            data: None,
            figures,
            comparison,
            objections,
            notes,
        })
    }
}

/// Returns the weakest coverage of the sets, or `None` if an output has no set.
pub fn get_coverage(models: &[OutputModel]) -> Option<Coverage> {
    let coverages = models.iter().map(|model| Some(model.posterior.as_ref()?.coverage));
    coverages.collect::<Option<Vec<_>>>()?.into_iter().max()
}

/// Of the outputs whose bound no model keeps, returns the one that exceeds it most, with its rms.
fn find_contradicted_bound(models: &[OutputModel]) -> Option<(usize, f64)> {
    let without_set = models.iter().enumerate().filter(|(_, model)| model.posterior.is_none());
    let ratios =
        without_set.filter_map(|(output, it)| Some((output, it.fit.residual_rms / it.rms?)));
    let (output, _) = ratios.max_by(|x, y| x.1.total_cmp(&y.1))?;
    Some((output, models[output].fit.residual_rms))
}

fn list_notes(
    job: &IdentifyJob,
    model: &OutputModel,
    figures: &OutputEstimate,
    metric: ErrorMetric,
) -> Vec<Note> {
    let output = || figures.name.clone();
    let ratio = model.stable_rms.map(|rms| rms / model.fit.residual_rms);
    let mut notes = Vec::from_iter(ratio.map(|ratio| Note::Unstable { output: output(), ratio }));
    let (Some(set), Some(posterior), Some(rms)) = (&model.set, &model.posterior, model.rms) else {
        return notes;
    };
    notes.extend((figures.drift_poles > 0).then(|| Note::DriftPoles(output())));
    let findings = set.findings.iter().cloned();
    notes.extend(findings.map(|finding| Note::Set { output: output(), finding }));
    let ratio = rms / model.fit.residual_rms;
    if ratio.is_finite() && !USUAL_BOUND_RATIOS.contains(&ratio) {
        notes.push(Note::BoundBesideResidual { output: output(), ratio });
    }
    notes.extend(posterior.keeps_prior.then(|| Note::PriorKept(output())));
    if !metric.goal.is_band {
        let (roots, frequencies_hz) = (roots(model.nominal()), &metric.goal.frequencies_hz);
        notes.extend(missed_resonance(&figures.name, &roots, frequencies_hz, metric.sample_time));
    }
    for path in &figures.paths {
        notes.extend(path.slope.map(|_| Note::Integrator(Box::new(path.clone()))));
        let is_beyond_log = paths::is_beyond_log(job, path);
        notes.extend(is_beyond_log.then(|| Note::BeyondLog(Box::new(path.clone()))));
    }
    notes
}

/// Returns the rms about the mean, half the range and the middle of the range, for each channel of
/// a `group` over all `segments`.
fn compute_statistics(segments: &[Segment], group: fn(&Recording) -> &Matrix) -> [Vec<f64>; 3] {
    let mut statistics = [const { Vec::new() }; 3];
    for channel in 0..segments.first().map_or(0, |first| group(&first.recording).nrows()) {
        let mut values = Vec::<f64>::new();
        segments.iter().for_each(|segment| values.extend(&group(&segment.recording).row(channel)));
        let values = DVector::from_vec(values);
        let (min, max) = (values.min(), values.max());
        let row = [values.variance().sqrt(), 0.5 * (max - min), max.midpoint(min)];
        statistics.iter_mut().zip(row).for_each(|(column, value)| column.push(value));
    }
    statistics
}

/// Returns the `failure`, or else what the sets show, and sets whether the goal of `figures` is
/// met.
fn conclude(
    job: &IdentifyJob,
    models: &[OutputModel],
    failure: Option<Conclusion>,
    figures: &mut OutputErrorEstimate,
) -> Conclusion {
    if models.iter().any(|model| model.rms.is_none()) {
        let least = models.iter().map(|model| model.fit.residual_rms).collect();
        return failure.unwrap_or(Conclusion::NoOutputBound { least });
    }
    let is_on_response = job.goal.as_ref().is_some_and(|goal| goal.response.is_some());
    let has_goal = is_on_response || job.parameter_goal().is_some();
    let is_band = job.goal.as_ref().is_none_or(|goal| goal.is_band);
    let mut accuracy =
        figures.response.map(|error| describe_accuracy(error, &figures.frequencies_hz, is_band));
    if let Some((physical, parameters)) = job.physical.as_ref().zip(figures.parameters.as_ref())
        && let Some([half_width, multiple]) = physical.goal.beside(&parameters.intervals)
        && (!is_on_response || figures.goal_multiple.is_some_and(|other| other < multiple))
    {
        accuracy = Some(Accuracy::Parameters { half_width, is_searched: false });
        figures.goal_multiple = Some(multiple);
    }
    let is_within = figures.goal_multiple.is_some_and(|multiple| multiple <= 1.0);
    let paths = figures.outputs.iter_mut().flat_map(|output| &mut output.paths);
    let paths: Vec<_> = paths.collect();
    let is_beyond_log = models.iter().any(|model| model.has_open_orders())
        && paths.iter().any(|path| paths::is_beyond_log(job, path));
    let (conclusion, is_met) = match (failure, accuracy) {
        (Some(failure), _) => (failure, false),
        _ if get_coverage(models) == Some(Coverage::Searched) => {
            let is_black_box = job.physical.is_some();
            let is_met = is_black_box && is_within;
            (Conclusion::Searched { accuracy, has_goal: has_goal && !is_met, is_black_box }, is_met)
        }
        (_, None) => (Conclusion::NoBand { has_goal }, false),
        _ if is_within && is_beyond_log => {
            paths.into_iter().for_each(|path| path.goal_met = path.goal_met.and(Some(false)));
            (Conclusion::GoalBeyondLog, false)
        }
        (_, Some(accuracy)) => {
            (Conclusion::Certified { accuracy, goal_multiple: figures.goal_multiple }, is_within)
        }
    };
    figures.goal_met = has_goal.then_some(is_met);
    conclusion
}
