//! What `data.delay` and `data.unwrap` ask to be done to a column.

use tarex_logs::{Column, Role, Unwrap, Wanted};

use crate::config::error::{Error, Result, suggestion};

#[derive(Clone, Copy)]
pub enum Change {
    Delay(i64),
    Unwrap(Unwrap),
}

pub struct Treatment {
    /// A channel's name, or its column; `None` for every input.
    pub target: Option<Column>,
    pub change: Change,
}

/// A position is text too where it is the key of a section.
fn text(column: &Column) -> String {
    column.name().map_or_else(|| column.to_string(), String::from)
}

impl Treatment {
    fn key(&self) -> &'static str {
        match self.change {
            Change::Delay(_) => "data.delay",
            Change::Unwrap(_) => "data.unwrap",
        }
    }

    fn change(&self, wanted: &mut Wanted) -> Result<()> {
        match self.change {
            Change::Delay(samples) => wanted.delay = samples,
            Change::Unwrap(unwrap) => wanted.unwrap = Some(unwrap),
        }
        wanted.validate().map_err(|error| Error::at_key(self.key(), error))
    }

    /// Checks the amount, whatever the column.
    pub fn check(&self) -> Result<()> {
        self.change(&mut Wanted::input(1))
    }

    /// `wanted` are the columns of the channels `names`.
    pub fn apply(&self, wanted: &mut [Wanted], names: &[String]) -> Result<()> {
        let Some(target) = self.target.as_ref().map(text) else {
            let mut inputs = wanted.iter_mut().filter(|wanted| wanted.role == Role::Input);
            return inputs.try_for_each(|input| self.change(input));
        };
        let by_channel = names.iter().position(|name| *name == target);
        match by_channel.or_else(|| wanted.iter().position(|it| text(&it.column) == target)) {
            Some(at) => self.change(&mut wanted[at]),
            None => {
                let hint = suggestion(&target, names.iter().map(String::as_str));
                let known = names.join(", ");
                let message = format!("`{target}` is no channel; choose from [{known}].{hint}");
                Err(Error::at_key(self.key(), message))
            }
        }
    }
}
