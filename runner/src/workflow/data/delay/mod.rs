//! Looks for a shift in time between the columns under which the model fits far better.
//!
//! Every short shift is tried with a fit of its own. Long ones are first screened by how much of
//! the residual each past input explains, and only the likeliest are fitted.

mod screening;

use std::ops::{Range, RangeInclusive};

use tarex_core::identify::LeastSquares;

use super::facts::DataNote;
use super::measurements::Transition;
use crate::config::{Channel, Channels, DataSection};
use screening::{Screening, SegmentRows};

/// So many rows are looked at.
const ROWS: usize = 1500;
/// Shifts of up to so many samples are short.
const SHORT: isize = 6;
/// The screening may miss by this many samples, as when an input reaches a state through others.
const NEIGHBOURS: isize = 3;
/// How many times less residual energy a shift must leave. A short one needs more, since it also
/// mimics a fast state that the model lacks.
const SHORT_IMPROVEMENT: f64 = 4.0;
const LONG_IMPROVEMENT: f64 = 2.0;
/// An energy below this share of another is round-off.
const ROUND_OFF: f64 = 1e-16;
/// A residual energy below this share of the states' own is an exact fit.
const EXACT: f64 = 1e-20;
/// A later candidate must be this many times better, so that of equals the simplest wins.
const CLEARLY_BETTER: f64 = 1.01;

/// The `columns`, of the states and then the inputs, are read so many `samples` later.
struct Shift {
    columns: Range<usize>,
    samples: isize,
}

/// The first rows of the logs.
#[derive(Default)]
pub struct DelayProbe {
    segments: Vec<SegmentRows>,
    rows: usize,
}

impl DelayProbe {
    pub fn push(&mut self, step: &Transition) {
        if self.rows < ROWS {
            self.rows += 1;
            let row = [step.state, step.input].concat();
            match self.segments.last_mut().filter(|_| step.follows) {
                Some(segment) => segment.push(row),
                None => self.segments.push(vec![row]),
            }
        }
    }

    /// A warning if some shift fits far better than none.
    pub fn warning(&self, channels: &Channels, data: &DataSection) -> Option<DataNote> {
        let offset = data.offset;
        let states = channels.measured.len();
        let trials =
            Trials { segments: &self.segments, states, inputs: channels.inputs.len(), offset };
        let (shift, improvement) = trials.best_shift()?;
        let column = (shift.columns != (0..states)).then_some(shift.columns.start);
        let name = |channels: &[Channel], at: usize| Some(channels.get(at)?.name.clone());
        let input = column.and_then(|at| name(&channels.inputs, at.checked_sub(states)?));
        Some(DataNote::Delay {
            state: column.and_then(|at| name(&channels.measured, at)),
            samples: if input.is_some() { -shift.samples } else { shift.samples },
            input,
            is_further: data.has_delay(),
            improvement,
        })
    }
}

struct Trials<'a> {
    segments: &'a [SegmentRows],
    states: usize,
    inputs: usize,
    offset: bool,
}

impl Trials<'_> {
    /// The shift that fits best, and how many times less residual energy it leaves.
    fn best_shift(&self) -> Option<(Shift, f64)> {
        let none = Shift { columns: 0..0, samples: 0 };
        let values = self.segments.iter().flatten().flat_map(|row| &row[..self.states]);
        let floor = EXACT * values.map(|value| value * value).sum::<f64>();
        let unshifted = self.misfit(&none, -SHORT..=SHORT).filter(|&misfit| misfit > floor)?;
        let judged = self.candidates().into_iter().filter_map(|shift| {
            // Both fits use the same rows.
            let reach = shift.samples.min(-SHORT)..=shift.samples.max(SHORT);
            let (before, needed) = match shift.samples.abs() {
                ..=SHORT => (unshifted, SHORT_IMPROVEMENT),
                _ => (self.misfit(&none, reach.clone())?, LONG_IMPROVEMENT),
            };
            let improvement = before / self.misfit(&shift, reach)?.max(ROUND_OFF * before);
            (before > floor && improvement > needed).then_some((shift, improvement))
        });
        judged.reduce(|best, next| if next.1 > CLEARLY_BETTER * best.1 { next } else { best })
    }

    /// Shifts of all states, of each state, and of each input.
    fn candidates(&self) -> Vec<Shift> {
        let Self { states, inputs, .. } = *self;
        let screening = Screening::new(self.segments, states, inputs);
        let long = |states: Range<usize>, inputs: Range<usize>| {
            let best = screening.as_ref().and_then(|it| it.best_lag(states, inputs));
            let near = best.into_iter().flat_map(|lag| lag - NEIGHBOURS..=lag + NEIGHBOURS);
            near.filter(|lag| lag.abs() > SHORT)
        };
        let together = (-SHORT..=SHORT).chain(long(0..states, 0..inputs));
        let mut shifts: Vec<Shift> =
            together.map(|samples| Shift { columns: 0..states, samples }).collect();
        for at in (0..states).filter(|_| states > 1) {
            let lags = (1..=SHORT).chain(long(at..at + 1, 0..inputs));
            shifts.extend(lags.map(|samples| Shift { columns: at..at + 1, samples }));
        }
        for at in (0..inputs).filter(|_| inputs > 1) {
            let lags = (1..=SHORT).chain(long(0..states, at..at + 1));
            let column = states + at;
            shifts.extend(lags.map(|lag| Shift { columns: column..column + 1, samples: -lag }));
        }
        shifts
    }

    /// The residual energy under `shift`, over the rows that any shift within `reach` could use.
    fn misfit(&self, shift: &Shift, reach: RangeInclusive<isize>) -> Option<f64> {
        let mut gathered = LeastSquares::new(self.states, self.inputs, self.offset).ok()?;
        for segment in self.segments {
            let row = |k: usize| {
                let shifted = &segment[k.wrapping_add_signed(shift.samples)];
                let mut row = segment[k].clone();
                row[shift.columns.clone()].copy_from_slice(&shifted[shift.columns.clone()]);
                row
            };
            let end = segment.len().saturating_sub(reach.end().unsigned_abs() + 1);
            for k in reach.start().unsigned_abs()..end {
                let now = row(k);
                let (state, input) = now.split_at(self.states);
                gathered.push(state, input, &row(k + 1)[..self.states]);
            }
        }
        let fit = gathered.solve().ok()?;
        // With few rows, some shift would fit well by chance.
        let rows: usize = self.segments.iter().map(Vec::len).sum();
        let is_long = reach != (-SHORT..=SHORT);
        let least = (3 * fit.model.regressors() + 10).max(if is_long { rows / 2 } else { 0 });
        (fit.transitions >= least).then_some(fit.residual_energy)
    }
}
