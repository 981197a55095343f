//! How fast the output of an integrating plant moves under constant inputs.
//!
//! A weighted mean of a·y = b·u + c + a·e over the rows gives the constant c, up to a term in e
//! that Cauchy–Schwarz bounds. `docs/proofs/output-error.md` has the derivation.

use std::f64::consts::PI;

use nalgebra::DVector;

use crate::Matrix;
use crate::numerics::vector::dot;
use crate::output_error::model::error_filter::running_sum;
use crate::output_error::model::polynomial::{product, unit_impulse};
use crate::output_error::{ErrorFilter, Prior, Ranged, Records};

/// Integrators whose slopes are dependent to this relative tolerance have one balance.
const RANK_TOLERANCE: f64 = 1e-6;

/// The change of an output per sample under constant inputs u: `rate` + Σ `slopes`·(u − `inputs`).
/// The inputs at which it is zero are the plant's balance.
#[derive(Debug, Clone)]
pub struct Drift {
    /// A weighted mean of each input in the log.
    pub inputs: Vec<f64>,
    /// The change per sample at `inputs`.
    pub rate: Ranged,
    /// Its derivative with respect to each input.
    pub slopes: Vec<Ranged>,
}

/// Returns h such that `weights`ᵀe = hᵀ·W·e. A high-pass W leaves out the mean of the `weights`.
fn apply_inverse_adjoint(filter: ErrorFilter, weights: &[f64]) -> DVector<f64> {
    let mut reversed: Vec<f64> = weights.iter().rev().copied().collect();
    if filter.has_high_pass() {
        let mean = reversed.iter().sum::<f64>() / reversed.len() as f64;
        reversed.iter_mut().for_each(|weight| *weight -= mean);
        reversed = running_sum(&reversed);
    }
    let mut gain = unit_impulse(1);
    filter.apply(&mut gain);
    DVector::from(product(&reversed, &filter.denominator())) / gain[0]
}

impl Drift {
    /// From the `inputs`, and the nominal value and the upper bound of the `rate` and of each of
    /// the `slopes`. The ranges are symmetric.
    pub fn from_upper_bounds(inputs: Vec<f64>, rate: [f64; 2], slopes: &[[f64; 2]]) -> Self {
        let to_range = |&[value, high]: &[f64; 2]| Ranged { value, low: 2.0 * value - high, high };
        Self { inputs, rate: to_range(&rate), slopes: slopes.iter().map(to_range).collect() }
    }

    /// The nominal rate at these `inputs`, and a bound on its error.
    fn evaluate(&self, inputs: &[f64]) -> [f64; 2] {
        let changes = inputs.iter().zip(&self.inputs).map(|(input, mean)| input - mean);
        let terms = self.slopes.iter().zip(changes).chain([(&self.rate, 1.0)]);
        terms.fold([0.0; 2], |[value, radius], (range, factor)| {
            [value + range.value * factor, radius + (range.high - range.value) * factor.abs()]
        })
    }

    /// An upper bound on the absolute rate at these `inputs`; `None` if a range is unbounded.
    pub fn bound_rate(&self, inputs: &[f64]) -> Option<f64> {
        let [rate, radius] = self.evaluate(inputs);
        Some(rate.abs() + radius).filter(|bound| bound.is_finite())
    }

    /// Moves `inputs` to where the nominal rates of all `drifts` are zero, by the smallest change
    /// in units of `scales`. An input with a scale of 0 is fixed.
    pub fn move_to_balance(drifts: &[Self], inputs: &mut [f64], scales: &[f64]) {
        if drifts.is_empty() {
            return;
        }
        let slopes = Matrix::from_fn(drifts.len(), scales.len(), |row, index| {
            drifts[row].slopes[index].value * scales[index]
        });
        let rates = DVector::from_fn(drifts.len(), |row, _| drifts[row].evaluate(inputs)[0]);
        let tolerance = RANK_TOLERANCE * slopes.amax();
        let svd = slopes.try_svd(true, true, f64::EPSILON, 1000);
        let change = svd.and_then(|svd| svd.solve(&rates, tolerance).ok());
        for (index, change) in change.iter().flatten().enumerate() {
            inputs[index] -= change * scales[index];
        }
    }

