//! Tests of the whole route, on synthetic rigs and against an adversary that only simulates.

mod adversary;
mod alternatives;
mod bands;
pub(crate) mod design;
mod feedback;
mod fits;
mod nuisances;
mod parameter_designs;
mod parameters;
mod process;
mod rigs;
mod sets;
