//! Every enclosure holds the plants that are sampled from its cell.

use nalgebra::dmatrix;

use super::adversary;
use super::cases;
use super::cases::{draw, lag, motor, oscillator, two_masses, with_radius};
use super::expressions::scalar;
use crate::numerics::taylor::pairs;
use crate::state::model::physical::PhysicalPrior;
use crate::state::proof::cell::CellModel;
use crate::{Matrix, Random};

/// The largest error of the polynomial on the whole box, and the largest remainder.
fn error_and_remainder(prior: &PhysicalPrior) -> (f64, f64) {
    let enclosure = prior.enclose(&prior.cell()).unwrap();
    let mut random = Random::new(0, "test");
    let mut largest = 0.0_f64;
    for _ in 0..200 {
        let point = crate::parameters::points::outer(prior.dimension(), &mut random);
        let quadratic = pairs(point.len()).map(|(a, b)| point[a] * point[b]);
        let terms = enclosure.terms.iter().zip(point.iter().copied().chain(quadratic));
        let polynomial =
            terms.fold(enclosure.centre.parameters().clone(), |sum, it| sum + it.0 * it.1);
        let error = (prior.plant_at(&point).unwrap().parameters() - polynomial).abs();
        assert!(
            error.iter().zip(&enclosure.remainder).all(|(error, bound)| error <= bound),
            "{prior:?}"
        );
        largest = largest.max(error.max());
    }
    (largest, enclosure.remainder.max())
}

#[test]
fn each_function_is_enclosed_to_third_order() {
    for text in [
        "1/x",
        "x*y*y/(x + y)",
        "sqrt(x + y)",
        "exp(x*y)",
        "log(x)",
        "sin(3*x)",
        "cos(x - y)",
        "tan(x/2)",
        "(x - y)^3",
        "x^y",
        "(-x)^-3",
    ] {
        let within =
            |h: f64| scalar(text, &[("x", 1.0 - h, 1.0 + h), ("y", 2.0 - h, 2.0 + h)]).unwrap();
        error_and_remainder(&within(0.9));
        let [wide, narrow] = [0.02, 0.01].map(|h| error_and_remainder(&within(h)).1);
        assert!(wide > 7.0 * narrow, "{text}: {wide} {narrow}");
    }
    for text in ["sqrt(x)", "x^2.5", "sin(20*x)", "cos(7*x - 3)^2", "(x - 0.5)^4"] {
        error_and_remainder(&scalar(text, &[("x", 0.0, 1.0)]).unwrap());
    }
}

#[test]
fn sampled_models_are_enclosed_and_not_by_far() {
    let stiff = |percent| {
        let values = [("R", 1.0), ("L", 1e-5), ("J", 0.01)];
        cases::prior(&values, percent, ["0, 0.05/J; -0.05/L, -R/L", "0; 1/L"], Some(0.01))
    };
    let fast =
        |percent| cases::prior(&[("w", 900.0)], percent, ["0, 1; -w^2, -w/10", "0; w"], Some(2e-3));
    let in_loop = |percent| {
        let scaled = oscillator(percent).in_scaled_units(&[0.1, 30.0, 2.0]).unwrap();
        scaled.under_feedback(&dmatrix![-0.3, -8.0]).unwrap()
    };
    let priors: [fn(f64) -> PhysicalPrior; 6] =
        [oscillator, motor, two_masses, stiff, fast, in_loop];
    for (number, prior) in priors.into_iter().enumerate() {
        error_and_remainder(&prior(20.0));
        assert!(error_and_remainder(&prior(0.0)).1 < 1e-5);
        let (error, remainder) = error_and_remainder(&prior(3.0));
        assert!(remainder < 300.0 * error, "{number}: {error} {remainder}");
    }
}

#[test]
fn the_enclosing_set_holds_every_sampled_plant_and_is_not_far_larger() {
    let gain_only = scalar("x", &[("x", 1.0, 3.0)]).unwrap();
    for prior in
        [oscillator(20.0), two_masses(20.0), with_radius(&motor(20.0), 0.05), lag(90.0), gain_only]
    {
        let set = prior.enclosing_set().unwrap();
        let (states, width) = prior.centre().parameters().shape();
        let mut random = Random::new(1, "test");
        let distance = |_| {
            let member = prior.member(
                crate::parameters::points::outer(prior.dimension(), &mut random),
                Some(random.on_sphere(states, width)),
            );
            set.distance(&member.unwrap().plant)
        };
        let furthest = (0..500).map(distance).fold(0.0, f64::max);
        assert!((0.5..=1.0).contains(&furthest), "{furthest}");
    }
}

/// One cell, with no search and no subdivision to hide behind.
#[test]
fn what_one_cell_proves_holds_against_an_attack() {
    let priors =
        [lag(8.0), with_radius(&lag(3.0), 0.01), oscillator(1.0), motor(3.0), two_masses(1.5)];
    for (seed, prior) in (0..).zip(priors) {
        for goal in [1e-3, 0.3] {
            let mut problem = cases::problem(prior.clone(), goal, 30);
            problem.offset = seed % 2 == 1;
            problem.limits.state = Some(vec![1.0; prior.centre().states()]);
            let (setting, goal) = problem.in_loop().unwrap();
            let model = CellModel::new(&setting, &prior, &prior.cell(), setting.steps).unwrap();
            let shape = Random::new(seed, "test").normal(1, 30);
            let inequality = model.inequality(&shape, &goal).unwrap();
            let (mut low, mut high) = (1e-6_f64, 1e9);
            for _ in 0..14 {
                let middle = (low * high).sqrt();
                if inequality.holds(middle).unwrap() { high = middle } else { low = middle }
            }
            let signal: Matrix = shape * high;
            let margin = adversary::least_margin(&problem, &signal);
            assert!((1.0..4.0).contains(&margin), "{seed}: {margin}");
            let bound = model.envelope(&signal).unwrap().0.row(0).max();
            let reached = adversary::highest(&problem, &signal, 0);
            assert!(reached <= bound && bound < 1.3 * reached, "{seed}: {reached} {bound}");
        }
    }
}

#[test]
fn a_prior_knows_its_own_plants() {
    let mut random = Random::new(2, "test");
    for prior in [two_masses(20.0), cases::hidden(&oscillator(20.0))] {
        for _ in 0..5 {
            assert!(prior.contains(&prior.model(&draw(&prior, &mut random)).unwrap()).unwrap());
        }
    }
    let prior = oscillator(20.0);
    assert!(!prior.contains(&prior.model(&[1.0, 4.0, 0.241]).unwrap()).unwrap());
    let nudged = |size: f64| {
        let set = crate::ParameterSet::ball(prior.model(&[1.2, 3.2, 0.24]).unwrap(), size).unwrap();
        set.member(&dmatrix![0.6, 0.0, 0.0; 0.0, -0.8, 0.0])
    };
    assert!(!prior.contains(&nudged(1e-4)).unwrap());
    assert!(with_radius(&prior, 0.01).contains(&nudged(0.0099)).unwrap());
    assert!(!with_radius(&prior, 0.01).contains(&nudged(0.013)).unwrap());
}
