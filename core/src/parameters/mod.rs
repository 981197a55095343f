//! Named parameters in a box, and expressions in them with their Taylor models. They know no model.

pub(crate) mod black_box;
pub(crate) mod box_fit;
mod cell;
pub(crate) mod confounding;
pub(crate) mod entries;
mod estimate;
pub(crate) mod expression;
pub(crate) mod goal;
pub(crate) mod pairs;
mod parameter;
pub(crate) mod points;
pub(crate) mod rivals;

pub(crate) use cell::Cell;
pub use entries::Entry;
pub use estimate::{IntervalKind, ParameterEstimate, ParameterInterval};
pub use parameter::Parameter;
pub(crate) use parameter::{point_of, values_at};
