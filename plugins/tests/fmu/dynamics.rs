//! Rest points, linear parts and simulations.

use tarex_core::nalgebra::{self, dmatrix};
use tarex_core::{Complex, Matrix, Model, Plant};
use tarex_plugins::fmu::{Fmu, Interface};
use tarex_sim::{LinearPlant, Measurement, Realisation, Record, Rig, Sensor};

use crate::support::*;

fn rest(fmu: &Fmu, name: &str) -> f64 {
    let rest_point = fmu.describe(SAMPLE_TIME).unwrap().rest_point;
    rest_point.iter().find(|it| it.0 == name).unwrap().1
}

fn play(plant: &dyn Plant, signal: &Matrix) -> Record {
    Rig::new(plant, SAMPLE_TIME).unwrap().simulate(&[0.0; 2], None, signal, None).unwrap()
}

fn linear_plant(parameters: &Matrix) -> LinearPlant {
    let model = Model::new(&parameters.columns(0, 2).into(), &parameters.columns(2, 1).into());
    LinearPlant::discrete(&model.unwrap())
}

#[test]
fn every_version_and_interface_gives_the_rest_point_and_the_linear_part() {
    let (position, stiffness) = sag(1.5 * 9.81 + 2.0);
    for version in [2, 3] {
        let example = Parts::example(version);
        let rougher = example.clone().without_derivatives();
        for parts in [example.clone(), example.unsettable(), rougher.clone(), rougher.unsettable()]
        {
            let file = parts.pack();
            for interface in INTERFACES {
                let fmu = file.fmu().with_interface(interface);
                let fmu = fmu.with_parameter("mass", 1.5).with_start("force", 2);
                assert_linear_part(&fmu, &oscillator(1.5, stiffness, 0.8), 1e-6);
                assert!((rest(&fmu, "position") - position).abs() < 1e-7);
                assert_eq!(rest(&fmu, "force"), 2.0);
            }
        }
    }
}

#[test]
fn a_finely_sampled_co_simulation_is_steered_to_rest_in_longer_steps() {
    let file = Parts::example(2).unsettable().pack();
    let fmu = file.fmu().with_interface(Interface::CoSimulation).with_parameter("damping", 0);
    assert!((fmu.describe(0.001).unwrap().rest_point[0].1 - sag(9.81).0).abs() < 1e-7);
}

#[test]
fn a_linear_fmu_follows_the_closed_form_also_under_feedback_and_disturbance() {
    let gain = dmatrix![-60.0, -8.0];
    let injected = Matrix::from_fn(2, 40, |i, k| 0.01 * ((i + 3 * k) as f64).cos());
    // Undamped and unstable plants never settle by themselves.
    for (version, stiffness, damping) in [(2, 40.0, 0.0), (3, 40.0, 0.8), (3, -10.0, 0.8)] {
        let file = Parts::example(version).unsettable().pack();
        let run = |plant: &dyn Plant| {
            let rig = Rig::new(plant, SAMPLE_TIME).unwrap().in_scaled_units(&[0.5, 2.0, 3.0]);
            let gain = &gain * dmatrix![0.5, 0.0; 0.0, 2.0] / 3.0;
            rig.unwrap().simulate(&[0.1, 0.0], Some(&gain), &signal(1.0), Some(&injected)).unwrap()
        };
        let wanted = run(&linear_plant(&oscillator(1.0, stiffness, damping)));
        for interface in INTERFACES {
            let fmu = file.fmu().with_interface(interface).with_parameter("hardening", 0);
            let fmu = fmu.with_parameter("stiffness", stiffness).with_parameter("damping", damping);
            let record = run(&fmu);
            assert_near(&record.states, &wanted.states, 1e-7);
            assert_near(&record.disturbance, &injected, 1e-6);
        }
    }
}

#[test]
fn a_large_swing_keeps_the_energy_of_the_hardening_spring() {
    let file = Parts::example(3).pack();
    let (rest, _) = sag(9.81);
    for interface in INTERFACES {
        let fmu = file.fmu().with_interface(interface).with_parameter("damping", 0);
        let record = play(&fmu, &Matrix::repeat(1, 40, 30.0));
        let energy = |x: f64, v: f64| v * v / 2.0 + 20.0 * x * x + 5.0 * x.powi(4) - 39.81 * x;
        for state in record.states.column_iter() {
            assert!((energy(rest + state[0], state[1]) - energy(rest, 0.0)).abs() < 1e-6);
        }
        assert!(record.disturbance.amax() > 0.1, "the hardening should show");
    }
}

