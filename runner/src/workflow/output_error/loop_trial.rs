//! The trial of a controller on the simulated plant.

use std::f64::consts::{PI, TAU};

use tarex_core::{Matrix, log_space};
use tarex_sim::Rig;

use crate::config::resolve::output_error::PidJob;
use crate::workflow::error::Result;
use crate::workflow::result::{LoopTrial, PidController};

/// The number of frequencies at which the peaks of the simulated loop are evaluated.
const FREQUENCY_COUNT: usize = 2000;
/// The load step, as a fraction of the largest input of the test.
const LOAD_FRACTION: f64 = 0.5;
/// The length of the trial, as a multiple of the plotted response.
const LENGTH_FACTOR: usize = 4;
/// The loop has settled if the range of its last part is at most this fraction of its whole range.
const MAX_SETTLED_FRACTION: f64 = 0.2;

/// Closes the loop of `tuned` around `rig`, nonlinearity included, and steps its load. `inputs` are
/// those of the test. Returns `tuned` with the trial, if its loop is proved stable.
pub fn add_trial(
    tuned: PidController,
    job: &PidJob,
    rig: &Rig,
    inputs: &Matrix,
) -> Result<PidController> {
    let Some((pid, plotted)) = tuned.pid.zip(tuned.curves.load.first().map(Vec::len)) else {
        return Ok(tuned);
    };
    let (controller, mut sensitivity) = (pid.to_controller(), 0.0_f64);
    for angle in log_space([0.1 / plotted as f64, PI], FREQUENCY_COUNT) {
        let Ok(response) = rig.frequency_response(angle / TAU) else { continue };
        let loop_gain = controller.response(angle) * response[(job.output, job.input)];
        sensitivity = sensitivity.max(loop_gain.norm().max(1.0) / (1.0 + loop_gain).norm());
    }
    let load = LOAD_FRACTION * inputs.row(job.input).amax().max(f64::MIN_POSITIVE.sqrt());
    let steps = LENGTH_FACTOR * plotted;
    let mut loads = Matrix::zeros(inputs.nrows(), steps);
    loads.row_mut(job.input).fill(load);
    let mut law = controller.start();
    let record = rig.close_loop(&loads, job.input, &mut |_, outputs| law(-outputs[job.output]));
    let mut curve: Vec<[f64; 2]> = match record {
        Ok((outputs, inputs)) => (0..steps)
            .map(|k| [outputs[(job.output, k)] / load, inputs[(job.input, k)] / load - 1.0])
            .collect(),
        Err(tarex_sim::Error::Diverged(_) | tarex_sim::Error::Integration(..)) => Vec::new(),
        Err(error) => return Err(error.into()),
    };
    let get_range = |part: &[[f64; 2]]| {
        let outputs = || part.iter().map(|[output, _]| *output);
        outputs().fold(f64::MIN, f64::max) - outputs().fold(f64::MAX, f64::min)
    };
    let has_settled = curve.len() == steps
        && get_range(&curve[steps - plotted..]) <= MAX_SETTLED_FRACTION * get_range(&curve);
    let area = curve.iter().map(|[output, _]| output.abs()).sum::<f64>() * pid.sample_time;
    curve.truncate(plotted);
    let trial = LoopTrial { sensitivity, load, load_error: has_settled.then_some(area), curve };
    let tuned = PidController { trial: Some(trial), ..tuned };
    Ok(PidController {
        goal_met: tuned.goal_met.map(|is_met| is_met && tuned.is_proved()),
        ..tuned
    })
}
