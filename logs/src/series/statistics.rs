//! Unlabelled rows of statistics below a log that has no time column.

use crate::Result;
use crate::spool::{Row, Spool};

/// A summary has at most so many rows.
const MOST_ROWS: usize = 8;
/// Among fewer samples than this, one may equal their mean by chance.
const LEAST_SAMPLES: usize = 16;
/// A statistic may be rounded by this share of its column's standard deviation.
const ROUNDING: f64 = 5e-3;

/// The statistics of one column so far.
#[derive(Clone)]
struct Moments {
    count: f64,
    mean: f64,
    squares: f64,
    least: f64,
    most: f64,
}

impl Moments {
    const NONE: Self =
        Self { count: 0.0, mean: 0.0, squares: 0.0, least: f64::INFINITY, most: f64::NEG_INFINITY };

    fn push(&mut self, value: f64) {
        if !value.is_nan() {
            let change = value - self.mean;
            self.count += 1.0;
            self.mean += change / self.count;
            self.squares += change * (value - self.mean);
            self.least = self.least.min(value);
            self.most = self.most.max(value);
        }
    }

    fn deviation(&self) -> f64 {
        (self.squares / (self.count - 1.0)).sqrt()
    }
}

fn holds(row: &Row, columns: &[Moments], statistic: fn(&Moments) -> f64) -> bool {
    let mut pairs = row.values.iter().zip(columns);
    pairs.all(|(value, column)| (value - statistic(column)).abs() <= ROUNDING * column.deviation())
}

/// The index and the line of the row from which on all are statistics of those before.
pub fn start_of_summary(rows: &Spool) -> Result<Option<(usize, u64)>> {
    let first = rows.len().saturating_sub(MOST_ROWS).max(LEAST_SAMPLES);
    let mut columns = vec![Moments::NONE; rows.width()];
    let mut cursor = rows.range(0..first);
    while let Some(row) = cursor.next()? {
        columns.iter_mut().zip(&row.values).for_each(|(column, &value)| column.push(value));
    }
    let mut last_rows = Vec::new();
    let mut cursor = rows.range(first..rows.len());
    while let Some(row) = cursor.next()? {
        last_rows.push(row.clone());
    }
    for (at, row) in last_rows.iter().enumerate() {
        let is_any = |row: &Row, statistics: &[fn(&Moments) -> f64]| {
            statistics.iter().any(|&statistic| holds(row, &columns, statistic))
        };
        let is_total = |row: &Row| {
            is_any(row, &[|it| it.mean, |it| it.mean * it.count, |it| it.count, Moments::deviation])
        };
        let is_extreme = |row: &Row| is_any(row, &[|it| it.least, |it| it.most]);
        // The last sample of a step response holds every maximum too, but not every minimum.
        let has_both_extremes = [|it: &Moments| it.least, |it: &Moments| it.most]
            .into_iter()
            .all(|statistic| last_rows[at..].iter().any(|row| holds(row, &columns, statistic)));
        let starts_summary = is_total(row)
            || (is_extreme(row) && (has_both_extremes || last_rows[at..].iter().any(is_total)));
        // A plant that has come to rest at its mean stays there, as no statistic does.
        let is_at_rest = at > 0 && holds(&last_rows[at - 1], &columns, |it| it.mean);
        let stays = last_rows.get(at + 1).is_some_and(|next| next.repeats(row));
        let varies = columns.iter().filter(|column| column.squares > 0.0).count() > 1;
        if starts_summary && varies && !is_at_rest && !stays {
            return Ok(Some((first + at, row.line)));
        }
        columns.iter_mut().zip(&row.values).for_each(|(column, &value)| column.push(value));
    }
    Ok(None)
}
