//! Where columns come from.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::arrays::Arrays;
use crate::text::sheet;

/// A file, or a table in memory. Clones share the data.
#[derive(Debug, Clone)]
pub struct Source(Arc<Content>);

#[derive(Debug)]
pub(crate) enum Content {
    File(PathBuf),
    Table {
        name: String,
        arrays: Arc<Arrays>,
    },
    /// A table with text in it, written out with tabs.
    Text {
        name: String,
        text: Arc<Vec<u8>>,
    },
}

/// A column of a table in memory.
#[derive(Debug, Clone)]
pub enum Values {
    /// NaN is a missing value.
    Numbers(Vec<f64>),
    /// Cells that are read as those of a text file are: clock times, numbers, names.
    Text(Vec<String>),
}

impl Values {
    fn len(&self) -> usize {
        match self {
            Self::Numbers(numbers) => numbers.len(),
            Self::Text(cells) => cells.len(),
        }
    }
}

impl Source {
    /// A file. Its content, not its name, tells its format.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self(Arc::new(Content::File(path.into())))
    }

    /// Columns with their headings, which may name a unit. NaN is a missing value. Messages call
    /// the table by `name`.
    pub fn table(name: impl Into<String>, columns: Vec<(String, Vec<f64>)>) -> Self {
        let arrays = Arc::new(Arrays::from_columns(columns.into_iter()));
        Self(Arc::new(Content::Table { name: name.into(), arrays }))
    }

    /// The same with some columns of text. Beside those, a shorter column counts as empty.
    pub fn table_with_text(name: impl Into<String>, columns: Vec<(String, Values)>) -> Self {
        let rows = columns.iter().map(|column| column.1.len()).max().unwrap_or(0);
        if !columns.iter().any(|it| matches!(&it.1, Values::Text(cells) if cells.len() == rows)) {
            let numbers = |(heading, values)| match values {
                Values::Numbers(numbers) => (heading, numbers),
                text => (heading, vec![f64::NAN; text.len()]),
            };
            return Self::table(name, columns.into_iter().map(numbers).collect());
        }
        let mut text = Vec::new();
        sheet::write_line(&mut text, columns.iter().map(|column| sheet::text(&column.0)));
        for row in 0..rows {
            let cell = |(_, values): &(_, Values)| match values {
                Values::Numbers(all) if all.len() == rows => sheet::number(all[row]),
                Values::Text(all) if all.len() == rows && !all[row].is_empty() => {
                    sheet::text(&all[row])
                }
                _ => sheet::number(f64::NAN),
            };
            sheet::write_line(&mut text, columns.iter().map(cell));
        }
        Self(Arc::new(Content::Text { name: name.into(), text: Arc::new(text) }))
    }

    /// The path, if it is a file.
    pub fn path(&self) -> Option<&Path> {
        match self.content() {
            Content::File(path) => Some(path),
            _ => None,
        }
    }

    pub(crate) fn content(&self) -> &Content {
        &self.0
    }

    /// Whether both are the same file or the same table.
    pub(crate) fn is(&self, other: &Self) -> bool {
        let file = |source: &Self| source.path()?.canonicalize().ok();
        Arc::ptr_eq(&self.0, &other.0) || file(self).is_some_and(|own| Some(own) == file(other))
    }
}

impl fmt::Display for Source {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.content() {
            Content::File(path) => path.display().fmt(formatter),
            Content::Table { name, .. } | Content::Text { name, .. } => name.fmt(formatter),
        }
    }
}
