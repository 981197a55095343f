//! The best fit, the choice of orders, comparisons, and what is refused.

use std::assert_matches;

use approx::assert_relative_eq;

use super::adversary::least_rms;
use super::rigs::{OFFSET, Rig, simulate};
use crate::output_error::*;
use crate::progress::Monitor;
use crate::{Error, Matrix, Random, Result};

fn refusal<T: std::fmt::Debug>(result: Result<T>) -> ModelError {
    match result {
        Err(Error::OutputError(refusal)) => refusal,
        other => panic!("{other:?}"),
    }
}

fn orders(na: usize, nb: &[usize], nk: &[usize]) -> Orders {
    Orders::new(na, nb.to_vec(), nk.to_vec()).unwrap()
}

pub(super) fn two_inputs() -> Rig {
    let b = [vec![2e5, 1e5], vec![-3e-5]];
    let plant = TransferModel::new(&[1.0, -1.5, 0.7], &b, &[0, 6]).unwrap();
    Rig { sizes: vec![1e-6, 1e4], lengths: vec![150, 40, 120], ..Rig::of(plant) }
}

#[test]
fn exact_data_give_the_plant_back() {
    let slow = Rig::new(&[(0.9995, 0.0), (0.99, 0.0)], &[1.0], 2);
    for rig in [two_inputs(), Rig { lengths: vec![2000], hold: 150.0, ..slow }] {
        let rig = Rig { noise: 0.0, ..rig };
        let records = rig.records(1);
        let fit = rig.fit(&records);
        let truth = rig.plant.parameters();
        assert_relative_eq!(fit.model.parameters(), truth, max_relative = 1e-6, epsilon = 0.0);
        assert_relative_eq!(fit.offset.unwrap(), OFFSET, max_relative = 1e-6);
        let row_counts = records.records().iter().map(|record| record.output().len());
        let skipped = rig.plant.orders().skipped_rows();
        assert_eq!(fit.rows, row_counts.map(|rows| rows - skipped).sum::<usize>());
        let inputs = records.records()[0].inputs();
        let expected = simulate(&rig.plant, inputs);
        assert_relative_eq!(
            &rig.plant.simulate(inputs).unwrap()[..],
            &expected[..],
            epsilon = 1e-9
        );
    }
}

#[test]
fn the_fit_is_never_worse_than_the_true_model() {
    let mut random = Random::new(2, "plants");
    for seed in 0..24 {
        let mut pole = |angle: f64| (1.0 - 0.5 * 0.02f64.powf(random.uniform()), angle);
        let poles = [pole(0.1 + 0.1 * seed as f64), pole(0.0), pole(0.2)];
        let rig = Rig::new(&poles[..1 + seed as usize % 3], &[1.0, -0.4], seed as usize % 5);
        let rig = Rig { noise: 0.2, colour: 0.8, hold: 3.0, ..rig };
        let records = rig.records(seed);
        let fit = rig.fit(&records);
        // At a pole of 1 the offset is all but a free response, and the adversary loses digits.
        let digits = if fit.model.a().iter().sum::<f64>() < 1e-9 { 1e-3 } else { 1e-6 };
        let simulated = least_rms(&fit.model, &records);
        assert_relative_eq!(fit.residual_rms, simulated, max_relative = digits);
        assert!(fit.residual_rms <= least_rms(&rig.plant, &records), "seed {seed}");
    }
}

#[test]
fn orders_and_long_delays_are_found_under_coloured_noise() {
    let rigs = [
        Rig::new(&[(0.9, 0.0)], &[1.0], 43),
        Rig::new(&[(0.95, 0.4)], &[1.0], 17),
        Rig::new(&[(0.9, 0.0), (0.7, 0.0)], &[-1.0, 1.2], 0),
        two_inputs(),
    ];
    for rig in rigs {
        let rig = Rig { lengths: vec![400], colour: 0.8, noise: 0.02, ..rig };
        let mut known = KnownOrders::default();
        if rig.sizes.len() > 1 {
            known.nb = Some(rig.plant.orders().nb().to_vec());
        }
        let choice =
            OrderChoice::new(&rig.records(3), &known, None, None, &Monitor::default()).unwrap();
        assert_eq!(choice.fit.model.orders(), rig.plant.orders());
        let chosen: Vec<_> = choice.candidates.iter().filter(|found| found.chosen).collect();
        assert_matches!(chosen[..], [only] if only.orders == *rig.plant.orders() && only.bounded);
    }
}

