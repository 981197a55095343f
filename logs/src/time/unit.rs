//! Units of time.

use std::fmt;

/// A unit of numeric stamps.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say it all")]
pub enum TimeUnit {
    Nanoseconds,
    Microseconds,
    Milliseconds,
    Seconds,
    Minutes,
    Hours,
    Days,
}

use TimeUnit::*;

impl TimeUnit {
    pub(super) const ALL: [Self; 7] =
        [Seconds, Milliseconds, Microseconds, Nanoseconds, Minutes, Hours, Days];

    /// The unit, however it is spelt.
    pub fn parse(text: &str) -> Option<Self> {
        Some(match text.trim_matches(is_separator).to_lowercase().as_str() {
            "ns" | "nsec" | "nsecs" | "nanos" | "nanosecond" | "nanoseconds" => Nanoseconds,
            "us" | "µs" | "μs" | "usec" | "usecs" | "µsec" | "micros" | "microsecond"
            | "microseconds" => Microseconds,
            "ms" | "msec" | "msecs" | "millis" | "millisecond" | "milliseconds" => Milliseconds,
            "s" | "sec" | "secs" | "second" | "seconds" | "sek" => Seconds,
            "min" | "mins" | "minute" | "minutes" => Minutes,
            "h" | "hr" | "hrs" | "hour" | "hours" => Hours,
            "d" | "day" | "days" => Days,
            _ => return None,
        })
    }

    /// Its length.
    pub fn seconds(self) -> f64 {
        match self {
            Nanoseconds => 1e-9,
            Microseconds => 1e-6,
            Milliseconds => 1e-3,
            Seconds => 1.0,
            Minutes => 60.0,
            Hours => 3600.0,
            Days => 86_400.0,
        }
    }

    /// Its short form, which [`parse`](Self::parse) reads.
    pub fn symbol(self) -> &'static str {
        match self {
            Nanoseconds => "ns",
            Microseconds => "us",
            Milliseconds => "ms",
            Seconds => "s",
            Minutes => "min",
            Hours => "h",
            Days => "d",
        }
    }
}

impl fmt::Display for TimeUnit {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// Whether `letter` separates words. U+FFFD does not: it may stand for the µ of µs.
pub(super) fn is_separator(letter: char) -> bool {
    !letter.is_alphanumeric() && letter != char::REPLACEMENT_CHARACTER
}
