//! Opens and reads files, within a size limit.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use flate2::bufread::MultiGzDecoder;

use crate::error::{ErrorKind, Result, check_decoded};
use crate::format::{Format, GZIP_START};

/// Opens a regular file of at most `limit` bytes.
pub(crate) fn open(path: &Path, limit: u64) -> Result<File> {
    let fail = |kind: ErrorKind| kind.within(path.display());
    let metadata = path.metadata().map_err(|error| fail(ErrorKind::unreadable(error)))?;
    if !metadata.is_file() {
        return Err(fail(ErrorKind::NotAFile));
    }
    if metadata.len() > limit {
        return Err(fail(ErrorKind::TooLarge { bytes: metadata.len(), limit }));
    }
    File::open(path).map_err(|error| fail(ErrorKind::unreadable(error)))
}

/// The content of a regular file of at most `limit` bytes, unpacked if it is gzipped.
pub(crate) fn unpacked(path: &Path, limit: u64) -> Result<Box<dyn Read>> {
    let mut file = BufReader::new(open(path, limit)?);
    let is_packed = file.fill_buf().is_ok_and(|start| start.starts_with(GZIP_START));
    Ok(if is_packed { Box::new(MultiGzDecoder::new(file)) } else { Box::new(file) })
}

/// The first `count` bytes of a regular file of at most `limit` bytes.
pub(crate) fn first_bytes(path: &Path, count: u64, limit: u64) -> Result<Vec<u8>> {
    start_of(open(path, limit)?, path, count)
}

/// The first `count` bytes of the `content` of the file at `path`.
pub(crate) fn start_of(content: impl Read, path: &Path, count: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = content.take(count).read_to_end(&mut bytes);
    read.map_err(|error| ErrorKind::unreadable(error).within(path.display()))?;
    Ok(bytes)
}

/// Reads a text file of at most `max_bytes`, in UTF-8 or in UTF-16 with a byte-order mark.
pub fn read_text(path: &Path, max_bytes: u64) -> Result<String> {
    let bytes = first_bytes(path, max_bytes, max_bytes)?;
    if let Some(format) = Format::of(&bytes).map(Format::require_text) {
        return Err(ErrorKind::Unsupported { format }.within(path.display()));
    }
    let (text, _, has_invalid_bytes) = encoding_rs::UTF_8.decode(&bytes);
    for (line_text, line) in text.lines().zip(1..).filter(|_| has_invalid_bytes) {
        check_decoded(line_text).map_err(|kind| kind.at(path.display(), line))?;
    }
    Ok(text.into_owned())
}
