//! The accuracy that a controller needs of a model.

use std::f64::consts::{PI, TAU};

use super::search::{LoopConstraints, Templates, get_peak_discs, propose_gains};
use super::specification::Specification;
use crate::numerics::root::try_bisect;
use crate::output_error::{Goal, Plants, TransferModel};
use crate::{Complex, Result};

/// The ratio between the crossover and the lowest frequency of the goal.
const CROSSOVER_MARGIN: f64 = 10.0;
/// The goal ends at the frequency from which a relative error of this size is harmless.
const MAX_HALF_WIDTH: f64 = 10.0;
const FREQUENCY_COUNT: usize = 30;
/// The upper end of the bisection for the relative uncertainty that a controller tolerates.
const MAX_UNCERTAINTY: f64 = 0.8;
const BISECTION_STEPS: usize = 9;

/// Returns the goal on `path`, `[output, input]`, that leaves this `fraction` of the performance
/// that exact knowledge of `model` would allow.
///
/// Of the controllers with that performance, it takes the one that tolerates the most uncertainty.
/// Each half-width is the largest relative error that keeps its peaks within the bound. Returns
/// `None` if no controller keeps them even on `model`.
pub fn derive_goal(
    model: &TransferModel,
    path: [usize; 2],
    fraction: f64,
    specification: &Specification,
) -> Result<Option<Goal>> {
    let plants = Plants::of_model(model, path[1])?;
    let plants = if plants.is_instant() { plants.delayed()? } else { plants };
    let (nominal, peak, crossover) =
        (plants.nominal(), specification.max_sensitivity, f64::INFINITY);
    let templates = Templates::new(nominal, crossover);
    let propose = |uncertainty| {
        propose_gains(&templates, specification, LoopConstraints { peak, uncertainty, crossover })
    };
    let Some(ideal) = propose(0.0) else { return Ok(None) };
    let mut pid = ideal.pid;
    let get_midpoint =
        |low: f64, high: f64| if low > 0.0 { (low * high).sqrt() } else { 0.25 * high };
    let uncertainty =
        try_bisect([0.0, MAX_UNCERTAINTY], BISECTION_STEPS, get_midpoint, |middle| {
            let proposal =
                propose(middle).filter(|proposal| fraction * proposal.error <= ideal.error);
            pid = proposal.map_or(pid, |proposal| proposal.pid);
            specification.monitor.check().map(|()| proposal.is_some())
        })?;
    let controller = pid.to_controller();
    let get_loop_gain = |angle: f64| controller.response(angle) * nominal.response(0, angle);
    let get_tolerance = |angle: f64| {
        let gain: Complex = get_loop_gain(angle);
        let distances =
            get_peak_discs(peak).map(|[centre, radius]| (gain + centre).norm() - radius);
        distances[0].min(distances[1]) / gain.norm()
    };
    let angles = || templates.by_angle.iter().map(|template| template.angle);
    let first_crossover = angles().find(|&angle| get_loop_gain(angle).norm() < 1.0).unwrap_or(PI);
    let lowest = first_crossover / CROSSOVER_MARGIN;
    let highest = angles().rfind(|&angle| get_tolerance(angle) < MAX_HALF_WIDTH).unwrap_or(PI);
    let step = (highest / lowest).powf(((FREQUENCY_COUNT - 1) as f64).recip());
    // Each interval of the range is represented by its frequency with the smallest tolerance.
    let find_tightest = |index: usize| {
        let middle = lowest * step.powi(index as i32);
        let near = angles().filter(|angle| (angle / middle).ln().abs() < 0.5 * step.ln());
        let tolerances = near.chain([middle.min(PI)]).map(|angle| (angle, get_tolerance(angle)));
        let (angle, tolerance) = tolerances.min_by(|x, y| x.1.total_cmp(&y.1))?;
        let hertz = angle / (TAU * specification.sample_time);
        (tolerance < MAX_HALF_WIDTH).then_some((hertz, tolerance.max(uncertainty)))
    };
    let (frequencies_hz, half_widths): (_, Vec<f64>) =
        (0..FREQUENCY_COUNT).filter_map(find_tightest).unzip();
    (uncertainty > 0.0).then(|| Goal::of_path(path, frequencies_hz, &half_widths)).transpose()
}
