//! Set-membership identification, robust tuning and input design, on matrices.
//!
//! There are two model structures:
//!
//! - [`output_error`] has transfer functions, for noisy sensors. It fits a model with its
//!   guaranteed model set, proves a controller's margins over that set, and designs signals.
//! - The state model x⁺ = Ax + Bu + w is for a measured state. A [`Problem`] holds a prior, a goal
//!   and a bound on the disturbance's energy. A [`Designer`](design::Designer) turns it into a
//!   signal with a guarantee, and [`LeastSquares`](identify::LeastSquares) turns the recorded data
//!   into a [`ParameterSet`]. The example below designs such a signal.
//!
//! This crate reads no files and prints nothing. `docs/architecture.md` describes its layers.
//! Only the items that `docs/reference/library.md` shows are stable between releases.
//!
//! ```
//! # #[cfg(feature = "clarabel")] {
//! use tarex_core::nalgebra::{self, dmatrix};
//! use tarex_core::{Experiment, Model, ParameterSet, Problem, Weight, design::Designer};
//!
//! let prior = ParameterSet::ball(Model::new(&dmatrix![0.8], &dmatrix![0.5])?, 0.02)?;
//! let goal = Weight::from_radius(1e-3, 2)?;
//! let problem = Problem::new(prior, goal, 1e-4, Experiment::new(50, 0.1)?);
//! let design = Designer::default().plan(&problem)?;
//! assert_eq!(design.guarantee.kind, tarex_core::bounds::GuaranteeKind::Proved);
//! assert!(design.floor <= design.energy() && design.energy() < 1.2 * design.floor);
//! # }
//! # Ok::<(), tarex_core::Error>(())
//! ```

pub mod capacity;
pub mod control;
pub mod design;
mod error;
mod experiment;
pub mod input;
mod interface;
mod margins;
mod numerics;
pub mod output_error;
mod parameters;

pub mod progress;
pub mod sdp;
mod state;

pub use disturbance::{Budget, DisturbanceModel};
pub use error::{Endpoint, LimitKind, MessageContext, format};
pub use error::{
    Error, FailureMode, Infeasibility, PriorDefect, Regressor, Result, SpectralFailure, StepsTrial,
    ViolationCause, positive, shaped,
};
pub use experiment::disturbance;
pub use experiment::limits::{Limits, Output};
pub use experiment::numbers::Numbers;
pub use experiment::{Experiment, Objective};
pub use input::InputFamily;
pub use interface::{bounds, identify, physical, search};
pub use numerics::random::Random;
pub use numerics::root::{largest_feasible, try_bisect};
pub use numerics::vector::log_space;
pub use sdp::SdpBackend;
pub use state::design::DesignMethod;
pub use state::model::Model;
pub use state::model::parameter_set::ParameterSet;
pub use state::model::plant::{InputRange, Plant, PlantDescription, RunningPlant, TimeDomain};
pub use state::model::problem::{Problem, Setting};
pub use state::model::weight::Weight;
pub use state::model::whitening::Whitening;
pub use state::proof::estimator::GammaBoundEstimator;
pub use state::proof::horizon_gain::disturbance_gain;
pub use {nalgebra, typetag};

/// A real matrix. Signals and records have one column for each step.
pub type Matrix = nalgebra::DMatrix<f64>;
/// A complex number.
pub type Complex = num_complex::Complex64;
/// A complex matrix.
pub type ComplexMatrix = nalgebra::DMatrix<Complex>;
