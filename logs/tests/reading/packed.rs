//! Gzipped text, NumPy's files and MAT-files of version 4, written here from their descriptions.

use std::assert_matches;
use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use tarex_logs::{ErrorKind, Options, Wanted, read_matrix};

use crate::support::*;
use crate::workbook::archive;

pub fn gzipped(content: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(content.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn doubles(values: &[f64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

fn npy(types: &str, is_by_column: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if is_by_column { "True" } else { "False" };
    let header = format!("{{'descr': {types}, 'fortran_order': {order}, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

/// With a field of dates, 10 ms apart.
pub fn records() -> Vec<u8> {
    let record = |(k, [a, b, u]): (i64, Values)| {
        let stamp = 1_800_000_000_000 + 10 * k;
        [&stamp.to_le_bytes()[..], &a.to_le_bytes(), &b.to_be_bytes(), &(u as i16).to_le_bytes()]
            .concat()
    };
    let data: Vec<u8> = (0..).zip(samples(20)).flat_map(record).collect();
    let types = "[('when', '<M8[ms]'), ('x1', '<f8'), ('x2', '>f8'), ('u1', '<i2')]";
    npy(types, false, "20,", &data)
}

fn matrix_4(name: &str, kind: u32, rows: usize, values: &[f64]) -> Vec<u8> {
    let is_big_endian = kind >= 1000;
    let header = [kind, rows as u32, (values.len() / rows) as u32, 0, name.len() as u32 + 1];
    let header = header.map(if is_big_endian { u32::to_be_bytes } else { u32::to_le_bytes });
    let data = values.iter().flat_map(|&value| match kind % 100 / 10 {
        5 => vec![value as u8],
        _ if is_big_endian => value.to_be_bytes().into(),
        _ => value.to_le_bytes().into(),
    });
    [header.as_flattened(), name.as_bytes(), &[0], &data.collect::<Vec<_>>()].concat()
}

pub fn version_4(kind: u32) -> Vec<u8> {
    let vector = |(at, name)| matrix_4(name, kind, 20, &column(&samples(20), at));
    ["x1", "x2", "u1"].into_iter().enumerate().flat_map(vector).collect()
}

#[test]
fn gzipped_text_is_read_in_all_its_parts() {
    let log = stamped("time", 20, |k| k.to_string());
    let (first, second) = log.split_at(100);
    assert_eq!(values(&read([gzipped(first), gzipped(second)].concat())), samples(20));
    assert!(refusal(gzipped(records())).to_string().contains("unpack it"));
}

#[test]
fn numpy_arrays_are_read_in_either_order_with_fields_and_in_archives() {
    let logs = read(records());
    assert_eq!(values(&logs), samples(20));
    assert_sample_time(&logs, 0.01);

    let by_row = doubles(samples(20).as_flattened());
    let by_position = [Wanted::measured(1), Wanted::measured(2), Wanted::input(3)];
    for (is_by_column, shape) in [(false, "20, 3"), (true, "3, 20")] {
        let content = npy("'<f8'", is_by_column, shape, &by_row);
        assert_eq!(
            values(&read_as(content, &by_position, &Options::default()).unwrap()),
            samples(20)
        );
    }
    let square = file(npy("'<f8'", false, "2, 2", &doubles(&[1.0, 2.0, 3.0, 4.0])));
    assert_eq!(read_matrix(square.path(), 1000).unwrap(), [[1.0, 2.0], [3.0, 4.0]]);

    let vector = |(at, name)| {
        (format!("{name}.npy"), npy("'<f8'", false, "20,", &doubles(&column(&samples(20), at))))
    };
    let parts: Vec<_> = ["x1", "x2", "u1"].into_iter().enumerate().map(vector).collect();
    assert_eq!(values(&read(archive(&parts))), samples(20));
    assert!(refusal(npy("'|O'", false, "3,", b"\x80\x04")).to_string().contains("Python objects"));
}

#[test]
fn version_4_is_read_in_both_byte_orders() {
    for kind in [0, 1000] {
        assert_eq!(values(&read(version_4(kind))), samples(20));
    }
}

#[test]
fn a_modelica_result_gives_its_variables_by_name() {
    let letters = |text: &str| text.bytes().map(f64::from).collect::<Vec<_>>();
    let class = ["Atrajectory", "1.1", "", "binTrans"].map(|line| letters(&format!("{line:11}")));
    let class: Vec<f64> = (0..11).flat_map(|at| class.each_ref().map(|line| line[at])).collect();
    let rows = (0..).zip(samples(20)).flat_map(|(k, [a, b, u])| [0.5 * f64::from(k), u, a, -b]);
    let places =
        [[0, 1], [2, 3], [2, -4], [2, 2], [1, 2]].map(|[a, b]| [a, b, 0, -1].map(f64::from));
    let result = [
        matrix_4("Aclass", 51, 4, &class),
        matrix_4("name", 51, 4, &letters("Timex1  x2  u1  m   ")),
        matrix_4("dataInfo", 0, 4, places.as_flattened()),
        matrix_4("data_2", 0, 4, &rows.collect::<Vec<_>>()),
    ]
    .concat();
    let logs = read(&result);
    assert_eq!(values(&logs), samples(20));
    assert_sample_time(&logs, 0.5);
    let constant = read_as(&result, &[Wanted::measured("m")], &Options::default()).unwrap_err();
    assert_matches!(constant.kind, ErrorKind::NotNumeric { content: "a constant", .. });
}