#[test]
fn a_disturbance_moves_a_model_exchange_fmu_in_any_states() {
    let file = Parts::example(2).pack();
    let (rest, _) = sag(9.81);
    let spring = |x: f64| 40.0 * (rest + x) + 20.0 * (rest + x).powi(3) - 9.81;
    let run = |fmu: Fmu, start: f64| {
        let rig = Rig::new(&fmu, SAMPLE_TIME).unwrap();
        rig.simulate(&[start, 0.0], None, &signal(1.0), None).unwrap()
    };
    let own = run(file.fmu(), 0.3);
    assert!(own.disturbance[(1, 0)].abs() > 0.05, "the nonlinearity acts at the start");
    let chosen = run(file.fmu().with_states(["spring_force", "velocity"]), spring(0.3));
    let wanted = own.states.map_with_location(|i, _, x| if i == 0 { spring(x) } else { x });
    assert_near(&chosen.states, &wanted, 1e-7);

    let mut next = [0.0; 2];
    file.fmu().evaluate(&[0.3, 0.0], &[signal(1.0)[0]], SAMPLE_TIME, &mut next).unwrap();
    assert_eq!(next, own.states.column(1).as_slice());
    let closed = file.fmu().with_interface(Interface::CoSimulation);
    says(closed.evaluate(&[0.3, 0.0], &[0.0], SAMPLE_TIME, &mut next), &["cannot be set"]);
}

#[test]
fn an_integrator_rests_where_it_starts_unless_it_falls() {
    let file = Parts::example(3).without_derivatives().pack();
    for interface in INTERFACES {
        let free = || {
            let fmu = file.fmu().with_interface(interface).with_start("position", 3);
            fmu.with_parameter("stiffness", 0).with_parameter("hardening", 0)
        };
        assert!((rest(&free().with_start("force", -9.81), "position") - 3.0).abs() < 1e-9);
    }
    let falling = file.fmu().with_parameter("stiffness", 0).with_parameter("hardening", 0);
    refused(falling, &["no rest point", "plant.start"]);
}

#[test]
fn a_nonlinear_output_is_simulated_as_it_is() {
    let file = Parts::example(3).pack();
    let (rest, stiffness) = sag(9.81);
    for interface in INTERFACES {
        let fmu = file.fmu().with_interface(interface).with_outputs(["position", "spring_force"]);
        let rig = Rig::new(&fmu, SAMPLE_TIME).unwrap();
        assert_near(&rig.sensors(), &dmatrix![1.0, 0.0; stiffness, 0.0], 1e-6);
        let measurement = Measurement::new(vec![Sensor::new(1.0); 2], Realisation::None, 0);
        let outputs = measurement.play(&rig, &signal(5.0)).unwrap().actual;
        let spring = outputs.row(0).map(|x| 40.0 * (rest + x) + 20.0 * (rest + x).powi(3) - 9.81);
        assert!((outputs.row(1) - spring).amax() < 1e-7);
        assert!((outputs.row(1) - outputs.row(0) * stiffness).amax() > 0.5);
    }
}

#[test]
fn a_black_box_needs_all_its_states_or_only_its_outputs() {
    let wanted = oscillator(1.0, sag(9.81).1, 0.8);
    for version in [2, 3] {
        let file = Parts::example(version).black_box().pack();
        refused(file.fmu(), &["plant.states", "`position`", "whole state"]);
        assert_linear_part(&file.fmu().with_states(["position", "velocity"]), &wanted, 1e-6);

        let fmu = file.fmu().with_outputs([""; 0]);
        let rig = Rig::new(&fmu, SAMPLE_TIME).unwrap();
        assert_eq!(rig.truth().states(), 2);
        for frequency in [0.0, 0.05, 0.2] {
            let z = Complex::cis(std::f64::consts::TAU * frequency);
            let at = |i: usize, j: usize| wanted[(i, j)];
            let response = ((z - at(1, 1)) * at(0, 2) + at(0, 1) * at(1, 2))
                / ((z - at(0, 0)) * (z - at(1, 1)) - at(0, 1) * at(1, 0));
            assert!((rig.frequency_response(frequency).unwrap()[0] / response - 1.0).norm() < 1e-4);
        }
    }
}

