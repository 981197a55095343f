//! The true plant, which only simulations see.

use std::fmt::Debug;

use crate::numerics::dense::{is_finite, outer, top_eigenvalue};
use crate::numerics::exponential::exponential;
use crate::{Error, Matrix, Model, Numbers, Result};

/// Whether a plant's equation gives the next state or the state's derivative.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TimeDomain {
    /// x⁺ = f(x, u).
    Discrete,
    /// ẋ = f(x, u), integrated under a zero-order hold.
    Continuous,
}

/// A linear part and the full, possibly nonlinear, equation.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PlantDescription {
    /// The domain of the linear part and of [`Plant::evaluate`].
    pub domain: TimeDomain,
    /// The linear part. Sampled exactly, it is the true (A, B); all else counts as disturbance.
    pub linear_part: Model,
    /// A bound on ‖w_k‖, the effect of the nonlinearity over one step, if there is one.
    pub step_bound: Option<f64>,
    /// Whether the linear part is all there is, so that nothing needs integrating.
    pub is_linear: bool,
    /// C of y = Cx, if the plant has outputs other than its states.
    pub sensors: Option<Matrix>,
    /// The samples by which the outputs lag.
    pub output_delay: usize,
    /// The plant's own variables, by name, where it rests. Its states, inputs and outputs are
    /// deviations from there. Empty for a plant that is written in deviations.
    pub rest_point: Vec<(String, f64)>,
    /// One for each input, or none if the plant declares no ranges.
    pub input_ranges: Vec<InputRange>,
    /// The share of a step's change by which a linear part that was fitted to a test missed it.
    pub misfit: f64,
}

/// The values that a plant declares one of its inputs to take.
#[derive(Debug, Clone, PartialEq)]
pub struct InputRange {
    /// The plant's name for the input.
    pub name: String,
    /// Its value at rest.
    pub rest: f64,
    /// Its least and its greatest value. An open end is the most that an `f64` holds.
    pub ends: [f64; 2],
}

impl InputRange {
    /// All in the plant's own values, not in deviations.
    pub fn new(name: &str, rest: f64, ends: [f64; 2]) -> Self {
        Self { name: name.into(), rest, ends }
    }
}

impl PlantDescription {
    /// A plant whose nonlinearity has no known bound.
    pub fn new(domain: TimeDomain, linear_part: Model) -> Self {
        Self {
            domain,
            linear_part,
            step_bound: None,
            is_linear: false,
            sensors: None,
            output_delay: 0,
            rest_point: Vec::new(),
            input_ranges: Vec::new(),
            misfit: 0.0,
        }
    }

    /// A plant that is exactly `model`.
    pub fn linear(domain: TimeDomain, model: Model) -> Self {
        Self { is_linear: true, ..Self::new(domain, model).with_step_bound(0.0) }
    }

    /// States that the outputs are `sensors`·x.
    pub fn with_sensors(self, sensors: Matrix) -> Result<Self> {
        let states = self.linear_part.states();
        if sensors.ncols() != states || sensors.is_empty() || !is_finite(&sensors) {
            let message = format!("must have a row of {states} finite numbers for each output");
            return Err(Error::invalid("plant.C", message));
        }
        Ok(Self { sensors: Some(sensors), ..self })
    }

    /// The same for a `C` that a config may give; a flat list is the row of a single output.
    pub fn with_given_sensors(self, given: Option<&Numbers>) -> Result<Self> {
        match given {
            Some(given) => self.with_sensors(given.input_matrix("plant.C", 1)?),
            None => Ok(self),
        }
    }

    /// States that ‖w_k‖ ≤ `bound` at every step.
    pub fn with_step_bound(self, bound: f64) -> Self {
        Self { step_bound: Some(bound), ..self }
    }

