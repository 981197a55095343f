//! A chain of masses, springs and dampers with Coulomb friction.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tarex_core::{
    Error, Matrix, Model, Numbers, Plant, PlantDescription, Result, TimeDomain, capacity, positive,
};

use crate::check_lengths;

/// How the chain's equation becomes a step.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Discretisation {
    /// Integrate the continuous plant under a zero-order hold.
    #[default]
    Exact,
    /// One forward-Euler step, as in the paper.
    Euler,
}

/// Masses in a row, the first tied to a wall. The state is (p₁, ṗ₁, p₂, ṗ₂, …).
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct MassSpringDamper {
    /// The masses.
    pub masses: Vec<f64>,
    /// The stiffness between each mass and the one before it.
    pub springs: Numbers,
    /// The damping between each mass and the one before it.
    pub dampers: Numbers,
    /// ζ of the friction force −ζ·tanh(α·ṗ) on each mass.
    #[serde(default = "no_friction")]
    pub friction: Numbers,
    /// α of the friction force.
    #[serde(default = "unit_sharpness")]
    pub friction_sharpness: Numbers,
    /// The masses that the inputs push, counted from 1; the last mass if left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub driven: Option<Vec<usize>>,
    /// The outputs y = Cx, for an output-error model; every state if left out.
    #[serde(rename = "C", default, skip_serializing_if = "Option::is_none")]
    pub sensors: Option<Numbers>,
    /// How the equation becomes a step.
    #[serde(default)]
    pub discretisation: Discretisation,
}

fn no_friction() -> Numbers {
    Numbers::One(0.0)
}

fn unit_sharpness() -> Numbers {
    Numbers::One(1.0)
}

/// The value for one mass, of a setting that `describe` has checked.
fn at(values: &Numbers, mass: usize) -> f64 {
    match values {
        Numbers::One(value) => *value,
        Numbers::List(values) => values.get(mass).copied().unwrap_or(f64::NAN),
        _ => f64::NAN,
    }
}

impl MassSpringDamper {
    /// A frictionless chain, driven at its last mass.
    pub fn new(masses: Vec<f64>, springs: Vec<f64>, dampers: Vec<f64>) -> Self {
        Self {
            masses,
            springs: Numbers::List(springs),
            dampers: Numbers::List(dampers),
            friction: no_friction(),
            friction_sharpness: unit_sharpness(),
            driven: None,
            sensors: None,
            discretisation: Discretisation::Exact,
        }
    }

    /// Returns the number of inputs.
    fn check(&self) -> Result<usize> {
        let count =
            capacity::check("plant.masses", "masses", self.masses.len(), capacity::STATES / 2)?;
        self.masses.iter().try_for_each(|&mass| positive("plant.masses", mass).map(drop))?;
        for (key, values) in [
            ("plant.springs", &self.springs),
            ("plant.dampers", &self.dampers),
            ("plant.friction", &self.friction),
            ("plant.friction_sharpness", &self.friction_sharpness),
        ] {
            if values.each(key, count, "mass")?.iter().any(|&value| value < 0.0) {
                return Err(Error::invalid(key, "holds a negative number; use zero or more"));
            }
        }
        let Some(driven) = &self.driven else { return Ok(1) };
        capacity::check("plant.driven", "inputs", driven.len(), count)?;
        if driven
            .iter()
            .enumerate()
            .any(|(at, mass)| !(1..=count).contains(mass) || driven[..at].contains(mass))
        {
            return Err(Error::invalid(
                "plant.driven",
                format!("must list different masses, counted from 1 to {count}"),
            ));
        }
        Ok(driven.len())
    }

    /// The derivative or the Euler step, with the friction `friction_share` times as strong.
    fn equation(
        &self,
        state: &[f64],
        input: &[f64],
        sample_time: f64,
        friction_share: f64,
        out: &mut [f64],
    ) {
        let count = self.masses.len();
        let link = |i: usize| {
            let (position, velocity) =
                if i == 0 { (0.0, 0.0) } else { (state[2 * i - 2], state[2 * i - 1]) };
            at(&self.springs, i) * (state[2 * i] - position)
                + at(&self.dampers, i) * (state[2 * i + 1] - velocity)
        };
        for (i, mass) in self.masses.iter().enumerate() {
            let velocity = state[2 * i + 1];
            let friction = friction_share
                * at(&self.friction, i)
                * (at(&self.friction_sharpness, i) * velocity).tanh();
            let pull = if i + 1 < count { link(i + 1) } else { 0.0 };
            (out[2 * i], out[2 * i + 1]) = (velocity, (pull - link(i) - friction) / mass);
        }
        for (&number, force) in self.driven.as_deref().unwrap_or(&[count]).iter().zip(input) {
            out[2 * number - 1] += force / self.masses[number - 1];
        }
        if self.discretisation == Discretisation::Euler {
            out.iter_mut().zip(state).for_each(|(rate, now)| *rate = now + sample_time * *rate);
        }
    }
}

#[typetag::serde(name = "mass_spring_damper")]
impl Plant for MassSpringDamper {
    fn describe(&self, sample_time: f64) -> Result<PlantDescription> {
        let inputs = self.check()?;
        let states = 2 * self.masses.len();
        let mut parameters = Matrix::zeros(states, states + inputs);
        for (j, column) in parameters.as_mut_slice().chunks_mut(states).enumerate() {
            let unit: Vec<f64> = (0..states + inputs).map(|i| f64::from(i == j)).collect();
            self.equation(&unit[..states], &unit[states..], sample_time, 0.0, column);
        }
        let linear_part = Model::checked(
            "plant",
            &parameters.columns(0, states).into(),
            &parameters.columns(states, inputs).into(),
        )?;
        let (domain, duration) = match self.discretisation {
            Discretisation::Exact => (TimeDomain::Continuous, 1.0),
            Discretisation::Euler => (TimeDomain::Discrete, sample_time),
        };
        let push = |row: usize, mass: usize| {
            f64::from(row == 2 * mass + 1) * duration * at(&self.friction, mass) / self.masses[mass]
        };
        PlantDescription::new(domain, linear_part)
            .with_given_sensors(self.sensors.as_ref())?
            .with_bounded_forces(&Matrix::from_fn(states, states / 2, push), sample_time)
    }

    fn evaluate(
        &self,
        state: &[f64],
        input: &[f64],
        sample_time: f64,
        out: &mut [f64],
    ) -> Result<()> {
        let inputs = self.driven.as_ref().map_or(1, Vec::len);
        check_lengths([2 * self.masses.len(), inputs], state, input, out)?;
        let masses = 1..=self.masses.len();
        if masses.is_empty() || self.driven.iter().flatten().any(|mass| !masses.contains(mass)) {
            self.check()?;
        }
        self.equation(state, input, sample_time, 1.0, out);
        Ok(())
    }
}
