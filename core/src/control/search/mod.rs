//! The search for gains: it proposes a PID for the plant templates, and adds the proof's
//! counterexamples to them until the proof accepts it.

mod envelope;
mod gains;
mod templates;

use std::f64::consts::TAU;

use envelope::{ENVELOPE_RESERVE, find_violations};
pub(crate) use gains::{compute_load_error, propose_gains};
pub(super) use templates::{LoopConstraints, Templates, get_peak_discs};

use super::forms::{Pid, round_to_digits};
use super::specification::{MAX_PEAK, Specification};
use crate::numerics::parallel;
use crate::numerics::root::try_bisect;
use crate::output_error::model::plants::Piece;
use crate::output_error::proof::closed_loop::Ratios;
use crate::output_error::proof::peak::{Fraction, SLACK};
use crate::output_error::{Plants, TransferModel};
use crate::progress::Stage;
use crate::{Infeasibility, Result};

/// The maximum number of proposals.
const MAX_ROUNDS: usize = 40;
/// The fraction of the peak's excess over 1 by which each round tightens its constraint.
const PEAK_RESERVE: f64 = 1e-3;
/// The largest fraction of that excess that is given up to the proof's rounding allowance.
const MAX_ROUNDING_RESERVE: f64 = 0.5;
/// The fraction of the other limits that is reserved for rounding the gains.
const LIMIT_RESERVE: f64 = 4e-3;
/// The significant digits of tuned gains.
const GAIN_DIGITS: usize = 4;
/// The bisection steps for the lowest bound on the peaks that can be kept.
const PEAK_BISECTION_STEPS: usize = 6;

/// Returns the gains with the smallest load error on the nominal model that were found to meet the
/// `specification` with all `plants`. Fails with [`Infeasibility::LoopRounding`] if only rounding
/// errors prevent their proof.
pub(crate) fn search_gains(plants: &Plants, specification: &Specification) -> Result<Option<Pid>> {
    let mut templates = Templates::new(plants.nominal(), get_max_crossover(specification));
    refine_gains(&mut templates, plants, specification)
}

/// Returns about the lowest `max_sensitivity` above the specified one for which gains are found.
pub(super) fn find_min_peak(plants: &Plants, specification: &Specification) -> Result<Option<f64>> {
    let mut templates = Templates::new(plants.nominal(), get_max_crossover(specification));
    let mut is_feasible = |max_sensitivity: f64| {
        let relaxed = Specification { max_sensitivity, ..specification.clone() };
        refine_gains(&mut templates, plants, &relaxed).map(|pid| pid.is_some())
    };
    if !is_feasible(MAX_PEAK)? {
        return Ok(None);
    }
    let bracket = [MAX_PEAK, specification.max_sensitivity];
    let get_midpoint = |x: f64, y: f64| round_to_digits(2.0 / (x.recip() + y.recip()), 3);
    try_bisect(bracket, PEAK_BISECTION_STEPS, get_midpoint, is_feasible).map(Some)
}

/// Returns the limit on the nominal crossover, in radians per sample.
fn get_max_crossover(specification: &Specification) -> f64 {
    let to_angle = |hertz: f64| TAU * hertz * specification.sample_time * (1.0 - LIMIT_RESERVE);
    specification.max_crossover_hz.map_or(f64::INFINITY, to_angle)
}

fn refine_gains(
    templates: &mut Templates,
    plants: &Plants,
    specification: &Specification,
) -> Result<Option<Pid>> {
    if !plants.have_one_sign() {
        return Ok(None);
    }
    let max_noise_gain = specification.max_noise_gain.map(|gain| gain * (1.0 - LIMIT_RESERVE));
    let tightened = Specification { max_noise_gain, ..specification.clone() };
    let (bound, crossover) = (specification.max_sensitivity, get_max_crossover(specification));
    let initial = Templates::new(plants.nominal(), crossover).by_angle;
    let grid: Vec<f64> = initial.iter().map(|template| template.angle).collect();
    let mut reserve = if plants.envelope.is_some() { ENVELOPE_RESERVE } else { 0.0 };
    for round in 0..MAX_ROUNDS {
        specification.monitor.report(Stage::Controller, round, None)?;
        // The constraint tightens, so that the corrections terminate.
        let peak = 1.0 + (bound - 1.0) * (1.0 - PEAK_RESERVE * (round + 2) as f64 - reserve);
        let constraints = LoopConstraints { peak, uncertainty: 0.0, crossover };
        let Some(proposal) = propose_gains(templates, &tightened, constraints) else { break };
        let Pid { kp, ki, kd, tf, sample_time } = proposal.pid;
        let gains = [kp, ki, kd, tf].map(|gain| round_to_digits(gain, GAIN_DIGITS));
        let pid = Pid::new(gains, sample_time)?;
        let controllers = pid.list_controllers();
        let ratios = Ratios::new(&controllers[0]);
        // Adds the responses that exceed the bound at `angles`, and returns whether there are any.
        let mut add_violations = |angles: Vec<f64>| {
            let violations = parallel::map(true, angles, |angle| {
                let models = ratios.sensitivities.iter().flat_map(|fraction| {
                    find_worst_model(fraction, &plants.pieces, angle, bound / SLACK.powi(2))
                });
                let of_envelope = plants.envelope.iter().flat_map(|envelope| {
                    find_violations(envelope, &controllers[0], angle, peak.midpoint(bound))
                });
                let responses = models.map(|model| model.response(0, angle)).chain(of_envelope);
                responses.map(|response| (angle, response)).collect::<Vec<_>>()
            })
            .concat();
            for &(angle, response) in &violations {
                templates.get_template(angle).responses.push(response);
            }
            !violations.is_empty()
        };
        if add_violations(grid.clone()) {
            continue;
        }
        let peaks = plants.bound_peaks(&controllers);
        let too_high = peaks.iter().filter(|peak| peak.bound > bound);
        let angles: Vec<f64> = too_high.map(|peak| peak.angle).collect();
        if !angles.is_empty() {
            if add_violations(angles) {
                continue;
            }
            // No model exceeds `bound` there, so the excess is the slack of the proof: that of an
            // envelope, or else its rounding allowance.
            if plants.envelope.is_some() {
                reserve += ENVELOPE_RESERVE;
                continue;
            }
            reserve += (peaks[0].higher(peaks[1]).bound - bound) / (bound - 1.0);
            if reserve > MAX_ROUNDING_RESERVE {
                return Err(Infeasibility::LoopRounding.error());
            }
        } else if let Some(piece) = plants.find_unstable_piece(&controllers) {
            templates.add_model(piece.centre.clone());
        } else {
            return Ok(Some(pid));
        }
    }
    Ok(None)
}

/// Returns the model for which `fraction` is largest at `angle`, if that exceeds `level`.
pub(super) fn find_worst_model(
    fraction: &Fraction,
    pieces: &[Piece],
    angle: f64,
    mut level: f64,
) -> Option<TransferModel> {
    let mut worst = None;
    for piece in pieces {
        let values = fraction.at(piece, angle);
        if !values.is_below(level, 0.0) {
            let (modulus, x) = values.highest();
            (level, worst) = (modulus.max(level), Some((piece, x)));
        }
    }
    worst.and_then(|(piece, x)| piece.member(&x).ok())
}
