//! Streams a text as records of cells, in bounded memory.

use std::io::{self, BufRead, BufReader, Read};
use std::ops::ControlFlow;

use csv::ByteRecord;
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::labelled::Assembler;
use super::{Bytes, Dialect, Layout};
use crate::error::{Error, ErrorKind, Result};
use crate::{capacity, file};

const BUFFER_BYTES: usize = 1 << 16;
/// A record that takes more is one whose quote is never closed. The buffers read ahead, so this
/// exceeds the longest line.
const RECORD_BYTES: usize = 2 * capacity::LINE_BYTES;

/// Ends every line with LF, the last one too, so that lines are counted alike in every file. It
/// fails once a line or a record is too long, before either can fill the memory.
struct Lines<R> {
    inner: R,
    last: u8,
    line_bytes: usize,
    /// Since the reader last set it to 0.
    record_bytes: usize,
    all_bytes: u64,
}

impl<R> Lines<R> {
    /// Turns CR and CRLF into LF, and returns how many bytes are left.
    fn normalise(&mut self, bytes: &mut [u8]) -> usize {
        if self.last != b'\r' && !bytes.contains(&b'\r') {
            self.last = bytes[bytes.len() - 1];
            return bytes.len();
        }
        let mut kept = 0;
        for at in 0..bytes.len() {
            let byte = bytes[at];
            if (self.last, byte) != (b'\r', b'\n') {
                bytes[kept] = if byte == b'\r' { b'\n' } else { byte };
                kept += 1;
            }
            self.last = byte;
        }
        kept
    }

    /// Why reading failed with `error`.
    fn cause(&self, error: impl std::fmt::Display) -> ErrorKind {
        if self.line_bytes > capacity::LINE_BYTES {
            ErrorKind::LineTooLong
        } else if self.record_bytes > RECORD_BYTES {
            ErrorKind::UnclosedQuote
        } else if self.all_bytes > capacity::TEXT_BYTES {
            ErrorKind::TooLarge { bytes: self.all_bytes, limit: capacity::TEXT_BYTES }
        } else {
            ErrorKind::unreadable(error)
        }
    }
}

impl<R: Read> Read for Lines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut kept = 0;
        while kept == 0 && !buffer.is_empty() {
            let count = self.inner.read(buffer)?;
            if count == 0 {
                let is_open = !matches!(self.last, b'\n' | b'\r');
                self.last = b'\n';
                buffer[0] = b'\n';
                return Ok(usize::from(is_open));
            }
            kept = self.normalise(&mut buffer[..count]);
        }
        let is_end = |&byte: &u8| byte == b'\n';
        self.line_bytes += buffer[..kept].iter().position(is_end).unwrap_or(kept);
        self.record_bytes += kept;
        self.all_bytes += kept as u64;
        if self.line_bytes > capacity::LINE_BYTES
            || self.record_bytes > RECORD_BYTES
            || self.all_bytes > capacity::TEXT_BYTES
        {
            return Err(io::ErrorKind::InvalidData.into());
        }
        self.line_bytes = buffer[..kept].iter().rev().position(is_end).unwrap_or(self.line_bytes);
        Ok(kept)
    }
}

type Reader<'a> = BufReader<Lines<Box<dyn Read + 'a>>>;

impl Layout {
    pub(super) fn error(&self, line: u64, kind: ErrorKind) -> Error {
        kind.at(&self.name, line)
    }

