//! Version 4: matrices that follow each other. Each starts with five integers: a type, the rows,
//! the columns, a flag for complex numbers and the length of the name that follows.

use super::{modelica, text};
use crate::arrays::packed::{NumberKind, Packed, Storage};
use crate::arrays::variable::{Variable, VariableData};
use crate::error::ErrorKind;
use crate::{Format, capacity};

/// The last digit of a type.
const TEXT: usize = 1;
const SPARSE: usize = 2;

fn damaged(reason: &str) -> ErrorKind {
    ErrorKind::Damaged { format: Format::MAT_4, reason: reason.into() }
}

pub fn variables(mut file: &[u8]) -> Result<Vec<Variable>, ErrorKind> {
    let mut take = |count: Option<usize>| {
        let taken = count.and_then(|count| file.split_off(..count));
        taken
            .map(|bytes| (bytes, file.is_empty()))
            .ok_or_else(|| damaged("it ends within a variable"))
    };
    let mut matrices = Vec::new();
    while matrices.len() < capacity::COLUMNS {
        let header = take(Some(20))?.0;
        // The thousands of the type name the byte order, so it is small in its own order only.
        let is_big_endian = header[2..4] != [0, 0];
        let integer = Storage { kind: NumberKind::Unsigned, bytes: 4, is_big_endian };
        let [kind, rows, columns, is_complex, name_bytes] =
            [0, 4, 8, 12, 16].map(|at| integer.decode(&header[at..]) as usize);
        let (number, bytes) = match kind % 1000 / 10 {
            _ if kind / 1000 != usize::from(is_big_endian) || kind % 10 > SPARSE => None,
            0 => Some((NumberKind::Float, 8)),
            1 => Some((NumberKind::Float, 4)),
            2 => Some((NumberKind::Signed, 4)),
            3 => Some((NumberKind::Signed, 2)),
            4 => Some((NumberKind::Unsigned, 2)),
            5 => Some((NumberKind::Unsigned, 1)),
            _ => None,
        }
        .ok_or_else(|| damaged("numbers are of an unknown type"))?;
        let name = text(take(Some(name_bytes))?.0);
        let size = [columns, bytes, 1 + is_complex].into_iter().try_fold(rows, usize::checked_mul);
        let (data, is_last) = take(size)?;
        let storage = Storage { kind: number, bytes, is_big_endian };
        let other = match kind % 10 {
            _ if data.is_empty() => Some("empty"),
            _ if is_complex != 0 => Some("complex"),
            TEXT => Some("text"),
            SPARSE => Some("a sparse matrix; save `full` of it"),
            _ => None,
        };
        let shape = if data.is_empty() { [0, 0] } else { [rows, columns] };
        matrices.push((name, Packed::new(data, storage, shape), other));
        if is_last {
            let named = |name: &str| matrices.iter().find(|it| it.0 == name).map(|it| it.1.clone());
            return Ok(modelica::trajectories(named).unwrap_or_else(|| {
                let variable = |(name, values, other): (_, _, Option<_>)| Variable {
                    name,
                    content: other.map_or(VariableData::Numbers(values), VariableData::Other),
                };
                matrices.into_iter().map(variable).collect()
            }));
        }
    }
    Err(ErrorKind::UnpacksTooLarge)
}
