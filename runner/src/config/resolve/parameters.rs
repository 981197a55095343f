//! Physical parameters and the expressions in them, for both model structures.

use serde_json::{Map, Value};
use tarex_core::physical::{ExpressionError, Parameter, ParameterError};
use tarex_core::{Plant, positive};

use crate::config::entries::{Entries, Named};
use crate::config::error::{Error, Result, suggestion};
use crate::config::sections::Sections;
use crate::config::transfer::Uncertain;
use crate::config::{overrides, strict};

pub fn parameters(named: &Named<Uncertain>) -> Result<Vec<Parameter>> {
    let one = |(name, value): &(String, Uncertain)| {
        let key = format!("prior.parameters.{name}");
        let message = "must be a range [low, high], or {value, percent}";
        let [low, high] = value.range().ok_or_else(|| Error::at_key(&key, message))?;
        Parameter::new(name, low, high).map_err(|error| Error::at_key(key, error))
    };
    named.0.iter().map(one).collect()
}

/// Points an error about an entry of one of these `matrices` to its key.
pub fn located(error: tarex_core::Error, matrices: &[(char, &Entries)]) -> Error {
    let tarex_core::Error::Physical(refusal) = &error else { return error.into() };
    let ParameterError::Entry { place, text, fault, .. } = refusal else {
        return Error::at_key("prior.parameters", refusal);
    };
    let mut key = format!("prior.{}", place.matrix);
    if let Some((_, entries)) = matrices.iter().find(|it| it.0 == place.matrix) {
        key = entries.path(&key, place.row, place.column);
    }
    let hint = match fault {
        ExpressionError::UnknownName { name, known, .. } => {
            suggestion(name, known.iter().map(String::as_str))
        }
        _ => String::new(),
    };
    Error::at_key(key, format!("in `{text:.80}`: {fault}.{hint}"))
}

/// The plant of a `section` with these `values` for its `parameters`.
pub fn plant_at(
    section: &Map<String, Value>,
    parameters: &[Parameter],
    values: &[f64],
) -> Result<Box<dyn Plant>> {
    let mut section = Value::Object(section.clone());
    for (parameter, &value) in parameters.iter().zip(values) {
        place(&mut section, parameter.name(), value).map_err(|it| it.under("prior.parameters"))?;
    }
    strict::read(section).map_err(|it| it.under("prior.plant"))
}

/// Foreign plants keep their parameters in a section of their own, under names of any form.
fn place(plant: &mut Value, name: &str, value: f64) -> Result<()> {
    let section = match plant["type"].as_str() {
        Some(crate::config::sections::FMU) => "parameters",
        Some("plugin") => "params",
        _ => return overrides::set(plant, name, value.into()),
    };
    plant[section][name] = value.into();
    Ok(())
}

/// `goal.parameters`. It is empty if there is none.
#[derive(Debug, Clone, Default)]
pub struct ParameterGoal(Vec<ParameterTarget>);

#[derive(Debug, Clone)]
struct ParameterTarget {
    at: usize,
    name: String,
    share: f64,
    /// The size of the middle of its range, as the config has it.
    nominal: f64,
}

impl ParameterGoal {
    pub fn new(sections: &Sections) -> Result<Self> {
        let Some(wanted) = sections.goal.as_ref().and_then(|it| it.parameters.as_ref()) else {
            return Ok(Self::default());
        };
        let Some(named) = sections.prior.as_ref().and_then(|it| it.parameters.as_ref()) else {
            let message = "needs `prior.parameters`, with the equations or a plant that has them";
            return Err(Error::at_key("goal.parameters", message));
        };
        if wanted.0.is_empty() {
            return Err(Error::at_key("goal.parameters", "is empty; name some, as `{m: 0.05}`"));
        }
        let all = parameters(named)?;
        let one = |(name, share): &(String, f64)| {
            let key = format!("goal.parameters.{name}");
            let Some(at) = all.iter().position(|it| it.name() == name) else {
                let hint = suggestion(name, all.iter().map(Parameter::name));
                return Err(Error::at_key(key, format!("is not in `prior.parameters`.{hint}")));
            };
            if all[at].middle() == 0.0 {
                let message =
                    "is a share of the middle of its range, which is zero; move the range";
                return Err(Error::at_key(key, message));
            }
            Ok(ParameterTarget {
                at,
                name: name.clone(),
                share: positive(&key, *share)?,
                nominal: all[at].middle().abs(),
            })
        };
        wanted.0.iter().map(one).collect::<Result<_>>().map(Self)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn names(&self, parameter: usize) -> bool {
        self.0.iter().any(|it| it.at == parameter)
    }

    /// For a `multiple` of the goal, each parameter's place and its half-width in its own unit.
    pub fn half_widths(&self, multiple: f64) -> Vec<(usize, f64)> {
        self.0.iter().map(|it| (it.at, multiple * it.share * it.nominal)).collect()
    }

    /// The same as shares of the nominal values, unless there is no goal.
    pub fn shares(&self, multiple: f64) -> Option<Named<f64>> {
        (!self.is_empty())
            .then(|| self.0.iter().map(|it| (it.name.clone(), multiple * it.share)).collect())
    }

    /// The widest share among the goal's `intervals`, and the largest over its goal.
    pub fn beside(&self, intervals: &Named<[f64; 2]>) -> Option<[f64; 2]> {
        let each = self.0.iter().filter_map(|wanted| {
            let (_, [low, high]) = intervals.0.get(wanted.at)?;
            let share = 0.5 * (high - low) / wanted.nominal;
            Some([share, share / wanted.share])
        });
        each.reduce(|a, b| [a[0].max(b[0]), a[1].max(b[1])])
    }
}
