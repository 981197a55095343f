//! Builds the Fortran symbols that an unpatched Clarabel links to.
//!
//! A symbol in a crate would take the place of a real library's. So each one gets an archive of its
//! own, which the linker reads after all crates and their static libraries, and uses only if the
//! symbol is still missing.

use std::env::{var, var_os};
use std::path::PathBuf;
use std::process::Command;

/// Each routine with the number of its arguments, which are all pointers.
const ROUTINES: [(&str, usize); 8] = [
    ("dgemm", 13),
    ("dsyrk", 10),
    ("dsyr2k", 12),
    ("dpotrf", 5),
    ("dpotrs", 8),
    ("dsyevr", 21),
    ("dgesdd", 14),
    ("dgesvd", 14),
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-env-changed=RUSTC");
    if var_os("CARGO_FEATURE_PATCHED").or(var_os("CARGO_FEATURE_SYSTEM")).is_some() {
        return Ok(());
    }
    let folder = PathBuf::from(var("OUT_DIR")?);
    let is_msvc = var("CARGO_CFG_TARGET_ENV")? == "msvc";
    println!("cargo::rustc-link-search=native={}", folder.display());
    for (routine, arguments) in ROUTINES {
        let name = format!("tarex_{routine}");
        let source = folder.join(format!("{name}.rs"));
        let archive = if is_msvc { format!("{name}.lib") } else { format!("lib{name}.a") };
        std::fs::write(&source, entry_point(routine, arguments) + &anchor(routine))?;
        // An rlib is an ordinary archive, and making one needs no tool but the compiler.
        let status = Command::new(var("RUSTC")?)
            .args(["--edition=2024", "--crate-type=rlib", "-O", "-Cpanic=abort"])
            .args(["--target", &var("TARGET")?, "-o"])
            .args([folder.join(archive), source])
            .status()?;
        if !status.success() {
            return Err(format!("the entry point of {routine} did not compile").into());
        }
        // Without `static=`, which would bundle it into this crate and so move it forward.
        println!("cargo::rustc-link-lib={name}");
    }
    Ok(())
}

/// Passes the call on to the routine that `src/symbols.rs` chooses. Fortran also expects the length
/// of each character argument, of which there are at most three; other routines ignore them.
fn entry_point(routine: &str, arguments: usize) -> String {
    let values: String = (0..arguments).map(|index| format!("a{index}, ")).collect();
    let parameters = values.replace(',', ": *mut (),");
    format!(
        r#"#![no_std]
        type Routine = unsafe extern "C" fn({parameters} usize, usize, usize);
        unsafe extern "C" {{
            fn tarex_choose_routine(symbol: *const core::ffi::c_char) -> Routine;
        }}
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn {routine}_({parameters}) {{
            unsafe {{ tarex_choose_routine(c"{routine}_".as_ptr())({values} 1, 1, 1) }}
        }}"#
    )
}

/// Keeps a real dynamic library that the linker reads after our archive, so calls can reach it.
///
/// LLD, the default on this target, drops a library unless something that is kept refers to it.
/// This refers to the routine's single-precision twin, and is no error where there is none: the
/// relocation does nothing, and GNU's linkers, which would object, discard a section of this name.
fn anchor(routine: &str) -> String {
    let twin = routine.replacen('d', "s", 1);
    format!(
        r#"#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
        core::arch::global_asm!(
            ".pushsection .gnu.warning.tarex_unused, \"R\", @progbits",
            ".reloc ., BFD_RELOC_NONE, {twin}_",
            ".byte 0",
            ".popsection",
        );"#
    )
}