    /// States that the nonlinearity is `forces`·s(t) with every |s_i| ≤ 1, and derives the bound
    /// for one step from that.
    pub fn with_bounded_forces(self, forces: &Matrix, sample_time: f64) -> Result<Self> {
        if forces.nrows() != self.linear_part.states() {
            return Err(Error::invalid("plant", "its bounded forces need one row for each state"));
        }
        let pushes = (0..forces.ncols()).map(|i| Matrix::from(forces.columns(i, 1)));
        let pushes = pushes.filter(|push| push.norm() > 0.0).map(|push| outer(&push, &push));
        let reaches: Vec<Matrix> = match self.domain {
            TimeDomain::Discrete => pushes.collect(),
            TimeDomain::Continuous => {
                let a = self.linear_part.a();
                pushes
                    .map(|push| Ok(gramian(&a, &push, sample_time)? * sample_time))
                    .collect::<Result<_>>()?
            }
        };
        // By Cauchy–Schwarz, ‖w‖² ≤ (Σ p_i)·λ_max(Σ G_i/p_i) for the Gramians G_i and any p_i > 0.
        // These three choices are exact for equal, for parallel and for orthogonal forces.
        let squared = [0.0, 0.5, 1.0].map(|power| {
            let share = |reach: &Matrix| reach.trace().powf(power);
            let sum =
                reaches.iter().map(|reach| reach / share(reach)).reduce(|sum, term| sum + term);
            sum.map_or(0.0, |sum| top_eigenvalue(&sum) * reaches.iter().map(share).sum::<f64>())
        });
        Ok(self.with_step_bound(squared.into_iter().fold(f64::INFINITY, f64::min).sqrt()))
    }
}

/// The most doublings of a Gramian's interval. A plant that needs more is lost in rounding.
const MOST_DOUBLINGS: f64 = 60.0;

/// ∫ e^{As}·`push`·e^{Aᵀs} ds over `time`: Van Loan's formula on a short interval, where it
/// cannot overflow, then doubled.
fn gramian(a: &Matrix, push: &Matrix, time: f64) -> Result<Matrix> {
    let overflow = || Error::overflow("the bound on the plant's nonlinearity");
    let states = a.nrows();
    let size = push.norm();
    let doublings = (a.norm() * time).log2().ceil().max(0.0);
    if doublings > MOST_DOUBLINGS || !size.is_normal() {
        return Err(overflow());
    }
    let short = time / doublings.exp2();
    let mut block = Matrix::zeros(2 * states, 2 * states);
    block.view_mut((0, 0), (states, states)).copy_from(&(a * -short));
    block.view_mut((0, states), (states, states)).copy_from(&(push / size));
    block.view_mut((states, states), (states, states)).copy_from(&(a.transpose() * short));
    let exponential = exponential(&block).ok_or_else(overflow)?;
    let mut advance = exponential.view((states, states), (states, states)).transpose();
    let mut sum = &advance * exponential.view((0, states), (states, states)) * (short * size);
    for _ in 0..doublings as usize {
        sum += &advance * &sum * advance.transpose();
        advance = &advance * &advance;
    }
    Some(sum).filter(is_finite).ok_or_else(overflow)
}

/// A machine to rehearse on, chosen in YAML by `plant.type`.
#[typetag::serde(tag = "type")]
pub trait Plant: Debug + Send + Sync {
    /// Checks the plant's parameters and gives its linear part.
    fn describe(&self, sample_time: f64) -> Result<PlantDescription>;

    /// Writes f(x, u) to `out`: the next state or the derivative. The origin should be at rest.
    fn evaluate(
        &self,
        state: &[f64],
        input: &[f64],
        sample_time: f64,
        out: &mut [f64],
    ) -> Result<()>;

    /// The outputs, where they are not exactly [`sensors`](PlantDescription::sensors) times the
    /// state, as with a sensor that saturates. They should be zero at rest.
    fn measure(&self, _state: &[f64], _input: &[f64]) -> Result<Option<Vec<f64>>> {
        Ok(None)
    }

    /// Starts a plant that owns its state, at rest. Simulations then step it, and never call
    /// [`evaluate`](Self::evaluate).
    fn start(&self, _sample_time: f64) -> Result<Option<Box<dyn RunningPlant + '_>>> {
        Ok(None)
    }
}

/// One simulation of a plant that owns its state. All values are deviations from rest.
pub trait RunningPlant {
    /// Holds `input` for one sample, and writes the state after it to `next`.
    fn step(&mut self, input: &[f64], next: &mut [f64]) -> Result<()>;

    /// Moves the plant to `state`, and says whether that is possible. Where it is not, the plant
    /// runs undisturbed, and the linear part's response to the disturbance is added.
    fn set_state(&mut self, _state: &[f64]) -> Result<bool> {
        Ok(false)
    }

    /// The outputs after the last step, where they are not exactly
    /// [`sensors`](PlantDescription::sensors) times the state.
    fn outputs(&self) -> Option<&[f64]> {
        None
    }
}
