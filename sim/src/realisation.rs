//! An experiment under a disturbance that fills what the nonlinearity leaves of the budget.

use std::f64::consts::TAU;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tarex_core::progress::Monitor;
use tarex_core::search::harmful_disturbance;
use tarex_core::{Budget, Matrix, Random, Weight, largest_feasible};

use crate::{Record, Result, Rig};

/// The share of the allowed amplitude that is aimed at, so that rounding never breaks the bound.
pub(crate) const FULL: f64 = 1.0 - 1e-6;
/// The share of that amplitude which may stay unused. Each refinement costs a simulation.
const FILL_TOLERANCE: f64 = 1e-3;

/// The shape of the injected disturbance.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Realisation {
    /// Nothing but the plant's own nonlinearity.
    None,
    /// Independent normal samples.
    #[default]
    Random,
    /// One sinusoid of random frequency, direction and phases.
    Sinusoidal,
    /// The disturbance that a search finds to do the most harm.
    Adversarial,
    /// The same as `random`.
    Noise,
    /// For outputs only: rounding to a sensor's steps.
    Quantisation,
    /// For outputs only: a random walk.
    Drift,
}

/// The conditions of a simulated experiment, which starts at rest.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Rehearsal {
    /// What the nonlinearity and the injected disturbance may use together.
    pub budget: Budget,
    /// The injected disturbance's shape.
    pub realisation: Realisation,
    /// K in u = Kx + v.
    pub feedback: Option<Matrix>,
    /// How an adversary measures errors; every entry alike if there is none.
    pub goal: Option<Weight>,
    /// Seeds the disturbance.
    pub seed: u64,
    /// May cancel the simulation.
    pub monitor: Monitor,
}

impl Rehearsal {
    /// An open-loop experiment.
    pub fn new(budget: Budget, realisation: Realisation, seed: u64) -> Self {
        Self { budget, realisation, feedback: None, goal: None, seed, monitor: Monitor::default() }
    }

    /// Plays `signal` on `rig`. If the nonlinearity alone breaks the budget, nothing is injected.
    pub fn play(&self, rig: &Rig, signal: &Matrix) -> Result<Record> {
        let rest = vec![0.0; rig.truth().states()];
        let undisturbed =
            rig.play(&rest, self.feedback.as_ref(), None, signal, None, &self.monitor)?;
        let used = self.budget.usage(&undisturbed.disturbance);
        if self.realisation == Realisation::None || used >= FULL {
            return Ok(undisturbed);
        }
        let shape = self.shape(rig, signal)?;
        let disturbed = |share: f64| {
            let injected = &shape * share;
            rig.play(&rest, self.feedback.as_ref(), None, signal, Some(&injected), &self.monitor)
        };
        let excess = |share: f64| {
            disturbed(share).map(|record| self.budget.usage(&record.disturbance) - FULL)
        };
        let most = FULL * FULL;
        disturbed(largest_feasible(
            excess,
            (0.0, used - FULL),
            (most, excess(most)?),
            FILL_TOLERANCE,
        )?)
    }

    /// The injected disturbance at the full budget.
    fn shape(&self, rig: &Rig, signal: &Matrix) -> Result<Matrix> {
        let truth = rig.truth();
        let steps = signal.ncols();
        let mut random = Random::new(self.seed, "disturbance");
        let shape = match self.realisation {
            Realisation::None | Realisation::Random | Realisation::Noise => {
                random.normal(truth.states(), steps)
            }
            Realisation::Quantisation | Realisation::Drift => {
                let message = "is an error of measured outputs, which a state model does not have";
                return Err(tarex_core::Error::invalid("simulation.disturbance", message).into());
            }
            Realisation::Sinusoidal => {
                let turn = TAU * 0.5 * random.uniform();
                let parts = random.normal(truth.states(), 2);
                parts
                    * Matrix::from_fn(2, steps, |part, k| {
                        (turn * k as f64 + 0.25 * TAU * part as f64).cos()
                    })
            }
            Realisation::Adversarial => {
                let gain = self
                    .feedback
                    .clone()
                    .unwrap_or_else(|| Matrix::zeros(truth.inputs(), truth.states()));
                let goal = self
                    .goal
                    .clone()
                    .map_or_else(|| Weight::from_radius(1.0, truth.regressors()), Ok)?;
                harmful_disturbance(
                    &truth.under_feedback(&gain),
                    signal,
                    &goal.under_feedback(&gain)?,
                    &self.budget,
                    &self.monitor,
                )?
            }
        };
        let usage = self.budget.usage(&shape);
        Ok(if usage > 0.0 { shape / usage } else { shape })
    }
}
