//! Why a source cannot be read.

use std::fmt;

use crate::{Column, DecimalMark, Format, Sheet, capacity};

/// The result of reading.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A source, and a line or row of it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Place {
    /// The path of a file, or the name of a table.
    pub source: String,
    /// Counted from 1. In a source that is not text, it is the row.
    pub line: Option<u64>,
}

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.source)?;
        self.line.map_or(Ok(()), |line| write!(formatter, ", line {line}"))
    }
}

/// What went wrong, and where. It shows a remedy only if no option is part of that remedy.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{}{kind}", place.as_ref().map_or(String::new(), |place| format!("{place}: ")))]
pub struct Error {
    /// `None` if the request is at fault, or the machine.
    pub place: Option<Place>,
    /// The cause.
    pub kind: ErrorKind,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind) -> Self {
        Self { place: None, kind }
    }
}

/// The cause of an [`Error`]. A field `wanted` is an index into the wanted columns.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant and its fields")]
pub enum ErrorKind {
    // The request.
    #[error("there is nothing to read; give at least one log and one column")]
    NothingToRead,
    #[error("a sample time must be a positive number of seconds, not {seconds}")]
    InvalidSampleTime { seconds: f64 },
    #[error("a window must start at 0 s or later, and end after its start")]
    InvalidWindow,
    #[error("a full turn must be a positive number, not {period}")]
    InvalidPeriod { period: f64 },
    #[error("a delay of {delay} samples is past the limit of {}", capacity::DELAY)]
    DelayTooLong { delay: i64 },
    #[error("is given twice, which would count its data twice; give it once")]
    GivenTwice,

    // The file.
    #[error("cannot be read: {reason}; check the path and the file")]
    Unreadable { reason: String },
    #[error("is not a regular file; name a file on disk")]
    NotAFile,
    #[error(
        "has {bytes} bytes, past the limit of {} MiB for such a file; check the path, or split it",
        limit >> 20
    )]
    TooLarge { bytes: u64, limit: u64 },
    #[error(
        "unpacks to more than the limit of {} MiB; save only the columns that are needed, or \
         export them as CSV",
        capacity::UNPACKED_BYTES >> 20
    )]
    UnpacksTooLarge,
    #[error("is {format}, which cannot be read here; {}", format.remedy())]
    Unsupported { format: Format },
    #[error("`{text}` has a character that is not UTF-8; save the file as UTF-8")]
    InvalidEncoding { text: String },
    #[error("is {format} that is cut off or damaged ({reason}); copy or save it again")]
    Damaged { format: Format, reason: String },
    #[error(
        "the temporary copy of the logs failed: {reason}; free some space in the temporary folder"
    )]
    Storage { reason: String },
    #[error("the logs hold {values} values, past the limit of {limit} for a fit in memory")]
    TooManyValues { values: usize, limit: usize },

    // The columns.
    #[error(
        "has no row of numbers in its first {} lines; check that it is the right file",
        capacity::PREAMBLE_LINES
    )]
    NoNumbers,
    #[error("has no sheet {sheet}; its sheets are [{}]", known.join(", "))]
    NoSheet { sheet: Sheet, known: Vec<String> },
    #[error("has the columns on more than one sheet: [{}]", sheets.join(", "))]
    AmbiguousSheet { sheets: Vec<String> },
    /// `wanted` is `None` for the time.
    #[error("has no column {column}; its columns are [{}]", known.join(", "))]
    NoColumn { column: Column, wanted: Option<usize>, known: Vec<String> },
    #[error("has no header, so none of its {width} columns is called {column}")]
    NoHeader { column: Column, wanted: Option<usize>, width: usize },
    #[error("has no column {position}, only {width}")]
    NoPosition { position: usize, wanted: Option<usize>, width: usize },
    #[error(
        "`{name}` is ambiguous: columns {first} and {second} both match it, as `{}` and `{}`",
        headings[0], headings[1]
    )]
    AmbiguousColumn { name: String, first: usize, second: usize, headings: Box<[String; 2]> },
    #[error(
        "{position} is both a heading and a position, and that position holds the time, `{time}`"
    )]
    PositionOfTime { position: usize, time: String },
    #[error("the column {column} is used twice")]
    ColumnUsedTwice { column: Column },
    #[error("`{name}` is no column of real numbers, but {content}")]
    NotNumeric { name: String, content: &'static str },
    #[error(
        "{first} has {first_length} values but {second} has {second_length}; choose columns of \
         one length"
    )]
    UnequalLengths { first: Column, first_length: usize, second: Column, second_length: usize },
    #[error(
        "has a row for each name, but the values may be in any of the columns [{}]; give the \
         right one the heading `value`",
        columns.join(", ")
    )]
    AmbiguousValueColumn { columns: Vec<String> },
    #[error(
        "rows with one timestamp belong to different series, as column {column} shows; export \
         only one series, or give each its own names"
    )]
    InterleavedSeries { column: Column },
    #[error("holds {count} variables; save the matrix alone")]
    NotOneMatrix { count: usize },

    // The rows.
    #[error(
        "is longer than the limit of {} bytes; check that it is the right file",
        capacity::LINE_BYTES
    )]
    LineTooLong,
    #[error("a quote is never closed; close or remove it")]
    UnclosedQuote,
    #[error(
        "`{cell}` in column {column} is not a number with a decimal {}",
        if *mark == DecimalMark::Point { "point" } else { "comma" }
    )]
    NotANumber { cell: String, column: Column, mark: DecimalMark },
    #[error("`{cell}` may have a decimal mark or a thousands separator")]
    AmbiguousDecimal { cell: String },
    #[error(
        "has {cells} cells but the table has {width} columns; name every column, and quote names \
         and values that hold the delimiter, such as decimal commas"
    )]
    WrongWidth { cells: usize, width: usize },
    #[error(
        "has no complete row{}",
        empty.as_ref().map_or(String::new(), |column| format!(": {column} lacks values"))
    )]
    NoCompleteRow { empty: Option<Column> },
    #[error("the columns {first} and {second} never share a row")]
    NeverShareARow { first: Column, second: Column },
    #[error("{column} has a value in too few rows: no two complete rows follow each other")]
    DifferentRates { column: Column },
    #[error("lacks the column {column}, which {other} has")]
    SplitOverSources { column: Column, other: String },
    #[error("an entry is missing or not finite; fill it in")]
    MissingEntry,

    // The time.
    /// `unit` is the text that stands for the unit, and `step` is in that unit.
    #[error(
        "the time column {column} has {}; its step is {}",
        unit.as_ref().map_or("no unit".into(), |unit| format!("the unknown unit `{unit}`")),
        Figure(*step)
    )]
    UnknownTimeUnit { column: Column, unit: Option<String>, step: f64 },
    /// Each field is a position and a heading.
    #[error(
        "the time columns {} (`{}`) and {} (`{}`) differ, and their headings do not show which \
         values they belong to",
        first.0, first.1, second.0, second.1
    )]
    AmbiguousTimeColumn { first: (usize, String), second: (usize, String) },
    #[error("`{cell}` may be hours:minutes or minutes:seconds")]
    AmbiguousClock { cell: String },
    #[error(
        "its time steps are {} s and {} s in turn: either the stamps are too coarse for a sample \
         time of {} s, or rows are missing",
        Figure(*shortest), Figure(*longest), Figure(*mean)
    )]
    CoarseOrGaps { shortest: f64, longest: f64, mean: f64 },
    #[error(
        "its first stamps are {} s apart, but the later ones have too few digits to show where \
         rows are missing; log the time with more digits",
        Figure(*step)
    )]
    HiddenGaps { step: f64 },
    #[error("its time does not rise from row to row")]
    TimeDoesNotRise,
    #[error("has a sample time of {} s, but {other} has {} s", Figure(*own), Figure(*others))]
    DifferentSampleTimes { own: f64, other: String, others: f64 },
    #[error("has no known time column, which a window and resampling need")]
    NeedsTime,
    #[error("has no sample in the window: it lasts {} s from its first stamp", Figure(*duration))]
    EmptyWindow { duration: f64 },
    #[error("has no unbroken stretch that is longer than the delay of {delay} samples")]
    ShorterThanDelay { delay: usize },
    #[error("the time runs backwards, so the log cannot be resampled; give each run its own file")]
    TimeRunsBackwards,
    #[error(
        "{column} is measured only every {} s, so a sample time of {} s would invent readings",
        Figure(*own), Figure(*asked)
    )]
    FinerThanLog { column: Column, own: f64, asked: f64 },
    #[error(
        "its columns have no two samples in common at a sample time of {} s; check that they \
         are of one experiment and one clock",
        Figure(*sample_time)
    )]
    NoCommonTime { sample_time: f64 },

    // Signals.
    #[error(
        "has {width} column(s), but needs the time and {} input(s); or name its columns {}",
        names.len(), names.join(", ")
    )]
    SignalWidth { width: usize, names: Vec<String> },
    #[error(
        "names only some inputs, and has `{name}` out of order; name its columns {}",
        names.join(", ")
    )]
    SignalOrder { name: String, names: Vec<String> },
    #[error("is past the limit of {limit} steps; shorten the signal")]
    SignalTooLong { limit: usize },
    #[error("a value is missing or not finite; a signal needs one at every step")]
    SignalLacksValue,
    #[error("the time jumps; a signal needs one row for every step")]
    SignalTimeJumps,
    #[error("its inputs have different timestamps; a signal needs one time column")]
    SignalTimeColumnsDiffer,
}