    /// Bounds the drift at the end of `records`, after any load step, for all models of `set` whose
    /// error is within `rms`. The ranges are unbounded with a trend, or for a double integrator.
    pub fn new(records: &Records, set: &Prior, rms: f64) -> Option<Self> {
        let (orders, record) = (set.orders(), records.records().last()?);
        let (na, outputs) = (orders.na(), DVector::from_column_slice(record.output()));
        let longest_lag = orders.input_lags().map(|(_, lag)| lag).fold(na, usize::max);
        let last_index = records.records().len() - 1;
        let starts = records.nuisances().iter().map(|term| term.find_constant_start(last_index));
        let has_constant = starts.clone().all(|start| start.is_some());
        let first_row = starts.flatten().fold(longest_lag, usize::max);
        let row_count = outputs.len().checked_sub(first_row).filter(|&count| count > 0)?;
        let get_weight = |row, _| (PI * (row + 1) as f64 / (row_count + 1) as f64).sin().powi(2);
        let mut weights = DVector::from_fn(row_count, get_weight);
        weights /= weights.sum();
        let get_mean = |signal: &[f64], lag: usize| {
            dot(weights.as_slice(), &signal[first_row - lag..][..row_count])
        };
        let samples: Vec<Vec<f64>> =
            record.inputs().row_iter().map(|row| row.iter().copied().collect()).collect();
        let inputs: Vec<f64> = samples.iter().map(|signal| get_mean(signal, 0)).collect();
        let level = outputs.max().midpoint(outputs.min());

        // An affine function of θ is its constant followed by its gradient.
        let to_affine = |of_a: &dyn Fn(usize) -> f64, of_b: &dyn Fn(usize, usize) -> f64| {
            let of_b = orders.input_lags().map(|(input, lag)| of_b(input, lag));
            DVector::from_vec((0..=na).map(of_a).chain(of_b).collect())
        };
        let (middle, axes) = set.in_unit_coordinates();
        let get_value = |function: &DVector<f64>, parameters: &[f64]| {
            function[0] + dot(&function.as_slice()[1..], parameters)
        };
        let get_radius = |function: &DVector<f64>| {
            let slopes = axes.tr_mul(&function.rows_range(1..));
            if set.ellipsoid().is_some() { slopes.norm() } else { slopes.lp_norm(1) }
        };
        let bound_size = |function: &DVector<f64>| {
            get_value(function, middle.as_slice()).abs() + get_radius(function)
        };
        // a/(1 − q⁻¹) at q = 1.
        let divisor = to_affine(&|lag| -(lag as f64), &|_, _| 0.0);
        let min_divisor = (get_value(&divisor, middle.as_slice()) - get_radius(&divisor)).max(0.0);
        let bound_ratio = |function: DVector<f64>, margin: f64| {
            let nominal = set.nominal().parameters();
            let value =
                get_value(&function, nominal) / get_value(&divisor, nominal).max(f64::EPSILON);
            let radius = (bound_size(&(function - &divisor * value)) + margin) / min_divisor;
            Ranged { value, low: value - radius, high: value + radius }
        };

        let get_error_gain = |first: f64, parameters: &[f64]| {
            let reversed: Vec<f64> =
                parameters[..na].iter().rev().copied().chain([first]).collect();
            apply_inverse_adjoint(records.filter(), &product(weights.as_slice(), &reversed)).norm()
        };
        let of_axes = axes.as_slice().chunks(middle.len()).map(|axis| get_error_gain(0.0, axis));
        let error_gain = get_error_gain(1.0, middle.as_slice()) + of_axes.sum::<f64>();
        let of_error = error_gain * rms * (records.row_count() as f64).sqrt();
        // With a pole that is only near 1, the balance depends on the level.
        let of_level = bound_size(&to_affine(&|_| 1.0, &|_, _| 0.0)) * (outputs.max() - level);
        let margin = if has_constant { of_error + of_level } else { f64::INFINITY };
        let imbalance =
            to_affine(&|lag| get_mean(outputs.as_slice(), lag) - level, &|input, lag| {
                inputs[input] - get_mean(&samples[input], lag)
            });
        let get_slope = |index: usize| {
            bound_ratio(to_affine(&|_| 0.0, &|input, _| f64::from(input == index)), 0.0)
        };
        let slopes = (0..orders.inputs()).map(get_slope).collect();
        Some(Self { rate: bound_ratio(imbalance, margin), slopes, inputs })
    }
}

