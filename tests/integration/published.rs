//! The published method and the transfer bounds.

use approx::assert_relative_eq;
use tarex_core::bounds::{RobustLmi, Scenario, TransferBounds};
use tarex_core::nalgebra::{self, dmatrix};
use tarex_core::{
    Complex, ComplexMatrix, GammaBoundEstimator, Model, ParameterSet, Random, Weight,
};

use crate::support::{Scratch, case, figure, matrix};

#[test]
fn the_papers_example_gives_the_reference_figures_and_the_lines_it_assumed() {
    let scratch = Scratch::new();
    let lines =
        format!("input.frequencies={:?}", (0..20).map(|k| f64::from(k) / 20.0).collect::<Vec<_>>());
    let default = scratch.tarex(&["design", &case("two_mass_loose")], &[]).ok();
    let result =
        scratch.tarex(&["design", &case("two_mass_loose")], &["method.type=spectral", &lines]).ok();
    for (name, expected) in [
        ("input_error_trace", 0.017283),
        ("disturbance_trace", 1322.68),
        ("disturbance_norm", 428.22),
    ] {
        assert_relative_eq!(
            figure(&result["design"]["transfer_bounds"], name),
            expected,
            max_relative = 2e-5
        );
    }
    assert!((900.0..=1060.0).contains(&figure(&result, "design.gamma_e_squared")));
    assert!(figure(&result, "design.energy") >= 140.0 * figure(&default, "design.energy"));
    assert_eq!(result["design"]["converged"], true);

    let mut spectrum: Vec<Complex> = scratch
        .record("out/input.csv")
        .iter()
        .map(|sample| Complex::from(sample / 100.0))
        .collect();
    rustfft::FftPlanner::new().plan_fft_forward(100).process(&mut spectrum);
    let assumed = matrix(&result["design"]["amplitudes"]);
    for (k, line) in spectrum.into_iter().enumerate() {
        let expected = if k % 5 == 0 { assumed[k.min(100 - k) / 5] } else { 0.0 };
        assert!((line - expected).norm() < 1e-10, "line {k}");
    }
}

#[test]
fn all_pairs_of_method_and_estimator_meet_the_goal() {
    for method in ["finite_time", "spectral"] {
        for (bounds, kind) in
            [("robust_lmi", "proved"), ("scenario", "probabilistic"), ("nominal", "none")]
        {
            let result = Scratch::new()
                .tarex(
                    &["run", "small.yaml"],
                    &[&format!("method.type={method}"), &format!("bounds.type={bounds}")],
                )
                .ok();
            assert_eq!(result["guarantee"]["kind"], kind, "{method}");
        }
    }
}

#[test]
fn a_signal_that_the_certificate_rejects_is_only_asymptotic() {
    // The resonance lies between the lines, where the published method does not look.
    let design = |radius: f64| {
        let prior = format!("prior={{A: [[0.7, 0.7], [-0.7, 0.7]], B: [0, 1], radius: {radius}}}");
        let settings = [
            &prior,
            "goal.radius=1",
            "experiment.steps=200",
            "input.frequencies=[0, 0.25, 0.5]",
            "method.type=spectral",
        ];
        Scratch::new().tarex(&["design", "small.yaml"], &settings).ok()["guarantee"].take()
    };
    let [narrow, wide] = [0.005, 0.05].map(design);
    assert_eq!([&narrow["kind"], &wide["kind"]], ["asymptotic"; 2]);
    assert!(figure(&narrow, "required_gain") > 1.0 && wide["required_gain"].is_null());
}

#[test]
fn searching_epsilon_helps_and_failures_say_why() {
    let design = |name: &str, method: &str| {
        Scratch::new()
            .tarex(&["design", &case(name)], &[&format!("method={{type: spectral, {method}}}")])
    };
    let energy = |method| figure(&design("two_state", method).ok(), "design.energy");
    assert!(energy("epsilon: 0.1, search_epsilon: true") < 0.7 * energy("epsilon: 0.1"));
    design("two_state", "max_iterations: 2").says(0, &["did not settle"]);
    design("two_mass_wide", "").says(3, &["no feasible design"]);
    design("motor_position", "").says(3, &["stable", "feedback"]);
}

fn prior() -> ParameterSet {
    let centre = Model::new(&dmatrix![0.7, 0.4; -0.4, 0.6], &dmatrix![0.2, 1.0; 1.0, 0.0]).unwrap();
    let root = Random::new(0, "test").normal(4, 8) * 15.0;
    ParameterSet::new(centre, Weight::new(&(&root * root.transpose())).unwrap()).unwrap()
}

/// The largest share of a bound that `plant` uses, straight from the definitions.
fn usage(bounds: &TransferBounds, centre: &Model, plant: &Model) -> f64 {
    let shares = bounds.frequencies.iter().zip(&bounds.lines).flat_map(|(frequency, line)| {
        let point = ComplexMatrix::identity(2, 2) * Complex::cis(std::f64::consts::TAU * frequency);
        let y = |model: &Model| (&point - model.a().map(Complex::from)).try_inverse().unwrap();
        let v = |model: &Model| y(model) * model.b().map(Complex::from);
        [(v(plant) - v(centre), &line.input_error), (y(plant), &line.disturbance)].map(
            |(matrix, bound)| {
                (matrix.adjoint() * bound.clone().try_inverse().unwrap() * matrix)
                    .singular_values()
                    .max()
            },
        )
    });
    shares.fold(0.0, f64::max)
}

#[test]
fn robust_bounds_cover_the_priors_boundary_closely() {
    let (prior, mut random) = (prior(), Random::new(1, "test"));
    let bounds = RobustLmi::default().transfer_bounds(&prior, &[0.0, 0.1, 0.3, 0.5], 0).unwrap();
    let most = (0..3000)
        .map(|_| usage(&bounds, prior.centre(), &prior.member(&random.on_sphere(2, 4))))
        .fold(0.0, f64::max);
    assert!((0.95..=1.0).contains(&most), "{most}");
}

#[test]
fn scenario_bounds_fail_for_some_fresh_plants_but_for_at_most_delta() {
    let (prior, mut random, mut scenario) = (prior(), Random::new(1, "test"), Scenario::default());
    scenario.delta = 0.05;
    let bounds = scenario.transfer_bounds(&prior, &[0.0, 0.1, 0.3, 0.5], 7).unwrap();
    let failures = (0..4000)
        .filter(|_| usage(&bounds, prior.centre(), &prior.sample(&mut random)) > 1.0)
        .count();
    assert!((1..=200).contains(&failures), "{failures}");
    assert_eq!(bounds, scenario.transfer_bounds(&prior, &[0.0, 0.1, 0.3, 0.5], 7).unwrap());
}
