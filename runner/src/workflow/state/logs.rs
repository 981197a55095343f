//! From measured logs to an estimate, with the evidence that only measurements can have.

use tarex_core::identify::{Fit, LeastSquares};
use tarex_core::progress::{Monitor, Stage};

use super::estimate::{Analysis, Estimate};
use super::free_run::FreeRun;
use super::parameters::add_intervals;
use crate::config::Channels;
use crate::config::resolve::state::{StateIdentifyJob, budget, channels};
use crate::config::resolve::{ParameterGoal, Resolver};
use crate::workflow::context::Context;
use crate::workflow::data::{Data, DelayProbe, Measurements, find_columns};
use crate::workflow::error::{Error, Result};
use crate::workflow::result::{Comparison, Conclusion, Ground, Note, Objection};

/// The logs of `identify`, after one pass over their transitions.
pub struct Logs<'a> {
    pub resolver: Resolver<'a>,
    pub channels: Channels,
    pub job: StateIdentifyJob<'a>,
    measurements: Measurements,
    validation: Option<Measurements>,
    least_squares: LeastSquares,
    delay_probe: DelayProbe,
}

impl<'a> Logs<'a> {
    pub fn read(resolver: Resolver<'a>, data: &Data, monitor: &Monitor) -> Result<Self> {
        let columns = find_columns(&resolver, &data.logs)?;
        let [states, inputs] = columns.each_ref().map(|group| group.columns.len());
        let mut least_squares = LeastSquares::new(states, inputs, resolver.sections.offset())?;
        let channels = channels(resolver.sections, states, inputs)?;
        monitor.report(Stage::Reading, 0, None)?;
        let measurements = Measurements::read(&resolver, &data.logs, &columns, &channels)?;
        let (mut delay_probe, mut transition_count) = (DelayProbe::default(), 0);
        measurements.transitions(|step| {
            least_squares.push(step.state, step.input, step.next);
            delay_probe.push(&step);
            transition_count += 1;
        })?;
        let resolver = measurements.timed(resolver);
        let validation = Measurements::for_validation(&resolver, data, &columns, &channels)?;
        let job = StateIdentifyJob::new(&resolver, &channels, transition_count.max(1))?;
        Ok(Self { resolver, channels, job, measurements, validation, least_squares, delay_probe })
    }

    /// Fits and validates the model. Fails if no model keeps the bound.
    pub fn estimate(&self, context: &Context) -> Result<Estimate> {
        let Self { resolver, channels, job, measurements, .. } = self;
        context.enter(Stage::Fitting)?;
        let fit = self.least_squares.solve()?;
        let (validation, refutation) = self.validate(&fit)?;
        let keeps_bound = job.budget.is_some_and(|budget| fit.residual_energy <= budget.energy);
        let mut analysis = Analysis::new(fit);
        measurements.transitions(|step| analysis.push(&step))?;

        let mut notes = measurements.notes.clone();
        notes.extend(self.delay_probe.warning(channels, &resolver.sections.data()).map(Note::Data));
        let validation_notes = self.validation.as_ref().map_or(&[][..], |logs| &logs.notes);
        let is_explained = (notes.iter().chain(validation_notes))
            .any(|note| matches!(note, Note::Data(note) if note.explains_residual()));
        let mut grounds = Vec::new();
        if keeps_bound {
            grounds.extend(refutation.into_iter().chain(Note::extract_refutations(&mut notes)));
        }
        let drift = analysis.find_drift().filter(|_| !is_explained);
        if !is_explained {
            let spike = analysis.find_spike();
            notes.extend(
                spike.map(|(row, share)| Note::Spike { place: measurements.place(row), share }),
            );
            let fits_offset = resolver.sections.offset();
            notes.extend(drift.map(|correlation| Note::Drift { correlation, fits_offset }));
            notes.extend(analysis.find_sensor_noise(channels));
        }
        notes.extend_from_slice(validation_notes);
        notes.extend(analysis.find_weak_excitation(channels).filter(|_| !is_explained));
        notes.extend(analysis.find_uneven_states(channels));

        let (goal, sample_time) = (job.goal.as_ref(), measurements.sample_time);
        let mut estimate =
            analysis.into_estimate(channels, sample_time, goal, job.budget, grounds.is_empty())?;
        if !grounds.is_empty() {
            estimate.conclusion = Conclusion::Withdrawn;
        } else if let Conclusion::BoundBroken { energy: least, bound } = estimate.conclusion {
            let per_step = job.budget.and_then(|budget| budget.per_step);
            let transition_count = estimate.figures.transitions as f64;
            let least_per_step = per_step.map(|_| (least / transition_count).sqrt());
            let fits_offset = resolver.sections.offset();
            return Err(Error::BoundContradicted {
                bound,
                least,
                least_per_step,
                fits_offset,
                notes,
            });
        } else if job.controller.is_some() && estimate.figures.set.is_some() {
            grounds.extend(drift.map(Ground::CorrelatedResidual));
        }
        notes.extend(job.prior.clone().err().map(Note::PriorLeftOut));
        estimate.figures.sample_time_uncertainty = measurements.sample_time_uncertainty;
        let names: Vec<&str> = channels.measured.iter().map(|state| &*state.name).collect();
        let object = |ground| Objection::new(&names.join("`, `"), ground);
        let objections = grounds.into_iter().map(object).collect();
        let data = Some(measurements.summary());
        let estimate = Estimate { notes, objections, validation, data, ..estimate };

        let priors = job.prior.iter().flatten();
        let Some(physical) = priors.flat_map(|prior| &prior.physical).next() else {
            return Ok(estimate);
        };
        let goal = ParameterGoal::new(resolver.sections)?;
        add_intervals(context, estimate, physical, measurements.sample_time_uncertainty, &goal)
    }

    /// Compares `fit` with the validation logs, and returns their evidence against its set.
    fn validate(&self, fit: &Fit) -> Result<(Vec<Comparison>, Option<Ground>)> {
        let Some(logs) = &self.validation else { return Ok((Vec::new(), None)) };
        let mut free_run = FreeRun::new(fit, logs.summary().rows);
        let (mut joint, mut transition_count) = (self.least_squares.clone(), 0);
        logs.transitions(|step| {
            free_run.push(&step);
            joint.push(step.state, step.input, step.next);
            transition_count += 1;
        })?;
        let validation_budget = budget(&self.resolver, &self.channels, transition_count.max(1))?;
        let mut refutation = None;
        // A model of the set leaves at most its bound on the fitted logs, and so at least the rest
        // of the joint residual energy on the validation logs.
        if let Some((fitted, validation)) = self.job.budget.zip(validation_budget) {
            let multiple = (joint.solve()?.residual_energy - fitted.energy) / validation.energy;
            refutation = (multiple > 1.0).then_some(Ground::Validation { multiple, refutes: true });
        }
        Ok((free_run.finish(&self.channels), refutation))
    }
}
