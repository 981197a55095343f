//! A source of any format as a table: its headings, the choice of columns, and its rows.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use crate::arrays::{self, Arrays};
use crate::error::{Error, ErrorKind, Result, check_decoded, excerpt};
use crate::heading::{Heading, best_matches};
use crate::selection::{Entry, Selection, Stamps};
use crate::source::Content;
use crate::text::{Layout, Preview};
use crate::time;
use crate::{Column, Format, Options, Source, capacity, file, workbook};

/// A message lists at most so many columns.
const LISTED_COLUMNS: usize = 40;

pub struct Table {
    pub source: Source,
    body: Body,
}

enum Body {
    Text(Layout),
    Numbers(Arc<Arrays>),
}

impl Body {
    fn of_file(path: &Path, names: &[String], options: &Options) -> Result<Self> {
        let format_of = |start: &[u8]| Format::of(start).or_else(|| Format::of_text(start));
        let fail = |kind: ErrorKind| kind.within(path.display());
        let count = capacity::LINE_BYTES as u64;
        let mut start = file::first_bytes(path, count, capacity::TEXT_BYTES)?;
        let mut format = format_of(&start);
        if format == Some(Format::GZIP) {
            start = file::start_of(file::unpacked(path, capacity::TEXT_BYTES)?, path, count)?;
            format = format.filter(|_| format_of(&start).is_some());
        }
        let Some(format) = format else {
            return Preview::of_file(path, start).layout(names).map(Self::Text);
        };
        match arrays::read_variables(path, format, capacity::UNPACKED_BYTES)? {
            Some(variables) => {
                Ok(Self::Numbers(arrays::collect_columns(variables).map_err(fail)?.into()))
            }
            None if format == Format::ZIP => workbook::layout(path, names, options).map(Self::Text),
            None => Err(fail(ErrorKind::Unsupported { format })),
        }
    }
}

impl Table {
    /// `names` help to find the header among other lines, and the sheet among other sheets.
    pub fn open(source: &Source, names: &[String], options: &Options) -> Result<Self> {
        let body = match source.content() {
            Content::Table { arrays, .. } => Body::Numbers(arrays.clone()),
            Content::Text { name, text } => {
                Body::Text(Preview::of_table(name.clone(), text.clone()).layout(names)?)
            }
            Content::File(path) => Body::of_file(path, names, options)?,
        };
        Ok(Self { source: source.clone(), body })
    }

    /// Empty if there is no header.
    pub fn headings(&self) -> &[Heading] {
        match &self.body {
            Body::Text(layout) => &layout.headings,
            Body::Numbers(arrays) => &arrays.headings,
        }
    }

    pub fn heading(&self, at: usize) -> Heading {
        self.headings().get(at).cloned().unwrap_or_default()
    }

    pub fn width(&self) -> usize {
        match &self.body {
            Body::Text(layout) => layout.width,
            Body::Numbers(arrays) => arrays.headings.len(),
        }
    }

    pub fn has(&self, name: &str) -> bool {
        !best_matches(self.headings(), name).is_empty()
    }

    /// The index of `column`, if the table has it.
    pub fn find(&self, column: &Column) -> Result<Option<usize>> {
        let name = match column {
            Column::Name(name) => name,
            Column::Position(at) => return Ok(at.checked_sub(1).filter(|&at| at < self.width())),
        };
        match best_matches(self.headings(), name)[..] {
            [] => Ok(None),
            [only] => Ok(Some(only)),
            [first, second, ..] => {
                let name = name.clone();
                let headings =
                    [first, second].map(|index| excerpt(&self.heading(index).text)).into();
                let kind = ErrorKind::AmbiguousColumn {
                    name,
                    first: first + 1,
                    second: second + 1,
                    headings,
                };
                Err(match &self.body {
                    Body::Text(layout) if layout.skipped_lines > 0 => {
                        kind.at(&self.source, layout.skipped_lines as u64)
                    }
                    _ => kind.within(&self.source),
                })
            }
        }
    }

    /// The error for a `column` that it does not have.
    pub fn lacks(&self, column: &Column, wanted: Option<usize>) -> Error {
        let other = match &self.body {
            Body::Numbers(arrays) => arrays.other(column),
            Body::Text(_) => None,
        };
        let width = self.width();
        // The requested name may be one that could not be decoded.
        let decoded = self.headings().iter().try_for_each(|heading| check_decoded(&heading.text));
        let kind = match (column.clone(), other) {
            (Column::Name(name), _)
                if !name.is_ascii()
                    && let Err(kind) = decoded =>
            {
                kind
            }
            (_, Some((name, content))) => ErrorKind::NotNumeric { name: excerpt(name), content },
            (Column::Position(position), _) => ErrorKind::NoPosition { position, wanted, width },
            (column, _) if self.headings().is_empty() && width > 0 => {
                ErrorKind::NoHeader { column, wanted, width }
            }
            (column, _) => {
                let listed = self.headings().iter().take(LISTED_COLUMNS);
                let known = listed.map(|heading| excerpt(&heading.text)).collect();
                ErrorKind::NoColumn { column, wanted, known }
            }
        };
        kind.within(&self.source)
    }

    /// Returns the index of a time `column`. Of several that match, it is that of the struct
    /// around the first `selected` column, or else the first.
    pub fn find_near(&self, column: &Column, selected: &[usize]) -> Result<Option<usize>> {
        self.find(column).or_else(|error| match (&self.body, &error.kind, column.name()) {
            (Body::Numbers(arrays), ErrorKind::AmbiguousColumn { first, .. }, Some(name))
                if self.has_struct_time(first - 1) =>
            {
                selected
                    .first()
                    .and_then(|&index| arrays.sibling(index, name))
                    .map(Some)
                    .ok_or(error)
            }
            (_, ErrorKind::AmbiguousColumn { first, .. }, _) => Ok(Some(first - 1)),
            _ => Err(error),
        })
    }

    /// Returns whether the column `time` is a struct's field, which [`Arrays::read`] pairs with
    /// the other fields of that struct.
    pub fn has_struct_time(&self, time: usize) -> bool {
        let name = self.heading(time).text;
        let field = name.rsplit_once('.').map(|parts| parts.1);
        matches!(self.body, Body::Numbers(_))
            && field.is_some_and(|field| field.starts_with(char::is_alphabetic))
    }

    /// Returns the columns that are taken for the time if they hold clock times.
    pub fn list_clock_candidates(&self) -> Vec<usize> {
        match &self.body {
            Body::Text(layout) => layout.list_clock_candidates(),
            Body::Numbers(_) => Vec::new(),
        }
    }

    pub fn is_legacy_tarex_csv(&self) -> bool {
        matches!(&self.body, Body::Text(layout) if layout.is_legacy_tarex_csv())
    }

    /// Visits the rows in order, until `visit` breaks off.
    pub fn read(
        &self,
        selection: &Selection,
        options: &Options,
        visit: impl FnMut(Entry) -> Result<ControlFlow<()>>,
    ) -> Result<Stamps> {
        let in_heading = selection.time.and_then(|at| time::unit_in(&self.heading(at)));
        let unit = options.time_unit.or(in_heading);
        match &self.body {
            Body::Text(layout) => layout.read(selection, unit, options, visit),
            Body::Numbers(arrays) => {
                arrays.read(&self.source, selection, options, visit)?;
                Ok(Stamps { unit, ..Stamps::default() })
            }
        }
    }
}
