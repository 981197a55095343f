//! Runs the examples of `docs/reference/library.md` as doctests.

#[cfg(doctest)]
#[doc = include_str!("../../docs/reference/library.md")]
mod library {}
