//! Every check that needs neither data nor foreign code.

use tarex_core::{Limits, Matrix};

use super::common::Resolver;
use super::{output_error, state};
use crate::config::channels::Channels;
use crate::config::document::Loaded;
use crate::config::error::Result;

/// What a config that has no mistake is enough for.
pub enum Reviewed {
    /// Only fitting logs.
    Identifying,
    /// A pilot signal, which has yet to be held against its limits.
    Pilot { signal: Matrix, limits: Limits, channels: Channels },
    Designing {
        prior_meets_goal: bool,
        /// About how long one design takes.
        seconds: f64,
    },
}

/// Checks all sections. A foreign plant is taken out of `loaded` first, with what depends on it.
pub fn review(loaded: &mut Loaded) -> Result<Reviewed> {
    let sections = &mut loaded.sections;
    let is_foreign = |section: &str| loaded.foreign.iter().any(|code| code.section == section);
    if is_foreign("plant") {
        sections.plant = None;
        sections.prior.take_if(|prior| prior.around_plant.is_some());
        sections.disturbance.take_if(|model| model.typetag_name() == "from_plant");
    }
    sections.prior.take_if(|_| is_foreign("prior.plant"));
    if (is_foreign("plant") || is_foreign("prior.plant")) && sections.prior.is_none() {
        // Without a model, the sizes that these sections need are unknown.
        sections.experiment.steps = None;
        sections.feedback = None;
        sections.goal.take_if(|goal| goal.parameters.is_some());
    }
    let resolver = Resolver::new(sections)?;
    resolver.rounds()?;
    resolver.designer()?;
    let data = sections.data();
    data.check(resolver.sample_time)?;
    let measured = sections.outputs.as_deref().or(sections.states.as_deref());
    data.check_targets(
        measured.unwrap_or_default(),
        sections.inputs.as_deref().unwrap_or_default(),
    )?;
    let pilot = |signal, limits, channels| Reviewed::Pilot { signal, limits, channels };
    if sections.is_output_error() {
        let Some(job) = output_error::review(&resolver)? else { return Ok(Reviewed::Identifying) };
        let limits = job.signal_limits();
        return Ok(match job.pilot {
            Some(signal) => pilot(signal, limits, job.model.channels),
            None => Reviewed::Designing { prior_meets_goal: false, seconds: job.seconds },
        });
    }
    let Some(job) = state::review(&resolver)? else { return Ok(Reviewed::Identifying) };
    Ok(match job.pilot {
        Some(signal) => pilot(signal, job.limits, job.channels),
        None => Reviewed::Designing {
            prior_meets_goal: job.goal.is_some() && job.problem()?.prior_meets_goal(),
            seconds: job.seconds,
        },
    })
}
