//! MAT-files, written here from the format's description.

use std::assert_matches;
use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use tarex_logs::{ErrorKind, Options, Wanted, read_matrix};

use crate::support::*;

#[derive(Clone, Copy)]
pub struct Writer {
    pub is_big_endian: bool,
    pub is_compressed: bool,
}

impl Writer {
    fn ordered<const N: usize>(self, mut little_endian: [u8; N]) -> [u8; N] {
        if self.is_big_endian {
            little_endian.reverse();
        }
        little_endian
    }

    fn words(self, words: &[u32]) -> Vec<u8> {
        words.iter().flat_map(|word| self.ordered(word.to_le_bytes())).collect()
    }

    fn element(self, kind: u32, data: &[u8]) -> Vec<u8> {
        let length = data.len() as u32;
        let is_small = (1..=4).contains(&length);
        let mut bytes =
            if is_small { self.words(&[length << 16 | kind]) } else { self.words(&[kind, length]) };
        bytes.extend(data);
        bytes.resize(bytes.len().next_multiple_of(8), 0);
        bytes
    }

    fn array(self, class: u32, name: &str, shape: &[u32], content: &[u8]) -> Vec<u8> {
        let flags = self.element(6, &self.words(&[class, 0]));
        let parts = [
            flags,
            self.element(5, &self.words(shape)),
            self.element(1, name.as_bytes()),
            content.into(),
        ];
        self.element(14, &parts.concat())
    }

    fn doubles(self, name: &str, shape: &[u32], values: &[f64]) -> Vec<u8> {
        let data: Vec<u8> = values.iter().flat_map(|it| self.ordered(it.to_le_bytes())).collect();
        self.array(6, name, shape, &self.element(9, &data))
    }

    fn record(self, name: &str, fields: &[(&str, Vec<u8>)]) -> Vec<u8> {
        let names: String = fields.iter().map(|field| format!("{:\0<8}", field.0)).collect();
        let mut content =
            [self.element(5, &self.words(&[8])), self.element(1, names.as_bytes())].concat();
        fields.iter().for_each(|field| content.extend(&field.1));
        self.array(2, name, &[1, 1], &content)
    }

    fn file(self, variables: &[Vec<u8>]) -> Vec<u8> {
        let mut bytes = format!("{:124}", "MATLAB 5.0 MAT-file").into_bytes();
        bytes.extend(self.ordered([0, 1]).into_iter().chain(self.ordered(*b"IM")));
        for variable in variables {
            if self.is_compressed {
                let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
                encoder.write_all(variable).unwrap();
                let packed = encoder.finish().unwrap();
                bytes.extend(self.words(&[15, packed.len() as u32]));
                bytes.extend(packed);
            } else {
                bytes.extend(variable);
            }
        }
        bytes
    }

    /// The known log as vectors.
    pub fn log(self) -> Vec<u8> {
        let good = samples(20);
        let vector = |(at, name)| self.doubles(name, &[20, 1], &column(&good, at));
        self.file(&["x1", "x2", "u1"].into_iter().enumerate().map(vector).collect::<Vec<_>>())
    }
}

const PLAIN: Writer = Writer { is_big_endian: false, is_compressed: false };

#[test]
fn vectors_matrices_and_fields_are_read_in_every_form_of_file() {
    let good = samples(20);
    let states = [column(&good, 0), column(&good, 1)].concat();
    let by_rows: Vec<f64> = good.iter().flat_map(|it| [it[0], it[1]]).collect();
    let time: Vec<f64> = (0..20).map(|k| 0.5 * f64::from(k)).collect();
    for (is_big_endian, is_compressed) in
        [(false, false), (false, true), (true, false), (true, true)]
    {
        let writer = Writer { is_big_endian, is_compressed };
        let input: Vec<u8> =
            good.iter().flat_map(|it| writer.ordered((it[2] as i16).to_le_bytes())).collect();
        let inner =
            writer.record("", &[("u", writer.array(10, "", &[1, 20], &writer.element(3, &input)))]);
        let bytes = writer.file(&[
            writer.doubles("Ts", &[1, 1], &[0.5]),
            writer.doubles("X", &[20, 2], &states),
            writer.array(4, "note", &[1, 2], &writer.element(16, b"hi")),
            writer.doubles("W", &[2, 1, 20], &by_rows),
            writer.record("run", &[("time", writer.doubles("", &[20, 1], &time)), ("in", inner)]),
        ]);
        for wanted in [
            [Wanted::measured("X(:,1)"), Wanted::measured("X(2)"), Wanted::input("run.in.u")],
            [Wanted::measured("W(1,:)"), Wanted::measured(4), Wanted::input(6)],
        ] {
            let logs = read_as(&bytes, &wanted, &Options::default()).unwrap();
            assert_eq!(values(&logs), good);
            assert_sample_time(&logs, 0.5);
        }
        for name in ["Ts", "note", "run"] {
            let error =
                read_as(&bytes, &[Wanted::measured(name)], &Options::default()).unwrap_err();
            assert_matches!(error.kind, ErrorKind::NotNumeric { .. });
        }
    }
}

