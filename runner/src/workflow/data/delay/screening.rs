//! Finds the few long delays that are worth a fit, by how much of the residual they explain.

use std::ops::{Range, RangeInclusive};

use tarex_core::Matrix;

/// The lags that are screened. A negative one means that the input was logged late.
const LAGS: RangeInclusive<isize> = -100..=500;
/// A lag must explain this share of the residual energy.
const LEAST_SHARE: f64 = 0.1;
/// A past input of which less than this share is new is a combination of the regressors.
const NEW_SHARE: f64 = 1e-8;

/// Rows of (x, u) that follow each other in time.
pub type SegmentRows = Vec<Vec<f64>>;

/// A row that has a successor.
struct RowCursor<'a> {
    segment: &'a SegmentRows,
    row: usize,
}

impl RowCursor<'_> {
    /// The value in `column`, so many rows ago.
    fn past(&self, column: usize, lag: isize) -> Option<f64> {
        Some(self.segment.get(self.row.checked_add_signed(-lag)?)?[column])
    }
}

pub struct Screening {
    /// The residual energy of each state.
    energies: Vec<f64>,
    /// For each input, states × `LAGS`: the energy that would go if that input, so many samples
    /// ago, were one more regressor.
    explained: Vec<Matrix>,
}

impl Screening {
    pub fn new(segments: &[SegmentRows], states: usize, inputs: usize) -> Option<Self> {
        let steps_of =
            |segment| (1..Vec::len(segment)).map(move |next| RowCursor { segment, row: next - 1 });
        let steps: Vec<RowCursor> = segments.iter().flat_map(steps_of).collect();
        let width = states + inputs;
        if steps.len() <= width + 1 {
            return None;
        }
        let regressors = Matrix::from_fn(steps.len(), width + 1, |k, column| {
            steps[k].segment[steps[k].row].get(column).copied().unwrap_or(1.0)
        });
        let basis = regressors.qr().q().transpose();
        let next =
            Matrix::from_fn(states, steps.len(), |i, k| steps[k].segment[steps[k].row + 1][i]);
        let residuals = &next - &next * basis.transpose() * &basis;
        let explained_by = |column: usize| {
            let past = past_values(&steps, column);
            let known = &basis * &past;
            let mut explained = (&residuals * &past).map(|product| product * product);
            for (lag, mut energies) in explained.column_iter_mut().enumerate() {
                let whole = past.column(lag).norm_squared();
                let new = whole - known.column(lag).norm_squared();
                energies *= if new > NEW_SHARE * whole { new.recip() } else { 0.0 };
            }
            explained
        };
        Some(Self {
            energies: residuals.row_iter().map(|row| row.norm_squared()).collect(),
            explained: (states..width).map(explained_by).collect(),
        })
    }

    /// The lag at which these `inputs` best explain the residual of these `states`, if any does.
    pub fn best_lag(&self, states: Range<usize>, inputs: Range<usize>) -> Option<isize> {
        let explained_at = |at: usize| -> f64 {
            let each = self.explained[inputs.clone()].iter();
            each.map(|explained| explained.column(at).rows_range(states.clone()).sum()).sum()
        };
        let scored = LAGS.enumerate().map(|(at, lag)| (explained_at(at), lag));
        let (explained, lag) = scored.max_by(|a, b| a.0.total_cmp(&b.0))?;
        (explained > LEAST_SHARE * self.energies[states].iter().sum::<f64>()).then_some(lag)
    }
}

/// Steps × `LAGS`, less the column's mean, and zero where a stretch does not reach so far.
fn past_values(steps: &[RowCursor], column: usize) -> Matrix {
    let mean =
        steps.iter().filter_map(|step| step.past(column, 0)).sum::<f64>() / steps.len() as f64;
    Matrix::from_fn(steps.len(), LAGS.count(), |k, at| {
        steps[k].past(column, LAGS.start() + at as isize).map_or(0.0, |value| value - mean)
    })
}
