//! Numbers as a config writes them: one, a flat list, or a list of rows.

use std::borrow::Cow;
use std::fmt;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{self, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use crate::{Error, Matrix, Result, shaped};

/// A number, a list or a matrix whose meaning depends on where it stands.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Numbers {
    /// One number.
    One(f64),
    /// A flat list.
    List(Vec<f64>),
    /// A list of rows.
    Rows(Vec<Vec<f64>>),
}

impl Numbers {
    /// As a matrix; a flat list is one column.
    pub fn matrix(&self, key: &str) -> Result<Matrix> {
        let matrix = match self {
            Self::One(value) => Matrix::from_element(1, 1, *value),
            Self::List(values) => Matrix::from_column_slice(values.len(), 1, values),
            Self::Rows(rows) => {
                let width = rows.first().map_or(0, Vec::len);
                if let Some(at) = rows.iter().position(|row| row.len() != width) {
                    let length = rows[at].len();
                    return Err(Error::invalid(
                        key,
                        format!(
                            "row {} has {length} entries but row 1 has {width}; make the rows \
                             equally long",
                            at + 1
                        ),
                    ));
                }
                Matrix::from_fn(rows.len(), width, |i, j| rows[i][j])
            }
        };
        if matrix.is_empty() || !matrix.iter().all(|value| value.abs() <= crate::capacity::LARGEST)
        {
            return Err(Error::invalid(
                key,
                "is empty, or holds NaN or a number past the limit of 1e100; correct it",
            ));
        }
        Ok(matrix)
    }

    /// As the B of a model with `states` states: a flat list is one column, or the row of a
    /// single state.
    pub fn input_matrix(&self, key: &str, states: usize) -> Result<Matrix> {
        let matrix = self.matrix(key)?;
        Ok(if states == 1 && matches!(self, Self::List(_)) { matrix.transpose() } else { matrix })
    }

    /// As a matrix of a known shape; a flat list may be its only row or its only column.
    pub fn shaped(&self, key: &str, rows: usize, columns: usize) -> Result<Matrix> {
        let matrix = self.input_matrix(key, rows)?;
        shaped(key, &matrix, (rows, columns))?;
        Ok(matrix)
    }

    /// One value for each of `count` things; a single number serves them all.
    pub fn each(&self, key: &str, count: usize, thing: &str) -> Result<Vec<f64>> {
        self.matrix(key)?;
        match self {
            Self::One(value) => Ok(vec![*value; count]),
            Self::List(values) if values.len() == count => Ok(values.clone()),
            _ => Err(Error::invalid(
                key,
                format!("must be one number, or a list of {count}: one for each {thing}"),
            )),
        }
    }

    /// As a square matrix: a multiple of the identity, a diagonal, or the matrix in full.
    pub fn square(&self, key: &str, order: usize) -> Result<Matrix> {
        match self {
            Self::Rows(_) => self.shaped(key, order, order),
            _ => Ok(Matrix::from_diagonal(&self.each(key, order, "diagonal entry")?.into())),
        }
    }
}

impl From<&Matrix> for Numbers {
    fn from(matrix: &Matrix) -> Self {
        Self::Rows(matrix.row_iter().map(|row| row.iter().copied().collect()).collect())
    }
}

impl<'de> Deserialize<'de> for Numbers {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NumbersVisitor)
    }
}

/// Written out because an untagged enum's error would name neither the entry nor the cause.
struct NumbersVisitor;

impl<'de> Visitor<'de> for NumbersVisitor {
    type Value = Numbers;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a number, a list of numbers or a list of rows")
    }

    fn visit_f64<E>(self, value: f64) -> Result<Numbers, E> {
        Ok(Numbers::One(value))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Numbers, E> {
        Ok(Numbers::One(value as f64))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Numbers, E> {
        Ok(Numbers::One(value as f64))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Numbers, A::Error> {
        let (mut values, mut rows) = (Vec::new(), Vec::new());
        while let Some(item) = items.next_element()? {
            match item {
                Numbers::One(value) if rows.is_empty() => values.push(value),
                Numbers::List(row) if values.is_empty() => rows.push(row),
                _ => {
                    return Err(de::Error::custom(
                        "the nesting is uneven; write a matrix as [[1, 2], [3, 4]]",
                    ));
                }
            }
        }
        Ok(if rows.is_empty() { Numbers::List(values) } else { Numbers::Rows(rows) })
    }
}

impl JsonSchema for Numbers {
    fn schema_name() -> Cow<'static, str> {
        "Numbers".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"anyOf": [
            {"type": "number"},
            {"type": "array", "items": {"type": "number"}},
            {"type": "array", "items": {"type": "array", "items": {"type": "number"}}},
            {
                "type": "string",
                "pattern": "\\.[A-Za-z]+$",
                "description": "A CSV file that holds the matrix",
            },
        ]})
    }
}
