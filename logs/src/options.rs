//! What to read, and how.

use std::fmt;

use schemars::JsonSchema;
use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use crate::TimeUnit;

/// A name, or a position counted from 1.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum Column {
    /// Its name. Letter case, spaces and a unit in brackets do not matter.
    Name(String),
    /// Its position, counted from 1.
    Position(#[schemars(range(min = 1))] usize),
}

/// A sheet of a workbook is chosen as a column is: by name or by position.
pub type Sheet = Column;

impl Column {
    /// The name, unless it is chosen by position.
    pub fn name(&self) -> Option<&str> {
        match self {
            Self::Name(name) => Some(name),
            Self::Position(_) => None,
        }
    }
}

impl From<&str> for Column {
    fn from(name: &str) -> Self {
        Self::Name(name.into())
    }
}

impl From<String> for Column {
    fn from(name: String) -> Self {
        Self::Name(name)
    }
}

impl From<usize> for Column {
    fn from(position: usize) -> Self {
        Self::Position(position)
    }
}

impl fmt::Display for Column {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Name(name) => write!(formatter, "`{name}`"),
            Self::Position(position) => write!(formatter, "{position}"),
        }
    }
}

impl<'de> Deserialize<'de> for Column {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        /// Written out because an untagged enum would not say what it expects.
        struct NameOrPosition;
        impl Visitor<'_> for NameOrPosition {
            type Value = Column;

            fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                formatter.write_str("a name, or a position counted from 1")
            }

            fn visit_str<E>(self, name: &str) -> Result<Column, E> {
                Ok(name.into())
            }

            fn visit_u64<E: de::Error>(self, position: u64) -> Result<Column, E> {
                match usize::try_from(position) {
                    Ok(position @ 1..) => Ok(position.into()),
                    _ => Err(E::invalid_value(de::Unexpected::Unsigned(position), &self)),
                }
            }

            fn visit_i64<E: de::Error>(self, position: i64) -> Result<Column, E> {
                match u64::try_from(position) {
                    Ok(position) => self.visit_u64(position),
                    Err(_) => Err(E::invalid_value(de::Unexpected::Signed(position), &self)),
                }
            }
        }
        deserializer.deserialize_any(NameOrPosition)
    }
}

/// What a column's values mean between its samples.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// Each value is held until the next: a zero-order hold.
    Input,
    /// Each value is a reading at one instant.
    Measured,
}

/// How to undo the jumps of an angle or a counter that starts again after each turn.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Unwrap {
    /// A turn is 360 if the heading or the values show degrees, and 2π otherwise.
    Angle,
    /// A turn is this much.
    Period(f64),
}

/// A column to read.
#[derive(Debug, Clone, PartialEq)]
pub struct Wanted {
    /// Where it is.
    pub column: Column,
    /// What it means between samples.
    pub role: Role,
    /// A known delay to remove, in samples after any resampling. An input acts so much later than
    /// it is logged; a measurement is logged so much later than it holds.
    pub delay: i64,
    /// Whether to unwrap it.
    pub unwrap: Option<Unwrap>,
}

impl Wanted {
    /// A column whose values are held from each sample to the next.
    pub fn input(column: impl Into<Column>) -> Self {
        Self { column: column.into(), role: Role::Input, delay: 0, unwrap: None }
    }

    /// A column of readings.
    pub fn measured(column: impl Into<Column>) -> Self {
        Self { role: Role::Measured, ..Self::input(column) }
    }
}

/// The mark between the whole part of a number and its fraction.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum DecimalMark {
    /// 1.5
    Point,
    /// 1,5
    Comma,
}

/// The sample time to bring all columns to.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Resample {
    /// The stated sample time, or else that of the slowest measured column.
    Automatic,
    /// So many seconds.
    Every(f64),
}

/// The part of each log to keep, in seconds from its first stamp. Both ends belong to it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Window {
    /// From the start, if `None`.
    pub start: Option<f64>,
    /// To the end, if `None`.
    pub end: Option<f64>,
}

/// How to read. The default suits most files.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Options {
    /// The time column, if its heading is not a usual one.
    pub time: Option<Column>,
    /// The unit of numeric stamps. It overrides the heading.
    pub time_unit: Option<TimeUnit>,
    /// The decimal mark, for files that leave it open.
    pub decimal: Option<DecimalMark>,
    /// Further words, or numbers such as −999, that stand for a missing value.
    pub missing: Vec<String>,
    /// The sheet of a workbook. By default, the one that has the columns.
    pub sheet: Option<Sheet>,
    /// The sample time that is expected, in seconds. It settles what the stamps leave open, and
    /// the caller compares it with the [`Timing`](crate::Timing) that is found.
    pub sample_time: Option<f64>,
    /// Whether to bring the columns to one sample time.
    pub resample: Option<Resample>,
    /// The part to keep.
    pub window: Window,
}
