//! The set of models, and its proof.

use std::assert_matches;
use std::sync::Arc;

use super::adversary::{farthest_members, least_rms};
use super::fits::two_inputs;
use super::rigs::Rig;
use crate::output_error::proof::set::containment_check::{ContainmentOutcome, prove_ellipsoid};
use crate::output_error::*;
use crate::progress::{Monitor, Observer};
use crate::{Error, Matrix};

fn rigs() -> Vec<(&'static str, Rig)> {
    let slow = Rig::new(&[(0.9999, 0.0)], &[1.0], 1);
    vec![
        ("long delay", Rig::new(&[(0.9, 0.0)], &[1.0], 35)),
        ("nearly an integrator", Rig { noise: 2e-4, ..slow }),
        ("resonant", Rig::new(&[(0.97, 0.4)], &[1.0, 0.8], 1)),
        ("inverse response", Rig::new(&[(0.9, 0.0), (0.7, 0.0)], &[-1.0, 1.2], 1)),
        (
            "drift",
            Rig { noise: 0.1, colour: 0.98, ..Rig::new(&[(0.9, 0.0), (0.6, 0.0)], &[1.0], 0) },
        ),
        ("two inputs, three records", two_inputs()),
        ("third order", Rig::new(&[(0.95, 0.4), (0.85, 0.0)], &[1.0], 7)),
    ]
}

#[test]
fn no_model_that_fits_lies_outside_and_a_smaller_ellipsoid_is_refused() {
    for (name, rig) in rigs() {
        let records = rig.records(6);
        let rms = 1.15 * rig.noise;
        let set = rig.set(&records, rms);
        assert_eq!(set.coverage, Coverage::Proved, "{name}");
        assert!(set.excess <= 1.1 && set.findings.is_empty(), "{name}: {set:?}");
        let members = farthest_members(&rig.plant, &records, rms, &set.ellipsoid, 4000);
        let reach = set.ellipsoid.distance(members[0].parameters());
        assert!(reach <= 1.0 && reach * set.excess > 0.93, "{name}: {reach}");

        let small = set.ellipsoid.widened(0.95 * reach);
        match prove_ellipsoid(&records, rig.plant.orders(), rms, &small, &SetOptions::default()) {
            Ok(ContainmentOutcome::Refuted { model }) => {
                assert!(small.distance(model.parameters()) > 1.0);
                assert!(least_rms(&model, &records) <= rms * (1.0 + 1e-6), "{name}");
            }
            other => panic!("{name}: {other:?}"),
        }
    }
}

#[test]
fn the_true_model_is_in_the_set_when_the_error_uses_the_whole_bound() {
    for seed in 0..16 {
        let poles = [(0.8 + 0.01 * seed as f64, [0.0, 0.5][seed % 2])];
        let rig = Rig::new(&poles, &[1.0, 0.5][..1 + seed / 8], seed % 4);
        let rig = Rig { lengths: vec![120], noise: 0.1, colour: 0.95, ..rig };
        let set = rig.set(&rig.records(seed as u64), rig.noise);
        assert_eq!(set.coverage, Coverage::Proved, "seed {seed}");
        assert!(set.ellipsoid.distance(rig.plant.parameters()) <= 1.0, "seed {seed}");
    }
}

#[test]
fn a_far_off_part_of_the_set_is_found_by_the_proof() {
    // The output holds two resonances of about equal size, and the model has room for one.
    let rigs = [0.4, 1.4].map(|angle| Rig { hold: 2.0, ..Rig::new(&[(0.95, angle)], &[1.0], 1) });
    let parts = rigs.each_ref().map(|rig| rig.records(7).records()[0].clone());
    let output = parts[0].output().iter().zip(parts[1].output()).map(|(x, y)| x + 0.55 * y);
    let record = Record::new(parts[0].inputs().clone(), output.collect()).unwrap();
    let records = Records::new(vec![record], true).unwrap();
    let models = [(0, 1.0), (1, 0.55)].map(|(at, share): (usize, f64)| {
        let plant = &rigs[at].plant;
        TransferModel::new(&plant.a(), &[vec![share * plant.b(0)[0]]], &[1]).unwrap()
    });
    let rms = models.iter().map(|model| least_rms(model, &records)).fold(0.0, f64::max);
    for model in &models {
        // The set is given nothing but one of the two valleys.
        let fit = Fit { model: model.clone(), others: vec![], ..rigs[0].fit(&records) };
        let options = SetOptions { boxes: Some(3000), ..SetOptions::default() };
        let set = ModelSet::new(&records, &fit, 1.01 * rms, &options).unwrap();
        assert_eq!(set.coverage, Coverage::Proved);
        assert!(models.iter().all(|model| set.ellipsoid.distance(model.parameters()) <= 1.0));
        approx::assert_relative_eq!(set.fit.residual_rms, fit.residual_rms, max_relative = 1e-6);
    }
}

