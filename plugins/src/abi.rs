//! The types of `include/tarex_plugin.h`, which documents them. Their layout is frozen.

use std::ffi::{c_char, c_void};

use tarex_core::Matrix;

pub const VERSION: u32 = 1;
pub const LINEAR_PART_SIZE: usize = 32 * (32 + 16);
pub const MESSAGE_SIZE: usize = 1024;

pub const OK: i32 = 0;
pub const BAD_PARAMS: i32 = 1;
pub const FAILED: i32 = 2;
pub const PANICKED: i32 = 3;
pub const UNSUPPORTED: i32 = 4;
pub const PRIOR_TOO_WIDE: i32 = 5;
pub const NOT_EXCITED: i32 = 6;

pub const CLAIM_NONE: i32 = 0;
pub const CLAIM_PROVED: i32 = 1;
pub const CLAIM_PROBABILISTIC: i32 = 2;

#[repr(C)]
pub struct Message {
    pub text: [u8; MESSAGE_SIZE],
}

#[repr(C)]
pub struct Class {
    pub name: *const c_char,
    pub description: *const c_char,
    pub create: Option<unsafe extern "C" fn(*const c_char, *mut *mut c_void, *mut Message) -> i32>,
    pub destroy: Option<unsafe extern "C" fn(*mut c_void)>,
}

#[repr(C)]
pub struct PlantDescription {
    pub states: usize,
    pub inputs: usize,
    pub continuous: i32,
    pub step_bound: f64,
    pub linear_part: [f64; LINEAR_PART_SIZE],
}

pub type Describe =
    unsafe extern "C" fn(*mut c_void, f64, *mut PlantDescription, *mut Message) -> i32;
pub type Evaluate = unsafe extern "C" fn(
    *mut c_void,
    *const f64,
    usize,
    *const f64,
    usize,
    f64,
    *mut f64,
    *mut Message,
) -> i32;

#[repr(C)]
pub struct Plant {
    pub base: Class,
    pub describe: Option<Describe>,
    pub evaluate: Option<Evaluate>,
}

#[repr(C)]
pub struct Prior {
    pub states: usize,
    pub inputs: usize,
    pub centre: *const f64,
    pub weight: *const f64,
    pub seed: u64,
}

#[repr(C)]
pub struct Experiment {
    pub steps: usize,
    pub disturbance_energy: f64,
    pub offset: i32,
    pub goal: *const f64,
    pub signal: *const f64,
}

#[repr(C)]
#[derive(Default)]
pub struct Claim {
    pub kind: i32,
    pub delta: f64,
    pub beta: f64,
    pub samples: u64,
}

pub type TransferBounds = unsafe extern "C" fn(
    *mut c_void,
    *const Prior,
    *const f64,
    usize,
    *mut f64,
    *mut usize,
    *mut Claim,
    *mut Message,
) -> i32;
pub type RequiredGain = unsafe extern "C" fn(
    *mut c_void,
    *const Prior,
    *const Experiment,
    *mut f64,
    *mut Claim,
    *mut Message,
) -> i32;

#[repr(C)]
pub struct Estimator {
    pub base: Class,
    pub transfer_bounds: Option<TransferBounds>,
    pub required_gain: Option<RequiredGain>,
}

#[repr(C)]
pub struct Plugin {
    pub abi_version: u32,
    pub plants: *const Plant,
    pub plant_count: usize,
    pub estimators: *const Estimator,
    pub estimator_count: usize,
}

/// The entries in row-major order.
pub(crate) fn row_major(matrix: &Matrix) -> Vec<f64> {
    matrix.transpose().as_slice().to_vec()
}

/// The model whose [A B] fills `entries` in row-major order.
pub(crate) fn model(
    states: usize,
    inputs: usize,
    entries: &[f64],
) -> tarex_core::Result<tarex_core::Model> {
    let parameters = Matrix::from_row_slice(states, states + inputs, entries);
    tarex_core::Model::new(
        &parameters.columns(0, states).into(),
        &parameters.columns(states, inputs).into(),
    )
}
