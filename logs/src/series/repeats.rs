//! Rows that were written twice.

use std::ops::Range;

use crate::spool::{Row, Spool, SpoolWriter};
use crate::time::STEPS_FOR_MEDIAN;
use crate::{Result, Role, Wanted};

/// If so many rows share a stamp with different values, the stamps are coarse. Equal rows may then
/// be samples of a plant at rest.
const COARSE_ROWS: usize = 4;
/// Without stamps, fewer changes than this cannot show that values never repeat by chance.
const LEAST_CHANGES: usize = 20;

/// Without each row or block whose stamps and values repeat those before it; `None` if none does.
pub fn without_repeated_stamps(rows: &Spool) -> Result<Option<Spool>> {
    let mut previous = Row::new(rows.width());
    let mut falls = 0;
    let mut shared = 0;
    let mut cursor = rows.rows();
    while let Some(row) = cursor.next()? {
        falls += usize::from(row.time <= previous.time);
        let is_whole = row.is_complete() && previous.is_complete();
        shared += usize::from(row.time == previous.time && is_whole && !row.repeats(&previous));
        previous.copy_from(row);
    }
    if falls == 0 {
        return Ok(None);
    }
    // Coarse stamps show many such rows for each fall, a glitch only a few.
    let is_coarse = shared >= COARSE_ROWS.max(falls / 1000);
    let mut kept = SpoolWriter::new(rows.width());
    let mut rising = 0..0;
    let mut skip_until = 0;
    let mut has_skipped = false;
    let mut cursor = rows.rows();
    previous.time = f64::NAN;
    for at in 0..rows.len() {
        let Some(row) = cursor.next()? else { break };
        if at >= skip_until && row.time <= previous.time && !is_coarse {
            let length =
                if row.repeats(&previous) { 1 } else { copied_rows(rows, rising.clone(), at)? };
            skip_until = at + length;
        }
        if at < skip_until {
            has_skipped = true;
            continue;
        }
        let continues = rising.end == at && row.time > previous.time;
        rising = if continues { rising.start } else { at }..at + 1;
        kept.push(row)?;
        previous.copy_from(row);
    }
    has_skipped.then(|| kept.finish()).transpose()
}

/// How many rows from `start` on copy the end of the `rising` rows. A second run that only begins
/// like the first is no copy.
fn copied_rows(rows: &Spool, rising: Range<usize>, start: usize) -> Result<usize> {
    let time_at = |at: usize| Ok(rows.range(at..at + 1).next()?.map_or(f64::NAN, |row| row.time));
    let time: Result<f64> = time_at(start);
    let time = time?;
    let mut search = rising.clone();
    while !search.is_empty() {
        let middle = search.start.midpoint(search.end);
        search =
            if time_at(middle)? < time { middle + 1..search.end } else { search.start..middle };
    }
    let mut originals = rows.range(search.start..rising.end);
    let mut copies = rows.range(start..rows.len());
    let mut length = 0;
    while let (Some(original), Some(copy)) = (originals.next()?, copies.next()?) {
        if !copy.repeats(original) {
            return Ok(0);
        }
        length += 1;
    }
    Ok(length)
}

/// Without each unstamped row that repeats the one before it, if that cannot be chance: otherwise
/// every reading changes in every row, and never are three rows equal.
pub fn without_twins(rows: &Spool, columns: &[&Wanted]) -> Result<Option<Spool>> {
    let measured: Vec<usize> =
        (0..columns.len()).filter(|&at| columns[at].role == Role::Measured).collect();
    let mut previous = Row::new(rows.width());
    let mut was_twin = false;
    let mut twins = 0;
    let mut changes = 0;
    // The changes that show more than that one coarse reading moves now and then.
    let mut rich_changes = 0;
    let mut cursor = rows.rows();
    while let Some(row) = cursor.next()? {
        let is_twin = row.is_complete() && row.repeats(&previous);
        let is_stale = measured.iter().any(|&at| row.values[at] == previous.values[at]);
        let is_early = twins + changes < STEPS_FOR_MEDIAN;
        if is_early && if is_twin { was_twin } else { is_stale } {
            return Ok(None);
        }
        let changed = row.values.iter().zip(&previous.values).filter(|(a, b)| a != b).count();
        twins += usize::from(is_twin);
        changes += usize::from(!is_twin);
        rich_changes += usize::from(!is_twin && changed > 1);
        was_twin = is_twin;
        previous.copy_from(row);
    }
    if twins == 0 || measured.is_empty() || rich_changes < LEAST_CHANGES.max(changes / 4) {
        return Ok(None);
    }
    previous.values.fill(f64::NAN);
    let kept = rows.rewritten(|row| {
        let is_twin = row.is_complete() && row.repeats(&previous);
        previous.copy_from(row);
        Ok(!is_twin)
    })?;
    Ok(Some(kept))
}
