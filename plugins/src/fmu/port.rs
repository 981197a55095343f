//! A list of real variables that are read or written together.

use tarex_core::Result;

use super::boundary::Instance;
use super::description::Variable;
use super::names::Found;
use super::vector::Vector;

/// Single values, each a scalar variable or an element of an array. Arrays cross the interface
/// whole, so the port also has a *buffer*: all values of all its variables, one after another.
#[derive(Debug, Clone, Default)]
pub(super) struct Port {
    /// Each variable, with its part of the buffer.
    variables: Vec<(&'static Variable, std::ops::Range<usize>)>,
    pub signals: Vec<Signal>,
}

#[derive(Debug, Clone)]
pub(super) struct Signal {
    pub name: String,
    pub variable: &'static Variable,
    element: usize,
    /// Its place in the buffer.
    pub place: usize,
}

impl Signal {
    pub fn is_same_as(&self, other: &Self) -> bool {
        self.variable.is_same_as(other.variable) && self.element == other.element
    }
}

impl Port {
    /// A whole array gives a signal for each element.
    pub fn new(all: &[Found]) -> Self {
        let mut port = Self::default();
        for found in all.iter().filter(|found| found.length() > 0) {
            let known = port.variables.iter().find(|it| it.0.is_same_as(found.variable));
            let start = known.map(|it| it.1.start).unwrap_or_else(|| {
                let start = port.buffer_length();
                port.variables.push((found.variable, start..start + found.length()));
                start
            });
            let elements = found.element.map_or(0..found.length(), |it| it..it + 1);
            port.signals.extend(elements.map(|element| Signal {
                name: found.name_of(element),
                variable: found.variable,
                element,
                place: start + element,
            }));
        }
        port
    }

    pub fn len(&self) -> usize {
        self.signals.len()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.signals.iter().map(|signal| signal.name.as_str())
    }

    pub fn references(&self) -> impl Iterator<Item = u32> {
        self.variables.iter().map(|it| it.0.reference)
    }

    pub fn buffer_length(&self) -> usize {
        self.variables.last().map_or(0, |it| it.1.end)
    }

    pub fn read_buffer(&self, instance: &Instance) -> Result<Vec<f64>> {
        let mut buffer = vec![f64::NAN; self.buffer_length()];
        for (variable, range) in &self.variables {
            instance.get(variable, &mut buffer[range.clone()])?;
        }
        Ok(buffer)
    }

    /// The signals' values in a `buffer`.
    pub fn pick(&self, buffer: &[f64]) -> Vector {
        Vector::from_iterator(self.len(), self.signals.iter().map(|signal| buffer[signal.place]))
    }

    pub fn read(&self, instance: &Instance) -> Result<Vector> {
        Ok(self.pick(&self.read_buffer(instance)?))
    }

    /// Sets the signals to `values`, and the other elements of their arrays as in `buffer`.
    pub fn write(&self, instance: &Instance, buffer: &mut [f64], values: &[f64]) -> Result<()> {
        self.signals.iter().zip(values).for_each(|(signal, value)| buffer[signal.place] = *value);
        let mut variables = self.variables.iter();
        variables.try_for_each(|(variable, range)| instance.set(variable, &buffer[range.clone()]))
    }
}
