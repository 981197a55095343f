//! Turns sections into the checked objects of the libraries, in scaled units.
//!
//! Each command resolves one job before it starts, and never returns to the sections. `check`
//! resolves the same jobs, so it finds every mistake that they would.

mod common;
pub mod output_error;
mod parameters;
mod review;
pub mod state;

pub use super::pilot::Doubt;
pub use common::{Circumstances, Resolver};
pub use parameters::ParameterGoal;
pub use review::{Reviewed, review};
