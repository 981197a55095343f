//! Looks for models that break a promise. It only simulates, with none of the code under test.

use std::f64::consts::TAU;

use nalgebra::DVector;

use crate::output_error::tests::rigs::{recursion, simulate};
use crate::output_error::{Nuisance, Prior, Problem, TransferModel};
use crate::{Complex, Matrix, Random};

/// Two stable models of the prior, and a record that leaves both just the error that is allowed.
pub(super) struct Twins {
    pub models: [TransferModel; 2],
    pub record: Vec<f64>,
    /// Half their difference as a share of |Ĝ|, where the adversary aimed.
    pub response: f64,
}

pub(super) struct Adversary<'a> {
    pub problem: &'a Problem,
    pub output: usize,
    /// The inputs of the record, which may have a row more than the experiment.
    pub inputs: &'a Matrix,
}

impl Adversary<'_> {
    /// The twins found to differ most, for one input at one frequency.
    pub fn twins(&self, input: usize, frequency: usize, random: &mut Random) -> Twins {
        let angle =
            TAU * self.problem.frequencies_hz[frequency] * self.problem.experiment.sample_time;
        let twins = |parameters: &DVector<f64>| self.twins_around(parameters, input, angle);
        twins(&self.climb(|at| twins(at).map_or(0.0, |it| it.response), 60, random)).unwrap()
    }

    /// The highest response found, from rest until long after the inputs have stopped.
    pub fn peak(&self, random: &mut Random) -> f64 {
        let padded = self.inputs.clone().resize_horizontally(self.inputs.ncols() + 400, 0.0);
        let peak = |parameters: &DVector<f64>| {
            self.member(parameters).map_or(0.0, |it| DVector::from(simulate(&it, &padded)).amax())
        };
        peak(&self.climb(peak, 1500, random))
    }

    fn prior(&self) -> &Prior {
        &self.problem.outputs[self.output].prior
    }

    /// Random steps within the prior that shrink as they go.
    fn climb(
        &self,
        height: impl Fn(&DVector<f64>) -> f64,
        steps: i32,
        random: &mut Random,
    ) -> DVector<f64> {
        let start = DVector::from_column_slice(self.prior().nominal().parameters());
        let mut best = (height(&start), start);
        for step in 0..steps {
            let pace = 0.6 * 0.1f64.powf(f64::from(step) / f64::from(steps));
            let mut draw = || DVector::from(self.prior().sample(random));
            let mut trial = &best.1;
            let moved: Vec<_> = (0..20).map(|_| trial + (draw() - draw()) * pace).collect();
            trial = moved.iter().find(|it| self.member(it).is_some()).unwrap_or(trial);
            let reached = height(trial);
            if reached > best.0 {
                best = (reached, trial.clone());
            }
        }
        best.1
    }

    fn model(&self, parameters: &DVector<f64>) -> TransferModel {
        let orders = self.prior().orders().clone();
        TransferModel::from_parameters(orders, parameters.as_slice().to_vec()).unwrap()
    }

    fn member(&self, parameters: &DVector<f64>) -> Option<TransferModel> {
        let model = self.prior().holds(parameters.as_slice()).then(|| self.model(parameters));
        model.filter(|model| model.poles()[0].norm() <= 1.0)
    }

    /// The simulated output on the fitted rows.
    fn fitted(&self, model: &TransferModel) -> DVector<f64> {
        simulate(model, self.inputs)[model.orders().skipped_rows()..].to_vec().into()
    }

    /// The free responses of `a`.
    fn starts(&self, a: &[f64]) -> Vec<DVector<f64>> {
        let rows = self.inputs.ncols() - self.prior().orders().skipped_rows();
        let impulse = |at: usize| (0..rows).map(|row| f64::from(row == at)).collect();
        (0..a.len() - 1).map(|at| recursion(a, impulse(at)).into()).collect()
    }

    /// `columns`, and a constant if the models have an offset.
    fn with_offset(&self, mut columns: Vec<DVector<f64>>) -> Matrix {
        columns.extend(
            self.problem.nuisances.contains(&Nuisance::Offset).then(|| columns[0].map(|_| 1.0)),
        );
        Matrix::from_columns(&columns)
    }

    /// Moves to both sides of `middle`, in the direction that the record sees least.
    fn twins_around(&self, middle: &DVector<f64>, input: usize, angle: f64) -> Option<Twins> {
        let model = self.member(middle)?;
        let count = middle.len();
        let nudged =
            |at| self.model(&(middle + DVector::from_fn(count, |i, _| f64::from(i == at)) * 1e-7));
        let nudged: Vec<TransferModel> = (0..count).map(nudged).collect();
        let output = self.fitted(&model);
        let slopes: Vec<_> = nudged.iter().map(|it| (self.fitted(it) - &output) * 1e7).collect();
        let a = model.a();
        let mut unknown = self.starts(&a);
        let twice = |start: &DVector<f64>| recursion(&a, start.as_slice().to_vec()).into();
        let lagged =
            |start: &DVector<f64>| start.clone().insert_row(0, 0.0).remove_row(start.len());
        unknown.extend(self.starts(&a).iter().map(|start| twice(&lagged(start))));
        let known = self.with_offset(unknown).qr().q();
        let slopes = Matrix::from_columns(&slopes);
        let triangle = (&slopes - &known * known.tr_mul(&slopes)).qr().r();
        let change = |at: usize| nudged[at].response(input, angle) - model.response(input, angle);
        let part = |value: Complex, which: usize| if which == 0 { value.re } else { value.im };
        let aims = Matrix::from_fn(count, 2, |at, which| part(change(at), which) * 1e7);
        let aims = triangle.tr_solve_upper_triangular(&aims)?.svd(true, false).u?;
        let direction = triangle.solve_upper_triangular(&aims.column(0))?;

        let allowed = self.problem.outputs[self.output].rms * (output.len() as f64).sqrt();
        let mut reach = allowed;
        for _ in 0..8 {
            let models = [
                self.member(&(middle + &direction * reach))?,
                self.member(&(middle - &direction * reach))?,
            ];
            let (record, error) = self.record_between(&models)?;
            if (0.998 * allowed..=allowed).contains(&error) {
                let gap = models[0].response(input, angle) - models[1].response(input, angle);
                let response = 0.5 * (gap / self.prior().nominal().response(input, angle)).norm();
                return Some(Twins { models, record, response });
            }
            reach *= 0.9999 * allowed / error;
        }
        None
    }

    /// The record midway between the two outputs, from the starts that bring them closest, and the
    /// error that it leaves to each.
    fn record_between(&self, [first, second]: &[TransferModel; 2]) -> Option<(Vec<f64>, f64)> {
        let own = self.starts(&first.a());
        let (q, r) =
            self.with_offset([own.clone(), self.starts(&second.a())].concat()).qr().unpack();
        let gap = self.fitted(first) - self.fitted(second);
        let along = q.tr_mul(&gap);
        let shares = r.solve_upper_triangular(&along)?;
        let rest = gap - q * along;
        let start = Matrix::from_columns(&own) * shares.rows(0, own.len());
        let midway = self.fitted(first) - start - &rest * 0.5;
        let skipped = vec![0.0; first.orders().skipped_rows()];
        Some(([&skipped, midway.as_slice()].concat(), 0.5 * rest.norm()))
    }
}

