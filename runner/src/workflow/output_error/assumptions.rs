//! What the statements of a round rest on.

use tarex_core::output_error::{ModelForm, Nuisance};

use super::round::Round;
use crate::workflow::context::Context;
use crate::workflow::result::Assumption;

pub fn list_assumptions(context: &Context, round: &Round) -> Vec<Assumption> {
    let (job, has_estimate) = (&round.job, round.estimate.is_some());
    let (has_equations, depends_on_prior) = (job.physical.is_some(), round.depends_on_prior());
    let is_rested = has_estimate && job.fitting.inputs_before.is_some();
    let mut assumptions = Vec::from_iter(is_rested.then_some(Assumption::RestedBefore));
    let uses_equations = has_equations && (has_estimate || depends_on_prior);
    assumptions.extend(uses_equations.then_some(Assumption::Equations));
    assumptions.push(describe_model_class(round));
    let bounds = round.get_bounds().into_iter().flatten();
    for (index, (output, rms)) in job.channels.measured.iter().cloned().zip(bounds).enumerate() {
        let (times_residual, band_hz) =
            (round.get_residual_multiple(), round.get_error_band(index));
        assumptions.push(Assumption::OutputRms { output, rms, times_residual, band_hz });
    }
    assumptions.extend((depends_on_prior && !has_equations).then_some(Assumption::TransferInPrior));
    assumptions.extend(round.uses_earlier_logs().then_some(Assumption::SameRig));
    if !job.resting.is_empty() {
        assumptions.push(Assumption::InputsRest(job.resting.clone()));
    }
    if let Some(plan) = round.get_guaranteed_plan() {
        let settling_steps = plan.guarantee.signal.as_ref().and_then(|it| it.settling_steps);
        let is_process = job.prior.iter().flatten().any(|prior| prior.is_process());
        assumptions.extend(is_process.then_some(Assumption::PlannedForNominalOrders));
        let fits_offset = job.nuisances.contains(&Nuisance::Offset);
        assumptions.push(Assumption::LoggedAsPlayed { fits_offset });
        assumptions.push(match job.feedback {
            Some(_) => Assumption::PlayedInLoop { settling_steps },
            None => Assumption::PlayedAsWritten { settling_steps },
        });
    }
    if let Some(controller) = round.controller.as_ref().filter(|it| it.pid.is_some()) {
        assumptions.push(Assumption::LoopAsWritten { is_delayed: controller.is_delayed });
        let has_others = context.channels.all().count() + job.resting.len() > 2;
        assumptions.extend(has_others.then_some(Assumption::OtherLoopsOpen));
    }
    assumptions.extend(context.conventions());
    assumptions
}

fn describe_model_class(round: &Round) -> Assumption {
    let (models, priors) = (round.get_models(), || round.job.prior.iter().flatten());
    let posteriors = models.iter().flat_map(|model| &model.posterior).map(|it| &it.known);
    let is_open = models.iter().any(|model| model.has_open_orders())
        || posteriors.chain(priors()).any(|set| !set.logs.is_empty());
    let is_process = match models {
        [] => priors().all(|prior| prior.is_process()),
        _ => models.iter().all(|model| model.form == ModelForm::Process),
    };
    let has_gains = round.controller.as_ref().is_some_and(|controller| controller.pid.is_some());
    let allows_unstable = match models {
        // A loop is proved for all models of a prior, stable or not.
        [] => round.job.feedback.is_some() || has_gains && !(is_open && is_process),
        _ => models.iter().any(|model| model.records.allows_unstable()),
    };
    match is_open {
        _ if allows_unstable => Assumption::MaybeUnstable { is_open },
        true if is_process => Assumption::ProcessModel,
        true => Assumption::ChosenOrders,
        false => Assumption::OutputErrorModel,
    }
}
