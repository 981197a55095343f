//! Clock times as seconds. Only differences matter, so a date is read only when it changes.

use chrono::NaiveDate;

use super::TimeUnit;

const HOUR: f64 = 3600.0;
const DAY: f64 = 24.0 * HOUR;
const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

#[derive(Debug, PartialEq)]
pub enum ClockError {
    NotATime,
    /// `12:30` may be hours and minutes, or minutes and seconds.
    Ambiguous,
}

/// A date as it was written: the order of its fields is not known.
#[derive(Debug, Clone, PartialEq, Hash)]
pub struct Date(String);

impl Date {
    /// The date under each order of its fields: year first, day first, month first.
    fn readings(&self) -> [Option<NaiveDate>; 3] {
        let field = |word: &str| {
            let is_month =
                |month: &&str| word.get(..3).is_some_and(|it| it.eq_ignore_ascii_case(month));
            word.parse().ok().or_else(|| Some(MONTHS.iter().position(is_month)? as u32 + 1))
        };
        let fields: Vec<u32> = self.0.split(['-', '/', '.', ' ', ',']).filter_map(field).collect();
        let [a, b, c] = match fields[..] {
            [a, b, c] => [a, b, c],
            [year, month] if self.0.len() == "2026-01".len() && self.0.find('-') == Some(4) => {
                [year, month, 1]
            }
            _ => return [None; 3],
        };
        [(a, b, c), (c, b, a), (c, a, b)]
            .map(|(year, month, day)| NaiveDate::from_ymd_opt(year as i32, month, day))
    }

    /// The seconds from this date to `later`, in that order of the fields which gives the number
    /// of days closest to `expected`.
    pub(crate) fn seconds_until(&self, later: &Self, expected: i64) -> Option<f64> {
        let pairs = self.readings().into_iter().zip(later.readings());
        let days = pairs.filter_map(|(from, to)| Some((to? - from?).num_days()));
        days.min_by_key(|days| (days - expected).abs()).map(|days| DAY * days as f64)
    }
}

/// Reads the stamps of one column in turn.
#[derive(Default)]
pub struct Clock {
    first_date: Option<Date>,
    /// The previous stamp's date, which may be empty, and its seconds within that day.
    previous: Option<(Date, f64)>,
    /// The seconds of the days, or hours, that have passed.
    passed: f64,
}

impl Clock {
    pub(crate) fn has_read(&self) -> bool {
        self.previous.is_some()
    }

    pub(crate) fn first_date(&self) -> Option<Date> {
        self.first_date.clone().filter(|date| !date.0.is_empty())
    }

