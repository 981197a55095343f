//! The number of steps after a signal during which the limits must hold too.

use std::f64::consts::{PI, TAU};

use crate::Complex;
use crate::margins::{MAX_STABLE_MODULUS, SETTLING_TIME_CONSTANTS};

/// The slowest mode is followed until it has decayed if that takes at most this many steps, or
/// twice the length of the experiment.
const DEFAULT_MAX_STEPS: usize = 2000;
/// A plant that needs more steps than this, and than that length, counts as not settling.
const MAX_STEPS: usize = 100_000;

/// Returns the number of steps after which the free response of a plant with these `poles` has
/// passed its peak, or `None` if it grows or takes too long.
///
/// The amplitude of a single mode does not grow. The slowest mode, such as an integrator, therefore
/// need not decay, as long as all others have and it has completed one period.
pub(crate) fn count_settling_steps(poles: &[Complex], experiment_steps: usize) -> Option<usize> {
    let mut modes: Vec<&Complex> = poles.iter().filter(|pole| pole.im >= 0.0).collect();
    modes.sort_by(|left, right| right.norm().total_cmp(&left.norm()));
    let slowest = modes.first().filter(|pole| pole.norm() <= MAX_STABLE_MODULUS)?;
    let get_decay_steps = |pole: &Complex| {
        (SETTLING_TIME_CONSTANTS + poles.len()) as f64 / (1.0 - pole.norm()).max(0.0)
    };
    let max_steps = |steps: usize| steps.max(2 * experiment_steps) as f64;
    let mut steps = get_decay_steps(slowest);
    if steps > max_steps(DEFAULT_MAX_STEPS) {
        let angle = slowest.arg().min(PI - slowest.arg());
        let period = if slowest.im > 0.0 { TAU / angle } else { 0.0 };
        steps = steps.min(period + modes.get(1).map_or(1.0, |pole| get_decay_steps(pole)));
    }
    (steps <= max_steps(MAX_STEPS)).then_some(steps.ceil() as usize)
}

#[cfg(test)]
#[test]
fn the_free_response_peaks_within_the_settling_steps() {
    let mut random = crate::Random::new(0, "settling");
    for case in 0..60 {
        let mut draw_modulus = || 1.0 - 10f64.powf(-2.5 * random.uniform());
        let mut poles = vec![Complex::from(if case % 2 == 0 { 1.0 } else { draw_modulus() })];
        let [modulus, angle] = [draw_modulus(), 1.0 - draw_modulus()];
        poles.extend(match case % 3 {
            0 => [modulus; 2].map(Complex::from),
            _ => [angle, -angle].map(|angle| Complex::from_polar(modulus, angle)),
        });
        let steps = count_settling_steps(&poles, 20).unwrap();
        let mut response = vec![Complex::ZERO; 10 * steps];
        response[0] = Complex::ONE;
        for pole in poles {
            for step in 1..response.len() {
                response[step] = response[step] + pole * response[step - 1];
            }
        }
        let get_peak = |values: &[Complex]| values.iter().fold(0.0, |peak, y| y.norm().max(peak));
        assert!(get_peak(&response) < 1.01 * get_peak(&response[..steps]), "case {case}");
    }
    assert_eq!(count_settling_steps(&[Complex::ONE; 2], 20), None);
    assert_eq!(count_settling_steps(&[Complex::from(1.001)], 20), None);
}
