//! The name of a column, and what it says about its values.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::check_decoded;

/// How values relate to the operating point.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Reference {
    /// As the instrument shows them.
    Absolute,
    /// Less the operating point.
    Deviation,
}

/// What stands above a column, as in `level [cm] (absolute)`. It is empty if nothing does.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Heading {
    /// As it was written, less the reference.
    pub text: String,
    /// The unit in brackets, unless it could not be decoded.
    pub unit: Option<String>,
    /// Whether it says that its values are absolute or deviations.
    pub reference: Option<Reference>,
    /// Without the unit.
    pub(crate) bare: String,
    /// Other names for it, such as `X(2)` for `X(:,2)`.
    aliases: Vec<String>,
}

fn folded(text: &str) -> String {
    text.to_lowercase().replace(char::is_whitespace, "")
}

/// Splits `name [unit]` or `name (unit)`.
fn split_suffix(text: &str) -> Option<(&str, &str)> {
    [('[', ']'), ('(', ')')]
        .into_iter()
        .find_map(|(open, close)| text.strip_suffix(close)?.rsplit_once(open))
        .map(|(name, suffix)| (name.trim_end(), suffix.trim()))
}

fn split_reference(text: &str) -> (&str, Option<Reference>) {
    match split_suffix(text) {
        Some((rest, suffix)) if suffix.eq_ignore_ascii_case("absolute") => {
            (rest, Some(Reference::Absolute))
        }
        Some((rest, suffix)) if suffix.eq_ignore_ascii_case("deviation") => {
            (rest, Some(Reference::Deviation))
        }
        _ => (text, None),
    }
}

impl Heading {
    pub(crate) fn new(cell: &str) -> Self {
        let is_padding = |c: char| c.is_whitespace() || ['"', '\u{FEFF}', '\u{200B}'].contains(&c);
        let text = cell.trim_matches(is_padding);
        // The apostrophe is what keeps a name such as `=1+1` from being a spreadsheet formula.
        let text =
            text.strip_prefix('\'').map_or(text, |rest| rest.strip_suffix('\'').unwrap_or(rest));
        let (text, reference) = split_reference(text);
        let (bare, unit) = split_suffix(text).unzip();
        // The 0 of `q[0]` is an index. A unit of 1 is set off by a space.
        let is_index = |unit: &&str| unit.parse::<u32>().is_ok() && !text.contains(' ');
        Self {
            text: text.into(),
            unit: unit
                .filter(|unit| !is_index(unit) && check_decoded(unit).is_ok())
                .map(String::from),
            reference,
            bare: bare.unwrap_or(text).into(),
            aliases: Vec::new(),
        }
    }

    /// A name that does not hold its unit.
    pub(crate) fn plain(name: String, unit: Option<String>, aliases: Vec<String>) -> Self {
        Self { bare: name.clone(), text: name, unit, aliases, reference: None }
    }

    /// How well it matches `name`: lower is better.
    fn distance(&self, name: &str, loose: &str) -> Option<usize> {
        let matches = [
            self.text == name,
            self.bare == name,
            folded(&self.text) == loose,
            folded(&self.bare) == loose,
            self.aliases.iter().any(|alias| folded(alias) == loose),
        ];
        matches.iter().position(|&same| same)
    }
}

/// The columns that match `name` best. More than one means that the name is ambiguous.
pub(crate) fn best_matches(headings: &[Heading], name: &str) -> Vec<usize> {
    let loose = folded(name);
    let distances: Vec<_> = headings.iter().map(|it| it.distance(name, &loose)).collect();
    let Some(&best) = distances.iter().flatten().min() else { return Vec::new() };
    (0..headings.len()).filter(|&at| distances[at] == Some(best)).collect()
}

/// How many of `names` match some heading.
pub(crate) fn count_matches(headings: &[Heading], names: &[String]) -> usize {
    names.iter().filter(|name| !best_matches(headings, name).is_empty()).count()
}
