//! What Clarabel takes from the `blas` crate, with its signatures and safety contracts.

#![allow(unsafe_code, missing_docs, clippy::missing_safety_doc, clippy::too_many_arguments)]

use tarex_blas::routines;

/// Declares routines that Clarabel names, but never calls for a program in double precision.
#[macro_export]
macro_rules! never_called {
    ($($($routine:ident)+: $arguments:tt;)*) => {
        $($($crate::never_called!(@one $routine $arguments);)+)*
    };
    (@one $routine:ident [$($argument:ident)*]) => {
        #[allow(unused_variables)]
        pub unsafe fn $routine($($argument: impl Sized),*) {
            unreachable!("tarex-blas has no {}", stringify!($routine))
        }
    };
}

never_called! {
    sgemm: [transa transb m n k alpha a lda b ldb beta c ldc];
    ssyrk: [uplo trans n k alpha a lda beta c ldc];
    ssyr2k: [uplo trans n k alpha a lda b ldb beta c ldc];
    sgemv dgemv: [trans m n alpha a lda x incx beta y incy];
    ssymv dsymv: [uplo n alpha a lda x incx beta y incy];
}

#[rustfmt::skip]
pub unsafe fn dgemm(
    transa: u8, transb: u8, m: i32, n: i32, k: i32, alpha: f64, a: &[f64], lda: i32,
    b: &[f64], ldb: i32, beta: f64, c: &mut [f64], ldc: i32,
) {
    // SAFETY: the caller keeps the same contract.
    unsafe {
        routines::dgemm(&transa, &transb, &m, &n, &k, &alpha, a.as_ptr(), &lda,
            b.as_ptr(), &ldb, &beta, c.as_mut_ptr(), &ldc);
    }
}

#[rustfmt::skip]
pub unsafe fn dsyrk(
    uplo: u8, trans: u8, n: i32, k: i32, alpha: f64, a: &[f64], lda: i32,
    beta: f64, c: &mut [f64], ldc: i32,
) {
    // SAFETY: the caller keeps the same contract.
    unsafe {
        routines::dsyrk(&uplo, &trans, &n, &k, &alpha, a.as_ptr(), &lda,
            &beta, c.as_mut_ptr(), &ldc);
    }
}

#[rustfmt::skip]
pub unsafe fn dsyr2k(
    uplo: u8, trans: u8, n: i32, k: i32, alpha: f64, a: &[f64], lda: i32,
    b: &[f64], ldb: i32, beta: f64, c: &mut [f64], ldc: i32,
) {
    // SAFETY: the caller keeps the same contract.
    unsafe {
        routines::dsyr2k(&uplo, &trans, &n, &k, &alpha, a.as_ptr(), &lda,
            b.as_ptr(), &ldb, &beta, c.as_mut_ptr(), &ldc);
    }
}
