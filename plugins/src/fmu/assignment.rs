//! The values that a config gives to variables before a simulation.

use std::collections::BTreeMap;
use std::ffi::CString;

use serde_json::{Map, Value};
use tarex_core::{Error, Result};

use super::boundary::Instance;
use super::description::{Variable, VariableKind};
use super::names::{Found, Names};

/// The largest whole number that an `f64` holds exactly, with all below it.
const LARGEST_WHOLE: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// All the values of one variable.
#[derive(Debug)]
pub(super) struct Assignment {
    pub variable: &'static Variable,
    values: Values,
}

#[derive(Debug)]
enum Values {
    /// Also whole numbers, and Booleans as 0 and 1.
    Numbers(Vec<f64>),
    Texts(Vec<CString>),
}

impl Assignment {
    pub fn apply(&self, instance: &Instance) -> Result<()> {
        match &self.values {
            Values::Numbers(numbers) => instance.set(self.variable, numbers),
            Values::Texts(texts) => instance.set_texts(self.variable, texts),
        }
    }
}

/// One entry of a config.
struct Given<'a> {
    section: &'static str,
    name: String,
    /// The number of sections that the name was put together from.
    depth: usize,
    value: &'a Value,
}

impl<'a> Given<'a> {
    /// `--set` and sweeps split a key at dots and brackets, so `spring: {c: 1}` is `spring.c`, and
    /// `x: {2: 1}` is `x[2]`.
    fn flatten(self, all: &mut Vec<Self>) {
        let Value::Object(entries) = self.value else { return all.push(self) };
        for (key, value) in entries {
            let is_subscript = key.chars().all(|it| it.is_ascii_digit() || ", ".contains(it));
            let name = &self.name;
            let name =
                if is_subscript { format!("{name}[{key}]") } else { format!("{name}.{key}") };
            Self { name, value, depth: self.depth + 1, ..self }.flatten(all);
        }
    }

    fn key(&self) -> String {
        format!("{}.{}", self.section, self.name)
    }

    fn error(&self, message: impl Into<String>) -> Error {
        Error::invalid(self.key(), message)
    }

    /// The values row by row. An array takes rows, a flat list, or one value for all elements.
    fn leaves(&self, found: &Found) -> Result<Vec<&'a Value>> {
        fn collect<'v>(value: &'v Value, shape: &[usize], all: &mut Vec<&'v Value>) -> bool {
            match (value.as_array(), shape) {
                (None, []) => all.push(value),
                (Some(items), [length, rest @ ..]) if items.len() == *length => {
                    return items.iter().all(|item| collect(item, rest, all));
                }
                _ => return false,
            }
            true
        }
        let shape = if found.element.is_some() { &[] } else { found.shape.as_slice() };
        let length = shape.iter().product();
        if !self.value.is_array() {
            return Ok(vec![self.value; length]);
        }
        let fitting = [shape, &[length]].into_iter().find_map(|shape| {
            let mut leaves = Vec::new();
            collect(self.value, shape, &mut leaves).then_some(leaves)
        });
        fitting.ok_or_else(|| match shape {
            [] => self.error("is a list, but must be a single value"),
            _ => self.error(format!("must have the shape {shape:?}, or list {length} values")),
        })
    }

    fn number(&self, value: &Value, variable: &Variable) -> Result<f64> {
        let [mut least, mut most] = variable.range;
        let (number, wanted) = match variable.kind {
            VariableKind::Boolean => (value.as_bool().map(f64::from), "true or false"),
            VariableKind::Integer { bits, signed } => {
                let end = 2f64.powi(bits - i32::from(signed)).min(LARGEST_WHOLE);
                least = least.max(if signed { -end } else { 0.0 });
                most = most.min(end - 1.0);
                (value.as_f64().filter(|it| it.fract() == 0.0), "a whole number")
            }
            _ => (value.as_f64(), "a number"),
        };
        let number =
            number.ok_or_else(|| self.error(format!("is {value}, but must be {wanted}")))?;
        if number < least || number > most {
            let (side, limit) = if number < least { ("least", least) } else { ("most", most) };
            return Err(self.error(format!("is {value}, but the FMU needs at {side} {limit}")));
        }
        Ok(number)
    }

    /// `before` are the variable's values so far, which an element is put into.
    fn values(&self, found: &Found, before: Option<Values>) -> Result<Values> {
        let leaves = self.leaves(found)?.into_iter();
        let partial = || self.error("is one element, but the others have no value; give them all");
        if found.variable.kind == VariableKind::String {
            let text = |value: &Value| CString::new(value.as_str()?).ok();
            let texts = leaves.map(text).collect::<Option<_>>();
            let texts = texts.ok_or_else(|| self.error("must be text; put it in quotes"))?;
            return found.element.map_or(Ok(Values::Texts(texts)), |_| Err(partial()));
        }
        let numbers = leaves.map(|value| self.number(value, found.variable));
        let numbers = numbers.collect::<Result<Vec<f64>>>()?;
        let Some(element) = found.element else { return Ok(Values::Numbers(numbers)) };
        let mut all = match before {
            Some(Values::Numbers(all)) => all,
            _ => start_values(found).ok_or_else(partial)?,
        };
        all[element] = numbers[0];
        Ok(Values::Numbers(all))
    }
}

