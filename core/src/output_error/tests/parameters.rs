//! Physical parameters from noisy sensors, against a simulation of the state model.

use crate::numerics::exponential::exponential;
use crate::output_error::{Comparison, Equations, ParameterSets, Record, Records};
use crate::parameters::{Entry, Parameter};
use crate::progress::Monitor;
use crate::{Matrix, Random};

/// Equations, and the same written out as [A B; 0 0] and C.
pub(super) struct Rig {
    pub(super) equations: Equations,
    pub(super) matrices: fn(&[f64]) -> [Matrix; 2],
    pub(super) sample_time: f64,
    pub(super) rms: Vec<f64>,
}

pub(super) fn equations(
    ranges: &[(&str, f64, f64)],
    text: [&str; 3],
    sample_time: f64,
) -> Equations {
    let rows = |text: &str| -> Vec<Vec<Entry>> {
        text.split(';').map(|row| row.split(',').map(Entry::from).collect()).collect()
    };
    let parameters =
        ranges.iter().map(|&(name, low, high)| Parameter::new(name, low, high).unwrap());
    let matrices = text.map(rows);
    let delays = vec![vec![1]; matrices[2].len()];
    let matrices = matrices.each_ref().map(Vec::as_slice);
    Equations::new(parameters.collect(), matrices, Some(sample_time), &delays).unwrap()
}

pub(super) fn oscillator() -> Rig {
    let ranges = [("m", 0.8, 1.2), ("k", 3.2, 4.8), ("d", 0.16, 0.24)];
    Rig {
        equations: equations(&ranges, ["0,1;-k/m,-d/m", "0;1/m", "1,0"], 0.2),
        matrices: |p| {
            let rows = [0.0, 1.0, 0.0, -p[1] / p[0], -p[2] / p[0], 1.0 / p[0], 0.0, 0.0, 0.0];
            [Matrix::from_row_slice(3, 3, &rows), Matrix::from_row_slice(1, 2, &[1.0, 0.0])]
        },
        sample_time: 0.2,
        rms: vec![0.004],
    }
}

pub(super) fn motor([least, most]: [f64; 2]) -> Rig {
    let ranges = [("J", 1.6e-5, 2.4e-5), ("K", 0.034, 0.05), ("R", 6.7, 10.0), ("L", least, most)];
    Rig {
        equations: equations(&ranges, ["-1e-5/J,K/J;-K/L,-R/L", "0;1/L", "1,0;0,1"], 0.002),
        matrices: |p| {
            let [j, k, r, l] = [p[0], p[1], p[2], p[3]];
            let rows = [-1e-5 / j, k / j, 0.0, -k / l, -r / l, 1.0 / l, 0.0, 0.0, 0.0];
            [Matrix::from_row_slice(3, 3, &rows), Matrix::identity(2, 2)]
        },
        sample_time: 0.002,
        rms: vec![0.04, 0.001],
    }
}

impl Rig {
    /// Each output from a `start`, by the state model.
    pub(super) fn respond(&self, values: &[f64], start: [f64; 2], input: &Matrix) -> Matrix {
        let [generator, sensors] = (self.matrices)(values);
        let step = exponential(&(generator * self.sample_time)).unwrap();
        let mut state = Matrix::from_column_slice(3, 1, &[start[0], start[1], 0.0]);
        let mut outputs = Matrix::zeros(input.ncols(), sensors.nrows());
        for (k, &value) in input.iter().enumerate() {
            outputs.row_mut(k).tr_copy_from(&(&sensors * state.rows(0, 2)));
            state[2] = value;
            state = &step * state;
        }
        outputs
    }

    /// From a start that is not at rest.
    pub(super) fn outputs(&self, values: &[f64], input: &Matrix) -> Matrix {
        self.respond(values, [0.1, -0.05], input).transpose().add_scalar(3.0)
    }

    pub(super) fn identify(
        &self,
        input: &Matrix,
        outputs: &Matrix,
    ) -> (Vec<Records>, ParameterSets) {
        let record = |at| Record::new(input.clone(), outputs.row(at).iter().copied().collect());
        let records = |at| Records::new(vec![record(at).unwrap()], true).unwrap();
        let records: Vec<_> = (0..outputs.nrows()).map(records).collect();
        let fit = self.equations.fit(&records, &Monitor::default()).unwrap();
        let found = self.equations.enclose(&records, &fit, &self.rms, &Monitor::default());
        (records, found.unwrap())
    }

    fn holds(&self, found: &ParameterSets, values: &[f64]) -> bool {
        let mut intervals = found.estimate.intervals.iter().zip(values);
        let mut sets = found.sets.iter().zip(self.equations.models(values).unwrap());
        found.estimate.fits()
            && intervals.all(|(it, value)| (it.low..=it.high).contains(value))
            && sets.all(|(set, model)| set.ellipsoid.distance(model.parameters()) <= 1.0)
    }
}

pub(super) fn binary(hold: usize, seed: u64) -> Matrix {
    let signs = Random::new(seed, "binary").normal(1, 250);
    Matrix::from_fn(1, 250, |_, step| signs[step / hold].signum())
}

fn inside(rig: &Rig, random: &mut Random) -> Vec<f64> {
    rig.equations.parameters().iter().map(|it| it.at(1.6 * random.uniform() - 0.8)).collect()
}

