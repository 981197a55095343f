//! Output-error models: y = (b/a)·u + offset + a free response + e, with a bound on the rms of e.
//!
//! Everything here is for one output and any number of inputs, in the data's own units. A [`Fit`]
//! or an [`OrderChoice`] finds the best model, a [`ModelSet`] encloses all that meet the bound, and
//! [`Bands`] turns that into ranges of gain, phase and time constants.
//!
//! ```
//! use tarex_core::output_error::*;
//! use tarex_core::{Matrix, progress::Monitor};
//!
//! let plant = TransferModel::new(&[1.0, -0.9], &[vec![0.2]], &[1])?;
//! let input = Matrix::from_fn(1, 300, |_, k| if k / 30 % 2 == 0 { 1.0 } else { -1.0 });
//! let output = plant.simulate(&input)?.iter().map(|y| (y * 10.0).round() / 10.0).collect();
//! let records = Records::new(vec![Record::new(input, output)?], true)?;
//!
//! let fit = Fit::new(&records, plant.orders(), &Monitor::default())?;
//! let set = ModelSet::new(&records, &fit, 0.05, &SetOptions::default())?;
//! assert_eq!(set.coverage, Coverage::Proved);
//! let gain = Bands::new(&set.fit.model, &set.ellipsoid, 0.1)?.steady_gain(0)?;
//! assert!(gain.contains(2.0) && gain.high - gain.low < 0.4);
//! # Ok::<(), tarex_core::Error>(())
//! ```

pub(crate) mod design;
mod identify;
pub(crate) mod model;
pub(crate) mod proof;
mod search;
#[cfg(test)]
pub(crate) mod tests;

pub use crate::design::proof::response::{ResponseBound, ResponseCurve};
pub use crate::error::output_error::{Component, ModelError, Quantity};
pub use identify::Fit;
pub use identify::comparison::{Comparison, Correlation, Simulated};
pub use identify::equations::IdentifiedEquations;
pub use identify::evidence::resonance::Resonance;
pub use identify::evidence::{Spectrum, SpectrumLine, Symptom, is_only_noise, least_rms_within};
pub use identify::identification::{
    Identification, IdentifiedSet, IdentifyOptions, ModelForm, identify,
};
pub use identify::order_search::{Candidate, OrderChoice};
pub use identify::output_model::{FailedValidation, Outlier, OutputModel};
pub use identify::parameters::{ParameterFit, ParameterSets};
pub use identify::preprocessing::{ExcludedRows, choose_decimation};
pub use identify::set::{Finding, ModelSet};
pub use model::continuous::ContinuousModel;
pub use model::controller::Controller;
pub use model::ellipsoid::Ellipsoid;
pub use model::envelope::ResponseEnvelope;
pub use model::equations::Equations;
pub use model::error_filter::ErrorFilter;
pub use model::feedback::Feedback;
pub use model::goal::{Goal, band_frequencies};
pub use model::inverse::Inverse;
pub use model::nuisance::Nuisance;
pub use model::orders::{KnownOrders, Orders};
pub use model::plants::Plants;
pub use model::polynomial;
pub use model::prior::Prior;
pub use model::problem::{Problem, Sensor};
pub use model::process::ProcessClass;
pub use model::record::Record;
pub use model::records::Records;
pub(crate) use model::reflection::DenominatorBox;
pub use model::transfer::TransferModel;
pub use proof::bands::{Bands, BodePoint, Mode, Range, Ranged};
pub use proof::closed_loop::Margins;
pub use proof::drift::Drift;
pub use proof::output_prior::{LogSet, OutputPrior};
pub use proof::posterior::{ErrorMetric, Posterior};
pub use proof::set::{Coverage, SetOptions};
