//! What is shown of a state model.

mod facts;
mod parts;
mod sets;
mod tables;

pub(super) use facts::facts;
pub(super) use parts::parts;
