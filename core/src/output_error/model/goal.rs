//! The accuracy that is wanted of a frequency response.

use std::collections::BTreeMap;

use crate::numerics::vector::log_space;
use crate::output_error::Quantity;
use crate::{Error, Result, positive};

/// The frequencies that stand for a band.
const BAND_FREQUENCIES: usize = 20;

/// A half-width of the response, as a share of the gain, for each path and frequency.
///
/// A goal on something else, such as a controller, is turned into one of these.
#[derive(Debug, Clone, PartialEq)]
pub struct Goal {
    /// Where the response matters.
    pub frequencies_hz: Vec<f64>,
    /// The half-width where it is tightest. `None` asks for the least that can be had.
    pub response: Option<f64>,
    /// Whether the frequencies between those count too, at the half-width `response`.
    pub is_band: bool,
    pub(crate) paths: Paths,
}

/// For an output and an input, the multiple of the tightest half-width that each frequency allows.
/// `None` stands for all paths and no such leeway.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Paths(Option<BTreeMap<(usize, usize), Vec<f64>>>);

impl Paths {
    /// Infinite for a path that is left out.
    pub fn leeway(&self, output: usize, input: usize, frequency: usize) -> f64 {
        let Some(paths) = &self.0 else { return 1.0 };
        paths.get(&(output, input)).map_or(f64::INFINITY, |it| *it.get(frequency).unwrap_or(&1.0))
    }
}

impl Goal {
    /// The same half-width everywhere.
    pub fn new(frequencies_hz: Vec<f64>, response: Option<f64>) -> Self {
        Self { frequencies_hz, response, is_band: false, paths: Paths::default() }
    }

    /// One of the `half_widths` at each frequency, on the path from `input` to `output` alone.
    pub(crate) fn of_path(
        [output, input]: [usize; 2],
        frequencies_hz: Vec<f64>,
        half_widths: &[f64],
    ) -> Result<Self> {
        Quantity::Frequencies.exactly(half_widths.len(), frequencies_hz.len())?;
        let lower = |least: f64, &width| Ok(least.min(positive("goal.response", width)?));
        let tightest = half_widths.iter().try_fold(f64::INFINITY, lower)?;
        let leeway = half_widths.iter().map(|width| width / tightest).collect();
        let paths = Paths(Some([((output, input), leeway)].into()));
        Ok::<_, Error>(Self { frequencies_hz, response: Some(tightest), is_band: false, paths })
    }

    /// The same goal for the paths to each output from its `inputs` alone.
    pub fn on_paths(self, inputs: &[Vec<usize>]) -> Self {
        let each = inputs.iter().enumerate();
        let named = each.flat_map(|(output, inputs)| inputs.iter().map(move |&it| (output, it)));
        let known = self.paths.0.unwrap_or_default();
        let paths = named.map(|path| (path, known.get(&path).cloned().unwrap_or_default()));
        Self { paths: Paths(Some(paths.collect())), ..self }
    }

    /// The same goal for a model that has only these `inputs`.
    pub fn of_inputs(self, inputs: &[usize]) -> Self {
        let kept = |((output, input), leeway)| {
            Some(((output, inputs.iter().position(|&it| it == input)?), leeway))
        };
        let paths = self.paths.0.map(|paths| paths.into_iter().filter_map(kept).collect());
        Self { paths: Paths(paths), ..self }
    }

    /// The multiple of `response` that a path may have at the `frequency`-th frequency. It is
    /// infinite for a path that the goal leaves out.
    pub fn leeway(&self, output: usize, input: usize, frequency: usize) -> f64 {
        self.paths.leeway(output, input, frequency)
    }
}

/// The twenty frequencies that stand for a band, evenly spaced in the logarithm.
pub fn band_frequencies([low, high]: [f64; 2]) -> Result<Vec<f64>> {
    if !(low > 0.0 && low < high) {
        return Err(Error::invalid("goal.band_hz", "must be [low, high] with 0 < low < high"));
    }
    let (high, low) = (positive("goal.band_hz", high)?, positive("goal.band_hz", low)?);
    Ok(log_space([low, high], BAND_FREQUENCIES))
}
