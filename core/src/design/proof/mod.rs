//! The verdict on a signal, from a model structure's certified evaluator. It imports no search.

pub(crate) mod claim;
pub(crate) mod evaluator;
pub(crate) mod limits;
pub(crate) mod response;
pub(crate) mod verdict;
