//! What a log holds, and a guess at which column drives which.

use tarex_core::Matrix;
use tarex_core::nalgebra::DVector;
use tarex_logs::{Column, Options, Source};

const MOST_COLUMNS: usize = 40;
const MOST_ROWS: usize = 20_000;
/// A response may take any number of rows, so the columns are thinned to about so many.
const THINNED_ROWS: [usize; 3] = [60, 240, 960];
/// The share of a column's spread below which a prediction counts as exact, as a sine's is.
const EXACT: f64 = 0.01;

/// The numeric columns of a log's first rows, but for the time.
pub struct Survey {
    /// Each with its least and its largest value.
    pub columns: Vec<(Column, [f64; 2])>,
    /// The input and the output of which the first helps most to predict the second.
    pub pair: Option<[Column; 2]>,
    /// The rows that were looked at, if there may be more.
    pub cut_at: Option<usize>,
}

impl Survey {
    /// `None` if it is no log with two such columns.
    pub fn of(log: &Source) -> Option<Self> {
        let found = log.preview(MOST_COLUMNS, MOST_ROWS, &Options::default()).ok()?;
        let range = |values: &[f64]| {
            [f64::min, f64::max].map(|end| values.iter().copied().fold(f64::NAN, end))
        };
        let varying = found.iter().filter_map(|it| Some((&it.0, standardised(&it.1)?)));
        let varying: Vec<_> = varying.collect();
        let pairs = varying.iter().flat_map(|input| varying.iter().map(move |it| (input, it)));
        let scored = pairs.filter(|(input, output)| input.0 != output.0).map(|(input, output)| {
            let helps = THINNED_ROWS.map(|rows| help(&input.1, &output.1, rows));
            (helps.iter().sum::<f64>(), [input.0.clone(), output.0.clone()])
        });
        (found.len() > 1).then(|| Self {
            pair: scored.max_by(|a, b| a.0.total_cmp(&b.0)).map(|it| it.1),
            cut_at: found.iter().any(|it| it.1.len() == MOST_ROWS).then_some(MOST_ROWS),
            columns: found.iter().map(|it| (it.0.clone(), range(&it.1))).collect(),
        })
    }
}

/// With mean 0 and rms 1, and the last value in place of a missing one. `None` for a constant, and
/// for a counter or a second clock.
fn standardised(values: &[f64]) -> Option<DVector<f64>> {
    let mut last = *values.iter().find(|it| it.is_finite())?;
    let held = values.iter().map(|&value| {
        last = if value.is_finite() { value } else { last };
        last
    });
    let held = DVector::from_iterator(values.len(), held);
    let is_counter = held.as_slice().is_sorted_by(|a, b| a < b);
    let spread = held.variance().sqrt();
    let varies = held.min() < held.max() && spread.is_normal();
    (varies && !is_counter).then(|| held.add_scalar(-held.mean()) / spread)
}

/// The logarithm of the factor by which the past of `input` lowers the error in predicting `output`
/// from its own, over the means of about so many `blocks` of rows.
fn help(input: &DVector<f64>, output: &DVector<f64>, blocks: usize) -> f64 {
    let rows = input.len().min(output.len());
    let length = rows.div_ceil(blocks);
    let means = |it: &DVector<f64>| -> Vec<f64> {
        (0..rows / length).map(|at| it.rows(at * length, length).mean()).collect()
    };
    let (u, y) = (means(input), means(output));
    let Some(steps) = y.len().checked_sub(2).filter(|&it| it > 10) else { return 0.0 };
    let past = Matrix::from_fn(steps, 5, |k, at| [1.0, y[k + 1], y[k], u[k + 1], u[k]][at]);
    let next = DVector::from_column_slice(&y[2..]);
    let error = |terms: usize| {
        let basis = past.columns(0, terms).into_owned().qr().q();
        let left = &next - &basis * basis.tr_mul(&next);
        (left.norm_squared() / steps as f64 + EXACT * EXACT).ln()
    };
    error(3) - error(5)
}
