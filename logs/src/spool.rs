//! Parsed rows in a temporary file, so that memory does not grow with the length of a log.

use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use tempfile::SpooledTempFile;

use crate::error::{Error, ErrorKind, Result};

/// The rows stay in memory up to this many bytes.
const MEMORY_BYTES: usize = 1 << 20;
const BUFFER_BYTES: usize = 1 << 16;

/// The chosen values at one instant.
#[derive(Debug, Clone, Default)]
pub struct Row {
    pub line: u64,
    /// Whether nothing is lost between the previous row and this one, as far as is known yet.
    pub follows: bool,
    /// NaN if it has no stamp.
    pub time: f64,
    /// NaN where a value is missing.
    pub values: Vec<f64>,
}

impl Row {
    pub fn new(width: usize) -> Self {
        Self { line: 0, follows: false, time: f64::NAN, values: vec![f64::NAN; width] }
    }

    pub fn is_complete(&self) -> bool {
        !self.values.iter().any(|value| value.is_nan())
    }

    /// Whether both hold the same stamp and values, or lack them alike.
    pub fn repeats(&self, other: &Self) -> bool {
        let same = |a: &f64, b: &f64| a == b || (a.is_nan() && b.is_nan());
        same(&self.time, &other.time)
            && self.values.iter().zip(&other.values).all(|(a, b)| same(a, b))
    }

    /// Like `clone_from`, for a row of the same width.
    pub fn copy_from(&mut self, other: &Self) {
        self.line = other.line;
        self.follows = other.follows;
        self.time = other.time;
        self.values.copy_from_slice(&other.values);
    }
}

fn storage_error(error: std::io::Error) -> Error {
    Error::new(ErrorKind::Storage { reason: error.to_string() })
}

pub struct SpoolWriter {
    file: SpooledTempFile,
    buffer: Vec<[u8; 8]>,
    width: usize,
    rows: usize,
}

impl SpoolWriter {
    pub fn new(width: usize) -> Self {
        Self { file: SpooledTempFile::new(MEMORY_BYTES), buffer: Vec::new(), width, rows: 0 }
    }

    pub fn push(&mut self, row: &Row) -> Result<()> {
        let mark = row.line << 1 | u64::from(row.follows);
        self.buffer.extend([mark.to_ne_bytes(), row.time.to_ne_bytes()]);
        self.buffer.extend(row.values.iter().map(|value| value.to_ne_bytes()));
        self.rows += 1;
        if 8 * self.buffer.len() < BUFFER_BYTES { Ok(()) } else { self.flush() }
    }

    fn flush(&mut self) -> Result<()> {
        self.file.write_all(self.buffer.as_flattened()).map_err(storage_error)?;
        self.buffer.clear();
        Ok(())
    }

    pub fn finish(mut self) -> Result<Spool> {
        self.flush()?;
        Ok(Spool { file: Mutex::new(self.file), width: self.width, rows: self.rows })
    }
}

/// Rows that any number of cursors can read.
#[derive(Debug)]
pub struct Spool {
    file: Mutex<SpooledTempFile>,
    width: usize,
    rows: usize,
}

impl Spool {
    pub fn len(&self) -> usize {
        self.rows
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// Forgets all but the first `rows`.
    pub fn truncate(&mut self, rows: usize) {
        self.rows = self.rows.min(rows);
    }

    pub fn rows(&self) -> Cursor<'_> {
        self.range(0..self.rows)
    }

    pub fn range(&self, rows: Range<usize>) -> Cursor<'_> {
        let unread = rows.start..rows.end.min(self.rows);
        Cursor { spool: self, unread, buffer: Vec::new(), used: 0, row: Row::new(self.width) }
    }

    /// A spool of the rows that `change` keeps, as it leaves them.
    pub fn rewritten(&self, mut change: impl FnMut(&mut Row) -> Result<bool>) -> Result<Self> {
        let mut writer = SpoolWriter::new(self.width);
        let mut rows = self.rows();
        while let Some(row) = rows.next()? {
            if change(row)? {
                writer.push(row)?;
            }
        }
        writer.finish()
    }

    /// Returns the rows in reverse order, with the same breaks between them.
    pub fn reverse_rows(&self) -> Result<Self> {
        let mut writer = SpoolWriter::new(self.width);
        let mut follows = false;
        let chunk_rows = BUFFER_BYTES.div_ceil(self.row_bytes());
        for start in (0..self.rows).step_by(chunk_rows).rev() {
            let mut chunk = Vec::new();
            let mut cursor = self.range(start..start + chunk_rows);
            while let Some(row) = cursor.next()? {
                chunk.push(row.clone());
            }
            for row in chunk.iter_mut().rev() {
                std::mem::swap(&mut row.follows, &mut follows);
                writer.push(row)?;
            }
        }
        writer.finish()
    }

    fn row_bytes(&self) -> usize {
        8 * (2 + self.width)
    }
}

pub struct Cursor<'a> {
    spool: &'a Spool,
    /// The rows that are not in the buffer yet.
    unread: Range<usize>,
    buffer: Vec<u8>,
    used: usize,
    row: Row,
}

impl Cursor<'_> {
    #[inline]
    pub fn next(&mut self) -> Result<Option<&mut Row>> {
        if self.used == self.buffer.len() {
            if self.unread.is_empty() {
                return Ok(None);
            }
            self.refill().map_err(storage_error)?;
        }
        let bytes = &self.buffer[self.used..][..self.spool.row_bytes()];
        self.used += bytes.len();
        let words = bytes.as_chunks().0;
        let mark = u64::from_ne_bytes(words[0]);
        self.row.line = mark >> 1;
        self.row.follows = mark & 1 == 1;
        self.row.time = f64::from_ne_bytes(words[1]);
        for (value, word) in self.row.values.iter_mut().zip(&words[2..]) {
            *value = f64::from_ne_bytes(*word);
        }
        Ok(Some(&mut self.row))
    }

    /// The buffer doubles each time, so that a look at a few rows is cheap.
    fn refill(&mut self) -> std::io::Result<()> {
        let row_bytes = self.spool.row_bytes();
        let rows =
            ((2 * self.buffer.len()).min(BUFFER_BYTES) / row_bytes).clamp(1, self.unread.len());
        self.buffer.resize(rows * row_bytes, 0);
        let mut file = self.spool.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.unread.start as u64 * row_bytes as u64))?;
        file.read_exact(&mut self.buffer)?;
        self.unread.start += rows;
        self.used = 0;
        Ok(())
    }
}
