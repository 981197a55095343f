//! Loops with a short sample time or a long dead time, where rounding errors matter.

use std::f64::consts::TAU;

use tarex_core::{Complex, Matrix};

use crate::support::{Scratch, figure};
use crate::true_plant::TruePlant;

/// The plant of `rate_loop_*.yaml` is 200/(s·(0.03·s + 1)).
const RATE_TIME_CONSTANT: f64 = 0.03;

/// Returns the total input and the output of the rate loop, for `signal` added to the input.
fn simulate_rate_loop(signal: &[f64], sample_time: f64, gain: f64) -> [Vec<f64>; 2] {
    let plant = TruePlant::new(&[gain], &[RATE_TIME_CONSTANT, 1.0, 0.0], 0.0, sample_time);
    let (mut integral, mut derivative, mut previous, mut inputs) = (0.0, 0.0, 0.0, Vec::new());
    let outputs = plant.simulate(signal.len(), |row, output| {
        integral += 0.2 * sample_time * output;
        derivative = (0.005 * derivative + 0.003 * (output - previous)) / (0.005 + sample_time);
        previous = output;
        inputs.push(signal[row] - 0.15 * output - integral - derivative);
        inputs[row]
    });
    [inputs, outputs]
}

/// Returns the relative half-width at `frequency_hz` of the numerators that fit one log of the rate
/// loop, with any initial state and an output error of rms 0.01. No sound proof claims less.
fn compute_half_width(inputs: &[f64], sample_time: f64, frequency_hz: f64) -> f64 {
    let pole = (-sample_time / RATE_TIME_CONSTANT).exp();
    let (mut rate, mut angle) = (0.0, 0.0);
    // The columns are 1, poleᵏ, and the input through q⁻¹/a and (1 − q⁻¹)·q⁻¹/a.
    let mut regressors = Matrix::zeros(inputs.len(), 4);
    for (row, input) in inputs.iter().enumerate() {
        regressors.row_mut(row).copy_from_slice(&[1.0, pole.powi(row as i32), angle, rate]);
        rate = pole * rate + input;
        angle += rate;
    }
    let inverse = regressors.qr().r().view((2, 2), (2, 2)).try_inverse().unwrap();
    let delay = Complex::cis(-TAU * frequency_hz * sample_time);
    let terms = [1.0 / (1.0 - delay), Complex::ONE].map(|term| term / (1.0 - pole * delay));
    let probe = Matrix::from_fn(2, 2, |part, index| [terms[index].re, terms[index].im][part]);
    let s = Complex::new(0.0, TAU * frequency_hz);
    let nominal_gain = (200.0 / (s * (RATE_TIME_CONSTANT * s + 1.0))).norm();
    (probe * inverse).singular_values().max() * 0.01 * (inputs.len() as f64).sqrt() / nominal_gain
}

fn read_signal(scratch: &Scratch) -> Vec<f64> {
    scratch.record("out/input.csv").as_slice().to_vec()
}

#[test]
fn a_fast_rate_loop_gets_a_signal_that_meets_its_goal() {
    let scratch = Scratch::copy_fault_case("claims");
    for (config, sample_time) in [("rate_loop_1khz.yaml", 1e-3), ("rate_loop_4khz.yaml", 2.5e-4)] {
        let result = scratch.tarex(&["design", config], &["method.max_iterations=3"]).ok();
        assert_eq!(result["guarantee"]["kind"], "proved");
        let signal = read_signal(&scratch);
        let mut max_half_width = 0.0_f64;
        for gain in [190.0, 200.0, 210.0] {
            let [inputs, _] = simulate_rate_loop(&signal, sample_time, gain);
            for frequency_hz in [2.0, 10.0, 30.0] {
                let half_width = compute_half_width(&inputs, sample_time, frequency_hz);
                max_half_width = max_half_width.max(half_width);
            }
        }
        assert!((0.007..=0.02).contains(&max_half_width), "{config}: {max_half_width}");
    }
}

