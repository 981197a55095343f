//! The same routines from the system's OpenBLAS.

#![allow(unsafe_code, missing_docs)]

#[rustfmt::skip]
#[link(name = "openblas")]
// SAFETY: these are the reference signatures.
unsafe extern "C" {
    #[link_name = "dgemm_"]
    pub fn dgemm(
        transa: &u8, transb: &u8, m: &i32, n: &i32, k: &i32, alpha: &f64, a: *const f64, lda: &i32,
        b: *const f64, ldb: &i32, beta: &f64, c: *mut f64, ldc: &i32,
    );
    #[link_name = "dsyrk_"]
    pub fn dsyrk(
        uplo: &u8, trans: &u8, n: &i32, k: &i32, alpha: &f64, a: *const f64, lda: &i32,
        beta: &f64, c: *mut f64, ldc: &i32,
    );
    #[link_name = "dsyr2k_"]
    pub fn dsyr2k(
        uplo: &u8, trans: &u8, n: &i32, k: &i32, alpha: &f64, a: *const f64, lda: &i32,
        b: *const f64, ldb: &i32, beta: &f64, c: *mut f64, ldc: &i32,
    );
    #[link_name = "dpotrf_"]
    pub fn dpotrf(uplo: &u8, n: &i32, a: *mut f64, lda: &i32, info: *mut i32);
    #[link_name = "dpotrs_"]
    pub fn dpotrs(
        uplo: &u8, n: &i32, nrhs: &i32, a: *const f64, lda: &i32, b: *mut f64, ldb: &i32,
        info: *mut i32,
    );
    #[link_name = "dsyevr_"]
    pub fn dsyevr(
        jobz: &u8, range: &u8, uplo: &u8, n: &i32, a: *mut f64, lda: &i32,
        vl: *const f64, vu: *const f64, il: *const i32, iu: *const i32, abstol: *const f64,
        found: *mut i32, w: *mut f64, z: *mut f64, ldz: &i32, isuppz: *mut i32,
        work: *mut f64, lwork: &i32, iwork: *mut i32, liwork: &i32, info: *mut i32,
    );
    #[link_name = "dgesdd_"]
    pub fn dgesdd(
        jobz: &u8, m: &i32, n: &i32, a: *mut f64, lda: &i32, s: *mut f64, u: *mut f64, ldu: &i32,
        vt: *mut f64, ldvt: &i32, work: *mut f64, lwork: &i32, iwork: *mut i32, info: *mut i32,
    );
    #[link_name = "dgesvd_"]
    pub fn dgesvd(
        jobu: &u8, jobvt: &u8, m: &i32, n: &i32, a: *mut f64, lda: &i32, s: *mut f64,
        u: *mut f64, ldu: &i32, vt: *mut f64, ldvt: &i32, work: *mut f64, lwork: &i32,
        info: *mut i32,
    );
}
