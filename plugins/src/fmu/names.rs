//! Finds variables, and elements of arrays, by name.

use tarex_core::{Error, Result};

use super::description::{Description, Variable};
use super::error::listed;

/// The most elements of an array that tarex gets or sets.
const MOST_ELEMENTS: usize = 1_000_000;
/// The least similarity, from 0 to 1, of a name that is suggested.
const SIMILAR: f64 = 0.85;

/// The variables of an FMU whose structural parameters are known.
pub(super) struct Names {
    pub description: &'static Description,
    /// The indices of the structural parameters that the config sets, with their values.
    pub lengths: Vec<(usize, usize)>,
}

/// A whole variable, or one element of it.
#[derive(Debug, Clone)]
pub(super) struct Found {
    pub index: usize,
    pub variable: &'static Variable,
    /// The variable's name, or the alias that it was found by.
    pub name: String,
    pub shape: Vec<usize>,
    /// Counted row by row.
    pub element: Option<usize>,
}

impl Found {
    /// The number of values in the whole variable.
    pub fn length(&self) -> usize {
        self.shape.iter().product()
    }

    /// The name of an element, with subscripts from 1 as in Modelica.
    pub fn name_of(&self, mut element: usize) -> String {
        let mut subscripts = Vec::new();
        for length in self.shape.iter().rev() {
            subscripts.insert(0, (element % length + 1).to_string());
            element /= length;
        }
        match subscripts.is_empty() {
            true => self.name.clone(),
            false => format!("{}[{}]", self.name, subscripts.join(",")),
        }
    }
}

impl Names {
    /// The whole variable at `index`.
    pub fn whole(&self, index: usize) -> Result<Found> {
        let variable = &self.description.variables[index];
        let length = |(&start, &source): (&usize, &Option<usize>)| {
            self.lengths.iter().find(|it| Some(it.0) == source).map_or(start, |it| it.1)
        };
        let shape: Vec<usize> = variable.shape.iter().zip(&variable.sized_by).map(length).collect();
        if shape.iter().map(|&length| length.max(1)).fold(1, usize::saturating_mul) > MOST_ELEMENTS
        {
            let name = &variable.name;
            let message = format!("`{name}` is past the limit of {MOST_ELEMENTS} elements");
            return Err(Error::invalid("plant", message));
        }
        Ok(Found { index, variable, name: variable.name.clone(), shape, element: None })
    }

    /// `name` is the setting at `key`, and `suits` says which variables to suggest for a typo.
    pub fn find(&self, key: &str, name: &str, suits: fn(&Variable) -> bool) -> Result<Found> {
        let description = self.description;
        let compact = name.replace(", ", ",");
        let exact = description.index(name).or_else(|| description.index(&compact));
        if let Some(index) = exact.or_else(|| description.index(&compact.replace(',', ", "))) {
            return Ok(Found { name: name.into(), ..self.whole(index)? });
        }
        let split = compact.strip_suffix(']').and_then(|it| it.rsplit_once('['));
        let array = split.and_then(|(array, at)| Some((description.index(array)?, at)));
        let Some((index, subscripts)) = array else { return Err(self.unknown(key, name, suits)) };
        let whole = self.whole(index)?;
        let subscripts: Vec<&str> = subscripts.split(',').collect();
        let element = subscripts.iter().zip(&whole.shape).try_fold(0, |before, (at, &length)| {
            let at: usize = at.trim().parse().ok().filter(|at| (1..=length).contains(at))?;
            Some(before * length + at - 1)
        });
        if element.is_none() || subscripts.len() != whole.shape.len() {
            let Found { variable, shape, .. } = &whole;
            let message = format!(
                "`{name}` is no element of `{}`, whose shape is {shape:?}; count from 1",
                variable.name
            );
            return Err(Error::invalid(key, message));
        }
        Ok(Found { element, ..whole })
    }

    fn unknown(&self, key: &str, name: &str, suits: fn(&Variable) -> bool) -> Error {
        let suited = self.description.variables.iter().filter(|it| suits(it));
        let known: Vec<&str> = suited.map(|variable| variable.name.as_str()).collect();
        let scored = known.iter().map(|&it| (strsim::jaro_winkler(name, it), it));
        let best = scored.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 >= SIMILAR);
        let hint = match best {
            Some((_, similar)) => format!(" Did you mean `{similar}`?"),
            None if known.is_empty() => String::new(),
            None => format!(" It has {}.", listed(&known)),
        };
        let listing = "`tarex plugins FILE.fmu` lists them all";
        Error::invalid(key, format!("the FMU has no variable `{name}`.{hint} {listing}"))
    }
}
