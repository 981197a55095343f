//! The response to a small test, and the tolerances for a model of it.

use tarex_core::Matrix;

use crate::fmu::vector::Vector;

/// How far the tests move the FMU, as shares of its variables' sizes, in the order of trial. The
/// first balances a solver's noise against curvature; the others suit an FMU with more of either.
pub(super) const TEST_AMPLITUDES: [f64; 4] = [3e-4, 1e-6, 2e-2, 1e-8];
/// A model that misses a test by this share of the motion is taken at once.
pub(super) const TARGET_MISFIT: f64 = 1e-5;
/// One that misses every test by more than this is no linear part.
pub(super) const MAX_MISFIT: f64 = 1e-3;
/// A variable is judged as if it moved at least this share as much as the liveliest one.
const MIN_RELATIVE_MOTION: f64 = 1e-4;

/// What a test did.
#[derive(Debug, Clone)]
pub(super) struct Response {
    pub inputs: Matrix,
    /// The readings at rest and after each step, as deviations.
    pub readings: Matrix,
    /// The size of each variable.
    pub scales: Vector,
}

pub(super) fn get_row_peaks(matrix: &Matrix) -> Vector {
    Vector::from_fn(matrix.nrows(), |row, _| matrix.row(row).amax())
}

impl Response {
    /// The readings after each step.
    pub fn after(&self) -> Matrix {
        self.readings.columns_range(1..).into()
    }

    /// The first `rows` of the readings before each step.
    pub fn before(&self, rows: usize) -> Matrix {
        self.readings.view((0, 0), (rows, self.inputs.ncols())).into()
    }

    /// The inputs below `states`.
    pub fn with_inputs(&self, states: Matrix) -> Matrix {
        let rows = states.nrows();
        let mut both = states.resize_vertically(rows + self.inputs.nrows(), 0.0);
        both.rows_range_mut(rows..).copy_from(&self.inputs);
        both
    }

    pub fn relative_motions(&self) -> Vector {
        get_row_peaks(&self.readings).component_div(&self.scales)
    }

    fn floored(&self, peaks: Vector) -> Vector {
        let least = MIN_RELATIVE_MOTION * peaks.component_div(&self.scales).max();
        peaks.sup(&(&self.scales * least.max(f64::MIN_POSITIVE)))
    }

    /// How far each variable went.
    pub fn motions(&self) -> Vector {
        self.floored(get_row_peaks(&self.readings))
    }

    /// The most that each variable changed in a step.
    pub fn changes(&self) -> Vector {
        self.floored(get_row_peaks(&(self.after() - self.before(self.scales.len()))))
    }

    /// How far each input went.
    pub fn amplitudes(&self) -> Vector {
        get_row_peaks(&self.inputs)
    }
}
