//! The commands for an output-error model, y = (b/a)·u + offset + a free response + e.

mod assumptions;
mod bode;
mod commands;
mod controller;
mod estimate;
mod figures;
mod fit;
mod logs;
mod loop_trial;
mod objections;
mod paths;
mod pilot;
mod plan;
mod records;
mod report;
mod resonances;
mod round;
mod simulation;

pub(super) use commands::{certify, design, identify, run, tune};
