//! Infers the unit of timestamps whose heading names none.

use std::ops::Range;

use super::TimeUnit::{self, Days, Seconds};
use super::{STEPS_FOR_MEDIAN, mean, median};
use crate::error::{ErrorKind, Result, check_decoded, excerpt};
use crate::selection::Stamps;
use crate::spool::Spool;
use crate::table::Table;
use crate::{NoteKind, Options};

/// A step gives the stated sample time if it is within this share of it. Units are 24 times apart
/// or more, so this can be wide; the caller compares the two closely.
const STATED_TOLERANCE: f64 = 0.1;
/// The seconds from 1970 to 2100. A larger timestamp is not in seconds.
const MAX_SECONDS: f64 = 4.2e9;
/// The serial days of the years 1980 to 2100: in spreadsheets, and as MATLAB's `datenum`.
const SERIAL_DAYS: [Range<f64>; 2] = [29_000.0..73_500.0, 723_000.0..767_500.0];
/// Steps from this size on are as common in ms or µs as in s. A jittered step of 1 stays below it.
const MIN_AMBIGUOUS_STEP: f64 = 1.5;
/// Common sample times in seconds, by which a step in fractions of a day is recognised.
const CLOCK_PERIODS: [f64; 8] = [1.0, 2.0, 5.0, 10.0, 15.0, 30.0, 60.0, 300.0];

/// Statistics of the first timestamps at which the first column has a value.
struct StepStatistics {
    first_stamp: f64,
    median_step: f64,
    /// Excludes long gaps. It is the sample time if the timestamps are coarse.
    mean_step: f64,
}

impl StepStatistics {
    /// Returns `None` if the timestamps never rise.
    fn measure(rows: &Spool) -> Result<Option<Self>> {
        for needs_value in [true, false] {
            let mut stamps = Vec::new();
            let mut cursor = rows.rows();
            while let Some(row) = cursor.next()?.filter(|_| stamps.len() < STEPS_FOR_MEDIAN) {
                let is_skipped = row.time.is_nan() || (needs_value && row.values[0].is_nan());
                stamps.extend((!is_skipped).then_some(row.time));
            }
            let mut steps: Vec<f64> = stamps.windows(2).map(|pair| pair[1] - pair[0]).collect();
            let rising: Vec<f64> = steps.iter().copied().filter(|&step| step > 0.0).collect();
            if !rising.is_empty() {
                let median_step = median(&rising);
                steps.retain(|step| (0.0..2.5 * median_step).contains(step));
                return Ok(Some(Self {
                    first_stamp: stamps[0],
                    median_step,
                    mean_step: mean(&steps),
                }));
            }
        }
        Ok(None)
    }

    /// Returns whether the median or the mean step is `expected`, within the relative `tolerance`.
    fn has_step(&self, expected: f64, tolerance: f64) -> bool {
        [self.median_step, self.mean_step]
            .iter()
            .any(|step| (step / expected - 1.0).abs() < tolerance)
    }

    /// Returns whether loggers commonly write such timestamps in another unit than seconds.
    fn is_ambiguous(&self, heading: &str) -> bool {
        let is_serial_date = SERIAL_DAYS.iter().any(|days| days.contains(&self.first_stamp))
            && (heading.to_lowercase().contains("dat") || !is_round(self.mean_step));
        let is_day_fraction =
            CLOCK_PERIODS.iter().any(|period| self.has_step(period / Days.seconds(), 1e-3));
        self.median_step >= MIN_AMBIGUOUS_STEP
            || self.first_stamp.abs() > MAX_SECONDS
            || is_serial_date
            || is_day_fraction
    }
}

/// Returns whether `number` is within 1% of 1, 2, 2.5, 4 or 5 times a power of ten.
fn is_round(number: f64) -> bool {
    let mantissa = number / 10f64.powf(number.log10().floor());
    [1.0, 2.0, 2.5, 4.0, 5.0, 10.0].into_iter().any(|round| (mantissa / round - 1.0).abs() < 0.01)
}

/// Returns the unit of the timestamps in `rows`, which were read from the column `time` of
/// `table`, with a note if only the stated sample time gives it. An ambiguous unit is an error.
pub fn infer_unit(
    rows: &Spool,
    stamps: &Stamps,
    table: &Table,
    time: usize,
    options: &Options,
) -> Result<(TimeUnit, Option<NoteKind>)> {
    let heading = table.heading(time);
    let overridden =
        super::unit_in(&heading).filter(|&unit| Some(unit) != stamps.unit && !stamps.is_clock);
    if let (Some(unit), None) = (stamps.unit, overridden) {
        return Ok((unit, None));
    }
    let Some(steps) = StepStatistics::measure(rows)? else { return Ok((Seconds, None)) };
    let gives_stated = |unit: &TimeUnit| {
        options
            .sample_time
            .is_some_and(|stated| steps.has_step(stated / unit.seconds(), STATED_TOLERANCE))
    };
    if let (Some(unit), Some(in_heading)) = (stamps.unit, overridden) {
        // A config that gives the unit of a rig's logs also reads the files that tarex writes.
        return Ok(match gives_stated(&in_heading) {
            true => (in_heading, None),
            false => (unit, Some(NoteKind::UnitOverridden { unit, in_heading })),
        });
    }
    // When resampling, the stated sample time is that of the result, which may be far longer.
    let units = if options.resample.is_some() { &TimeUnit::ALL[..4] } else { &TimeUnit::ALL[..] };
    if let Some(unit) = units.iter().copied().find(gives_stated) {
        return Ok((unit, (unit != Seconds).then_some(NoteKind::UnitFromSampleTime { unit })));
    }
    let unknown_unit = super::find_unknown_unit(&heading).or(stamps.unknown_unit.as_deref());
    for text in [&heading.text].into_iter().chain(&stamps.unknown_unit) {
        check_decoded(text).map_err(|kind| kind.within(&table.source))?;
    }
    if unknown_unit.is_none()
        && !super::names::may_name_unit(&heading)
        && (!steps.is_ambiguous(&heading.text) || table.is_legacy_tarex_csv())
    {
        return Ok((Seconds, None));
    }
    let column =
        if heading.text.is_empty() { (time + 1).into() } else { excerpt(&heading.text).into() };
    let kind = ErrorKind::UnknownTimeUnit {
        column,
        unit: unknown_unit.map(excerpt),
        step: steps.median_step,
    };
    Err(kind.within(&table.source))
}