#[test]
fn limits_hold_in_a_fast_loop_with_an_offset_and_an_error_band() {
    let scratch = Scratch::copy_fault_case("claims");
    let settings = [
        "method.max_iterations=3",
        "data.offset=true",
        "disturbance.band_hz=[0.5, 200]",
        "limits={input: 100, output: 100}",
    ];
    let result = scratch.tarex(&["design", "rate_loop_4khz.yaml"], &settings).ok();
    let mut signal = read_signal(&scratch);
    signal.resize(20_000, 0.0);
    for gain in [190.0, 210.0] {
        let responses = simulate_rate_loop(&signal, 2.5e-4, gain);
        for (key, response) in ["limits.input", "limits.output"].into_iter().zip(responses) {
            let limits = result["guarantee"]["limits"].as_array().unwrap();
            let limit = limits.iter().find(|limit| limit["key"] == key).unwrap();
            assert!(response.iter().all(|value| value.abs() <= figure(limit, "worst")), "{key}");
        }
    }
}

#[test]
fn a_loop_with_a_long_dead_time_gets_a_signal() {
    let scratch = Scratch::copy_fault_case("claims");
    let result = scratch.tarex(&["design", "long_delay_loop.yaml"], &[]).ok();
    assert_eq!(result["guarantee"]["kind"], "proved");
    assert!(figure(&result, "design.energy") <= 1.1 * figure(&result, "design.floor"));
}

#[test]
fn an_oversampled_loop_gets_its_margins() {
    let scratch = Scratch::copy_fault_case("claims");
    let result = scratch.tarex(&["tune", "oversampled_stable_loop.yaml"], &[]).ok();
    assert_eq!(result["controller"]["status"], "within_bounds");
    // The continuous loop, with the hold as a delay of half a sample.
    let compute_sensitivity = |index: i32| {
        let s = Complex::new(0.0, 0.01 * f64::from(index));
        let controller = 1.0 + 0.8 / s + 0.2 * s / (0.02 * s + 1.0);
        let plant = 10.0 * (-1.5e-4 * s).exp() / ((s + 1.0) * (s + 2.0) * (s + 5.0));
        (1.0 + controller * plant).norm().recip()
    };
    let expected = (1..2000).map(compute_sensitivity).fold(0.0, f64::max);
    let actual = figure(&result, "controller.sensitivity");
    assert!(expected <= actual && actual <= 1.01 * expected, "{actual} for {expected}");
}

/// A lag with a time constant of 2¹⁵ samples, three times in series. The coefficients are exact,
/// and their sum, 2⁻⁴⁵, is below the proof's rounding allowance.
fn format_extreme_prior() -> String {
    let rate = 0.5f64.powi(15);
    let pole = 1.0 - rate;
    let a = [1.0, -3.0 * pole, 3.0 * pole * pole, -pole.powi(3)];
    format!("prior={{a: {a:?}, b: [{:e}], nk: 1}}", rate.powi(3))
}

#[test]
fn rounding_is_named_as_the_cause_and_never_called_instability() {
    let scratch = Scratch::copy_fault_case("claims");
    let (prior, gains) = (format_extreme_prior(), "{type: pid, kp: 1, ki: 0.02}");
    let settings = [prior.as_str(), &format!("feedback={gains}"), "goal.frequencies_hz=[1]"];
    let refused = scratch.tarex(&["design", "rate_loop_1khz.yaml"], &settings);
    refused.says(3, &["rounding", "sample_time"]);
    assert!(!refused.stderr.contains("unstable"));

    let settings = [prior.as_str(), "controller={kp: 1, ki: 0.02}"];
    let result = scratch.tarex(&["tune", "oversampled_stable_loop.yaml"], &settings).result(3);
    assert_eq!(result["controller"]["status"], "rounding_limited");
    let verdict = result["verdict"].as_str().unwrap();
    assert!(verdict.contains("rounding") && !verdict.contains("unstable"), "{verdict}");
}
