//! Bands and ranges, against models drawn from the ellipsoid.

use std::f64::consts::TAU;

use approx::assert_relative_eq;

use super::adversary::is_stable;
use super::rigs::Rig;
use crate::output_error::*;
use crate::{Complex, Matrix, Random};

const SAMPLE_TIME: f64 = 0.1;

fn response(model: &TransferModel, hz: f64) -> Complex {
    let delay = Complex::cis(-TAU * hz * SAMPLE_TIME);
    let value = |p: &[f64]| (0..).zip(p).map(|(lag, c)| c * delay.powi(lag)).sum::<Complex>();
    delay.powi(model.orders().nk()[0] as i32) * value(model.b(0)) / value(&model.a())
}

/// Stable models on the surface of an ellipsoid around the plant, which is off its centre.
fn surface(plant: &TransferModel, size: f64) -> (Ellipsoid, Vec<TransferModel>) {
    let mut random = Random::new(12, "surface");
    let count = plant.parameters().len();
    let axes: Matrix = random.normal(count, count) * size;
    let around = Ellipsoid::from_axes(plant.parameters(), &axes).unwrap();
    let centre = around.member((random.on_sphere(count, 1) * 0.3).as_slice());
    let ellipsoid = Ellipsoid::from_axes(&centre, &axes).unwrap();
    let members = (0..4000).map(|_| ellipsoid.member(random.on_sphere(count, 1).as_slice()));
    let models = members.map(|at| TransferModel::from_parameters(plant.orders().clone(), at));
    let stable = models.map(Result::unwrap).filter(|model| is_stable(&model.a())).collect();
    (ellipsoid, stable)
}

/// Checks that the range holds the values, and has no more than `spare` of its width left over.
#[track_caller]
fn assert_fills(range: Ranged, values: impl Iterator<Item = f64>, spare: f64) {
    let ends = [f64::INFINITY, f64::NEG_INFINITY];
    let [low, high] = values.fold(ends, |[low, high], value| [low.min(value), high.max(value)]);
    assert!(range.contains(low) && range.contains(high), "{range:?} {low} {high}");
    assert!(high - low >= (1.0 - spare) * (range.high - range.low), "{range:?} {low} {high}");
}

#[test]
fn bands_hold_every_member_and_are_attained() {
    let rigs = [
        (Rig::new(&[(0.8, 0.0)], &[1.0], 30), 0.02),
        (Rig::new(&[(0.9, 0.5)], &[-1.0, 1.5], 1), 0.008),
        (Rig::new(&[(0.9, 0.6), (0.7, 0.0)], &[1.0], 0), 0.003),
    ];
    for (Rig { plant, .. }, size) in rigs {
        let (ellipsoid, members) = surface(&plant, size);
        let bands = Bands::new(&plant, &ellipsoid, SAMPLE_TIME).unwrap();
        for point in bands.bode(0, &[0.01, 0.3, 0.8, 4.9]).unwrap() {
            let nominal = response(&plant, point.frequency_hz);
            let ratios =
                || members.iter().map(|model| response(model, point.frequency_hz) / nominal);
            let error = ratios().map(|ratio| (ratio - 1.0).norm()).fold(0.0, f64::max);
            assert!((0.97..=1.0).contains(&(error / point.response_error)), "{point:?} {error}");
            assert_fills(point.gain, ratios().map(|ratio| (ratio * nominal).norm()), 0.03);
            let phase = |ratio: Complex| point.phase_degrees.value + ratio.arg().to_degrees();
            assert_fills(point.phase_degrees, ratios().map(phase), 0.03);
        }
        let gains = members.iter().map(|model| response(model, 0.0).re);
        assert_fills(bands.steady_gain(0).unwrap(), gains, 0.03);

        for mode in bands.modes() {
            let nearest = |model: &TransferModel| {
                let gap = |pole: &Complex| (pole - mode.pole).norm();
                let pole = model.poles().into_iter().min_by(|x, y| gap(x).total_cmp(&gap(y)));
                pole.unwrap().ln() / SAMPLE_TIME
            };
            let poles: Vec<_> = members.iter().map(nearest).collect();
            assert_fills(mode.time_constant, poles.iter().map(|s| -1.0 / s.re), 0.15);
            if let Some((natural_frequency_hz, damping)) =
                mode.natural_frequency_hz.zip(mode.damping)
            {
                assert_fills(natural_frequency_hz, poles.iter().map(|s| s.norm() / TAU), 0.15);
                assert_fills(damping, poles.iter().map(|s| -s.re / s.norm()), 0.15);
            }
        }
    }
}

#[test]
fn the_phase_counts_every_turn() {
    let plant = Rig::new(&[(0.9, 0.5)], &[-1.0, 1.5], 30).plant;
    let steps = (1..=2000).map(|step| f64::from(step) * 0.002);
    let turn = |hz: f64| (response(&plant, hz) / response(&plant, hz - 0.002)).arg().to_degrees();
    let point = Bands::of_model(&plant, SAMPLE_TIME).unwrap().bode(0, &[4.0]).unwrap()[0];
    assert_relative_eq!(point.phase_degrees.value, steps.map(turn).sum::<f64>(), epsilon = 1e-6);
    assert!(!point.phase_degrees.is_bounded() && point.response_error.is_infinite());
}

#[test]
fn poles_that_may_meet_or_reach_one_have_shared_or_open_ranges() {
    let plant = Rig::new(&[(0.97, 0.0), (0.9, 0.0)], &[1.0], 1).plant;
    let (ellipsoid, members) = surface(&plant, 0.004);
    let bands = Bands::new(&plant, &ellipsoid, SAMPLE_TIME).unwrap();
    assert!(!bands.steady_gain(0).unwrap().is_bounded());
    assert!(!bands.bode(0, &[1e-4]).unwrap()[0].phase_degrees.is_bounded());
    let modes = bands.modes();
    assert_relative_eq!(modes[1].time_constant.value, -SAMPLE_TIME / 0.9f64.ln(), epsilon = 1e-9);
    assert!(modes.iter().all(|mode| mode.time_constant.high.is_infinite()));
    for pole in members.iter().flat_map(TransferModel::poles) {
        assert!(modes[0].time_constant.contains(-SAMPLE_TIME / pole.norm().ln()));
    }
}