#[cfg(test)]
#[test]
fn the_range_contains_the_true_drift_under_the_worst_slow_error() {
    use crate::Random;
    use crate::output_error::{Record, TransferModel};

    let (mut random, balance, rms) = (Random::new(0, "drift"), 3.0, 0.05);
    let plant = TransferModel::new(&[1.0, -1.8, 0.8], &[vec![0.02, 0.01]], &[2]).unwrap();
    let set = Prior::exactly(plant.clone()).unwrap();
    for corners in [[0.0, PI], [0.0, 0.3], [0.01, 0.3]] {
        let (filter, mut max_fraction) = (ErrorFilter::new(corners).unwrap(), 0.0_f64);
        for cycles in [0.25, 0.5, 1.0, 20.0] {
            let deviations = random.normal(1, 300).add_scalar(0.5);
            let error: Vec<f64> =
                (0..300).map(|row| (cycles * PI * f64::from(row - 150) / 150.0).sin()).collect();
            let mut filtered = error.clone();
            filter.apply_from_steady_state(&mut filtered);
            let scale = rms * (300.0 / dot(&filtered, &filtered)).sqrt();
            let response = plant.simulate(&deviations).unwrap().into_iter().zip(error);
            let outputs = response.map(|(value, error)| 50.0 + value + scale * error).collect();
            let record = Record::new(deviations + Matrix::repeat(1, 300, balance), outputs);
            let records = Records::new(vec![record.unwrap()], true).unwrap().with_filter(filter);
            let Drift { inputs, rate, slopes } = Drift::new(&records, &set, rms).unwrap();
            approx::assert_relative_eq!(slopes[0].value, 0.15, epsilon = 1e-9);
            let error = 0.15 * (inputs[0] - balance) - rate.value;
            max_fraction = max_fraction.max(error.abs() / (rate.high - rate.value));
        }
        assert!((0.5..=1.0).contains(&max_fraction), "{corners:?}: {max_fraction}");
    }
}

#[cfg(test)]
#[test]
fn the_balance_moves_only_free_inputs_and_the_bound_covers_every_corner() {
    let drift = Drift::from_upper_bounds(vec![1.0, 2.0], [0.6, 0.7], &[[0.2, 0.25], [-0.1, -0.08]]);
    let mut inputs = [1.0, 5.0];
    Drift::move_to_balance(std::slice::from_ref(&drift), &mut inputs, &[4.0, 0.0]);
    approx::assert_relative_eq!(&inputs[..], &[-0.5, 5.0][..], epsilon = 1e-12);
    // The worst corner has the rate 0.7, and the slopes 0.15 and −0.08.
    let expected = 0.7 + 0.15 * (-0.5 - 1.0) - 0.08 * (5.0 - 2.0);
    approx::assert_relative_eq!(drift.bound_rate(&inputs).unwrap(), expected, epsilon = 1e-12);
    let unbounded = Drift::from_upper_bounds(vec![1.0], [0.0, 0.1], &[[0.2, f64::INFINITY]]);
    assert_eq!(unbounded.bound_rate(&[1.0]), None);
}
