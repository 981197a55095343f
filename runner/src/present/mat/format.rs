//! Version 5 of the MAT-file format, uncompressed and little-endian.

use tarex_core::Matrix;

const DESCRIPTION_BYTES: usize = 116;
/// Every element starts at a multiple of this.
const ALIGNMENT: usize = 8;

// The types of elements.
const INT8: u32 = 1;
const INT32: u32 = 5;
const UINT32: u32 = 6;
const DOUBLE: u32 = 9;
const MATRIX: u32 = 14;
const UTF16: u32 = 17;

// The classes of arrays.
const CELL_CLASS: u32 = 1;
const CHAR_CLASS: u32 = 4;
const DOUBLE_CLASS: u32 = 6;

/// The value of a variable.
pub enum Array {
    Numbers(Matrix),
    Text(String),
    /// The cells go column after column.
    Cells {
        rows: usize,
        cells: Vec<Array>,
    },
}

impl Array {
    fn element(&self, name: &str) -> Vec<u8> {
        let (class, shape, content) = match self {
            Self::Numbers(matrix) => {
                let bytes: Vec<u8> = matrix.iter().flat_map(|it| it.to_le_bytes()).collect();
                (DOUBLE_CLASS, matrix.shape(), element(DOUBLE, &bytes))
            }
            Self::Text(text) => {
                // Readers disagree on the length of a text with a surrogate pair.
                let unit = |letter| u16::try_from(letter).unwrap_or(0xFFFD).to_le_bytes();
                let bytes: Vec<u8> = text.chars().flat_map(unit).collect();
                let shape = (usize::from(!text.is_empty()), text.chars().count());
                (CHAR_CLASS, shape, element(UTF16, &bytes))
            }
            Self::Cells { rows, cells } => {
                let shape = (*rows, cells.len().checked_div(*rows).unwrap_or(0));
                (CELL_CLASS, shape, cells.iter().flat_map(|cell| cell.element("")).collect())
            }
        };
        let parts = [
            element(UINT32, &pair(class, 0)),
            element(INT32, &pair(shape.0 as u32, shape.1 as u32)),
            element(INT8, name.as_bytes()),
            content,
        ];
        element(MATRIX, &parts.concat())
    }
}

fn pair(first: u32, second: u32) -> Vec<u8> {
    [first.to_le_bytes(), second.to_le_bytes()].concat()
}

/// The size limits of an experiment keep `content` far below the format's 2 GiB.
fn element(kind: u32, content: &[u8]) -> Vec<u8> {
    let mut bytes = pair(kind, content.len() as u32);
    bytes.extend(content);
    bytes.resize(bytes.len().next_multiple_of(ALIGNMENT), 0);
    bytes
}

/// A whole file. It has no date, so that one result always gives the same bytes.
pub fn file(variables: &[(&str, Array)]) -> Vec<u8> {
    let description = concat!("MATLAB 5.0 MAT-file, written by tarex ", env!("CARGO_PKG_VERSION"));
    let mut bytes = format!("{description:DESCRIPTION_BYTES$}").into_bytes();
    // No subsystem data, the version 0x0100, and the mark of the byte order.
    bytes.extend(b"\0\0\0\0\0\0\0\0\0\x01IM");
    bytes.extend(variables.iter().flat_map(|(name, array)| array.element(name)));
    bytes
}
