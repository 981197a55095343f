//! A box of physical parameters, with a model for each of its points.

pub(crate) mod enclosing;
mod enclosure;
mod formulas;
mod member;
pub(crate) mod members;
mod prior;

pub(crate) use enclosure::Enclosure;
pub(crate) use member::Member;
pub use prior::PhysicalPrior;
