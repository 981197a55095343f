//! Sets of process models, against a random walk among the models that fit.

use std::f64::consts::{PI, TAU};

use nalgebra::DVector;

use super::rigs::Rig;
use crate::control::Specification;
use crate::control::search::search_gains;
use crate::output_error::model::process::{Dynamics, ProcessModel};
use crate::output_error::{
    Bands, Identification, IdentifyOptions, ModelForm, Nuisance, Plants, Record, Records,
    TransferModel, choose_decimation, identify,
};
use crate::{Matrix, Random};

/// The response from rest, by the difference equation.
fn simulate(numerator: &[f64], denominator: &[f64], delay: usize, input: &[f64]) -> Vec<f64> {
    let mut output = vec![0.0; input.len()];
    for row in 0..input.len() {
        let forced: f64 = (delay..)
            .zip(numerator)
            .filter_map(|(lag, term)| Some(term * input[row.checked_sub(lag)?]))
            .sum();
        let fed_back: f64 = (1..)
            .zip(&denominator[1..])
            .filter_map(|(lag, term)| Some(term * output[row.checked_sub(lag)?]))
            .sum();
        output[row] = forced - fed_back;
    }
    output
}

/// Steps of unequal lengths after a rest, and the output of `plant` with noise and a random walk.
fn make_record(
    plant: &TransferModel,
    row_count: usize,
    hold: f64,
    drift: f64,
    seed: u64,
) -> Record {
    let mut random = Random::new(seed, "test");
    let mut input = vec![0.0; 20];
    while input.len() < row_count {
        let level = if input[input.len() - 1] > 0.0 { -1.0 } else { 1.0 };
        input.extend(vec![level; (hold * (0.5 + random.uniform())) as usize]);
    }
    input.truncate(row_count);
    let (noise, mut walk) = (random.normal(2, row_count), 0.0);
    let mut output = simulate(plant.b(0), &plant.a(), plant.orders().nk()[0], &input);
    for (row, value) in output.iter_mut().enumerate() {
        walk += drift * noise[(0, row)];
        *value += 20.0 + walk + 0.02 * noise[(1, row)];
    }
    Record::new(Matrix::from_vec(1, row_count, input), output).unwrap()
}

fn identify_records(records: Vec<Record>) -> Identification {
    let options = IdentifyOptions { times_residual: Some(1.2), ..IdentifyOptions::default() };
    identify(&Records::new(records, true).unwrap(), &options).unwrap()
}

fn get_bands(result: &Identification) -> Bands {
    let set = result.set.as_ref().unwrap();
    let bands = Bands::new(&result.fit.model, &set.ellipsoid, 1.0).unwrap();
    bands.with_envelope(set.envelope.clone()).with_rivals(&set.alternatives).unwrap()
}

/// The filtered rms of `model` at the best initial state and offset, by dense least squares.
fn compute_rms(result: &Identification, model: &TransferModel) -> f64 {
    let record = &result.records.records()[0];
    let (input, row_count) = (record.inputs().as_slice(), record.output().len());
    let [low, high] = result.records.filter().corners().map(|corner| (-corner).exp());
    let apply_filter = |signal: Vec<f64>| {
        let gain = 0.5 * (1.0 + low);
        let signal = simulate(&[gain, -gain], &[1.0, -low], 0, &signal);
        DVector::from_vec(if high > (-PI).exp() {
            simulate(&[1.0 - high], &[1.0, -high], 0, &signal)
        } else {
            signal
        })
    };
    let simulated = simulate(model.b(0), &model.a(), model.orders().nk()[0], input);
    let error = apply_filter(
        record.output().iter().zip(simulated).map(|(measured, own)| measured - own).collect(),
    );
    let impulse: Vec<f64> = (0..row_count).map(|row| f64::from(row == 0)).collect();
    let mut columns: Vec<_> =
        (0..3).map(|lag| apply_filter(simulate(&[1.0], &model.a(), lag, &impulse))).collect();
    columns.push(apply_filter(simulate(&[1.0], &model.a(), 0, &vec![1.0; row_count])));
    let basis = Matrix::from_columns(&columns).qr().q();
    (&error - &basis * basis.tr_mul(&error)).norm() / (row_count as f64).sqrt()
}

