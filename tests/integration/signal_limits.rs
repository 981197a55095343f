//! A limit holds on the rig, and a goal on a band holds between its frequencies.

use std::f64::consts::TAU;

use tarex_core::nalgebra::{self, DVector, dmatrix, dvector};
use tarex_core::{Complex, Matrix, Random};

use crate::support::{Scratch, figure};
use crate::true_plant::TruePlant;

/// Designs with `design.yaml` of a fault case, and returns the directory and the signal.
fn design_signal(case: &str, settings: &[&str]) -> (Scratch, Vec<f64>) {
    let scratch = Scratch::copy_fault_case(&format!("defaults/{case}"));
    let result = scratch.tarex(&["design", "design.yaml"], settings).ok();
    assert_eq!(result["guarantee"]["kind"], "proved");
    let signal = scratch.record("out/input.csv").as_slice().to_vec();
    (scratch, signal)
}

pub fn get_peak(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |peak, value| value.abs().max(peak))
}

/// Returns the peak of both states until long after `signal`, under a constant `disturbance`.
fn simulate_peak(a: &Matrix, signal: &[f64], disturbance: &DVector<f64>) -> f64 {
    let mut state = DVector::zeros(2);
    let states = signal.iter().chain(&[0.0; 2000]).map(|input| {
        state = a * &state + dvector![0.0, 0.1] * *input + disturbance;
        state.amax()
    });
    states.fold(0.0, f64::max)
}

#[test]
fn a_state_limit_holds_after_the_signal_for_the_prior_and_a_lasting_disturbance() {
    let centre = dmatrix![0.95, 0.5; 0.0, 0.9];
    let mut random = Random::new(0, "state limit");
    let cases: [(&[&str], f64); 3] = [
        (&[], 0.0),
        (&["bounds.type=scenario", "bounds.delta=0.1"], 0.0),
        (&["disturbance={type: pointwise, bound: 0.002}"], 0.002),
    ];
    for (settings, step_bound) in cases {
        let scratch = Scratch::copy_fault_case("defaults/11_state_after_signal");
        scratch.tarex(&["design", "design.yaml"], settings).ok();
        let signal = scratch.record("out/input.csv");
        let peaks = (0..40).map(|_| {
            let disturbance = random.on_sphere(2, 1).column(0) * step_bound;
            let a = &centre + random.on_sphere(2, 2) * 0.001;
            simulate_peak(&a, signal.as_slice(), &disturbance)
        });
        let peak = peaks.fold(0.0, f64::max);
        assert!((0.6..=1.0).contains(&peak), "{settings:?}: {peak}");
    }
}

#[test]
fn a_state_limit_holds_after_the_signal_for_physical_parameters() {
    let prior = "prior={parameters: {p: [0.94, 0.96]}, A: [[p, 0.5], [0, 0.9]], B: [[0], [0.1]]}";
    let (_, signal) = design_signal("11_state_after_signal", &[prior, "goal.radius=0.01"]);
    let peaks = [0.94, 0.95, 0.96]
        .map(|pole| simulate_peak(&dmatrix![pole, 0.5; 0.0, 0.9], &signal, &DVector::zeros(2)));
    assert!((0.8..=1.0).contains(&get_peak(&peaks)), "{peaks:?}");
}

#[test]
fn certify_finds_a_state_that_peaks_after_the_signal() {
    let scratch = Scratch::copy_fault_case("defaults/11_state_after_signal");
    scratch.write("late.csv", format!("{}0.1\n-0.1\n1\n2\n3\n", "0\n".repeat(15)));
    let ran = scratch.tarex(&["certify", "design.yaml", "late.csv"], &["goal.radius=1"]);
    ran.says(3, &["breaks `limits.state`"]);
}

#[test]
fn a_limit_is_refused_if_the_plant_does_not_settle() {
    let state = Scratch::copy_fault_case("defaults/11_state_after_signal");
    for prior in ["prior.A=[[1, 0.5], [0, 1]]", "prior.A=[[0.999, 0.5], [0, 0.9]]"] {
        state.tarex(&["design", "design.yaml"], &[prior]).says(3, &["does not settle"]);
        state.tarex(&["design", "design.yaml"], &[prior, "feedback.type=robust"]).ok();
    }
    let output = Scratch::copy_fault_case("defaults/13_output_limit_with_error");
    output.tarex(&["design", "design.yaml"], &["prior.a=[1, -2, 1]"]).says(3, &["not settle"]);
    output.tarex(&["design", "design.yaml"], &["prior.a=[1, -1]"]).ok();
}

#[test]
fn the_steps_from_rest_and_back_to_rest_keep_the_rate_limit() {
    let state_model = ["limits.state=null", "limits.input_rate=0.5"];
    let signals = [
        design_signal("12_rate_after_signal", &[]).1,
        design_signal("12_rate_after_signal", &["feedback={kp: 0.1}", "disturbance.rms=0.01"]).1,
        design_signal("11_state_after_signal", &state_model).1,
    ];
    for signal in signals {
        let played = [&[0.0], &signal[..], &[0.0]].concat();
        let steps: Vec<f64> = played.windows(2).map(|pair| pair[1] - pair[0]).collect();
        assert!((0.4..=0.5).contains(&get_peak(&steps)), "{}", get_peak(&steps));
    }
    let scratch = Scratch::copy_fault_case("defaults/12_rate_after_signal");
    let ramp = (0..200).map(|step| format!("{}\n", 0.02 * f64::from(step + step % 2)));
    scratch.write("ramp.csv", ramp.collect::<String>());
    let ran = scratch.tarex(&["certify", "design.yaml", "ramp.csv"], &[]);
    ran.says(3, &["breaks `limits.input_rate`"]);
}