#[test]
fn states_that_are_not_the_whole_state_and_feedthrough_are_refused() {
    let open = Parts::example(3).pack();
    let closed = Parts::example(3).black_box().pack();
    for interface in INTERFACES {
        let fmu = || open.fmu().with_interface(interface);
        refused(fmu().with_states(["position"]), &["whole state", "`position`, `velocity`"]);
        refused(fmu().with_states(["position", "spring_force"]), &["independently"]);
        refused(fmu().with_states(["position", "der(velocity)"]), &["plant.states", "feedthrough"]);
    }
    for fmu in [open.fmu(), closed.fmu()] {
        let fmu = fmu.with_outputs(["der(velocity)"]).with_parameter("mass", 4);
        refused(fmu, &["plant.outputs", "`der(velocity)` has direct feedthrough", "2.5000e-1"]);
    }
}

#[test]
fn a_sampled_part_is_a_hidden_state_that_only_outputs_can_model() {
    let file = Parts::awkward(3).pack();
    let sampled = || file.fmu().with_parameter("hold_time", SAMPLE_TIME);
    refused(sampled(), &["no linear model in `position`, `velocity`", "whole state"]);
    let fmu = sampled().with_outputs(["position"]);
    let rig = Rig::new(&fmu, SAMPLE_TIME).unwrap();
    let measurement = Measurement::new(vec![Sensor::new(1.0)], Realisation::None, 0);
    let record = measurement.play(&rig, &Matrix::repeat(1, 40, 1.0)).unwrap();
    let late = |k: usize| (k as f64 - 0.5).max(0.0) * SAMPLE_TIME;
    let wanted = Matrix::from_fn(1, 41, |_, k| (1.0 - (40f64.sqrt() * late(k)).cos()) / 40.0);
    assert_eq!(rig.truth().states(), 3);
    assert_near(&record.actual, &wanted, 1e-7);
    assert_near(&record.linear, &wanted, 1e-4);
}

#[test]
fn model_exchange_locates_state_events_and_time_events() {
    let turn = 40f64.sqrt();
    let positions = |record: Record| Matrix::from(record.states.rows(0, 1));
    let swing = |time: f64| (1.0 - (turn * time).cos()) / 40.0;
    for version in [2, 3] {
        let file = Parts::awkward(version).pack();
        // The wall is at the swing's middle, so the mass returns after a quarter of a period.
        let walled = file.fmu().with_parameter("wall", 0.025);
        let half = std::f64::consts::PI / turn;
        let bounced = Matrix::from_fn(1, 41, |_, k| {
            let time = (k as f64 * SAMPLE_TIME) % half;
            swing(time.min(half - time))
        });
        assert_near(&positions(play(&walled, &Matrix::repeat(1, 40, 1.0))), &bounced, 1e-7);

        let pushed = file.fmu().with_parameter("push.time", 0.333);
        let wanted =
            Matrix::from_fn(1, 41, |_, k| swing((k as f64 * SAMPLE_TIME - 0.333).max(0.0)));
        assert_near(&positions(play(&pushed, &Matrix::zeros(1, 40))), &wanted, 1e-7);
    }
}

#[test]
fn threads_share_an_fmu_that_allows_one_instance() {
    let file = Parts::awkward(2).pack();
    std::thread::scope(|scope| {
        for stiffness in [10.0, 20.0, 30.0, 40.0] {
            let fmu = file.fmu().with_parameter("stiffness", stiffness);
            scope.spawn(move || assert_linear_part(&fmu, &oscillator(1.0, stiffness, 0.0), 1e-8));
        }
    });
    let fmu = file.fmu();
    let _running = fmu.start(SAMPLE_TIME).unwrap();
    says(fmu.start(SAMPLE_TIME), &["allows one instance"]);
}
