//! The models of a prior whose responses to a signal peak highest.

use nalgebra::DVector;

use crate::design::search::scenario_set::select_distinct;
use crate::numerics::ranking::highest_first;
use crate::{Matrix, Result};

/// The fraction of the highest peak down to which a model is kept, as it may be the next worst.
const MIN_PEAK_FRACTION: f64 = 0.9;
/// The distance in a prior of unit size up to which two models count as one.
const DISTANCE_TOLERANCE: f64 = 0.1;

/// A model of the prior, with the peak of one output.
#[derive(Clone)]
pub(super) struct PeakModel {
    /// Its coordinates in the prior.
    pub point: DVector<f64>,
    /// θ.
    pub parameters: DVector<f64>,
    pub peak: f64,
}

pub(super) trait PeakSearch {
    /// Returns for each output the models that peak highest under `signal` over its amplitude, the
    /// worst first. Each search also starts from the result of the previous one.
    fn find_peak_models(&self, signal: &Matrix) -> Result<Vec<Vec<PeakModel>>>;

    /// Returns the highest peak that is found of each output.
    fn find_peaks(&self, signal: &Matrix) -> Result<Vec<f64>> {
        let models = self.find_peak_models(signal)?;
        Ok(models.iter().map(|it| get_highest_peak(it) * signal.amax()).collect())
    }
}

pub(super) fn get_highest_peak(models: &[PeakModel]) -> f64 {
    models.first().map_or(0.0, |worst| worst.peak)
}

/// Returns up to `max_count` distinct `models` that peak about highest, the worst first. `norm`
/// measures the difference of two points.
pub(super) fn select_peak_models(
    mut models: Vec<PeakModel>,
    max_count: usize,
    norm: fn(&DVector<f64>) -> f64,
) -> Vec<PeakModel> {
    highest_first(&mut models, |model| model.peak);
    let min_peak = MIN_PEAK_FRACTION * get_highest_peak(&models);
    models.retain(|model| model.peak >= min_peak);
    select_distinct(models, max_count, |a, b| norm(&(&a.point - &b.point)) <= DISTANCE_TOLERANCE)
}