    /// The seconds since the start of the first day. `unit` is that of the last field of a stamp
    /// with two.
    pub fn read(&mut self, stamp: &str, unit: Option<TimeUnit>) -> Result<f64, ClockError> {
        if let Some(seconds) = duration(stamp).or_else(|| days_and_time(stamp)) {
            self.previous = Some((Date(String::new()), seconds));
            return Ok(seconds);
        }
        let colon = stamp.find(':');
        let start = colon.map_or(stamp.len(), |colon| {
            stamp[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len()
        });
        let date = Date(stamp[..start].trim_end_matches([' ', 'T', ',', '_']).into());
        let is_dated = !date.0.is_empty();
        let (seconds, cycle) = match colon {
            Some(_) if !is_dated || date.0.contains(|c: char| c.is_ascii_digit()) => {
                time_of_day(&stamp[start..], unit, is_dated)?
            }
            None if date.readings().iter().any(Option::is_some) => (0.0, DAY),
            _ => return Err(ClockError::NotATime),
        };
        match &self.previous {
            // If some order of the fields makes it the next day, it is. All else is a gap anyway.
            Some((before, _)) if *before != date => {
                self.passed += before.seconds_until(&date, 1).unwrap_or(2.0 * DAY);
            }
            Some((_, before)) if !is_dated && seconds < before - 0.5 * cycle => {
                self.passed += cycle
            }
            Some(_) => {}
            None => self.first_date = Some(date.clone()),
        }
        self.previous = Some((date, seconds));
        Ok(self.passed + seconds)
    }
}

/// The seconds of a number with its unit, as MATLAB writes the times of a timetable: `0.01 sec`.
fn duration(text: &str) -> Option<f64> {
    let (number, unit) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
    let unit = TimeUnit::parse(Some(unit).filter(|unit| !unit.is_empty())?)?;
    let number: f64 = number.trim().replace(',', ".").parse().ok()?;
    Some(number * unit.seconds()).filter(|seconds| seconds.is_finite())
}

/// The seconds of a duration as Python and pandas write it: `1 days 00:00:00.5`.
fn days_and_time(text: &str) -> Option<f64> {
    let (days, time) = text.split_once(" day")?;
    let (seconds, _) =
        time_of_day(time.trim_start_matches(['s', ',', ' ', '+']), None, true).ok()?;
    Some(DAY * f64::from(days.parse::<i32>().ok()?) + seconds)
}

/// The seconds since midnight, and the period after which such a stamp starts again.
fn time_of_day(
    text: &str,
    unit: Option<TimeUnit>,
    is_dated: bool,
) -> Result<(f64, f64), ClockError> {
    let end = text.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c));
    let (digits, suffix) = text.split_at(end.unwrap_or(text.len()));
    let fields: Option<Vec<f64>> =
        digits.split(':').map(|field| field.replace(',', ".").parse().ok()).collect();
    let suffix = suffix.trim().to_lowercase();
    let half_day = ["am", "pm"].iter().position(|half| suffix.starts_with(half));
    let (mut seconds, cycle) = match fields.as_deref() {
        Some(&[hours, minutes, seconds]) => (HOUR * hours + 60.0 * minutes + seconds, DAY),
        // Some loggers set off the milliseconds with a colon too.
        Some(&[hours, minutes, seconds, millis]) if digits.rfind(':') == Some(digits.len() - 4) => {
            (HOUR * hours + 60.0 * minutes + seconds + 1e-3 * millis, DAY)
        }
        Some(&[hours, minutes])
            if is_dated || half_day.is_some() || unit == Some(TimeUnit::Minutes) =>
        {
            (HOUR * hours + 60.0 * minutes, DAY)
        }
        Some(&[minutes, seconds])
            if digits.contains(['.', ',']) || unit == Some(TimeUnit::Seconds) =>
        {
            (60.0 * minutes + seconds, HOUR)
        }
        Some([_, _]) => return Err(ClockError::Ambiguous),
        _ => return Err(ClockError::NotATime),
    };
    if let Some(half) = half_day {
        seconds = seconds % (0.5 * DAY) + half as f64 * 0.5 * DAY;
    }
    seconds -= zone_offset(&suffix)?;
    if seconds.is_finite() { Ok((seconds, cycle)) } else { Err(ClockError::NotATime) }
}

/// The seconds of a suffix such as `+01:00`, and 0 for any other.
fn zone_offset(suffix: &str) -> Result<f64, ClockError> {
    let Some(zone) = suffix.strip_prefix(['+', '-']) else { return Ok(0.0) };
    let zone: u32 =
        format!("{:0<4}", zone.replace(':', "")).parse().map_err(|_| ClockError::NotATime)?;
    let seconds = f64::from(zone / 100 % 100 * 3600 + zone % 100 * 60);
    Ok(if suffix.starts_with('-') { -seconds } else { seconds })
}

#[cfg(test)]
#[test]
fn stamps_two_seconds_apart_are_read_so_across_every_boundary() {
    for (first, second) in [
        ("23:59:59", "00:00:01"),
        ("10:00:59:250", "10:01:01:250"),
        ("31-Jan-2026 23:59:59", "01-Feb-2026 00:00:01"),
        ("500 ms", "2.5 sec"),
        ("0 days 23:59:59.500000", "1 day, 0:00:01.5"),
        ("-1 days +23:59:59", "0 days 00:00:01"),
        ("59:58,5", "00:00,5"),
        ("2026-02-28T23:59:59.5Z", "2026-03-01T00:00:01.5Z"),
        ("01/02/2026 11:59:59 PM", "01/03/2026 12:00:01 AM"),
        ("01.02.2026 23:59:59", "02.02.2026 00:00:01"),
        ("2026-03-29 01:59:59+01:00", "2026-03-29 03:00:01+02:00"),
    ] {
        let mut clock = Clock::default();
        let start = clock.read(first, None).unwrap();
        assert_eq!(clock.read(second, None).unwrap() - start, 2.0, "{first}");
    }
    assert_eq!(Clock::default().read("12:30", None), Err(ClockError::Ambiguous));
    assert_eq!(Clock::default().read("Note: 3", None), Err(ClockError::NotATime));
}
