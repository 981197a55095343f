//! Controllers with guarantees for every model of a set: PID gains with proved margins for
//! output-error models, and state feedback with a guaranteed cost for state models.

mod curves;
mod forms;
mod goal;
mod proof;
pub(crate) mod search;
mod specification;
#[cfg(test)]
mod tests;
mod tuning;

pub use curves::LoopCurves;
pub use forms::{Form, Gains, Pid, PidKind, round_to_digits};
pub use goal::derive_goal;
pub use proof::LoopStatus;
pub use specification::Specification;
pub use tuning::{LoopDesign, RivalLoop, tune, tune_for_set};

pub use crate::state::control::*;
