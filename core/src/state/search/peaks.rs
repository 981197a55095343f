//! Searches a prior for the plants whose limited outputs peak highest.

use super::physical::{Climber, are_alike};
use crate::design::search::scenario_set::select_distinct;
use crate::numerics::dense::{outer, unit};
use crate::numerics::ranking::highest_first;
use crate::state::model::physical::{Member, PhysicalPrior};
use crate::{Matrix, Model, Output, Result, Setting};

/// The number of an output's highest samples that are maximised. Lower ones rarely overtake them.
const SAMPLE_COUNT: usize = 12;
/// The ascent steps for each sample: an output is nearly linear in Δ.
const ASCENT_STEP_COUNT: usize = 3;

/// Returns plants that drive each uncertain output high, starting from the steps where it is
/// highest.
pub(crate) fn find_peak_plants(setting: &Setting, signal: &Matrix) -> Result<Vec<Model>> {
    if let Some(prior) = &setting.physical {
        let members = find_peak_members(setting, prior, signal)?;
        return Ok(members.into_iter().map(|member| member.plant).collect());
    }
    let prior = &setting.prior;
    let signal = setting.pad_signal(signal);
    let nominal = prior.centre().respond(&signal, None);
    let mut plants = Vec::new();
    for output in setting.outputs.iter().filter(|output| output.uncertain) {
        let mut peaks: Vec<(usize, f64)> = output.along(&nominal).enumerate().collect();
        highest_first(&mut peaks, |peak| peak.1.abs());
        for &(step, value) in peaks.iter().take(SAMPLE_COUNT).filter(|peak| peak.0 > 0) {
            setting.monitor.check()?;
            let gradient = get_output_gradient(output, &nominal, step, value.signum());
            plants.push((0..ASCENT_STEP_COUNT).fold(prior.centre().clone(), |plant, _| {
                let slope = plant.pull_back_to_disturbance(&gradient);
                prior.member(&unit(
                    outer(&slope, &plant.respond(&signal, None))
                        * prior.weight().inverse_factor().transpose(),
                ))
            }));
        }
    }
    Ok(plants)
}

/// Returns members of a box that drive each uncertain output high.
pub(crate) fn find_peak_members(
    setting: &Setting,
    prior: &PhysicalPrior,
    signal: &Matrix,
) -> Result<Vec<Member>> {
    let is_at_rest = signal.amax() == 0.0;
    let signal = setting.pad_signal(signal);
    let mut members: Vec<Member> = Vec::new();
    for output in setting.outputs.iter().filter(|output| output.uncertain) {
        let assess = |plant: &Model| {
            let mut record = plant.respond(&signal, None);
            // The disturbance that does most to the last step stands in for a missing signal.
            if is_at_rest {
                let gradient = get_output_gradient(output, &record, signal.ncols() - 1, 1.0);
                record =
                    plant.respond(&signal, Some(&unit(plant.pull_back_to_disturbance(&gradient))));
            }
            let values = output.along(&record).enumerate();
            let highest = values.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
            let (step, value) = highest.unwrap_or_default();
            let slope = plant.pull_back_to_disturbance(&get_output_gradient(
                output,
                &record,
                step,
                value.signum(),
            ));
            (value.abs(), Some(outer(&slope, &record)))
        };
        let maxima = Climber::brief(prior, &setting.monitor).maxima(assess)?;
        members.extend(maxima.into_iter().map(|(_, member)| member));
    }
    Ok(select_distinct(members, usize::MAX, are_alike))
}

/// Returns the gradient of `sign` times the output at `step`, with respect to the record.
fn get_output_gradient(output: &Output, record: &Matrix, step: usize, sign: f64) -> Matrix {
    let mut gradient = Matrix::zeros(record.nrows(), record.ncols());
    gradient.set_column(step, &(&output.now * sign));
    if step > 0 {
        gradient.set_column(step - 1, &(&output.before * sign));
    }
    gradient
}
