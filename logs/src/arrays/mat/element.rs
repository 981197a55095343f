//! The tagged elements that a MAT-file is made of.

use crate::Format;
use crate::arrays::packed::{NumberKind, Storage};
use crate::arrays::variable::ParseResult;
use crate::error::ErrorKind;

pub const MATRIX: u32 = 14;
pub const COMPRESSED: u32 = 15;

pub fn damaged(reason: impl Into<String>) -> ErrorKind {
    ErrorKind::Damaged { format: Format::MAT, reason: reason.into() }
}

#[derive(Clone, Copy)]
pub struct Element<'a> {
    pub kind: u32,
    pub data: &'a [u8],
    is_big_endian: bool,
}

/// Elements that follow each other.
pub struct Elements<'a> {
    rest: &'a [u8],
    is_big_endian: bool,
}

impl<'a> Elements<'a> {
    pub fn new(bytes: &'a [u8], is_big_endian: bool) -> Self {
        Self { rest: bytes, is_big_endian }
    }

    pub fn remaining(&self) -> usize {
        self.rest.len()
    }

    fn take(&mut self, count: usize) -> ParseResult<&'a [u8]> {
        self.rest.split_off(..count).ok_or_else(|| damaged("it ends within a variable"))
    }

    fn word(&mut self) -> ParseResult<u32> {
        let bytes = self.take(4)?.as_chunks().0[0];
        Ok(if self.is_big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    }

    pub fn next(&mut self) -> ParseResult<Element<'a>> {
        let is_big_endian = self.is_big_endian;
        let tag = self.word()?;
        // Up to four bytes of data share eight with their tag, whose upper half then counts them.
        if tag > 0xFFFF {
            let data = self.take(4)?.get(..(tag >> 16) as usize);
            let data = data.ok_or_else(|| damaged("a tag is invalid"))?;
            return Ok(Element { kind: tag & 0xFFFF, data, is_big_endian });
        }
        let length = self.word()? as usize;
        let data = self.take(length)?;
        if tag != COMPRESSED {
            // Some writers leave out the last padding.
            self.take((length.next_multiple_of(8) - length).min(self.rest.len()))?;
        }
        Ok(Element { kind: tag, data, is_big_endian })
    }
}

impl<'a> Element<'a> {
    pub fn children(&self) -> Elements<'a> {
        Elements::new(self.data, self.is_big_endian)
    }

    /// MATLAB stores an array of any class in the smallest type that holds it.
    pub fn storage(&self) -> ParseResult<Storage> {
        let (kind, bytes) = match self.kind {
            1 | 3 | 5 => (NumberKind::Signed, 1 << (self.kind / 2)),
            2 | 4 | 6 => (NumberKind::Unsigned, 1 << (self.kind / 2 - 1)),
            7 => (NumberKind::Float, 4),
            9 => (NumberKind::Float, 8),
            12 => (NumberKind::Signed, 8),
            13 => (NumberKind::Unsigned, 8),
            _ => return Err(damaged("numbers are of an unknown type")),
        };
        Ok(Storage { kind, bytes, is_big_endian: self.is_big_endian })
    }

    /// The flags of an array, its dimensions, or the length of a name.
    pub fn counts(&self) -> ParseResult<Vec<usize>> {
        /// More dimensions than any array has.
        const MOST: usize = 64;
        let is_valid = matches!(self.kind, 5 | 6) && (4..=4 * MOST).contains(&self.data.len());
        let words = if is_valid { self.data.as_chunks::<4>().0 } else { &[] };
        let numbers: Vec<f64> = words
            .iter()
            .map(|word| Ok(self.storage()?.decode(word)))
            .collect::<ParseResult<_>>()?;
        if numbers.is_empty() || numbers.iter().any(|&number| number < 0.0) {
            return Err(damaged("the size of a variable is invalid"));
        }
        Ok(numbers.into_iter().map(|number| number as usize).collect())
    }
}
