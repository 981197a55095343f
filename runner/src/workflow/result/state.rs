//! The findings of a state model. Matrices are physical; radii, weights and energies are scaled.

use super::parameters::ParameterIntervals;
use schemars::JsonSchema;
use serde::Serialize;
use tarex_core::{Model, ParameterSet, Weight};

use super::rows::Rows;
use super::signal::Recording;
use crate::config::{Channel, Named};

/// The findings for x⁺ = Ax + Bu + w.
#[derive(Debug, Clone, Default, Serialize, JsonSchema)]
pub struct StateFindings {
    /// The identified model.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub estimate: Option<StateEstimate>,
    /// The truth behind a simulated experiment.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub simulation: Option<StateSimulation>,
    /// The same experiment with signals that use no model.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baselines: Option<Baselines>,
    /// The controller for the identified set.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub controller: Option<Controller>,
    /// The feedback during the experiment.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub feedback: Option<Feedback>,
    /// The prior that was used.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub prior: Option<StatePrior>,
    /// The goal that was used.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub goal: Option<StateGoal>,
    /// The disturbance bound that was used.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub disturbance: Option<StateBound>,
    /// The states.
    pub states: Vec<Channel>,
}

/// The matrices of a model.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[serde(rename_all = "UPPERCASE")]
pub struct StateModel {
    /// The state matrix.
    pub a: Rows,
    /// The input matrix.
    pub b: Rows,
}

impl From<Model> for StateModel {
    fn from(model: Model) -> Self {
        Self { a: Rows(model.a()), b: Rows(model.b()) }
    }
}

/// The set that holds the true plant before the experiment.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct StatePrior {
    /// Its centre, sampled.
    #[serde(flatten)]
    pub centre: StateModel,
    /// D₀.
    pub weight: Rows,
    /// The largest Frobenius norm of an error in it.
    pub radius: f64,
    /// The range [low, high] of each physical parameter. The other fields then describe an
    /// ellipsoid around the prior.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parameters: Option<Named<[f64; 2]>>,
    /// The same in scaled units, for the libraries.
    #[serde(skip)]
    pub set: ParameterSet,
}

/// The accuracy that is wanted.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct StateGoal {
    /// D.
    pub weight: Rows,
    /// The largest Frobenius norm of an error that it admits.
    pub radius: f64,
    #[serde(skip)]
    pub(crate) scaled: Weight,
}

/// The bound on the disturbance.
#[derive(Debug, Clone, Copy, Serialize, JsonSchema)]
pub struct StateBound {
    /// γ, the bound on Σ‖w_k‖².
    pub energy: f64,
    /// The bound on each ‖w_k‖, if there is one.
    pub per_step: Option<f64>,
}

/// The gain of u = Kx + v.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct Feedback {
    /// K.
    #[serde(rename = "K")]
    pub gain: Rows,
}

/// The least-squares model, and the set of models that the data leave.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct StateEstimate {
    /// The best fit.
    #[serde(flatten)]
    pub model: StateModel,
    /// The constant term, if one was fitted.
    pub offset: Option<Vec<f64>>,
    /// The set's weight. There is no set without a valid disturbance bound.
    pub weight: Option<Rows>,
    /// The largest Frobenius norm of an error in the set.
    pub radius: Option<f64>,
    /// The least energy bound that the data allow.
    pub residual_energy: f64,
    /// Whether the set meets the goal.
    pub goal_met: Option<bool>,
    /// The set's error over the goal's.
    pub goal_multiple: Option<f64>,
    /// The range of each entry over the set.
    pub intervals: Option<Intervals>,
    /// What the set says about the prior's physical parameters.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parameters: Option<ParameterIntervals>,
    /// The poles of the best fit, each as [re, im].
    pub poles: Option<Vec<[f64; 2]>>,
    /// The best fit in continuous time, unless a pole is zero or negative.
    pub continuous: Option<StateModel>,
    /// The residual's autocorrelation, for each state and the lags 1 to 20.
    pub autocorrelation: Rows,
    /// Half the range of each input.
    pub input_peak: Vec<f64>,
    /// The middle of that range.
    pub input_middle: Vec<f64>,
    /// Half the range of each state.
    pub state_peak: Vec<f64>,
    /// The steps that were fitted.
    pub transitions: usize,
    /// The seconds between steps.
    pub sample_time: Option<f64>,
    /// The share by which that is open, if only rounded or jittered stamps give it. The ranges in
    /// seconds or hertz allow for it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sample_time_uncertainty: Option<f64>,
    /// The set in scaled units, for the libraries.
    #[serde(skip)]
    pub set: Option<ParameterSet>,
    #[serde(skip)]
    pub(crate) scaled_model: Model,
    /// The largest ‖residual‖ in each of a few hundred stretches, with the stretch's first step.
    #[serde(skip)]
    pub(crate) residual_sizes: Vec<(f64, f64)>,
}

/// Ranges [low, high] that hold all at once.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct Intervals {
    /// For each entry of A.
    #[serde(rename = "A")]
    pub a: Vec<Vec<[f64; 2]>>,
    /// For each entry of B.
    #[serde(rename = "B")]
    pub b: Vec<Vec<[f64; 2]>>,
    /// For each entry of the offset.
    pub offset: Option<Vec<[f64; 2]>>,
}

/// What only a simulation can tell.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct StateSimulation {
    /// Σ‖w_k‖², the plant's nonlinearity included.
    pub disturbance_energy: f64,
    /// Whether that kept the bound, on which every statement rests.
    pub bound_kept: Option<bool>,
    /// The Frobenius norm of the estimate's error.
    pub true_error: f64,
    /// Whether the prior holds the true plant.
    pub true_in_prior: Option<bool>,
    /// Whether the identified set holds it.
    pub true_in_set: Option<bool>,
    /// The true plant.
    #[serde(flatten)]
    pub truth: StateModel,
    #[serde(skip)]
    pub(crate) scaled_truth: Model,
}

/// Two signals of the design's energy that use no model.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct Baselines {
    /// A multisine of equal amplitudes.
    pub naive: Baseline,
    /// Random signs.
    pub binary: Baseline,
}

/// The experiment with another signal.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct Baseline {
    /// Its largest absolute value.
    pub peak: f64,
    /// The radius of the set that its data leave.
    pub radius: Option<f64>,
    /// The Frobenius norm of its estimate's error.
    pub true_error: Option<f64>,
    /// Whether its set meets the goal.
    pub goal_met: Option<bool>,
    /// The energy at which it would be guaranteed.
    pub required_energy: Option<f64>,
}

/// A robust H₂ state feedback u = Kx.
#[derive(Debug, Clone, Default, Serialize, JsonSchema)]
pub struct Controller {
    /// K; `None` if no gain stabilises the whole identified set.
    #[serde(rename = "K")]
    pub gain: Option<Rows>,
    /// No plant of the set has a higher cost.
    pub guaranteed_cost: Option<f64>,
    /// The cost that the prior alone could guarantee.
    pub prior_cost: Option<f64>,
    /// The cost on the true linear plant.
    pub true_cost: Option<f64>,
    /// The least cost on that plant.
    pub optimal_cost: Option<f64>,
    /// The loop on the full, nonlinear plant.
    pub closed_loop: Option<ClosedLoop>,
}

/// A simulation under the controller.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct ClosedLoop {
    /// ‖x‖ at its start.
    pub initial_norm: f64,
    /// ‖x‖ at its end.
    pub final_norm: f64,
    /// The states and inputs.
    #[serde(skip)]
    pub recording: Recording,
}
