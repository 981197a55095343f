//! The commands for a state model, x⁺ = Ax + Bu + w.

mod baselines;
mod bode;
mod commands;
mod control;
mod estimate;
mod free_run;
mod logs;
mod parameters;
mod plan;
mod round;
mod simulation;

pub(super) use commands::{certify, design, identify, run};
