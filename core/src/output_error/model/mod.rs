//! What an output-error model is, and the ways to describe many of them at once.

pub(crate) mod basis;
pub(crate) mod continuous;
pub(crate) mod ellipsoid;
pub(crate) mod envelope;
pub(crate) mod equations;
pub(crate) mod error_filter;
pub(crate) mod feedback;
pub(crate) mod gain;
pub(crate) mod goal;
pub(crate) mod inverse;
pub(crate) mod log_polygon;
pub(crate) mod orders;
pub(crate) mod pid;
pub(crate) mod plants;
pub mod polynomial;
pub(crate) mod prior;
pub(crate) mod problem;
pub(crate) mod process;
pub(crate) mod process_regression;
pub(crate) mod records;
pub(crate) mod reflection;
pub(crate) mod regression;
pub(crate) mod section;
pub(crate) mod transfer;
