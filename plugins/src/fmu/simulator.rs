//! One initialised instance of either interface, in the FMU's own values.

use tarex_core::{Error, Matrix, Result};

use super::boundary::Instance;
use super::description::{Interface, Variable};
use super::error::without_key;
use super::port::Port;
use super::setup::Setup;
use super::solver::Solver;
use super::vector::{Vector, is_finite, stack_vectors};

pub(super) struct Simulator<'a> {
    pub setup: &'a Setup,
    instance: Instance,
    /// For model exchange.
    solver: Option<Solver>,
    /// The inputs' start values, which are their values at rest.
    pub operating_inputs: Vector,
    input_buffer: Vec<f64>,
    /// For a co-simulation: where it started, and each step with its inputs, length and parts.
    origin: Option<(Vector, Vector)>,
    history: Vec<(Vector, f64, usize)>,
}

/// The most parts into which a step of a co-simulation is cut, if the FMU discards it.
const MOST_PARTS: usize = 1024;

/// A state, and deviations of the inputs, that replace the start values.
type Point<'a> = Option<(&'a Vector, &'a Vector)>;

fn initialised(setup: &Setup, mut instance: Instance, point: Point) -> Result<Instance> {
    let assign = |instance: &Instance, suits: fn(&Variable) -> bool| {
        let mut suited = setup.assignments.iter().filter(|it| suits(it.variable));
        suited.try_for_each(|assignment| assignment.apply(instance))
    };
    if setup.assignments.iter().any(|it| it.variable.is_structural()) {
        instance.configure(|| assign(&instance, Variable::is_structural))?;
    }
    assign(&instance, |it| !it.is_structural() && !it.is_input())?;
    if let Some((state, _)) = point {
        let mut buffer = vec![0.0; setup.states.buffer_length()];
        setup.states.write(&instance, &mut buffer, state.as_slice())?;
    }
    instance.initialise(setup.tolerance, setup.package.description.start_time, |instance| {
        assign(instance, Variable::is_input)?;
        let Some((_, deviations)) = point else { return Ok(()) };
        let mut buffer = setup.inputs.read_buffer(instance)?;
        let inputs = setup.inputs.pick(&buffer) + deviations;
        setup.inputs.write(instance, &mut buffer, inputs.as_slice())
    })?;
    Ok(instance)
}

impl<'a> Simulator<'a> {
    pub fn start(setup: &'a Setup) -> Result<Self> {
        Self::new(setup, None)
    }

    /// Starts at `state`, with the operating inputs moved by `deviations`.
    pub fn start_with(setup: &'a Setup, state: &Vector, deviations: &Vector) -> Result<Self> {
        let fmu = Self::new(setup, Some((state, deviations)))?;
        let gap = setup.states.read(&fmu.instance)? - state;
        if gap.component_div(&setup.scales(state)).amax() > f32::EPSILON.into() {
            return Err(fmu.instance.fault("ignores the start values of its states"));
        }
        Ok(fmu)
    }

    fn new(setup: &'a Setup, point: Point) -> Result<Self> {
        let instance = Instance::new(setup.package, setup.interface)?;
        let instance = initialised(setup, instance, point).map_err(|error| match error {
            // The likely cause is a value of the config.
            Error::Extension(_) if !setup.assignments.is_empty() => {
                Error::invalid("plant", without_key(&error))
            }
            other => other,
        })?;
        let is_exchange = setup.interface == Interface::ModelExchange;
        let solver = is_exchange.then(|| Solver::new(setup, &instance)).transpose()?;
        let input_buffer = setup.inputs.read_buffer(&instance)?;
        let operating_inputs = setup.inputs.pick(&input_buffer);
        if !operating_inputs.iter().all(|value| value.is_finite()) {
            return Err(instance.fault("has an input that starts at no finite number"));
        }
        let origin = point.map(|(state, deviations)| (state.clone(), deviations.clone()));
        Ok(Self {
            setup,
            instance,
            solver,
            operating_inputs,
            input_buffer,
            origin,
            history: Vec::new(),
        })
    }

    /// The states, then the observed variables. They need not be finite.
    pub fn peek(&self) -> Result<Vector> {
        let states = self.setup.states.read(&self.instance)?;
        Ok(stack_vectors(&states, &self.setup.observed.read(&self.instance)?))
    }

    /// The same, checked.
    pub fn read(&self) -> Result<Vector> {
        let reading = self.peek()?;
        match self.setup.signals().zip(&reading).find(|it| !it.1.is_finite()) {
            Some((signal, value)) => {
                Err(self.instance.fault(&format!("gave {value} for `{}`", signal.name)))
            }
            None => Ok(reading),
        }
    }

    fn write_inputs(&mut self, deviations: &Vector) -> Result<()> {
        let inputs = &self.operating_inputs + deviations;
        self.setup.inputs.write(&self.instance, &mut self.input_buffer, inputs.as_slice())
    }

