//! From a problem to a signal with its guarantee. A method proposes; only a certifier promises.
//!
//! `proof` evaluates a signal and issues its guarantee. `search` optimises the signal on a
//! surrogate of that proof, against a set of scenarios, and computes a lower bound on its energy.
//! `pipeline` joins the two. Each model structure implements their traits.

mod output_error;
pub(crate) mod pipeline;
pub(crate) mod proof;
pub(crate) mod search;

pub use crate::state::design::spectral::Spectral;
pub use crate::state::design::*;
pub use output_error::judge_output_error;
pub use proof::verdict::{Guarantee, LimitUse};
pub use search::optimiser::FiniteTime;
pub use search::remarks::{Deficit, Excess, Remark};
