//! Version 5, which `save` writes with `-v6` and `-v7`: a header, then tagged elements, each of
//! which is an array or a zlib stream that holds one. Structs and cells are taken apart.

use std::io::Read;

use flate2::read::ZlibDecoder;

use super::element::{COMPRESSED, Element, Elements, MATRIX, damaged};
use super::text;
use crate::arrays::Packed;
use crate::arrays::variable::{ParseResult, Variable, VariableData};
use crate::capacity;
use crate::error::ErrorKind;

const HEADER_BYTES: usize = 128;
const CELL: usize = 1;
const STRUCT: usize = 2;
const OBJECT: usize = 3;
const CHAR: usize = 4;
const SPARSE: usize = 5;
const NUMERIC: std::ops::RangeInclusive<usize> = 6..=15;
/// An instance of a class, such as a table, a timeseries or a string. It has no dimensions.
const OPAQUE: usize = 17;
const COMPLEX_FLAG: usize = 0x800;

pub fn variables(file: &[u8]) -> ParseResult<Vec<Variable>> {
    let (header, body) =
        file.split_at_checked(HEADER_BYTES).ok_or_else(|| damaged("it ends within its header"))?;
    let is_big_endian = match &header[HEADER_BYTES - 2..] {
        b"IM" => false,
        b"MI" => true,
        _ => return Err(damaged("its header names no byte order")),
    };
    let mut collector = Collector { variables: Vec::new(), unpacked: 0, kept: 0 };
    let mut elements = Elements::new(body, is_big_endian);
    if body.is_empty() {
        return Err(damaged("it holds no variable"));
    }
    while elements.remaining() > 0 {
        let element = elements.next()?;
        if element.kind == COMPRESSED {
            let bytes = collector.unpack(element.data)?;
            collector.array(Elements::new(&bytes, is_big_endian).next()?, None, 0)?;
        } else {
            collector.array(element, None, 0)?;
        }
    }
    Ok(collector.variables)
}

struct Collector {
    variables: Vec<Variable>,
    /// The bytes that have been decompressed.
    unpacked: u64,
    /// The bytes of the names and numbers.
    kept: u64,
}

impl Collector {
    fn unpack(&mut self, packed: &[u8]) -> ParseResult<Vec<u8>> {
        let left = capacity::UNPACKED_BYTES - self.unpacked;
        // A first pass costs no memory, so a file that is past the limit takes none.
        let length =
            std::io::copy(&mut ZlibDecoder::new(packed).take(left + 1), &mut std::io::sink());
        let length = length.map_err(|error| damaged(error.to_string()))?;
        if length > left {
            return Err(ErrorKind::UnpacksTooLarge);
        }
        self.unpacked += length;
        let mut bytes = vec![0; length as usize];
        ZlibDecoder::new(packed)
            .read_exact(&mut bytes)
            .map_err(|error| damaged(error.to_string()))?;
        Ok(bytes)
    }

    fn reserve(&mut self, bytes: usize) -> ParseResult<()> {
        self.kept += bytes as u64;
        if self.kept > capacity::UNPACKED_BYTES { Err(ErrorKind::UnpacksTooLarge) } else { Ok(()) }
    }

    fn keep(&mut self, name: String, content: VariableData) -> ParseResult<()> {
        self.reserve(size_of::<Variable>() + name.len())?;
        self.variables.push(Variable { name, content });
        Ok(())
    }

    /// `path` is the name of a field or a cell, which has none of its own.
    fn array(&mut self, element: Element, path: Option<String>, depth: usize) -> ParseResult<()> {
        if element.kind != MATRIX {
            return Err(damaged("it holds something that is no variable"));
        }
        if element.data.is_empty() {
            return path.map_or(Ok(()), |name| self.keep(name, VariableData::Other("empty")));
        }
        let mut parts = element.children();
        let flags = parts.next()?.counts()?[0];
        let class = flags & 0xFF;
        let shape = if class == OPAQUE { vec![1] } else { parts.next()?.counts()? };
        let own_name = text(parts.next()?.data);
        let name = path.unwrap_or(own_name);
        let count = shape.iter().try_fold(1_usize, |count, &side| count.checked_mul(side));
        let count = count.ok_or_else(|| damaged("the size of a variable is invalid"))?;
        let other = match class {
            // A variable without a name holds the inner state of objects.
            _ if name.is_empty() => return Ok(()),
            _ if count == 0 => "empty",
            CELL | STRUCT | OBJECT if depth == capacity::NESTING => "nested too deeply",
            CELL => {
                for at in 1..=count {
                    self.array(parts.next()?, Some(format!("{name}{{{at}}}")), depth + 1)?;
                }
                "a cell array, whose cells are named like `C{2}`"
            }
            STRUCT | OBJECT => {
                if class == OBJECT {
                    parts.next()?;
                }
                self.fields(parts, &name, count, depth)?;
                "a struct, whose fields are named like `S.field`"
            }
            CHAR => "text",
            SPARSE => "a sparse matrix; save `full` of it",
            _ if !NUMERIC.contains(&class) => {
                "an object, such as a table or a timeseries; save its columns as plain arrays, \
                 or use `writetable`"
            }
            _ if flags & COMPLEX_FLAG != 0 => "complex",
            _ => return self.numbers(parts.next()?, name, &shape, count),
        };
        self.keep(name, VariableData::Other(other))
    }

    fn fields(
        &mut self,
        mut parts: Elements,
        name: &str,
        count: usize,
        depth: usize,
    ) -> ParseResult<()> {
        let name_bytes = parts.next()?.counts()?[0].max(1);
        let names = parts.next()?.data;
        for at in (1..=count).take_while(|_| names.len() >= name_bytes) {
            let owner = if count == 1 { name.into() } else { format!("{name}({at})") };
            for field in names.chunks_exact(name_bytes) {
                self.array(parts.next()?, Some(format!("{owner}.{}", text(field))), depth + 1)?;
            }
        }
        Ok(())
    }

    fn numbers(
        &mut self,
        data: Element,
        name: String,
        shape: &[usize],
        count: usize,
    ) -> ParseResult<()> {
        let storage = data.storage()?;
        if count.checked_mul(storage.bytes) != Some(data.data.len()) {
            return Err(damaged("a variable has more or fewer numbers than its size says"));
        }
        self.reserve(data.data.len())?;
        let numbers = |shape| VariableData::Numbers(Packed::new(data.data, storage, shape));
        self.keep(name, VariableData::shaped(shape, numbers))
    }
}
