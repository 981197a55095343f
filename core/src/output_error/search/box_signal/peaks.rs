//! Searches the box for the points whose response to a signal peaks highest.

use nalgebra::DVector;

use crate::numerics::parallel;
use crate::output_error::TransferModel;
use crate::output_error::proof::box_signal::BoxSetting;
use crate::output_error::search::peak_models::{PeakModel, select_peak_models};
use crate::parameters::points::{climb, probes};
use crate::{Matrix, Result};

/// The number of points from which each output's peak is maximised.
const START_COUNT: usize = 4;
/// The sweeps of each coordinate search.
const SWEEP_COUNT: usize = 4;
/// The maximum number of models for which an output is kept within its limit.
const MAX_MODEL_COUNT: usize = 20;

impl BoxSetting<'_> {
    /// Returns each output's model at `point`, with its peak until it settles.
    pub(super) fn simulate_peaks(&self, point: &[f64], signal: &Matrix) -> Result<Vec<PeakModel>> {
        let padded = signal.clone().resize_horizontally(self.layouts[0].horizon(), 0.0);
        let simulate = |model: TransferModel| {
            let peak = model.simulate(&padded)?.into_iter().fold(0.0, |max, it| it.abs().max(max));
            let [point, parameters] = [point, model.parameters()].map(DVector::from_row_slice);
            Ok(PeakModel { point, parameters, peak })
        };
        self.equations.models(&self.equations.values(point))?.into_iter().map(simulate).collect()
    }

    /// Returns for each output the models that peak highest, the worst first. The search starts
    /// from the best of the probes and of the `previous` models.
    pub(super) fn search_peak_models(
        &self,
        signal: &Matrix,
        previous: &[Vec<PeakModel>],
    ) -> Result<Vec<Vec<PeakModel>>> {
        let mut points = probes(self.equations.varying.len());
        points.extend(previous.iter().flatten().map(|model| model.point.as_slice().to_vec()));
        let probed = parallel::map(true, points, |point| self.simulate_peaks(&point, signal));
        let probed = probed.into_iter().collect::<Result<Vec<_>>>()?;
        let select = |models| select_peak_models(models, MAX_MODEL_COUNT, DVector::amax);
        let search_output = |output: usize| {
            let mut models = select(probed.iter().map(|it| it[output].clone()).collect());
            let starts = models.iter().take(START_COUNT).cloned().collect();
            models.extend(parallel::map(true, starts, |start: PeakModel| {
                climb(start.point.as_slice().to_vec(), start, SWEEP_COUNT, |best, point| {
                    let model = self.simulate_peaks(point, signal).ok()?.swap_remove(output);
                    (model.peak > best.peak).then_some(model)
                })
            }));
            select(models)
        };
        Ok((0..self.layouts.len()).map(search_output).collect())
    }
}
