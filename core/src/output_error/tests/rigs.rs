//! Synthetic rigs. They are simulated here, with none of the code under test.

use crate::output_error::{Fit, ModelSet, Record, Records, SetOptions, TransferModel};
use crate::progress::Monitor;
use crate::{Matrix, Random};

/// Steps before a record, so that it does not start at rest.
const RUN_IN: usize = 80;
pub(super) const OFFSET: f64 = 20.0;

pub(crate) struct Rig {
    pub(crate) plant: TransferModel,
    pub(super) lengths: Vec<usize>,
    /// The mean time between two switches of an input.
    pub(super) hold: f64,
    /// The rms of the output error.
    pub(super) noise: f64,
    /// The pole of the filter that colours it.
    pub(super) colour: f64,
    /// The size of each input.
    pub(super) sizes: Vec<f64>,
}

impl Rig {
    /// One input and a steady-state gain of 1. A pole (r, ω) with ω > 0 stands for a pair.
    pub(crate) fn new(poles: &[(f64, f64)], b: &[f64], delay: usize) -> Self {
        let mut a = vec![1.0];
        for &(radius, angle) in poles {
            let pair = [1.0, -2.0 * radius * angle.cos(), radius * radius];
            let factor = if angle > 0.0 { &pair[..] } else { &[1.0, -radius] };
            let term = |k: usize, i: usize| a.get(k.wrapping_sub(i)).unwrap_or(&0.0) * factor[i];
            let entry = |k| (0..factor.len()).map(|i| term(k, i)).sum();
            a = (0..a.len() + factor.len() - 1).map(entry).collect();
        }
        let gain = a.iter().sum::<f64>() / b.iter().sum::<f64>();
        let b = b.iter().map(|value| value * gain).collect();
        Self::of(TransferModel::new(&a, &[b], &[delay]).unwrap())
    }

    pub(super) fn of(plant: TransferModel) -> Self {
        let sizes = vec![1.0; plant.orders().inputs()];
        Self { plant, lengths: vec![300], hold: 8.0, noise: 0.03, colour: 0.0, sizes }
    }

    pub(super) fn records(&self, seed: u64) -> Records {
        let mut random = Random::new(seed, "rig");
        let records = self.lengths.iter().map(|&rows| self.record(rows, &mut random));
        Records::new(records.collect(), true).unwrap()
    }

    fn record(&self, rows: usize, random: &mut Random) -> Record {
        let mut levels = self.sizes.clone();
        let inputs = Matrix::from_fn(levels.len(), RUN_IN + rows, |input, _| {
            levels[input] *= if random.uniform() * self.hold < 1.0 { -1.0 } else { 1.0 };
            levels[input] + 0.3 * self.sizes[input]
        });
        let clean = simulate(&self.plant, &inputs);
        let error = recursion(&[1.0, -self.colour], random.normal(rows, 1).data.into());
        // The bound is on the fitted rows, and the error uses all of it.
        let fitted = &error[self.plant.orders().skipped_rows().min(rows - 1)..];
        let rms = (fitted.iter().map(|e| e * e).sum::<f64>() / fitted.len() as f64).sqrt();
        let output = (0..rows).map(|k| clean[RUN_IN + k] + OFFSET + error[k] * self.noise / rms);
        Record::new(inputs.columns(RUN_IN, rows).into_owned(), output.collect()).unwrap()
    }

    pub(super) fn fit(&self, records: &Records) -> Fit {
        Fit::new(records, self.plant.orders(), &Monitor::default()).unwrap()
    }

    pub(super) fn set(&self, records: &Records, rms: f64) -> ModelSet {
        // A short budget leaves out the last tightening, which takes most of the time.
        let options = SetOptions { boxes: Some(6000), ..SetOptions::default() };
        ModelSet::new(records, &self.fit(records), rms, &options).unwrap()
    }
}

pub(crate) fn simulate(model: &TransferModel, inputs: &Matrix) -> Vec<f64> {
    let mut drive = vec![0.0; inputs.ncols()];
    for input in 0..inputs.nrows() {
        for (lag, coefficient) in (model.orders().nk()[input]..).zip(model.b(input)) {
            (lag..drive.len()).for_each(|k| drive[k] += coefficient * inputs[(input, k - lag)]);
        }
    }
    recursion(&model.a(), drive)
}

pub(crate) fn recursion(a: &[f64], mut values: Vec<f64>) -> Vec<f64> {
    for k in 0..values.len() {
        for lag in 1..a.len().min(k + 1) {
            values[k] -= a[lag] * values[k - lag];
        }
    }
    values
}
