//! Size limits. They lie well above real use, and are checked before anything is allocated.

pub(crate) mod limits;

pub use limits::*;

use crate::{Error, Result};

/// Checks that the count at `key` is between 1 and `most`.
pub fn check(key: &str, what: &str, count: usize, most: usize) -> Result<usize> {
    if (1..=most).contains(&count) {
        return Ok(count);
    }
    Err(Error::invalid(
        key,
        format!("gives {count} {what}, but the limit is 1 to {most}; choose a number within it"),
    ))
}
