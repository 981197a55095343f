//! General numerical tools that know nothing of plants or signals.

pub(crate) mod ball;
pub(crate) mod branch_and_bound;
pub(crate) mod chebyshev;
pub(crate) mod correlation;
pub(crate) mod dense;
pub(crate) mod double_double;
pub(crate) mod enclosing;
pub(crate) mod exponential;
pub(crate) mod hull;
pub(crate) mod interval;
pub(crate) mod lanczos;
pub(crate) mod lbfgs;
pub(crate) mod least_squares;
pub(crate) mod logarithm;
pub(crate) mod minors;
pub(crate) mod parallel;
pub(crate) mod polytope;
pub(crate) mod product;
pub(crate) mod random;
pub(crate) mod ranking;
pub(crate) mod root;
pub(crate) mod stein;
pub(crate) mod subdivision;
pub(crate) mod taylor;
pub(crate) mod vector;