#[test]
fn an_output_limit_includes_the_error() {
    let plant = TruePlant::new(&[0.6], &[125.0, 1.0], 10.0, 5.0);
    let equations = "prior={parameters: {k: [0.0047, 0.0049]}, A: [[-0.008]], B: [[k]], C: [[1]], \
                     continuous: true}";
    for settings in [&[][..], &[equations, "model.nk=3"]] {
        let (scratch, signal) = design_signal("13_output_limit_with_error", settings);
        let peak = get_peak(&plant.respond(&[signal, vec![0.0; 500]].concat()));
        assert!((1.9..=2.0).contains(&(peak + 3.0 * 0.2)), "{peak}");
        let judged = scratch.tarex(&["certify", "design.yaml", "out/input.csv"], settings).ok();
        approx::assert_relative_eq!(figure(&judged["guarantee"]["limits"][1], "error_peak"), 0.6);
    }
    let scratch = Scratch::copy_fault_case("defaults/13_output_limit_with_error");
    scratch.tarex(&["design", "design.yaml"], &["limits.output=0.5"]).says(3, &["limits.output"]);
}

#[test]
fn a_limit_that_depends_on_the_plant_is_refused_for_a_pilot() {
    let scratch = Scratch::copy_fault_case("defaults/14_pilot_output_limit");
    scratch.tarex(&["design", "pilot.yaml"], &[]).says(2, &["limits.output", "cannot be proved"]);
    assert_eq!(scratch.raw(&["check", "pilot.yaml"]).status, 2);
    let input_limit = ["limits.output=null", "limits.input=10"];
    scratch.tarex(&["design", "pilot.yaml"], &input_limit).ok();
    let in_loop = [&input_limit[..], &["feedback.kp=1"]].concat();
    scratch.tarex(&["design", "pilot.yaml"], &in_loop).says(2, &["limits.input"]);
    let state_limit = ["goal=null", "input={type: prbs, amplitude: 1}", "limits.state=5"];
    scratch.tarex(&["run", "small.yaml"], &state_limit).says(2, &["limits.state"]);
}

#[test]
fn the_half_width_holds_at_a_resonance_between_the_frequencies() {
    let (_, signal) = design_signal("15_resonance_between_frequencies", &[]);
    let get_denominator = |[a1, a2]: [f64; 2], angle: f64| {
        1.0 + a1 * Complex::cis(-angle) + a2 * Complex::cis(-2.0 * angle)
    };
    let mut max_half_width = 0.0_f64;
    for index in 0..=40 {
        // Two models that differ only in b, by as much as an rms error of 0.1 on each can hide.
        let a = [-1.7804 + 0.0177 * f64::from(index) / 40.0, 0.9972];
        let mut response = vec![0.0; 2];
        for (step, input) in signal.iter().enumerate() {
            response.push(input - a[0] * response[step + 1] - a[1] * response[step]);
        }
        let energy: f64 = response.iter().map(|value| value * value).sum();
        let half_difference = 0.1 * (400.0 / energy).sqrt();
        for angle in (100..2500).map(|index| TAU * 1e-4 * f64::from(index)) {
            let ratio = get_denominator([-1.77155, 0.9971], angle) / get_denominator(a, angle);
            max_half_width = max_half_width.max(half_difference / 0.1 * ratio.norm());
        }
    }
    assert!((0.002..=0.05).contains(&max_half_width), "{max_half_width}");
}

#[test]
fn certify_and_identify_judge_a_band_between_its_frequencies() {
    let scratch = Scratch::copy_fault_case("defaults/15_resonance_between_frequencies");
    let frequencies = (0..20).map(|index| 0.01 * 25f64.powf(f64::from(index) / 19.0));
    let listed = format!("goal.frequencies_hz={:?}", frequencies.collect::<Vec<_>>());
    let plant = "plant={type: linear, A: [[1.77, -0.9971], [1, 0]], B: [0.1, 0], C: [[1, 0]]}";
    scratch.tarex(&["run", "design.yaml"], &[&listed, plant]).ok();
    for name in ["input.csv", "log.csv"] {
        scratch.write(name, scratch.read(&format!("out/{name}")));
    }
    let judged = scratch.tarex(&["certify", "design.yaml", "input.csv"], &[]).result(3);
    assert!(figure(&judged, "guarantee.response") > 0.127);
    let identify =
        |settings: &[&str]| scratch.tarex(&["identify", "design.yaml", "log.csv"], settings);
    let at_listed = figure(&identify(&[&listed]).ok(), "estimate.response");
    let on_band = identify(&[&format!("goal.response={}", 1.05 * at_listed)]).result(3);
    assert_eq!(on_band["estimate"]["goal_met"], false);
}

#[test]
fn a_prior_with_unstable_models_needs_feedback() {
    let scratch = Scratch::copy_fault_case("claims");
    let design = |settings: &[&str]| scratch.tarex(&["design", "unstable_prior.yaml"], settings);
    design(&[]).says(3, &["feedback", "unstable models"]);
    // The unstable models of this prior are complex pairs.
    let oscillating = "prior.a=[1, [-1.3, -1.2], [0.9, 1.001]]";
    design(&[oscillating, "limits=null"]).says(3, &["unstable models"]);
    let equations = "prior={parameters: {p: [0.9, 1.02]}, A: [[p]], B: [[0.1]], C: [[1]]}";
    design(&[equations, "limits=null"]).says(3, &["unstable models"]);
    design(&["prior.a=[1, [-1, -0.9]]", "limits=null"]).ok();
    design(&["feedback={kp: 2, ki: 0.1}", "limits.output=5"]).ok();
}
