//! Looks for models that fit, by simulating them. It knows nothing of the proof.

use nalgebra::DVector;

use super::rigs::{recursion, simulate};
use crate::output_error::{Ellipsoid, Records, TransferModel};
use crate::{Matrix, Random};

/// The rms that `model` leaves, with the best offset and free responses, from the definition.
pub(super) fn least_rms(model: &TransferModel, records: &Records) -> f64 {
    let orders = model.orders();
    let reach = |input: usize| orders.nk()[input] + orders.nb()[input] - 1;
    let skipped = (0..orders.inputs()).map(reach).max().unwrap().saturating_sub(orders.na());
    let rows: usize = records.records().iter().map(|of| of.output().len() - skipped).sum();
    let width = records.records().len() * orders.na() + 2;
    let mut table = Matrix::zeros(rows, width);
    table.column_mut(0).fill(1.0);
    let mut start = 0;
    for (at, record) in records.records().iter().enumerate() {
        let simulated = simulate(model, record.inputs());
        let length = simulated.len() - skipped;
        let impulse = recursion(&model.a(), (0..length).map(|k| f64::from(k == 0)).collect());
        for k in 0..length {
            table[(start + k, width - 1)] = record.output()[skipped + k] - simulated[skipped + k];
            for lag in 0..orders.na().min(k + 1) {
                table[(start + k, 1 + at * orders.na() + lag)] = impulse[k - lag];
            }
        }
        start += length;
    }
    table.qr().r()[(width - 1, width - 1)].abs() / (rows as f64).sqrt()
}

/// The Schur–Cohn test.
pub(super) fn is_stable(a: &[f64]) -> bool {
    let last = a.len() - 1;
    let reduced = || (0..last).map(|i| a[0] * a[i] - a[last] * a[last - i]).collect::<Vec<_>>();
    last == 0 || a[last].abs() < a[0] && is_stable(&reduced())
}

/// Stable models that leave at most `rms`, bred from `start` to be far from the centre of
/// `ellipsoid`. The farthest comes first.
pub(super) fn farthest_members(
    start: &TransferModel,
    records: &Records,
    rms: f64,
    ellipsoid: &Ellipsoid,
    trials: usize,
) -> Vec<TransferModel> {
    const WALKERS: usize = 6;
    let mut random = Random::new(9, "adversary");
    let size = start.parameters().len();
    let distance = |model: &TransferModel| ellipsoid.distance(model.parameters());
    let mut members = vec![start.clone(); WALKERS];
    for trial in 0..trials {
        let walker = &mut members[trial % WALKERS];
        let length = 0.003f64.powf(random.uniform());
        let step = ellipsoid.axes() * random.on_sphere(size, 1) * length;
        let moved = DVector::from_column_slice(walker.parameters()) + step;
        let model = TransferModel::from_parameters(start.orders().clone(), moved.data.into());
        let model = model.unwrap();
        if distance(&model) > distance(walker)
            && is_stable(&model.a())
            && least_rms(&model, records) <= rms
        {
            *walker = model;
        }
    }
    members.sort_by(|x, y| distance(y).total_cmp(&distance(x)));
    members
}
