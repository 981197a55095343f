//! Matrices whose entries are expressions in the parameters.

use super::expression::{Expression, is_name};
use super::{Cell, Parameter};
use crate::capacity::{self, LARGEST};
use crate::error::ParameterError;
use crate::error::expression::{EntryIndex, ExpressionError};
use crate::{Error, Matrix, Result};

/// The budget of cells for proving an entry defined. A true domain error needs far fewer.
const MAX_DOMAIN_CELLS: usize = 4000;
/// The maximum bisections of each range. Any nearer to a pole, the entry would overflow.
const MAX_DOMAIN_DEPTH: usize = 50;

/// The maximum number of an entry's characters that an error quotes.
const MAX_QUOTED_CHARACTERS: usize = 80;

/// An entry of A, B or C.
#[derive(Debug, Clone, PartialEq)]
pub enum Entry {
    /// It is known exactly.
    Number(f64),
    /// It depends on the parameters. An expression may hold their names, numbers, `pi`, `+`, `-`,
    /// `*`, `/`, `^` (or `**`), parentheses, and `sqrt`, `exp`, `log`, `sin`, `cos` and `tan`.
    Expression(String),
}

impl From<f64> for Entry {
    fn from(value: f64) -> Self {
        Self::Number(value)
    }
}

impl From<&str> for Entry {
    fn from(text: &str) -> Self {
        Self::Expression(text.into())
    }
}

impl From<String> for Entry {
    fn from(text: String) -> Self {
        Self::Expression(text)
    }
}

pub(crate) fn check_names(parameters: &[Parameter]) -> Result<()> {
    if !(1..=capacity::PARAMETERS).contains(&parameters.len()) {
        let found = parameters.len();
        return ParameterError::ParameterCount { found, most: capacity::PARAMETERS }.fail();
    }
    for (at, parameter) in parameters.iter().enumerate() {
        if parameters[..at].iter().any(|earlier| earlier.name == parameter.name) {
            return ParameterError::DuplicateName { parameter: parameter.name.clone() }.fail();
        }
    }
    Ok(())
}

/// Reads the named `matrices`, column after column, and proves that each entry has a value all over
/// the box. Their shapes have to be checked before.
pub(crate) fn expressions(
    parameters: &[Parameter],
    matrices: &[(char, &[Vec<Entry>])],
) -> Result<Vec<Expression>> {
    if let Some(parameter) = parameters.iter().find(|parameter| !is_name(&parameter.name)) {
        return ParameterError::BadName { parameter: parameter.name.clone() }.fail();
    }
    let mut entries = Vec::new();
    for &(matrix, rows) in matrices {
        for column in 0..rows[0].len() {
            for (row, written) in rows.iter().enumerate() {
                entries.push(read(
                    &written[column],
                    EntryIndex { matrix, row, column },
                    parameters,
                )?);
            }
        }
    }
    Ok(entries)
}

/// Zeros in the shape of `rows`.
pub(crate) fn outline(key: &str, rows: &[Vec<Entry>]) -> Result<Matrix> {
    let columns = rows.first().map_or(0, Vec::len);
    if let Some(row) = rows.iter().position(|row| row.len() != columns) {
        let message = format!(
            "row {} has {} entries, but the first has {columns}; make them equally long",
            row + 1,
            rows[row].len()
        );
        return Err(Error::invalid(key, message));
    }
    capacity::check(key, "states", rows.len(), capacity::STATES)?;
    Ok(Matrix::zeros(rows.len(), columns))
}

fn read(entry: &Entry, place: EntryIndex, parameters: &[Parameter]) -> Result<Expression> {
    let parsed = match entry {
        Entry::Number(value) => Ok(Expression::number(*value)),
        Entry::Expression(text) => Expression::parse(text, parameters),
    };
    let checked = parsed.and_then(|it| check_domain(&it, parameters).map(|()| it));
    checked.or_else(|fault| {
        let text = match entry {
            Entry::Number(value) => format!("{value:?}"),
            Entry::Expression(text) => match text.char_indices().nth(MAX_QUOTED_CHARACTERS) {
                Some((end, _)) => format!("{}…", &text[..end]),
                None => text.clone(),
            },
        };
        ParameterError::Entry { place, text, fault }.fail()
    })
}

/// Halves the box, depth first, until every part has bounds or one cannot be given any.
fn check_domain(expression: &Expression, parameters: &[Parameter]) -> Result<(), ExpressionError> {
    let varies = |&at: &usize| {
        parameters[at].range.width() > 0.0 && expression.parameters().any(|used| used == at)
    };
    let varying: Vec<usize> = (0..parameters.len()).filter(varies).collect();
    let bound = |cell: &Cell| match expression.over(cell)?.range.magnitude() {
        size if size <= LARGEST => Ok(()),
        _ => Err(ExpressionError::Overflow),
    };
    let mut waiting = vec![Cell::new(parameters.iter().map(|it| it.range).collect(), &varying)];
    let mut examined = 0;
    while let Some(cell) = waiting.pop() {
        examined += 1;
        if let Err(fault) = bound(&cell) {
            bound(&Cell::point(&cell.middle()))?;
            let may_go_on =
                examined < MAX_DOMAIN_CELLS && cell.depth() < MAX_DOMAIN_DEPTH * varying.len();
            waiting.extend(cell.halves(None).filter(|_| may_go_on).ok_or(fault)?);
        }
    }
    Ok(())
}
