//! `tarex._native`: the workflow for the Python package, which holds all that is convenient.
//!
//! Trees cross the boundary as JSON and columns as native-endian doubles, so NumPy's memory layouts
//! never reach Rust. `_native.pyi` has the signatures.
#![cfg(feature = "extension")]

mod commands;
mod config;
mod failure;
mod monitor;
mod plant;
mod source;

// These dependencies only enable features of shared crates. The imports mark them as used.
#[cfg(feature = "as-tested")]
use {criterion as _, proptest as _};

use pyo3::panic::PanicException;
use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let py = module.py();
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("Failure", py.get_type::<failure::Failure>())?;
    module.add("Panic", py.get_type::<PanicException>())?;
    module.add_class::<config::Config>()?;
    module.add_class::<monitor::Monitor>()?;
    module.add_class::<source::Source>()?;
    module.add_class::<commands::Answer>()?;
    module.add_function(wrap_pyfunction!(commands::design, module)?)?;
    module.add_function(wrap_pyfunction!(commands::run, module)?)?;
    module.add_function(wrap_pyfunction!(commands::certify, module)?)?;
    module.add_function(wrap_pyfunction!(commands::identify, module)?)?;
    module.add_function(wrap_pyfunction!(commands::sweep, module)?)?;
    module.add_function(wrap_pyfunction!(commands::check, module)?)?;
    module.add_function(wrap_pyfunction!(commands::write, module)?)?;
    module.add_function(wrap_pyfunction!(commands::main, module)?)
}
