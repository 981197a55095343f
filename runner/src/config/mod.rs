//! What the user asks for: from YAML to checked objects.
//!
//! A [`Config`] is the document as it was written, with its overrides. A command turns it into
//! typed sections and then, once and before any work, into a job of checked objects.

mod capacity;
mod channels;
mod choices;
mod controller;
mod data;
mod document;
mod entries;
mod error;
mod grid;
mod limits;
mod overrides;
mod pilot;
mod pilot_defaults;
mod references;
pub(crate) mod resolve;
mod saved;
mod schema;
mod sections;
mod strict;
mod transfer;
mod yaml;

pub use channels::Channel;
pub(crate) use data::DataSection;
pub use document::Config;
pub use entries::Named;
pub use error::{Error, Setting};
pub use resolve::{Circumstances, Doubt};
pub use schema::schema;
pub use sections::{Entry, FORMAT_VERSION, SweepCommand};
pub use tarex_core::control::PidKind;
pub use tarex_logs::Reference;
pub use transfer::{Evidence, ProcessEvidence, Transfer};

pub(crate) use channels::{Channels, list_column_names, physical};
pub(crate) use document::Loaded;
pub(crate) use error::closest;
pub(crate) use grid::{Grid, METRICS};
pub(crate) use limits::Amplitude;
pub(crate) use pilot::Pilot;
pub(crate) use references::{ForeignCode, compute_fingerprint, compute_sha256};
pub(crate) use sections::PlotSection;
