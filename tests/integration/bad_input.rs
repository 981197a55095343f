//! Each mistake gets a message with its place, its cause and a remedy.

use crate::support::{SMALL, Scratch, case, figure};

#[test]
fn a_wrong_setting_is_named_by_design_and_by_check() {
    let scratch = Scratch::new();
    for (setting, phrases) in [
        ("goal.radiuss=1", &["goal.radiuss", "Did you mean `radius`"][..]),
        ("method={epsilom: 0.3, type: spectral}", &["method.epsilom", "Did you mean `epsilon`"]),
        ("bounds.type=scenari", &["bounds", "Did you mean `scenario`"]),
        ("disturbance={bound: 1}", &["disturbance.type", "`pointwise`"]),
        ("prior.B=[1, 2, 3]", &["prior.B", "must have 2"]),
        ("prior.A=[[1, 0], [0]]", &["prior.A", "row 2"]),
        ("prior.A=[[1, x], [0, 1]]", &["prior.A[0][1]", "number"]),
        ("prior.radius=.nan", &["prior.radius", "NaN"]),
        ("prior.radius=-1", &["prior.radius", "above zero"]),
        ("goal.weight=[1, -1, 1]", &["goal.weight", "positive definite"]),
        ("goal.weight=[[1, 0.5, 0], [0, 1, 0], [0, 0, 1]]", &["goal.weight", "symmetric"]),
        (
            "goal.weight=[[1, 1, 0], [1, 1.00000000000001, 0], [0, 0, 1]]",
            &["goal.weight", "singular"],
        ),
        ("goal.weight=[1, 1]", &["goal.weight", "list of 3"]),
        ("feedback.K=[[1, 2, 3]]", &["feedback.K", "1 × 2"]),
        ("experiment.steps=2", &["experiment.steps", "at least 3"]),
        ("experiment.steps=2.5", &["experiment.steps", "whole number"]),
        ("experiment.steps=1e12", &["experiment.steps", "limit"]),
        ("input.frequencies=[0.1]", &["input.frequencies", "too few"]),
        ("input.frequencies_hz=[0.1, 7]", &["input.frequencies_hz", "Nyquist"]),
        ("prior.B=[1, 0]", &["prior.B", "uncontrollable"]),
        ("limits={input: }", &["limits.input", "no value"]),
        ("objective=accuracy", &["objective", "limits.input"]),
        ("states=[a]", &["states", "has 2"]),
        ("version=2", &["version", "update"]),
    ] {
        for command in ["design", "check"] {
            scratch.tarex(&[command, "small.yaml"], &[setting]).says(2, phrases);
        }
    }
    scratch
        .tarex(&["design", "small.yaml"], &["bounds={type: scenario, delta: 1e-9}"])
        .says(2, &["bounds.delta", "limit"]);
    assert!(!scratch.path("out").exists());
}

#[test]
fn a_mistake_in_the_file_is_given_its_line() {
    let scratch = Scratch::new();
    scratch.write("bad.yaml", SMALL.replace("B: [0, 0.495]", "B: [0, .NaN]"));
    scratch.tarex(&["design", "bad.yaml"], &[]).says(2, &["bad.yaml, line 4", "prior.B[1]"]);
    scratch.write("bad.yaml", SMALL.replace("radius: 0.011", "radius: 0"));
    scratch.tarex(&["design", "bad.yaml"], &[]).says(2, &["bad.yaml, line 5", "prior.radius"]);
}

#[test]
fn the_advice_for_a_prior_that_is_too_wide_works_and_is_not_excessive() {
    let design =
        |settings: &[&str]| Scratch::new().tarex(&["design", &case("two_mass_wide")], settings);
    let refused = design(&["prior.radius=0.2"]);
    refused.says(3, &["too wide", "scenario"]);
    let advised = 0.2 / refused.number_after("has to be about ");
    assert_eq!(design(&[&format!("prior.radius={advised}")]).ok()["guarantee"]["kind"], "proved");
    design(&[&format!("prior.radius={}", 2.5 * advised)]).says(3, &["too wide"]);
    assert_eq!(
        design(&["prior.radius=0.03", "bounds.type=scenario"]).ok()["guarantee"]["kind"],
        "probabilistic"
    );
}

#[test]
fn a_prior_that_meets_the_goal_is_remarked_on() {
    Scratch::new()
        .tarex(&["design", "small.yaml"], &["goal.radius=0.1"])
        .says(0, &["already meets the goal"]);
}

#[test]
fn configs_in_other_forms_give_the_same_design() {
    let scratch = Scratch::new();
    let energy = |file: &str| figure(&scratch.tarex(&["design", file], &[]).ok(), "design.energy");
    let expected = energy("small.yaml");
    let utf16: Vec<u8> = format!("\u{FEFF}{SMALL}")
        .replace('\n', "\r\n")
        .encode_utf16()
        .flat_map(u16::to_be_bytes)
        .collect();
    scratch.write("sub/a.csv", "x1;x2\n0,495;0,495\n0;0,495\n");
    scratch.write("sub/b.csv", "0\n0.495\n");
    let rearranged = "x-pace: &pace {sample_time: 0.5}\nexperiment: {<<: *pace, steps: 6e1}\ngoal: \
                      {weight: 1e6}\nprior: {A: a.csv, B: b.csv, radius: 0.011}\ndisturbance: \
                      {bound: 1e-4, type: energy}\nlimits:\n";
    for content in [format!("\u{FEFF}{SMALL}").into_bytes(), utf16, rearranged.into()] {
        scratch.write("sub/other.yaml", content);
        approx::assert_relative_eq!(energy("sub/other.yaml"), expected, max_relative = 1e-6);
    }
}
