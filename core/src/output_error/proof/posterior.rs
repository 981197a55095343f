//! The model set of one log, intersected with the sets of earlier logs.

use crate::Result;
use crate::numerics::vector::log_space;
use crate::output_error::{Bands, Coverage, Goal, LogSet, OutputPrior};

/// The number of frequencies at which two logs are compared, besides those of the goal.
const COMPARED_POINT_COUNT: usize = 60;

/// The relative error of one output's response, on the paths and at the frequencies of a goal.
#[derive(Debug, Clone, Copy)]
pub struct ErrorMetric<'a> {
    /// The frequencies, and their weights.
    pub goal: &'a Goal,
    /// The index of the output.
    pub output: usize,
    /// The indices of the inputs.
    pub inputs: &'a [usize],
    /// In seconds.
    pub sample_time: f64,
}

impl ErrorMetric<'_> {
    /// Returns an upper bound on the error over `set`, which is infinite for a prior with ranges.
    pub fn bound_over_set(&self, set: &OutputPrior) -> Result<f64> {
        self.bound_over_bands(&set.to_bands(self.sample_time)?)
    }

    /// Returns an upper bound on the error within `bands`, which may be infinite.
    pub fn bound_over_bands(&self, bands: &Bands) -> Result<f64> {
        let mut largest = 0.0_f64;
        for &input in self.inputs {
            let errors = bands.response_error(input, &self.goal.frequencies_hz)?;
            for (index, error) in errors.into_iter().enumerate() {
                let weight = self.goal.leeway(self.output, input, index);
                let weighted = if weight.is_finite() { error / weight } else { error };
                largest = if error.is_nan() { f64::INFINITY } else { largest.max(weighted) };
            }
            if let [low, .., high] = self.goal.frequencies_hz[..]
                && self.goal.is_band
                && largest.is_finite()
            {
                largest = bands.largest_error(input, [low, high], largest)?;
            }
        }
        Ok(largest)
    }
}

impl OutputPrior {
    /// Returns the bands, which are unbounded for a prior with ranges.
    pub(crate) fn to_bands(&self, sample_time: f64) -> Result<Bands> {
        let unbounded = || Bands::of_model(self.models.nominal(), sample_time);
        self.bands(sample_time)?.map_or_else(unbounded, Ok)
    }

    /// Returns the first input and frequency at which the bands of this set and of `prior` are
    /// disjoint: among the frequencies of `metric`, and then wherever this log excites that input.
    /// Sets under different assumptions are compared only where the earlier log excites it too.
    pub(crate) fn find_contradiction(
        &self,
        prior: &Self,
        has_same_assumptions: bool,
        metric: ErrorMetric,
    ) -> Result<Option<(usize, f64)>> {
        let Some(earlier) = prior.bands(metric.sample_time)? else { return Ok(None) };
        let bands = self.to_bands(metric.sample_time)?;
        let inputs = || self.excited_hz.iter().enumerate();
        let of_goal = inputs().flat_map(|(input, _)| {
            metric.goal.frequencies_hz.iter().map(move |&hertz| (input, hertz))
        });
        let excited = inputs().flat_map(|(input, band)| {
            let grid = band.iter().flat_map(|&band| log_space(band, COMPARED_POINT_COUNT));
            grid.chain([0.0]).map(move |hertz| (input, hertz))
        });
        for (input, hertz) in of_goal.chain(excited) {
            let band = prior.excited_hz.get(input).copied().flatten();
            let is_excited = band.is_some_and(|[low, high]| (low..=high).contains(&hertz));
            if (has_same_assumptions || is_excited) && bands.contradicts(&earlier, input, hertz)? {
                return Ok(Some((input, hertz)));
            }
        }
        Ok(None)
    }
}

/// The models that a log and any earlier logs leave.
#[derive(Debug, Clone)]
pub struct Posterior {
    /// The set, which can be the prior of the next test.
    pub known: OutputPrior,
    /// What it is known to contain.
    pub coverage: Coverage,
    /// Whether the nominal model is still the prior's.
    pub keeps_prior: bool,
}

impl Posterior {
    /// Intersects the set with `prior`, which must hold the rig under the same assumptions. A set
    /// that is only searched may not narrow one that is proved, unless that has no band to lose.
    pub(crate) fn intersect(mut self, prior: &OutputPrior, metric: ErrorMetric) -> Result<Self> {
        let prior_error = metric.bound_over_set(prior)?;
        if prior.logs.iter().all(|log| !log.is_proved)
            && (self.coverage == Coverage::ProvedWithinPrior
                || prior_error < 1.0 && metric.bound_over_set(&self.known)? >= 1.0)
        {
            self.coverage = Coverage::Searched;
            self.known.logs[0].is_proved = false;
        }
        let latest = self.known.logs.clone();
        let is_proved = latest.iter().chain(&prior.logs).any(|log| log.is_proved);
        let concatenate = |first: &[LogSet], second: &[LogSet]| {
            first.iter().chain(second).filter(|log| log.is_proved == is_proved).cloned().collect()
        };
        self.known.logs = concatenate(&latest, &prior.logs);
        let is_included = |logs: &[LogSet]| logs[0].is_proved == is_proved;
        // A half-width is measured from the nominal model, which may lie near the edge of both.
        self.keeps_prior = !is_included(&latest)
            || is_included(&prior.logs) && metric.bound_over_set(&self.known)? > prior_error;
        if self.keeps_prior {
            self.known.models = prior.models.clone();
            self.known.logs = concatenate(&prior.logs, &latest);
            self.coverage =
                if is_proved { Coverage::ProvedWithinPrior } else { Coverage::Searched };
        }
        Ok(self)
    }
}
