//! Numbers as a file stores them. They are decoded as they are read, so that an array which nobody
//! asks for costs no more than its bytes.

use std::sync::Arc;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum NumberKind {
    Signed,
    Unsigned,
    Float,
    /// Signed, and the least value stands for no time.
    Ticks,
}

/// How one number is stored.
#[derive(Debug, Clone, Copy)]
pub struct Storage {
    pub kind: NumberKind,
    /// At most 8. A float has 4 or 8.
    pub bytes: usize,
    pub is_big_endian: bool,
}

impl Storage {
    /// The number at the start of `bytes`.
    pub fn decode(self, bytes: &[u8]) -> f64 {
        let bytes = bytes[..self.bytes].iter();
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = if self.is_big_endian { bytes.fold(0, append) } else { bytes.rfold(0, append) };
        let unused = 64 - 8 * self.bytes;
        match self.kind {
            NumberKind::Float if self.bytes == 4 => f32::from_bits(bits as u32).into(),
            NumberKind::Float => f64::from_bits(bits),
            NumberKind::Unsigned => bits as f64,
            NumberKind::Ticks if bits as i64 == i64::MIN => f64::NAN,
            NumberKind::Signed | NumberKind::Ticks => ((bits << unused) as i64 >> unused) as f64,
        }
    }
}

/// A matrix within some bytes. Clones and parts share them.
#[derive(Debug, Clone)]
pub struct Packed {
    bytes: Arc<[u8]>,
    storage: Storage,
    start: usize,
    /// The bytes from one row to the next, and from one column to the next.
    strides: [usize; 2],
    /// Its rows and its columns.
    pub shape: [usize; 2],
    sign: f64,
}

impl Packed {
    /// Column after column. The `bytes` must be as many as `shape` says.
    pub fn new(bytes: &[u8], storage: Storage, shape: [usize; 2]) -> Self {
        Self::spread(bytes.into(), storage, 0, [storage.bytes, storage.bytes * shape[0]], shape)
    }

    pub fn spread(
        bytes: Arc<[u8]>,
        storage: Storage,
        start: usize,
        strides: [usize; 2],
        shape: [usize; 2],
    ) -> Self {
        Self { bytes, storage, start, strides, shape, sign: 1.0 }
    }

    pub fn of_column(values: &[f64]) -> Self {
        let bytes: Vec<u8> = values.iter().flat_map(|value| value.to_le_bytes()).collect();
        let storage = Storage { kind: NumberKind::Float, bytes: 8, is_big_endian: false };
        Self::new(&bytes, storage, [values.len(), 1])
    }

    pub fn get(&self, row: usize, column: usize) -> f64 {
        let at = self.start + row * self.strides[0] + column * self.strides[1];
        self.sign * self.storage.decode(&self.bytes[at..])
    }

    pub fn row(&self, at: usize) -> impl Iterator<Item = f64> {
        (0..self.shape[1]).map(move |column| self.get(at, column))
    }

    pub fn column(&self, at: usize) -> Self {
        Self { start: self.start + at * self.strides[1], shape: [self.shape[0], 1], ..self.clone() }
    }

    pub fn transposed(mut self) -> Self {
        self.strides.reverse();
        self.shape.reverse();
        self
    }

    pub fn negated(self) -> Self {
        Self { sign: -self.sign, ..self }
    }
}
