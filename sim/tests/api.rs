//! Plants built in Rust, wrong shapes, and cancelling.

use std::assert_matches;
use std::sync::Arc;

use tarex_core::nalgebra::{self, dmatrix};
use tarex_core::progress::{Monitor, Observer};
use tarex_core::{Budget, Matrix, Model, Numbers, Plant};
use tarex_sim::{
    Discretisation, Error, LinearPlant, MassSpringDamper, Realisation, Rehearsal, Rig,
};

fn lag() -> LinearPlant {
    let mut plant = LinearPlant::discrete(&Model::new(&dmatrix![-1.0], &dmatrix![1.0]).unwrap());
    plant.continuous = true;
    plant
}

fn chain(masses: usize) -> MassSpringDamper {
    MassSpringDamper::new(vec![2.0; masses], vec![0.0; masses], vec![0.0; masses])
}

#[test]
fn builders_give_the_plants_that_they_name() {
    let pole = Rig::new(&lag(), 0.5).unwrap().truth().a()[0];
    assert!((pole - (-0.5_f64).exp()).abs() < 1e-15);

    let plant = MassSpringDamper {
        driven: Some(vec![1]),
        friction: Numbers::One(1.0),
        friction_sharpness: Numbers::One(1e3),
        discretisation: Discretisation::Euler,
        ..chain(2)
    };
    let mut next = [0.0; 4];
    plant.evaluate(&[0.0, 0.0, 0.0, 1.0], &[4.0], 0.5, &mut next).unwrap();
    assert_eq!(next, [0.0, 1.0, 0.5, 0.75]);
}

#[test]
fn a_chain_has_at_most_sixteen_masses() {
    assert!(chain(16).describe(1.0).is_ok() && chain(17).describe(1.0).is_err());
}

#[test]
fn a_wrong_shape_is_an_error() {
    let plant = lag();
    let rig = Rig::new(&plant, 0.5).unwrap();
    let (signal, tall) = (Matrix::zeros(1, 5), Matrix::zeros(2, 5));
    assert!(rig.simulate(&[0.0], None, &signal, Some(&signal)).is_ok());
    assert!(rig.simulate(&[0.0; 2], None, &signal, None).is_err());
    assert!(rig.simulate(&[0.0], Some(&tall), &signal, None).is_err());
    assert!(rig.simulate(&[0.0], None, &tall, None).is_err());
    assert!(rig.simulate(&[0.0], None, &signal, Some(&Matrix::zeros(1, 4))).is_err());
    assert!(plant.evaluate(&[0.0; 2], &[0.0], 1.0, &mut [0.0]).is_err());
    assert!(chain(2).evaluate(&[0.0; 3], &[0.0], 1.0, &mut [0.0; 4]).is_err());
    let invalid = MassSpringDamper { driven: Some(vec![0]), ..chain(1) };
    assert!(invalid.evaluate(&[0.0; 2], &[0.0], 1.0, &mut [0.0; 2]).is_err());
}

#[test]
fn a_rehearsal_can_be_cancelled() {
    struct Impatient;
    impl Observer for Impatient {
        fn is_cancelled(&self) -> bool {
            true
        }
    }
    let mut rehearsal = Rehearsal::new(Budget::energy(1.0).unwrap(), Realisation::Random, 0);
    rehearsal.monitor = Monitor::new(Arc::new(Impatient));
    let outcome = rehearsal.play(&Rig::new(&lag(), 0.5).unwrap(), &Matrix::zeros(1, 5));
    assert_matches!(outcome, Err(Error::Core(tarex_core::Error::Cancelled)));
}
