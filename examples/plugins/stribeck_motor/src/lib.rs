//! Two plants in one library: a DC motor with Stribeck friction, and a motor with cogging.

use serde::{Deserialize, Serialize};
use tarex_core::nalgebra::{self, dmatrix};
use tarex_core::{Model, Plant, PlantDescription, Result, TimeDomain, positive, typetag};

/// A continuous plant. The state is (speed, current), and the input is the voltage.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StribeckMotor {
    inertia: f64,
    viscous_friction: f64,
    torque_constant: f64,
    resistance: f64,
    inductance: f64,
    /// The friction torque at speed.
    coulomb_torque: f64,
    /// The friction torque on breaking away.
    static_torque: f64,
    /// The speed over which the one gives way to the other.
    stribeck_speed: f64,
}

#[typetag::serde]
impl Plant for StribeckMotor {
    fn describe(&self, sample_time: f64) -> Result<PlantDescription> {
        let inertia = positive("inertia", self.inertia)?;
        let inductance = positive("inductance", self.inductance)?;
        positive("stribeck_speed", self.stribeck_speed)?;
        let a = dmatrix![
            -self.viscous_friction / inertia, self.torque_constant / inertia;
            -self.torque_constant / inductance, -self.resistance / inductance
        ];
        let largest_torque = self.static_torque.abs().max(self.coulomb_torque.abs());
        PlantDescription::new(
            TimeDomain::Continuous,
            Model::new(&a, &dmatrix![0.0; 1.0 / inductance])?,
        )
        .with_bounded_forces(&dmatrix![largest_torque / inertia; 0.0], sample_time)
    }

    fn evaluate(&self, state: &[f64], input: &[f64], _: f64, rate: &mut [f64]) -> Result<()> {
        let speed = state[0];
        let current = state[1];
        let relative = speed / self.stribeck_speed;
        let level = self.coulomb_torque
            + (self.static_torque - self.coulomb_torque) * (-relative * relative).exp();
        let friction = self.viscous_friction * speed + level * (10.0 * relative).tanh();
        rate[0] = (self.torque_constant * current - friction) / self.inertia;
        rate[1] =
            (input[0] - self.resistance * current - self.torque_constant * speed) / self.inductance;
        Ok(())
    }
}

/// A discrete plant. The state is (angle, speed), and the input is the torque for unit inertia.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct CoggingMotor {
    damping: f64,
    cogging_torque: f64,
    slots: u32,
}

#[typetag::serde]
impl Plant for CoggingMotor {
    fn describe(&self, step: f64) -> Result<PlantDescription> {
        let linear_part =
            Model::new(&dmatrix![1.0, step; 0.0, 1.0 - step * self.damping], &dmatrix![0.0; step])?;
        Ok(PlantDescription::new(TimeDomain::Discrete, linear_part)
            .with_step_bound(step * self.cogging_torque.abs()))
    }

    fn evaluate(&self, state: &[f64], input: &[f64], step: f64, next: &mut [f64]) -> Result<()> {
        let cogging = self.cogging_torque * (f64::from(self.slots) * state[0]).sin();
        next[0] = state[0] + step * state[1];
        next[1] = state[1] + step * (input[0] - self.damping * state[1] - cogging);
        Ok(())
    }
}

tarex_plugins::export!(plants: [
    ("stribeck_motor", StribeckMotor, "DC motor with Stribeck friction, continuous"),
    ("cogging_motor", CoggingMotor, "Positioning motor with cogging torque, discrete"),
]);
