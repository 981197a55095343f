//! NumPy's .npy files, and .npz archives of them, as `numpy.lib.format` lays them out.

mod literal;

use std::io::{Cursor, Read, Seek};
use std::sync::Arc;

use zip::ZipArchive;

use super::packed::{NumberKind, Packed, Storage};
use super::variable::{ParseResult, Variable, VariableData};
use crate::error::{ErrorKind, excerpt};
use crate::{Format, TimeUnit, capacity};
use literal::Literal;

const SIGNATURE: &[u8] = b"\x93NUMPY";

fn damaged(reason: impl std::fmt::Display) -> ErrorKind {
    ErrorKind::Damaged { format: Format::NUMPY, reason: excerpt(&reason.to_string()) }
}

pub fn is_archive(file: impl Read + Seek) -> bool {
    let holds_array =
        |it: ZipArchive<_>| it.file_names().flatten().any(|name| name.ends_with(".npy"));
    ZipArchive::new(file).is_ok_and(holds_array)
}

pub fn archive(file: &[u8]) -> ParseResult<Vec<Variable>> {
    let mut archive = ZipArchive::new(Cursor::new(file)).map_err(damaged)?;
    let mut left = capacity::UNPACKED_BYTES;
    let mut all = Vec::new();
    for at in 0..archive.len() {
        let part = archive.by_index(at).map_err(damaged)?;
        let name = part.name().map_err(damaged)?;
        let Some(name) = name.strip_suffix(".npy").map(excerpt) else { continue };
        let mut bytes = Vec::new();
        part.take(left + 1).read_to_end(&mut bytes).map_err(damaged)?;
        left = left.checked_sub(bytes.len() as u64).ok_or(ErrorKind::UnpacksTooLarge)?;
        all.extend(variables(&bytes, Some(name))?);
    }
    Ok(all)
}

pub fn array(file: &[u8]) -> ParseResult<Vec<Variable>> {
    variables(file, None)
}

/// A type such as `<f8`: its bytes, and what it holds.
struct Item {
    bytes: usize,
    content: Result<(Storage, Option<TimeUnit>), &'static str>,
}

impl Item {
    fn parse(text: &str) -> Option<Self> {
        let (size, unit) = text.get(2..)?.split_once('[').unwrap_or((&text[2..], ""));
        let bytes: usize = size.parse().ok()?;
        let storage = |kind| Storage { kind, bytes, is_big_endian: text.starts_with('>') };
        let unit = match unit.trim_end_matches(']') {
            "m" => Some(TimeUnit::Minutes),
            unit @ ("ns" | "us" | "ms" | "s" | "h" | "D") => TimeUnit::parse(unit),
            _ => None,
        };
        let content = match (text.as_bytes()[1], bytes) {
            (b'f', 4 | 8) => Ok((storage(NumberKind::Float), None)),
            (b'i', 1..=8) => Ok((storage(NumberKind::Signed), None)),
            (b'u' | b'b', 1..=8) => Ok((storage(NumberKind::Unsigned), None)),
            (b'M' | b'm', 8) if unit.is_some() => Ok((storage(NumberKind::Ticks), unit)),
            (b'U', _) => return Some(Self { bytes: bytes.checked_mul(4)?, content: Err("text") }),
            (b'S', _) => Err("text"),
            (b'c', _) => Err("complex"),
            _ => Err("of another type; convert it with `astype(float)`"),
        };
        Some(Self { bytes, content })
    }

    fn content(
        &self,
        sides: &[usize],
        numbers: impl FnOnce(Storage, [usize; 2]) -> Packed,
    ) -> VariableData {
        VariableData::shaped(sides, |shape| match self.content {
            Ok((storage, None)) => VariableData::Numbers(numbers(storage, shape)),
            Ok((storage, Some(unit))) => VariableData::Times(numbers(storage, shape), unit),
            Err(other) => VariableData::Other(other),
        })
    }
}

/// The header, and the data after it.
fn parts(file: &[u8]) -> Option<(String, &[u8])> {
    let (version, rest) = file.strip_prefix(SIGNATURE)?.split_at_checked(2)?;
    let bytes = if version[0] == 1 { 2 } else { 4 };
    let (length, rest) = rest.split_at_checked(bytes)?;
    let length = Storage { kind: NumberKind::Unsigned, bytes, is_big_endian: false }.decode(length);
    let (header, data) = rest.split_at_checked(length as usize)?;
    // Before version 3, names are in Latin-1.
    let latin = || header.iter().map(|&byte| byte as char).collect();
    let text = if version[0] < 3 { latin() } else { String::from_utf8_lossy(header).into() };
    (header.len() <= capacity::LINE_BYTES).then_some((text, data))
}

/// The array itself or, if it has fields, each of them.
fn variables(file: &[u8], name: Option<String>) -> ParseResult<Vec<Variable>> {
    let invalid = || damaged("its header is invalid");
    let (text, data) = parts(file).ok_or_else(invalid)?;
    let header = Literal::parse(&text).ok_or_else(invalid)?;
    let sides = header.get("shape").and_then(Literal::sides).ok_or_else(invalid)?;
    let types = header.get("descr").ok_or_else(invalid)?;
    let own_name = name.clone().unwrap_or("array".into());
    let other =
        |what| Ok(vec![Variable { name: own_name.clone(), content: VariableData::Other(what) }]);
    let count = |sides: &[usize]| sides.iter().try_fold(1, |all: usize, &it| all.checked_mul(it));
    let check_size = |bytes: usize| {
        let is_whole = count(&sides).and_then(|it| it.checked_mul(bytes)) == Some(data.len());
        if is_whole {
            Ok(())
        } else {
            Err(damaged("it has more or fewer numbers than its size says"))
        }
    };
    if text.contains("'|O'") {
        return other("made of Python objects, which are never loaded; save plain arrays");
    }
    if let Literal::Word(kind) = types {
        let item = Item::parse(kind).ok_or_else(invalid)?;
        check_size(item.bytes)?;
        let content = item.content(&sides, |storage, [rows, columns]| {
            match header.get("fortran_order") == Some(&Literal::Word("True")) {
                true => Packed::new(data, storage, [rows, columns]),
                false => Packed::new(data, storage, [columns, rows]).transposed(),
            }
        });
        return Ok(vec![Variable { name: own_name, content }]);
    }
    let mut fields = Vec::new();
    let mut record = 0_usize;
    for field in types.items() {
        let [Literal::Word(field), Literal::Word(kind), shape @ ..] = field.items() else {
            return other("made of nested fields; save plain arrays");
        };
        let item = Item::parse(kind).ok_or_else(invalid)?;
        let width = shape.first().map_or(Some(1), |it| count(&it.sides()?)).ok_or_else(invalid)?;
        let end = width.checked_mul(item.bytes).and_then(|bytes| bytes.checked_add(record));
        fields.push((field, item, width, record));
        record = end.ok_or_else(invalid)?;
    }
    check_size(record)?;
    let (data, rows): (Arc<[u8]>, _) = (data.into(), count(&sides).unwrap_or(0));
    let variable = |(field, item, width, start): (&&str, Item, usize, usize)| Variable {
        name: name.as_ref().map_or(field.to_string(), |name| format!("{name}.{field}")),
        content: item.content(&[rows, width], |storage, shape| {
            Packed::spread(data.clone(), storage, start, [record, item.bytes], shape)
        }),
    };
    // Padding is a field without a name.
    Ok(fields.into_iter().filter(|field| !field.0.is_empty()).map(variable).collect())
}
