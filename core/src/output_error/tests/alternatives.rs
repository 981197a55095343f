//! Sets for orders that came from the data, and what a log shows without a model.

use std::f64::consts::TAU;

use super::adversary::least_rms;
use super::rigs::Rig;
use crate::output_error::identify::alternatives::Alternatives;
use crate::output_error::model::polynomial::product;
use crate::output_error::{
    Bands, Fit, Identification, IdentifyOptions, KnownOrders, ModelSet, Nuisance, OrderChoice,
    Record, Records, SetOptions, Spectrum, Symptom, TransferModel,
};
use crate::progress::Monitor;
use crate::{Matrix, Random};

#[test]
fn no_model_with_another_delay_or_lag_fits_far_outside_the_band() {
    let rig = Rig { hold: 30.0, noise: 0.1, ..Rig::new(&[(0.92, 0.0)], &[1.0], 6) };
    let records = rig.records(3);
    let (fit, monitor) = (rig.fit(&records), Monitor::default());
    let (rms, cycles) = (1.2 * fit.residual_rms, [0.003, 0.011, 0.04]);
    let set = ModelSet::with_extra_term(&records, &fit, rms, &SetOptions::default()).unwrap();
    let (orders, wider) = set.wider.unwrap();
    let rivals = Alternatives::search(&records, &fit.model, rms, &cycles, &monitor).unwrap();
    let bands = Bands::new(&fit.model.padded_to(&orders).unwrap(), &wider, 1.0).unwrap();
    let widths = bands.with_rivals(&rivals.models).unwrap().response_error(0, &cycles).unwrap();
    let stated = Bands::new(&fit.model, &rig.set(&records, rms).ellipsoid, 1.0).unwrap();

    // Blind draws of a pole, a gain, a lag and a delay.
    let mut random = Random::new(1, "rivals");
    let mut farthest = [0.0_f64; 3];
    for _ in 0..20_000 {
        let [pole, gain, lag, delay] = [(0.84, 0.95), (0.88, 1.12), (0.0, 0.85), (1.0, 9.0)]
            .map(|(low, high): (f64, f64)| low + (high - low) * random.uniform());
        let a = product(&[1.0, -pole], &[1.0, -lag]);
        let b = [1.0 - delay.fract(), delay.fract()].map(|it| it * gain * a.iter().sum::<f64>());
        let model = TransferModel::new(&a, &[b.into()], &[delay as usize]).unwrap();
        if least_rms(&model, &records) <= rms {
            for (most, angle) in farthest.iter_mut().zip(cycles.map(|it| TAU * it)) {
                *most = most
                    .max((model.response(0, angle) / fit.model.response(0, angle) - 1.0).norm());
            }
        }
    }
    for (found, width) in farthest.iter().zip(&widths) {
        assert!((0.7 * width..1.03 * width).contains(found), "{farthest:?} {widths:?}");
    }
    assert!(farthest[2] > 1.5 * stated.response_error(0, &cycles).unwrap()[2]);
    assert!(rivals.models.iter().all(|rival| least_rms(rival, &records) < 1.02 * rms));
    // The set of the chosen orders is the part of the wider one without the extra term.
    for _ in 0..100 {
        let parameters = set.ellipsoid.member(random.on_sphere(2, 1).as_slice());
        let model = TransferModel::from_parameters(fit.model.orders().clone(), parameters).unwrap();
        assert!(
            (wider.distance(model.padded_to(&orders).unwrap().parameters()) - 1.0).abs() < 1e-6
        );
    }
}

#[test]
fn orders_are_judged_on_all_of_a_long_log() {
    // Its first lag is too slow to show in a few thousand rows.
    let poles = [(0.9995, 0.0), (0.98, 0.0)];
    let rig =
        Rig { lengths: vec![12_000], hold: 600.0, noise: 0.002, ..Rig::new(&poles, &[1.0], 1) };
    let choice =
        OrderChoice::new(&rig.records(2), &KnownOrders::default(), None, None, &Monitor::default());
    let choice = choice.unwrap();
    assert!(choice.rows > 11_900 && choice.fit.residual_rms <= 0.002);
    assert_eq!(choice.fit.model.orders().na(), 2);
}

#[test]
fn a_trend_leaves_the_fit_as_it_is_without_one() {
    let rig = Rig { lengths: vec![200, 150], ..Rig::new(&[(0.9, 0.3)], &[1.0, 0.5], 3) };
    let plain = rig.records(4);
    let drifting = plain.records().iter().zip([0.02, -0.05]).map(|(record, slope)| {
        let output = (0..).zip(record.output()).map(|(k, value)| value + slope * f64::from(k - 40));
        Record::new(record.inputs().clone(), output.collect()).unwrap()
    });
    let drifting = Records::new(drifting.collect(), true).unwrap();
    let [own, theirs] =
        [&plain, &drifting].map(|it| rig.fit(&it.clone().with_nuisances([Nuisance::Trend])));
    approx::assert_relative_eq!(own.model.parameters(), theirs.model.parameters(), epsilon = 1e-6);
    assert!(
        rig.set(&drifting.clone().with_nuisances([Nuisance::Trend]), 0.03)
            .ellipsoid
            .distance(rig.plant.parameters())
            <= 1.0
    );

    let symptoms = |records: &Records| {
        let options = IdentifyOptions::default();
        let result = Identification::from_fit(records.clone(), rig.fit(records), &options);
        result.with_given_set(None, &options).unwrap().symptoms
    };
    assert!(
        symptoms(&plain).is_empty() && matches!(symptoms(&drifting)[..], [Symptom::Drift { .. }])
    );
}

#[test]
fn the_spectrum_shows_a_resonance_that_the_model_lacks() {
    let poles = [(0.8, 0.0), (0.93, 0.9)];
    let rig = Rig { lengths: vec![4000], hold: 2.0, noise: 0.01, ..Rig::new(&poles, &[1.0], 2) };
    let records = rig.records(5);
    let lag =
        Fit::new(&records, Rig::new(&poles[..1], &[1.0], 2).plant.orders(), &Monitor::default());
    let spectrum = Spectrum::new(&records, &lag.unwrap().model).unwrap();
    let near: Vec<_> =
        spectrum.lines.iter().filter(|line| (0.7..1.1).contains(&(TAU * line.frequency))).collect();
    assert!(near.len() > 5);
    for line in near {
        let ratio = line.response[0] / rig.plant.response(0, TAU * line.frequency);
        assert!((ratio - 1.0).norm() < 0.1 && line.coherence > 0.9, "{line:?}");
    }
    // An input of another experiment explains nothing.
    let other: Matrix = rig.records(6).records()[0].inputs().clone();
    let unrelated = Record::new(other, records.records()[0].output().to_vec()).unwrap();
    let lines =
        Spectrum::new(&Records::new(vec![unrelated], true).unwrap(), &rig.plant).unwrap().lines;
    assert!(lines.iter().map(|line| line.coherence).sum::<f64>() < 0.15 * lines.len() as f64);
}
