mod adversary;
mod band;
mod claims;
mod designs;
mod refusals;
pub(crate) mod rigs;