#[test]
fn a_comparison_shows_what_a_model_misses() {
    let rig = Rig { lengths: vec![900, 2, 600], ..Rig::new(&[(0.9, 0.3)], &[1.0], 4) };
    let validation = rig.records(5);
    let outliers = |correlation: &Correlation| {
        correlation.values.iter().filter(|value| value.abs() > 1.5 * correlation.band).count()
    };
    let right = Comparison::new(&rig.plant, &validation).unwrap();
    assert_relative_eq!(right.residual_rms, rig.noise, max_relative = 0.01);
    assert_relative_eq!(right.offset.unwrap(), OFFSET, max_relative = 1e-3);
    assert_eq!(outliers(&right.autocorrelation) + outliers(&right.cross_correlation[0]), 0);
    assert!(right.simulated[1].output.is_empty());
    let Simulated { first_row, output } = &right.simulated[2];
    let measured = &validation.records()[2].output()[*first_row..];
    assert_relative_eq!(&output[..], measured, epsilon = 5.0 * rig.noise);

    let early = TransferModel::new(&rig.plant.a(), &[rig.plant.b(0).to_vec()], &[3]).unwrap();
    let wrong = Comparison::new(&early, &validation).unwrap();
    assert!(wrong.fit < right.fit - 0.1 && outliers(&wrong.autocorrelation) > 3);
    let Correlation { first_lag, values, band } = &wrong.cross_correlation[0];
    let peak = (0..values.len()).max_by(|&i, &j| values[i].abs().total_cmp(&values[j].abs()));
    assert!(values[peak.unwrap()].abs() > *band && first_lag + peak.unwrap() as isize > 0);
}

#[test]
fn bad_data_are_refused_with_their_cause() {
    let fit = |inputs: Matrix, output: Vec<f64>, orders: Orders| {
        let records = Records::new(vec![Record::new(inputs, output)?], true)?;
        Fit::new(&records, &orders, &Monitor::default())
    };
    let noise = Random::new(4, "bad data").normal(2, 50);
    let output = || noise.row(1).iter().copied().collect::<Vec<_>>();
    let with_second = |second: &dyn Fn(usize) -> f64| {
        Matrix::from_fn(2, 50, |input, k| if input == 0 { noise[(0, k)] } else { second(k) })
    };
    let simple = || orders(1, &[1, 1], &[1, 1]);
    let found = refusal(fit(with_second(&|_| 0.1), output(), simple()));
    assert_eq!(found, ModelError::NotExcited { input: 1, constant: true });
    let found = refusal(fit(with_second(&|k| 3.0 - 2.0 * noise[(0, k)]), output(), simple()));
    assert_eq!(found, ModelError::NotExcited { input: 1, constant: false });
    assert_eq!(refusal(fit(noise.clone(), vec![0.1; 50], simple())), ModelError::ConstantOutput);
    let found = refusal(fit(noise.clone(), output(), orders(2, &[1, 1], &[1, 47])));
    assert_eq!(found, ModelError::TooFewRows { rows: 5, needed: 8 });
    let found = refusal(fit(noise.clone(), output(), orders(1, &[1], &[1])));
    assert_matches!(found, ModelError::Mismatch { quantity: Quantity::Numerators, .. });
    let found = refusal(fit(with_second(&|_| f64::NAN), output(), simple()));
    assert_matches!(found, ModelError::NotFinite { quantity: Quantity::InputSamples, .. });
    let found = refusal(Orders::new(9, vec![1], vec![1]));
    assert_matches!(found, ModelError::OutOfRange { quantity: Quantity::Poles, most: 8, .. });

    let unstable = TransferModel::new(&[1.0, -1.5], &[vec![1.0], vec![1.0]], &[1, 1]).unwrap();
    let records = Records::new(vec![Record::new(noise.clone(), output()).unwrap()], true).unwrap();
    assert_matches!(refusal(Comparison::new(&unstable, &records)), ModelError::Unstable { .. });
}

#[test]
fn tiny_and_odd_logs_end_in_a_result_or_a_refusal() {
    let mut random = Random::new(5, "odd logs");
    let mut sets = 0;
    for trial in 0..60 {
        let rows = 1 + trial % 30;
        let size = [1.0, 1e40, 1e-40][trial % 3];
        let inputs = random.normal(1, rows).map(|value| value.round() / size);
        let output = (0..rows).map(|k| match trial % 4 {
            0 => k as f64 * size,
            1 => inputs[k] * size * size,
            2 => 1.5f64.powi(k as i32) * size,
            _ => random.uniform() * size,
        });
        let record = Record::new(inputs.clone(), output.collect()).unwrap();
        let records = Records::new(vec![record], trial % 5 > 0).unwrap();
        let known =
            KnownOrders { na: (trial % 7 > 0).then_some(1 + trial % 2), nb: None, nk: None };
        let outcome = OrderChoice::new(&records, &known, None, None, &Monitor::default()).and_then(
            |choice| {
                let options = SetOptions { boxes: Some(100), ..SetOptions::default() };
                let rms = 1.3 * choice.fit.residual_rms + 1e-20 * size;
                let set = ModelSet::new(&records, &choice.fit, rms, &options)?;
                assert!(
                    set.ellipsoid.distance(set.fit.model.parameters()) <= 1.0 + 1e-6,
                    "{trial}"
                );
                assert!(Comparison::new(&set.fit.model, &records)?.residual_rms.is_finite());
                Bands::new(&set.fit.model, &set.ellipsoid, 1.0)?.bode(0, &[0.1])
            },
        );
        match outcome {
            Ok(_) => sets += 1,
            Err(error) => assert!(matches!(error, Error::OutputError(_)), "{trial}: {error}"),
        }
    }
    assert!(sets > 40, "{sets}");
}
