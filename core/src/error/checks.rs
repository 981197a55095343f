//! Checks of values and sizes that return an [`Error`].

use super::limit::LimitKind;
use super::output_error::{ModelError, Quantity};
use crate::capacity::limits::LARGEST;
use crate::{Error, Matrix, Result};

/// Checks that the setting at `key` is above zero, and neither too large nor too small.
pub fn positive(key: &str, value: f64) -> Result<f64> {
    match value {
        _ if (1.0 / LARGEST..=LARGEST).contains(&value) => Ok(value),
        _ if value > 0.0 => Err(Error::invalid(
            key,
            format!("is {value:e}, past the limit of 1e±100; use other units"),
        )),
        _ => Err(Error::invalid(key, format!("is {value}, but must be a number above zero"))),
    }
}

/// Checks that the setting at `key` lies strictly between 0 and 1.
pub(crate) fn fraction(key: &str, value: f64) -> Result<f64> {
    if value > 0.0 && value < 1.0 {
        return Ok(value);
    }
    Err(Error::invalid(key, format!("is {value}, but must be above 0 and below 1")))
}

/// Checks that the matrix called `name` has the given numbers of rows and columns.
pub fn shaped(name: &str, matrix: &Matrix, (rows, columns): (usize, usize)) -> Result<()> {
    let (height, width) = matrix.shape();
    if (height, width) == (rows, columns) {
        return Ok(());
    }
    Err(Error::invalid(name, format!("is {height} × {width}, but must be {rows} × {columns}")))
}

/// Checks that the list called `name` has `length` entries.
pub(crate) fn sized<T>(name: &str, list: &[T], length: usize) -> Result<()> {
    if list.len() == length {
        return Ok(());
    }
    Err(Error::invalid(name, format!("has {} entries, but must have {length}", list.len())))
}

impl LimitKind {
    /// Checks that there is a bound above zero for each of `count` channels.
    pub(crate) fn check(self, bounds: &[f64], count: usize) -> Result<()> {
        sized(self.key(), bounds, count)?;
        bounds.iter().try_for_each(|&limit| positive(self.key(), limit).map(drop))
    }
}

impl Quantity {
    pub(crate) fn within(self, found: usize, least: usize, most: usize) -> Result<()> {
        if (least..=most).contains(&found) {
            return Ok(());
        }
        ModelError::OutOfRange { quantity: self, found, least, most }.fail()
    }

    pub(crate) fn exactly(self, found: usize, expected: usize) -> Result<()> {
        if found == expected {
            return Ok(());
        }
        ModelError::Mismatch { quantity: self, found, expected }.fail()
    }

    pub(crate) fn finite(self, values: &[f64]) -> Result<()> {
        match values.iter().find(|value| !(-LARGEST..=LARGEST).contains(*value)) {
            Some(&value) => ModelError::NotFinite { quantity: self, value }.fail(),
            None => Ok(()),
        }
    }
}
