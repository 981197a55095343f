//! Removes known delays, and keeps the samples that are then complete.

use std::collections::VecDeque;

use crate::error::{ErrorKind, Result};
use crate::spool::{Row, Spool, SpoolWriter};
use crate::{Role, Source, Summary, Wanted};

/// The complete samples of `rows`, once each column is shifted by its delay.
pub fn complete_samples(
    source: &Source,
    rows: &Spool,
    wanted: &[Wanted],
    summary: &mut Summary,
) -> Result<Spool> {
    let shift =
        |wanted: &Wanted| if wanted.role == Role::Input { -wanted.delay } else { wanted.delay };
    let earliest = wanted.iter().map(shift).min().unwrap_or(0);
    let offsets: Vec<usize> = wanted.iter().map(|it| (shift(it) - earliest) as usize).collect();
    let span = offsets.iter().copied().max().unwrap_or(0);

    let mut samples = SpoolWriter::new(wanted.len());
    let mut sample = Row::new(wanted.len());
    let mut recent: VecDeque<Row> = VecDeque::new();
    let mut follows = false;
    let mut has_transition = false;
    let mut incomplete = 0;
    let mut cursor = rows.rows();
    while let Some(row) = cursor.next()? {
        incomplete += usize::from(!row.is_complete());
        follows &= row.follows;
        if span == 0 {
            sample.copy_from(row);
        } else {
            if !row.follows {
                recent.clear();
            }
            recent.push_back(row.clone());
            if recent.len() <= span {
                continue;
            }
            sample.copy_from(&recent[offsets[0]]);
            for (column, &offset) in offsets.iter().enumerate() {
                sample.values[column] = recent[offset].values[column];
            }
            recent.pop_front();
        }
        sample.follows = follows;
        follows = sample.values.iter().all(|value| value.is_finite());
        if follows {
            has_transition |= sample.follows;
            samples.push(&sample)?;
        }
    }
    summary.rows_with_missing_values += incomplete;
    let samples = samples.finish()?;
    let is_sparse = 2 * incomplete >= rows.len();
    if !has_transition && (samples.len() == 0 || is_sparse) {
        let kind = if span > 0 && !is_sparse {
            ErrorKind::ShorterThanDelay { delay: span }
        } else {
            why_incomplete(rows, wanted)?
        };
        return Err(kind.within(source));
    }
    Ok(samples)
}

/// Why no two complete rows follow each other.
fn why_incomplete(rows: &Spool, wanted: &[Wanted]) -> Result<ErrorKind> {
    let name = |at: usize| wanted[at].column.clone();
    let mut counts = vec![0; wanted.len()];
    let mut cursor = rows.rows();
    while let Some(row) = cursor.next()? {
        counts
            .iter_mut()
            .zip(&row.values)
            .for_each(|(count, value)| *count += usize::from(!value.is_nan()));
    }
    let rarest = (0..wanted.len()).min_by_key(|&at| counts[at]).unwrap_or(0);
    if counts[rarest] < 2 {
        return Ok(ErrorKind::NoCompleteRow { empty: Some(name(rarest)) });
    }
    let mut has_shared = vec![false; wanted.len()];
    let mut cursor = rows.rows();
    while let Some(row) = cursor.next()? {
        for (has_shared, value) in has_shared.iter_mut().zip(&row.values) {
            *has_shared |= !value.is_nan() && !row.values[rarest].is_nan();
        }
    }
    Ok(match has_shared.iter().position(|has_shared| !has_shared) {
        Some(other) => ErrorKind::NeverShareARow {
            first: name(rarest.min(other)),
            second: name(rarest.max(other)),
        },
        None => ErrorKind::DifferentRates { column: name(rarest) },
    })
}
