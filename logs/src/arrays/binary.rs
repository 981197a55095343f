//! Reads the variables of a binary file, as columns or as one matrix.

use std::path::Path;

use super::variable::{Variable, VariableData};
use super::{Arrays, mat, numpy};
use crate::error::{ErrorKind, Result, excerpt};
use crate::heading::Heading;
use crate::{Format, capacity, file};

/// Reads a file of at most `max_bytes`. Returns `None` if its `format` holds no arrays.
pub fn read_variables(
    path: &Path,
    format: Format,
    max_bytes: u64,
) -> Result<Option<Vec<Variable>>> {
    let parse = match format {
        Format::MAT => mat::version_5,
        Format::MAT_4 => mat::version_4,
        Format::NUMPY => numpy::array,
        Format::ZIP if numpy::is_archive(file::open(path, max_bytes)?) => numpy::archive,
        _ => return Ok(None),
    };
    let bytes = file::first_bytes(path, max_bytes, max_bytes)?;
    parse(&bytes).map(Some).map_err(|kind| kind.within(path.display()))
}

/// Every vector under its name, and the columns of every matrix as `X(:,1)`, `X(:,2)` and so on.
/// A field answers to its own name too, without that of its struct.
/// Time runs along the longer side, so a wide matrix gives its rows as `X(1,:)`.
pub fn collect_columns(variables: Vec<Variable>) -> Result<Arrays, ErrorKind> {
    let mut arrays = Arrays::default();
    for Variable { name, content } in variables {
        let (values, unit) = match content {
            VariableData::Numbers(values) => (values, None),
            VariableData::Times(values, unit) => (values, Some(unit.symbol().to_owned())),
            VariableData::Other(content) => {
                arrays.others.push((name, content));
                continue;
            }
        };
        let is_wide = values.shape[0] < values.shape[1];
        let values = if is_wide { values.transposed() } else { values };
        let [rows, width] = values.shape;
        if arrays.columns.len() + width > capacity::COLUMNS {
            return Err(ErrorKind::UnpacksTooLarge);
        }
        if rows == 1 {
            arrays.others.push((name, "a single number"));
            continue;
        }
        for at in 1..=width {
            let mut aliases =
                vec![format!("{name}({at})"), format!("{name}[{at}]"), format!("{name}.{at}")];
            let text = match (width, is_wide) {
                (1, _) => {
                    aliases.push(format!("{name}(:,1)"));
                    aliases.extend(name.rsplit_once('.').map(|(_, field)| field.into()));
                    name.clone()
                }
                (_, true) => format!("{name}({at},:)"),
                (_, false) => format!("{name}(:,{at})"),
            };
            arrays.headings.push(Heading::plain(text, unit.clone(), aliases));
            arrays.columns.push(values.column(at - 1));
        }
        if width > 1 {
            arrays.others.push((name, "a matrix, whose columns are named like `X(:,2)`"));
        }
    }
    Ok(arrays)
}

/// The rows of the one matrix among `variables`, which may take `max_bytes` in memory.
pub fn extract_matrix(variables: &[Variable], max_bytes: u64) -> Result<Vec<Vec<f64>>, ErrorKind> {
    let values = match variables {
        [
            Variable {
                content: VariableData::Numbers(values) | VariableData::Times(values, _),
                ..
            },
        ] => values,
        [Variable { name, content: VariableData::Other(content) }] => {
            return Err(ErrorKind::NotNumeric { name: excerpt(name), content });
        }
        _ => return Err(ErrorKind::NotOneMatrix { count: variables.len() }),
    };
    let bytes = (size_of::<f64>() * values.shape[0] * values.shape[1]) as u64;
    if bytes > max_bytes {
        return Err(ErrorKind::TooLarge { bytes, limit: max_bytes });
    }
    let rows: Vec<Vec<f64>> = (0..values.shape[0]).map(|at| values.row(at).collect()).collect();
    if rows.iter().flatten().all(|it| it.is_finite()) {
        Ok(rows)
    } else {
        Err(ErrorKind::MissingEntry)
    }
}
