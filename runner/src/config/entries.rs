//! The matrices of a prior, whose entries may be expressions, and its named parameters.

use std::fmt;
use std::marker::PhantomData;

use schemars::JsonSchema;
use serde::de::{self, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use tarex_core::{Numbers, physical};

use super::error::{Error, Result};

/// A number or an expression.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[serde(untagged)]
#[schemars(rename = "Entry")]
pub enum MatrixEntry {
    Number(f64),
    Expression(String),
}

/// One entry, a flat list, or a list of rows.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum Entries {
    One(MatrixEntry),
    List(Vec<MatrixEntry>),
    Rows(Vec<Vec<MatrixEntry>>),
}

impl Entries {
    /// The same as numbers. An expression is an error at its place under `key`.
    pub fn numbers(&self, key: &str) -> Result<Numbers> {
        let number = |entry: &MatrixEntry, key: String| match entry {
            MatrixEntry::Number(value) => Ok(*value),
            MatrixEntry::Expression(text) => Err(Error::at_key(
                key,
                format!(
                    "is the text `{text:.60}`, but must be a number; an expression needs its names \
                     in `prior.parameters`"
                ),
            )),
        };
        let list = |entries: &[MatrixEntry], key: &str| -> Result<Vec<f64>> {
            entries.iter().enumerate().map(|(at, it)| number(it, format!("{key}[{at}]"))).collect()
        };
        Ok(match self {
            Self::One(entry) => Numbers::One(number(entry, key.into())?),
            Self::List(entries) => Numbers::List(list(entries, key)?),
            Self::Rows(rows) => {
                let rows =
                    rows.iter().enumerate().map(|(at, it)| list(it, &format!("{key}[{at}]")));
                Numbers::Rows(rows.collect::<Result<_>>()?)
            }
        })
    }

    /// Returns the rows of the matrix. A flat list is one row if `is_row`, and else one column.
    pub fn to_rows(&self, is_row: bool) -> Vec<Vec<physical::Entry>> {
        let convert = |entry: &MatrixEntry| match entry.clone() {
            MatrixEntry::Number(value) => physical::Entry::Number(value),
            MatrixEntry::Expression(text) => physical::Entry::Expression(text),
        };
        match self {
            Self::One(entry) => vec![vec![convert(entry)]],
            Self::List(entries) if is_row => vec![entries.iter().map(convert).collect()],
            Self::List(entries) => entries.iter().map(|entry| vec![convert(entry)]).collect(),
            Self::Rows(rows) => rows.iter().map(|row| row.iter().map(convert).collect()).collect(),
        }
    }

    /// The path under `key` of the entry that `to_rows` puts at `row` and `column`.
    pub fn path(&self, key: &str, row: usize, column: usize) -> String {
        match self {
            Self::One(_) => key.into(),
            Self::List(_) => format!("{key}[{}]", row + column),
            Self::Rows(_) => format!("{key}[{row}][{column}]"),
        }
    }
}

impl<'de> Deserialize<'de> for Entries {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(EntriesVisitor)
    }
}

/// Written out because an untagged enum's error would name neither the entry nor the cause.
struct EntriesVisitor;

impl<'de> Visitor<'de> for EntriesVisitor {
    type Value = Entries;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a number, an expression, a list of those or a list of rows")
    }

    fn visit_f64<E>(self, value: f64) -> Result<Entries, E> {
        Ok(Entries::One(MatrixEntry::Number(value)))
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Entries, E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Entries, E> {
        self.visit_f64(value as f64)
    }

    fn visit_str<E>(self, text: &str) -> Result<Entries, E> {
        Ok(Entries::One(MatrixEntry::Expression(text.into())))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Entries, A::Error> {
        let mut entries = Vec::new();
        let mut rows = Vec::new();
        while let Some(item) = items.next_element()? {
            match item {
                Entries::One(entry) if rows.is_empty() => entries.push(entry),
                Entries::List(row) if entries.is_empty() => rows.push(row),
                _ => {
                    let message = "the nesting is uneven; write a matrix as [[1, 2], [3, 4]]";
                    return Err(de::Error::custom(message));
                }
            }
        }
        Ok(if rows.is_empty() { Entries::List(entries) } else { Entries::Rows(rows) })
    }
}

/// Values by name, in the order in which they were written. It is serialised as a map.
#[derive(Debug, Clone, PartialEq, JsonSchema)]
pub struct Named<T>(
    #[schemars(with = "std::collections::BTreeMap<String, T>")] pub Vec<(String, T)>,
);

impl<T> Named<T> {
    /// The value of this name.
    pub fn get(&self, name: &str) -> Option<&T> {
        self.0.iter().find(|entry| entry.0 == name).map(|entry| &entry.1)
    }
}

impl<T> FromIterator<(String, T)> for Named<T> {
    fn from_iter<I: IntoIterator<Item = (String, T)>>(entries: I) -> Self {
        Self(entries.into_iter().collect())
    }
}

impl<T: Serialize> Serialize for Named<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Named<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct InOrder<T>(PhantomData<T>);

        impl<'de, T: Deserialize<'de>> Visitor<'de> for InOrder<T> {
            type Value = Named<T>;

            fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                formatter.write_str("a section of `name: value` pairs")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Named<T>, A::Error> {
                std::iter::from_fn(|| map.next_entry().transpose()).collect()
            }
        }
        deserializer.deserialize_map(InOrder(PhantomData))
    }
}
