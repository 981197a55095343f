//! Models with guaranteed error bands, PID gains with proved margins, and test signals for both.
//!
//! This crate is the `tarex` command, and the same commands as functions. Its four layers only
//! look down:
//!
//! | Layer | Job |
//! | --- | --- |
//! | `cli` | Arguments, progress and the exit status |
//! | [`present`] | Results and errors as sentences, files and plots |
//! | [`workflow`] | Each command as a function from a config and data to a typed result |
//! | [`config`] | From YAML to checked objects |

mod cli;
pub mod config;
pub mod present;
#[cfg(test)]
mod robustness;
pub mod workflow;

pub use cli::{main, main_with};
