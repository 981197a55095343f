//! What a signal guarantees for an output-error model, and the proof.
//!
//! The claim: whatever the output error is, any two stable models of the prior that both fit the
//! record differ by at most 2ε·|Ĝ| at each frequency of the goal, or on its band. A mistake in this
//! module can make that promise false. A mistake in `search` can only make a signal wasteful.

pub(crate) mod band_grid;
pub(crate) mod denominator_floor;
pub(crate) mod differences;
pub(crate) mod goal;
pub(crate) mod information;
pub(crate) mod layout;
mod loop_basis;
pub(crate) mod loop_peaks;
pub(crate) mod memo;
pub(crate) mod pairs;
pub(crate) mod peak_driver;
pub(crate) mod peaks;
pub(crate) mod prover;
pub(crate) mod region;
mod root_cover;
pub(crate) mod setting;
pub(crate) mod under_feedback;
