//! The variables and the interface that a config selects in an FMU.

use super::assignment::Assignment;
use super::description::{Capabilities, Interface};
use super::package::Package;
use super::port::{Port, Signal};
use super::vector::Vector;

#[derive(Debug)]
pub(super) struct Setup {
    pub package: &'static Package,
    pub interface: Interface,
    pub capabilities: &'static Capabilities,
    pub tolerance: f64,
    pub assignments: Vec<Assignment>,
    pub inputs: Port,
    /// The states that the linear part is found in: the declared ones where they can be used.
    pub states: Port,
    /// The derivatives of `states`, if those are the declared ones.
    pub derivatives: Option<Port>,
    /// The chosen states, then the outputs.
    pub observed: Port,
    /// The number of chosen states.
    pub chosen: usize,
    /// The nominal value of each continuous state that the FMU declares.
    pub nominals: Vector,
}

impl Setup {
    /// What a reading of the FMU holds: the states, then the observed variables.
    pub fn signals(&self) -> impl Iterator<Item = &Signal> {
        self.states.signals.iter().chain(&self.observed.signals)
    }

    pub fn outputs(&self) -> usize {
        self.observed.len() - self.chosen
    }

    /// Whether the states can be set at any time.
    pub fn is_movable(&self) -> bool {
        self.interface == Interface::ModelExchange && self.derivatives.is_some()
    }

    pub fn takes_any_step(&self) -> bool {
        self.interface == Interface::ModelExchange || self.capabilities.variable_step
    }

    /// The size of each value of a `reading`, or of its first values, against which changes count.
    pub fn scales(&self, reading: &Vector) -> Vector {
        sizes(self.signals(), reading)
    }
}

/// The larger of each value and its variable's nominal value.
pub(super) fn sizes<'a>(signals: impl Iterator<Item = &'a Signal>, values: &Vector) -> Vector {
    let sizes = signals.zip(values).map(|(signal, value)| value.abs().max(signal.variable.nominal));
    Vector::from_iterator(values.len(), sizes)
}