#[test]
fn a_matrix_keeps_its_shape() {
    let bytes = PLAIN.file(&[PLAIN.doubles("A", &[2, 3], &[1.0, 4.0, 2.0, 5.0, 3.0, 6.0])]);
    assert_eq!(read_matrix(file(bytes).path(), 999).unwrap(), [[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]]);
    assert_eq!(
        read_matrix(file(PLAIN.log()).path(), 999).unwrap_err().kind,
        ErrorKind::NotOneMatrix { count: 3 }
    );
}

#[test]
fn false_sizes_and_deep_nests_cost_nothing() {
    let most = i32::MAX as u32;
    for variable in
        [PLAIN.doubles("x1", &[most, most], &[1.0]), PLAIN.array(1, "cells", &[most, most], &[])]
    {
        assert_matches!(refusal(PLAIN.file(&[variable])), ErrorKind::Damaged { .. });
    }
    let nested = |depth: usize| {
        let leaf = PLAIN.doubles("", &[3, 1], &[1.0, 2.0, 4.0]);
        let inner = (1..depth).fold(leaf, |inner, _| PLAIN.record("", &[("a", inner)]));
        let wanted = [Wanted::measured(format!("s{}", ".a".repeat(depth)))];
        read_as(PLAIN.file(&[PLAIN.record("s", &[("a", inner)])]), &wanted, &Options::default())
    };
    assert!(nested(tarex_logs::capacity::NESTING).is_ok());
    assert!(nested(tarex_logs::capacity::NESTING + 1).is_err());
}

#[test]
fn a_file_that_unpacks_past_the_limit_is_refused() {
    let mut bytes = PLAIN.file(&[]);
    let packed = [&[0x78, 0x01][..], &deflated_zeros()].concat();
    bytes.extend(PLAIN.words(&[15, packed.len() as u32]).into_iter().chain(packed));
    assert_eq!(refusal(bytes), ErrorKind::UnpacksTooLarge);
}

/// A raw deflate stream of more zeros than may be unpacked, made by repeating one block.
pub fn deflated_zeros() -> Vec<u8> {
    let mut block = Vec::with_capacity(1 << 16);
    let mut compressor = flate2::Compress::new(Compression::best(), false);
    compressor.compress_vec(&vec![0; 1 << 20], &mut block, flate2::FlushCompress::Full).unwrap();
    block.repeat((tarex_logs::capacity::UNPACKED_BYTES >> 20) as usize + 1)
}

#[test]
fn each_struct_has_its_own_time() {
    let writer = Writer { is_big_endian: false, is_compressed: false };
    let signal = |name, step: f64, count: u32| {
        let times: Vec<f64> = (0..count).map(|k| step * f64::from(k)).collect();
        let values: Vec<f64> = times.iter().map(|time| time * time).collect();
        let field = |values: &[f64]| writer.doubles("", &[count, 1], values);
        writer.record(name, &[("time", field(&times)), ("values", field(&values))])
    };
    let wanted = [Wanted::measured("Y.values"), Wanted::input("U.values")];
    let read = |step, count, options: &Options| {
        read_as(writer.file(&[signal("U", 0.5, 40), signal("Y", step, count)]), &wanted, options)
    };
    assert_sample_time(&read(0.5, 40, &Options::default()).unwrap(), 0.5);
    // Rows with the same index are not of the same instant.
    let refused = read(1.0, 40, &Options::default()).unwrap_err();
    assert_matches!(refused.kind, ErrorKind::DifferentRates { .. });
    let resampled =
        read(1.0, 20, &options(|it| it.resample = Some(tarex_logs::Resample::Every(1.0))));
    let record = resampled.unwrap().records(1000).unwrap().remove(0);
    assert_eq!([record.columns[0][3], record.columns[1][3]], [9.0, 0.5 * (9.0 + 12.25)]);
}

#[test]
fn a_large_array_of_small_numbers_that_is_not_used_does_no_harm() {
    let writer = Writer { is_big_endian: false, is_compressed: false };
    let count = tarex_logs::capacity::UNPACKED_BYTES as u32 / 8 + 8;
    let raw = writer.array(9, "raw", &[count, 1], &writer.element(2, &vec![0; count as usize]));
    assert_eq!(values(&read([writer.log(), raw].concat())), samples(20));
}