    /// The text after the skipped lines, in UTF-8.
    fn reader(&self) -> Result<Reader<'_>> {
        let inner: Box<dyn Read> = match &self.bytes {
            Bytes::Memory(bytes) => Box::new(bytes.as_slice()),
            Bytes::File(path) => Box::new(
                DecodeReaderBytesBuilder::new()
                    .utf8_passthru(true)
                    .strip_bom(true)
                    .build(file::unpacked(path, capacity::TEXT_BYTES)?),
            ),
        };
        let lines = Lines { inner, last: b'\n', line_bytes: 0, record_bytes: 0, all_bytes: 0 };
        let mut reader = BufReader::with_capacity(BUFFER_BYTES, lines);
        for line in 1..=self.skipped_lines as u64 {
            let skipped = reader.skip_until(b'\n');
            skipped.map_err(|error| self.error(line, reader.get_ref().cause(error)))?;
            reader.get_mut().record_bytes = 0;
        }
        Ok(reader)
    }

    /// Visits the line and the cells of each row that is not empty, until `visit` breaks off.
    pub(super) fn records(
        &self,
        mut visit: impl FnMut(u64, &ByteRecord) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        match self.dialect {
            Dialect::Labelled { is_stacked } => self.labelled_records(is_stacked, visit),
            Dialect::Table => self.delimited_records(|line, record| visit(line - 1, record)),
            _ => self.delimited_records(visit),
        }
    }

    fn delimited_records(
        &self,
        mut visit: impl FnMut(u64, &ByteRecord) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(self.delimiter)
            .buffer_capacity(BUFFER_BYTES)
            .from_reader(self.reader()?);
        let mut record = ByteRecord::new();
        let mut unpadded = ByteRecord::new();
        let mut previous = self.skipped_lines as u64;
        loop {
            match reader.read_byte_record(&mut record) {
                Ok(true) => reader.get_mut().get_mut().record_bytes = 0,
                Ok(false) => return Ok(()),
                Err(error) => {
                    return Err(self.error(previous + 1, reader.get_ref().get_ref().cause(error)));
                }
            }
            let line = self.skipped_lines as u64 + reader.position().line() - 1;
            if line > previous + 1 && record.iter().any(|cell| self.has_swallowed_a_row(cell)) {
                let breaks = record.as_slice().iter().filter(|&&byte| byte == b'\n').count() as u64;
                // At the end of the file, the last line break is within the quote too.
                let start = line.saturating_sub(breaks)
                    + u64::from(reader.is_done() || record.as_slice().ends_with(b"\n"));
                return Err(self.error(start.max(previous + 1), ErrorKind::UnclosedQuote));
            }
            previous = line;
            if self.delimiter == b' ' {
                unpadded.clear();
                unpadded.extend(record.iter().filter(|cell| !cell.is_empty()));
                std::mem::swap(&mut record, &mut unpadded);
            }
            if !is_blank(record.as_slice()) && visit(line, &record)?.is_break() {
                return Ok(());
            }
        }
    }

    /// A quoted remark may hold line breaks, but hardly a whole row's delimiters as well.
    fn has_swallowed_a_row(&self, cell: &[u8]) -> bool {
        let delimiters = cell.iter().filter(|&&byte| byte == self.delimiter).count();
        cell.contains(&b'\n') && delimiters + 1 >= self.least_cells()
    }

    /// The cells of a row that leaves out LabVIEW's last column, the comment.
    fn least_cells(&self) -> usize {
        self.width.saturating_sub(usize::from(self.dialect == Dialect::LabView))
    }

    fn labelled_records(
        &self,
        is_stacked: bool,
        mut visit: impl FnMut(u64, &ByteRecord) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let mut reader = self.reader()?;
        let mut assembler = Assembler::new(&self.headings, is_stacked);
        let mut bytes = Vec::new();
        for line in 1.. {
            bytes.clear();
            match reader.read_until(b'\n', &mut bytes) {
                Ok(0) => break,
                Ok(_) => reader.get_mut().record_bytes = 0,
                Err(error) => return Err(self.error(line, reader.get_ref().cause(error))),
            }
            if is_blank(&bytes) {
                continue;
            }
            for (line, record) in assembler.push(line, &String::from_utf8_lossy(&bytes)) {
                if visit(line, &record)?.is_break() {
                    return Ok(());
                }
            }
        }
        assembler.finish().map_or(Ok(()), |(line, record)| visit(line, &record).map(drop))
    }
}

/// Old programs end a file with 0x1A, and a power loss may leave zeros.
fn is_blank(bytes: &[u8]) -> bool {
    bytes.iter().all(|byte| byte.is_ascii_whitespace() || [0, 0x1A].contains(byte))
}
