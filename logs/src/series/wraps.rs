//! Angles and counters that start again after each turn.

use std::f64::consts::TAU;

use super::column_group::ColumnGroup;
use crate::spool::Spool;
use crate::time::STEPS_FOR_MEDIAN;
use crate::{Note, NoteKind, Result, Role, Unwrap, Wanted};

/// Radians, degrees, and the counts of usual encoders and registers, in rising order.
const PERIODS: [f64; 10] =
    [TAU, 256.0, 360.0, 1024.0, 2048.0, 4096.0, 8192.0, 16384.0, 65536.0, 4294967296.0];
/// A step of more than this share of a turn is a jump, and one of less than the rest is motion.
const JUMP: f64 = 0.7;
/// The share of a turn by which noise may take a value past its range.
const OVERSHOOT: f64 = 0.02;
/// Steps with this correlation, at a lag of up to so many rows, have one cause.
const CORRELATED: f64 = 0.8;
const LONGEST_LAG: usize = 50;

#[derive(Clone, Copy, Default)]
struct Steps {
    jumps: usize,
    first_jump_line: u64,
    /// Steps that are neither jumps nor motion.
    unclear: usize,
}

/// The range of a column, and its large steps as each of the `PERIODS` sees them.
#[derive(Clone)]
pub struct Survey {
    least: f64,
    most: f64,
    last: f64,
    values: usize,
    steps: [Steps; PERIODS.len()],
}

impl Survey {
    /// One for each column.
    pub fn of(rows: &Spool) -> Result<Vec<Self>> {
        let empty = Self {
            least: f64::INFINITY,
            most: f64::NEG_INFINITY,
            last: f64::NAN,
            values: 0,
            steps: Default::default(),
        };
        let mut surveys = vec![empty; rows.width()];
        let mut cursor = rows.rows();
        while let Some(row) = cursor.next()? {
            for (survey, &value) in surveys.iter_mut().zip(&row.values) {
                if !value.is_nan() {
                    survey.push(value, row.line);
                }
            }
        }
        Ok(surveys)
    }

    fn push(&mut self, value: f64, line: u64) {
        self.least = self.least.min(value);
        self.most = self.most.max(value);
        self.values += 1;
        let step = (value - std::mem::replace(&mut self.last, value)).abs();
        let each = PERIODS.iter().zip(&mut self.steps);
        for (period, steps) in each.take_while(|(period, _)| step > (1.0 - JUMP) * *period) {
            if step <= JUMP * period {
                steps.unclear += 1;
                continue;
            }
            if steps.jumps == 0 {
                steps.first_jump_line = line;
            }
            steps.jumps += 1;
        }
    }

    /// Whether the values lie between 0 and a turn, or within half a turn of 0.
    fn is_within(&self, period: f64) -> bool {
        [0.0, -0.5].into_iter().any(|start| {
            self.least >= (start - OVERSHOOT) * period
                && self.most <= (start + 1.0 + OVERSHOOT) * period
        })
    }

    fn wraps(&self) -> Option<(f64, Steps)> {
        PERIODS.into_iter().zip(self.steps).find(|&(period, steps)| {
            let fills_range = self.most - self.least > 0.9 * period;
            let is_clear = 4 * steps.unclear < steps.jumps && 3 * steps.jumps < self.values;
            self.is_within(period) && fills_range && is_clear
        })
    }
}

/// Whether the steps of a `column` are those of an input, a little later: then the input makes it
/// jump.
fn follows_an_input(rows: &Spool, column: usize, columns: &[&Wanted]) -> Result<bool> {
    let mut values = vec![Vec::new(); columns.len()];
    let mut cursor = rows.range(0..STEPS_FOR_MEDIAN);
    while let Some(row) = cursor.next()? {
        if row.is_complete() {
            values.iter_mut().zip(&row.values).for_each(|(all, &value)| all.push(value));
        }
    }
    let steps = |at: usize| values[at].windows(2).map(|pair| pair[1] - pair[0]);
    let energy = |at: usize| steps(at).map(|step| step * step).sum::<f64>();
    let explains = |input: usize, lag: usize| {
        let product: f64 = steps(column).skip(lag).zip(steps(input)).map(|(a, b)| a * b).sum();
        product.abs() > CORRELATED * (energy(column) * energy(input)).sqrt()
    };
    let mut inputs = (0..columns.len()).filter(|&at| columns[at].role == Role::Input);
    Ok(inputs.any(|input| (0..=LONGEST_LAG).any(|lag| explains(input, lag))))
}

/// Unwraps a `column` of `rows` if that is requested, and otherwise notes whether it wraps.
pub fn unwrap_column(
    rows: &mut Spool,
    group: &ColumnGroup,
    column: usize,
    survey: &Survey,
    columns: &[&Wanted],
) -> Result<Option<Note>> {
    let wanted = columns[column];
    let period = match wanted.unwrap {
        None if wanted.role == Role::Input => return Ok(None),
        None if survey.wraps().is_some() && follows_an_input(rows, column, columns)? => {
            return Ok(None);
        }
        None => {
            return Ok(survey.wraps().map(|(period, Steps { jumps, first_jump_line, .. })| {
                NoteKind::Wraps {
                    column: wanted.column.clone(),
                    wanted: group.wanted[column],
                    period,
                    jumps,
                }
                .at(&group.table.source, first_jump_line)
            }));
        }
        Some(Unwrap::Period(period)) => period,
        Some(Unwrap::Angle) => {
            let heading = group.table.heading(group.selection.columns[column]);
            let unit = heading.unit.as_deref().unwrap_or_default().to_lowercase();
            let is_degrees = unit.starts_with("deg") || unit == "°";
            let is_radians = unit.starts_with("rad") || survey.most - survey.least <= 2.0 * TAU;
            let fallback = if is_radians && !is_degrees { TAU } else { 360.0 };
            survey.wraps().filter(|_| !is_degrees).map_or(fallback, |found| found.0)
        }
    };
    let mut turns = 0.0;
    let mut jumps = 0;
    let mut previous = f64::NAN;
    *rows = rows.rewritten(|row| {
        let value = row.values[column];
        if !value.is_nan() {
            let jump = ((std::mem::replace(&mut previous, value) - value) / period).round();
            if jump.abs() >= 1.0 {
                turns += jump;
                jumps += 1;
            }
            row.values[column] += turns * period;
        }
        Ok(true)
    })?;
    Ok(Some(
        NoteKind::Unwrapped { column: wanted.column.clone(), period, jumps }
            .within(&group.table.source),
    ))
}