#[test]
fn a_short_budget_falls_back_on_the_prior_or_on_the_search() {
    let rig = Rig::new(&[(0.95, 0.4), (0.85, 0.0)], &[1.0], 1);
    let records = rig.records(8);
    let fit = rig.fit(&records);
    let within = |prior: Option<Prior>| {
        let options = SetOptions { boxes: Some(40), prior, ..SetOptions::default() };
        ModelSet::new(&records, &fit, 0.035, &options).unwrap()
    };
    let searched = within(None);
    assert_eq!((searched.coverage, searched.boxes), (Coverage::Searched, 40));
    let wide = searched.ellipsoid.widened(1.5);
    let options = SetOptions { boxes: Some(40), ..SetOptions::default() };
    let outcome = prove_ellipsoid(&records, rig.plant.orders(), 0.035, &wide, &options).unwrap();
    assert_matches!(outcome, ContainmentOutcome::Undecided { boxes: 40 });

    let set = within(Some(Prior::from_ellipsoid(fit.model.clone(), wide).unwrap()));
    assert_eq!(set.coverage, Coverage::ProvedWithinPrior);
    assert!(set.ellipsoid.distance(rig.plant.parameters()) <= 1.0 && set.findings.is_empty());

    let other = Rig::new(&[(0.5, 2.0), (0.1, 0.0)], &[1.0], 1).plant;
    let ends = other.parameters().to_vec();
    let set = within(Some(Prior::from_ranges(other, ends.clone(), ends).unwrap()));
    assert_eq!((set.coverage, set.findings), (Coverage::Searched, vec![Finding::FitOutsidePrior]));
}

#[test]
fn an_order_too_high_and_a_bound_too_small_are_named() {
    let rig = Rig { lengths: vec![150], ..Rig::new(&[(0.8, 0.0)], &[1.0], 1) };
    let records = rig.records(9);
    let high = Orders::new(2, vec![2], vec![1]).unwrap();
    let fit = Fit::new(&records, &high, &Monitor::default()).unwrap();
    let options = SetOptions { boxes: Some(1500), ..SetOptions::default() };
    let set = ModelSet::new(&records, &fit, 0.035, &options).unwrap();
    let [Finding::OrderTooHigh { lower, .. }] = &set.findings[..] else { panic!("{set:?}") };
    assert_eq!(lower, rig.plant.orders());
    for pole in [-0.99, 0.3, 0.99] {
        let gain = rig.plant.b(0)[0];
        assert!(set.ellipsoid.distance(&[-0.8 - pole, 0.8 * pole, gain, -gain * pole]) <= 1.0);
    }

    let fit = rig.fit(&records);
    match ModelSet::new(&records, &fit, 0.02, &SetOptions::default()) {
        Err(Error::OutputError(ModelError::BoundTooSmall { least_rms, .. })) => {
            approx::assert_relative_eq!(least_rms, fit.residual_rms, max_relative = 1e-9);
        }
        other => panic!("{other:?}"),
    }
}

#[test]
fn data_without_noise_leave_a_tiny_proved_set() {
    let rig = Rig { noise: 0.0, ..Rig::new(&[(0.9, 0.3)], &[1.0, 0.5], 1) };
    let set = rig.set(&rig.records(10), 1e-18);
    assert_eq!(set.coverage, Coverage::Proved);
    assert!(set.ellipsoid.distance(rig.plant.parameters()) <= 1.0);
    assert!(set.ellipsoid.half_widths().iter().all(|&width| width < 1e-7));
}

#[test]
fn threads_change_nothing_and_an_observer_can_cancel() {
    let rig = Rig::new(&[(0.9, 0.3)], &[1.0], 1);
    let records = rig.records(11);
    let on = |threads| -> Matrix {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| rig.set(&records, 0.04).ellipsoid.weight())
    };
    assert_eq!(on(1), on(3));

    struct Impatient;
    impl Observer for Impatient {
        fn is_cancelled(&self) -> bool {
            true
        }
    }
    let options = SetOptions { monitor: Monitor::new(Arc::new(Impatient)), ..Default::default() };
    let outcome = ModelSet::new(&records, &rig.fit(&records), 0.04, &options);
    assert_matches!(outcome, Err(Error::Cancelled));
}