impl ErrorKind {
    /// This cause, in `source` as a whole.
    pub(crate) fn within(self, source: impl fmt::Display) -> Error {
        Error { place: Some(Place { source: source.to_string(), line: None }), kind: self }
    }

    /// This cause, at a line of `source`.
    pub(crate) fn at(self, source: impl fmt::Display, line: u64) -> Error {
        Error { place: Some(Place { source: source.to_string(), line: Some(line) }), kind: self }
    }

    pub(crate) fn unreadable(error: impl fmt::Display) -> Self {
        Self::Unreadable { reason: error.to_string() }
    }
}

/// A file's text as a message may quote it: short, and without control characters.
pub(crate) fn excerpt(text: &str) -> String {
    const LENGTH: usize = 60;
    let printable = |letter: char| if letter.is_control() { '\u{FFFD}' } else { letter };
    text.trim().chars().take(LENGTH).map(printable).collect()
}

/// Fails if `text` had bytes that could not be decoded, such as ° or µ in a Windows code page.
pub(crate) fn check_decoded(text: &str) -> Result<(), ErrorKind> {
    match text.contains(char::REPLACEMENT_CHARACTER) {
        true => Err(ErrorKind::InvalidEncoding { text: excerpt(text) }),
        false => Ok(()),
    }
}

/// Shows a number to six significant digits.
pub(crate) struct Figure(pub f64);

impl fmt::Display for Figure {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let rounded = crate::time::rounded(self.0, 6);
        if rounded == 0.0 || (1e-6..1e9).contains(&rounded.abs()) {
            write!(out, "{rounded}")
        } else {
            write!(out, "{rounded:e}")
        }
    }
}
