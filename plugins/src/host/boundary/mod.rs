//! Every call into a plugin. A library that the config names is trusted to keep the header's
//! contract; the numbers that it returns are not trusted.

#![allow(unsafe_code)]

mod library;
mod load;
mod object;

pub(super) use library::Library;
pub use library::Offer;
pub(crate) use library::read_c_string;
pub(crate) use load::load;
pub(super) use object::Object;

use crate::abi;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum ExportKind {
    Plant,
    Estimator,
}

impl ExportKind {
    pub fn section(self) -> &'static str {
        if self == Self::Plant { "plant" } else { "bounds" }
    }
}

/// The functions of one export, copied out of its table.
#[derive(Debug, Clone, Copy)]
enum Functions {
    Plant(abi::Describe, abi::Evaluate),
    Estimator(Option<abi::TransferBounds>, Option<abi::RequiredGain>),
}

impl Functions {
    fn kind(self) -> ExportKind {
        match self {
            Self::Plant(..) => ExportKind::Plant,
            Self::Estimator(..) => ExportKind::Estimator,
        }
    }
}