fn start_values(found: &Found) -> Option<Vec<f64>> {
    let number = |word: &str| word.parse().ok().or(word.parse::<bool>().ok().map(f64::from));
    let words = found.variable.start.as_deref()?.split(' ');
    match words.map(number).collect::<Option<Vec<f64>>>()? {
        one if one.len() == 1 => Some(vec![one[0]; found.length()]),
        all => Some(all).filter(|all| all.len() == found.length()),
    }
}

/// Checks the `sections` against the description, and tells `names` the lengths that they set.
pub(super) fn resolve(
    sections: [(&'static str, &Map<String, Value>); 2],
    names: &mut Names,
) -> Result<Vec<Assignment>> {
    let mut entries = Vec::new();
    for (section, values) in sections {
        for (name, value) in values {
            Given { section, name: name.clone(), depth: 0, value }.flatten(&mut entries);
        }
    }
    let variables = &names.description.variables;
    let is_structural =
        |name: &str| names.description.index(name).is_some_and(|it| variables[it].is_structural());
    // Lengths come before arrays, arrays before their elements, and an override comes last.
    entries.sort_by_key(|it| (!is_structural(&it.name), it.name.ends_with(']'), it.depth));

    let mut assigned: BTreeMap<usize, (&str, Values)> = BTreeMap::new();
    for given in entries {
        let found = names.find(&given.key(), &given.name, |it| it.is_settable)?;
        // Of several aliases in FMI 2, only one carries the start value.
        let can_stand_in = |it: &Variable| it.is_settable && it.is_same_as(found.variable);
        let index = match found.variable.is_settable {
            true => found.index,
            false => variables.iter().position(can_stand_in).ok_or_else(|| {
                given.error(
                    "is a constant or is computed by the FMU, so it takes no value; set a \
                     parameter that it follows from",
                )
            })?,
        };
        let before = assigned.remove(&index);
        if let Some((other, _)) = before.as_ref().filter(|it| it.0 != given.section) {
            return Err(given.error(format!("is also in `{other}`; keep one of them")));
        }
        let values = given.values(&found, before.map(|it| it.1))?;
        if let (true, Values::Numbers(numbers)) = (found.variable.is_structural(), &values) {
            names.lengths.extend(numbers.first().map(|&length| (index, length as usize)));
        }
        assigned.insert(index, (given.section, values));
    }
    let assignment =
        |(index, (_, values)): (usize, _)| Assignment { variable: &variables[index], values };
    Ok(assigned.into_iter().map(assignment).collect())
}
