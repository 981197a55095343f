//! Linking tarex leaves a program's own BLAS in its place.

#![cfg(target_os = "linux")]

use std::process::Command;

use crate::artifacts::{find_executable, find_library, list_artifact_directories};
use crate::support::Scratch;

/// A "real BLAS" that signs its answer, and has no LAPACK.
const REAL_BLAS: &str = "
void sgemm_(void) {}
void dgemm_(char *transa, char *transb, int *m, int *n, int *k, double *alpha, double *a, int *lda,
            double *b, int *ldb, double *beta, double *c, int *ldc) { *c = 1000 + *a * *b; }";

/// Prints 2·3 as the program computes it, as a solve does, and as the program does after that.
/// Then it prints √9, for which it has no library.
const PROGRAM: &str = r#"
#[cfg(later)]
extern crate provider;
unsafe extern "C" {
    fn dgemm_(
        transa: &u8, transb: &u8, m: &i32, n: &i32, k: &i32, alpha: &f64, a: &f64, lda: &i32,
        b: &f64, ldb: &i32, beta: &f64, c: &mut f64, ldc: &i32,
    );
    fn dpotrf_(uplo: &u8, n: &i32, a: &mut f64, lda: &i32, info: &mut i32);
}
fn product() -> f64 {
    let mut c = 0.0;
    unsafe { dgemm_(&b'n', &b'n', &1, &1, &1, &1.0, &2.0, &1, &3.0, &1, &0.0, &mut c, &1) };
    c
}
fn main() {
    let mut root = 9.0;
    unsafe { dpotrf_(&b'u', &1, &mut root, &1, &mut 0) };
    print!("{} {} {} {root}", product(), unpatched_blas::with_built_in(product), product());
}"#;

fn output(scratch: &Scratch, program: &str, arguments: &[&str]) -> String {
    let mut command = Command::new(program);
    command.args(arguments).current_dir(scratch.path("")).env("LD_LIBRARY_PATH", scratch.path(""));
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn without_the_patch_a_program_still_gets_its_own_blas() {
    let scratch = Scratch::new();
    scratch.write("real.c", REAL_BLAS);
    scratch.write("provider.rs", "");
    scratch.write("program.rs", PROGRAM);
    output(&scratch, "cc", &["-c", "-fPIC", "real.c"]);
    output(&scratch, "cc", &["-shared", "real.o", "-o", "libdynamic.so"]);
    output(&scratch, "ar", &["rcs", "libarchive.a", "real.o"]);
    let compiler = std::path::Path::new(env!("CARGO")).with_file_name("rustc");
    let rustc = |arguments: &[&str]| {
        output(
            &scratch,
            compiler.to_str().unwrap(),
            &[&["--edition=2024", "-L."], arguments].concat(),
        )
    };
    let library = find_library("unpatched_blas", "rlib");
    let link_options: Vec<String> = list_artifact_directories()
        .iter()
        .map(|directory| format!("-Ldependency={}", directory.display()))
        .chain([format!("--extern=unpatched_blas={}", library.display())])
        .collect();
    let link_options: Vec<&str> = link_options.iter().map(String::as_str).collect();
    let answers = |arguments: &[&str]| {
        let program = ["program.rs", "-L", unpatched_blas::ARCHIVES];
        rustc(&[&program[..], &link_options, arguments].concat());
        output(&scratch, scratch.path("program").to_str().unwrap(), &[])
    };
    // A crate that is named first is linked last.
    let through_a_later_crate = |library: &str| {
        rustc(&["provider.rs", "--crate-type=rlib", library]);
        answers(&["--cfg=later"])
    };
    assert_eq!(answers(&[]), "6 6 6 3");
    assert_eq!(answers(&["-ldynamic"]), "1006 1006 1006 3");
    assert_eq!(answers(&["-lstatic=archive"]), "1006 1006 1006 3");
    assert_eq!(through_a_later_crate("-lstatic=archive"), "1006 1006 1006 3");
    if cfg!(target_arch = "x86_64") {
        assert_eq!(through_a_later_crate("-ldynamic"), "1006 6 1006 3");
    }
}

#[test]
fn what_the_workspace_builds_neither_defines_nor_needs_a_blas_symbol() {
    let scratch = Scratch::new();
    let plugins = ["small_gain", "stribeck_motor"].map(|name| find_library(name, "so"));
    for path in plugins.into_iter().chain([find_executable("tarex")]) {
        let file = path.to_str().unwrap();
        let table = output(&scratch, "nm", &["--portability", file]);
        let symbols: Vec<&str> = table.lines().filter_map(|line| line.split(' ').next()).collect();
        assert!(symbols.contains(&"main") || symbols.contains(&"tarex_plugin"));
        let is_fortran = |symbol: &&str| symbol.starts_with(['s', 'd']) && symbol.ends_with('_');
        assert_eq!(symbols.iter().copied().find(is_fortran), None, "in {file}");
        assert!(!symbols.contains(&"tarex_choose_routine"), "in {file}");
    }
}
