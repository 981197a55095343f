//! Chooses who serves a call to one of the symbols that `build.rs` defines.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::ffi::{CStr, c_char};
use std::sync::OnceLock;

use crate::routines;

thread_local! {
    static IS_SOLVING: Cell<bool> = const { Cell::new(false) };
}

/// While it lives, this thread's calls are those of tarex.
pub(crate) struct Solving {
    was_solving: bool,
}

impl Solving {
    pub fn begin() -> Self {
        Self { was_solving: IS_SOLVING.replace(true) }
    }
}

impl Drop for Solving {
    fn drop(&mut self) {
        IS_SOLVING.set(self.was_solving);
    }
}

/// The address of `symbol` in a dynamic library that our own definition hides.
#[cfg(unix)]
fn hidden_definition(symbol: &CStr) -> Option<usize> {
    // SAFETY: the name is terminated.
    let address = unsafe { libc::dlsym(libc::RTLD_NEXT, symbol.as_ptr()) };
    (!address.is_null()).then_some(address as usize)
}

#[cfg(not(unix))]
fn hidden_definition(_: &CStr) -> Option<usize> {
    None
}

/// # Safety
/// `symbol` is a terminated string.
#[unsafe(no_mangle)]
unsafe extern "C" fn tarex_choose_routine(symbol: *const c_char) -> *const () {
    // SAFETY: the entry points pass literals.
    let symbol = unsafe { CStr::from_ptr(symbol) };
    macro_rules! choose {
        ($($routine:ident)*) => {$(
            if symbol.to_bytes() == concat!(stringify!($routine), "_").as_bytes() {
                static REAL: OnceLock<Option<usize>> = OnceLock::new();
                let real = || *REAL.get_or_init(|| hidden_definition(symbol));
                return match if IS_SOLVING.get() { None } else { real() } {
                    Some(address) => address as *const (),
                    None => routines::$routine as *const (),
                };
            }
        )*};
    }
    choose!(dgemm dsyrk dsyr2k dpotrf dpotrs dsyevr dgesdd dgesvd);
    unreachable!("{symbol:?} has an entry point, but no routine")
}
