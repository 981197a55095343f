//! What is shown of an output-error model.

mod closed_loop;
mod controller;
mod facts;
mod formula;
mod model;
mod nuisance;
mod parts;
mod phrases;

pub(super) use facts::facts;
pub(super) use parts::parts;