#[test]
fn an_error_that_imitates_other_parameters_leaves_the_true_ones_in_their_intervals() {
    let mut random = Random::new(1, "imitation");
    for rig in [oscillator(), oscillator(), motor([0.04, 0.06]), motor([4e-4, 1.2e-3])] {
        let (input, truth) = (binary(9, 1), inside(&rig, &mut random));
        let own = rig.outputs(&truth, &input);
        let other: Vec<f64> =
            truth.iter().map(|it| it * (0.98 + 0.04 * random.uniform())).collect();
        let mut logged = rig.outputs(&other, &input) - &own;
        for (mut row, rms) in logged.row_iter_mut().zip(&rig.rms) {
            row *= 0.8 * rms * 250f64.sqrt() / row.norm();
            row += random.on_sphere(1, 250) * (0.55 * rms * 250f64.sqrt());
            row *= 0.9999 * rms * 250f64.sqrt() / row.norm();
        }
        let (_, found) = rig.identify(&input, &(logged + own));
        assert!(rig.holds(&found, &truth), "{truth:?} {:?}", found.estimate);
        // Even beside an electrical pole that is too fast to see, J, K and R are found.
        for it in &found.estimate.intervals[..3] {
            assert!(it.high - it.low < 0.15 * it.best, "{it:?}");
        }
    }
}

#[test]
fn the_intervals_hold_every_point_that_a_walk_finds_to_fit_and_little_more() {
    let (rig, mut random) = (oscillator(), Random::new(2, "walk"));
    let (input, mut point) = (binary(6, 2), vec![1.05, 3.7, 0.21]);
    let logged = rig.outputs(&point, &input) + random.normal(1, 250) * 0.003;
    let (records, found) = rig.identify(&input, &logged);
    let intervals = &found.estimate.intervals;
    let mut reached: Vec<_> = point.iter().map(|&it| [it; 2]).collect();
    for _ in 0..8000 {
        let each = point.iter().zip(intervals);
        let tried: Vec<_> =
            each.map(|(at, it)| at + 0.3 * (it.high - it.low) * (random.uniform() - 0.5)).collect();
        let model = &rig.equations.models(&tried).unwrap()[0];
        if Comparison::new(model, &records[0]).unwrap().residual_rms <= rig.rms[0] {
            assert!(rig.holds(&found, &tried), "{tried:?}");
            point = tried;
            reached
                .iter_mut()
                .zip(&point)
                .for_each(|(ends, at)| *ends = [at.min(ends[0]), at.max(ends[1])]);
        }
    }
    for (it, [low, high]) in intervals.iter().zip(reached) {
        assert!(it.high - it.low < 1.4 * (high - low), "{it:?} {low} {high}");
    }
}

#[test]
fn a_rig_outside_the_box_is_proved_to_fit_no_value() {
    let (rig, input) = (oscillator(), binary(6, 3));
    let (_, found) = rig.identify(&input, &rig.outputs(&[1.0, 4.0, 0.27], &input));
    assert!(!found.estimate.fits() && found.sets.is_empty() && found.estimate.distance > 1.0);
    approx::assert_relative_eq!(found.estimate.closest[2], 0.24, epsilon = 1e-9);
}

#[test]
fn parameters_that_no_experiment_shows_are_named() {
    let ranges = [("g", 1.0, 2.0), ("t", 1.0, 3.0), ("h", 1.0, 2.0), ("hidden", 1.0, 2.0)];
    let blind = equations(&ranges, ["-1/t,0;1,-hidden", "g;0", "h,0"], 0.1);
    assert_eq!(blind.unidentifiable().unwrap(), [vec![0, 2], vec![3]]);
    for rig in [oscillator(), motor([0.04, 0.06])] {
        assert!(rig.equations.unidentifiable().unwrap().is_empty());
    }
}

#[test]
fn outputs_that_disagree_within_their_bounds_get_values_that_keep_both() {
    let (mut rig, input, mut random) = (motor([0.04, 0.06]), binary(9, 4), Random::new(4, "noise"));
    let (truth, other) = ([2e-5, 0.042, 8.0, 0.05], [2.02e-5, 0.042, 8.0, 0.05]);
    let mut logged = rig.outputs(&truth, &input);
    // The speed is almost free of noise for other values, so the least product follows it.
    let of_other = rig.outputs(&other, &input) + random.normal(2, 250) * 1e-7;
    logged.row_mut(0).copy_from(&of_other.row(0));
    logged.row_mut(1).iter_mut().for_each(|it| *it += 1e-5 * (random.uniform() - 0.5));
    rig.rms = vec![0.2, 0.001];
    let loose = rig.identify(&input, &logged).1.fit.fits[1].residual_rms;
    rig.rms[1] = 0.9 * loose;
    let (_, found) = rig.identify(&input, &logged);
    assert!(found.estimate.distance <= 1.0 && rig.holds(&found, &truth), "{:?}", found.estimate);
}

#[test]
fn a_sensor_that_shows_nothing_does_no_harm() {
    let (ranges, input) = ([("t", 1.0, 3.0)], binary(9, 5));
    let equations = equations(&ranges, ["-1/t", "1", "1;0"], 0.2);
    let mut logged = Random::new(5, "noise").normal(2, 250) * 0.001;
    let response = equations.models(&[2.0]).unwrap()[0].simulate(&input).unwrap();
    logged.row_mut(0).iter_mut().zip(response).for_each(|(sum, it)| *sum += it);
    let rig = Rig { equations, rms: vec![0.002; 2], ..oscillator() };
    assert!(rig.holds(&rig.identify(&input, &logged).1, &[2.0]));
}
