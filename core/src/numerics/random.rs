//! Seeded random numbers, the same on every platform.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::Matrix;

/// A reproducible stream of random numbers.
#[derive(Debug, Clone)]
pub struct Random(ChaCha8Rng);

impl Random {
    /// The stream for one `purpose` under `seed`. Different purposes give independent streams.
    pub fn new(seed: u64, purpose: &str) -> Self {
        Self::numbered(seed, purpose, 0)
    }

    /// One of many independent streams for a purpose, so that parallel work stays reproducible.
    pub fn numbered(seed: u64, purpose: &str, number: usize) -> Self {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        for (at, byte) in purpose.bytes().enumerate() {
            key[8 + at % 24] ^= byte;
        }
        let mut generator = ChaCha8Rng::from_seed(key);
        generator.set_stream(number as u64);
        Self(generator)
    }

    /// Uniform on [0, 1).
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// A matrix of standard normal entries.
    pub fn normal(&mut self, rows: usize, columns: usize) -> Matrix {
        Matrix::from_fn(rows, columns, |_, _| self.0.sample(StandardNormal))
    }

    /// Uniform on the unit sphere of the Frobenius norm.
    pub fn on_sphere(&mut self, rows: usize, columns: usize) -> Matrix {
        self.normal(rows, columns).normalize()
    }

    /// Uniform in the unit ball of the Frobenius norm.
    pub(crate) fn in_ball(&mut self, rows: usize, columns: usize) -> Matrix {
        self.on_sphere(rows, columns) * self.uniform().powf(1.0 / (rows * columns) as f64)
    }
}