/// The ε of two denominators at each input and frequency, from dense matrices. The difference d of
/// two outputs has p·d = N·u + a constant, on the rows where all of that is known.
pub(super) fn literal_responses(
    problem: &Problem,
    output: usize,
    [first, second]: [&[f64]; 2],
    signal: &Matrix,
) -> Vec<Vec<f64>> {
    let nominal = problem.outputs[output].prior.nominal();
    let orders = nominal.orders();
    let fitted = signal.ncols() - orders.skipped_rows();
    let times = |a: &[f64], columns: usize| {
        let entry =
            |row: usize, column| *a.get((row + orders.na()).wrapping_sub(column)).unwrap_or(&0.0);
        Matrix::from_fn(columns - orders.na(), columns, entry)
    };
    let p = times(first, fitted - orders.na()) * times(second, fitted);
    let lags = |input: usize| {
        (0..orders.na() + orders.nb()[input]).map(move |lag| (input, orders.nk()[input] + lag))
    };
    let terms: Vec<_> = (0..orders.inputs()).flat_map(lags).collect();
    let first_row = signal.ncols() - p.nrows();
    let entry = |row: usize, term: usize| {
        terms.get(term).map_or(1.0, |&(input, lag)| signal[(input, first_row + row - lag)])
    };
    let drives = Matrix::from_fn(
        p.nrows(),
        terms.len() + usize::from(problem.nuisances.contains(&Nuisance::Offset)),
        entry,
    );
    let seen = p.transpose().qr().r().tr_solve_upper_triangular(&drives).unwrap().qr().r();
    let error = problem.outputs[output].rms * (fitted as f64 + 1.0).sqrt();
    let at = |input: usize, hertz: f64| {
        let angle = TAU * hertz * problem.experiment.sample_time;
        let entry = |term: usize, which: usize| match terms.get(term) {
            Some(&(of, lag)) if of == input => {
                (angle * lag as f64 + TAU / 4.0 * which as f64).cos()
            }
            _ => 0.0,
        };
        let aims =
            seen.tr_solve_upper_triangular(&Matrix::from_fn(seen.nrows(), 2, entry)).unwrap();
        let value = |a: &[f64]| -> Complex {
            (0..).zip(a).map(|(lag, term)| Complex::cis(-angle * f64::from(lag)) * term).sum()
        };
        let scale = value(first) * value(second) * nominal.response(input, angle);
        error * aims.singular_values().max() / scale.norm()
    };
    let curve = |input| problem.frequencies_hz.iter().map(|&hertz| at(input, hertz)).collect();
    (0..orders.inputs()).map(curve).collect()
}