    /// Sets the inputs, as `deviations` from their operating values. In model exchange, that is an
    /// event, which also lets the FMU switch to the mode that fits its state.
    pub fn switch_inputs(&mut self, deviations: &Vector) -> Result<()> {
        if self.solver.is_some() {
            self.instance.begin_event()?;
        }
        self.write_inputs(deviations)?;
        self.solver.as_mut().map_or(Ok(()), |solver| solver.finish_event(&self.instance))
    }

    /// Holds the inputs for `duration`, and gives the reading after it.
    pub fn step(&mut self, deviations: &Vector, duration: f64) -> Result<Vector> {
        let mut parts = self.history.last().map_or(1, |step| step.2);
        while let Err(error) = self.step_in_parts(deviations, duration, parts) {
            let may_retry = self.solver.is_none() && self.setup.takes_any_step();
            if !(may_retry && self.instance.has_declined() && parts < MOST_PARTS) {
                return Err(error);
            }
            *self = self.replayed().map_err(|_| error)?;
            parts *= 2;
        }
        self.read()
    }

    fn step_in_parts(&mut self, deviations: &Vector, duration: f64, parts: usize) -> Result<()> {
        self.switch_inputs(deviations)?;
        if let Some(solver) = &mut self.solver {
            return solver.advance(&mut self.instance, duration);
        }
        (0..parts).try_for_each(|_| self.instance.do_step(duration / parts as f64))?;
        self.history.push((deviations.clone(), duration, parts));
        Ok(())
    }

    /// A new instance that has taken the same steps. Few FMUs can take a discarded one back.
    fn replayed(&self) -> Result<Self> {
        let mut fmu = Self::new(self.setup, self.origin.as_ref().map(|it| (&it.0, &it.1)))?;
        self.history.iter().try_for_each(|step| fmu.step_in_parts(&step.0, step.1, step.2))?;
        Ok(fmu)
    }

    /// Lets tarex's solver err by this `share` of each state's size.
    pub fn allow_error(&mut self, share: f64) {
        self.solver.iter_mut().for_each(|solver| solver.allow_error(share));
    }

    /// Only for a movable FMU. It stays in its mode.
    pub fn set_state(&mut self, state: &Vector) -> Result<()> {
        self.solver.as_mut().map_or(Ok(()), |solver| solver.set_state(&self.instance, state))
    }

    /// The state's derivative in the present mode. Only for a movable FMU.
    pub fn rate(&mut self, state: &Vector, deviations: &Vector) -> Result<Vector> {
        self.set_state(state)?;
        if self.setup.inputs.signals.iter().all(|signal| signal.variable.is_continuous) {
            self.write_inputs(deviations)?;
        } else {
            self.switch_inputs(deviations)?;
        }
        let mut rate = Vector::zeros(state.len());
        self.instance.get_derivatives(rate.as_mut_slice())?;
        Ok(rate)
    }

    /// [A B; C D] in continuous time, from directional derivatives. `None` if the FMU has none for
    /// some variable: the standard promises them only for derivatives and outputs. Some FMUs take
    /// differences for them, and leave their state a little moved.
    pub fn slopes(&self) -> Result<Option<Matrix>> {
        let Setup { states, inputs, observed, capabilities, .. } = self.setup;
        let Some(derivatives) = &self.setup.derivatives else { return Ok(None) };
        let state_of = |row: usize| {
            states.signals.iter().position(|state| state.is_same_as(&observed.signals[row]))
        };
        let are_states = (0..observed.len()).all(|row| state_of(row).is_some());
        let are_outputs = observed.signals.iter().all(|signal| signal.variable.is_output());
        let are_smooth = inputs.signals.iter().all(|signal| signal.variable.is_continuous);
        if !(capabilities.directional_derivatives && are_smooth && (are_states || are_outputs)) {
            return Ok(None);
        }
        let knowns: Vec<u32> = states.references().chain(inputs.references()).collect();
        let along = |port: &Port, place: usize| -> Result<Vector> {
            let mut direction = vec![0.0; states.buffer_length() + inputs.buffer_length()];
            direction[place] = 1.0;
            let unknowns: Vec<u32> = port.references().collect();
            let mut slopes = vec![f64::NAN; port.buffer_length()];
            self.instance.directional_derivative(&unknowns, &knowns, &direction, &mut slopes)?;
            Ok(port.pick(&slopes))
        };
        let column = |(column, place): (usize, usize)| {
            let seen = match are_states {
                true => {
                    Vector::from_fn(observed.len(), |row, _| (state_of(row) == Some(column)).into())
                }
                false => along(observed, place)?,
            };
            Ok(stack_vectors(&along(derivatives, place)?, &seen))
        };
        let of_inputs = inputs.signals.iter().map(|it| states.buffer_length() + it.place);
        let places = states.signals.iter().map(|it| it.place).chain(of_inputs);
        let columns = places.enumerate().map(column).collect::<Result<Vec<_>>>()?;
        Ok(Some(Matrix::from_columns(&columns)).filter(is_finite))
    }
}