#[test]
fn every_model_that_fits_lies_in_the_bands_and_keeps_the_proved_peak() {
    let plants = [
        (Rig::new(&[(0.95, 0.0), (0.7, 0.0)], &[1.0], 5).plant, 0.01),
        (Rig::new(&[(0.88, 0.0), (0.88, 0.0), (0.8, 0.0)], &[-1.0], 2).plant, 0.0),
        (Rig::new(&[(0.9, 0.0), (0.8, 0.0)], &[-5.0, 6.0], 2).plant, 0.002),
    ];
    for (seed, (plant, drift)) in (0..).zip(plants) {
        let records =
            Records::new(vec![make_record(&plant, 400, 45.0, drift, seed)], true).unwrap();
        // Left open, the form would be general for the plant with a zero.
        let options = IdentifyOptions {
            times_residual: Some(1.2),
            form: Some(ModelForm::Process),
            ..IdentifyOptions::default()
        };
        let result = identify(&records, &options).unwrap();
        let (set, bound, bands) =
            (result.set.as_ref().unwrap(), result.rms.unwrap(), get_bands(&result));
        let envelope = set.envelope.as_ref().unwrap();
        let (class, all_plants) =
            (envelope.class(), Plants::from_envelope(&result.fit.model, envelope, &[]).unwrap());
        let pid =
            search_gains(&all_plants, &Specification::new(1.6, 1.0).unwrap()).unwrap().unwrap();
        let proved_peak = all_plants.prove_margins(&pid.list_controllers()).unwrap().peak();
        let frequencies: Vec<f64> = (0..150).map(|step| 0.499 / 1.057f64.powi(step)).collect();
        let (points, widest) = (
            bands.bode(0, &frequencies).unwrap(),
            bands.largest_error(0, [0.002, 0.02], 0.0).unwrap(),
        );

        let mut random = Random::new(seed, "test walk");
        let (mut members, mut highest_peak) =
            (vec![result.process.as_ref().unwrap().model], 0.0_f64);
        for _ in 0..12_000 {
            // Differential evolution: a step along the difference of two members follows a thin
            // set.
            let mut pick = || {
                members
                    [members.len() - 1 - (random.uniform().powi(2) * members.len() as f64) as usize]
            };
            let ([start, first, second], noise) = ([pick(), pick(), pick()], random.normal(7, 1));
            let get_value = |index: usize, value: &dyn Fn(&ProcessModel) -> f64, floor: f64| {
                value(&start)
                    + 0.6 * noise[6] * (value(&first) - value(&second))
                    + 0.01 * noise[index] * (value(&start).abs() + floor)
            };
            let bounds = [[0.0, 1e3], [0.0, 1e3], [0.0, 1e6], class.delay, class.zero];
            let values = std::array::from_fn(|index| {
                get_value(index, &|model| model.dynamics.0[index], f64::from(index > 0))
                    .clamp(bounds[index][0], bounds[index][1])
            });
            let candidate = ProcessModel {
                dynamics: Dynamics(values),
                gain: get_value(5, &|model| model.gain, 0.0),
            };
            let model = candidate.to_transfer_model().unwrap();
            if candidate.dynamics.get_damping() < class.min_damping
                || compute_rms(&result, &model) > bound
            {
                continue;
            }
            members.push(candidate);
            for point in &points {
                let angle = TAU * point.frequency_hz;
                let response = model.response(0, angle);
                let error = (response / result.fit.model.response(0, angle) - 1.0).norm();
                assert!(
                    point.gain.contains(response.norm()) && error <= point.response_error,
                    "{candidate:?} at {point:?}"
                );
                assert!(error <= widest || !(0.002..0.02).contains(&point.frequency_hz));
                let open_loop = pid.to_controller().response(angle) * response;
                highest_peak =
                    highest_peak.max(open_loop.norm().max(1.0) / (1.0 + open_loop).norm());
            }
        }
        assert!(members.len() > 500, "seed {seed}: {} members", members.len());
        // The proof holds, and is not far from what a member attains.
        assert!(
            highest_peak <= proved_peak && highest_peak > 1.0 + 0.6 * (proved_peak - 1.0),
            "seed {seed}: {highest_peak} for {proved_peak}"
        );
    }
}

