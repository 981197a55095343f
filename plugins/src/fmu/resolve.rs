//! A config's choices, checked against the FMU's description. None of its code runs here.

use tarex_core::{Error, Result, capacity};

use super::Fmu;
use super::assignment;
use super::description::{Capabilities, Interface, Variable};
use super::error::listed;
use super::names::{Found, Names};
use super::package::Package;
use super::port::Port;
use super::setup::Setup;
use super::vector::Vector;

/// The solver's error counts as disturbance. A co-simulation at its own default can be off by 4e-3.
const DEFAULT_TOLERANCE: f64 = 1e-10;
/// From where rounding stops a solver, to where its error hides the linear part.
const TOLERANCE_RANGE: std::ops::RangeInclusive<f64> = 1e-14..=1e-3;
/// The maximum number of continuous states of an FMU, which may have more than its linear part.
const MAX_DECLARED_STATES: usize = 1_000_000;
/// The maximum number of outputs.
const MAX_OUTPUTS: usize = capacity::STATES;

fn count_signals(all: &[Found]) -> usize {
    all.iter().map(|found| found.element.map_or(found.length(), |_| 1)).sum()
}

/// The variables that the list at `key` names. `suits` tells which may be named: those of `sort`.
fn find_variables(
    names: &Names,
    key: &str,
    list: &[String],
    (sort, suits): (&str, fn(&Variable) -> bool),
) -> Result<Vec<Found>> {
    let find = |name: &String| {
        let found = names.find(key, name, suits)?;
        if suits(found.variable) {
            return Ok(found);
        }
        let Variable { causality, type_name, .. } = found.variable;
        let message = format!("`{name}` is a {type_name} ({causality}), but must be {sort}");
        Err(Error::invalid(key, message))
    };
    list.iter().map(find).collect()
}

/// Checks that the list at `key` has from one to `max` signals, all different.
fn check_list(key: &str, all: &[Found], max: usize) -> Result<()> {
    let what = key.trim_start_matches("plant.");
    capacity::check(key, what, count_signals(all), max)?;
    let signals = Port::new(all).signals;
    for (at, signal) in signals.iter().enumerate() {
        if let Some(twin) = signals[..at].iter().find(|other| other.is_same_as(signal)) {
            let names = listed([&twin.name, &signal.name]);
            return Err(Error::invalid(key, format!("{names} are one variable; name it once")));
        }
    }
    Ok(())
}

fn select_interface(
    fmu: &Fmu,
    package: &'static Package,
) -> Result<(Interface, &'static Capabilities)> {
    let description = &package.description;
    let Some(&usual) = description.interfaces.first() else {
        let message = "offers neither model exchange nor co-simulation; export it with one of them";
        return Err(Error::invalid("plant.path", message));
    };
    let interface = fmu.interface.unwrap_or(usual);
    let capabilities = description.capabilities(interface).ok_or_else(|| {
        let message = format!("is `{interface}`, but the FMU offers only `{usual}`");
        Error::invalid("plant.interface", message)
    })?;
    Ok((interface, capabilities))
}

impl Setup {
    pub fn new(fmu: &Fmu) -> Result<Self> {
        let tolerance = fmu.tolerance.unwrap_or(DEFAULT_TOLERANCE);
        if !TOLERANCE_RANGE.contains(&tolerance) {
            let (min, max) = TOLERANCE_RANGE.into_inner();
            let message = format!("is {tolerance:e}, but must be from {min:e} to {max:e}");
            return Err(Error::invalid("plant.tolerance", message));
        }
        let package = Package::open(&fmu.path)?;
        let description = &package.description;
        let (interface, capabilities) = select_interface(fmu, package)?;
        let mut names = Names { description, lengths: Vec::new() };
        let sections = [("plant.parameters", &fmu.parameters), ("plant.start", &fmu.start)];
        let assignments = assignment::resolve(sections, &mut names)?;

        let at = |indices: &[usize]| -> Result<Vec<Found>> {
            indices.iter().map(|&index| names.whole(index)).collect()
        };
        let all = |key: &str, suits: fn(&Variable) -> bool, otherwise: &str| {
            let indices = 0..description.variables.len();
            let suited = indices.filter(|&index| suits(&description.variables[index]));
            let found = at(&suited.collect::<Vec<_>>())?;
            if count_signals(&found) == 0 { Err(Error::invalid(key, otherwise)) } else { Ok(found) }
        };
        let is_input = |it: &Variable| it.is_input() && it.is_real();
        let is_output = |it: &Variable| it.is_output() && it.is_real();
        let real: (&str, fn(&Variable) -> bool) = ("a real variable", Variable::is_real);

        let inputs = match &fmu.inputs {
            Some(list) => find_variables(&names, "plant.inputs", list, ("a real input", is_input))?,
            None => all("plant.path", is_input, "has no real input; export it with one")?,
        };
        check_list("plant.inputs", &inputs, capacity::INPUTS)?;
        let chosen =
            find_variables(&names, "plant.states", fmu.states.as_deref().unwrap_or(&[]), real)?;
        if fmu.states.is_some() {
            check_list("plant.states", &chosen, capacity::STATES)?;
        }
        let outputs = match fmu.outputs.as_deref() {
            None => Vec::new(),
            Some([]) => all("plant.outputs", is_output, "the FMU declares none; name them")?,
            Some(list) => find_variables(&names, "plant.outputs", list, real)?,
        };
        if fmu.outputs.is_some() {
            check_list("plant.outputs", &outputs, MAX_OUTPUTS)?;
        }

        let declared = at(&description.states)?;
        capacity::check("plant", "states", count_signals(&declared).max(1), MAX_DECLARED_STATES)?;
        let mut derivatives = None;
        let states = if (count_signals(&chosen).max(1)..=capacity::STATES)
            .contains(&count_signals(&declared))
        {
            derivatives = Some(Port::new(&at(&description.derivatives)?));
            declared.clone()
        } else if !chosen.is_empty() {
            chosen.clone()
        } else if !outputs.is_empty() {
            outputs.clone()
        } else if count_signals(&declared) > 0 {
            let message = format!(
                "has {} states, but the limit is {}; use an output-error model, which needs only \
                 its outputs",
                count_signals(&declared),
                capacity::STATES
            );
            return Err(Error::invalid("plant", message));
        } else {
            let none = "the FMU declares neither states nor outputs; name its states";
            let outputs = all("plant.states", is_output, none)?;
            check_list("plant.states", &outputs, capacity::STATES).map(|()| outputs)?
        };
        let states = Port::new(&states);
        let are_real = states.signals.iter().all(|signal| signal.variable.is_real());
        if !are_real || derivatives.as_ref().is_some_and(|it| it.len() != states.len()) {
            let message = "has states that do not match their derivatives; export it again";
            return Err(Error::invalid("plant.path", message));
        }
        let nominals = declared.iter().flat_map(|it| vec![it.variable.nominal; it.length()]);
        Ok(Self {
            package,
            interface,
            capabilities,
            tolerance,
            assignments,
            inputs: Port::new(&inputs),
            states,
            derivatives,
            chosen: count_signals(&chosen),
            nominals: Vector::from_iterator(count_signals(&declared), nominals),
            observed: Port::new(&[chosen, outputs].concat()),
        })
    }
}
