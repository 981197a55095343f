//! The build script and the symbols of `tarex-blas`, which the patch turns off in this workspace.

#[path = "../../../blas/src/symbols.rs"]
mod symbols;

use tarex_blas::routines;

/// The folder with the archives.
pub const ARCHIVES: &str = env!("OUT_DIR");

/// As `tarex_blas::with_built_in`.
pub fn with_built_in<T>(solve: impl FnOnce() -> T) -> T {
    let _solving = symbols::Solving::begin();
    solve()
}
