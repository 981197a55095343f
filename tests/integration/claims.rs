//! A claim names where it ends, and a config that says enough is accepted.

use crate::open_orders::identify;
use crate::support::{Scratch, repository};

fn fault(name: &str) -> String {
    repository(&format!("tests/faults/claims/{name}"))
}

#[test]
fn a_limit_on_an_output_covers_a_peak_long_after_the_signal() {
    let ran = Scratch::new().raw(&["certify", &fault("late_peak.yaml"), &fault("late_peak.csv")]);
    assert_eq!(ran.status, 3);
    assert!(ran.stdout.contains("`y1` can reach 1.379"), "{}", ran.stdout);
}

#[test]
fn a_resonance_of_the_prior_between_the_frequencies_is_named() {
    let get_notes = |name, settings: &[&str]| {
        Scratch::new().tarex(&["design", &fault(name)], settings).ok()["notes"].to_string()
    };
    let listed = ["goal.frequencies_hz=[0.01, 0.06, 0.1, 0.25]"];
    assert!(get_notes("between_frequencies.yaml", &listed).contains("resonance or notch at 0.07"));
    assert!(!get_notes("between_frequencies.yaml", &[]).contains("resonance"));
    assert!(!get_notes("two_inputs.yaml", &[]).contains("resonance"));
}

#[test]
fn a_goal_above_the_nyquist_frequency_is_refused() {
    let scratch = Scratch::new();
    let rows = (0..100).map(|k| format!("{},{}\n", k * k % 7, (k + 6) * (k + 6) % 7));
    scratch.write("log.csv", format!("u1,y1\n{}", rows.collect::<String>()));
    scratch.write("rig.yaml", "model: {type: output_error}\ngoal: {band_hz: [0.1, 2]}");
    let ran = scratch.tarex(&["identify", "rig.yaml", "log.csv"], &["experiment.sample_time=1"]);
    ran.says(2, &["0.5 Hz, the Nyquist frequency", "experiment.sample_time"]);
}

#[test]
fn a_bound_on_the_output_needs_no_type_and_the_version_may_be_quoted() {
    let settings = ["disturbance=null", "disturbance.times_residual=1.2", "version='1'"];
    let result =
        identify(&Scratch::new(), "band_delay", &[&settings[..], &["goal=null"]].concat()).ok();
    assert_eq!(result["guarantee"]["kind"], "proved");
    identify(&Scratch::new(), "band_delay", &["version='2'"]).says(2, &["reads version 1"]);
}

#[test]
fn advice_on_an_identified_prior_names_no_coefficients() {
    let scratch = Scratch::new();
    scratch.write("pilot.json", identify(&scratch, "integrator", &[]).stdout);
    let settings = [
        &format!("prior.from={}", scratch.path("pilot.json").display()),
        "goal={frequencies_hz: [0], response: 0.1}",
        "experiment.steps=100",
    ];
    let config = repository("tests/faults/orders/integrator.yaml");
    for command in ["design", "check"] {
        let ran = scratch.tarex(&[command, &config], &settings);
        ran.says(3, &["identify the prior again"]);
        assert!(!ran.stderr.contains("prior.a"));
    }
}
