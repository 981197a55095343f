//! What Clarabel takes from the `lapack` crate, with its signatures and safety contracts.

#![allow(unsafe_code, missing_docs, clippy::missing_safety_doc, clippy::too_many_arguments)]

use tarex_blas::routines;

blas::never_called! {
    spotrf: [uplo n a lda info];
    spotrs: [uplo n nrhs a lda b ldb info];
    ssyevr: [jobz range uplo n a lda vl vu il iu tol m w z ldz isuppz work lwork iwork liwork info];
    sgesdd: [jobz m n a lda s u ldu vt ldvt work lwork iwork info];
    sgesvd: [jobu jobvt m n a lda s u ldu vt ldvt work lwork info];
    sgesv dgesv: [n nrhs a lda ipiv b ldb info];
}

pub unsafe fn dpotrf(uplo: u8, n: i32, a: &mut [f64], lda: i32, info: &mut i32) {
    // SAFETY: the caller keeps the same contract.
    unsafe { routines::dpotrf(&uplo, &n, a.as_mut_ptr(), &lda, info) }
}

#[rustfmt::skip]
pub unsafe fn dpotrs(
    uplo: u8, n: i32, nrhs: i32, a: &[f64], lda: i32, b: &mut [f64], ldb: i32, info: &mut i32,
) {
    // SAFETY: the caller keeps the same contract.
    unsafe { routines::dpotrs(&uplo, &n, &nrhs, a.as_ptr(), &lda, b.as_mut_ptr(), &ldb, info) }
}

#[rustfmt::skip]
pub unsafe fn dsyevr(
    jobz: u8, range: u8, uplo: u8, n: i32, a: &mut [f64], lda: i32,
    vl: f64, vu: f64, il: i32, iu: i32, abstol: f64,
    m: &mut i32, w: &mut [f64], z: &mut [f64], ldz: i32, isuppz: &mut [i32],
    work: &mut [f64], lwork: i32, iwork: &mut [i32], liwork: i32, info: &mut i32,
) {
    // SAFETY: the caller keeps the same contract.
    unsafe {
        routines::dsyevr(&jobz, &range, &uplo, &n, a.as_mut_ptr(), &lda,
            &vl, &vu, &il, &iu, &abstol,
            m, w.as_mut_ptr(), z.as_mut_ptr(), &ldz, isuppz.as_mut_ptr(),
            work.as_mut_ptr(), &lwork, iwork.as_mut_ptr(), &liwork, info);
    }
}

#[rustfmt::skip]
pub unsafe fn dgesdd(
    jobz: u8, m: i32, n: i32, a: &mut [f64], lda: i32, s: &mut [f64],
    u: &mut [f64], ldu: i32, vt: &mut [f64], ldvt: i32,
    work: &mut [f64], lwork: i32, iwork: &mut [i32], info: &mut i32,
) {
    // SAFETY: the caller keeps the same contract.
    unsafe {
        routines::dgesdd(&jobz, &m, &n, a.as_mut_ptr(), &lda, s.as_mut_ptr(),
            u.as_mut_ptr(), &ldu, vt.as_mut_ptr(), &ldvt,
            work.as_mut_ptr(), &lwork, iwork.as_mut_ptr(), info);
    }
}

#[rustfmt::skip]
pub unsafe fn dgesvd(
    jobu: u8, jobvt: u8, m: i32, n: i32, a: &mut [f64], lda: i32, s: &mut [f64],
    u: &mut [f64], ldu: i32, vt: &mut [f64], ldvt: i32,
    work: &mut [f64], lwork: i32, info: &mut i32,
) {
    // SAFETY: the caller keeps the same contract.
    unsafe {
        routines::dgesvd(&jobu, &jobvt, &m, &n, a.as_mut_ptr(), &lda, s.as_mut_ptr(),
            u.as_mut_ptr(), &ldu, vt.as_mut_ptr(), &ldvt, work.as_mut_ptr(), &lwork, info);
    }
}
