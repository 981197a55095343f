//! The benchmark cases, against energies that they must not exceed.

use crate::adversary::Arena;
use crate::support::{Scratch, case, figure};

#[test]
fn every_case_is_proved_near_its_reference_and_survives_attack() {
    for (name, floor, energy) in [
        ("two_state", 8.222e6, 8.264e6),
        ("two_mass_loose", 9.26, 644.0),
        ("two_mass_tight", 1.403e5, 1.415e5),
        ("two_mass_wide", 2.493e4, 7.583e4),
        ("two_mass_targeted", 9954.0, 1.002e4),
        ("four_tank", 5059.0, 6864.0),
        ("motor_position", 1.206e6, 1.242e6),
        ("batch_reactor", 1.099e4, 1.118e4),
        ("distillation", 2.425e4, 2.478e4),
    ] {
        let scratch = Scratch::new();
        let result =
            scratch.tarex(&["run", &case(name)], &["simulation.disturbance=adversarial"]).ok();
        let signal = scratch.record("out/input.csv");
        assert_eq!(result["guarantee"]["kind"], "proved", "{name}");
        assert_eq!(signal.norm_squared(), figure(&result, "design.energy"), "{name}");
        assert!(signal.norm_squared() <= 1.05 * energy, "{name}");
        assert!(
            (0.95 * floor..=signal.norm_squared()).contains(&figure(&result, "design.floor")),
            "{name}"
        );
        assert!(Arena::of(&result).least_margin(&signal) >= 1.0, "{name}");
        assert_eq!(
            [&result["estimate"]["goal_met"], &result["simulation"]["true_in_set"]],
            [true, true],
            "{name}"
        );
    }
}

#[test]
fn scenario_comes_close_to_the_floor_on_a_wide_prior() {
    let result =
        Scratch::new().tarex(&["design", &case("two_mass_wide")], &["bounds.type=scenario"]).ok();
    assert_eq!(result["guarantee"]["kind"], "probabilistic");
    assert_eq!(
        ["delta", "beta", "samples"].map(|key| figure(&result["guarantee"], key)),
        [0.01, 1e-10, 2292.0]
    );
    assert!(
        (1.0..=1.1).contains(&(figure(&result, "design.energy") / figure(&result, "design.floor")))
    );
}

#[test]
fn nominal_ignores_the_prior_and_claims_nothing() {
    let scratch = Scratch::new();
    let result = scratch.tarex(&["design", &case("two_mass_wide")], &["bounds.type=nominal"]).ok();
    assert_eq!(result["guarantee"]["kind"], "none");
    assert!(Arena::of(&result).least_margin(&scratch.record("out/input.csv")) < 0.9);
}

#[test]
fn baselines_of_equal_energy_are_less_accurate_under_attack() {
    let result = Scratch::new()
        .tarex(
            &["run", &case("two_mass_tight")],
            &["simulation={baselines: true, disturbance: adversarial}"],
        )
        .ok();
    for name in ["naive", "binary"] {
        assert!(
            figure(&result["baselines"][name], "radius") > figure(&result, "goal.radius"),
            "{name}"
        );
        assert!(
            figure(&result["baselines"][name], "required_energy")
                > figure(&result, "design.energy"),
            "{name}"
        );
    }
}