#[test]
fn a_load_step_is_found_at_its_time_and_drift_alone_gives_none() {
    let plant = Rig::new(&[(0.93, 0.0), (0.6, 0.0)], &[1.0], 4).plant;
    let record = make_record(&plant, 900, 200.0, 0.0, 3);
    let input = record.inputs().as_slice();
    let load_row = (300..800)
        .find(|&row| input[row - 40..row + 40].iter().all(|&value| value == input[row]))
        .unwrap();
    let load = simulate(plant.b(0), &plant.a(), 4 + load_row, &[0.5; 900]);
    let loaded = record.with_output(
        record.output().iter().zip(load).map(|(output, load)| output + load).collect(),
    );
    let result = identify_records(vec![loaded]);
    assert!(
        matches!(result.get_load_times()[..], [time] if (time - load_row as f64).abs() < 6.0),
        "{:?}",
        result.get_load_times()
    );
    let gain = get_bands(&result).steady_gain(0).unwrap();
    assert!(gain.contains(1.0) && gain.high - gain.low < 0.1, "{gain:?}");

    let drifting = identify_records(vec![make_record(&plant, 900, 100.0, 0.02, 4)]);
    assert!(drifting.get_load_times().is_empty() && drifting.records.filter().corners()[0] > 0.0);
    assert_eq!(drifting.form, ModelForm::Process);
}

#[test]
fn logs_with_different_offsets_give_the_steady_gain_of_each() {
    let plant = Rig::new(&[(0.9, 0.0)], &[1.0], 3).plant;
    let [first, second] = [5, 6].map(|seed| make_record(&plant, 300, 60.0, 0.0, seed));
    let second = second.with_output(second.output().iter().map(|value| value + 7.0).collect());
    let result = identify_records(vec![first, second]);
    let gain = get_bands(&result).steady_gain(0).unwrap();
    assert!(
        result.records.has_nuisance(Nuisance::RecordOffsets)
            && gain.contains(1.0)
            && gain.high - gain.low < 0.1,
        "{gain:?}"
    );
}

#[test]
fn only_an_oversampled_log_without_a_fast_resonance_is_decimated() {
    let slow = Rig::new(&[(0.9985, 0.0), (0.99, 0.0)], &[1.0], 150).plant;
    let get_factor =
        |record: Record| choose_decimation(&Records::new(vec![record], true).unwrap()).unwrap();
    let oversampled = make_record(&slow, 30_000, 2500.0, 0.0, 7);
    assert!((10..=30).contains(&get_factor(oversampled.clone())));

    let mode = simulate(
        &[0.02, 0.0, -0.02],
        &[1.0, -1.98 * 0.4f64.cos(), 0.9801],
        150,
        oversampled.inputs().as_slice(),
    );
    let resonant = oversampled.with_output(
        oversampled.output().iter().zip(mode).map(|(output, mode)| output + mode).collect(),
    );
    assert!(get_factor(resonant) <= 2);

    let fast = Rig::new(&[(0.9, 0.0)], &[1.0], 4).plant;
    let long = make_record(&fast, 30_000, 50.0, 0.0, 8);
    assert_eq!(get_factor(long.clone()), 1);
    let result = identify_records(vec![long]);
    assert!(result.is_windowed && get_bands(&result).steady_gain(0).unwrap().contains(1.0));
}
